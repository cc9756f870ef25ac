"""Single atoms, which know no drag or diffusion coefficient, test those of Appendix A."""

import ast
from dataclasses import dataclass
from functools import cache

import lesson_source
import numpy as np
import pytest

import dgkit
from dgkit import Problem, model, torques
from dgkit.torques import angular_velocity, dot

LESSON = lesson_source.ROOT / "notebooks" / "source" / "08_without_barnett.md"
OBLATE, PROLATE = Problem(0.5, 0.2, 1), Problem(2, 0.2, 1)
LIGHT, HEAVY = 0.02, 0.5


@cache
def lesson():
    """The names of lesson 8's section on collisions, with the worked solution for the exercise."""
    cells = [part.partition("\n")[2] for part in LESSON.read_text("utf-8").split("```")[1::2]]
    names = {"np": np, "model": model}
    for node in (node for cell in cells for node in ast.parse(cell).body):
        if isinstance(node, ast.FunctionDef) and not node.name.startswith(("draw", "plot")):
            exec(ast.unparse(node), names)
    names["leave"] = names["evaporate"]
    return names


@pytest.mark.parametrize(("axis_ratio", "T"), [(0.3, 0.0), (3, 2.0)])
def test_the_lessons_atoms_give_the_shape_factors_of_other_grains(axis_ratio, T):
    spin, tumbling = model.shape_factors(axis_ratio)
    for measured in lesson()["measure_Gamma"](axis_ratio, T):
        assert measured == pytest.approx([tumbling, spin], rel=0.03)


def test_the_lessons_sphere_has_the_exact_alignment_in_another_field():
    Q_J, error = lesson()["sphere_among_atoms"](0.02, 0.1, 3, np.random.default_rng(0))
    assert abs(Q_J - model.sphere_Q_J(0.1, 3)) < 3 * error < 0.015


# The rest follows a whole rigid spheroid, atom by atom. Its arrays have the shape (3, many).


def unit(v):
    return v / np.sqrt(dot(v, v))


def cross(u, v):  # like np.cross, but quicker on arrays of shape (3, many)
    return np.array([u[i - 2] * v[i - 1] - u[i - 1] * v[i - 2] for i in range(3)])


def patches(a, per_area, omega, rng):
    """Random points on the grains: whose each is, and its r, n and u in the body's frame."""
    grains, most = omega.shape[1], max(a, 1)
    p = unit(rng.normal(size=(3, rng.poisson(4 * np.pi * most * per_area * grains))))
    area = np.sqrt(a**2 + (1 - a**2) * p[2] ** 2)  # how a sphere's patch grows into the spheroid's
    p = p.compress(rng.uniform(0, most, area.size) < area, axis=1)
    owner, r = rng.integers(grains, size=p.shape[1]), p * [[1], [1], [a]]
    return owner, r, unit(p * [[a], [a], [1]]), cross(omega.take(owner, axis=1), r)


def leave(normal, spread, rng):
    """The velocities of evaporating atoms."""
    w = rng.normal(0, spread, normal.shape)
    return w + (rng.rayleigh(spread, normal.shape[1]) - dot(w, normal)) * normal


@dataclass(frozen=True, kw_only=True)
class Collisions(dgkit.Simulation):
    name = "collisions"
    follows_axis = True
    mass: float = 0.01  # of an atom, over that of the grain

    def time_step(self, problem):
        return 10 * self.tol / self.scales(problem).fastest

    def step(self, problem, state, dt, rng):
        J, axis = state
        a, T, delta_m = problem.axis_ratio, problem.temperature_ratio, problem.delta_m
        m = 2.5 * self.mass  # the grain's mass is 5/2, since I∥ = 1
        spread = m**-0.5
        flux = 3 / (8 * np.pi * model.shape_factors(a)[0] * m)  # hits on unit area in one t_gas

        # Precession leaves the axis anywhere on its cone about J.
        x, along = unit(cross(J, rng.normal(size=J.shape))), dot(axis, unit(J))
        axis = along * unit(J) + np.sqrt(abs(1 - along**2)) * cross(x, unit(J))
        body = np.array([x, cross(axis, x), axis])
        omega = np.array(angular_velocity(J, axis, problem))
        spin = np.einsum("ijg,jg->ig", body, omega)

        # Arrive. Offer enough atoms for a closing speed of 4 × spread, and let each hit or miss.
        owner, r, n, u = patches(a, 4 * np.sqrt(2 * np.pi) * flux * dt, spin, rng)
        v = rng.normal(0, spread, r.shape)
        hit = dot(u - v, n) > rng.uniform(0, 4 * spread, owner.size)
        gain = np.zeros(J.shape)
        np.add.at(gain.T, owner[hit], m * cross(r[:, hit], v[:, hit]).T)

        # Leave.
        owner, r, n, u = patches(a, flux * dt, spin, rng)
        np.add.at(gain.T, owner, -m * cross(r, u + leave(n, spread * T**0.5, rng)).T)

        J = J + np.einsum("ijg,ig->jg", body, gain)
        J[:2] += rng.normal(-delta_m * omega[:2] * dt, np.sqrt(2 * T * delta_m * dt))
        return J, axis


@cache
def simulated(problem, mass):
    return dgkit.solve(
        problem, Collisions, mass=mass, tol=0.002 if mass == LIGHT else 0.004, seed=8
    )


def misses(run, problem):
    """How many standard errors each of R, Q_J and Q_X lies from the direct solution."""
    exact = dgkit.solve(problem, "rigid-fokker-planck", tol=1e-4)
    names = "R", "Q_J", "Q_X"
    return np.abs([(getattr(run, x) - getattr(exact, x)) / getattr(run.error, x) for x in names])


@pytest.mark.parametrize("problem", [OBLATE, PROLATE], ids=["oblate", "prolate"])
def test_light_atoms_agree_with_the_fokker_planck_equation(problem):
    assert misses(simulated(problem, LIGHT), problem).max() < 3


def test_heavy_atoms_do_not():
    assert misses(simulated(OBLATE, HEAVY), OBLATE).max() > 8


class Slip(dgkit.Torque):
    """What multiplying one of the gas's body-frame coefficients by `factor` adds."""

    def __init__(self, equation, factor):
        self.equation, self.factor = equation, factor

    def _part(self, problem, across, along):
        gamma, extra = model.spheroid(problem.axis_ratio).gamma, self.factor - 1
        sizes = extra * (self.equation == along), extra * (1 - gamma) * (self.equation == across)
        return torques.Bath(*sizes, (1 + problem.temperature_ratio) / 2)

    def mean(self, J, axis, problem):
        return self._part(problem, "A-1", "A-3").mean(J, axis, problem)

    def diffusion(self, J, axis, problem):
        return self._part(problem, "A-4", "A-6").diffusion(J, axis, problem)


@pytest.mark.parametrize("equation", ["A-1", "A-3", "A-4", "A-6"])
@pytest.mark.parametrize("problem", [OBLATE, PROLATE], ids=["oblate", "prolate"])
def test_they_would_catch_a_coefficient_that_is_a_fifth_too_large(problem, equation):
    wrong = Problem(problem.axis_ratio, 0.2, 1, torques=[Slip(equation, 1.2)])
    assert misses(simulated(problem, LIGHT), wrong).max() > 5
