import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from fields import in_degrees, readings, surface, weather
from pykrige import OrdinaryKriging
from sklearn.ensemble import RandomForestRegressor
from sklearn.neighbors import KNeighborsRegressor

import placement
from placement import InputError, Kriging
from placement.estimation.spatial_folds import spatial_folds

GRID = weather()


@pytest.fixture
def sic97(data, tmp_path):
    table = pd.read_csv(data / "stations/sic97_stations.csv")
    for name, train in (("train", 1), ("test", 0)):
        table[table.train == train].to_csv(tmp_path / f"{name}.csv", index=False)
    return "compare", tmp_path / "train.csv", "--value=rainfall", "--test", tmp_path / "test.csv", "--json"


def errors(done):
    return {result["interpolator"]: result["rmse"] for result in json.loads(done.stdout)["results"]}


def test_gstats_figures(data, cli, sic97):
    found = errors(cli(*sic97, "--variogram=spherical:psill=15000,range=80000"))
    expected = {"nearest": 84.166307, "idw": 68.728540, "ok": 55.224496, "ked": 55.207584, "pykrige": 55.224496}
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=1e-6)
    meuse = ("compare", data / "stations/meuse.csv", "--value=zinc", "--log", "--json")
    found = errors(cli(*meuse, "--variogram=spherical:psill=0.59,range=874,nugget=0.04"))
    assert (found["ok"], found["idw"]) == pytest.approx((0.389171, 0.513833), abs=1e-6)


def test_with_nothing_set_the_best_method_reaches_56_on_sic97(cli, sic97):
    found = list(errors(cli(*sic97)).values())
    assert found == sorted(found)
    assert found[0] <= 56


def test_a_series_with_gaps(data):
    series = xr.load_dataset(data / "stations/colorado_monthly.nc").isel(time=slice(-12, None))
    found = placement.compare(series, value="tmax", interpolator=["ok", "ked", "nearest"])
    assert [result.interpolator for result in found.results] == ["ked", "ok", "nearest"]
    assert found.results[0].n == series.tmax.notnull().sum()


def test_scores_and_their_intervals_against_a_plain_loop():
    table = readings(40, noise=0.2)
    points, values = table[["x", "y"]].to_numpy(), table.reading.to_numpy()
    gaps = np.linalg.norm(points[:, None] - points, axis=2) + np.diag(np.full(40, np.inf))
    misses = values[gaps.argmin(axis=1)] - values
    for result in placement.compare(table, interpolator=["nearest", KNeighborsRegressor(1)]).results:
        assert (result.rmse, result.mae, result.bias) == pytest.approx(
            (np.mean(misses**2) ** 0.5, np.abs(misses).mean(), misses.mean())
        )
        assert np.diff(result.bias_interval) == pytest.approx(2 * 1.96 * misses.std() / 40**0.5, rel=0.15)


@pytest.mark.parametrize("scheme", ["loo", "blocks", "edges"])
def test_tuning_never_sees_the_reading_that_scores_it(scheme):
    table, names = readings(40, noise=0.3), ["ok", "idw-tuned", "bspline"]
    station = table.x.idxmin()
    changed = table.assign(reading=table.reading + 50 * (table.index == station))
    before, after = (placement.compare(t, interpolator=names, scheme=scheme).residuals for t in (table, changed))
    for name in names:
        assert after[name][0, station] + 50 == pytest.approx(before[name][0, station], abs=1e-6)


def test_folds_are_spatial():
    points = readings(200)[["x", "y"]].to_numpy()
    assert (np.sum(spatial_folds(points, "blocks", 0), axis=0) == 1).all()
    edges = np.any(spatial_folds(points, "edges", 0), axis=0)
    assert (np.ptp(points[~edges], axis=0) < 0.7 * np.ptp(points, axis=0)).all()


def test_the_verdict_tells_a_real_lead_from_noise():
    table = readings(80, noise=0.05)
    assert "more than noise" in placement.compare(table, interpolator=["tps", "nearest"]).verdict()
    assert "may be noise" in placement.compare(table, interpolator={"a": "idw:power=3", "b": "idw:power=3.0"}).verdict()


def test_a_layout_over_a_grid_agrees_with_evaluate():
    layout = readings(12).round(-3)
    found = placement.compare(layout, grid=GRID, variable="temp", interpolator=["idw", "ked"])
    whole = placement.evaluate(GRID, layout, variable="temp", interpolator="idw").scores["field-rmse"]
    assert found.results[0].interpolator == "ked"
    assert found.results[1].rmse == pytest.approx(whole * (396 / 384) ** 0.5)


