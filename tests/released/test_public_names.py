"""Every released name and argument is still there. Never regenerate a release's list."""

import json
import pkgutil
from pathlib import Path

import pytest
from public_names import arguments, names

RELEASES = sorted(Path(__file__).parent.glob("names_*.json"))
VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")
# The paper's tensor, as a default, gave wrong signs.
CORRECTED = {"diffusion"}


def breaks(old, new):
    """Why a call that fitted the `old` arguments might not mean the same with the `new`."""
    now = {name: (kind, default) for name, kind, default in new}
    positional = [[name for name, kind, _ in x if kind.startswith("POS")] for x in (old, new)]
    if positional[1][: len(positional[0])] != positional[0]:
        yield f"the order is {positional[1]}"
    for name, kind, default in old:
        if kind in VARIADIC:
            if kind not in [kind for kind, _ in now.values()]:
                yield f"*{name} is gone"
        elif name not in now or (now[name][0] == "POSITIONAL_ONLY" != kind):
            yield f"{name} is gone"
        elif default is not None and now[name][1] != default and name not in CORRECTED:
            yield f"the default of {name} is {now[name][1]}"
    for name in now.keys() - {name for name, *_ in old}:
        if now[name][1] is None and now[name][0] not in VARIADIC:
            yield f"{name} is required"


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_released_names_and_arguments_are_kept(release):
    faults = []
    for name, old in json.loads(release.read_text("utf-8")).items():
        try:
            thing = pkgutil.resolve_name(name)
        except (ImportError, AttributeError):
            faults.append(f"{name} is gone")
            continue
        if old is not None:
            faults += [f"{name}: {fault}" for fault in breaks(old, arguments(thing))]
    assert faults == []


@pytest.mark.parametrize(
    ("new", "harmless"),
    [
        (lambda a, b=1, c=2, *, d=3: 0, True),
        (lambda b, a=1: 0, False),
        (lambda a, b=2: 0, False),
        (lambda a, *, b=1: 0, False),
        (lambda a, b=1, *, c: 0, False),
        (lambda a, b=1, /: 0, False),
    ],
)
def test_what_counts_as_a_break(new, harmless):
    assert (list(breaks(arguments(lambda a, b=1: 0), arguments(new))) == []) == harmless


def test_todays_names_can_be_listed():
    assert dict(names())["dgkit:solve"][0] == ["problem", "POSITIONAL_OR_KEYWORD", None]
