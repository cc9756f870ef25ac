"""Letting a lesson go on with what the student has built."""

import copy
import inspect
import sys
from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

from .base import Exercise, Rejected, answered, run
from .catalogue import find
from .feedback import Note, quoted

_CHECKS_OWN: Any = object()


def _show(note: Note) -> None:
    ipython = sys.modules.get("IPython")
    if ipython and ipython.get_ipython():
        ipython.display.display(note)
    else:
        print(note)


def _guarded(function: Callable[..., Any], exercise: Exercise, name: str) -> Callable[..., Any]:
    """A function that has passed its check may yet fail on an argument that was not tried."""
    failed = False

    @wraps(function)
    def guarded(*arguments: Any, **options: Any) -> Any:
        nonlocal failed
        if not failed:
            # Copies, since `J += ...` is a right step and would rewrite the lesson's whole path.
            copies = [copy.copy(a) if isinstance(a, np.ndarray) else a for a in arguments]

            def call() -> Any:
                return exercise._conform_result(answered(function(*copies, **options)))

            try:
                return run(call, opening="It", quote=False)
            except Rejected as rejection:
                failed = True
                text = f"Your answer to {name} fails here, so a stand-in takes its place."
                _show(Note("wrong", text, rejection.args[-1]))
        return exercise.answer(*arguments, **options)

    return guarded


def use(exercise: str | Exercise, answer: Any, *, otherwise: Any = _CHECKS_OWN) -> Any:
    """Your answer if it passes its check, and otherwise a stand-in. A note says which.

    Parameters
    ----------
    exercise, answer
        As for `check`. A right answer comes back in the form of the check's own: with its units,
        its symbols, and out of any list or equation.
    otherwise
        The stand-in, by default the check's own answer. With None, the caller skips what needs it.

    Examples
    --------
    >>> from dgkit.teaching.exercises import Value
    >>> use(Value(0.5, hint="Halve it."), [0.501])
    ✓ Using your answer to the exercise.
    0.501
    """
    label, found = find(exercise)
    name = f"exercise {quoted(label)}" if label else "the exercise"
    if verdict := found._judge(answer):
        _show(Note("right", f"Using your answer to {name}."))
        if callable(found.answer) and callable(answer) and not hasattr(answer, "free_symbols"):
            return answer if inspect.isclass(answer) else _guarded(answer, found, name)
        return found._conform(answer)
    state = "blank" if verdict.status == "blank" else "not right yet"
    outcome = "what needs it is skipped" if otherwise is None else "a stand-in takes its place"
    advice = "Once it passes its check, run the cells from here on again."
    _show(Note(verdict.status, f"Your answer to {name} is {state}, so {outcome}. {advice}"))
    return found._stand_in() if otherwise is _CHECKS_OWN else otherwise
