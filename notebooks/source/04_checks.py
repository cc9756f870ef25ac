"""Exercises of lesson 4: deriving the coefficients."""

from typing import Any

import sympy as sp

from dgkit import model, symbolic
from dgkit.symbolic.symbols import T, beta, delta_m, gamma, h, psi, sigma, theta
from dgkit.teaching.exercises import Choice, Formula

_s = sp.Symbol("s", positive=True)
_SIN2, _COS2 = sp.sin(theta) ** 2, sp.cos(beta) ** 2

_U = sp.rot_ccw_axis3(psi) * sp.rot_ccw_axis2(theta)
_BODY = (1 + T) * sp.diag(1 - gamma, 1 - gamma, 1)
_KICKS = (1 + T) * sp.diag(*[model.P_1(_SIN2, gamma)] * 2, model.P_2(_SIN2, gamma))
_B_XX, _B_ZZ = model.B_xx(sigma, _COS2, gamma, T, delta_m), model.B_zz(sigma, _COS2, gamma, T)
_MAGNETIC_KICKS = model.B_magnetic(T, delta_m)
_ETA_XY, _ETA_Z = model.eta_xy(sigma, _COS2), model.eta_z(sigma, _COS2)

_m, _d, _k_B, _T_g, _T_s = sp.symbols("m d k_B T_g T_s", positive=True)
_KICK = _m * _d**2 * _k_B

_WHEEL = (
    "Spin about the symmetry axis has the larger moment of inertia. With the same angular "
    "momentum, is that rotation faster or slower than tumbling?"
)
_TIE = (
    "The angular momenta are equal, but the drag depends on the speed of the surface. Do the two "
    "grains rotate equally fast?"
)


def _wobble_mean(across: Any, along: Any) -> Any:
    return sp.diag(across / sp.S(2), across / sp.S(2), along)


def _over_psi(matrix: Any) -> Any:
    """Three equally spaced angles average anything quadratic in sin ψ and cos ψ exactly."""
    return sum((matrix.subs(psi, 2 * sp.pi * n / 3) for n in range(3)), sp.zeros(3)) / 3


def _slippery(friction: Any, kicks: Any, axial: int = 0) -> list[Any]:
    """k_z and B_zz, given the body-frame values across the axis and any sticking along it."""
    share = model.eta_z(sigma, _COS2)
    return [friction * sigma + axial * (1 - sigma), kicks * share + axial * (1 + T) * (1 - share)]


