"""Extinction and polarization against wavelength, for grains of many sizes."""

import math
import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from numpy.typing import NDArray
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline, PchipInterpolator

from .. import validate
from ..errors import AccuracyWarning, PhysicsWarning
from ..progress import progress as progress_of
from ..solvers import Solver, get_solver
from . import quantities
from .aligned import least_biased_moments, moments_of, padded
from .ecsv import DescribedTable
from .environment import Environment
from .grain import Grain
from .material import Material
from .optics import light_and_matter
from .sizes import MRN, SizeDistribution, plain, provenance, quadrature, solve_sizes, solving_sizes
from .tmatrix import ORDERS, each_series, harmonics, limiting_series

__all__ = ["polarization_spectrum"]

_NEGLIGIBLE = 1e-3  # the share of the extinction that the largest grains may have, unsolved
_NOTABLE = 0.01  # the share from approximated grains that gets a warning


def polarization_spectrum(
    grain: Grain,
    alignment: Environment | float | Callable[[u.Quantity], Any],
    wavelength: u.Quantity,
    dielectric_constant: Any,
    zeta: u.Quantity = 0 * u.deg,
    *,
    distribution: SizeDistribution = MRN,
    age: u.Quantity | None = None,
    sizes: int | None = None,
    progress: bool = True,
    solver: str | Solver | type[Solver] | None = None,
    **options: Any,
) -> QTable:
    """`aligned_cross_sections`, summed over grains that differ from `grain` in size alone.

    Grains too large for the T-matrix method get an approximate cross section, which has no
    polarization of its own. A warning gives their share of the extinction, if that is over 1%.

    Parameters
    ----------
    alignment
        An `Environment`, in which each size is solved as by `alignment_by_size`. Or your own R:
        a number, or a function of the equal-volume radius. R alone does not fix the spread of
        the axes, so they are given the most disordered one that has it, exp(κ cos²).
    wavelength, dielectric_constant, zeta
        As in `aligned_cross_sections`, for a row of wavelengths and one tilt of the field.
    age
        For an `Environment`: the time for which the grains have been aligning, as in
        `alignment_by_size`. By default they are in the steady state.
    sizes
        How many radii get a T-matrix at each wavelength; the rest are interpolated. By default,
        enough to follow the interference of light that passes through a grain.
    progress
        Whether work that takes more than two seconds shows a bar.
    solver, **options
        Those of `dgkit.solve`, for an `Environment`.

    Returns
    -------
    QTable
        A row for each ``wavelength``. ``extinction`` is (C_across + C_along)/2 and
        ``polarization`` is (C_across − C_along)/2, both per mass of dust. Their ratio is
        ``p_per_tau``. Behind an optical depth τ, starlight has Q/I = tanh(τ p_per_tau), which is
        positive along the projected field. In the far infrared, where grains scatter no light, the
        emission of a thin cloud at one temperature has Q/I = −p_per_tau.

    Examples
    --------
    >>> grain = Grain(radius=0.1 * u.um, radius_kind="b", axis_ratio=0.5, temperature=20 * u.K)
    >>> table = polarization_spectrum(grain, 0.3, [0.55, 2] * u.um, 3 + 0.1j)
    >>> table["p_per_tau"].round(3).tolist()
    [0.071, 0.097]
    """
    quantities.check_type("grain", grain, Grain)
    wavelength = quantities.wavelength_row(wavelength) * u.um
    microns, eps = light_and_matter(wavelength, dielectric_constant)
    if microns.shape != wavelength.shape:
        raise ValueError("dielectric_constant must be one number, or one for each wavelength")
    tilt = validate.real("zeta", zeta, -90, 90, "deg")
    sizes = None if sizes is None else validate.integer("sizes", sizes, 4, 10_000)
    r, share = quadrature(distribution)
    if sizes:
        _warn_if_too_few(sizes, r, share, microns, eps)
    grain = grain.replace(radius_kind="equal-volume")

    if isinstance(alignment, Environment):
        solver = solver or "fokker-planck"
        few = solving_sizes(r, alignment, get_solver(solver, **options))
        with progress_of("spectrum", show=progress):
            *_, results = solve_sizes(grain, alignment, few, solver, options, age)
        solved = [padded(moments_of(result, grain)) for result in results]
        # A radiative torque makes R nearly a step in size, around which a spline would oscillate.
        interpolator = PchipInterpolator if alignment.anisotropy else CubicSpline
        moments = interpolator(np.log(few), solved)(np.log(r))
        meta = provenance(grain, alignment, results)
    elif solver is not None or age is not None or options:
        name = next(iter(options), "solver" if age is None else "age")
        raise TypeError(f"{name} has no use when alignment is your own R, and not an Environment")
    else:
        R = _own_R(alignment, r)
        if grain.axis_ratio > 1 and R.max() > 0:
            warnings.warn(
                "A positive R puts the long axis of a prolate grain along the field. A spinning "
                "prolate grain aligns with that axis across the field, so perfect alignment is "
                "R = -0.5. Give a negative R, unless you mean the opposite polarization.",
                PhysicsWarning,
                stacklevel=2,
            )
        moments = least_biased_moments(R)
        meta = provenance(grain, None, []) | {"alignment": _described(alignment)}

    # Each grain adds πr² Q to the cross section, where Q is its series summed over these weights.
    weights = moments[:, None] * harmonics(math.sin(math.radians(tilt)))
    weights *= (share * r**2)[:, None, None]
    mass = 4 / 3 * grain.density * u.um * (share @ r**3)
    sums, approximated = np.zeros((microns.size, 2)), np.zeros(microns.size)
    total = microns.size if microns.size > 1 else None  # for one wavelength, the bar counts sizes
    with progress_of("spectrum", total, "wavelength", show=progress) as work:
        for i in range(microns.size):
            terms, exact = _over_sizes(grain.axis_ratio, r, share, microns[i], eps[i], sizes)
            by_size = np.einsum("rkl,rkl->rk", terms, weights)
            sums[i], approximated[i] = by_size.sum(axis=0), by_size[~exact, 0].sum()
            work.advance()
    _warn_if_approximate(approximated / np.maximum(sums[:, 0], 1e-300), microns)
    extinction, polarization = (sums * [1, -1] / mass).to("cm2 / g").T
    ratio = np.divide(-sums[:, 1], sums[:, 0], out=np.zeros(microns.size), where=sums[:, 0] > 0)

    limits = {name: plain(getattr(distribution, name)) for name in ("smallest", "largest")}
    meta |= {
        "distribution": limits | {"dn_dr": _described(distribution.dn_dr)},
        "zeta": plain(tilt * u.deg),
        "dielectric_constant": [str(complex(each)) for each in eps],
    }
    if isinstance(dielectric_constant, Material):
        meta["material"] = dielectric_constant.name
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


