"""The inner loop of `langevin`. `toolkit.simd` explains the layout, and `plain` the method."""

from typing import Any

import numpy as np

from ..toolkit.simd import (
    HALF,
    LANES,
    ONE,
    THREE,
    TINY,
    TWO,
    ZERO,
    bank,
    draw_normals,
    inline,
    kernel,
    rows,
    tally,
)

#: The rows of `now`, the coefficients for this substep, and of `last`, their previous values.
K_XY, K_Z, XX, YY, ZZ, XY, XZ, YZ = range(8)
ROWS = rows(q=1, now=8, last=8, noise=6)


@inline
def _q_X(J2: Any, p: Any) -> Any:
    u = J2 / (J2 + p.knee)
    t = TWO * u - ONE
    # Horner's rule on the even and odd terms side by side, which halves its latency.
    t2, even, odd = t * t, ZERO, ZERO
    for n in range(0, len(p.q_series), 2):
        odd, even = odd * t2 + p.q_series[n], even * t2 + p.q_series[n + 1]
    return u * (even + t * odd)


@inline
def _bilinear(c: Any, q: Any, G: Any) -> Any:
    return (c[0] + c[1] * q) + (c[2] + c[3] * q) * G


@inline
def extrapolate(grains: Any, row: int, i: int, value: Any, reach: Any) -> None:
    """Set a coefficient for this substep: its value if `reach` is 0, and 2c₁ − c₀ if it is 1."""
    grains.now[row, i] = value + reach * (value - grains.last[row, i])
    grains.last[row, i] = value


@inline
def _coefficients(grains: Any, p: Any, reach: Any) -> None:
    """Rates and the diffusion tensor, times the substep. Only whole steps are tallied."""
    J = grains.J
    for i in range(LANES):
        x, y, z = J[0, i], J[1, i], J[2, i]
        grains.q[i] = _q_X(x * x + y * y + z * z + TINY, p)
    for i in range(LANES):
        x, y, z, q = J[0, i], J[1, i], J[2, i], grains.q[i]
        per_J2 = ONE / (x * x + y * y + z * z + TINY)
        G = THREE * HALF * z * z * per_J2 - HALF
        tally(grains, i, G * (ONE - reach), q * (ONE - reach))
        across, along = _bilinear(p.across, q, G), _bilinear(p.along, q, G)
        radial = (p.radial[0] + p.radial[1] * q) * per_J2
        extrapolate(grains, K_XY, i, p.k_xy[0] + p.k_xy[1] * q, reach)
        extrapolate(grains, K_Z, i, p.k_z[0] + p.k_z[1] * q, reach)
        extrapolate(grains, XX, i, across + radial * x * x, reach)
        extrapolate(grains, YY, i, across + radial * y * y, reach)
        extrapolate(grains, ZZ, i, along + radial * z * z, reach)
        extrapolate(grains, XY, i, radial * x * y, reach)
        extrapolate(grains, XZ, i, radial * x * z, reach)
        extrapolate(grains, YZ, i, radial * y * z, reach)


@inline
def _move(grains: Any, p: Any, first: int) -> None:
    J, now, noise = grains.J, grains.now, grains.noise
    for i in range(LANES):
        # Cholesky's factor of the diffusion tensor turns three normal deviates into a kick.
        xx = np.sqrt(now[XX, i])
        per_xx = ONE / xx
        xy, xz = now[XY, i] * per_xx, now[XZ, i] * per_xx
        yy = np.sqrt(now[YY, i] - xy * xy)
        yz = (now[YZ, i] - xy * xz) / yy
        zz = np.sqrt(now[ZZ, i] - xz * xz - yz * yz)
        a, b, c = noise[first, i], noise[first + 1, i], noise[first + 2, i]
        k_xy, k_z = now[K_XY, i], now[K_Z, i]
        across, along = ONE / (ONE + p.implicit * k_xy), ONE / (ONE + p.implicit * k_z)
        J[0, i] += (xx * a - k_xy * J[0, i]) * across
        J[1, i] += (xy * a + yy * b - k_xy * J[1, i]) * across
        J[2, i] += (xz * a + yz * b + zz * c - k_z * J[2, i]) * along


@kernel
def advance(grains: Any, steps: int, p: Any) -> None:
    """Take `steps` steps, and tally the R, Q_J and Q_X at the start of each."""
    for step in range(steps):
        draw_normals(grains, grains.noise, 3 if p.implicit > ZERO else 2)
        _coefficients(grains, p, ZERO)
        _move(grains, p, 0)
        if p.implicit > ZERO:
            _coefficients(grains, p, ONE)
            _move(grains, p, 3)
        bank(grains, step, steps)
