"""Calling a user's torque on many grains at once, only if each gets the answer it would get alone.

Code that is written for one grain may also run on a batch, and give a wrong answer there:
``np.linalg.norm(J)`` adds up all the grains. Comparing numbers at a few points would miss a fault
that shows only at other values of J. So the code is first run on `_Tracer` objects, which show
whether it combines two grains at all. If they cannot settle that, every batch is spot-checked.
"""

import random
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .... import validate
from ....errors import PhysicsError
from ....problem import Problem
from ....torques import Torque
from ..quadrature import Array
from ..threads import check_stop

SHAPES = {"mean": (3,), "diffusion": (3, 3)}
_WANTED = {"mean": "three components", "diffusion": "3 × 3 entries"}

# How many grains of each batch are also evaluated alone, besides the most extreme ones: for code
# that compares numbers, and for code that tracers cannot follow. test_own_torques.py has both.
_CHECKS_IF_COMPARING, _CHECKS_IF_UNTRACED = 2, 32
_FIRST_BATCH = 5  # grains: not 2 or 3, which numpy could take for the components of a vector


class BatchedMethod:
    """The ``"mean"`` or ``"diffusion"`` of one torque, for `J` and `axis` of shape (3, grains)."""

    def __init__(self, torque: Torque, part: str, problem: Problem) -> None:
        self.torque, self.part, self._problem = torque, part, problem
        self._method = getattr(torque, part)
        self.vectorised, self._spot_checks = True, 0
        module = str(getattr(self._method, "__module__", ""))
        if module != Torque.__module__:  # the torques there are plain arithmetic
            self._try_a_small_batch()
        if self.vectorised and not module.startswith("dgkit."):
            self._run_on_tracers()

    def _try_a_small_batch(self) -> None:
        J, axis = np.random.default_rng(0).normal(size=(2, 3, _FIRST_BATCH))
        J, axis = J * np.geomspace(0.1, 6, _FIRST_BATCH), axis / np.linalg.norm(axis, axis=0)
        alone = self._one_by_one(J, axis)
        if self.part == "diffusion":
            skew = np.abs(alone - alone.swapaxes(0, 1)).max()
            if skew > 1e-9 * np.abs(alone).max():
                raise PhysicsError(f"{self} must be a symmetric tensor.")
        try:
            self.vectorised = _agree(self._together(J, axis), alone)
        except Exception:  # it works on one grain, so arrays are what it cannot take
            self.vectorised = False

    def _run_on_tracers(self) -> None:
        trace = _Trace()
        try:
            with np.errstate(all="ignore"):
                self._method(*trace.inputs(), self._problem)
            self._spot_checks = _CHECKS_IF_COMPARING if trace.compared else 0
        except Exception:  # as when it converts to floats, or calls compiled code
            self._spot_checks = _CHECKS_IF_UNTRACED
        self.vectorised = not trace.mixed

    def __call__(self, J: Array, axis: Array) -> Array:
        if self.vectorised and not self._spot_checks:
            return self._together(J, axis)
        if self.vectorised:
            chosen = _telling_grains(J, axis, self._spot_checks)
            alone = self._one_by_one(J[:, chosen], axis[:, chosen])
            try:
                values = self._together(J, axis)
                if _agree(values[..., chosen], alone):
                    return values
            except Exception:  # a branch that only this batch takes cannot handle arrays
                pass
            self.vectorised = False
        return self._one_by_one(J, axis)

    def _together(self, J: Array, axis: Array) -> Array:
        values = np.empty(SHAPES[self.part] + J.shape[1:])
        with np.errstate(all="ignore"):
            self._evaluate(J, axis, values)
        return values

    def _one_by_one(self, J: Array, axis: Array) -> Array:
        values = np.empty(SHAPES[self.part] + J.shape[1:])
        with np.errstate(all="ignore"):
            for n in range(J.shape[1]):
                check_stop()
                self._evaluate(J[:, n], axis[:, n], values[..., n])
        return values

    def _evaluate(self, J: Array, axis: Array, out: Array) -> None:
        given = self._method(J.copy(), axis.copy(), self._problem)
        try:
            _fill(out, given, len(SHAPES[self.part]))
        except (TypeError, ValueError) as error:
            raise PhysicsError(
                f"{self} must be {_WANTED[self.part]}, each a plain number: {error}"
            ) from None

    def __str__(self) -> str:
        return f"The {self.part} of {self.torque!r}"


