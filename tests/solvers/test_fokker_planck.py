import numpy as np
import pytest
from helpers import axis_ratios, check_values, deltas, problems, temperatures, values
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.integrate import simpson
from scipy.special import eval_legendre

import dgkit
from dgkit import Problem, model
from dgkit.solvers.fokker_planck import galerkin, polynomials
from dgkit.solvers.toolkit import paper_scales


def test_tables_2_to_6():
    table = dgkit.paper.tables_2_to_6()
    grid = dgkit.sweep(**dgkit.paper.grid(), progress=False)
    ours = grid.R.sel(table[["axis_ratio", "temperature_ratio", "delta_m"]].to_xarray())
    residuals = ours.values - table.R
    assert len(residuals) == 806
    assert np.sqrt(np.mean(residuals**2)) < 0.001
    assert np.abs(residuals).max() < 0.005
    assert grid.R_error.max() <= 1e-6


@pytest.mark.parametrize(("diffusion", "problem", "exact", "_"), check_values("paper", "full"))
def test_independent_values(diffusion, problem, exact, _):
    assert values(dgkit.solve(problem, diffusion=diffusion)) == pytest.approx(exact, abs=1e-6)


@given(problems)
@example(Problem(10, 0, 1e8))
@example(Problem(10, 0, 0))
@example(Problem(0.01, 100, 1e8))
def test_it_reaches_tol_everywhere_with_the_right_signs(problem):
    result = dgkit.solve(problem, diffusion="full")
    assert max(result.error) <= 1e-6
    assert max(dgkit.solve(problem, diffusion="paper").error) <= 1e-6
    assert result.Q_J * np.sign(1 - problem.temperature_ratio) >= -1e-6
    assert result.Q_X * np.sign(1 - problem.axis_ratio) >= -1e-6


@given(axis_ratios, temperatures)
def test_no_field_no_alignment(axis_ratio, T):
    result = dgkit.solve(Problem(axis_ratio, T, 0), diffusion="full")
    assert max(abs(result.Q_J), abs(result.R)) <= result.error.Q_J


@given(axis_ratios, deltas)
def test_equilibrium(axis_ratio, delta_m):
    result = dgkit.solve(Problem(axis_ratio, 1, delta_m), diffusion="full")
    exact = [0, 0, dgkit.maxwellian_Q_X(axis_ratio)]
    assert values(result) == pytest.approx(exact, abs=result.error.R)


@given(temperatures, deltas)
def test_sphere(T, delta_m):
    result = dgkit.solve(Problem(1, T, delta_m))
    assert values(result) == pytest.approx([0, dgkit.sphere_Q_J(T, delta_m), 0], abs=result.error.R)


@pytest.mark.filterwarnings("ignore::dgkit.AccuracyWarning")
@pytest.mark.parametrize(
    ("problem", "diffusion"),
    [
        # Convergence pauses at these, which fools a plain difference between two orders.
        (Problem(0.216827, 0, 7171.4), "paper"),
        (Problem(1.75689, 9.48798e-05, 4.78903), "paper"),
        (Problem(3.37227, 0, 8.89139e7), "paper"),
        (Problem(0.36266, 2.1132e-06, 2.81998e7), "paper"),
        (Problem(9.72177, 4.49419e-06, 81.1193), "full"),
        (Problem(10, 0, 1), "full"),
    ],
)
def test_the_error_bounds_the_distance_to_the_highest_order(problem, diffusion):
    best = dgkit.solve(problem, diffusion=diffusion, tol=1e-12)
    for tol in (1e-3, 1e-6):
        result = dgkit.solve(problem, diffusion=diffusion, tol=tol)
        assert values(result) == pytest.approx(values(best), abs=result.error.R)


def test_it_says_when_tol_is_out_of_reach():
    with pytest.warns(dgkit.AccuracyWarning, match="not tol=1e-14"):
        assert dgkit.solve(Problem(0.5, 0.2, 1), tol=1e-14).error.R > 1e-14


@pytest.mark.parametrize("problem", [Problem(0.5, 0.2, 1), Problem(3, 2, 30)])
def test_the_distribution_is_normalised_and_gives_Q_J(problem):
    result = dgkit.solve(problem)
    f = result.distribution
    across, along = (np.linspace(1e-9, 8 * width, 401) for width in f.widths)
    density = 4 * np.pi * across[:, None] * f(across[:, None], along)
    G = model.G(along**2 / (across[:, None] ** 2 + along**2))
    assert simpson(simpson(density, x=along), x=across) == pytest.approx(1, abs=1e-5)
    assert simpson(simpson(density * G, x=along), x=across) == pytest.approx(result.Q_J, abs=1e-5)
    assert f(1e9, np.inf) == 0


