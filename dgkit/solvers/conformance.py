"""Testing a solver against what it declares, from a notebook or from pytest."""

import math
from collections.abc import Callable
from dataclasses import astuple, dataclass, field, replace
from functools import partial
from html import escape
from typing import Any, NamedTuple

import numpy as np

from .. import model, validate
from ..alignment import MEASURES, Alignment
from ..errors import NotApplicableError, TooExpensiveError
from ..problem import RANGE, Problem
from ..progress import progress
from ..torques import Bath
from .base import Domain, Solver
from .registry import SolverLike, get_solver
from .running import run_quietly

__all__ = ["Check", "CheckResult", "Report", "check_solver", "solver_checks"]

_TYPICAL = Problem(0.5, 0.2, 1)
_SEEDS = 30


@dataclass(frozen=True)
class Check:
    """One named check of one solver. Calling it raises AssertionError if the solver fails."""

    name: str
    _solver: str = field(repr=False)
    _run: Callable[[], str] = field(repr=False)

    def __call__(self) -> str:
        return self._run()

    def __str__(self) -> str:
        return f"{self._solver}: {self.name}"


class CheckResult(NamedTuple):
    """How one check went."""

    name: str
    passed: bool
    message: str


@dataclass(frozen=True, repr=False)
class Report:
    """The results of `check_solver`. It is true if every check passed."""

    solver: str
    results: tuple[CheckResult, ...]

    @property
    def failed(self) -> list[str]:
        """The names of the checks that failed."""
        return [result.name for result in self.results if not result.passed]

    @property
    def passed(self) -> bool:
        """Whether every check passed."""
        return not self.failed

    def __bool__(self) -> bool:
        return self.passed

    def _title(self) -> str:
        total = len(self.results)
        return f"{self.solver}: {total - len(self.failed)} of {total} checks passed"

    def _rows(self) -> list[tuple[str, str, str]]:
        return [("pass" if passed else "FAIL", name, text) for name, passed, text in self.results]

    def __repr__(self) -> str:
        lines = [f"  {mark}  {name:12}  {text}" for mark, name, text in self._rows()]
        return "\n".join([self._title(), *lines])

    def _repr_html_(self) -> str:
        cell = '<td style="text-align:left">{}</td>'
        rows = ("".join(cell.format(escape(text)) for text in row) for row in self._rows())
        body = "".join(f"<tr>{row}</tr>" for row in rows)
        return f"<b>{escape(self._title())}</b><table>{body}</table>"


def solver_checks(solver: SolverLike, **options: Any) -> list[Check]:
    """The checks that apply to a solver, chosen by its `limits`, `domain` and options.

    For pytest::

        @pytest.mark.parametrize("check", dgkit.solver_checks("mine"), ids=str)
        def test_conformance(check):
            check()

    A stochastic solver given by name or class runs with ``tol=0.005``, unless you say otherwise.
    """
    instance = get_solver(solver, **options)
    if instance is not solver and instance.stochastic and "tol" in instance.option_names():
        options = {"tol": 5e-3} | options
        instance = get_solver(solver, **options)
    for limit in instance.limits:
        validate.choice("each of limits", limit, Solver.limits)
    subject = _Subject(instance, options)
    spheres = "sphere" in instance.limits and subject.covers(axis_ratio=1)
    applies = {
        _bounds: True,
        _sphere: spheres,
        _equilibrium: "equilibrium" in instance.limits and subject.covers(temperature_ratio=1),
        _torques: spheres and instance.takes_torques,
        _reproducible: True,
        _error_bars: True,
        _refusal: instance.domain != Domain(),
    }
    chosen = (check for check, wanted in applies.items() if wanted)
    return [Check(check.__name__[1:], instance.name, partial(check, subject)) for check in chosen]


def check_solver(solver: SolverLike, **options: Any) -> Report:
    """Run `solver_checks` on a name, class or instance, and report on each.

    >>> check_solver("fokker-planck").passed
    True
    """
    checks, results = solver_checks(solver, **options), []
    name = checks[0]._solver
    with progress(name, len(checks), "check") as work:
        for check in checks:
            results.append(_result_of(check))
            work.advance()
    return Report(name, tuple(results))


