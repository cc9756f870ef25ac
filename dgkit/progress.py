"""The progress bar that a call shows once it has run for two seconds.

A thread draws the bar, so the bar appears even while the call is busy in other people's code, such
as numba's compiler. Where Python has no threads, `refresh` draws it.
"""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

DELAY = 2.0  # seconds before a bar appears
_INTERVAL = 0.2  # seconds between two drawings


@dataclass(eq=False)
class Progress:
    """A piece of work. Its `total` is None if unknown, and may be changed as the work goes on."""

    description: str
    total: float | None
    unit: str
    done: float = 0

    def advance(self, amount: float = 1) -> None:
        """Count more of the work as done."""
        self.done += amount
        refresh()


class _Display:
    """One bar for the pieces of work that the main thread is in the middle of."""

    def __init__(self, outermost: Progress, show: bool) -> None:
        self.pieces = [outermost]
        self._show = show and os.environ.get("DGKIT_PROGRESS") != "0"
        self._started, self._due = time.time(), time.monotonic() + DELAY
        self._bar: Any = None
        self._counted: Progress | None = None
        self._lock, self._finished = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._keep_drawing, daemon=True)

    def start(self) -> None:
        if self._show:
            with suppress(RuntimeError):  # no thread can start
                self._thread.start()

    def _keep_drawing(self) -> None:
        while not self._finished.wait(max(self._due - time.monotonic(), 0.01)):
            self.draw_if_due()

    def draw_if_due(self) -> None:
        if self._show and time.monotonic() >= self._due:
            self._due = time.monotonic() + _INTERVAL
            self._draw()

    def _draw(self) -> None:
        with self._lock:
            pieces = list(self.pieces)
            counted = next((work for work in pieces if (work.total or 0) > 1), pieces[0])
            if counted is not self._counted:
                self._remove_bar()
                self._bar, self._counted = _new_bar(pieces[0].description, counted), counted
                self._bar.start_t = self._started  # so that it shows the time of the whole call
            if counted.total:
                self._bar.total = round(max(counted.total, counted.done))
            self._bar.n = counted.done
            self._bar.refresh()

    def _remove_bar(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def close(self) -> None:
        self._finished.set()
        if self._thread.is_alive():
            self._thread.join()
        if self._bar is not None and self._counted is self.pieces[0]:
            self._draw()
        self._remove_bar()


def _new_bar(description: str, work: Progress) -> Any:
    from tqdm.auto import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # otherwise it starts a thread of its own

    if not work.total:
        return Bar(desc=description, leave=False, bar_format="{desc}: working for {elapsed}")
    total = round(work.total)
    return Bar(desc=description, total=total, unit=work.unit, unit_scale=total > 1e5, leave=False)


# The display of the call that the main thread is in, if there is one.
_displays: list[_Display] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_displays.clear)


def _on_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def progress(
    description: str, total: float | None = None, unit: str = "step", show: bool = True
) -> Iterator[Progress]:
    """Follow a piece of work. Only work on the main thread is shown.

    Nested pieces share one bar, which counts the outermost piece that has a total. The outermost
    piece decides whether to `show` it. The environment variable DGKIT_PROGRESS=0 hides every bar.
    """
    work = Progress(description, total, unit)
    if not _on_main_thread():
        yield work
    elif _displays:
        pieces = _displays[0].pieces
        pieces.append(work)
        try:
            yield work
        finally:
            pieces.remove(work)
    else:
        display = _Display(work, show)
        try:
            _displays.append(display)
            display.start()
            yield work
        finally:
            _displays.clear()
            display.close()


def refresh() -> None:
    """Draw the bar if it is due. This is cheap, so a long loop can call it often."""
    if _displays and _on_main_thread():
        _displays[0].draw_if_due()
