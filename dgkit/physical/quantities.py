"""What this package adds to `dgkit.validate`: frozen quantities, shapes and users' functions."""

from collections.abc import Callable
from typing import Any

import astropy.units as u
import numpy as np
from numpy.typing import NDArray

from .. import validate

#: The unit and range of a grain's radius, and of a wavelength.
RADIUS = (1e-4, 1e6, "um")
WAVELENGTH = (1e-6, 1e12, "um")


def scalar(name: str, value: Any, low: float, high: float, unit: str = "") -> Any:
    """One value: a float if `unit` is "", otherwise a read-only quantity in `unit`."""
    number = validate.real(name, value, low, high, unit)
    if not unit:
        return number
    quantity = u.Quantity(number, unit)
    quantity.flags.writeable = False  # or `cloud.field *= 2` would alter a frozen object
    return quantity


def row(name: str, values: Any, low: float, high: float, unit: str = "") -> NDArray[np.float64]:
    """One or more values, as plain numbers in `unit` along one axis."""
    _refuse_bare_column(name, values, unit)
    numbers = np.atleast_1d(validate.reals(name, values, low, high, unit))
    if numbers.ndim != 1 or numbers.size == 0:
        raise ValueError(
            f"{name} must be a row of one or more values, not of shape {numbers.shape}"
        )
    return numbers


def microns(name: str, values: Any) -> NDArray[np.float64]:
    """Wavelengths in µm, from lengths, frequencies, photon energies or wavenumbers."""
    if isinstance(values, list | tuple) and any(map(_needs_converting, values)):
        return np.array([microns(name, value) for value in values])  # each has its own unit
    if _needs_converting(values):
        unit = own_unit(name, values)
        with np.errstate(divide="ignore"):  # a frequency of 0 is refused below
            values = (validate.array(name, values, str(unit)) * unit).to(u.um, u.spectral())
    _refuse_bare_column(name, values, "um")
    refuse_nan(name, validate.array(name, values, "um"))
    return validate.reals(name, values, *WAVELENGTH)


def _refuse_bare_column(name: str, values: Any, unit: str) -> None:
    if unit and type(values).__module__.startswith("pandas") and own_unit(name, values) == u.one:
        raise TypeError(
            f"{name} needs an astropy unit. For a pandas column, write `column << u.{unit}`: "
            "with `*`, pandas drops the unit."
        )


def _needs_converting(values: Any) -> bool:
    unit = own_unit("wavelength", values)
    return not unit.is_equivalent(u.um) and unit.is_equivalent(u.um, u.spectral())


def wavelength_row(values: Any) -> NDArray[np.float64]:
    """One or more wavelengths along one axis, in µm."""
    return row("wavelength", microns("wavelength", values) * u.um, *WAVELENGTH)


def refuse_nan(name: str, numbers: NDArray[Any]) -> None:
    """Refuse a column with a NaN in it, and say where that is."""
    if numbers.ndim == 1 and (rows := np.flatnonzero(np.isnan(numbers))).size:
        raise ValueError(f"{name} is NaN at index {rows[0]}. Fill that row or leave it out.")


def own_unit(name: str, values: Any) -> Any:
    """The unit of `values`, or of its first entry if it is a list. Bare numbers have `u.one`."""
    unit = validate.unit_of(name, values)
    if unit is None and (isinstance(values, list | tuple) or getattr(values, "dtype", 0) == "O"):
        return own_unit(name, next(iter(values), 0))
    return u.one if unit is None else u.Unit(unit, parse_strict="silent")


def at_each(function: Callable[[Any], Any], arguments: u.Quantity) -> Any:
    """A user's function over a row of `arguments`, whether or not it was written for arrays."""
    try:
        return _numeric(function(arguments.copy()))
    except (TypeError, ValueError):  # as from an `if` or `math.exp`; a real fault is met again
        pass
    return [_numeric(function(argument)) for argument in arguments]


def _numeric(value: Any) -> Any:
    """A comparison, such as ``r > cut``, counts as 0 or 1."""
    return 1 * value if isinstance(value, bool) or getattr(value, "dtype", 0) == "?" else value


def check_type(name: str, value: object, cls: type) -> None:
    """Refuse anything but an instance of `cls`."""
    if not isinstance(value, cls):
        raise TypeError(
            f"{name} must be a dgkit.physical.{cls.__name__}, not {type(value).__name__}"
        )


def check_shapes(**arrays: Any) -> None:
    """Refuse arrays that do not broadcast together."""
    shapes = {name: np.shape(array) for name, array in arrays.items()}
    try:
        np.broadcast_shapes(*shapes.values())
    except ValueError:
        listing = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise ValueError(f"These shapes do not broadcast together: {listing}") from None
