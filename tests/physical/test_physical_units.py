import math
import warnings
from fractions import Fraction

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from astropy import constants
from astropy.table import Column, MaskedColumn
from hypothesis import given
from hypothesis import strategies as st

import dgkit
from dgkit import physical as ph

# The scales of Table 1.
GRAIN = ph.Grain(
    radius=1e-5 * u.cm,
    radius_kind="b",
    axis_ratio=0.5,
    temperature=5 * u.K,
    density=1 * u.g / u.cm**3,
)
GAS = ph.Environment(
    n=1e4 / u.cm**3, particle_mass=2.016 * u.u, temperature=10 * u.K, field=1e-5 * u.G
)
NAMES = ("t_rot", "t_Lar", "t_Bar", "t_gas", "t_mag")


def seconds(grain, gas):
    times = ph.timescales(grain, gas)
    return np.array([getattr(times, name).to_value(u.s) for name in NAMES])


@given(st.floats(0.05, 0.95), st.lists(st.floats(0.1, 10), min_size=7, max_size=7))
def test_table_1_with_every_scaling(r, scales):
    rho, T, b, chi, B, K, n = scales
    grain = GRAIN.replace(
        axis_ratio=r,
        density=rho * GRAIN.density,
        radius=b * GRAIN.b,
        chi=chi * 1e-3,
        K=K * 1e-13 * u.s,
    )
    gas = GAS.replace(n=n * GAS.n, temperature=T * GAS.temperature, field=B * GAS.field)
    scalings = [
        rho**0.5 * T**-0.5 * r**0.5 * b**2.5,
        rho / chi / B * b**2,
        rho**2 / K / T * r * (1 + r**2) ** 3 / (1 - r**2) * b**7,
        rho / dgkit.model.shape_factors(r)[0] / n * T**-0.5 * r * b,
        rho / K / B**2 * b**2,
    ]
    t_rot, t_Lar, t_Bar, t_gas, t_mag = seconds(grain, gas) / scalings
    # The table has one digit.
    assert [float(f"{t:.0e}") for t in (t_rot, t_Bar, t_gas, t_mag)] == [7e-5, 4e6, 7e9, 4e12]
    # The row that has no formula in the paper is the one that we do not reproduce.
    assert t_Lar / 2e5 == pytest.approx(2.2, abs=0.02)


def test_magnetic_times_agree_with_the_same_physics_in_SI():
    times, mu0 = ph.timescales(GRAIN, GAS), constants.mu0
    gyro = constants.e.si / constants.m_e
    V, I_par, B = GRAIN.volume, GRAIN.I_par, 1e-9 * u.T
    t_mag = mu0 * I_par / (4 * math.pi * GRAIN.K * V * B**2)
    t_Lar = 2 * math.pi * mu0 * gyro * I_par / (4 * math.pi * GRAIN.chi * V * B)
    assert u.isclose(times.t_mag, t_mag, rtol=1e-8)
    assert u.isclose(times.t_Lar, t_Lar, rtol=1e-3)


def test_the_choice_of_units_does_not_matter():
    grain = GRAIN.replace(
        radius=100 * u.nm, density=1000 * u.kg / u.m**3, K=0.1 * u.ps, temperature=-268.15 * u.deg_C
    )
    gas = GAS.replace(n=1e10 / u.m**3, field=1e-9 * u.T, particle_mass=GAS.particle_mass.to(u.kg))
    assert seconds(grain, gas) == pytest.approx(seconds(GRAIN, GAS), rel=1e-12)
    problem = ph.to_problem(grain, gas)
    assert (problem.axis_ratio, problem.temperature_ratio) == pytest.approx((0.5, 0.5))
    assert problem.delta_m == pytest.approx(7e9 * 0.5 / 0.6214 / 4e12, rel=0.07)


@given(st.floats(0.01, 10))
def test_both_radii_describe_one_grain(ratio):
    grain = GRAIN.replace(axis_ratio=ratio)
    same = grain.replace(radius=grain.equal_volume_radius, radius_kind="equal-volume")
    assert u.isclose(same.volume, 4 / 3 * math.pi * same.radius**3, rtol=1e-12)
    assert u.isclose(same.b, 0.1 * u.um, rtol=1e-12)
    assert u.isclose(same.a, ratio * 0.1 * u.um, rtol=1e-12)


