"""What is observed: the polarization of a few stars, and Serkowski's law for its colour."""

import math
from dataclasses import dataclass
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from .. import validate
from ..display import Displayed
from . import quantities
from .ecsv import DescribedTable

__all__ = ["STANDARD_STARS", "SerkowskiFit", "fit_serkowski", "serkowski", "standard_star"]

# In µm, for Bessell's passbands as the sedpy package lists them. Each observer's differ a little.
_BANDS = {"B": 0.434, "V": 0.546, "R": 0.644, "I": 0.799}
_SCHMIDT = "Schmidt et al. (1992)"
_BAILEY = "Bailey & Hough (1982), PASP 94, 618"
_HSU = "Hsu & Breger (1982), ApJ 262, 732"
# The observers, then p and its error in per cent for each band, and the position angle in V.
# All are at second hand, from the list of standards that the pyhdust package keeps.
_STARS = {
    "HD 161056": (_SCHMIDT, [3.78, 4.03, 4.01, 3.58], [0.055, 0.025, 0.032, 0.030], 66.93),
    "HD 155197": (_SCHMIDT, [4.11, 4.32, 4.27, 3.91], [0.047, 0.023, 0.027, 0.041], 102.8),
    "HD 147889": (_BAILEY, [2.75, 3.56, 3.99, 4.08], [0.13, 0.09, 0.09, 0.07], 177.0),
    "zeta Oph": (_BAILEY, [1.35, 1.44, 1.35, 1.18], [0.05, 0.04, 0.05, 0.03], 126.0),
    "HD 23512": (_HSU, [2.04, 2.26, 2.29, 2.13], [0.01, 0.01, 0.02, 0.03], 29.9),
}

#: The names that `standard_star` knows.
STANDARD_STARS = tuple(_STARS)


def standard_star(name: str) -> QTable:
    """The published BVRI polarization of one of the `STANDARD_STARS`.

    The columns are ``band``, ``wavelength``, and ``p`` and ``p_error`` as fractions. ``meta``
    has the ``name``, the ``observers`` to credit, and the position ``angle`` in V.

    >>> star = standard_star("HD 161056")
    >>> print(f"{star['p'][1]:.2%} in {star['band'][1]}, from {star.meta['observers']}")
    4.03% in V, from Schmidt et al. (1992)
    """
    observers, p, error, angle = _STARS[validate.choice("name", name, _STARS)]
    return DescribedTable.described(
        {"name": name, "observers": observers, "angle": angle * u.deg},
        band=(list(_BANDS), None, "photometric band"),
        wavelength=(list(_BANDS.values()) * u.um, ".3f", "nominal wavelength of the band"),
        p=(np.divide(p, 100), ".4f", "polarized fraction of the light"),
        p_error=(np.divide(error, 100), ".5f", "published error of p"),
    )


def serkowski(
    wavelength: u.Quantity, p_max: ArrayLike, wavelength_max: u.Quantity, K: ArrayLike = 1.15
) -> Any:
    """Serkowski's law, p = p_max exp[−K ln²(λ_max/λ)], as a fraction.

    It describes starlight and explains nothing. The polarization peaks at λ_max, and a larger K
    makes the peak narrower. Serkowski, Mathewson & Ford (1975) found K = 1.15, and a median
    λ_max of 0.545 µm. This K is no relation of a grain's.

    >>> print(f"{serkowski(1 * u.um, 4 * u.percent, 0.545 * u.um):.4f}")
    0.0262
    """
    microns = validate.reals("wavelength", wavelength, *quantities.WAVELENGTH)
    peak = validate.reals("wavelength_max", wavelength_max, *quantities.WAVELENGTH)
    height, width = _fractions("p_max", p_max), validate.reals("K", K, 0, 1e6)
    quantities.check_shapes(wavelength=microns, p_max=height, wavelength_max=peak, K=width)
    return height * np.exp(-width * np.log(peak / microns) ** 2)


