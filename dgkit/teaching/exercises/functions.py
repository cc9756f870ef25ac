"""Functions, tried on several inputs."""

import copy
import inspect
import reprlib
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np

from .base import ORDINALS, Rejected, answered, describe, run
from .diagnosis import close, diagnose_parts
from .quantities import entries_of, flat, in_form_of, misfit, places, read
from .timing import call_returned
from .unwrapping import unwrapped
from .values import Numeric


def _show(argument: Any) -> str:
    if isinstance(argument, np.ndarray | np.number | float):
        return str(read(argument)[0])
    if inspect.isroutine(argument):
        return argument.__name__
    text = repr(argument)
    return text if len(text) <= 80 and " at 0x" not in text else type(argument).__name__


def your_function(arguments: tuple[Any, ...]) -> str:
    """The opening of a sentence about one call of the student's function."""
    if not arguments:
        return "Your function"
    return f"Given `({', '.join(map(_show, arguments))})`, your function"


class Function(Numeric):
    """A function that must return what `answer` does, for each of `inputs`.

    Parameters
    ----------
    answer, hint, mistakes, success
        As for `Exercise`. The functions return anything that `Value` takes.
    inputs
        A tuple of positional arguments for each trial. A lone argument needs no tuple.
    rtol, atol
        The relative and absolute tolerance. Give `atol` if a right result can be zero.

    Examples
    --------
    >>> from dgkit.teaching.exercises import check
    >>> p2 = Function(lambda c: 1.5 * c**2 - 0.5, inputs=[0, 0.3, 1], hint="Legendre.")
    >>> check(p2, lambda c: (3 * c * c - 1) / 2)
    ✓ Right.
    """

    def __init__(
        self,
        answer: Callable[..., Any],
        *,
        inputs: Iterable[Any],
        rtol: float = 1e-6,
        atol: Any = 0,
        **common: Any,
    ):
        super().__init__(answer, rtol=rtol, atol=atol, **common)
        self._inputs = [item if isinstance(item, tuple) else (item,) for item in inputs]
        if not callable(answer):
            raise TypeError(f"answer must be a function, not {reprlib.repr(answer)}")
        if not self._inputs:
            raise ValueError("inputs must hold at least one set of arguments, but is empty")

    def _call(self, function: Any, arguments: tuple[Any, ...], *more: Any) -> Any:
        # Copies, since a student's function may change its arguments.
        copies = copy.deepcopy(arguments)
        result = run(function, *copies, *more, opening=your_function(arguments))
        call_returned()
        if result is None and arguments is not self._inputs[0]:  # it did answer the first
            advice = "Does every branch end with `return`?"
            raise Rejected("wrong", f"{your_function(arguments)} returns nothing. {advice}")
        return answered(result)

    def _trial(self, function: Any, arguments: tuple[Any, ...]) -> Any:
        result = self._call(function, arguments)
        return read(
            result if function is self.answer else unwrapped(result), "The result of your function"
        )

    @cached_property
    def _example(self) -> Any:
        return self._call(self.answer, self._inputs[0])

    def _conform_result(self, result: Any) -> Any:
        is_array = type(result) is type(self._example) is np.ndarray
        if is_array and (result.dtype, result.ndim) == (float, self._example.ndim):
            return result  # quickly, since this may be the step of a simulation
        inner = unwrapped(result)
        parts = inner if isinstance(inner, list) else [inner]
        if any(getattr(part, "free_symbols", None) for part in parts):
            return result  # plain arithmetic takes symbols too
        return in_form_of(read(inner), self._example)

    def _observe(self, answer: Any) -> list[Any]:
        if not callable(answer):
            message = f"Your answer is {describe(answer)}. Give the function itself, without `()`."
            raise Rejected("wrong", message)
        return [self._trial(answer, arguments) for arguments in self._inputs]

    def _complaint(self, seen: list[Any], wanted: list[Any]) -> str | None:
        several = isinstance(self._example, tuple)
        rows, failures = [], []
        for arguments, mine, theirs in zip(self._inputs, seen, wanted, strict=True):
            shown = entries_of(mine) if several and len(entries_of(mine)) <= len(ORDINALS) else mine
            returned = f"{your_function(arguments)} returns `{', '.join(map(str, shown))}`."
            if reason := misfit(mine, theirs):
                return f"{returned} {(several and misfit(shown, entries_of(theirs))) or reason}"
            row = flat(mine, theirs), flat(theirs, theirs), self._allowance(theirs)
            rows.append((*row, places(theirs) * several))
            if not close(*row):
                failures.append((np.isfinite(row[0]).all(), returned))
        if not failures:
            return None
        # The diagnosis speaks first of a NaN or an infinity, so show the trial that has one.
        _, returned = min(failures, key=lambda failure: failure[0])
        # All trials at once, to tell a wrong sign or factor from a coincidence.
        *numbers, whose = map(np.concatenate, zip(*rows, strict=True))
        return f"{returned} {diagnose_parts(numbers, whose)}"
