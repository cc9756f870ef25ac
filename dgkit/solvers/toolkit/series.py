"""Series for the distribution of J, as the Galerkin method uses them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import validate
from ...problem import Problem
from .means import ThetaRule, axis_moments, thermal_rule
from .quadrature import Array, stretched_grid
from .threads import serial_blas

# The limits of `basis_scale`, as shares of the width of f, at the reference order. They are
# empirical, and affect only how soon a series converges: tests/benchmarks/run.py measures that.
_REFERENCE_ORDER, _SMALLEST_SCALE, _LARGEST_SCALE = 8, 0.1, 0.7


def orthonormal_polynomials(t: Array, weights: Array, order: int) -> tuple[Array, list[Any]]:
    """Polynomials that are orthonormal in a sum with `weights`, by Stieltjes' recurrence.

    The nodes `t` lie along the last axis, and the weights sum to 1. The first result is indexed
    [derivative (0 to 2), degree, ..., node]. The second has the (a, b, c) of each step of
    c pₙ₊₁ = (t − a) pₙ − b pₙ₋₁.
    """
    p, recurrence = np.zeros((3, order, *t.shape)), []
    p[0, 0], b = 1, np.zeros(1)
    for n in range(order - 1):
        a = (weights * t * p[0, n] ** 2).sum(axis=-1, keepdims=True)
        new = (t - a) * p[:, n] - b * p[:, n - 1]
        new[1] += p[0, n]
        new[2] += 2 * p[1, n]
        c = np.sqrt((weights * new[0] ** 2).sum(axis=-1, keepdims=True))
        p[:, n + 1] = new / c
        recurrence.append((a, b, c))
        b = c
    return p, recurrence


class Basis:
    """`order` functions along one axis of J, which is measured in Gaussian widths and called x.

    They are even polynomials in u = asinh(x/`scale`), orthonormal under a unit Gaussian. As u is
    linear below `scale` and logarithmic above, they resolve both small J and the Gaussian tail.
    `radial` adds the factor x of polar coordinates to the weight. With `odd`, every other
    polynomial is odd, and x takes both signs. There are `nodes` on each side, or 3 × order + 2.
    """

    def __init__(
        self, scale: float, order: int, radial: bool, odd: bool = False, nodes: int = 0
    ) -> None:
        # High polynomials reach far into the tail, so the grid must too.
        self.scale, self.extent, self._power = scale, 7 + order / 8, 1 if odd else 2
        self.x, weights = stretched_grid(scale, self.extent, nodes or 3 * order + 2)
        if odd:
            self.x, weights = np.append(-self.x, self.x), np.tile(weights, 2)
        weights = weights * np.exp(-(self.x**2) / 2) * (self.x if radial else 1)
        weights /= weights.sum()

        u = np.arcsinh(self.x / scale)
        t = u**self._power
        p, recurrence = orthonormal_polynomials(t, weights, order)
        self._recurrence = np.reshape(recurrence, (-1, 3))

        # The chain rule takes the derivatives from t to u, and then to x.
        dx_du = scale * np.cosh(u)
        d_du, d2_du2 = p[1:] if odd else (2 * u * p[1], 2 * p[1] + 4 * t * p[2])
        derivatives = np.array([p[0], d_du / dx_du, (d2_du2 - np.tanh(u) * d_du) / dx_du**2])
        #: weight × φ_n at each node: a sum against it integrates one term of f.
        self.weighted = weights * p[0]
        #: pairs[k] has a row (k-th derivative of φ_m) × weight × φ_n for each pair (m, n).
        self.pairs = (derivatives[:, :, None] * self.weighted).reshape(3, order**2, -1)

    def __call__(self, x: Array) -> Array:
        """The Gaussian times each polynomial, along a new last axis. Zero beyond the grid."""
        inside = np.abs(x) < self.extent
        x = np.where(inside, x, 0)
        t = np.arcsinh(x / self.scale) ** self._power
        p = [np.zeros_like(t), inside * np.exp(-(x**2) / 2)]
        for a, b, c in self._recurrence:
            p.append(((t - a) * p[-1] - b * p[-2]) / c)
        return np.stack(p[1:], axis=-1)


_cached_basis = lru_cache(maxsize=64)(Basis)


def basis(scale: float, order: int, radial: bool, odd: bool = False, nodes: int = 0) -> Basis:
    """A `Basis` with `scale` rounded to a power of 2, so that nearby problems share it."""
    return _cached_basis(2.0 ** round(math.log2(scale)), order, radial, odd, nodes)


def basis_scale(transition: float, width: float, order: int) -> float:
    """The J below which the grid of a `Basis` is linear, for an f whose narrower side is `width`.

    It follows the `transition`, the J at which θ settles. Cold grains have a kink or a cusp at
    J = 0, so a higher `order` looks closer at the origin.
    """
    closer = _REFERENCE_ORDER / order
    smallest, largest = _SMALLEST_SCALE * width * closer**4, _LARGEST_SCALE * width
    return min(max(transition * closer, smallest), largest)


@dataclass(frozen=True, eq=False)
class Distribution:
    """The distribution of J. Call it as ``f(J_perp, J_z)``, with numbers or arrays.

    It is the probability per unit d³J, so ∫ f 2πJ⊥ dJ⊥ dJz = 1 with Jz of both signs.
    `tol` bounds the error of R, Q_J and Q_X; point by point, f is less accurate than that.
    """

    #: Widths of a Gaussian at least as broad as f, across and along the field: for plot limits.
    widths: tuple[float, float]
    #: The functions of J⊥ and of Jz, each measured in its width, and the coefficients of f.
    _bases: tuple[Callable[[Array], Array], ...] = field(repr=False)
    _coefficients: Array = field(repr=False)

    def __call__(self, J_perp: ArrayLike, J_z: ArrayLike) -> Any:
        across = self._bases[0](validate.reals("J_perp", J_perp) / self.widths[0])
        along = self._bases[1](validate.reals("J_z", J_z) / self.widths[1])
        f = np.einsum("...n,...n", across @ self._coefficients, along)
        f /= (2 * math.pi) ** 1.5 * self.widths[0] ** 2 * self.widths[1]
        return np.maximum(f, 0)  # a truncated series dips a little below zero far out in the tail

    def moments(self, problem: Problem, R: float) -> Array:
        """`Alignment.moments` if θ follows f_int. The first is the solver's own R."""
        J_rule = stretched_grid(min(self.widths) / 20, 7.5 * max(self.widths), 160)
        series = self.widths, self._bases, self._coefficients[None]
        return series_moments(R, series, J_rule, partial(thermal_rule, problem))


