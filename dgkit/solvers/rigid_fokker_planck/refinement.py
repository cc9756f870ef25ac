"""Adding functions of J and of μ where they are needed, and estimating the error that is left.

Pairs are for J and for μ. The constants are empirical: ``rigid_bounds`` in
tests/benchmarks/honesty.py checks the errors at random problems.
"""

import math
from typing import Any

import numpy as np

from ..toolkit import Array, error_from_changes
from .galerkin import Orders, Solution, galerkin
from .generator import Generator

_MOST_UNKNOWNS = 4500  # whose matrix takes 160 MB
_MOST_TABLE_ENTRIES = 1.5e6  # for each derivative, which take 70 MB in all
_HIGHEST_ORDER = 41  # in any one coordinate
_CONVERGING_BELOW = 0.03  # answers that change by more have not begun to converge
_WHOLE_RANGE = 1.5  # of a measure


def refine(L: Generator, tol: float) -> tuple[Solution, float]:
    """The first solution whose error is within `tol`, or else the best, and its error."""
    counts, raised, fixed_error = np.array([6, 3]), np.array([True, True]), L.table_error
    if L.variable == "mu" and L.barnett_rate > 0 and not L.adiabatic:
        # A grain stops flipping at ξ² ≈ ln D, which too few functions would not begin to see.
        counts[1] = np.clip(0.35 * math.log1p(L.barnett_diffusion), 3, 10)
        fixed_error += 1e-15 * L.barnett_diffusion  # rounding, in the rate of flipping

    solutions: list[Solution] = []
    errors = []
    while not solutions or _affordable(L, counts):
        solutions.append(galerkin(L, _orders(L, counts)))
        shares = solutions[-1].highest_shares * [1, not L.adiabatic]
        errors.append(error := _error(L, solutions, shares, raised))
        if error + fixed_error <= tol or error < fixed_error:
            break
        steps = np.maximum([2, 1], counts // 4)
        raised = _worth_raising(L, counts, shares, is_early=len(solutions) < 3)
        if raised.all() and not _affordable(L, counts + steps):
            raised = np.arange(2) == shares.argmax()
        if not raised.any():  # only NaN does this
            break
        counts += raised * steps

    # If the highest orders have turned unstable an earlier one is better, as far as they agree.
    measures = np.array([solution.measures for solution in solutions])
    errors = [max(e, np.abs(measures[n:] - measures[n]).max()) for n, e in enumerate(errors)]
    best = min(reversed(range(len(errors))), key=errors.__getitem__)
    return solutions[best], min(float(errors[best] + fixed_error), _WHOLE_RANGE)


def _error(L: Generator, solutions: list[Solution], shares: Array, raised: Any) -> float:
    """The error of the last solution. `shares` is what its highest functions add to a measure."""
    from_changes = error_from_changes([solution.measures for solution in solutions])
    if L.heavy_tailed and not L.settles_abruptly:  # such answers oscillate as they converge
        from_changes *= 2
    # A change shows nothing about a coordinate whose order was not raised.
    from_unraised = 3 * shares[~raised].sum()
    # Where θ settles abruptly, the answer can pause for an order or two while J is unresolved.
    from_pause = shares[0] if L.settles_abruptly else 0
    error = from_changes + from_unraised + from_pause
    return error if error < _CONVERGING_BELOW else math.inf


def _worth_raising(L: Generator, counts: Any, shares: Array, is_early: bool) -> Any:
    """Which coordinates get more functions: those whose highest ones still add much."""
    most_stable_in_mu = 2.5 + counts[0] / 5
    if L.settles_abruptly and L.variable == "mu_squared" and counts[1] >= most_stable_in_mu:
        return np.array([True, False])
    negligible = shares.max() / (200 if is_early else 30)
    return shares >= negligible


def _orders(L: Generator, counts: Any) -> Orders:
    """There are twice as many functions where half of them are odd."""
    of_J, of_mu = counts.tolist()
    of_mu *= 1 if L.variable == "mu_squared" else 2
    return Orders(of_J, of_J if L.even else 2 * of_J, 1 if L.adiabatic else of_mu)


def _affordable(L: Generator, counts: Any) -> bool:
    orders = _orders(L, counts)
    return (
        max(orders.across, orders.axis) <= _HIGHEST_ORDER
        and len(L.radii.nodes) * len(L.cosines.nodes) * orders.axis**2 <= _MOST_TABLE_ENTRIES
        and bool(orders.kept().sum() <= _MOST_UNKNOWNS)
    )
