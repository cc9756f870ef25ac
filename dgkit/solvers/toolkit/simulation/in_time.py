"""Alignment against time, from the means over many grains that share a start.

Batches of grains are followed through all the times, until the error is small enough. Only sums
are kept, so memory does not grow with the run. Grains go in pairs that begin alike, and the
differences within pairs give the error. So the spread of a given start does not count as noise.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ....alignment import MEASURES
from ....errors import NotApplicableError, TooExpensiveError
from ....problem import Problem
from ....progress import Progress, progress
from ...base import History
from ..averaging.averages import Averages
from ..quadrature import Array
from ..scaling import paper_scales
from ..survey import LocalSurvey
from . import planning
from .ensemble import Ensemble, HiddenStateError, Motion, PlainGroup
from .steady import OVERRUN, ROUNDING, length_to_meet

# The variance of G(cos²β) over random directions. This only sizes the run, as in `planning`.
_VARIANCE = 0.2
_FEWEST_PAIRS, _BATCH_PAIRS = 512, 16384
_KEPT_GRAINS = 2048
_BIAS_ERRORS = 4.5  # standard errors, which noise alone exceeds once in 150,000 comparisons

# With added torques, a few pilot grains go ahead to choose the step. Each stage of their run lasts
# for a share of the time so far, and for some steps at least. These are empirical:
# tests/solvers/test_simulation_in_time.py checks the results against independent values.
_PILOTS, _STAGE_SHARE, _STAGE_STEPS = 256, 0.4, 10
# After this many steps the first transient is over, and the step predicts the cost of the rest.
_TRANSIENT_STEPS = 2000


class _Stage(NamedTuple):
    """Until the time `end`, the step is at most that of `motion`."""

    end: float
    motion: Motion


class _GivenStart:
    """Grains at given J. Each is used equally often, by one pair after another."""

    steps = 0.0
    motion = None

    def __init__(self, J: Array, rng: np.random.Generator) -> None:
        self._J = rng.permutation(J, axis=1)  # so that any run of them is a fair sample
        self.distinct = J.shape[1]

    def sample(self, rng: np.random.Generator, work: Progress) -> Array:
        return self._J

    def launch(self, motion: Motion, pairs: range, rng: Any, work: Progress) -> Ensemble:
        J = self._J[:, np.repeat(pairs, 2) % self.distinct]
        return Ensemble(motion, 2 * len(pairs), rng, work, J[None])


class _SteadyStart:
    """Grains in the steady state of a problem, which they reach by the simulation's own steps."""

    distinct = 1

    def __init__(self, solver: Any, problem: Problem) -> None:
        self.motion = planning.motion_of(planning.method_for(solver, problem), problem)
        _check_step(solver, self.motion)
        # What is left of the first state falls as exp(−2kt), and must fall below tol.
        damping_times = max(planning.SETTLING, math.log(1 / solver.tol) / 2)
        self.steps = damping_times / self.motion.method.scales(problem).slowest / self.motion.dt

    def _settled(self, count: int, rng: np.random.Generator, work: Progress) -> Ensemble:
        grains = Ensemble(self.motion, count, rng, work)
        grains.advance(uncounted=math.ceil(self.steps))
        return grains

    def sample(self, rng: np.random.Generator, work: Progress) -> Array:
        with suppress(HiddenStateError):
            return self._settled(_PILOTS, rng, work).vectors()[0]
        width = max(self.motion.method.scales(self.motion.problem).widths)
        return width * rng.standard_normal((3, _PILOTS))

    def launch(self, motion: Motion, pairs: range, rng: Any, work: Progress) -> Ensemble:
        grains = self._settled(2 * len(pairs), rng, work)
        if motion.group is PlainGroup and type(motion.method) is type(self.motion.method):
            grains.motion = motion  # they keep their state, whatever its form
            return grains
        return Ensemble(motion, grains.count, rng, work, grains.vectors())


_Start = _GivenStart | _SteadyStart
_Measures = Mapping[str, Callable[[Array, Array], Any]]


