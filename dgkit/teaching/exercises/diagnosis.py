"""What can be said of wrong numbers without giving the right ones."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .base import ORDINALS


def agree(seen: NDArray[Any], wanted: NDArray[Any], allowance: Any) -> NDArray[np.bool_]:
    """For each entry, whether the two differ by no more than `allowance`."""
    same = (seen == wanted) | (np.isnan(seen) & np.isnan(wanted))
    return same | (np.isfinite(wanted) & (abs(seen - wanted) <= allowance))


def close(seen: NDArray[Any], wanted: NDArray[Any], allowance: Any) -> bool:
    """Whether all entries agree. Infinity and NaN agree only with themselves."""
    return bool(np.all(agree(seen, wanted, allowance)))


def direction(seen: NDArray[Any], wanted: NDArray[Any], allowance: Any) -> str:
    """Too high or too low, if all the wrong entries are. Otherwise nothing."""
    excess = (seen - wanted)[~agree(seen, wanted, allowance)]
    if np.any(excess.imag):
        return ""
    return "too high" if np.all(excess.real > 0) else "too low" if np.all(excess.real < 0) else ""


def _rounded(seen: NDArray[Any], wanted: NDArray[Any], allowance: Any) -> bool:
    """Whether each wrong entry is the right one, cut to a few digits."""
    wrong = ~agree(seen, wanted, allowance)
    return all(
        any(np.isclose(mine, float(f"{theirs.real:.{n}g}"), 1e-12, 0) for n in range(1, 6))
        for mine, theirs in zip(seen[wrong], wanted[wrong], strict=True)
    )


def diagnose(
    seen: NDArray[Any], wanted: NDArray[Any], allowance: Any, *, sides: bool = True
) -> str | None:
    """How two rows differ, or None. Without `sides`, high and low are not mentioned."""
    if close(seen, wanted, allowance):
        return None
    if np.any(np.isnan(seen) & ~np.isnan(wanted)):
        return "There is a NaN. Look for 0/0, or for the root or logarithm of a negative number."
    if np.any(np.isinf(seen) & ~np.isinf(wanted)):
        return "There is an infinity. Look for a division by zero, or an overflow."
    if close(-seen, wanted, allowance):
        return "The size is right, but the sign is wrong."
    side = direction(seen, wanted, allowance) if sides else ""
    if close(seen, wanted, allowance + 0.04 * abs(wanted)):
        guess = " Did you round a number too early?" if _rounded(seen, wanted, allowance) else ""
        return f"The result is close, but {side or 'not close enough'}.{guess}"
    largest = np.argmax(abs(wanted))
    factor = seen[largest] / wanted[largest]
    power = np.round(np.log10(abs(factor)))
    if np.isfinite(power) and power and close(seen / 10**power, wanted, allowance):
        size = ("large", "high") if power > 0 else ("small", "low")
        word = size[bool(np.all(wanted.real >= 0))]
        return f"The result is too {word}, by a power of ten. Check the units and the exponents."
    if np.unique(wanted[wanted != 0]).size > 2 and close(seen / factor, wanted, allowance):
        return "The result has the right form, but is wrong by a constant factor."
    return f"The result does not agree with the expected one{side and f': it is {side}'}."


def diagnose_parts(rows: Sequence[NDArray[Any]], places: NDArray[Any]) -> str | None:
    """`diagnose`, naming the wrong values of a tuple. Each number is from the one in `places`."""
    if not 0 < places.max(initial=0) < len(ORDINALS):
        return diagnose(*rows)
    each = {ordinal: [row[places == n] for row in rows] for n, ordinal in enumerate(ORDINALS)}
    wrong = {ordinal: part for ordinal, part in each.items() if not close(*part)}
    if len(wrong) <= 1:
        return next((f"Only the {o} value is wrong. {diagnose(*wrong[o])}" for o in wrong), None)
    sides = [f"The {o} value is {direction(*part) or 'wrong'}." for o, part in wrong.items()]
    return " ".join([str(diagnose(*rows, sides=False)), *sides])
