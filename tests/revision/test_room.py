"""Leeway and reserve sites, against brute force."""

import json
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from fields import in_degrees, quick_plan, weather
from scipy.ndimage import label
from scipy.spatial.distance import cdist

import placement
from placement.io.grids.reading import read_grid
from placement.io.output.exports import outlines_geojson, outlines_gpx, outlines_kml
from placement.revision import subnetworks as parts
from placement.revision.drafts import Draft
from placement.revision.leeway import Leeways
from placement.revision.moves import rejecting, settled
from placement.revision.opening import open_run
from placement.revision.outlines import in_lonlat, outline
from placement.revision.subnetworks import modelled_error, parts_of

SMALL = weather(9, 10)
CELLS = np.array([(x, y) for y in SMALL.y.values for x in SMALL.x.values])


def expected_error(plan, table):
    return placement.evaluate(run=plan, layout=table, objective="field-rmse").expected["field-rmse"]


def swapped(table, row, place):
    moved = table[["station", "x", "y"]].copy()
    moved.loc[row, ["x", "y"]] = place
    return moved


@pytest.fixture(scope="module")
def plan():
    return quick_plan(SMALL, stations=4, interpolator="ked", min_spacing="2km", room_tolerance=0.03)


@pytest.mark.full
def test_zones_reserves_and_the_replacement_agree_with_brute_force(plan):
    table, present = plan.recommended, expected_error(plan, plan.recommended)
    for row in (0, 2):
        apart = cdist(CELLS + np.array([1e-3, 6.18e-4]), table[["x", "y"]])
        allowed = np.delete(cdist(CELLS, table[["x", "y"]]), row, axis=1).min(axis=1) >= 2000
        increases = np.full(len(CELLS), np.inf)
        increases[allowed] = [expected_error(plan, swapped(table, row, at)) / present - 1 for at in CELLS[allowed]]
        pieces = label(((increases < 0.03) & (apart.argmin(axis=1) == row)).reshape(9, 10), np.ones((3, 3)))[0].ravel()
        zone, room = pieces == pieces[apart[:, row].argmin()], plan.room.stations[row]
        assert 1 < zone.sum() < allowed.sum()
        np.testing.assert_array_equal(shapely.contains_xy(shapely.from_wkt(room.zone), *CELLS.T), zone)

        outside = np.where(zone, np.inf, increases)
        revised = placement.revise(plan, reject=room.station).recommended
        pd.testing.assert_frame_equal(revised[["station", "x", "y"]], swapped(table, row, CELLS[outside.argmin()]))
        spacing = np.sort(cdist(table[["x", "y"]], table[["x", "y"]])[row])[1] / 4
        reserves = plan.reserves[plan.reserves["station"] == room.station]
        assert reserves["rank"].tolist() == [1, 2, 3]
        for reserve in reserves.itertuples():
            assert [reserve.x, reserve.y] == CELLS[outside.argmin()].tolist()
            assert reserve.error_increase == pytest.approx(outside.min(), rel=1e-4)
            outside[cdist(CELLS, [[reserve.x, reserve.y]])[:, 0] < spacing] = np.inf


@pytest.mark.full
@pytest.mark.parametrize(
    "settings",
    [
        {"interpolator": "anomaly", "noise": 0.2},
        {"interpolator": "tps", "variable": ["temp", "rain"]},
        {"interpolator": "ok", "holdout": 0, "noise": 0.3},
        {"interpolator": "auto", "variable": "elevation"},
    ],
    ids=["anomaly", "two-splines", "unchecked", "terrain"],
)
def test_the_closed_form_equals_scoring_each_network_and_the_report_equals_evaluate(settings):
    plan = quick_plan(SMALL, **settings)
    draft = Draft.of(open_run(plan, None))
    opened, stations = draft.opened, draft.stations
    spots = np.flatnonzero(draft.limits.allow(np.arange(90)))[::17]
    changes, present = (
        parts_of(opened, stations)[0].changes(stations, spots, np.array([1, 4])),
        modelled_error(opened, stations),
    )
    for column, spot in enumerate(spots):
        place = opened.offers.spots.x[spot], opened.offers.spots.y[spot]
        others = [draft.added(*place), draft.moved(1, *place, "placed"), draft.moved(4, *place, "placed")]
        found = [changes.added[column], *changes.swapped[:, column]]
        np.testing.assert_allclose(found, [modelled_error(opened, one.stations) - present for one in others], rtol=1e-5)
    shown = plan.expected.loc[plan.record.recommended, ["field-rmse", "block-loss"]].to_dict()
    assert placement.evaluate(run=plan).expected == pytest.approx(shown, rel=1e-6)


