"""A live figure that the browser draws, from shapes that Python works out."""

from collections.abc import Callable
from typing import Any, NamedTuple

import ipywidgets as widgets

from ..style import DPI
from .live import Live
from .plot import Plot, drawing
from .shapes import Panel
from .still import draw_still


class Film(NamedTuple):
    """The frames, from `start` to `end`, that the moving shapes of a scene hold."""

    start: int
    end: int
    #: Frames a second. The browser fills in between them.
    rate: float
    #: Whether it plays by itself, and asks for more before it runs out.
    endless: bool = False
    #: A frame to jump to.
    seek: int | None = None


class Shot(NamedTuple):
    """A scene at one position of its controls."""

    caption: str
    panels: list[Panel]
    film: Film | None = None


class Scene(Live):
    """Shows the `Shot` that ``compose(**values)`` returns. Its panels have the same height."""

    def __init__(
        self,
        compose: Callable[..., Shot],
        controls: dict[str, widgets.ValueWidget],
        description: str,
    ) -> None:
        self._compose = compose
        self._shot: Shot | None = None
        self._printed: tuple[Shot | None, dict[str, Any]] = (None, {})
        self._set_up(controls, description)

    def _frame(self, quick: bool) -> dict[str, Any]:
        self._shot = self._compose(**self._values())
        caption, panels, film = self._shot
        packed = [panel.packed() for panel in panels]
        return {"caption": caption, "panels": packed, "film": film and film._asdict()}

    def close(self) -> None:
        """Remove the figure from the page, and free its memory."""
        self._shot, self._printed = None, (None, {})
        super().close()

    def _improve(self) -> None:
        self.redraw()  # what a scene wants is more film

    def _still(self) -> dict[str, Any]:
        if (shot := self._shot) is not None and shot is not self._printed[0]:
            size = sum(panel.width for panel in shot.panels) / DPI, shot.panels[0].height / DPI
            plot = Plot(draw_still, lambda figure: figure, size)
            with drawing:
                plot.draw({"panels": shot.panels, "frame": (shot.film and shot.film.seek) or 0})
                self._printed = shot, plot.picture(scale=2)
        return self._printed[1]
