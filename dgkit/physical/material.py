"""What a grain is made of: its optical constants against wavelength."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
from numpy.typing import NDArray

from .. import validate
from ..display import Displayed
from . import quantities, textfiles

__all__ = ["Material", "read_material"]

# The headings that `read_material` knows, as patterns for `textfiles.read_columns`.
_EPS = "(eps|epsilon|ε)"
_N = "n|(re|real)[nm]|[nm](re|real)|refractiveindexn?"
_REAL_EPS = f"(re|real){_EPS}|{_EPS}(re|real|1|')"
_HEADINGS = {
    "n": _N,
    "n - 1": f"({_N})-1",
    "k": "k|κ|(im|imag)[nm]|[nm](im|imag)|extinctioncoefficientk?",
    "Re eps": _REAL_EPS,
    "Re eps - 1": f"({_REAL_EPS})-1",
    "Im eps": f"(im|imag){_EPS}|{_EPS}(im|imag|2|'')",
}
_PAIRS = [("n", "k"), ("n - 1", "k"), ("Re eps", "Im eps"), ("Re eps - 1", "Im eps")]
# A comment that gives the unit in an .lnk file, such as "lambda[um] n k".
_LNK_UNIT = r"(?i)(?:lambda|wavelength|λ)\s*[(\[]([^)\]]+)[)\]][\s,;]+n[\s,;]+k\b"


class Material(Displayed):
    """A table of optical constants. Call it with wavelengths to get the dielectric constant.

    Between two rows, n is linear in ln λ and k is a power law. It does not extrapolate.

    Parameters
    ----------
    wavelength
        In any order. Frequencies, photon energies and wavenumbers are converted.
    refractive_index, dielectric_constant
        One of the two, at each wavelength: n + ik, or its square ε. Absorption has k > 0.
    name
        What a saved spectrum calls the material.
    density
        That of the solid, if known. It is a note for you: only a `Grain`'s density is used.

    Examples
    --------
    >>> glass = Material([400, 700] * u.nm, refractive_index=[1.5 + 0.01j, 1.5 + 0.01j])
    >>> print(f"{glass(0.55 * u.um):.2f}")
    2.25+0.03j
    """

    def __init__(
        self,
        wavelength: u.Quantity,
        *,
        refractive_index: Any = None,
        dielectric_constant: Any = None,
        name: str = "unnamed",
        density: u.Quantity | None = None,
    ) -> None:
        if (refractive_index is None) == (dielectric_constant is None):
            raise TypeError("Give one of refractive_index (n + ik) and dielectric_constant.")
        microns = quantities.wavelength_row(wavelength)
        if refractive_index is None:
            index = np.sqrt(optical_constant("dielectric_constant", dielectric_constant))
        else:
            index = optical_constant("refractive_index", refractive_index)
        if index.shape != microns.shape:
            raise ValueError(
                f"{microns.size} wavelengths need as many optical constants, not {index.shape}"
            )
        # In X-rays every solid has an index near 1, which shows whether 1 has been taken off.
        if index.real.min() < 0 or np.any(abs(index[microns < 0.003]) < 0.5):
            raise ValueError(
                "The refractive index is negative, or is near 0 in X-rays. Some tables give the "
                "real part minus 1: add the 1 back. Check the unit of wavelength too."
            )
        unique, first, inverse = np.unique(microns, return_index=True, return_inverse=True)
        if (clashes := microns[index != index[first][inverse]]).size:
            raise ValueError(
                f"The wavelength {clashes[0]:g} um has two different values. Keep one."
            )
        self.wavelength, self.refractive_index = unique * u.um, index[first]
        self.wavelength.flags.writeable = self.refractive_index.flags.writeable = False
        self.name = str(name)
        if density is not None:
            density = quantities.scalar("density", density, 1e-6, 100, "g / cm3")
        self.density = density

    def __call__(self, wavelength: u.Quantity) -> Any:
        microns, table = quantities.microns("wavelength", wavelength), self.wavelength.value
        rounding = 1 + 1e-12  # from a change of unit
        outside = microns[(microns * rounding < table[0]) | (microns > table[-1] * rounding)]
        if outside.size:
            raise ValueError(
                f"The material {self.name!r} is known from {table[0]:g} to {table[-1]:g} um, and "
                f"not at {outside[0]:g} um. dgkit does not extrapolate optical constants."
            )

        def interpolated(values: Any) -> Any:
            return np.interp(np.log(microns), np.log(table), values)

        n, k = self.refractive_index.real, self.refractive_index.imag
        power_law = np.exp(interpolated(np.log(np.maximum(k, 1e-300))))
        beside_a_zero = interpolated(k == 0) > 0  # no power law passes through k = 0
        return (interpolated(n) + 1j * np.where(beside_a_zero, interpolated(k), power_law)) ** 2

    def _rows(self) -> list[tuple[str, str, str]]:
        span = f"{self.wavelength[0].value:.4g} to {self.wavelength[-1]:.4g}"
        rows = [("name", self.name, ""), ("wavelength", span, f"{self.wavelength.size} rows")]
        if self.density is not None:
            rows.append(("density", f"{self.density:.4g}", "of the solid"))
        return rows


def optical_constant(name: str, values: Any) -> NDArray[np.complex128]:
    """A checked refractive index or dielectric constant, of any shape."""
    numbers = validate.array(name, values, dtype=complex)
    quantities.refuse_nan(name, numbers)
    if np.any(numbers.imag < 0):
        raise ValueError(
            f"The imaginary part of {name} must be 0 or more, not {numbers.imag.min():g}. dgkit "
            "writes an absorbing index as n + ik. If yours is n - ik, give its complex conjugate."
        )
    validate.reals(f"The real part of {name}", numbers.real, -1e30, 1e30)
    validate.reals(f"The imaginary part of {name}", numbers.imag, 0, 1e30)
    return numbers + 0j  # an imaginary part of -0.0 would give the square root the wrong sign


def read_material(
    path: str | os.PathLike[str],
    *,
    wavelength_unit: Any = None,
    columns: Sequence[str] | None = None,
    decimal: str | None = None,
) -> Material:
    """Read an optool ``.lnk`` file, one of Draine's tables, or a spreadsheet saved as text.

    A spreadsheet's header names its columns, such as ``wavelength (nm), n, k`` or
    ``energy (eV), Re(eps), Im(eps)``. The material takes the name of the file.

    Parameters
    ----------
    wavelength_unit
        For a header that gives no unit: for example ``"um"``, ``"eV"`` or ``"1/cm"``.
    columns
        A heading for every column, if the file has none or has others that dgkit does not know.
    decimal
        The decimal mark, ``"."`` or ``","``, for numbers such as 4,400 that could be read two ways.
    """
    example, count, density = ["wavelength (um)", "n", "k"], None, None
    lines = textfiles.read_lines(path)
    with textfiles.errors_naming(path):
        if columns is None and (lnk := _lnk_heading(lines)):
            start, count, density, columns = lnk
            lines = [""] * start + lines[start:]  # line numbers stay true
        found = textfiles.read_columns(lines, _HEADINGS, _PAIRS, example, columns, decimal)
        wavelength = textfiles.wavelengths(found, wavelength_unit)
        if count not in (None, wavelength.size):
            raise ValueError(f"The file promises {count} rows, but has {wavelength.size}.")
        real, imaginary = next(pair for pair in _PAIRS if found.keys() >= set(pair))
        values = found[real].values + real.endswith("- 1") + 1j * found[imaginary].values
        kind = "refractive_index" if imaginary == "k" else "dielectric_constant"
        return Material(wavelength, **{kind: values}, name=Path(path).name, density=density)


def _lnk_heading(lines: list[str]) -> tuple[int, int, u.Quantity, list[str] | None] | None:
    """An .lnk file has comments, a line with its length and density, and rows of µm, n and k.

    This gives where those rows start, their number, the density, and the headings unless the rows
    have a header of their own. It gives None for another format.
    """
    rows, _ = textfiles.split(lines)
    content: list[tuple[int, list[float | None]]] = []
    for i, row in enumerate(rows):
        numbers = [textfiles.number(cell) for cell in row if cell]
        if not numbers or textfiles.is_comment(lines[i]):
            continue
        if content or None not in numbers:
            content.append((i, numbers))
        elif textfiles.is_header(lines[i], row, _HEADINGS, _PAIRS):
            return None  # any other text at the top is a title
    if [len(numbers) for _, numbers in content[:2]] != [2, 3]:
        return None
    (line, (count, density)), (first_row, numbers) = content[:2]
    if count is None or density is None or not count.is_integer():
        return None
    unit = ["um", *re.findall(_LNK_UNIT, "\n".join(lines[:first_row]))][-1]
    above = range(line + 1, first_row + 1)
    has_header = any(textfiles.is_header(lines[i], rows[i], _HEADINGS, _PAIRS) for i in above)
    columns = None if has_header or None in numbers else [f"wavelength ({unit})", "n", "k"]
    return line + 1, int(count), density * u.g / u.cm**3, columns
