"""langevin with added torques, against fokker-planck, published values and exact limits."""

import csv

import numpy as np
import pytest
from helpers import ROOT, pulls
from hypothesis import given, settings
from hypothesis import strategies as st

import dgkit
from dgkit import Problem, model, torques
from dgkit.solvers import Langevin, scales
from dgkit.torques import Anisotropy, Bath, Pinwheel, dot

with (ROOT / "tests/data/check_values_beyond.csv").open(encoding="utf-8") as file:
    ROWS = [row for row in csv.DictReader(file) if row["epsilon"] == "0"]


class Treacle(dgkit.Torque):
    def mean(self, J, axis, problem):
        return -0.3 * dot(J, J) * J

    def diffusion(self, J, axis, problem):
        return [[0.3 * J[i] * J[j] for j in range(3)] for i in range(3)]


class Push(dgkit.Torque):
    """Odd in Jz."""

    def mean(self, J, axis, problem):
        return [0, 0, 1 + 0.3 * np.tanh(J[2])]


class Switch(dgkit.Torque):
    """A spin-up that starts at half its own strength, so J has two steady states."""

    def __init__(self, strength):
        self.strength = strength

    def mean(self, J, axis, problem):
        size = np.sqrt(dot(J, J))
        return self.strength * J / size * (1 + np.tanh(size - self.strength / 2)) / 2


def grain(*added, delta_m=1):
    return Problem(0.5, 0.2, delta_m, torques=added)


def langevin(problem, seed=1, **options):
    return dgkit.solve(problem, "langevin", seed=seed, **options)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["torque"])
def test_values_computed_apart_from_dgkit(row):
    result = langevin(grain(eval(row["torque"].replace(";", ","), vars(torques))))
    assert result.physics == {"diffusion": "full"}
    assert np.abs(pulls(result, [float(row[x]) for x in ("R", "Q_J", "Q_X")])).max() < 3.5


@pytest.mark.parametrize(
    "torque",
    [Bath(2, 1, 0.05), Anisotropy(4), Pinwheel(2), Pinwheel(10), Treacle(), Push()],
    ids=repr,
)
def test_error_bars_are_honest(torque):
    problem = grain(torque)
    exact, survey = dgkit.solve(problem), Langevin(tol=6e-3).survey(problem)
    solver = type("Surveyed", (Langevin,), {"takes_torques": True, "survey": lambda *_: survey})
    z = np.array([pulls(solver(tol=6e-3, seed=n).solve(problem), exact) for n in range(120)])
    assert np.abs(z.mean(axis=0)).max() < 0.35
    assert 0.8 < z.std(axis=0).min() <= z.std(axis=0).max() < 1.25


@settings(max_examples=8)
@given(st.floats(0.1, 5), st.floats(0, 3), st.floats(0, 5), *[st.floats(0, 4)] * 3)
def test_any_bath_agrees_with_fokker_planck(ratio, T, delta_m, parallel, across, heat):
    problem = Problem(ratio, T, delta_m, torques=[Bath(parallel, across, heat)])
    assert np.abs(pulls(langevin(problem, tol=4e-3), dgkit.solve(problem, tol=1e-4))).max() < 4


@pytest.mark.parametrize(("delta_m", "tol"), [(1, 1e-3), (1e-3, 0.02), (0, 0.04)])
def test_a_pinwheel_of_100_has_the_distribution_of_a_fast_top(delta_m, tol):
    """With J = 100 and θ = 0, cos β has the weight exp(δm J² cos²β / B)."""
    B = 1.2 * (1 - model.spheroid(0.5).gamma) + 0.4 * delta_m
    result = langevin(grain(Pinwheel(100), delta_m=delta_m), tol=tol)
    assert abs(result.Q_J - model.q_X(delta_m * 100**2 / B)) < 3.5 * result.error.Q_J
    assert pytest.approx(1 - 1e-4, abs=1e-6) == result.Q_X  # 1 − 3T/((h − 1)J²)


def test_scales_follow_the_torques():
    sphere = scales(Problem(1, 0.2, 1, torques=[Bath(2, 2, 0.6)]))
    assert (sphere.slowest, sphere.fastest) == pytest.approx((3, 4), rel=0.1)
    assert sphere.widths == pytest.approx(np.sqrt([0.5, 0.6]), rel=0.06)
    # A direction diffuses with D = B/2J², and its second moment relaxes at 6D.
    spun = scales(grain(Pinwheel(100), delta_m=0))
    assert 2 * spun.slowest == pytest.approx(3 * 0.949 / 100**2, rel=0.05)


def test_two_steady_states_are_mixed_or_refused():
    mixing = grain(Switch(5))
    assert np.abs(pulls(langevin(mixing, tol=0.01), dgkit.solve(mixing, tol=1e-4))).max() < 4
    with pytest.raises(dgkit.TooExpensiveError, match=r"to forget.*solver='fokker-planck'"):
        langevin(grain(Switch(12)))
    with pytest.warns(dgkit.AccuracyWarning, match="to reach this steady state"):
        assert dgkit.solve(grain(Switch(12)), tol=1e-3).R > 0


def test_fokker_planck_is_advised_only_where_it_can_cope():
    for strength, advised in ((30, True), (60, False)):
        with pytest.raises(dgkit.TooExpensiveError) as caught:
            langevin(grain(Pinwheel(strength)), max_steps=1)
        assert ("fokker-planck" in str(caught.value)) == advised
    assert dgkit.solve(grain(Pinwheel(30)), tol=0.1).R > 0.99


def test_grains_that_leave_the_table_are_an_error():
    hooks = {
        "takes_torques": True,
        "start": lambda self, problem, count, rng: np.full((3, count), 99),
    }
    with pytest.raises(dgkit.NotApplicableError, match="out of bounds"):
        dgkit.solve(grain(Pinwheel(3)), type("Far", (Langevin,), hooks), tol=0.01)


def test_an_abrupt_torque_has_a_caveat():
    class Brake(dgkit.Torque):
        def mean(self, J, axis, problem):
            return -4 * J * (dot(J, J) > 1)

    with pytest.warns(dgkit.AccuracyWarning, match="too abrupt"):
        langevin(grain(Brake()), tol=4e-3)


def test_its_options_still_apply():
    problem = grain(Pinwheel(2))
    euler = langevin(problem, scheme="euler", tol=8e-3, trajectories=2)
    assert np.abs(pulls(euler, dgkit.solve(problem))).max() < 4
    assert euler.trajectories.J.shape[::2] == (2, 3)
    assert len({langevin(problem, tol=5e-3, threads=n).R for n in (1, 3)}) == 1
    with pytest.raises(dgkit.NotApplicableError, match="diffusion='full'"):
        langevin(problem, diffusion="paper")


@pytest.mark.parametrize(
    ("name", "options"), [("no-barnett", {}), ("finite-barnett", {"epsilon": 1e-6})]
)
def test_the_rigid_simulations_refuse_torques(name, options):
    with pytest.raises(dgkit.NotApplicableError, match="solver='rigid-fokker-planck'"):
        dgkit.solve(grain(Pinwheel(2)), name, **options)
