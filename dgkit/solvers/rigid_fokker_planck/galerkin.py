"""The linear algebra of `rigid-fokker-planck`, with one choice of basis."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import model
from ..toolkit import (
    MOMENTS,
    Array,
    Basis,
    Distribution,
    basis,
    basis_scale,
    check_stop,
    series_moments,
    stretched_grid,
)
from .axis_basis import AxisBasis
from .generator import DERIVATIVES, Generator, smoothing

# A torque with a kink in μ, or odd in it, need not vanish at J = 0, and so makes a cusp there. The
# basis then resolves this share of the width of f. It is empirical, and affects only the speed.
_CUSP_WIDTH = 0.4


class Orders(NamedTuple):
    """How many functions there are of J⊥, of Jz and of μ."""

    across: int
    along: int
    axis: int

    def kept(self) -> NDArray[np.bool_]:
        """Which products to use, indexed [μ, J⊥, Jz]. Those high in all three add nothing."""
        k, i, j = np.ogrid[: self.axis, : self.across, : self.along]
        return (k / self.axis) ** 2 + (i / self.across) ** 3 + (j / self.along) ** 3 < 1


@dataclass(frozen=True, eq=False)
class Solution:
    """f(J⊥, Jz, μ), and what follows from it."""

    orders: Orders
    #: R, Q_J and Q_X.
    measures: Array
    #: What the highest functions of J, and of μ, add to them.
    highest_shares: Array
    widths: tuple[float, float]
    bases: tuple[Basis, Basis]
    axis_basis: AxisBasis
    #: Indexed [μ, J⊥, Jz].
    coefficients: Array

    def distribution(self) -> Distribution:
        """That of J alone, to which only the first function of μ adds."""
        return Distribution(self.widths, self.bases, self.coefficients[0])

    def moments(self) -> Array:
        """`Alignment.moments`."""
        finest = min(b.scale * width for b, width in zip(self.bases, self.widths, strict=True))
        J_rule = stretched_grid(finest, 9 * max(self.widths), 120)
        series = self.widths, self.bases, self.coefficients
        return series_moments(self.measures[0], series, J_rule, self._theta_rule)

    def _theta_rule(self, J: Array) -> tuple[Array, Array]:
        of_mu = self.axis_basis(J, extra_nodes=2 * MOMENTS)
        return of_mu.mu, of_mu.terms


def _bases(L: Generator, orders: Orders) -> tuple[Basis, Basis]:
    narrow = min(L.widths)
    finest = L.transition if L.variable == "mu_squared" else min(L.transition, _CUSP_WIDTH * narrow)
    scale = basis_scale(finest, narrow, orders.across)
    nodes = 2 * orders.across + 6
    return (
        basis(scale / L.widths[0], orders.across, True, False, nodes),
        basis(scale / L.widths[1], orders.along, False, not L.even, nodes),
    )


def galerkin(L: Generator, orders: Orders) -> Solution:
    """Demand ∫ f Lφ = 0 for each basis function φ."""
    from scipy.linalg.lapack import dgetrf, dgetrs

    bases, axis_basis, kept = _bases(L, orders), L.axis_basis(orders.axis), orders.kept()
    matrix, means = _assemble(L, axis_basis, bases, kept)

    # The constant φ gives 0 = 0. In its place, normalisation sets the first coefficient to 1.
    # Rows are scaled to one size, since strong fields and fast relaxation make some enormous.
    matrix[0] = unit = np.eye(1, len(matrix))[0]
    matrix *= 1 / np.maximum(matrix.max(axis=1), -matrix.min(axis=1))[:, None]
    diagonal = matrix.diagonal().copy()
    check_stop()
    factored = dgetrf(matrix.T, overwrite_a=True)[:2]
    coefficients, shares = np.zeros(kept.shape), np.zeros((3, *kept.shape))
    coefficients[kept] = solved = dgetrs(*factored, unit, trans=1)[0]

    # A function's share in a measure is about its coefficient times that of the adjoint problem.
    shares[:, kept] = np.abs(dgetrs(*factored, means.T)[0].T * diagonal * solved)
    of_J = shares[:, :, -1].sum(axis=(1, 2)) + shares[..., -2 + L.even :].sum(axis=(1, 2, 3))
    of_mu = shares[:, -2 if L.variable == "mu" else -1 :].sum(axis=(1, 2, 3))
    highest = np.array([of_J.max(), of_mu.max()])
    return Solution(orders, means @ solved, highest, L.widths, bases, axis_basis, coefficients)


def _assemble(
    L: Generator, axis_basis: AxisBasis, bases: tuple[Basis, Basis], kept: NDArray[np.bool_]
) -> tuple[Array, Array]:
    """The matrix ∫ (term of f) Lφ, with a row for each φ, and each term's R, Q_J and Q_X."""
    (X, Z), (table, q_X) = bases, L.table(axis_basis)
    J_perp, J_z = L.widths[0] * X.x[:, None], L.widths[1] * Z.x
    J = np.hypot(J_perp, J_z)
    radial = L.radii.weights(J.ravel()).T.copy()
    angular = L.cosines.weights((J_z / J).ravel()).T.copy()
    units = np.prod(np.power(L.widths, DERIVATIVES), axis=1)
    factors = 1 / (smoothing(J, J_perp / J) * units[:, None, None])
    angular_weights = angular[:, None] * factors.reshape(len(units), -1)

    # The rows for one function of μ at a time, which bounds the memory.
    k, i, j = np.nonzero(kept)
    order, across, along = kept.shape
    along_pairs = np.concatenate(Z.pairs, axis=-1).T
    columns, offsets = (k * across**2 + i) * along**2 + j, i * across * along**2 + j * along
    matrix = np.empty((len(k), len(k)))
    over_J_perp = np.empty((order, across**2, 3, len(Z.x)))
    for row in range(order):
        check_stop()
        over_J_perp[:] = 0
        for n, (in_perp, in_z) in enumerate(DERIVATIVES):
            term = np.einsum(
                "bkn,bn->kn", table[:, :, n, row].swapaxes(1, 2) @ radial, angular_weights[:, n]
            )
            over_J_perp[:, :, in_z] += X.pairs[in_perp] @ term.reshape(-1, *J.shape)
        integrals = over_J_perp.reshape(-1, len(along_pairs)) @ along_pairs
        matrix[k == row] = integrals.take(offsets[k == row, None] + columns)

    q_X, G = (q_X.T @ radial).reshape(-1, *J.shape), model.G((J_z / J) ** 2)
    first = np.arange(order)[:, None, None] == 0
    means = [(X.weighted @ x @ Z.weighted.T)[kept] for x in (q_X * G, first * G, q_X)]
    return matrix, np.array(means)
