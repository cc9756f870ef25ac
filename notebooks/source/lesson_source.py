"""From a lesson's Markdown source to its two notebooks. docs/lessons.md describes the format."""

import ast
import re
from collections import Counter
from pathlib import Path

import jupytext
import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from dgkit.teaching.handout.course import SOLUTION, blank
from dgkit.teaching.handout.lessons import RELATIVE_LINK, solved_name

ROOT = Path(__file__).parents[2]
SOURCES = sorted((ROOT / "notebooks" / "source").glob("[0-9][0-9]_*.md"))

METADATA = {
    "kernelspec": {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}
INSTALL = (
    "<small>To run this notebook in Colab or VS Code, first [install dgkit](../docs/install.md): "
    "run `%pip install PATH`, where PATH is the project's folder or its wheel file.</small>"
)


def notebook_path(source, solved):
    name = f"{source.stem}.ipynb"
    return source.parents[1] / (f"solutions/{solved_name(name)}" if solved else name)


def role(cell):
    """The part that a cell plays in an exercise: answer, check, hint, link or solution.

    The note at the end of a lesson has the role "install".
    """
    return cell.metadata.get("dgkit", {}).get("role")


def labels(notebook, wanted_role):
    return [cell.metadata.dgkit.exercise for cell in notebook.cells if role(cell) == wanted_role]


def _tagged(cell, role, label):
    cell.metadata["dgkit"] = nbformat.from_dict({"role": role, "exercise": label})
    return cell


def _reads_first(code, assignment):
    """Whether code uses the earlier value of a name that `assignment` sets."""
    for name in re.findall(r"\w+", assignment):
        nodes = [n for n in ast.walk(ast.parse(code)) if getattr(n, "id", None) == name]
        first = min((node.lineno for node in nodes), default=0)
        if any(node.lineno == first and isinstance(node.ctx, ast.Load) for node in nodes):
            return True
    return False


def _exercise(cell, label, number, answer, solved, stem):
    if cell.cell_type != "code" or not isinstance(label, str) or not answer:
        raise ValueError(f'An answer cell opens like ```python exercise="{label}" answer="name"')
    blanked, count = SOLUTION.subn(lambda m: f"{blank(m)}  # your answer here", cell.source)
    if not count or "SOLUTION" in blanked:
        raise ValueError(f"Exercise {label} needs paired # BEGIN SOLUTION and # END SOLUTION lines")
    for solution in SOLUTION.finditer(cell.source):
        # In an nbgrader course the blank comes first, and would wipe out the old value.
        if not solution["indent"] and _reads_first(solution["body"], blank(solution)):
            raise ValueError(f"Exercise {label} must put its answer in a name of its own")
    heading = f"Solution to exercise {number}"
    if solved:
        yield _tagged(new_markdown_cell(f"#### {heading}"), "solution", label)
    else:
        cell.source = blanked
    yield _tagged(cell, "answer", label)
    yield _tagged(new_code_cell(f'check("{label}", {answer})'), "check", label)
    yield _tagged(new_code_cell(f'hint("{label}")'), "hint", label)
    if not solved:
        target = f"solutions/{solved_name(stem)}.ipynb#{heading.replace(' ', '-')}"
        text = f"*After you have tried exercise {number}, read its [worked solution]({target}).*"
        yield _tagged(new_markdown_cell(text), "link", label)


def _read(source):
    text = source.read_text(encoding="utf-8")
    return jupytext.reads(text, fmt={"extension": ".md", "split_at_heading": True}).cells


def answers(source):
    """For each label: what is checked, the solved answer cell, and the code of its hinted cells."""
    cells = _read(source)
    found = {
        cell.metadata["exercise"]: (cell.metadata.get("answer"), cell.source, [])
        for cell in cells
        if "exercise" in cell.metadata
    }
    for cell in cells:
        if (label := cell.metadata.get("hinted")) is not None:
            if label not in found:
                raise ValueError(f'hinted="{label}" names no exercise of this lesson')
            found[label][2].append(cell.source)
    return found


def routes(source):
    """What `lesson_probes.finish` runs: each hinted cell, after the student's own answer cell."""
    return [
        (label, answer, [f"{SOLUTION.sub(blank, cell)}\n{code}" for code in hinted])
        for label, (answer, cell, hinted) in answers(source).items()
    ]


def is_folded(cell):
    return "hide-input" in cell.metadata.get("tags", [])


def _fold(cell, options):
    title = options["fold"]
    if cell.cell_type != "code" or "exercise" in options or not isinstance(title, str):
        raise ValueError(f'Only code that is no answer folds, by fold="Its title":\n{cell.source}')
    cell.source = f"# {title}\n{cell.source}"  # JupyterLab shows the first line of a folded cell
    marks = {
        "jupyter": {"source_hidden": True},
        "cellView": "form",  # Colab
        "tags": [*options.get("tags", []), "hide-input"],  # the book
        "mystnb": {"code_prompt_show": title, "code_prompt_hide": title},
    }
    cell.metadata = nbformat.from_dict(marks)


def _cells(source, solved):
    number = 0
    for cell in _read(source):
        options = dict(cell.metadata)
        cell.metadata = nbformat.from_dict({"tags": options["tags"]} if "tags" in options else {})
        known = {"exercise", "answer", "solution", "hinted", "fold", "alt", "stops", "tags"}
        known.add("lines_to_next_cell")  # jupytext's own
        if options.keys() - known or cell.cell_type == "raw" or cell.source.startswith("%%"):
            raise ValueError(f"Unknown kind of cell, {options}:\n{cell.source}")
        if cell.cell_type == "code" and cell.source.rstrip().endswith(";"):
            raise ValueError(f"nbval shows what a final ; hides. Assign to _:\n{cell.source}")
        if "hinted" in options:
            continue
        if "fold" in options:
            _fold(cell, options)
        cell.metadata.update({key: options[key] for key in ("alt", "stops") if key in options})
        if "exercise" in options:
            label, answer = options["exercise"], options.get("answer")
            number += 1
            yield from _exercise(cell, label, number, answer, solved, source.stem)
        elif re.search("(BEGIN|END) SOLUTION|<!-- #(end)?region", cell.source):
            raise ValueError(f"A stray marker, which could leak a solution:\n{cell.source}")
        elif (label := options.get("solution")) is None:
            if cell.source.strip():
                yield cell
        elif solved:
            yield _tagged(cell, "solution", label)


def make(source, solved):
    """One version of a lesson, not yet executed."""
    cells, seen = list(_cells(source, solved)), Counter()
    if cells[0].cell_type != "markdown" or not cells[0].source.startswith("# "):
        raise ValueError("A lesson opens with its title, after one #")
    cells.append(_tagged(new_markdown_cell(INSTALL), "install", "note"))
    for cell in cells:
        name = cell.cell_type
        if role(cell):
            name = f"{role(cell)}-{cell.metadata.dgkit.exercise}".replace(".", "-")
        seen[name] += 1
        cell.id = name if role(cell) and seen[name] == 1 else f"{name}-{seen[name]}"
        if solved and cell.cell_type == "markdown":
            cell.source = RELATIVE_LINK.sub(r"[\1](../\2)", cell.source)
    return new_notebook(cells=cells, metadata=nbformat.from_dict(METADATA))
