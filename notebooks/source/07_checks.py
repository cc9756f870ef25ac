"""Lesson 7: superparamagnetic grains."""

import math
from collections.abc import Callable
from typing import Any

import astropy.units as u
import numpy as np
import sympy as sp
from scipy.integrate import cumulative_trapezoid, quad
from scipy.optimize import brentq

from dgkit import Alignment, Problem, model, solve
from dgkit.teaching.exercises import Choice, Custom, Formula, Function, Value

_T = sp.Symbol("T", positive=True)
_GAS = 100 * u.K


def _Z(J2: float, h: float, T: float) -> float:
    return model.Z(model.sigma(model.xi_squared(J2, h, T)), h)


def _Phi(J_perp: float, J_z: float, h: float, T: float) -> float:
    return quad(lambda x: _Z(x**2 + J_z**2, h, T) * x / T, 0, J_perp)[0]


def _printed_Phi(J_perp: float, J_z: float, h: float, T: float) -> float:
    return quad(lambda x: _Z(x**2 + J_z**2, h, T) / T, 0, J_perp)[0]


def _half_aligned(measure: Callable[[Alignment], float]) -> float:
    """The Ts/Tg at which a measure of the limit is ½."""
    return brentq(
        lambda T: measure(solve(Problem(0.5, T, math.inf), "superparamagnetic")) - 0.5, 1e-4, 1
    )


_SLIPS = {
    "product": "Your result is the product B f. It is proportional to f only when B is constant, "
    "and here B varies.",
    "on top": "Your density is highest where the kicks are strongest. Should you multiply by B, or "
    "divide by it?",
    "half": "Your distribution is too wide. Have you included the factor ½ in the equation?",
    "sign": "Your density grows without limit. Check the sign: A is a drag, so it is already "
    "negative.",
    "exponent": "That is the logarithm of f. Return f itself.",
    "no step": "Your distribution is far too narrow. Does your integral include the spacing of the "
    "grid?",
    "rectangles": "The formula is right, but a simple running sum is not accurate enough on this "
    "grid. Use the trapezoid rule.",
}


def _settled(slip: str = "") -> Callable[..., Any]:
    """The steady f_z, or one with a slip in it."""

    def settled(J_z: Any, A: Any, B: Any) -> Any:
        slope = {"half": 1, "sign": -2}.get(slip, 2) * A / B
        exponent = cumulative_trapezoid(slope, None if slip == "no step" else J_z, initial=0)
        if slip == "rectangles":
            exponent = np.cumsum(slope) * (J_z[1] - J_z[0])
        f = np.exp(exponent) * B ** {"product": 0, "on top": 1}.get(slip, -1)
        return np.log(f) if slip == "exponent" else f

    return settled


def _judge_settled(function: Any) -> bool | str:
    if not callable(function):
        return "Give the function itself, with no brackets after its name."
    J_z = np.arange(0.075, 4, 0.15)
    trials = [(-J_z, 1 + J_z**2 / 4), (-0.8 * J_z - 0.1 * J_z**2, 1.5 - 0.6 / (1 + J_z**2))]
    seen = [np.squeeze(np.asarray(function(J_z.copy(), *np.array(t)), float)) for t in trials]
    if any(f.shape != J_z.shape for f in seen):
        return "Return an array with one value of f for each J_z."

    def matches(slip: str) -> bool:
        wanted = [_settled(slip)(J_z, *trial) for trial in trials]
        with np.errstate(all="ignore"):
            return all(
                np.allclose(f / f.sum(), g / g.sum(), rtol=0, atol=0.01 * abs(g / g.sum()).max())
                for f, g in zip(seen, wanted, strict=True)
            )

    if matches(""):
        return seen[0].sum() > 0 or "That has the right shape, but a density cannot be negative."
    unknown = (
        "Your f does not make the current zero. Test your function with A = −J_z and B = 1, "
        "which should give a Gaussian."
    )
    return next((message for slip, message in _SLIPS.items() if matches(slip)), unknown)


