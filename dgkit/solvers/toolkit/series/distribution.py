"""The distribution of J that a direct solver finds, and the axis's if that follows f_int."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import ArrayLike

from .... import model, validate
from ....problem import Problem
from ..quadrature import MOMENTS, Array, internal_grid, stretched_grid
from ..threads import serial_blas


@dataclass(frozen=True, eq=False)
class Distribution:
    """The distribution of J. Call it as ``f(J_perp, J_z)``, with numbers or arrays.

    It is the probability per unit d³J, so ∫ f 2πJ⊥ dJ⊥ dJz = 1 with Jz of both signs.
    `tol` bounds the error of R, Q_J and Q_X; point by point, f is less accurate than that.
    """

    #: Widths of a Gaussian at least as broad as f, across and along the field: for plot limits.
    widths: tuple[float, float]
    #: The functions of J⊥ and of Jz, each measured in its width, and the coefficients of f.
    _bases: tuple[Callable[[Array], Array], ...] = field(repr=False)
    _coefficients: Array = field(repr=False)

    def __call__(self, J_perp: ArrayLike, J_z: ArrayLike) -> Any:
        f = self._series(validate.reals("J_perp", J_perp), validate.reals("J_z", J_z))
        return np.maximum(f, 0)  # a truncated series dips a little below zero far out in the tail

    def _series(self, J_perp: Array, J_z: Array) -> Any:
        across, along = (
            self._bases[0](J_perp / self.widths[0]),
            self._bases[1](J_z / self.widths[1]),
        )
        f = np.einsum("...n,...n", across @ self._coefficients, along)
        return f / ((2 * math.pi) ** 1.5 * self.widths[0] ** 2 * self.widths[1])

    def _moments(self, problem: Problem) -> Array:
        """⟨P_l(cos θ) P_l(cos β)⟩ for l = 2, 4, …, which the addition theorem makes ⟨P_l⟩."""
        h, T = model.inertia_ratio(problem.axis_ratio), problem.temperature_ratio
        narrow = min(self.widths)
        J, dJ = stretched_grid(narrow / 20, 7.5 * max(self.widths), 160)
        beta, d_beta = stretched_grid(self.widths[0] / max(self.widths) / 2, math.pi / 2, 128)
        J_perp, J_z = np.outer(J, np.sin(beta)), np.outer(J, np.cos(beta))
        with serial_blas():
            f = self._series(J_perp, J_z) + self._series(J_perp, -J_z)
            f *= np.outer(J**2 * dJ, np.sin(beta) * d_beta)
            mu, weights = internal_grid(model.xi_squared(J**2, h, T), 64)
            inside = np.einsum("jm,jml->jl", weights, legvander(mu, 2 * MOMENTS)[..., 2::2])
            outside = f @ legvander(np.cos(beta), 2 * MOMENTS)[:, 2::2]
        return (inside * outside).sum(axis=0) / f.sum()

    def moments(self, problem: Problem, R: float) -> Array:
        """`Alignment.moments`, with the solver's own R, whose error is known, as the first."""
        return np.array([R, *self._moments(problem)[1:]]).clip(-0.5, 1)
