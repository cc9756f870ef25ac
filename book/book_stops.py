"""Which positions of a figure's controls to record, when there is no time or room for them all.

A position is a tuple with one value for each control. A menu's value is its option's number.
A control is given as `dgkit.teaching.views.controls.describe` describes it.
"""

import itertools
from typing import Any

import numpy as np

from dgkit.teaching.views.shapes import round_ticks

Position = tuple[float, ...]

#: Plans, best first: the intervals along each slider when it alone is moved, and the intervals of
#: a grid of all the controls together. A figure with many controls has no room for a grid.
_PLANS = [
    *((40, grid) for grid in (40, 20, 12, 8, 6, 5, 4)),
    *((20, grid) for grid in (4, 3, 2)),
    *[(10, 2), (10, 1), (20, None), (10, None)],
]
_BRANCH_INTERVALS = 4


def spread(control: dict[str, Any], intervals: int) -> set[float]:
    """Every option of a menu. Or both ends of a slider, and round values that it can reach."""
    if "options" in control:
        return set(range(len(control["options"])))
    low, high, step, base = (control[key] for key in ("min", "max", "step", "base"))
    places = [low, high]
    if intervals > 1 and high > low:
        origin = 0 if base else low
        ticks = round_ticks(low, high, intervals)
        places += list(np.clip(origin + step * np.round((ticks - origin) / step), low, high))
    return {rounded(base**place if base else place) for place in places}


def rounded(value: float) -> float:
    """Without the last digits, by which two routes to one value may differ."""
    return float(f"{round(value, 14):.10g}")


def start_of(controls: list[dict[str, Any]]) -> Position:
    return tuple(rounded(control["value"]) for control in controls)


def lines(controls: list[dict[str, Any]], through: Position, intervals: int) -> set[Position]:
    """The positions that moving any one control reaches."""
    return {through} | {
        (*through[:n], value, *through[n + 1 :])
        for n, control in enumerate(controls)
        for value in spread(control, intervals)
    }


def choose(controls: list[dict[str, Any]], named: list[list[float]], most: float) -> set[Position]:
    """The best plan with at most so many positions, or else the smallest.

    Each plan has every combination of the `named` values, which the lesson's text asks for.
    """
    start = start_of(controls)
    required = [{first, *map(rounded, values)} for first, values in zip(start, named, strict=True)]
    anchors = set(itertools.product(*required))
    for alone, together in _PLANS:
        if together:
            pairs = zip(controls, required, strict=True)
            values = [spread(control, together) | own for control, own in pairs]
            if np.prod([float(len(own)) for own in values]) > most:
                continue
            others = set(itertools.product(*values))
        else:
            # A reader who has set one named value can still move any other control from there.
            forks = [at for at in anchors if np.count_nonzero(np.subtract(at, start)) == 1]
            others = {at for fork in forks for at in lines(controls, fork, _BRANCH_INTERVALS)}
        if len(plan := anchors | lines(controls, start, alone) | others) <= most:
            return plan
    return anchors | lines(controls, start, _PLANS[-1][0])
