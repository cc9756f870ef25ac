"""The Galerkin method for the steady Fokker-Planck equation (3-8).

The mean of any function φ(J) changes at the rate ∫ f Lφ d³J, where L = A·∇ + ½ B:∇∇ is called
the generator. In a steady state that rate is zero for every φ. We write the distribution as

    f = Gaussian × Σ cᵢⱼ Xᵢ(J⊥) Zⱼ(Jz),

with polynomials Xᵢ and Zⱼ, and take each product φ = Xₘ Zₙ in turn. That gives as many linear
equations as there are unknowns cᵢⱼ. Each integral is a sum over a grid of nodes, so the arrays
here are indexed [J⊥ node, Jz node]. Any further axes in front of those are for other problems.

Two objects come ready made. `Scales` holds the problem, the grain's shape, and the two ``widths``
of the Gaussian. A `Basis` holds the polynomials along one axis, at its nodes:

    x          the nodes, in units of the width
    weighted   each polynomial times the Gaussian and the weight of each node: [polynomial, node]
    pairs[k]   the k-th derivative of each polynomial, times each row of `weighted`: [pair, node]
"""

from typing import Any

import numpy as np

from ... import model
from ..toolkit import Array, Basis, Distribution, Scales

#: The factor of each derivative in L, by the orders of that derivative in J⊥ and in Jz.
Generator = dict[tuple[int, int], Array]


def galerkin(sizes: Scales, diffusion: str, X: Basis, Z: Basis) -> tuple[Array, Distribution]:
    """(R, Q_J, Q_X) and the distribution f, for the problem whose scales are `sizes`."""
    h, lam, gamma = sizes.shape
    T, delta_m = sizes.problem.temperature_ratio, sizes.problem.delta_m
    J_perp, J_z = sizes.widths[0] * X.x[:, None], sizes.widths[1] * Z.x

    q_X = model.q_X(model.xi_squared(J_perp**2 + J_z**2, h, T))
    sigma = model.sigma_from_q_X(q_X)
    A_and_B = model.cylindrical_coefficients(
        J_perp, J_z, sigma, h, lam, gamma, T, delta_m, diffusion
    )

    L = generator(A_and_B, J_perp, sizes.widths)
    c = null_vector(galerkin_matrix(L, X, Z)).reshape(len(X.weighted), len(Z.weighted))
    probability = X.weighted.T @ c @ Z.weighted  # that belongs to each node
    return measures(probability, q_X, J_perp, J_z), Distribution(sizes.widths, (X, Z), c)


def generator(A_and_B: model.Coefficients, J_perp: Array, units: Any = (1, 1)) -> Generator:
    """L in cylindrical coordinates, for functions of J⊥ and Jz that are measured in `units`."""
    A_perp, A_z, B_perp, B_phi, B_z, B_perp_z = A_and_B
    factors = {
        (1, 0): A_perp + B_phi / (2 * J_perp),  # a sideways kick also makes J⊥ longer
        (2, 0): B_perp / 2,
        (0, 1): A_z,
        (0, 2): B_z / 2,
        (1, 1): B_perp_z,
    }
    return {(i, j): factor / (units[0] ** i * units[1] ** j) for (i, j), factor in factors.items()}


def galerkin_matrix(L: Generator, X: Basis, Z: Basis) -> Array:
    """∫ (term of f) Lφ d³J, with a row for each φ = Xₘ Zₙ and a column for each term Xᵢ Zⱼ.

    A product with ``X.pairs[k]`` integrates over J⊥ for every pair (m, i), with the k-th
    derivative of Xₘ. ``Z.pairs[k]`` does the same over Jz, for every pair (n, j).
    """
    matrix = (X.pairs[1] @ L[1, 0] + X.pairs[2] @ L[2, 0]) @ Z.pairs[0].T
    matrix += X.pairs[0] @ (L[0, 1] @ Z.pairs[1].T + L[0, 2] @ Z.pairs[2].T)
    if L[1, 1].any():  # the paper's diagonal tensor has no such term
        matrix += X.pairs[1] @ L[1, 1] @ Z.pairs[1].T
    across, along = len(X.weighted), len(Z.weighted)
    by_m_n_i_j = matrix.reshape(across, across, along, along).swapaxes(1, 2)
    return by_m_n_i_j.reshape(across * along, across * along)


def null_vector(matrix: Array) -> Array:
    """The c for which matrix · c = 0, and for which the total probability is 1.

    The first equation has a constant φ, so it only says 0 = 0. The polynomials are orthonormal,
    so the total probability is the first unknown. Setting that to 1 leaves a square system.
    """
    # At large δm some equations are 1e8 times the others, so each is divided by its diagonal entry.
    diagonal = matrix.diagonal(axis1=-2, axis2=-1)
    equations = matrix[..., 1:, :] / diagonal[..., 1:, None]
    others = np.linalg.solve(equations[..., 1:], -equations[..., :1])[..., 0]
    return np.concatenate([np.ones_like(others[..., :1]), others], axis=-1)


def measures(probability: Array, q_X: Array, J_perp: Array, J_z: Array) -> Array:
    """R = ⟨q_X G(cos²β)⟩, Q_J = ⟨G(cos²β)⟩ and Q_X = ⟨q_X⟩, along a last axis."""
    G = model.G(J_z**2 / (J_perp**2 + J_z**2))
    return np.stack([(probability * x).sum(axis=(-2, -1)) for x in (q_X * G, G, q_X)], axis=-1)
