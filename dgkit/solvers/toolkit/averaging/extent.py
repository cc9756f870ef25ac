"""Where added torques put the grains, found before any equation is solved.

Along a straight line, the drift A and diffusion B along it alone would give the density exp(−Φ),
with Φ = −∫ 2A/B dJ. Grains can be wherever Φ is near its least value on some such line. A torque
can also carry grains sideways, so the box that this gives is widened until none drift out of it.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ....errors import PhysicsError
from ..quadrature import Array

_DEPTH = 21  # of Φ above its least value: beyond that lies under 1e-8 of the probability
# The distances along a line at which the coefficients are read, and those at which Φ is found.
_COARSE = np.concatenate([[1e-6, 1e-3, 0.03], np.geomspace(0.2, 30, 22), [60, 150, 500, 2e3, 1e4]])
_FINE = np.geomspace(_COARSE[0], _COARSE[-1], 2500)
_LOG_FINE = np.log(_FINE)
# The choices below are empirical. A solver adds the probability at its walls to its error, and
# tests/test_torques.py checks that error against exact solutions.
_SIDE_LINES = (0.2, 0.6)  # where lines leave each axis, as shares of the reach
_SHOULDER_DEPTH, _SHOULDER_WIDTHS = 2, 1.5  # Φ rises by the first in at least so many widths
_WEAKEST_DRAG = 0.01  # that is trusted to stop a grain further out. The gas alone gives about 1.
_MARGIN_WIDTHS, _WIDENING, _MOST_WIDENINGS = 3, 1.1, 30  # of a box that grains drift out of

_Field = Callable[[Array, Array], Any]


class Extent(NamedTuple):
    """Pairs are for J⊥ and Jz, in units of J_th."""

    #: The values beyond which there are practically no grains.
    reach: tuple[float, float]
    #: The Gaussian widths of f about its peak, which is not at J = 0 for a spun-up grain.
    widths: tuple[float, float]


class _Line(NamedTuple):
    Phi: Array  # at the distances _FINE
    drift: Array  # at the distances _COARSE, as is the diffusion
    diffusion: Array


def find_extent(coefficients: _Field, even: bool, culprit: str) -> Extent:
    """The extent for ``coefficients(J_perp, J_z)``. Raises `PhysicsError` if J runs away."""
    beta = np.array([1e-7, 0.4, 0.8, 1.2, np.pi / 2 - 1e-7])
    beta = beta if even else np.concatenate([beta, np.pi - beta])
    sin, cos = np.sin(beta), np.cos(beta)
    rays = _along_lines(coefficients, 0, sin, cos)
    ends, widths = np.transpose([_end_and_width(ray, culprit) for ray in rays])
    reach = np.array([(ends * sin).max(), (ends * np.abs(cos)).max()])
    widths = np.array([widths[np.abs(cos) < 0.01].min(), widths[sin < 0.01].min()])

    # Rays from J = 0 miss diffusion that is mostly sideways. So more lines run across the field
    # from points on the Jz axis, and along the field from points on the J⊥ axis.
    signs = [1] if even else [1, -1]
    starts = [(0, (1e-9, sign * x * reach[1]), (1, 0)) for sign in signs for x in _SIDE_LINES]
    starts += [(1, (x * reach[0], 0), (0, sign)) for sign in signs for x in _SIDE_LINES]
    axes, origins, directions = map(np.array, zip(*starts, strict=True))
    lines = _along_lines(coefficients, origins.T, *directions.T)
    for axis, line in zip(axes, lines, strict=True):
        with suppress(PhysicsError):  # other forces may bring grains back from such a line
            reach[axis] = max(reach[axis], _end_and_width(line, culprit)[0])

    reach = _confining(coefficients, reach, widths)
    return Extent(tuple(reach.tolist()), tuple(widths.tolist()))


def _along_lines(coefficients: _Field, origins: Any, sin: Array, cos: Array) -> list[_Line]:
    """Φ along each straight line from `origins`, in the direction (`sin`, `cos`)."""
    from scipy.integrate import cumulative_trapezoid  # which is slow to import

    sin, cos = sin[:, None], cos[:, None]
    points = np.asarray(origins)[..., None] + np.array([sin, cos]) * _COARSE
    with np.errstate(all="ignore"):
        c = coefficients(*points.reshape(2, -1))
        A_perp, A_z, B_perp, _, B_z, B_perp_z = np.reshape(c, (6, len(sin), -1))
        drift = sin * A_perp + cos * A_z
        diffusion = sin**2 * B_perp + 2 * sin * cos * B_perp_z + cos**2 * B_z
        A = np.array([np.interp(_FINE, _COARSE, row) for row in drift])
        log_B = np.array([np.interp(_LOG_FINE, np.log(_COARSE), np.log(row)) for row in diffusion])
        Phi = cumulative_trapezoid(-2 * A * np.exp(-log_B), _FINE, initial=0)
        Phi += log_B - np.log1p(_FINE**2)  # shells further out hold more
    return list(map(_Line, Phi, drift, diffusion))


def _end_and_width(line: _Line, culprit: str) -> tuple[float, float]:
    """How far out grains are found along one line, and the width of their outer edge."""
    # A torque need make no sense far beyond where any grain goes.
    makes_sense = np.isfinite(line.drift + line.diffusion) & (line.diffusion > 0)
    valid = np.logical_and.accumulate(makes_sense)
    J = _FINE[: np.searchsorted(_FINE, _COARSE[valid].max(initial=0), "right")]
    Phi = line.Phi[: J.size]
    if J.size > 1:
        peak = int(Phi.argmin())
        end = int(np.flatnonzero(Phi[peak] + _DEPTH > Phi)[-1]) + 1
        if end < J.size:
            # This is a Gaussian's width, unless a heavy tail makes it far wider than the peak.
            shoulder = peak + int(np.argmax(Phi[peak:] > Phi[peak] + _SHOULDER_DEPTH))
            gaussian = (J[end] - J[peak]) / np.sqrt(2 * _DEPTH)
            return J[end], min(gaussian, (J[shoulder] - J[peak]) / _SHOULDER_WIDTHS)
    if valid.all():
        limit = f"J = {_COARSE[-1]:g} J_th, the largest that dgkit follows"
        drag = -np.diff(line.drift)[-1] / np.diff(_COARSE)[-1]
        if drag > _WEAKEST_DRAG:
            raise PhysicsError(
                f"With {culprit}, grains can spin beyond {limit}. Use a weaker torque."
            )
        raise PhysicsError(
            f"There is no steady state with {culprit} below {limit}. The drag must win before that."
        )
    n = int(valid.argmin())
    is_negative = line.diffusion[n] <= 0
    fault = "the total diffusion is not positive" if is_negative else "it is NaN or infinite"
    raise PhysicsError(
        f"With {culprit}, grains find no steady state before they reach J ≈ {_COARSE[n]:.2g}, "
        f"where {fault}."
    )


def _confining(coefficients: _Field, reach: Array, widths: Array) -> Array:
    """Widen the box until the drift points inward all round it, a few widths inside its walls."""
    side, top = np.linspace(-1, 1, 16), np.geomspace(0.01, 1, 8)
    x = np.concatenate([np.ones_like(side), top, top])
    z = np.concatenate([side, np.ones_like(top), -np.ones_like(top)])
    margin = np.minimum(_MARGIN_WIDTHS * widths, reach / 2)
    inner = reach - margin
    for _ in range(_MOST_WIDENINGS):
        with np.errstate(all="ignore"):
            A_perp, A_z, *_ = coefficients(inner[0] * x, inner[1] * z)
        leaks = np.array([A_perp[: side.size].max() > 0, (A_z * z)[side.size :].max() > 0])
        if not leaks.any():
            return inner + margin
        inner *= np.where(leaks, _WIDENING, 1)
    return reach  # no box confines this drift, as when it goes round in tilted ellipses
