"""`revise --add`, `--remove` and `--budget`, and the order of building."""

import itertools

import numpy as np
import pandas as pd
import pytest
from equipment import types_file
from fields import quick_plan, weather

import placement
from placement import InputError
from placement.datasets.records import hill_records

GRID = weather(12, 14)
PRICE = GRID.elevation.copy(data=np.random.default_rng(0).uniform(1, 9, (12, 14)))
pytestmark = pytest.mark.usefixtures("without_report")


@pytest.fixture(scope="module")
def plan():
    return quick_plan(GRID, stations=7, cost=PRICE, budget=25, objective="field-rmse")


def places(plan):
    return set(zip(plan.recommended.x, plan.recommended.y))


def expected_error(plan, stations):
    return placement.evaluate(layout=stations[["station", "x", "y"]], run=plan).expected["field-rmse"]


def test_a_table_has_each_stations_price_and_its_place_in_the_order_of_building(plan, tmp_path):
    plan.save(tmp_path / "run")
    table = pd.read_csv(tmp_path / "run" / "recommended.csv")
    np.testing.assert_allclose(table.price, PRICE.values[table.row, table.col], atol=0.005)
    in_report = [step.station for step in plan.record.shortlist[0].build_order]
    assert table.sort_values("build_order").station.tolist() == in_report


def test_the_station_that_is_built_last_does_least_for_its_price(plan):
    table = plan.recommended
    whole = expected_error(plan, table) ** 2
    worth = [(expected_error(plan, table.drop(row)) ** 2 - whole) / table.price[row] for row in table.index]
    assert table.build_order[int(np.argmin(worth))] == len(table)


def test_added_stations_keep_the_budget_and_leave_the_others_alone(plan):
    budget = plan.recommended.price.sum() + 5
    revised = placement.revise(plan, add=3, budget=budget)
    assert places(plan) < places(revised)
    assert len(revised.recommended) == 10
    assert revised.record.costs[0] <= budget
    assert revised.expected["field-rmse"][1] < plan.expected["field-rmse"][plan.record.recommended]
    assert "The cost goes from" in revised.summary()


def test_stations_that_the_budget_cannot_buy_are_refused_with_the_sum_needed(plan):
    with pytest.raises(InputError, match=r"costs at least .* Raise it with --budget"):
        placement.revise(plan, add=12)


def test_a_dearer_site_needs_a_larger_budget_which_later_revisions_keep(plan):
    row, col = np.unravel_index(PRICE.values.argmax(), PRICE.shape)
    place = {plan.recommended.station[plan.recommended.price.idxmin()]: (float(GRID.x[col]), float(GRID.y[row]))}
    spent = placement.revise(plan, budget=plan.recommended.price.sum() + 0.05)
    with pytest.raises(InputError, match="revise --budget"):
        placement.revise(spent, place=place)
    revised = placement.revise(spent, place=place, budget=40)
    assert len(revised.recommended) == 7
    assert any("is not spent" in line for line in revised.record.revision.notes)
    assert placement.revise(revised, add=1).record.revision.budget == 40


def test_a_smaller_budget_gives_up_stations_nearly_as_well_as_brute_force(plan):
    table = plan.recommended
    budget = 0.7 * table.price.sum()
    revised = placement.revise(plan, budget=budget)
    subsets = (table.loc[list(rows)] for size in (4, 5, 6) for rows in itertools.combinations(table.index, size))
    best = min(expected_error(plan, one) for one in subsets if one.price.sum() <= budget)
    assert places(revised) < places(plan)
    assert revised.record.costs[0] <= budget
    assert revised.expected["field-rmse"][1] <= 1.1 * best


def test_pinned_stations_outlast_a_cut_or_refuse_it(plan):
    last = plan.recommended.station[plan.recommended.build_order.idxmax()]
    assert last in placement.revise(plan, pin=last, budget=15).recommended.station.tolist()
    with pytest.raises(InputError, match="must stay"):
        placement.revise(plan, pin=plan.recommended.station.tolist(), budget=15)


def test_a_rejected_station_moves_while_the_budget_falls(plan):
    first = plan.recommended.sort_values("build_order").iloc[0]
    revised = placement.revise(plan, reject=first.station, budget=15)
    assert (first.x, first.y) not in places(revised)
    assert revised.record.costs[0] <= 15


def test_a_station_is_removed_and_a_pinned_one_only_once_it_is_unpinned(plan):
    pinned = placement.revise(plan, remove="S1", pin="S2")
    assert set(plan.recommended.station) - set(pinned.recommended.station) == {"S1"}
    with pytest.raises(InputError, match="pinned"):
        placement.revise(pinned, remove="S2")
    assert len(placement.revise(pinned, remove="S2", unpin="S2").recommended) == 5


def test_a_plan_from_records_reopens_a_closed_station():
    plan = placement.plan(hill_records(stations=12, days=60, faults=False), variable="temp", stations=4, holdout=0)
    added = set(placement.revise(plan, add=2).recommended.station) - set(plan.recommended.station)
    assert len(added) == 2
    assert added <= set(plan.record.closed)


def test_a_plan_with_types_adds_within_a_larger_budget(tmp_path):
    plan = quick_plan(GRID, stations=None, types=types_file(tmp_path), budget=30_000, generations=1, holdout=0)
    revised = placement.revise(plan, add=2, budget=90_000)
    assert len(revised.recommended) == len(plan.recommended) + 2
    assert revised.recommended.price.sum() == pytest.approx(revised.record.costs[0])


@pytest.mark.parametrize(
    ("edits", "message"),
    [
        ({"add": -1}, "--add cannot be"),
        ({"add": 1.5}, "--add cannot be"),
        ({"budget": -5}, "--budget cannot be"),
        ({"remove": "S1", "pin": "S1"}, "both --remove and --pin"),
        ({"remove": "S99"}, "S99"),
    ],
)
def test_bad_edits_are_refused(plan, edits, message):
    with pytest.raises(InputError, match=message):
        placement.revise(plan, **edits)


def test_a_budget_without_prices_is_refused():
    with pytest.raises(InputError, match="no prices"):
        placement.revise(quick_plan(GRID, holdout=0), budget=3)


def test_a_cut_in_upkeep_closes_recorded_stations_and_more_money_reopens_them():
    records = hill_records(stations=12, days=60, faults=False)
    plan = placement.plan(records, variable="temp", stations=7, station_cost=100, budget=700)
    smaller = placement.revise(plan, budget=500)
    assert (len(smaller.recommended), smaller.record.costs) == (5, [500])
    assert "by which networks compare" in smaller.summary()
    with pytest.raises(InputError, match="Raise it with --budget"):
        placement.revise(smaller, add=1)
    assert placement.revise(smaller, add=1, budget=600).record.costs == [600]
    with pytest.raises(InputError, match="give --add 4"):
        placement.revise(plan, add=9, budget=5000)


def test_a_station_that_is_given_a_type_outlasts_the_cut_that_pays_for_it(tmp_path):
    plan = quick_plan(GRID, stations=None, types=types_file(tmp_path), budget=30_000, generations=1, holdout=0)
    last = plan.recommended.loc[plan.recommended.build_order.idxmax()]
    revised = placement.revise(plan, type={last.station: last.type}, budget=plan.recommended.price.sum() - 1)
    assert last.station in revised.recommended.station.tolist()
