"""Stopping a student's code that runs too long, and measuring how fast it is.

A watchdog thread looks at the running code a few times a second, and raises an exception in it
once its time is used up. This works on every platform and in any thread. Until then it sets no
trace function, so debuggers, profilers and coverage tools work as usual.
"""

import gc
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from ...user_code import is_library

_TICK = 0.2  # seconds between two looks
# Time in these packages is not the student's: imports, compiling, and a pause in a debugger.
_NOT_COUNTED = ("importlib._bootstrap", "numba.core", "bdb", "pydevd", "_pydevd_bundle")
# A program that gets less of a processor than this is waiting, as in `sleep`.
_WAITING_SHARE = 0.02
# The clock never runs slower than this, however busy the machine is.
_SLOWEST_CLOCK = 0.1


class TimeLimitReached(Exception):
    """The code did not finish within its limit."""


class _Stop(BaseException):
    """Raised inside the student's code. `except Exception` does not catch it."""


class _StopAgain(_Stop):
    """For code that catches even `_Stop`, with a bare `except`. Its next line raises once more.

    That line belongs to the `except`, and so is outside the `try`.
    """

    def __init__(self) -> None:
        sys.settrace(lambda *_: None)  # without this, no frame's own trace function is called
        frame: Any = sys._getframe(1)
        while frame is not None and frame.f_code is not within.__code__:
            if not is_library(frame.f_globals.get("__name__"), frame.f_code):  # let those clean up
                frame.f_trace = _stop_at_next_line
            frame = frame.f_back


def _stop_at_next_line(frame: Any, event: str, _: Any) -> Any:
    if event == "line":
        raise _Stop
    return _stop_at_next_line


class Interrupted(KeyboardInterrupt):
    """The user's own interrupt, which a notebook shows as one line."""

    def _render_traceback_(self) -> list[str]:
        return [str(self)]


@dataclass(eq=False)
class _Clock:
    limit: float
    seconds_used: float = 0
    deadline: float = 0
    thread: int = field(default_factory=threading.get_ident)
    is_running: bool = True
    stops_sent: int = 0


_clocks: set[_Clock] = set()
_lock = threading.Lock()
_watchdog: threading.Thread | None = None


def _is_counted(clock: _Clock) -> bool:
    # Python 3.11 may crash if it collects garbage while it reads the frames of another thread.
    collects = gc.isenabled()
    gc.disable()
    try:
        frame = sys._current_frames().get(clock.thread)
        while frame is not None and frame.f_code is not within.__code__:
            if str(frame.f_globals.get("__name__")).startswith(_NOT_COUNTED):
                return False
            frame = frame.f_back
        return True
    finally:
        if collects:
            gc.enable()


def _stop(clock: _Clock) -> None:
    import ctypes

    clock.stops_sent += 1
    is_main = clock.thread == threading.main_thread().ident
    can_interrupt = is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    # The exception arrives between two Python instructions. Only a signal ends a long `sleep`.
    if can_interrupt and clock.stops_sent % 5 == 0:
        if sys.platform == "win32":
            signal.raise_signal(signal.SIGINT)
        else:
            signal.pthread_kill(clock.thread, signal.SIGINT)
    else:
        raise_in_thread = ctypes.pythonapi.PyThreadState_SetAsyncExc
        stop = _Stop if clock.stops_sent < 3 else _StopAgain
        raise_in_thread(ctypes.c_ulong(clock.thread), ctypes.py_object(stop))


def _watch() -> None:
    """Count down every clock, and end when there is none."""
    global _watchdog
    while True:
        wall, cpu = time.monotonic(), time.process_time()
        time.sleep(_TICK)
        wall, cpu = time.monotonic() - wall, time.process_time() - cpu
        # Count processor time, so that other programs on a busy machine cost the student nothing.
        is_waiting = cpu < _WAITING_SHARE * wall
        spent = _TICK if is_waiting else max(min(cpu, wall), _SLOWEST_CLOCK * wall)
        with _lock:
            if not _clocks:
                _watchdog = None
                return
            for clock in list(_clocks):
                if _is_counted(clock) and clock.is_running:
                    clock.seconds_used += spent
                    if clock.seconds_used > clock.deadline + _TICK:  # its first tick was partial
                        _stop(clock)


def _start(clock: _Clock) -> None:
    global _watchdog
    with _lock:
        _clocks.add(clock)
        if _watchdog is None or not _watchdog.is_alive():
            _watchdog = threading.Thread(target=_watch, name="dgkit time limit", daemon=True)
            with suppress(RuntimeError):  # Python in a browser has no threads, and so no limit
                _watchdog.start()


def _forget(clock: _Clock) -> None:
    """Entering a Python function, such as this one, receives any stop that is on its way."""
    _clocks.discard(clock)


def within(seconds: float, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function, and raise `TimeLimitReached` if it needs more than `seconds`."""
    clock, tracer = _Clock(seconds, deadline=seconds), sys.gettrace()
    try:
        try:
            _start(clock)
            return function(*arguments)
        finally:
            clock.is_running = False
            with _lock:  # a stop that is being sent now arrives here, and not in the caller
                _forget(clock)
            if clock.stops_sent:
                sys.settrace(tracer)
    except (_Stop, KeyboardInterrupt) as error:
        _forget(clock)
        if clock.stops_sent:
            raise TimeLimitReached from None
        if isinstance(error, _Stop):  # an outer limit has been reached
            raise
    raise Interrupted("You interrupted your code before it finished.")


def _running_here() -> list[_Clock]:
    thread = threading.get_ident()
    return [clock for clock in list(_clocks) if clock.thread == thread and clock.is_running]


def call_returned() -> None:
    """Start the limit again, up to three limits in all. Code that returns is slow, not endless."""
    for clock in _running_here():
        clock.deadline = min(clock.seconds_used + clock.limit, 3 * clock.limit)


@contextmanager
def clock_stopped() -> Iterator[None]:
    """Do the check's own work, which does not count against the student's limit."""
    stopped = _running_here()
    try:
        for clock in stopped:
            clock.is_running = False
        yield
    finally:
        for clock in stopped:
            clock.is_running = True


def seconds_per_call(function: Callable[[], Any]) -> float:
    """The processor time of one call, averaged over enough calls for Windows' coarse clock."""
    calls, cpu, wall = 0, time.process_time(), time.monotonic()
    while not calls or (time.process_time() - cpu < 0.04 and time.monotonic() - wall < 0.5):
        function()
        calls += 1
    return min(time.process_time() - cpu, time.monotonic() - wall) / calls
