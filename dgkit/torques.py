"""Processes to add to the paper's gas and field: ``Problem(..., torques=[Pinwheel(3)])``.

Everything is in the paper's units, J_th and t_gas, with z along the field. The torques here are
plain arithmetic, so the solvers give them arrays and `dgkit.symbolic` gives them symbols.
"""

import inspect
import math
import reprlib
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np

from . import model, user_code, validate
from .errors import DgkitWarning

__all__ = [
    "Anisotropy",
    "Bath",
    "Pinwheel",
    "Radiative",
    "Torque",
    "angular_velocity",
    "dot",
    "sign",
]

_XYZ = range(3)
# The two methods of a torque, and other names that people give them by mistake.
_SYNONYMS = {
    "mean": "a drift torque force mean_torque mean_drift __call__",
    "diffusion": "b noise kicks variance covariance diffusivity diffusion_tensor diffusion_matrix",
}
# Results record a torque by its repr, so only an attribute as long as a table is cut short.
_BRIEF = reprlib.Repr()
_BRIEF.maxlist = _BRIEF.maxtuple = _BRIEF.maxdict = 20
_BRIEF.maxstring = _BRIEF.maxother = 200


class Torque:
    """A process that changes J. Subclass it, and give a `mean`, a `diffusion` or both.

    Each says what happens at one instant, with the symmetry axis held still: dgkit averages over
    the precession and the wobble. ``J`` and the unit vector ``axis`` have three components each,
    and a component may be an array of many grains. ``problem`` is the `Problem` being solved.

    Examples
    --------
    >>> import dgkit
    >>> class Treacle(dgkit.Torque):
    ...     def mean(self, J, axis, problem):
    ...         return -0.3 * dot(J, J) * J
    >>> round(dgkit.solve(dgkit.Problem(0.5, 0.2, 1, torques=[Treacle()])).R, 3)
    0.017
    """

    def mean(self, J: Any, axis: Any, problem: Any) -> Any:
        """The three components of ⟨dJ⟩/dt."""
        return [0, 0, 0]

    def diffusion(self, J: Any, axis: Any, problem: Any) -> Any:
        """The symmetric 3 × 3 tensor ⟨dJᵢ dJⱼ⟩/dt. Its entries may be plain numbers."""
        return [[0, 0, 0], [0, 0, 0], [0, 0, 0]]

    def __eq__(self, other: object) -> bool:
        return user_code.same_state(self, other) if type(other) is type(self) else NotImplemented

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        shown = (f"{k}={_BRIEF.repr(v)}" for k, v in vars(self).items() if not k.startswith("_"))
        return f"{type(self).__name__}({', '.join(shown)})"


def dot(u: Any, v: Any) -> Any:
    """The scalar product of two vectors of three components."""
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


def sign(x: Any) -> Any:
    """−1, 0 or 1, for a number, an array or a sympy expression."""
    if hasattr(x, "free_symbols"):
        import sympy

        return sympy.sign(x)
    return np.sign(x)


def angular_velocity(J: Any, axis: Any, problem: Any) -> list[Any]:
    """ω = hJ − (h − 1)(J·â)â, in units of J_th/I∥."""
    h = model.inertia_ratio(problem.axis_ratio)
    excess = (h - 1) * dot(J, axis)
    return [h * J[i] - excess * axis[i] for i in _XYZ]


def _is_formula(value: Any) -> bool:
    """Whether a parameter holds sympy symbols to derive with, and so has no value to check."""
    return bool(getattr(value, "free_symbols", None))


def _parameter(name: str, value: Any, low: float = 0) -> Any:
    """A finite number from `low` up, or a formula."""
    return value if _is_formula(value) else validate.real(name, validate.finite(name, value), low)


@dataclass(frozen=True)
class Bath(Torque):
    """Friction −Fω, with the kicks 2 T_bath F that keep a grain at the bath's temperature.

    F is `parallel` about the symmetry axis and `perpendicular` across it, and
    `temperature_ratio` is T_bath/Tg. The paper's gas is ``Bath(1, 1 − γ, (1 + Ts/Tg)/2)``.
    """

    parallel: float
    perpendicular: float
    temperature_ratio: float

    def __post_init__(self) -> None:
        for name in ("parallel", "perpendicular", "temperature_ratio"):
            validate.field(self, name, _parameter)

    def mean(self, J: Any, axis: Any, problem: Any) -> Any:
        omega = angular_velocity(J, axis, problem)
        extra = (self.parallel - self.perpendicular) * dot(omega, axis)
        return [-self.perpendicular * omega[i] - extra * axis[i] for i in _XYZ]

    def diffusion(self, J: Any, axis: Any, problem: Any) -> Any:
        across = 2 * self.temperature_ratio * self.perpendicular
        extra = 2 * self.temperature_ratio * (self.parallel - self.perpendicular)
        return [[across * int(i == j) + extra * axis[i] * axis[j] for j in _XYZ] for i in _XYZ]