def _fill(values: Array, given: Any, depth: int) -> None:
    """Copy nested lists of three, in which a plain number stands for every grain."""
    if type(given) is np.ndarray and given.dtype == float and given.shape == values.shape:
        values[...] = given
    elif depth == 0:
        entry = validate.array("an entry", given)
        if entry.shape not in ((), values.shape):
            raise ValueError(f"an entry has the shape {entry.shape}")
        values[...] = entry
    else:
        if hasattr(given, "tolist") and not isinstance(given, np.ndarray):  # a sympy matrix
            given = np.squeeze(np.array(given.tolist(), object))
        if not hasattr(given, "__len__"):
            raise ValueError(f"found {given!r} in place of three")
        if len(given) != 3:
            raise ValueError(f"found {len(given)} in place of three")
        for i in range(3):
            _fill(values[i, ...], given[i], depth - 1)


def _agree(together: Array, alone: Array) -> bool:
    """Whether they are equal but for rounding, judged by each grain's largest component."""
    size = np.abs(alone).reshape(-1, alone.shape[-1]).max(axis=0)
    with np.errstate(invalid="ignore"):
        close = np.abs(together - alone) <= 1e-9 * size + 1e-11
    return bool((close | (together == alone) | (np.isnan(together) & np.isnan(alone))).all())


def _telling_grains(J: Array, axis: Array, count: int) -> Any:
    """Where a threshold would show: the extremes of |J| and |axis_z|, and `count` other grains."""
    sizes = np.einsum("in,in->n", J, J), np.abs(axis[2])
    extremes = [find(size) for size in sizes for find in (np.argmin, np.argmax)]
    spread = (np.arange(1, count + 1) * 0.618034 % 1 * J.shape[1]).astype(int)  # golden ratio
    return np.unique([*extremes, *spread])


@dataclass
class _Trace:
    """What a method did with its `inputs`."""

    #: Whether it combined the numbers of two grains.
    mixed: bool = False
    #: Whether it made a comparison. The result is a plain bool, which cannot be followed further.
    compared: bool = False
    coin: random.Random = field(default_factory=lambda: random.Random(0))

    def inputs(self) -> Any:
        """J and the axis, in which all the entries of a grain are that grain's own tracer."""
        return np.tile([_Tracer(self) for _ in range(_FIRST_BATCH)], (2, 3, 1))


class _Tracer:
    """Stands for any number that depends on one grain. All arithmetic gives the same tracer."""

    def __init__(self, trace: _Trace) -> None:
        self._trace = trace

    def _combine(self, *others: Any) -> Any:
        if any(isinstance(other, _Tracer) and other is not self for other in others):
            self._trace.mixed = True
        return self

    def _compare(self, *others: Any) -> bool:
        self._combine(*others)
        self._trace.compared = True
        return self._trace.coin.random() < 0.5  # so that any loop ends

    __add__ = __sub__ = __mul__ = __truediv__ = __pow__ = __mod__ = _combine
    __radd__ = __rsub__ = __rmul__ = __rtruediv__ = __rpow__ = _combine
    __neg__ = __pos__ = __abs__ = _combine
    __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = __bool__ = _compare

    def __getattr__(self, name: str) -> Callable[..., Any]:
        # On an array of objects, numpy.sqrt and the like call each object's method of that name.
        if not isinstance(getattr(np, name, None), np.ufunc):
            raise AttributeError(name)
        return self._combine
