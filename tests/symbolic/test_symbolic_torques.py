"""Averaging a torque in sympy, and solving what was derived."""

import math
import pickle
import re
import subprocess
import sys
from functools import cache

import astropy.units as u
import cloudpickle
import numpy as np
import pytest
import sympy as sp
from helpers import pulls, values
from numpy.testing import assert_allclose

import dgkit
from dgkit import Problem, model, symbolic
from dgkit.solvers.toolkit import Averages, Coefficients, internal_grid, paper_coefficients
from dgkit.symbolic import symbols as s
from dgkit.symbolic import to_torque
from dgkit.symbolic.printing import MEANS
from dgkit.torques import Anisotropy, Bath, GasAndField, Pinwheel, dot

J_VECTOR, AXIS = sp.Matrix([s.J_x, s.J_y, s.J_z]), sp.Matrix([s.a_x, s.a_y, s.a_z])
fin, k = sp.symbols("fin k", positive=True)


def torque(mean=None, diffusion=None):
    methods = {"mean": mean, "diffusion": diffusion}
    return type("Mine", (dgkit.Torque,), {n: staticmethod(f) for n, f in methods.items() if f})()


def solved(*torques, solver="fokker-planck", **options):
    return dgkit.solve(Problem(0.5, 0.2, 1, torques=torques), solver, tol=1e-5, **options)


def same(one, other):
    assert_allclose(values(one), values(other), atol=2e-5, rtol=0)


@cache
def finned():
    diffusion = (1 + s.T) * sp.diag(1 - s.gamma + fin, 1 - s.gamma, 1)
    return symbolic.coefficients([1 + s.lam + s.h * fin, 1 + s.lam, 1], diffusion)


TORQUES = {
    "bath": Bath(2, 1, 0.05),
    "anisotropy": Anisotropy(4),
    "pinwheel": Pinwheel(2),
    "numpy": torque(
        lambda J, a, p: (
            -0.3 * np.linalg.norm(J, axis=0) * J + np.cross(a, np.cross(a, J, axis=0), axis=0)
        ),
        lambda J, a, p: np.exp(-dot(J, J)) * p.temperature_ratio * a[:, None] * a,
    ),
    "odd": torque(
        lambda J, a, p: [0.2 * a[0] * a[2] - J[0] / 2, 0, np.tanh(J[2] + 1) / (1 + dot(J, J))]
    ),
    "any function": torque(lambda J, a, p: np.tanh(dot(J, a)) * a - dot(J, a) ** 3 * a / 9),
}


@pytest.mark.parametrize("name", TORQUES)
def test_the_symbolic_averages_are_the_solvers(name):
    derivation = symbolic.average(TORQUES[name])
    problem = Problem(0.5, 0.2, 1.5, torques=[TORQUES[name]])
    J, beta = np.array([0.3, 1, 2]), np.array([0.4, 2.2, 1.1])
    where = J * np.sin(beta), J * np.cos(beta)
    expected = np.array(Averages(problem)(*where)) - paper_coefficients(problem, *where)

    mu, weights = internal_grid(model.xi_squared(J**2, 1.6, 0.2), 40)
    known = {"J": J, "beta": beta, "h": 1.6, "T": 0.2, "delta_m": 1.5}
    for mean, of in MEANS.items():
        at_nodes = sp.lambdify((s.J, s.theta), of)(J[:, None], np.arccos(mu))
        known[mean.name] = (at_nodes * weights).sum(axis=1)
    ours = [derivation.function(x, *known)(**known) for x in Coefficients._fields]
    assert_allclose(ours, expected, atol=1e-6)
    for step in derivation:
        assert step.equations and not re.search("Dummy|mean_", step._repr_markdown_())


def test_the_papers_own_torques_average_to_its_coefficients():
    problem = Problem(0.5, 0.2, 1)
    ours = symbolic.average(GasAndField(), problem).function("A_perp", "J", "beta", "sigma")
    assert ours(1, np.pi / 2, 0.3) == pytest.approx(-model.k_xy(0.3, *model.spheroid(0.5)[:2], 1))


def test_closed_forms():
    pinwheel = symbolic.average(Pinwheel(k))
    assert pinwheel.names[:2] == ("fixed axis", "J frame")
    assert r"\left|{\cos {\theta}}\right|" in pinwheel.step("average over theta").latex
    assert symbolic.average(torque(lambda J, a, p: k * a))["A_z"] == 0  # a grain that flips
    assert symbolic.average(Anisotropy(k))["A_z"] == 0  # so the ceiling does not move
    drags = [
        lambda J, a, p: -k * J * np.sqrt(k**2 * (J @ J)) / k,
        lambda J, a, p: -k * sp.sqrt(dot(J, J)) * sp.Matrix(J),
        lambda J, a, p: -((J**2).sum() ** 0.5) * k * np.eye(3) @ J,
    ]
    for drag in drags:
        assert symbolic.average(torque(drag))["A_z"] == -k * s.J**2 * sp.cos(s.beta)
    across = symbolic.average(torque(lambda J, a, p: [0, 0, np.hypot(J[0], J[1])]))
    assert across["A_z"] == s.J * sp.sin(s.beta)