def _result_of(check: Check) -> CheckResult:
    try:
        return CheckResult(check.name, True, check())
    except AssertionError as failure:
        return CheckResult(check.name, False, str(failure))
    except Exception as error:
        return CheckResult(check.name, False, f"The solver raised {type(error).__name__}: {error}")


# Each check below raises AssertionError, or returns a line on what it saw.


class _Subject:
    """The solver under test, which can be run again with other options."""

    def __init__(self, solver: Solver, options: dict[str, Any]) -> None:
        self.solver, self._options = solver, options | solver.options

    def covers(self, **numbers: float) -> bool:
        domain = self.solver.domain._asdict()
        return all(domain[name][0] <= x <= domain[name][1] for name, x in numbers.items())

    def nearest(self, problem: Problem) -> Problem:
        """The closest problem inside the solver's domain."""
        lowest, highest = np.transpose(self.solver.domain)
        return Problem(*np.clip(astuple(problem), lowest, highest))

    def run(self, problem: Problem, seed: int = 1, **changes: Any) -> Alignment:
        solver = self.solver
        if solver.stochastic:
            changes["seed"] = seed
        if changes:
            solver = type(solver)(**(self._options | changes))
        return run_quietly(solver, [problem], {})[0]

    def run_where_accurate(self, problem: Problem) -> tuple[Problem, Alignment]:
        """At `problem`, or at the largest δm if the solver only stands by its answer there."""
        problem = self.nearest(problem)
        result = self.run(problem)
        if result.caveat and self.covers(delta_m=math.inf):
            problem = replace(problem, delta_m=math.inf)
            result = self.run(problem)
        return problem, result

    def slack(self, result: Alignment) -> np.ndarray:
        """How far from the truth each measure may be."""
        if result.error is not None:
            return np.array(result.error) * (4.5 if self.solver.stochastic else 1) + 1e-9
        if self.solver.stochastic and result.problem is not None:
            return 6 * np.std([_values(self.run(result.problem, s)) for s in range(8)], 0) + 1e-9
        return np.full(3, self._options.get("tol") or 1e-3)


def _values(result: Alignment) -> np.ndarray:
    return np.array([result.R, result.Q_J, result.Q_X])


def _require(condition: Any, message: str) -> None:
    if not condition:
        raise AssertionError(message)


def _expect(result: Alignment, exact: Any, slack: np.ndarray) -> None:
    for name, got, wanted, room in zip(MEASURES, _values(result), exact, slack, strict=True):
        _require(
            abs(got - wanted) <= room,
            f"At {result.problem}, {name} is {got:z.5f} but should be {wanted:z.5f} "
            f"to within {room:.1g}.",
        )


def _bounds(subject: _Subject) -> str:
    for numbers in ((0.5, 0.2, 1), (0.1, 0, 3), (2, 0.5, 0.3), (0.7, 3, 2)):
        result = subject.run(subject.nearest(Problem(*numbers)))
        room = subject.slack(result).sum()
        for name, value in zip(MEASURES, _values(result), strict=True):
            _require(
                -0.5 - 1e-9 <= value <= 1 + 1e-9,
                f"At {result.problem}, {name} is {value:.4g}, but a mean of G lies in [−½, 1].",
            )
        theta, beta = (1 + 2 * result.Q_X) / 3, (1 + 2 * result.Q_J) / 3
        both = (1 + 2 * result.Q_X + 2 * result.Q_J + 4 * result.R) / 9
        _require(
            max(0, theta + beta - 1) - room <= both <= min(theta, beta) + room,
            f"At {result.problem}, no distribution of θ and β has R = {result.R:.4f} with "
            f"Q_J = {result.Q_J:.4f} and Q_X = {result.Q_X:.4f}.",
        )
    return "R, Q_J and Q_X are values that two angles can have."


def _sphere(subject: _Subject) -> str:
    for T, delta_m in ((0.2, 1), (0.05, 4)):
        problem, result = subject.run_where_accurate(Problem(1, T, delta_m))
        Q_J = model.sphere_Q_J(problem.temperature_ratio, problem.delta_m)
        _expect(result, (0, Q_J, 0), subject.slack(result))
    return "A sphere has its exact Q_J, and no internal alignment."


