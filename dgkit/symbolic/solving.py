"""From formulas to a `Torque`, so that whatever is derived here can be solved."""

import reprlib
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from .. import model, validate
from ..problem import Problem
from ..torques import GasAndField, Torque, dot
from .algebra import AXIS_VECTOR, J_VECTOR, Z_HAT, averaged_over_spin, in_our_symbols
from .derivations.coefficients import coefficients
from .derivations.collisions import body_frame
from .printing import MEANS
from .steps import Derivation
from .symbols import J, J_perp, J_x, J_y, sigma

# Each way to state a torque, by the names of its formulas.
_AT_FIXED_AXIS = ("mean", "diffusion")
_BODY = ("friction_body", "diffusion_body")
_ADDED = model.Coefficients._fields
_RATES, _DIAGONAL, _FULL = ("k_xy", "k_z"), ("B_xx", "B_zz"), ("B_across", "B_along", "B_radial")
_FORMS = (_AT_FIXED_AXIS, _BODY, _ADDED, _RATES + _DIAGONAL, _RATES + _FULL)

_OF_SURFACE = ("lam", "gamma", "Gamma_par", "Gamma_perp")
_OF_PROBLEM = ("axis_ratio", "T", "delta_m", "h", *_OF_SURFACE)
_OF_GRAIN = ("J_x", "J_y", "J_z", "a_x", "a_y", "a_z", "J", "J_perp", "beta", "theta")


def to_torque(derivation: Derivation | None = None, /, **given: Any) -> Torque:
    """A `dgkit.Torque` from a derivation or from formulas, for ``Problem(..., torques=[...])``.

    Parameters
    ----------
    derivation
        From `gas` or `coefficients`, whose tensors then take the place of the paper's gas, or
        from `average`.
    **given
        A number for each symbol of your own, by its name. Those of the problem, such as h, T and
        δm, come from the `Problem`. With no `derivation`, also formulas of one of these kinds:

        - ``mean`` and ``diffusion`` at fixed axis, in ``J_x``, …, ``a_x``, …, to add;
        - the averaged ``A_perp``, ``A_z``, ``B_perp``, ``B_phi``, ``B_z``, ``B_perp_z``, to add;
        - the averaged ``k_xy`` and ``k_z``, with ``B_xx`` and ``B_zz`` or with ``B_across``,
          ``B_along`` and ``B_radial``, in place of the paper's. Any left out stay as they are.

    Examples
    --------
    >>> import dgkit
    >>> drag = to_torque(mean=-sp.Symbol("k") * J**2 * J_VECTOR, k=0.3)
    >>> round(dgkit.solve(Problem(0.5, 0.2, 1, torques=[drag])).R, 3)
    0.017
    """
    known = [name for form in _FORMS for name in form]
    formulas = {name: given.pop(name) for name in list(given) if name in known}
    if derivation is not None:
        if formulas:
            raise TypeError(f"Give a derivation or {', '.join(formulas)}, not both.")
        formulas = _formulas_of(derivation)
    if not formulas or not any(formulas.keys() <= set(form) for form in _FORMS):
        kinds = "; or ".join(", ".join(form) for form in _FORMS)
        raise TypeError(f"Give a derivation, or formulas of one kind: {kinds}.")
    formulas = {name: _formula(name, value) for name, value in formulas.items()}
    A, B, replaces = _at_fixed_axis(formulas)

    A, B = (_instantaneous(x) for x in (A, B))
    used = {symbol.name: symbol for symbol in A.free_symbols | B.free_symbols}
    supplied = (*_OF_PROBLEM, *_OF_GRAIN, "sigma")
    for name in given:
        if name in supplied:
            raise ValueError(f"{name} comes from the Problem or the grain, so it takes no number.")
        if name not in used:
            raise ValueError(
                f"The formulas have no {name}.{validate.suggestion(name, [*used, *known])}"
            )
    if missing := sorted(used.keys() - given.keys() - set(supplied)):
        raise ValueError(f"Give a number for {', '.join(missing)}, such as {missing[0]}=0.5.")
    numbers = {name: validate.finite(name, value) for name, value in sorted(given.items())}
    label = ", ".join(f"{name}={_shown(x)}" for name, x in (formulas | numbers).items())
    A, B = (
        x.subs({s: numbers[s.name] for s in x.free_symbols if s.name in numbers}) for x in (A, B)
    )
    return FormulaTorque(sp.ImmutableMatrix(A), sp.ImmutableMatrix(B), replaces, label)


