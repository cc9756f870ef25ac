"""Everything that depends on the shape of the spheroid alone (Appendix A, Fig. 5).

The semi-axis a lies along the symmetry axis (∥), and b across it (⊥). The eccentricity e has
e² = 1 − (a/b)², which is negative for a prolate grain. I∥ and I⊥ are the moments of inertia about
the two axes. The shape factors Γ∥ and Γ⊥ give the gas drag about each, and are 1 for a sphere.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import validate

__all__ = [
    "Shape",
    "delta_m_from_ps71",
    "inertia_ratio",
    "ps71_from_delta_m",
    "shape_factors",
    "spheroid",
]


class Shape(NamedTuple):
    """The three numbers through which shape enters the model."""

    #: h = I∥/I⊥.
    h: Any
    #: λ = hΓ⊥/Γ∥ − 1 (3-18): the extra gas drag on a tumbling grain.
    lam: Any
    #: γ = 1 − Γ⊥/Γ∥ (3-22): the anisotropy of the random kicks.
    gamma: Any

    @classmethod
    @validate.arithmetic
    def from_factors(cls, h: Any, Gamma_par: Any, Gamma_perp: Any) -> "Shape":
        """Combine h, Γ∥ and Γ⊥, which may be floats, arrays or sympy expressions."""
        return cls(h, h * Gamma_perp / Gamma_par - 1, 1 - Gamma_perp / Gamma_par)


@validate.arithmetic
def inertia_ratio(axis_ratio: Any) -> Any:
    """h = I∥/I⊥ = 2/(1 + (a/b)²) for a uniform spheroid.

    >>> inertia_ratio(0.5)
    1.6
    """
    return 2 / (1 + axis_ratio**2)


def _g_excess(axis_ratio: Any) -> Any:
    """(g − 1)/e², where g = artanh(e)/e (A-9). For a prolate grain, g = arctan|e| / |e|."""
    e2 = 1 - axis_ratio**2
    near_sphere = np.abs(e2) < 0.1
    e = np.sqrt(np.where(near_sphere, 1, np.abs(e2)))
    g = np.where(e2 > 0, np.log((1 + e) / axis_ratio), np.arctan(e)) / e
    # Near a sphere g − 1 would lose its digits, so the series 1/3 + e²/5 + e⁴/7 + … is used.
    series = np.polynomial.polynomial.polyval(np.where(near_sphere, e2, 0), 1 / np.arange(3, 37, 2))
    return np.where(near_sphere, series, (g - 1) / np.copysign(e**2, e2))[()]


def _shape_factors(e2: Any, g_excess: Any) -> tuple[Any, Any]:
    """(A-7) and (A-8), with their 1/e² divided out so that nothing cancels near a sphere."""
    g = 1 + e2 * g_excess
    w = 2 - e2 - (1 - e2) ** 2 * g_excess  # [1 − (1 − e²)² g] / e²
    parallel = 3 * (3 + 4 * (1 - e2) * g - w) / 16
    perpendicular = 3 * (7 - e2 + (1 - e2) ** 2 * g + (1 - 2 * e2) * (1 + w)) / 32
    return parallel, perpendicular


def shape_factors(axis_ratio: ArrayLike) -> tuple[Any, Any]:
    """Γ∥ and Γ⊥ (A-7), (A-8): gas drag about each axis, over that on a sphere of radius b.

    >>> [round(float(x), 4) for x in shape_factors(0.5)]
    [0.6214, 0.4914]
    """
    ratio = validate.reals("axis_ratio", axis_ratio, 1e-12, 1e12)
    return _shape_factors(1 - ratio**2, _g_excess(ratio))


def spheroid(axis_ratio: ArrayLike) -> Shape:
    """h, λ and γ for a uniform spheroid, oblate or prolate.

    >>> [round(float(x), 4) for x in spheroid(0.5)]
    [1.6, 0.2653, 0.2092]
    """
    ratio = validate.reals("axis_ratio", axis_ratio, 1e-12, 1e12)
    return Shape.from_factors(inertia_ratio(ratio), *shape_factors(ratio))


def delta_m_from_ps71(delta: ArrayLike, axis_ratio: ArrayLike) -> Any:
    """δm = (Γ⊥/Γ∥) δ (§2.2). Purcell & Spitzer (1971) define δ about a transverse axis."""
    return validate.reals("delta", delta, 0) * (1 - spheroid(axis_ratio).gamma)


def ps71_from_delta_m(delta_m: ArrayLike, axis_ratio: ArrayLike) -> Any:
    """The δ of Purcell & Spitzer (1971): the inverse of `delta_m_from_ps71`."""
    return validate.reals("delta_m", delta_m, 0) / (1 - spheroid(axis_ratio).gamma)
