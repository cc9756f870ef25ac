"""Validate the students' notebooks on one thread, and the solved ones on two."""

from collections import defaultdict

import lesson_source
import nbformat
import pytest
from lesson_kernel import kernel_environment, last_cell
from nbval.plugin import IPyNbCell, IPyNbFile

collect_ignore = ["conftest.py", "dgkit-lessons", "notebooks/source", "notebooks/problem_sets"]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item):
    if item.path.suffix != ".ipynb":
        return (yield)
    # nbval starts the kernel while the notebook's first cell is set up.
    with kernel_environment(solved=item.path.parent.name == "solutions"):
        return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    """After the last cell of each solved lesson, move its controls and follow its hints."""
    report = yield
    if isinstance(collector, IPyNbFile) and collector.path.match("solutions/[0-9]*"):
        (source,) = (s for s in lesson_source.SOURCES if s.name[:2] == collector.path.name[:2])
        cell = nbformat.v4.new_code_cell(last_cell(lesson_source.routes(source)), execution_count=1)
        options = defaultdict(bool, check=True)  # so that anything on stderr fails too
        report.result.append(
            IPyNbCell.from_parent(
                collector, name="controls", cell_num=len(report.result), cell=cell, options=options
            )
        )
    return report