def test_the_equilibrium_distribution_is_boltzmanns():
    f = dgkit.solve(Problem(0.5, 1, 2), diffusion="full").distribution
    h, J, mu = 1.6, np.linspace(0, 3, 7)[:, None], np.linspace(0, 1, 201)
    boltzmann = simpson(np.exp(-(J**2) * (h - (h - 1) * mu**2) / 2), x=mu) * h / (2 * np.pi) ** 1.5
    assert f(0.6 * J[:, 0], -0.8 * J[:, 0]) == pytest.approx(boltzmann, rel=1e-3)


def test_the_default_tensor_gives_needles_the_right_sign():
    result = dgkit.solve(Problem(3, 0.2, 0.05))
    assert pytest.approx(-0.00065, abs=5e-6) == result.R
    assert result.physics == {"diffusion": "full"} and "diffusion='full'" in repr(result)
    assert "diffusion='paper'" in repr(dgkit.solve(Problem(0.5, 0.2, 1)))


@settings(max_examples=300)
@given(axis_ratios, temperatures | st.floats(0, 0.5), deltas | st.floats(0, 0.08))
@example(0.5, 0, 0.01)
def test_by_default_no_sign_is_wrong_without_a_caveat(axis_ratio, T, delta_m):
    result = dgkit.get_solver("fokker-planck", tol=1e-5).solve(Problem(axis_ratio, T, delta_m))
    spin = np.sign(1 - T) * np.sign(delta_m)
    for value, sign in ((result.Q_J, spin), (result.R, spin * np.sign(1 - axis_ratio))):
        assert abs(value) <= 1e-3 or np.sign(value) == sign or "'full'" in result.caveat


@pytest.mark.parametrize(("T", "delta_m"), [(0.2, 1), (0, 30), (3, 1e6)])
def test_moments_against_sampled_axes(T, delta_m):
    """Draw J from f and θ from f_int, build the axis, and use no addition theorem."""
    result, rng, count = dgkit.solve(Problem(0.3, T, delta_m)), np.random.default_rng(0), 400_000
    f = result.distribution
    x = 1.2 * rng.normal(size=(3, count))
    across, along = np.hypot(x[0], x[1]) * f.widths[0], x[2] * f.widths[1]
    weight = f(across, along) * np.exp((x**2).sum(axis=0) / 2.88)
    J = np.hypot(across, along)
    theta = np.arccos(rng.uniform(size=count)) if T else np.zeros(count)
    if T:
        weight *= model.f_int(theta, model.xi_squared(J**2, model.inertia_ratio(0.3), T))
        weight /= np.sin(theta)
    cos = (
        np.cos(theta) * along + np.sin(theta) * np.cos(rng.uniform(0, np.pi, count)) * across
    ) / J
    assert result.moments[0] == result.R
    for n in (1, 2, 5):
        sampled = np.average(eval_legendre(2 * n + 2, cos), weights=weight)
        assert result.moments[n] == pytest.approx(sampled, abs=0.004)


def test_high_moments_of_a_narrow_distribution_against_a_gaussian():
    # Barely oblate and at T = 0, the axis lies along a Gaussian J.
    moments = dgkit.solve(Problem(1 - 1e-9, 0, 999)).moments
    mu = np.linspace(0, 1, 20001)
    cos = mu / np.sqrt(mu**2 + (1 - mu**2) / 1000)
    exact = [simpson(eval_legendre(2 * n + 2, cos), x=mu) for n in range(len(moments))]
    assert np.array(moments) == pytest.approx(exact, abs=1e-5)
    assert dgkit.solve(Problem(0.5, 0.2, 1), "perturbative").moments is None


@settings(max_examples=10)
@given(st.lists(problems, min_size=2, max_size=4), st.sampled_from(model.DIFFUSION))
def test_a_stack_gives_what_the_plain_method_gives(some, diffusion):
    stack = [paper_scales(problem, diffusion) for problem in some]
    for sizes, (measures, _) in zip(
        stack, polynomials.solve_each(stack, diffusion, 8), strict=True
    ):
        plain, _ = galerkin.galerkin(sizes, diffusion, *polynomials.bases(sizes, 8))
        assert measures == pytest.approx(plain, abs=1e-12)
