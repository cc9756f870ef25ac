"""The drift and diffusion of J in the adiabatic model, with any added torques.

The torques are averaged over the precession ψ, the Larmor angle φ and f_int (3-9). That takes a
hundred or so evaluations for each J, so the result is fitted once, by Chebyshev series in
asinh(J) and cos β, and solvers read the fit.
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from ....model import Coefficients
from ....problem import Problem
from ..quadrature import Array, internal_grid
from ..scaling import paper_coefficients, paper_scales, xi_squared_at
from ..threads import check_stop
from . import probing
from .extent import Extent, find_extent
from .sampling import Sampler

_MIRRORED = probing.reflection_signs(Coefficients._fields, "z")
# The rows of the coefficients that are drifts, that are odd in Jz, and that vanish at J⊥ = 0.
_DRIFTS, _ODD_IN_Z, _ODD_IN_PERP = [0, 1], [1, 5], [0, 5]
# These limit the cost of a rough torque, which no average or series can match.
_MOST_EVALUATIONS, _MOST_EVALUATIONS_IN_A_LOOP, _MOST_TERMS = 2e7, 1.5e5, 4000
# The limits on the scale of the series: in J_th, and as a share of the width of f. Like the first
# number of terms, they affect only the speed, because every fit is tested against the torques.
_LARGEST_SCALE, _SMALLEST_SCALE = 2, 1e-3


class Averages:
    """Call it as ``averages(J_perp, J_z)`` for the total `Coefficients`, anywhere in `extent`.

    It raises `PhysicsError` for a torque that is malformed or leaves no steady state.

    Attributes
    ----------
    extent
        Where the grains are to be found. It covers at least the J⊥ and |Jz| of `reach`.
    even
        Whether the torques are the same when reflected in the plane across the field.
    error
        An estimate of what the averaging and the fit may add to the error of R, Q_J or Q_X.
        It is well below `tol`, unless a torque has a kink or a jump.
    """

    def __init__(
        self, problem: Problem, tol: float = 1e-6, reach: tuple[float, float] = (0, 0)
    ) -> None:
        self.problem, self._sampler = problem, Sampler(problem)
        self._aim = tol * probing.SHARE_OF_TOL
        # How many values an average takes of ψ, of φ, of μ = |cos θ| and of the sign of cos θ.
        self._counts = {"psi": 3, "phi": 1, "mu": 18, "signs": 1}
        self.even = True

        self._resolve_angles(probing.THERMAL_REACH)
        steady = find_extent(self._rough, self.even, str(self._sampler))
        covered = max(steady.reach[0], reach[0]), max(steady.reach[1], reach[1])
        self.extent = Extent(covered, steady.widths)
        self.error = self._resolve_angles(covered)

        # The series are in asinh(J/scale). σ changes around that J, as does any average over θ.
        scale = min(paper_scales(problem).transition or math.inf, _LARGEST_SCALE)
        self._scale = max(scale, _SMALLEST_SCALE * min(self.extent.widths))
        self._top = math.asinh(math.hypot(*covered) / self._scale)
        self.error += self._fit()

    def __call__(self, J_perp: Any, J_z: Any) -> Coefficients:
        J_perp, J_z = np.broadcast_arrays(J_perp, J_z)
        flat = np.array([J_perp.ravel(), J_z.ravel()], float)
        pieces = np.array_split(flat, 1 + flat.shape[1] // 1000, axis=1)  # to stay in the cache
        added = np.hstack([self._fitted(*piece) for piece in pieces])
        total = added + paper_coefficients(self.problem, *flat)
        return Coefficients(*total.reshape(6, *J_z.shape))

    def misfit(self, J_perp: Array, J_z: Array, found: Coefficients) -> float:
        """How far `found` is from the true total at a row of points, over the diffusion."""
        total = self._averaged(J_perp, J_z) + paper_coefficients(self.problem, J_perp, J_z)
        return probing.misfit(total - np.array(found), Coefficients(*total))

    def _affordable(self, evaluations: int) -> bool:
        most = _MOST_EVALUATIONS if self._sampler.vectorised else _MOST_EVALUATIONS_IN_A_LOOP
        return evaluations <= most

    def _averaged(self, J_perp: Array, J_z: Array, finite: bool = True, **counts: int) -> Array:
        """The added torques' `Coefficients` at a row of points, from the torques themselves."""
        counts = self._counts | counts
        mu, weights = internal_grid(xi_squared_at(self.problem, J_perp**2 + J_z**2), counts["mu"])
        if counts["signs"] == 2:
            mu, weights = np.hstack([mu, -mu]), np.tile(weights / 2, 2)
        weights = weights.repeat(counts["psi"], axis=1) / counts["psi"]
        values, turns = np.empty((6, len(mu))), (counts["psi"], counts["phi"])
        step = max(1, probing.CHUNK // weights.shape[1])
        for start in range(0, len(mu), step):
            check_stop()
            n = slice(start, start + step)
            where = J_perp[n, None], J_z[n, None], mu[n]
            _, A, B = self._sampler.precession(*where, turns, finite=finite)
            for row, term in enumerate((A[0], A[2], B[0, 0], B[1, 1], B[2, 2], B[0, 2])):
                values[row, n] = np.einsum("ij,ij->i", term.reshape(len(term), -1), weights[n])
        return values

    def _rough(self, J_perp: Array, J_z: Array) -> Coefficients:
        """The total coefficients from few angles, which is enough to find the extent."""
        psi, phi = min(self._counts["psi"], 7), min(self._counts["phi"], 7)
        added = self._averaged(J_perp, J_z, finite=False, psi=psi, phi=phi, mu=6)
        return Coefficients(*added + paper_coefficients(self.problem, J_perp, J_z))

    def _resolve_angles(self, reach: tuple[float, float]) -> float:
        """Take more of each angle until the averages settle, and test for `even`.

        The result is the error that is left.
        """
        self._sampler.check_diffusion(reach)
        J_perp, J_z, _ = probing.scattered_points(reach, 8)
        counts, with_mirror_images = self._counts, (np.tile(J_perp, 2), np.append(J_z, -J_z))
        values, mirrored = np.hsplit(self._averaged(*with_mirror_images), 2)
        total = Coefficients(*values + paper_coefficients(self.problem, J_perp, J_z))

        def change(**more: int) -> float:
            return probing.misfit(self._averaged(J_perp, J_z, True, **more) - values, total)

        def doubled(name: str) -> int:
            return {"mu": 2 * counts["mu"], "signs": 2}.get(name, 2 * counts[name] + 1)

        def changes() -> dict[str, float]:
            values[:], mirrored[:] = np.hsplit(self._averaged(*with_mirror_images), 2)
            return {name: change(**{name: doubled(name)}) for name in counts}

        def raised(name: str) -> int | None:
            for_each_J = math.prod((counts | {name: doubled(name)}).values())
            return doubled(name) if self._affordable(1000 * for_each_J) else None  # about a fit

        # Most torques pass this one quick test. A few more steps can alias a harmonic that the
        # present steps get right, so after a failure it is doubling that decides.
        error = change(psi=counts["psi"] + 2, phi=counts["phi"] + 1, mu=counts["mu"] + 3, signs=2)
        if error >= self._aim:
            error = probing.refine(counts, changes, raised, self._aim)
        self.even &= probing.misfit(values - _MIRRORED * mirrored, total) < self._aim + 4 * error
        return 2 * error

    def _fit(self) -> float:
        """Lengthen the series until it agrees with the torques at points that it has not seen.

        The result is the misfit that is left.
        """
        J_perp, J_z, _ = probing.scattered_points(self.extent.reach, 24)
        exact = self._averaged(J_perp, J_z)
        total = Coefficients(*exact + paper_coefficients(self.problem, J_perp, J_z))
        terms = [math.ceil(8 + 14 * self._top), 6]  # in J and in cos β: enough for most torques
        while True:
            self._series = self._interpolated(*terms)
            misfit = probing.misfit(exact - self._fitted(J_perp, J_z), total)
            next_cost = 2 * len(self._series) * math.prod([*terms, *self._counts.values()])
            too_costly = not self._affordable(next_cost) or math.prod(terms) > _MOST_TERMS
            if misfit < self._aim + self.error or too_costly:
                return misfit
            tails = np.abs(self._series[..., -2:, :]).max(), np.abs(self._series[..., -2:]).max()
            terms[int(np.argmax(tails))] *= 2

    def _interpolated(self, terms_in_J: int, terms_in_cos: int) -> Array:
        """The Chebyshev series, indexed [hemisphere, coefficient, degree in J, degree in cos β]."""
        x, y = chebyshev.chebpts1(terms_in_J), chebyshev.chebpts1(terms_in_cos)
        J, cos = self._scale * np.sinh(self._top * (x[:, None] + 1) / 2), (y + 1) / 2
        sin = np.sqrt(1 - cos**2)
        # Each hemisphere has a series of its own, so that a kink at Jz = 0 does no harm.
        hemispheres = [
            self._averaged((J * sin).ravel(), sign * (J * cos).ravel())
            for sign in ((1,) if self.even else (1, -1))
        ]
        values = np.reshape(hemispheres, (-1, 6, terms_in_J, terms_in_cos))
        values[:, _ODD_IN_PERP] /= sin
        values[:, _DRIFTS] /= np.hypot(1, J)
        in_J, in_cos = (np.linalg.inv(chebyshev.chebvander(t, len(t) - 1)) for t in (x, y))
        return in_J @ values @ in_cos.T

    def _fitted(self, J_perp: Array, J_z: Array) -> Array:
        """The added torques' `Coefficients` at a row of points, from the series."""
        J = np.hypot(J_perp, J_z)
        x = np.minimum(2 * np.arcsinh(J / self._scale) / self._top - 1, 1)
        hemispheres, _, terms_in_J, terms_in_cos = self._series.shape
        of_cos = chebyshev.chebvander(2 * np.abs(J_z) / J - 1, terms_in_cos - 1).T
        series = self._series.swapaxes(2, 3).reshape(-1, terms_in_J)
        summed_in_J = series @ chebyshev.chebvander(x, terms_in_J - 1).T
        summed_in_J = summed_in_J.reshape(hemispheres, 6, terms_in_cos, -1)
        each_hemisphere = np.einsum("hcjn,jn->hcn", summed_in_J, of_cos)
        values = np.where(J_z < 0, each_hemisphere[-1], each_hemisphere[0])
        if self.even:
            values[_ODD_IN_Z] *= np.sign(J_z)
        values[_ODD_IN_PERP] *= J_perp / J
        values[_DRIFTS] *= np.hypot(1, J)
        return values
