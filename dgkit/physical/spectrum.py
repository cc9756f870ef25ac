"""Extinction and polarization against wavelength, for grains of many sizes."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from tqdm.auto import tqdm

from .. import validate
from ..errors import AccuracyWarning
from ..progress import progress as progress_of
from ..solvers import Solver, get_solver
from . import quantities
from .aligned import least_biased_moments, moments_of, padded
from .ecsv import DescribedTable
from .environment import Environment
from .grain import Grain
from .optics import light_and_matter
from .sizes import MRN, SizeDistribution, plain, provenance, quadrature, solve_sizes, solving_sizes
from .tmatrix import harmonics, series

__all__ = ["polarization_spectrum"]


def polarization_spectrum(
    grain: Grain,
    alignment: Environment | float | Callable[[u.Quantity], Any],
    wavelength: u.Quantity,
    dielectric_constant: Any,
    zeta: u.Quantity = 0 * u.deg,
    *,
    distribution: SizeDistribution = MRN,
    sizes: int | None = None,
    progress: bool = True,
    solver: str | Solver | type[Solver] | None = None,
    **options: Any,
) -> QTable:
    """`aligned_cross_sections`, summed over grains that differ from `grain` in size alone.

    Parameters
    ----------
    alignment
        An `Environment`, in which each size is solved as by `alignment_by_size`. Or your own R:
        a number, or a function of the equal-volume radius. R alone does not fix the spread of
        the axes, so they are given the most disordered one that has it, exp(κ cos²).
    wavelength, dielectric_constant, zeta
        As in `aligned_cross_sections`, for a row of wavelengths and one tilt of the field.
    sizes
        How many radii get a T-matrix at each wavelength; the rest are interpolated. By default,
        enough to follow the interference of light that passes through a grain.
    progress
        Whether work that takes more than two seconds shows a bar.
    solver, **options
        Those of `dgkit.solve`, for an `Environment`.

    Returns
    -------
    A table with a row for each ``wavelength``. ``extinction`` is (C_across + C_along)/2 and
    ``polarization`` is (C_across − C_along)/2, both per mass of dust. Their ratio is
    ``p_per_tau``: behind an optical depth τ, starlight has Q/I = tanh(τ p_per_tau), which is
    positive along the projected field.

    Examples
    --------
    >>> grain = Grain(radius=0.1 * u.um, radius_kind="b", axis_ratio=0.5, temperature=20 * u.K)
    >>> table = polarization_spectrum(grain, 0.3, [0.55, 2] * u.um, 3 + 0.1j)
    >>> table["p_per_tau"].round(3).tolist()
    [0.071, 0.097]
    """
    quantities.check_type("grain", grain, Grain)
    wavelength = quantities.row("wavelength", wavelength, *quantities.WAVELENGTH) * u.um
    microns, eps = light_and_matter(wavelength, dielectric_constant)
    if microns.shape != wavelength.shape:
        raise ValueError("dielectric_constant must be one number, or one for each wavelength")
    tilt = validate.real("zeta", zeta, -90, 90, "deg")
    sizes = None if sizes is None else validate.integer("sizes", sizes, 4, 10_000)
    r, share = quadrature(distribution)
    if sizes:
        _warn_if_too_few(sizes, r, microns, eps)
    grain = grain.replace(radius_kind="equal-volume")

    if isinstance(alignment, Environment):
        solver = solver or "fokker-planck"
        few = solving_sizes(r, get_solver(solver, **options))
        with progress_of("spectrum", show=progress):
            *_, results = solve_sizes(grain, alignment, few, solver, options)
        solved = [padded(moments_of(result, grain)) for result in results]
        moments = CubicSpline(np.log(few), solved)(np.log(r))
        meta = provenance(grain, alignment, results)
    elif solver is not None or options:
        name = next(iter(options), "solver")
        raise TypeError(f"{name} has no use when alignment is your own R, and not an Environment")
    else:
        moments = least_biased_moments(_own_R(alignment, r))
        meta = provenance(grain, None, []) | {"alignment": _described(alignment)}

    # A cross section per volume is Q/r, which a small grain that absorbs keeps as it shrinks.
    mass = 4 / 3 * grain.density * u.um * (share @ r**3)
    weights = (
        (share * r**3)[:, None, None] * moments[:, None] * harmonics(math.sin(math.radians(tilt)))
    )
    sums = np.zeros((microns.size, 2))
    # The shortest wavelength and the largest grain come first, since they fail if any does.
    order = np.argsort(microns)
    with tqdm(
        order, "spectrum", unit="wavelength", delay=2, leave=False, disable=not progress
    ) as bar:
        for i in bar:
            per_volume = _over_sizes(grain.axis_ratio, r, microns[i], eps[i], sizes)
            sums[i] = np.einsum("rkl,rkl->k", per_volume, weights[..., : per_volume.shape[-1]])
    extinction, polarization = (sums * [1, -1] / mass).to("cm2 / g").T
    ratio = np.divide(-sums[:, 1], sums[:, 0], out=np.zeros(microns.size), where=sums[:, 0] > 0)

    limits = {name: plain(getattr(distribution, name)) for name in ("smallest", "largest")}
    meta |= {
        "distribution": limits | {"dn_dr": _described(distribution.dn_dr)},
        "zeta": plain(tilt * u.deg),
        "dielectric_constant": [str(complex(each)) for each in eps],
    }
    return DescribedTable.described(
        meta,
        wavelength=(wavelength, ".4g", "in vacuum"),
        extinction=(extinction, ".4g", "(C_across + C_along)/2 per mass of dust"),
        polarization=(polarization, ".4g", "(C_across - C_along)/2 per mass of dust"),
        p_per_tau=(ratio, "{:z.5f}", "Q/I along the projected field, per unit optical depth"),
    )


def _own_R(alignment: Any, r: NDArray[np.float64]) -> NDArray[np.float64]:
    if callable(alignment):
        R = validate.reals("alignment", quantities.at_each(alignment, r * u.um), -0.5, 1)
        if R.shape not in ((), r.shape):
            raise ValueError("alignment must return one R for each radius")
        return np.broadcast_to(R, r.shape)
    try:
        return np.full(r.shape, validate.real("alignment", alignment, -0.5, 1))
    except TypeError:
        raise TypeError(
            "alignment must be an Environment, one R, or a function that gives R for a radius, "
            f"not {type(alignment).__name__}"
        ) from None


def _described(law: Any) -> Any:
    return "a function of radius" if callable(law) else validate.real("R", law)


def _position(r: NDArray[np.float64], wavelength: float, eps: complex) -> NDArray[np.float64]:
    """Small grains change with ln r, and large ones with the phase of the light inside them."""
    return np.log(r) + 4 * np.pi * r / wavelength * max(abs(np.sqrt(eps) - 1), 0.5)


def _warn_if_too_few(sizes: int, r: NDArray[np.float64], microns: Any, eps: Any) -> None:
    """More than one unit of `_position` between radii costs several per cent, and then tens."""
    span = max(np.ptp(_position(r[[0, -1]], *each)) for each in zip(microns, eps, strict=True))
    if span > sizes - 1:
        warnings.warn(
            f"{sizes} sizes are too few to follow the cross sections, and the spectrum may be far "
            f"out. Give sizes={math.ceil(span) + 1} at the least, or leave it out.",
            AccuracyWarning,
            stacklevel=3,
        )


def _over_sizes(
    axis_ratio: float, r: NDArray[np.float64], wavelength: float, eps: complex, sizes: int | None
) -> NDArray[np.float64]:
    """The `series` divided by r, at every radius, up to the last order that matters."""
    position = _position(r, wavelength, eps)
    count = sizes or 4 + math.ceil((position[-1] - position[0]) / 0.25)
    knots = np.linspace(position[0], position[-1], min(count, 1000) if sizes is None else count)
    radii = np.exp(np.interp(knots, position, np.log(r)))
    terms = np.array([series(axis_ratio, each, wavelength, eps) / each for each in radii[::-1]])[
        ::-1
    ]
    # The mean spans many decades, so it is interpolated as a logarithm, and the rest as ratios.
    mean = np.maximum(terms[:, :1, :1], 1e-300)
    orders = 1 + np.flatnonzero(abs(terms / mean).max(axis=(0, 1)) > 1e-7).max(initial=1)
    ratios = CubicSpline(np.log(radii), terms[..., :orders] / mean)(np.log(r))
    return ratios * np.exp(CubicSpline(np.log(radii), np.log(mean))(np.log(r)))
