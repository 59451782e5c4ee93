"""The networks that a plan offers, and the figures that it states for them."""

import itertools

import numpy as np
import pandas as pd
import pytest
from fields import quick_plan, weather

import placement
from placement.datasets import hill_records
from placement.planning.execution import pipeline
from placement.planning.results.alternatives import winning_rule
from placement.recovery import fullest_blocks
from placement.report import baselines, prose
from placement.validation.ladder import Ladder

GRID = weather(steps=40)
EARLY, LATER = GRID.isel(time=slice(16)), GRID.isel(time=slice(16, None))
RECORDS = hill_records(20, 240, faults=False)


def by_label(plan):
    return plan.choices.set_index("label")


def later_error(plan, stations):
    readings = LATER.temp.values[:, stations.row, stations.col]
    table = stations.loc[np.tile(stations.index, len(readings)), ["station", "x", "y"]]
    table = table.assign(time=LATER.time.values.repeat(len(stations)), temp=readings.ravel())
    return float(
        np.sqrt(
            np.mean((placement.make_map(table, value="temp", run=plan).dataset.temp.values - LATER.temp.values) ** 2)
        )
    )


@pytest.fixture(scope="module")
def twelve():
    return quick_plan(EARLY, stations=12, interpolator="anomaly")


def test_one_count_gets_a_quarter_fewer_and_more_each_with_an_interval_that_holds(twelve):
    choices = by_label(twelve)
    sizes = choices.loc[["Fewer stations", "Recommended", "More stations"]]
    assert sizes.stations.tolist() == [9, 12, 15]
    assert sizes.expected_error.is_monotonic_decreasing
    assert set(twelve.layouts.groupby("layout").size()) == {12}
    assert choices.loc["Recommended", ["expected_error", "low", "high"]].tolist() == pytest.approx(
        list(dict(twelve.record.validation.expected_error).values())
    )
    for choice in twelve.choices.itertuples():
        stations = twelve.network(choice.layout)
        assert choice.low < later_error(twelve, stations) < choice.high
        scored = placement.evaluate(run=twelve, layout=stations)
        assert scored.expected["field-rmse"] == pytest.approx(choice.expected_error, rel=1e-6)


def test_a_smaller_choice_is_planned_and_not_cut_from_the_recommended_one(twelve):
    def error(stations):
        return placement.evaluate(run=twelve, layout=stations, objective="field-rmse").expected["field-rmse"]

    cut = twelve.recommended.set_index("station").loc[
        [step.station for step in twelve.record.shortlist[0].build_order[:9]]
    ]
    assert by_label(twelve).expected_error["Fewer stations"] < 0.99 * error(cut.reset_index())


@pytest.mark.full
@pytest.mark.parametrize("source", [EARLY, RECORDS], ids=["grid", "records"])
def test_a_count_has_one_error_alone_and_within_a_range(source):
    alone, within = (placement.plan(source, variable="temp", stations=count, generations=4) for count in (10, "6:14"))
    curve = within.expected.groupby("stations")["field-rmse"].min()
    for choice in by_label(alone).loc[["Fewer stations", "Recommended", "More stations"]].itertuples():
        assert choice.expected_error == pytest.approx(curve[choice.stations], rel=0.02)


def test_the_bars_the_curve_and_the_count_that_matches_agree(run_folder):
    plan = placement.load_run(run_folder)
    count, bars, curves = len(plan.recommended), baselines.same_size(plan), baselines.curves(plan)
    for kind, rows in curves.items():
        assert rows[rows[:, 0] == count, 2] == pytest.approx([bars[kind]])
    assert 1 - bars["planned"] / bars["k-means"] == pytest.approx(plan.record.validation.gain_over_even.value)
    counts, _, errors = curves["k-means"].T
    needed = plan.record.validation.even_stations
    assert np.interp(needed - 0.5, counts, errors) >= bars["planned"] >= np.interp(needed + 0.5, counts, errors)


@pytest.mark.parametrize(
    ("settings", "sizes"),
    [
        ({"stations": 8, "station_cost": 1, "budget": 8}, [8, 6]),
        ({"stations": 8, "zones": (GRID.x > 610_000) + 0 * GRID.elevation, "per_zone": 4}, [8, 10]),
        ({"stations": None, "add": 4, "existing": pd.DataFrame({"x": [602e3, 615e3], "y": 5205e3})}, [6, 5, 7]),
        ({"stations": 1, "objective": "field-rmse"}, [1, 2]),
    ],
    ids=["budget", "quotas", "add", "one"],
)
def test_other_sizes_keep_the_limits(settings, sizes):
    choices = quick_plan(holdout=0, **settings).choices
    assert choices.stations[choices.label.str.contains("Recommended|stations")].tolist() == sizes


def test_a_safer_network_suffers_less_from_its_worst_outage_on_later_weather():
    plan = quick_plan(EARLY, stations=9, interpolator="anomaly", holdout=0)
    usual, safer = (plan.networks.pick(by_label(plan).layout[label]) for label in ("Recommended", "Safer in an outage"))

    def worst(pick):
        stations = plan.network(pick.layout)
        outages = fullest_blocks(stations[["x", "y"]].to_numpy()[None], pick.worst_outage.size)[0]
        return max(later_error(plan, stations[~lost]) for lost in np.unique(outages, axis=0) if lost.sum() > 1)

    assert safer.worst_outage.error < 0.95 * usual.worst_outage.error
    assert worst(safer) < worst(usual)


