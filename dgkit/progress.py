"""The progress bar that a call shows once it has run for two seconds."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

DELAY = 2.0  # seconds

# The pieces of work that the main thread is in the middle of, outermost first.
_open: list["Progress"] = []


@dataclass(eq=False)
class Progress:
    """A piece of work. Its `total` is None if unknown, and may be changed as the work goes on."""

    description: str
    total: float | None
    unit: str
    show: bool
    done: float = 0
    started: float = field(default_factory=time.monotonic)
    bar: Any = None

    def advance(self, amount: float = 1) -> None:
        """Count more of the work as done."""
        self.done += amount
        refresh()


@contextmanager
def progress(
    description: str, total: float | None = None, unit: str = "step", show: bool = True
) -> Iterator[Progress]:
    """Follow a piece of work. Nested pieces share one bar, which only the main thread draws.

    Setting the environment variable DGKIT_PROGRESS to 0 hides every bar.
    """
    work = Progress(description, total, unit, show)
    if threading.current_thread() is not threading.main_thread():
        yield work
        return
    _open.append(work)
    try:
        yield work
    finally:
        _open.remove(work)
        if work.bar is not None:
            work.bar.close()


def refresh() -> None:
    """Draw the bar if it is due. This is cheap, so a long loop can call it often."""
    if threading.current_thread() is not threading.main_thread() or not _open:
        return
    outermost = _open[0]
    if time.monotonic() - outermost.started < DELAY or not outermost.show:
        return
    if os.environ.get("DGKIT_PROGRESS") == "0":
        return
    counted = next((work for work in _open if work.total), outermost)
    if outermost.bar is None:
        outermost.bar = _new_bar(counted)
    outermost.bar.total, outermost.bar.unit = counted.total, counted.unit
    outermost.bar.update(counted.done - outermost.bar.n)


def _new_bar(work: Progress) -> Any:
    from tqdm.auto import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # otherwise it starts a thread of its own

    counts = {"total": work.total, "initial": work.done, "unit": work.unit}
    return Bar(desc=work.description, leave=False, miniters=0, **counts)
