"""Numbers, arrays and quantities with units."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import validate
from .base import Exercise
from .diagnosis import diagnose, diagnose_parts
from .quantities import Numbers, entries_of, flat, in_form_of, misfit, places, read
from .unwrapping import unwrapped


def _in_unit_of(name: str, value: Any, wanted: list[Numbers]) -> NDArray[Any]:
    """A tolerance for each number. One without a unit is in the unit of the answer."""
    (given,) = read(value)
    rows = [
        np.broadcast_to(given.to(part.unit) if given.unit else given.array, part.array.shape)
        for part in wanted
    ]
    return validate.reals(name, np.concatenate([row.ravel() for row in rows]), 0)


class Numeric(Exercise):
    """An exercise that comes down to numbers, right within ``atol + rtol * abs(answer)``."""

    def __init__(self, answer: Any, *, rtol: float, atol: Any, **common: Any):
        super().__init__(answer, **common)
        self._rtol, self._atol = validate.real("rtol", rtol, 0, 1), atol

    def _allowance(self, wanted: list[Numbers]) -> NDArray[Any]:
        return _in_unit_of("atol", self._atol, wanted) + self._rtol * abs(flat(wanted, wanted))


class Value(Numeric):
    """A number, an array, an astropy quantity in any compatible unit, or a tuple of these.

    Parameters
    ----------
    answer, hint, mistakes, success
        As for `Exercise`. An answer that is slow to compute can be given as ``lambda: ...``.
    rtol, atol
        The relative and absolute tolerance. `atol` may be a quantity.
    percent
        Whether plain numbers, ours and the student's, are percentages.

    Examples
    --------
    >>> import astropy.units as u
    >>> from dgkit.teaching.exercises import check
    >>> field = Value(5 * u.uG, hint="A few microgauss.")
    >>> check(field, 0.5 * u.nT)
    ✓ Right.
    """

    _deferred = True

    def __init__(
        self,
        answer: Any,
        *,
        rtol: float = 0.01,
        atol: Any = 0,
        percent: bool = False,
        **common: Any,
    ):
        super().__init__(answer, rtol=rtol, atol=atol, **common)
        self._pure = "%" if percent else ""

    def _tidy(self, answer: Any) -> Any:
        return unwrapped(answer)

    def _observe(self, answer: Any) -> list[Numbers]:
        return read(answer, pure=self._pure)

    def _fits(self, seen: list[Numbers], wanted: list[Numbers]) -> bool:
        return misfit(seen, wanted) is None

    def _conform(self, answer: Any) -> Any:
        seen = self._observe(self._tidy(answer))
        if self._complaint(seen, self._wanted):  # right as one of `also`
            seen = self._wanted
        return in_form_of(seen, self.answer)

    def _part_complaint(self, part: Any, index: int, count: int) -> str | None:
        entries = entries_of(self._wanted)
        if len(entries) != count:
            return super()._part_complaint(part, index, count)
        seen, wanted = self._observe(self._tidy(part)), [entries[index]]
        allowance = self._allowance(self._wanted)[places(self._wanted) == index]
        return misfit(seen, wanted) or diagnose(flat(seen, wanted), flat(wanted, wanted), allowance)

    def _complaint(self, seen: list[Numbers], wanted: list[Numbers]) -> str | None:
        if reason := misfit(seen, wanted):
            return reason
        rows = flat(seen, wanted), flat(wanted, wanted), self._allowance(wanted)
        is_row = len(rows[0]) == len(entries_of(wanted))
        several = is_row or isinstance(self.answer, tuple)
        return diagnose_parts(rows, places(wanted)) if several else diagnose(*rows)


class Estimate(Value):
    """The outcome of a student's own simulation, right within four times its noise.

    Parameters
    ----------
    answer, hint, mistakes, success
        As for `Value`. Give the exact values, free of noise.
    noise
        The standard deviation of a right estimate, at the sample size that the exercise asks for.
    """

    def __init__(self, answer: Any, *, noise: Any, **common: Any):
        super().__init__(answer, rtol=0, atol=noise, **common)

    def _allowance(self, wanted: list[Numbers]) -> NDArray[Any]:
        return 4 * _in_unit_of("noise", self._atol, wanted)
