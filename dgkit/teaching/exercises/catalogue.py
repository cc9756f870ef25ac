"""Finding an exercise by its label. Those of lesson NN are in ``notebooks/source/NN_checks.py``."""

import importlib.util
import re
import reprlib
import sys
from dataclasses import replace
from functools import cache
from typing import Any

from ..shipped import shipped
from .base import Exercise
from .feedback import Feedback, Hint

_defined: dict[str, Exercise] = {}


@cache
def _checks(number: int) -> dict[str, Any]:
    path = shipped() / "notebooks" / "source" / f"{number:02d}_checks.py"
    spec = importlib.util.spec_from_file_location(f"dgkit_checks_{number:02d}", path)
    if not (path.exists() and spec and spec.loader):
        return {}
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return vars(module)


def of_lesson(number: int, *, retired: bool = False) -> dict[str, Exercise]:
    """The exercises that a lesson asks, or those that only earlier copies of it do."""
    return _checks(number).get("RETIRED" if retired else "EXERCISES", {})


def _shipped_beside(label: str) -> dict[str, Exercise]:
    """Every exercise of the lesson that has this label, by its present and former labels."""
    if (number := _lesson_of(label)) is None:
        return {}
    known = of_lesson(number) | of_lesson(number, retired=True)
    former = _checks(number).get("FORMER_LABELS", {})
    return known | {old: known[new] for old, new in former.items()}


def _lesson_of(label: str) -> int | None:
    if match := re.match(r"([0-9]{1,2})\.", label):
        return int(match[1])
    # Reading the text is much quicker than importing the checks of every lesson.
    for path in sorted((shipped() / "notebooks" / "source").glob("[0-9][0-9]_checks.py")):
        if f'\n    "{label}": ' in path.read_text("utf-8"):
            return int(path.name[:2])
    return None


def find(exercise: str | Exercise) -> tuple[str, Exercise]:
    """An exercise's label, which may be empty, and the exercise itself."""
    if isinstance(exercise, Exercise):
        return "", exercise
    if not isinstance(exercise, str):
        raise TypeError(
            f'exercise must be a label in quotes, such as "3.1", not {reprlib.repr(exercise)}'
        )
    known = _shipped_beside(exercise) | _defined
    if exercise not in known:
        listed = f"Try one of {', '.join(known)}." if known else 'A label looks like "3.1".'
        raise ValueError(f"There is no exercise {reprlib.repr(exercise)}. {listed}")
    return exercise, known[exercise]


def define(label: str, exercise: Exercise) -> None:
    """Give your own exercise a label, for `check` and `hint`.

    Using a label again replaces your earlier exercise. The lessons' own labels are taken.
    """
    if not isinstance(label, str) or not label:
        raise TypeError(f'label must be text such as "A.1", not {reprlib.repr(label)}')
    if not isinstance(exercise, Exercise):
        raise TypeError(f"exercise must be an Exercise, not {reprlib.repr(exercise)}")
    if label in _shipped_beside(label):
        raise ValueError(f'label {label!r} belongs to a lesson. Choose another, such as "A.1".')
    _defined[label] = exercise


def check(exercise: str | Exercise, answer: Any) -> Feedback:
    """Judge an answer. No answer, however broken, makes this raise.

    Parameters
    ----------
    exercise
        A label such as ``"3.1"``, or an `Exercise`.
    answer
        Yours, or ``...`` if you have none yet.
    """
    label, found = find(exercise)
    return replace(found._judge(answer), label=label)


def hint(exercise: str | Exercise) -> Hint:
    """A nudge towards the answer to an exercise, such as ``"3.1"``."""
    label, found = find(exercise)
    return Hint(found.hint, label)
