"""Problem, Alignment, solve and compare."""

import dataclasses
import math
import pickle

import astropy.units as u
import numpy as np
import pytest
from helpers import problems, run_python, values
from hypothesis import given

import dgkit
from dgkit import Alignment, Problem

GRAIN = Problem(0.5, 0.2, 1)
BUILT_IN = [
    "fokker-planck",
    "langevin",
    "superparamagnetic",
    "perturbative",
    "no-barnett",
    "finite-barnett",
    "rigid-fokker-planck",
    "master-equation",
]


@given(problems)
def test_a_problem_is_an_immutable_value(problem):
    assert pickle.loads(pickle.dumps(problem)) == problem == Problem(**vars(problem))
    assert len({problem, dataclasses.replace(problem)}) == 1
    with pytest.raises(AttributeError):
        problem.delta_m = 2


@pytest.mark.parametrize("name", ["axis_ratio", "temperature_ratio", "delta_m"])
@pytest.mark.parametrize(
    "bad",
    [math.nan, -1, -math.inf, 1e9, 10**400, "0.5", None, True, 1j, [0.5], np.ones(2), 0.5 * u.K],
    ids=lambda bad: repr(bad)[:12],
)
def test_a_bad_parameter_is_named(name, bad):
    with pytest.raises((ValueError, TypeError), match=name):
        dataclasses.replace(GRAIN, **{name: bad})


def test_errors_say_what_to_do():
    with pytest.raises(TypeError, match="sweep"):
        Problem(np.array([0.1, 0.5]), 0.2, 1)
    with pytest.raises(ValueError, match=r"from 0\.01 to 10, not 20"):
        Problem(20, 0.2, 1)
    with pytest.raises(ValueError, match="Did you mean 'langevin'"):
        dgkit.solve(GRAIN, "Langevn")
    with pytest.raises(TypeError, match=r"Did you mean 'tol'.*tol, diffusion"):
        dgkit.solve(GRAIN, toll=1e-3)
    with pytest.raises(TypeError, match=r"dgkit\.Problem"):
        dgkit.solve((0.5, 0.2, 1))
    with pytest.raises(TypeError, match="instance"):
        dgkit.solve(GRAIN, dgkit.get_solver("langevin"), tol=0.1)
    with pytest.raises(dgkit.NotApplicableError, match="superparamagnetic"):
        dgkit.solve(Problem(0.5, 0.2, math.inf))


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.parametrize("bad", [math.nan, -1, "fast", [1]], ids=repr)
def test_every_option_is_checked(name, bad):
    for option in dgkit.get_solver(name).option_names():
        with pytest.raises((ValueError, TypeError), match=option):
            dgkit.get_solver(name, **{option: bad})


def test_numbers_taken_from_a_sweep_make_a_problem():
    point = dgkit.sweep([0.5], 0.2, 1).isel(axis_ratio=0)
    assert Problem(point.axis_ratio, point.temperature_ratio, np.float32(1)) == GRAIN


def test_a_result_records_enough_to_repeat_it():
    first = dgkit.solve(GRAIN, "langevin", tol=0.02)
    assert first.seed is not None
    assert dgkit.solve(first.problem, first.solver, **first.options) == first
    assert dgkit.solve(GRAIN, "langevin", tol=0.02).seed != first.seed


def test_a_result_survives_pickling_with_its_distribution():
    result = dgkit.solve(GRAIN)
    assert pickle.loads(pickle.dumps(result)).distribution(1, 1) == result.distribution(1, 1)


def test_rho_and_tau_of_the_papers_example():
    result = Alignment(R=2.376e-2, Q_J=8.761e-2, Q_X=0.1573)
    assert result.rho == pytest.approx(0.025, abs=1e-3)
    assert 1 + result.tau == pytest.approx(1.7, abs=0.05)


def test_nothing_is_silently_nan():
    sphere, needle = dgkit.solve(Problem(1, 0.2, 1)), dgkit.solve(Problem(3, 0, 1))
    assert sphere.tau is None
    assert "undefined" in repr(sphere)
    assert needle.rho == 0
    with pytest.raises(ValueError, match="Q_J"):
        Alignment(0, math.nan, 0)
    with pytest.raises(ValueError, match=r"error\.R"):
        Alignment(0, 0, 0, error=(-1, 0, 0))


def test_display_rounds_to_the_error_and_escapes_text():
    result = Alignment(0.123456, 0.2, 0.3, error=(0.00123, 0, 0), solver="<b>", caveat="<i>")
    assert "0.1235 ± 0.0012" in repr(result)
    assert "<b>" not in result._repr_html_()
    assert "&lt;i&gt;" in result._repr_html_()


def test_compare_has_a_row_for_every_solver():
    table = dgkit.compare(GRAIN, tol=0.01, seed=3, timing=True)
    assert list(table.index) == BUILT_IN
    assert np.isfinite(table[["R", "Q_J", "Q_X", "rho", "tau", "seconds"]]).all(axis=None)
    alone = dgkit.solve(GRAIN, "langevin", tol=0.01, seed=3)
    assert list(table.loc["langevin", ["R", "Q_J", "Q_X"]]) == list(values(alone))
    assert "too small" in table.note["superparamagnetic"]


def test_compare_gives_reasons_and_goes_on():
    @dgkit.register
    class Crashes(dgkit.Solver):
        name = "crashes"

        def solve(self, problem):
            return 1 / 0

    table = dgkit.compare(Problem(2, 0.2, 1e4))
    assert list(table.R.dropna().index) == ["fokker-planck", "superparamagnetic", *BUILT_IN[-2:]]
    assert "axis_ratio from 0.01 to 1" in table.note["perturbative"]
    assert "steps" in table.note["langevin"]
    assert "ZeroDivisionError" in table.note["crashes"]


def test_compare_takes_labels_and_checks_options():
    full = dgkit.get_solver("fokker-planck", diffusion="full")
    table = dgkit.compare(GRAIN, {"paper": "fokker-planck", "full": full})
    assert table.Q_J["full"] > table.Q_J["paper"]
    with pytest.raises(ValueError, match="Label"):
        dgkit.compare(GRAIN, ["fokker-planck", full])
    with pytest.raises(TypeError, match="Did you mean 'seed'"):
        dgkit.compare(GRAIN, sead=1)
    with pytest.raises(ValueError, match="tol"):
        dgkit.compare(GRAIN, tol=-1)


def test_a_default_solve_loads_nothing_heavy():
    loaded = run_python(
        "import sys, dgkit; dgkit.solve(dgkit.Problem(0.5, 0.2, 1)); print(*sys.modules)"
    )
    heavy = {"numba", "sympy", "matplotlib", "xarray", "astropy", "pandas"}
    assert not heavy & set(loaded.split())


def test_about_gives_the_citation(capsys):
    dgkit.about()
    assert "MNRAS, 305, 615" in capsys.readouterr().out
