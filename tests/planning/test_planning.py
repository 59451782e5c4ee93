import itertools
import json

import numpy as np
import pandas as pd
import pytest
from fields import in_degrees, quick_plan, weather
from pyproj import Geod, Transformer
from scipy import stats
from scipy.spatial.distance import cdist
from sklearn.linear_model import LinearRegression

import placement
from placement import InputError, Study
from placement.planning.design.picks import knee
from placement.planning.sources.loading import load_source


def cells(plan):
    return sorted(zip(plan.recommended.row, plan.recommended.col))


def test_the_run_folder_has_the_promised_files_and_columns(run_folder):
    names = {path.name for path in run_folder.iterdir()}
    assert {"recommended.csv", "recommended.geojson", "front.csv", "layouts.csv", "study.toml", "run.json"} <= names
    assert {"report.html", "report.pdf", "recommended.kml", "recommended.gpx", "figures", "model.npz"} <= names
    columns = ["station", "x", "y", "lon", "lat", "row", "col", "elevation", "existing"]
    assert list(pd.read_csv(run_folder / "recommended.csv")) == [*columns, "build_order"]
    assert list(pd.read_csv(run_folder / "layouts.csv")) == ["layout", *columns]
    assert list(pd.read_csv(run_folder / "front.csv")) == [
        "layout",
        "stations",
        "field-rmse",
        "block-loss",
        "expected_field-rmse",
        "expected_block-loss",
    ]
    assert list(pd.read_csv(run_folder / "choices.csv")) == [
        "layout",
        "label",
        "stations",
        "expected_error",
        "low",
        "high",
    ]
    assert json.loads((run_folder / "run.json").read_text("utf-8"))["format_version"] == 9
    assert [path.name for path in run_folder.parent.iterdir()] == ["run"]


def test_the_front_is_non_dominated_and_evaluate_reproduces_it(run_folder, grid_file):
    plan = placement.load_run(run_folder)
    scores = plan.front.drop(columns="layout").to_numpy()
    assert not any((a <= b).all() and (a < b).any() for a, b in itertools.permutations(scores, 2))
    found = placement.evaluate(grid_file, run_folder / "recommended.csv", variable="temp").scores
    row = plan.front.iloc[plan.record.recommended - 1]
    assert (found["field-rmse"], found["block-loss"]) == pytest.approx((row["field-rmse"], row["block-loss"]), rel=1e-8)


@pytest.mark.full
@pytest.mark.usefixtures("with_pictures")
def test_the_study_file_repeats_the_run_whatever_the_workers(run_folder, cli, tmp_path):
    for workers in (1, 3):
        out = tmp_path / f"run{workers}"
        assert cli("plan", run_folder / "study.toml", "--out", out, "--workers", workers).returncode == 0
        for name in ("front.csv", "layouts.csv", "run.json", "report.html"):
            assert (out / name).read_bytes() == (run_folder / name).read_bytes()


def test_a_small_problem_gets_its_true_front():
    grid = weather(3, 4, steps=1)
    points, values = np.stack(np.meshgrid(grid.x, grid.y), axis=-1).reshape(-1, 2), grid.temp.values.ravel()

    def error(layout):
        weights = 1 / np.maximum(cdist(points, points[list(layout)]), 1e-30) ** 2
        return np.sqrt(np.mean((weights @ values[list(layout)] / weights.sum(axis=1) - values) ** 2))

    plan = quick_plan(grid, stations="2:4", interpolator="idw", objective="field-rmse")
    best = [min(map(error, itertools.combinations(range(12), size))) for size in (2, 3, 4)]
    assert plan.front["field-rmse"].tolist() == pytest.approx(best)


@pytest.mark.parametrize(
    "name", ["ok", *(pytest.param(name, marks=pytest.mark.full) for name in ("ked", "anomaly", "idw", "tps"))]
)
def test_plans_beat_even_spacing_on_held_out_steps(name):
    grid = weather(24, 24, 30)
    if name == "anomaly":  # it leaves only noise, and sites matter only where that is uneven
        rain = weather(24, 24, 30, seed=1).rain
        grid["temp"] = grid.temp + 3 * (grid.x < 608_000) * (rain - rain.mean("time"))
    check = quick_plan(grid, interpolator=name, stations=8, generations=40).record.validation
    assert check.kind == "held-out"
    geometric = {"random", "k-means", "maximin", "minimax"}
    assert set(check.baselines) == geometric | {"greedy-variance", "mutual-information", "pivoted-qr"}
    assert check.planned.planning < check.baselines["k-means"].planning
    assert check.planned.unseen < check.baselines["random"].unseen
    assert check.planned.unseen < check.baselines["k-means"].unseen
    assert check.gain_over_even.value > 0.03
    assert ((check.even_stations or 0) > 8) == (check.gain_over_even.low > 0)


