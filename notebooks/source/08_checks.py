"""Lesson 8: without Barnett relaxation."""

from functools import cache, partial
from typing import Any

import numpy as np
import sympy as sp

from dgkit import Alignment, Problem, model, solve
from dgkit.teaching.exercises import Choice, Estimate, Formula, Function, MonteCarlo

_delta, _h, _par, _perp = sp.symbols("delta h Gamma_par Gamma_perp", positive=True)


@cache
def _both_models(delta_m: float) -> tuple[Alignment, Alignment]:
    grain = Problem(0.1, 0.2, delta_m)
    return solve(grain), solve(grain, "no-barnett", seed=83)


def _gains(measure: str) -> Any:
    pairs = map(_both_models, (1, 20))
    return np.array(
        [getattr(barnett, measure) / getattr(rigid, measure) for barnett, rigid in pairs]
    )


def _samples(seed: int) -> tuple[Any, Any]:
    """Vectors J, and unit axes that lean towards the longer of them."""
    rng = np.random.default_rng(seed)
    J = rng.normal(size=(4, 50, 3))
    axis = J + rng.normal(size=J.shape)
    return J, axis / np.linalg.norm(axis, axis=-1, keepdims=True)


def _cosines(J: Any, axis: Any, low: float, high: float) -> Any:
    length = np.linalg.norm(J, axis=-1)
    return (np.sum(J * axis, axis=-1) / length)[(low <= length) & (length < high)]


def _alignment(J: Any, axis: Any, low: float, high: float) -> float:
    return model.G(_cosines(J, axis, low, high) ** 2).mean()


# These lean towards +x, so that an atom which ignores its own normal stands out.
_NORMALS = np.random.default_rng(85).normal([1, 0, 0], size=(2000, 3))
_NORMALS /= np.linalg.norm(_NORMALS, axis=1, keepdims=True)
_MOMENTS = [
    "the mean of the outward component",
    "the mean of one sideways component",
    "the mean of the other sideways component",
    "the mean square of the outward component",
    "the mean square of one sideways component",
    "the mean square of the other sideways component",
]


def _evaporate(normal: Any, spread: float, rng: Any, outward: Any = None) -> Any:
    w, atoms = rng.normal(size=normal.shape), (len(normal), 1)
    speed = outward(rng, atoms) if outward else rng.rayleigh(size=atoms)
    return spread * (w + (speed - np.sum(w * normal, axis=1, keepdims=True)) * normal)


def _velocity_moments(w: Any) -> Any:
    """The numbers that `_MOMENTS` names."""
    if np.shape(w) != _NORMALS.shape:
        raise ValueError("its shape should be that of `normal`")
    sideways = np.cross(_NORMALS, [0, 0, 1])
    sideways /= np.linalg.norm(sideways, axis=1, keepdims=True)
    parts = np.sum([_NORMALS, sideways, np.cross(_NORMALS, sideways)] * np.asarray(w), axis=2)
    return np.concatenate([parts.mean(axis=1), (parts**2).mean(axis=1)])


_EVAPORATION_SLIPS = [
    (
        lambda normal, spread, rng: rng.normal(0, spread, normal.shape),
        "Those are the velocities of the gas behind the hole. Half of them point inwards.",
    ),
    (
        partial(_evaporate, outward=lambda rng, size: abs(rng.normal(size=size))),
        "You have treated all atoms that move outwards alike, but fast atoms escape more often.",
    ),
    (
        partial(_evaporate, outward=lambda rng, size: -rng.rayleigh(size=size)),
        "Your atoms move into the grain. The normal points outwards.",
    ),
    (
        partial(_evaporate, outward=lambda rng, n: rng.rayleigh(size=n) + rng.normal(size=n)),
        "Your Gaussian vector also has a component along the normal. Subtract it first.",
    ),
    (
        lambda normal, spread, rng: rng.rayleigh(spread, (len(normal), 1)) * normal,
        "Your atoms all leave exactly along the normal. They should keep their sideways motion.",
    ),
    (
        lambda normal, spread, rng: _evaporate(0 * normal + [0, 0, 1], spread, rng),
        "Your atoms all leave towards +z. Each atom has its own normal.",
    ),
    (
        lambda normal, spread, rng: _evaporate(normal, 1, rng),
        "Your speeds do not depend on `spread`.",
    ),
    (
        lambda normal, spread, rng: _evaporate(normal, spread**0.5, rng),
        "`spread` is a standard deviation, not a variance. Do not take its square root.",
    ),
]


def _in_columns(evaporate: Any) -> Any:
    """The same function for arrays of shape (3, atoms), which exercise 8.5 uses."""
    return lambda normal, spread, rng: evaporate(normal.T, spread, rng).T


