"""The `Coefficients` of added torques: their symmetries, where they put the grains, and a table.

A user's code may be slow, so it is sampled once, on a grid in J, cos β and μ that is refined until
it agrees with the torques at points between its nodes.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from ...errors import PhysicsError, TooExpensiveError
from ...problem import Problem
from ..toolkit import (
    Array,
    Averages,
    Extent,
    Sampler,
    check_stop,
    find_extent,
    probing,
    try_instead,
)
from .axis_basis import Variable
from .coefficients import Coefficients, gas_and_field
from .interpolation import Cosines, Radii

# What each coefficient is multiplied by when Jz changes sign, and when the axis does.
_MIRRORED = probing.reflection_signs(Coefficients._fields, "z")
_FLIPPED = probing.reflection_signs(Coefficients._fields, "p")
# The coefficients that vanish along the field. The table holds them divided by sin β.
_ODD_IN_PERP = probing.reflection_signs(Coefficients._fields, "perp") < 0

# These limit the cost of a rough torque. The count for J multiplies the usual number of nodes.
_MOST_NODES = {"J": 2, "cos": 23, "mu": 35, "psi": 35, "phi": 35}
_MOST_EVALUATIONS, _MOST_EVALUATIONS_IN_A_LOOP = 6e6, 1e5
# The largest reach, in widths of the edge of f, that the basis can cover: that of Pinwheel(12).
_THINNEST_SHELL = 24
# At these small steps in μ, a kink gives a misfit of about 1e-4, and a smooth curve of 1e-8.
_KINK_STEP, _KINK_MISFIT = 1e-4, 3e-6


class TorqueTable:
    """The added torques of a problem. It raises `PhysicsError` if they are bad physics.

    Attributes
    ----------
    even
        Whether f is even in Jz.
    variable
        The function of μ in which f is smooth.
    extent
        Where the grains are, for the θ that takes them furthest.
    """

    def __init__(self, problem: Problem, tol: float, epsilon: float) -> None:
        self._problem, self._sampler = problem, Sampler(problem)
        self._aim = tol * probing.SHARE_OF_TOL
        self._counts = {"J": 1, "cos": 3, "mu": 3, "psi": 3, "phi": 1}
        self.even: bool = True
        self.variable: Variable = "mu_squared"
        self._probe(probing.THERMAL_REACH)
        self.extent = self._extent(epsilon)
        if max(np.divide(*self.extent)) > _THINNEST_SHELL:
            raise TooExpensiveError(
                f"With {self._sampler}, J lies on too thin a shell for rigid-fokker-planck. "
                f"Only the adiabatic model is left. {try_instead('master-equation', problem)}"
            )
        self._probe(self.extent.reach)

    def averaged(self, J: Any, cos: Any, mu: Any, finite: bool = True, **counts: int) -> Array:
        """The `Coefficients` from the torques themselves, along a first axis.

        `J`, `cos` = cos β and `mu` broadcast.
        """
        counts = self._counts | counts
        points = np.array(np.broadcast_arrays(J, cos, mu))
        values, chunks = [], 1 + points[0].size * counts["psi"] // probing.CHUNK
        for J, cos, mu in np.array_split(points.reshape(3, -1), chunks, axis=1):
            check_stop()
            sin, sin2 = np.sqrt(1 - cos**2), 1 - mu**2
            turns = counts["psi"], counts["phi"]
            axis, A, B = self._sampler.precession(J * sin, J * cos, mu, turns, finite=finite)
            p = axis - (mu * np.array([sin, 0 * sin, cos]))[..., None]
            Bp = np.einsum("ij...,j...->i...", B, p) / sin2[:, None]
            terms = Coefficients(
                A[0], A[2], (A * p).sum(axis=0) / sin2[:, None],
                B[0, 0], B[1, 1], B[2, 2], (Bp * p).sum(axis=0),
                B[0, 2], Bp[0], Bp[2],
            )  # fmt: skip
            values.append(np.mean(terms, axis=-1))
        return np.hstack(values).reshape(-1, *points.shape[1:])

    def even_part(self, J: float, cos: float, mu: float) -> Array:
        """The `Coefficients` at one point, without whatever is odd in Jz or in the axis."""
        values = self.averaged(J, [cos, -cos, cos, -cos], [mu, mu, -mu, -mu])
        signs = np.hstack([np.ones_like(_MIRRORED), _MIRRORED, _FLIPPED, _MIRRORED * _FLIPPED])
        return (values * signs).mean(axis=1)

    def _total(self, J: Array, cos: Array, mu: Any, finite: bool, **counts: int) -> Coefficients:
        paper = gas_and_field(self._problem, J, np.sqrt(1 - cos**2), cos, mu, 1 - mu**2)
        return Coefficients(*map(np.add, paper, self.averaged(J, cos, mu, finite, **counts)))

    def _extent(self, epsilon: float) -> Extent:
        def at_fixed_theta(mu: float, J_perp: Array, J_z: Array) -> tuple[Array, ...]:
            J = np.hypot(J_perp, J_z)
            c = self._total(J, J_z / J, mu, finite=False)
            return c.A_perp, c.A_z, c.B_perp, c.B_phi, c.B_z, c.B_perp_z

        mus = [0.01, 0.7, 0.9999]
        mus += [-mu for mu in mus if self.variable == "mu"]
        try:
            if epsilon > 0:
                name = str(self._sampler)
                extents = [find_extent(partial(at_fixed_theta, mu), self.even, name) for mu in mus]
                return Extent(*map(tuple, np.max(extents, axis=0).tolist()))
        except PhysicsError:  # unless relaxation keeps θ away from where J would run away
            if epsilon == math.inf:
                raise
        return Averages(self._problem, 1e-3).extent

    def _probe(self, reach: tuple[float, float]) -> None:
        """Scatter points over `reach`. With them, resolve ψ and φ, and find the symmetries."""
        self._sampler.check_diffusion(reach)
        J_perp, J_z, mu = probing.scattered_points(reach, 32 if self._sampler.vectorised else 12)
        J = np.hypot(J_perp, J_z)
        self._points = J, cos, mu = J, J_z / J, mu
        self._misfit = partial(probing.misfit, total=self._total(J, cos, mu, True, psi=7))

        def change(angle: str) -> float:
            more = self.averaged(J, cos, mu, True, **{angle: self._counts[angle] + 2})
            return self._misfit(more - self.averaged(J, cos, mu))

        self._angles_error = self._refine(("psi", "phi"), change, points=2000)
        values = self.averaged(J, cos, mu)
        negligible = self._aim / 100 + 1e-10 + 4 * self._angles_error
        self.even &= self._misfit(values - _MIRRORED * self.averaged(J, -cos, mu)) < negligible
        if self._misfit(values - _FLIPPED * self.averaged(J, cos, -mu)) >= negligible:
            self.variable = "mu"
        elif self.variable == "mu_squared" and self._has_kink_at_zero():
            self.variable = "abs_mu"

    def _has_kink_at_zero(self) -> bool:
        """Near μ = 0, a smooth coefficient is constant if it is even, and linear if it is odd."""
        J, cos, _ = self._points
        near, twice_as_far = (self.averaged(J, cos, n * _KINK_STEP) for n in (1, 2))
        if_smooth = near * np.where(_FLIPPED > 0, 1, 2)
        return self._misfit(twice_as_far - if_smooth) > _KINK_MISFIT

    def _refine(self, names: tuple[str, ...], misfit: Callable[[str], float], points: int) -> float:
        """Raise the counts `names`, for a table of so many `points`. Gives the error left."""

        def raised(name: str) -> int | None:
            count = self._counts[name]
            more = 2 * count if name == "J" else count + 2 * math.ceil(count / 4)
            most = _MOST_EVALUATIONS if self._sampler.vectorised else _MOST_EVALUATIONS_IN_A_LOOP
            affordable = points * math.prod(self._counts.values()) <= most
            return more if affordable and more <= _MOST_NODES[name] else None

        # The misfit in one coordinate hardly depends on the counts of the others.
        known = cache(lambda name, count: misfit(name))

        def misfits() -> dict[str, float]:
            return {name: known(name, self._counts[name]) for name in names}

        return 2 * probing.refine(self._counts, misfits, raised, self._aim)

    def tabulate(self, scale: float, largest: float, step: float) -> float:
        """Set `radii`, `cosines` and the table. Gives what it may add to the error of R."""

        def axes() -> dict[str, Any]:
            return {
                "J": Radii(scale, largest, step / self._counts["J"]),
                "cos": Cosines(self._counts["cos"], not self.even),
                "mu": Cosines(self._counts["mu"], self.variable == "mu"),
            }

        J, cos, mu = self._points
        cos, mu = abs(cos) if self.even else cos, mu if self.variable == "mu" else abs(mu)
        points = {"J": J, "cos": cos, "mu": mu}

        def interpolation_misfit(name: str) -> float:
            axis = axes()[name]
            lines = self._entries(**{k: x[:, None] for k, x in points.items()} | {name: axis.nodes})
            between = (lines * axis.weights(points[name])).sum(axis=-1)
            return self._misfit((between - self._entries(**points)) * _sine_factors(cos))

        copies = len(axes()["J"].nodes) * (2 - self.even) * (1 + (self.variable == "mu"))
        error = self._refine(("J", "cos", "mu"), interpolation_misfit, points=2 * copies)
        self.radii, cosines, self._mu = axes().values()
        table = self._entries(*np.ix_(self.radii.nodes, cosines.nodes, self._mu.nodes))
        # Itô's rule multiplies the coefficients by up to three more powers of cos β.
        self.cosines = Cosines(self._counts["cos"] + 3, not self.even)
        self._table = cosines.weights(self.cosines.nodes) @ table
        return error + self._angles_error

    def _entries(self, J: Array, cos: Array, mu: Array) -> Array:
        # The grid runs on past the last grain, to where a torque need make no sense.
        values = self.averaged(J, cos, mu, finite=False)
        bad = ~np.isfinite(values).all(axis=0)
        if bad.any():
            bad_J, bad_cos, bad_mu = (x[bad] for x in np.broadcast_arrays(J, cos, mu))
            across, along = self.extent.reach
            edge = 0.95 / np.sqrt((1 - bad_cos**2) / across**2 + (bad_cos / along) ** 2)
            self.averaged(np.minimum(bad_J, edge), bad_cos, bad_mu)  # which raises if it matters
            values[:, bad] = 0
        return values / _sine_factors(np.broadcast_to(cos, bad.shape))

    def at(self, some: slice, mu: Array) -> Array:
        """The `Coefficients` at `some` of `cosines` and a row of μ for each J: [·, cos β, J, μ]."""
        values = self._table[:, :, some] @ self._mu.weights(mu).swapaxes(1, 2)
        return values.swapaxes(1, 2) * _sine_factors(self.cosines.nodes[some])[..., None, None]


def _sine_factors(cos: Array) -> Array:
    return np.where(_ODD_IN_PERP.reshape(-1, *[1] * cos.ndim), np.sqrt(1 - cos**2), 1)
