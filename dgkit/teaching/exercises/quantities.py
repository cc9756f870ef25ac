"""Reading the numbers in an answer, whatever they come in."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import validate
from .base import ORDINALS, Rejected, describe, reject_blank


@dataclass
class Numbers:
    """An answer reduced to an array, and its unit if it has dimensions."""

    array: NDArray[Any]
    unit: Any = None

    def __str__(self) -> str:
        text = np.array2string(self.array, threshold=6, formatter={"all": "{:.4g}".format})
        if self.array.ndim > 1 and self.array.size > 9:
            text = f"{'×'.join(map(str, self.array.shape))} array"
        return " ".join(f"{text} {self.unit or ''}".split())

    def to(self, unit: Any) -> NDArray[Any]:
        """The array in another unit. Raises ValueError if there is no such conversion."""
        if self.unit is None and unit is None:
            return self.array
        import astropy.units as u

        quantity = u.Quantity(self.array, self.unit)
        return quantity.to_value(unit or u.one, equivalencies=u.temperature())


def read(answer: Any, subject: str = "Your answer", pure: str = "") -> list[Numbers]:
    """The numbers in an answer: one entry, or several if they differ in unit or shape.

    A dimensionless quantity becomes a plain number of the unit `pure`.
    """
    reject_blank(answer)
    if getattr(answer, "dtype", None) is np.dtype(object) and np.ndim(answer):
        answer = list(answer)
    if isinstance(answer, list | tuple) and answer:
        parts = [part for item in answer for part in read(item, "One of your entries", pure)]
        parts = [Numbers(p.array.reshape(()), p.unit) if p.array.size == 1 else p for p in parts]
        try:
            return [Numbers(np.array([part.to(parts[0].unit) for part in parts]), parts[0].unit)]
        except ValueError:
            return parts
    if getattr(answer, "free_symbols", None):
        raise Rejected("wrong", f"{subject} still has symbols in it. Replace them with numbers.")
    try:
        unit = validate.unit_of(subject, answer)
        if unit is not None:
            import astropy.units as u

            unit = u.Unit(pure) if u.Unit(unit).is_equivalent(u.one) else u.Unit(unit)
        elif np.asarray(answer).dtype == bool:
            answer = np.asarray(answer) * 1.0
        array = validate.array(subject, answer, unit or "", complex)
    except (TypeError, ValueError) as error:
        wrong_sort = f"{subject} is {describe(answer)}, where numbers are expected."
        raise Rejected("wrong", str(error) if "masked" in str(error) else wrong_sort) from None
    has_dimensions = unit is not None and not unit.is_equivalent("")
    return [
        Numbers(
            array if np.any(abs(array.imag) > 0) else array.real, unit if has_dimensions else None
        )
    ]


def in_form_of(seen: list[Numbers], like: Any) -> Any:
    """Numbers as the same sort of thing as `like`: a float, array, quantity or tuple of them."""
    if isinstance(like, list | tuple):
        if len(seen) == 1:  # which may have gained or lost a dimension of length one
            array = seen[0].array.squeeze()
            seen = [Numbers(array[None] if len(like) == 1 else array, seen[0].unit)]
        pairs = zip(entries_of(seen), like, strict=True)
        return tuple(in_form_of([part], model) for part, model in pairs)
    ((mine,), (theirs,)) = seen, read(like)
    array = mine.to(theirs.unit)
    if array.ndim != theirs.array.ndim and array.size == theirs.array.size:
        array = array.reshape(theirs.array.shape)
    elif array.ndim > theirs.array.ndim > 0:  # a column, say, where a row is meant
        array = array.squeeze()
    if theirs.unit is not None:
        return array * theirs.unit
    return array if array.ndim else array.item()


def _shape(array: NDArray[Any]) -> str:
    return f"an array of shape {array.shape}" if array.ndim else "a single number"


def entries_of(parts: list[Numbers]) -> list[Numbers]:
    """The entries of a tuple, which `read` stacks into one array if their units allow."""
    if len(parts) == 1 and parts[0].array.ndim:
        return [Numbers(np.asarray(row), parts[0].unit) for row in parts[0].array]
    return parts


def places(parts: list[Numbers]) -> NDArray[Any]:
    """For each number in the `flat` row of a tuple, the index of the entry that it is from."""
    sizes = [entry.array.size for entry in entries_of(parts)]
    return np.repeat(np.arange(len(sizes)), sizes)


def misfit(seen: list[Numbers], wanted: list[Numbers]) -> str | None:
    """Why two answers cannot be compared number by number, if they cannot."""
    if len(seen) > 1 or len(wanted) > 1:
        mine_each, theirs_each = entries_of(seen), entries_of(wanted)
        if len(mine_each) == len(theirs_each):
            for ordinal, mine, theirs in zip(ORDINALS, mine_each, theirs_each, strict=False):
                if reason := misfit([mine], [theirs]):
                    return f"Look at the {ordinal} value. {reason}"
    if len(seen) != len(wanted):
        return "Check how many values are asked for, and the unit and shape of each."
    for mine, theirs in zip(seen, wanted, strict=True):
        try:
            mine.to(theirs.unit)
        except ValueError:
            if theirs.unit is None:
                return f"The result should be a pure number, but it has the unit {mine.unit}."
            kind = str(theirs.unit.physical_type).split("/")[0]
            needed = f"a unit of {kind}" if kind != "unknown" else f"a unit such as {theirs.unit}"
            if mine.unit is None:
                return f"The unit is missing. The result needs {needed}, from `astropy.units`."
            return f"The unit {mine.unit} has the wrong dimensions. The result needs {needed}."
        if mine.array.squeeze().shape != theirs.array.squeeze().shape:
            return f"The result is {_shape(mine.array)}, where {_shape(theirs.array)} is expected."
    return None


def flat(seen: list[Numbers], like: list[Numbers]) -> NDArray[Any]:
    """All the numbers of an answer in one row, in the units of another that it fits."""
    return np.concatenate([np.ravel(a.to(b.unit)) for a, b in zip(seen, like, strict=True)])
