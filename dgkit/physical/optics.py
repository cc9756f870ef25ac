"""From R to polarized light (§2.3).

Both polarizations are Stokes Q/I, positive when the electric vector lies along the field as
projected on the sky. So cold grains give a positive value in extinction and a negative one in
emission. Every argument but the grain may be an array.
"""

import warnings
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from .. import model, validate
from ..errors import PhysicsWarning
from ..progress import progress
from . import quantities
from .grain import Grain
from .material import Material, optical_constant

__all__ = [
    "GrainCrossSections",
    "SkyCrossSections",
    "cross_sections",
    "depolarization_factors",
    "emission_polarization",
    "extinction_polarization",
    "small_particle_cross_sections",
]

_SMALL = 0.3  # the largest size parameter, inside or outside the grain, that counts as small


class GrainCrossSections(NamedTuple):
    """For an electric vector along the symmetry axis, and across it."""

    C_par: Any
    C_perp: Any


class SkyCrossSections(NamedTuple):
    """Ensemble means, for an electric vector along the projected field, and across it."""

    #: C_x of (2-5).
    along: Any
    #: C_y of (2-6).
    across: Any


def cross_sections(R: ArrayLike, C_par: Any, C_perp: Any, zeta: u.Quantity) -> SkyCrossSections:
    """The mean cross sections of partly aligned spheroids, oblate or prolate (2-5), (2-6).

    These equations put x along the projected field, although the caption of Fig. 3 names y.

    Parameters
    ----------
    R
        The Rayleigh reduction factor, from −½ to 1.
    C_par, C_perp
        One grain's cross sections: both areas, or both plain numbers such as efficiencies.
    zeta
        The angle between B and the plane of the sky, with its unit, within ±90°.

    Examples
    --------
    >>> along, across = cross_sections(R=1, C_par=1, C_perp=4, zeta=0 * u.deg)
    >>> print(along, across)
    1.0 4.0
    """
    along, across, C_avg = _relative_cross_sections(R, C_par, C_perp, zeta)
    return SkyCrossSections(along * C_avg, across * C_avg)


def extinction_polarization(
    R: ArrayLike, C_par: Any, C_perp: Any, zeta: u.Quantity, optical_depth: ArrayLike
) -> Any:
    """Q/I of unpolarized starlight after a uniform slab of grains.

    `optical_depth` is N C_avg, what the slab would have if its grains were not aligned. The
    other arguments are those of `cross_sections`, for extinction.
    """
    along, across, depth = _slab(R, C_par, C_perp, zeta, optical_depth)
    return np.tanh(depth * (across - along) / 2)


def emission_polarization(
    R: ArrayLike, C_par: Any, C_perp: Any, zeta: u.Quantity, optical_depth: ArrayLike = 0.0
) -> Any:
    """Q/I of the thermal emission of an isothermal slab, optically thin by default.

    The arguments are those of `extinction_polarization`, but give absorption cross sections.

    >>> round(float(emission_polarization(R=1, C_par=1, C_perp=4, zeta=0 * u.deg)), 3)
    -0.6
    """
    along, across, depth = _slab(R, C_par, C_perp, zeta, optical_depth)
    # Each polarization has the intensity 1 − exp(−τ), here divided by the depth.
    I_along, I_across = (C * exprel(-depth * C) for C in (along, across))
    if np.any(I_along + I_across == 0):
        raise ValueError("With these C_par and C_perp nothing is emitted, so Q/I is undefined")
    return (I_along - I_across) / (I_along + I_across)


def depolarization_factors(axis_ratio: ArrayLike) -> tuple[Any, Any]:
    """L∥ and L⊥ of a spheroid, which obey L∥ + 2L⊥ = 1.

    >>> [round(float(L), 4) for L in depolarization_factors(0.5)]
    [0.5272, 0.2364]
    """
    ratio = validate.reals("axis_ratio", axis_ratio, 1e-4, 1e4)[()]
    # L∥ is the same integral as ⟨cos²⟩ of a Gaussian vector with variance ratio (a/b)².
    Q = model.gaussian_alignment(ratio**2)
    return (1 + 2 * Q) / 3, (1 - Q) / 3


