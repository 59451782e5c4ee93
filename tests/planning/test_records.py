"""Planning from station records, as users do it."""

import itertools
import json
import shutil

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from equipment import types_file
from fields import on_planning_data, quick_plan, weather
from pyproj import Geod, Transformer

import placement
from placement.datasets import hill_records, hill_terrain

WHOLE = hill_records(24, 600, faults=False)
EARLY, LATER = WHOLE.isel(time=slice(300)), WHOLE.isel(time=slice(300, None))
NAMES = WHOLE.station.values
QUICK = {"variable": "temp", "generations": 3, "population": 12}
UNCHECKED = QUICK | {"holdout": 0}


def long_table(data, name="temp"):
    return data[[name]].to_dataframe().dropna().reset_index()


def places(data):
    return data[["lon", "lat", "elevation"]].reset_coords().to_dataframe().reset_index()


def later_misses(plan, at, name="temp"):
    """The misses at some stations and their standard errors, from the later readings of the plan's network."""
    readings = LATER.sel(station=plan.recommended.station.tolist())
    found = placement.make_map(readings, value=name, run=plan, at=places(LATER.sel(station=at))).dataset
    return found[name].values - LATER[name].sel(station=at).values, found[f"{name}_sd"].values


@pytest.fixture(scope="module")
def kept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("records")
    EARLY.to_netcdf(folder / "records.nc")
    placement.plan(folder / "records.nc", stations=8, out=folder / "run", **QUICK)
    return folder / "run"


def test_the_promise_for_closed_stations_comes_true(kept):
    plan = placement.load_run(kept)
    promise, closed = plan.record.validation.expected_error, plan.record.closed
    misses, sd = later_misses(plan, closed)
    assert sorted([*closed, *plan.recommended.station]) == NAMES.tolist()
    assert promise.low < np.sqrt(np.nanmean(misses**2)) < promise.high < 1.5 * promise.low
    assert 0.86 < (np.abs(misses) < 1.645 * sd)[np.isfinite(misses)].mean() < 0.94
    stated = plan.stations.set_index("station").error[closed]
    np.testing.assert_allclose(stated, np.sqrt(np.nanmean(misses**2, axis=0)), rtol=0.25)
    assert {"mutual-information", "pivoted-qr", "k-means"} <= set(plan.record.validation.baselines)


def test_the_run_folder_ranks_every_station_and_keeps_their_coordinates(kept):
    table, network = pd.read_csv(kept / "stations.csv"), pd.read_csv(kept / "recommended.csv")
    own = places(EARLY).set_index("station")
    np.testing.assert_array_equal(network[["x", "y", "elevation"]], own.loc[network.station])
    assert sorted(table.station) == NAMES.tolist()
    assert table.error_increase.is_monotonic_decreasing
    closed = table[table.status == "closed"]
    assert set(closed.estimated_from.str.split("; ").explode()) <= set(network.station)
    page = (kept / "report.html").read_text("utf-8")
    assert "keeping 8 of the 24 stations" in page
    assert all(name in page for name in NAMES)
    sizes, errors = np.transpose(placement.load_run(kept).record.records.sizes)
    assert sizes[0] < 8 < sizes[-1]
    assert (np.diff(errors) < 0).all()


def test_evaluate_gives_the_fronts_row_which_is_the_error_of_the_maps(kept):
    plan = placement.load_run(kept)
    row = on_planning_data(plan).loc[plan.record.recommended].to_dict()
    assert placement.evaluate(run=kept).scores == pytest.approx(row)
    readings = EARLY.sel(station=plan.recommended.station.tolist())
    found = placement.make_map(readings, value="temp", run=kept, at=kept / "stations.csv").dataset.temp
    misses = found.sel(station=plan.record.closed).values - EARLY.temp.sel(station=plan.record.closed).values
    assert np.sqrt(np.nanmean(misses**2)) == pytest.approx(row["field-rmse"])
    with pytest.raises(placement.InputError, match="no readings at elsewhere"):
        placement.evaluate(run=kept, layout=pd.DataFrame({"id": ["elsewhere"], "lon": 11.0, "lat": 46.5}))


