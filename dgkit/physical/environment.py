"""The gas and the magnetic field around a grain (§2.1)."""

import dataclasses
from typing import Any, Self

import astropy.units as u
import numpy as np

from .. import validate
from ..display import Displayed
from . import quantities

__all__ = ["DENSE_CORE", "DIFFUSE_CLOUD", "MOLECULAR_CLOUD", "Environment"]

_ALLOWED = {
    "n": (1e-12, 1e24, "cm-3"),
    "particle_mass": (1e-4, 1e4, "u"),
    "temperature": (1e-3, 1e10, "K"),
    "field": (0, 1e24, "uG"),
    "radiation": (0, 1e12, ""),
    "anisotropy": (0, 1, ""),
}
_OF_THE_LIGHT = {"light_angle": (0, 180, "deg"), "mean_wavelength": (1e-3, 1e4, "um")}
MASSES = np.array([1.008, 2.016, 4.003])  # of H, H₂ and He, in u


@dataclasses.dataclass(frozen=True, kw_only=True, repr=False)
class Environment(Displayed):
    """A gas at rest, in a uniform magnetic field.

    Parameters
    ----------
    n
        Gas particles per volume, so that a molecule counts once. This is not n_H, which
        counts hydrogen nuclei: for that, use `from_n_H`.
    particle_mass
        The mass m of one particle, such as ``2.016 * u.u`` for H₂.
    temperature
        Tg, the kinetic temperature.
    field
        The strength of B, in gauss or in tesla.
    radiation
        U, the energy density of starlight over its value near the Sun. The grain gives this back
        in the infrared, which damps its spin. It does not set the grain's temperature.
    anisotropy
        The fraction of that light which travels in one direction: 0 if it comes equally from all
        sides, and 1 if it all comes from one star. Above 0, the light exerts a radiative torque,
        and you must also give the next two arguments.
    light_angle
        ψ, the angle between that direction and the field.
    mean_wavelength
        The light's mean wavelength, weighted by energy. Near the Sun it is about 1.2 µm.
    """

    n: u.Quantity
    particle_mass: u.Quantity
    temperature: u.Quantity
    field: u.Quantity
    radiation: float = 0.0
    anisotropy: float = 0.0
    light_angle: u.Quantity | None = None
    mean_wavelength: u.Quantity | None = None

    def __post_init__(self) -> None:
        for name, limits in _ALLOWED.items():
            validate.field(self, name, quantities.scalar, *limits)
        for name, limits in _OF_THE_LIGHT.items():
            validate.field(self, name, quantities.scalar, *limits, optional=True)
        if self.anisotropy and any(getattr(self, name) is None for name in _OF_THE_LIGHT):
            raise ValueError(
                "Light with an anisotropy needs a direction and a wavelength. Give both, such as "
                "light_angle=45 * u.deg and mean_wavelength=1.2 * u.um."
            )
        if self.anisotropy and not self.radiation:
            raise ValueError(
                "anisotropy is a fraction of the starlight, but radiation is 0. Give radiation=1 "
                "for the starlight near the Sun, or anisotropy=0 for a dark place."
            )

    @classmethod
    def from_n_H(
        cls,
        n_H: u.Quantity,
        *,
        molecular_fraction: float,
        temperature: u.Quantity,
        field: u.Quantity,
        helium: float = 0.0,
        radiation: float = 0.0,
        **light: Any,
    ) -> Self:
        """A mixture of H, H₂ and He, from the density of hydrogen nuclei n_H = n(H) + 2n(H₂).

        `molecular_fraction` is 2n(H₂)/n_H, and `helium` is n(He)/n_H. Each species drags in
        proportion to n√m (2-3), so ⟨√m⟩² is the one mass that gives the mixture's drag.
        `light` is the ``anisotropy``, ``light_angle`` and ``mean_wavelength``, if there are any.

        >>> gas = Environment.from_n_H(
        ...     100 / u.cm**3, molecular_fraction=1, temperature=20 * u.K, field=1 * u.nT
        ... )
        >>> print(f"{gas.n:.0f}, {gas.particle_mass:.3f}, {gas.field:.0f}")
        50 1 / cm3, 2.016 u, 10 uG
        """
        n_H = quantities.scalar("n_H", n_H, *_ALLOWED["n"])
        bound = validate.real("molecular_fraction", molecular_fraction, 0, 1)
        counts = np.array([1 - bound, bound / 2, validate.real("helium", helium, 0, 1)])
        mass = np.average(np.sqrt(MASSES), weights=counts) ** 2 * u.u
        n = n_H * counts.sum()
        return cls(
            n=n,
            particle_mass=mass,
            temperature=temperature,
            field=field,
            radiation=radiation,
            **light,
        )

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed."""
        return dataclasses.replace(self, **changes)

    def _rows(self) -> list[tuple[str, str, str]]:
        rows = [
            ("n", f"{self.n.value:.4g} / cm3", "gas particles, not hydrogen nuclei"),
            ("particle_mass", f"{self.particle_mass:.4g}", "m"),
            ("temperature", f"{self.temperature:.4g}", "Tg"),
            ("field", f"{self.field:.4g}", "B"),
        ]
        if self.radiation:
            rows.append(("radiation", f"{self.radiation:g}", "U, in units of the local starlight"))
        if self.anisotropy:
            rows += [
                ("anisotropy", f"{self.anisotropy:g}", "share of the light in one direction"),
                ("light_angle", f"{self.light_angle:.4g}", "ψ, between that direction and B"),
                ("mean_wavelength", f"{self.mean_wavelength:.4g}", "of the light"),
            ]
        return rows


#: Illustrative round numbers for atomic hydrogen, not a measurement.
DIFFUSE_CLOUD = Environment.from_n_H(
    30 / u.cm**3, molecular_fraction=0, temperature=100 * u.K, field=5 * u.uG
)
#: Illustrative round numbers for molecular hydrogen, not a measurement.
MOLECULAR_CLOUD = Environment.from_n_H(
    1e3 / u.cm**3, molecular_fraction=1, temperature=20 * u.K, field=20 * u.uG
)
#: Illustrative round numbers for molecular hydrogen, not a measurement.
DENSE_CORE = Environment.from_n_H(
    1e5 / u.cm**3, molecular_fraction=1, temperature=10 * u.K, field=100 * u.uG
)
