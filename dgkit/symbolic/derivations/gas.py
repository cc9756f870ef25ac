"""The gas torque and diffusion, from the body frame to the inertial frame (A-10) to (A-16)."""

import reprlib
from functools import lru_cache
from typing import Any

import sympy as sp

from .. import symbols
from ..algebra import (
    BODY_TO_J,
    J_TO_INERTIAL,
    J_VECTOR,
    Z_HAT,
    G,
    average,
    averaged_over_spin,
    in_our_symbols,
    in_sin_theta_cos_beta,
    scaled,
    tidy,
)
from ..printing import symbol
from ..steps import Derivation, Notes
from ..symbols import J, J_perp, J_x, J_y, J_z, T, beta, chi, gamma, mu, phi, psi, sigma, theta
from .collisions import body_frame

_P_1, _P_2 = symbol("P_1", "P_1"), symbol("P_2", "P_2")
_ORIENTATION = {theta, psi, chi, beta, phi, sigma, J_x, J_y, J_z, J_perp}


def gas(friction: Any = None, diffusion: Any = None) -> Derivation:
    """Rotate the gas tensors out of the body frame, and average over the fast angles.

    Parameters
    ----------
    friction, diffusion
        Body-frame tensors F (the torque is −FJ) and B, each a 3 × 3 matrix or its three diagonal
        entries, with z along the symmetry axis. The defaults come from `body_frame`. Changing one
        leaves the other as it was.

    Examples
    --------
    >>> gas(friction=[2, 4, 1])["damping"]
    2*sin(theta)**2 + 1
    """
    friction, diffusion = _tensor("friction", friction), _tensor("diffusion", diffusion)
    if not diffusion.is_symmetric():
        raise ValueError(f"diffusion must be a symmetric matrix, not {diffusion.tolist()}")
    return _gas(friction, diffusion)


def _tensor(name: str, value: Any) -> Any:
    """Check a body-frame tensor, and make it exact and hashable."""
    if value is None:
        return body_frame()[name]
    allowed = f"{name} must be a 3 × 3 matrix or its 3 diagonal entries, of numbers or expressions"
    try:
        rows = value.tolist() if hasattr(value, "tolist") else list(value)
        rows = [row if isinstance(row, list | tuple) else [row] for row in rows]
        entries = [sp.sympify(entry, strict=True) for row in rows for entry in row]
    except (TypeError, sp.SympifyError):
        entries = [None]
    if not all(isinstance(entry, sp.Expr) for entry in entries):
        raise TypeError(f"{allowed}, not {reprlib.repr(value)}")
    if [len(row) for row in rows] not in ([3], [1, 1, 1], [3, 3, 3]):
        raise ValueError(f"{allowed}, not {reprlib.repr(value)}")
    tensor = sp.ImmutableMatrix(sp.diag(*entries) if len(entries) == 3 else rows)
    if tensor.has(sp.nan, sp.oo, -sp.oo, sp.zoo, sp.I):
        raise ValueError(f"{name} must be real and finite, not {reprlib.repr(value)}")
    tensor = in_our_symbols(tensor).xreplace(
        {x: sp.Rational(str(x)) for x in tensor.atoms(sp.Float)}
    )
    if found := sorted(map(str, tensor.free_symbols & _ORIENTATION)):
        raise ValueError(
            f"{name} is fixed in the grain, so it cannot depend on the grain's orientation, "
            f"but it contains {', '.join(found)}"
        )
    return tensor


def _in_J_frame(tensor: Any) -> Any:
    """Rotate, and average over the turn of the grain about its own axis and about J."""
    return in_sin_theta_cos_beta(average(BODY_TO_J * averaged_over_spin(tensor) * BODY_TO_J.T, psi))