EXERCISES = {
    "what-helps-most": Choice(
        "c",
        mistakes={
            "a": "A stronger field would help if the field only damped the rotation. What else "
            "does the field do to a warm grain?",
            "b": "A thinner grain wobbles a little less, but its J is aligned almost no better.",
        },
        hint="A process that turns rotation into heat can also turn heat into random rotation. "
        "Which of the three changes makes that random rotation weaker?",
        success="Halving the temperature does more than either of the other changes. This lesson "
        "explains why.",
    ),
    "limiting-variance-ratio": Formula(
        2 * _T / (1 + _T),
        mistakes=[
            (
                sp.Integer(0),
                "The kicks across the field also grow with δm, so the variance there does not go "
                "to zero.",
            ),
            (
                _T,
                "That is the variance across the field. Divide it by the variance along the "
                "field, which is not 1.",
            ),
            (
                sp.sqrt(2 * _T / (1 + _T)),
                "That is the ratio of the standard deviations. Give the ratio of the variances.",
            ),
            (_T / (1 + _T), "The factor 2 in B/(2k) is missing from one of the two variances."),
            (
                (1 + _T) / (2 * _T),
                "That is the reciprocal of the ratio. A cold grain should give a small ratio.",
            ),
        ],
        hint="Write B/(2k) for each row of the table, and divide one by the other. Then keep only "
        "the largest terms in δm, or use `sp.limit(..., delta_m, sp.oo)`.",
        success="δm has cancelled, and the ratio depends only on the temperatures.",
    ),
    "fast-distribution": Function(
        _Phi,
        inputs=[(0.5, 0.8, 1.6, 0.1), (1.5, 0.3, 1.9, 0.4), (0.7, 1.2, 1.0, 0.25)],
        rtol=2e-3,
        mistakes=[
            (
                _printed_Phi,
                "A factor is missing from dΦ/dJ⊥. For a sphere, exp(−Φ) should be a Gaussian.",
            ),
            (
                lambda J_perp, J_z, h, T: _Phi(J_perp, 0, h, T),
                "σ depends on the full length of J, so J² must include J_z².",
            ),
            (
                lambda J_perp, J_z, h, T: _Z(J_perp**2 + J_z**2, h, T) * J_perp**2 / (2 * T),
                "σ changes as J⊥ grows from zero, so it must stay inside the integral.",
            ),
            (
                lambda J_perp, J_z, h, T: J_perp**2 / (2 * T),
                "That is the result for a sphere. Include the term with h − 1.",
            ),
            (
                lambda J_perp, J_z, h, T: math.exp(-_Phi(J_perp, J_z, h, T)),
                "That is the distribution itself. Return its exponent, Φ.",
            ),
            (
                lambda J_perp, J_z, h, T: T * _Phi(J_perp, J_z, h, T),
                "The temperature is missing. A warmer grain should have a wider distribution.",
            ),
            (
                lambda J_perp, J_z, h, T: (_Phi(J_perp, J_z, h, T), 0),
                "`quad` returns the integral and its error. Return only the first.",
            ),
        ],
        atol=1e-9,
        hint="The derivative of exp(−Φ) is −exp(−Φ) dΦ/dJ⊥, so the density cancels from the "
        "equation. Solve for dΦ/dJ⊥, and write it as a Python function of one variable. "
        "Integrate that function from 0 to `J_perp`.",
        success="You have found the distribution of the fast components, for any shape.",
    ),
    "slow-distribution": Custom(
        _settled(),
        judge=_judge_settled,
        mistakes=[(_settled(slip), message) for slip, message in _SLIPS.items()],
        hint="Call the product of B and f a new unknown, g. The equation then says that dg/dJ_z is "
        "a known function times g. So the logarithm of g is the integral of that function.",
        success="Grains spend more time where the kicks are weak.",
    ),
}

FORMER_LABELS = {
    "7.1": "what-helps-most",
    "7.2": "limiting-variance-ratio",
    "7.3": "fast-distribution",
    "7.5": "slow-distribution",
}

RETIRED = {
    "7.4": Value(
        lambda: _GAS * _half_aligned(lambda limit: limit.R),
        rtol=0.03,
        mistakes=[
            (
                lambda: u.K * _half_aligned(lambda limit: limit.R),
                "That number is Ts/Tg. How warm is the gas?",
            ),
            (
                lambda: _GAS * _half_aligned(lambda limit: limit.Q_J),
                "At that temperature Q_J is 0.5. R is smaller, because the axis wobbles about J.",
            ),
            (
                lambda: _GAS * _half_aligned(lambda limit: limit.Q_J * limit.Q_X),
                "That uses Q_J Q_X for R, which leaves out the correlation between the angles.",
            ),
        ],
        hint="Write a function of T that gives R − 0.5 with `delta_m=np.inf` and the "
        "`superparamagnetic` solver. `brentq(function, low, high)` finds where it is zero.",
        success="Compare that with the cosmic microwave background, at 2.7 K.",
    ),
}
