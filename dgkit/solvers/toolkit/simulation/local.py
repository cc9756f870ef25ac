"""How fast grains move where they are now, which is what a step in time must resolve."""

import math

import numpy as np

from ..averaging.averages import Averages
from ..quadrature import Array
from ..scaling import paper_scales

# How much a changing diffusion counts against a changing drift. It is empirical, and keeps the bias
# a small part of an error bar: tests/solvers/test_simulation_in_time.py checks that.
_UNEVEN_WEIGHT = 4


class LocalSurvey:
    """Stands in for a `Survey`, but describes the grains at `J` and not those of the steady state.

    The fastest rate comes from a trial step. It is the damping, plus a rate for how far the drift
    is from linear over that step, plus a rate for how much the diffusion changes.
    """

    def __init__(self, averages: Averages, J: Array, tol: float) -> None:
        self.problem, self.averages, self._J = averages.problem, averages, J
        bare = paper_scales(self.problem)
        A, B = self._drift_and_diffusion(J)
        noise = np.random.default_rng(0).standard_normal(J.shape)
        # The rate depends on the trial step, and the step on the rate. So iterate.
        fastest, share_of_time = bare.fastest, min(4 * math.sqrt(tol), 0.5)
        for _ in range(12):
            dt = share_of_time / fastest
            move = A * dt + np.sqrt(B * dt) * noise
            A_after, B_after = self._drift_and_diffusion(J + move)
            pull, spread = ((A - A_after) * move).sum(axis=1), (move * move).sum(axis=1)
            across, along = max(pull[:2].sum() / spread[:2].sum(), 0), max(pull[2] / spread[2], 0)
            nonlinear = A_after - A + [[across], [across], [along]] * move
            bent = math.sqrt((nonlinear**2 / B).sum(axis=0).mean() / dt)
            uneven = _UNEVEN_WEIGHT * (np.log(B_after / B) ** 2).max(axis=0).mean() / dt
            found = max(across, along, bare.fastest) + bent + uneven
            settled = 0.8 < found / fastest < 1.25
            fastest = math.sqrt(found * fastest)  # going only half way stops it from swinging
            if settled:
                break
        self.damping = float(across), float(along)
        widths = math.sqrt(np.mean(J[:2] ** 2)), math.sqrt(np.mean(J[2] ** 2))
        self.scales = bare._replace(problem=self.problem, widths=widths, fastest=fastest)

    def _drift_and_diffusion(self, J: Array) -> tuple[Array, Array]:
        """Of each Cartesian component. The diffusion is averaged over the Larmor angle."""
        J_perp = np.hypot(J[0], J[1]) + 1e-30
        c = self.averages(J_perp, J[2])
        across = (c.B_perp + c.B_phi) / 2
        A = np.array([c.A_perp * J[0] / J_perp, c.A_perp * J[1] / J_perp, c.A_z])
        return A, np.maximum([across, across, c.B_z], 1e-9)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """J for `count` grains, drawn from those that it describes."""
        return rng.choice(self._J, count, axis=1)
