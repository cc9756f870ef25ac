"""Ticks and their labels take most of the time of a plot, and seldom change during a drag.

So the pixels of each axis are kept, and pasted in place of the next one that would look the same.
"""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg


def _appearance(axis: Any) -> Any:
    """Equal for two axes that would be drawn alike."""
    ax, marks = axis.axes, axis.get_majorticklocs()
    # Where a spine is placed by the data, the other axis can move this one.
    spines = [ax.spines[side] for side in ("left", "right", "top", "bottom")]
    placed = any(spine.get_position() != ("outward", 0.0) for spine in spines)
    return (
        (axis.axis_name, ax.bbox.bounds, axis.get_scale(), placed and ax.viewLim.bounds),
        (*axis.get_view_interval(), *marks, *axis.get_minorticklocs()),
        (axis.label.get_text(), *axis.get_major_formatter().format_ticks(marks)),
        (axis.get_visible(), repr(axis.get_tick_params())),
    )


class TickCache:
    """The axes of the last picture, as pixels."""

    def __init__(self) -> None:
        self._old: dict[Any, Any] = {}
        self._new: dict[Any, Any] = {}
        self._sheet = functools.lru_cache(maxsize=1)(RendererAgg)

    @contextmanager
    def pasted(self, figure: Any) -> Iterator[None]:
        """Draw `figure` within this. It must not be working out its layout."""
        axes: list[Any] = [
            axis for ax in figure.axes if type(ax) is Axes for axis in (ax.xaxis, ax.yaxis)
        ]
        self._old, self._new = self._new, {}
        for axis in axes:
            axis.draw = functools.partial(self._draw, axis)
            axis.get_tightbbox = functools.partial(self._extent, axis)  # a title asks for this
        try:
            yield
        finally:
            for axis in axes:
                del axis.draw, axis.get_tightbbox

    def _kept(self, axis: Any) -> dict[str, Any]:
        appearance = _appearance(axis)
        return self._new.setdefault(appearance, self._old.get(appearance, {}))

    def _extent(self, axis: Any, *args: Any, **keywords: Any) -> Any:
        kept = self._kept(axis)
        if "extent" not in kept:
            kept["extent"] = type(axis).get_tightbbox(axis, *args, **keywords)
        return kept["extent"]

    def _draw(self, axis: Any, renderer: Any) -> None:
        kept = self._kept(axis)
        if "pixels" not in kept:
            sheet = self._sheet(renderer.width, renderer.height, renderer.dpi)
            sheet.clear()
            type(axis).draw(axis, sheet)
            pixels = np.asarray(sheet.buffer_rgba())[::-1]
            rows, columns = (np.flatnonzero(pixels[..., 3].any(axis=n)) for n in (1, 0))
            kept["pixels"] = rows.size and (
                columns[0],
                rows[0],
                pixels[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1].copy(),
            )
        if kept["pixels"]:
            renderer.draw_image(renderer.new_gc(), *kept["pixels"])
