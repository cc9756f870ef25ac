"""Runs many lessons in one process, which shares the imports and the slow derivations."""

import gc
import io
from contextlib import redirect_stdout
from unittest import mock

import matplotlib.pyplot as plt
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from dgkit.solvers.base import REGISTERED
from dgkit.teaching import Live


def run_lesson(cells):
    """The verdict of each check, and the errors that live figures show as text and do not raise."""
    shell = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
    shell.reset()
    plt.switch_backend("agg")
    verdicts = []
    with mock.patch.dict(REGISTERED), plt.rc_context(), redirect_stdout(io.StringIO()):
        for code in cells:
            done = shell.run_cell(code)
            if not done.success:
                error = done.error_before_exec or done.error_in_exec
                raise AssertionError(f"{error!r} in the cell:\n{code}") from error
            if code.startswith("check("):
                verdicts.append(repr(done.result))
            plt.close("all")
    figures = [thing for thing in gc.get_objects() if issubclass(type(thing), Live)]
    errors = [repr(figure.error) for figure in figures if figure.comm and figure.error]
    for figure in figures:
        figure.close()
    return verdicts, errors
