"""The sizes and rates of a problem, from which solvers choose their grids and steps."""

import math
from functools import lru_cache
from typing import NamedTuple

from ... import model
from ...problem import Problem


class Scales(NamedTuple):
    problem: Problem
    shape: model.Shape
    #: The Gaussian widths of Jx and of Jz, for the orientation that makes each widest.
    #: With added torques, their root mean squares.
    widths: tuple[float, float]
    #: The J at which ξ² = ±1, around which σ changes. Infinite for a sphere.
    transition: float
    #: The least and greatest damping rates.
    slowest: float
    fastest: float


@lru_cache(maxsize=256)
def shape_of(axis_ratio: float) -> model.Shape:
    return model.Shape(*map(float, model.spheroid(axis_ratio)))


def scales(problem: Problem, diffusion: str = "full") -> Scales:
    """The sizes and rates of `problem`, in units of J_th and t_gas.

    With added torques they are the estimates of a `Survey`, which takes some tens of milliseconds.
    """
    if not problem.torques:
        return _of_gas_and_field(problem, diffusion)
    from .averaging.survey import Survey  # which imports this module

    return Survey(problem).scales


@lru_cache(maxsize=64)
def _of_gas_and_field(problem: Problem, diffusion: str) -> Scales:
    h, lam, gamma = shape = shape_of(problem.axis_ratio)
    T, delta_m = problem.temperature_ratio, problem.delta_m
    # σ runs from 2/3 at J = 0 to its value for rapid spin, which it always has at T = 0.
    sigmas = [0.0 if h > 1 else 1.0] + [2 / 3] * (T > 0)
    across, along, rates = [], [], []
    for sigma in sigmas:
        k_xy, k_z = model.k_xy(sigma, h, lam, delta_m), model.k_z(sigma, lam)
        rates += [k_xy, k_z]
        for cos2 in (0, 1):
            B = model.diffusion_tensor(sigma, cos2, gamma, T, delta_m, diffusion)
            across.append((B.across + B.radial * (1 - cos2)) / (2 * k_xy))
            along.append((B.along + B.radial * cos2) / (2 * k_z))
    transition = math.sqrt(2 * T / abs(h - 1)) if h != 1 else math.inf
    widths = math.sqrt(max(across)), math.sqrt(max(along))
    return Scales(problem, shape, widths, transition, min(*rates, 1), max(rates))
