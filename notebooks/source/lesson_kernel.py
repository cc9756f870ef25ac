"""The surroundings of a lesson's kernel: the same when it is built and when it is validated."""

import os
import tempfile
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

HERE = Path(__file__).parent
_homes = tempfile.TemporaryDirectory(prefix="dgkit-ipython-")

_START = f"""\
__import__("sys").path.append({str(HERE)!r})
__import__("lesson_probes").start(get_ipython())
"""


@contextmanager
def kernel_environment(solved):
    """Kernels started within get one thread, or for a solved lesson two threads and the probes."""
    # Otherwise the first lesson on a new machine may say on stderr that it is listing fonts.
    import matplotlib.font_manager  # noqa: F401

    home = Path(_homes.name, "solved" if solved else "student")
    if solved:
        (home / "profile_default/startup").mkdir(parents=True, exist_ok=True)
        (home / "profile_default/startup/probes.py").write_text(_START, encoding="utf-8")
    names = ("DGKIT_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS")
    with patch.dict(os.environ, dict.fromkeys(names, "2" if solved else "1")):
        os.environ["IPYTHONDIR"] = str(home)  # which also leaves out the user's start-up files
        os.environ.pop("MPLBACKEND", None)  # the kernel then draws inline
        os.environ["DGKIT_PROGRESS"] = "0"  # a bar would make the outputs depend on the machine
        yield


def last_cell(routes):
    """Code for the end of a solved lesson: move the controls, then hear from the probes."""
    controls = (HERE.parents[1] / "tests/course/move_controls.py").read_text(encoding="utf-8")
    return f"{controls}\nmove_every_control()\n__import__('lesson_probes').finish({routes!r})"
