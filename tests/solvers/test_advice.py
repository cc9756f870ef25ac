"""Where a refusal or a caveat names a solver or an option, following it gives an answer."""

import ast
import math
import re

import pytest

import dgkit
from dgkit import Problem
from dgkit.torques import Pinwheel, Radiative

SPUN = {"torques": [Pinwheel(2)]}


class Push(dgkit.Torque):
    def __init__(self, size):
        self.size = size

    def mean(self, J, axis, problem):
        return [0, 0, self.size]


def complaint(problem, solver, options):
    with pytest.raises((dgkit.NotApplicableError, dgkit.AccuracyWarning)) as caught:
        dgkit.solve(problem, solver, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    ("problem", "solver", "options"),
    [
        (Problem(0.5, 0.2, math.inf), "fokker-planck", {}),
        (Problem(0.5, 0, 0.01), "fokker-planck", {}),
        (Problem(0.5, 0.2, 1, **SPUN), "fokker-planck", {"diffusion": "paper"}),
        (Problem(0.5, 0.2, math.inf, **SPUN), "fokker-planck", {}),
        (Problem(0.5, 0.2, 1, torques=[Pinwheel(100)]), "fokker-planck", {}),
        (Problem(3, 0.2, 1), "perturbative", {}),
        (Problem(3, 0.2, math.inf), "perturbative", {}),
        (Problem(0.5, 2, 1), "perturbative", {}),
        (Problem(0.5, 0.2, 1, **SPUN), "perturbative", {}),
        (Problem(0.5, 0.2, 1), "superparamagnetic", {}),
        (Problem(0.5, 0.2, 1e8, **SPUN), "superparamagnetic", {}),
    ],
)
def test_advice_works(problem, solver, options):
    advice = re.search(r"(?:Use|Give) (\w+)=('[\w-]+'|[\w+]+)", complaint(problem, solver, options))
    name, value = advice[1], ast.literal_eval(advice[2])
    if name in vars(problem):
        result = dgkit.solve(Problem(**vars(problem) | {name: value}), solver, **options)
    elif name == "solver":
        result = dgkit.solve(problem, value)
    else:
        result = dgkit.solve(problem, solver, **options | {name: value})
    assert result.caveat is None and result.error.R <= 1e-3


@pytest.mark.parametrize("solver", ["fokker-planck", "rigid-fokker-planck"])
def test_a_solver_that_would_refuse_is_not_advised(solver):
    message = complaint(Problem(0.5, 0.2, 1, torques=[Pinwheel(100), Push(0.003)]), solver, {})
    assert "solver=" not in message
    assert "master-equation refuses" in message


def test_the_advice_for_two_attractors_leads_to_the_steady_state():
    problem = Problem(0.5, 0.2, 1.6, torques=[Radiative(40, 1, 0)])
    message = complaint(problem, "fokker-planck", {})
    assert "Use solver='master-equation'" in message and "langevin" not in message
    with pytest.warns(dgkit.AccuracyWarning, match="dgkit.evolve"):
        assert pytest.approx(0.997, abs=1e-3) == dgkit.solve(problem, "master-equation").R