@dataclass(frozen=True)
class Anisotropy(Torque):
    """What an anisotropic susceptibility adds to the magnetic torque (§6).

    `ratio` is K along the symmetry axis over K across it, and δm is that of the latter. The field
    along the axis changes at the rate ω·v, with v = ẑ × â. That gives the extra friction
    F = δm (ratio − 1) vv, and the kicks 2(Ts/Tg) F.
    """

    ratio: float

    def __post_init__(self) -> None:
        validate.field(self, "ratio", _parameter)

    def mean(self, J: Any, axis: Any, problem: Any) -> Any:
        v = [-axis[1], axis[0], 0]
        drag = problem.delta_m * (self.ratio - 1) * dot(v, angular_velocity(J, axis, problem))
        return [-drag * v[i] for i in _XYZ]

    def diffusion(self, J: Any, axis: Any, problem: Any) -> Any:
        v = [-axis[1], axis[0], 0]
        size = 2 * problem.temperature_ratio * problem.delta_m * (self.ratio - 1)
        return [[size * v[i] * v[j] for j in _XYZ] for i in _XYZ]


@dataclass(frozen=True)
class Pinwheel(Torque):
    """Purcell's steady torque (§1) on a grain that never flips: `strength` × â sign(J·â).

    Against the gas alone, it spins an oblate grain up to J ≈ `strength`.
    """

    strength: float

    def __post_init__(self) -> None:
        validate.field(self, "strength", _parameter, -math.inf)

    def mean(self, J: Any, axis: Any, problem: Any) -> Any:
        push = self.strength * sign(dot(J, axis))
        return [push * axis[i] for i in _XYZ]


@dataclass(frozen=True)
class Radiative(Torque):
    """The torque of a beam of starlight on a helical grain. It has no diffusion.

    The light travels along k̂ = (sin ψ, 0, cos ψ), and c = k̂·â. The mean is
    `strength` × [(5c² − 2)/3 k̂ + (2/q) c (â − c k̂)]. The 5 and the 2 are a model's choice, in the
    manner of Lazarian & Hoang (2007). They have not been checked against that paper.

    Parameters
    ----------
    strength
        The torque when the axis lies along the light. Its sign is the grain's handedness.
    q
        The greatest torque along the light over the greatest across it. Above 0.
    psi
        The angle ψ between the light and the field, from 0 to π: radians, or an angle with a unit.

    Examples
    --------
    >>> Radiative(10, q=3, psi=0).mean(J=[0, 0, 1], axis=[0, 0, 1], problem=None)
    [0.0, 0.0, 10.0]
    """

    strength: float
    q: float
    psi: float

    def __post_init__(self) -> None:
        validate.field(self, "strength", _parameter, -math.inf)
        if not _is_formula(self.q):
            validate.field(self, "q", validate.positive)
        if not _is_formula(self.psi):
            validate.field(self, "psi", validate.real, 0, math.pi, "rad")

    def mean(self, J: Any, axis: Any, problem: Any) -> Any:
        library = sys.modules["sympy"] if _is_formula(self.psi) else math
        light = [library.sin(self.psi), 0, library.cos(self.psi)]
        c = dot(light, axis)
        along, across = (5 * c**2 - 2) / 3, 2 * c / self.q
        return [
            self.strength * (along * light[i] + across * (axis[i] - c * light[i])) for i in _XYZ
        ]


class GasAndField(Torque):
    """The paper's own processes, (A-1) to (A-6), (A-18) and (A-24), which every problem has."""

    def _gas(self, problem: Any) -> Bath:
        gamma = model.spheroid(problem.axis_ratio).gamma
        return Bath(1, 1 - gamma, (1 + problem.temperature_ratio) / 2)

    def mean(self, J: Any, axis: Any, problem: Any) -> Any:
        x, y, z = self._gas(problem).mean(J, axis, problem)
        omega = angular_velocity(J, axis, problem)
        return [x - problem.delta_m * omega[0], y - problem.delta_m * omega[1], z]

    def diffusion(self, J: Any, axis: Any, problem: Any) -> Any:
        B = self._gas(problem).diffusion(J, axis, problem)
        for i in (0, 1):
            B[i][i] = B[i][i] + model.B_magnetic(problem.temperature_ratio, problem.delta_m)
        return B


