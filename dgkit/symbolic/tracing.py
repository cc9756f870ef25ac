"""Calling a `Torque`, written for numpy, on symbols."""

import operator
from types import SimpleNamespace
from typing import Any

import numpy as np
import sympy as sp
from numpy.lib.mixins import NDArrayOperatorsMixin

from ..errors import PhysicsError
from ..problem import RANGE, Problem
from ..torque_checks import methods_of
from ..torques import Torque
from .algebra import AXIS_VECTOR, J_VECTOR, in_our_symbols
from .symbols import T, axis_ratio, delta_m, h

_UFUNCS: dict[str, Any] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "negative": operator.neg,
    "positive": operator.pos,
    "conjugate": operator.pos,
    "square": lambda x: x**2,
    "hypot": lambda x, y: sp.sqrt(x**2 + y**2),
    "cbrt": lambda x: sp.sign(x) * sp.cbrt(sp.Abs(x)),  # sympy's own is complex below 0
    "absolute": sp.Abs,
    "maximum": sp.Max,
    "minimum": sp.Min,
    "arctan": sp.atan,
    **{f: getattr(sp, f) for f in ("sqrt", "exp", "log", "sign", "sin", "cos", "tanh")},
    **{f: getattr(sp, f) for f in ("tan", "sinh", "cosh")},
}


class _Traced(NDArrayOperatorsMixin):
    """An expression on which numpy's functions work, as they do not on sympy's own."""

    def __init__(self, expression: Any) -> None:
        self.expression = expression

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, out: Any = ()) -> Any:
        if method != "__call__" or ufunc.__name__ not in _UFUNCS:
            raise TypeError(f"it uses the operation {ufunc.__name__!r}")

        def apply(*operands: Any) -> _Traced:
            return type(self)(_UFUNCS[ufunc.__name__](*map(_expression, operands)))

        boxed = (np.array(x, object) for x in inputs)
        result = np.frompyfunc(apply, len(inputs), 1)(*boxed)
        if out and isinstance(out[0], np.ndarray):
            out[0][...] = result
            return out[0]
        return result

    def __getattr__(self, name: str) -> Any:
        # On an array of objects, numpy.sqrt calls each one's method of that name.
        if name not in _UFUNCS:
            raise AttributeError(f"a symbol has no {name!r}")
        return lambda *others: getattr(np, name)(self, *others)

    def __bool__(self) -> bool:
        raise TypeError("it has an if that depends on the grain")


class _ForSympy(_Traced):
    """The same, for a torque that calls sympy's functions and not numpy's."""

    def _sympy_(self) -> Any:
        return self.expression


def _expression(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic | np.ndarray) else value
    if isinstance(value, _Traced):
        return value.expression
    expression = sp.sympify(int(value) if isinstance(value, bool) else value, strict=True)
    # 0.3 is shown as 3/10, but a computed number stays a decimal.
    short = {x: f"{float(x):.12g}" for x in expression.atoms(sp.Float)}
    return expression.xreplace({x: sp.Rational(s) for x, s in short.items() if len(s) < 9})


def traced(torque: Torque, part: str, problem: Problem | None) -> Any:
    """The ``"mean"`` or ``"diffusion"`` of `torque`, in the components of J and of the axis."""
    method = methods_of(torque).get(part, getattr(Torque(), part))

    def call(wrap: Any) -> Any:
        J, axis = (np.array([*map(wrap, vector)], object) for vector in (J_VECTOR, AXIS_VECTOR))
        numbers = dict(zip(RANGE, map(wrap, (axis_ratio, T, delta_m)), strict=True))
        with np.errstate(all="ignore"):
            given = method(J, axis, problem or SimpleNamespace(**numbers))
        given = np.array(given.tolist() if hasattr(given, "tolist") else given, object).squeeze()
        return given.shape, [_expression(entry) for entry in given.flat]

    try:
        shape, entries = call(_Traced)
    except Exception as error:
        try:  # it may be written with sympy's functions
            shape, entries = call(_ForSympy)
        except Exception:
            numbers = "" if problem else " If it needs the problem's numbers, give problem=."
            raise TypeError(
                f"The {part} of {torque!r} is not plain arithmetic, so it has no formula "
                f"({type(error).__name__}: {error}). Use + − * / **, abs and numpy's elementary "
                f"functions, with no if, comparison or math module.{numbers} dgkit.solve does not "
                "need a formula."
            ) from error
    if shape != {"mean": (3,), "diffusion": (3, 3)}[part]:
        wanted = "three components" if part == "mean" else "3 × 3 entries"
        raise PhysicsError(f"The {part} of {torque!r} must be {wanted}, not of shape {shape}.")
    matrix = sp.ImmutableMatrix(3, len(entries) // 3, entries)
    if matrix.has(sp.nan, sp.oo, -sp.oo, sp.zoo):
        raise PhysicsError(f"The {part} of {torque!r} is NaN or infinite.")
    return in_our_symbols(matrix).xreplace({1 + axis_ratio**2: 2 / h})
