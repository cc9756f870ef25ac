"""Equation (3-1) with a finite Barnett time, for which the paper gives no coefficients.

At fixed J, dissipation moves θ at the rate ∓(J²/ε) sin θ cos θ, towards the axis of greatest
inertia. Detailed balance with (3-3) then fixes the noise: the axis diffuses over the sphere
with the coefficient T/(ε|h − 1|).
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import model, validate
from ..alignment import Alignment
from ..problem import Problem
from .base import History
from .langevin import Langevin
from .no_barnett import RigidSimulation
from .registry import register
from .toolkit import stretched_grid
from .toolkit.simulation import Simulation

__all__ = ["FiniteBarnett"]

# Below this ε, following the axis would take hours.
_FASTEST_FOLLOWED = 1e-3


@register
@dataclass(frozen=True, kw_only=True)
class FiniteBarnett(RigidSimulation):
    """The grain of `NoBarnett`, with Barnett relaxation added. It takes the same options.

    Parameters
    ----------
    epsilon
        ε = t_Bar/t_gas at J = J_th, from 0 to ``inf``, which is ``no-barnett``. The cost grows as
        1/ε, until the lag of θ is well below `tol` or ε is below 0.001. From there it simulates
        the adiabatic limit: ``details["adiabatic"]`` says so, and a caveat if the lag matters.
    """

    name = "finite-barnett"
    physics_options = ("epsilon",)

    epsilon: float = 0.1

    def __post_init__(self) -> None:
        super().__post_init__()
        validate.field(self, "epsilon", validate.real, 0)

    def relaxation(self, problem: Problem) -> tuple[float, float]:
        sizes = self.scales(problem)
        h, T = sizes.shape.h, problem.temperature_ratio
        if h == 1:  # a sphere has no preferred axis to relax to
            return 0.0, 0.0
        # Hot or nearly round grains can relax millions of times faster than J changes. Once the
        # lag of θ is far below tol, a faster rate only costs steps, so both terms are slowed.
        epsilon = max(self.epsilon, 6 * T / abs(h - 1) * self.tol / (5 * sizes.fastest))
        return 1 / epsilon, T / (epsilon * abs(h - 1))

    def _lag(self, problem: Problem) -> float:
        """About how far Q_X is from its adiabatic limit: within a factor of about three.

        At each J, kicks stir θ and Barnett relaxation settles it. The share of the stirring is how
        far q_X is left from where relaxation alone would put it.
        """
        sizes = self.scales(problem)
        h, T = sizes.shape.h, problem.temperature_ratio
        across, along = sizes.widths
        if h == 1 or self.epsilon == 0:
            return 0.0
        x, weights = stretched_grid(1e-3, 6, 40)
        J2 = (across * x[:, None]) ** 2 + (along * x) ** 2
        weights = np.outer(weights * x * np.exp(-x * x / 2), weights * np.exp(-x * x / 2))
        stirring = sizes.fastest * (3 * across**2 / J2 + 1)
        settling = (J2 + 6 * T / abs(h - 1)) / max(self.epsilon, 1e-100)
        relaxed = model.q_X(model.xi_squared(J2, h, T))
        stirred = model.maxwellian_Q_X(problem.axis_ratio)
        gap = abs(relaxed) + abs(stirred)
        return float(np.average(gap * stirring / (stirring + settling), weights=weights))

    def _adiabatic(self, problem: Problem) -> bool:
        if problem.axis_ratio == 1:
            return False
        if self.epsilon < _FASTEST_FOLLOWED:
            return True
        run_is_given = self.dt or self.duration or self.trajectories
        return not run_is_given and self.epsilon < 1 and self._lag(problem) < self.tol / 4

    def for_problem(self, problem: Problem) -> Simulation:
        if not self._adiabatic(problem):
            return self
        shared = {name: getattr(self, name) for name in Simulation.option_names()}
        return Langevin(**shared, diffusion="full")

    def solve(self, problem: Problem) -> Alignment:
        result = super().solve(problem)
        return replace(
            result,
            details={**result.details, "adiabatic": self._adiabatic(problem)},
            caveat=self._with_lag(result.caveat, problem, max(result.error or [0])),
        )

    def solve_in_time(self, problem: Problem, *arguments: Any, **keywords: Any) -> History:
        history = super().solve_in_time(problem, *arguments, **keywords)
        return history._replace(
            details={**history.details, "adiabatic": self._adiabatic(problem)},
            caveat=self._with_lag(history.caveat, problem, self.tol),
        )

    def _with_lag(self, caveat: str | None, problem: Problem, error: float) -> str | None:
        """Add to `caveat` if the adiabatic limit was taken, and is further off than `error`."""
        lag = self._lag(problem) if self._adiabatic(problem) else 0
        if lag <= max(self.tol, error):
            return caveat
        return (
            f"This is the adiabatic limit, as ε is too small to follow. Q_X may lag behind it by "
            f"about {lag:.1g}, which is not in the error bars. {self.alternative(problem)} "
            f"{caveat or ''}"
        ).strip()
