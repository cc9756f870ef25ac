"""Every solver's answer to one problem."""

from dataclasses import replace
from typing import Any

import ipywidgets as widgets
import numpy as np

from ... import study
from ...alignment import MEASURES
from ...problem import Problem
from ...solvers import Simulation, available_solvers
from ...solvers.registry import solver_class
from ...study.solving import offer
from ..style import solver_color
from .controls import LOOK, problem_controls
from .live import Live

_START = Problem(0.5, 0.1, 10)
#: For simulations, which would otherwise jitter, or keep the reader waiting.
_QUICK = {"seed": 1, "tol": 3e-3, "max_steps": 4e8}
_LABELS = ("$R$", "$Q_J$", "$Q_X$")
_SLOW_SECONDS = 0.3  # a solver that last took longer is left out of a drag, as simulations are
_AXIS_LIMITS = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1)  # few, so that the axes mostly hold still


class _Comparison(Live):
    """Leaves the slow solvers out during a drag, and adds them when the drag ends."""

    def __init__(self, start: Problem, chosen: Any, options: dict[str, Any]) -> None:
        names = available_solvers()
        choice = widgets.SelectMultiple(
            options=names, value=tuple(chosen), rows=len(names), description="solvers", **LOOK
        )
        self._problem, self._options = start, options
        self._seconds: dict[str, float] = {}
        self._waiting: list[str] = []
        self._limits: dict[str, tuple[float, float]] = {}
        super().__init__(
            self._draw,
            problem_controls(start, 1e3) | {"solvers": choice},
            lambda figure: figure.subplots(1, 3, sharey=True),
            (9, 3),
            description="R, Q_J and Q_X from each chosen solver, as points with error bars.",
        )

    def _is_slow(self, name: str) -> bool:
        return (
            issubclass(solver_class(name), Simulation) or self._seconds.get(name, 0) > _SLOW_SECONDS
        )

    def _frame(self, quick: bool) -> dict[str, Any]:
        self._waiting = [n for n in self._values()["solvers"] if quick and self._is_slow(n)]
        if not quick:
            self._limits.clear()
        return super()._frame(quick)

    def _improve(self) -> None:
        self.redraw()  # with the slow solvers, and axes that fit

    def _offer(self, name: str) -> Any:
        solver = solver_class(name)
        return offer(solver, (_QUICK if "seed" in solver.option_names() else {}) | self._options)

    def _draw(self, axes: Any, solvers: tuple[str, ...], **numbers: Any) -> str:
        if not solvers:
            return "Choose at least one solver. Hold Ctrl or ⌘ to choose several."
        rows: dict[str, Any] = {}
        if ready := {name: self._offer(name) for name in solvers if name not in self._waiting}:
            table = study.compare(replace(self._problem, **numbers), ready, timing=True)
            rows = dict(table.iterrows())
            self._seconds.update(table.seconds.to_dict())
        for ax, measure, label in zip(axes, MEASURES, _LABELS, strict=True):
            for name, row in rows.items():
                place, error = solvers.index(name), np.nan_to_num(row[f"{measure}_error"])
                # One line with a dot at its middle, which is much quicker to make than errorbar.
                bar = row[measure] + np.array([-error, 0, error])
                ax.plot(bar, [place] * 3, "o-", markevery=[1], color=solver_color(name))
            for name in self._waiting:
                where = {"transform": ax.get_yaxis_transform(), "ha": "center", "va": "center"}
                ax.text(0.5, solvers.index(name), "after the drag", color="grey", **where)
            values = np.nan_to_num([0, *(row[measure] for row in rows.values())])
            reach = next((edge for edge in _AXIS_LIMITS if edge >= abs(values).max()), 1)
            left = -1.05 if values.min() < -0.05 * reach else -0.1
            # During a drag the limits only widen, since new ticks are the slow part of a picture.
            low, high = self._limits.get(measure, (0, 0))
            self._limits[measure] = min(low, left * reach), max(high, 1.05 * reach)
            ax.set(xlabel=label, xlim=self._limits[measure], ylim=(len(solvers) - 0.5, -0.5))
            ax.grid(axis="y", alpha=0.3)
            ax.locator_params(axis="x", nbins=3)
        axes[0].set_yticks(range(len(solvers)), solvers, parse_math=False)
        notes = {name: row.note for name, row in rows.items() if row.note}
        return "\n".join(
            note if name in note else f"{name}: {note}" for name, note in notes.items()
        )


def side_by_side(start: Problem = _START, solvers: Any = None, **options: Any) -> Live:
    """Sliders for the three parameters, showing the answer of each chosen solver.

    The list to choose from is `dgkit.available_solvers`, and `solvers` are those chosen at
    first. `options` go to the solvers that take them. Simulations use ``seed=1`` and
    ``tol=0.003``, and refuse a point that would keep you waiting for more than seconds.
    Direct solvers follow a drag, and simulations join them when the drag ends.
    """
    names = available_solvers()
    chosen = names if solvers is None else [solvers] if isinstance(solvers, str) else solvers
    for name in chosen:
        solver_class(name)  # for its error message
    return _Comparison(start, chosen, options)
