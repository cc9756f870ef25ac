import astropy.units as u
import numpy as np
import pytest
from astropy.constants import c, h, k_B
from hypothesis import given, settings
from hypothesis import strategies as st

import dgkit
from dgkit import physical as ph

DARK = ph.DIFFUSE_CLOUD
LIT = DARK.replace(radiation=1)
GRAIN = ph.Grain(radius=20 * u.nm, radius_kind="b", axis_ratio=0.5, temperature=18 * u.K)
SPHERE = GRAIN.replace(axis_ratio=1)


@settings(max_examples=15)
@given(st.floats(2, 200), st.floats(0.01, 100), st.floats(1, 1000), st.floats(20, 500))
def test_the_drag_on_a_sphere_is_the_published_fit(nm, U, n_H, T):
    gas = ph.Environment.from_n_H(
        n_H / u.cm**3, molecular_fraction=0, temperature=T * u.K, field=1 * u.uG, radiation=U
    )
    times = ph.timescales(SPHERE.replace(radius=nm * u.nm), gas)
    fit = 60.8 / nm * U ** (2 / 3) * 20 / n_H * (100 / T) ** 0.5
    assert float(times.t_gas / times.t_IR) == pytest.approx(fit)


def test_the_bath_against_counting_photons():
    nu = np.geomspace(1e8, 3e13, 4000) * u.Hz
    planck = 2 * h * nu**3 / c**2 / np.expm1(h * nu / (k_B * SPHERE.temperature))
    # A silicate-like dipole, whose dielectric constant is 11 + 3i at 100 µm.
    eps = 11 + 3j * (nu * 100 * u.um / c).to_value(u.one)
    absorption = 2 * np.pi * nu / c * SPHERE.volume * 9 * eps.imag / 13**2
    photons = 4 * np.pi * absorption * planck / (h * nu)
    hbar = h / (2 * np.pi)
    kicks = np.trapezoid(photons * 2 / 3 * hbar**2, nu)
    drag = np.trapezoid(photons * hbar / (np.pi * nu), nu)
    (bath,) = ph.to_problem(SPHERE, LIT).torques
    assert bath.temperature_ratio == pytest.approx(
        float(kicks / (2 * drag * k_B * LIT.temperature)), 1e-4
    )
    # The fit is for other optical constants, so only its size can be compared.
    assert 0.5 < SPHERE.I_par / ph.timescales(SPHERE, LIT).t_IR / drag < 2


def test_a_sphere_meets_its_exact_limit():
    problem = ph.to_problem(SPHERE, LIT)
    (bath,) = problem.torques
    T, drag = problem.temperature_ratio, 1 + bath.parallel
    mixed = ((1 + T) / 2 + bath.parallel * bath.temperature_ratio) / drag
    across = (drag * mixed + problem.delta_m * T) / (drag + problem.delta_m)
    exact = dgkit.model.gaussian_alignment(across / mixed)
    assert pytest.approx(exact, abs=2e-6) == dgkit.solve(problem, diffusion="full").Q_J


def test_no_radiation_by_default():
    assert DARK.radiation == 0 and not ph.to_problem(GRAIN, DARK).torques
    assert "t_IR" in repr(ph.timescales(GRAIN, LIT)) and "radiation" in repr(LIT)
    assert "t_IR" not in repr(ph.timescales(GRAIN, DARK))
    for bad in (-1, np.inf, 1 * u.eV / u.cm**3):
        with pytest.raises(ValueError, match=r"^radiation"):
            DARK.replace(radiation=bad)


def test_small_grains_lose_most_and_the_header_repeats_the_run(tmp_path):
    grain, radii = GRAIN.replace(curie_reference=15 * u.K), [20, 40, 200] * u.nm
    lit, dark = (ph.alignment_by_size(grain, gas, radii) for gas in (LIT, DARK))
    kept = lit["R"] / dark["R"]
    assert kept[0] < kept[1] < kept[2] < 1

    ph.write_ecsv(lit, tmp_path / "R.ecsv")
    meta = ph.read_ecsv(tmp_path / "R.ecsv").meta
    again = {k: v if k == "radius_kind" else u.Quantity(v) for k, v in meta["grain"].items()}
    gas = ph.Environment(**{k: u.Quantity(v) for k, v in meta["environment"].items()})
    assert (ph.Grain(radius=grain.radius, **again), gas) == (grain, LIT)


def test_grains_that_single_photons_heat_are_flagged():
    grain, radii = GRAIN.replace(radius_kind="equal-volume"), [2, 3, 5, 10, 15, 20] * u.nm
    with pytest.warns(dgkit.PhysicsWarning, match="not valid.*below 15 nm") as caught:
        table = ph.alignment_by_size(grain, LIT, radii)
    assert table["valid"].tolist() == [False] * 4 + [True] * 2
    assert [each.filename for each in caught] == [__file__]
    assert ph.alignment_by_size(grain, DARK, radii)["valid"].all()

    tiny, few = GRAIN.replace(radius=12 * u.nm), ph.SizeDistribution(14 * u.nm, 16 * u.nm, 0)
    for call in (
        lambda: ph.to_problem(tiny, LIT),
        lambda: ph.superparamagnetic_ceiling(tiny, LIT),
        lambda: ph.field_for(0.002, tiny, LIT),
        lambda: ph.size_averaged_R(GRAIN, LIT, few),
        lambda: ph.polarization_spectrum(GRAIN, LIT, 1 * u.mm, 11 + 1j, distribution=few),
    ):
        with pytest.warns(dgkit.PhysicsWarning, match="Single photons") as caught:
            call()
        assert [each.filename for each in caught] == [__file__]


def test_the_inverse_includes_it():
    field = ph.field_for(0.005, GRAIN, LIT)
    result = dgkit.solve(ph.to_problem(GRAIN, LIT.replace(field=field)), diffusion="full")
    assert pytest.approx(0.005, abs=2e-6) == result.R and field > ph.field_for(0.005, GRAIN, DARK)
    with pytest.raises(ph.UnreachableError) as caught:
        ph.field_for(0.05, GRAIN, LIT)
    assert caught.value.ceiling < 0.05 < ph.superparamagnetic_ceiling(GRAIN, DARK)
    faint = ph.superparamagnetic_ceiling(GRAIN, DARK.replace(radiation=1e-12))
    assert faint == pytest.approx(ph.superparamagnetic_ceiling(GRAIN, DARK), abs=3e-6)


def test_a_spectrum_includes_it():
    one_size = ph.SizeDistribution(20 * u.nm, 20.01 * u.nm, 0)
    dust = GRAIN.replace(radius_kind="equal-volume")
    R = dgkit.solve(ph.to_problem(dust, LIT), diffusion="full").R
    solved, given = (
        ph.polarization_spectrum(dust, each, 5 * u.um, 3 + 0.1j, distribution=one_size)
        for each in (LIT, R)
    )
    assert solved["p_per_tau"][0] == pytest.approx(given["p_per_tau"][0], rel=2e-3)


def test_a_solver_without_torques_refuses_radiation():
    with pytest.raises(dgkit.NotApplicableError, match="torque"):
        ph.alignment_by_size(GRAIN, LIT, [20] * u.nm, "perturbative")
