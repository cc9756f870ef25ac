"""rigid-fokker-planck, against exact solutions, independent values and the other solvers."""

import csv
import math
import pickle
from dataclasses import dataclass, replace

import numpy as np
import pytest
from helpers import ROOT, axis_ratios, powers_of_ten, pulls, values
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import eval_legendre

import dgkit
from dgkit import Problem, model, torques
from dgkit.solvers import RigidFokkerPlanck
from dgkit.solvers.rigid_fokker_planck import refinement
from dgkit.solvers.toolkit import MOMENTS, gauss_legendre
from dgkit.torques import Anisotropy, Bath, GasAndField, Pinwheel, dot

NAME = "rigid-fokker-planck"
GRAIN = Problem(0.5, 0.2, 1)
epsilons = powers_of_ten(-10, 3) | st.sampled_from([0.0, math.inf])
drags = st.floats(0, 3)


def rigid(problem, *added, **options):
    return dgkit.solve(replace(problem, torques=added or problem.torques), NAME, **options)


def assert_within_error(result, expected):
    slack = result.error.R + (expected.error.R if hasattr(expected, "error") else 0)
    expected = values(expected) if hasattr(expected, "error") else expected
    assert np.abs(values(result) - expected).max() <= slack


@dataclass
class Push(dgkit.Torque):
    """Steady torques along the axis and along the field."""

    axial: float = 0
    upward: float = 0

    def mean(self, J, axis, problem):
        return [self.axial * axis[i] + self.upward * (i == 2) for i in range(3)]


@dataclass
class Mean(dgkit.Torque):
    function: object

    def mean(self, J, axis, problem):
        return self.function(J, axis)


with (ROOT / "tests/data/check_values_beyond.csv").open(encoding="utf-8") as file:
    ROWS = [row for row in csv.reader(file) if row[0][0].isdigit()]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: " ".join(row[:5]))
def test_independent_values(row):
    name, _, arguments = row[4].removesuffix(")").partition("(")
    added = [getattr(torques, name)(*map(float, arguments.split(";")))] if name else []
    result = rigid(Problem(*map(float, row[:3])), *added, epsilon=float(row[3]))
    assert values(result) == pytest.approx(np.array(row[5:8], float), abs=1e-6 + float(row[8]))


@pytest.mark.parametrize("epsilon", [0, 1e-10, 1e-300])
@pytest.mark.parametrize(
    "problem", [GRAIN, Problem(10, 0.1, 10), Problem(0.01, 100, 1e8), Problem(0.999, 0.5, 3)]
)
def test_fast_relaxation_is_the_adiabatic_model(problem, epsilon):
    adiabatic = dgkit.solve(problem, diffusion="full")
    result = rigid(problem, epsilon=epsilon, tol=1e-5)
    assert_within_error(result, adiabatic)
    assert result.moments == pytest.approx(adiabatic.moments, abs=3e-5)


def test_the_adiabatic_error_is_of_order_epsilon_unless_the_grain_is_cold():
    def power(problem, epsilon, tol):
        limit = dgkit.solve(problem, diffusion="full").Q_X
        large, small = (limit - rigid(problem, epsilon=e, tol=tol).Q_X for e in epsilon)
        return math.log10(large / small)

    assert power(GRAIN, (1e-3, 1e-4), 1e-6) == pytest.approx(1, abs=0.02)
    # θ has no time to settle below J ≈ ε^¼, and f has the cusp J^−2γ there.
    expected = (3 - 2 * model.spheroid(0.5).gamma) / 4
    assert power(Problem(0.5, 0, 1), (1e-5, 1e-6), 1e-4) == pytest.approx(expected, abs=0.05)


@settings(max_examples=20)
@given(axis_ratios, powers_of_ten(-2, 4), epsilons, drags, drags, st.floats(0.2, 4))
def test_equilibrium_survives_any_bath_and_anisotropy(ratio, delta_m, epsilon, along, across, K):
    added = Bath(along, across, 1), Anisotropy(K)
    result = rigid(Problem(ratio, 1, delta_m), *added, epsilon=epsilon, tol=1e-4)
    assert_within_error(result, [0, 0, dgkit.maxwellian_Q_X(ratio)])


@settings(max_examples=20)
@given(st.floats(0, 100), powers_of_ten(-3, 3), epsilons)
def test_sphere(T, delta_m, epsilon):
    result = rigid(Problem(1, T, delta_m), epsilon=epsilon, tol=1e-5)
    assert_within_error(result, [0, dgkit.sphere_Q_J(T, delta_m), 0])


@settings(max_examples=20)
@given(axis_ratios, st.floats(0, 100))
def test_the_gas_alone_gives_a_maxwellian(ratio, T):
    result = rigid(Problem(ratio, T, 0), tol=1e-5)
    assert_within_error(result, [0, 0, dgkit.maxwellian_Q_X(ratio)])


