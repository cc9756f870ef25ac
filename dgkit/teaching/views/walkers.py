"""A few hundred grains, each following the Langevin equation (4-1), for `cloud` to show."""

from typing import Any

import numpy as np

from ...alignment import Alignment
from ...solvers.langevin.plain import gas_and_field
from ..drawings.sample import sample_spins, tilt

#: Gas damping times from one frame to the next.
STEP = 0.02
_WOBBLE = 0.12  # radians a frame, at which an axis is shown to go round its J
_NEVER_ZERO = 1e-100  # is added to J, which drift alone takes to nothing


class Walkers:
    """The random numbers of a frame are fixed by its number, so that a film can be taken up
    anywhere: it goes on as it would have, until the reader changes the physics.
    """

    def __init__(self, count: int, seed: int) -> None:
        self._count, self._seed = count, seed
        rng = np.random.default_rng(seed)
        self._quantile, self._phase = rng.random(count), rng.uniform(0, 2 * np.pi, count)
        self._mark = rng.normal(size=(count, 3))

    def settled(self, result: Alignment) -> Any:
        """J of each grain, drawn from the steady distribution."""
        rng = np.random.default_rng([self._seed, 0, 1])
        J_perp, J_z = sample_spins(result.distribution, self._count, rng)
        phi, sign = rng.uniform(0, 2 * np.pi, self._count), rng.choice([-1, 1], self._count)
        return np.column_stack([J_perp * np.cos(phi), J_perp * np.sin(phi), sign * J_z])

    def step(self, result: Alignment, J: Any, frame: int, drift: bool, kicks: bool) -> Any:
        """J one frame later. With k and B frozen the step is exact, however strong the field."""
        k, B = coefficients(result, J)
        k = k * drift + 1e-9
        pairs = k[:, :, None] + k[:, None, :]
        spread = np.linalg.cholesky(B * -np.expm1(-pairs * STEP) / pairs)
        noise = np.random.default_rng([self._seed, frame, 2]).normal(size=(self._count, 1, 3))
        return J * np.exp(-k * STEP) + kicks * np.vecdot(spread, noise)

    def axes(self, result: Alignment, J: Any, frames: Any) -> Any:
        """The axes of the first few grains, given their J in each of `frames`.

        Each keeps its rank in the distribution of θ, and so glides rather than flickers.
        """
        few = slice(J.shape[1])
        problem: Any = result.problem
        theta = np.radians(tilt(problem, np.vecdot(J, J), self._quantile[few]))[..., None]
        psi = (self._phase[few] + _WOBBLE * frames[:, None])[..., None]
        along = _unit(J)
        first = _unit(np.cross(along, self._mark[few]))
        around = np.cos(psi) * first + np.sin(psi) * np.cross(along, first)
        return np.cos(theta) * along + np.sin(theta) * around


def _unit(vectors: Any) -> Any:
    vectors = vectors + _NEVER_ZERO
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def coefficients(result: Alignment, J: Any) -> tuple[Any, Any]:
    """The damping rate of each component of J, and the tensor B that `result` was found with."""
    problem: Any = result.problem
    k, _, B = gas_and_field(problem, result.options["diffusion"], J.T + _NEVER_ZERO)
    return k.T, B.transpose(2, 0, 1)
