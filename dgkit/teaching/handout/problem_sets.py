"""Problem sets for marks: each student's numbers, the lecturer's answers, and the hidden test.

The questions are in ``notebooks/problem_sets``. The secret and the answers exist only in the
lecturer's course folder.
"""

import hmac
import json
import re
import runpy
import secrets
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, writes

from ...progress import progress
from ..exercises import Value, check
from ..exercises.own_work import StandIns
from ..shipped import shipped
from .course import for_nbgrader
from .files import write_new

STUDENTS, SECRET, ANSWERS = "students.txt", "marking/secret.txt", "marking/answers"
_EXAMPLE = "example"
# A student could find a shorter secret, by trying each one until it gives their own numbers.
_SHORTEST_SECRET = 16

_STUDENTS_TEXT = """\
# Write one student ID on each line, exactly as nbgrader names the folders in submitted/.
# Then run `dgkit course` on this folder again. It makes the numbers of each new student.
"""
_TEST = """\
assert not any(part is ... for part in [{names}]), "Not answered yet."
### BEGIN HIDDEN TESTS
from dgkit.teaching.handout.problem_sets import mark

mark("{question}", [{names}], student_id)
### END HIDDEN TESTS"""
_KERNEL = {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"}


class CourseError(Exception):
    """Something in the course folder that the lecturer must put right."""


def _cells(text: str) -> Iterator[Any]:
    """The cells of a problem set. A fence may say `locked`, or name a question and its marks."""
    *parts, ending = re.split(r"(?ms)^```(\w+)([^\n]*)\n(.*?)^```$", text)
    for index in range(0, len(parts), 4):
        prose, language, options, code = (part.strip() for part in parts[index : index + 4])
        if prose:
            yield new_markdown_cell(prose, id=f"text-{index}")
        if not (asked := re.fullmatch(r'question="(\w+)" marks=(\d+)', options)):
            cell = new_code_cell(code, id=f"code-{index}")
            yield for_nbgrader(cell) if options == "locked" else cell
        elif language == "text":
            cell = new_markdown_cell("A written answer.", id=f"answer-{asked[1]}")
            yield for_nbgrader(cell, solution=True, points=int(asked[2]))
        else:
            source = f"# BEGIN SOLUTION\n# END SOLUTION\n{code}"
            yield for_nbgrader(new_code_cell(source, id=f"answer-{asked[1]}"), solution=True)
            test = _TEST.format(question=asked[1], names=code.partition(" = ")[0])
            cell = new_code_cell(test, id=f"grade-{asked[1]}")
            yield for_nbgrader(cell, points=int(asked[2]))
    if ending.strip():
        yield new_markdown_cell(ending.strip(), id="text-last")


def _notebook(source: Path) -> bytes:
    opening = source.with_name("opening.md").read_text("utf-8")
    text = source.read_text("utf-8").replace("<!-- opening -->", opening)
    return writes(new_notebook(cells=list(_cells(text)), metadata={"kernelspec": _KERNEL})).encode()


def _text_of(path: Path) -> str:
    content = path.read_bytes()
    try:
        return content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
    except UnicodeDecodeError:
        raise CourseError(f"cannot read {path}. Save it with the encoding UTF-8.") from None


def _folded(student: str) -> str:
    """An ID as a file system may see it. Some ignore case, and some decompose accents."""
    return unicodedata.normalize("NFC", student).casefold()


def read_students(folder: Path) -> list[str]:
    """The IDs in the course's list of students."""
    lines = (line.strip() for line in _text_of(folder / STUDENTS).splitlines())
    students: dict[str, str] = {}
    for student in (line for line in lines if line and not line.startswith("#")):
        if re.search(r'[<>:"/\\|?*,;\x00-\x1f]|^\.|\.$', student) or len(student) > 100:
            raise CourseError(f"{student!r} in {STUDENTS} is not an ID. Give one ID on each line.")
        if (earlier := students.setdefault(_folded(student), student)) != student:
            raise CourseError(f"{STUDENTS} has both {earlier!r} and {student!r}. Keep only one.")
    return list(students.values())


def _hand_out(folder: Path, name: str, student: str, draw: Any, secret: str) -> list[bool]:
    """Write one student's answers and numbers for one set. Files that exist stay as they are."""
    key_file = folder / ANSWERS / name / f"{student}.json"
    numbers_file = folder / "source" / name / "numbers" / f"{student}.json"
    if key_file.exists() and numbers_file.exists():
        return [False, False]
    if key_file.exists():
        key = json.loads(key_file.read_bytes())
    else:
        seed = hmac.digest(secret.encode(), f"{name}/{student}".encode(), "sha256")
        numbers, answers = draw(np.random.default_rng(list(seed)))
        key = {"answers": answers, "numbers": numbers}
    content = json.dumps(key["numbers"], indent=1).encode()
    if numbers_file.exists() and numbers_file.read_bytes().split() != content.split():
        raise CourseError(
            f"{numbers_file} has no answers, and was made with another secret or another version "
            "of dgkit. Restore the folder marking/, or delete that file to make new numbers."
        )
    return [
        write_new(key_file, json.dumps(key, indent=1).encode()),
        write_new(numbers_file, content),
    ]


def lay_out(folder: Path) -> list[bool]:
    """Write the problem sets, and the numbers of each student. Says of each file if it was new."""
    (folder / SECRET).parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    written = [
        write_new(folder / STUDENTS, _STUDENTS_TEXT.encode()),
        write_new(folder / SECRET, f"{secrets.token_hex(16)}\n".encode()),
    ]
    students, secret = [_EXAMPLE, *read_students(folder)], _text_of(folder / SECRET).strip()
    if len(secret) < _SHORTEST_SECRET:
        raise CourseError(f"the secret in {SECRET} needs {_SHORTEST_SECRET} characters or more.")
    sources = shipped() / "notebooks" / "problem_sets"
    sets = runpy.run_path(str(sources / "questions.py"))["SETS"]
    with progress("students' numbers", len(sets) * len(students), "set") as work:
        for name, draw in sets.items():
            notebook = _notebook(sources / f"{name}.md")
            written.append(write_new(folder / "source" / name / f"{name}.ipynb", notebook))
            for student in students:
                written += _hand_out(folder, name, student, draw, secret)
                work.advance()
    return written


def mark(question: str, parts: list[Any], student_id: str) -> None:
    """The hidden test: raise AssertionError unless an answer earns its marks.

    Course folders call this by name. nbgrader runs it in ``COURSE/autograded/STUDENT/SET``, so
    the student is known from the folder, whatever the notebook says.
    """
    here = Path.cwd()
    student = here.parent.name
    key_file = here.parent.parent.parent / ANSWERS / here.name / f"{student}.json"
    if not key_file.exists():
        raise AssertionError(f"There are no answers for {student!r}. Is this ID in {STUDENTS}?")
    if _folded(str(student_id)) != _folded(student):
        raise AssertionError(f"{student!r} submitted this, but it has the ID {student_id!r}.")
    if StandIns.any_given_in_this_process:
        raise AssertionError("This notebook took a stand-in from `use`, so it earns no mark.")
    key = json.loads(key_file.read_bytes())["answers"][question]
    for given, wanted in zip(parts, key["parts"], strict=True):
        if isinstance(wanted, str):
            is_right = re.findall("[a-z]+", str(given).lower()) == wanted.split()
        else:
            number = Value(wanted, rtol=key["rtol"], atol=key["atol"], hint="None is given.")
            is_right = bool(check(number, given))
        if not is_right:
            raise AssertionError("The answer is not right, or is not accurate enough.")
