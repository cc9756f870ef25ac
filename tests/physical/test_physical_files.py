"""Materials and stars, from files as people save them. Every table here is made up."""

import pickle

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from astropy.table import QTable
from hypothesis import given, settings
from hypothesis import strategies as st

import dgkit
from dgkit import physical as ph

GRAIN = ph.Grain(radius=0.1 * u.um, radius_kind="b", axis_ratio=0.5, temperature=20 * u.K)
MICRONS, INDEX = np.array([0.25, 0.5, 2]), np.array([1.5 + 0.5j, 2 + 0.25j, 3 + 0.125j])
EV = (MICRONS * u.um).to_value(u.eV, u.spectral())
N, K, EPS = INDEX.real, INDEX.imag, INDEX**2


def rows(*columns, between="  "):
    return "".join(
        between.join(f"{x:.12E}" for x in row) + "\n" for row in zip(*columns, strict=True)
    )


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "mine.txt").write_bytes(text.encode(encoding))
        return tmp_path / "mine.txt"

    return save


DRAINE = rows(*(x[::-1] for x in (MICRONS, EPS.real - 1, EPS.imag, N - 1, K)))
MATERIALS = {
    "optool": "# A glass\n# other lines are: lambda[um] n k\n  3  2.5\n" + rows(MICRONS, N, K),
    "title": "From Draine 2003\n# A glass\n# \n3 2.5\n" + rows(MICRONS, N, K),
    "optool, header": "# A glass\n# \n3 2.5\nlambda(nm) n k\n" + rows(1000 * MICRONS, N, K),
    "optool, nm": "# A glass\n# columns: lambda[nm] n k\n3 2.5\n" + rows(1000 * MICRONS, N, K),
    "Draine, µm": "3\nw(micron)  Re(eps-1)  Im(eps)    Re(m-1)    Im(m)\n" + DRAINE,
    "Draine, comments": "# 3\n#w(micron)  Re(eps-1)  Im(eps)    Re(m-1)    Im(m)\n" + DRAINE,
    "Draine, eV": " 2 = ICOMP: a glass for Poro= 0.20 f_Fe= 0.00\n  E(eV)  Re(n)-1  Im(n)\n"
    + rows(EV, N - 1, K),
    "ε - 1": "wave(um) eps_1-1 eps_2\n" + rows(MICRONS, EPS.real - 1, EPS.imag),
    "ε": "ε″;ε′;Wavenumber (cm⁻¹)\n" + rows(EPS.imag, EPS.real, 1e4 / MICRONS, between=";"),
    "nm": "K,N,WAVELENGTH_NM\n" + rows(K, N, 1000 * MICRONS, between=","),
}


@pytest.mark.parametrize("text", MATERIALS.values(), ids=MATERIALS)
def test_each_format_gives_the_same_material(text, saved):
    material = ph.read_material(saved(text))
    assert material.wavelength.value == pytest.approx(MICRONS)
    assert material(MICRONS * u.um) == pytest.approx(EPS)
    assert material.density == (2.5 * u.g / u.cm**3 if "glass\n#" in text else None)


@pytest.mark.parametrize(
    "text, message",
    [
        ("4 2.5\n" + rows(MICRONS, N, K), "promises 4 rows"),
        ("wavelength n k\n" + rows(MICRONS, N, K), "wavelength_unit='um'"),
        ("wavelength(um) n k\n" + rows(MICRONS, N, -K), "n - ik"),
        ("wavelength(um),n,k\n2,,0.5\n3,2,1\n4,2,1\n", "Line 2 has a gap under 'n'"),
        ("wavelength(um),n,k\n2,1.5\n3,2,1\n4,2,1\n", "Line 2 has 2 cells"),
        ("wavelength(nm),n,k\n1,1e-4,1e-4\n500,0.7,0.03\n", "real part minus 1"),
        ("wavelength(um),n,k\n1,2,0\n1,3,0\n", "1 um has two different values"),
        (rows(MICRONS, N, K), r"columns=\['wavelength \(um\)', 'n', 'k'\]"),
    ],
)
def test_a_doubtful_material_is_refused(text, message, saved):
    with pytest.raises(ValueError, match=rf"mine\.txt.*{message}"):
        ph.read_material(saved(text))


def test_the_arguments_settle_a_material(saved):
    path = saved("My glass, sample 2\n" + rows(EV, N, K))
    material = ph.read_material(path, columns=["energy", "n", "k"], wavelength_unit=u.eV)
    assert material(MICRONS * u.um) == pytest.approx(EPS)


