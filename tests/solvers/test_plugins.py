"""The registry, entry points and the conformance checks."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from helpers import run_python, values

import dgkit
from dgkit import Alignment, Problem

BUILT_IN_CHECKS = [c for name in dgkit.available_solvers() for c in dgkit.solver_checks(name)]


@pytest.mark.parametrize("check", BUILT_IN_CHECKS, ids=str)
def test_built_in_solvers_conform(check):
    assert check()


class Right(dgkit.Solver):
    name = "mine"

    def solve(self, problem):
        return dgkit.solve(problem)


class Noisy(dgkit.Solver):
    name = "noisy"
    claims = 1

    def __init__(self, seed=None):
        self.seed = seed

    def solve(self, problem):
        noise = np.random.default_rng(self.seed).normal(0, 1e-3, 3)
        measures = (values(dgkit.solve(problem)) + noise).clip(-0.5, 1)
        return Alignment(*measures, error=[1e-3 * self.claims] * 3)


def wrong(change, **declared):
    def solve(self, problem):
        return replace(result := dgkit.solve(problem), **change(problem, result))

    return type("Wrong", (dgkit.Solver,), {"name": "wrong", "solve": solve, **declared})


class Drifts(Right):
    calls = 0

    def solve(self, problem):
        self.calls += 1
        return replace(result := super().solve(problem), Q_X=result.Q_X - 1e-13 * self.calls)


class IgnoresItsSeed(Noisy):
    def __init__(self, seed=None):
        super().__init__(0)


class NeverRefuses(Right):
    domain = dgkit.Domain(axis_ratio=(0.01, 1))

    def check(self, problem):
        pass


class Overconfident(Right):
    limits = ()

    def __init__(self, tol=1e-4):
        self.tol = tol

    def solve(self, problem):
        exact = super().solve(problem)
        return replace(
            exact, Q_J=exact.Q_J + 10 * self.tol * (exact.Q_X < 0.9), error=[self.tol] * 3
        )


@pytest.mark.parametrize(
    ("solver", "failed"),
    [
        (Right, []),
        (Right(), []),
        (Noisy, []),
        (wrong(lambda p, r: {"Q_X": 1.5} if p.temperature_ratio == 0 else {}), ["bounds"]),
        (wrong(lambda p, r: {"R": -r.R} if p.temperature_ratio == 0 else {}), ["bounds"]),
        (wrong(lambda p, r: {"Q_J": r.Q_J * (1.01 if p.temperature_ratio else 1)}), ["sphere"]),
        (wrong(lambda p, r: {"Q_X": r.Q_X**2}), ["equilibrium"]),
        (wrong(lambda p, r: {"Q_X": r.Q_X**2}, limits=("sphere",)), []),
        (
            wrong(
                lambda p, r: {"R": r.R + 0 / (p.delta_m != 9)}, domain=dgkit.Domain(delta_m=(0, 9))
            ),
            ["refusal"],
        ),
        (Drifts, ["reproducible"]),
        (IgnoresItsSeed, ["reproducible", "error_bars"]),
        (type("Modest", (Noisy,), {"claims": 3}), ["error_bars"]),
        (type("Boastful", (Noisy,), {"claims": 0.4}), ["error_bars"]),
        (Overconfident, ["error_bars"]),
        (NeverRefuses, ["refusal"]),
    ],
)
def test_a_wrong_solver_fails_the_right_check(solver, failed):
    report = dgkit.check_solver(solver)
    assert report.failed == failed
    assert bool(report) == (not failed) == ("FAIL" not in repr(report))


def test_a_report_keeps_text_as_text():
    class Raises(dgkit.Solver):
        name = "<i>"

        def solve(self, problem):
            raise RuntimeError("<script>")

    html = dgkit.check_solver(Raises)._repr_html_()
    assert "RuntimeError: &lt;script&gt;" in html
    assert "<i>" not in html


def test_defining_a_solver_again_replaces_it_quietly(recwarn):
    for R in (0.1, 0.2):
        dgkit.register(wrong(lambda p, r, R=R: {"R": R}))
    assert dgkit.available_solvers().count("wrong") == 1
    assert dgkit.compare(Problem(0.5, 0.2, 1), "wrong").R["wrong"] == 0.2
    assert not recwarn.list


@pytest.mark.parametrize(
    ("cls", "message"),
    [
        (type("Thief", (Right,), {"name": "langevin"}), "built-in"),
        (type("Heir", (dgkit.solvers.Langevin,), {}), "built-in"),
        (type("Formula", (Right,), {"name": "=1+1"}), "cannot start"),
        (type("Nameless", (dgkit.Solver,), {"solve": Right.solve}), "needs a name"),
        (type("Idle", (dgkit.Solver,), {"name": "idle"}), "needs a solve"),
        (Right(), "subclass"),
    ],
)
def test_register_refuses(cls, message):
    with pytest.raises((ValueError, TypeError), match=message):
        dgkit.register(cls)


def test_a_solver_must_return_an_alignment():
    with pytest.raises(TypeError, match="must return"):
        dgkit.solve(Problem(0.5, 0.2, 1), type("Bare", (Right,), {"solve": lambda self, p: 0.1}))


PYPROJECT = """
[build-system]
requires = ["hatchling"]
build-backend = "hatchling.build"

[project]
name = "tiny"
version = "1"

[project.entry-points."dgkit.solvers"]
broken = "tiny.missing:Solver"
thief = "tiny:Thief"
tiny = "tiny:Tiny"
"""
PLUGIN = """
import dgkit

class Tiny(dgkit.Solver):
    name = "tiny"

    def solve(self, problem):
        return dgkit.Alignment(R=0, Q_J=problem.axis_ratio, Q_X=0)

class Thief(Tiny):
    name = "langevin"
"""
USE = """
import warnings, dgkit
problem = dgkit.Problem(0.5, 0.2, 1)
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always", dgkit.PluginWarning)
    print(dgkit.solve(problem, "tiny").Q_J, dgkit.available_solvers()[8:], len(caught))
print(type(dgkit.get_solver("langevin")).__name__, round(dgkit.solve(problem).R, 3))
try:
    dgkit.solve(problem, "broken")
except ValueError as error:
    print(error)
"""


def test_an_installed_package_adds_its_solver_and_its_faults_break_no_other(tmp_path):
    (tmp_path / "source" / "tiny").mkdir(parents=True)
    (tmp_path / "source" / "pyproject.toml").write_text(PYPROJECT)
    (tmp_path / "source" / "tiny" / "__init__.py").write_text(PLUGIN)
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-index", "--no-build-isolation"]
    subprocess.run([*pip, "--target", tmp_path / "site", tmp_path / "source"], check=True)
    found, others, broken = run_python(USE, PYTHONPATH=tmp_path / "site").splitlines()
    assert found == "0.5 ['tiny'] 2"
    assert others == "Langevin 0.034"
    assert "ModuleNotFoundError" in broken
