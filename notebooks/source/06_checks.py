"""Exercises of lesson 6: paramagnetic grains."""

from collections.abc import Callable
from functools import partial
from typing import Any

import astropy.units as u
import numpy as np
import sympy as sp

from dgkit import Alignment, Problem, model, solve
from dgkit.teaching.exercises import Choice, Custom, Formula, Function, Value

_SPINS = np.random.default_rng(6).standard_normal((400, 3))
_h, _T, _delta_m = sp.symbols("h T delta_m", positive=True)
_s = (1 + _T + 2 * _T * _delta_m) / ((1 + _T) * (1 + _delta_m))
_WEAK = (_h - 1) * _delta_m * (1 - _T) / (50 * _T)

_NOT_SPINS = "Return an array with a row for each grain and three columns, like J, with no NaN."
_NEW_DIRECTIONS = "Your grains have a different Q_J. Keep the same set of directions as in J."
_NEW_LENGTHS = (
    "Your grains have a different Q_X. Keep the same set of lengths as in J, because "
    "Q_X depends on all of them."
)
_STILL_LINKED = (
    "Q_J and Q_X have stayed the same, but so has the link between length and direction: "
    "the long vectors still tend to lie along the field. Shuffling whole rows, or each "
    "column separately, does not change the distribution of J."
)


def _lengths(J: Any) -> Any:
    return np.linalg.norm(J, axis=1, keepdims=True)


def _scores(J: Any) -> Any:
    """Q_J, Q_X, and the excess of R over their product."""
    J2 = (J**2).sum(axis=1)
    G, q_X = model.G(J[:, 2] ** 2 / J2), model.q_X(model.xi_squared(J2, 1.9, 0.1))
    return G.mean(), q_X.mean(), np.mean(G * q_X) - G.mean() * q_X.mean()


def _judge_control(control: Any) -> bool | str:
    if not callable(control):
        return "Give the function itself, with no brackets after its name."
    rng = np.random.default_rng(7)
    spins = rng.standard_normal((50_000, 3)) * [0.35, 0.35, 1]
    crowd = np.asarray(control(spins.copy(), rng), dtype=float)
    if crowd.shape != spins.shape or not np.isfinite(crowd).all():
        return _NOT_SPINS
    if not _lengths(crowd).all():
        return _NEW_LENGTHS
    (Q_J, Q_X, _), (new_Q_J, new_Q_X, excess) = _scores(spins), _scores(crowd)
    noise = 0.012  # six standard errors, so that drawing with replacement passes too
    if abs(new_Q_J - Q_J) > noise:
        return _NEW_DIRECTIONS
    if abs(new_Q_X - Q_X) > noise:
        return _NEW_LENGTHS
    if excess < -noise:
        return (
            "Now the long vectors tend to lie across the field, which is also a correlation. "
            "Pair the lengths with the directions at random."
        )
    return bool(excess < noise) or _STILL_LINKED


def _warmest(measure: Callable[[Alignment], float]) -> float:
    """The temperature ratio at which `measure` falls to 0.1."""
    from scipy.optimize import brentq

    return brentq(lambda T: measure(solve(Problem(0.5, T, 10))) - 0.1, 0.05, 0.9, xtol=1e-5)


def _with_gas(unit: Any, order: int) -> tuple[Any, ...]:
    """Both things that exercise 6.2 asks for: the ratio, and the temperature of the gas."""
    ratio = _warmest(lambda result: result.R)
    return (ratio, 15 * unit / ratio)[::order]


