"""Lesson 3: the Barnett effect."""

from typing import Any

import numpy as np
import sympy as sp
from scipy.optimize import brentq

from dgkit import model
from dgkit.teaching.exercises import Choice, Formula, Function, Value

_J, _I, _H, _THETA = sp.symbols("J I_par h theta", positive=True)
_FLAT_SPIN, _COS2, _SIN2 = _J**2 / (2 * _I), sp.cos(_THETA) ** 2, sp.sin(_THETA) ** 2
_X, _K, _B = sp.symbols("x k B", positive=True)

_ANGLES = np.linspace(0, np.pi, 2001)
_SCORES = model.G(np.cos(_ANGLES) ** 2)

_EXCESS = model.inertia_ratio(np.array([0.5, 0.95])) - 1
_SPINS = np.sqrt(2 * 0.2 * brentq(lambda xi2: model.q_X(xi2) - 0.5, 0, 10) / _EXCESS)


def _weight(xi2: float, sines: int) -> Any:
    return np.sin(_ANGLES) ** sines * np.exp(-xi2 * np.sin(_ANGLES) ** 2)


EXERCISES = {
    "spinning-cigar": Choice(
        "c",
        mistakes={
            "a": "Friction inside a body can remove energy. Can it remove angular momentum?",
            "b": "With J fixed, the energy of rotation about one axis is J²/2I. Does the long axis "
            "give the least energy?",
        },
        hint="The angular momentum stays constant, while the energy falls as far as it can. Which "
        "axis of rotation gives the least energy?",
        success="At fixed J, the greatest moment of inertia gives the least energy.",
    ),
    "rotation-energy": Formula(
        _FLAT_SPIN * (_COS2 + _H * _SIN2),
        mistakes=[
            (
                _FLAT_SPIN * (_COS2 + _SIN2 / _H),
                "You have used 1/h in place of h. Remember that I⊥ = I∥/h.",
            ),
            (
                _FLAT_SPIN * (_SIN2 + _H * _COS2),
                "At θ = 0 all of J is along the symmetry axis. Check your sine and cosine.",
            ),
            (
                2 * _FLAT_SPIN * (_COS2 + _H * _SIN2),
                "Your result is twice the energy. Kinetic energy has a factor ½.",
            ),
            (_FLAT_SPIN * _COS2, "The part of J in the plane of the equator carries energy too."),
        ],
        hint="Find the component of J along the symmetry axis, and the component across that axis. "
        "Each has the energy (component)²/2I, with its own moment of inertia I. Add the two.",
        success="At θ = 90°, the energy is h times the energy at θ = 0.",
    ),
    "internal-alignment": Function(
        lambda xi2: model.q_X(xi2),
        ready_made=[model.q_X, model.kappa, model.sigma],
        inputs=[0.0, 1.0, 5.0, 20.0, -3.0, -20.0],
        atol=2e-3,
        mistakes=[
            (
                lambda xi2: np.average(_SCORES, weights=_weight(xi2, 0)),
                "The factor sin θ is missing. At ξ² = 0 the axis is random, so q_X must be 0.",
            ),
            (
                lambda xi2: np.average(_SCORES, weights=_weight(xi2, 2)),
                "You have the factor sin θ twice. f_int is a probability per unit of θ, so it "
                "already contains that factor.",
            ),
            (
                lambda xi2: np.trapezoid(_SCORES * _weight(xi2, 1), _ANGLES),
                "The formula for f_int is not normalised. Divide by its integral over θ.",
            ),
            (model.kappa, "You have found ⟨cos²θ⟩. Now apply the formula for G."),
            (
                lambda xi2: model.q_X(-xi2),
                "Check the sign of the exponent: states of high energy must be rare.",
            ),
            (lambda xi2: model.q_X(xi2**2), "The argument is already ξ². Do not square it again."),
        ],
        hint="Make a fine grid of θ from 0 to π. Compute G and f_int on that grid. Then take the "
        "mean of G, with f_int as the weights.",
        success="This one function describes the whole effect of fast Barnett relaxation.",
    ),
    "steady-gaussian": Formula(
        sp.exp(-_K * _X**2 / _B),
        mistakes=[
            (
                sp.exp(_K * _X**2 / _B),
                "Your density grows without limit at large x. Check the signs in S.",
            ),
            (sp.exp(-_K * _X**2 / (2 * _B)), "Did you forget the ½ in the current from diffusion?"),
            (sp.exp(-2 * _K * _X**2 / _B), "The integral of x is x²/2."),
            (
                sp.exp(-2 * _K * _X / _B),
                "Your result is for a constant drift. Here the drift is −kx.",
            ),
            (-_K * _X**2 / _B, "You have found ln f. Now take the exponential."),
            (
                sp.exp(-_B * _X**2 / _K),
                "Check k and B. Should stronger kicks make the distribution narrower?",
            ),
            (
                sp.sqrt(_K / (sp.pi * _B)) * sp.exp(-_K * _X**2 / _B),
                "Your function is right, and it is normalised. This exercise asks for a different "
                "constant factor, so that f(0) = 1.",
            ),
        ],
        hint="S is zero everywhere. Solve S = 0 for (df/dx)/f, which is the derivative "
        "of ln f. Then integrate from 0 to x.",
        success="The inward drift and the outward diffusion cancel at every x.",
    ),
}

FORMER_LABELS = {
    "3.1": "spinning-cigar",
    "3.2": "rotation-energy",
    "3.3": "internal-alignment",
    "3.5": "steady-gaussian",
}

RETIRED = {
    "3.4": Value(
        _SPINS,
        rtol=0.03,
        mistakes=[
            (_SPINS**2, "Those are values of J². `model.xi_squared` takes the square."),
            # The two slips give nearly the same numbers.
            (_SPINS / np.sqrt(2), "Did you lose the 2 in ξ², or solve for κ in place of q_X?"),
            (
                _SPINS * _EXCESS,
                "A rounder grain has a lower energy barrier. Should it need a smaller J?",
            ),
            (_SPINS[::-1], "Give the flat grain first."),
        ],
        hint="First find the one ξ² at which q_X = 0.5. Then solve the definition of ξ² for J.",
        success="The flat grain sometimes spins that fast, and the round one almost never.",
    ),
}
