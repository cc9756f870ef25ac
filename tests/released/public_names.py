"""List a release's public names and arguments: python tests/released/public_names.py > FILE"""

import importlib
import inspect
import json
import pkgutil

import dgkit


def default_of(parameter):
    """A plain default as text, "..." for any other, and None if the argument is required."""
    if parameter.default is parameter.empty:
        return None
    plain = isinstance(parameter.default, str | float | int | None)
    return repr(parameter.default) if plain else "..."


def arguments(thing):
    """The (name, kind, default) of each argument, or None for what has none to list."""
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return None
    if any(p.name.startswith("_") for p in parameters):  # only dgkit itself builds these
        return None
    return [[p.name, p.kind.name, default_of(p)] for p in parameters]


def _is_ours(cls):
    return str(cls.__module__).startswith("dgkit")


def names():
    paths = [module.name for module in pkgutil.walk_packages(dgkit.__path__, "dgkit.")]
    for path in ["dgkit", *(path for path in paths if "._" not in path)]:
        module = importlib.import_module(path)
        for name in getattr(module, "__all__", ()):
            thing = getattr(module, name)
            is_code = inspect.isclass(thing) or inspect.isroutine(thing)
            yield f"{path}:{name}", arguments(thing) if is_code else None
            if inspect.isclass(thing) and _is_ours(thing):
                own = [vars(c) for c in thing.__mro__ if _is_ours(c)]
                for member in sorted({key for keys in own for key in keys if key[0] != "_"}):
                    value = getattr(thing, member)
                    is_method = inspect.isfunction(value) or inspect.ismethod(value)
                    yield f"{path}:{name}.{member}", arguments(value) if is_method else None


if __name__ == "__main__":
    print("{\n" + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in names()) + "\n}")
