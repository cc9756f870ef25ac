"""What a Fokker-Planck equation is: many random walks, and the density that they keep up."""

import functools
from dataclasses import replace
from typing import Any

import astropy.units as u
import numpy as np

from ... import physical, study, validate
from ...alignment import Alignment
from ...problem import Problem, check_problem
from ...solvers import get_solver
from ..drawings.sketch import LIGHT, SPIN
from ..style import solver_color
from .controls import menu, problem_controls
from .explorer import largest_spin, shade_density, spin_graph
from .live import Live
from .scene import Film, Scene, Shot
from .shapes import INK, NIGHT, SOFT, Panel, signed, xy
from .walkers import Walkers, coefficients

_START = Problem(0.3, 0.05, 0.01)
_MOTIONS = ("drift and kicks", "drift only", "kicks only")
_RATE = 20  # frames a second
_ROWS, _COLUMNS, _FOLLOWED = 6, 6, 14
_FULL_SCALE = 0.3  # the polarization whose bar fills the dial


def _spins(result: Alignment, J: Any, limit: float, drift: bool, simple: bool) -> Panel:
    panel = Panel(320, 330, "The tip of each grain's J, moving over the steady density.")
    graph = spin_graph(panel, limit, "J_x")
    f: Any = result.distribution
    title = "Each dot is the spin J of one grain"
    panel.text((165, 12), title if simple else "Dots: each grain’s J. Shading: the steady f.")

    def seen_along_y(x: Any, z: Any) -> Any:
        y = 4.5 * f.widths[0] * (np.arange(12)[:, None, None] + 0.5) / 12
        return f(np.hypot(x, y), z).sum(axis=0)

    shade_density(graph, f, seen_along_y, solver_color("fokker-planck"), alpha=0.6)
    clip = list(graph.frame)
    if drift and not simple:
        x, z = np.meshgrid(*2 * [limit * np.array([-0.9, -0.45, 0, 0.45, 0.9])])
        at = np.column_stack([x.ravel(), 0 * x.ravel(), z.ravel()])
        pull = -(coefficients(result, at)[0] * at)[:, ::2] / limit
        # The arrows level off at a length that leaves room for their neighbours.
        pull *= 0.3 * limit / (1 + np.linalg.norm(pull, axis=1, keepdims=True))
        ends = np.stack([at[:, ::2], at[:, ::2] + pull], axis=1).reshape(-1, 2)
        panel.add("arrows", graph(*ends.T), SOFT, 1, alpha=0.5)
    tips = graph(J[..., 0], J[..., 2])
    panel.add("dots", tips, SPIN, 3.5, alpha=0.75, clip=clip)
    panel.add("line", tips[:, [_FOLLOWED]], INK, 1.3, trail=_RATE, clip=clip)
    panel.add("dots", tips[:, [_FOLLOWED]], INK, 9, clip=clip)
    return panel


def _sky(axis_ratio: float, J: Any, axes: Any, limit: float) -> Panel:
    panel = Panel(290, 330, "Some of the grains, with their spins, in front of a star.")
    panel.text((145, 12), f"{J.shape[1]} of those grains, in front of a star")
    frame = [(6, 28), (284, 306)]
    panel.box(frame, NIGHT, themed=False)
    grid = np.linspace(-1, 1, 48)
    glare = (1 + (np.hypot(grid, grid[:, None]) / 0.13) ** 2) ** -0.6
    panel.density(frame, glare, "#FFF0B8", themed=False)
    for x in (53, 237):
        panel.add("arrows", [(x, 302), (x, 33)], "#93A6F0", 1.2, alpha=0.7, themed=False)
    panel.text((249, 38), "B", "#B4C2FA", 14, themed=False)
    row, column = np.divmod(np.arange(J.shape[1]), _COLUMNS)
    rng = np.random.default_rng(0)
    centres = xy(32 + 45 * column, 60 + 44 * row) + rng.uniform(-5, 5, (J.shape[1], 2))
    # The reader looks along y, with x to the right. A panel's camera looks along its own x.
    panel.grains(centres, axes[..., [1, 0, 2]] * [-1, 1, 1], axis_ratio, 16)
    arrow = J[..., ::2] * [1, -1] / limit
    arrow *= 70 / np.sqrt(1 + 4 * np.vecdot(arrow, arrow))[..., None]
    ends = np.stack([centres + 0 * arrow, centres + arrow], axis=2).reshape(len(J), -1, 2)
    panel.add("arrows", ends, "#FF5A64", 1.5, themed=False, clip=[6, 28, 278, 278])
    panel.add("line", centres[_FOLLOWED] + 22 * _circle(), "#FFFFFF", 1.3, themed=False)
    panel.text((145, 318), "The ringed grain is the large dot.", SOFT, 12)
    return panel


def _circle() -> Any:
    turn = np.linspace(0, 2 * np.pi, 49)
    return xy(np.cos(turn), np.sin(turn))


@functools.lru_cache(maxsize=1)
def _cross_sections(axis_ratio: float) -> Any:
    """For a small, glassy grain in visible light."""
    size = {"radius": 1 * u.nm, "radius_kind": "b", "temperature": 20 * u.K}
    grain = physical.Grain(axis_ratio=axis_ratio, **size)
    return physical.small_particle_cross_sections(grain, 550 * u.nm, 3 + 0.1j)


