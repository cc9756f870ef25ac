"""The code that the solvers run equals what is derived, and one wrong sign in either is caught.

Each proof takes the code and the derivations as arguments, so that it can be given a mutant.
"""

import ast
import importlib
import inspect
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
import sympy as sp
from astropy import units as u
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sympy import cos, sin

import dgkit
from dgkit import model, physical, symbolic
from dgkit.symbolic import symbols as s
from dgkit.symbolic.symbols import T, beta, delta_m, gamma, h, lam, sigma

COS2, SIN2 = cos(beta) ** 2, sin(s.theta) ** 2
J_VECTOR = sp.Matrix([s.J_x, s.J_y, s.J_z])
# Both sides of every switch between a series and a closed form.
RATIOS = np.array([0.01, 0.5, 0.94, 0.95, 1, 1.04, 1.05, 2, 10])
XI2 = np.array([-1e4, -5, -0.021, -0.019, 0, 1e-9, 0.019, 0.021, 5, 1e4])


def same(a, b):
    difference = sp.Matrix([a - b]).expand().subs(sin(beta) ** 2, 1 - COS2).expand()
    assert difference.applyfunc(sp.cancel).is_zero_matrix, f"{a} != {b}"


def close(a, b):
    assert_allclose(a, b, rtol=1e-12, atol=1e-13, equal_nan=False)


@cache
def values(expression, *columns):
    """A derived expression on a grid. Cached, since every mutant of the code asks again."""
    return symbolic.numerical(expression)(*columns)


def displays_agree(derivation, abbreviations):
    """What a step shows, with its abbreviations written out, is the result that it stores."""
    for equation in (each for step in derivation for each in step.equations):
        if equation.shown is not None:
            written_out = {x: abbreviations.get(x.name, x) for x in equation.shown.free_symbols}
            shown = equation.shown.xreplace(written_out).doit()
            same(sp.Matrix(shown) if shown.is_Matrix else shown, equation.value)


def prove_body_frame(code, derived):
    body, ours = derived.body_frame(), code.body_frame(lam, gamma, T)
    same(body["friction"], sp.diag(ours.friction_perp, ours.friction_perp, ours.friction_par))
    same(body["diffusion"], sp.diag(ours.diffusion_perp, ours.diffusion_perp, ours.diffusion_par))


def prove_gas(code, derived):
    gas = derived.gas()
    same(gas["damping"], code.k_z(SIN2, lam))
    same(gas["A"], -code.k_z(SIN2, lam) * J_VECTOR)
    same(gas["P_1"], code.P_1(SIN2, gamma))
    same(gas["P_2"], code.P_2(SIN2, gamma))
    same(gas["anisotropy"], code.P_2(SIN2, gamma) - code.P_1(SIN2, gamma))
    across, along, _ = code.diffusion_tensor(SIN2, COS2, gamma, T, 0)
    paper = sp.diag(across, across, along)
    same(sp.diag(gas["B_xx"], gas["B_yy"], gas["B_zz"]), paper)

    across, along, radial = code.diffusion_tensor(SIN2, COS2, gamma, T, 0, "full")
    unit = sp.Matrix([sin(beta) * cos(s.phi), sin(beta) * sin(s.phi), cos(beta)])
    full = sp.diag(across, across, along) + radial * unit * unit.T
    circle = {sin(s.phi) ** 2: 1 - cos(s.phi) ** 2}
    same((gas["B_full"] - full).expand().subs(circle), sp.zeros(3))
    same(gas["B_cylindrical"], full.subs(s.phi, 0))
    same(gas["B_lost"], full.subs(s.phi, 0) - paper)
    same(gas["Q_J_rate_full"], 0)
    same(gas["Q_J_rate_paper"], -4 * radial / (35 * s.J**2))

    short = {"P_1": gas["P_1"], "P_2": gas["P_2"], "damping": gas["damping"]}
    displays_agree(gas, short | {"V": gas["J_to_inertial"]})


def prove_magnetic(code, derived):
    field = derived.magnetic()
    same(field["Z"], code.Z(SIN2, h))
    same(
        field["A"],
        -(code.k_xy(SIN2, h, lam, delta_m) - code.k_z(SIN2, lam)) * sp.diag(1, 1, 0) * J_VECTOR,
    )
    same(field["B"], code.B_magnetic(T, delta_m) * sp.diag(1, 1, 0))
    displays_agree(field, {"Z": field["Z"]})


