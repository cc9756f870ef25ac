"""The Fokker-Planck equation (3-8) as a master equation: probability hops between cells.

Let p hold the probability of every cell. What flows out through one face of a cell flows into its
neighbour, so dp/dt = L p, where L is a sparse matrix whose columns add up to zero. The steady state
has L p = 0, and the next eigenvalue of L gives the rate at which that state is approached.

`Cells` holds the grid. Its two coordinates (u, v) are (J⊥, Jz), or (J, β) if it is ``polar``. Its
``axes`` have the edges and the centres along each, and its ``jacobian`` is the volume per du dv.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .cells import Cells
from .quadrature import Array
from .threads import check_stop

# An implicit step this long, in t_gas, ends in the steady state if rounding lets anything do so.
_FOR_EVER = 1e12
# Times that are within this factor of each other are reached with steps of one length.
_SHARED_STRETCH = 2.5
# A peak that is narrower than a cell gives false modes, which only swap neighbouring cells. A true
# mode moves probability further than this many cells. test_master_equation.py checks the times.
_SHORTEST_TRUE_MODE = 2


class Mode(NamedTuple):
    """A departure from the steady state that keeps its shape as it decays."""

    relaxation_time: float
    #: The change in the probability of each cell. The changes add up to zero.
    shape: Array

    @property
    def distance(self) -> float:
        """How far it moves probability, on average, in cells."""
        crossings = sum(np.abs(self.shape.sum(axis=k).cumsum()).sum() for k in (0, 1))
        return float(2 * crossings / np.abs(self.shape).sum())


class Hopping:
    """The master equation on `cells`, for the `Coefficients` ``coefficients(J_perp, J_z)``."""

    def __init__(self, cells: Cells, coefficients: Callable[[Array, Array], Any]) -> None:
        self.cells, self._coefficients = cells, coefficients
        self._at_centres = self._motion(cells.axes[0].centres[:, None], cells.axes[1].centres)
        #: The matrix L.
        self.rates = self._flow_along(0) + self._flow_along(1)

    def _motion(self, u: Array, v: Array) -> tuple[Array, Array, Array]:
        """The velocity V and diffusion B along each coordinate, and the cross term B×.

        Along u, the flux of probability is V f − ½ ∂(B f)/∂u − ½ ∂(B× f)/∂v, and likewise along v.
        V differs from the mean A because the coordinates are curved.
        """
        J_perp, J_z = self.cells.to_plane(u, v)
        c = self._coefficients(J_perp, J_z)
        # A fitted diffusion can dip below zero in a corner that no grain visits.
        c = c._replace(B_perp=c.B_perp.clip(1e-9), B_z=c.B_z.clip(1e-9))
        if not self.cells.polar:
            V_perp = c.A_perp + (c.B_phi - c.B_perp) / (2 * J_perp)
            V_z = c.A_z - c.B_perp_z / (2 * J_perp)
            return np.array([V_perp, V_z]), np.array([c.B_perp, c.B_z]), c.B_perp_z
        # Take components outwards along J, and sideways in the direction in which β grows.
        J, sin, cos = u, np.sin(v), np.cos(v)
        A_out, A_side = sin * c.A_perp + cos * c.A_z, cos * c.A_perp - sin * c.A_z
        B_out = sin**2 * c.B_perp + 2 * sin * cos * c.B_perp_z + cos**2 * c.B_z
        B_side = c.B_perp + c.B_z - B_out
        B_both = sin * cos * (c.B_perp - c.B_z) + (cos**2 - sin**2) * c.B_perp_z
        V_J = A_out + (B_side + c.B_phi - 2 * B_out - B_both * cos / sin) / (2 * J)
        V_beta = A_side / J + ((c.B_phi - B_side) * cos / sin - 4 * B_both) / (2 * J**2)
        B = np.array([B_out.clip(1e-9), B_side.clip(1e-9) / J**2])
        return np.array([V_J, V_beta]), B, B_both / J

    def _flow_along(self, k: int) -> Any:
        """The part of L for hops along the coordinate number `k`."""
        from scipy.sparse import coo_matrix
        from scipy.special import exprel

        cells, axis, other = self.cells, self.cells.axes[k], self.cells.axes[1 - k]

        def along_k(values: Any) -> Any:
            """The same array, with the coordinate `k` as its first index."""
            return values if k == 0 else np.swapaxes(values, -1, -2)

        def place(along: Array) -> tuple[Array, Array]:
            return (along[:, None], other.centres) if k == 0 else (other.centres, along[:, None])

        # A face lies between a cell "before" it, [:-1], and a cell "after" it, [1:].
        number = along_k(np.arange(cells.volume.size).reshape(cells.shape))
        gap, width = np.diff(axis.centres)[:, None], np.diff(other.edges)
        V, B, _ = self._motion(*place((axis.centres[1:] + axis.centres[:-1]) / 2))
        _, B_centres, B_cross = map(along_k, self._at_centres)

        # The flux through each face is a sum of terms: a weight times f in some cell.
        # Scharfetter and Gummel's two terms are exact for constant V and B between two centres.
        # They keep both rates positive, however far the drift outweighs the diffusion.
        # The Péclet number is the drift across one gap, over the diffusion.
        peclet = 2 * V[k] * gap / B[k]
        terms = [
            (B_centres[k, :-1] / (2 * gap * exprel(-peclet)), number[:-1]),
            (-B_centres[k, 1:] / (2 * gap * exprel(peclet)), number[1:]),
        ]

        # The cross term is a central difference along the face. Where f changes by a factor
        # exp(w) from cell to cell, that is too large by sinh(w)/w, so it is scaled down.
        sideways = 2 * V[1 - k] * width / B[1 - k]
        fade = math.prod(2 / (exprel(w) + exprel(-w)) for w in (peclet, sideways))
        j, last = np.arange(width.size), width.size - 1
        for side, sign in ((j + 1, 1), (j - 1, -1)):
            # B× f at a corner is the mean of the four cells around it, and is zero on the boundary.
            is_inside = (side >= 0) & (side <= last)
            weight = -sign * is_inside * fade / (8 * width)
            for rows, columns in product(
                [slice(None, -1), slice(1, None)], [j, side.clip(0, last)]
            ):
                terms.append((weight * B_cross[rows, columns], number[rows, columns]))

        # What flows through a face leaves the cell before it, and enters the cell after it.
        weights, sources = map(np.array, zip(*terms, strict=True))
        flow = cells.jacobian(*place(axis.edges[1:-1])) * width * weights
        flow /= cells.volume.ravel()[sources]
        targets = [np.broadcast_to(each, sources.shape) for each in (number[:-1], number[1:])]
        entries = np.ravel([-flow, flow]), (np.ravel(targets), np.ravel([sources, sources]))
        return coo_matrix(entries, shape=(number.size, number.size)).tocsr()

    def _implicit_step(self, dt: float) -> Callable[[Array], Array]:
        """The function that solves (1 − dt L) p′ = p for p′."""
        from scipy import sparse
        from scipy.sparse.linalg import splu

        check_stop()
        matrix = sparse.csr_matrix(sparse.identity(self.rates.shape[0]) - dt * self.rates)
        # The diagonal dominates, so no pivoting is needed and the factors stay sparse. Factorising
        # the transpose, one column at a time, takes about half of the time of SuperLU's defaults.
        factors = splu(matrix.T, "MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, panel_size=1)
        return lambda p: factors.solve(p, "T")

    @cached_property
    def _longest_step(self) -> Callable[[Array], Array]:
        return self._implicit_step(_FOR_EVER)

    @cached_property
    def steady_state(self) -> Array:
        """The probability of each cell when nothing changes any more."""
        p = np.ones(self.rates.shape[0])
        for _ in range(4):
            p = self._longest_step(p)
            p /= p.sum()
        return p.reshape(self.cells.shape)

    def slowest_modes(self, count: int = 4) -> list[Mode]:
        """The departures from the steady state that last longest, the slowest first."""
        from scipy.sparse.linalg import LinearOperator, eigs

        steady = self.steady_state.ravel()

        def step_departure(p: Array) -> Array:
            p = self._longest_step(p - steady * p.sum())
            return (p - steady * p.sum()) * _FOR_EVER

        # A long implicit step multiplies a mode by its relaxation time over the step's length.
        operator = LinearOperator(self.rates.shape, step_departure, dtype=float)
        times, shapes = eigs(operator, count, v0=np.ones(steady.size), ncv=3 * count + 3, tol=1e-3)
        modes = [
            Mode(float(1 / abs((1 / time).real)), shape.real.reshape(self.cells.shape))
            for time, shape in zip(times, shapes.T, strict=True)
        ]
        modes.sort(key=lambda mode: -mode.relaxation_time)
        return [mode for mode in modes if mode.distance > _SHORTEST_TRUE_MODE] or modes[-1:]

    @cached_property
    def relaxation_time(self) -> float:
        """The time in which the slowest departure from the steady state shrinks by a factor e."""
        return self.slowest_modes()[0].relaxation_time

    def rounding_rate(self, probability: Array) -> float:
        """The rate at which rounding errors move probability: each hop is slightly wrong."""
        hops = np.abs(probability.ravel() * self.rates.diagonal()).sum()
        return float(np.finfo(float).eps * hops)

    def advance(self, start: Array, times: Array, steps: int) -> Iterator[Array]:
        """The probability of each cell at each of the increasing `times`, from `start` at t = 0.

        Time is cut into stretches, each of which ends at one of `times` and takes `steps` equal
        steps. Fast changes have died away by a late time, so a long stretch needs no more steps.
        """
        from scipy.interpolate import CubicSpline

        now, p = 0.0, start.ravel()
        if times[0] == 0:
            yield start
        while (ahead := times[times > now]).size:
            wanted = ahead[ahead <= _SHARED_STRETCH * ahead[0]]
            step, states = self._second_order_step((wanted[-1] - now) / steps), [p]
            for _ in range(steps):
                check_stop()
                states.append(step(states[-1]))
            path = np.array(states)
            weights = CubicSpline(np.linspace(0, 1, steps + 1), np.eye(steps + 1))
            for t in wanted:
                yield (weights((t - now) / (wanted[-1] - now)) @ path).reshape(start.shape)
            now, p = wanted[-1], states[-1]

    def _second_order_step(self, dt: float) -> Callable[[Array], Array]:
        """Two implicit stages that share one matrix, and damp what is faster than the step."""
        gamma = 1 - math.sqrt(0.5)
        stage = self._implicit_step(gamma * dt)

        def step(p: Array) -> Array:
            p = stage(p + (1 - gamma) / gamma * (stage(p) - p))
            return p / p.sum()  # which only undoes rounding

        return step