class _Totals:
    """Sums over all the grains so far, indexed [measure, time]."""

    def __init__(self, times: Array, measure: _Measures, keep_grains: bool, tol: float) -> None:
        self._times, self._measure, self._keep_grains, self._tol = times, measure, keep_grains, tol
        self._sums = np.zeros((len(MEASURES) + len(measure), len(times)))
        self._squared_differences = np.zeros_like(self._sums)
        self.pairs = 0
        self.kept: list[Array] = []

    def follow(self, grains: Ensemble, stages: list[_Stage]) -> None:
        """Take a batch of grains through the run, and add what they measure at each time."""
        for motion, steps, n in _legs(stages, self._times):
            grains.motion = motion
            grains.advance(uncounted=steps)
            if n is None:
                continue
            values = grains.measures()
            if self._measure:
                x, y, z = grains.vectors()[0]
                added = [function(np.hypot(x, y), z) for function in self._measure.values()]
                values = np.vstack([values, *added])
            self._sums[:, n] += values.sum(axis=1)
            self._squared_differences[:, n] += ((values[:, ::2] - values[:, 1::2]) ** 2).sum(axis=1)
            if self._keep_grains and self.pairs == 0:
                self.kept.append(grains.vectors()[0, :, :_KEPT_GRAINS].copy())
        self.pairs += grains.count // 2

    def means(self) -> Array:
        return self._sums / (2 * self.pairs)

    def errors(self) -> Array:
        """A pair's difference has the same variance as its sum."""
        noise = np.sqrt(self._squared_differences) / (2 * self.pairs)
        return np.hypot(noise, min(ROUNDING, self._tol / 2))


def follow_in_time(
    solver: Any,
    problem: Problem,
    times: Array,
    start: Problem | Array,
    measure: _Measures,
    keep_grains: bool,
    seed: int,
) -> History:
    """The work of `Simulation.solve_in_time`."""
    for option in ("duration", "trajectories"):
        if getattr(solver, option):
            raise TypeError(f"{option} is an option of dgkit.solve. Leave it out of dgkit.evolve.")
    for_start, for_pilots, for_grains = np.random.default_rng(seed).spawn(3)
    with progress(solver.name) as work:
        source: _Start
        if isinstance(start, Problem):
            source = _SteadyStart(solver, start)
        else:
            source = _GivenStart(start, for_start)
        stages = _choose_steps(solver, problem, times, source, for_pilots, work)
        planning.warn_if_slow(stages[0].motion)
        steps = source.steps + sum(count for _, count, _ in _legs(stages, times))
        _check_cost(solver, stages[0].motion, source, steps)

        totals = _Totals(times, measure, keep_grains, solver.tol)
        expected = _pairs_expected(solver.tol, source)
        most = max(solver.max_steps / (2 * steps + 1), OVERRUN * expected)
        work.total = work.done + 2 * expected * steps
        # A grain of a rare kind moves a mean by up to 1/grains, so that must be below tol.
        wanted = max(_FEWEST_PAIRS, 1 / solver.tol)
        while True:
            pairs = source.distinct * math.ceil(wanted / source.distinct)
            for first in range(totals.pairs, pairs, _BATCH_PAIRS):
                batch = range(first, min(first + _BATCH_PAIRS, pairs))
                totals.follow(source.launch(stages[0].motion, batch, for_grains, work), stages)
            worst = totals.errors()[: len(MEASURES)].max()
            if worst <= solver.tol or pairs >= most:
                break
            wanted = min(length_to_meet(solver.tol, worst, pairs), most)
            work.total = work.done + 2 * (wanted - pairs) * steps

        errors = totals.errors()
        if isinstance(source, _GivenStart) and not solver.dt:
            finer = _Totals(times, measure, False, solver.tol)
            errors = np.hypot(errors, _step_bias(totals, finer, source, stages, for_grains, work))

    motions = [stage.motion for stage in stages] + ([source.motion] if source.motion else [])
    caveats = (each.method.caveat(each.problem, each.dt) for each in motions)
    caveat = next(filter(None, caveats), "")
    if worst > solver.tol:
        caveat += f" It stopped at max_steps, with an error of {worst:.1e}."
    elif (biased := errors[: len(MEASURES)].max()) > solver.tol:
        caveat += f" The bias of the step brings the error to {biased:.1e}. Give a smaller tol."
    options = solver.options_for(problem) | {"seed": seed}
    names = [*MEASURES, *measure]
    shortest = min(stage.motion.dt for stage in stages)
    return History(
        means=dict(zip(names, totals.means(), strict=True)),
        errors=dict(zip(names, errors, strict=True)),
        caveat=caveat.strip() or None,
        details={"options": options, "dt": shortest, "grains": 2 * totals.pairs},
        seed=seed,
        distributions=totals.kept if keep_grains else None,
    )


