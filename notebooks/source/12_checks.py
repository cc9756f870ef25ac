"""Lesson 12: can this explain what we observe?"""

from functools import cache
from typing import Any

import astropy.units as u
import numpy as np

from dgkit import physical
from dgkit.teaching.exercises import Choice, Function, Value

_GRAIN = physical.Grain(radius=0.1 * u.um, radius_kind="b", axis_ratio=0.5, temperature=20 * u.K)
_CLOUD = physical.DIFFUSE_CLOUD


@cache
def _field() -> u.Quantity:
    half = physical.superparamagnetic_ceiling(_GRAIN, _CLOUD) / 2
    return physical.field_for(half, _GRAIN, _CLOUD, diffusion="full")


def _R_needed(p: float, C_par: Any, C_perp: Any) -> Any:
    return 2 * p * (C_par + 2 * C_perp) / ((C_perp - C_par) * (3 + p))


def _gas_temperature(R: float) -> u.Quantity:
    """That at which the ceiling is R."""
    from scipy.optimize import brentq

    def excess(T: float) -> float:
        return physical.superparamagnetic_ceiling(_GRAIN, _CLOUD.replace(temperature=T * u.K)) - R

    return brentq(excess, 100, 5000, rtol=1e-3) * u.K


def _hot_enough() -> u.Quantity:
    C = physical.small_particle_cross_sections(_GRAIN, 850 * u.um, 11 + 1j, kind="absorption")
    return _gas_temperature(float(_R_needed(0.22, *C)))


def _law(microns: Any, p: Any) -> tuple[float, float, float]:
    curvature, slope, level = np.polyfit(np.log(microns), np.log(p), 2)
    peak = -slope / (2 * curvature)
    return np.exp(level - curvature * peak**2), np.exp(peak), -curvature


def _on_p_itself(microns: Any, p: Any) -> tuple[float, float, float]:
    from scipy.optimize import curve_fit

    def law(microns: Any, p_max: float, peak: float, K: float) -> Any:
        return p_max * np.exp(-K * np.log(peak / microns) ** 2)

    return tuple(curve_fit(law, microns, p, _law(microns, p))[0])


def _altered(change: Any) -> Any:
    return lambda microns, p: change(*_law(microns, p))


def _on_the_law(microns: list[float], p_max: float, peak: float, K: float) -> tuple[Any, Any]:
    return np.array(microns), physical.serkowski(microns * u.um, p_max, peak * u.um, K)


def _scale(shape: Any, p: Any, p_error: Any, power: int = 2) -> float:
    return np.sum(shape * p / p_error**power) / np.sum(shape**2 / p_error**power)


