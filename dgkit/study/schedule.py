"""Doing the work of a sweep: here, on threads, or on the user's executor."""

import threading
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from .. import validate
from ..problem import Problem
from ..progress import progress
from ..solvers import Solver
from ..solvers.running import batches, run_quietly, warnings_to_listeners
from ..solvers.toolkit.threads import available_threads, confined, serial_blas
from .grid import Grid
from .outcome import Outcome

# Tasks handed to an executor at a time: enough for a large cluster, and bounded in memory.
_WINDOW = 256

# An event cannot be pickled, so a task carries its name. Workers in this process find it here.
_stops: dict[str, threading.Event] = {}


@dataclass
class _Task:
    start: int
    solver: Solver
    problems: list[Problem]

    def outcomes(self) -> list[Outcome]:
        try:
            return [Outcome.of(result) for result in run_quietly(self.solver, self.problems, {})]
        except Exception as error:
            if len(self.problems) == 1:
                return [Outcome.without_result(error)]
            # Find which points of the batch are at fault.
            return [replace(self, problems=[one]).outcomes()[0] for one in self.problems]

    def __reduce__(self) -> Any:
        # Another process cannot import a solver or a torque that was defined in a notebook.
        import cloudpickle

        return _unpacked, (cloudpickle.dumps(vars(self)),)


def _unpacked(pickled: bytes) -> _Task:
    import cloudpickle

    return _Task(**cloudpickle.loads(pickled))


def fill(grid: Grid, executor: Any, show_progress: bool) -> None:
    """Solve every point of `grid`, and record each as it finishes."""
    if hasattr(executor, "get_executor"):  # a Dask client
        executor = executor.get_executor()
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise TypeError(
            f"executor must be a concurrent.futures executor or a Dask client, not {executor!r}"
        )
    solver, size = grid.solver, 1
    # Other solvers use threads themselves, or may not be safe on them.
    if batched := batches(solver) and not solver.stochastic:
        size = validate.integer("batch_size", solver.batch_size, 1)

    with ExitStack() as stack:
        work = stack.enter_context(progress(solver.name, grid.size, "point", show_progress))
        stack.enter_context(warnings_to_listeners())

        def record(start: int, outcomes: list[Outcome]) -> None:
            grid.record(start, outcomes)
            work.advance(len(outcomes))

        if executor is None and batched and grid.size > size and available_threads() > 1:
            executor = stack.enter_context(ThreadPoolExecutor(available_threads()))
        if executor is None:
            for task in _tasks(grid, size):
                record(task.start, task.outcomes())
        else:
            with serial_blas():
                _distribute(_tasks(grid, size), executor, record)


def _tasks(grid: Grid, size: int) -> Iterator[_Task]:
    solver = grid.solver
    for start in range(0, grid.size, size):
        points = [grid.point(n) for n in range(start, min(start + size, grid.size))]
        if solver.stochastic:
            solver = type(solver)(**(grid.options | {"seed": points[0][1]}))
        yield _Task(start, solver, [problem for problem, _ in points])


def _work(task: _Task, stop_name: str) -> tuple[int, list[Outcome]]:
    # In a process of its own, a worker is on the main thread, and would draw a bar.
    with confined(1, _stops.get(stop_name)), progress(task.solver.name, show=False):
        return task.start, task.outcomes()


def _distribute(
    tasks: Iterator[_Task], executor: Any, record: Callable[[int, list[Outcome]], None]
) -> None:
    stop_name = uuid.uuid4().hex
    _stops[stop_name] = threading.Event()
    running: set[Future] = set()
    try:
        while True:
            for task in islice(tasks, _WINDOW - len(running)):
                running.add(executor.submit(_work, task, stop_name))
            if not running:
                return
            # A wait with no timeout cannot be interrupted on Windows.
            for future in wait(running, 0.2, FIRST_COMPLETED).done:
                running.remove(future)
                record(*future.result())
    finally:
        for future in running:
            future.cancel()
        _stops.pop(stop_name).set()
        for future in running:
            if future.done() and not future.cancelled() and future.exception() is None:
                record(*future.result())
