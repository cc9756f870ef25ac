"""Testing an average or a table of added torques against the torques themselves, at a few points.

Coefficients are named by their directions, as in ``A_z`` and ``B_perp_z``. Any named tuple of
such fields will do here, so the adiabatic grain and the rigid one share these functions.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..quadrature import Array

#: How many evaluations to make at a time, so that they stay in the processor's cache.
CHUNK = 20_000
#: The share of a solver's ``tol`` that each approximation of the torques may use up.
SHARE_OF_TOL = 1 / 20
#: The J⊥ and Jz that a grain reaches in the gas alone, where a torque is first probed.
THERMAL_REACH = (3, 3)
# A drift counts towards the size of a coefficient only where it is this many times the diffusion.
_DRIFT_DOMINATES = 1e4


def scattered_points(reach: tuple[float, float], count: int) -> tuple[Array, Array, Array]:
    """J⊥, Jz and cos θ, spread over the region where grains are. They are the same each time."""
    n = np.arange(count)
    size = 0.85 * ((n + 0.5) / count) ** 1.5
    # Irrational steps fill a range evenly, and never fall on the nodes of a grid.
    beta = np.pi * ((0.41 + 0.618034 * n) % 1)
    mu = 0.99 * (2 * ((0.13 + 0.414214 * n) % 1) - 1)
    return reach[0] * size * np.sin(beta), reach[1] * size * np.cos(beta), mu


def _directions(name: str) -> list[str]:
    """One direction for a component of the drift, and two for one of the diffusion."""
    letter, *directions = name.split("_")
    return directions * 2 if letter == "B" and len(directions) == 1 else directions


def reflection_signs(names: tuple[str, ...], direction: str) -> Array:
    """What each coefficient is multiplied by when `direction` is reversed, as a column."""
    return np.array([[(-1) ** _directions(name).count(direction)] for name in names])


def misfit(difference: Array, total: Any) -> float:
    """A `difference` of coefficients at a row of points, as a fraction of the `total` diffusion.

    That is about what the difference would change R, Q_J or Q_X by.
    """

    def size_along(direction: str) -> Array:
        direction = "perp" if direction == "phi" else direction
        A, B = getattr(total, f"A_{direction}"), getattr(total, f"B_{direction}")
        return np.abs(B) + np.abs(A) / _DRIFT_DOMINATES

    sizes = []
    for name in total._fields:
        first, *second = map(size_along, _directions(name))
        sizes.append(np.sqrt(first * second[0]) if second else first)
    return float((np.abs(difference) / sizes).max(axis=0).mean())


def refine(
    counts: dict[str, int],
    misfits: Callable[[], dict[str, float]],
    raised: Callable[[str], int | None],
    aim: float,
) -> float:
    """Raise the count that has the worst misfit, until the misfits sum to less than `aim`.

    ``raised(name)`` gives a count's next value, or None if that would cost too much.
    The result is the sum of the misfits that are left.
    """
    while True:
        found = misfits()
        worst = max(found, key=found.__getitem__)
        if sum(found.values()) < aim or (count := raised(worst)) is None:
            return sum(found.values())
        counts[worst] = count