def checked_torques(given: Any) -> tuple[Torque, ...]:
    """A user's torque, or list of them, as a tuple. A misnamed method is an error or a warning."""
    listed = tuple(given) if np.iterable(given) else () if given is None else (given,)
    for torque in listed:
        if isinstance(torque, type) and issubclass(torque, Torque):
            raise TypeError(f"torques must hold instances: write {torque.__name__}(...)")
        if not isinstance(torque, Torque):
            raise TypeError(f"torques must be a list of dgkit.Torque, not {reprlib.repr(given)}")
        _check_method_names(torque)
        if not methods_of(torque):
            name = type(torque).__name__
            raise TypeError(f"{name} needs a method called mean or diffusion, or both")
    return listed


def same_torque(one: Torque, other: Torque) -> bool:
    """Whether two torques have the same class and parameters.

    A dataclass has an ``==`` of its own, which fails on arrays and sees only its declared fields.
    """
    if user_code.same_state(one, other):
        return True
    ours, theirs = user_code.attributes(one), user_code.attributes(other)
    undeclared = (ours.keys() & theirs.keys()) - getattr(one, "__dataclass_fields__", {}).keys()
    public = [name for name in undeclared if not name.startswith("_")]
    with suppress(ValueError):
        return all(user_code.same_state(ours[n], theirs[n]) for n in public) and bool(one == other)
    return False


def methods_of(torque: Torque) -> dict[str, Callable[..., Any]]:
    """Those of ``mean`` and ``diffusion`` that a torque defines, in its class or on itself."""
    found = {part: getattr(torque, part) for part in _SYNONYMS}
    return {
        part: method
        for part, method in found.items()
        if callable(method) and getattr(method, "__func__", None) is not getattr(Torque, part)
    }


def _check_method_names(torque: Torque) -> None:
    """Find code that looks like part of the torque, but that no solver would ever call."""
    kind = type(torque).__name__
    classes = [cls for cls in type(torque).__mro__ if cls.__module__ not in (__name__, "builtins")]
    written = {name: value for cls in classes[::-1] for name, value in vars(cls).items()}
    written |= user_code.attributes(torque)
    defined = [part for part in methods_of(torque) if part in written]
    for name, value in written.items():
        if name in defined or not (name in _SYNONYMS or callable(value)):
            continue
        part, arguments = _resembled_method(name), _argument_names(getattr(torque, name))
        has_signature = len(arguments) == 3 and (arguments[0] == "j" or arguments[2] == "problem")
        if name in _SYNONYMS:
            fault = f"{kind}.{name} is not a method, so dgkit cannot use it."
        elif part and (len(arguments) >= 3 or arguments[:1] == ["j"]):
            fault = f"dgkit would never call {kind}.{name}."
        elif has_signature and len(defined) < 2 and not name.startswith("_"):
            fault = f"dgkit will never call {kind}.{name}."
        else:
            continue
        is_hidden = name in _SYNONYMS and getattr(type(torque), name) is not getattr(Torque, name)
        if not is_hidden and name in user_code.names_used_by(torque, list(_SYNONYMS)):
            continue  # a helper, or a parameter
        if part and part not in defined:
            raise TypeError(f"{fault} Write it as: def {part}(self, J, axis, problem).")
        warnings.warn(
            f"{fault} It calls only mean and diffusion, and neither uses {name}. If that is "
            f"intended, rename it _{name.strip('_')}.",
            DgkitWarning,
            stacklevel=5,  # the line that builds the Problem
        )


def _resembled_method(name: str) -> str | None:
    """Which of ``mean`` and ``diffusion`` a name is a synonym or a misspelling of."""
    for part, synonyms in _SYNONYMS.items():
        if name.lower() in synonyms.split():
            return part
        if abs(len(name) - len(part)) <= 2 and get_close_matches(name.lower(), [part], cutoff=0.75):
            return part
    return None


def _argument_names(function: Any) -> list[str]:
    try:
        return [name.lower() for name in inspect.signature(function).parameters]
    except (TypeError, ValueError):
        return []
