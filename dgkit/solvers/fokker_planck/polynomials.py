"""The tuning of `galerkin`: which polynomials to use, how many, and many problems at once.

The constants here are empirical. ``bounds`` in tests/benchmarks/honesty.py checks the errors.
"""

import math
from collections.abc import Iterator

import numpy as np

from ... import model
from ..toolkit import Array, Basis, Distribution, Scales, basis, check_stop, error_from_changes
from .galerkin import galerkin, galerkin_matrix, generator, measures, null_vector

_ORDERS = (6, 8, 10, 12, 15, 19, 24, 30, 38)
_HIGHEST_STACKED_ORDER = 15  # above it the time goes into linear algebra, and a stack saves none


def refine(
    problems: dict[int, Scales], diffusion: str, tol: float
) -> Iterator[tuple[int, Array, float, Distribution, int]]:
    """Raise the order for each problem until its error is within `tol`.

    As each finishes, this yields its key, (R, Q_J, Q_X), the error, f and the order.
    """
    answers: dict[int, list[Array]] = {key: [] for key in problems}
    for order in _ORDERS:
        if not (keys := list(answers)):
            return
        stack = [problems[key] for key in keys]
        for key, (answer, f) in zip(keys, solve_each(stack, diffusion, order), strict=True):
            answers[key].append(answer)
            error = _error_bound(answers[key], problems[key], order)
            if error <= tol or order == _ORDERS[-1]:
                del answers[key]
                yield key, answer, error, f, order


def _error_bound(answers: list[Array], sizes: Scales, order: int) -> float:
    # With structure far finer than f is wide, convergence can pause for an order or two.
    finest = min(*sizes.widths, sizes.transition or math.inf)
    safety_factor = 4 if max(sizes.widths) > 10 * finest else 1
    quadrature_error, rounding_error = 2e-8 * (10 / order) ** 8, 1e-10
    return safety_factor * error_from_changes(answers) + quadrature_error + rounding_error


def bases(sizes: Scales, order: int) -> tuple[Basis, Basis]:
    """The polynomials in J⊥ and in Jz, with the scale below which their grid is linear."""
    # Cold grains have a kink or a cusp at J = 0, so higher orders look closer at the origin.
    narrow, closer = min(sizes.widths), 8 / order
    scale = min(max(sizes.transition * closer, 0.1 * narrow * closer**4), 0.7 * narrow)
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
