"""The drift and diffusion of J and of μ = cos θ, averaged over the precession alone.

A torque moves J at fixed axis â, and so moves μ = â·J/J too. Its gradient is p/J, where p is the
part of â across J. Itô's rule then needs the mean A and the diffusion B along p as well.
"""

from typing import Any, NamedTuple

from ... import model
from ...problem import Problem
from ..toolkit import shape_of


class Coefficients(NamedTuple):
    """Components along J⊥, φ, Jz and p. Those with p are divided by sin²θ."""

    A_perp: Any
    A_z: Any
    A_p: Any
    B_perp: Any
    B_phi: Any
    B_z: Any
    B_p: Any
    B_perp_z: Any
    B_perp_p: Any
    B_z_p: Any


def gas_and_field(problem: Problem, J: Any, sin: Any, cos: Any, mu: Any, sin2: Any) -> Coefficients:
    """The paper's own processes. `sin` and `cos` are of β, and `sin2` is sin²θ."""
    h, lam, gamma = shape_of(problem.axis_ratio)
    T, delta_m = problem.temperature_ratio, problem.delta_m
    of_J = model.cylindrical_coefficients(J * sin, J * cos, sin2, h, lam, gamma, T, delta_m)
    gas = model.body_frame(lam, gamma, T)
    axial = gas.diffusion_par - gas.diffusion_perp
    across_field = 1 - sin**2 / 2  # the part of p² that lies across the field
    return Coefficients(
        **of_J._asdict(),
        A_p=(lam + delta_m * (h - 1) * across_field) * J * mu,
        B_p=gas.diffusion_perp + model.B_magnetic(T, delta_m) * across_field + axial * sin2,
        B_perp_p=axial * sin * mu,
        B_z_p=axial * cos * mu,
    )
