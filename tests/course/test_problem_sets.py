"""The problem sets: who earns marks, and what a student can and cannot see."""

import json
import os
import shutil
import subprocess
import sys

import nbformat
import pytest
from problem_set_answers import ANSWERS

from dgkit.cli import main
from dgkit.teaching.exercises.own_work import StandIns
from dgkit.teaching.handout import problem_sets
from dgkit.teaching.handout.lessons import copy_lessons

SETS = "set1_simulation", "set2_real_grains", "set3_torque_in_time"
SECRET = "the secret of these tests"
STAND_IN = "from dgkit.teaching.exercises import use\nuse('5.3', ...)\n"


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    folder = tmp_path_factory.mktemp("my course")
    (folder / "marking").mkdir()
    (folder / problem_sets.SECRET).write_text(SECRET)
    (folder / "students.txt").write_text("# IDs\r\ns1\r\n\r\n s2 \r\ns1", "utf-8-sig")
    assert main(["course", str(folder)]) == 0
    return folder


def source(course, name):
    return nbformat.read(course / "source" / name / f"{name}.ipynb", as_version=4)


def filled(notebook, student_id, answers):
    for cell in notebook.cells:
        cell.source = cell.source.replace('id = "example"', f'id = "{student_id}"')
        cell.source = answers.get(cell.id.removeprefix("answer-"), cell.source)
    return notebook


def written_out(course, name, student):
    """Answer cells that hold a student's right answers as bare numbers."""
    key = json.loads((course / problem_sets.ANSWERS / name / f"{student}.json").read_text())
    cells = {cell.id: cell.source.splitlines()[-1] for cell in source(course, name).cells}
    return {
        question: f"[{cells[f'answer-{question}'].partition(' = ')[0]}] = {answer['parts']}"
        for question, answer in key["answers"].items()
    }


@pytest.mark.parametrize("name", SETS)
def test_only_ones_own_right_answers_earn_marks(name, course, monkeypatch):
    def marks(student, student_id, answers):
        """Run the notebook where nbgrader does, but in this process, which is much quicker."""
        place = course / "autograded" / student / name
        shutil.copytree(course / "source" / name, place, dirs_exist_ok=True)
        monkeypatch.chdir(place)
        monkeypatch.setattr(StandIns, "any_given_in_this_process", False)
        names, earned = {}, 0
        for cell in filled(source(course, name), student_id, answers).cells:
            if cell.cell_type == "code":
                try:
                    exec(cell.source, names)
                except AssertionError:
                    continue
                earned += cell.metadata.get("nbgrader", {}).get("points", 0)
        return earned

    right = written_out(course, name, "s1")
    assert marks("s1", "s1", ANSWERS) == marks("s1", "s1", right) == 8
    assert marks("s1", "s1", {}) == 0
    assert marks("s2", "s1", right) == marks("s2", "s2", right) == 0
    assert marks("unlisted", "s1", right) == 0
    assert marks("s1", "s1", {key: STAND_IN + code for key, code in right.items()}) == 0


def test_nbgrader_hides_the_tests_and_marks_by_who_submitted(course, tmp_path):
    from nbgrader.api import Gradebook

    name = SETS[0]

    def nbgrader(*arguments):
        env = os.environ | {f"JUPYTER_{kind}_DIR": str(tmp_path) for kind in ("CONFIG", "DATA")}
        command = [sys.executable, "-m", "nbgrader", *arguments, name]
        done = subprocess.run(command, cwd=course, env=env, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()

    nbgrader("generate_assignment")
    released = course / "release" / name
    shown = "".join(path.read_text("utf-8") for path in released.rglob("*.*"))
    key = json.loads((course / problem_sets.ANSWERS / name / "s1.json").read_text())["answers"]
    for hidden in [SECRET, "mark(", *(str(answer["parts"][-1]) for answer in key.values())]:
        assert hidden not in shown
    work = nbformat.read(released / f"{name}.ipynb", as_version=4)
    for student in "s1", "s2":  # s2 hands in a copy, with s1's ID still in it
        place = shutil.copytree(released, course / "submitted" / student / name)
        nbformat.write(filled(work, "s1", written_out(course, name, "s1")), place / f"{name}.ipynb")
    nbgrader("autograde", "--force")
    with Gradebook(f"sqlite:///{course}/gradebook.db", "dgkit") as book:
        scores = {s.student_id: (s.score, s.max_score) for s in book.assignment_submissions(name)}
    assert scores == {"s1": (8, 12), "s2": (0, 12)}


def test_numbers_follow_from_the_id_and_the_secret_and_are_never_replaced(course, tmp_path):
    folder = shutil.copytree(course, tmp_path / "copy")
    numbers = folder / "source" / SETS[0] / "numbers/s1.json"
    key, before = folder / problem_sets.ANSWERS / SETS[0] / "s1.json", numbers.read_bytes()
    assert not any(problem_sets.lay_out(folder))
    for path in numbers, key:
        path.unlink()
    assert sum(problem_sets.lay_out(folder)) == 2 and numbers.read_bytes() == before

    key.unlink()
    (folder / problem_sets.SECRET).write_text(SECRET.upper())
    with pytest.raises(SystemExit, match="another secret"):
        main(["course", str(folder)])
    assert numbers.read_bytes() == before and not key.exists()


@pytest.mark.parametrize(
    ("file", "content", "words"),
    [
        ("students.txt", b"../s1", "is not an ID"),
        ("students.txt", b"id,name", "one ID on each line"),
        ("students.txt", b"s1\nS1", "Keep only one"),
        ("students.txt", b"\xe9", "UTF-8"),
        (problem_sets.SECRET, b"dust", "16 characters"),
    ],
)
def test_a_bad_list_or_secret_is_explained(file, content, words, tmp_path):
    (tmp_path / "marking").mkdir()
    (tmp_path / file).write_bytes(content)
    with pytest.raises(problem_sets.CourseError, match=words):
        problem_sets.lay_out(tmp_path)


def test_a_students_folder_has_no_problem_set(tmp_path, monkeypatch):
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path / "data"))
    written = copy_lessons(tmp_path / "lessons").written
    assert written and not [name for name in written if "set" in name or name.endswith(".py")]
