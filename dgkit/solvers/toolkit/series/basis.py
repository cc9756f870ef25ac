"""Basis functions along one axis of J, measured in Gaussian widths.

They live in a stretched coordinate u = asinh(x/scale), which is linear below `scale` and
logarithmic above. One grid then resolves the small J where σ changes and the Gaussian tail.
"""

import math
from functools import lru_cache

import numpy as np

from ..quadrature import Array, stretched_grid


class Basis:
    """`order` even polynomials in u, orthonormal under a unit Gaussian.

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

        # Stieltjes' recurrence in t = u² or u, carrying two derivatives along.
        u = np.arcsinh(self.x / scale)
        t = u**self._power
        p = np.zeros((3, order, t.size))
        p[0, 0] = 1
        self._recurrence: list[tuple[float, float, float]] = []
        previous = 0.0
        for n in range(order - 1):
            centre = weights @ (t * p[0, n] ** 2)
            new = (t - centre) * p[:, n] - previous * p[:, n - 1]
            new[1] += p[0, n]
            new[2] += 2 * p[1, n]
            norm = np.sqrt(weights @ new[0] ** 2)
            p[:, n + 1] = new / norm
            self._recurrence.append((centre, previous, norm))
            previous = norm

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
        for centre, previous, norm in self._recurrence:
            p.append(((t - centre) * p[-1] - previous * p[-2]) / norm)
        return np.stack(p[1:], axis=-1)


_cached_basis = lru_cache(maxsize=64)(Basis)


def basis(scale: float, order: int, radial: bool, odd: bool = False, nodes: int = 0) -> Basis:
    """A `Basis` with `scale` rounded to a power of 2, so that nearby problems share it."""
    return _cached_basis(2.0 ** round(math.log2(scale)), order, radial, odd, nodes)
