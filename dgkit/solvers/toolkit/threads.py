"""How many threads a solver may use, and how it learns that it should stop."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import cache, wraps
from typing import Any

from ... import progress

# Set around a solver by whoever runs many of them at once.
_limit: ContextVar[int | None] = ContextVar("limit", default=None)
_stop: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


def available_threads() -> int:
    """The threads that a solver uses by default.

    This is ``DGKIT_THREADS`` if that is set. Otherwise it is the least of the CPUs open to this
    process, a container's quota, JupyterHub's ``CPU_LIMIT`` and ``NUMBA_NUM_THREADS``. Where
    Python cannot start a thread, as in a browser, it is 1.
    """
    wanted = _limit.get() or _threads_wanted()
    return wanted if wanted == 1 or _threads_can_start() else 1


def _threads_wanted() -> int:
    if setting := os.environ.get("DGKIT_THREADS", "").strip():
        if not setting.isdecimal() or int(setting) < 1:
            raise ValueError(f"DGKIT_THREADS must be a whole number from 1 up, not {setting!r}")
        return int(setting)
    import joblib

    limits = [joblib.cpu_count()]
    for name in ("CPU_LIMIT", "NUMBA_NUM_THREADS"):
        with suppress(KeyError, ValueError):
            if (value := float(os.environ[name])) > 0:
                limits.append(value)
    return max(1, int(min(limits)))


def _threads_can_start() -> bool:
    try:
        threading.Thread().start()
    except RuntimeError:
        return False
    return True


@contextmanager
def confined(threads: int | None, stop: threading.Event | None = None) -> Iterator[None]:
    """Within this, solvers default to `threads` threads and give up once `stop` is set."""
    tokens = _limit.set(threads), _stop.set(stop)
    try:
        yield
    finally:
        _limit.reset(tokens[0])
        _stop.reset(tokens[1])


def check_stop() -> None:
    """Raise `KeyboardInterrupt` if the sweep that this thread works for has been interrupted.

    Ctrl-C reaches only the main thread, so a long solver should call this often. That also
    keeps the progress bar moving.
    """
    progress.refresh()
    stop = _stop.get()
    if stop is not None and stop.is_set():
        raise KeyboardInterrupt


def shared(
    context: Callable[[], AbstractContextManager[Any]],
) -> Callable[[], AbstractContextManager[None]]:
    """For a setting of the whole process: the first thread in makes it, the last out undoes it."""
    lock, stack, users = threading.RLock(), ExitStack(), set()

    @contextmanager
    @wraps(context)
    def joined() -> Iterator[None]:
        ticket = object()
        try:
            with lock:
                users.add(ticket)
                if len(users) == 1:
                    stack.enter_context(context())
            yield
        finally:
            with lock:
                users.discard(ticket)
                if not users:
                    stack.close()

    return joined


@cache
def _blas() -> Any:
    import scipy.linalg  # noqa: F401  (it has a BLAS of its own, which is found only if loaded)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@shared
@contextmanager
def serial_blas() -> Iterator[None]:
    """A context that holds BLAS to one thread. It is safe on any thread.

    On small matrices its threads gain nothing, and under a CPU quota they cost a great deal.
    """
    limiter = _blas().limit(limits=1, user_api="blas")
    _give_up_control_of_blas()
    try:
        yield
    finally:
        limiter.restore_original_limits()
        _give_up_control_of_blas()


def _give_up_control_of_blas() -> None:
    """Let another thread change the limit, since the last thread out may not be the first one in.

    From threadpoolctl 3.8, the thread that sets a limit keeps control until it leaves a ``with``.
    """
    with _blas().limit(limits=None):
        pass