EXERCISES = {
    "tumbling-coin": Choice(
        "a",
        mistakes={"b": _WHEEL, "c": _TIE},
        hint="Compare the two moments of inertia. Which grain has the larger angular velocity?",
        success="With the same J, the tumbling grain rotates faster, so it feels more drag.",
    ),
    "kick-size": Formula(
        _KICK * (_T_g + _T_s),
        also=[_KICK * (_T_g + _T_s) + (_m * _d**2 * sp.Symbol("omega", positive=True)) ** 2],
        mistakes=[
            (
                _KICK * _T_g,
                "You have only the kick from the atom's arrival. The atom also pushes the grain "
                "when it leaves.",
            ),
            (
                _KICK * (_T_g - _T_s),
                "Square v − w before you average. What is the sign of the term in w²?",
            ),
            (
                3 * _KICK * (_T_g + _T_s),
                "You have counted all three components of each velocity. Only one component "
                "carries angular momentum about the axis.",
            ),
            (
                _KICK * (_T_g + _T_s) / 2,
                "Half of k_B T is the mean of ½mv². What is the mean of v²?",
            ),
            (
                _KICK * (sp.sqrt(_T_g) - sp.sqrt(_T_s)) ** 2,
                "You have treated v and w as fixed numbers with the same sign. They are random and "
                "independent. What is the mean of their product?",
            ),
            (
                _m * _KICK * (_T_g + _T_s),
                "Check the mass: at one temperature, heavy atoms are slower.",
            ),
        ],
        hint="Expand the square of m d (v − w), and average each of the three terms. By "
        "equipartition, the mean of ½mv² for one component is half of k_B times the temperature.",
        success="The arrival and the departure of the atom each add their own variance.",
    ),
    "wobble-average": Formula(
        _wobble_mean(sigma, 1 - sigma),
        mistakes=[
            (
                _wobble_mean(_SIN2, 1 - _SIN2),
                "The average over ψ is right. Now replace sin²θ and cos²θ by their means.",
            ),
            (
                _wobble_mean(sigma, 1 - _SIN2),
                "The last entry still contains θ. What is the mean of cos²θ?",
            ),
            (
                2 * sp.pi * _wobble_mean(sigma, 1 - sigma),
                "You have found the integral over ψ. To get the average, divide by 2π.",
            ),
            (
                _wobble_mean(2 * sigma, 1 - sigma),
                "The diagonal entries must add up to 1. What is the mean of cos²ψ?",
            ),
            (
                _wobble_mean(sp.sin(sigma) ** 2, sp.cos(sigma) ** 2),
                "σ is the mean of sin²θ, and is not an angle. Substitute for the whole of sin²θ.",
            ),
            (
                _wobble_mean(0, 1 - sigma),
                "You have averaged the vector before multiplying. Multiply first: the mean of a_x "
                "is zero, but the mean of a_x² is not.",
            ),
        ],
        hint="`a_hat * a_hat.T` is the matrix. Integrate it with `sp.integrate(..., (psi, 0, "
        "2 * sp.pi))`, and divide by 2π. Then use `.subs` on both `sp.sin(theta) ** 2` and "
        "`sp.cos(theta) ** 2`.",
        success="This one matrix describes how the wobble affects the drag and the kicks.",
    ),
    "precession-average": Formula(
        [_ETA_XY, _ETA_Z],
        mistakes=[
            (
                [1 - _ETA_XY, 1 - _ETA_Z],
                "You have found the means of a_x² and a_z². Subtract each from 1.",
            ),
            ([_ETA_Z, _ETA_XY], "Both formulas are right, but they are in the wrong order."),
            (
                [_ETA_Z.subs(beta, beta + sp.pi / 2), _ETA_Z],
                "η_z is right, but your η_xy holds only at φ = 0. Did you average, and is the "
                "transpose on the correct side?",
            ),
            (
                [sp.S.One, 1 - (1 - sigma) * sp.cos(beta)],
                "You have used the rotation only once. The matrix is a product of two vectors, and "
                "each vector must be rotated.",
            ),
        ],
        hint="Each of the two vectors in the matrix is rotated, so the matrix becomes "
        "`turn * ... * turn.T`, with your mean over the wobble in the middle. To average one "
        "entry, use `sp.integrate(..., (phi, 0, 2 * sp.pi))` and divide by 2π.",
        success="These are equations (3-23) and (3-24) of the paper.",
    ),
    "correct-misprint": Formula(
        [_B_XX, _B_ZZ],
        ready_made=[lambda: symbolic.coefficients()["B_zz"]],
        mistakes=[
            (
                [_B_XX, _B_ZZ + _MAGNETIC_KICKS],
                "These are the formulas as printed. Which variance does each one give for a sphere "
                "at T = 1?",
            ),
            (
                [_B_XX - _MAGNETIC_KICKS, _B_ZZ + _MAGNETIC_KICKS],
                "You have changed the formula that was right. On which components of J does "
                "magnetic damping act?",
            ),
            (
                [_B_XX - _MAGNETIC_KICKS, _B_ZZ],
                "Now the field gives drag but no kicks. At T = 1, the variance across the field "
                "would be less than 1.",
            ),
            (
                [_B_XX + _MAGNETIC_KICKS * (1 + delta_m), _B_ZZ + _MAGNETIC_KICKS],
                "Your two variances are equal at T = 1, but equipartition also says that each "
                "must be 1.",
            ),
            (
                [_B_XX, _B_ZZ + _MAGNETIC_KICKS / 2],
                "Halving the magnetic term is not enough: try a sphere at T = 1 again.",
            ),
            (
                [_B_XX, _B_ZZ + _MAGNETIC_KICKS - 2 * delta_m],
                "Your formula passes at T = 1, but it can give a cold grain a negative variance. "
                "Is there any magnetic drag along the field, to go with magnetic kicks?",
            ),
            (
                [1 + T + _MAGNETIC_KICKS, 1 + T],
                "These are right for a sphere. Keep the terms that depend on the shape.",
            ),
            ([_B_ZZ, _B_XX], "Both formulas are right, but they are in the wrong order."),
        ],
        hint="Compute B/2k for a sphere at T = 1, once for the x component and once for the z "
        "component. One result is not 1. For that component, which term in B has no matching "
        "term in k? Remove that term.",
        success="There is no magnetic drag along the field, so there are no magnetic kicks either.",
    ),
    "slippery-grain": Formula(
        _slippery(h * _s, 2 * _s),
        mistakes=[
            (
                _slippery(_s, 2 * _s),
                "A damping rate multiplies J, and s multiplies ω. How are they related for "
                "a tumbling grain?",
            ),
            (
                _slippery(h * _s, (1 + T) * _s),
                "Your kicks depend on the grain's temperature, but atoms that bounce are not "
                "affected by that temperature. How hot are they when they leave?",
            ),
            (
                _slippery(_s, (1 + T) * _s),
                "There are two mistakes. A damping rate multiplies J and not ω, and the grain's "
                "temperature should not appear in the kicks.",
            ),
            (
                _slippery(h * _s, _s),
                "Your kicks are too weak for equilibrium. An atom pushes as it leaves, as "
                "well as when it arrives.",
            ),
            (
                _slippery(h * _s, 2 * h * _s),
                "Your kicks are too strong. In equilibrium, a component of J across the axis has "
                "the variance 1/h, and not 1.",
            ),
            (
                [h * _s * sigma, 2 * _s * sigma],
                "Only the second part is wrong. You have found the kicks along J. For the kicks "
                "along the field, you also need the average over the precession.",
            ),
            (
                [h * _s * sigma, 2 * _s * (1 - _ETA_Z)],
                "Only the second part is wrong. Your kicks act along the symmetry axis, but they "
                "should act across that axis.",
            ),
            (
                _slippery(h * _s, 2 * _s, axial=1),
                "You have kept the sticky grain's drag about the symmetry axis. Can a push along "
                "the normal turn a spheroid about that axis?",
            ),
        ],
        hint="Both coefficients are zero for spinning. For tumbling, ω = hJ gives the damping "
        "rate, and B/2k = 1/h gives the diffusion coefficient. Multiply each by the mean of "
        "1 − a_z², which selects the part across the axis. For k_z, take that mean in the frame "
        "of J. For B_zz, take it in the frame of the field, where it is `my_eta_z`.",
        success="If σ = 0, the grain only spins about its axis, and the gas cannot slow it at all.",
    ),
}

