"""Where added torques put the grains, found before any equation is solved.

Along a straight line, the drift A and diffusion B along it alone would give the density exp(−Φ),
with Φ = −∫ 2A/B dJ. Grains can be wherever Φ is near its least on some such line.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ....errors import PhysicsError
from ..quadrature import Array

_DEPTH = 21  # of Φ above its least: beyond that lies under 1e-8 of the probability
_GAUSSIAN = np.sqrt(2 * _DEPTH)  # the same distance, in the widths of a Gaussian
_COARSE = np.concatenate([[1e-6, 1e-3, 0.03], np.geomspace(0.2, 30, 22), [60, 150, 500, 2e3, 1e4]])
_FINE = np.geomspace(_COARSE[0], _COARSE[-1], 2500)


class Extent(NamedTuple):
    """Pairs are for J⊥ and Jz, in units of J_th."""

    #: The values beyond which there are practically no grains.
    reach: tuple[float, float]
    #: The Gaussian widths of f about its peak, which is not at J = 0 for a spun-up grain.
    widths: tuple[float, float]


def find_extent(coefficients: Callable[[Array, Array], Any], even: bool, culprit: str) -> Extent:
    """The extent for ``coefficients(J_perp, J_z)``. Raises `PhysicsError` if J runs away."""
    beta = np.array([1e-7, 0.4, 0.8, 1.2, np.pi / 2 - 1e-7])
    beta = beta if even else np.concatenate([beta, np.pi - beta])
    sin, cos = np.sin(beta), np.cos(beta)
    rays = zip(*_along(coefficients, 0, sin, cos), strict=True)
    ends, widths = np.transpose([_ray(A, B, culprit) for A, B in rays])
    reach = [(ends * sin).max(), (ends * np.abs(cos)).max()]
    across, along = widths[np.abs(cos) < 0.01].min(), widths[sin < 0.01].min()

    # Rays from J = 0 miss kicks that are mostly sideways, so also set out across the field
    # from points along it, and the reverse.
    sides = [1] if even else [1, -1]
    starts = [(0, (1e-9, s * x * reach[1]), (1, 0)) for s in sides for x in (0.2, 0.6)]
    starts += [(1, (x * reach[0], 0), (0, s)) for s in sides for x in (0.2, 0.6)]
    which, origins, directions = map(np.array, zip(*starts, strict=True))
    lines = _along(coefficients, origins.T, *directions.T)
    for n, A, B in zip(which, *lines, strict=True):
        with suppress(PhysicsError):  # other forces may bring grains back from such a line
            reach[n] = max(reach[n], _ray(A, B, culprit)[0])
    return Extent((float(reach[0]), float(reach[1])), (float(across), float(along)))


def _along(coefficients: Callable[..., Any], origins: Any, sin: Array, cos: Array) -> Array:
    """The drift and the diffusion along each line, at the distances `_COARSE` from its origin."""
    sin, cos = sin[:, None], cos[:, None]
    points = np.asarray(origins)[..., None] + np.array([sin, cos]) * _COARSE
    with np.errstate(all="ignore"):
        c = coefficients(*points.reshape(2, -1))
        A_perp, A_z, B_perp, _, B_z, B_perp_z = np.reshape(c, (6, len(sin), -1))
        kicks = sin**2 * B_perp + 2 * sin * cos * B_perp_z + cos**2 * B_z
        return np.array([sin * A_perp + cos * A_z, kicks])


def _ray(drift: Array, kicks: Array, culprit: str) -> tuple[float, float]:
    """How far out grains are found along one ray, and the width of their outer edge."""
    # A torque need make no sense far beyond where any grain goes.
    good = np.logical_and.accumulate(np.isfinite(drift + kicks) & (kicks > 0))
    J = _FINE[: np.searchsorted(_FINE, _COARSE[good].max(initial=0), "right")]
    if J.size > 1:
        B = np.exp(np.interp(np.log(J), np.log(_COARSE[good]), np.log(kicks[good])))
        slope = -2 * np.interp(J, _COARSE[good], drift[good]) / B
        Phi = np.concatenate([[0], np.cumsum((slope[1:] + slope[:-1]) / 2 * np.diff(J))])
        Phi += np.log(B) - 2 * np.log(np.hypot(1, J))  # shells further out hold more
        peak = int(Phi.argmin())
        last = int(np.flatnonzero(Phi[peak] + _DEPTH > Phi)[-1])
        if last + 1 < J.size:
            # A heavy tail makes the edge wider than the peak itself.
            shoulder = peak + int(np.argmax(Phi[peak:] > Phi[peak] + 2))
            width = min((J[last + 1] - J[peak]) / _GAUSSIAN, (J[shoulder] - J[peak]) / 1.5)
            return J[last + 1], width
    if good.all():
        raise PhysicsError(
            f"There is no steady state with {culprit}: nothing holds J below {_COARSE[-1]:g}. "
            "The drag must win at large J."
        )
    n = int(good.argmin())
    fault = "the total diffusion is not positive" if kicks[n] <= 0 else "it is NaN or infinite"
    raise PhysicsError(
        f"With {culprit}, grains find no steady state before they reach J ≈ {_COARSE[n]:.2g}, "
        f"where {fault}."
    )
