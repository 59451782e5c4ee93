"""`map --run` and `evaluate --run` deliver what the plan scored."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from fields import in_degrees, on_planning_data, quick_plan, readings, weather
from simulated import Climate, later_error, mapped
from sklearn.neighbors import KNeighborsRegressor

import placement
from placement import InputError

EVERY = ["field-rmse", "block-loss", "position-error", "loocv", "corner-rmse", "kriging-variance", "payload", "cost"]
EXISTING = pd.DataFrame(
    {"id": ["A", "B"], "x": [602_123.4, 611_050], "y": [5_203_456.7, 5_209_990], "elevation": [900, 2000]}
)
GRID = weather(12, 14)


def table_of(stations, field):
    """The readings of a network as a user would have them."""
    rows = stations.loc[np.tile(stations.index, len(field)), ["station", "x", "y"]]
    return rows.assign(
        time=np.repeat(field.time.values, len(stations)), v=field.values[:, stations.row, stations.col].ravel()
    )


@pytest.mark.parametrize(
    "settings",
    [
        {"interpolator": "anomaly", "variable": ["temp", "rain"], "noise": {"temp": 0.2}},
        pytest.param({"interpolator": "ked:neighbours=4", "refit": False}, marks=pytest.mark.full),
        pytest.param({"interpolator": "auto", "variable": "elevation"}, marks=pytest.mark.full),
        pytest.param(
            {"interpolator": "idw", "grid": GRID.assign(temp=GRID.temp.where(GRID.rain < 6))}, marks=pytest.mark.full
        ),
    ],
    ids=lambda settings: settings["interpolator"],
)
def test_evaluate_reproduces_the_front_for_every_objective(settings, cli, tmp_path):
    common = {"grid": GRID, "existing": EXISTING, "cost": GRID.elevation, "seed": 3, "generations": 1, "front_size": 2}
    plan = quick_plan(**common | settings, objective=EVERY, population=4, stations=7, out=tmp_path / "run")
    front = on_planning_data(plan)
    printed = json.loads(cli("evaluate", "--run", tmp_path / "run", "--json").stdout)["scores"]
    assert printed == pytest.approx(front.loc[plan.record.recommended].to_dict(), rel=1e-8)
    other = 1 + (plan.record.recommended == 1)
    found = placement.evaluate(run=tmp_path / "run", layout=plan.network(other).drop(columns=["x", "y"]))
    assert found.scores == pytest.approx(front.loc[other].to_dict(), rel=1e-8)


def test_evaluate_on_a_grid_moves_and_prices_the_new_stations_only():
    prices = {"station_cost": 500, "cost": GRID.elevation}
    objectives = ["field-rmse", "position-error:distance=1km", "cost"]
    plan = quick_plan(GRID, existing=EXISTING, objective=objectives, **prices)
    found = placement.evaluate(GRID, plan.recommended, variable="temp", objective=objectives, **prices).scores
    assert found == pytest.approx(on_planning_data(plan).loc[plan.record.recommended].to_dict(), rel=1e-6)
    new = plan.recommended[~plan.recommended.existing]
    assert found["cost"] == pytest.approx((500 + GRID.elevation.values[new.row, new.col]).sum())
    assert found["position-error"] != pytest.approx(found["field-rmse"], rel=1e-3)


def test_an_unclear_mark_of_existing_stations_is_refused():
    with pytest.raises(InputError, match="holds 'maybe'"):
        placement.evaluate(GRID, EXISTING.assign(existing=["TRUE", "maybe"]), variable="temp")


def test_a_run_scores_other_stations_as_their_grid_does():
    plan, mine = quick_plan(GRID), EXISTING.assign(elevation=[1200, np.nan])
    expected = placement.evaluate(GRID, mine, variable="temp", objective="field-rmse").scores
    assert placement.evaluate(run=plan, layout=mine, objective="field-rmse").scores == pytest.approx(expected)


@pytest.mark.full
@pytest.mark.usefixtures("without_report")
def test_a_history_too_long_to_store_is_read_again(tmp_path, monkeypatch):
    monkeypatch.setattr("placement.model.gridded.fitting.MOST_STORED_VALUES", 10)
    GRID.to_netcdf(tmp_path / "grid.nc")
    plan = quick_plan(tmp_path / "grid.nc", refit=False, out=tmp_path / "run")
    assert placement.evaluate(run=tmp_path / "run").scores["field-rmse"] == pytest.approx(
        plan.record.map_errors[plan.record.recommended - 1]
    )
    weather(12, 14, seed=1).to_netcdf(tmp_path / "grid.nc")
    with pytest.raises(InputError, match="have changed"):
        placement.evaluate(run=tmp_path / "run")


@pytest.mark.parametrize(
    "name",
    [
        "ok",
        "ok:neighbours=3",
        "ked",
        "anomaly",
        "tps",
        "idw:power=auto",
        "nearest",
        "bspline",
        pytest.param("bspline:clusters=2x1", marks=pytest.mark.full),
    ],
)
def test_maps_of_the_history_have_the_error_of_the_front(name):
    plan = quick_plan(GRID, interpolator=name, objective="field-rmse", holdout=0, generations=0, population=2)
    assert later_error(plan, GRID.temp) == pytest.approx(plan.front["field-rmse"][0], rel=1e-4)


def test_each_of_several_variables_is_mapped_in_its_own_unit():
    plan = quick_plan(GRID, variable=["temp", "rain"], holdout=0)
    assert [later_error(plan, GRID[name]) for name in ("temp", "rain")] == pytest.approx(
        [entry.planning for entry in plan.record.validation.variables], rel=1e-4
    )
    with pytest.raises(InputError, match="--variable"):
        placement.make_map(table_of(plan.recommended, GRID.rain), run=plan)


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """A run in degrees whose input is gone, and later weather."""
    folder, grid = tmp_path_factory.mktemp("planned"), in_degrees(weather(steps=120))
    grid.isel(time=slice(40)).to_netcdf(folder / "early.nc")
    placement.plan(
        folder / "early.nc", variable="temp", stations=10, interpolator="anomaly", generations=3, out=folder / "run"
    )
    (folder / "early.nc").unlink()
    return folder / "run", grid


def test_estimates_at_places_come_from_whichever_stations_report(planned, cli, tmp_path):
    run, grid = planned
    plan, later = placement.load_run(run), grid.temp[40:]
    table = table_of(plan.recommended.assign(station=list("abcdefghij")), later).rename(
        columns={"x": "lon", "y": "lat"}
    )
    table.loc[np.random.default_rng(0).random(len(table)) < 0.25, "v"] = np.nan
    table.loc[table.time == table.time.max(), "v"] = np.nan
    table.to_csv(tmp_path / "later.csv", index=False)
    places = grid.elevation.to_dataframe().reset_index()[5::7].assign(name=lambda t: [f"={n}" for n in t.index])
    places.to_csv(tmp_path / "at.csv", index=False)
    done = cli(
        "map",
        tmp_path / "later.csv",
        "--value=v",
        "--run",
        run,
        "--at",
        tmp_path / "at.csv",
        "--out",
        tmp_path / "out.csv",
    )
    out = pd.read_csv(tmp_path / "out.csv")
    assert (done.returncode, list(out), out.station[0]) == (0, ["station", "time", "value", "sd"], "'=5")
    value, sd = (out[name].to_numpy().reshape(len(places), -1).T for name in ("value", "sd"))
    truth = later.values.reshape(len(later), -1)[:, 5::7]
    assert 0.86 < np.mean(np.abs(value - truth)[:-1] <= 1.645 * sd[:-1]) < 0.96
    np.testing.assert_allclose(value[-1], grid.temp.values[:40].mean(axis=0).ravel()[5::7])
    assert sd[-1].min() > 3 * np.median(sd)


def test_another_grid_gets_the_same_values_and_nothing_outside_the_run(planned):
    run, grid = planned
    table = table_of(placement.load_run(run).recommended, grid.temp[50:51]).rename(columns={"x": "lon", "y": "lat"})
    own = placement.make_map(table, run=run).dataset.v
    wider = grid.elevation.reindex(lon=10 + 0.25 * np.arange(-4, 22), fill_value=1000).isel(lat=slice(None, None, -1))
    other = placement.make_map(table, wider, run=run).dataset.v
    np.testing.assert_allclose(other.sel(lon=own.lon, lat=own.lat), own, atol=1e-6)
    assert other[:, 0].isnull().all()


def test_readings_unlike_the_grid_raise_the_standard_errors(planned):
    plan, later = placement.load_run(planned[0]), planned[1].temp[40:]
    table = table_of(plan.recommended, later).rename(columns={"x": "lon", "y": "lat"})
    usual = placement.make_map(table, run=plan)
    local = placement.make_map(table.assign(v=table.v + np.tile([2, -2], len(table) // 2)), run=plan)
    assert (local.dataset.v_sd.mean() > 2 * usual.dataset.v_sd.mean()).item()
    assert ["does not hold" in " ".join(found.notes) for found in (usual, local)] == [False, True]


@pytest.mark.full
@pytest.mark.parametrize("stations", [6, 15])
def test_readings_like_the_grid_keep_the_checked_standard_errors(stations):
    field = weather(12, 14, 48).temp
    plan = quick_plan(field[:16], interpolator="anomaly", stations=stations)
    errors = mapped(plan, field[16:]).temp_sd
    assert np.sqrt((errors**2).mean()) == pytest.approx(plan.record.validation.expected_error.value, rel=0.01)


def test_a_run_on_terrain_takes_its_standard_errors_from_the_readings():
    terrain = weather(18, 18).elevation
    later = weather(18, 18, steps=60).temp.copy(data=Climate("", nugget=0.3).draw(60, 0).values) - 0.006 * terrain
    maps = mapped(placement.plan(terrain, stations=16, generations=2), later := later.rename("temp"))
    assert 0.85 < np.mean(np.abs(maps.temp.values - later.values) <= 1.645 * maps.temp_sd.values + 1e-5) < 0.95


def test_rain_is_never_negative():
    rain = Climate("").draw(16, 0).clip(0)
    assert mapped(placement.plan(rain[:8], stations=6, interpolator="tps", generations=0), rain[8:]).value.min() == 0


def test_a_users_interpolator_must_be_given_again():
    own = KNeighborsRegressor(1)
    plan = quick_plan(
        weather(6, 6, 2), interpolator=own, objective="field-rmse", generations=0, population=2, holdout=0
    )
    with pytest.raises(InputError, match="give it again"):
        placement.evaluate(run=plan)
    assert placement.evaluate(run=plan, interpolator=own).scores["field-rmse"] == pytest.approx(
        plan.front["field-rmse"][0]
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("map r.csv --out o.nc", "Say where to estimate"),
        ("map r.csv --run run --interpolator idw --out o.nc", "Drop --interpolator"),
        ("map r.csv --run run --variogram gaussian --out o.nc", "--variogram cannot be used with --run"),
        ("map r.csv --run run --variable rain --out o.nc", "no variable 'rain'"),
        ("map r.csv --run run --period 2024 --out o.nc", "--period cannot be used"),
        ("map r.csv --run run --at r.csv --out o.nc", "End the name in .csv"),
        ("map r.csv --run run --at far.csv --out o.csv", "has no data at"),
        ("map far.csv --run run --out o.nc", "no station lies in the run's area"),
        ("map r.csv --at r.csv --like g.nc --out o.csv", "--like cannot be used with --at"),
        ("map r.csv --at r.csv --interpolator anomaly --out o.csv", "needs a history"),
        ("map r.csv --run damaged --out o.nc", "model.npz is damaged"),
        ("evaluate --run run --seed 1", "Drop --seed"),
        ("evaluate --run run --layout far.csv", "lie outside"),
        ("evaluate", "Give a grid and --layout"),
    ],
)
def test_what_cannot_work_is_refused_by_name(refused, run_folder, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(run_folder, "run")
    (shutil.copytree(run_folder, tmp_path / "damaged") / "model.npz").write_bytes(b"PK")
    readings(9).to_csv("r.csv", index=False)
    readings(3).assign(x=lambda table: table.x + 9e5).to_csv("far.csv", index=False)
    assert message in refused(*arguments.split())
    assert not list(tmp_path.glob("o.*"))


def test_auto_maps_with_the_interpolator_that_it_names():
    table, places = readings(40), readings(5, seed=1)
    found = placement.make_map(table, at=places, interpolator="auto")
    assert f"The interpolator is {found.interpolator}," in found.notes[0]
    expected = placement.make_map(table, at=places, interpolator=found.interpolator)
    xr.testing.assert_allclose(found.dataset, expected.dataset)
    assert isinstance(placement.make_map(table, weather().elevation, interpolator="auto").dataset, xr.Dataset)