FORMER_LABELS = {
    "4.4": "slippery-grain",
    "4.5": "tumbling-coin",
    "4.6": "kick-size",
    "4.7": "wobble-average",
    "4.8": "precession-average",
    "4.9": "correct-misprint",
}

RETIRED = {
    "4.1": Choice(
        "b",
        mistakes={"a": _WHEEL, "c": _TIE},
        hint="Compare the two moments of inertia. Which grain has the larger angular velocity?",
        success="With the same J, the tumbling grain rotates faster, so it feels more drag.",
    ),
    "4.2": Formula(
        _KICKS,
        mistakes=[
            (lambda: _U * _BODY * _U.T, "That is the tensor at one instant. Average it over ψ."),
            (
                lambda: _over_psi(_U.T * _BODY * _U),
                "That turns the tensor the opposite way. Which factor is transposed?",
            ),
            (
                lambda: _over_psi(_U * _BODY),
                "A vector takes one rotation matrix. A tensor has two indices, and takes two.",
            ),
            (_BODY, "That is still in the body frame. The result should depend on the tilt θ."),
        ],
        hint='Treat `body["diffusion"]` as the friction was treated, and give the whole matrix.',
        success="These are (A-15) and (A-16), times 1 + T.",
    ),
    "4.3": Formula(
        _B_ZZ,
        ready_made=[lambda: symbolic.coefficients()["B_zz"]],
        mistakes=[
            (
                _B_ZZ + model.B_magnetic(T, delta_m),
                "That is (3-21) as printed, which aligns grains in equilibrium. Which drag "
                "balances its last term?",
            ),
            (
                _B_ZZ + T * delta_m,
                "Halving the magnetic term is not enough: try a sphere at T = 1 again.",
            ),
            (
                _B_ZZ.subs(sigma, _SIN2),
                "The physics is right, but θ is still there. Replace sin²θ by its mean.",
            ),
            (
                _B_ZZ.subs(sigma, sp.sin(sigma) ** 2),
                "σ is the mean of sin²θ, not of θ. Substitute for the whole of sin²θ.",
            ),
            (1 + T, "That is right for a sphere. Keep the term that depends on the shape."),
            (_B_ZZ.subs(sigma, sigma**2), "σ is the mean of sin²θ, not of sin θ."),
            (
                model.B_xx(sigma, _COS2, gamma, T, delta_m),
                "That is the diffusion across the field. We want it along the field.",
            ),
        ],
        hint="In equilibrium each component of a sphere's J has variance 1. Apply B/2k to the x "
        "and z components separately, at T = 1, and see which is at fault.",
        success="There is no magnetic drag along the field, so there are no magnetic kicks either.",
    ),
}
