"""Basis functions of μ = cos θ, which follow the peak of f however sharp it is.

At each J they are polynomials, orthonormal under a weight close to exp(κμ²). With κ = ξ² that is
f_int (3-3), so the first function alone is the adiabatic model, and the rest correct it.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from ..toolkit import Array, gauss_legendre, orthonormal_polynomials

#: What the polynomials are in: μ² if f is smooth and even, |μ| if it has a kink at 0, or else μ.
Variable = Literal["mu_squared", "abs_mu", "mu"]


class Concentration(NamedTuple):
    """κ(J): the drift towards |μ| = 1 over the diffusion. Barnett relaxation adds to both."""

    drift: float
    diffusion: float
    barnett_drift: float
    barnett_diffusion: float

    def __call__(self, J: Array) -> tuple[Array, Array, Array]:
        """κ and its first two derivatives."""
        J2 = J * J
        denominator = self.diffusion + self.barnett_diffusion * J2
        ratio = (self.drift + self.barnett_drift * J2) / denominator
        cross = self.barnett_drift * self.diffusion - self.drift * self.barnett_diffusion
        slope = cross / denominator**2
        curvature = -2 * slope * self.barnett_diffusion / denominator
        first, second = ratio + J2 * slope, 2 * slope + J2 * curvature  # with respect to J²
        return J2 * ratio, 2 * J * first, 2 * first + 4 * J2 * second


class AxisBasis(NamedTuple):
    """A choice of functions of μ. Called with a row of J, it gives their `AxisFunctions`."""

    concentration: Concentration
    order: int
    variable: Variable
    tail_power: float

    def __call__(self, J: Array, extra_nodes: int = 0) -> "AxisFunctions":
        kappa = self.concentration(J)[0]
        return AxisFunctions(kappa, self.order, self.variable, self.tail_power, extra_nodes)


def _tail_depth(order: int, tail_power: float) -> float:
    """The |κ|y beyond which even the highest polynomial, times the weight, is negligible.

    This and `_nodes_needed` are empirical: ``rigid_bounds`` in honesty.py checks them.
    """
    e_folds, power_left = 22 + 2.5 * order, max(tail_power - 2 * order - 1, 1e-3)
    return tail_power * math.expm1(min(e_folds / power_left, 100))


def _nodes_needed(order: int, log_range: float) -> int:
    """How many nodes integrate products of the polynomials, over so many e-folds of distance."""
    return order + 6 + round((4 + order / 2) * log_range)


class AxisFunctions:
    """`order` functions q for each κ in a row. Arrays are indexed [κ, function, node].

    The weight is (1 + |κ|y/n)⁻ⁿ, where n is `tail_power` and y is the distance in μ² from the peak.
    A grain that has just been spun up has had no time to settle, so a cold grain's f has a heavy
    tail. The method is unstable under a weight that lacks such a tail.
    """

    def __init__(
        self, kappa: Array, order: int, variable: Variable, tail_power: float, extra_nodes: int = 0
    ) -> None:
        kappa = kappa[:, None]
        oblate, sharp = kappa > 0, np.abs(kappa)
        # The nodes cover all of the tail that matters, evenly in log x.
        depth = _tail_depth(order, tail_power)
        covered = depth / np.maximum(sharp, depth)
        span = np.where(oblate, covered / (1 + np.sqrt(1 - covered)), np.sqrt(covered))
        peak = np.where(oblate, 3 / (1 + sharp), 1.5 / np.sqrt(1 + sharp))
        top = np.log1p(span / peak)
        nodes, weights = gauss_legendre(_nodes_needed(order, top.max()) + extra_nodes)
        # x is the distance from the peak, which avoids rounding. The last node is for `edge`.
        x = peak * np.expm1(top * np.append(nodes + 1, 0) / 2)
        weights = (x + peak) * top * np.append(weights, 0) / 2
        x[:, -1:] = span * oblate
        self.mu = mu = np.where(oblate, 1 - x, x)
        self.sin2 = np.where(oblate, x * (2 - x), 1 - x * x)
        y = np.where(oblate, -self.sin2, x * x)  # μ² less its value at the peak
        density = np.exp(-tail_power * np.log1p(-kappa * y / tail_power))
        density /= (density * weights).sum(axis=1, keepdims=True)
        weights *= density
        t = y if variable == "mu_squared" else np.where(oblate, -x, x)
        if variable == "mu":
            self.mu = t = np.hstack([-mu, mu])
            self.sin2, y, weights = (np.tile(z, 2) for z in (self.sin2, y, weights / 2))

        p, _ = orthonormal_polynomials(t, weights, order)
        if variable == "mu_squared":
            p[2] = 2 * p[1] + 4 * mu**2 * p[2]
            p[1] *= 2 * mu
        #: The functions, and their first two derivatives in μ.
        self.q, self.dq, self.d2q = p.swapaxes(1, 2)
        #: Weight × q, indexed [κ, node, function]: ``values @ terms`` integrates each term of f.
        self.terms = (p[0] * weights).transpose(1, 2, 0)
        #: Each term of f at μ = 0, where a polynomial in |μ| has a delta function for a curvature.
        self.edge = self.q[..., -1] * density[:, -1:] * (mu[:, -1:] == 0) * (variable == "abs_mu")
        self._slope = (y / (1 - kappa * y / tail_power))[:, None]  # ∂(ln weight)/∂κ
        self._tail_power = tail_power

    def kappa_derivatives(self) -> tuple[Array, Array]:
        """The matrices that turn q into ∂q/∂κ and ∂²q/∂κ². They keep the q orthonormal."""
        eye = np.eye(self.q.shape[1])
        lower = eye / 2 - np.tri(len(eye))
        slope = self._slope - self._slope @ self.terms[..., :1]
        curvature = slope**2 + self._slope**2 / self._tail_power
        curvature -= curvature @ self.terms[..., :1]
        M = (self.q * slope) @ self.terms
        first = lower * M
        change = first @ M
        change = change + change.swapaxes(1, 2) + (self.q * curvature) @ self.terms
        return first, lower * change + first @ first
