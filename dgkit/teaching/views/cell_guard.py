"""Keeps a figure from being drawn while a cell runs.

JupyterLab 4.4 to 4.6, with any ipykernel 7, deliver a widget's messages on a second thread, even
during a cell. Matplotlib's settings, its current figure and the warning filters belong to the
whole process, so a figure that is moved during a cell is drawn when the cell ends.
JupyterLab 4.7 does not need this, but a hub may serve an older one whatever dgkit asks for.
"""

import functools
import threading
from collections.abc import Callable
from typing import Any

from IPython import get_ipython

from .plot import drawing

_waiting: list[Callable[[], None]] = []
_in_cell = False


def cell_is_running() -> bool:
    """Whether a cell is running on another thread than this one."""
    return _in_cell and threading.current_thread() is not threading.main_thread()


def between_cells(job: Callable[[], None]) -> None:
    """Do `job` at once, or else when the running cell has ended."""
    with drawing:
        if not cell_is_running():
            job()
        elif job not in _waiting:
            _waiting.append(job)


def _begin(*_: Any) -> None:
    global _in_cell
    with drawing:
        _in_cell = threading.current_thread() is threading.main_thread() or _in_cell


def _end(*_: Any) -> None:
    global _in_cell
    with drawing:
        _in_cell = cell_is_running()
        while _waiting and not _in_cell:
            _waiting.pop(0)()


@functools.cache
def _watch(shell: Any) -> None:
    shell.events.register("pre_run_cell", _begin)
    shell.events.register("post_run_cell", _end)
    _begin()  # the cell that is making the first figure


def guard_messages(widget: Any) -> None:
    """Keep the messages of this widget from disturbing a running cell."""
    comm, shell = widget.comm, get_ipython()
    if shell is None or comm is None or "handle_msg" in vars(comm):
        return
    _watch(shell)
    usual = comm.handle_msg

    def handle(message: Any) -> None:
        # The usual route ends by showing and closing every figure, the cell's unfinished ones too.
        with drawing:
            (widget._handle_msg if cell_is_running() else usual)(message)

    comm.handle_msg = handle
