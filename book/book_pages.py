"""Gather the book's pages in one folder, laid out as in the project so that their links hold."""

import os
import re
import shutil
from pathlib import Path
from urllib.parse import quote, unquote

import nbformat
from book_lesson import lesson_page

ROOT = Path(__file__).resolve().parents[1]
LINK = re.compile(r"(?<=\]\()(?![a-z]+:|#)[^)#\s]+")
#: Files of the problem sets, which are set for credit.
FOR_CREDIT = re.compile(r"problem.sets")
#: The folder of the site that holds each lesson's pictures and recordings.
FIGURES = "_figures"


def lessons(root: Path) -> dict[str, tuple[Path, Path]]:
    """The student's notebook and the solved one, by the lesson's number."""
    solved = {path.name[:2]: path for path in root.glob("notebooks/solutions/[0-9][0-9]_*.ipynb")}
    students = sorted(root.glob("notebooks/[0-9][0-9]_*.ipynb"))
    return {path.name[:2]: (path, solved.get(path.name[:2], path)) for path in students}


def write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source, target)


def _follow_links(text: str, source: Path, page: Path, root: Path, pages: Path) -> str:
    """Bring along the pictures and files that a text links to. Sphinx reports any that are missing.

    The text is from the file `source`, and will be shown in the place of the file `page`.
    """

    def follow(link: re.Match[str]) -> str:
        target = (source.parent / unquote(link[0])).resolve()
        if target == root / "notebooks/solutions":
            target = root / "index.md"
        elif target.parent == root / "notebooks/solutions" and target.is_file():
            target = lessons(root)[target.name[:2]][0]  # which holds the solutions too
        elif target.is_file() and target.is_relative_to(root):
            if FOR_CREDIT.search(target.relative_to(root).as_posix()):
                raise SystemExit(f"{source.name} links to {link[0]}, which must not be published.")
            if not (copy := pages / target.relative_to(root)).exists():
                _copy(target, copy)
        else:
            return link[0]
        return quote(Path(os.path.relpath(target, page.parent)).as_posix())

    return LINK.sub(follow, text)


def gather(root: Path, pages: Path, site: Path) -> None:
    """The lessons' pictures go straight into `site`, which has their recordings already."""
    root = root.resolve()
    readme = root / "README.md"
    docs = sorted((root / "docs").glob("*.md"))
    for path in [readme, *docs]:
        text = _follow_links(path.read_text(encoding="utf-8"), path, path, root, pages)
        write(pages / path.relative_to(root), text)
    for number, (student, solved) in lessons(root).items():
        notebook = lesson_page(student, solved, site / FIGURES / number, site)
        for cell in notebook.cells:
            if cell.cell_type == "markdown":
                cell.source = _follow_links(cell.source, solved, student, root, pages)
        write(pages / student.relative_to(root), nbformat.writes(notebook))
        _copy(student, pages / "downloads" / student.name)

    # The manual keeps the order of the README's table, and any page that it omits comes last.
    listed = re.findall(r"^\| \[.*?\]\((docs/\w+)\.md\)", readme.read_text(encoding="utf-8"), re.M)
    manual = dict.fromkeys([*listed, *(f"docs/{path.stem}" for path in docs)])
    front = (ROOT / "book/index.md").read_text(encoding="utf-8")
    front = _follow_links(front, root / "index.md", root / "index.md", root, pages)
    write(pages / "index.md", front.replace("docs/*", "\n".join(manual)))