def test_held_out_steps_are_the_last_and_play_no_part_in_the_plan(usual_plan):
    grid, changed = weather(), weather()
    changed.temp[6:] = weather(seed=5).temp.values[6:]
    plan = quick_plan(grid, refit=False)
    assert cells(plan) == cells(quick_plan(changed, refit=False))
    variogram, check = plan.record.interpolator.parameters["variogram"], plan.record.validation
    for steps, error in ((slice(6), check.planned.planning), (slice(6, None), check.planned.unseen)):
        found = placement.evaluate(grid.isel(time=steps), plan.recommended, variable="temp", variogram=variogram)
        assert error == pytest.approx(found.scores["field-rmse"])
    assert "the last 2 of 8 time steps" in plan.summary()
    assert "on all steps" in usual_plan.summary()


def test_terrain_alone_has_no_check_unless_it_is_judged_on_weather():
    assert "No independent check was possible" in quick_plan(variable="elevation").summary()
    plan = quick_plan(variable="elevation", validate="temp")
    expected = placement.evaluate(weather(), plan.recommended, variable="temp").scores["field-rmse"]
    assert plan.record.validation.kind == "other-variables"
    assert plan.record.validation.planned.unseen == pytest.approx(expected)


def test_the_interpolator_is_chosen_by_held_out_error_and_the_run_says_why():
    chosen = quick_plan(interpolator="auto").record.interpolator
    assert set(chosen.trials) == {"ok", "ked", "anomaly", "tps"}
    assert chosen.name == min(chosen.trials, key=chosen.trials.get)
    assert max(chosen.trials["ked"], chosen.trials["anomaly"]) < 0.6 * min(chosen.trials["ok"], chosen.trials["tps"])
    assert "held-out" in chosen.reason


@pytest.mark.full
def test_replications_follow_the_papers_rule():
    found = quick_plan(
        objective=["loocv", "corner-rmse"], replications="auto", generations=1
    ).record.validation.replications
    first = found.errors[:10]
    assert len(found.errors) == min(
        100, max(10, np.ceil((1.96 * np.std(first, ddof=1) / (0.05 * np.mean(first))) ** 2))
    )
    interval = stats.t.interval(0.95, len(found.errors) - 1, np.mean(found.errors), stats.sem(found.errors))
    assert (found.low, found.high) == pytest.approx(interval)


@pytest.mark.full
def test_the_papers_preset_recommends_the_largest_leave_one_out_error():
    plan = placement.plan(weather(), variable="elevation", stations=8, preset="paper")
    assert list(plan.front) == ["layout", "loocv", "corner-rmse", "expected_loocv", "expected_corner-rmse"]
    assert plan.record.recommended == plan.front.set_index("layout")["loocv"].idxmax()
    assert (plan.record.interpolator.name, plan.record.search.stop) == ("ok", "stagnation")


def test_a_fixed_count_recommends_the_least_error_and_a_range_the_knee(usual_plan):
    assert usual_plan.record.recommended == usual_plan.expected["field-rmse"].idxmin()
    assert knee(np.array([1, 2, 3, 4, 5]), np.array([10, 6, 2, 1.5, 1])) == 2


def test_the_build_order_gives_the_error_after_each_station(grid_file):
    plan = quick_plan(grid_file, stations=9, holdout=0)  # without a check, its errors are those on the planning data
    steps, stations = plan.record.shortlist[0].build_order, plan.recommended.set_index("station")
    assert sorted(step.station for step in steps) == sorted(stations.index)
    for count in (2, len(steps)):
        built = stations.loc[[step.station for step in steps[:count]]]
        found = placement.evaluate(grid_file, built, variable="temp", objective="field-rmse")
        assert steps[count - 1].error == pytest.approx(found.scores["field-rmse"])


@pytest.fixture(scope="module")
def plan_without_crs():
    return quick_plan(weather(crs=None))


