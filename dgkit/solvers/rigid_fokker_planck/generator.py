"""The generator L of (3-1), as matrices between the functions of μ.

For φ = g(J⊥, Jz) q(μ; J), Lφ is a sum of derivatives of g, and each has a matrix ∫ (term of f) … dμ
for a factor. The q depend on J alone, so the matrices are worked out on a small polar grid.
The constants that choose the basis are empirical: ``rigid_bounds`` in tests/benchmarks/honesty.py
checks them at random problems.
"""

import math

import numpy as np

from ... import model
from ...problem import Problem
from ..toolkit import Array, check_stop, paper_scales, shape_of
from .axis_basis import AxisBasis, AxisFunctions, Concentration, Variable
from .coefficients import Coefficients, gas_and_field
from .interpolation import Cosines, Radii
from .torque_table import TorqueTable

#: The orders of each derivative of g, in J⊥ and in Jz.
DERIVATIVES = ((0, 0), (1, 0), (2, 0), (0, 1), (1, 1), (0, 2))
_LEAST_EPSILON = 1e-20  # which no measure can tell from 0
_REACH_IN_WIDTHS = 6.4  # of the basis's Gaussian
_COLD_BELOW = 30  # the diffusion of the axis over that of J
_SHARP_ABOVE = 3  # κ at a typical J
_GAUSSIAN_TAIL = 1e12  # a power so high that the weight is exp(κμ²)
# The polar grid has this step in asinh J if it may add this error, which goes as about step⁸.
_COARSEST_STEP, _LARGEST_TABLE_ERROR, _LEAST_TABLE_ERROR = 0.11, 1e-7, 1e-9
_TABLE_REACH = 12  # in widths of f, which is beyond the last node of any basis
_TYPICAL_SPIN, _TYPICAL_MU = 3, 0.8  # where κ is estimated: J in widths of f, and cos θ


