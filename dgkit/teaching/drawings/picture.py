"""The whole idea in one picture."""

from typing import Any

import numpy as np
from matplotlib.patches import FancyBboxPatch

from ...problem import Problem
from ..style import panels
from .sample import sample_axes
from .sketch import AXIS, FAINT, FIELD, LIGHT, SPIN, Sketch, X, Y, Z, blank, tilted

_COLD = Problem(axis_ratio=0.3, temperature_ratio=0.01, delta_m=100)
_J, _B = r"$\mathbf{J}$", r"$\mathbf{B}$"


def draw_alignment(*, narrow: bool = False) -> Any:
    """Draw how grains align and polarize starlight, on a new figure, and return its axes.

    The first three steps are sketches. The grains below them are a seeded sample from
    a real solution, for very cold grains in a strong field (a/b = 0.3, Ts/Tg = 0.01, δm = 100):
    J comes from the ``fokker-planck`` distribution, and θ from (3-3). The polarization is
    exaggerated. With `narrow`, the steps are in one column, for a phone.
    """
    width, height = (4.2, 11.6) if narrow else (9.6, 6.0)
    ax = panels(figsize=(width, height), layout="none")
    ax.set_position((0, 0, 1, 1))
    blank(ax, (0, width), (0, height))
    steps = {
        "1. Gas makes a grain spin": ("Each hit changes its spin J a little.", _gas),
        "2. The field slows the spin": ("Only the part along B remains.", _brake),
        "3. Friction reduces the wobble": ("The short axis moves towards J.", _settle),
    }
    card = 4.0 if narrow else 3.06
    for n, (title, (words, draw)) in enumerate(steps.items()):
        x, y = (0.1, 8.9 - 2.7 * n) if narrow else (0.1 + 3.17 * n, 3.3)
        _card(ax, x, y, card, 2.6, title, words)
        draw(ax, x + card / 2, y + 0.85)
    gap = "\n" if narrow else " "
    words = f"They absorb more of the light that oscillates{gap}along their long sides."
    title = "4. So cold grains tend to lie across the field"
    _card(ax, 0.1, 0.1, width - 0.2, 3.3 if narrow else 3.09, title, words)
    if narrow:
        _cloud(ax, left=1.62, columns=3, lines=2)
        _starlight(ax, star=0.35, roses=(0.93, 3.35), end=3.88, size=0.6)
    else:
        _cloud(ax, left=2.9, columns=8, lines=5)
        _starlight(ax, star=0.6, roses=(1.8, 7.9), end=8.95, size=1)
    return ax


def _card(ax: Any, x: float, y: float, width: float, height: float, title: str, words: str) -> None:
    style = "round,pad=0,rounding_size=0.1"
    ax.add_patch(FancyBboxPatch((x, y), width, height, style, color="#F4F5F9", zorder=0))
    ax.text(x + 0.13, y + height - 0.27, title, size=10.5, weight="bold", color="0.12")
    ax.text(x + 0.13, y + height - 0.38, words, size=10, color="0.3", va="top")


def _gas(ax: Any, x: float, y: float) -> None:
    sketch = Sketch(ax, (x, y), azimuth=0)
    sketch.grain(tilted(18, -50).apply(Z), 0.3, 0.62)
    sketch.arrow(1.1 * tilted(35, 90).apply(Z), _J, SPIN, 2.4)
    # Where each atom is, as a bearing and a distance, and the bearing on which it came in.
    atoms = [(5, 0.85, -15), (105, 0.55, 125), (160, 0.8, 150), (210, 0.85, 190), (310, 0.6, 325)]
    for bearing, distance, heading in atoms:
        atom = distance * tilted(90 - bearing, 90).apply(Z)
        trail = 0.42 * tilted(90 - heading, 90).apply(Z)
        for length in (0.4, 0.7, 1):
            sketch.line([atom, atom + length * trail], FAINT, 2.5, alpha=0.18)
        ax.plot(*sketch.project(atom), "o", color="0.35", markersize=5.5)


