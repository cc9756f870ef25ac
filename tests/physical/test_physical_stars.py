import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.optimize import curve_fit

import dgkit
from dgkit import physical as ph

BANDS = [0.36, 0.44, 0.55, 0.64, 0.79, 1.2] * u.um


def test_the_law_falls_to_half_where_it_should():
    ratio = np.exp(np.sqrt(np.log(2) / 1.15))
    p = ph.serkowski([550 / ratio, 550, 550 * ratio] * u.nm, 4 * u.percent, 0.55 * u.um)
    assert p == pytest.approx([0.02, 0.04, 0.02])


@settings(max_examples=25)
@given(st.floats(1e-3, 0.15), st.floats(0.3, 1), st.floats(0.5, 2))
@example(0.125, 1.0, 1.0)  # the logarithm of this peak is 0
def test_the_fit_recovers_any_curve(p_max, peak, K):
    p = ph.serkowski(BANDS, p_max, peak * u.um, K)
    for held in (None, K):
        fit = ph.fit_serkowski(BANDS.to(u.AA), 100 * p * u.percent, 1e-4, K=held)
        assert (fit.p_max, fit.wavelength_max.value, fit.K) == pytest.approx((p_max, peak, K))
        assert fit(BANDS) == pytest.approx(p) and fit.degrees_of_freedom == (4 if held else 3)


def test_the_errors_are_the_scatter_of_repeated_measurements():
    true, error = ph.serkowski(BANDS, 0.04, 0.55 * u.um), np.geomspace(2e-4, 1e-3, 6)
    noisy = np.random.default_rng(1).normal(true, error, (150, 6))
    fits = [ph.fit_serkowski(BANDS, p, error, K=None) for p in noisy]
    for name in ("p_max", "wavelength_max", "K"):
        scatter = u.Quantity([getattr(fit, name) for fit in fits]).std()
        assert u.isclose(scatter, getattr(fits[0], f"{name}_error"), rtol=0.2)
    assert np.mean([fit.chi_squared for fit in fits]) == pytest.approx(3, abs=0.6)


@pytest.mark.parametrize("name", ph.STANDARD_STARS)
def test_each_star_follows_the_law(name):
    star = ph.standard_star(name)
    fit = ph.fit_serkowski(star["wavelength"], star["p"], star["p_error"], K=None)
    assert fit.chi_squared < 4 and 0.45 < fit.wavelength_max.value < 0.8  # the range of 1975
    other, _ = curve_fit(
        lambda x, p, peak, K: p * np.exp(-K * np.log(peak / x) ** 2),
        *(star["wavelength"].value, star["p"], (0.03, 0.55, 1), star["p_error"]),
    )
    assert (fit.p_max, fit.wavelength_max.value, fit.K) == pytest.approx(other, rel=1e-4)
    assert "(19" in star.meta["observers"] and f"{fit.p_max:.3%}" in repr(fit)
    star["p"][:] = 0
    assert ph.standard_star(name)["p"].all()


@pytest.mark.parametrize(
    "bad, message",
    [
        ({"wavelength": [0.4, 0.5, 0.6]}, "^wavelength needs"),
        ({"wavelength": [0.5] * 3 * u.um}, "2 different wavelengths"),
        ({"p": [3, 4, 3]}, "u.percent"),
        ({"p": [0, 0, 0]}, "above 0"),
        ({"p": [0.03, 0.04]}, "shapes"),
        ({"p": np.ma.masked_equal([0.03, 0, 0.03], 0)}, "^p.*gap"),
        ({"p_error": 0}, "^p_error"),
        ({"p_error": np.nan}, "^p_error"),
        ({"p": [0.03, np.nan, 0.03]}, "^p is NaN at index 1"),
        ({"p": pd.Series([0.03, 0.04, None])}, "^p.*at index 2"),
        ({"wavelength": [0.4, np.nan, 0.6] * u.um}, "^wavelength is NaN at index 1"),
        ({"p_error": [1e-3, 0, 1e-3]}, "^p_error.*index 1"),
        ({"K": -1}, "^K"),
    ],
)
def test_bad_measurements(bad, message):
    good = {"wavelength": BANDS[:3], "p": [0.03, 0.04, 0.03], "p_error": 1e-3}
    with pytest.raises((TypeError, ValueError), match=message):
        ph.fit_serkowski(**good | bad)


@pytest.mark.parametrize("p", [[0.04, 0.03, 0.04], [0.03] * 3, [0.01, 0.02, 0.05]])
def test_no_peak_is_an_error_and_its_advice_works(p):
    with pytest.raises(ValueError, match=r"no peak.*K=1\.15"):
        ph.fit_serkowski(BANDS[:3], p, 1e-3, K=None)
    with pytest.warns(dgkit.PhysicsWarning, match="doubtful"):
        assert ph.fit_serkowski(BANDS[:3], p, 1e-4, K=1.15).chi_squared > 1


@pytest.mark.parametrize("noisy", [0.025, 0.08, -0.0002])
def test_one_noisy_point_does_not_hide_the_peak(noisy):
    p = np.r_[ph.serkowski(BANDS, 0.02, 0.57 * u.um), noisy]
    wavelength = np.append(BANDS, 2.2 * u.um).to(u.um**-1, u.spectral())
    fit = ph.fit_serkowski(wavelength, p, [2e-4] * 6 + [0.02], K=None)
    assert fit.wavelength_max.value == pytest.approx(0.57, abs=1e-3)


def test_absurd_fits_name_the_cause_and_the_advice_works():
    def fit(p, error, wavelength=BANDS):
        return ph.fit_serkowski(wavelength, p, error)

    shape = ph.serkowski(BANDS, 1, 0.55 * u.um)
    frame = pd.DataFrame({"weak": 0.8 * shape, "strong": 4 * shape, "error": 0.03})
    error = frame.error << u.percent
    with pytest.warns(dgkit.PhysicsWarning, match="p_max = 80%.*<< u.percent"):
        fit(frame.weak, frame.error)
    with pytest.raises(ValueError, match=r"<< u\.percent"):
        fit(frame.strong, error)
    assert fit(frame.weak << u.percent, error).p_max == pytest.approx(0.008)

    strong = frame.strong << u.percent
    with pytest.warns(dgkit.PhysicsWarning, match="exactly 0 at index 2.*empty cell"):
        fit(strong * [1, 1, 0, 1, 1, 1], error)
    with pytest.warns(dgkit.PhysicsWarning, match="χ² = .*one bad row"):
        fit(strong * [1, 1, 0.5, 1, 1, 1], error)
    for p in (strong, 0.04 * shape):
        with pytest.warns(dgkit.PhysicsWarning, match="p_error was read as about 3.0%"):
            fit(p, frame.error)
    with pytest.warns(dgkit.PhysicsWarning, match="unit of wavelength"):
        fit(strong, error, 1000 * BANDS)


def test_an_unknown_star():
    with pytest.raises(ValueError, match="Did you mean 'HD 161056'"):
        ph.standard_star("hd161056")