def test_places_find_their_history_by_position_and_a_silent_step_gets_the_mean(kept):
    stations = placement.load_run(kept).recommended.station.tolist()
    readings = LATER.sel(station=stations).isel(time=slice(5)).copy(deep=True)
    readings.temp[2] = np.nan
    at = places(LATER)
    found = placement.make_map(readings, value="temp", run=kept, at=at).dataset
    renamed = readings.assign_coords(station=list("abcdefgh"), lon=readings.lon.round(3).variable)
    other = placement.make_map(renamed, value="temp", run=kept, at=at[["lon", "lat"]].round(3)).dataset
    np.testing.assert_allclose(other.temp, found.temp)
    np.testing.assert_allclose(found.temp[2], EARLY.temp.mean("time"), atol=0.5)
    assert (found.temp_sd[2] > 3 * found.temp_sd[1]).all()
    whole = placement.make_map(readings, value="temp", run=kept, like=hill_terrain()).dataset
    assert np.corrcoef(whole.temp[0].values.ravel(), hill_terrain().values.ravel())[0, 1] < -0.6


def test_a_spike_in_later_readings_is_named(kept):
    readings = LATER.sel(station=placement.load_run(kept).recommended.station.tolist()).copy(deep=True)
    sound = placement.make_map(readings, value="temp", run=kept, at=places(LATER)).notes
    readings.temp[4, 2] = 45
    spoilt = placement.make_map(readings, value="temp", run=kept, at=places(LATER)).notes
    assert "far from what" not in " ".join(sound)
    assert f"suggest: {readings.station.values[2]} at 2021-11-01T00:00:00. It" in " ".join(spoilt)


def test_rain_is_never_negative():
    plan = placement.plan(EARLY, stations=8, **UNCHECKED | {"variable": "rain"})
    misses, _ = later_misses(plan, plan.record.closed, "rain")
    assert np.nanmin(misses + LATER.rain.sel(station=plan.record.closed).values) == 0


@pytest.mark.full
def test_every_form_of_the_records_gives_the_same_plan(tmp_path):
    data = EARLY.isel(time=slice(60))
    table = long_table(data)
    table.to_csv(tmp_path / "long.csv", index=False)
    places(data).to_csv(tmp_path / "positions.csv", index=False)
    table.pivot(index="time", columns="station", values="temp").to_csv(tmp_path / "wide.csv")
    settings = UNCHECKED | {"stations": 6}
    reference = placement.plan(data, **settings)
    for plan in (
        placement.plan(tmp_path / "long.csv", **settings),
        placement.plan([data.isel(time=slice(25, None)), data.isel(time=slice(25))], **settings),
        placement.plan(
            tmp_path / "wide.csv", **settings | {"variable": (), "tables": {"positions": tmp_path / "positions.csv"}}
        ),
    ):
        assert set(plan.recommended.station) == set(reference.recommended.station)
        assert plan.record.map_errors == pytest.approx(reference.record.map_errors, rel=1e-4)


@pytest.mark.full
def test_the_best_of_few_stations_is_found_whatever_the_unit():
    data = EARLY.isel(station=slice(9)).dropna("time")
    plans = [placement.plan(data.assign(temp=data.temp * unit), close=6, **UNCHECKED) for unit in (1, 1e-4, 1e7)]
    assert len({tuple(plan.recommended.station) for plan in plans}) == 1
    layouts = [places(data).iloc[list(rows)] for rows in itertools.combinations(range(9), 3)]
    errors = [
        placement.evaluate(run=plans[0], layout=one, objective="field-rmse").scores["field-rmse"] for one in layouts
    ]
    assert plans[0].record.map_errors[plans[0].record.recommended - 1] < 1.02 * min(errors)


