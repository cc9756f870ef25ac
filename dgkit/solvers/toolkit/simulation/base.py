"""The base of every simulation: how long to run, the seeds, the error bars and the options."""

import math
import secrets
import threading
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, ClassVar

import numpy as np

from .... import model, validate
from ....alignment import Alignment, Trajectories, Uncertainty
from ....errors import NotApplicableError
from ....problem import RANGE, Problem
from ....torques import dot
from ...base import Domain, Solver, advice
from ..averaging.survey import Survey
from ..quadrature import Array
from ..scaling import Scales, scales, shape_of
from ..threads import available_threads
from .ensemble import Ensemble
from .planning import Plan, make_plan

# The kernels work in single precision, so no error bar is smaller than this.
_ROUNDING = 2e-7

# `check` leaves its plan here, for the `solve` that follows on the same thread.
_checked = threading.local()


@dataclass(frozen=True, kw_only=True)
class Simulation(Solver):
    """Time averages over many independent grains, with errors from the scatter between them.

    Give a subclass a `name` and a `step`. The state of n grains is J, of shape (3, n), or the pair
    ``(J, axis)`` if it sets ``follows_axis = True``. For any other state, override `start`,
    `measures` and `vectors` too. Hooks may run on several threads, so keep nothing on ``self``.

    Parameters
    ----------
    tol
        Run until the standard error of each of R, Q_J and Q_X is this small.
    seed
        Gives the same answer on any number of threads. The result records a fresh one if None.
    dt
        The time step, in t_gas. By default it is `time_step`, which follows `tol`.
    duration
        Average for this long in all, whatever the error. The time is shared between the grains.
    trajectories, trajectory_duration
        Also return this many paths, each this long.
    threads
        By default, `dgkit.available_threads`.
    max_steps
        Refuse at once a run that would take more steps than this, over all its grains.

    Examples
    --------
    A sphere's J is damped at the rate k and kicked with the diffusion B:

    >>> class Ball(Simulation):
    ...     name = "ball"
    ...     domain = Domain(axis_ratio=(1, 1), delta_m=(0, 100))
    ...     def step(self, problem, J, dt, rng):
    ...         T, field = problem.temperature_ratio, problem.delta_m * np.array([[1], [1], [0]])
    ...         k, B = 1 + field, 1 + T + 2 * T * field
    ...         return J - k * J * dt + np.sqrt(B * dt) * rng.normal(size=J.shape)
    >>> result = Ball(tol=0.005, seed=1).solve(Problem(1, 0.2, 1))
    >>> bool(abs(result.Q_J - model.sphere_Q_J(0.2, 1)) < 3 * result.error.Q_J)
    True
    """

    domain = Domain(delta_m=RANGE["delta_m"])
    compare_options = MappingProxyType({"max_steps": 3e8})  # about a minute, in numpy

    tol: float = 1e-3
    seed: int | None = None
    dt: float | None = None
    duration: float | None = None
    trajectories: int = 0
    trajectory_duration: float = 10.0
    threads: int | None = None
    max_steps: float = 1e10

    #: A `dt` of this many of the shortest damping times is refused as unstable.
    longest_step: ClassVar[float] = 2

    def __post_init__(self) -> None:
        if isinstance(self.trajectories, bool | np.bool_):
            object.__setattr__(self, "trajectories", int(self.trajectories))
        validate.field(self, "tol", validate.positive)
        validate.field(self, "seed", validate.seed, optional=True)
        validate.field(self, "dt", validate.positive, optional=True)
        validate.field(self, "duration", validate.positive, optional=True)
        validate.field(self, "trajectories", validate.integer, 0, 1024)
        validate.field(self, "trajectory_duration", validate.positive)
        validate.field(self, "threads", validate.integer, 1, optional=True)
        validate.field(self, "max_steps", validate.real, 1)

    def step(self, problem: Problem, state: Any, dt: float, rng: np.random.Generator) -> Any:
        """The state a time `dt` later. Take every random number from `rng`."""
        raise NotImplementedError

    def kernel(self, problem: Problem, dt: float) -> tuple[Any, Any, Any]:
        """In place of `step` and `measures`: a compiled loop, its rows and its parameters.

        See `dgkit.solvers.toolkit.simd`.
        """
        raise NotImplementedError

    def time_step(self, problem: Problem) -> float:
        """A step whose bias is well below `tol`. This one suits a first-order method."""
        return min(4 * self.tol, 0.1) / self.scales(problem).fastest

    def start(self, problem: Problem, count: int, rng: np.random.Generator) -> Any:
        """The first state of `count` grains: J of about the right size, and a random axis."""
        if problem.torques:
            J = self.survey(problem).sample(count, rng)
        else:
            across, along = self.scales(problem).widths
            J = rng.standard_normal((3, count)) * [[across], [across], [along]]
        if not self.follows_axis:
            return J
        axis = rng.standard_normal((3, count))
        return J, axis / np.sqrt(dot(axis, axis))

    def measures(self, problem: Problem, state: Any) -> Any:
        """Each grain's R, Q_J and Q_X at this instant. With no axis, θ is averaged over f_int."""
        vectors = self.vectors(state)
        J = vectors[0] if self.follows_axis else vectors
        if np.shape(J)[0] != 3:
            raise TypeError(f"J must have the shape (3, grains), not {np.shape(J)}")
        J2 = dot(J, J)
        if not J2.max() < 1e100:
            raise FloatingPointError
        if self.follows_axis:
            q = model.G(dot(J, vectors[1]) ** 2 / J2)
        else:
            h = shape_of(problem.axis_ratio).h
            q = model.q_X(model.xi_squared(J2, h, problem.temperature_ratio))
        G = model.G(J[2] ** 2 / J2)
        return G * q, G, q

    def vectors(self, state: Any) -> Any:
        """J, or ``(J, axis)`` if it `follows_axis`, each of shape (3, grains)."""
        return state

    def scales(self, problem: Problem) -> Scales:
        """The problem's `scales`. The slowest rate sets how long grains settle and are followed."""
        return self.survey(problem).scales if problem.torques else scales(problem)

    def survey(self, problem: Problem) -> Survey:
        """The `Survey` of a problem with added torques, and so its `Averages`: one for each run."""
        held = vars(self).get("surveyed")
        return held if held and held.problem is problem else Survey(problem, self.tol)

    def for_problem(self, problem: Problem) -> "Simulation":
        """The simulation whose hooks are to run: this one, unless `problem` calls for another."""
        return self

    def alternative(self, problem: Problem) -> str:
        """A sentence on which other solver to use, for messages. It is empty if none will do."""
        return advice(self, problem)

    def caveat(self, problem: Problem, dt: float) -> str | None:
        """What the error bars leave out, if that matters."""
        if not self.dt or dt <= 3 * self.time_step(problem):
            return None
        return f"The step {dt:g} is long here, and its bias is not in the error bars. Give dt=None."

    def promised_error(self) -> float | None:
        """None for a run of fixed `duration`."""
        return None if self.duration else self.tol

    def check(self, problem: Problem) -> None:
        """Also refuse a run that would be unstable, or take more than `max_steps`."""
        vars(_checked).clear()
        super().check(problem)
        _checked.last = self, problem, make_plan(self, problem)

    def solve(self, problem: Problem) -> Alignment:
        solver, checked, _ = getattr(_checked, "last", (None, None, None))
        if solver is not self or checked is not problem:
            vars(_checked).clear()
            self.check(problem)
        solver, _, plan = vars(_checked).pop("last", (None, None, None))
        if solver is not self:  # a subclass has a `check` of its own
            plan = make_plan(self, problem)
        seed = secrets.randbits(53) if self.seed is None else self.seed
        for_averages, for_paths = np.random.default_rng(seed).spawn(2)
        try:
            groups = plan.group.many(plan.method, problem, plan.dt, plan.grains, for_averages)
            with Ensemble(groups, self.threads or available_threads()) as grains:
                means, error, short = _average(grains, plan)
            paths = _paths(plan, problem, for_paths) if self.trajectories else None
        except FloatingPointError:
            raise NotApplicableError(
                f"{self.name} is unstable with dt={plan.dt:g} here: a grain ran out of bounds, or "
                "became NaN. Try a shorter dt."
            ) from None
        caveats = plan.method.caveat(problem, plan.dt), short
        duration = plan.grains * grains.steps * plan.dt
        return Alignment(
            *means.mean(axis=1).clip(-0.5, 1),
            error=Uncertainty(*error),
            seed=seed,
            trajectories=paths,
            caveat=" ".join(filter(None, caveats)) or None,
            details={"dt": plan.dt, "grains": plan.grains, "duration": duration},
        )


