"""master-equation's steady state, and the cells and rates that it is built on."""

import csv

import numpy as np
import pytest
from helpers import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import dgkit
from dgkit import Problem, model, torques
from dgkit.solvers.toolkit import Averages, Cells, Hopping, Survey
from dgkit.torques import Anisotropy, Bath, Pinwheel, Radiative

MEASURES = ("R", "Q_J", "Q_X")
with (ROOT / "tests/data/check_values_time.csv").open(encoding="utf-8") as file:
    STEADY = [row for row in csv.DictReader(file) if row["t"] == "inf"]


def master(problem, **options):
    return dgkit.solve(problem, "master-equation", **options)


def gaps(one, other):
    return np.array([abs(getattr(one, x) - getattr(other, x)) for x in MEASURES])


def grain(delta_m, *added):
    return Problem(0.5, 0.2, delta_m, torques=added)


@pytest.mark.filterwarnings("ignore:.*dgkit.evolve")
@pytest.mark.parametrize("row", STEADY, ids=lambda row: row["torque"])
def test_values_computed_apart_from_dgkit(row):
    torque, uncertainty = row["torque"].replace(";", ","), float(row["uncertainty"])
    result = master(
        grain(float(row["delta_m"]), eval(torque, vars(torques))), tol=4 * uncertainty + 1e-3
    )
    for name, error in zip(MEASURES, result.error, strict=True):
        assert abs(getattr(result, name) - float(row[name])) <= error + uncertainty


@pytest.mark.parametrize(
    "problem",
    [
        Problem(0.1, 0, 30),
        Problem(10, 0, 0.3),
        Problem(3, 20, 5),
        Problem(0.5, 0, 1e8),
        Problem(0.01, 1e-4, 1e4),
        grain(1, Bath(2, 1, 0.05)),
        grain(1, Anisotropy(4)),
        grain(0.1, Pinwheel(5)),
        grain(0.5, Radiative(4, 1, 1)),
    ],
    ids=str,
)
def test_it_meets_fokker_planck(problem):
    result, exact = master(problem), dgkit.solve(problem, diffusion="full", tol=2e-5)
    assert np.all(gaps(result, exact) <= np.add(result.error, exact.error))
    assert max(result.error) <= 1e-3
    assert result.moments[:4] == pytest.approx(exact.moments[:4], abs=4e-3)


def test_the_distribution_is_that_of_fokker_planck():
    J_perp, J_z = np.meshgrid(np.linspace(0, 3, 7), np.linspace(-3.5, 3.5, 8))
    for problem in (grain(3), grain(0.5, Radiative(3, 1, 0))):
        found = master(problem, tol=1e-4).distribution
        exact = dgkit.solve(problem, diffusion="full", tol=1e-4).distribution(J_perp, J_z)
        assert found(J_perp, J_z) == pytest.approx(exact, abs=0.02 * exact.max())
        assert found(1e3, 0) == 0


def test_a_fast_top_in_a_weak_field_has_its_exact_distribution():
    """With J = 100 and θ = 0, cos β has the weight exp(δm J² cos²β / B)."""
    B = 1.2 * (1 - model.spheroid(0.5).gamma) + 0.4e-3
    result = master(grain(1e-3, Pinwheel(100)), tol=5e-3)
    assert abs(result.Q_J - model.q_X(1e-3 * 100**2 / B)) < result.error.Q_J


def test_relaxation_times():
    # The square of a sphere's Jz relaxes at twice the damping rate.
    assert master(Problem(1, 0.2, 3, torques=[Bath(2, 2, 1)])).relaxation_time == pytest.approx(
        1 / 6, rel=0.02
    )
    assert dgkit.solve(Problem(1, 0.2, 3), "perturbative").relaxation_time is None


def test_a_state_that_takes_long_to_reach_says_so():
    with pytest.warns(dgkit.AccuracyWarning, match="dgkit.evolve"):
        assert master(grain(1.6, Radiative(20, 1, 0)), tol=0.05).relaxation_time > 1e4


@pytest.mark.parametrize(
    "problem", [grain(10, Radiative(100, 1, 0)), grain(0.05, Radiative(1000, 3, 0))]
)
def test_a_state_that_rounding_would_decide_is_refused(problem):
    with pytest.raises(dgkit.NotApplicableError, match=r"rounding.*dgkit.evolve"):
        master(problem)


@pytest.mark.parametrize("strength", [100, 170, 1000])
def test_a_peak_narrower_than_a_cell_gives_no_false_relaxation_time(strength):
    """The spin relaxes at the gas's rate, which is 1."""
    assert 0.5 < Survey(grain(1, Pinwheel(strength))).relaxation_time < 2.5


@pytest.mark.parametrize("strength", [15, 40])
def test_langevin_does_not_take_one_attractor_for_the_steady_state(strength):
    """It once gave R = 0.06 and 0.08 here, where the steady state has 0.84 and 0.997."""
    with pytest.raises(dgkit.TooExpensiveError, match=r"dgkit\.evolve"):
        dgkit.solve(grain(1.6, Radiative(strength, 1, 0)), "langevin", tol=3e-3, max_steps=1e8)


def test_the_survey_finds_the_second_attractor():
    survey = Survey(grain(1.6, Radiative(15, 1, 0)))
    assert 3e3 < survey.relaxation_time < 2e4
    assert survey.scales.slowest == 0.5 / survey.relaxation_time
    J = survey.sample(2000, np.random.default_rng(1))
    assert 0.7 < np.mean(np.linalg.norm(J, axis=0) > 8) < 0.95


@pytest.mark.parametrize("infrared", [0, 2])
@pytest.mark.parametrize("q", [0.5, 1, 1.5])
def test_the_published_threshold_for_a_fast_attractor(q, infrared):
    """Hoang (2025): with light along the field, it exists if δm > (1 + F_IR)(2 − q)/q."""

    def tilting_rate(delta_m):
        averages = Averages(grain(delta_m, Radiative(300, q, 0), Bath(infrared, infrared, 0)), 1e-3)
        spin = brentq(lambda J: averages(1e-3, J).A_z, 20, 310)
        return averages(0.01 * spin, spin).A_perp

    threshold = (1 + infrared) * (2 - q) / q
    assert tilting_rate(0.97 * threshold) > 0 > tilting_rate(1.03 * threshold)


def test_with_no_field_grains_spin_fast_only_if_q_is_above_2():
    slow, fast = (master(grain(0, Radiative(15, q, 0)), tol=0.02) for q in (1.5, 3))
    assert slow.R < 0.1 and fast.R > 0.9


@settings(max_examples=12)
@given(st.floats(0.1, 5), st.floats(0, 3), st.floats(0, 30), st.floats(0, 50), st.floats(0, 3))
def test_probability_is_kept(ratio, T, delta_m, strength, psi):
    averages = Averages(Problem(ratio, T, delta_m, torques=[Radiative(strength, 1, psi)]), 1e-2)
    rates = Hopping(Cells.covering([averages], 4), averages).rates
    assert np.all(np.abs(rates.sum(axis=0)) <= 1e-13 * abs(rates).sum(axis=0))