@pytest.mark.full
def test_a_station_that_is_often_silent_or_has_stopped_gives_way():
    first = placement.plan(EARLY, stations=8, **UNCHECKED).stations
    best = first.station[first.status == "kept"].tolist()[:2]
    data = EARLY.copy(deep=True)
    data.temp.loc[{"station": best[0], "time": data.time[np.arange(300) % 4 > 0]}] = np.nan
    data.temp.loc[{"station": best[1], "time": data.time[200:]}] = np.nan
    assert not set(best) & set(placement.plan(data, stations=8, **UNCHECKED).recommended.station)
    assert placement.plan(data, close=1, **QUICK).record.closed == best[1:]


@pytest.mark.full
@pytest.mark.parametrize("count", [1, 2, 3, 6])
def test_dead_stations_are_closed_first_and_the_headline_is_about_those_that_are_closed(count):
    data = EARLY.copy(deep=True)
    data.temp[150:, [3, 11]] = np.nan
    plan = placement.plan(data, close=count, **QUICK)
    closed = plan.stations[plan.stations.status == "closed"]
    assert len({"H04", "H12"} & set(closed.station)) == min(count, 2)
    promise = plan.record.validation.expected_error
    assert promise.value**2 == pytest.approx(np.average(closed.error**2, weights=closed.reporting + 1e-3), rel=0.02)
    misses, _ = later_misses(plan, closed.station.tolist())
    later_over_stated = np.sqrt(np.nanmean(misses**2, axis=0)) / closed.error
    assert later_over_stated.between(2 / 3, 1.25).all()  # shrinkage overstates the error of the easiest stations
    assert ("loses nothing" in plan.summary(), plan.record.validation.gain_over_even is None) == (
        count <= 2,
        count <= 2,
    )


def test_held_out_steps_reach_neither_the_screening_nor_the_choice_of_stations():
    shifted = EARLY.copy(deep=True)
    shifted.temp[120:, 5] += 8
    undone = shifted.copy(deep=True)
    undone.temp[210:, 5] -= 8
    first, second = (placement.plan(one, stations=8, holdout=0.3, refit=False, **QUICK) for one in (shifted, undone))
    assert not first.flags.equals(second.flags)
    pd.testing.assert_frame_equal(on_planning_data(first), on_planning_data(second))
    pd.testing.assert_frame_equal(first.layouts, second.layouts)


def test_rounded_coordinates_make_no_second_station_and_a_real_move_gets_its_own_name():
    first, second = long_table(EARLY.isel(time=slice(30))), long_table(EARLY.isel(time=slice(30, 60))).round({"lon": 3})
    second.loc[second.station == "H07", "lat"] += 0.2
    plan = placement.plan([first, second], close=4, **UNCHECKED)
    assert sorted(plan.stations.station) == sorted([*NAMES, "H07 (2)"])


def test_stations_that_must_stay_cost_nothing_and_may_lie_outside_the_region():
    stay, region = pd.DataFrame({"id": NAMES[:6]}), shapely.box(10, 46, 11.5, 47)
    inside = set(NAMES[:6][EARLY.lon[:6] < 11.5])
    plan = placement.plan(
        EARLY, stations=len(inside) + 3, existing=stay, region=region, station_cost=10, budget=30, **UNCHECKED
    )
    assert 0 < len(inside) < 6
    assert inside < set(plan.recommended.station)


