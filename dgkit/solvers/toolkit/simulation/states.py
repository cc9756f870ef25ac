"""Reading the state of a simulation's grains, and putting grains at a given J."""

import copy
from typing import Any

import numpy as np

from .... import model
from ....problem import Problem
from ....torques import dot
from ..means import measures_at
from ..quadrature import Array, internal_grid
from ..scaling import xi_squared_at

_ANGLES = 48  # the values of θ that `thermal_axes` chooses from


def measures_of(problem: Problem, J: Array, axis: Array | None = None) -> tuple[Any, Any, Any]:
    """Each grain's R, Q_J and Q_X. With no axis, θ is averaged over f_int."""
    if np.shape(J)[0] != 3:
        raise TypeError(f"J must have the shape (3, grains), not {np.shape(J)}")
    J2 = dot(J, J)
    if not J2.max() < 1e100:
        raise FloatingPointError
    if axis is None:
        R, G, q = measures_at(problem, np.sqrt(J[0] ** 2 + J[1] ** 2), J[2])
        return R, G, q
    q, G = model.G(dot(J, axis) ** 2 / J2), model.G(J[2] ** 2 / J2)
    return G * q, G, q


def thermal_axes(problem: Problem, J: Array, rng: np.random.Generator) -> Array:
    """A symmetry axis for each J, drawn from f_int (3-3). Both have the shape (3, grains)."""
    size, count = np.sqrt(dot(J, J)), J.shape[1]
    nodes, weights = internal_grid(xi_squared_at(problem, size**2), _ANGLES)
    chosen = (weights.cumsum(axis=1)[:, :-1] < rng.random((count, 1))).sum(axis=1)
    cos_theta = nodes[np.arange(count), chosen] * rng.choice([-1, 1], count)
    across = np.cross(J, rng.standard_normal(J.shape), axis=0)
    across /= np.sqrt(dot(across, across))
    return cos_theta * J / size + np.sqrt(1 - cos_theta**2) * across


def read_vectors(method: Any, state: Any, count: int) -> Array | None:
    """J, and the axis if there is one: shape (1 or 2, 3, count). None if the state hides them."""
    try:
        vectors = np.array(method.vectors(state), float)
    except (TypeError, ValueError):
        return None
    vectors = vectors if method.follows_axis else vectors[None]
    return vectors if vectors.shape == (1 + method.follows_axis, 3, count) else None


def write_vectors(method: Any, state: Any, vectors: Array) -> Any:
    """A copy of `state` that holds the given `vectors`, or None if that cannot be done.

    A state can have any form. So this writes into the arrays that the simulation's `vectors`
    returns, and then reads the state again to see whether they were its own.
    """
    count = vectors.shape[-1]
    if read_vectors(method, state, count) is None:
        return None
    try:
        state = copy.deepcopy(state)
        arrays = method.vectors(state) if method.follows_axis else [method.vectors(state)]
        for array, values in zip(arrays, vectors, strict=True):
            array[...] = values
    except (TypeError, ValueError):
        return None
    found = read_vectors(method, state, count)
    return state if found is not None and np.allclose(found, vectors, 1e-6, 1e-12) else None
