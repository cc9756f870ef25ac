"""One atom's visit to a grain."""

from typing import Any

import numpy as np

from ..style import panels
from .sketch import AXIS, FAINT, FIELD, LIGHT, SPIN, Sketch, X, Y, Z, blank

_B, _A, _WHERE = 1.5, 0.85, np.radians(42)
_WORDS = "0.25"


def draw_collision(ax: Any = None) -> Any:
    """Draw an atom that hits a spinning spheroid at r, sticks, and evaporates. Returns the axes.

    The grain spins about a diameter that points at the reader, so every vector but J and ω lies
    in the page. The atom arrives with velocity v, moves with the surface at u = ω × r, and leaves
    with u + w, where w is thermal. J changes by m r × (v − u − w).
    """
    if ax is None:  # the words have their own panel, which the book moves underneath on a phone
        ax, beside = panels(2, figsize=(7.6, 3.7), width_ratios=[4.7, 3.2])
        blank(ax, (-1.8, 2.9), (-1.2, 2.6))
        blank(beside, (2.9, 6.1), (-1.2, 2.6))
    else:
        blank(beside := ax, (-1.8, 6.1), (-1.2, 2.6))
    sketch = Sketch(ax, azimuth=0, elevation=0)

    def arrow(tail: Any, vector: Any, color: Any, name: str, gap: Any, width: float = 1.8) -> None:
        """An arrow whose name is `gap` from its middle."""
        sketch.arrow(tail + vector, "", color, width, tail=tail)
        ax.texts[-1].set_gid(name)
        sketch.label(tail + vector / 2, name, color, 13, np.array(gap))

    sketch.grain(Z, _A / _B, _B, pale=0.45)
    r = _rim(_WHERE)
    normal = r / [1, _B**2, _A**2]
    normal /= np.linalg.norm(normal)
    u, v, w = np.cross(0.7 * X, r), -1.45 * Y - 0.55 * Z, 0.45 * Y + 0.9 * Z
    sketch.line([_rim(_WHERE + turn) for turn in np.linspace(-0.13, 0.13, 9)], "0.15", 4, zorder=3)

    arrow(0 * r, r, "0.15", r"$\mathbf{r}$", (0.1, -0.14))
    arrow(r, 0.95 * normal, AXIS, r"$\hat{\mathbf{n}}$", (0.38, 0.54), 1.3)
    arrow(r - 1.06 * v, v, FIELD, r"$\mathbf{v}$", (0.1, -0.16))
    arrow(r, u, SPIN, r"$\mathbf{u}$", (-0.2, 0.0))
    arrow(r + u, w, FAINT, r"$\mathbf{w}$", (-0.19, 0.05), 1.2)
    arrow(r, u + w, LIGHT, r"$\mathbf{u} + \mathbf{w}$", (0.48, 0.62))
    for atom, color in [(r - 1.1 * v, FIELD), (r + 1.06 * (u + w), LIGHT)]:
        ax.plot(*sketch.project(atom), "o", color=color, markersize=9)

    turn = np.radians(np.linspace(80, 330, 40))[:, None]
    arc = 0.36 * (np.cos(turn) * Y + np.sin(turn) * Z)
    sketch.line(arc[:-2], SPIN, 1.5, zorder=4)
    sketch.arrow(arc[-1], "", SPIN, 1.5, tail=arc[-5])
    ax.plot(0, 0, "o", color=SPIN, markersize=5, zorder=6)
    sketch.label(-0.58 * Y + 0.15 * Z, r"$\boldsymbol{\omega}$", SPIN, 13)
    sketch.label(-1.08 * Z, r"$\boldsymbol{\omega}$ points out of the page", _WORDS, 9)

    r_, v_, u_, w_ = (rf"\mathbf{{{letter}}}" for letter in "rvuw")
    story = [
        ("1. An atom of mass $m$ hits.", rf"It brings $m\,{r_} \times {v_}$.", FIELD),
        (
            "2. It sticks, and moves with",
            rf"the surface: ${u_} = \boldsymbol{{\omega}} \times {r_}$.",
            SPIN,
        ),
        (f"3. It evaporates, gaining ${w_}$.", rf"It takes $m\,{r_} \times ({u_} + {w_})$.", LIGHT),
    ]
    for n, (first, second, color) in enumerate(story):
        beside.text(3.1, 2.2 - 0.85 * n, first, color=color, size=10.5)
        beside.text(3.35, 1.9 - 0.85 * n, second, color=_WORDS, size=10.5)
    change = rf"$\Delta\mathbf{{J}} = m\,{r_} \times ({v_} - {u_} - {w_})$"
    box = {"boxstyle": "round,pad=0.5", "facecolor": "#F4F5F9", "edgecolor": "#C3CADF"}
    beside.text(3.2, -0.6, change, size=13, bbox=box)
    return ax


def _rim(angle: float) -> Any:
    return _B * np.cos(angle) * Y + _A * np.sin(angle) * Z