def test_a_new_station_may_stand_at_a_target_and_tables_may_name_a_runs_stations(kept):
    targets = places(WHOLE)[20:22]
    plan = placement.plan(EARLY.isel(station=slice(20)), add=2, targets=targets, candidates=100, **UNCHECKED)
    assert set(plan.recommended.station[~plan.recommended.existing]) == set(targets.station)
    own = placement.evaluate(run=kept).scores
    names = placement.load_run(kept).recommended[["station"]]
    assert placement.evaluate(run=kept, layout=kept / "stations.csv").scores == own
    assert placement.evaluate(run=kept, layout=names).scores == own
    found = placement.make_map(LATER, value="temp", run=kept, at=names)
    assert "8 place(s) have readings of their own" in " ".join(found.notes)
    with pytest.raises(placement.InputError, match="none is left to estimate"):
        placement.evaluate(run=kept, layout=places(EARLY))


def test_a_broken_sensor_is_prized_only_without_screening():
    data = EARLY.copy(deep=True)
    data.temp[:, 5] += np.random.default_rng(0).normal(0, 6, 300)
    screened, raw = (placement.plan(data, stations=6, screen=screen, **UNCHECKED) for screen in (True, False))
    assert "H06" in set(raw.recommended.station) - set(screened.recommended.station)
    assert screened.flags[["station", "kind"]].values.tolist() == [["H06", "erratic"]]
    assert ("flags.csv" in screened.data_files(), "flags.csv" in raw.data_files()) == (True, False)


@pytest.mark.parametrize("text", ["H03\nH17\n", "station\nH03\nH17", "Station;why\nH03;long\nH17;law\n"])
def test_stations_that_must_stay_can_be_listed_by_name(text, tmp_path):
    (tmp_path / "stay.txt").write_text(text)
    plan = placement.plan(EARLY, stations="2:4", existing=tmp_path / "stay.txt", **UNCHECKED)
    assert set(plan.front.stations) == {2, 3, 4}
    assert all({"H03", "H17"} <= set(plan.network(layout).station) for layout in plan.front.layout)


def test_new_stations_on_listed_sites_keep_their_promise_at_the_targets():
    old, offered, targets = NAMES[:10], NAMES[10:17], NAMES[17:]
    tables = {"sites": places(WHOLE.sel(station=offered)), "targets": places(WHOLE.sel(station=targets))}
    plan = placement.plan(EARLY.sel(station=old), add=3, **tables, **QUICK)
    assert plan.recommended.station[plan.recommended.existing].tolist() == old.tolist()
    assert len(set(plan.recommended.station) & set(offered)) == 3
    check = plan.record.validation
    assert (
        check.expected_error.low < np.sqrt(np.nanmean(later_misses(plan, targets)[0] ** 2)) < check.expected_error.high
    )
    assert (check.kind, check.gain_over_even) == ("other-stations", None)
    assert plan.record.records.present_error > check.expected_error.value
    assert placement.evaluate(run=plan).scores["field-rmse"] == pytest.approx(
        plan.record.map_errors[plan.record.recommended - 1]
    )


@pytest.mark.full
def test_terrain_in_another_crs_offers_its_cells_and_the_records_keep_their_coordinates(tmp_path):
    x, y = np.arange(570e3, 740e3, 4e3), np.arange(5090e3, 5215e3, 4e3)
    lon, lat = Transformer.from_crs(32632, 4326, always_xy=True).transform(*np.meshgrid(x, y))
    heights = hill_terrain().interp(lon=xr.DataArray(lon), lat=xr.DataArray(lat)).values
    terrain = xr.Dataset({"elevation": (("y", "x"), heights)}, {"x": x, "y": y})
    plan = placement.plan(
        [EARLY, terrain], crs="EPSG:32632", move=2, min_elevation=1200, out=tmp_path / "run", **UNCHECKED
    )
    new, old = (plan.recommended[plan.recommended.existing == flag] for flag in (False, True))
    assert (len(new), len(old), len(plan.record.closed)) == (2, 22, 2)
    assert new.elevation.min() >= 1200
    np.testing.assert_array_equal(old[["x", "y"]], places(EARLY).set_index("station").loc[old.station, ["lon", "lat"]])
    np.testing.assert_allclose(new[["x", "y"]], new[["lon", "lat"]], atol=1e-6)
    assert "keeping 22 of the 24 stations and opening 2" in (tmp_path / "run" / "report.html").read_text("utf-8")


