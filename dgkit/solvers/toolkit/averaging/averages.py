"""The drift and diffusion of J in the adiabatic model, with any added torques.

The torques are averaged over the precession ψ, the Larmor angle φ and f_int (3-9). That takes a
hundred or so evaluations for each J, so the result is fitted once, by Chebyshev series in
asinh(J) and cos β, and solvers read the fit.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from .... import model
from ....model import Coefficients
from ....problem import Problem
from ..quadrature import Array, internal_grid
from ..scaling import paper_coefficients, shape_of
from ..threads import check_stop
from .extent import Extent, find_extent
from .sampling import Sampler

_CHUNK = 20_000  # evaluations at a time, which stay in the processor's cache


class _Counts(NamedTuple):
    """How many values of each angle an average takes."""

    psi: int
    phi: int
    mu: int
    #: 2 for both signs of cos θ, or 1 if the two ends of the axis are alike.
    ends: int


class Averages:
    """Call it as ``averages(J_perp, J_z)`` for the total `Coefficients`, anywhere in `extent`.

    `extent` holds the steady state, and at least the J⊥ and |Jz| of `reach`.
    It raises `PhysicsError` for a torque that is malformed or leaves no steady state.

    Attributes
    ----------
    extent
        Where the grains are to be found.
    even
        Whether the torques are the same when reflected in the plane across the field.
    error
        An estimate of what the averaging and the fit may add to the error of R, Q_J or Q_X.
        It is well below `tol`, unless a torque has a kink or a jump.
    """

    def __init__(
        self, problem: Problem, tol: float = 1e-6, reach: tuple[float, float] = (0, 0)
    ) -> None:
        self.problem, self._sampler, self._aim = problem, Sampler(problem), tol / 20
        self._budget = 2e7 if self._sampler.vectorised else 1.5e5  # evaluations
        self._sampler.check_diffusion((3, 3))

        self._counts, self.even = _Counts(3, 1, 18, 1), True
        self._resolve_angles((3, 3))
        steady = find_extent(self._rough, self.even, str(self._sampler))
        covered = max(steady.reach[0], reach[0]), max(steady.reach[1], reach[1])
        self.extent = Extent(covered, steady.widths)
        self._sampler.check_diffusion(self.extent.reach)
        self.error = self._resolve_angles(self.extent.reach)

        # σ changes around this J, and so does any average over θ.
        h, T = shape_of(problem.axis_ratio).h, problem.temperature_ratio
        self._scale = min(math.sqrt(2 * T / abs(h - 1)), 2) if T and h != 1 else 2
        self._scale = max(self._scale, 1e-3 * min(self.extent.widths))
        self._top = math.asinh(math.hypot(*self.extent.reach) / self._scale)
        self._fit()

    def _direct(self, J_perp: Array, J_z: Array, counts: _Counts, finite: bool = True) -> Array:
        """The added torques' `Coefficients` at a row of points."""
        h, T = shape_of(self.problem.axis_ratio).h, self.problem.temperature_ratio
        mu, weights = internal_grid(model.xi_squared(J_perp**2 + J_z**2, h, T), counts.mu)
        mu = np.hstack([mu, -mu][: counts.ends])
        weights = np.tile(weights, counts.ends).repeat(counts.psi, axis=1) / (
            counts.ends * counts.psi
        )
        values = np.empty((6, len(mu)))
        step = max(1, _CHUNK // weights.shape[1])
        for start in range(0, len(mu), step):
            check_stop()
            n = slice(start, start + step)
            where = J_perp[n, None], J_z[n, None], mu[n]
            _, A, B = self._sampler.precession(*where, counts[:2], finite=finite)
            for row, term in enumerate((A[0], A[2], B[0, 0], B[1, 1], B[2, 2], B[0, 2])):
                values[row, n] = np.einsum("ij,ij->i", term.reshape(len(term), -1), weights[n])
        return values

    def _rough(self, J_perp: Array, J_z: Array) -> Coefficients:
        counts = _Counts(min(self._counts.psi, 7), min(self._counts.phi, 7), 6, self._counts.ends)
        added = self._direct(J_perp, J_z, counts, finite=False)
        return Coefficients(*added + paper_coefficients(self.problem, J_perp, J_z))

    def _distance(self, one: Array, other: Array, own: Array) -> float:
        """How much two sets of added coefficients differ, as a fraction of the total kicks."""
        total = Coefficients(*np.abs(one + own))
        perp, z = total.B_perp + 1e-4 * total.A_perp, total.B_z + 1e-4 * total.A_z
        sizes = np.array([perp, z, perp, perp, z, np.sqrt(perp * z)])
        return float((np.abs(one - other) / sizes).max(axis=0).mean())

    def _resolve_angles(self, reach: tuple[float, float]) -> float:
        """Take more of each angle until the averages settle. Gives what doubt is left."""
        J_perp, J_z = _scattered(reach, 8)
        own = paper_coefficients(self.problem, J_perp, J_z)

        def change(counts: _Counts) -> float:
            return self._distance(values, self._direct(J_perp, J_z, counts), own)

        while True:
            psi, phi, mu, _ = counts = self._counts
            values = self._direct(J_perp, J_z, counts)
            if (gap := change(_Counts(psi + 2, phi + 1, mu + 3, 2))) < self._aim:
                break
            more = {"psi": 2 * psi + 1, "phi": 2 * phi + 1, "mu": 2 * mu, "ends": 2}
            changes = {c: change(c) for c in (counts._replace(**{k: n}) for k, n in more.items())}
            best = max(changes, key=changes.__getitem__)
            # A few more steps can alias a harmonic that these get right, so doubling decides.
            gap = sum(changes.values())
            if gap < self._aim or 1000 * math.prod(best) > self._budget:
                break
            self._counts = best
        mirrored = self._direct(J_perp, -J_z, counts) * np.array([1, -1, 1, 1, 1, -1])[:, None]
        self.even &= self._distance(values, mirrored, own) < self._aim + 4 * gap
        return 2 * gap

    def _fit(self) -> None:
        """Lengthen the series until it agrees with the torques at points it has not seen."""
        J_perp, J_z = _scattered(self.extent.reach, 24)
        exact = self._direct(J_perp, J_z, self._counts)
        own = paper_coefficients(self.problem, J_perp, J_z)
        sizes = [math.ceil(8 + 14 * self._top), 6]
        while True:
            x, y = (chebyshev.chebpts1(n) for n in sizes)
            J, cos = self._scale * np.sinh(self._top * (x[:, None] + 1) / 2), (y + 1) / 2
            sin = np.sqrt(1 - cos**2)
            # Each hemisphere has a series of its own, so that a kink at Jz = 0 does no harm.
            sides = [
                self._direct((J * sin).ravel(), side * (J * cos).ravel(), self._counts)
                for side in ((1,) if self.even else (1, -1))
            ]
            values = np.reshape(sides, (-1, 6, *sizes))
            values[:, [0, 5]] /= sin  # these two vanish along the field
            values[:, :2] /= np.hypot(1, J)
            across, along = (np.linalg.inv(chebyshev.chebvander(t, len(t) - 1)) for t in (x, y))
            self._series = across @ values @ along.T

            gap = self._distance(exact, self._added(J_perp, J_z), own)
            cost = 2 * len(sides) * math.prod([*sizes, *self._counts])
            if gap < self._aim + self.error or cost > self._budget or math.prod(sizes) > 4000:
                self.error += gap
                return
            tails = np.abs(self._series[..., -2:, :]).max(), np.abs(self._series[..., -2:]).max()
            sizes[int(np.argmax(tails))] *= 2

    def _added(self, J_perp: Array, J_z: Array) -> Array:
        J = np.hypot(J_perp, J_z)
        x = np.minimum(2 * np.arcsinh(J / self._scale) / self._top - 1, 1)
        sides, _, radial, angular = self._series.shape
        along = chebyshev.chebvander(2 * np.abs(J_z) / J - 1, angular - 1).T
        series = self._series.swapaxes(2, 3).reshape(-1, radial)
        partial = series @ chebyshev.chebvander(x, radial - 1).T
        both = np.einsum("scjn,jn->scn", partial.reshape(sides, 6, angular, -1), along)
        values = np.where(J_z < 0, both[-1], both[0])
        if self.even:
            values[[1, 5]] *= np.sign(J_z)
        values[[0, 5]] *= J_perp / J
        values[:2] *= np.hypot(1, J)
        return values

    def misfit(self, J_perp: Array, J_z: Array, found: Coefficients) -> float:
        """How far `found` is from the torques themselves at a row of points, over the kicks."""
        own = paper_coefficients(self.problem, J_perp, J_z)
        return self._distance(self._direct(J_perp, J_z, self._counts), np.array(found) - own, own)

    def __call__(self, J_perp: Any, J_z: Any) -> Coefficients:
        J_perp, J_z = np.broadcast_arrays(J_perp, J_z)
        flat = np.array([J_perp.ravel(), J_z.ravel()], float)
        pieces = np.array_split(flat, 1 + flat.shape[1] // 1000, axis=1)
        added = np.hstack([self._added(*piece) for piece in pieces])
        total = added + paper_coefficients(self.problem, *flat)
        return Coefficients(*total.reshape(6, *J_z.shape))


def _scattered(reach: tuple[float, float], count: int) -> tuple[Array, Array]:
    """Points spread over the part of the (J⊥, Jz) plane where grains are, the same each time."""
    n = np.arange(count)
    size, beta = 0.85 * ((n + 0.5) / count) ** 1.5, np.pi * ((0.41 + 0.618034 * n) % 1)
    return reach[0] * size * np.sin(beta), reach[1] * size * np.cos(beta)
