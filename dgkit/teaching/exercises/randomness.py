"""Functions that draw random numbers, judged by the statistics of what they return."""

from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import validate
from .base import Rejected, run
from .diagnosis import agree, diagnose, direction
from .functions import Function, your_function
from .quantities import Numbers, flat, misfit, read
from .timing import clock_stopped


def _is_repeatable(draw: Callable[[np.random.Generator], Any]) -> bool:
    first, second = (read(draw(np.random.default_rng(0))) for _ in range(2))
    if misfit(first, second):
        return False
    return np.allclose(flat(first, first), flat(second, first), 1e-9, 0, equal_nan=True)


def require_seeded(draw: Callable[[np.random.Generator], Any]) -> None:
    """End the check unless `draw(rng)` returns the same numbers for the same seed."""
    if not _is_repeatable(draw):
        raise Rejected(
            "wrong",
            "Your function gives different results for the same seed, so seeds will not work and "
            "no run can be repeated. Take every random number from the generator `rng` that your "
            "function is given, and not from `np.random` or from another generator.",
        )


class MonteCarlo(Function):
    """A random function, right if its mean agrees with that of `answer` within five errors.

    Each function is called `repeats` times for each of `inputs`, with a seeded
    `numpy.random.Generator` as one more, last, argument. The student's function may use
    that generator in any way, but must take all its random numbers from it.

    Parameters
    ----------
    answer, inputs, hint, mistakes, success
        As for `Function`.
    statistic
        Reduces what one call returns to the few numbers compared, such as a sample's moments.
    names
        What each of those numbers is, such as ``"the variance"``. Feedback names the wrong ones.
    repeats
        The number of calls. More calls find smaller errors, and take longer.
    rtol, atol
        A tolerance that is added to the noise, for example for the bias of a time step.

    Examples
    --------
    >>> from dgkit.teaching.exercises import check
    >>> kicks = MonteCarlo(
    ...     lambda dt, rng: dt**0.5 * rng.normal(size=500),
    ...     inputs=[0.01, 0.25],
    ...     statistic=lambda sample: (np.mean(sample), np.var(sample)),
    ...     mistakes=[(lambda dt, rng: dt * rng.normal(size=500), "Variances add, not kicks.")],
    ...     hint="How does the variance grow with time?",
    ... )
    >>> check(kicks, lambda dt, rng: rng.normal(0, dt, 500))
    ✗ Not yet. Variances add, not kicks.
    """

    def __init__(
        self,
        answer: Callable[..., Any],
        *,
        inputs: Iterable[Any] = ((),),
        statistic: Callable[[Any], Any] = lambda result: result,
        names: Iterable[str] = (),
        repeats: int = 16,
        **common: Any,
    ):
        super().__init__(answer, inputs=inputs, **common)
        self._statistic, self._repeats = statistic, validate.integer("repeats", repeats, 8)
        self._names = list(names)

    def _draw(self, function: Any, arguments: tuple[Any, ...], rng: np.random.Generator) -> Any:
        result = self._call(function, arguments, rng)
        return run(self._statistic, result, opening="Using your result", quote=False)

    def _trial(self, function: Any, arguments: tuple[Any, ...]) -> list[list[Numbers]]:
        generators = map(np.random.default_rng, range(self._repeats))
        draws = (self._draw(function, arguments, rng) for rng in generators)
        return [read(draw, "The result of your function") for draw in draws]

    def _large_arguments(self) -> tuple[Any, ...]:
        return (*self._large_input, np.random.default_rng(0))

    def _fault(self, answer: Any) -> str | None:
        if (fault := super()._fault(answer)) is not None:
            return fault
        for arguments in self._inputs:
            with clock_stopped():
                uses_rng = _is_repeatable(partial(self._draw, self.answer, arguments))
            if uses_rng:
                require_seeded(partial(self._draw, answer, arguments))
        return None

    @cached_property
    def _example(self) -> Any:
        return self._call(self.answer, self._inputs[0], np.random.default_rng(0))

    def _conform_result(self, result: Any) -> Any:
        # A statistic may take results that are not numbers at all.
        is_array = isinstance(self._example, np.ndarray)
        return super()._conform_result(result) if is_array else result

    def _mean_and_error(self, draws: list[list[Numbers]], like: list[Numbers]) -> NDArray[Any]:
        table = np.array([flat(draw, like) for draw in draws])
        return np.array([table.mean(axis=0), table.std(axis=0, ddof=1) / self._repeats**0.5])

    def _complaint(self, seen: list[Any], wanted: list[Any]) -> str | None:
        for arguments, mine, theirs in zip(self._inputs, seen, wanted, strict=True):
            like, opening = theirs[0], your_function(arguments)
            for draw in mine:
                if reason := misfit(draw, like):
                    return f"{opening} returns the wrong kind of result. {reason}"
            mean, error = self._mean_and_error(mine, like)
            target, target_error = self._mean_and_error(theirs, like)
            error, target_error = error.real, target_error.real  # a mean may be complex
            slack = self._allowance(like)
            if np.all(error <= 1e-12 * abs(mean)) and np.any(target_error > 1e-9 * abs(target)):
                return (
                    f"{opening} gives the same result every time. Draw random numbers from the "
                    "generator that it is given. Do not make or seed another generator."
                )
            allowance = np.nan_to_num(5 * np.hypot(error, target_error)) + slack
            # Tested first, since enough noise would hide any fault.
            if np.any(noisy := error > 5 * target_error + slack):
                where = f" Look at {self._names[np.argmax(noisy)]}." if self._names else ""
                return f"{opening} varies far more from run to run than it should.{where}"
            if reason := diagnose(mean, target, allowance, sides=False):
                if self._names and np.isfinite(mean).all():
                    reason = self._name_wrong(mean, target, allowance)
                return f"{opening} gives results that are wrong by more than their noise. {reason}"
        return None

    def _name_wrong(self, mean: NDArray[Any], target: NDArray[Any], allowance: Any) -> str:
        """Which of the statistics are too high or too low, for the first three that are."""
        if len(self._names) != len(mean):
            raise ValueError(f"names has {len(self._names)} entries, for {len(mean)} statistics")
        sentences = []
        for index in np.flatnonzero(~agree(mean, target, allowance))[:3]:
            side = direction(mean[[index]], target[[index]], allowance[[index]]) or "wrong"
            sentences.append(f"{self._names[index]} is {side}")
        return f"On average, {'; '.join(sentences)}."
