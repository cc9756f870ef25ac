"""The lessons and courses that people copied from each release work on today's package."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import build_lessons
import nbformat
import pytest
from lesson_faults import value_of

RELEASED = Path(__file__).parent / "released"
FOLDERS = {"0.1.0": RELEASED, "0.2.0": RELEASED / "0.2.0"}


def lessons_of(release):
    text = (FOLDERS[release] / "lessons.txt").read_text("utf-8")
    _, *parts = re.split(r"(?m)^#### lesson (\w+)\n", text)
    return {
        f"{release}-{name}": [cell.strip() for cell in code.split("# %%\n")[1:]]
        for name, code in zip(parts[::2], parts[1::2], strict=True)
    }


LESSONS = lessons_of("0.1.0") | lessons_of("0.2.0")
# A figure with controls shows its error as a line of text, and does not raise it.
NO_FIGURE_FAILED = """
import gc
from dgkit.teaching import Live
assert not [f.error for f in gc.get_objects() if issubclass(type(f), Live) and f.error]
"""


@pytest.mark.parametrize(("release", "counts"), [("0.1.0", (13, 49)), ("0.2.0", (14, 61))])
def test_every_released_label_is_here(release, counts):
    lessons = lessons_of(release)
    labels = [c for cells in lessons.values() for c in cells if c.startswith("check(")]
    assert (len(lessons), len(labels)) == counts


@pytest.mark.parametrize("name", LESSONS)
def test_it_runs_and_each_solution_passes_its_check(name, tmp_path):
    cells = [nbformat.v4.new_code_cell(code) for code in [*LESSONS[name], NO_FIGURE_FAILED]]
    notebook = nbformat.v4.new_notebook(cells=cells)
    build_lessons.execute(notebook, tmp_path)
    verdicts = [value_of(cell) for cell in notebook.cells if cell.source.startswith("check(")]
    assert [verdict for verdict in verdicts if not verdict.startswith("✓")] == []


@pytest.mark.parametrize(("release", "most"), [("0.1.0", 4), ("0.2.0", 5)])
def test_a_released_course_still_grades(release, most, tmp_path):
    from nbgrader.api import Gradebook

    name = "09_perturbative_method"
    shutil.copy(FOLDERS[release] / "nbgrader_config.txt", tmp_path / "nbgrader_config.py")
    source = tmp_path / "source" / name / f"{name}.ipynb"
    source.parent.mkdir(parents=True)
    shutil.copy(FOLDERS[release] / "09_assignment.json", source)

    def nbgrader(command):
        env = os.environ | {f"JUPYTER_{kind}_DIR": str(tmp_path) for kind in ("CONFIG", "DATA")}
        arguments = [sys.executable, "-m", "nbgrader", command, name]
        done = subprocess.run(arguments, cwd=tmp_path, env=env, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()

    nbgrader("generate_assignment")
    work = nbformat.read(tmp_path / "release" / name / source.name, as_version=4)
    for mine, teachers in zip(work.cells, nbformat.read(source, as_version=4).cells, strict=True):
        if mine.id in ("answer-9-1", "answer-9-3", "answer-9-4"):
            mine.source = teachers.source
    (submitted := tmp_path / "submitted" / "student" / name).mkdir(parents=True)
    nbformat.write(work, submitted / source.name)
    nbgrader("autograde")
    with Gradebook(f"sqlite:///{tmp_path}/gradebook.db", "dgkit") as book:
        submission = book.find_submission(name, "student")
        assert (submission.score, submission.max_score) == (3, most)