def _standard_error(samples: Array) -> Array:
    return samples.std(axis=1, ddof=1) / math.sqrt(samples.shape[1])


def _average(grains: Ensemble, plan: Plan) -> tuple[Array, Array, str | None]:
    """Each grain's R, Q_J and Q_X, the standard errors of their means, and any shortfall."""
    method, settle = plan.method, math.ceil(plan.settle)
    allowed = max(method.max_steps, 3 * plan.total) / plan.grains
    # Start with part of the expected time, and let the scatter say how much more is needed.
    steps = max(1, round(plan.steps if method.duration else max(plan.steps / 5, settle)))
    short = None
    while _still_drifting(grains, steps, settle, method.tol):
        if method.duration or 4 * steps > allowed:
            short = "The grains were still drifting from their start, which the error bars omit."
            break
        grains.forget()
        steps, settle = 2 * steps, 0
    while True:
        means = grains.means()
        error = np.hypot(_standard_error(means), min(_ROUNDING, method.tol / 2))
        if method.duration or error.max() <= method.tol:
            return means, error, short
        if grains.steps >= allowed:
            stopped = f"It stopped at max_steps, with an error of {error.max():.1e}."
            return means, error, f"{short or ''} {stopped}".strip()
        more = ((error.max() / method.tol) ** 2 - 0.97) * grains.steps
        grains.advance(math.ceil(min(more, allowed - grains.steps)))


def _still_drifting(grains: Ensemble, steps: int, settle: int, tol: float) -> bool:
    """Take the first steps, and see whether their first half disagrees with the whole."""
    grains.advance(steps - steps // 2, settle=settle)
    early = grains.means()
    grains.advance(steps // 2)
    change = grains.means() - early
    return bool(
        (np.abs(change.mean(axis=1)) > np.maximum(5 * _standard_error(change), tol / 4)).any()
    )


def _paths(plan: Plan, problem: Problem, rng: np.random.Generator) -> Trajectories:
    """Separate grains, so that asking for paths leaves the averages as they were."""
    count, duration = plan.method.trajectories, plan.method.trajectory_duration
    groups = plan.group.many(plan.method, problem, plan.dt, max(count, 4), rng)
    stride = math.ceil(duration / plan.dt / 2000)
    t = np.arange(round(duration / plan.dt / stride) + 1) * stride * plan.dt
    grains = Ensemble(groups)
    grains.advance(0, settle=math.ceil(plan.settle))
    paths = np.empty((len(grains.vectors()), count, t.size, 3))
    for n in range(t.size):
        paths[:, :, n] = grains.vectors()[..., :count].swapaxes(1, 2)
        grains.advance(stride)
    return Trajectories(t, *paths)
