"""Cells that cover the (J⊥, Jz) half plane, for a master equation to move probability between.

Each cell is a ring around the field. Cells are small near J = 0 and grow in proportion to J, so a
few thousand of them cover both a thermal grain and one that spins a thousand times faster.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ... import validate
from ...problem import Problem
from .averaging.averages import Averages
from .means import moments_of_points
from .quadrature import Array
from .scaling import paper_scales

# These choices affect only how soon the answer converges. tests/benchmarks/honesty.py checks the
# errors that result, and tests/benchmarks/run.py the speed.
_CORE_OVER_THERMAL_WIDTH = 0.45
_CORE_OVER_NARROWEST_PEAK = 3
# Cells are polar if δm is below 1, or below the greatest J divided by this.
_SPIN_FOR_POLAR_CELLS = 25
# A cell's width over its distance from J = 0, at a fineness of 1.
_COARSEST_STEP = 1.25
# The alignment is sensitive to the exact spin, so polar cells stop growing. They do so at this
# share of the greatest J, but not below the second number, in J_th.
_GROWTH_ENDS, _EARLIEST_END = 1 / 6, 5
# Above this J, the torque is so strong that it holds the slow grains in a very thin shell. The
# step is then multiplied by the second number, and the cells grow until the third share of J.
_STRONG_SPIN, _THINNING, _STRONG_GROWTH_ENDS = 200, 0.45, 2 / 3


class Axis(NamedTuple):
    """The cells along one coordinate."""

    edges: Array
    centres: Array

    @classmethod
    def of(cls, points: Array) -> "Axis":
        """From a row of points that are in turn an edge and a centre."""
        return cls(points[::2], points[1::2])


@dataclass(frozen=True)
class Cells:
    """A grid of cells. An array with a value for each cell has the shape `shape`.

    Attributes
    ----------
    reach
        The largest J⊥ and the largest ``|Jz|`` that must be covered.
    core
        Below this J, the cells stop getting smaller.
    polar
        If False, the two coordinates are J⊥ and Jz. If True, they are J and β, the angle from the
        field. That suits a weak field, where spinning grains spread along a circle of constant J.
    folded
        Whether the distribution is the same at Jz and −Jz, so that one cell stands for both.
    fineness
        Outside the core, a cell is 1.25/fineness times as wide as its distance from J = 0.
    """

    reach: tuple[float, float]
    core: float
    polar: bool
    folded: bool
    fineness: int

    @classmethod
    def covering(cls, averages: Sequence[Averages], fineness: int) -> "Cells":
        """Cells that hold the grains of each of several problems."""
        reach = np.max([a.extent.reach for a in averages], axis=0).tolist()
        thermal = min(min(paper_scales(replace(a.problem, torques=())).widths) for a in averages)
        narrowest = min(min(a.extent.widths) for a in averages)
        core = min(_CORE_OVER_THERMAL_WIDTH * thermal, _CORE_OVER_NARROWEST_PEAK * narrowest)
        field = max(a.problem.delta_m for a in averages)
        polar = field < max(1, max(reach) / _SPIN_FOR_POLAR_CELLS)
        return cls(tuple(reach), core, polar, all(a.even for a in averages), fineness)

    @cached_property
    def axes(self) -> tuple[Axis, Axis]:
        """The two coordinates."""
        step = _COARSEST_STEP / self.fineness
        if self.polar:
            top = max(self.reach)
            if top > _STRONG_SPIN:
                J = _stretched(top, self.core, _THINNING * step, _STRONG_GROWTH_ENDS * top)
            else:
                J = _stretched(top, self.core, step, max(_GROWTH_ENDS * top, _EARLIEST_END))
            # Angles are closer near the field, where fast grains gather.
            fraction = np.linspace(0, 1, 4 * self.fineness + 1)
            beta = np.pi / 2 * fraction**2 * (2 - fraction)
            return Axis.of(J), Axis.of(beta if self.folded else _mirrored(beta))
        J_perp, J_z = (_stretched(top, self.core, step) for top in self.reach)
        return Axis.of(J_perp), Axis.of(J_z if self.folded else _mirrored(-J_z[::-1]))

    @property
    def shape(self) -> tuple[int, int]:
        """The number of cells along each coordinate."""
        return len(self.axes[0].centres), len(self.axes[1].centres)

    def to_plane(self, u: Any, v: Any) -> tuple[Any, Any]:
        """(J⊥, Jz) at the coordinates (u, v)."""
        u, v = np.broadcast_arrays(u, v)
        return (u * np.sin(v), u * np.cos(v)) if self.polar else (u, v)

    def from_plane(self, J_perp: Any, J_z: Any) -> tuple[Any, Any]:
        """The coordinates (u, v) of the point (J⊥, Jz)."""
        J_perp, J_z = np.broadcast_arrays(np.abs(J_perp), np.abs(J_z) if self.folded else J_z)
        return (np.hypot(J_perp, J_z), np.arctan2(J_perp, J_z)) if self.polar else (J_perp, J_z)

    def jacobian(self, u: Any, v: Any) -> Any:
        """The volume d³J for each unit of du dv."""
        J_perp, _ = self.to_plane(u, v)
        return 2 * np.pi * J_perp * (u if self.polar else 1) * (2 if self.folded else 1)

    @cached_property
    def centres(self) -> tuple[Array, Array]:
        """(J⊥, Jz) at the centre of each cell."""
        return self.to_plane(self.axes[0].centres[:, None], self.axes[1].centres)

    @cached_property
    def volume(self) -> Array:
        """The volume d³J of each cell."""
        u, v = self.axes
        area = np.outer(np.diff(u.edges), np.diff(v.edges))
        return self.jacobian(u.centres[:, None], v.centres) * area

    def at_wall(self, probability: Array) -> float:
        """The probability in the outermost cells. It should be negligible."""
        ends = [] if self.polar else [-1] if self.folded else [0, -1]
        return float(np.abs(probability[-1]).sum() + np.abs(probability[:-1, ends]).sum())

    def _points_inside(self) -> list[tuple[Array, Array, Array]]:
        """(J⊥, Jz) at 4 × 4 points in each cell, and each point's share of the volume."""
        u, v = (axis.edges for axis in self.axes)
        points, fractions = [], (np.arange(4) + 0.5) / 4
        for across, along in product(fractions, fractions):
            place = (u[:-1] + across * np.diff(u))[:, None], v[:-1] + along * np.diff(v)
            (J_perp, J_z), weight = self.to_plane(*place), self.jacobian(*place)
            points += [(J_perp, side * J_z, weight) for side in ([1, -1] if self.folded else [1])]
        total = sum(weight for _, _, weight in points)
        return [(J_perp, J_z, weight / total) for J_perp, J_z, weight in points]

    def mean_of(self, function: Callable[[Array, Array], Any]) -> Array:
        """The mean of ``function(J_perp, J_z)`` over each cell."""
        means = [
            function(J_perp.ravel(), J_z.ravel()) * share.ravel()
            for J_perp, J_z, share in self._points_inside()
        ]
        return np.sum(means, axis=0).reshape(self.shape)

    def sharing(self, J_perp: Array, J_z: Array) -> Any:
        """The matrix that shares each point between its four nearest centres."""
        from scipy import sparse

        places = map(np.ravel, self.from_plane(J_perp, J_z))
        (i, across), (j, along) = map(_between_centres, self.axes, places)
        cell = np.ravel_multi_index(([i, i, i + 1, i + 1], [j, j + 1, j, j + 1]), self.shape)
        share = [x * y for x in (1 - across, across) for y in (1 - along, along)]
        entries = np.ravel(share), (cell.ravel(), np.tile(np.arange(i.size), 4))
        return sparse.csr_matrix(entries, shape=(self.volume.size, i.size))

    def fill(self, J: Array) -> Array:
        """The probability of each cell, for grains with these J, of shape (3, grains)."""
        sharing = self.sharing(np.hypot(J[0], J[1]), J[2])
        return np.asarray(sharing.mean(axis=1)).reshape(self.shape)

    def transfer_from(self, other: "Cells") -> Any:
        """The matrix that moves the probabilities of `other` cells into these."""
        return sum(
            self.sharing(J_perp, J_z).multiply(share.ravel())
            for J_perp, J_z, share in other._points_inside()
        )

    def sample(self, probability: Array, count: int, rng: np.random.Generator) -> Array:
        """J for `count` grains, of shape (3, count), drawn from the `probability` of each cell."""
        chance = probability.clip(0).ravel()
        i, j = np.unravel_index(rng.choice(chance.size, count, p=chance / chance.sum()), self.shape)
        u, v = (axis.edges for axis in self.axes)
        J_perp, J_z = self.to_plane(rng.uniform(u[i], u[i + 1]), rng.uniform(v[j], v[j + 1]))
        phi = rng.uniform(0, 2 * np.pi, count)
        side = rng.choice([-1, 1], count) if self.folded else 1
        return np.array([J_perp * np.cos(phi), J_perp * np.sin(phi), side * J_z])