EXERCISES = {
    "cold-rigid-grain": Choice(
        "b",
        mistakes={
            "a": "That would need friction inside the grain, to turn the energy of the wobble into "
            "heat. This grain has no such friction.",
            "c": "A colder grain turns more slowly, but Q_X depends only on directions.",
        },
        hint="The temperature of the grain now matters only through the kicks from atoms that "
        "evaporate. Do those kicks favour one axis more than the kicks from arriving atoms "
        "do?",
        success="With no internal friction, cooling the solid does not reduce the wobble.",
    ),
    "translate-delta": Formula(
        _delta * _perp / _par,
        mistakes=[
            (
                _delta * _par / _perp,
                "The ratio of the two Γ is inverted. More friction from the gas makes δ or δm "
                "smaller.",
            ),
            (
                _delta * _h * _perp / _par,
                "You have changed the moment of inertia in the gas's rate only. The same moment of "
                "inertia appears in the magnetic rate.",
            ),
            (
                _delta * _perp / (_h * _par),
                "You have changed the moment of inertia in the magnetic rate only. The same moment "
                "of inertia appears in the gas's rate.",
            ),
            (
                _delta,
                "That holds for a sphere. For other shapes, the friction of the gas is "
                "different about the two axes.",
            ),
        ],
        hint="For each axis, write (magnetic coefficient / I) ÷ (gas coefficient / I), where I is "
        "the moment of inertia about that axis. One result is δm and the other is δ. Divide "
        "one by the other.",
        success="The moments of inertia cancel. Only the friction of the gas differs between the "
        "two axes.",
    ),
    "alignment-by-spin": Function(
        _alignment,
        inputs=[(*_samples(1), 0.5, 1.5), (*_samples(2), 1.2, 3.0)],
        mistakes=[
            (
                lambda J, axis, low, high: _alignment(J, axis, 0, np.inf),
                "You have used every sample. Keep only those whose length is in the range.",
            ),
            (
                lambda J, axis, low, high: _alignment(J, axis, low**0.5, high**0.5),
                "The range is for the length of J, not for its square.",
            ),
            (
                lambda J, axis, *ends: _alignment(
                    J, axis * np.linalg.norm(J, axis=-1)[..., None], *ends
                ),
                "J is not a unit vector, so its dot product with the axis is not yet cos θ.",
            ),
            (
                lambda *samples: model.G(_cosines(*samples).mean() ** 2),
                "Square before you average, or θ = 0° and θ = 180° will cancel.",
            ),
            (
                lambda *samples: model.G(_cosines(*samples)).mean(),
                "`model.G` takes the square of the cosine.",
            ),
            (
                lambda J, *rest: model.G(_cosines(J, *rest) ** 2).sum() / J[..., 0].size,
                "The samples outside the range still count in your mean, as zeros. Divide only by "
                "the number inside the range.",
            ),
            (
                lambda J, axis, *ends: np.mean(
                    [_alignment(*grain, *ends) for grain in zip(J, axis, strict=True)]
                ),
                "That is a mean of each grain's mean. Take one mean over all the chosen samples, "
                "so that each has the same weight.",
            ),
            (
                lambda *samples: np.mean(_cosines(*samples) ** 2),
                "That is the mean of cos²θ, which is 1/3 for a random axis. The alignment of a "
                "random axis should be 0.",
            ),
        ],
        hint="`np.linalg.norm(J, axis=-1)` gives the lengths, and `np.sum(J * axis, axis=-1)` "
        "gives the dot products. Find cos θ from these two. Then select the samples with a "
        "boolean mask.",
        success="You can now measure the internal alignment at any length of J.",
    ),
    "evaporating-atoms": MonteCarlo(
        _evaporate,
        inputs=[(_NORMALS, 1.0), (_NORMALS, 3.0)],
        large_input=(_NORMALS, 1.0),
        statistic=_velocity_moments,
        names=_MOMENTS,
        mistakes=_EVAPORATION_SLIPS,
        hint="Sample a Gaussian vector `w` for each atom. Its component along the normal is "
        "`dot(w, normal)`. Subtract that component times the normal, and only the sideways "
        "velocity is left. Then add the normal times `rng.rayleigh(spread, (len(normal), 1))`.",
        success="Your atoms leave with the right distribution of velocities.",
    ),
}

FORMER_LABELS = {
    "8.1": "cold-rigid-grain",
    "8.2": "translate-delta",
    "8.4": "alignment-by-spin",
}

RETIRED = {
    "8.3": Estimate(
        lambda: _gains("R"),
        # The reference is a simulation too, so this is the scatter of a difference of two.
        noise=(0.06, 0.012),
        mistakes=[
            (
                lambda: 1 / _gains("R"),
                "The ratio is inverted. Divide R with Barnett relaxation by R without it.",
            ),
            (lambda: _gains("R")[::-1], "Give the weak field's gain first."),
            (lambda: _gains("Q_J"), "That looks like the gain in Q_J, which leaves out the axis."),
        ],
        hint="Solve each `Problem` twice, once with the default solver and once with "
        '`"no-barnett"`, and divide the two values of `.R`.',
        success="For this shape and temperature too, the gain disappears in a strong field.",
    ),
    "8.5": MonteCarlo(
        _in_columns(_evaporate),
        inputs=[(_NORMALS.T, 1.0), (_NORMALS.T, 3.0)],
        statistic=lambda w: _velocity_moments(np.transpose(w)),
        names=_MOMENTS,
        mistakes=[(_in_columns(slip), message) for slip, message in _EVAPORATION_SLIPS],
        hint="The outward speed has Rayleigh's distribution: `rng.rayleigh(spread, ...)`. Sample a "
        "Gaussian vector `w`, and put that speed in place of its outward part, `dot(w, normal)`.",
        success="Your atoms leave with the right distribution of velocities.",
    ),
}
