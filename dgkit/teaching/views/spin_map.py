"""The plane of J across the field and along it, which `explorer` and `cloud` both show."""

import math
from typing import Any

import numpy as np

from ... import model
from ...problem import Problem
from .shapes import Graph, Panel, round_ticks

_CELLS = (np.arange(96) + 0.5) / 48 - 1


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
