"""The paper's physics as plain functions. Each file builds on the ones before it.

1. `shape`: the three numbers h, λ and γ that describe a spheroid.
2. `internal`: how the symmetry axis lines up with the angular momentum J.
3. `coefficients`: how gas and field change J. Every solver starts from these.
4. `limits`: the cases that can be solved exactly.
"""

from .coefficients import (
    DIFFUSION,
    P_1,
    P_2,
    B_magnetic,
    B_xx,
    B_zz,
    BodyFrame,
    Coefficients,
    Diffusion,
    Z,
    body_frame,
    cylindrical_coefficients,
    diffusion_tensor,
    eta_xy,
    eta_z,
    k_xy,
    k_z,
)
from .internal import G, f_int, kappa, partition, q_X, sigma, sigma_from_q_X, xi_squared
from .limits import gaussian_alignment, maxwellian_Q_X, sphere_Q_J, sphere_variance_ratio
from .shape import (
    Shape,
    delta_m_from_ps71,
    inertia_ratio,
    ps71_from_delta_m,
    shape_factors,
    spheroid,
)

__all__ = [
    "DIFFUSION",
    "P_1",
    "P_2",
    "B_magnetic",
    "B_xx",
    "B_zz",
    "BodyFrame",
    "Coefficients",
    "Diffusion",
    "G",
    "Shape",
    "Z",
    "body_frame",
    "cylindrical_coefficients",
    "delta_m_from_ps71",
    "diffusion_tensor",
    "eta_xy",
    "eta_z",
    "f_int",
    "gaussian_alignment",
    "inertia_ratio",
    "k_xy",
    "k_z",
    "kappa",
    "maxwellian_Q_X",
    "partition",
    "ps71_from_delta_m",
    "q_X",
    "shape_factors",
    "sigma",
    "sigma_from_q_X",
    "sphere_Q_J",
    "sphere_variance_ratio",
    "spheroid",
    "xi_squared",
]
