"""Internal alignment: the angle θ between the symmetry axis and J, at fixed J (§3.2).

Barnett relaxation keeps θ in thermal equilibrium at the grain's temperature. Its distribution
`f_int` then depends on one number, ξ²: the energy that the grain gives up by turning its axis from
across J to along J, over kTs. σ = ⟨sin²θ⟩, κ = ⟨cos²θ⟩ and q_X = G(κ) are three ways to state
the same mean over `f_int`.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import validate

__all__ = ["G", "f_int", "kappa", "partition", "q_X", "sigma", "sigma_from_q_X", "xi_squared"]

# q_X in powers of ξ². Near ξ² = 0 the closed form subtracts two almost equal numbers.
_Q_X_SERIES = (0, 2 / 15, 4 / 315, -8 / 4725, -16 / 31185, 736 / 212837625, 1472 / 91216125)


@validate.arithmetic
def G(cos2: Any) -> Any:
    """G(x) = (3x − 1)/2 (2-8): 1 for parallel, −½ for perpendicular, 0 on average if random."""
    return (3 * cos2 - 1) / 2


def xi_squared(J2: ArrayLike, h: ArrayLike, temperature_ratio: ArrayLike) -> Any:
    """ξ² = (h − 1) J² / (2 Ts/Tg) (3-4), with J in units of J_th.

    It is negative for a prolate grain. At Ts = 0 it is infinite, except for a sphere.
    """
    J2 = validate.reals("J2", J2, 0, 1e100)
    excess = validate.reals("h", h, 0, 2) - 1
    T = validate.reals("temperature_ratio", temperature_ratio, 0)
    with np.errstate(over="ignore"):
        xi2 = excess / (2 * np.where(T > 0, T, 1).clip(1e-300)) * J2
    return np.where((T == 0) & (excess != 0), np.copysign(np.inf, excess), xi2)[()]


def partition(xi2: Any) -> Any:
    """∫₀¹ exp(ξ²μ²) dμ over the largest value of its integrand, so that it never overflows.

    Here μ = cos θ. This integral normalises `f_int`, the next function.
    """
    from scipy.special import dawsn, erf

    xi2 = validate.reals("xi2", xi2)
    xi = np.sqrt(np.clip(np.abs(xi2), 1e-200, 1e200))
    oblate = np.asarray(xi2 > 0)
    integral = np.empty(oblate.shape)
    integral[oblate] = dawsn(xi[oblate])
    integral[~oblate] = erf(xi[~oblate]) * (math.sqrt(math.pi) / 2)
    return integral / xi


def f_int(theta: ArrayLike, xi2: ArrayLike) -> Any:
    """The distribution of θ (3-3), ∝ sin θ exp(−ξ² sin²θ), normalised on 0 ≤ θ ≤ π."""
    theta = validate.reals("theta", theta, unit="rad")
    xi2 = validate.reals("xi2", xi2, -1e200, 1e200)
    exponent = np.where(xi2 > 0, -xi2 * np.sin(theta) ** 2, xi2 * np.cos(theta) ** 2)
    return np.sin(theta) * np.exp(exponent) / (2 * partition(xi2))


def q_X(xi2: ArrayLike) -> Any:
    """q_X = G(κ) (3-7): from 0 at ξ² = 0 to 1 for an oblate grain, or to −½ for a prolate one.

    For ξ² > 0, κ = 1/(2ξD(ξ)) − 1/(2ξ²), where D is Dawson's integral.

    >>> q_X([-np.inf, 0, 5, np.inf]).round(4)
    array([-0.5   ,  0.    ,  0.6464,  1.    ])
    """
    xi2 = validate.reals("xi2", xi2)
    small = np.abs(xi2) < 0.02
    x = np.where(small, 1, np.clip(xi2, -1e100, 1e100))
    # Integration by parts gives κ = (the density at μ = 1, minus 1) / 2ξ², for either sign of ξ².
    density_at_pole = np.exp(np.minimum(x, 0)) / partition(x)
    q = np.asarray(G((density_at_pole - 1) / (2 * x)))
    q[small] = np.polynomial.polynomial.polyval(xi2[small], _Q_X_SERIES)
    return np.clip(q, -0.5, 1)


def kappa(xi2: ArrayLike) -> Any:
    """κ = ⟨cos²θ⟩ at fixed J (3-6)."""
    return (1 + 2 * q_X(xi2)) / 3


def sigma(xi2: ArrayLike) -> Any:
    """σ = ⟨sin²θ⟩ at fixed J (3-5)."""
    return sigma_from_q_X(q_X(xi2))


@validate.arithmetic
def sigma_from_q_X(q: Any) -> Any:
    """σ = 2(1 − q_X)/3, for when q_X is already known."""
    return 2 * (1 - q) / 3
