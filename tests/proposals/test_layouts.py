"""`compare_layouts`, and `evaluate` with several layouts."""

import json

import numpy as np
import pandas as pd
import pytest
from fields import weather
from proposals import simulated
from pykrige.ok import OrdinaryKriging

import placement
from placement import InputError
from placement.datasets.records import hill_records

GRID = weather(10, 12, steps=16)
QUICK = {"variable": "temp", "interpolator": "ok", "generations": 1, "population": 8}


def at(*cells):
    rows, cols = np.transpose(cells)
    return pd.DataFrame({"x": GRID.x.values[cols], "y": GRID.y.values[rows]})


SPREAD = at((1, 1), (2, 9), (5, 5), (8, 2), (8, 10))
BUNCHED = at((0, 0), (0, 1), (1, 0), (2, 2), (1, 3))


@pytest.fixture(scope="module")
def records():
    return hill_records(stations=14, days=80, faults=False)[["temp"]]


def test_the_errors_on_a_grid_are_those_of_pykrige():
    fixed = QUICK | {"variogram": "exponential:psill=1,range=6km,nugget=0"}
    table = placement.compare_layouts(GRID, [SPREAD, BUNCHED], **fixed).table
    errors = []
    for layout in (SPREAD, BUNCHED):
        readings = GRID.temp.sel(x=layout.x.to_xarray(), y=layout.y.to_xarray()).values
        parameters = {"psill": 1, "range": 6000, "nugget": 0}
        maps = [
            OrdinaryKriging(layout.x, layout.y, own, "exponential", parameters).execute("grid", GRID.x, GRID.y)[0]
            for own in readings
        ]
        errors.append(np.sqrt(np.mean((np.array(maps) - GRID.temp.values) ** 2)))
    np.testing.assert_allclose(table.expected_error[:2], errors, rtol=0.002)
    assert table.gain_over_first[1] == pytest.approx(1 - errors[1] / errors[0], abs=0.002)
    assert table.gain_low[1] < table.gain_over_first[1] < table.gain_high[1] < 0


def test_equal_layouts_are_seldom_called_different_and_the_true_gain_is_mostly_within_the_interval():
    found = pd.DataFrame(
        simulated(seed, 64, interpolator="ok", generations=1, population=8) for seed in range(10)
    ).sum()
    assert found["equal ones called different"] <= 3
    assert found["interval holds the true gain"] >= 7


def test_the_same_layout_twice_shows_no_difference():
    found = placement.compare_layouts(GRID, {"a": SPREAD, "b": SPREAD[::-1]}, **QUICK)
    assert found.verdict().startswith("No difference is shown")
    assert found.table.gain_over_first[1] == 0


def test_the_planned_network_is_the_one_of_a_plan():
    table = placement.compare_layouts(GRID, [SPREAD, BUNCHED], **QUICK).table
    plan = placement.plan(GRID, stations=5, objective="field-rmse", **QUICK)
    assert table.expected_error[2] == pytest.approx(plan.record.validation.expected_error.value, rel=1e-3)


def test_costs_and_broken_limits_and_a_smaller_plan_within_the_budget():
    found = placement.compare_layouts(GRID, [SPREAD, BUNCHED], station_cost=10, budget=45, min_spacing="2km", **QUICK)
    table = found.table
    assert table.cost.tolist() == [50, 50, 40]
    assert ["budget" in text for text in table.broken_limits] == [True, True, False]
    assert ["spacing" in text for text in table.broken_limits] == [False, True, False]
    assert (table.worst_outage > table.expected_error).all()


def test_stations_marked_as_existing_are_free_and_stay_in_the_planned_network():
    layouts = [
        pd.concat([BUNCHED[:2].assign(existing=True), own[2:].assign(existing=False)]) for own in (SPREAD, BUNCHED)
    ]
    marked = placement.compare_layouts(GRID, layouts, station_cost=10, **QUICK).table
    added = placement.compare_layouts(GRID, [SPREAD[2:], BUNCHED[2:]], existing=BUNCHED[:2], station_cost=10, **QUICK)
    assert marked.cost.tolist() == [30, 30, 30]
    pd.testing.assert_frame_equal(marked, added.table)