def test_a_gridded_history_tells_of_places_without_records():
    terrain = hill_terrain()
    steps = xr.DataArray(np.random.default_rng(0).normal(size=6), dims="time")
    grid = (10 - 0.006 * terrain * (1 + 0.15 * steps)).rename("temp")
    old, targets = EARLY.sel(station=NAMES[:14]).drop_vars("elevation"), places(WHOLE)[14:].drop(columns="elevation")
    errors = []
    for sources in ([old], [old, grid]):
        plan = placement.plan(sources, stations=10, targets=targets, **UNCHECKED)
        readings = LATER.sel(station=plan.recommended.station.tolist())
        found = placement.make_map(readings, value="temp", run=plan, at=targets).dataset.temp
        errors.append(np.nanmean((found.values - LATER.temp[:, 14:].values) ** 2))
    assert errors[1] < 0.5 * errors[0]


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.full)])
@pytest.mark.parametrize("job", [{"stations": "4:6"}, {"add": "1:3"}, {"move": 2}, {"close": 2, "add": "1:3"}], ids=str)
def test_every_network_keeps_every_limit(job, seed):
    barred, region = shapely.box(10, 46, 10.605, 47), shapely.box(10, 46, 12, 47)
    limits = {"min_spacing": "12km", "exclude": barred, "region": region, "station_cost": 10, "budget": 65}
    data = EARLY.isel(time=slice(40))
    plan = placement.plan(data, existing=places(data)[:1], seed=seed, candidates=200, **job, **limits, **UNCHECKED)
    for layout in plan.front.layout:
        network = plan.network(layout)
        chosen = network[network.station != "H01"] if "stations" in job else network[~network.existing]
        pairs = itertools.product(chosen.itertuples(), network.itertuples())
        assert (
            min(Geod(ellps="WGS84").inv(a.lon, a.lat, b.lon, b.lat)[2] for a, b in pairs if a.station != b.station)
            > 11_900
        )
        assert "H01" in set(network.station)
        assert chosen.lon.min() > 10.6
        assert 1 <= len(chosen) <= 6
        assert "stations" in job or network.existing.sum() == 24 - job.get("move", job.get("close", 0))


@pytest.mark.full
def test_several_variables_and_objectives_with_a_station_that_lacks_one():
    data = EARLY.copy(deep=True)
    data.rain[:, 3] = np.nan
    objectives = ["field-rmse", "loocv", "kriging-variance", "payload", lambda network: np.ptp(network.values)]
    plan = placement.plan(
        data, stations=6, objective=objectives, front_size=4, **QUICK | {"variable": ["temp", "rain"]}
    )
    assert [entry.expected.value > 0 for entry in plan.record.validation.variables] == [True, True]
    assert {"error_temp", "error_rain"} <= set(plan.stations)
    misses, _ = later_misses(plan, plan.record.closed, "rain")
    assert np.sqrt(np.nanmean(misses**2)) == pytest.approx(plan.record.validation.variables[1].expected.value, rel=0.3)


@pytest.mark.full
def test_an_interrupted_run_resumes_to_the_same_bytes_with_other_workers(kept, tmp_path):
    settings = QUICK | {"stations": 8, "out": tmp_path / "run"}
    assert not placement.plan(kept.parent / "records.nc", time_limit=0, **settings).record.finished
    placement.plan(kept.parent / "records.nc", resume=True, workers=2, **settings)
    for name in ("front.csv", "layouts.csv", "stations.csv", "run.json"):
        assert (tmp_path / "run" / name).read_bytes() == (kept / name).read_bytes()


