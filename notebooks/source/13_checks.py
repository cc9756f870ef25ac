"""Lesson 13: can anything break the ceiling?"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from dgkit import Problem, Torque, torques
from dgkit.teaching.exercises import Choice, Custom, Formula
from dgkit.torques import dot, sign

T, delta_m, a_x, a_y = sp.symbols("T delta_m a_x a_y")
s, B, theta, beta = sp.symbols("s B theta beta", positive=True)

_v = sp.Matrix([-a_y, a_x, 0])
_J_hat = sp.Matrix([sp.sin(beta), 0, sp.cos(beta)])


def _torque(rule: Callable[..., Any]) -> type[Torque]:
    @dataclass
    class Pinwheel(Torque):
        strength: float

        def mean(self, J: Any, axis: Any, problem: Any) -> Any:
            return self.strength * rule(J, axis)

    return Pinwheel


_RIGHT = _torque(lambda J, axis: sign(dot(J, axis)) * axis)
_WRONG = [
    (
        _torque(lambda J, axis: axis),
        "That is the plain jet. What should happen when the axis points away from J?",
    ),
    (
        _torque(lambda J, axis: -sign(dot(J, axis)) * axis),
        "That chooses the end that is farther from J, so it slows the spin.",
    ),
    (
        _torque(lambda J, axis: dot(J, axis) * axis),
        "That torque grows with the spin. A jet pushes equally hard at any speed.",
    ),
    (
        _torque(lambda J, axis: dot(J, axis) / dot(J, J) ** 0.5 * axis),
        "That torque weakens as the axis tilts. Only the sign of cos θ should matter.",
    ),
    (
        _torque(lambda J, axis: J / dot(J, J) ** 0.5),
        "That torque is along J. The jet is fixed in the body, so it acts along the axis.",
    ),
    (
        _torque(lambda J, axis: sign(J[2]) * axis),
        "That uses the sign of Jz. What matters is the angle between J and the axis.",
    ),
]


def _pushes(kind: Any) -> Any:
    """The torque on a dozen grains, one at a time, since a right answer need not take arrays."""
    rng, rows = np.random.default_rng(13), []
    for strength in (0.7, 3.0) * 6:
        J, axis = rng.normal(size=(2, 3))
        push = kind(strength).mean(J, axis / np.linalg.norm(axis), Problem(0.5, 0.2, 1))
        if push is ... or push is None:
            raise NotImplementedError
        rows.append(np.array(push, float))
    return np.array(rows)


def _judge_pinwheel(kind: Any) -> bool | str:
    if not (isinstance(kind, type) and issubclass(kind, Torque)):
        return "Give the class itself, a subclass of `dgkit.Torque`, and do not call it."
    if issubclass(kind, torques.Pinwheel):
        return "That is dgkit's own class. Write a `mean` of your own."
    pushes, wanted = _pushes(kind), _pushes(_RIGHT)
    if pushes.shape != wanted.shape:
        return "A torque is a vector, so `mean` must return three components."
    if np.allclose(pushes, wanted):
        return True
    for wrong, message in _WRONG:
        if np.allclose(pushes, _pushes(wrong)):
            return message
    if np.allclose(*(x / np.linalg.norm(x, axis=1)[:, None].clip(1e-9) for x in (pushes, wanted))):
        return "The direction is right, but the size should be `self.strength`."
    return "The torque should lie along the axis, towards the end that is nearer to J."


def _missing_kicks(ratio: sp.Symbol) -> Formula:
    friction = (ratio - 1) * delta_m * _v * _v.T
    return Formula(
        2 * T * friction,
        mistakes=[
            (T * friction, "Compare with the field's own kicks: a factor of 2 is missing."),
            (-2 * T * friction, "The sign is wrong. More friction must bring more kicks."),
            (
                (1 + T) * friction,
                "The factor 1 + T belongs to the kicks of the gas. These kicks come from inside "
                "the grain, so only the grain's temperature matters.",
            ),
            (
                2 * T * ratio * delta_m * _v * _v.T,
                f"The paper's field already gives the kicks for {ratio} = 1. Add only the extra "
                "ones.",
            ),
            (
                2 * T * (ratio - 1) * delta_m * sp.diag(1, 1, 0),
                "Those kicks act in every direction across the field. The extra drag acts only "
                "along v, and so must its kicks.",
            ),
            (
                2 * T * sp.diag(*friction.diagonal()),
                "A kick along v changes Jx and Jy together, so the tensor is not diagonal.",
            ),
        ],
        hint="Write the drag as −Fω, where F is a matrix. The matrix whose entries are vᵢvⱼ is "
        "`v * v.T`. For the paper's own field, what is F, and how is the diffusion related to it?",
        success="The drag and the kicks come from the same process, so one fixes the other.",
    )


EXERCISES = {
    "ceiling-breaker": Choice(
        "a",
        mistakes={
            "b": "The jet is fixed in the body. What does it do to J after the body turns over?",
            "c": "The ceiling is already the limit of infinite magnetic friction. Can more "
            "friction change it?",
        },
        hint="The ceiling depends on the shape and on two temperatures. Which idea keeps adding "
        "energy to the spin?",
        success="Now let us see why the other two ideas fail.",
    ),
    "missing-kicks": _missing_kicks(sp.Symbol("w")),
    "pinwheel-torque": Custom(
        _RIGHT,
        judge=_judge_pinwheel,
        mistakes=_WRONG,
        hint="The axis is within 90° of J when `dot(J, axis)` is positive. When that product is "
        "negative, the torque must point the opposite way to the axis.",
        success="You have added a new process to the model, and the solvers can now use it.",
    ),
    "averaged-pinwheel": Formula(
        s * abs(sp.cos(theta)) * _J_hat,
        ranges={"theta": (0.2, 3)},
        mistakes=[
            (
                s * sp.cos(theta) * _J_hat,
                "That is the plain jet. Above θ = 90°, the pinwheel torque acts along the other "
                "end of the axis.",
            ),
            (s * _J_hat, "The axis is tilted from J, so only a part of the torque lies along J."),
            (
                s * sp.sign(sp.cos(theta)) * _J_hat,
                "A factor is missing. The axis is tilted from J: how much of it lies along J?",
            ),
            (
                2 * sp.pi * s * abs(sp.cos(theta)) * _J_hat,
                "That is the integral around the cone. Divide it by 2π to get the mean.",
            ),
        ],
        hint="The sign of J·â is `sp.sign(sp.cos(theta))`, and it is the same all around the "
        "cone. `sp.integrate` can integrate a whole vector at once.",
        success="Only the part along J is left.",
    ),
    "fast-grain-tilt": Formula(
        B / (delta_m * s**2),
        mistakes=[
            (
                B / ((1 + delta_m) * s**2),
                "You have left out the torque. It lies along J, so it has the x component s Jx/J.",
            ),
            (
                B / ((2 + delta_m) * s**2),
                "The torque makes J longer, so its x component acts against the drag. Check its "
                "sign.",
            ),
            (B / (2 * delta_m * s**2), "That counts only Jx. Jy tilts J by just as much."),
            (B / delta_m, "That is the mean of Jx² + Jy². Divide it by J² to get sin²β."),
        ],
        hint="sin²β = (Jx² + Jy²)/J². The torque has the size s and lies along J, so its x "
        "component is s Jx/J. Add the three terms, with J = s, to find k.",
        success="The gas's drag has cancelled, and the tilt becomes smaller as the spin grows.",
    ),
}

FORMER_LABELS = {
    "13.1": "ceiling-breaker",
    "13.3": "pinwheel-torque",
    "13.4": "averaged-pinwheel",
    "13.5": "fast-grain-tilt",
}

RETIRED = {"13.2": _missing_kicks(sp.Symbol("k"))}