@pytest.mark.full
@pytest.mark.parametrize("interpolator", ["idw", "ok:neighbours=3"])
def test_where_kriging_stands_in_the_reserves_still_have_their_true_figures(interpolator):
    plan = quick_plan(SMALL, interpolator=interpolator)
    present = expected_error(plan, plan.recommended)
    for reserve in plan.reserves.head(3).itertuples():
        moved = swapped(plan.recommended, 0, (reserve.x, reserve.y))
        assert reserve.error_increase == pytest.approx(expected_error(plan, moved) / present - 1, rel=1e-4)


@pytest.fixture(scope="module")
def wide():
    return quick_plan(weather(40, 44, steps=6), stations=12, interpolator="ked", candidates=300, room_tolerance=0.003)


@pytest.mark.full
def test_a_sample_of_targets_gives_the_figures_of_the_report(wide):
    shown = wide.expected.loc[wide.record.recommended, ["field-rmse", "block-loss"]].to_dict()
    assert placement.evaluate(run=wide).expected == pytest.approx(shown, rel=1e-6)


@pytest.mark.full
def test_probing_by_blocks_finds_nearly_the_same_zones_and_the_same_replacement(wide, monkeypatch):
    draft = Draft.of(open_run(wide, None))
    exact = Leeways(draft.limits, 0.003).outlines(range(12))
    closed = settled(rejecting(draft, ["S5"], 0.003), ["S5"])
    monkeypatch.setattr(parts, "_LEAST_PROBES", 200)
    monkeypatch.setattr(parts, "_PROBES_PER_STATION", 1)
    assert parts.stride_for(draft.opened, 12) == 3
    rough = Leeways(draft.limits, 0.003).outlines(range(12))
    shared = sum(exact[n].intersection(rough[n]).area for n in exact)
    assert shared > 0.8 * sum(exact[n].union(rough[n]).area for n in exact)
    monkeypatch.setattr(Leeways, "outlines", lambda *_: exact)
    assert settled(rejecting(draft, ["S5"], 0.003), ["S5"]).stations == closed.stations


