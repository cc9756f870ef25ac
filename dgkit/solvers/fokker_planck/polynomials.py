"""The tuning of `galerkin`: which polynomials to use, how many, and many problems at once.

The constants here are empirical. ``bounds`` in tests/benchmarks/honesty.py checks the errors.
"""

import math
from collections.abc import Iterator

import numpy as np

from ... import model
from ..toolkit import Array, Basis, Distribution, Refinement, Scales, basis, basis_scale, check_stop
from .galerkin import galerkin, galerkin_matrix, generator, measures, null_vector

_ORDERS = (6, 8, 10, 12, 15, 19, 24, 30, 38)
_HIGHEST_STACKED_ORDER = 15  # above it the time goes into linear algebra, and a stack saves none
# If f is this many times wider than its finest structure, convergence can pause for an order or
# two. The error is then multiplied by the safety factor.
_WIDE_RANGE_OF_SCALES, _SAFETY_FACTOR = 10, 4
_QUADRATURE_ERROR_AT_ORDER_10 = 2e-8  # it falls as the eighth power of the order
_ROUNDING_ERROR = 1e-10


def refine(
    problems: dict[int, Scales], diffusion: str, tol: float
) -> Iterator[tuple[int, Refinement, Distribution, int]]:
    """Raise the order for each problem until its error is within `tol`.

    As each finishes, this yields its key, its answers, f and the order.
    """
    unfinished = {key: Refinement(tol) for key in problems}
    for order in _ORDERS:
        if not (keys := list(unfinished)):
            return
        stack = [problems[key] for key in keys]
        other_errors = _QUADRATURE_ERROR_AT_ORDER_10 * (10 / order) ** 8 + _ROUNDING_ERROR
        for key, (answer, f) in zip(keys, solve_each(stack, diffusion, order), strict=True):
            unfinished[key].add(answer, _safety_factor(problems[key]), other_errors)
            if unfinished[key].is_finished or order == _ORDERS[-1]:
                yield key, unfinished.pop(key), f, order


def _safety_factor(sizes: Scales) -> float:
    finest = min(*sizes.widths, sizes.transition or math.inf)
    return _SAFETY_FACTOR if max(sizes.widths) > _WIDE_RANGE_OF_SCALES * finest else 1


def bases(sizes: Scales, order: int) -> tuple[Basis, Basis]:
    """The polynomials in J⊥ and in Jz."""
    scale = basis_scale(sizes.transition, min(sizes.widths), order)
    return basis(scale / sizes.widths[0], order, True), basis(scale / sizes.widths[1], order, False)


def solve_each(
    stack: list[Scales], diffusion: str, order: int
) -> Iterator[tuple[Array, Distribution]]:
    """What `galerkin` gives for each problem. Stacking spares a sweep most of Python's overhead."""
    if len(stack) < 2 or order > _HIGHEST_STACKED_ORDER:
        for sizes in stack:
            check_stop()
            yield galerkin(sizes, diffusion, *bases(sizes, order))
        return

    check_stop()
    numbers = [(*s.shape, s.problem.temperature_ratio, s.problem.delta_m, *s.widths) for s in stack]
    h, lam, gamma, T, delta_m, *widths = np.transpose(numbers)[:, :, None, None]
    pairs = [bases(sizes, order) for sizes in stack]
    J_perp = widths[0] * np.array([X.x for X, _ in pairs])[:, :, None]
    J_z = widths[1] * np.array([Z.x for _, Z in pairs])[:, None, :]

    q_X = model.q_X(model.xi_squared(J_perp**2 + J_z**2, h, T))
    sigma = model.sigma_from_q_X(q_X)
    A_and_B = model.cylindrical_coefficients(
        J_perp, J_z, sigma, h, lam, gamma, T, delta_m, diffusion
    )

    L = generator(A_and_B, J_perp, widths)
    matrices = np.empty((len(stack), order**2, order**2))
    for n, (X, Z) in enumerate(pairs):
        matrices[n] = galerkin_matrix({orders: L[orders][n] for orders in L}, X, Z)
    c = null_vector(matrices).reshape(-1, order, order)
    across, along = (np.array([pair[axis].weighted for pair in pairs]) for axis in (0, 1))
    answers = measures(across.swapaxes(1, 2) @ c @ along, q_X, J_perp, J_z)
    for n, sizes in enumerate(stack):
        yield answers[n], Distribution(sizes.widths, pairs[n], c[n])
