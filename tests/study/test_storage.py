"""A stored sweep survives being joined, filtered and saved again."""

import itertools
import json
import math
import warnings

import pytest
import xarray as xr
from helpers import ROOT

import dgkit

# xarray says so when it widens a column of text.
pytestmark = pytest.mark.filterwarnings("ignore:String dimension")


@pytest.fixture
def stored(tmp_path):
    numbers = itertools.count()

    def save_and_load(dataset):
        dataset.to_netcdf(path := tmp_path / f"{next(numbers)}.nc")
        return xr.load_dataset(path)

    return save_and_load


def sweep(*axes, **options):
    with warnings.catch_warnings(action="ignore", category=dgkit.AccuracyWarning):
        return dgkit.sweep(*axes, **options)


def test_joining_keeps_long_notes_and_each_points_tensor(stored):
    first, second = sweep([3], 0.2, [1, 2]), sweep([0.5], 0.2, [1, 2])
    third = sweep([3, 0.5], 0.2, [math.inf])
    shapes = stored(xr.concat([stored(first), stored(second)], "axis_ratio"))
    joined = stored(xr.concat([shapes, stored(third)], "delta_m"))
    assert joined.status.values.tolist() == [["ok", "ok", "refused"]] * 2
    assert joined.note.values[0, 2] == third.note.values[0, 0]
    assert joined.diffusion.values.tolist() == [["full", "full", ""], ["paper", "paper", ""]]


def test_the_options_name_the_tensor_where_all_points_share_it():
    def recorded(grid):
        return json.loads(grid.attrs["options"])["diffusion"]

    assert recorded(sweep([0.3, 0.5], 0.2, 1)) == "paper"
    assert recorded(sweep([2, 3], 0.2, 1)) == "full"
    assert recorded(sweep([0.5, 3], 0.2, 1)) is None


def test_a_filtered_sweep_is_saved_and_its_seeds_repeat_their_points(stored):
    grid = stored(sweep(0.5, 0.2, [1, math.inf, 2], solver="langevin", tol=0.02))
    kept = stored(grid.where(grid.status == "ok"))
    assert kept.status.values[[0, 2]].tolist() == ["ok", "ok"]
    for n in (0, 2):
        problem = dgkit.Problem(0.5, 0.2, kept.delta_m[n])
        assert kept.R[n] == dgkit.solve(problem, "langevin", tol=0.02, seed=kept.seed[n]).R


def test_a_file_of_format_1_joins_a_fresh_sweep(stored):
    old = xr.load_dataset(ROOT / "tests/data/sweep_format_1.nc")
    fresh = stored(sweep([0.3, 2], 0.2, [20, math.inf]))
    for pair in ([fresh, old], [old.drop_encoding(), fresh]):
        joined = stored(xr.concat(pair, "delta_m")).sortby("delta_m")
        assert joined.status.values.tolist() == [["ok", "ok", "ok", "refused"]] * 2
        assert (joined.R[:, :2] == old.R).all()


def test_a_released_sweep_with_torques_opens_and_is_computed_again():
    old = xr.load_dataset(ROOT / "tests/data/sweep_format_1_torques.nc")
    torques = [dgkit.torques.Pinwheel(2), dgkit.torques.Bath(0.5, 0.4, 0.3)]
    fresh = sweep([0.3, 2], 0.2, [1, 10, math.inf], torques=torques)
    for name in ("solver", "options", "torques"):
        assert fresh.attrs[name] == old.attrs[name]
    assert (fresh.status == old.status).all()
    assert (abs(fresh.R - old.R) <= fresh.R_error + old.R_error).sum() == 4


@pytest.mark.parametrize("along", ["delta_m", "solver", "torques"])
def test_each_point_of_a_joined_sweep_knows_how_it_was_made(along, stored):
    first = sweep(0.5, 0.2, [1], torques=[dgkit.torques.Pinwheel(2)])
    second = sweep(0.5, 0.2, [2 if along == "delta_m" else 1], "master-equation", tol=0.01)
    joined = stored(xr.concat([stored(first), stored(second)], along, data_vars="all"))
    assert joined.solver_name.values.ravel().tolist() == ["fokker-planck", "master-equation"]
    assert joined.added_torques.values.ravel().tolist() == ['["Pinwheel(strength=2.0)"]', "[]"]
    assert json.loads(joined.solver_options.values.ravel()[1]) == {"tol": 0.01, "diffusion": "full"}
    assert first.solver == "fokker-planck"  # the attribute, as in earlier releases