@pytest.mark.usefixtures("without_report")
def test_a_grid_plan_over_a_records_plan_drops_its_tables_but_not_a_users(kept, tmp_path):
    folder = shutil.copytree(kept, tmp_path / "run")
    (folder / "flags.csv").write_text("my own\n")
    quick_plan(out=folder, overwrite=True, holdout=0)
    assert ((folder / "stations.csv").exists(), (folder / "flags.csv").read_text()) == (False, "my own\n")


@pytest.mark.full
def test_stations_without_a_position_or_at_one_position_are_named(cli, tmp_path):
    table = long_table(EARLY.isel(time=slice(40)))
    table.loc[table.station == "H02", ["lon", "lat"]] = np.nan
    twin = table[table.station == "H04"].assign(station="=twin<b>")
    pd.concat([table, twin]).to_csv(tmp_path / "records.csv", index=False)
    done = cli("plan", tmp_path / "records.csv", "--close", 3, "--generations", 2, "--out", tmp_path / "run", "--json")
    assert json.loads(done.stdout)["stations"] == 20
    assert "left out. Stations: H02." in done.stderr
    assert "merged by their mean: =twin<b> with H04" in done.stderr
    assert "'=twin<b>,merged" in (tmp_path / "run" / "stations.csv").read_text()
    assert "twin<b>" not in (tmp_path / "run" / "report.html").read_text("utf-8")


def staggered():
    return EARLY.where(xr.DataArray(np.arange(300)[:, None] % 24 == np.arange(24), dims=("time", "station")))


def one_after_another():
    """Each station closes before the next opens."""
    era = np.arange(EARLY.sizes["time"]) * EARLY.sizes["station"] // EARLY.sizes["time"]
    is_open = xr.DataArray(era[:, None] == np.arange(EARLY.sizes["station"]), dims=("time", "station"))
    return EARLY.assign(temp=EARLY.temp.where(is_open))


@pytest.mark.parametrize(
    ("data", "changes", "message"),
    [
        (EARLY.isel(time=[0]), {}, "has 1 time step.*--existing"),
        (staggered(), {}, "not aligned.*--resample"),
        (one_after_another(), {}, "Too few steps are shared"),
        (EARLY.isel(station=[0, 1]), {"stations": 1}, "needs 3 to 5,000 stations"),
        (EARLY * 0 + 3, {}, "changes alike at every station"),
        (places(EARLY), {"variable": ()}, "stations but no readings"),
        (EARLY, {"variable": ()}, "several variables: temp, rain.*--variable"),
        (EARLY, {"stations": None, "close": 30}, "would close 30 stations, but there are only 24"),
        (EARLY, {"stations": None, "move": 23, "existing": places(EARLY)[:2]}, "2 must stay"),
        (EARLY, {"stations": 24}, "would close none.*--add"),
        (EARLY, {"add": 2}, "Drop --stations"),
        (EARLY, {"sites": places(EARLY)}, "--sites lists places for new stations"),
        (EARLY, {"existing": pd.DataFrame({"station": ["H3x"]})}, "no station 'H3x'"),
        (EARLY, {"targets": places(EARLY).assign(weight=-1)}, "H01 has the weight -1"),
        (EARLY, {"targets": pd.DataFrame({"lon": [46.5], "lat": [11]})}, "far from every station"),
        (EARLY, {"objective": "corner-rmse"}, "'corner-rmse' needs a history in every cell"),
        (EARLY, {"objective": "block-loss:recovery=sparse"}, "'block-loss' needs a history"),
        (EARLY, {"objective": "position-error"}, "'position-error' needs a history"),
        (EARLY, {"stations": None, "add": 1, "objective": "payload"}, "'payload' needs a history"),
        (EARLY, {"stations": None, "add": 1, "validate": "rain"}, "--validate needs readings"),
        (EARLY, {"interpolator": "idw"}, "--interpolator idw does not work"),
        (EARLY, {"noise": 0.2}, "--noise does not work"),
        (EARLY, {"variogram": "spherical"}, "--variogram does not work"),
        (weather(), {"screen": False}, "--no-screen concerns station records"),
        (weather(), {"stations": None, "move": 1}, "--move needs the network"),
    ],
)
def test_what_cannot_work_is_refused_by_name(data, changes, message):
    with pytest.raises(placement.InputError, match=message):
        placement.plan(data, **QUICK | {"stations": 5} | changes)


