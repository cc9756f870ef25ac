"""Finding solvers by name: those registered here, and those of other packages."""

import inspect
import warnings
from functools import cache
from typing import Any, TypeVar

from ..errors import PluginWarning
from ..validate import suggestion
from .base import REGISTERED, Solver

__all__ = ["available_solvers", "get_solver", "register"]

SolverLike = str | Solver | type[Solver]
_S = TypeVar("_S", bound=type[Solver])

_solvers = REGISTERED
# Why each plugin that failed to load did so.
_broken: dict[str, str] = {}


def register(cls: _S) -> _S:
    """Make a `Solver` subclass available by its name. Use it as a decorator.

    A second class with the same name replaces the first, so a notebook cell can be run again.
    A built-in solver cannot be replaced.
    """
    _check_class(cls)
    name = cls.name
    if name in _solvers and is_built_in(_solvers[name]) and not is_built_in(cls):
        raise ValueError(f"{name!r} is a built-in solver. Give {cls.__name__} a name of its own.")
    _solvers[name] = cls
    return cls


def available_solvers() -> list[str]:
    """The name of every solver, built-in ones first."""
    _load_plugins()
    return list(_solvers)


def get_solver(solver: SolverLike, /, **options: Any) -> Solver:
    """A solver ready to run, from a name or a class with `options`, or from an instance."""
    if isinstance(solver, Solver):
        if options:
            raise TypeError(
                f"Options ({', '.join(options)}) cannot be added to a solver instance. "
                "Give them to its constructor, or give the solver by name."
            )
        _check_class(type(solver))
        return solver
    cls = solver_class(solver)
    known = cls.option_names()
    unknown = [option for option in options if option not in known]
    if unknown and not inspect.getfullargspec(cls).varkw:
        listing = f"Its options are: {', '.join(known)}." if known else "It takes no options."
        raise TypeError(
            f"{cls.name} has no option {unknown[0]!r}.{suggestion(unknown[0], known)} {listing}"
        )
    return cls(**options)


def solver_class(solver: str | type[Solver]) -> type[Solver]:
    """The class that a name stands for."""
    if not isinstance(solver, str):
        _check_class(solver)
        return solver
    if solver not in _solvers:
        known = available_solvers()
        if solver in _broken and solver not in known:
            raise ValueError(_broken[solver])
        if solver not in known:
            raise ValueError(
                f"There is no solver {solver!r}.{suggestion(solver, known)} "
                f"The solvers are: {', '.join(known)}."
            )
    return _solvers[solver]


def _check_class(cls: Any) -> None:
    if not (isinstance(cls, type) and issubclass(cls, Solver)):
        raise TypeError(f"A solver must be a subclass of dgkit.Solver, not {cls!r}")
    if inspect.isabstract(cls):
        raise TypeError(f"{cls.__name__} needs a solve(self, problem) method")
    name = getattr(cls, "name", None)
    if not isinstance(name, str) or not name.strip():
        raise TypeError(f'{cls.__name__} needs a name, such as name = "mine", not {name!r}')
    if name.strip()[0] in "=+-@":  # a spreadsheet would read it from a CSV file as a formula
        raise ValueError(f"A solver's name cannot start with =, +, - or @, as {name!r} does")


def is_built_in(cls: type) -> bool:
    """Whether a solver ships with dgkit. A user's subclass of one does not."""
    return cls.__module__.startswith(f"{__package__}.")


@cache
def _load_plugins() -> None:
    """Register the entry points of the group ``dgkit.solvers``, once."""
    from importlib.metadata import entry_points

    for point in entry_points(group="dgkit.solvers"):
        try:
            cls = point.load()
            _check_class(cls)
            # A class that the user has already registered under this name stays.
            if cls.name not in _solvers or is_built_in(_solvers[cls.name]):
                register(cls)
        except (Exception, SystemExit) as error:
            _broken[point.name] = (
                f"The solver plugin {point.name!r} ({point.value}) failed to load: "
                f"{type(error).__name__}: {error}"
            )
    for message in _broken.values():
        warnings.warn(message, PluginWarning, stacklevel=3)
