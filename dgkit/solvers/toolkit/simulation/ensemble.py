"""Groups of independent grains, advanced on ordinary threads.

A group's history depends on its seed alone, so threads can take groups in any order.
"""

import threading
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any

import numpy as np

from .... import validate
from ....problem import Problem
from ..quadrature import Array
from ..threads import check_stop

#: The grains that a compiled kernel advances side by side.
LANES = 64


class PlainGroup:
    """Grains moved by a simulation's `step`, in numpy."""

    #: The fewest grains in a run, the most in a group, and the most in a run. numpy needs long
    #: rows to be quick, so each grain is followed for only a few `lifetimes`, in damping times.
    fewest, size, most, lifetimes = 512, 4096, 16384, 10
    #: The steps after which an interrupt is seen, and the rough cost of one for one grain.
    chunk, seconds = 4, 2e-7

    def __init__(self, method: Any, problem: Problem, dt: float, count: int, rng: Any) -> None:
        self._method, self._problem, self._dt, self._rng = method, problem, dt, rng
        self._state = method.start(problem, count, rng)
        self.sums = np.zeros((3, count))

    @classmethod
    def many(cls, method: Any, problem: Problem, dt: float, count: int, rng: Any) -> list[Any]:
        streams = rng.spawn(-(-count // cls.size))
        return [cls(method, problem, dt, min(count, cls.size), own) for own in streams]

    def advance(self, steps: int, counted: bool) -> None:
        method, problem = self._method, self._problem
        for _ in range(steps):
            self._state = method.step(problem, self._state, self._dt, self._rng)
            if self._state is None:
                raise TypeError(f"{type(method).__name__}.step must return the new state")
            if counted:
                self._tally(method.measures(problem, self._state))

    def _tally(self, measures: Any) -> None:
        rows = [validate.array("measures", x) for x in measures] if np.iterable(measures) else []
        if len(rows) != 3 or {x.shape for x in rows} - {()} != {self.sums[0].shape}:
            raise TypeError(
                f"{type(self._method).__name__}.measures must return R, Q_J and Q_X, each with "
                f"one value for each of the {self.sums.shape[1]} grains"
            )
        for total, row in zip(self.sums, rows, strict=True):
            total += row

    def vectors(self) -> Array:
        return np.array(self._method.vectors(self._state), float).reshape(-1, *self.sums.shape)


class CompiledGroup:
    """Grains moved by a simulation's `kernel`. They are one record of `simd.rows`."""

    fewest, size, most, lifetimes = 2 * LANES, LANES, 64 * LANES, 200
    chunk, seconds = 2048, 1.5e-8

    def __init__(self, advance: Any, rows: Any, parameters: Any, start: Array, rng: Any) -> None:
        self._advance, self._parameters, self._parts = advance, parameters, len(start)
        # A page of its own, so that threads never share a cache line.
        memory = np.zeros(rows.itemsize + 8192, np.uint8)
        self._grains = grains = memory[-memory.ctypes.data % 4096 :][: rows.itemsize].view(rows)[0]
        grains["streams"] = rng.integers(2**32, size=(4, LANES), dtype=np.uint32)
        for name, vectors in zip(("J", "axis"), start, strict=False):
            grains[name] = vectors
        self.sums = grains["sums"]

    @classmethod
    def many(cls, method: Any, problem: Problem, dt: float, count: int, rng: Any) -> list[Any]:
        groups, kernel = -(-count // LANES), method.kernel(problem, dt)
        start = method.vectors(method.start(problem, groups * LANES, rng))
        start = np.reshape(start, (-1, 3, groups, LANES))
        return [cls(*kernel, start[:, :, n], rng) for n in range(groups)]  # type: ignore[call-arg]

    def advance(self, steps: int, counted: bool) -> None:
        self._advance(self._grains, steps, self._parameters)
        if not counted and np.isfinite(self.sums).all():
            self.sums[:] = 0

    def vectors(self) -> Array:
        return np.array([self._grains["J"], self._grains["axis"]][: self._parts], float)


class Ensemble:
    """Every group of a run, and the threads that share them."""

    def __init__(self, groups: Sequence[PlainGroup | CompiledGroup], threads: int = 1) -> None:
        self._groups = groups
        self._helpers = min(threads, len(groups)) - 1
        self._pool = ThreadPoolExecutor(max(self._helpers, 1))
        #: The steps of each grain that are in its averages.
        self.steps = 0

    def vectors(self) -> Array:
        """J, and the axis if there is one: shape (1 or 2, 3, grains)."""
        return np.concatenate([group.vectors() for group in self._groups], axis=-1)

    def means(self) -> Array:
        """Each grain's time average of R, Q_J and Q_X, shape (3, grains)."""
        return np.hstack([group.sums for group in self._groups]) / self.steps

    def forget(self) -> None:
        """Start the averages afresh."""
        self.steps = 0
        for group in self._groups:
            group.sums[:] = 0

    def advance(self, steps: int, *, settle: int = 0) -> None:
        """Take `settle` steps that count for nothing, and then `steps` that are averaged."""
        # A group rejoins the queue after each chunk, so the threads finish together.
        queue = deque(_chunks(group, settle, steps) for group in self._groups)
        stop = threading.Event()

        def work() -> None:
            try:
                while not stop.is_set():
                    check_stop()
                    try:
                        group = queue.popleft()
                    except IndexError:
                        return
                    if next(group, False):
                        queue.append(group)
            except BaseException:
                stop.set()
                raise

        futures = []
        try:
            with suppress(RuntimeError):  # where no thread can start, this one does it all
                for _ in range(self._helpers):
                    futures.append(self._pool.submit(work))
            work()
            for future in futures:  # each has at most the rest of one group to do
                while wait([future], timeout=0.1).not_done:
                    check_stop()
                future.result()
        finally:
            stop.set()
        self.steps += steps

    def __enter__(self) -> "Ensemble":
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown()


def _chunks(group: PlainGroup | CompiledGroup, settle: int, steps: int) -> Iterator[bool]:
    for total, counted in ((settle, False), (steps, True)):
        for done in range(0, total, group.chunk):
            with np.errstate(all="ignore"):
                group.advance(min(group.chunk, total - done), counted)
            if not np.isfinite(group.sums).all():
                raise FloatingPointError
            yield True
