"""Lesson 9: the perturbative method."""

from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from dgkit import Problem, model, paper, solve
from dgkit.teaching.exercises import Choice, Formula, Function, Value

_alpha, _gamma = sp.symbols("alpha gamma", positive=True)


def _mean_of_q(mean_J2: float, h: float, T: float, power: int = 2, alpha: float = 1.5) -> float:
    """With the weight x^power exp(−alpha x²), where x is J over its root mean square."""
    x = np.arange(0.005, 8, 0.01)
    q_X = model.q_X(model.xi_squared(mean_J2 * x**2, h, T))
    return np.average(q_X, weights=x**power * np.exp(-alpha * x**2))


@cache
def _entries(which: str) -> Any:
    """The published R, beside the method's own (`ours`) and its Q_J Q_X (`plain`)."""
    table = paper.tables_2_to_6().query(which)
    rows = table[["axis_ratio", "temperature_ratio", "delta_m"]].to_numpy()
    results = [solve(Problem(*row), "perturbative") for row in rows]
    return table.assign(ours=[r.R for r in results], plain=[r.Q_J * r.Q_X for r in results])


def _mean(expression: str, which: str = "table == 4") -> float:
    return _entries(which).eval(expression).mean()


EXERCISES = {
    "one-average-grain": Choice(
        "a",
        mistakes={
            "b": "The result would be exact if q_X were a straight line in J². But the curve "
            "levels off.",
            "c": "The fast grains are better aligned than the average grain, but q_X cannot exceed "
            "1. How much worse can the slow grains be?",
        },
        hint="Sketch q_X against J². Mark one grain at rest, and one with twice the mean J². "
        "Compare the average of their two q_X with q_X at the mean J².",
        success="The slow grains lose more alignment than the fast grains gain. This will matter "
        "later in the lesson.",
    ),
    "mean-in-cone": Formula(
        3 / (2 * _alpha),
        mistakes=[
            (
                1 / (2 * _alpha),
                "That is the result in one dimension. A cone becomes wider as J grows, so it holds "
                "more vectors of large J.",
            ),
            (
                1 / _alpha,
                "That is the result in two dimensions. How does the area of a slice of the cone "
                "grow with J?",
            ),
            (
                3 * _alpha / 2,
                "A larger α should give a smaller mean. Check your brackets: Python reads `a/b*c` "
                "as (a/b)c.",
            ),
            (2 / sp.sqrt(sp.pi * _alpha), "That is the mean of J. Give the mean of J²."),
            (
                3 * sp.sqrt(sp.pi) / (8 * _alpha ** sp.Rational(5, 2)),
                "Divide by the integral of the weight, which is not 1.",
            ),
        ],
        hint="The weight of each J is the density times the volume of a thin slice of the cone. "
        "The mean is the integral of J² times the weight, divided by the integral of the "
        "weight. `sp.integrate(..., (J, 0, sp.oo))` does each integral.",
        success="Each of the three components contributes 1/(2α).",
    ),
    "weaker-kicks": Formula(
        1 - 2 * _gamma / 3,
        ranges={"gamma": (0.01, 0.5)},
        mistakes=[
            (
                1 - _gamma,
                "You have weakened the kicks about all three axes. The kicks about the symmetry "
                "axis do not change.",
            ),
            (
                1 - _gamma / 3,
                "You have weakened the kicks about one axis only. Two axes are perpendicular to "
                "the symmetry axis.",
            ),
            (3 - 2 * _gamma, "The factor should be 1 when γ = 0."),
            (
                (1 + 2 * (1 - _gamma) ** 2) / 3,
                "The variance is proportional to B, not to the square of B.",
            ),
            (
                (1 + 2 * sp.sqrt(1 - _gamma)) / 3,
                "You have added standard deviations. The mean of J² is a sum of variances.",
            ),
            (
                3 / (3 - 2 * _gamma),
                "Your factor makes the grains faster. Weaker kicks should make them slower.",
            ),
        ],
        hint="A component that is damped at the rate k has the variance B/(2k). Add the variances "
        "of the three components, once with the weaker kicks and once without. Then divide.",
        success="With weaker kicks and the same damping, the grain spins more slowly.",
    ),
    "average-over-spins": Function(
        _mean_of_q,
        inputs=[(1.5, 1.6, 0.1), (0.8, 1.9, 0.3), (2.5, 1.2, 0.05)],
        rtol=0.005,
        mistakes=[
            (
                lambda J2, h, T: model.q_X(model.xi_squared(J2, h, T)),
                "That is still q_X of the mean. Find q_X for each J first, and then average.",
            ),
            (
                lambda J2, h, T: _mean_of_q(J2, h, T, power=0),
                "Your weight does not include the volume of a spherical shell, so it counts too "
                "many slow grains.",
            ),
            (
                lambda J2, h, T: _mean_of_q(J2, h, T, power=1),
                "The weight has too few powers of J. Are your steps equal in J, or in J²?",
            ),
            (
                lambda J2, h, T: _mean_of_q(J2, h, T, alpha=0.5),
                "Your distribution is too wide. `mean_J2` is the sum of the variances of three "
                "components.",
            ),
        ],
        hint="Exercise 2 relates the mean of J² to α, and gives the weight of each J. Make a grid "
        "of J from 0 to four times the square root of `mean_J2`. Find q_X at each point, and "
        "use `np.average(..., weights=...)`.",
        success="You have computed the mean of the function, in place of the function of the mean.",
    ),
    "cancelling-errors": Value(
        lambda: _mean("100 * (plain / R - 1)"),
        percent=True,
        rtol=0.025,
        mistakes=[
            (
                lambda: _mean("plain / R - 1"),
                "That is a fraction. Give a percentage.",
            ),
            (
                lambda: _mean("100 * (ours / R - 1)"),
                "That is the error of the method's own R, which includes the correlation. Use Q_J "
                "times Q_X.",
            ),
            (
                lambda: _mean("100 * (plain / R - 1)", "table > 0"),
                "That is the mean over all five tables. Use only the rows of Table 4.",
            ),
            (lambda: _mean("100 * (R / plain - 1)"), "Divide by the published value."),
            (lambda: _mean("100 * abs(plain / R - 1)"), "Keep the sign of each error."),
            (
                lambda: 100 * (_mean("plain") / _mean("R") - 1),
                "That is the error of the mean. Find the error of each entry first, and then "
                "average.",
            ),
        ],
        hint="For each row, multiply our Q_J by our Q_X. The percentage error is 100 × (product / "
        "published R − 1). Average it over the rows of Table 4.",
        success="The error has changed its sign, and has not become smaller.",
    ),
}

FORMER_LABELS = {
    "9.1": "one-average-grain",
    "9.2": "mean-in-cone",
    "9.5": "weaker-kicks",
    "9.3": "average-over-spins",
    "9.4": "cancelling-errors",
}