@pytest.mark.full
@pytest.mark.parametrize("factor", [1e-4, 1e7])
def test_units_change_neither_the_layout_nor_the_relative_errors(plan_without_crs, factor):
    grid = weather(crs=None)
    scaled = grid.assign(temp=grid.temp * factor).assign_coords(
        {a: (a, grid[a].values / 1000, {"units": "km"}) for a in "xy"}
    )
    usual, other = plan_without_crs, quick_plan(scaled)
    assert cells(other) == cells(usual)
    np.testing.assert_allclose(other.front["field-rmse"] / factor, usual.front["field-rmse"], rtol=1e-6)


@pytest.mark.full
def test_no_variable_dominates_another():
    grid = weather()
    plans = [quick_plan(data, variable=["temp", "rain"]) for data in (grid, grid.assign(rain=grid.rain * 1e6))]
    assert cells(plans[0]) == cells(plans[1])
    errors = [[v.unseen for v in plan.record.validation.variables] for plan in plans]
    assert errors[1] == pytest.approx([errors[0][0], errors[0][1] * 1e6])


@pytest.mark.full
@pytest.mark.parametrize("west", [-2.5, 177.5])
def test_the_order_and_convention_of_coordinates_do_not_change_the_places(west):
    clean = in_degrees(weather(), west)
    variants = [
        clean.isel(lat=slice(None, None, -1)),
        clean.assign_coords(lon=clean.lon % 360).sortby("lon"),
        clean.assign_coords(lon=(clean.lon + 180) % 360 - 180).sortby("lon"),
        clean.transpose("lon", "time", "lat"),
    ]
    expected = quick_plan(clean).recommended
    for variant in variants:
        found = quick_plan(variant).recommended
        pd.testing.assert_frame_equal(found[["lon", "lat"]], expected[["lon", "lat"]])
        np.testing.assert_allclose(variant.elevation.values[found.row, found.col], found.elevation, atol=0.01)


@pytest.mark.parametrize(("step", "tolerance"), [(0.25, 1e-3), (3, 0.05)])
def test_degrees_are_not_distances(step, tolerance):
    sites = load_source(Study(grid=in_degrees(weather(), south=35, step=step), variable="temp", stations=3)).sites
    expected = Geod(a=6371008.8, f=0).inv(sites.x[:-1], sites.y[:-1], sites.x[1:], sites.y[1:])[2]
    np.testing.assert_allclose(np.linalg.norm(np.diff(sites.points, axis=0), axis=1), expected, rtol=tolerance)


def test_geojson_lands_in_the_right_place(run_folder):
    table, features = (
        pd.read_csv(run_folder / "recommended.csv"),
        json.loads((run_folder / "recommended.geojson").read_text("utf-8")),
    )
    expected = np.column_stack(Transformer.from_crs(32632, 4326, always_xy=True).transform(table.x, table.y))
    np.testing.assert_allclose(
        [feature["geometry"]["coordinates"] for feature in features["features"]], expected, atol=1e-6
    )


def test_missing_cells_get_no_station_and_gaps_are_counted():
    grid = weather()
    grid.temp[:, :9] = grid.temp[0] = grid.temp[3, 12, :5] = np.nan
    plan = quick_plan(grid)
    assert plan.layouts.row.min() >= 9
    assert plan.record.cells == 9 * 22
    assert "5 missing values of 'temp' were filled" in " ".join(plan.record.notes)
    assert "1 time step(s) of 'temp' have no data" in " ".join(plan.record.notes)


def test_any_regressor_can_be_the_interpolator():
    plan = quick_plan(
        weather(8, 8, 2), interpolator=LinearRegression(), objective="field-rmse", generations=1, population=4
    )
    assert plan.record.interpolator.name == "LinearRegression"
    assert plan.front["field-rmse"][0] > 0


@pytest.mark.full
@pytest.mark.parametrize("stations", [1, 2, 11, 12])
def test_extreme_station_counts(stations):
    plan = quick_plan(weather(3, 4), stations=stations, interpolator="auto")
    assert len(plan.recommended) == stations
    assert "We recommend" in plan.summary()


@pytest.mark.full
def test_a_sweep_equals_its_single_plans(usual_plan):
    settings = {"variable": "temp", "interpolator": "ok", "generations": 4, "population": 16}
    table = placement.sweep(weather(), {"stations": [4, 6]}, **settings)
    assert table.unseen_error[1] == usual_plan.record.validation.planned.unseen
    with pytest.raises(InputError, match="cannot be varied"):
        placement.sweep(weather(), {"variable": ["temp"]}, stations=4)
