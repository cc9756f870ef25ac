"""One spheroid of any size in a beam of light. Only this module knows of `rustmatrix`.

Let the axis make the angle Θ with the beam, and let the electric vector make the angle φ with
the axis as seen on the sky. The extinction cross section, in units of πr², is then

    Q = Σ a_l P_l(cos Θ) + cos 2φ Σ b_l P_l²(cos Θ),  summed over l = 0, 2, 4, ...
"""

import cmath
import copy
import math
import os
import tempfile
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache, lru_cache
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import eval_legendre, lpmv, roots_legendre

from ..solvers.toolkit import available_threads
from .optics import depolarization_factors, dipole_efficiencies

#: The orders l that are kept. They are those of `Alignment.moments`, after 0.
ORDERS = np.arange(0, 65, 2)

# The library's own test of convergence can pass on an answer that is several per cent out.
# So its tolerance and its density of quadrature points are varied, until two runs agree.
_SETTINGS = (1e-4, 5), (2e-5, 6), (1e-4, 9), (5e-5, 16)
# Fewer points are quicker, and reach larger grains. But they fail slowly for extreme shapes.
_FIRST_IF_ROUNDISH = (1e-3, 3), (1e-4, 4)
_AGREEMENT = 2e-3
# Limits on the size parameter 2πr/λ of the longest semi-axis, outside the grain or inside it.
_DIPOLE_INSIDE = 0.01  # below this the dipole limit is as accurate, for any shape
_TMATRIX_OUTSIDE, _TMATRIX_INSIDE = 50, 1000  # above these the library fails, and slowly
_MIE_INSIDE = 3e6  # Mie's series stores about this many terms
_MOST_THREADS = 8  # each holds a T-matrix, and a batch waits for its slowest
_STDERR = threading.Lock()


class ConvergenceError(ValueError):
    """The T-matrix method fails for this grain at this wavelength."""


def harmonics(cosine: Any) -> NDArray[np.float64]:
    """P_l and P_l² at each cosine, in the last two axes."""
    cosine = np.asarray(cosine)[..., None]
    return np.stack([eval_legendre(ORDERS, cosine), lpmv(2, ORDERS, cosine)], axis=-2)


def each_series(axis_ratio: float, cases: Iterable[tuple[float, float, complex]]) -> Iterator[Any]:
    """The `series` of each (radius, wavelength, eps), in order, computed on several threads.

    The work goes in small batches. Between them the caller can draw a progress bar, or stop.
    """
    cases, threads = iter(cases), min(available_threads(), _MOST_THREADS)
    with ThreadPoolExecutor(threads) as pool:
        apply = pool.map if threads > 1 else map
        while batch := list(islice(cases, 2 * threads)):
            with _without_panic_message():
                results = list(apply(lambda case: series(axis_ratio, *case), batch))
            yield from results


@lru_cache(maxsize=8192)
def series(axis_ratio: float, radius: float, wavelength: float, eps: complex) -> Any:
    """The rows a_l and b_l, or None if no exact method converges.

    The equal-volume radius and the wavelength are both in µm.
    """
    x, index = 2 * math.pi * radius / wavelength, cmath.sqrt(eps)
    outside = x * _longest_semi_axis(axis_ratio)
    inside = outside * max(1, abs(index))
    if inside < _DIPOLE_INSIDE or eps == 1:
        return _dipole_series(axis_ratio, np.array([x]), eps)[0]
    if math.isclose(axis_ratio, 1, rel_tol=1e-7) and inside < _MIE_INSIDE:
        from rustmatrix import mie_qext

        terms = np.zeros((2, ORDERS.size))
        terms[0, 0] = mie_qext(x, index.real, index.imag)
        return terms
    if outside > _TMATRIX_OUTSIDE or inside > _TMATRIX_INSIDE:
        return None

    runs: list[NDArray[np.float64]] = []
    is_roundish = 0.4 <= axis_ratio <= 2.5
    for settings in (*_FIRST_IF_ROUNDISH, *_SETTINGS) if is_roundish else _SETTINGS:
        if (terms := _run(axis_ratio, x, index, *settings)) is not None:
            for other in runs:
                Q, change = ((t * _rule(33)[2]).sum(axis=-1) for t in (terms, terms - other))
                if np.all(abs(change) < _AGREEMENT * Q[:, :1]):
                    return terms
            runs.append(terms)
    return None


