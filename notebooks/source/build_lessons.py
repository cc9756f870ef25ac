"""Make and execute both notebooks of each lesson from its source. See docs/lessons.md."""

import argparse
import base64
import copy
import json
import re
import subprocess
import sys
import time
from pathlib import Path

import lesson_faults
import lesson_source as lesson
import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from lesson_kernel import kernel_environment, last_cell
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError

# Run after the lesson's last cell: CPU seconds, and the peak memory in MB. They are the cell's
# value, which arrives whole. What is printed may arrive in pieces, and among other output.
USAGE = """\
import psutil as _psutil, sys as _sys, time as _time
if _sys.platform == "win32":
    _peak = _psutil.Process().memory_info().peak_wset
else:
    import resource as _r
    _peak = _r.getrusage(_r.RUSAGE_SELF).ru_maxrss * (1 if _sys.platform == "darwin" else 1024)
[_time.process_time(), _peak / 1e6]"""


def lint(notebook, path):
    """Ruff's complaints, found before any time is spent on running the lesson."""
    for command in (["check", "--output-format=concise"], ["format", "--diff"]):
        done = subprocess.run(
            [sys.executable, "-m", "ruff", *command, "--stdin-filename", path, "-"],
            input=nbformat.writes(notebook),
            capture_output=True,
            encoding="utf-8",
            cwd=lesson.ROOT,
        )
        if done.returncode:
            yield f"ruff {command[0]}:\n{done.stdout}{done.stderr}"


def tidy(cell):
    """Remove what differs from run to run, or cannot be shown without a kernel."""
    outputs = []
    for output in cell.outputs:
        if "dgkit-spare" in output.get("metadata", {}):  # a live figure's hidden still picture
            continue
        if "image/png" in output.get("data", {}):
            output.data.pop("application/vnd.jupyter.widget-view+json", None)
            if "alt" in cell.metadata:
                output.metadata.setdefault("image/png", {})["alt"] = cell.metadata.alt
        if outputs and output.output_type == "stream" and outputs[-1].get("name") == output.name:
            outputs[-1].text += output.text
        else:
            outputs.append(output)
    cell.outputs = outputs


def execute(notebook, folder, probes=None):
    """Run a notebook in place, with this very Python, and say what that cost.

    A solved lesson has `probes`: code that is run afterwards, and leaves no mark on it.
    """
    cells, usage = notebook.cells, nbformat.v4.new_code_cell(USAGE)
    start, elapsed = time.perf_counter(), None

    def before(cell, cell_index):
        nonlocal cells, elapsed
        if cell is usage:
            cells, elapsed = copy.deepcopy(cells), time.perf_counter() - start

    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    client = NotebookClient(
        notebook,
        km=manager,
        timeout=300,
        on_cell_start=before,
        record_timing=False,
        store_widget_state=False,
        resources={"metadata": {"path": str(folder)}},
    )
    notebook.cells = [*cells, usage, nbformat.v4.new_code_cell(probes or "")]
    try:
        with kernel_environment(solved=probes is not None):
            client.execute(cleanup_kc=True, stderr=subprocess.DEVNULL)
    finally:
        notebook.cells = cells
        notebook.metadata = nbformat.from_dict(lesson.METADATA)
        for cell in notebook.cells:
            if cell.cell_type == "code":
                tidy(cell)
    cpu, peak = json.loads(lesson_faults.value_of(usage))
    return f"{elapsed:.1f} s ({cpu:.1f} s of CPU), {peak:.0f} MB"


def dump(notebook, folder, version):
    """Write each picture as a PNG file, and all code and text outputs as one text file."""
    folder.mkdir(parents=True, exist_ok=True)
    for stale in folder.glob(f"{version}_cell[0-9]*.png"):
        stale.unlink()
    lines = []
    for count, cell in enumerate((c for c in notebook.cells if c.cell_type == "code"), start=1):
        lines += [f"\n===== cell {count}", cell.source, "-----"]
        for index, output in enumerate(cell.outputs):
            data = output.get("data", {})
            lines.append(output.get("text") or data.get("text/plain") or output.get("evalue", ""))
            if "image/png" in data:
                picture = folder / f"{version}_cell{count:02d}_{index}.png"
                picture.write_bytes(base64.b64decode(data["image/png"]))
                lines.append(f"[{picture.name}]")
    (folder / f"{version}.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")


def build(source, scratch=None, draft=False, read=False):
    """Build one lesson and return its faults. Nothing is written unless there are none."""
    try:
        versions = {solved: lesson.make(source, solved) for solved in (True, False)}
        routes = lesson.routes(source)
        faults = [] if draft else lesson_faults.source_faults(source)
    except (ValueError, SyntaxError) as error:
        return [str(error)]
    paths = {solved: lesson.notebook_path(source, solved) for solved in versions}
    if not draft:
        for solved, notebook in versions.items():
            faults += lint(
                notebook, lesson.notebook_path(Path("notebooks/_") / source.name, solved)
            )
        if faults:
            return faults
    if read:
        return []

    for solved, notebook in versions.items():
        version = "solved" if solved else "student"
        paths[solved].parent.mkdir(exist_ok=True)
        try:
            cost = execute(notebook, paths[solved].parent, last_cell(routes) if solved else None)
            print(f"  {version}: {cost}", flush=True)
            faults = list(lesson_faults.output_faults(notebook, solved))
        except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
            text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
            faults = [text.replace(last_cell(routes), "(moving controls, legends and hints)")]
        if scratch:
            dump(notebook, scratch / source.stem, version)
        if faults or draft:
            return [f"{version}: {fault}" for fault in faults]

    for solved, notebook in versions.items():
        nbformat.write(notebook, paths[solved])
    for target in sorted(set(lesson_faults.broken_links(versions[False], paths[False].parent))):
        print(f"  note: the link to {target} leads nowhere")
    return []


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("numbers", nargs="*", type=int, metavar="NN", help="default: all lessons")
    parser.add_argument("--dump", type=Path, metavar="FOLDER", help="save pictures and text here")
    parser.add_argument(
        "--draft", action="store_true", help="only run the solved version; write no notebook"
    )
    parser.add_argument("--read", action="store_true", help="only look for faults; run nothing")
    arguments = parser.parse_args()
    sources = {int(source.stem[:2]): source for source in lesson.SOURCES}
    if unknown := sorted(set(arguments.numbers) - sources.keys()):
        parser.error(f"there is no notebooks/source/{unknown[0]:02d}_*.md")
    failed = False
    for number in arguments.numbers or sources:
        print(sources[number].stem, flush=True)
        for fault in build(sources[number], arguments.dump, arguments.draft, arguments.read):
            print(f"  FAILED {fault}")
            failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