def _position(r: Any, share: Any, wavelength: float, eps: complex) -> NDArray[np.float64]:
    """A coordinate along the radii worth solving, in which one T-matrix per unit is enough.

    The numbers here are empirical. tests/physical/test_physical_spectrum.py checks them against
    sums over single grains.
    """
    x, index = 2 * np.pi * r / wavelength, np.sqrt(eps)
    # Roughly, each size's part of the extinction: absorption grows as x, and scattering as x⁴.
    contrast = (eps - 1) / (abs(eps) + 2)
    part = share * r**2 * np.minimum(abs(contrast.imag) * x + abs(contrast) ** 2 * x**4, 1)
    part = np.maximum(part, 1e-300)
    from_larger = np.cumsum(part[::-1])[::-1] / part.sum()
    worth_solving = (x < 10) | (from_larger > _NEGLIGIBLE)  # only a large T-matrix is slow

    # Small grains change with ln r. Large ones change with the phase of the light inside them,
    # and have narrow resonances too, unless they absorb that light.
    phase = 2 * x * max(abs(index - 1), 0.5)
    resonances = 4 * np.exp(-4 * x * index.imag)
    per_ln_r = 4 + phase * (1 + resonances)
    # A cubic spline errs as the fourth power of its step, so minor sizes can lie further apart.
    importance = np.maximum(part / part.max(), 1e-3) ** 0.25
    return cumulative_trapezoid(per_ln_r * importance, np.log(r), initial=0)[worth_solving]