@pytest.mark.parametrize(
    ("mean", "error", "message"),
    [
        (lambda J, a, p: -J if J[2] > 0 else J, TypeError, "not plain arithmetic"),
        (lambda J, a, p: -J if J[2] == 0 else J, TypeError, "not plain arithmetic"),
        (lambda J, a, p: -J * math.exp(J[2]), TypeError, "not plain arithmetic"),
        (lambda J, a, p: np.where(J > 0, J, 0), TypeError, "not plain arithmetic"),
        (lambda J, a, p: -J * model.spheroid(p.axis_ratio).lam, TypeError, "give problem="),
        (lambda J, a, p: J[:2], dgkit.PhysicsError, "three components"),
        (lambda J, a, p: J * np.nan, dgkit.PhysicsError, "NaN"),
        (lambda J, a, p: -J * abs(a[2]), ValueError, "no closed form"),
        (lambda J, a, p: -J * sp.Symbol("beta"), ValueError, "Rename beta"),
    ],
)
def test_what_cannot_be_averaged(mean, error, message):
    with pytest.raises(error, match=message):
        symbolic.average(torque(mean))


@pytest.mark.parametrize("options", [{}, {"solver": "rigid-fokker-planck"}])
def test_the_finned_grain_is_a_bath(options):
    fins = to_torque(finned(), fin=50 * u.percent)
    same(solved(fins, **options), solved(Bath(0, 0.25, 0.6), **options))


def test_a_derived_torque_travels_and_says_what_it_is():
    fins = to_torque(finned(), fin=0.5)
    assert re.fullmatch(r"to_torque\(friction_body=diag\(fin\*h.*, fin=0.5\)", repr(fins))
    assert pickle.loads(cloudpickle.dumps(fins)) == fins != to_torque(finned(), fin=1)
    assert (
        np.abs(pulls(dgkit.solve(solved(fins).problem, "langevin", seed=1), solved(fins))).max() < 4
    )


def test_a_friction_that_turns_J_keeps_its_sense():
    turning = to_torque(friction_body=[[1 + s.lam, -k, 0], [k, 1 + s.lam, 0], [0, 0, 1]], k=2)
    assert_allclose(turning.mean([1, 0, 0], [0, 0, 1], Problem(0.5, 0.2, 1)), [0, -2, 0])


def test_formulas_at_fixed_axis():
    omega = s.h * J_VECTOR - (s.h - 1) * J_VECTOR.dot(AXIS) * AXIS
    bath = to_torque(mean=-k * omega, diffusion=2 * s.T * k * sp.eye(3), k=1.5)
    same(solved(bath), solved(Bath(1.5, 1.5, 0.2)))
    assert sp.expand(symbolic.average(bath)["B_z"]) == 3 * s.T


def test_averaged_formulas():
    same(solved(to_torque(symbolic.average(Pinwheel(k)), k=2)), solved(Pinwheel(2)))
    for derivation, given in (
        (symbolic.average(Pinwheel(2)), Pinwheel(2)),
        (symbolic.average(Anisotropy(0)), Anisotropy(0)),
    ):
        last = derivation.between(5, 5)
        same(solved(to_torque(last)), solved(given))
    full = {x: finned()[x] for x in ("k_xy", "k_z", "B_across", "B_along", "B_radial")}
    same(solved(to_torque(**full, fin=0.5)), solved(Bath(0, 0.25, 0.6)))
    same(solved(to_torque(B_xx=symbolic.coefficients()["B_xx"])), solved(diffusion="paper"))


def test_a_formula_that_is_not_linear_in_sigma_gets_its_mean():
    problem = Problem(0.5, 0.2, 1, torques=[to_torque(k_z=1 + s.sigma**2)])
    sigma = model.sigma(model.xi_squared(2, 1.6, 0.2))
    assert Averages(problem)(1.0, 1.0).A_z == pytest.approx(-1 - sigma**2, abs=1e-6)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: to_torque(finned()), ValueError, "number for fin"),
        (lambda: to_torque(finned(), fins=1), ValueError, "Did you mean 'fin'"),
        (lambda: to_torque(finned(), fin=1, T=2), ValueError, "comes from the Problem"),
        (lambda: to_torque(finned(), fin=1 * u.m), u.UnitConversionError, "fin"),
        (lambda: to_torque(finned(), k_z=1), TypeError, "not both"),
        (lambda: to_torque(symbolic.inertia()), ValueError, "states no torque"),
        (lambda: to_torque(J_VECTOR), TypeError, "mean="),
        (lambda: to_torque(mean=J_VECTOR, k_z=1), TypeError, "one kind"),
        (lambda: to_torque(mean=[1, 2]), TypeError, "three expressions"),
        (lambda: to_torque(k_z="1"), TypeError, "one expression"),
    ],
)
def test_to_torque_refuses(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_a_cube_root_is_real_as_numpys_is():
    brake = torque(lambda J, a, p: [0, 0, -np.cbrt(J[2])])
    average = symbolic.average(brake)["A_z"]
    assert complex(average.subs({s.J: 8, s.beta: sp.pi})) == pytest.approx(2)


def test_a_pickled_derivation_is_shown_and_solved_in_a_fresh_process():
    derivations = symbolic.average(Pinwheel(2)), symbolic.superparamagnetic()
    program = """if True:
        import pickle, sys, dgkit.symbolic
        derivations = pickle.load(sys.stdin.buffer)
        torque = dgkit.symbolic.to_torque(derivations[0])
        R = dgkit.solve(dgkit.Problem(0.5, 0.2, 1, torques=[torque])).R
        pickle.dump((R, [each._repr_markdown_() for each in derivations]), sys.stdout.buffer)
    """
    output = subprocess.check_output(
        [sys.executable, "-c", program], input=pickle.dumps(derivations)
    )
    R, shown = pickle.loads(output)
    assert shown == [each._repr_markdown_() for each in derivations]
    assert pytest.approx(dgkit.solve(Problem(0.5, 0.2, 1, torques=[Pinwheel(2)])).R, abs=2e-6) == R
