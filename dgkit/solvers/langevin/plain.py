"""The paper's Langevin method (§4.1), in plain numpy.

The Fokker-Planck equation (3-8) describes the same process as the Langevin equations (4-1),

    dJ = A dt + √B dW,

in which dW holds three independent Gaussian numbers of variance dt. So follow J step by step, and
average over time. J has the shape (3, grains): many independent grains move at once.
The compiled kernels beside this file take the same steps faster. Tests compare them with this one.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ... import model
from ...problem import Problem
from ..toolkit import Array


class Terms(NamedTuple):
    """The drift A = torque − kJ and the diffusion tensor B, for each grain."""

    k: Array  # shape (3, grains)
    torque: Any  # the same shape, or 0 if there is only the paper's gas and field
    B: Array  # shape (3, 3, grains)


#: A function that gives the `Terms` at J.
TermsAt = Callable[[Array], Terms]


def gas_and_field(problem: Problem, diffusion: str, J: Array) -> Terms:
    """The paper's coefficients, averaged over the angle θ between the symmetry axis and J."""
    h, lam, gamma = model.spheroid(problem.axis_ratio)
    T, delta_m = problem.temperature_ratio, problem.delta_m
    J2 = (J**2).sum(axis=0)
    sigma = model.sigma(model.xi_squared(J2, h, T))  # ⟨sin²θ⟩, (3-5)
    k_xy = model.k_xy(sigma, h, lam, delta_m)  # (3-15)
    k_z = model.k_z(sigma, lam)  # (3-16)

    # The paper's tensor, (3-19) to (3-21), is diagonal. Only the full tensor has a radial part.
    tensor = model.diffusion_tensor(sigma, J[2] ** 2 / J2, gamma, T, delta_m, diffusion)
    B = tensor.radial / J2 * J[:, None] * J[None, :]
    B[0, 0] += tensor.across
    B[1, 1] += tensor.across
    B[2, 2] += tensor.along
    return Terms(np.array([k_xy, k_xy, k_z]), 0, B)


def square_root(B: Array) -> Array:
    """Cholesky's factor L, for which L Lᵀ = B. It is NaN for a grain whose B is not positive."""
    L = np.zeros_like(B)
    with np.errstate(invalid="ignore", divide="ignore"):
        for i in range(3):
            for j in range(i):
                L[i, j] = (B[i, j] - (L[i, :j] * L[j, :j]).sum(axis=0)) / L[j, j]
            L[i, i] = np.sqrt(B[i, i] - (L[i, :i] ** 2).sum(axis=0))
    return L


def kick(root_B: Array, dt: float, rng: np.random.Generator) -> Array:
    """√B dW, the random part of a step."""
    dW = np.sqrt(dt) * rng.standard_normal(root_B.shape[1:])
    return np.einsum("ijg,jg->ig", root_B, dW)


def euler_step(terms_at: TermsAt, J: Array, dt: float, rng: np.random.Generator) -> Array:
    """The paper's step: (4-1) with A and B held at their first values. Its bias is ∝ dt."""
    k, torque, B = terms_at(J)
    return J + (torque - k * J) * dt + kick(square_root(B), dt, rng)


def trapezoidal_step(terms_at: TermsAt, J: Array, dt: float, rng: np.random.Generator) -> Array:
    """Two half steps, whose bias is ∝ dt² (after Anderson & Mattingly 2011, arXiv:0906.3475).

    The first half uses the terms at the start, c₀. The second uses 2c₁ − c₀, where c₁ are the
    terms at the midpoint. Over the whole step that averages to c₁.
    """

    def half_step(J: Array, k: Array, torque: Any, root_B: Array) -> Array:
        change = (torque - k * J) * dt / 2 + kick(root_B, dt / 2, rng)
        # This damps the mean of the old and the new J, which keeps a Gaussian's variance exact.
        return J + change / (1 + k * dt / 4)

    start = terms_at(J)
    J = half_step(J, start.k, start.torque, square_root(start.B))
    middle = terms_at(J)
    root_B = square_root(2 * middle.B - start.B)
    overshot = np.isnan(root_B[2, 2])  # which happens only where B changes abruptly
    root_B[..., overshot] = square_root(middle.B[..., overshot])
    return half_step(J, 2 * middle.k - start.k, 2 * middle.torque - start.torque, root_B)


def simulate(
    problem: Problem, dt: float, duration: float, grains: int, seed: int, diffusion: str = "paper"
) -> tuple[Array, Array]:
    """The whole method: R, Q_J and Q_X, and their standard errors.

    `dgkit.Simulation` does the same for ``langevin``, and also chooses the step and the duration.

    >>> means, errors = simulate(Problem(0.5, 0.2, 1), dt=0.02, duration=10, grains=400, seed=1)
    >>> bool(abs(means[0] - 0.034) < 3 * errors[0])
    True
    """
    rng = np.random.default_rng(seed)
    terms_at = partial(gas_and_field, problem, diffusion)
    h, T = model.inertia_ratio(problem.axis_ratio), problem.temperature_ratio

    J: Array = rng.standard_normal((3, grains))
    for _ in range(round(5 / dt)):  # in five damping times, the grains forget their start
        J = euler_step(terms_at, J, dt, rng)

    steps, sums = round(duration / dt), np.zeros((3, grains))
    for _ in range(steps):
        J = euler_step(terms_at, J, dt, rng)
        J2 = (J**2).sum(axis=0)
        q_J = model.G(J[2] ** 2 / J2)  # of the angle between J and the field
        q_X = model.q_X(model.xi_squared(J2, h, T))  # of θ, at this J: (3-7)
        sums += [q_J * q_X, q_J, q_X]  # whose means are (2-7), (2-10) and (2-9)

    # One grain's steps are correlated, but the grains are independent. So their scatter is used.
    averages = sums / steps
    return averages.mean(axis=1), averages.std(axis=1, ddof=1) / np.sqrt(grains)
