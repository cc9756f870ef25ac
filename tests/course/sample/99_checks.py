"""The exercises of the sample lesson."""

import numpy as np

from dgkit.teaching.exercises import Choice, Function, Value

EXERCISES = {
    "sample-choice": Choice(
        "b",
        mistakes={"a": "Few directions lie near the poles.", "c": "The poles count double."},
        hint="Average cos² over a sphere.",
    ),
    "sample-function": Function(
        lambda angle: 1.5 * np.cos(angle) ** 2 - 0.5,
        inputs=[0, 0.4, np.array([1.0, 2.0])],
        hint="Use `np.cos`.",
    ),
    "sample-ends": Value((-0.5, 1), hint="Try `p2(0)`, and a right angle."),
}

FORMER_LABELS = {"99.1": "sample-choice", "99.4": "sample-function", "99.3": "sample-ends"}

# Asked only by earlier copies of the lesson, which students still hold.
RETIRED = {"99.2": Value(1, hint="It is normalised along the axis.")}
