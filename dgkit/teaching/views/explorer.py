"""Where J points, and how well the grains align, for any problem."""

from dataclasses import replace
from typing import Any

import numpy as np

from ... import study
from ...alignment import MEASURES, Alignment
from ...problem import Problem
from ...solvers import get_solver
from ..style import solver_color
from .controls import problem_controls
from .live import Live
from .scene import Scene, Shot
from .shapes import NIGHT, SOFT, Graph, Panel, signed
from .spin_map import largest_spin, shade_density, spin_graph

_START = Problem(0.5, 0.1, 10)
_MEANINGS = ("axis with field", "spin with field", "axis with spin")
_GLOW = "#FFE457"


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