class Generator:
    """One problem's equation, and the scales from which its basis is chosen."""

    def __init__(self, problem: Problem, epsilon: float, tol: float) -> None:
        self.problem, sizes = problem, paper_scales(problem)
        excess, T = sizes.shape.h - 1, problem.temperature_ratio
        epsilon = epsilon if excess else math.inf  # a sphere has no axis to relax to
        #: Whether θ follows f_int exactly, so that one function of μ is all there is.
        self.adiabatic = epsilon == 0
        #: Barnett relaxation moves θ at −barnett_rate × J² sin θ cos θ, and diffuses the axis.
        self.barnett_rate = math.copysign(1 / max(epsilon, _LEAST_EPSILON), excess)
        self.barnett_diffusion = T * self.barnett_rate / excess if excess else 0.0

        self.torques = TorqueTable(problem, tol, epsilon) if problem.torques else None
        self.variable: Variable = self.torques.variable if self.torques else "mu_squared"
        self.even = self.torques.even if self.torques else True
        #: Those of the basis's Gaussian, which must cover the shell of a spun-up grain too.
        self.widths = sizes.widths
        if self.torques:
            across, along = self.torques.extent.reach
            self.widths = across / _REACH_IN_WIDTHS, along / _REACH_IN_WIDTHS
        widest = max(self.widths)

        kappa, diffusion_of_J = self._concentration()
        self.concentration = kappa
        J = np.geomspace(1e-7, 1, 100) * 10 * widest
        #: The J at which θ begins to settle.
        self.transition = J[np.abs(kappa(J)[0]) > 1].min(initial=J[-1])
        diffusion_of_axis = kappa.diffusion + kappa.barnett_diffusion * self.transition**2
        self._diffusion_ratio = max(diffusion_of_axis / diffusion_of_J, 1)
        is_cold = self._diffusion_ratio < _COLD_BELOW
        #: Whether θ settles abruptly as J grows, which is the hardest case.
        self.settles_abruptly = is_cold and self.barnett_rate * widest**4 > 2 * diffusion_of_axis
        #: Whether θ has a sharp peak with a heavy tail, as a cold disc has in a strong field.
        self.heavy_tailed = is_cold and kappa(np.array(widest))[0] > _SHARP_ABOVE

        #: What the polar grid may add to the error, which no higher order would show.
        self.table_error = min(max(tol / 10, _LEAST_TABLE_ERROR), _LARGEST_TABLE_ERROR)
        step = _COARSEST_STEP * (self.table_error / _LARGEST_TABLE_ERROR) ** (1 / 8)
        grid = min(self.transition, *self.widths), _TABLE_REACH * math.hypot(*self.widths), step
        if self.torques:
            self.table_error += self.torques.tabulate(*grid)
            self.radii, self.cosines = self.torques.radii, self.torques.cosines
        else:  # the paper's coefficients are quadratic in cos β
            self.radii, self.cosines = Radii(*grid), Cosines(3, False)

    def _concentration(self) -> tuple[Concentration, float]:
        """κ, from the slope in μ that would stop all flow at a typical J; and J's own diffusion."""
        size, mu = math.hypot(*self.widths), _TYPICAL_MU
        J, sin, cos = _TYPICAL_SPIN * size, self.widths[0] / size, self.widths[1] / size
        sin2, gamma = 1 - mu**2, shape_of(self.problem.axis_ratio).gamma
        values: Array = np.array(gas_and_field(self.problem, J, sin, cos, mu, sin2))
        diffusion_of_J = (1 + self.problem.temperature_ratio) * (1 - gamma)
        if self.torques:
            added = self.torques.even_part(J, cos, mu)
            values = values + added
            diffusion_of_J += max(Coefficients(*added).B_z, 0)
        c = Coefficients(*values)
        # A kick to J also moves μ. Take out that part of the drift and the diffusion along p.
        coupling = np.array([c.B_perp_p, c.B_z_p])
        regression = np.linalg.solve([[c.B_perp, c.B_perp_z], [c.B_perp_z, c.B_z]], coupling)
        drift = (c.A_p - regression @ [c.A_perp, c.A_z]) / (J * mu)
        diffusion = c.B_p - sin2 * regression @ coupling
        kappa = Concentration(drift, diffusion, self.barnett_rate, 2 * self.barnett_diffusion)
        return kappa, diffusion_of_J

    def axis_basis(self, order: int) -> AxisBasis:
        """The functions of μ. Their tail is light if the axis diffuses much faster than J does."""
        degree = order / 2 if self.variable == "mu" else order
        power_if_cold = _highest_stable_tail_power(degree, self.settles_abruptly)
        power = math.inf if self.adiabatic else self._diffusion_ratio * power_if_cold
        return AxisBasis(self.concentration, order, self.variable, min(power, _GAUSSIAN_TAIL))

    def table(self, axis_basis: AxisBasis) -> tuple[Array, Array]:
        """The matrices, indexed [cos β, J, derivative, q, term of f], and each term's q_X.

        They are multiplied by `smoothing`, which leaves them fit to interpolate.
        """
        of_mu = axis_basis(self.radii.nodes, 4 if self.torques else 0)
        matrices = np.empty(
            (len(self.cosines.nodes), len(of_mu.q), len(DERIVATIVES), *[axis_basis.order] * 2)
        )
        for start in range(0, len(matrices), 3):  # a few at a time, which bounds the memory
            check_stop()
            matrices[start : start + 3] = self._matrices(of_mu, slice(start, start + 3))
        return matrices, (model.G(of_mu.mu[:, None] ** 2) @ of_mu.terms)[:, 0]

    def _matrices(self, of_mu: AxisFunctions, some: slice) -> Array:
        J, cos = self.radii.nodes[:, None, None], self.cosines.nodes[some, None, None, None]
        sin, mu, sin2 = np.sqrt(1 - cos**2), of_mu.mu[:, None], of_mu.sin2[:, None]
        c = gas_and_field(self.problem, J, sin, cos, mu, sin2)
        if self.torques:
            c = Coefficients(*map(np.add, c, self.torques.at(some, of_mu.mu)[..., None, :]))

        # Itô's rule, with ∇μ = p/J and ∇∇μ = −(Ĵp + pĴ + μ(1 − ĴĴ))/J².
        across = c.B_phi + cos**2 * c.B_perp + sin**2 * c.B_z - 2 * sin * cos * c.B_perp_z
        drift = sin2 * (c.A_p / J - (sin * c.B_perp_p + cos * c.B_z_p) / J**2)
        barnett = self.barnett_rate * J**2 * sin2 - 2 * self.barnett_diffusion
        drift = drift + mu * (barnett - across / (2 * J**2))
        diffusion = sin2 * (c.B_p / (2 * J**2) + self.barnett_diffusion)
        # The factor of each derivative of g, with x for J⊥ and z for Jz.
        xx, zz, xz, x, z, no_derivative = (
            values @ of_mu.terms
            for values in (
                of_mu.q * c.B_perp / 2,
                of_mu.q * c.B_z / 2,
                of_mu.q * c.B_perp_z,
                of_mu.q * (c.A_perp + c.B_phi / (2 * J * sin)) + of_mu.dq * (c.B_perp_p * sin2 / J),
                of_mu.q * c.A_z + of_mu.dq * (c.B_z_p * sin2 / J),
                of_mu.dq * drift + of_mu.d2q * diffusion,
            )
        )
        no_derivative += (diffusion * of_mu.dq)[..., -1:] * of_mu.edge[:, None]

        # The q change with J, so the chain rule brings in ∂q/∂J = first q and ∂²q/∂J² = second q.
        (_, slope, curvature), (first, second) = self.concentration(J), of_mu.kappa_derivatives()
        first, second = slope * first, curvature * first + slope**2 * second
        outwards = sin * x + cos * z + (cos**2 * xx + sin**2 * zz - sin * cos * xz) / J
        no_derivative += first @ outwards + second @ (sin**2 * xx + cos**2 * zz + sin * cos * xz)
        x += first @ (2 * sin * xx + cos * xz)
        z += first @ (2 * cos * zz + sin * xz)

        matrices = np.stack([no_derivative, x, xx, z, xz, zz], axis=2)
        matrices *= smoothing(J[:, 0, 0], sin[..., 0, 0]).transpose(1, 2, 0)[..., None, None]
        return matrices


def _highest_stable_tail_power(degree: float, settles_abruptly: bool) -> float:
    """For a cold grain. Under a lighter tail than this empirical limit, the method is unstable."""
    return 3.3 + degree / 4 if settles_abruptly else 2 + 0.6 * degree


def smoothing(J: Array, sin: Array) -> Array:
    """For each of `DERIVATIVES`, the factor that makes its matrix smooth at J = 0 and β = 0."""
    return np.array(np.broadcast_arrays(J**2, J * sin, 1, J, 1 / sin, 1))
