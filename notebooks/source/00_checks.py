"""Lesson 0: start here."""

from dgkit.teaching.exercises import Choice

EXERCISES = {
    "strongest-field": Choice(
        "b",
        mistakes={
            "a": "That would be true for a grain at absolute zero. What might the thermal motion "
            "inside a warm grain do to its rotation?",
            "c": "A stronger field always brakes the same rotations, so it does not undo the "
            "alignment. Can it remove all of the random motion?",
        },
        hint="The brake turns rotation into heat. Can the heat of the grain also cause rotation?",
        success="The grain's own heat limits the alignment, however strong the field is.",
    ),
}
