"""Calling a user's code on many grains at once, only if each gets the answer it would get alone.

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
from ..quadrature import Array
from ..threads import check_stop

_WANTED = {
    (): "one real number",
    (3,): "three components, each a plain number",
    (3, 3): "3 × 3 entries, each a plain number",
}

# How many grains of each batch are also evaluated alone, besides the most extreme ones: for code
# that compares numbers, and for code that tracers cannot follow. test_own_torques.py has both.
_CHECKS_IF_COMPARING, _CHECKS_IF_UNTRACED = 2, 32
_FIRST_BATCH = 5  # grains: not 2 or 3, which numpy could take for the components of a vector


class Batched:
    """A user's ``function(J, axis)``, for `J` and `axis` of shape (3, grains).

    `shape` is that of one grain's value, and `label` names the function in messages.
    It is taken to suit a batch, until `try_a_small_batch` or `run_on_tracers` finds otherwise.
    """

    def __init__(self, function: Callable[..., Any], shape: tuple[int, ...], label: str) -> None:
        self._function, self._shape, self.label = function, shape, label
        self.vectorised, self._spot_checks = True, 0

    def try_a_small_batch(self) -> Array:
        """Compare a few grains together and alone. The result is their values alone."""
        J, axis = np.random.default_rng(0).normal(size=(2, 3, _FIRST_BATCH))
        J, axis = J * np.geomspace(0.1, 6, _FIRST_BATCH), axis / np.linalg.norm(axis, axis=0)
        alone = self._one_by_one(J, axis)
        try:
            self.vectorised = _agree(self._together(J, axis), alone)
        except Exception:  # it works on one grain, so arrays are what it cannot take
            self.vectorised = False
        return alone

    def run_on_tracers(self) -> None:
        """Find whether the function combines two grains, and how much spot-checking it needs."""
        trace = _Trace()
        try:
            with np.errstate(all="ignore"):
                self._function(*trace.inputs())
            self._spot_checks = _CHECKS_IF_COMPARING if trace.compared else 0
        except Exception:  # as when it converts to floats, or calls compiled code
            self._spot_checks = _CHECKS_IF_UNTRACED
        self.vectorised = self.vectorised and not trace.mixed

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
        values = np.empty(self._shape + J.shape[1:])
        with np.errstate(all="ignore"):
            self._evaluate(J, axis, values)
        return values

    def _one_by_one(self, J: Array, axis: Array) -> Array:
        values = np.empty(self._shape + J.shape[1:])
        with np.errstate(all="ignore"):
            for n in range(J.shape[1]):
                check_stop()
                self._evaluate(J[:, n], axis[:, n], values[..., n])
        return values

    def _evaluate(self, J: Array, axis: Array, out: Array) -> None:
        given = self._function(J.copy(), axis.copy())
        try:
            _fill(out, given, len(self._shape))
        except (TypeError, ValueError) as error:
            wanted = _WANTED[self._shape]
            raise PhysicsError(f"{self.label} must be {wanted}: {error}") from None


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