@settings(max_examples=10)
@given(st.floats(0.2, 4), st.floats(0.2, 3), st.floats(0.1, 5), powers_of_ten(-3, 3), drags)
def test_a_bath_like_the_gas_only_changes_the_unit_of_time(ratio, T, delta_m, epsilon, share):
    gas = Bath(share, share * (1 - model.spheroid(ratio).gamma), (1 + T) / 2)
    result = rigid(Problem(ratio, T, delta_m), gas, epsilon=epsilon, tol=1e-4)
    slower = Problem(ratio, T, delta_m / (1 + share))
    assert_within_error(result, rigid(slower, epsilon=epsilon * (1 + share), tol=1e-4))


@settings(max_examples=10)
@given(st.floats(0.2, 0.9) | st.floats(1.1, 4), drags, drags, st.floats(0, 3))
def test_any_bath_meets_fokker_planck_as_epsilon_vanishes(ratio, along, across, T_bath):
    problem = Problem(ratio, 0.3, 2, torques=[Bath(along, across, T_bath)])
    assert_within_error(rigid(problem, epsilon=1e-10, tol=1e-5), dgkit.solve(problem, tol=1e-5))


@dataclass
class Uphill(dgkit.Torque):
    """The mean ½B∇U, which multiplies the f of equilibrium by exp U, whatever U(J, â) is."""

    kink: float = 0
    axial: float = 0
    upward: float = 0

    def U(self, J_a, J_z):
        return self.kink * abs(J_a) + self.axial * J_a + self.upward * J_z

    def mean(self, J, axis, problem):
        slope = (self.kink * np.sign(dot(J, axis)) + self.axial) * axis
        slope[2] += self.upward
        return [dot(row, slope) / 2 for row in GasAndField().diffusion(J, axis, problem)]


@pytest.mark.parametrize(
    ("ratio", "torque"),
    [
        (0.5, Uphill(kink=2)),
        (2, Uphill(kink=-1.5)),
        (0.5, Uphill(axial=1.5)),
        (0.3, Uphill(upward=1)),
        (1.5, Uphill(axial=0.6, upward=-0.5)),
    ],
    ids=str,
)
def test_exact_solutions_with_a_kink_or_without_a_symmetry(ratio, torque):
    nodes, weights = gauss_legendre(40)
    x, w = np.append(nodes - 1, nodes + 1) / 2, np.tile(weights, 2)
    J, cos, mu = np.ix_(7 * (x + 1), x, x)
    energy = J**2 * model.Z(1 - mu**2, model.inertia_ratio(ratio)) / 2
    f = J**2 * np.exp(torque.U(J * mu, J * cos) - energy) * np.einsum("i,j,k", w, w, w)
    f /= f.sum()
    moments = [(f * eval_legendre(n, cos) * eval_legendre(n, mu)).sum() for n in (2, 4, 6)]

    result = rigid(Problem(ratio, 1, 2), torque, tol=1e-4)
    assert_within_error(result, [moments[0], *((f * model.G(c**2)).sum() for c in (cos, mu))])
    assert result.moments[:3] == pytest.approx(moments, abs=1e-5)
    below, above = result.distribution(0.7, [-1, 1])
    assert above / below == pytest.approx(math.exp(2 * torque.upward), rel=0.02)


def test_larmor_precession_averages_a_torque_that_is_not_symmetric_about_the_field():
    cold = Problem(0.5, 0, 1)
    along_x = Mean(lambda J, axis: [-2 * torques.angular_velocity(J, axis, cold)[0], 0, 0])
    assert_within_error(rigid(cold, along_x, tol=1e-5), rigid(replace(cold, delta_m=2), tol=1e-5))


def test_a_torque_fixed_in_the_body_aligns_only_a_grain_that_does_not_flip():
    """The first two values were computed apart from dgkit."""
    assert abs(rigid(GRAIN, Push(2), tol=1e-3).R - 0.26) < 0.005
    assert abs(rigid(GRAIN, Push(2), epsilon=0.01, tol=1e-3).R - 0.07) < 0.005
    assert_within_error(rigid(GRAIN, Push(2), epsilon=0), rigid(GRAIN, epsilon=0))


def test_even_fast_relaxation_does_not_flip_a_cool_grain_that_spins_fast():
    problem = Problem(0.5, 0.06, 1)
    gain = rigid(problem, Push(2), epsilon=1e-9, tol=0.02).R - rigid(problem, epsilon=0).R
    assert gain > 1e-4


@pytest.mark.parametrize(
    "torque",
    [
        Pinwheel(2),
        Push(upward=1),
        Mean(lambda J, axis: -0.3 * dot(J, J) * J),
        Mean(lambda J, axis: -0.3 * np.linalg.norm(J) * J),  # one grain at a time
    ],
)
def test_other_torques_meet_fokker_planck_as_epsilon_vanishes(torque):
    problem = replace(GRAIN, torques=[torque])
    assert_within_error(rigid(problem, epsilon=1e-9, tol=1e-4), dgkit.solve(problem, tol=1e-4))


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (Problem(0.1, 0, 10), {}),
        (Problem(10, 0.1, 10), {}),
        (Problem(0.4, 3, 5), {}),
        (Problem(0.5, 0, 1), {"epsilon": 0.05}),
        (Problem(3, 0.05, 3), {"epsilon": 2}),
    ],
    ids=str,
)
def test_hard_cases_against_the_simulations(problem, options):
    simulation = "finite-barnett" if options else "no-barnett"
    simulated = dgkit.solve(problem, simulation, seed=1, tol=2e-3, **options)
    assert np.abs(pulls(simulated, rigid(problem, tol=5e-4, **options))).max() < 4


