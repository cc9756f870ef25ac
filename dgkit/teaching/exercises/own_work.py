"""Telling a student's own answer from the library's function, and from the lesson's stand-in."""

import copy
import inspect
import os
import sys
from collections.abc import Callable, Iterator
from functools import partial
from types import FunctionType
from typing import Any

import numpy as np

from ...user_code import code_within, enclosed, is_library


def _mentioned_by(function: FunctionType) -> Iterator[Any]:
    """The objects that a function names: its globals, closure and defaults, and what it imports."""
    names = {name for code in code_within(function.__code__) for name in code.co_names}
    things = [function.__globals__[name] for name in names if name in function.__globals__]
    things += [sys.modules[name] for name in names if name in sys.modules]
    things += [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    things += enclosed(function)
    modules = set()
    while things:
        thing = things.pop()
        if not inspect.ismodule(thing):
            yield thing
        elif thing.__name__.partition(".")[0] == "dgkit" and thing not in modules:
            modules.add(thing)
            things += [getattr(thing, name, None) for name in names]


def library_part(answer: Any, ready_made: list[Any]) -> str | None:
    """The name of the first of `ready_made` that an answer is or uses, if there is one.

    A function is followed through the student's other functions, and through dgkit's.
    """
    waiting = list(answer) if isinstance(answer, list | tuple) else [answer]
    followed = set()
    while waiting:
        thing = waiting.pop()
        # By identity: a formula that the student derived may well be equal to the library's.
        if any(thing is item for item in ready_made):
            return f"`{thing.__name__}`" if inspect.isroutine(thing) else "result"
        if isinstance(thing, partial):
            waiting.append(thing.func)
        elif isinstance(thing, np.vectorize):
            waiting.append(thing.pyfunc)
        elif inspect.ismethod(thing):
            waiting.append(thing.__func__)
        elif inspect.isroutine(thing) and hasattr(thing, "__wrapped__"):
            waiting.append(thing.__wrapped__)
        elif inspect.isfunction(thing) and thing not in followed:
            followed.add(thing)
            is_ours = str(thing.__module__).startswith("dgkit.")
            if is_ours or not is_library(thing.__module__, thing.__code__):
                waiting += _mentioned_by(thing)
    return None


class _Text(str):
    """Text that is a new object, which a plain one-letter string never is."""


class StandIns:
    """The stand-ins that `use` has given for one exercise, so that none passes as an answer."""

    any_given_in_this_process = False

    def __init__(self) -> None:
        self.calls = 0
        self._any_given = False
        self._values: list[Any] = []

    def function(self, own: Callable[..., Any]) -> Callable[..., Any]:
        """A stand-in that counts its calls, so that no wrapper can hide it."""
        self._any_given = StandIns.any_given_in_this_process = True

        def stand_in(*arguments: Any, **options: Any) -> Any:
            self.calls += 1
            return own(*arguments, **options)

        return stand_in

    def value(self, own: Any) -> Any:
        """A copy of the check's own answer. It is recognised later if no other code can hold it."""
        self._any_given = StandIns.any_given_in_this_process = True
        value = _Text(own) if isinstance(own, str) else copy.deepcopy(own)
        if isinstance(value, float | np.ndarray | tuple | _Text):
            self._values.append(value)
        return value

    def may_have_supplied(self, answer: Any) -> bool:
        """Whether an answer is a stand-in or, for marks, could have been made from one."""
        # nbgrader runs a notebook from the top, and a lesson calls `use` only after the check.
        is_being_marked = os.environ.get("NBGRADER_EXECUTION") in ("autograde", "validate")
        return (is_being_marked and self._any_given) or any(answer is x for x in self._values)
