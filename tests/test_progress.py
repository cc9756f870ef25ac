"""Every long call shows one progress bar."""

import threading
import time

import pytest

import dgkit
from dgkit import Problem, progress

GRAIN = Problem(0.5, 0.2, 1)


@pytest.fixture(autouse=True)
def bars(monkeypatch):
    """The (description, total, unit) of each bar, of which the first is due at once."""
    made, new_bar = [], progress._new_bar

    def noted(description, work):
        bar = new_bar(description, work)
        made.append((description, work.total, work.unit))
        return bar

    monkeypatch.delenv("DGKIT_PROGRESS", raising=False)
    monkeypatch.setattr(progress, "DELAY", 0)
    monkeypatch.setattr(progress, "_INTERVAL", 0)
    monkeypatch.setattr(progress, "_new_bar", noted)
    return made


def waiting_for(bars):
    class Blocked(dgkit.Solver):
        """It never calls `check_stop`, just as a compiler does not."""

        name = "blocked"

        def solve(self, problem):
            deadline = time.monotonic() + 60
            while not bars and time.monotonic() < deadline:
                time.sleep(0.005)
            return dgkit.Alignment(0, 0, 0)

    return Blocked


@pytest.mark.parametrize(
    ("call", "bar", "text"),
    [
        (lambda s: dgkit.solve(GRAIN, s), ("blocked", None, "step"), "working for"),
        (lambda s: dgkit.compare(GRAIN, {"a": s, "b": s}), ("compare", 2, "solver"), "2/2"),
        (lambda s: dgkit.sweep(0.5, 0.2, [1, 2, 3], s), ("blocked", 3, "point"), "3/3"),
        (dgkit.check_solver, ("blocked", 5, "check"), "5/5"),
    ],
)
def test_a_call_that_is_busy_elsewhere_shows_one_bar(call, bar, text, bars, capsys):
    threads = threading.active_count()
    call(waiting_for(bars))
    assert bars == [bar]
    assert text in capsys.readouterr().err
    assert threading.active_count() <= threads


def test_a_simulation_counts_its_steps_even_with_no_threads(bars, monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    result = dgkit.solve(GRAIN, "langevin", duration=1e4, seed=1)
    [(name, total, unit)] = bars
    assert (name, unit) == ("langevin", "step")
    assert total == pytest.approx(1e4 / result.details["dt"], rel=0.1)


def test_no_bar_for_quick_work_hidden_work_or_a_worker(bars, monkeypatch):
    from dgkit.study import schedule

    simulation = dgkit.get_solver("langevin", tol=0.02)
    schedule._work(schedule._Task(0, simulation, [GRAIN]), "")  # as another process would call it
    dgkit.sweep(0.5, 0.2, [1, 2], simulation, progress=False)
    monkeypatch.setenv("DGKIT_PROGRESS", "0")
    dgkit.solve(GRAIN, simulation)
    monkeypatch.delenv("DGKIT_PROGRESS")
    monkeypatch.setattr(progress, "DELAY", 600)
    dgkit.solve(GRAIN, simulation)
    assert bars == []