def prove_coefficients(code, derived):
    mean = derived.coefficients()
    same(mean["k_xy"], code.k_xy(sigma, h, lam, delta_m))
    same(mean["k_z"], code.k_z(sigma, lam))
    same(mean["eta_xy"], code.eta_xy(sigma, COS2))
    same(mean["eta_z"], code.eta_z(sigma, COS2))
    same(mean["B_xx"], code.B_xx(sigma, COS2, gamma, T, delta_m))
    same(mean["B_zz"], code.B_zz(sigma, COS2, gamma, T))
    for form, expected in {
        "paper": [mean["B_xx"], mean["B_zz"], 0],
        "full": [mean["B_across"], mean["B_along"], mean["B_radial"]],
    }.items():
        tensor = code.diffusion_tensor(sigma, COS2, gamma, T, delta_m, form)
        same(sp.Matrix(tensor), sp.Matrix(expected))
        J = sp.Matrix([3, 0, 4])  # at φ = 0, where x, y and z are the cylindrical directions
        A = -sp.diag(mean["k_xy"], mean["k_xy"], mean["k_z"]) * J
        B = sp.diag(expected[0], expected[0], expected[1]) + expected[2] * J * J.T / 25
        derived_there = sp.Matrix([A[0], A[2], B[0, 0], B[1, 1], B[2, 2], B[0, 2]])
        ours = code.cylindrical_coefficients(J[0], J[2], sigma, h, lam, gamma, T, delta_m, form)
        same(sp.Matrix(ours), derived_there.subs(beta, sp.acos(sp.Rational(4, 5))))
    displays_agree(mean, {name: mean[name] for name in ("eta_xy", "eta_z")})


def prove_shape(code, derived):
    body, factors = derived.body_frame(), derived.shape_factors()
    shape = code.Shape.from_factors(h, s.Gamma_par, s.Gamma_perp)
    same(sp.Matrix(shape), sp.Matrix([h, body["lam"], body["gamma"]]))
    same(code.inertia_ratio(s.axis_ratio), derived.inertia()["h"])
    exact = code._shape_factors(s.e**2, (s.g - 1) / s.e**2)
    same(sp.Matrix(exact), sp.Matrix([factors["Gamma_par_g"], factors["Gamma_perp_g"]]))

    grid = tuple(RATIOS)
    excess = ((factors["g"] - 1) / s.e**2).subs(s.e, sp.sqrt(1 - s.axis_ratio**2))
    close(code._g_excess(RATIOS), values(excess, grid))
    par, perp = values(factors["Gamma_par"], grid), values(factors["Gamma_perp"], grid)
    close(code.shape_factors(RATIOS), [par, perp])
    ratio = values(derived.inertia()["h"], grid)
    close(code.spheroid(RATIOS), [ratio, ratio * perp / par - 1, 1 - perp / par])
    close(code.delta_m_from_ps71(1, RATIOS), perp / par)
    close(code.ps71_from_delta_m(1, RATIOS), par / perp)


def prove_internal(code, derived):
    internal, grid = derived.internal_alignment(), tuple(XI2)
    series = sp.Poly(internal["q_X_series"], s.xi2).all_coeffs()[::-1]
    assert [float(c) for c in series] == list(code._Q_X_SERIES)
    same(code.sigma_from_q_X(internal["q_X"]), internal["sigma"])
    same(code.G(internal["kappa"]), internal["q_X"])
    for name in ("q_X", "kappa", "sigma"):
        close(getattr(code, name)(XI2), values(internal[name], grid))
    for theta in (0.02, 1.55):
        close(code.f_int(theta, XI2), values(internal["f_int"], theta, grid))
    scaled = internal["N"] / 2 * sp.exp(sp.Min(s.xi2, 0))
    close(code.partition(XI2), values(scaled, grid))
    ends = [float(internal[f"q_X_{end}"]) for end in ("prolate", "slow", "oblate")]
    close(code.q_X([-np.inf, 0, np.inf]), ends)
    for ratio in (0.4, 1.6):
        xi2 = internal["xi2"].subs({s.J: 3, h: ratio})
        close(code.xi_squared(9, ratio, 0.2), float(xi2.subs(T, 0.2)))
        assert code.xi_squared(9, ratio, 0) == float(sp.limit(xi2, T, 0))


