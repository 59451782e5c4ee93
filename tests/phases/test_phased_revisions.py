"""Revising a plan in phases, its report, and what earlier runs have stored of it."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from equipment import counts_in, strips, types_file, zones_file
from fields import quick_plan, weather
from serving import served

import placement
from placement import InputError

GRID = weather(12, 14)
PRICE = GRID.elevation.copy(data=np.random.default_rng(0).uniform(1, 9, (12, 14)))
BUDGETS = [9, 7, 12]
STORED = Path(__file__).parents[1] / "stored" / "v9"


@pytest.fixture(scope="module")
def plan():
    return quick_plan(GRID, stations=None, phase_budgets=BUDGETS, cost=PRICE)


def names_of(plan, phase):
    return plan.recommended.station[plan.recommended.phase == phase].tolist()


def rows_of(plan, phase):
    return plan.recommended.query(f"phase == {phase}")[["station", "x", "y"]].to_numpy().tolist()


def test_built_phases_stay_and_the_rest_is_planned_for_the_new_money(plan):
    revised = placement.revise(plan, built=1, phase_budgets=[20, 3, 5])
    assert rows_of(revised, 1) == rows_of(plan, 1)
    table = revised.phases
    assert table.built.tolist() == [True, False, False, False]
    assert (table.cost <= [9, 20, 3, 5]).all()
    assert table.expected_error[0] == pytest.approx(plan.phases.expected_error[0])
    assert table.expected_error[1] < plan.phases.expected_error[1]
    assert "Phase 1 is built" in revised.summary()
    for edit in ("reject", "unpin", "remove"):
        with pytest.raises(InputError, match="phase 1 is built"):
            placement.revise(revised, **{edit: "S1"})
    _, x, y = rows_of(plan, 1)[0]
    corrected = placement.revise(revised, place={"S1": (x + 100, y)})
    assert rows_of(corrected, 1)[0] == ["S1", x + 100, y] and corrected.record.revision.stations[0].pinned


def test_marking_a_phase_as_built_moves_nothing_and_can_be_undone(plan):
    marked = placement.revise(plan, built=2)
    pd.testing.assert_frame_equal(marked.recommended, plan.recommended)
    assert [one.pinned for one in marked.record.revision.stations] == (plan.recommended.phase <= 2).tolist()
    assert marked.phases.error_if_planned_alone.isna().tolist() == [False, False, True]
    undone = placement.revise(marked, built=1)
    assert [one.pinned for one in undone.record.revision.stations] == (plan.recommended.phase <= 1).tolist()


def test_reserves_and_replacements_keep_the_budget_of_their_own_phase(plan):
    stations = plan.recommended.set_index("station")
    assert len(plan.reserves)
    for reserve in plan.reserves.itertuples():
        own = stations.loc[reserve.station]
        price = float(PRICE.sel(x=reserve.x, y=reserve.y))
        assert plan.phases.cost[own.phase - 1] - own.price + price <= BUDGETS[own.phase - 1] + 0.011
    name = plan.reserves.station.iloc[0]
    revised = placement.revise(plan, reject=name)
    assert revised.recommended.phase.tolist() == plan.recommended.phase.tolist()
    assert (revised.phases.cost <= BUDGETS).all()


def test_a_place_that_a_phase_cannot_afford_is_refused(plan):
    row, col = np.unravel_index(PRICE.values.argmax(), PRICE.shape)
    with pytest.raises(InputError, match=r"Phase 1 costs .* but its budget is 9.00.* --phase-budgets"):
        placement.revise(plan, place={names_of(plan, 1)[0]: (float(GRID.x[col]), float(GRID.y[row]))})


def test_a_replacement_keeps_the_quota_of_its_own_phase(tmp_path):
    zones = strips(0, 2, 14)
    plan = quick_plan(GRID, stations=None, phases="2,8", zones=zones_file(tmp_path, zones), per_zone=1, holdout=0)
    first = plan.recommended.query("phase == 1").sort_values("x")
    revised = placement.revise(plan, reject=first.station.iloc[0], room_tolerance=0.03)
    assert counts_in(zones, revised.recommended.query("phase == 1")) == [1, 1]


def test_a_plan_without_phases_gets_some_with_its_pinned_stations_first(usual_plan):
    built = usual_plan.recommended.iloc[-1]
    revised = placement.revise(usual_plan, pin=built.station, phases="2,3,3")
    assert revised.phases.stations.tolist() == [2, 5, 8]
    assert [built.station, built.x, built.y] in rows_of(revised, 1)
    added = placement.revise(revised, add=1, remove=names_of(revised, 2)[0])
    assert added.phases.new_stations.tolist() == [2, 2, 4]
    assert added.phases.error_if_planned_alone.isna().tolist() == [False, True, False]


def test_the_phases_budgets_replace_that_of_the_whole():
    whole = quick_plan(GRID, stations=None, budget=4, station_cost=1, holdout=0)
    assert placement.revise(whole, phase_budgets=[5, 5]).phases.stations.tolist() == [5, 10]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"built": 4}, "from 0 to 3"),
        ({"built": 3, "improve": True}, "Every phase is built"),
        ({"built": 3, "add": 1}, "Every phase is built"),
        ({"budget": 50}, "--phase-budgets"),
        ({"phases": "2,2"}, "Give it again"),
        ({"phases": "2,2,2", "add": 1}, "Drop --add"),
        ({"built": 1, "reject": "S1"}, "phase 1 is built"),
        ({"phases": {1: 4, 2: 4}}, "cannot be a dict"),
        ({"built": 1, "phases": "9,9"}, "Phase 2 has a budget of 7.00"),
    ],
)
def test_what_does_not_suit_the_phases_is_refused(plan, settings, message):
    with pytest.raises(InputError, match=message):
        placement.revise(plan, **settings)


def test_a_phase_after_the_built_ones_must_count_the_upkeep_too(tmp_path):
    plan = quick_plan(GRID, stations=None, phases="2,2", phase_years="1,1", types=types_file(tmp_path), holdout=0)
    with pytest.raises(InputError, match="Give it for the new ones too"):
        placement.revise(plan, built=2, phases="1")
    with pytest.raises(InputError, match="phase 1 is built"):
        placement.revise(plan, built=1, type={"S1": "reference"})


@pytest.mark.full
def test_layouts_are_compared_on_the_data_and_the_money_of_a_plan_in_phases(grid_file, tmp_path, without_report):
    plan = quick_plan(grid_file, stations=None, phase_budgets="2,2", station_cost=1, out=tmp_path / "run")
    larger = placement.revise(plan, phase_budgets="3,3").recommended
    table = placement.compare_layouts(None, [plan.recommended, larger], run=tmp_path / "run").table
    assert table.broken_limits[:2].tolist() == ["", "The network costs 6, but --budget is 4."]


def test_the_report_has_each_phases_figures_map_and_sheets(plan, tmp_path):
    plan.save(tmp_path / "run")
    page = (tmp_path / "run" / "report.html").read_text("utf-8")
    for row in plan.phases.itertuples():
        assert f"After phase {row.phase}: {row.stations} stations, error {row.expected_error:#.3g}" in page
        assert (tmp_path / "run" / "figures" / f"phase-{row.phase}.png").is_file()
        sheets = (tmp_path / "run" / "phases" / str(row.phase) / "station-sheets.html").read_text("utf-8")
        assert re.findall(r"<h1>Station (\w+)", sheets) == names_of(plan, row.phase)
        at_pixels = plan.maps.phase_errors[row.phase - 1]
        assert np.sqrt(np.nanmean(at_pixels**2)) == pytest.approx(row.expected_error, rel=0.03)


def test_a_stored_run_in_phases_and_its_edits_open(tmp_path):
    folder = shutil.copytree(STORED / "phases", tmp_path / "phases")
    shutil.copy(STORED / "phases.edits.json", tmp_path)
    stored = placement.load_run(folder)
    revised = placement.revise(folder, built=1)
    assert revised.phases.expected_error.tolist() == pytest.approx(stored.phases.expected_error.tolist())
    with served(folder) as client:
        stations = client.ask("state")["stations"]
    assert [one["phase"] for one in stations] == [1, 1, 2, 2, 2]
