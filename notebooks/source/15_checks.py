"""Lesson 15: starlight as the engine."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from dgkit import Problem, Torque, torques
from dgkit.teaching.exercises import Choice, Custom, Formula, Value
from dgkit.torques import dot

s, q, delta_m = sp.symbols("s q delta_m", positive=True)

_SLIPS = {
    "sine and cosine": "Your light makes the angle ψ with the x axis. It should make that angle "
    "with the field, which is along z.",
    "degrees": "`self.psi` is already in radians. Do not convert it.",
    "along the field": "Your light always travels along z. Build its direction from `self.psi`.",
    "no strength": "Your torque does not depend on `self.strength`.",
    "strength once": "The strength must multiply both parts of the torque.",
    "no square": "The part along the light needs c², and you have c. With c, a flip would change "
    "the torque.",
    "along the axis": "The first part of the torque lies along the light, and not along the axis.",
    "only along": "You have the part along the light. Add the part across it.",
    "whole axis": "The second part uses only the part of the axis that is across the light. "
    "Subtract c k̂ from the axis.",
    "no c": "The second part needs the factor c. Without it, a flip would reverse that part.",
    "times q": "A larger q means a smaller torque across the light, so divide by q.",
    "sign": "The part across the light has the wrong sign.",
    "uses J": "c is the cosine of the angle between the light and the axis. You have used J.",
}


def _torque(slip: str = "") -> type[Torque]:
    @dataclass
    class Starlight(Torque):
        strength: float
        q: float
        psi: float

        def mean(self, J: Any, axis: Any, problem: Any) -> Any:
            angles = {"sine and cosine": np.pi / 2 - self.psi, "degrees": np.radians(self.psi)}
            psi = (angles | {"along the field": 0}).get(slip, self.psi)
            light = [np.sin(psi), 0, np.cos(psi)]
            c = dot(light, J if slip == "uses J" else axis)
            along = (5 * (c if slip == "no square" else c**2) - 2) / 3
            across = (2 if slip == "no c" else 2 * c) / self.q
            factors = {"only along": 0, "times q": self.q**2, "sign": -1}
            across = across * (factors | {"strength once": 1 / self.strength}).get(slip, 1)
            first = axis if slip == "along the axis" else light
            removed = 0 if slip == "whole axis" else c
            size = 1 if slip == "no strength" else self.strength
            return [
                size * (along * first[i] + across * (axis[i] - removed * light[i]))
                for i in range(3)
            ]

    return Starlight


def _pushes(kind: Any) -> Any:
    """The torque on a dozen grains, one at a time, since a right answer need not take arrays."""
    rng, rows = np.random.default_rng(15), []
    for parameters in [(0.7, 3.0, 0.4), (5.0, 0.8, 1.2)] * 6:
        J, axis = rng.normal(size=(2, 3))
        push = kind(*parameters).mean(J, axis / np.linalg.norm(axis), Problem(0.5, 0.2, 1))
        if push is ... or push is None:
            raise NotImplementedError
        rows.append(np.array(push, float))
    return np.array(rows)


def _judge_torque(kind: Any) -> bool | str:
    if not (isinstance(kind, type) and issubclass(kind, Torque)):
        return "Give the class itself, a subclass of `dgkit.Torque`, and do not call it."
    if issubclass(kind, torques.Radiative):
        return "That is dgkit's own class. Write a `mean` of your own."
    pushes, wanted = _pushes(kind), _pushes(_torque())
    if pushes.shape != wanted.shape:
        return "A torque is a vector, so `mean` must return three components."
    if np.allclose(pushes, wanted):
        return True
    for slip, message in _SLIPS.items():
        if np.allclose(pushes, _pushes(_torque(slip))):
            return message
    light = np.array([[np.sin(psi), 0, np.cos(psi)] for psi in (0.4, 1.2) * 6])
    if np.allclose(((pushes - wanted) * light).sum(axis=1), 0):
        return "The part along the light is right. Check the part across the light."
    if np.allclose(np.cross(pushes - wanted, light), 0):
        return "The part across the light is right. Check the part along the light."
    return "Neither part of the torque is right yet. Check the direction of the light, and c."


def _cos2(damping: Any) -> Any:
    return 2 / (5 - 6 / (q * damping))


EXERCISES = {
    "flipped-propeller": Choice(
        "b",
        mistakes={
            "a": "That would turn a right-handed screw into a left-handed one. Can you do that by "
            "turning a screw over?",
            "c": "The blades are still tilted to the wind, so the wind still pushes them sideways.",
        },
        hint="Think of a nut on a bolt. Does it matter which face of the nut goes on first?",
        success="A screw looks the same from both ends, so flips cannot cancel the torque.",
    ),
    "starlight-torque": Custom(
        _torque(),
        judge=_judge_torque,
        mistakes=[(_torque(slip), message) for slip, message in _SLIPS.items()],
        hint="Begin with `light = [np.sin(self.psi), 0, np.cos(self.psi)]` and "
        "`c = dot(light, axis)`. Work out the number in front of each of the two vectors. "
        "Component i of the second vector is `axis[i] - c * light[i]`.",
        success="Reversing the axis leaves your torque unchanged, so it survives flips.",
    ),
    "fixed-points": Formula(
        (s, _cos2(1 + delta_m)),
        ranges={"q": (1.5, 3), "delta_m": (1.5, 4)},
        mistakes=[
            (
                (s / (1 + delta_m), _cos2(1 + delta_m)),
                "The second point is right. For the first, remember that the field does not damp "
                "Jz.",
            ),
            (
                (s, _cos2(delta_m)),
                "The first point is right. For the second, the gas damps J⊥ as well as the field.",
            ),
            (
                (s, sp.Rational(2, 5)),
                "The first point is right. Your second makes the torque along z zero, but that "
                "torque must balance the drag on Jz.",
            ),
            (
                (s, sp.sqrt(_cos2(1 + delta_m))),
                "The first point is right. For the second you have cos β. Give its square.",
            ),
            (
                (s, 2 / (5 - 2 / (q * (1 + delta_m)))),
                "The first point is right. In the second, the 3 below 5cos²β − 2 has been lost.",
            ),
        ],
        hint="For the first point, put cos²β = 1 in the equation for Jz. For the second, write "
        "J⊥ = J sin β, and divide the equation for J⊥ by sin β. That gives J. Then Jz = J cos β "
        "makes the equation for Jz linear in cos²β.",
        success="The first point is fast and perfectly aligned. But can a grain stay there?",
    ),
    "stability-threshold": Formula(
        2 / q - 1,
        mistakes=[
            (2 / q, "The field does not act alone. The gas also damps J⊥."),
            (
                1 - 2 / q,
                "Check the sign. A small q tips the grain strongly, and needs more damping.",
            ),
            (
                2 / q + 1,
                "The gas helps the field, so less magnetic damping is needed, and not more.",
            ),
            (1 / q - 1, "A factor of 2 is missing from the torque across the light."),
        ],
        hint="With sin β = J⊥/s, the strength cancels, and every term is proportional to J⊥. Find "
        "the δm at which the terms add up to zero.",
        success="Unless q is above 2, the fast point is stable only with magnetic damping.",
    ),
    "trapped-alignment": Value(
        0.1,
        mistakes=[
            (0.4, "That is the mean of c². Put it into the formula for R."),
            (0.2, "Remember to divide by 2."),
            (0, "Random axes have ⟨c²⟩ = 1/3. Is the average torque along the light zero then?"),
            (1, "That is the fast attractor. With c² = 1 the torque is not zero, but s."),
            (1.5 * 0.4**2 - 0.5, "2/5 is already the mean of c². Do not square it again."),
        ],
        hint="Set the average of 5c² − 2 equal to zero, and solve for the average of c².",
        success="Grains at the slow attractor are aligned, but only weakly.",
    ),
    "best-strength": Choice(
        "b",
        mistakes={
            "a": "The fast attractor is at J = s, and collisions alone give J of about 1. Is such "
            "a grain safe from the kicks?",
            "c": "A grain at J = 100 would be very well aligned. But the grains start slow. How "
            "far must the kicks carry them, when the whole flow is ten times larger?",
        },
        hint="The distances between the fixed points are proportional to s. The size of the "
        "kicks does not depend on s.",
        success="The light must be strong enough to align a grain, but too weak to trap it.",
    ),
}