@dataclass(frozen=True, repr=False)
class SerkowskiFit(Displayed):
    """The best `serkowski` curve through some measurements. Call it with wavelengths.

    The errors are standard errors, which follow from those of the measurements and are not
    rescaled by χ². `K_error` is 0 if K was held fixed.
    """

    p_max: float
    wavelength_max: u.Quantity
    K: float
    p_max_error: float
    wavelength_max_error: u.Quantity
    K_error: float
    chi_squared: float
    degrees_of_freedom: int

    def __call__(self, wavelength: u.Quantity) -> Any:
        return serkowski(wavelength, self.p_max, self.wavelength_max, self.K)

    def _rows(self) -> list[tuple[str, str, str]]:
        peak = f"{self.wavelength_max.value:.3f} ± {self.wavelength_max_error:.3f}"
        width = f"{self.K:.2f} ± {self.K_error:.2f}" if self.K_error else f"{self.K:g}, fixed"
        return [
            ("p_max", f"{self.p_max:.3%} ± {self.p_max_error:.3%}", "the greatest polarization"),
            ("wavelength_max", peak, "where it peaks"),
            ("K", width, "how narrow the peak is"),
            (
                "chi_squared",
                f"{self.chi_squared:.2f}",
                f"{self.degrees_of_freedom} deg. of freedom",
            ),
        ]


def fit_serkowski(
    wavelength: u.Quantity, p: ArrayLike, p_error: ArrayLike, *, K: float | None = 1.15
) -> SerkowskiFit:
    """Fit `serkowski` to measurements by least squares. With ``K=None``, K is fitted too.

    `p` and `p_error` are fractions, or quantities in ``u.percent``.

    >>> star = standard_star("HD 161056")
    >>> fit = fit_serkowski(star["wavelength"], star["p"], star["p_error"])
    >>> print(f"{fit.p_max:.2%} at {fit.wavelength_max:.2f}")
    4.06% at 0.57 um
    """
    x = np.log(quantities.row("wavelength", wavelength, *quantities.WAVELENGTH))
    measured, error = np.atleast_1d(_fractions("p", p)), _fractions("p_error", p_error)
    if measured.shape != x.shape or error.shape not in ((), x.shape):
        raise ValueError(
            f"p and p_error need a value at each of the {x.size} wavelengths, but have the shapes "
            f"{measured.shape} and {error.shape}"
        )
    if not np.all(error > 0):
        raise ValueError("p_error must be above 0, since each point is weighted by 1/p_error")
    fixed = [] if K is None else [validate.positive("K", K)]
    free = 3 - len(fixed)
    if np.unique(x[measured > 0]).size < free:
        raise ValueError(
            f"p must be above 0 at {free} different wavelengths, to fit {free} numbers"
        )

    def misfit(guess: Any) -> Any:
        height, peak, width = np.append(guess, fixed)
        return (height * np.exp(-width * (peak - x) ** 2) - measured) / error

    start = [measured.max(), x[measured.argmax()], 1.15][:free]
    with np.errstate(all="ignore"):  # a trial step may overflow, and is then rejected
        best = least_squares(misfit, start, "3-point", x_scale="jac", xtol=1e-12, ftol=1e-12)
    height, peak, width = map(float, (*best.x, *fixed))
    curvature = best.jac.T @ best.jac
    found = best.success and width > 0 and height <= 1 and np.linalg.cond(curvature) < 1e15
    if not found or not x.min() - 3 < peak < x.max() + 3:
        cure = " Hold K fixed, with K=1.15." if K is None else ""
        raise ValueError(f"These measurements show no peak for Serkowski's law to fit.{cure}")
    errors = [*np.sqrt(np.diag(np.linalg.inv(curvature))).tolist(), 0.0]
    microns = math.exp(peak) * u.um
    chi_squared = float(best.fun @ best.fun)
    return SerkowskiFit(
        height,
        microns,
        width,
        errors[0],
        errors[1] * microns,
        errors[2],
        chi_squared,
        x.size - free,
    )


def _fractions(name: str, values: Any) -> Any:
    if np.any(validate.array(name, values) > 1):
        raise ValueError(f"{name} is a fraction, at most 1. For per cent, multiply by u.percent.")
    return validate.reals(name, values, 0, 1)