def _formulas_of(derivation: Any) -> dict[str, Any]:
    if not isinstance(derivation, Derivation):
        raise TypeError(
            f"derivation must be a Derivation, not {reprlib.repr(derivation)}. Give a formula by "
            "its name, as in to_torque(mean=...)."
        )
    results = derivation.results | dict(derivation.premises)
    for form in (_AT_FIXED_AXIS, _BODY, _ADDED):
        if set(form) <= results.keys():
            return {name: results[name] for name in form}
    raise ValueError(
        f"{derivation.title!r} states no torque. Give one from gas, coefficients or average."
    )


def _formula(name: str, value: Any) -> Any:
    """A user's expression, vector or tensor, in our symbols."""
    shape = (3,) if name == "mean" else (3, 3) if name in ("diffusion", *_BODY) else ()
    wanted = {(): "one expression", (3,): "three expressions", (3, 3): "3 × 3 expressions"}[shape]
    try:
        array = np.array(value.tolist() if hasattr(value, "tolist") else value, object).squeeze()
        entries = [sp.sympify(entry, strict=True) for entry in array.flat]
    except (ValueError, sp.SympifyError):
        entries = [None]
    if not all(isinstance(entry, sp.Expr) for entry in entries) or array.shape != shape:
        raise TypeError(f"{name} must be {wanted}, not {reprlib.repr(value)}")
    formula = sp.ImmutableMatrix(3, len(entries) // 3, entries) if shape else entries[0]
    if unknown := formula.atoms(AppliedUndef):
        raise ValueError(f"{name} has no formula for {min(map(str, unknown))}: use .replace first")
    return in_our_symbols(formula)


def _at_fixed_axis(formulas: dict[str, Any]) -> tuple[Any, Any, tuple[str, ...]]:
    """The mean, the diffusion, and which of the two stand in place of the paper's."""
    A, B, names = sp.zeros(3, 1), sp.zeros(3), formulas.keys()
    if names <= set(_AT_FIXED_AXIS):
        return formulas.get("mean", A), formulas.get("diffusion", B), ()
    if names <= set(_BODY):
        papers = {name: body_frame()[name.removesuffix("_body")] for name in _BODY}
        F, B = (_about_axis(formulas.get(name, own) - own) for name, own in papers.items())
        return -F * J_VECTOR, B, ()
    if names <= set(_ADDED):
        A_perp, A_z, B_perp, B_phi, B_z, B_perp_z = (formulas.get(name, 0) for name in _ADDED)
        out = sp.Matrix([J_x, J_y, 0]) / J_perp
        frame = sp.Matrix.hstack(out, Z_HAT.cross(out), Z_HAT)
        B = sp.Matrix([[B_perp, 0, B_perp_z], [0, B_phi, 0], [B_perp_z, 0, B_z]])
        return frame * sp.Matrix([A_perp, 0, A_z]), frame * B * frame.T, ()
    c = coefficients().results | formulas
    if names & set(_RATES):
        A = -sp.diag(c["k_xy"], c["k_xy"], c["k_z"]) * J_VECTOR
    if names & set(_DIAGONAL):
        B = sp.diag(c["B_xx"], c["B_xx"], c["B_zz"])
    if names & set(_FULL):
        B = sp.diag(c["B_across"], c["B_across"], c["B_along"])
        B += c["B_radial"] * J_VECTOR * J_VECTOR.T / J**2
    replaced = {"mean": names & set(_RATES), "diffusion": names - set(_RATES)}
    return A, B, tuple(part for part in replaced if replaced[part])


def _about_axis(tensor: Any) -> Any:
    """A body-frame tensor in the inertial frame, averaged over the grain's turn about its axis."""
    even, a = averaged_over_spin(tensor), AXIS_VECTOR
    cross = sp.Matrix.hstack(*(a.cross(sp.eye(3)[:, i]) for i in range(3)))
    return even[0, 0] * sp.eye(3) + (even[2, 2] - even[0, 0]) * a * a.T + even[1, 0] * cross


def _instantaneous(matrix: Any) -> Any:
    """Put back what each mean over θ is the mean of, which is exact where they enter linearly."""
    means = sorted(matrix.free_symbols & MEANS.keys(), key=str)
    if all(matrix.diff(x, y).expand().is_zero_matrix for x in means for y in means):
        return matrix.xreplace(MEANS)
    if means != [sigma]:
        raise ValueError(f"The formulas must be linear in {', '.join(map(str, means))}.")
    return matrix  # σ is then worked out from J


def _shown(value: Any) -> str:
    if not isinstance(value, sp.MatrixBase):
        return str(value)
    if value.cols == 3 and value == sp.diag(*value.diagonal()):
        return f"diag({', '.join(map(str, value.diagonal()))})"
    return str(list(value) if value.cols == 1 else value.tolist())


@lru_cache(maxsize=64)
def _compiled(matrix: Any) -> tuple[list[str], Any]:
    symbols = sorted(matrix.free_symbols, key=str)
    function = sp.lambdify(symbols, list(matrix), ["scipy", "numpy"], cse=True)
    return [symbol.name for symbol in symbols], function


@dataclass(frozen=True)
class FormulaTorque(Torque):
    """What `to_torque` returns. It holds only sympy expressions, so it can be pickled."""

    A: Any
    B: Any
    #: Which of "mean" and "diffusion" stand in place of the paper's gas and field.
    replaces: tuple[str, ...]
    label: str = field(compare=False)

    def __repr__(self) -> str:
        return f"to_torque({self.label})"

    def mean(self, J: Any, axis: Any, problem: Any) -> Any:
        A = _evaluated(self.A, J, axis, problem)
        if "mean" not in self.replaces:
            return A
        return [x - y for x, y in zip(A, GasAndField().mean(J, axis, problem), strict=True)]

    def diffusion(self, J: Any, axis: Any, problem: Any) -> Any:
        B, own = _evaluated(self.B, J, axis, problem), Torque()
        if "diffusion" in self.replaces:
            own = GasAndField()
        less = own.diffusion(J, axis, problem)
        return [[B[3 * i + j] - less[i][j] for j in range(3)] for i in range(3)]


def _evaluated(matrix: Any, J: Any, axis: Any, problem: Problem) -> list[Any]:
    names, function = _compiled(matrix)
    ratio, T = problem.axis_ratio, problem.temperature_ratio
    values = {"axis_ratio": ratio, "T": T, "delta_m": problem.delta_m}
    values |= dict(zip(_OF_GRAIN, (*J, *axis), strict=False)) | {"h": model.inertia_ratio(ratio)}
    if set(names) & set(_OF_SURFACE):
        values |= _of_surface(ratio)
    if set(names) - values.keys():
        size, across = np.sqrt(dot(J, J)), np.hypot(J[0], J[1]) + 1e-300
        values |= {"J": size, "J_perp": across, "beta": np.arctan2(across, J[2])}
        values["theta"] = np.arccos(np.clip(dot(J, axis) / size, -1, 1))
        if "sigma" in names:
            values["sigma"] = model.sigma(model.xi_squared(size**2, values["h"], T))
    return function(*(values[name] for name in names))


@lru_cache(maxsize=64)
def _of_surface(axis_ratio: float) -> dict[str, Any]:
    numbers = *model.spheroid(axis_ratio)[1:], *model.shape_factors(axis_ratio)
    return dict(zip(_OF_SURFACE, numbers, strict=True))
