"""Refining a direct solver until its answer stops changing, and the error that is left."""

import math
from typing import Any

import numpy as np

from ...alignment import Alignment, Uncertainty
from .options import short_of_tol
from .quadrature import Array

#: R, Q_J and Q_X lie between −½ and 1, so no error is larger than this.
WHOLE_RANGE = 1.5
# The error is at least this many times the last change. It is empirical, as is `least_gain`:
# ``bounds`` and ``rigid_bounds`` in tests/benchmarks/honesty.py check both.
_LAST_CHANGE_FACTOR = 3


class Refinement:
    """The answers (R, Q_J, Q_X) from finer and finer series, and the error of each.

    `add` one answer after another until it `is_finished`, and then take its `result`.

    Parameters
    ----------
    fixed_error
        The part of the error that no refinement reduces, such as that of averaging the torques.
    least_gain
        The least factor by which two refinements are trusted to reduce a change.
    converging_below
        An answer with a larger error has not begun to converge, so its error is unknown.

    Examples
    --------
    >>> refinement, terms = Refinement(tol=1e-3), 1
    >>> while not refinement.is_finished:
    ...     refinement.add(np.full(3, 0.5 + 0.1**terms))
    ...     terms += 1
    >>> round(refinement.result("mine").R, 6)
    0.50001
    """

    def __init__(
        self,
        tol: float,
        fixed_error: float = 0,
        least_gain: float = 3,
        converging_below: float = math.inf,
    ) -> None:
        self._tol, self._fixed_error = tol, fixed_error
        self._least_gain, self._converging_below = least_gain, converging_below
        self._answers: list[Array] = []
        self._errors: list[float] = []

    def add(self, answer: Array, safety_factor: float = 1, other_errors: float = 0) -> None:
        """Record the next answer. `other_errors` are those that its changes would not show."""
        self._answers.append(answer)
        error = safety_factor * self._error_from_changes() + other_errors
        self._errors.append(error if error < self._converging_below else math.inf)

    def _error_from_changes(self) -> float:
        """The last change can be small by chance, so the one before it counts too."""
        if len(self._answers) < 3:
            return math.inf
        first, second, third = self._answers[-3:]
        before, last = np.abs(second - first).max(), np.abs(third - second).max()
        return float(max(_LAST_CHANGE_FACTOR * last, before / self._least_gain))

    @property
    def is_finished(self) -> bool:
        """Whether the error is within `tol`, or is mostly the part that cannot be reduced."""
        error = self._errors[-1] if self._errors else math.inf
        return error + self._fixed_error <= self._tol or error < self._fixed_error

    @property
    def R(self) -> float:
        """That of the last answer."""
        return float(np.clip(self._answers[-1][0], -0.5, 1))

    def return_to_best(self) -> int:
        """Drop the last answers if they have turned unstable. Gives the index of the one kept.

        The error of an earlier answer is raised to its distance from any later one.
        """
        answers = np.array(self._answers)
        errors = [
            max(e, np.abs(answers[n:] - answers[n]).max()) for n, e in enumerate(self._errors)
        ]
        best = min(reversed(range(len(errors))), key=errors.__getitem__)
        self._answers, self._errors = self._answers[: best + 1], errors[: best + 1]
        return best

    def result(self, name: str, **fields: Any) -> Alignment:
        """The last answer of the solver `name`, with its error and any other `fields`."""
        error = min(float(self._errors[-1] + self._fixed_error), WHOLE_RANGE)
        return Alignment(
            *self._answers[-1].clip(-0.5, 1).tolist(),
            error=Uncertainty(error, error, error),
            caveat=short_of_tol(name, error, self._tol),
            **fields,
        )