@pytest.mark.parametrize("problem", [Problem(0.1, 0, 31.6), Problem(0.9, 0, 31.6)], ids=str)
def test_the_hardest_corner_of_the_papers_grid(problem):
    assert_within_error(rigid(problem, tol=1e-4), rigid(problem, tol=2e-5))


def test_moments_and_distribution_against_trajectories():
    problem = Problem(0.3, 0, 20)
    result = pickle.loads(pickle.dumps(rigid(problem, tol=1e-4)))
    paths = {"trajectories": 128, "trajectory_duration": 100}
    _, J, axis = dgkit.solve(problem, "no-barnett", seed=1, tol=5e-3, **paths).trajectories

    def assert_mean(samples, expected):
        means = samples.mean(axis=1)
        assert abs(means.mean() - expected) < 4 * means.std() / math.sqrt(len(means)) < 0.03

    assert len(result.moments) == MOMENTS
    assert result.moments[0] == result.R
    for n in range(5):
        assert_mean(eval_legendre(2 * n + 2, axis[..., 2]), result.moments[n])

    nodes, weights = gauss_legendre(60)
    f = result.distribution
    J_perp, J_z = np.ix_(*(3.5 * width * (nodes + 1) for width in f.widths))
    share = f(J_perp, J_z) * 4 * np.pi * J_perp * np.outer(weights, weights)
    share *= 3.5**2 * math.prod(f.widths)
    assert share.sum() == pytest.approx(1, abs=1e-3)
    assert_mean(J[..., 2] ** 2, (share * J_z**2).sum())
    assert_mean(np.hypot(J[..., 0], J[..., 1]), (share * J_perp).sum())


@pytest.mark.parametrize(
    ("problem", "epsilon"),
    [(Problem(0.5, 0, 1), 1e-3), (replace(GRAIN, torques=[Pinwheel(10)]), 0)],
    ids=str,
)
def test_it_says_when_it_falls_short_and_its_error_still_holds(problem, epsilon, monkeypatch):
    better = RigidFokkerPlanck(5e-4, epsilon).solve(problem)
    monkeypatch.setattr(refinement, "_MOST_UNKNOWNS", 700)
    with pytest.warns(dgkit.AccuracyWarning, match="not tol=1e-06"):
        result = rigid(problem, epsilon=epsilon)
    assert better.error.R < result.error.R / 3
    assert np.abs(values(result) - values(better)).max() < result.error.R


@pytest.mark.parametrize("largest", [450, 700, 1100])
def test_no_orders_are_tried_twice(largest, monkeypatch):
    tried, galerkin = set(), refinement.galerkin

    def once(L, orders):
        assert orders not in tried
        tried.add(orders)
        return replace(galerkin(L, orders), highest_shares=np.array([1e-4, 2e-4]))

    monkeypatch.setattr(refinement, "galerkin", once)
    monkeypatch.setattr(refinement, "_MOST_UNKNOWNS", largest)
    assert RigidFokkerPlanck(epsilon=1e-3).solve(Problem(0.5, 0, 1)).caveat


def test_a_jump_in_a_torque_is_counted_in_the_error():
    problem = replace(GRAIN, torques=[Mean(lambda J, axis: -J * (dot(J, J) > 1.5))])
    with pytest.warns(dgkit.AccuracyWarning):
        result, other = rigid(problem, epsilon=0), dgkit.solve(problem, tol=1e-3)
    assert_within_error(result, other)


def test_the_advice_for_a_thin_shell_works():
    problem = replace(GRAIN, torques=[Pinwheel(30)])
    with pytest.raises(dgkit.TooExpensiveError, match="solver='master-equation'"):
        rigid(problem)
    assert dgkit.solve(problem, "master-equation").R > 0.98


@pytest.mark.parametrize("epsilon", [math.inf, 0.1])
@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda J, axis: 3 * J, "no steady state"),
        (lambda J, axis: J * np.sqrt(1 - dot(J, J)), "NaN"),
        (lambda J, axis: [J[0], J[1]], "three components"),
    ],
)
def test_bad_physics(function, message, epsilon):
    with pytest.raises(dgkit.PhysicsError, match=message):
        rigid(GRAIN, Mean(function), epsilon=epsilon)


@pytest.mark.parametrize("options", [{"epsilon": -1}, {"epsilon": math.nan}, {"tol": 0}])
def test_bad_options(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        rigid(GRAIN, **options)


def test_results_record_epsilon():
    assert rigid(GRAIN, epsilon=0.1, tol=1e-3).physics == {"epsilon": 0.1}
