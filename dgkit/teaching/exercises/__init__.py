"""Exercises that explain a student's mistakes.

Students call `check` and `hint`, and later cells get their answer through `use`. Teachers build
exercises from `Choice`, `Value`, `Estimate`, `Formula`, `Function`, `MonteCarlo` and `Custom`, and
give them labels with `define`.

>>> define("A.1", Value(0.5, hint="Oblate is below 1.", mistakes=[(2, "That is b/a.")]))
>>> check("A.1", 2.0)
✗ Exercise A.1: not yet. That is b/a.
>>> bool(check("A.1", 1 / 2))
True
"""

from .base import Exercise
from .catalogue import check, define, hint
from .choices import Choice, Custom
from .feedback import Feedback, Hint
from .formula import Formula
from .functions import Function
from .randomness import MonteCarlo
from .stand_ins import use
from .values import Estimate, Value

__all__ = [
    "Choice",
    "Custom",
    "Estimate",
    "Exercise",
    "Feedback",
    "Formula",
    "Function",
    "Hint",
    "MonteCarlo",
    "Value",
    "check",
    "define",
    "hint",
    "use",
]
