"""From the J of the grains to their alignment: R, Q_J and Q_X, and the higher moments."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial.legendre import legvander

from ... import model
from ...problem import Problem
from .quadrature import MOMENTS, Array, internal_grid
from .scaling import xi_squared_at
from .threads import serial_blas

# A mean over θ varies smoothly with J. It is computed at this many J at most, and interpolated.
_MOST_J_NODES = 300
_THETA_NODES = 64

#: Given a row of J, it returns nodes in cos θ, indexed [J, node], and weights, [J, node, term].
ThetaRule = Callable[[Array], tuple[Array, Array]]


def measures_at(problem: Problem, J_perp: Any, J_z: Any) -> Array:
    """The R, Q_J and Q_X of grains at (J⊥, Jz), along a first axis: (2-7), (2-10) and (3-7)."""
    J2 = J_perp**2 + J_z**2
    q_X, G = model.q_X(xi_squared_at(problem, J2)), model.G(J_z**2 / J2)
    return np.array([G * q_X, G, q_X])


def thermal_rule(problem: Problem, J: Array) -> tuple[Array, Array]:
    """The `ThetaRule` of the adiabatic model, whose only term is f_int (3-3)."""
    mu, weights = internal_grid(xi_squared_at(problem, J**2), _THETA_NODES)
    return mu, weights[..., None]


def axis_moments(
    R: float, J: Array, cos_beta: Array, probability: Array, theta_rule: ThetaRule
) -> Array:
    """⟨P₂⟩, ⟨P₄⟩, … of the angle between the axis and the field, with `R` in place of the first.

    By the addition theorem, each is ⟨P_l(cos θ) P_l(cos β)⟩. The distribution is a sum of terms,
    each a function of J and β times one of θ. `probability` is indexed [J, term, β node], and
    `cos_beta` is indexed [β node] or [J, β node].
    """
    from scipy.interpolate import make_interp_spline

    nodes = J if J.size <= _MOST_J_NODES else np.geomspace(J.min(), J.max(), _MOST_J_NODES)
    mu, weights = theta_rule(nodes)
    with serial_blas():
        over_theta = weights.swapaxes(1, 2) @ legvander(mu, 2 * MOMENTS)[..., 4::2]
        over_beta = probability @ legvander(cos_beta, 2 * MOMENTS)[..., 4::2]
    if nodes is not J:
        over_theta = make_interp_spline(nodes, over_theta, k=1)(J)
    higher = (over_theta * over_beta).sum(axis=(0, 1)) / probability[:, 0].sum()
    return np.clip([R, *higher], -0.5, 1)


def moments_of_points(
    problem: Problem, R: float, J_perp: Any, J_z: Any, probability: Array
) -> Array:
    """`axis_moments` in the adiabatic model, given the probability of each point (J⊥, Jz)."""
    J_perp, J_z = map(np.ravel, np.broadcast_arrays(J_perp, J_z))
    J = np.hypot(J_perp, J_z)
    each = probability.reshape(-1, 1, 1)
    return axis_moments(R, J, (J_z / J)[:, None], each, lambda J: thermal_rule(problem, J))
