"""A matplotlib figure that is drawn again and again, as quickly as it can be."""

import io
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
from matplotlib._pylab_helpers import Gcf
from matplotlib.backend_bases import FigureManagerBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ..style import DPI, STYLE
from .tick_cache import TickCache

#: Held by whoever is drawing. Matplotlib's settings and current figure belong to the process.
drawing = threading.RLock()
_NARROWEST = 0.55  # of its full width. Below this a figure shrinks whole, with its lettering.


class Plot:
    """Gives ``draw(axes, **values)`` what ``make_axes(figure)`` made: afresh, unless `keep`."""

    def __init__(
        self,
        draw: Callable[..., Any],
        make_axes: Callable[[Figure], Any],
        size: tuple[float, float],
        keep: bool = False,
    ) -> None:
        self._draw, self._make_axes, self._keep = draw, make_axes, keep
        with mpl.rc_context(STYLE):
            self.figure = Figure(figsize=size)
        self.axes: Any = None
        self.renderer = Renderer(self.figure, size)
        self._manager = FigureManagerBase(FigureCanvasAgg(self.figure), 0)

    def draw(self, values: dict[str, Any]) -> Any:
        """Call the drawing function, and pass on what it returns."""
        with mpl.rc_context(STYLE), self._as_current_figure():
            if self.axes is None or not self._keep:
                # Left to itself, clear() would first rebuild the axes that it is about to drop.
                for ax in self.figure.axes:
                    self.figure.delaxes(ax)
                self.figure.clear()
                self.axes = self._make_axes(self.figure)
            return self._draw(self.axes, **values)

    @contextmanager
    def _as_current_figure(self) -> Iterator[None]:
        """Send ``plt.plot`` here and silence ``plt.show``. The user's figures are set aside."""
        theirs, show = Gcf.figs.copy(), plt.show
        self.figure.set_canvas(self._manager.canvas)
        Gcf.figs.clear()
        Gcf.set_active(self._manager)
        plt.show = lambda *_, **__: None
        try:
            yield
        finally:
            plt.show = show
            strays = [manager for manager in Gcf.figs.values() if manager is not self._manager]
            for manager in strays:
                Gcf.destroy(manager)
            Gcf.figs.clear()
            Gcf.figs.update(theirs)
        if strays:
            message = "draw made a figure of its own, which is not shown. Use the ax it is given."
            warnings.warn(message, stacklevel=1)

    def picture(self, scale: float = 1, room: float = 0, quick: bool = False) -> dict[str, Any]:
        """What `Renderer.image` gives, as a PNG, with its size in pixels of the page."""
        image, file = self.renderer.image(scale, room, quick), io.BytesIO()
        image.save(file, "png", compress_level=1 if quick else 6)
        width, height = (round(dots / scale) for dots in image.size)
        return {"png": file.getvalue(), "width": width, "height": height}


class Renderer:
    """Turns a figure into an image of `size` inches, and remembers what will speed the next."""

    def __init__(self, figure: Figure, size: tuple[float, float]) -> None:
        self._figure, self._size, self._width = figure, size, size[0]
        # Text and formulas are cached by canvas, so each resolution keeps its own.
        self._canvases: dict[float, FigureCanvasAgg] = {}
        self._places: list[Any] = []
        self._ticks = TickCache()

    def _narrowed(self, room: float) -> float:
        """The width nearest to `room` that leaves every title and legend whole, in inches."""
        figure, (full, height) = self._figure, self._size
        if not (0 < room < DPI * full and figure.get_constrained_layout()):
            return full
        least = max(room / DPI, _NARROWEST * full)
        for width in (least, (least + full) / 2):
            figure.set_size_inches(width, height, forward=False)
            with mpl.rc_context(STYLE), warnings.catch_warnings():
                warnings.filterwarnings("ignore", "constrained_layout not applied")
                figure.draw_without_rendering()
                drawn = figure.get_tightbbox()
            if drawn.x0 > -0.02 and drawn.x1 < width + 0.02:
                return width
        return full

    def image(self, scale: float = 1, room: float = 0, quick: bool = False) -> Image.Image:
        """The figure with `scale` dots to a pixel of the page, narrowed to fit `room` pixels.

        A `quick` image keeps the last one's width and layout, and any axis that is unchanged.
        """
        figure, engine = self._figure, self._figure.get_layout_engine()
        if scale not in self._canvases:
            self._canvases[scale] = FigureCanvasAgg(figure)
        canvas = self._canvases[scale]
        figure.set_canvas(canvas)
        if not quick:
            self._width = self._narrowed(room)
        figure.set_dpi(DPI * scale)
        figure.set_size_inches(self._width, self._size[1], forward=False)
        reuse = quick and len(self._places) == len(figure.axes)
        try:
            if reuse:
                figure.set_layout_engine("none")
                for ax, place in zip(figure.axes, self._places, strict=True):
                    counted = ax.get_in_layout()
                    ax.set_position(place)
                    ax.set_in_layout(counted)
            with mpl.rc_context(STYLE), self._ticks.pasted(figure) if reuse else nullcontext():
                canvas.draw()
            dots = Image.frombuffer("RGBA", canvas.get_width_height(), canvas.buffer_rgba())
        finally:
            if reuse:
                figure.set_layout_engine(engine or "none")
            figure.set_dpi(DPI)
        self._places = [ax.get_position(original=True) for ax in figure.axes]
        return dots.convert("RGB")
