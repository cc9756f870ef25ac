"""Answers that never end, that are slow, that ignore their seed, or that are not one's own."""

import _thread
import bdb
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial

import numpy as np
import pytest
import sympy as sp

import dgkit
from dgkit import model
from dgkit.teaching.exercises import (
    Choice,
    Custom,
    Formula,
    Function,
    MonteCarlo,
    Value,
    check,
    stand_ins,
    timing,
    use,
)

H = {"hint": "Think."}


@pytest.fixture(autouse=True)
def quick_watchdog(monkeypatch):
    monkeypatch.setattr(timing, "_TICK", 0.02)
    # A notebook always listens for an interrupt. A test run in the background may not.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def double(**options):
    return Function(lambda x: 2 * x, inputs=[np.ones(3)], **options, **H)


def endless(*_):
    while True:
        pass


def catches_errors(*_):
    while True:
        try:
            endless()
        except Exception:
            continue


def catches_everything(*_):
    while True:
        try:
            endless()
        except:  # noqa: E722
            continue


def loop(x):
    return np.array([2 * np.sum(item) for item in x])


@pytest.mark.parametrize(
    "answer", [endless, catches_errors, catches_everything, lambda x: time.sleep(60)]
)
def test_an_endless_answer_is_stopped(answer):
    judged = Custom(abs, judge=lambda f: f(1) == 1, time_limit=0.1, **H)
    for exercise in double(time_limit=0.1), judged:
        feedback = check(exercise, answer)
        assert feedback.status == "wrong" and "did not finish within 0.1 s" in feedback.message
        assert check(exercise, exercise.answer)


@pytest.mark.parametrize("answer", [endless, catches_everything])
def test_it_is_stopped_in_any_thread_and_under_a_tracer(answer):
    def traced():
        sys.settrace(tracer := lambda *_: None)
        try:
            return check(double(time_limit=0.1), answer).status, sys.gettrace() is tracer
        finally:
            sys.settrace(None)

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(traced).result() == ("wrong", True)


def test_a_pause_in_a_debugger_is_not_counted():
    class Paused(bdb.Bdb):
        def user_line(self, frame):
            time.sleep(0.5)
            self.set_continue()

    def answer(x):
        Paused().runcall(lambda: None)
        return 2 * x

    tracer = sys.gettrace()
    assert check(double(time_limit=0.1), answer)
    sys.settrace(tracer)


def test_a_check_that_is_long_by_itself_gets_the_time():
    exercise = Custom(1, judge=lambda x: time.sleep(0.4) or x == 1, time_limit=0.05, **H)
    assert check(exercise, 1.0)


def test_calls_that_return_get_more_time_but_not_for_ever():
    def nap(x):
        time.sleep(0.2)
        return x

    assert check(Function(abs, inputs=range(4), time_limit=0.6, **H), nap)
    assert not check(Function(abs, inputs=range(100), time_limit=0.3, **H), nap)


def test_an_answer_that_ends_near_its_limit_leaves_no_stop_behind():
    for seconds in np.linspace(0.03, 0.09, 12):
        try:
            timing.within(0.02, time.sleep, seconds)
        except timing.TimeLimitReached:
            continue
    time.sleep(0.1)
    assert not timing._clocks


def test_use_stops_a_function_that_hangs_later(capsys):
    function = use(double(time_limit=0.1), lambda x: 2 * x if len(x) == 3 else endless())
    assert function(np.ones(2)).tolist() == function(np.ones(2)).tolist() == [2, 2]
    assert capsys.readouterr().out.count("did not finish here") == 1


def test_use_does_not_wait_again_for_an_answer_that_was_stopped():
    exercise, calls = double(time_limit=0.1), []
    check(exercise, answer := lambda x: endless(calls.append(1)))
    assert use(exercise, answer)(4) == 8 and calls == [1]


def test_an_interrupt_stops_the_cell_with_one_line():
    def answer(x):
        threading.Timer(0.05, _thread.interrupt_main).start()
        endless()

    with pytest.raises(KeyboardInterrupt) as raised:
        check(double(), answer)
    assert raised.value._render_traceback_() == ["You interrupted your code before it finished."]