@settings(max_examples=20)
@given(st.permutations(range(3)), st.sampled_from(["nm", "eV", "GHz", "1/cm"]), st.floats(0.25, 2))
def test_order_and_unit_do_not_matter_and_power_laws_are_exact(order, unit, microns):
    def index(x):
        return 1.6 + 0.1 * np.log(x) + 0.03j / x**2

    wavelength = (MICRONS[order] * u.um).to(unit, u.spectral())
    for material in (
        ph.Material(wavelength, refractive_index=index(MICRONS[order])),
        ph.Material(wavelength, dielectric_constant=index(MICRONS[order]) ** 2),
    ):
        assert material(microns * u.um) == pytest.approx(index(microns) ** 2)


def test_a_material_does_not_guess():
    clear = ph.Material([1, 4] * u.um, refractive_index=[2, 2 + 0.1j], name="<clear>")
    assert clear([1, 2] * u.um) == pytest.approx([4, (2 + 0.05j) ** 2])
    assert pickle.loads(pickle.dumps(clear))(1 * u.um) == 4 and "<clear>" not in clear._repr_html_()
    with pytest.raises(ValueError, match=r"known from 1 to 4 um, and not at 0\.99"):
        clear([2, 0.99] * u.um)
    with pytest.raises(TypeError, match="one of"):
        ph.Material([1, 4] * u.um)
    with pytest.raises(ValueError, match="as many"):
        ph.Material([1, 4] * u.um, refractive_index=2)


def test_a_material_goes_wherever_a_constant_does(saved, tmp_path):
    material, far = ph.read_material(saved(MATERIALS["optool"])), 2 * u.um
    small = GRAIN.replace(radius=0.01 * u.um)
    for optics in (
        lambda eps: ph.small_particle_cross_sections(small, far, eps),
        lambda eps: ph.aligned_cross_sections(GRAIN, [0.3], far, eps, 0 * u.deg),
        lambda eps: ph.polarization_spectrum(GRAIN, 0.3, far, eps)["polarization"],
    ):
        assert u.allclose(u.Quantity(optics(material)), u.Quantity(optics(EPS[2])))
    ph.polarization_spectrum(GRAIN, 0.3, far, material).write(tmp_path / "p.ecsv")
    assert QTable.read(tmp_path / "p.ecsv").meta["material"] == "mine.txt"


@pytest.mark.parametrize("eps", [0.9991 + 2e-4j, -9e-4 + 2e-4j])
def test_an_x_ray_value_in_visible_light_is_questioned(eps):
    # np.interp gives the end of a table that is in descending order, or is in nm.
    with pytest.warns(dgkit.PhysicsWarning, match="np.interp.*read_material"):
        ph.aligned_cross_sections(GRAIN, [0.3], 0.55 * u.um, eps, 0 * u.deg)


CLEAN = "band,wavelength (µm),p (%),p_error (%)\nB,0.44,0.5,0.02\nV,0.55,0.75,0.04\n"
BODY = "\n440,0.5,0.02\n550,0.75,0.04\n"


def assert_is_the_star(star):
    assert star.colnames == ["wavelength", "p", "p_error"]
    assert star["wavelength"].to_value(u.um) == pytest.approx([0.44, 0.55])
    assert [*star["p"], *star["p_error"]] == pytest.approx([0.005, 0.0075, 2e-4, 4e-4])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.lower().replace("\n", "\r"),
        CLEAN.replace(",", ";").replace(".", ",").replace("\n", ";;\r\n"),
        CLEAN.replace(",", "\t").replace("\n", "\n\n"),
        "# " + CLEAN.replace(",", "   ") + "# 0.7 1 1\n",
        "HD 1, 2 nights in 2020,,\n,,,\n" + CLEAN + ",,,\nFrom my notebook\n",
        "#,wavelength (nm),p (%),error\n1,440,0.5,0.02\n2,550,0.75,0.04",
        "LAMBDA [NM],POLARISATION [PER CENT],SIGMA" + BODY,
        "wavelength,p,dp\n(nm),(%),(%)" + BODY,
        'Wavelength/Å,P,Error\n4400,"0,5%","0,02%"\n5500,"0,75%","0,04%"',
        "wavelength (nm),p (%),std error (%)" + BODY,
        "wavelength (nm),p (%),+/-,PA (deg),error\n440,0.5,0.02,60,1.5\n550,0.75,0.04,61,2",
        "wavelength (nm),p (%),sd,theta,sigma\n440,0.5,0.02,60,1.5\n550,0.75,0.04,61,2",
        "wavelength (nm),p (%),error,notes\n440,0.5,0.02,cloudy\n550,0.75,0.04",
        CLEAN.replace("\nV", "\n# p and its error are less sure at the next wavelength\nV"),
        "e_P (ppm),wavelength in nm,p (fraction)\n200,440,0.005\n400,550,0.0075",
    ],
)
def test_a_star_however_it_was_saved(text, encoding, saved):
    assert_is_the_star(ph.read_star(saved(text, encoding)))