def _over_sizes(
    axis_ratio: float, r: Any, share: Any, wavelength: float, eps: complex, sizes: int | None
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """The series at every radius, and whether each comes from an exact method."""
    position = _position(r, share, wavelength, eps)
    count = sizes or min(4 + math.ceil(position[-1]), 1000)
    steps = np.linspace(0, position[-1], count)
    wanted = np.unique(np.interp(steps, position, r[: position.size]))
    radii, solved = solve_while_possible(axis_ratio, tuple(wanted), wavelength, eps)

    terms, exact = np.zeros((r.size, 2, ORDERS.size)), np.zeros(r.size, bool)
    if radii.size > 1:
        exact = (radii[0] <= r) & (r <= radii[-1])
        # The mean spans many decades, so it is interpolated as a logarithm, and the rest as ratios.
        mean = np.maximum(solved[:, :1, :1], 1e-300)
        orders = 1 + np.flatnonzero(abs(solved / mean).max(axis=(0, 1)) > 1e-7).max(initial=1)
        ratios = CubicSpline(np.log(radii), solved[..., :orders] / mean)(np.log(r[exact]))
        means = np.exp(CubicSpline(np.log(radii), np.log(mean))(np.log(r[exact])))
        terms[exact, :, :orders] = ratios * means
    terms[~exact] = limiting_series(axis_ratio, 2 * np.pi * r[~exact] / wavelength, eps)
    return terms, exact


@lru_cache(maxsize=1024)
def solve_while_possible(
    axis_ratio: float, radii: tuple[float, ...], wavelength: float, eps: complex
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The radii that have an exact series, and those series.

    One failure is passed over. Two in a row mark the largest size that the method can do.
    """
    solved, failures_in_a_row = {}, 0
    cases = ((radius, wavelength, eps) for radius in radii)
    with progress_of("T-matrix", len(radii), "size") as work:
        for radius, terms in zip(radii, each_series(axis_ratio, cases), strict=True):
            if terms is None:
                failures_in_a_row += 1
            else:
                solved[radius], failures_in_a_row = terms, 0
            if failures_in_a_row == 2:
                break
            work.advance()
    return np.array(list(solved)), np.array(list(solved.values()))


def _warn_if_too_few(sizes: int, r: Any, share: Any, microns: Any, eps: Any) -> None:
    """More than three units of `_position` between radii costs several per cent, and then tens."""
    span = max(_position(r, share, *light)[-1] for light in zip(microns, eps, strict=True))
    if sizes < (least := 1 + math.ceil(span / 3)):
        warnings.warn(
            f"{sizes} sizes are too few to follow the cross sections, and the spectrum may have "
            f"large errors. Give sizes={least} or more, or leave it out.",
            AccuracyWarning,
            stacklevel=3,
        )


def _warn_if_approximate(shares: NDArray[np.float64], microns: NDArray[np.float64]) -> None:
    if shares.max() > _NOTABLE:
        warnings.warn(
            f"Some grains are too large, or too far from round, for the T-matrix method. They give "
            f"{shares.max():.0%} of the extinction at {microns[shares.argmax()]:.3g} um, and over "
            f"{_NOTABLE:.0%} at {(shares > _NOTABLE).sum()} of {shares.size} wavelengths. Their "
            "cross sections are approximate. See docs/optics.md#very-large-grains.",
            AccuracyWarning,
            stacklevel=3,
        )