def series_moments(
    R: float, series: tuple[Any, Any, Array], J_rule: tuple[Array, Array], theta_rule: ThetaRule
) -> Array:
    """`Alignment.moments` of f = Σₖ fₖ(J⊥, Jz) qₖ(cos θ; J), with `R` in place of the first.

    Parameters
    ----------
    series
        The widths and bases of the fₖ, as in a `Distribution`, and their coefficients.
    J_rule
        Nodes and weights for ∫ dJ.
    theta_rule
        A function of J that gives nodes in cos θ, indexed [J, node], and weight × qₖ, indexed
        [J, node, k].
    """
    ((across, along), (X, Z), coefficients), (J, dJ) = series, J_rule
    beta, d_beta = stretched_grid(across / max(across, along) / 2, math.pi / 2, 128)
    J_perp, J_z = np.outer(J, np.sin(beta)), np.outer(J, np.cos(beta))
    with serial_blas():
        x, z = X(J_perp / across), Z(J_z / along) + Z(-J_z / along)
        f = np.stack([((x @ c) * z).sum(axis=-1) for c in coefficients], axis=1)
    volume = np.outer(J**2 * dJ, np.sin(beta) * d_beta)
    return axis_moments(R, J, np.cos(beta), f * volume[:, None], theta_rule)