def _brake(ax: Any, x: float, y: float) -> None:
    for offset in (-1.15, 1.2):
        sketch = Sketch(ax, (x + offset, y))
        sketch.arrow(0.9 * Z, _B, FIELD, 1.3, tail=-0.7 * Z)
    sketch = Sketch(ax, (x - 0.3, y - 0.25), azimuth=0)
    sketch.grain(tilted(14, 70).apply(Z), 0.35, 0.55)
    for across, alpha in [(1.25, 0.18), (0.8, 0.32), (0.42, 0.55)]:
        sketch.arrow(across * Y + 1.15 * Z, "", SPIN, 1.8, alpha=alpha)
    sketch.arrow(0.1 * Y + 1.15 * Z, _J, SPIN, 2.4)
    sketch.arrow(0.35 * Y + 1.28 * Z, "", "0.35", tail=1.2 * Y + 1.28 * Z)


def _settle(ax: Any, x: float, y: float) -> None:
    for offset, theta in [(-0.8, 42), (0.8, 9)]:
        sketch = Sketch(ax, (x + offset, y - 0.15), azimuth=0)
        axis = tilted(theta, 75).apply(Z)
        sketch.grain(axis, 0.35, 0.55)
        sketch.arrow(1.1 * Z, _J, SPIN, 2.4, tail=0.1 * Z)
        sketch.line([0.17 * axis, 0.8 * axis], AXIS, 2.2, zorder=4)
        circle = sketch.ring(Z, 0.8 * np.hypot(*axis[:2]), 0.8 * axis[2] * Z)
        sketch.line(circle, AXIS, linestyle="--")
    Sketch(ax, (x, y - 0.1), azimuth=0).arrow(0.16 * Y, "", "0.35", tail=-0.2 * Y)


def _cloud(ax: Any, left: float, columns: int, lines: int) -> None:
    rng = np.random.default_rng(3)
    right = left + 0.52 * (columns - 1)
    for x in np.linspace(left + 0.1, right + 0.06, lines):
        sketch = Sketch(ax, (x, 0.25), elevation=0)
        sketch.line([0 * Z, 2.2 * Z], FIELD, 1.1, alpha=0.55, zorder=1)
        sketch.arrow(2.32 * Z, "", FIELD, 1.1, tail=2.19 * Z)
    ax.text(right + 0.16, 2.45, _B, color=FIELD, size=12)
    places = [
        (left + 0.52 * i + 0.2 * (j % 2), 0.5 + 0.43 * j) for i in range(columns) for j in range(5)
    ]
    for place, axis in zip(places, sample_axes(_COLD, len(places), rng), strict=True):
        sketch = Sketch(ax, place + rng.uniform(-0.06, 0.06, 2), elevation=8)
        sketch.grain(axis, _COLD.axis_ratio, rng.uniform(0.15, 0.21))


def _starlight(ax: Any, star: float, roses: tuple[float, float], end: float, size: float) -> None:
    """The beam, from the x of its `star` to its `end`. `size` scales what is drawn on it."""
    height = 1.45
    ax.fill_between([star, end], height - 0.05, height + 0.05, color="#F6D88A", lw=0, zorder=0.5)
    ax.plot(star, height, "*", color="#F2B01E", markeredgecolor=LIGHT, markersize=36 * size)
    ax.plot(end, height, ">", color="#F2C657", markersize=15)
    ax.text(end - 0.03, height - 0.35, "to us", color="0.3", ha="center", size=10)
    # Each rose shows the strength of the electric field in every direction across the beam.
    for x, along, across, words in [
        (roses[0], 0.62 * size, 0.62 * size, "starlight,\nunpolarized"),
        (roses[1], 0.58 * size, 0.25 * size, "dimmer,\npolarized\nalong B"),
    ]:
        sketch = Sketch(ax, (x, height), azimuth=42, elevation=10)
        outline = sketch.ring(Y, 1) * [across, 0, along]
        ax.fill(*sketch.project(outline).T, facecolor="#FDF3D7", edgecolor="#EBCB82", zorder=1)
        for angle in np.radians([0, 45, 90, 135]):
            tip = along * np.cos(angle) * Z + across * np.sin(angle) * X
            strong = angle == 0 or along == across
            sketch.arrow(
                tip, "", LIGHT, 1.7 if strong else 0.5, tail=-tip, style="<|-|>" if strong else "-"
            )
        ax.text(x, 0.72, words, color="0.2", ha="center", va="top", size=10)