def _equilibrium(subject: _Subject) -> str:
    problem, result = subject.run_where_accurate(Problem(0.5, 1, 1))
    # The paper's own equations miss equilibrium by 1.2e-4 here, which is no fault of a solver.
    slack = subject.slack(result) + 2e-4
    _expect(result, (0, 0, model.maxwellian_Q_X(problem.axis_ratio)), slack)
    return "At Ts = Tg, J is isotropic and Q_X is Maxwellian."


def _torques(subject: _Subject) -> str:
    problem = subject.nearest(Problem(1, 0.2, 3))
    T, delta_m = problem.temperature_ratio, problem.delta_m
    result = subject.run(replace(problem, torques=[Bath(2, 2, 0.1)]))
    # Each component of J takes the mean temperature of what damps it, weighted by the drag.
    heat = (1 + T) / 2 + 2 * 0.1
    Q_J = model.gaussian_alignment((heat + delta_m * T) / (3 + delta_m) / (heat / 3))
    _expect(result, (0, Q_J, 0), subject.slack(result))
    return "A sphere in an added Bath has its exact Q_J."


def _reproducible(subject: _Subject) -> str:
    problem = subject.nearest(_TYPICAL)
    first, second = (_values(subject.run(problem)) for _ in range(2))
    if not subject.solver.stochastic:
        _require(
            (first == second).all(),
            "Two runs gave different answers. A solver that draws random numbers needs a seed "
            "option.",
        )
        return "Two runs give the same answer."
    _require((first == second).all(), "Two runs with one seed gave different answers.")
    other = _values(subject.run(problem, seed=2))
    _require((first != other).any(), "Two different seeds gave the same answer.")
    return "One seed gives one answer, and another seed another."


def _error_bars(subject: _Subject) -> str:
    problem = subject.nearest(_TYPICAL)
    result = subject.run(problem)
    if result.error is None:
        return "It gives no error estimate, so there is none to test."
    tol = subject.solver.promised_error()
    _require(
        tol is None or result.caveat or max(result.error) <= tol,
        f"Its error is {max(result.error):.1g} with tol={tol}, and it gave no warning.",
    )
    if subject.solver.stochastic:
        return _scatter(subject, problem)
    if tol is None or "tol" not in subject.solver.option_names():
        return "It has no tol option, so only the exact limits test its error."
    finer = subject.run(problem, tol=tol / 100)
    _expect(result, _values(finer), subject.slack(result) + subject.slack(finer))
    return "A run with a hundredth of the tolerance lands within the error."


def _scatter(subject: _Subject, problem: Problem) -> str:
    results = [subject.run(problem, seed) for seed in range(_SEEDS)]
    scatter = np.std([_values(result) for result in results], axis=0, ddof=1)
    claimed = np.sqrt(np.mean([np.square(result.error or (0, 0, 0)) for result in results], 0))
    for name, seen, said in zip(MEASURES, scatter, claimed, strict=True):
        # An honest solver falls outside these factors less than once in 5,000 tries.
        _require(
            0.5 * said - 1e-6 <= seen <= 1.6 * said + 1e-12,
            f"Over {_SEEDS} seeds {name} scatters by {seen:.2g}, but its error bar is {said:.2g}.",
        )
    return f"The scatter over {_SEEDS} seeds matches the error bars."


def _refusal(subject: _Subject) -> str:
    inside = subject.nearest(_TYPICAL)
    for name, declared, widest in zip(RANGE, subject.solver.domain, Domain(), strict=True):
        for edge, beyond in zip(declared, widest, strict=True):
            if edge == beyond:
                continue
            edge_problem = replace(inside, **{name: edge})
            try:
                subject.run(edge_problem)
            except TooExpensiveError:
                pass
            except NotApplicableError as error:
                raise AssertionError(f"It refuses {edge_problem}, inside its domain.") from error
            outside = replace(inside, **{name: beyond})
            try:
                subject.solver.check(outside)
            except NotApplicableError:
                continue
            raise AssertionError(f"It does not refuse {outside}, outside its domain.")
    return "It works up to the edges of its domain, and refuses what lies beyond."