def test_a_slow_answer_is_right_and_is_not_run_by_the_lesson(capsys):
    exercise = double(large_input=np.ones(2000))
    assert check(exercise, lambda x: x + x).message == ""
    assert (feedback := check(exercise, loop)) and "slow" in feedback.message
    assert use(exercise, loop)(3) == 6  # where `loop` would raise
    assert "right but slow" in capsys.readouterr().out


def test_use_notices_a_slow_function_by_itself(capsys, monkeypatch):
    monkeypatch.setattr(stand_ins, "_PATIENCE", 0.02)
    function = use(double(), loop)
    assert all((function(np.ones(2000)) == 2).all() for _ in range(100))
    assert capsys.readouterr().out.count("right but slow") == 1


def kicks(rng):
    return rng.normal(size=400)


KICKS = MonteCarlo(
    kicks, statistic=lambda x: (x.mean(), x.var()), names=["the mean", "the variance"], **H
)


def test_random_numbers_must_come_from_the_generator():
    elsewhere = np.random.default_rng(99)
    for answer in (
        lambda rng: kicks(elsewhere),
        lambda rng: (kicks(rng) + kicks(elsewhere)) / 2**0.5,
    ):
        assert "seeds will not work" in check(KICKS, answer).message


def test_the_wrong_moment_is_named():
    assert "average, the variance is too low." in check(KICKS, lambda r: kicks(r) / 2).message
    assert "average, the mean is too high." in check(KICKS, lambda r: kicks(r) + 0.3).message


@pytest.mark.parametrize(
    "answer",
    ["b, a, c", "b,c,a", "b c a", "b/c", "b & c", "B or C?", "b, c are right", "b; a", ["b", "c"]],
)
def test_several_options_are_no_choice(answer):
    choice = Choice("b", mistakes={"a": "No.", "c": "Nor."}, **H)
    assert "Only one option" in check(choice, answer).message
    assert check(choice, "b, a grain turns across B")


def test_a_wrapped_stand_in_is_not_an_answer():
    exercise = double()
    stand_in = use(exercise, ...)
    for answer in lambda *a, f=stand_in: f(*a), lambda x: use(exercise, ...)(x) + 0:
        assert "stand-in" in check(exercise, answer).message
    assert check(exercise, lambda x: x + x)
    assert check(Function(lambda x: 4 * x, inputs=[1], **H), lambda x: 2 * stand_in(x))


@pytest.mark.parametrize(
    "make",
    [
        lambda: Value(0.5, **H),
        lambda: Choice("b", mistakes={"a": "No."}, **H),
        lambda: Formula(2 * sp.Symbol("x"), **H),
        lambda: Custom(dict, judge=lambda cls: cls is dict, **H),
    ],
)
def test_for_marks_no_answer_counts_after_its_stand_in(make, monkeypatch):
    exercise = make()
    use(exercise, ...)
    assert check(exercise, exercise.answer)  # a student who ran the whole lesson first
    monkeypatch.setenv("NBGRADER_EXECUTION", "autograde")
    assert check(exercise, exercise.answer).status == "blank"
    assert check(make(), exercise.answer)


def helper(ratio):
    return model.inertia_ratio(ratio)


def imports_it(ratio):
    from dgkit.model import inertia_ratio as h

    return h(ratio)


@pytest.mark.parametrize(
    "answer",
    [
        lambda ratio: helper(ratio),
        lambda ratio: dgkit.model.inertia_ratio(ratio),
        lambda ratio, f=model.inertia_ratio: f(ratio),
        lambda ratio: model.spheroid(ratio).h,
        imports_it,
        np.vectorize(helper),
        cache(helper),
        partial(helper),
    ],
)
def test_the_librarys_function_is_found_however_it_is_reached(answer):
    exercise = Function(
        lambda ratio: 2 / (1 + ratio**2), inputs=[0.5], ready_made=[model.inertia_ratio], **H
    )
    assert "dgkit's own `inertia_ratio`" in check(exercise, answer).message
