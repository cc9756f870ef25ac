"""Checking the torques that a user gives, so that no part of one is ignored in silence."""

import functools
import inspect
import re
import reprlib
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from difflib import get_close_matches
from typing import Any

import numpy as np

from .errors import DgkitWarning
from .torques import Torque
from .user_code import attributes, code_within, enclosed, same_state

# The two methods of a torque, and other names that people give them by mistake.
_SYNONYMS = {
    "mean": "a drift torque force mean_torque mean_drift __call__",
    "diffusion": "b noise kicks variance covariance diffusivity diffusion_tensor diffusion_matrix",
}
# How the name of a method ends if it is likely to be a part of the torque.
_PROCESSES = "^d$|(friction|drag|damping|brake|push|torque|force|drift|noise|kicks?|diffusion)$"
_NOT_THE_USERS = (Torque.__module__, "builtins")


def checked_torques(given: Any) -> tuple[Torque, ...]:
    """A user's torque, or list of them, as a tuple. A misnamed method is an error or a warning."""
    listed = tuple(given) if np.iterable(given) else () if given is None else (given,)
    for torque in listed:
        if isinstance(torque, type) and issubclass(torque, Torque):
            raise TypeError(f"torques must hold instances: write {torque.__name__}(...)")
        if not isinstance(torque, Torque):
            raise TypeError(f"torques must be a list of dgkit.Torque, not {reprlib.repr(given)}")
        _check_method_names(torque)
        if not methods_of(torque):
            name = type(torque).__name__
            raise TypeError(f"{name} needs a method called mean or diffusion, or both")
    return listed


def check_late_additions(torque: Torque) -> None:
    """Check what is set on the instance, which may have changed since its `Problem` was built."""
    if suspects := [n for n, x in attributes(torque).items() if n in _SYNONYMS or callable(x)]:
        _check_method_names(torque, only=suspects)


def same_torque(one: Torque, other: Torque) -> bool:
    """Whether two torques have the same class and parameters.

    A dataclass has an ``==`` of its own, which fails on arrays and sees only its declared fields.
    """
    if same_state(one, other):
        return True
    ours, theirs = attributes(one), attributes(other)
    undeclared = (ours.keys() & theirs.keys()) - getattr(one, "__dataclass_fields__", {}).keys()
    public = [name for name in undeclared if not name.startswith("_")]
    with suppress(ValueError):
        return all(same_state(ours[n], theirs[n]) for n in public) and bool(one == other)
    return False


def methods_of(torque: Torque) -> dict[str, Callable[..., Any]]:
    """Those of ``mean`` and ``diffusion`` that a torque defines, in its class or on itself."""
    found = {part: getattr(torque, part) for part in _SYNONYMS}
    return {
        part: method
        for part, method in found.items()
        if callable(method) and getattr(method, "__func__", None) is not getattr(Torque, part)
    }


def _check_method_names(torque: Torque, only: list[str] | None = None) -> None:
    """Find code that looks like part of the torque, but that no solver would ever call."""
    kind = type(torque).__name__
    classes = [cls for cls in type(torque).__mro__ if cls.__module__ not in _NOT_THE_USERS]
    written = {name: value for cls in classes[::-1] for name, value in vars(cls).items()}
    written |= attributes(torque)
    defined = [part for part in methods_of(torque) if part in written]
    for name in only or written:
        if name in defined or not (name in _SYNONYMS or callable(written[name])):
            continue
        part, arguments = _resembled_method(name), _argument_names(getattr(torque, name))
        if arguments == ["j"]:  # which may only report something, as energy(J) would
            has_signature = bool(re.search(_PROCESSES, name.lower()))
        else:
            has_signature = arguments[:1] == ["j"] or arguments[1:2] == ["axis"]
            has_signature |= arguments[2:] == ["problem"]
        if name in _SYNONYMS:
            fault = f"{kind}.{name} is not a method, so dgkit cannot use it."
        elif part and (len(arguments) >= 3 or arguments[:1] == ["j"]):
            fault = f"dgkit would never call {kind}.{name}."
        elif has_signature and len(defined) < 2 and not name.startswith("_"):
            fault = f"dgkit will never call {kind}.{name}."
        else:
            continue
        is_hidden = name in _SYNONYMS and getattr(type(torque), name) is not getattr(Torque, name)
        if not is_hidden and name in _names_used_by(torque, list(_SYNONYMS)):
            continue  # a helper, or a parameter
        if part and part not in defined:
            raise TypeError(f"{fault} Write it as: def {part}(self, J, axis, problem).")
        warnings.warn(
            f"{fault} It calls only mean and diffusion, and neither uses {name}. If that is "
            f"intended, rename it _{name.strip('_')}.",
            DgkitWarning,
            stacklevel=5,  # the line that builds the Problem
        )


def _resembled_method(name: str) -> str | None:
    """Which of ``mean`` and ``diffusion`` a name is a synonym or a misspelling of."""
    for part, synonyms in _SYNONYMS.items():
        if name.lower() in synonyms.split():
            return part
        if abs(len(name) - len(part)) <= 2 and get_close_matches(name.lower(), [part], cutoff=0.75):
            return part
    return None


def _argument_names(function: Any) -> list[str]:
    try:
        return [name.lower() for name in inspect.signature(function).parameters]
    except (TypeError, ValueError):
        return []


def _names_used_by(thing: object, methods: list[str]) -> set[str]:
    """The names that appear in some methods of `thing`, and in all the code that these name.

    Text attributes count as names, since ``getattr`` may look them up.
    """
    used = {value for value in attributes(thing).values() if isinstance(value, str)}
    owners = [attributes(thing), *map(vars, type(thing).__mro__)]
    visited, waiting = {}, [owner.get(name) for owner in owners for name in {*methods, *used}]
    while waiting:
        member = waiting.pop()
        if member is None or id(member) in visited:
            continue
        visited[id(member)] = member
        waiting += _wrapped_by(member)
        if inspect.isfunction(member):
            names = set(_names_in(member))
            used |= names | ({member.__name__} - set(methods))
            waiting += [owner.get(name) for owner in owners for name in names]
            outside = [*map(member.__globals__.get, names), *enclosed(member)]
            waiting += [function for function in outside if inspect.isfunction(function)]
    return used


def _wrapped_by(member: Any) -> list[Any]:
    """What a container, a bound method, a property or a decorator holds."""
    if isinstance(member, list | tuple | dict):
        return list(member.values() if isinstance(member, dict) else member)
    if isinstance(member, property):
        return [member.fget]
    if isinstance(member, functools.partial | functools.cached_property):
        return [member.func]
    return [getattr(member, "__func__", None), getattr(member, "__wrapped__", None)]


def _names_in(function: Any) -> Iterator[str]:
    for code in code_within(function.__code__):
        yield from code.co_names
        for constant in code.co_consts:
            if isinstance(constant, str | tuple):
                yield from map(str, constant if isinstance(constant, tuple) else [constant])