def test_awkward_tables():
    table = readings(12)
    assert all(result.rmse < 1e-12 for result in placement.compare(table.assign(reading=3.0)).results)
    twins = placement.compare(
        pd.concat([table, table[:1]]).assign(reading=[np.nan, *range(12)]).iloc[::-1], interpolator="idw"
    )
    assert twins.results[0].n == 12
    assert "1 of 13 readings are missing" in twins.notes[0]
    assert "merged by their mean" in placement.compare(pd.concat([table, table[:1]]), interpolator="idw").notes[0]
    line = table.assign(y=table.x * 0.7)
    assert "on one line" in " ".join(placement.compare(line).notes)
    assert placement.compare(table[:2]).results[0].n == 2
    for bad, options, message in [
        (table[:1], {}, "at least"),
        (line, {"interpolator": "tps"}, "on one line"),
        (table.rename(columns={"reading": "wind_dir"}), {}, "components"),
        (table, {"interpolator": "ked"}, "--elevation"),
        (table, {"value": "readng"}, "Did you mean 'reading'"),
    ]:
        with pytest.raises(InputError, match=message):
            placement.compare(bad, **options)


def test_the_report_has_every_figure_and_keeps_names_as_text(tmp_path):
    table = readings(25).rename(columns={"reading": "</title><b>$x^"})
    found = placement.compare(
        table, interpolator=["ok", RandomForestRegressor(3)], scheme="blocks", out=tmp_path / "a.html"
    )
    page = (tmp_path / "a.html").read_text("utf-8")
    assert page.count("<img") == 2 + 2 * 3
    assert "<b>" not in page
    assert found.verdict() in page
    assert "RandomForestRegressor" in found._repr_html_()


@pytest.mark.parametrize("suffix", ["nc", "tif"])
def test_a_map_and_its_uncertainty_match_pykrige(cli, tmp_path, suffix):
    table, flipped = readings(30), GRID.isel(y=slice(None, None, -1))
    table.to_csv(tmp_path / "t.csv", index=False)
    flipped.to_netcdf(tmp_path / "like.nc")
    options = (
        "--like",
        tmp_path / "like.nc",
        "--variogram=exponential:psill=2,range=9km",
        "--out",
        tmp_path / f"m.{suffix}",
    )
    assert cli("map", tmp_path / "t.csv", *options).returncode == 0
    peer = OrdinaryKriging(table.x, table.y, table.reading, "exponential", {"psill": 2, "range": 9000, "nugget": 0})
    value, variance = peer.execute("grid", flipped.x.values, flipped.y.values)
    if suffix == "nc":
        with xr.open_dataset(tmp_path / "m.nc") as written:
            found = written.reading.values, written.reading_sd.values
            assert (written.y == flipped.y).all()
    else:
        with rasterio.open(tmp_path / "m.tif") as written:
            found = written.read()
            assert (written.crs.to_epsg(), written.xy(0, 0)) == (32632, (600_000, 5_217_000))
    np.testing.assert_allclose(found, [value, np.sqrt(variance)], rtol=1e-8)
    assert cli("map", tmp_path / "t.csv", *options).returncode == 2


def test_local_neighbourhoods_match_pykrige():
    table, targets = readings(1100, noise=0.1), readings(20, 1)
    peer = OrdinaryKriging(table.x, table.y, table.reading, "exponential", {"psill": 2, "range": 9000, "nugget": 0.1})
    expected = peer.execute("points", targets.x, targets.y, backend="loop", n_closest_points=32)
    found = (
        Kriging("exponential:psill=2,range=9000,nugget=0.1")
        .fit(table[["x", "y"]], table.reading)
        .estimate(targets[["x", "y"]])
    )
    np.testing.assert_allclose([found.value, found.variance], expected, rtol=1e-8)


def test_a_million_cells_are_mapped_in_chunks():
    table, cells = readings(100), readings(1_000_000, 1)[["x", "y"]].to_numpy()
    model = Kriging().fit(table[["x", "y"]], table.reading)
    tracemalloc.start()
    estimates = model.predict(cells)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < cells.shape[0] * 100 * 8 / 5
    assert np.std(estimates - surface(*cells.T)) < 0.3


@pytest.mark.parametrize("name", ["idw", "tps", "bspline", "ked", "anomaly"])
def test_every_interpolator_maps_a_series_within_bounds_and_leaves_the_sea(name):
    grid = in_degrees(GRID.where(GRID.x > 600_000))
    table = grid.rain.isel(lon=slice(1, None, 4), lat=slice(None, None, 4), time=[0, 1]).to_dataframe().reset_index()
    later = grid.isel(time=slice(2, None))  # so that anomaly has not learnt the steps that it maps
    found = placement.make_map(table, later, value="rain", variable="rain", interpolator=name, bounds=(4.5, 6)).dataset
    assert (found.rain.min(), found.rain.max()) == (4.5, 6)
    assert (found.rain.notnull() == grid.rain[:2].notnull().values).all()
    assert 0.2 < np.sqrt((found.rain_sd**2).mean() / ((found.rain - grid.rain.values[:2].clip(4.5, 6)) ** 2).mean()) < 5


def test_stations_that_all_miss_the_grid_are_refused():
    with pytest.raises(InputError, match="60 of 60 stations lie outside"):
        placement.make_map(readings().assign(x=lambda t: t.x - 5e5), GRID)