@pytest.mark.full
def test_a_network_in_parts_gets_nearly_the_figures_of_the_whole():
    settings = {"stations": 170, "holdout": 0, "generations": 1, "population": 1, "candidates": 300}
    plan = quick_plan(weather(36, 40), objective="field-rmse", **settings)
    present, reserves = expected_error(plan, plan.recommended), plan.reserves.query("rank == 1")[::20]
    assert len(plan.reserves) == 3 * 170 > 3 * parts.MOST_AT_ONCE
    moved = (
        swapped(plan.recommended, row // 3, place) for row, place in zip(reserves.index, reserves[["x", "y"]].values)
    )
    whole = [expected_error(plan, table) / present - 1 for table in moved]
    np.testing.assert_allclose(reserves["error_increase"], whole, rtol=0.1, atol=5e-4)


def test_the_field_files_agree_and_keep_names_as_text(tmp_path):
    grid, names = in_degrees(SMALL, west=179), ["=1+1", "</script><b>x", *"abcdefghij"]
    lon, lat = np.meshgrid(grid.lon[1::3], grid.lat[::2][:4])
    sites = pd.DataFrame({"name": names, "lon": lon.ravel() + 0.01, "lat": lat.ravel()})
    plan = quick_plan(grid, stations=7, sites=sites, out=tmp_path / "run")
    table = pd.read_csv(tmp_path / "run" / "reserves.csv")
    assert list(table)[:7] == ["station", "rank", "x", "y", "lon", "lat", "error_increase"]
    assert set(plan.reserves["site"]) <= set(names) - set(plan.recommended["station"])
    assert "=1+1" not in {*table["station"], *table["site"]}
    points = json.loads((tmp_path / "run" / "reserves.geojson").read_text())["features"]
    np.testing.assert_allclose([one["geometry"]["coordinates"] for one in points], table[["lon", "lat"]])
    for name, tag, count in (("reserves.gpx", "wpt", len(table)), ("station-zones.kml", "Placemark", 7)):
        assert len(ElementTree.parse(tmp_path / "run" / name).findall(f".//{{*}}{tag}")) == count
    sheets = (tmp_path / "run" / "station-sheets.html").read_text("utf-8")
    assert (sheets.count("<article"), "<b>x" in sheets, "&lt;b&gt;x" in sheets) == (7, False, True)


def test_each_station_lies_in_its_own_zone_in_the_gis_file(run_folder):
    stations = pd.read_csv(run_folder / "recommended.csv")
    zones = json.loads((run_folder / "station-zones.geojson").read_text())["features"]
    shapes = [shapely.geometry.shape(one["geometry"]) for one in zones]
    inside = [shapely.contains_xy(shape, stations["lon"], stations["lat"]) for shape in shapes]
    np.testing.assert_array_equal(inside, np.eye(len(stations)))
    assert shapely.is_valid(shapes).all()


@pytest.mark.parametrize("middle", [180, -180])
def test_a_zone_across_180_is_cut_there_in_every_format(middle):
    ring = shapely.box(middle - 1, 10, middle + 2, 12) - shapely.box(middle + 0.5, 10.5, middle + 1, 11)
    zones = {"A": ring, "B": shapely.box(180, 0, 181, 1), "C": shapely.MultiPoint([(179.5, 0), (180.5, 0)])}
    hole = shapely.box(-179.5, 10.5, -179, 11)
    sides = shapely.box(179, 10, 180, 12) | (shapely.box(-180, 10, -178, 12) - hole)
    expected = [sides, shapely.box(-180, 0, -179, 1), shapely.MultiPoint([(179.5, 0), (-179.5, 0)])]
    written = [shapely.geometry.shape(one["geometry"]) for one in json.loads(outlines_geojson(zones, {}))["features"]]
    assert shapely.equals(written, expected).all()
    assert all(part.exterior.is_ccw for part in written[0].geoms)
    lines = ElementTree.fromstring(outlines_kml(zones)).findall(".//{*}coordinates")
    in_kml = [[float(corner.split(",")[0]) for corner in line.text.split()] for line in lines]
    segments = ElementTree.fromstring(outlines_gpx(zones)).findall(".//{*}trkseg")
    in_gpx = [[float(point.get("lon")) for point in segment] for segment in segments]
    for lons in (in_kml, in_gpx):
        assert (len(lons), max(map(np.ptp, lons)), np.abs(np.concatenate(lons)).max()) == (6, 2, 180)
    assert np.concatenate(in_gpx).max() < 180


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3413"])
def test_a_zone_far_around_the_globe_or_a_pole_holds_its_own_cells(crs):
    x, y = (10.0 * np.arange(32), np.arange(20.0)) if crs == "EPSG:4326" else (5e4 * np.arange(-9.5, 10),) * 2
    grid = read_grid(xr.Dataset({"v": (("y", "x"), np.ones((len(y), len(x))))}, {"x": x, "y": y}, {"crs": crs}))
    cells = np.zeros(grid.shape, bool)
    cells[3:-3, 2:-2] = True
    cells[5:7, 5:7] = False
    [feature] = json.loads(outlines_geojson({"A": in_lonlat(grid, outline(grid, cells))}, {}))["features"]
    zone = shapely.geometry.shape(feature["geometry"])
    assert zone.is_valid and np.abs(shapely.get_coordinates(zone)).max() == 180
    np.testing.assert_array_equal(shapely.intersects_xy(zone, *grid.to_lonlat(grid.x, grid.y)), cells)
