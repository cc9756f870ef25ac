"""A rough picture of the steady state with added torques: where grains are, and how fast they move.

If the flow of probability vanished everywhere, ln f would have the gradient 2B⁻¹A. Integrating
that along each ray from J = 0, and its mean from ray to ray, gives an approximate f. It is good
enough to start a simulation from and to choose its step and length, and is no answer in itself.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ....problem import Problem
from ..quadrature import Array
from ..scaling import scales
from .averages import Averages

# Angles from the field at which the coefficients are read, and finer ones to interpolate to.
_RAYS = np.concatenate([[1e-6, 0.02, 0.06], np.linspace(0.12, np.pi / 2 - 1e-6, 17)])
_ANGLES = np.concatenate([np.geomspace(1e-6, 0.02, 150), np.linspace(0.0205, _RAYS[-1], 2000)])
_RARE = 12  # what is less likely by this many e-folds cannot move a mean


class Survey:
    """Estimates for the adiabatic grain of `problem`, for a simulation that aims at `tol`.

    Attributes
    ----------
    averages
        The problem's `Averages`.
    scales
        Its `Scales`. ``slowest`` is half the rate at which the size or the direction of J is
        forgotten: the damping rate if the drag is linear, and tiny if there are two steady states.
        ``fastest`` is the greater `damping`, plus a rate for how far from linear the motion is.
    damping
        The mean slope of the drag, across the field and along it.
    """

    def __init__(self, problem: Problem, tol: float = 1e-3) -> None:
        self.problem, self.averages = problem, Averages(problem, tol)
        reach, widths = self.averages.extent
        top = math.hypot(*reach)
        count = int(np.clip(3 * top / max(widths), 60, 3000))
        near = np.geomspace(min(widths) / 30, 5 * top / count, 25, endpoint=False)
        self._J = np.concatenate([near, np.linspace(5 * top / count, top, count - 4)])
        self._rays, self._angles = (
            x if self.averages.even else np.concatenate([x, np.pi - x[::-1]])
            for x in (_RAYS, _ANGLES)
        )
        bare, slowest = scales(replace(problem, torques=())), 0.5 / self._map()
        J = self.sample(1000, rng := np.random.default_rng(0))
        fastest = self._probe(J, rng, min(4 * math.sqrt(tol), 0.5), slowest, bare.fastest)
        rms = math.sqrt(np.mean(J[:2] ** 2)), math.sqrt(np.mean(J[2] ** 2))
        self.scales = bare._replace(problem=problem, widths=rms, slowest=slowest, fastest=fastest)

    def _map(self) -> float:
        """Find the density along each ray and that of β. Gives the longest relaxation time."""
        J, sin, cos = self._J, np.sin(self._rays)[:, None], np.cos(self._rays)[:, None]
        c = self.averages(J * sin, J * cos)
        A_out, A_side = sin * c.A_perp + cos * c.A_z, cos * c.A_perp - sin * c.A_z
        B_out = sin**2 * c.B_perp + 2 * sin * cos * c.B_perp_z + cos**2 * c.B_z
        B_side = c.B_perp + c.B_z - B_out
        B_both = sin * cos * (c.B_perp - c.B_z) + (cos**2 - sin**2) * c.B_perp_z
        # A fit can dip below zero in a corner that no grain visits.
        B_out, B_side = np.maximum(B_out, 1e-9), np.maximum(B_side, 1e-9)
        det = np.maximum(B_out * B_side - B_both**2, 1e-6 * B_out * B_side)

        outward = 2 * (B_side * A_out - B_both * A_side) / det
        self._radial = _log_density(outward, J, np.log(J * J / B_out))
        weights = np.exp(self._radial) * np.gradient(J)

        def across_rays(values: Array) -> Array:
            return np.interp(self._angles, self._rays, np.average(values, 1, weights))

        sideways = across_rays(2 * J * (B_out * A_side - B_both * A_out) / det)
        self._angular = _log_density(sideways, self._angles, np.log(np.sin(self._angles)))
        turning = _relaxation(self._angles, self._angular, 1 / across_rays(2 * J * J * B_out / det))

        # A ray counts if grains come anywhere near it.
        per_solid_angle = self._angular - np.log(np.sin(self._angles))
        visited = self._nearest(self._angles[per_solid_angle > per_solid_angle.max() - _RARE / 2])
        along = det / B_side / 2
        return max(turning, *(_relaxation(J, self._radial[n], along[n]) for n in set(visited)))

    def _nearest(self, beta: Array) -> Any:
        return np.searchsorted((self._rays[1:] + self._rays[:-1]) / 2, beta)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """J for `count` grains, shape (3, count), drawn from the approximate steady state."""
        beta = _draw(self._angles, self._angular, rng.random(count))
        size, ray = rng.random(count), self._nearest(beta)
        for n in np.unique(ray):
            size[ray == n] = _draw(self._J, self._radial[n], size[ray == n])
        phi = rng.uniform(0, 2 * np.pi, count)
        side = rng.choice([-1, 1], count) if self.averages.even else 1
        sin = np.sin(beta)
        return size * np.array([sin * np.cos(phi), sin * np.sin(phi), side * np.cos(beta)])

    def _cartesian(self, J: Array) -> tuple[Array, Array]:
        """The mean, and the diffusion of each component averaged over the Larmor angle."""
        J_perp = np.hypot(J[0], J[1])
        c = self.averages(J_perp, J[2])
        across = (c.B_perp + c.B_phi) / 2
        B = np.maximum([across, across, c.B_z], 1e-9)
        return np.array([*(c.A_perp * J[:2] / J_perp), c.A_z]), B

    def _probe(self, J: Array, rng: Any, fraction: float, slowest: float, fastest: float) -> float:
        """The fastest rate, from how the coefficients change over a `fraction` of its own time."""
        (A, B), noise = self._cartesian(J), rng.standard_normal(J.shape)
        for _ in range(4):
            dt = fraction / max(fastest, slowest)
            kick = np.sqrt(B * dt) * noise
            A_after, B_after = self._cartesian(J + kick)
            pull, spread = ((A - A_after) * kick).sum(axis=1), (kick * kick).sum(axis=1)
            across, along = max(pull[:2].sum() / spread[:2].sum(), 0), max(pull[2] / spread[2], 0)
            rest = A_after - A + [[across], [across], [along]] * kick
            bent = math.sqrt((rest * rest / B).sum(axis=0).mean() / dt)
            # The 4 keeps the measured bias a small part of an error bar.
            uneven = 4 * (np.log(B_after / B) ** 2).max(axis=0).mean() / dt
            self.damping = float(across), float(along)
            last, fastest = fastest, float(max(across, along, slowest) + bent + uneven)
            if 0.6 < fastest / last < 1.5:
                break
        return fastest


def _integral(y: Array, x: Array) -> Array:
    """By trapezoids along the last axis, up to each node."""
    pieces = (y[..., 1:] + y[..., :-1]) / 2 * np.diff(x)
    return np.concatenate([np.zeros_like(y[..., :1]), pieces.cumsum(axis=-1)], axis=-1)


def _log_density(slope: Array, x: Array, prefactor: Array) -> Array:
    log = _integral(slope, x) + prefactor
    return log - log.max(axis=-1, keepdims=True)


def _draw(x: Array, log_density: Array, uniform: Array) -> Array:
    below = _integral(np.exp(log_density), x)
    return np.interp(uniform * below[-1], below, x)


def _relaxation(x: Array, log_density: Array, diffusivity: Array) -> float:
    """The longest relaxation time of a diffusion along x, by inverse iteration."""
    first, last = np.flatnonzero(log_density > -_RARE)[[0, -1]]
    kept = slice(max(first - 1, 0), last + 2)
    x, log, D = x[kept], np.maximum(log_density[kept], -60), diffusivity[kept]
    mass = np.exp(log) * np.gradient(x)
    resistance = np.diff(x) / np.sqrt(D[1:] * D[:-1]) * np.exp(-(log[1:] + log[:-1]) / 2)
    mode, time = x, 1.0
    for n in range(5):
        if n:
            mode = np.append(0, -np.cumsum((mass * mode).cumsum()[:-1] * resistance))
        mode = mode - mass @ mode / mass.sum()
        time = math.sqrt(mass @ mode**2 / mass.sum())
        mode /= time
    return time