def small_particle_cross_sections(
    grain: Grain, wavelength: u.Quantity, dielectric_constant: Any, kind: str = "extinction"
) -> GrainCrossSections:
    """The electric-dipole cross sections of a spheroid much smaller than the wavelength.

    Along each axis the polarizability is α = (V/4π)(ε − 1)/[1 + L(ε − 1)]. With k = 2π/λ,
    absorption is 4πk Im α and scattering is (8π/3) k⁴|α|². It warns if k times the longer
    semi-axis, times |√ε| where that is above 1, exceeds 0.3.

    Parameters
    ----------
    grain
        Only its size and shape matter.
    wavelength
        In vacuum. A frequency, a photon energy or a wavenumber is converted.
    dielectric_constant
        ε, the square of the refractive index, or a `Material` or other function that gives ε for
        a wavelength. Matter that absorbs has Im ε > 0.
    kind
        ``"absorption"``, ``"scattering"``, or their sum, ``"extinction"``.
    """
    quantities.check_type("grain", grain, Grain)
    validate.choice("kind", kind, ("extinction", "absorption", "scattering"))
    microns, eps = light_and_matter(wavelength, dielectric_constant)
    k = 2 * np.pi / microns / u.um

    radius, sections = grain.equal_volume_radius, []
    for L in depolarization_factors(grain.axis_ratio):
        absorption, scattering = dipole_efficiencies((k * radius).to_value(u.one), L, eps)
        Q = absorption * (kind != "scattering") + scattering * (kind != "absorption")
        sections.append((Q * np.pi * radius**2).to(u.cm**2))

    size = k * max(grain.a, grain.b) * np.sqrt(np.maximum(np.abs(eps), 1))
    if np.any(size > _SMALL):
        warnings.warn(
            f"The grain is not small beside the wavelength: its size parameter reaches "
            f"{float(size.max()):.2g}, and the dipole limit needs less than {_SMALL}. Use "
            "aligned_cross_sections, which holds at any size.",
            PhysicsWarning,
            stacklevel=2,
        )
    return GrainCrossSections(*sections)


def dipole_efficiencies(x: Any, L: float, eps: Any) -> tuple[Any, Any]:
    """Absorption and scattering over πr², where x = kr and r is the equal-volume radius."""
    screening = 1 + L * (eps - 1)
    if np.any(np.abs(screening) < 1e-12):
        raise ValueError(
            f"dielectric_constant = {1 - 1 / L:.4g} is an undamped resonance of this shape. "
            "Give it an imaginary part above 0."
        )
    alpha = (eps - 1) / (3 * screening)  # in units of r³
    return 4 * x * alpha.imag, 8 / 3 * x**4 * np.abs(alpha) ** 2


def light_and_matter(wavelength: Any, dielectric_constant: Any) -> tuple[Any, Any]:
    """Wavelengths in µm and the dielectric constant at each, as plain arrays of one shape."""
    microns = quantities.microns("wavelength", wavelength)
    if isinstance(dielectric_constant, Material):
        eps = np.asarray(dielectric_constant(microns * u.um))
    elif callable(dielectric_constant):
        values = []
        with progress("dielectric constant", microns.size, "wavelength") as work:
            for each in microns.flat:
                values.append(dielectric_constant(each * u.um))
                work.advance()
        eps = optical_constant("dielectric_constant", values)
        if eps.size != microns.size:
            raise ValueError("dielectric_constant must return one number for a wavelength")
        eps = eps.reshape(microns.shape)
    else:
        eps = optical_constant("dielectric_constant", dielectric_constant)
    quantities.check_shapes(wavelength=microns, dielectric_constant=eps)
    microns, eps = np.broadcast_arrays(microns, eps)
    if np.any((microns > 0.1) & (eps != 1) & ((abs(eps - 1) < 0.01) | (abs(eps) < 0.01))):
        warnings.warn(
            "dielectric_constant is within 0.01 of 1 or of 0 at a wavelength above 0.1 um, which "
            "is very unusual for a solid. If it comes from np.interp, the table may be in "
            "descending order or in another unit. read_material and Material allow for both.",
            PhysicsWarning,
            stacklevel=3,
        )
    return microns, eps


def _relative_cross_sections(R: Any, C_par: Any, C_perp: Any, zeta: Any) -> tuple[Any, Any, Any]:
    """(2-5) and (2-6) in units of C_avg, and C_avg itself."""
    units = quantities.own_unit("C_par", C_par), quantities.own_unit("C_perp", C_perp)
    unit = "" if all(x.is_equivalent(u.one) for x in units) else "cm2"
    C_par = validate.reals("C_par", C_par, 0, 1e100, unit)
    C_perp = validate.reals("C_perp", C_perp, 0, 1e100, unit)
    R = validate.reals("R", R, -0.5, 1)
    zeta = np.radians(validate.reals("zeta", zeta, -90, 90, "deg"))
    quantities.check_shapes(R=R, C_par=C_par, C_perp=C_perp, zeta=zeta)

    C_avg = (2 * C_perp + C_par) / 3
    excess = R * (C_perp - C_par) / 3
    along = C_avg + excess * (1 - 3 * np.cos(zeta) ** 2)
    across = C_avg + excess * np.ones_like(zeta)
    scale = np.where(C_avg > 0, C_avg, 1)
    return along / scale, across / scale, (C_avg * u.cm**2).to(units[0]) if unit else C_avg


def _slab(R: Any, C_par: Any, C_perp: Any, zeta: Any, depth: Any) -> tuple[Any, Any, Any]:
    along, across, _ = _relative_cross_sections(R, C_par, C_perp, zeta)
    depth = validate.reals("optical_depth", depth, 0, 1e100)
    quantities.check_shapes(cross_sections=along, optical_depth=depth)
    return along, across, depth