def prove_limits(code, derived):
    ratios = (0, 1e-6, 0.5, 0.89, 0.91, 1, 1.09, 1.11, 3, 1e6)
    close(code.gaussian_alignment(ratios), values(derived.gaussian_alignment()["Q"], ratios))
    close(code.maxwellian_Q_X(RATIOS), values(derived.maxwellian()["Q_X"], tuple(RATIOS)))
    deltas, temperatures = (0, 0.1, 1, 30, 2), (0.5, 0, 0.2, 1, 4)
    sphere = derived.sphere()
    close(code.sphere_Q_J(temperatures, deltas), values(sphere["Q_J"], deltas, temperatures))
    ratio = values(sphere["variance_ratio"], deltas, temperatures)
    close(code.sphere_variance_ratio(temperatures, deltas), ratio)


def prove_superparamagnetic(code, derived):
    """f_xy ∝ exp(−J⊥²/2T) ∫₀¹ exp(−ξ²(1 − μ²)) dμ, by way of `partition`."""
    limit, J_perp = derived.superparamagnetic(), np.array([0, 0.3, 1, 2])
    for ratio in (0.4, 1.6):
        xi2 = code.xi_squared(J_perp**2 + 0.7**2, ratio, 0.2)
        f = np.exp(-(J_perp**2) / 0.4 - np.minimum(xi2, 0)) * code.partition(xi2)
        point = (ratio, tuple(J_perp), 0.7, 0.2)
        close(values(limit["f_xy"], *point), f / f[0])
        close(values(limit["Phi"], *point), -np.log(f / f[0]))
        mean, cos2 = code.sigma(xi2), 0.7**2 / (J_perp**2 + 0.7**2)
        close(values(limit["A_z"].subs(lam, 0.3), *point), -code.k_z(mean, 0.3) * 0.7)
        close(values(limit["B_zz"].subs(gamma, 0.1), *point), code.B_zz(mean, cos2, 0.1, 0.2))
    f, A, B = limit["f_z"], s.A_tilde(s.J_z), s.B_tilde(s.J_z)
    same(A * f, (B * f).diff(s.J_z) / 2)


def prove_measures(code, derived):
    correlation, optics = derived.correlation(), derived.cross_sections()
    for R, Q_J, Q_X in ((0.03, 0.1, 0.2), (-0.02, 0.3, -0.1)):
        result = dgkit.Alignment(R, Q_J, Q_X)
        close(result.rho, correlation.function("rho")(R=R, Q_J=Q_J, Q_X=Q_X))
        close(result.tau, correlation.function("tau")(rho=result.rho, Q_J=Q_J, Q_X=Q_X))
        zeta = np.radians([-70, 0, 30, 90])
        along, across = physical.cross_sections(R, 1.5, 4, zeta * u.rad)
        for name, expected in (("C_x", along), ("C_y", across), ("C_pol", across - along)):
            derived_value = optics.function(name, s.R, s.C_par, s.C_perp, s.zeta)(R, 1.5, 4, zeta)
            close(derived_value, np.asarray(expected))
    displays_agree(optics, {"C_avg": optics["C_avg"]})


COEFFICIENTS = (prove_coefficients, prove_body_frame, prove_magnetic, prove_gas)
#: Each module, and the proofs that watch it.
PROOFS = {
    "model.coefficients": COEFFICIENTS,
    "model.shape": (prove_shape,),
    "model.internal": (prove_internal,),
    "model.limits": (prove_limits,),
    "symbolic.derivations.coefficients": (prove_coefficients,),
    "symbolic.derivations.collisions": (prove_body_frame, prove_shape),
    "symbolic.derivations.gas": (prove_gas,),
    "symbolic.derivations.internal": (prove_internal,),
    "symbolic.derivations.limits": (prove_limits,),
    "symbolic.derivations.magnetic": (prove_magnetic,),
    "symbolic.derivations.measures": (prove_measures,),
    "symbolic.derivations.shape": (prove_shape,),
    "symbolic.derivations.superparamagnetic": (prove_superparamagnetic,),
}
CODE = {
    **vars(model.coefficients),
    **vars(model.shape),
    **vars(model.internal),
    **vars(model.limits),
}