@lru_cache(maxsize=32)
def _gas(friction: Any, diffusion: Any) -> Derivation:
    notes = Notes("The gas in the inertial frame")
    notes.step(
        "body frame",
        "In the grain's own frame the mean torque is $−FJ$ and the diffusion tensor is $B$.",
    )
    notes.write("friction_body", r"F^\mathrm{b}", friction)
    notes.write("diffusion_body", r"B^\mathrm{b}", diffusion)

    notes.step(
        "rotation to the J frame",
        "The symmetry axis is tilted by $θ$ from $J$, and has precessed through $ψ$ about it. A "
        "tensor $F$ becomes $UFUᵀ$.",
    )
    notes.write("body_to_J", "U", BODY_TO_J)

    notes.step(
        "average over psi",
        "The grain turns about $J$, and about its own axis, far faster than the gas can act. "
        "Averaging over both leaves one value across $J$ and another along it.",
    )
    friction_J, diffusion_J = _in_J_frame(friction), _in_J_frame(diffusion)
    notes.write("friction_J", r"\langle F^J \rangle_\psi", tidy(friction_J, symbols.lam))

    notes.step(
        "diffusion in the J frame",
        "The same average turns $B$ into $(1 + T) diag(P₁, P₁, P₂)$, with (A-15) and (A-16).",
    )
    values = {
        _P_1: notes.write("P_1", "P_1", tidy(diffusion_J[0, 0] / (1 + T), gamma)),
        _P_2: notes.write("P_2", "P_2", tidy(diffusion_J[2, 2] / (1 + T), gamma)),
    }

    notes.step(
        "rotation to the inertial frame",
        "$J$ is tilted by $β$ from the field, and has precessed through the Larmor angle $φ$ about "
        "it.",
    )
    V = notes.write("J_to_inertial", "V", J_TO_INERTIAL)

    notes.step(
        "torque",
        "In its own frame $J$ is $(0, 0, J)$, so only the last column of the friction tensor acts. "
        "The mean torque is then opposite to $J$ in every frame (A-10): the gas slows $J$ without "
        "turning it.",
    )
    direction = V * Z_HAT
    rate = in_sin_theta_cos_beta(direction.dot(-V * friction_J * Z_HAT))
    damping = notes.write("damping", r"k_\mathrm{g}", tidy(-average(rate, phi), symbols.lam))
    shown = scaled(-symbol("damping", r"k_\mathrm{g}"), J_VECTOR)
    notes.write("A", r"\mathbf{A}_\mathrm{g}", -damping * J_VECTOR, shown=shown)

    def write(name: str, left: str, part: Any, factor: Any) -> None:
        """Show a product in terms of P₁ and P₂, and store it with their values put in."""
        shown = scaled(factor, part) if part.is_Matrix else factor * part
        notes.write(name, left, (factor * part).subs(values), shown=shown)

    notes.step(
        "full tensor",
        "Rotate the diffusion tensor by $V$ as well. It is simplest in components along the "
        "directions in which $J⊥$, $φ$ and $J_z$ grow.",
    )
    in_J = sp.ImmutableMatrix(sp.diag(_P_1, _P_1, _P_2))
    full = V * in_J * V.T
    V_symbol = sp.MatrixSymbol("V", 3, 3)
    shown = sp.MatMul(1 + T, V_symbol, in_J, V_symbol.T)
    notes.write("B_full", r"B_\mathrm{g}", (1 + T) * full.subs(values), shown=shown)
    # These directions are x, y and z when φ = 0, and they turn with J.
    cylindrical = full.subs(phi, 0).applyfunc(sp.factor)
    write("B_cylindrical", r"B_\mathrm{g}^{(\perp, \phi, z)}", cylindrical, 1 + T)

    notes.step(
        "average over phi",
        "The paper averages each Cartesian component over $φ$. That leaves a diagonal tensor: "
        "(A-12) to (A-14).",
    )
    paper = average(full, phi)
    for name, i in (("xx", 0), ("yy", 1), ("zz", 2)):
        entry = sp.factor_terms(sp.collect(paper[i, i], [_P_1, _P_2]))
        write(f"B_{name}", rf"B_{{\mathrm{{g}},{name}}}", entry, 1 + T)

    notes.step(
        "lost terms",
        "But the components along $J⊥$, $φ$ and $J_z$ did not depend on $φ$, so nothing in them "
        "should have averaged away. The diagonal form loses the correlation between kicks to $J⊥$ "
        "and to $J_z$, and it shares the transverse kicks equally between $J⊥$ and $φ$.",
    )
    lost = in_sin_theta_cos_beta(cylindrical - paper) / (_P_2 - _P_1)
    lost = lost.applyfunc(
        lambda entry: sp.cancel(entry).subs(sp.cos(beta) ** 2, 1 - sp.sin(beta) ** 2)
    )
    left = r"B_\mathrm{g} - \langle B_\mathrm{g} \rangle_\phi"
    write("B_lost", left, lost, (1 + T) * (_P_2 - _P_1))
    notes.write("anisotropy", "P_2 - P_1", tidy(values[_P_2] - values[_P_1], sp.sin(theta)))

    notes.step(
        "false alignment",
        "Start grains of one $J$ with random directions, and no field. Diffusion changes the mean "
        "of $G(cos²β)$ at the rate $⟨½ B : ∇∇G⟩$. The full tensor keeps them random, as it must; "
        "the diagonal one does not.",
    )
    curvature = sp.hessian(G(J_z**2 / J_VECTOR.dot(J_VECTOR)), list(J_VECTOR))
    curvature = curvature.subs(J_VECTOR.dot(J_VECTOR), J**2)
    curvature = curvature.subs(dict(zip(J_VECTOR, J * direction, strict=True)))
    for name, tensor in (("full", full), ("paper", paper)):
        drift = in_sin_theta_cos_beta(average((tensor * curvature).trace() / 2, phi))
        drift = sp.factor(sp.integrate(drift.subs(sp.cos(beta), mu), (mu, 0, 1)))
        write(f"Q_J_rate_{name}", rf"\dot{{Q}}_J^\mathrm{{{name}}}", drift, 1 + T)
    return notes.done()
