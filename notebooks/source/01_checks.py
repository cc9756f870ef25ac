"""Lesson 1: dust and starlight."""

import math
from collections.abc import Callable

import astropy.units as u

from dgkit import model, physical
from dgkit.teaching.exercises import Choice, Function, Value

_GRAIN = physical.Grain(radius=0.1 * u.um, radius_kind="b", axis_ratio=0.5, temperature=20 * u.K)
_TIMES = physical.timescales(_GRAIN, physical.DIFFUSE_CLOUD)
_FIELD = physical.DIFFUSE_CLOUD.field


def _size(epsilon: float, power: int = 6) -> u.Quantity:
    """The b at which t_Bar/t_gas reaches `epsilon`."""
    return _GRAIN.b * (epsilon / _TIMES.epsilon) ** (1 / power)


def _gain(
    size: float = -1, solid: float = 0, gas: float = -1, heat: float = -0.5, field: float = 2
) -> Callable[..., float]:
    """A product of five factors, each to its power. The defaults are those of δm."""
    return lambda b, rho, n, T, B: b**size * rho**solid * n**gas * T**heat * B**field


EXERCISES = {
    "emitted-light": Choice(
        "b",
        mistakes={
            "a": "The starlight that reaches us is the light that the grains did not absorb. "
            "Do they emit best the polarization that they absorb least?",
            "c": "That is true for a perfect black body. But a grain absorbs one polarization "
            "better than the other, so its emission can also differ between the two.",
        },
        hint="Which polarization do the grains absorb best? Kirchhoff's law says that a good "
        "absorber is also a good emitter.",
        success="Grains emit best the polarization that they absorb best.",
    ),
    "inertia-ratio": Function(
        lambda ratio: model.inertia_ratio(ratio),
        ready_made=[model.inertia_ratio],
        inputs=[0.5, 0.1, 1.0, 3.0],
        mistakes=[
            (
                lambda ratio: model.inertia_ratio(1 / ratio),
                "You have used b/a in place of a/b. The length a is along the symmetry axis, so "
                "a/b is close to 0 for a thin disc.",
            ),
            (
                lambda ratio: 1 / model.inertia_ratio(ratio),
                "You have found I⊥/I∥, and we want I∥/I⊥. A disc should give more than 1.",
            ),
            (
                lambda ratio: 1 / ratio**2,
                "The square of the distance from a diameter is y² + z². Only z depends on a.",
            ),
            (
                lambda ratio: model.inertia_ratio(ratio) / 2,
                "A sphere should give 1. The square of the distance from the symmetry axis has "
                "two terms, x² + y².",
            ),
            (
                lambda ratio: 2 / (1 + ratio),
                "A moment of inertia is proportional to the square of a length.",
            ),
        ],
        hint="Put z along the symmetry axis. For a mass M, I∥ is M times the mean of x² + y², and "
        "I⊥ is M times the mean of y² + z². You may set b = 1.",
        success="The ratio is 2 for a thin disc, 1 for a sphere, and close to 0 for a needle.",
    ),
    "matching-field": Value(
        _FIELD / math.sqrt(_TIMES.delta_m),
        rtol=0.06,  # half a step of the calculator's slider
        mistakes=[
            (
                _FIELD / _TIMES.delta_m,
                "You have assumed that δm is proportional to B. Look at the power of B in t_mag.",
            ),
            (
                _FIELD * math.sqrt(_TIMES.delta_m),
                "A weaker field makes t_mag longer. Does δm then rise or fall?",
            ),
            (
                _FIELD.value / math.sqrt(_TIMES.delta_m) * u.uT,
                "Check the unit: one tesla is 10,000 gauss.",
            ),
        ],
        hint="Only t_mag depends on the field. By what factor must t_mag become shorter? By what "
        "factor must the field of 5 µG then grow?",
        success="Magnetic damping equals gas damping only in about four times the typical field.",
    ),
    "damping-scaling": Function(
        _gain(),
        inputs=[
            (2.0, 1.0, 1.0, 1.0, 1.0),
            (1.0, 3.0, 1.0, 1.0, 1.0),
            (1.0, 1.0, 10.0, 1.0, 1.0),
            (1.0, 1.0, 1.0, 4.0, 1.0),
            (1.0, 1.0, 1.0, 1.0, 3.0),
            (0.3, 0.5, 7.0, 0.2, 5.0),
        ],
        rtol=0.01,
        mistakes=[
            (_gain(size=-4), "The volume V, in t_mag, depends on the size too."),
            (
                _gain(size=-2),
                "The shape is fixed, so a grows in proportion to b. How does the volume V grow?",
            ),
            (
                _gain(size=1),
                "Check the size. Which grows faster: the b⁴ in t_gas, or the volume in t_mag?",
            ),
            (_gain(solid=1), "A denser solid has a longer t_gas. What happens to its t_mag?"),
            (_gain(solid=-1), "A denser solid has a longer t_mag. What happens to its t_gas?"),
            (_gain(heat=0), "The temperature of the gas matters too, because v_th depends on it."),
            (_gain(heat=-1), "v_th is proportional to the square root of the temperature."),
            (_gain(heat=0.5), "Faster atoms make t_gas shorter. Does δm then rise or fall?"),
            (_gain(gas=1), "More gas makes t_gas shorter. Does δm then rise or fall?"),
            (_gain(field=1), "Look at the power of B in t_mag."),
            (
                _gain(1, 0, 1, 0.5, -2),
                "You have found the factor for t_mag/t_gas. We want its inverse.",
            ),
            (
                lambda *factors: _TIMES.delta_m * _gain()(*factors),
                "You have returned δm itself. Return the factor, which is 1 if nothing changes.",
            ),
        ],
        hint="Divide the formula for t_gas by the formula for t_mag, and cancel what you can. "
        "Remember that V depends on the size, and that v_th depends on the temperature.",
        success="The moment of inertia cancels, so the density of the solid has no effect.",
    ),
}

FORMER_LABELS = {
    "1.1": "emitted-light",
    "1.2": "inertia-ratio",
    "1.3": "matching-field",
    "1.5": "damping-scaling",
}

RETIRED = {
    "1.4": Value(
        (6, _size(1)),
        rtol=0.06,
        mistakes=[
            ((7, _size(1, 7)), "That power is for t_Bar, but t_gas depends on the size too."),
            ((7, _size(1)), "The size is right, but that power is for t_Bar alone."),
            ((6, _size(0.1)), "The power is right. At that size the warning starts, with ε = 0.1."),
            ((6, _size(1).value), "The size needs its unit: multiply it by `u.um`."),
            ((-6, _size(1)), "That is the power for t_gas/t_Bar. Does ε rise or fall with size?"),
        ],
        hint="Compare ε at 0.1 µm and at 1 µm. Each factor of ten between them adds 1 to p.",
        success="Barnett relaxation alone fails near a micron. Real grains have faster ways.",
    ),
}
