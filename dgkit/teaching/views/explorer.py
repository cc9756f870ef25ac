"""Where J points, and how well the grains align, for any problem."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ... import model, study
from ...alignment import MEASURES, Alignment
from ...problem import Problem
from ...solvers import get_solver
from ..style import solver_color
from .controls import problem_controls
from .live import Live
from .scene import Scene, Shot
from .shapes import NIGHT, SOFT, Graph, Panel, round_ticks, signed

_START = Problem(0.5, 0.1, 10)
_MEANINGS = ("axis with field", "spin with field", "axis with spin")
_GLOW = "#FFE457"
_CELLS = (np.arange(96) + 0.5) / 48 - 1  # their centres, from -1 to 1


def largest_spin(start: Problem, problem: Problem) -> float:
    """The largest J to show. Of the sliders only shape changes it: a needle holds far more J."""
    inertia = max(1, 1 / model.inertia_ratio(problem.axis_ratio))
    return 2.6 * math.sqrt(inertia * max(1, start.temperature_ratio / 2))


def spin_graph(panel: Panel, limit: float, across: str) -> Graph:
    """Square axes, from −`limit` to `limit`."""
    graph = Graph(panel, (50, 28, 256, 256), (-limit, limit), (-limit, limit))
    graph.x_axis(round_ticks(-limit, limit), f"{across}, across the field")
    graph.y_axis(round_ticks(-limit, limit), "J_z, along the field")
    return graph


def shade_density(graph: Graph, f: Any, density: Any, color: str, **look: Any) -> None:
    """Shade `graph` by ``density(x, z)``, which is as wide as the distribution `f`."""
    x, z = (min(6 * width, graph.xlim[1]) for width in f.widths)
    values = density(x * _CELLS, -z * _CELLS[:, None])
    x = max(x, graph.xlim[1] / 22)  # a ridge narrower than a pixel would vanish
    graph.panel.density(graph([-x, x], [z, -z]), values, color, **look)


def _map(result: Alignment, limit: float) -> Panel:
    panel = Panel(370, 330, "A map of f, the probability of each J, bright where it is high.")
    graph = spin_graph(panel, limit, "J_⊥")
    panel.text((178, 12), "Where J points, in units of J_th")
    panel.box(graph(graph.xlim, graph.ylim), NIGHT, themed=False)
    shade_density(graph, result.distribution, result.distribution, _GLOW, themed=False)
    key = [(316, 28), (328, 284)]
    panel.box(key, NIGHT, themed=False)
    panel.density(key, np.linspace(1, 0, 64)[:, None], _GLOW, themed=False)
    panel.text((338, 33), "1", SOFT, 12)
    panel.text((338, 279), "0", SOFT, 12)
    panel.text((340, 156), "f / its peak", upright=False)
    return panel


def _bars(result: Alignment) -> Panel:
    panel = Panel(340, 330, "Bars for R, Q_J and Q_X.")
    graph = Graph(panel, (24, 28, 300, 256), (-0.5, 1), (2.5, -0.6))
    graph.x_axis([-0.5, 0, 0.5, 1], "alignment (0 is random, 1 perfect)")
    color = solver_color("fokker-planck")
    for n, (name, meaning) in enumerate(zip(MEASURES, _MEANINGS, strict=True)):
        value = getattr(result, name)
        panel.box(graph([-0.5, 1], [n - 0.17, n + 0.17]), SOFT, alpha=0.1)
        panel.box(graph([0, value], [n - 0.17, n + 0.17]), color)
        panel.add("line", graph(0, [n - 0.22, n + 0.22]), SOFT)
        panel.text(graph(-0.5, n - 0.36), f"{name}: {meaning}", size=14, align="left")
        panel.text(graph(1, n - 0.36), signed(value, ".4f"), size=14, align="right")
    return panel


def explorer(start: Problem = _START, **options: Any) -> Live:
    """Sliders for the three parameters, showing f(J⊥, Jz) and R, Q_J and Q_X.

    `options` are for ``fokker-planck``, such as ``diffusion="full"``. The caption names the
    tensor that was used, and any caveat on the result appears below the picture.
    """
    solver = get_solver("fokker-planck", **({"tol": 1e-4} | options))

    def compose(**numbers: Any) -> Shot:
        problem = replace(start, **numbers)
        result = study.solve(problem, solver)
        caption = ",  ".join(f"{name} = {getattr(result, name):z.4f}" for name in MEASURES)
        caption += f"  ({result.options['diffusion']} tensor)"
        f: Any = result.distribution
        limit = largest_spin(start, problem)
        if problem.torques:  # which may spin the grain far faster than the gas does
            limit = max(limit, 5.5 * max(f.widths))
        return Shot(caption, [_map(result, limit), _bars(result)])

    description = "A map of where the spin J points, beside bars for the three kinds of alignment."
    return Scene(compose, problem_controls(start, 1e4), description)