def _from_spins(combine: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    """A function of (J, h, T), given one of q_X as a function of J², J² and cos²β."""

    def measure(J: Any, h: float, T: float) -> Any:
        J2 = (J**2).sum(axis=1)
        return combine(lambda x: model.q_X(model.xi_squared(x, h, T)), J2, J[:, 2] ** 2 / J2)

    return measure


EXERCISES = {
    "stronger-field": Choice(
        "a",
        mistakes={
            "b": "The field does not act on θ directly. But internal alignment depends on the "
            "length of J. Does the field change that length?",
            "c": "The field aligns J by damping two of its components. Can damping make the grain "
            "spin faster?",
        },
        hint="Does magnetic damping make J longer or shorter? Does a slowly spinning grain wobble "
        "more than a fast one, or less?",
        success="The field slows the spin, and a slow grain wobbles more.",
    ),
    "control-experiment": Custom(
        lambda J, rng: J / _lengths(J) * rng.permutation(_lengths(J)),
        judge=_judge_control,
        mistakes=[
            (lambda J, rng: rng.permutation(J), _STILL_LINKED),
            (lambda J, rng: J / _lengths(J) * _lengths(J).mean(), _NEW_LENGTHS),
            (lambda J, rng: rng.permuted(J, axis=1), _NEW_DIRECTIONS),
            (lambda J, rng: rng.permutation(_lengths(J)), _NOT_SPINS),
        ],
        hint="Write each vector as a length times a unit vector. Q_X depends only on the lengths, "
        "and Q_J only on the unit vectors. `rng.permutation(...)` returns the rows of an "
        "array in a random order.",
        success="You have kept every length and every direction, and paired them at random.",
    ),
    "correlation-factor": Value(
        5 / 3,
        rtol=0.01,
        mistakes=[
            (
                1,
                "You have taken the mean of J⁴ to be the square of the mean of J². The two are "
                "equal only if all grains have the same J.",
            ),
            (3, "That is the result for a vector with one component. J has three components."),
            (2, "That is the result in two dimensions. J has three components."),
            (2 / 3, "That is the ratio minus 1. Give the ratio itself."),
            (
                3 * np.pi / 8,
                "That is the result if both curves are proportional to J. They are proportional to "
                "J².",
            ),
            (
                1.7,
                "1.7 is the rounded average that the paper gives. The exact limit is a simple "
                "fraction close to 1.7.",
            ),
        ],
        hint="R is proportional to the mean of J⁴. Q_J and Q_X are each proportional to the mean "
        "of J². Multiply out (Jx² + Jy² + Jz²)². A Gaussian number with mean 0 and variance 1 "
        "has a mean fourth power of 3.",
        success="In weak alignment, the factor depends only on the shape of a Gaussian "
        "distribution.",
    ),
    "weak-field-formula": Formula(
        _WEAK,
        mistakes=[
            (
                _WEAK / 3,
                "You have used the variance of one component as the mean of J². Add the variances "
                "of all three.",
            ),
            (
                _WEAK * 5 / 3,
                "That is R, which includes the factor for the correlation. Give only the product "
                "Q_J Q_X.",
            ),
            (
                _WEAK * 2 / (1 + _T),
                "You have given each component a variance of 1. The variance is (1 + T)/2.",
            ),
            (_WEAK * 2, "The variance of a component is half of 1 + T."),
            (
                _WEAK / (1 + _delta_m),
                "The mean J² is right. Now expand 1 − s, and keep only the term linear in δm.",
            ),
            (
                _WEAK / (1 + _delta_m) * (1 + 2 * _s) / 3,
                "That is the whole product. Now expand it, and keep only the term linear in δm.",
            ),
        ],
        hint="Q_X is the mean of q_X, so you need the mean of J². That mean is the sum of the "
        "variances of the three components. Multiply Q_X by Q_J. Then expand by hand, or with "
        "`.series(delta_m, 0, 2).removeO()`.",
        success="The formula has one factor for the shape, one for the field and one for the "
        "temperature.",
    ),
}

FORMER_LABELS = {
    "6.5": "stronger-field",
    "6.7": "control-experiment",
    "6.4": "correlation-factor",
    "6.6": "weak-field-formula",
}

RETIRED = {
    "6.1": Choice(
        "c",
        mistakes={
            "a": "The field aligns J by damping two of its components. Can damping make the grain "
            "spin faster?",
            "b": "The field does not act on θ directly. But internal alignment depends on the "
            "length of J. Does the field change that length?",
        },
        hint="Does magnetic damping make J longer or shorter? Does a slowly spinning grain wobble "
        "more than a fast one, or less?",
        success="The field slows the spin, and a slow grain wobbles more.",
    ),
    "6.2": Value(
        lambda: _warmest(lambda result: result.R),
        also=[partial(_with_gas, unit, order) for unit in (u.K, 1) for order in (1, -1)],
        rtol=0.015,
        mistakes=[
            (
                lambda: _warmest(lambda result: result.Q_J * result.Q_X),
                "That is where Q_J Q_X is 0.1. The product is not R: use the result's own `R`.",
            ),
            (
                lambda: _warmest(lambda result: result.Q_J),
                "That is where Q_J is 0.1. R also allows for the wobble of the axis.",
            ),
            (
                lambda: 15 / _warmest(lambda result: result.R),
                "That is the temperature of the gas. Give the ratio Ts/Tg.",
            ),
        ],
        hint="`dgkit.solve(dgkit.Problem(0.5, T, 10)).R` gives R. The table near the top of the "
        "lesson shows between which two temperatures to look.",
        success="The gas must be several times warmer than the dust.",
    ),
    "6.3": Function(
        _from_spins(lambda q_X, J2, cos2: np.mean(q_X(J2) * model.G(cos2))),
        inputs=[(_SPINS * [0.6, 0.6, 0.8], 1.4, 0.2), (_SPINS * [0.4, 0.4, 0.9], 1.9, 0.5)],
        mistakes=[
            (
                _from_spins(lambda q_X, J2, cos2: np.mean(q_X(J2)) * np.mean(model.G(cos2))),
                "That is Q_J Q_X, which is R only if θ and β are uncorrelated. Look at where the "
                "averaging brackets stand in the definition.",
            ),
            (
                _from_spins(lambda q_X, J2, cos2: q_X(np.mean(J2)) * np.mean(model.G(cos2))),
                "You have given every grain the mean J², which removes the correlation. Each grain "
                "has its own q_X.",
            ),
            (
                _from_spins(lambda q_X, J2, cos2: np.mean(model.G(cos2))),
                "That is Q_J. It would be R only if every axis lay exactly along its J.",
            ),
            (
                _from_spins(lambda q_X, J2, cos2: np.mean(q_X(J2**0.5) * model.G(cos2))),
                "`xi_squared` takes J², and you have given it the length of J.",
            ),
            (
                _from_spins(lambda q_X, J2, cos2: np.mean(model.G(q_X(J2)) * model.G(cos2))),
                "q_X is already a mean of G. Do not apply G to it again.",
            ),
        ],
        hint="Make two arrays with one number for each grain. For the second, cos²β = Jz²/J².",
        success="Multiply first, and average afterwards.",
    ),
}
