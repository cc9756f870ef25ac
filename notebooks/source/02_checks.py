"""Lesson 2: measuring alignment."""

from typing import Any

import astropy.units as u
import numpy as np
import sympy as sp

from dgkit.model import G
from dgkit.teaching.exercises import Choice, Custom, Formula, Function

_ALPHA = np.linspace(0, np.pi, 2001)
_R, _ZETA = sp.symbols("R zeta")
_ALONG, _ACROSS = (1 + 2 * _R) / 3, (1 - _R) / 3


def _mean(values: Any, alpha: Any, density: Any) -> Any:
    return np.average(values, weights=density * np.sin(alpha))


def _judge_cloud(answer: Any) -> bool | str:
    try:
        angles = np.array([_degrees(part) for part in answer])
    except (TypeError, ValueError):
        angles = np.array([])
    if angles.ndim != 2 or len(angles) != 2 or not angles.size or not np.isfinite(angles).all():
        return "Give two lists of the same length, with one angle in degrees for each grain."
    internal, external = G(np.cos(np.radians(angles)) ** 2)
    Q_X, Q_J, R = internal.mean(), external.mean(), (internal * external).mean()
    measures = f"Your cloud has Q_X = {Q_X:z.2f}, Q_J = {Q_J:z.2f} and R = {R:z.2f}."
    if max(abs(Q_X), abs(Q_J)) > 0.02:
        if 1 < angles.max() <= np.pi:
            return f"{measures} Are those angles in radians? Give them in degrees."
        return f"{measures} First make the values of G in each list add up to zero."
    if max(internal.std(), external.std()) < 0.05:
        return f"{measures} If all grains have the same G, then R is Q_J Q_X. Make them different."
    if R <= 0.3:
        return (
            f"{measures} Q_X and Q_J are right. Now pair the angles so that the two values of G "
            "of each grain are large and have the same sign."
        )
    return True


def _degrees(angles: Any) -> Any:
    return [u.Quantity(angle, u.deg).value for angle in angles]


def _larger_group(perpendicular: str, parallel: str) -> Choice:
    """The opening prediction, whose two groups had each other's letters in an earlier release."""
    return Choice(
        perpendicular,
        mistakes={
            parallel: "Think of each direction as a point on a globe. The parallel group forms a "
            "small cap at each pole. How much of the globe do two such caps cover?",
            "c": "Equal ranges of angle do not always contain equal numbers of directions. On a "
            "globe, is the circle of latitude 80° as long as the equator?",
        },
        hint="Think of each direction as a point on a globe. Compare the area within 30° of the "
        "two poles with the area within 30° of the equator.",
        success="The perpendicular group is nearly four times as large.",
    )


EXERCISES = {
    "random-directions": _larger_group(perpendicular="a", parallel="b"),
    "reduction-factor": Function(
        lambda alpha, density: _mean(G(np.cos(alpha) ** 2), alpha, density),
        inputs=[
            (_ALPHA, np.ones_like(_ALPHA)),
            (_ALPHA, np.exp(3 * np.cos(_ALPHA) ** 2)),
            (_ALPHA, 5 * np.sin(_ALPHA) ** 4),
            (_ALPHA, np.exp(2 * np.cos(_ALPHA))),
        ],
        atol=2e-3,
        mistakes=[
            (
                lambda alpha, density: np.average(G(np.cos(alpha) ** 2), weights=density),
                "The weight sin α is missing. A step in α covers less solid angle near a pole "
                "than near the equator.",
            ),
            (
                lambda alpha, density: _mean(np.cos(alpha) ** 2, alpha, density),
                "You have found ⟨cos²α⟩. Apply the formula for G, so that random axes give 0.",
            ),
            (
                lambda alpha, density: _mean(G(np.cos(alpha)), alpha, density),
                "The argument of G is the square of the cosine.",
            ),
            (
                lambda alpha, density: np.trapezoid(
                    G(np.cos(alpha) ** 2) * density * np.sin(alpha), alpha
                ),
                "The density is not normalised. Divide by the total probability.",
            ),
            (
                lambda alpha, density: (
                    np.sum(G(np.cos(alpha) ** 2) * density * np.sin(alpha)) / np.sum(density)
                ),
                "The sum in the denominator needs the same weights as the sum in the numerator.",
            ),
        ],
        hint="The number of grains between α and α + dα is the density times the solid angle of "
        "that ring. Use these numbers as the `weights` of `np.average`.",
        success="A constant density gives R = 0, as it should.",
    ),
    "other-polarization": Formula(
        _ALONG * sp.cos(_ZETA) ** 2 + _ACROSS * sp.sin(_ZETA) ** 2,
        mistakes=[
            (
                _ALONG * sp.sin(_ZETA) ** 2 + _ACROSS * sp.cos(_ZETA) ** 2,
                "You have exchanged sine and cosine. At ζ = 0, the light's electric field is "
                "exactly along the magnetic field.",
            ),
            (
                _ALONG * sp.cos(_ZETA) ** 2,
                "The light's electric field also has a component across the magnetic field.",
            ),
            (
                _ALONG * sp.cos(_ZETA) + _ACROSS * sp.sin(_ZETA),
                "When you square the scalar product, cos ζ and sin ζ are squared too.",
            ),
            (_ALONG, "Your result holds only at ζ = 0, with the field in the plane of the sky."),
        ],
        hint="The light's electric field has the component cos ζ along the magnetic field (z), and "
        "sin ζ across it (x). Write its scalar product with the axis, and square it. Then replace "
        "each term by its mean from step 2.",
    ),
    "correlated-cloud": Custom(
        ([0, 90, 90], [0, 90, 90]),
        judge=_judge_cloud,
        mistakes=[
            (cloud, str(_judge_cloud(cloud)))
            for cloud in [
                ([0, 90], [0, 90]),
                ([54.7], [54.7]),
                ([0, 90, 90], [90, 0, 90]),
                ([0, np.pi / 2, np.pi / 2], [0, np.pi / 2, np.pi / 2]),
            ]
        ],
        hint="G is 1 at 0° and −1/2 at 90°. How many grains at 90° cancel one grain at 0°? For R, "
        "remember that the product of two negative numbers is positive.",
        success="Q_J and Q_X are both zero, and yet this cloud polarizes light.",
    ),
}

FORMER_LABELS = {
    "2.2": "reduction-factor",
    "2.3": "other-polarization",
    "2.4": "correlated-cloud",
    "2.5": "random-directions",
}

RETIRED = {"2.1": _larger_group(perpendicular="b", parallel="a")}
