"""The solver interface, the registry and the built-in solvers."""

from .base import Domain, History, Solver, advice
from .conformance import check_solver, solver_checks
from .registry import available_solvers, get_solver, register
from .toolkit import Scales, check_stop, scales
from .toolkit.simulation.base import Simulation

# Importing a solver registers it, and this is the order in which they are listed.
# isort: off
from .fokker_planck import FokkerPlanck
from .langevin import Langevin
from .superparamagnetic import Superparamagnetic
from .perturbative import Perturbative
from .no_barnett import NoBarnett, RigidSimulation
from .finite_barnett import FiniteBarnett
from .rigid_fokker_planck import RigidFokkerPlanck
from .master_equation import MasterEquation

#: What `dgkit.solve` and `dgkit.sweep` use unless told otherwise.
DEFAULT_SOLVER = FokkerPlanck.name
#: What `dgkit.evolve` uses unless told otherwise.
DEFAULT_SOLVER_IN_TIME = MasterEquation.name

__all__ = [
    "Domain",
    "FiniteBarnett",
    "FokkerPlanck",
    "History",
    "Langevin",
    "MasterEquation",
    "NoBarnett",
    "Perturbative",
    "RigidFokkerPlanck",
    "RigidSimulation",
    "Scales",
    "Simulation",
    "Solver",
    "Superparamagnetic",
    "advice",
    "available_solvers",
    "check_solver",
    "check_stop",
    "get_solver",
    "register",
    "scales",
    "solver_checks",
]