def test_the_fullest_blocks_hold_every_outage_that_a_sliding_square_finds():
    rng = np.random.default_rng(0)
    for _ in range(20):
        points = rng.integers(0, 20, (8, 2))
        found = {frozenset(np.flatnonzero(lost)) for lost in fullest_blocks(points[None], 6)[0]}
        corners = itertools.product(range(-6, 21), repeat=2)
        slid = {frozenset(np.flatnonzero(((points >= at) & (points <= np.add(at, 6))).all(axis=1))) for at in corners}
        assert found <= slid
        assert all(any(one <= other for other in found) for one in slid)


def test_a_network_has_one_worst_outage():
    plan = quick_plan(objective=["field-rmse", "block-loss:case=worst"])
    for pick in plan.record.shortlist:
        assert plan.networks.figures["block-loss"][pick.layout] == pytest.approx(pick.worst_outage.error, rel=1e-6)


def test_a_baseline_that_wins_is_offered_with_the_error_of_its_own_trials(monkeypatch):
    def as_if_it_won(design, validation):
        better = validation.planned.model_copy(update={"unseen": 0.9 * validation.planned.unseen})
        return winning_rule(design, validation.model_copy(update={"baselines": {"greedy-variance": better}}))

    monkeypatch.setattr(pipeline, "winning_rule", as_if_it_won)
    plan = quick_plan()
    greedy, usual = by_label(plan).loc["Greedy choice"], by_label(plan).loc["Recommended"]
    assert greedy.expected_error == pytest.approx(0.9 * usual.expected_error)
    assert f"offered as network {greedy.layout:.0f}" in plan.summary()
    stations = plan.network(int(greedy.layout))
    assert placement.evaluate(run=plan, layout=stations).expected["field-rmse"] == pytest.approx(greedy.expected_error)
    revised = placement.revise(plan, layout=int(greedy.layout))
    modelled = greedy.expected_error / plan.networks.other(int(greedy.layout)).scale
    assert revised.choices.expected_error[0] == pytest.approx(modelled)
    assert "no change inherits it" in revised.record.revision.notes[0]


def test_objectives_that_do_not_conflict_are_told_and_others_named(twelve):
    assert "do not conflict" in prose.conflict(twelve)
    assert "--stations MIN:MAX" in prose.conflict(twelve)
    assert prose.conflict(quick_plan(cost=GRID.elevation**4 / 1e12, holdout=0)) == ""


def test_a_limit_on_cost_gives_the_best_network_for_the_money_and_no_choice_is_a_single_station():
    plan = quick_plan(stations=None, cost=GRID.elevation / 1000, budget=16, holdout=0)
    figures = plan.expected
    for budget in (5, 9, 13):
        assert plan.choose(limits={"cost": budget}) == figures["field-rmse"][figures.cost <= budget].idxmin()
    assert figures.stations.min() < 3 < plan.choices.stations.min()


def test_choices_beside_the_front_are_chosen_only_for_their_size(twelve):
    choices = by_label(twelve).layout
    assert twelve.choose(limits={"stations": 11}) == choices["Fewer stations"]
    assert twelve.choose(limits={"stations": 20}) == choices["More stations"]
    assert twelve.choose({"field-rmse": 1}) in set(twelve.front.layout)


def test_the_front_has_the_expected_errors_beside_those_on_the_planning_data(twelve):
    front = twelve.front.set_index("layout")
    assert front["expected_field-rmse"].tolist() == twelve.expected["field-rmse"].tolist()
    assert (front["field-rmse"] < front["expected_field-rmse"]).all()


def test_a_weight_shifts_the_error_between_variables():
    def errors(**weights):
        plan = quick_plan(variable=["temp", "rain"], variable_weight=weights, holdout=0, objective="field-rmse")
        return {one.name: one.error for one in plan.record.shortlist[0].variables}

    for_rain, for_temp = errors(rain=50), errors(temp=50)
    assert for_rain["rain"] < for_temp["rain"]
    assert for_temp["temp"] < for_rain["temp"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"variable_weight": "temp=2"}, "several variables"),
        ({"variable": ["temp", "rain"], "variable_weight": "rian=2"}, "Did you mean 'rain'"),
        ({"variable_weight": "temp=0"}, "above 0"),
        ({"variable_weight": ["temp=1", "temp=2"]}, "twice"),
    ],
)
def test_a_weight_that_means_nothing_is_refused(settings, message):
    with pytest.raises(placement.InputError, match=message):
        quick_plan(**settings)


def test_sites_in_the_sea_and_a_missing_season_are_told():
    coast = weather().assign(elevation=lambda data: data.elevation.where(data.x > 608_000, 0.0))
    plan = quick_plan(coast, holdout=0)
    wet = plan.recommended.station[plan.recommended.x <= 608_000].tolist()
    assert plan.record.shortlist[0].at_sea == wet != []
    assert "to be in the sea" in plan.summary()
    assert "has weather of January only" in plan.summary()
    assert "sea" not in quick_plan(coast, holdout=0, min_elevation=1).summary().replace("search", "")


def test_the_errors_of_zones_have_intervals_wider_than_that_of_the_map():
    plan = quick_plan(zones=(GRID.x > 610_000) + 0 * GRID.elevation, objective="area-mean")
    overall, zones = plan.record.validation.expected_error, plan.zones
    assert (zones.error_high / zones.error_low > overall.high / overall.low).all()
    assert (zones.error_of_mean_high / zones.error_of_mean_low > zones.error_high / zones.error_low).all()


def test_the_rungs_around_a_count_do_not_depend_on_the_other_counts():
    ladder = Ladder.between(0, 5000)
    assert ladder.weights(20) == {15: 0.5, 20: 1, 26: 0.5}
    assert set(ladder.around([18])) < set(ladder.around(range(10, 31)))
    assert Ladder.between(3, 12).rungs == (4, 5, 6, 7, 8, 9, 10, 11)
