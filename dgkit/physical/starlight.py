"""The size of the torque that starlight exerts on an irregular grain.

For a grain of equal-volume radius r it is γ r² u λ Q/2, as in the DustPOL-py code (`align.py`).
Here γ is the light's anisotropy, u its energy density and λ its mean wavelength. The efficiency Q
is the fit of Hoang, Tram & Lee (2021), as quoted in the documentation of the SEDust code.
"""

import astropy.units as u

from .environment import Environment
from .grain import Grain

#: The energy density of starlight near the Sun, which is what ``radiation=1`` means.
LOCAL_ENERGY_DENSITY = 8.64e-13 * u.erg / u.cm**3

# Empirical: Q = 8 (r/λ)³, up to 0.4. tests/physical/test_physical_starlight.py checks the radius
# at which this spins a grain up against the published one.
_SMALL_GRAIN_EFFICIENCY = 8
_GREATEST_EFFICIENCY = 0.4


def radiative_torque(grain: Grain, environment: Environment) -> float:
    """The torque in erg, which is 0 unless the light has an anisotropy."""
    if not environment.anisotropy:
        return 0.0
    r, wavelength = grain.equal_volume_radius, environment.mean_wavelength
    Q = min(_SMALL_GRAIN_EFFICIENCY * float(r / wavelength) ** 3, _GREATEST_EFFICIENCY)
    directed = environment.anisotropy * environment.radiation * LOCAL_ENERGY_DENSITY
    return float((directed * r**2 * wavelength * Q / 2).to_value(u.erg))