@dataclass(frozen=True, eq=False)
class CellDistribution:
    """The distribution of J. Call it as ``f(J_perp, J_z)``, with numbers or arrays.

    It is the probability per unit d³J, so ∫ f 2πJ⊥ dJ⊥ dJz = 1 with Jz of both signs.
    A peak that is narrower than a cell appears as wide as that cell.
    """

    cells: Cells
    probability: Array

    @property
    def widths(self) -> tuple[float, float]:
        """The root mean squares of Jx and of Jz: for plot limits."""
        J_perp, J_z = self.cells.centres
        weights = self.probability.clip(0)
        return math.sqrt(np.sum(weights * J_perp**2) / 2), math.sqrt(np.sum(weights * J_z**2))

    def __call__(self, J_perp: ArrayLike, J_z: ArrayLike) -> Any:
        J_perp, J_z = validate.reals("J_perp", J_perp), validate.reals("J_z", J_z)
        (u, v), axes = self.cells.from_plane(J_perp, J_z), self.cells.axes
        at_centres = self.probability.clip(0) / self.cells.volume
        f = (at_centres.ravel() @ self.cells.sharing(J_perp, J_z)).reshape(np.shape(u))
        return f * ((u <= axes[0].edges[-1]) & (np.abs(v) <= axes[1].edges[-1]))

    def moments(self, problem: Problem, R: float) -> Array:
        """`Alignment.moments`, with the solver's own R, whose error is known, as the first."""
        return moments_of_points(problem, R, *self.cells.centres, self.probability)

    def __repr__(self) -> str:
        return f"CellDistribution(widths={self.widths})"


def _stretched(top: float, core: float, step: float, limit: float = math.inf) -> Array:
    """Edges and centres from 0 to at least `top`, evenly spaced in asinh(J/core) + J/limit."""
    count = math.ceil((math.asinh(top / core) + top / limit) / step)
    wanted = np.arange(2 * count + 1) * step / 2
    J = core * np.sinh(np.linspace(0, math.asinh(top / core) + step, 4000))
    return np.interp(wanted, np.arcsinh(J / core) + J / limit, J)


def _mirrored(points: Array) -> Array:
    """The points, followed by their reflections in the last one."""
    return np.concatenate([points, 2 * points[-1] - points[-2::-1]])


def _between_centres(axis: Axis, x: Any) -> tuple[Any, Any]:
    """The number of the centre below each x, and the fraction of the way to the next."""
    place = np.interp(x, axis.centres, np.arange(len(axis.centres)))
    below = np.minimum(place.astype(int), len(axis.centres) - 2)
    return below, place - below
