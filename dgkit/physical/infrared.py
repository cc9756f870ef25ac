"""Damping by the infrared photons with which a grain gives back the starlight that it absorbs.

The drag is the fit in the DustPOL-py code (`align.py`). For a sphere of radius r in atomic
hydrogen, its ratio to the drag of the gas is

    F_IR = 60.8 (1 nm / r) U^⅔ (20 cm⁻³ / n_H) (100 K / Tg)^½.

The gas cancels out of the drag itself, which is in proportion to the grain's volume.

The kicks follow from the two integrals in the SpyDust code (`infrared.py`), which credits
Ali-Haïmoud, Hirata & Dickinson (2009). A grain that emits F_ν per steradian feels the torque
−(2/π) ω ∫F_ν/ν² dν, and each component of J diffuses at the rate (2h/3π) ∫F_ν/ν dν.
"""

import math
import warnings

import astropy.units as u
from astropy.constants import k_B
from scipy.special import zeta

from ..errors import PhysicsWarning
from .environment import MASSES, Environment
from .grain import Grain

_M_H = MASSES[0] * u.u
_GAS = 20 / u.cm**3 * _M_H * (2 * k_B * 100 * u.K / (math.pi * _M_H)) ** 0.5

#: The torque per angular velocity and volume at U = 1, in g/(cm s).
DRAG = float((60.8 * u.nm * _GAS).to_value("g / (cm s)"))

#: The photons' temperature as a bath, over Ts. It is the diffusion over twice the drag, for
#: F_ν ∝ ν² B_ν(Ts): ∫x⁴/(eˣ − 1) dx over 6∫x³/(eˣ − 1) dx.
BATH_TEMPERATURE = float(2 * zeta(5) / (3 * zeta(4)))

#: The equal-volume radius below which single photons heat a grain in spikes. It is empirical, for
#: U = 1: docs/physical.md compares the steady drag and bath with those of such grains.
SMALLEST_STEADY = 15 * u.nm


def is_unsteady(grain: Grain, environment: Environment) -> bool:
    """Whether the grain is in starlight, and is too small to keep one temperature."""
    # The factor keeps a radius of exactly 15 nm steady, in whichever unit it was given.
    too_small = grain.equal_volume_radius < SMALLEST_STEADY * (1 - 1e-9)
    return bool(environment.radiation and too_small)


def warn_if_unsteady(grains: list[Grain], environment: Environment, stacklevel: int = 3) -> None:
    """One warning for all the grains to which steady emission does not apply."""
    if any(is_unsteady(grain, environment) for grain in grains):
        warnings.warn(
            f"R is not valid for equal-volume radii below {SMALLEST_STEADY:.0f}. Single photons "
            "heat such a grain in spikes, but dgkit's infrared damping assumes a steady "
            "temperature. Its R is then too close to zero, or has the wrong sign. "
            "See docs/physical.md#infrared-damping.",
            PhysicsWarning,
            stacklevel=stacklevel,
        )