def test_the_arguments_settle_a_star(saved):
    path = saved("wavelength,p,error" + BODY)
    with pytest.raises(ValueError, match="wavelength_unit='nm'"):
        ph.read_star(path)
    with pytest.raises(ValueError, match=r"per cent or could be a fraction.*p_unit='%'"):
        ph.read_star(path, wavelength_unit="nm")
    assert_is_the_star(ph.read_star(path, wavelength_unit="nm", p_unit=u.percent))
    assert ph.read_star(path, wavelength_unit=u.nm, p_unit="fraction")["p"][0] == 0.5
    for header in ("", "onda,grado,incertezza"):
        columns = ["wavelength (nm)", "p (%)", "p_error"]
        assert_is_the_star(ph.read_star(saved(header + BODY), columns=columns))
    with pytest.raises(ValueError, match="the file says '%'"):
        ph.read_star(saved(CLEAN), p_unit="fraction")


@pytest.mark.parametrize(
    "text, message",
    [
        (CLEAN.replace("0.75", ""), "Line 3 has a gap under 'p"),
        ("wavelength (nm),p (%),error" + BODY.replace("550", "#N/A"), "Line 3 has '#N/A'"),
        (CLEAN.replace("0.75", "NaN"), "Line 3 has 'NaN'"),
        (CLEAN.replace("0.75", "").replace(",", " "), "Line 3 has 3 cells"),
        (CLEAN.replace(".", ","), "Line 2 has 7 cells"),
        (CLEAN.replace("0.44", '"4,400"'), "one decimal mark"),
        (CLEAN.replace("band", "pol"), "Both 'pol' and 'p"),
        (CLEAN.replace("0.75", "-999"), "from -1 to 1"),
        (CLEAN + "Mean,0.5,0.6,0.03", "Line 4 is a summary"),
        (
            CLEAN + "band,wavelength (nm),p (%),p_error (%)\nR,640,1,0.1",
            "Line 4 is a second header",
        ),
        (CLEAN + CLEAN, "Line 4 is a second header"),
        (CLEAN + "# " + CLEAN.replace("µm", "nm"), "Line 4 is a second header"),
        (CLEAN + ",(nm),(%),(%)\nR,640,1,0.1", "Line 4 is a second header"),
        ("wavelength (nm),p (%),dunno,PA,error\n440,2,0.1,60,1.5", "error of 'PA'.*columns="),
        ("wavelength (nm),p (%),error,PA\n440,2,0.1,60\n550,0.1,60", "Line 3 has 3 cells"),
        ("", "No rows"),
        ("PK\3\4\0\0\x08\0", "as CSV"),
        pytest.param("1,2,3\n" * 10**6, "limit of 5 MB", id="huge"),
    ],
)
def test_a_doubtful_star_is_refused(text, message, saved):
    with pytest.raises(ValueError, match=message):
        ph.read_star(saved(text))


@pytest.mark.parametrize(
    "text, decimal",
    [
        ('wavelength (A),p (ppm),error\n"4,400","5,000",200\n"5,500","7,500",400', "."),
        ("wavelength (A);p (ppm);error\n4.400;5.000;200\n5.500;7.500;400", ","),
    ],
)
def test_a_mark_that_may_separate_thousands_needs_an_argument(text, decimal, saved):
    with pytest.raises(ValueError, match=r"decimals or thousands.*decimal="):
        ph.read_star(saved(text))
    assert_is_the_star(ph.read_star(saved(text), decimal=decimal))
    with pytest.raises(ValueError, match="does not fit decimal=','"):
        ph.read_star(saved(CLEAN), decimal=",")


def test_a_pandas_column_that_lost_its_unit_is_told_how_to_keep_it():
    column = pd.Series([0.545])
    with pytest.raises(TypeError, match=r"column << u\.um"):
        ph.serkowski(column * u.um, 0.04, 0.545 * u.um)
    assert ph.serkowski(column << u.um, 0.04, 0.545 * u.um) == pytest.approx([0.04])


def test_a_standard_star_comes_back_from_astropys_file(tmp_path):
    star = ph.standard_star("zeta Oph")
    star.write(tmp_path / "star.ecsv")
    back = ph.read_star(tmp_path / "star.ecsv")
    assert all((back[name] == star[name]).all() for name in back.colnames)