def test_a_mixture_drags_like_the_sum_of_its_species():
    mixture = ph.Environment.from_n_H(
        100 / u.cm**3, molecular_fraction=0.6, helium=0.1, temperature=10 * u.K, field=0 * u.G
    )
    species = [(40, 1.008), (30, 2.016), (10, 4.003)]
    gases = [GAS.replace(n=n / u.cm**3, particle_mass=m * u.u) for n, m in species]
    rate = sum(1 / ph.timescales(GRAIN, gas).t_gas for gas in gases)
    assert u.isclose(mixture.n, 80 / u.cm**3)
    assert u.isclose(1 / ph.timescales(GRAIN, mixture).t_gas, rate, rtol=1e-12)


def test_superparamagnetism_shortens_all_three_magnetic_times():
    ratio = seconds(GRAIN, GAS) / seconds(GRAIN.replace(superparamagnetic_factor=1e4), GAS)
    assert ratio == pytest.approx([1, 1e4, 1e4, 1, 1e4])


def test_sphere_prolate_and_no_field():
    sphere = ph.timescales(GRAIN.replace(axis_ratio=1), GAS)
    assert sphere.epsilon == math.inf and not sphere.violations
    prolate = ph.timescales(GRAIN.replace(axis_ratio=2), GAS)
    assert prolate.t_Bar.value == pytest.approx(4e6 * 2 * 5**3 / 3, rel=0.125)
    assert prolate.epsilon == prolate.t_Bar.value / prolate.t_gas.value
    with pytest.warns(dgkit.PhysicsWarning, match="t_Lar ≪"):
        assert ph.to_problem(GRAIN, GAS.replace(field=0 * u.T)).delta_m == 0


def test_delta_m_beyond_the_range_of_a_problem_is_at_the_ceiling():
    grain = GRAIN.replace(superparamagnetic_factor=1e5, radius=0.05 * u.um)
    gas = ph.DIFFUSE_CLOUD.replace(field=1 * u.mG)
    assert ph.timescales(grain, gas).delta_m > 1e8
    result = dgkit.solve(ph.to_problem(grain, gas))
    assert abs(result.R - ph.superparamagnetic_ceiling(grain, gas)) < 2e-6


@pytest.mark.parametrize("gas", [ph.DIFFUSE_CLOUD, ph.MOLECULAR_CLOUD, ph.DENSE_CORE])
def test_large_grains_warn_and_small_ones_do_not(gas):
    with warnings.catch_warnings(action="error"):
        ph.to_problem(GRAIN, gas)
    with pytest.warns(dgkit.PhysicsWarning, match="b = 1 um.*t_Bar ≪.*finite-barnett") as caught:
        ph.to_problem(GRAIN.replace(radius=1 * u.um), gas)
    assert [w.filename for w in caught] == [__file__]


def test_barnett_relaxation_must_beat_magnetic_damping_too():
    grain = GRAIN.replace(radius=0.2 * u.um)
    times = ph.timescales(grain, ph.DIFFUSE_CLOUD.replace(field=10 * u.mG))
    assert times.epsilon < 1e-3 and times.violations == ("t_Bar ≪ t_gas, t_mag",)


def test_tiny_superparamagnetic_grains_relax_faster_than_they_spin():
    grain = GRAIN.replace(radius=2 * u.nm, superparamagnetic_factor=1e5)
    assert ph.timescales(grain, GAS).violations == ("t_rot ≪ t_Lar, t_Bar",)


@pytest.mark.parametrize(
    "thing, name",
    [(GRAIN, name) for name in ("radius", "temperature", "density", "K")]
    + [(GAS, name) for name in ("n", "particle_mass", "temperature", "field")],
)
def test_bad_quantities_name_the_argument(thing, name):
    good = getattr(thing, name)
    for error, values in {
        TypeError: [1.0, "1 m", None, good * [1, 2], [good, good], good * 1j],
        ValueError: [1 * u.A, 1 * u.one, -good, good * np.nan, good * np.inf],
    }.items():
        for bad in values:
            with pytest.raises(error, match=rf"^{name}\b"):
                thing.replace(**{name: bad})


def test_other_bad_arguments():
    with pytest.raises(TypeError, match="radius_kind"):
        ph.Grain(radius=1 * u.um, axis_ratio=0.5, temperature=10 * u.K)
    for name, bad in [("radius_kind", "a"), ("axis_ratio", 1 * u.m), ("chi", 0), ("chi", np.nan)]:
        with pytest.raises(ValueError, match=f"^{name}"):
            GRAIN.replace(**{name: bad})
    with pytest.raises(TypeError, match=r"^n_H"):
        ph.Environment.from_n_H(30, molecular_fraction=0, temperature=9 * u.K, field=1 * u.G)
    with pytest.raises(TypeError, match=r"^grain must be .*Grain, not Environment"):
        ph.timescales(GAS, GRAIN)


