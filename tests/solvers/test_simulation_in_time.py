"""`Simulation.solve_in_time`, against exact and independent values, for every kind of subclass."""

import csv
import threading
import tracemalloc
from itertools import groupby

import numpy as np
import pytest
from helpers import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st

import dgkit
from dgkit import Problem, model, torques
from dgkit.solvers import FiniteBarnett, Langevin, NoBarnett
from dgkit.solvers.langevin import plain
from dgkit.solvers.toolkit.simulation.states import thermal_axes

MEASURES = ("R", "Q_J", "Q_X")
SPHERE, SPHERE_AT_FIRST = Problem(1, 0.2, 3), Problem(1, 0.2, 0)

with (ROOT / "tests/data/check_values_time.csv").open(encoding="utf-8") as file:
    ROWS = [row for row in csv.DictReader(file) if float(row["t"]) <= 3]
RUNS = {key: list(rows) for key, rows in groupby(ROWS, lambda row: tuple(row.values())[:5])}


def follow(solver, problem, times, start=None, measure=None, **keywords):
    if start is None:
        start = Problem(problem.axis_ratio, problem.temperature_ratio, 0)
    return solver.solve_in_time(problem, np.array(times, float), start, measure or {}, **keywords)


def pulls(history, name, exact):
    return (history.means[name] - exact) / history.errors[name]


def sphere_Q_J(times):
    """Each component stays Gaussian, and its variance relaxes at twice its damping rate."""
    across = 0.3 + (0.6 - 0.3) * np.exp(-8 * np.array(times))
    return model.gaussian_alignment(across / 0.6)


class Ball(dgkit.Simulation):
    """A sphere's exact step, of any length."""

    name = "ball"

    def time_step(self, problem):
        return 0.4

    def move(self, problem, J, dt, rng):
        T, field = problem.temperature_ratio, problem.delta_m * np.array([[1], [1], [0]])
        k, B = 1 + field, 1 + T + 2 * T * field
        kept = np.exp(-k * dt)
        return kept * J + np.sqrt(B / (2 * k) * (1 - kept**2)) * rng.normal(size=J.shape)

    def step(self, problem, J, dt, rng):
        return self.move(problem, J, dt, rng)


class InDictionary(Ball):
    def start(self, problem, count, rng):
        return {"J": super().start(problem, count, rng), "age": 0}

    def step(self, problem, state, dt, rng):
        return {"J": self.move(problem, state["J"], dt, rng), "age": state["age"] + dt}

    def vectors(self, state):
        return state["J"]


class InOtherUnits(Ball):
    """J can be read from its state, but not written."""

    def start(self, problem, count, rng):
        return 10 * super().start(problem, count, rng)

    def step(self, problem, state, dt, rng):
        return 10 * self.move(problem, state / 10, dt, rng)

    def vectors(self, state):
        return state / 10


class Opaque(InDictionary):
    """J can be neither read nor written."""

    vectors = dgkit.Simulation.vectors

    def measures(self, problem, state):
        return super().measures(problem, state["J"].copy())


@pytest.mark.parametrize("kind", [Langevin, NoBarnett, Ball, InDictionary, InOtherUnits, Opaque])
def test_the_spheres_exact_relaxation(kind):
    times = [0, 0.013, 0.1, 0.1001, 1]
    history = follow(kind(tol=4e-3, seed=1), SPHERE, times)
    assert sphere_Q_J(0.1) == pytest.approx(0.0657265, abs=1e-7)
    assert np.abs(pulls(history, "Q_J", sphere_Q_J(times))).max() < 3.5
    assert max(history.errors[name].max() for name in MEASURES) <= 4e-3
    assert history.caveat is None


@pytest.mark.parametrize("key", RUNS, ids=",".join)
def test_values_computed_apart_from_dgkit(key):
    *numbers, epsilon, torque = key
    added = [eval(torque.replace(";", ","), vars(torques))] if torque else []
    solver = (NoBarnett if epsilon == "inf" else Langevin)(tol=6e-3, seed=1)
    rows = RUNS[key]
    problem = Problem(*map(float, numbers), torques=added)
    history = follow(solver, problem, [float(row["t"]) for row in rows])
    for name in MEASURES:
        exact, doubt = np.array([(row[name], row["uncertainty"]) for row in rows], float).T
        assert (
            abs(history.means[name] - exact) < 3.5 * np.hypot(history.errors[name], doubt)
        ).all()
    assert history.caveat is None


def test_a_start_in_the_steady_state_stays_there_with_barnett_relaxation():
    problem = Problem(0.5, 0.2, 1)
    exact = dgkit.solve(problem, "rigid-fokker-planck", epsilon=0.3, tol=1e-3)
    history = follow(FiniteBarnett(epsilon=0.3, tol=6e-3, seed=1), problem, [0, 0.5], problem)
    assert np.abs([pulls(history, name, getattr(exact, name)) for name in MEASURES]).max() < 3.5


@pytest.mark.parametrize("start", [SPHERE_AT_FIRST, np.array([[9, 0], [0, 0], [0, 9.0]])], ids=type)
def test_error_bars_are_honest(start):
    """A given start is far more spread out than the noise, and must not count as noise."""
    measure = {"J_z": lambda J_perp, J_z: J_z}
    runs = [follow(Ball(tol=0.03, seed=n), SPHERE, [0.1], start, measure) for n in range(100)]
    exact = 0 if isinstance(start, Problem) else 4.5 * np.exp(-0.1)
    z = np.array([pulls(run, "J_z", exact) for run in runs])
    assert abs(z.mean()) < 0.35
    assert 0.8 < z.std() < 1.25


