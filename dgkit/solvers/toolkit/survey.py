"""A rough picture of the steady state with added torques: where grains are, and how fast they move.

It comes from the master equation on coarse cells. That is good enough to start a simulation from,
and to choose its step and its length. It is no answer in itself.
"""

import math

import numpy as np

from ...problem import Problem
from .averaging.averages import Averages
from .cells import Cells
from .hopping import Hopping, Mode
from .quadrature import Array
from .scaling import Scales, paper_scales, second_order_step
from .threads import serial_blas

_FINENESS = 8
# A state that holds less probability than this cannot move a mean, however long it lasts...
_RARE = 1e-6
# ...unless it lasts longer than this, in t_gas. Then coarse cells may be wrong about its share.
_LONGEST_TRUSTED_TIME = 1e6
# How much a change in the diffusion counts towards the fastest rate. It is empirical: with it,
# test_error_bars_are_honest finds a bias that is a small part of an error bar.
_UNEVEN_DIFFUSION_WEIGHT = 4
# The fastest rate is iterated until it changes by less than this factor, or at most so often.
_SETTLED_WITHIN, _MOST_ITERATIONS = 1.25, 12


class LocalSurvey:
    """How fast the grains at `J` move, which is what a simulation's step must resolve.

    The fastest rate comes from a trial step. It is the damping, plus a rate for how far the drift
    is from linear over that step, plus a rate for how much the diffusion changes. The damping
    counts as at least `least_rate`, which by default is that of the gas and the field.
    """

    def __init__(
        self, averages: Averages, J: Array, tol: float, least_rate: float | None = None
    ) -> None:
        self.problem, self.averages, self._J = averages.problem, averages, J
        bare = paper_scales(self.problem)
        A, B = self._drift_and_diffusion(J)
        noise = np.random.default_rng(0).standard_normal(J.shape)
        # The rate depends on the trial step, and the step on the rate. So iterate.
        fastest = bare.fastest
        for _ in range(_MOST_ITERATIONS):
            dt = second_order_step(tol) / fastest
            move = A * dt + np.sqrt(B * dt) * noise
            A_after, B_after = self._drift_and_diffusion(J + move)
            pull, spread = ((A - A_after) * move).sum(axis=1), (move * move).sum(axis=1)
            across, along = max(pull[:2].sum() / spread[:2].sum(), 0), max(pull[2] / spread[2], 0)
            nonlinear = A_after - A + [[across], [across], [along]] * move
            from_curvature = math.sqrt((nonlinear**2 / B).sum(axis=0).mean() / dt)
            from_diffusion = (np.log(B_after / B) ** 2).max(axis=0).mean() / dt
            damping = max(across, along, least_rate or bare.fastest)
            found = damping + from_curvature + _UNEVEN_DIFFUSION_WEIGHT * from_diffusion
            settled = 1 / _SETTLED_WITHIN < found / fastest < _SETTLED_WITHIN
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


class Survey(LocalSurvey):
    """Estimates for the adiabatic grain of `problem`, for a simulation that aims at `tol`.

    Attributes
    ----------
    averages
        The problem's `Averages`.
    relaxation_time
        The time in which the slowest departure from the steady state shrinks by a factor of e.
    scales
        Its `Scales`. ``slowest`` is half the rate at which the size or the direction of J is
        forgotten: the damping rate if the drag is linear, and tiny if there are two attractors.
        ``fastest`` is the greater `damping`, plus a rate for how far from linear the motion is.
    damping
        The mean slope of the drag, across the field and along it.
    """

    def __init__(self, problem: Problem, tol: float = 1e-3) -> None:
        averages = Averages(problem, tol)
        self._cells = Cells.covering([averages], _FINENESS)
        with serial_blas():
            hopping = Hopping(self._cells, averages)
            self._probability, modes = hopping.steady_state, hopping.slowest_modes()
        self.relaxation_time = modes[0].relaxation_time
        slowest = 0.5 / next(filter(self._matters, modes), modes[-1]).relaxation_time

        super().__init__(averages, self.sample(1000, np.random.default_rng(0)), tol, slowest)
        self.scales = self.scales._replace(slowest=slowest)

    def _matters(self, mode: Mode) -> bool:
        """Whether both regions that the mode moves probability between hold some grains."""
        share = self._probability[mode.shape > 0].sum()
        return min(share, 1 - share) > _RARE or mode.relaxation_time > _LONGEST_TRUSTED_TIME

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """J for `count` grains, shape (3, count), drawn from the approximate steady state."""
        return self._cells.sample(self._probability, count, rng)


def scales(problem: Problem, diffusion: str = "full") -> Scales:
    """The sizes and rates of `problem`, in units of J_th and t_gas.

    With added torques they are the estimates of a `Survey`, which takes some tens of milliseconds.
    """
    return Survey(problem).scales if problem.torques else paper_scales(problem, diffusion)