def _light(p: float | None) -> Panel:
    """A dial for the polarization `p`. It is grey if there is none to show."""
    panel = Panel(110, 330, "The polarization of the starlight that gets through.")
    panel.text((55, 12), "Its light")
    centre = np.array([55, 140])
    color = SOFT if p is None else LIGHT
    panel.add("fill", centre + 50 * _circle(), color, alpha=0.12)
    panel.add("line", centre + 50 * _circle(), color, alpha=0.5)
    if p is None:
        panel.text((55, 212), "not in the", SOFT)
        panel.text((55, 230), "steady state", SOFT)
        return panel
    tip = 50 * min(abs(p) / _FULL_SCALE, 1) ** 0.5 * np.array([p < 0, p > 0])
    panel.add("arrows", [centre, centre + tip, centre, centre - tip], LIGHT, 3)
    panel.text((55, 212), signed(100 * abs(p), ".1f") + "%", size=18)
    panel.text((55, 234), "polarized")
    panel.text((55, 252), "" if abs(p) < 5e-4 else "along B" if p > 0 else "across B")
    return panel


class _Cloud(Scene):
    def __init__(self, start: Problem, grains: int, seed: int, solver: Any, simple: bool) -> None:
        controls = problem_controls(start, 1e3) | {"motion": menu("J feels", _MOTIONS)}
        if simple:
            controls = {"delta_m": controls["delta_m"]}
        self._simple = simple
        self._origin, self._solver, self._walkers = start, solver, Walkers(grains, seed)
        self._physics: Any = None
        self._J: list[Any] = []  # in each frame that we have, from the one numbered `_first`
        self._first = 0
        description = (
            "The spins of many grains move at random. A magnetic field keeps them close to its "
            "own direction, and the light of a star behind the grains is polarized."
        )
        super().__init__(self._advance, controls, description)

    def reset(self) -> None:
        """Put every control back, and the grains in their steady state."""
        self._physics = None
        super().reset()

    def _advance(self, motion: str = _MOTIONS[0], **numbers: Any) -> Shot:
        problem = replace(self._origin, **numbers)
        shown = int(self._report.get("time", 0))  # the frame that the reader is looking at
        now = max(min(shown, self._first + len(self._J) - 1), self._first)
        result = study.solve(problem, self._solver)
        playing = self._report.get("playing", False)
        if self._physics is None or (problem != self._physics[0] and not playing):
            self._J, self._first = [self._walkers.settled(result)], now
        # A second of the past stays, for the trail. The future stays only if it still holds.
        first, unchanged = max(now - _RATE, self._first), self._physics == (problem, motion)
        self._J = self._J[first - self._first : None if unchanged else now - self._first + 1]
        self._first, self._physics = first, (problem, motion)
        drift, kicks = "drift" in motion, "kicks" in motion
        # While a slider moves, a long film would only be thrown away.
        while first + len(self._J) <= now + (2.5 if unchanged else 1.2) * _RATE:
            frame = first + len(self._J)
            self._J.append(self._walkers.step(result, self._J[-1], frame, drift, kicks))

        J = np.array(self._J)
        few, frames = J[:, : _ROWS * _COLUMNS], first + np.arange(len(J))
        C_par, C_perp = _cross_sections(problem.axis_ratio)
        p = float(physical.extinction_polarization(result.R, C_par, C_perp, 0 * u.deg, 1))
        limit = largest_spin(self._origin, problem)
        panels = [
            _spins(result, J, limit, drift, self._simple),
            _sky(problem.axis_ratio, few, self._walkers.axes(result, few, frames), limit),
            _light(p if drift and kicks else None),
        ]
        if self._simple:
            caption = f"The starlight is {100 * abs(p):.1f}% polarized."
        elif drift and kicks:
            caption = (
                f"Steady state: Q_J = {result.Q_J:z.3f},  R = {result.R:z.3f},  "
                f"polarization = {100 * p:z.1f}%"
            )
        else:
            caption = f"With {motion}, the grains leave the steady state that the shading shows."
        return Shot(caption, panels, Film(first, int(frames[-1]), _RATE, endless=True))


def cloud(
    start: Problem = _START,
    *,
    grains: int = 300,
    seed: int = 1,
    simple: bool = False,
    **options: Any,
) -> Live:
    """A cloud of grains whose spins are squeezed by the field, with a star behind it.

    Each of `grains` (36 to 2000) follows the Langevin equation, and is shown as a dot at the tip
    of its J. The shading is the steady solution f of the Fokker-Planck equation, summed
    along the line of sight, and the arrows are the drift. The control ``motion`` turns off the
    drift or the kicks, and the other three are the numbers of a `Problem`. With `simple`, for a
    newcomer, the field is the only control, and neither the drift, f, Q_J nor R is mentioned.

    The polarization is that of the steady state, at an optical depth of 1, for grains far smaller
    than the wavelength with a dielectric constant of 3 + 0.1i. `options` are for
    ``fokker-planck``, which has the full tensor here, since the cloud starts in a weak field.
    """
    grains = validate.integer("grains", grains, _ROWS * _COLUMNS, 2000)
    check_problem(start)
    if start.torques:
        raise ValueError("cloud shows the gas and the field alone. For torques, use explorer.")
    solver = get_solver("fokker-planck", **({"tol": 1e-3, "diffusion": "full"} | options))
    return _Cloud(start, grains, validate.seed("seed", seed), solver, bool(simple))