@pytest.mark.full
def test_added_stations_get_types_and_a_map_discounts_their_shared_bias(tmp_path):
    types = {"good": {"price": 500, "noise": {"temp": 0.05}}}
    types["cheap"] = {"price": 100, "noise": {"temp": 0.3}, "shared_bias": {"temp": 3.0}}
    settings = QUICK | {"add": "1:6", "budget": 900, "candidates": 150, "out": tmp_path / "run"}
    plan = placement.plan([EARLY, hill_terrain()], types=types_file(tmp_path, types), **settings)
    new = plan.recommended[~plan.recommended.existing]
    assert (new.type == "cheap").sum() >= 2 and plan.front.cost.max() <= 900
    assert (plan.stations.status == "new").sum() == len(new)
    assert placement.evaluate(run=plan).expected["field-rmse"] == pytest.approx(
        plan.expected["field-rmse"][plan.record.recommended]
    )

    old = long_table(LATER.isel(time=slice(5)))[["station", "lon", "lat", "time", "temp"]]
    cheap = new[new.type == "cheap"][["station", "lon", "lat"]]
    truth = placement.make_map(old, value="temp", run=plan, at=cheap).dataset.temp
    biased = pd.concat(cheap.assign(time=time, temp=row + 3) for time, row in zip(LATER.time.values, truth.values))
    found = placement.make_map(pd.concat([old, biased]), value="temp", run=plan, at=cheap).dataset.temp
    assert float(abs(found - truth).max()) < 0.5
    revised = placement.revise(tmp_path / "run", reject=cheap.station.iloc[0])
    assert sorted(revised.recommended.type) == sorted(plan.recommended.type)


def test_types_are_refused_where_records_only_keep_stations(tmp_path):
    with pytest.raises(placement.InputError, match="Give --add"):
        placement.plan(EARLY, stations=5, types=types_file(tmp_path), **QUICK)


@pytest.mark.parametrize("objective", ["field-rmse", "field-rmse:zone=worst", "coverage:radius=20km"])
def test_kept_stations_meet_each_zones_quota(objective):
    west, middle = float(WHOLE.lon.min()), float(WHOLE.lon.quantile(0.3))
    zones = shapely.GeometryCollection([shapely.box(west - 1, -90, middle, 90), shapely.box(middle, -90, west + 9, 90)])
    plan = placement.plan(EARLY, stations=8, zones=zones, per_zone="4:4", objective=objective, **QUICK)
    assert (plan.layouts.lon < middle).groupby(plan.layouts.layout).sum().eq(4).all()
    assert plan.zones.stations.tolist() == [4, 4] and (plan.zones.error > 0).all()


def test_the_mean_over_an_area_needs_places_that_stand_for_it():
    with pytest.raises(placement.InputError, match="--targets"):
        placement.plan(EARLY, stations=8, objective="area-mean", **UNCHECKED)
    plan = placement.plan(
        [EARLY, hill_terrain()], add=2, objective=["area-mean", "field-rmse"], candidates=150, **QUICK
    )
    assert (plan.expected["area-mean"] > 0).all() and (plan.expected["area-mean"] < plan.expected["field-rmse"]).all()


@pytest.mark.full
def test_a_sweep_over_building_and_only_keeping_gives_the_figures_of_plain_plans():
    settings = {"close": 5, "candidates": 100, **UNCHECKED}
    table = placement.sweep(EARLY, {"add": [2, None]}, **settings)
    plain = [placement.plan(EARLY, add=add, **settings).record.validation.planned.planning for add in (2, None)]
    assert table.planning_error.tolist() == plain
