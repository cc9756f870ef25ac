"""Finding an exercise by its label. Those of lesson NN are in ``notebooks/source/NN_checks.py``."""

import difflib
import importlib.util
import re
import reprlib
import sys
from dataclasses import replace
from functools import cache
from typing import Any

from ..shipped import shipped
from .base import Exercise
from .feedback import WORD_LABEL, Feedback, Hint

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


def _all_labels(number: int) -> dict[str, Exercise]:
    """Every exercise of a lesson, under its present label and under any former one."""
    known = of_lesson(number) | of_lesson(number, retired=True)
    former = _checks(number).get("FORMER_LABELS", {})
    return known | {old: known[new] for old, new in former.items()}


def _numbered_lesson(label: str) -> int | None:
    """The lesson that a label such as "3.1" points to. Earlier copies of the lessons use these."""
    match = re.match(r"([0-9]{1,2})\.", label)
    return int(match[1]) if match else None


def _texts() -> dict[int, str]:
    """The text of each lesson's checks. Reading them all is much quicker than importing them."""
    paths = sorted((shipped() / "notebooks" / "source").glob("[0-9][0-9]_checks.py"))
    return {int(path.name[:2]): path.read_text("utf-8") for path in paths}


def lessons_with(label: str) -> list[int]:
    """The numbers of the lessons that have this label. There should be one at most."""
    if (number := _numbered_lesson(label)) is not None:
        candidates = [number]
    else:
        candidates = [number for number, text in _texts().items() if f'"{label}":' in text]
    return [number for number in candidates if label in _all_labels(number)]


def _advice(label: str) -> str:
    """What to try in place of a label that does not exist."""
    if (number := _numbered_lesson(label)) is not None:
        similar = [*_all_labels(number), *_defined]
    else:
        words = re.findall(rf'(?m)^    "({WORD_LABEL.pattern})":', "".join(_texts().values()))
        similar = [*difflib.get_close_matches(label, words), *_defined]
    if similar:
        return f"Try one of {', '.join(similar)}."
    return "Copy the label from the `check` cell below the exercise."


def find(exercise: str | Exercise) -> tuple[str, Exercise]:
    """An exercise's label, which may be empty, and the exercise itself."""
    if isinstance(exercise, Exercise):
        return "", exercise
    if not isinstance(exercise, str):
        raise TypeError(
            'exercise must be a label in quotes, such as "euler-step", '
            f"not {reprlib.repr(exercise)}"
        )
    if exercise in _defined:
        return exercise, _defined[exercise]
    if lessons := lessons_with(exercise):
        return exercise, _all_labels(lessons[0])[exercise]
    raise ValueError(f"There is no exercise {reprlib.repr(exercise)}. {_advice(exercise)}")


def define(label: str, exercise: Exercise) -> None:
    """Give your own exercise a label, for `check` and `hint`.

    Using a label again replaces your earlier exercise. If a lesson has the same label in words,
    yours is used, so a new lesson never breaks your program. The lessons' numbered labels, such
    as "3.1", are refused.
    """
    if not isinstance(label, str) or not label:
        raise TypeError(f'label must be text such as "A.1", not {reprlib.repr(label)}')
    if not isinstance(exercise, Exercise):
        raise TypeError(f"exercise must be an Exercise, not {reprlib.repr(exercise)}")
    if _numbered_lesson(label) is not None and lessons_with(label):
        raise ValueError(f'label {label!r} belongs to a lesson. Choose another, such as "A.1".')
    _defined[label] = exercise


def check(exercise: str | Exercise, answer: Any) -> Feedback:
    """Judge an answer. No answer, however broken, makes this raise.

    Parameters
    ----------
    exercise
        A label such as ``"euler-step"``, or an `Exercise`.
    answer
        Yours, or ``...`` if you have none yet.
    """
    label, found = find(exercise)
    return replace(found._judge(answer), label=label)


def hint(exercise: str | Exercise) -> Hint:
    """Help with an exercise, such as ``"euler-step"``."""
    label, found = find(exercise)
    return Hint(found.hint, label)