def _step_bias(
    totals: _Totals,
    finer: _Totals,
    source: _GivenStart,
    stages: list[_Stage],
    rng: Any,
    work: Progress,
) -> Array:
    """The bias of each mean, from a short run with half the step.

    Grains that start alike can scatter so little that the bias is larger than the noise.
    """
    halved = [_Stage(end, replace(motion, dt=motion.dt / 2)) for end, motion in stages]
    pairs = source.distinct * math.ceil(_FEWEST_PAIRS / source.distinct)
    for first in range(0, pairs, _BATCH_PAIRS):
        batch = range(first, min(first + _BATCH_PAIRS, pairs))
        finer.follow(source.launch(halved[0].motion, batch, rng, work), halved)
    change = np.abs(finer.means() - totals.means())
    noise = np.hypot(finer.errors(), totals.errors())
    # Where the short run is noisy, only a change that stands out from the noise is a bias.
    is_resolved = noise < stages[0].motion.method.tol / (2 * _BIAS_ERRORS)
    counts = is_resolved | (change > _BIAS_ERRORS * noise)
    return 2 * change * counts  # halving the step removes at least half of the bias


def _legs(stages: list[_Stage], times: Array) -> Iterator[tuple[Motion, int, int | None]]:
    """The run, cut at each of `times` and at the end of each stage, into whole numbers of steps.

    Each leg is its motion, its number of steps, and the index of the time at which it ends, if any.
    """
    now, n = 0.0, 0
    for end, motion in stages:
        while n < len(times) and (now < end or times[n] <= now):
            until = min(times[n], end)
            steps = math.ceil((until - now) / motion.dt)
            dt = (until - now) / steps if steps else motion.dt
            arrives = until == times[n]
            yield replace(motion, dt=dt), steps, n if arrives else None
            now, n = until, n + 1 if arrives else n


def _choose_steps(
    solver: Any, problem: Problem, times: Array, source: _Start, rng: Any, work: Progress
) -> list[_Stage]:
    """The stages of the run. With added torques, the step follows where pilot grains are."""
    method, last = solver.for_problem(problem), float(times[-1])
    # Added torques seldom lengthen the step, so this is about the longest that the run can have.
    longest = planning.motion_of(method, replace(problem, torques=()))
    _check_cost(solver, longest, source, source.steps + last / longest.dt)
    if not problem.torques:
        _check_step(solver, longest)
        return [_Stage(last, replace(longest, problem=problem))]

    J = source.sample(rng, work)
    margin = 4 * (J.std(axis=1).max() + max(paper_scales(longest.problem).widths))
    reach = np.hypot(J[0], J[1]).max() + margin, np.abs(J[2]).max() + margin
    averages = Averages(problem, method.tol, reach=reach)

    def motion_near(J: Array) -> Motion:
        local = planning.with_options(method, surveyed=LocalSurvey(averages, J, method.tol))
        motion = planning.motion_of(local, problem)
        _check_step(solver, motion)
        return motion

    before = motion_near(J[:, :_PILOTS])
    pilots = source.launch(before, range(_PILOTS // 2), rng, work)
    stages: list[_Stage] = []
    now, steps = 0.0, 0
    while now < last or not stages:
        likely_dt = before.dt if steps > _TRANSIENT_STEPS else max(before.dt, longest.dt)
        _check_cost(solver, before, source, source.steps + steps + (last - now) / likely_dt)
        end = min(now + max(_STAGE_SHARE * now, _STAGE_STEPS * before.dt), last)
        count = math.ceil((end - now) / before.dt)
        pilots.motion = replace(before, dt=(end - now) / count) if count else before
        pilots.advance(uncounted=count)
        pilots.measures()  # which refuses grains that have run away
        after = before
        with suppress(HiddenStateError):
            after = motion_near(pilots.vectors()[0])
        stages.append(_Stage(end, after if after.dt < before.dt else before))
        now, steps, before = end, steps + count, after
    return stages


def _pairs_expected(tol: float, source: _Start) -> float:
    return max(_VARIANCE / tol / tol / 2, _FEWEST_PAIRS, source.distinct)


def _check_step(solver: Any, motion: Motion) -> None:
    sizes = motion.method.scales(motion.problem)
    if not planning.is_stable(motion, sizes):
        refusal = planning.unstable(solver, motion.dt, sizes)
        shorter = planning.SUGGESTED_STEP / sizes.fastest
        raise NotApplicableError(f"{refusal} Give dt={shorter:.2g}.")
    planning.require_numba(solver, motion)


def _check_cost(solver: Any, motion: Motion, source: _Start, steps: float) -> None:
    """Refuse a run in which each grain would take `steps` steps, if that is too many."""
    total = steps * 2 * _pairs_expected(solver.tol, source)
    if planning.affordable(motion, total):
        return
    if source.steps > steps / 2:
        cause = "Most of them let the grains settle at the start."
        fixes = ["J for some grains as the start", "a larger tol"]
    else:
        cause = f"Each grain takes about {steps:.0e}."
        fixes = ["earlier times", "a larger tol"]
    fixes += planning.more_steps(motion, total)
    raise TooExpensiveError(
        f"{planning.too_long(solver, motion, total)} {cause} Give {', or '.join(fixes)}."
    )
