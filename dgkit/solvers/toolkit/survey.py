"""A rough picture of the steady state with added torques: where grains are, and how fast they move.

It comes from the master equation on coarse cells. That is good enough to start a simulation from,
and to choose its step and its length. It is no answer in itself.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...problem import Problem
from .averaging.averages import Averages
from .cells import Cells
from .hopping import Hopping, Mode
from .quadrature import Array
from .scaling import Scales, paper_scales
from .threads import serial_blas

_FINENESS = 8
# A state that holds less probability than this cannot move a mean, however long it lasts...
_RARE = 1e-6
# ...unless it lasts longer than this, in t_gas. Then coarse cells may be wrong about its share.
_LONGEST_TRUSTED_TIME = 1e6
# How much a change in the diffusion counts towards the fastest rate. It is empirical: with it,
# test_error_bars_are_honest finds a bias that is a small part of an error bar.
_WEIGHT_OF_UNEVEN_DIFFUSION = 4


class Survey:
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
        self.problem, self.averages = problem, Averages(problem, tol)
        self._cells = Cells.covering([self.averages], _FINENESS)
        with serial_blas():
            hopping = Hopping(self._cells, self.averages)
            self._probability, modes = hopping.steady_state, hopping.slowest_modes()
        self.relaxation_time = modes[0].relaxation_time
        slowest = 0.5 / next(filter(self._matters, modes), modes[-1]).relaxation_time

        bare, rng = paper_scales(replace(problem, torques=())), np.random.default_rng(0)
        J = self.sample(1000, rng)
        fastest = self._probe(J, rng, min(4 * math.sqrt(tol), 0.5), slowest, bare.fastest)
        rms = math.sqrt(np.mean(J[:2] ** 2)), math.sqrt(np.mean(J[2] ** 2))
        self.scales = bare._replace(problem=problem, widths=rms, slowest=slowest, fastest=fastest)

    def _matters(self, mode: Mode) -> bool:
        """Whether both regions that the mode moves probability between hold some grains."""
        share = self._probability[mode.shape > 0].sum()
        return min(share, 1 - share) > _RARE or mode.relaxation_time > _LONGEST_TRUSTED_TIME

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """J for `count` grains, shape (3, count), drawn from the approximate steady state."""
        return self._cells.sample(self._probability, count, rng)

    def _cartesian(self, J: Array) -> tuple[Array, Array]:
        """The mean, and the diffusion of each component averaged over the Larmor angle."""
        J_perp = np.hypot(J[0], J[1])
        c = self.averages(J_perp, J[2])
        across = (c.B_perp + c.B_phi) / 2
        B = np.maximum([across, across, c.B_z], 1e-9)
        return np.array([*(c.A_perp * J[:2] / J_perp), c.A_z]), B

    def _probe(self, J: Array, rng: Any, fraction: float, slowest: float, fastest: float) -> float:
        """The fastest rate, from how the coefficients change over a `fraction` of its own time."""
        (A, B), noise = self._cartesian(J), rng.standard_normal(J.shape)
        for _ in range(4):
            dt = fraction / max(fastest, slowest)
            kick = np.sqrt(B * dt) * noise
            A_after, B_after = self._cartesian(J + kick)
            pull, spread = ((A - A_after) * kick).sum(axis=1), (kick * kick).sum(axis=1)
            across, along = max(pull[:2].sum() / spread[:2].sum(), 0), max(pull[2] / spread[2], 0)
            rest = A_after - A + [[across], [across], [along]] * kick
            bent = math.sqrt((rest * rest / B).sum(axis=0).mean() / dt)
            change = (np.log(B_after / B) ** 2).max(axis=0).mean()
            uneven = _WEIGHT_OF_UNEVEN_DIFFUSION * change / dt
            self.damping = float(across), float(along)
            last, fastest = fastest, float(max(across, along, slowest) + bent + uneven)
            if 0.6 < fastest / last < 1.5:
                break
        return fastest


def scales(problem: Problem, diffusion: str = "full") -> Scales:
    """The sizes and rates of `problem`, in units of J_th and t_gas.

    With added torques they are the estimates of a `Survey`, which takes some tens of milliseconds.
    """
    return Survey(problem).scales if problem.torques else paper_scales(problem, diffusion)