@settings(max_examples=15)
@given(st.integers(1, 700), st.sampled_from([Langevin, NoBarnett, Ball, InDictionary]))
def test_given_grains_are_used_equally(count, kind):
    J = np.random.default_rng(count).normal(size=(3, count))
    history = follow(kind(tol=0.05, seed=1), SPHERE, [0], J, keep_grains=True)
    assert history.means["Q_J"] == pytest.approx(
        model.G(J[2] ** 2 / (J**2).sum(0)).mean(), abs=1e-6
    )
    assert history.errors["Q_J"] < 1e-6
    [kept] = history.distributions
    assert np.abs(kept[2][:, None] - J[2]).min(axis=1).max() < 1e-6


def test_a_rigid_grain_at_a_given_J_has_its_axis_from_f_int():
    history = follow(
        NoBarnett(tol=5e-3, seed=1), Problem(0.5, 0.2, 1), [0], np.array([[0], [1], [1]])
    )
    assert abs(pulls(history, "Q_X", model.q_X(model.xi_squared(2, 1.6, 0.2)))) < 3.5


def test_grains_may_start_far_outside_the_steady_state_of_a_torque():
    problem = Problem(1, 0.2, 0, torques=[torques.Bath(2, 2, 0.1)])
    measure = {"J_z": lambda J_perp, J_z: J_z}
    history = follow(
        Langevin(tol=1e-2, seed=1), problem, [0.5], np.array([[0], [0], [80]]), measure
    )
    assert history.means["J_z"] == pytest.approx(80 * np.exp(-1.5), rel=5e-3)


class Rigid(dgkit.Simulation):
    """A student's rigid grain with added torques, whose axis settles at once."""

    name = "rigid"
    follows_axis = takes_torques = True

    def time_step(self, problem):
        return 0.05 / self.scales(problem).fastest

    def step(self, problem, state, dt, rng):
        J, axis = state
        processes = [torques.GasAndField(), *problem.torques]
        A = sum(np.array(each.mean(J, axis, problem)) for each in processes)
        B = np.array(torques.GasAndField().diffusion(J, axis, problem))
        J = J + A * dt + plain.kick(plain.square_root(B), dt, rng)
        return J, thermal_axes(problem, J, rng)


def test_a_students_rigid_grain_with_a_radiative_torque():
    # The light is along the field, since this step leaves out the Larmor precession.
    problem = Problem(0.5, 0.2, 1.6, torques=[torques.Radiative(15, 1, 0)])
    history = follow(Rigid(tol=0.02, seed=1), problem, [1])
    [row] = RUNS["0.5", "0.2", "1.6", "0", "Radiative(15;1;0)"]
    assert np.abs([pulls(history, name, float(row[name])) for name in MEASURES]).max() < 3.5
    with pytest.raises(dgkit.TooExpensiveError, match=r"dgkit\.evolve"):
        Rigid().solve(Problem(0.5, 0.2, 1.6, torques=[torques.Radiative(40, 1, 0)]))


def test_what_a_hidden_state_cannot_do_is_refused():
    with pytest.raises(dgkit.NotApplicableError, match="Give a Problem as the start"):
        follow(InOtherUnits(tol=0.05), SPHERE, [1], np.ones((3, 1)))
    with pytest.raises(dgkit.NotApplicableError, match="vectors"):
        follow(Opaque(tol=0.05), SPHERE, [1], measure={"J_z": lambda J_perp, J_z: J_z})


@pytest.mark.parametrize(
    ("solver", "problem", "times", "start", "message"),
    [
        (Langevin(), SPHERE, [1e9], None, "earlier times"),
        (
            Langevin(),
            Problem(0.5, 0.2, 1, torques=[torques.Radiative(100, 1, 0)]),
            [1e4],
            None,
            "max",
        ),
        (Langevin(), SPHERE, [1e-3], Problem(1, 0.2, 1e7), "settle at the start"),
        (Langevin(), SPHERE, [1], Problem(1, 0.2, np.inf), "cannot settle"),
        (Langevin(dt=50), SPHERE, [1], None, "unstable"),
        (NoBarnett(), Problem(1, 0.2, 1, torques=[torques.Pinwheel(1)]), [1], None, "torques"),
    ],
)
def test_a_run_that_cannot_work_is_refused(solver, problem, times, start, message):
    with pytest.raises(dgkit.NotApplicableError, match=message):
        follow(solver, problem, times, start)


@pytest.mark.parametrize("kind", [Langevin, Ball])
def test_one_seed_gives_one_answer_on_any_number_of_threads(kind):
    first = follow(kind(tol=4e-3, threads=1), SPHERE, [0.2])
    again = follow(kind(tol=4e-3, threads=3, seed=first.seed), SPHERE, [0.2], keep_grains=True)
    assert first.means["Q_J"] == again.means["Q_J"]


def test_an_interrupt_stops_every_thread():
    class Interrupted(Ball):
        def step(self, problem, J, dt, rng):
            if problem.delta_m and threading.current_thread() is threading.main_thread():
                raise KeyboardInterrupt
            return J

    before = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        follow(Interrupted(tol=2e-4, threads=2, max_steps=1e20), SPHERE, [1e9])
    assert threading.active_count() <= before


def test_memory_does_not_grow_with_time():
    def peak(time):
        tracemalloc.start()
        follow(Langevin(tol=0.02, seed=1, threads=1), SPHERE, [time])
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    peak(1)
    assert peak(1000) < 1.2 * peak(10)