def limiting_series(axis_ratio: float, x: NDArray[np.float64], eps: complex) -> NDArray[np.float64]:
    """An approximate `series` for each size parameter x = 2πr/λ, where no exact one is known.

    A large grain follows anomalous diffraction: rays cross it in straight lines, and interfere
    with the light that passes outside. The cross section tends to twice the area of the shadow,
    and is the same for both polarizations. A grain with 2π max(a, b) < λ is taken as a dipole.
    """
    angles, weights, _ = _rule(ORDERS.size)
    theta = np.radians(angles)
    shadow = np.hypot(np.cos(theta), axis_ratio * np.sin(theta)) / axis_ratio ** (2 / 3)
    # The central ray crosses the length 2r/shadow, and is multiplied by exp(−w) on the way.
    w = -2j * (cmath.sqrt(eps) - 1) * x[:, None] / shadow
    with np.errstate(all="ignore"):
        closed_form = 0.5 + np.exp(-w) / w + np.expm1(-w) / w**2
    Q = 4 * shadow * np.where(abs(w) < 1e-3, w / 3 - w**2 / 8, closed_form).real
    terms = np.zeros((x.size, 2, ORDERS.size))
    terms[:, 0] = Q @ weights[:, 0]
    small = x * _longest_semi_axis(axis_ratio) < 1
    if small.any():
        terms[small] = _dipole_series(axis_ratio, x[small], eps)
    return terms


def _longest_semi_axis(axis_ratio: float) -> float:
    """max(a, b), in units of the equal-volume radius."""
    return max(axis_ratio ** (2 / 3), axis_ratio ** (-1 / 3))


def _dipole_series(axis_ratio: float, x: NDArray[np.float64], eps: complex) -> NDArray[np.float64]:
    par, perp = (sum(dipole_efficiencies(x, L, eps)) for L in depolarization_factors(axis_ratio))
    terms = np.zeros((x.size, 2, ORDERS.size))
    terms[:, 0, 0] = (par + 2 * perp) / 3
    terms[:, 0, 1] = (perp - par) / 3
    terms[:, 1, 1] = (par - perp) / 6
    return terms


def _run(axis_ratio: float, x: float, index: complex, tolerance: float, density: int) -> Any:
    """The series from one T-matrix, or None if it fails."""
    grain = copy.copy(_blank_scatterer())
    grain.radius, grain.wavelength, grain.m = x, 2 * math.pi, index
    grain.axis_ratio = 1 / axis_ratio  # theirs is b/a
    grain.ddelt, grain.ndgs = tolerance, density
    try:
        grain.get_SZ_single()
    except BaseException as error:  # a Rust panic is not an Exception, and cannot be imported
        if type(error).__name__ != "PanicException":
            raise
        return None

    # A T-matrix of order n holds no harmonic above 2n, so n + 1 angles determine them all.
    angles, weights, _ = _rule(grain.nmax + 1)
    Q = []
    for angle in angles:
        grain.set_geometry((angle, angle, 0, 0, 0, 0))
        # The optical theorem, for E in the plane of the axis and the beam, and then across it.
        along, across = 4 * grain.get_SZ_single()[0].diagonal().imag / x**2
        Q.append([(along + across) / 2, (along - across) / 2])
    return np.einsum("ik,ikl->kl", Q, weights) if np.isfinite(Q).all() else None


@cache
def _blank_scatterer() -> Any:
    """One to copy, because making a `Scatterer` takes longer than a small T-matrix."""
    from rustmatrix import Scatterer

    return Scatterer()


@cache
def _rule(count: int) -> tuple[Any, Any, Any]:
    """Angles in degrees, the weights that project onto the `harmonics`, and their values."""
    cosines, weights = (half[count:] for half in roots_legendre(2 * count))
    values, n = harmonics(cosines), ORDERS
    norms = np.array([np.ones(n.size), np.maximum((n + 2) * (n + 1) * n * (n - 1), 1)])
    projection = weights[:, None, None] * values * (2 * n + 1) / norms * (n < 2 * count)
    return np.degrees(np.arccos(cosines)), projection, values


@contextmanager
def _without_panic_message() -> Iterator[None]:
    """Keep the library's reports of a failed run off the screen.

    Rust prints a panic straight to the process's standard error, and Python cannot turn that off.
    """
    with _STDERR, ExitStack() as stack:
        try:
            held = stack.enter_context(tempfile.TemporaryFile())
            original = stack.enter_context(open(os.dup(2), "wb"))
        except OSError:  # there is no standard error, or nowhere to hold it
            yield
            return
        try:
            os.dup2(held.fileno(), 2)
            yield
        finally:
            os.dup2(original.fileno(), 2)
        held.seek(0)
        if b"panicked" not in (text := held.read()):
            original.write(text)
