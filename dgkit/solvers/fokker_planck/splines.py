"""The Galerkin method with added torques, for which f can have any shape.

A spun-up grain has J on a shell, which no Gaussian times a polynomial describes. So f is a sum of
B-splines in J⊥ and Jz, on a box that reflects. Each overlaps few others, so the matrix is banded.
The constants here are empirical. tests/test_torques.py checks the errors against exact solutions.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg.lapack import dgbtrf, dgbtrs

from ..toolkit import (
    Array,
    Averages,
    Coefficients,
    Distribution,
    Refinement,
    check_stop,
    gauss_legendre,
    measures_at,
)
from .galerkin import Generator, generator

_DEGREE = 5
_NODES = 4  # of the quadrature, between two knots
_REACH = 6.5  # the box, in the `widths` of a `Distribution`

#: The distance between knots, far from J = 0 and next to it, in widths of f. At Ts = 0, kicks
#: that are mostly along J make f infinite there, so the second falls much the faster.
_REFINEMENTS = (
    *((0.78, 0.15), (0.65, 0.1), (0.54, 0.07), (0.45, 0.015)),
    *((0.38, 1.5e-3), (0.33, 1e-4), (0.29, 1e-5), (0.25, 1e-6)),
)
#: The most unknowns times functions of J⊥, which keeps the matrix under 150 MB.
_LARGEST_MATRIX = 1.2e6

_LEAST_GAIN = 8  # by which two refinements reduce a change
_ROUNDING_ERROR = 1e-9
# In t_gas: relaxation times that point to two steady states, and that rounding would decide.
RARE_CROSSING_TIME, _LONGEST_RESOLVED_TIME = 1e4, 1e13
_SETTLED_WITHIN = 1.1  # the factor by which a trusted relaxation time varies between three grids
_WALL = 0.96  # the share of the box beyond which probability counts as beside a wall

# f has a cusp if the logarithm of B, very near J = 0, varies with direction by more than the first
# number. The distance between the innermost knots is then multiplied by the second.
_CUSP_ANISOTROPY, _CUSP_CLOSER = 0.2, 0.005
_TAIL_SLOPE = 1 / 12  # how fast the local width of f grows, beyond where grains are driven outwards


class Solution(NamedTuple):
    #: R, Q_J and Q_X.
    measures: Array
    f: Distribution
    #: The number of unknowns.
    size: int
    #: The probability beside the walls of the box.
    wall_probability: float
    #: The lifetime of the slowest mode, and the most by which that mode could move a measure.
    relaxation_time: float
    slow_mode_error: float


def refine(averages: Averages, tol: float) -> tuple[Refinement, Solution, bool] | None:
    """Bring the knots closer until the error is within `tol`, or the matrix is too large.

    It gives the answers, the last solution, and whether the shares of two attractors are in doubt.
    It gives None if there is no room for the three grids that an estimate of the error needs.
    """
    grids = bases(averages)
    if len(coarsest := list(islice(grids, 3))) < 3:
        return None
    refinement, times = Refinement(tol, averages.error, _LEAST_GAIN), []
    for X, Z in chain(coarsest, grids):
        check_stop()
        solution = galerkin(averages, X, Z)
        times.append(solution.relaxation_time)
        slow_mode_error = solution.slow_mode_error if _shares_unknown(times) else 0
        other_errors = slow_mode_error + solution.wall_probability + _ROUNDING_ERROR
        refinement.add(solution.measures, other_errors=other_errors)
        if refinement.is_finished:
            break
    return refinement, solution, slow_mode_error > tol


def _shares_unknown(relaxation_times: list[float]) -> bool:
    """Whether the probability may be in the wrong one of two steady states.

    The rare crossings between them set their shares. Until the relaxation time has settled, the
    error of the grid, or rounding, is larger than the true rate of crossing.
    """
    longest, shortest = max(relaxation_times[-3:]), min(relaxation_times[-3:])
    has_settled = longest <= _SETTLED_WITHIN * shortest and longest <= _LONGEST_RESOLVED_TIME
    return longest > RARE_CROSSING_TIME and not has_settled


class Splines:
    """B-splines on 0 ≤ x ≤ `reach`, or on both sides of 0, that are flat at both ends.

    The knots are about `spacing(x)` apart.
    """

    def __init__(self, reach: float, spacing: Callable[[Array], Array], both: bool) -> None:
        fine = np.append(0, np.geomspace(spacing(np.zeros(1))[0] / 100, reach, 500))
        knots_between = np.diff(fine) / spacing((fine[1:] + fine[:-1]) / 2)
        count = np.append(0, knots_between.cumsum())
        x = np.interp(np.linspace(0, count[-1], math.ceil(count[-1]) + 1), count, fine)
        self.knots = np.concatenate([-x[:0:-1], x]) if both else x
        self.size, self.reach, self._both = len(self.knots) + _DEGREE - 3, reach, both

        nodes, weights = gauss_legendre(_NODES)
        half = np.diff(self.knots)[:, None] / 2
        self.x = (self.knots[:-1, None] + half * (nodes + 1)).ravel()
        self.dx = (half * weights).ravel()
        # Adding the two outermost splines together makes one with no slope at the end.
        flat = np.eye(self.size)[[0, *range(self.size), -1]]
        self._splines = BSpline(np.pad(self.knots, _DEGREE, "edge"), flat, _DEGREE)

    def derivatives(self) -> Array:
        """The functions and their first two derivatives, shape (3, functions, nodes)."""
        return np.array([self._splines(self.x, order).T for order in range(3)])

    def __call__(self, scaled: Array) -> Array:
        x = (scaled if self._both else np.abs(scaled)).clip(-9, 9) * self.reach / _REACH
        return self._splines(x) * (np.abs(x) <= self.reach)[..., None]


def bases(averages: Averages) -> Iterator[tuple[Splines, Splines]]:
    """The splines in J⊥ and in Jz, finer each time, for as long as the matrix is not too large."""
    reach, widths = averages.extent
    # How far from J = 0 something still drives grains outwards.
    x, beta = np.linspace(0.01, 1, 100), np.linspace(0.01, np.pi - 0.01, 5)[:, None]
    J_perp, J_z = reach[0] * x * np.sin(beta), reach[1] * x * np.cos(beta)
    c = averages(J_perp, J_z)
    driven = np.hypot(J_perp, J_z)[c.A_perp * J_perp + c.A_z * J_z > 0].max(initial=0)

    # Whether the kicks depend on the direction of J even very near 0, so that f has a cusp there.
    near = averages(*0.01 * min(widths) * np.array([[0.01, 1], [1, 0.01]]))
    has_cusp = np.ptp(np.log([near.B_z, near.B_perp]), axis=1).max() > _CUSP_ANISOTROPY
    closer = _CUSP_CLOSER if has_cusp else 1

    def spacing(step: float, finest: float, width: float, x: Array) -> Array:
        """Even over the body of f, closer towards J = 0, and wider out in a long tail."""
        outer = np.hypot(width, _TAIL_SLOPE * (x - driven).clip(min=0))
        return step / np.hypot(1 / np.hypot(x, max(closer * finest, 1e-6) * min(widths)), 1 / outer)

    for sizes in _REFINEMENTS:
        X = Splines(reach[0], partial(spacing, *sizes, widths[0]), both=False)
        Z = Splines(reach[1], partial(spacing, *sizes, widths[1]), both=not averages.even)
        if X.size**2 * Z.size > _LARGEST_MATRIX:
            return
        yield X, Z


def galerkin(averages: Averages, X: Splines, Z: Splines) -> Solution:
    """Demand ∫ f Lφ = 0 for each product φ of two splines."""
    J_perp, J_z = X.x[:, None], Z.x[None, :]
    L = generator(_smoothed(averages, J_perp, J_z, core=10 * X.knots[1]), J_perp)
    across, along = X.derivatives(), Z.derivatives()
    terms = across[0] * X.x * X.dx, along[0] * Z.dx  # a sum against these integrates a term of f
    matrix, row_sizes = _assemble(L, (across, along), terms)
    solve = _inverse(matrix)

    # The matrix is almost singular, so one step of inverse iteration gives the null vector.
    coefficients = solve(np.ones_like(row_sizes))
    probability = terms[0].T @ coefficients @ terms[1]
    total = probability.sum()
    probability /= total

    # With the steady state taken out, inverse iteration gives the mode that decays most slowly.
    mode = np.outer(X.x * X.dx, Z.dx)
    mode = mode / mode.sum() - probability
    for _ in range(2):
        mode = terms[0].T @ solve(across[0] @ mode @ along[0].T / row_sizes) @ terms[1]
        mode -= mode.sum() * probability
        relaxation_time = np.abs(mode).sum()
        mode /= relaxation_time

    measures = measures_at(averages.problem, J_perp, J_z)
    steady, of_mode = np.tensordot(measures, probability), np.tensordot(measures, mode)
    beside_walls = (J_perp > _WALL * X.reach) | (np.abs(J_z) > _WALL * Z.reach)

    widths = X.reach / _REACH, Z.reach / _REACH
    volume = 2 * math.pi * total * (2 if averages.even else 1)
    coefficients *= (2 * math.pi) ** 1.5 * widths[0] ** 2 * widths[1] / volume
    return Solution(
        measures=steady,
        f=Distribution(widths, (X, Z), coefficients),
        size=X.size * Z.size,
        wall_probability=abs(probability[beside_walls].sum()),
        relaxation_time=relaxation_time,
        slow_mode_error=2 * np.abs(of_mode).max() * np.abs(probability).sum(),
    )


def _smoothed(averages: Averages, J_perp: Array, J_z: Array, core: float) -> Coefficients:
    """The coefficients, with B made the same from all sides within a tiny `core` around J = 0.

    At Ts = 0 it depends on the direction of J right down to 0. The innermost cell cannot follow
    that, and where grains often pass through it, its square corners would give them a direction.
    """
    c = averages(J_perp, J_z)
    if core > 0.01 * min(averages.extent.widths):
        return c
    cos, weights = gauss_legendre(4)
    mean = Coefficients(*np.array(averages(core * np.sqrt(1 - cos**2), core * cos)) @ weights / 2)
    across = (mean.B_perp + mean.B_phi) / 2
    inside = np.exp(-(J_perp**2 + J_z**2) / core**2)
    targets = (across, across, mean.B_z, 0)
    return Coefficients(
        *c[:2], *(B + inside * (to - B) for B, to in zip(c[2:], targets, strict=True))
    )


def _assemble(
    L: Generator, tests: tuple[Array, Array], terms: tuple[Array, Array]
) -> tuple[Array, Array]:
    """∫ (term of f) Lφ d³J, and what each φ's row was divided by.

    The matrix is in LAPACK's banded form, with the index across the field fastest.
    """
    overlaps = [np.nonzero(t[0] @ f.T) for t, f in zip(tests, terms, strict=True)]
    across, along = (
        [derivative[m] * f[n] for derivative in t]
        for t, f, (m, n) in zip(tests, terms, overlaps, strict=True)
    )
    values = sum(
        sum(across[i] @ term for (i, j), term in L.items() if j == order) @ along[order].T
        for order in range(3)
    )
    # Rows are scaled to one size, since they differ as the cells do.
    (m, i), (n, j) = overlaps
    largest = np.maximum.reduceat(np.abs(values), np.flatnonzero(np.diff(m, prepend=-1)))
    largest = np.maximum.reduceat(largest, np.flatnonzero(np.diff(n, prepend=-1)), axis=1)
    values /= largest[m][:, n]

    size = len(terms[0])
    band = (size + 1) * _DEGREE
    height = 3 * band + 1
    # Row r and column c go to [2 band + r − c, c], which is a sum of one part for each axis.
    places = (2 * band + m - i + height * i)[:, None] + size * (n - j + height * j)
    matrix = np.zeros(height * size * len(terms[1]))
    matrix[places] = values
    return matrix.reshape((height, -1), order="F"), largest


def _inverse(matrix: Array) -> Callable[[Array], Array]:
    """A function that solves the banded system, for arrays indexed [J⊥, Jz]."""
    band = len(matrix) // 3
    factors, pivots, _ = dgbtrf(matrix, band, band, overwrite_ab=True)
    factors[2 * band, factors[2 * band] == 0] = 1e-17
    return lambda b: dgbtrs(factors, band, band, b.T.ravel(), pivots)[0].reshape(b.T.shape).T
