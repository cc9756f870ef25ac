"""Lesson 11: beyond the paper."""

from functools import cache

import numpy as np
import sympy as sp

from dgkit import Problem, model, solve
from dgkit.teaching.exercises import Choice, Estimate, Formula, Value

h, lam, delta_m = sp.symbols("h lambda delta_m")
P_1, P_2, beta = sp.symbols("P_1 P_2 beta", positive=True)


def _along(share: sp.Expr) -> sp.Expr:
    return P_1 + (P_2 - P_1) * share


def _felt(sin2: sp.Rational | int) -> sp.Expr:
    return delta_m * model.Z(sin2, h) / model.k_z(sin2, lam)


def _crossing(axis_ratio: float, T: float) -> float:
    """The δm at which the paper's tensor gives R = 0."""
    from scipy.optimize import brentq

    def R(delta_m: float) -> float:
        return solve(Problem(axis_ratio, T, delta_m), diffusion="paper", tol=1e-5).R

    return float(brentq(R, 0, 100, rtol=1e-3))


@cache
def _cold_Q_X() -> tuple[float, float]:
    """At Ts = 0, for two values of ε a decade apart. The adiabatic value is 1."""
    slow, fast = (
        solve(Problem(0.5, 0, 1), "rigid-fokker-planck", epsilon=epsilon, tol=4e-3).Q_X
        for epsilon in (0.03, 0.003)
    )
    return slow, fast


def _gap_ratio() -> float:
    slow, fast = _cold_Q_X()
    return (1 - slow) / (1 - fast)


EXERCISES = {
    "needle-direction": Choice(
        "b",
        mistakes={
            "a": "The field aligns the angular momentum, not the shape. About which axis does a "
            "needle turn after Barnett relaxation?",
            "c": "Magnetic damping and Barnett relaxation both still act. What does each of them "
            "align?",
        },
        hint="Think of a pencil with a given angular momentum J. Does it have less energy when it "
        "rolls about its long axis, or when it turns end over end? Then ask in which "
        "direction J points.",
        success="The needle turns like a propeller whose shaft lies along the field.",
    ),
    "tumbling-damping": Formula(
        _felt(1),
        mistakes=[
            (
                _felt(0),
                "That is the ratio for spin about the symmetry axis. What is θ when the grain "
                "tumbles?",
            ),
            (
                _felt(sp.Rational(2, 3)),
                "That is the ratio for an axis in a random direction. A tumbling grain has one "
                "definite value of θ.",
            ),
            (
                model.k_xy(1, h, lam, delta_m),
                "That is the total damping rate. Divide its magnetic part by the part from the "
                "gas.",
            ),
            (1 / _felt(1), "That is gas damping divided by magnetic damping. Give the reciprocal."),
            (
                delta_m * h,
                "That is the magnetic part only. Divide it by the part from the gas, which also "
                "depends on θ.",
            ),
        ],
        hint="In a tumbling grain, the symmetry axis is perpendicular to J. Put that θ into the "
        "damping rate. The terms with δm are magnetic, and the others come from the gas.",
        success="For a/b = 10, h is only 2/101, so this ratio is much smaller than δm.",
    ),
    "averaged-kicks": Formula(
        _along(sp.sin(beta) ** 4 / 2 + sp.cos(beta) ** 4),
        mistakes=[
            (
                P_2,
                "That is the true variance. Average the matrix over φ first, and multiply by Ĵ "
                "afterwards.",
            ),
            (_along(sp.cos(beta) ** 2), "That is the variance along z. Give the variance along J."),
            (
                _along(sp.sin(beta) ** 2 / 2),
                "That is the variance along x. Give the variance along J.",
            ),
            (
                _along(sp.sin(beta) ** 4 + sp.cos(beta) ** 4),
                "The mean of cos²φ is missing. As J precesses, its part across the field is shared "
                "between x and y.",
            ),
            (
                2 * sp.pi * _along(sp.sin(beta) ** 4 / 2 + sp.cos(beta) ** 4),
                "That is the integral over φ. Divide by its range to get the mean.",
            ),
        ],
        hint="The matrix Ĵ Ĵᵀ is `direction * direction.T`. Build the tensor, and average it over "
        "φ with `sp.integrate`. Only then multiply by Ĵ on both sides.",
        success="The result depends on β, so these kicks make the z axis a special direction.",
    ),
    "error-exponent": Estimate(
        lambda: np.log10(_gap_ratio()),
        noise=0.012,  # room for an answer from `finite-barnett`
        mistakes=[
            (1, "That is the power that the paper expects. Have you set the temperature to zero?"),
            (_gap_ratio, "That is the ratio of the two gaps. What power of 10 gives it?"),
            (
                lambda: np.log(_gap_ratio()),
                "Divide by the logarithm of the ratio of the two ε, in the same base.",
            ),
            (
                lambda: np.log10(np.divide(*_cold_Q_X())),
                "That is the power for Q_X itself. Use the gap between the two values of Q_X.",
            ),
        ],
        hint="`shortfall` returns two numbers, and the first is the gap. Call it once for each ε. "
        "Then take the logarithm of both sides of gap₁/gap₂ = (ε₁/ε₂)ᵖ.",
        success="The power is far from 1, so a grain at absolute zero behaves differently.",
    ),
}

FORMER_LABELS = {
    "11.1": "needle-direction",
    "11.2": "tumbling-damping",
    "11.5": "averaged-kicks",
    "11.4": "error-exponent",
}

RETIRED = {
    "11.3": Value(
        lambda: _crossing(10, 0.2),
        rtol=0.1,
        mistakes=[
            (lambda: _crossing(5, 0.2), "That is for a/b = 5, where the slider starts."),
            (lambda: _crossing(10, 0), "That is for Ts = 0, and this grain is warmer."),
        ],
        hint="The true R is negative in any field. Sweep δm, and see where the paper's R is zero.",
        success="In weaker fields, the diagonal tensor gives these needles the wrong sign of R.",
    ),
}
