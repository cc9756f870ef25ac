"""Extinction by aligned grains of any size, averaged over the directions of their axes.

The axes are spread symmetrically about the field. By the addition theorem, the average of each
term in `tmatrix` is then that term for a grain along the field, times ⟨P_l⟩.
"""

import warnings
from functools import cache
from typing import Any

import astropy.units as u
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import roots_legendre, softmax

from .. import validate
from ..alignment import Alignment
from ..errors import AccuracyWarning
from ..progress import progress
from . import quantities
from .grain import Grain
from .optics import SkyCrossSections, light_and_matter
from .tmatrix import ORDERS, ConvergenceError, each_series, harmonics

__all__ = ["aligned_cross_sections"]

_BLOCK = 10_000  # entries that are summed between two updates of the progress bar


def aligned_cross_sections(
    grain: Grain,
    moments: ArrayLike | Alignment,
    wavelength: u.Quantity,
    dielectric_constant: Any,
    zeta: u.Quantity,
) -> SkyCrossSections:
    """The mean extinction cross sections of aligned spheroids, by the T-matrix method.

    For a small grain only R matters, and this is `cross_sections`. A larger one casts a shadow
    that depends on how it faces the beam, and so needs the whole distribution of its axis.

    Parameters
    ----------
    grain
        Only its size and shape matter.
    moments
        ⟨P₂⟩, ⟨P₄⟩, ... of the angle between the symmetry axis and the field, or an `Alignment`
        that has them. The first is R, and those left out are 0.
    wavelength, dielectric_constant
        As in `small_particle_cross_sections`.
    zeta
        The angle between B and the plane of the sky. The last three may be arrays.

    Raises
    ------
    ValueError
        If the method does not converge, as for a grain that is both large and far from round.
        Spheres use Mie theory instead.

    Examples
    --------
    >>> grain = Grain(radius=0.2 * u.um, radius_kind="b", axis_ratio=0.5, temperature=20 * u.K)
    >>> C = aligned_cross_sections(grain, [0.4], 0.55 * u.um, 3 + 0.1j, 0 * u.deg)
    >>> print(f"{C.along.to('um2'):.3f}, {C.across.to('um2'):.3f}")
    0.204 um2, 0.246 um2
    """
    quantities.check_type("grain", grain, Grain)
    given = moments_of(moments, grain)
    microns, eps = light_and_matter(wavelength, dielectric_constant)
    tilt = np.radians(validate.reals("zeta", zeta, -90, 90, "deg"))
    quantities.check_shapes(wavelength=microns, zeta=tilt)

    terms = _exact_series(grain, microns.ravel(), eps.ravel())
    which, tilt = np.broadcast_arrays(np.arange(microns.size).reshape(microns.shape), tilt)
    mean, excess, left_out = (np.empty(tilt.shape) for _ in range(3))
    with progress("directions", tilt.size, "entry") as work:
        for start in range(0, tilt.size, _BLOCK):
            block = slice(start, start + _BLOCK)
            terms_here = terms[which.flat[block]] * harmonics(np.sin(tilt.flat[block]))
            mean.flat[block], excess.flat[block] = (terms_here @ padded(given)).T
            left_out.flat[block] = abs(terms_here[..., given.size + 1 :]).sum(axis=(1, 2))
            work.advance(len(terms_here))

    # Moments cut short, such as [1], can describe a distribution that is negative somewhere.
    density = harmonics(np.linspace(0, 1, 201))[:, 0] @ ((2 * ORDERS + 1) * padded(given))
    if density.min() < -1e-3 and np.any(left_out > 0.01 * abs(excess) + 1e-4 * mean):
        warnings.warn(
            f"No distribution has these {given.size} moments and none higher, and this grain is "
            "large enough for the higher ones to matter. Give them too: for axes that all lie "
            "along the field, they are [1] * 32.",
            AccuracyWarning,
            stacklevel=2,
        )
    area = (np.pi * grain.equal_volume_radius**2).to("cm2")
    return SkyCrossSections((mean + excess) * area, (mean - excess) * area)


def _exact_series(grain: Grain, microns: Any, eps: Any) -> NDArray[np.float64]:
    """The grain's `tmatrix.series` at each wavelength, or an error."""
    radius = float(grain.equal_volume_radius.value)
    cases = ((radius, *light) for light in zip(microns, eps, strict=True))
    terms = np.empty((microns.size, 2, ORDERS.size))
    with progress("T-matrix", microns.size, "wavelength") as work:
        for i, found in enumerate(each_series(grain.axis_ratio, cases)):
            if found is None:
                raise ConvergenceError(
                    f"The T-matrix method does not converge for a/b = {grain.axis_ratio:g} and an "
                    f"equal-volume radius of {radius:.3g} um, at the wavelength {microns[i]:.3g} "
                    f"um, where the dielectric constant is {eps[i]:.3g}. Use a smaller or rounder "
                    "grain, or a longer wavelength."
                )
            terms[i] = found
            work.advance()
    return terms


def moments_of(alignment: Any, grain: Grain) -> NDArray[np.float64]:
    """The checked moments of an `Alignment`, or of a list of them."""
    if isinstance(alignment, Alignment):
        if alignment.moments is None:
            raise ValueError(
                f"The result of {alignment.solver or 'this solver'} has no moments, and R alone "
                "is not enough for a large grain. Use solver='fokker-planck' or "
                "'rigid-fokker-planck'."
            )
        solved = alignment.problem.axis_ratio if alignment.problem else grain.axis_ratio
        if not np.isclose(solved, grain.axis_ratio):
            raise ValueError(
                f"moments are for a/b = {solved:g}, but the grain has a/b = {grain.axis_ratio:g}"
            )
        return np.array(alignment.moments)
    slack = 1e-6  # for a solver's numerical error
    return quantities.row("moments", alignment, -0.5 - slack, 1 + slack)


def padded(moments: NDArray[np.float64]) -> NDArray[np.float64]:
    """⟨P_l⟩ for each of the `ORDERS`, from ⟨P₀⟩ = 1."""
    return np.r_[1, moments, np.zeros(ORDERS.size)][: ORDERS.size]


def least_biased_moments(R: NDArray[np.float64]) -> NDArray[np.float64]:
    """⟨P_l⟩, in rows, of the distribution of greatest entropy that has each R: exp(κ cos²)."""
    table = _moments_by_concentration()
    return np.transpose([np.interp(R, table[1], row) for row in table])


@cache
def _moments_by_concentration() -> NDArray[np.float64]:
    cosines, weights = (half[300:] for half in roots_legendre(600))
    kappa = np.sinh(np.linspace(-9, 9, 1801))[:, None]
    spread = softmax(kappa * cosines**2 + np.log(weights), axis=1) @ harmonics(cosines)[:, 0]
    return np.vstack([harmonics(0)[0], spread, harmonics(1)[0]]).T  # from R = −½ to 1