@pytest.mark.parametrize("proof", dict.fromkeys(p for proofs in PROOFS.values() for p in proofs))
def test_the_code_equals_the_derivation(proof):
    proof(SimpleNamespace(**CODE), symbolic)


@given(st.floats(0.01, 10), st.floats(-1e5, 1e5))
def test_they_agree_between_the_grid_points(axis_ratio, xi2):
    Gamma_par, Gamma_perp, q_X = _functions()
    close(model.shape_factors(axis_ratio), [Gamma_par(axis_ratio), Gamma_perp(axis_ratio)])
    close(model.q_X(xi2), q_X(xi2))


@cache
def _functions():
    factors = symbolic.shape_factors()
    q_X = symbolic.internal_alignment().function("q_X")
    return factors.function("Gamma_par"), factors.function("Gamma_perp"), q_X


def sign_flips(name):
    """For each + or − in a module's source: the expression, and the module with it flipped."""
    tree = ast.parse(inspect.getsource(importlib.import_module(f"dgkit.{name}")))
    for node in list(ast.walk(tree)):
        operator = getattr(node, "op", None)
        if not isinstance(operator, ast.Add | ast.Sub | ast.USub):
            continue
        original, fields = ast.unparse(node), dict(vars(node))
        if isinstance(operator, ast.USub):
            node.operand = ast.UnaryOp(**fields)
        else:
            node.op = ast.Sub() if isinstance(operator, ast.Add) else ast.Add()
        yield original, compile(tree, f"<mutant of {name}>", "exec")
        vars(node).update(fields)


def survives(name, compiled):
    package = name.rpartition(".")[0]
    mutant = {"__name__": f"dgkit.{name}", "__package__": f"dgkit.{package}"}
    exec(compiled, mutant)
    code, derived = CODE, vars(symbolic)
    if package == "model":
        code = code | mutant
    else:
        derived = derived | {key: mutant[key] for key in derived.keys() & mutant.keys()}
    try:
        with np.errstate(all="ignore"):
            for proof in PROOFS[name]:
                proof(SimpleNamespace(**code), SimpleNamespace(**derived))
    except (AssertionError, ValueError):
        return False
    return True


@pytest.mark.parametrize(
    "name", ["model.coefficients", "model.shape", "symbolic.derivations.magnetic"]
)
def test_a_module_with_no_flip_survives(name):
    assert survives(name, inspect.getsource(importlib.import_module(f"dgkit.{name}")))


@pytest.mark.parametrize(
    ("name", "harmless"),
    [
        ("model.coefficients", []),
        ("model.shape", []),
        ("model.internal", []),
        ("model.limits", []),
        ("symbolic.derivations.coefficients", ["+ from_field['B'][2, 2]"]),  # which is zero
        ("symbolic.derivations.gas", ["-sp.oo"]),  # in the check of the user's input
        ("symbolic.derivations.magnetic", ["+ C"]),  # an arbitrary constant
    ],
)
def test_every_wrong_sign_is_caught(name, harmless):
    outcomes = [(text, survives(name, mutant)) for text, mutant in sign_flips(name)]
    survivors = [text for text, survived in outcomes if survived]
    assert len(outcomes) > len(survivors) == len(harmless), survivors
    assert all(map(str.endswith, survivors, harmless)), survivors


# Mutants of these are slow to derive, so one from each stands for the rest.
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("symbolic.derivations.collisions", "v + u"),
        ("symbolic.derivations.shape", "head_on - sliding"),
        ("symbolic.derivations.internal", "-N.diff(xi)"),
        ("symbolic.derivations.limits", "1 - v"),
        ("symbolic.derivations.measures", "sp.eye(3) - dyad"),
        ("symbolic.derivations.superparamagnetic", "-without_sigma"),
    ],
)
def test_a_wrong_sign_in_a_slow_derivation_is_caught(name, text):
    assert not survives(name, dict(sign_flips(name))[text])