EXERCISES = {
    "serkowski-fit": Function(
        _law,
        inputs=[
            _on_the_law([0.43, 0.55, 0.64, 0.8], 0.04, 0.58, 1.15),
            _on_the_law([0.36, 0.44, 0.55, 0.79, 1.2], 0.015, 0.7, 1.4),
            _on_the_law([0.4, 0.6, 0.9], 0.07, 0.45, 0.8),
            # Measurements scatter about the law, so every point changes the fit.
            (np.array([0.36, 0.44, 0.55, 0.64, 0.8]), np.array([3.0, 3.9, 3.9, 4.1, 3.4]) / 100),
        ],
        rtol=1e-4,
        ready_made=[physical.fit_serkowski],
        mistakes=[
            (
                lambda microns, p: _law(microns[:3], p[:3]),
                "Your curve passes through the first three points. Fit all the points.",
            ),
            (
                _on_p_itself,
                "You fitted the law to p itself. This exercise asks for the fit of a polynomial, "
                "which gives equal weight to each value of ln p.",
            ),
            (
                _altered(lambda p_max, peak, K: (p_max, peak, -K)),
                "Your K has the wrong sign. The parabola opens downwards, and K is positive.",
            ),
            (
                _altered(lambda p_max, peak, K: (100 * p_max, peak, K)),
                "Your p_max is in per cent. Leave it as a fraction, like p.",
            ),
            (
                _altered(lambda p_max, peak, K: (p_max, np.log(peak), K)),
                "You returned ln λ_max. Return λ_max itself.",
            ),
            (
                _altered(lambda p_max, peak, K: (np.log(p_max), peak, K)),
                "You returned ln p_max. Return p_max itself.",
            ),
            (
                _altered(lambda p_max, peak, K: (p_max * np.exp(-K * np.log(peak) ** 2), peak, K)),
                "The constant term is the parabola's height at 1 µm, and not at its peak.",
            ),
            (
                _altered(lambda p_max, peak, K: (p_max, peak, K * np.log(10))),
                "The law uses natural logarithms, and you used base 10.",
            ),
        ],
        hint=(
            "With x = ln λ, the law reads ln p = ln p_max − K (x − ln λ_max)². `np.polyfit` gives "
            "a parabola's coefficients, highest power first. Find the position "
            "and the height of its top."
        ),
        success="A change of variables made the fit linear, so it needs no starting guess.",
    ),
    "small-grain-drag": Choice(
        "b",
        mistakes={
            "a": "That is true while the gas gives most of the drag. Here the photons give most.",
            "c": "A smaller grain has less magnetic drag. How does its infrared drag change?",
        },
        hint="Each torque is a power of r. Magnetic damping acts throughout the grain's volume.",
        success="Both torques are proportional to the volume, so their ratio is constant.",
    ),
    "predicted-colour": Choice(
        "c",
        mistakes={
            "a": "A peak there needs large grains that are aligned much better than small ones.",
            "b": "All these grains are too small to remove much infrared light.",
        },
        hint="A grain polarizes best where 2πr is near λ. Which sizes have the largest R?",
        success="The small grains are aligned, and they polarize short wavelengths.",
    ),
    "best-scale": Function(
        _scale,
        inputs=[
            (np.array([1.0, 2.0, 3.0]), np.array([2.5, 3.5, 9.0]), np.array([0.1, 0.4, 2.0])),
            (
                np.array([0.02, 0.025, 0.024, 0.01]),
                np.array([0.038, 0.04, 0.04, 0.036]),
                np.array([6e-4, 2e-4, 3e-4, 1e-4]),
            ),
        ],
        rtol=1e-4,
        mistakes=[
            (
                lambda shape, p, p_error: _scale(shape, p, p_error, 0),
                "You gave every point the same weight. Points with small errors need more.",
            ),
            (
                lambda shape, p, p_error: _scale(shape, p, p_error, 1),
                "Your weights are 1/σ. In χ² the whole bracket is squared, including σ.",
            ),
            (
                lambda shape, p, p_error: np.average(p / shape, weights=p_error**-2),
                "The ratio p/shape has the error p_error/shape, so its weight needs shape too.",
            ),
            (
                lambda shape, p, p_error: np.mean(p / shape),
                "A plain mean of the ratios does not minimize χ². Set its derivative to zero.",
            ),
        ],
        hint="χ² is a parabola in s. Differentiate it, set the result to zero, and solve for s.",
        success="This formula gives the best R, so we need to search only for the radius.",
    ),
    "emission-alignment": Function(
        _R_needed,
        inputs=[(0.22, 1.0, 3.5), (0.05, 2.0, 3.0), (0.1, 0.5, 4.0), (0.3, 0.2, 1.0)],
        mistakes=[
            (
                lambda p, C_par, C_perp: _R_needed(p, C_par, C_perp) * (1 + p / 3),
                "Your formula holds only for small p. The sum C_y + C_x depends on R too.",
            ),
            (
                lambda p, C_par, C_perp: _R_needed(p, C_par, C_perp) * (3 + p) / (3 - p),
                "Look at the sign of the term in R when you add the two cross sections.",
            ),
            (
                lambda p, C_par, C_perp: p * (C_perp + C_par) / (C_perp - C_par),
                "You took p to be proportional to R. The denominator of p depends on R too.",
            ),
            (
                lambda p, C_par, C_perp: 3 * p * (C_par + C_perp) / ((C_perp - C_par) * (3 + p)),
                "A grain has two axes across its symmetry axis, so C_avg counts C_perp twice.",
            ),
        ],
        hint="Write the difference and the sum in terms of R ΔC and C_avg. The equation is linear.",
        success="Only the ratio of the two cross sections matters.",
    ),
}

FORMER_LABELS = {
    "12.3": "emission-alignment",
    "12.5": "serkowski-fit",
    "12.6": "predicted-colour",
    "12.7": "best-scale",
    "12.8": "small-grain-drag",
}

RETIRED = {
    "12.1": Choice(
        "a",
        mistakes={
            "b": "A large grain has more magnetic material, but the gas torque grows faster.",
            "c": "Size enters through δm = t_gas/t_mag. Do the two times grow alike?",
        },
        hint="In Table 1, t_gas grows as b and t_mag as b². Which ratio of the two is δm?",
        success="δm goes as 1/b. Keep that in mind when we come to the observations.",
    ),
    "12.2": Value(
        lambda: _field(),
        rtol=0.05,
        mistakes=[
            (
                lambda: _field() ** 2 / _CLOUD.field,
                "That scales the field in proportion to δm. But δm goes as B².",
            ),
            (
                lambda: _field().to_value(u.uG) * u.uT,
                "The number is right for microgauss, but a tesla is 10,000 gauss.",
            ),
            (
                lambda: _field().to_value(u.uG) * u.G,
                "That is a million times too strong. Interstellar fields are in microgauss.",
            ),
        ],
        hint="`physical.field_for` takes the R that you want, then the grain and the cloud.",
        success="That is about four times the field of this cloud.",
    ),
    "12.4": Value(
        _hot_enough,
        rtol=0.1,
        mistakes=[
            (lambda: _gas_temperature(0.22), "That gives R = 0.22. It is p that must be 0.22."),
            (
                lambda: _gas_temperature(_R_needed(0.22, 0, 1)),
                "That would do for a perfect polarizer. Use this grain's own cross sections.",
            ),
        ],
        hint=(
            "Find the R that you need. Then try `physical.superparamagnetic_ceiling` with "
            "`diffuse.replace(temperature=...)` until it gets there."
        ),
        success="That is more than ten times the temperature of our diffuse cloud.",
    ),
}
