"""A quick use of every dependency. versions.py runs it on the oldest versions, from the wheel."""

import base64
import json
import os
import subprocess
import sys
import urllib.request
from concurrent.futures import ProcessPoolExecutor
from importlib import metadata
from multiprocessing import get_context

import astropy.units as u
import nbformat
import numpy as np
import pytest
import sympy as sp
import xarray as xr
from lab_server import lab
from nbclient import NotebookClient
from packaging.requirements import Requirement
from packaging.version import Version

import dgkit
from dgkit import physical, symbolic

PROBLEM = dgkit.Problem(0.5, 0.2, 1)
GRAIN = physical.Grain(radius=0.2 * u.um, radius_kind="b", axis_ratio=0.5, temperature=20 * u.K)
COMMAND = [sys.executable, "-m", "dgkit"]


@pytest.fixture(autouse=True)
def _own_folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path / name))


def test_each_dependency_is_at_its_declared_minimum():
    """A minimum that cannot be installed beside the others would go untested."""
    declared, installed = {}, {}
    for need in map(Requirement, metadata.requires("dgkit")):
        if not need.marker or need.marker.evaluate({"extra": "dask"}):
            for least in (bound.version for bound in need.specifier if bound.operator == ">="):
                declared[need.name] = Version(least)
                installed[need.name] = Version(metadata.version(need.name))
    assert installed == declared != {}


def test_every_solver():
    table = dgkit.compare(PROBLEM, seed=1, tol=5e-3)
    assert set(table.index) == set(dgkit.available_solvers())
    assert np.allclose(table.R.drop("superparamagnetic").dropna(), 0.025, atol=0.025)
    assert table.R.isna().sum() <= 1
    assert pytest.approx(0.0337, abs=1e-4) == dgkit.solve(PROBLEM).R
    assert len(dgkit.paper.tables_2_to_6()) > 0


def test_a_bath_like_the_gas_halves_the_field():
    both = dgkit.Problem(1, 0.2, 4, torques=[dgkit.torques.Bath(1, 1, 0.6)])
    exact = dgkit.sphere_Q_J(0.2, 2)
    assert pytest.approx(exact, abs=1e-5) == dgkit.solve(both).Q_J
    assert pytest.approx(exact, abs=0.02) == dgkit.solve(both, "langevin", seed=1, tol=5e-3).Q_J


@pytest.mark.parametrize("seed", [1, 2**63 - 1])
def test_stochastic_sweeps_are_saved_joined_and_loaded(seed):
    options = {"solver": "langevin", "tol": 0.02, "seed": seed}
    with pytest.warns(dgkit.AccuracyWarning):
        parts = [dgkit.sweep(0.5, 0.2, row, **options) for row in ([1, 2], [3, np.inf])]
    parts[1].note.values[-1] += " δm ≫ 1"
    parts[0].seed[0] = 2**63 - 1  # the first release's seeds took all 64 bits
    for n, part in enumerate(parts):
        part.to_netcdf(f"{n}.nc")
    xr.concat([xr.load_dataset(f"{n}.nc") for n in (0, 1)], "delta_m").to_netcdf("both.nc")
    xr.testing.assert_identical(xr.load_dataset("both.nc"), xr.concat(parts, "delta_m"))
    assert int(xr.load_dataset("both.nc").attrs["seed"]) == seed


def test_sweeps_in_other_processes_and_on_dask():
    from distributed import Client

    class Local(dgkit.Solver):  # which only cloudpickle can send
        name = "local"

        def solve(self, problem):
            return dgkit.Alignment(problem.delta_m / 10, 0, 0)

    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert dgkit.sweep(0.5, 0.2, [1, 2], Local, executor=pool).R.values.tolist() == [0.1, 0.2]
    local = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(processes=False, n_workers=1, **local) as client:
        there = dgkit.sweep(0.5, 0.2, [1, 2], executor=client)
    assert np.allclose(there.R, dgkit.sweep(0.5, 0.2, [1, 2]).R)


def test_a_size_table_is_saved_and_loaded():
    table = physical.alignment_by_size(GRAIN, physical.DIFFUSE_CLOUD, [0.05, 0.1] * u.um)
    physical.write_ecsv(table, "sizes.ecsv")
    assert physical.read_ecsv("sizes.ecsv")["R"].tolist() == table["R"].tolist()


def test_optics_match_mishchenko():
    grain = GRAIN.replace(radius_kind="equal-volume")
    C = physical.aligned_cross_sections(grain, [0.4], 1 * u.um, 2.94 + 0.104j, 0 * u.deg)
    Q_pol = float((C.along - C.across) / (2 * np.pi * grain.radius**2))
    assert Q_pol == pytest.approx(-0.165, rel=0.01)
    spectrum = physical.polarization_spectrum(GRAIN, 0.3, [0.55, 2] * u.um, 3 + 0.1j)
    assert np.all(spectrum["p_per_tau"] > 0)


def test_a_derivation():
    h = symbolic.inertia()["h"]
    (ratio,) = h.free_symbols
    assert sp.simplify(h - 2 / (1 + ratio**2)) == 0
    assert "$$" in symbolic.magnetic()._repr_markdown_()


def test_figures_and_checks_in_a_kernel():
    sources = [
        "from dgkit.teaching import *\nuse_style()",
        "figure = live(lambda ax, n: ax.plot([0, n]) and f'n is {n}', n=slider('n', 1, 3, 2, 1))",
        "figure",
        "figure.controls['n'].value = 3\nfigure",
        "explorer()",
        "cloud()",
        "_ = panels(1).plot([0, 1])",
        "check('1.2', lambda ratio: 2 / (1 + ratio**2))",
        "check('1.2', lambda ratio: 2 / (1 + ratio))",
    ]
    notebook = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, sources)])
    NotebookClient(notebook, timeout=300, startup_timeout=300).execute()
    outputs = [output for cell in notebook.cells for output in cell.outputs]
    assert [output for output in outputs if "data" not in output] == []
    outputs = [output for output in outputs if "dgkit-spare" not in output.metadata]
    *pictures, right, wrong = (output.data for output in outputs)
    assert ["application/vnd.jupyter.widget-view+json" in x for x in pictures] == [1, 1, 1, 1, 0]
    assert all(base64.b64decode(x["image/png"]).startswith(b"\x89PNG") for x in pictures)
    assert "n is 3" in pictures[1]["text/plain"]
    assert pictures[0]["image/png"] != pictures[1]["image/png"]
    assert right["text/plain"].startswith("✓") and wrong["text/plain"].startswith("✗")


def test_dgkit_lab_copies_the_lessons_and_serves_them(tmp_path):
    flags = ["--LabApp.extension_manager=readonly"]
    with lab(tmp_path, os.environ, *flags) as (_, info, _):
        url = f"{info['url']}api/contents/00_start_here.ipynb?token={info['token']}"
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as reply:
            assert json.load(reply)["content"]["cells"]


def test_nbgrader_makes_an_assignment(tmp_path):
    subprocess.run([*COMMAND, "course", tmp_path], check=True)
    name = min(os.listdir("source"))
    subprocess.run([sys.executable, "-m", "nbgrader", "generate_assignment", name], check=True)
    assert list(tmp_path.glob(f"release/{name}/*.ipynb"))
