"""Laying out a simulation's run before it starts, and refusing one that cannot work."""

import copy
import math
from typing import TYPE_CHECKING, Any, NamedTuple

from ....errors import NotApplicableError, TooExpensiveError
from ....problem import Problem
from ....validate import positive
from ..scaling import Scales
from .ensemble import CompiledGroup, PlainGroup

if TYPE_CHECKING:
    from .base import Simulation


class Plan(NamedTuple):
    #: What runs: the solver's `for_problem`.
    method: "Simulation"
    group: type[PlainGroup] | type[CompiledGroup]
    dt: float
    grains: int
    #: Steps of each grain: to forget its start, and the averaging that is expected to do.
    settle: float
    steps: float
    #: The steps of all grains together, trajectories included.
    total: float


def make_plan(solver: "Simulation", problem: Problem) -> Plan:
    method = solver.for_problem(problem)
    if problem.torques:  # a survey is costly, so this run's hooks share one
        method = copy.copy(method)
        vars(method)["surveyed"] = method.survey(problem)
    sizes = method.scales(problem)
    plan = _layout(method, sizes)
    advisor = method if type(method) is type(solver) else solver

    def ways_out(*fixes: str) -> str:
        own = [f"Give {', or '.join(fixes)}."] if fixes else []
        return " ".join([*own, advisor.alternative(problem)])

    if plan.dt * sizes.fastest >= method.longest_step:
        stable = 0.05 / sizes.fastest
        fits = _fits(method, sizes, dt=stable)
        raise NotApplicableError(
            f"{solver.name} is unstable with dt={plan.dt:g} here: it needs a step well below "
            f"{1 / sizes.fastest:.2g}. {ways_out(*[f'dt={stable:.2g}'] * fits)}".strip()
        )
    if not _affordable(plan):
        raise TooExpensiveError(
            f"{solver.name} would take about {plan.total:.0e} steps here, some "
            f"{_rough_time(plan.total * plan.group.seconds)} on one core, and max_steps is "
            f"{method.max_steps:g}. The grains take {1 / sizes.slowest:.2g} t_gas to forget where "
            f"they were, in steps of {plan.dt:.2g}. {ways_out(*_cheaper(plan, sizes))}".strip()
        )
    if plan.group is CompiledGroup:
        try:
            import numba  # noqa: F401
        except ImportError as error:
            raise NotApplicableError(
                f"{solver.name} needs numba, which cannot be imported here ({error}). "
                f"{ways_out()}".strip()
            ) from None
    return plan


def _group(method: "Simulation") -> type[PlainGroup] | type[CompiledGroup]:
    """A subclass's own `step` or `measures` must not be bypassed by a kernel that it inherits."""
    hooks = {"step", "measures", "kernel"}
    # The last class with any of them is `Simulation` itself.
    *own, _ = filter(None, (hooks & vars(cls).keys() for cls in type(method).__mro__))
    if own and "kernel" in own[0]:
        return CompiledGroup
    if any("step" in names for names in own):
        return PlainGroup
    raise TypeError(f"{type(method).__name__} needs a step(self, problem, state, dt, rng) method")


def _layout(method: "Simulation", sizes: Scales) -> Plan:
    group = _group(method)
    dt = method.dt or positive("time_step", method.time_step(sizes.problem))
    # Q_J is the noisiest measure: averaged for a time t, its variance is up to 0.15/(kt).
    duration = method.duration or 0.15 / sizes.slowest / method.tol / method.tol
    # More grains make a better error bar and more work to share, but each has to settle.
    wanted = duration * sizes.slowest / group.lifetimes
    grains = 2 ** int(math.log2(min(max(wanted, group.fewest), group.most)))
    settle, steps = 4 / sizes.slowest / dt, duration / grains / dt
    total = grains * (settle + steps)
    if method.trajectories:
        total += max(method.trajectories, 64) * method.trajectory_duration / dt
    return Plan(method, group, dt, grains, settle, steps, total)


def _affordable(plan: Plan) -> bool:
    return plan.total <= plan.method.max_steps and math.isfinite(plan.total)


def _fits(method: "Simulation", sizes: Scales, **changes: Any) -> bool:
    """Whether the run would go ahead with other options, and with room to spare."""
    other = copy.copy(method)
    vars(other).update(changes)
    plan = _layout(other, sizes)
    return _affordable(plan._replace(total=1.2 * plan.total)) and (
        plan.dt * sizes.fastest < other.longest_step
    )


def _cheaper(plan: Plan, sizes: Scales) -> list[str]:
    """Each change of one option that lets the run go ahead."""
    method = plan.method
    tried: dict[str, list[Any]] = {
        "tol": [tol for n in range(-6, -1) for tol in (float(f"1e{n}"), float(f"3e{n}"))],
        "dt": [None],
        "duration": [None],
        "trajectories": [0],
    }
    fixes = []
    for name, values in tried.items():
        works = (f"{name}={x}" for x in values if _fits(method, sizes, **{name: x}))
        fixes += [fix] if (fix := next(works, None)) else []
    if plan.total * plan.group.seconds < 3 * 86400:
        fixes.append(f"max_steps={2 * plan.total:.0e}")
    return fixes


def _rough_time(seconds: float) -> str:
    for unit, size in (("years", 3.156e7), ("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds > 2 * size:
            return f"{seconds / size:{'.2g' if seconds > 999 * size else '.0f'}} {unit}"
    return f"{seconds:.2g} seconds"
