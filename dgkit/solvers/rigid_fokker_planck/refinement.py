"""Adding functions of J and of μ where they are needed, and estimating the error that is left.

Pairs are for J and for μ. The constants are empirical: ``rigid_bounds`` in
tests/benchmarks/honesty.py checks the errors at random problems.
"""

import math
from typing import Any

import numpy as np

from ..toolkit import Array, Refinement
from .galerkin import Orders, Solution, galerkin
from .generator import Generator

_MOST_UNKNOWNS = 4500  # whose matrix takes 160 MB
_MOST_TABLE_ENTRIES = 1.5e6  # for each derivative, which take 70 MB in all
_HIGHEST_ORDER = 41  # in any one coordinate
_FIRST_COUNTS, _LEAST_STEPS = (6, 3), (2, 1)  # a later step adds a quarter of the count
# With D the Barnett diffusion, a grain stops flipping at ξ² ≈ ln D. To begin to see that takes so
# many functions of μ for each unit of ξ², and rounding errs by so much for each unit of D.
_FUNCTIONS_FOR_FLIPPING, _MOST_AT_FIRST, _FLIPPING_ROUNDING = 0.35, 10, 1e-15

_CONVERGING_BELOW = 0.03  # answers that change by more have not begun to converge
_OSCILLATION_FACTOR = 2  # multiplies the error of an answer that oscillates as it converges
_UNRAISED_FACTOR = 3  # the error left in a coordinate, over what its highest functions add
# A coordinate is not raised if it adds less than this share of what the other adds. The first
# number is for the first two solutions, whose shares are rough.
_NEGLIGIBLE_AT_FIRST, _NEGLIGIBLE = 1 / 200, 1 / 30


def refine(L: Generator, tol: float) -> tuple[Refinement, Solution]:
    """The answers, and the first solution whose error is within `tol`, or else the best."""
    counts, raised, fixed_error = np.array(_FIRST_COUNTS), np.array([True, True]), L.table_error
    if L.variable == "mu" and L.barnett_rate > 0 and not L.adiabatic:
        for_flipping = _FUNCTIONS_FOR_FLIPPING * math.log1p(L.barnett_diffusion)
        counts[1] = np.clip(for_flipping, counts[1], _MOST_AT_FIRST)
        fixed_error += _FLIPPING_ROUNDING * L.barnett_diffusion
    refinement = Refinement(tol, fixed_error, converging_below=_CONVERGING_BELOW)
    oscillates = L.heavy_tailed and not L.settles_abruptly

    solutions: list[Solution] = []
    while not solutions or _affordable(L, counts):
        solutions.append(solution := galerkin(L, _orders(L, counts)))
        shares = solution.highest_shares * [1, not L.adiabatic]
        safety_factor = _OSCILLATION_FACTOR if oscillates else 1
        refinement.add(solution.measures, safety_factor, _unseen_error(L, shares, raised))
        if refinement.is_finished:
            break
        steps = np.maximum(_LEAST_STEPS, counts // 4)
        raised = _worth_raising(L, counts, shares, is_early=len(solutions) < 3)
        if raised.all() and not _affordable(L, counts + steps):
            raised = np.arange(2) == shares.argmax()
        if not raised.any():  # only NaN does this
            break
        counts += raised * steps
    return refinement, solutions[refinement.return_to_best()]


def _unseen_error(L: Generator, shares: Array, raised: Any) -> float:
    """What the change of the answer does not show. `shares` is what the highest functions add."""
    # A change shows nothing about a coordinate whose order was not raised.
    from_unraised = _UNRAISED_FACTOR * shares[~raised].sum()
    # Where θ settles abruptly, the answer can pause for an order or two while J is unresolved.
    from_pause = shares[0] if L.settles_abruptly else 0
    return from_unraised + from_pause


def _worth_raising(L: Generator, counts: Any, shares: Array, is_early: bool) -> Any:
    """Which coordinates get more functions: those whose highest ones still add much."""
    may_turn_unstable = L.settles_abruptly and L.variable == "mu_squared"
    if may_turn_unstable and counts[1] >= _most_stable_in_mu(counts[0]):
        return np.array([True, False])
    return shares >= shares.max() * (_NEGLIGIBLE_AT_FIRST if is_early else _NEGLIGIBLE)


def _most_stable_in_mu(count_in_J: int) -> float:
    """Where θ settles abruptly, more functions of μ than this empirical limit are unstable."""
    return 2.5 + count_in_J / 5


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
