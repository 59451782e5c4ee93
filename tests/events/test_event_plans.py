"""Planning for an event."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from equipment import counts_in, strips, types_file, zones_file
from fields import quick_plan, smooth, weather
from merging import SIDE, gauges, grid_of, showers, temperature
from sklearn.metrics import brier_score_loss
from sklearn.neighbors import KNeighborsRegressor

import placement
from placement import InputError
from placement.planning.checks import event_checks
from placement.planning.execution import pipeline
from placement.runs.entry import Interval
from placement.runs.event_entries import WARNING_CHANCES

FROST = "event:below=0"
HALF = WARNING_CHANCES.index(0.5)
pytestmark = pytest.mark.usefixtures("without_report")


def cold_west(steps=240, seed=0):
    """Frost comes in the western third alone."""
    rng = np.random.default_rng(seed)
    mean = np.interp(np.arange(SIDE), [0, 7, 11], [2, 2, 15])
    return grid_of(mean + rng.normal(0, 1.5, (steps, 1, 1)) + 1.5 * smooth((steps, SIDE, SIDE), 3, rng), "temp", "degC")


HISTORY, LATER = cold_west(), cold_west(600, seed=1)


def plan_for(source=HISTORY, objective=FROST, **settings):
    return quick_plan(source, **{"interpolator": "auto", "stations": 8, "objective": objective} | settings)


def later_chances(plan, layout):
    network = plan.network(layout)
    at = {axis: xr.DataArray(network[axis].to_numpy(), dims="station") for axis in "xy"}
    readings = LATER.sel(at).to_dataframe().reset_index()
    return placement.make_map(readings, value="temp", run=plan, below=0).dataset.chance.values.ravel()


@pytest.fixture(scope="module")
def plan():
    return plan_for(interpolator="anomaly")


def test_the_stations_go_where_the_frost_comes(plan):
    most_accurate = plan.network(plan.choose({"field-rmse": 1}))
    assert (plan.recommended.x < 10_000).sum() >= 7 > 5 >= (most_accurate.x < 10_000).sum()
    assert list(plan.front)[1:3] == ["event", "field-rmse"]
    assert plan.record.events[0].gain_over_map.low > 0
    assert "beats planning for the map" in plan.summary()


def test_each_offered_networks_figures_come_true_on_later_weather(plan):
    came = (LATER.temp.values < 0).ravel()
    assert len(plan.record.shortlist) > 1
    for pick in plan.record.shortlist:
        (own,) = pick.events
        chances = later_chances(plan, pick.layout)
        warned = chances >= 0.5
        assert own.brier == pytest.approx(plan.expected.event[pick.layout])
        assert own.interval.low < brier_score_loss(came, chances) < own.interval.high
        assert own.caught[HALF].low < warned[came].mean() < own.caught[HALF].high
        assert own.false_alarms[HALF].low < (warned & ~came).sum() / came.sum() < own.false_alarms[HALF].high


def test_the_score_on_the_planning_data_is_that_of_the_maps_chances():
    plan = plan_for(interpolator="ok", holdout=0)
    at = {axis: xr.DataArray(plan.recommended[axis].to_numpy(), dims="station") for axis in "xy"}
    found = placement.make_map(HISTORY.sel(at).to_dataframe().reset_index(), value="temp", run=plan, below=0)
    expected = brier_score_loss((HISTORY.temp.values < 0).ravel(), found.dataset.chance.values.ravel())
    assert plan.front.event[plan.record.recommended - 1] == pytest.approx(expected, rel=0.03)
    assert "No check shows how many cases" in plan.summary()


def test_the_map_error_leads_if_it_is_given_first():
    plan = plan_for(objective=["field-rmse", FROST], interpolator="anomaly")
    assert plan.expected["field-rmse"].idxmin() == plan.record.recommended
    assert "Best warnings below 0" in plan.choices.label.tolist()
    assert not plan.record.events[0].leads


@pytest.mark.parametrize("settings", [{}, {"holdout": 0.3, "refit": False}])
def test_the_plan_for_the_map_is_recommended_where_the_event_gains_nothing(monkeypatch, settings):
    monkeypatch.setattr(event_checks, "gain_in_brier", lambda *_: Interval(value=-0.02, low=-0.1, high=0.05))
    plan = plan_for(interpolator="anomaly", **settings)
    assert plan.expected["field-rmse"].idxmin() == plan.record.recommended
    assert "So the recommended network is planned for the map." in plan.summary()
    assert plan.record.validation.expected_error.value == pytest.approx(plan.expected["field-rmse"].min())


def test_an_event_of_one_season_is_checked_on_folds_that_share_it():
    one_winter = HISTORY.temp + 12 * (np.arange(240) >= 55)[:, None, None]
    plan = plan_for(one_winter.assign_attrs(units="degC").to_dataset(name="temp"), interpolator="anomaly")
    assert plan.record.events[0].gain_over_map.value > 0.1


def test_a_check_that_is_stopped_leaves_a_plan_with_modelled_scores(monkeypatch):
    checks = event_checks.checks_by_trials
    monkeypatch.setattr(pipeline, "checks_by_trials", lambda *given: checks(*given[:-1], lambda: True))
    plan = plan_for(interpolator="anomaly")
    assert "The run was stopped before its warnings were checked." in plan.record.notes
    assert plan.record.shortlist[0].events[0].interval is None


def test_a_plan_from_records_keeps_the_frosty_stations_and_its_figures_come_true():
    table = gauges(HISTORY, 60)
    plan = placement.plan(table, variable="temp", stations=10, objective=FROST, generations=4)
    assert (plan.recommended.x < 10_000).sum() >= 9
    later = gauges(LATER, 60)
    kept = later.station.isin(plan.recommended.station)
    closed = later[~kept].pivot(index="time", columns="station", values="temp (degC)")
    places = pd.DataFrame({"station": closed.columns})
    chances = placement.make_map(later[kept], value="temp", run=plan, at=places, below=0).dataset.chance
    (own,) = plan.record.shortlist[0].events
    assert own.brier == pytest.approx(brier_score_loss((closed.values < 0).ravel(), chances.values.ravel()), rel=0.2)
    frost = table["temp (degC)"] < 0
    assert own.at_stations == pytest.approx(table.station[frost].isin(plan.recommended.station).mean(), abs=0.02)


def test_new_stations_beside_records_are_checked_at_stations_left_out():
    plan = placement.plan(gauges(HISTORY, 40), variable="temp", add=4, objective=FROST, generations=2)
    assert (plan.recommended[~plan.recommended.existing].x < 10_000).all()
    assert "is not known, since some of the places have no readings" in plan.summary()
    (own,) = plan.record.shortlist[0].events
    assert 0.4 < own.caught[HALF].value < 0.95


def test_places_without_records_are_wet_as_often_as_the_gauges():
    rain = showers()
    plan = placement.plan(gauges(rain, 30), variable="rain", add=2, objective="event:above=0", generations=0)
    assert plan.record.shortlist[0].events[0].frequency == pytest.approx(float((rain.rain > 0).mean()), abs=0.04)


def test_several_events_of_several_variables_each_get_a_column_in_their_own_unit():
    both = HISTORY.assign(pressure=1000 + 100 * cold_west(seed=2).temp[:, :, ::-1].drop_vars("x"))
    events = ["event:below=0,variable=temp", "event:below=1000,variable=pressure"]
    plan = plan_for(both, events, variable=["temp", "pressure"], interpolator="anomaly")
    assert list(plan.front)[1:4] == ["event", "event-2", "field-rmse"]
    for_pressure = plan.network(plan.choose({"event-2": 1}))
    assert (for_pressure.x > 13_000).sum() >= 7 <= (plan.recommended.x < 10_000).sum()
    assert plan.expected["event-2"].min() == pytest.approx(plan.expected.event.min(), rel=0.3)


def test_a_local_percentile_matters_everywhere():
    plan = plan_for(objective="event:below=p10", interpolator="anomaly")
    assert plan.record.shortlist[0].events[0].frequency == pytest.approx(0.1, abs=0.005)
    assert 2 <= (plan.recommended.x > 12_000).sum() <= 6


def test_a_background_leaves_the_event_as_it_was():
    truth, forecast = temperature(80)
    plan = plan_for(truth, "event:below=5", background=forecast, interpolator="anomaly")
    (entry,) = plan.record.events
    assert plan.record.variables[0].without_background > 1.2
    assert entry.verifications[0].events == (truth.temp < 5).sum()
    assert plan.record.shortlist[0].events[0].frequency == pytest.approx(float((truth.temp < 5).mean()))


def test_types_and_quotas_are_kept(tmp_path):
    grid = weather(steps=40)
    zones = strips(0, 11, 22)
    plan = plan_for(
        grid,
        "event:below=p20",
        stations=None,
        types=types_file(tmp_path),
        budget=60_000,
        zones=zones_file(tmp_path, zones),
        per_zone=2,
        generations=1,
    )
    assert max(plan.record.costs) <= 60_000
    assert min(counts_in(zones, plan.recommended)) >= 2
    assert plan.record.shortlist[0].events[0].caught


def test_reserves_and_revisions_go_by_the_event(plan, tmp_path):
    plan.save(tmp_path / "run")
    assert (plan.reserves.query("rank == 1").x < 12_000).mean() > 0.8
    most_accurate = plan.choose({"field-rmse": 1})
    revised = placement.revise(tmp_path / "run", layout=most_accurate, improve=True)
    assert revised.record.revision.before["event"] == pytest.approx(plan.expected.event[most_accurate])
    assert revised.expected.event[1] < 0.85 * plan.expected.event[most_accurate]
    assert revised.record.shortlist[0].events[0].brier == pytest.approx(revised.expected.event[1])
    assert "The Brier score of warnings below 0 goes from" in revised.summary()
    assert placement.evaluate(run=tmp_path / "run", objective="event:below=1").expected == {}
    evaluated = placement.evaluate(run=tmp_path / "run")
    assert evaluated.scores["event"] == pytest.approx(plan.front.event[plan.record.recommended - 1])
    assert evaluated.expected["event"] == pytest.approx(plan.expected.event[plan.record.recommended])


@pytest.mark.parametrize(
    ("threshold", "message"),
    [
        ("below=-40", "never happens in the history: 0 of 138,240 values"),
        ("above=-40", "always happens in the history: all 138,240 values"),
        ("below=-5", f"happens in only {int((HISTORY.temp < -5).sum())} of 138,240 values"),
    ],
)
def test_an_event_that_cannot_be_checked_is_refused_with_a_threshold_that_works(threshold, message):
    with pytest.raises(InputError, match=message) as refusal:
        plan_for(objective=f"event:{threshold}")
    suggested = re.search(r"Try (\S+),", str(refusal.value))[1]
    assert plan_for(objective=f"event:{suggested}", interpolator="ok", generations=0, holdout=0).record.events


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"objective": "event"}, "needs a threshold"),
        ({"objective": "event:bellow=0"}, "bellow"),
        ({"objective": "event:above=p99.9"}, "beyond the extremes of the history's 240"),
        ({"objective": "event:below=0,above=3"}, "has one threshold"),
        ({"objective": "event:below=0,variable=rain"}, "rain"),
        ({"objective": "event:below=0,direction=max"}, "direction"),
        ({"objective": [FROST, FROST]}, "twice"),
        ({"preset": "paper"}, "--preset paper"),
        ({"interpolator": KNeighborsRegressor(2)}, "does not work with the interpolator"),
        ({"source": HISTORY.isel(time=0)}, "at least 5 time steps"),
        ({"source": HISTORY.assign(other=HISTORY.temp**2), "variable": ["temp", "other"]}, "variable=NAME"),
    ],
)
def test_what_does_not_work_is_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        plan_for(**settings)


def test_a_stored_run_with_an_event_gives_the_same_figures(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "stored" / "v9" / "event", tmp_path / "run")
    stored = placement.load_run(folder)
    (before,) = stored.record.shortlist[0].events
    (after,) = placement.revise(folder, layout=stored.record.recommended).record.shortlist[0].events
    assert (after.brier, after.caught[HALF].value) == pytest.approx((before.brier, before.caught[HALF].value))
