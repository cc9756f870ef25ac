"""The whole Fokker-Planck equation (3-1), solved directly, with no adiabatic approximation.

The method is that of `fokker-planck`, with μ = cos θ for a third coordinate. `coefficients` and
`torque_table` say how J and μ move, `axis_basis` has the functions of μ, `generator` integrates
over μ, `galerkin` integrates over J and solves, and `refinement` raises the orders.
"""

import math
from dataclasses import dataclass
from types import MappingProxyType

from ... import validate
from ...alignment import Alignment
from ...problem import Problem
from ..base import Domain, Solver
from ..registry import register
from ..toolkit import serial_blas
from .generator import Generator
from .refinement import refine

__all__ = ["RigidFokkerPlanck"]


@register
@dataclass(frozen=True)
class RigidFokkerPlanck(Solver):
    """Solve (3-1) for f(J⊥, Jz, θ) with more and more functions, until the answer stops changing.

    Parameters
    ----------
    tol
        The absolute error allowed in each of R, Q_J and Q_X. It warns if it cannot get there.
    epsilon
        ε = t_Bar/t_gas at J = J_th, as in `FiniteBarnett`. The default, ``inf``, is the grain of
        Purcell & Spitzer, which has no Barnett relaxation, and 0 is the adiabatic limit.

    Examples
    --------
    >>> problem = Problem(0.5, 0.2, 1)
    >>> [round(RigidFokkerPlanck(epsilon=e).solve(problem).R, 5) for e in (math.inf, 1, 0)]
    [0.01483, 0.02336, 0.03367]
    """

    name = "rigid-fokker-planck"
    domain = Domain(delta_m=(0.0, 1e8))
    takes_torques = True
    follows_axis = True
    physics_options = ("epsilon",)
    compare_options = MappingProxyType({"tol": 1e-4})

    tol: float = 1e-6
    epsilon: float = math.inf

    def __post_init__(self) -> None:
        validate.field(self, "tol", validate.positive)
        validate.field(self, "epsilon", validate.real, 0)

    def solve(self, problem: Problem) -> Alignment:
        self.check(problem)
        with serial_blas():
            refinement, solution = refine(Generator(problem, self.epsilon, self.tol), self.tol)
        return refinement.result(
            self.name,
            moments=solution.moments,
            distribution=solution.distribution(),
            details={"orders": tuple(solution.orders)},
        )