def test_a_preset_cannot_be_altered():
    with pytest.raises(ValueError, match="read-only"):
        ph.DIFFUSE_CLOUD.field *= 2
    assert ph.DIFFUSE_CLOUD.field == 5 * u.uG


def test_display():
    times = ph.timescales(GRAIN.replace(radius=1 * u.um), GAS)
    for thing, text in [(GRAIN, "0.07937 um"), (GAS, "10 uG"), (times, "fails t_Bar")]:
        assert text in repr(thing) and text in thing._repr_html_()


@pytest.mark.parametrize(
    "half", [Fraction(1, 2), 50 * u.percent, 50 * u.nm / (0.1 * u.um), xr.DataArray(0.5)]
)
def test_any_way_of_writing_a_number(half):
    assert GRAIN.replace(axis_ratio=half).axis_ratio == pytest.approx(0.5)
    assert ph.depolarization_factors(half) == pytest.approx(ph.depolarization_factors(0.5))
    gas = ph.Environment.from_n_H(
        100 / u.cm**3, molecular_fraction=half, temperature=9 * u.K, field=1 * u.uG
    )
    assert gas.n.value == pytest.approx(75)


def test_units_travel_with_columns_and_labelled_arrays():
    series = pd.Series([10.0, 30.0])
    series.attrs["units"] = "nm"
    labelled = xr.DataArray([10, 30], attrs={"units": "nm"})
    assert u.isclose(GRAIN.replace(radius=labelled[1]).b, 0.03 * u.um)
    for radii in (series, labelled, Column([10, 30], unit="nm"), [10 * u.nm, 3e-6 * u.cm]):
        assert u.allclose(ph.alignment_by_size(GRAIN, GAS, radii)["b"], [0.01, 0.03] * u.um)
    with pytest.raises(ValueError, match=r"^radii.*gap at index 1"):
        ph.alignment_by_size(GRAIN, GAS, MaskedColumn([10, 30], unit="nm", mask=[0, 1]))
    with pytest.raises(TypeError, match="use alignment_by_size"):
        GRAIN.replace(radius=labelled)


def test_inclusions_do_not_seem_to_slow_the_precession():
    grain = GRAIN.replace(superparamagnetic_factor=1e5, density=3 * u.g / u.cm**3)
    assert ph.timescales(grain, ph.DENSE_CORE).violations == ()


@pytest.mark.parametrize(
    "grain, gas, cause",
    [
        ({"radius": 0.4 * u.nm}, {}, "so small.*Barnett relaxation would act within"),
        ({"chi": 1e7}, {}, "J precesses within a few turns"),
        ({"chi": 1e-20}, {"n": 1e20 / u.cm**3}, "Gas damping is so strong"),
        ({}, {"field": 0 * u.G}, "no field"),
        ({}, {"field": 1e-3 * u.nG}, "Gas damping acts before J has precessed"),
        ({"K": 1e-5 * u.s}, {}, "Magnetic damping acts before J has precessed"),
        ({"radius": 1 * u.um}, {}, "Gas damping is faster than Barnett"),
        ({}, {"field": 0.1 * u.G}, "Magnetic damping is faster than Barnett"),
    ],
)
def test_the_warning_names_the_real_cause(grain, gas, cause):
    with pytest.warns(dgkit.PhysicsWarning, match=cause):
        ph.to_problem(GRAIN.replace(**grain), GAS.replace(**gas))


def test_curies_law_on_request():
    cold = GRAIN.replace(curie_reference=15 * u.K)
    assert seconds(GRAIN, GAS) / seconds(cold, GAS) == pytest.approx([1, 3, 3, 1, 3])
    assert (seconds(cold.replace(temperature=15 * u.K), GAS) == seconds(GRAIN, GAS)).all()
    assert "curie_reference" in repr(cold) and "curie_reference" not in repr(GRAIN)
    for bad in ({"temperature": 0 * u.K}, {"curie_reference": 15}, {"curie_reference": True}):
        with pytest.raises((TypeError, ValueError), match=f"^{next(iter(bad))}"):
            cold.replace(**bad)