def test_a_table_with_a_column_layout_holds_several(cli, tmp_path):
    GRID.to_netcdf(tmp_path / "grid.nc")
    both = pd.concat([SPREAD.assign(layout="<b>ours</b>"), SPREAD[:3].assign(layout="=theirs")])
    both.assign(station=both.index).to_csv(tmp_path / "both.csv", index=False)
    flags = ["--layout", tmp_path / "both.csv", "--variable", "temp", "--interpolator", "ok"]
    printed = cli("evaluate", tmp_path / "grid.nc", *flags, "--json", "--out", tmp_path / "out")
    ours, theirs = json.loads(printed.stdout)["layouts"]
    assert [(one["name"], one["stations"]) for one in (ours, theirs)] == [("<b>ours</b>", 5), ("=theirs", 3)]
    assert ours["gain_over_first"] == {"value": 0, "low": 0, "high": 0}
    assert ours["expected_error"]["low"] < ours["expected_error"]["value"] < theirs["expected_error"]["value"]
    assert "<b>" not in (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "\n=" not in (tmp_path / "out" / "comparison.csv").read_text("utf-8")
    with pytest.raises(InputError, match="several layouts"):
        placement.evaluate(GRID, both, variable="temp")


def test_a_run_gives_its_data_and_its_limits(tmp_path):
    GRID.to_netcdf(tmp_path / "grid.nc")
    settings = QUICK | {"min_spacing": "2km"}
    placement.plan(tmp_path / "grid.nc", stations=4, out=tmp_path / "run", **settings)
    from_run = placement.compare_layouts(None, [SPREAD, BUNCHED], run=tmp_path / "run").table
    direct = placement.compare_layouts(GRID, [SPREAD, BUNCHED], **settings).table
    pd.testing.assert_frame_equal(from_run[:2], direct[:2])
    with pytest.raises(InputError, match="--run brings its own"):
        placement.compare_layouts(None, [SPREAD, BUNCHED], run=tmp_path / "run", budget=3)


def test_on_terrain_no_difference_is_claimed(tmp_path):
    found = placement.compare_layouts(GRID[["elevation"]], [SPREAD, BUNCHED], out=tmp_path)
    assert found.verdict().startswith("No difference between the layouts can be checked")
    assert found.table.gain_over_first[1] < 0
    assert found.table.gain_low.isna().all()


def test_a_recorded_station_that_has_stopped_adds_nothing(records):
    records = records.copy(deep=True)
    records["temp"].loc[{"station": "H05", "time": slice("2021-02-10", None)}] = np.nan
    names = ["H01", "H02", "H03", "H04"]
    kept = pd.DataFrame({"layout": list("aaaabbbbb"), "station": [*names, *names, "H05"]})
    found = placement.compare_layouts(records, kept)
    assert found.table.gain_over_first[1] == pytest.approx(0)
    assert found.verdict().startswith("No difference is shown")


def test_a_layouts_error_on_records_does_not_depend_on_its_rivals_or_on_rounding(records):
    table = records.drop_dims("time").to_dataframe().reset_index()
    one = placement.compare_layouts(records, [table[:6], table[6:12]]).table
    other = placement.compare_layouts(records, [table[:6].round(2), table[3:9], table[8:]]).table
    assert one.expected_error[0] == pytest.approx(other.expected_error[0])


def test_the_order_of_the_layouts_changes_no_error(records):
    table = records.drop_dims("time").to_dataframe().reset_index()
    layouts = {"small": table[:4], "large": table[4:]}
    one, other = (
        placement.compare_layouts(records, dict(order(layouts.items()))).table.set_index("name").expected_error
        for order in (list, reversed)
    )
    pd.testing.assert_series_equal(one.sort_index(), other.sort_index())


def test_a_budget_for_upkeep_gives_a_smaller_planned_network(records):
    table = records.drop_dims("time").to_dataframe().reset_index()
    found = placement.compare_layouts(records, [table[:5], table[5:10]], station_cost=10, budget=40)
    assert found.table.cost.tolist() == [50, 50, 40]


def test_a_rule_that_leaves_no_site_is_reported():
    table = placement.compare_layouts(GRID, [SPREAD, BUNCHED], max_elevation=1, **QUICK).table
    assert ["--max-elevation" in text for text in table.broken_limits] == [True, True]


def test_a_layout_of_stopped_stations_is_refused(records):
    records = records.copy(deep=True)
    records["temp"].loc[{"station": "H05", "time": slice("2021-02-10", None)}] = np.nan
    with pytest.raises(InputError, match="has stopped reporting"):
        placement.compare_layouts(records, pd.DataFrame({"layout": list("aab"), "station": ["H01", "H02", "H05"]}))


def test_limits_that_no_plan_can_keep_are_reported_and_stop_nothing(tmp_path):
    found = placement.compare_layouts(GRID, [SPREAD, BUNCHED], station_cost=10, budget=5, out=tmp_path, **QUICK)
    assert ["budget" in text for text in found.table.broken_limits] == [True, True]
    assert "breaks a limit" in found.verdict()
    assert any(line.startswith("No plan of a layout's size") for line in found.notes)


def test_new_places_on_records_are_additions_with_the_errors_of_a_plans_model(records, tmp_path):
    far, near = pd.DataFrame({"lon": [10.6, 11.4], "lat": [46.4, 46.6]}), records.isel(station=[0, 1])
    near = pd.DataFrame({"lon": near.lon + 0.02, "lat": near.lat})
    table = placement.compare_layouts(records, [far, near], out=tmp_path, generations=1).table
    plan = placement.plan(records, add=2, generations=1)
    whole = pd.concat([plan.recommended.query("existing")[["lon", "lat"]], far])
    assert table.stations.tolist() == [16, 16, 16]
    assert table.expected_error[0] == pytest.approx(
        placement.evaluate(layout=whole, run=plan).expected["field-rmse"], rel=1e-3
    )
    assert table.gain_low[1] < table.gain_over_first[1] < min(table.gain_high[1], 0)


def test_one_layout_may_choose_its_interpolator():
    found = placement.evaluate(GRID, SPREAD, variable="temp", interpolator="auto", objective="field-rmse")
    usual = placement.evaluate(GRID, SPREAD, variable="temp", objective="field-rmse")
    assert (usual.interpolator, found.interpolator in ("ked", "anomaly")) == ("ok", True)
    assert found.scores["field-rmse"] < usual.scores["field-rmse"]


@pytest.mark.parametrize(
    ("layouts", "settings", "message"),
    [
        ([SPREAD, BUNCHED], {"objective": "loocv"}, "Drop --objective"),
        ([SPREAD, pd.DataFrame({"station": ["A"]})], {}, "only names"),
        ([SPREAD, SPREAD + 1e6], {}, "outside|no data"),
        (SPREAD.assign(layout=["a", "a", "", "b", "b"]), {}, "nothing in the column 'layout'"),
        (SPREAD.assign(layout=["a", "a", "A", "b", "b"]), {}, "spelled nearly alike"),
        ([], {}, "Give the layouts"),
    ],
)
def test_bad_requests_are_refused(layouts, settings, message):
    with pytest.raises(InputError, match=message):
        placement.compare_layouts(GRID, layouts, **QUICK | settings)


def test_the_tables_resampling_holds_for_a_grid_without_other_tables():
    by_tables = placement.compare_layouts(GRID, [SPREAD, BUNCHED], tables={"resample": "2d"}, **QUICK)
    directly = placement.compare_layouts(GRID, [SPREAD, BUNCHED], resample="2d", **QUICK)
    pd.testing.assert_frame_equal(by_tables.table, directly.table)
