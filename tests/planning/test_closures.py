"""What a plan from records promises on untidy archives, and how it defends its closures."""

import itertools

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import placement
from placement.datasets import hill_records
from placement.report import prose
from placement.report.figures.catalogue import drawings
from placement.report.figures.style import house_style

WHOLE = hill_records(18, 900, faults=False)
EARLY, LATER = WHOLE.isel(time=slice(450)), WHOLE.isel(time=slice(450, None))
QUICK = {"generations": 3, "population": 12}


def later_misses(plan, kept, at, name="temp", later=LATER):
    """Estimate less reading at some stations, from the later readings of others."""
    places = later.sel(station=at)[["lon", "lat", "elevation"]].reset_coords().to_dataframe().reset_index()
    found = placement.make_map(later.sel(station=kept), value=name, run=plan, at=places).dataset[name]
    return found.values - later[name].sel(station=at).values


def rms(misses):
    return float(np.sqrt(np.nanmean(np.square(misses))))


def misses_at_all(plan, kept, name="temp"):
    closed = [one for one in WHOLE.station.values if one not in kept]
    left_out = [later_misses(plan, [other for other in kept if other != one], [one], name) for one in kept]
    return np.hstack([*left_out, *([later_misses(plan, kept, closed, name)] if closed else [])])


@pytest.fixture(scope="module")
def plan():
    return placement.plan(EARLY, variable="temp", stations=7, **QUICK)


def test_the_promise_holds_where_most_stations_have_closed():
    whole = hill_records(60, 600, faults=False)
    rng = np.random.default_rng(0)
    closes = np.where(np.arange(60) < 22, 600, rng.integers(20, 280, 60))
    whole["temp"] = whole.temp.where(np.arange(600)[:, None] < closes)
    early, later = whole.isel(time=slice(300)), whole.isel(time=slice(300, None), station=slice(22))
    plan = placement.plan(early, variable="temp", stations=8, **QUICK)
    kept = plan.recommended.station.tolist()
    error = rms(later_misses(plan, kept, [one for one in later.station.values if one not in kept], later=later))
    promise = plan.record.validation.expected_error
    assert promise.low < error < promise.high
    assert promise.value == pytest.approx(error, rel=0.15)
    assert "had stopped giving usable readings" in prose.records.estimates_of_closed(plan, plan.record.shortlist[0])


@pytest.mark.full
def test_recent_years_count_most():
    noise = np.random.default_rng(0).normal(0, 1.5, EARLY.temp.shape)

    def promise(noisy):
        records = EARLY.assign(temp=EARLY.temp + noise * noisy[:, None])
        found = placement.plan(records, variable="temp", stations=7, screen=False, objective="field-rmse", **QUICK)
        return found.record.validation.expected_error.value

    steps = np.arange(450)
    assert promise(steps >= 338) > 1.15 * promise(steps < 112)


def test_every_choice_is_also_scored_at_the_same_stations(plan):
    for layout in plan.choices.layout[:3]:
        later = rms(misses_at_all(plan, plan.network(layout).station.tolist()))
        assert plan.networks.common_error(layout) == pytest.approx(later, rel=0.1)
    today = rms(misses_at_all(plan, WHOLE.station.values.tolist()))
    assert plan.record.shortlist[0].today == pytest.approx(today, rel=0.1)
    assert "At all 18 stations, each estimated from the other kept ones" in plan.summary()


def test_limits_choose_by_the_error_at_all_stations(plan):
    errors = {layout: plan.networks.common_error(layout) for layout in plan.networks.figures.index}
    within = [layout for layout in errors if len(plan.network(layout)) <= 7]
    best, usual = min(within, key=errors.get), plan.record.recommended
    assert plan.choose(limits={"stations": 7}) == (best if errors[best] < 0.97 * errors[usual] else usual)
    assert plan.choose(limits={"all-stations-rmse": min(errors.values())}) == min(errors, key=errors.get)
    assert plan.front["expected_all-stations-rmse"].tolist() == [errors[layout] for layout in plan.front.layout]


def test_the_worst_outage_is_scored_at_all_stations(plan):
    for pick in plan.record.shortlist[:3]:
        left = [name for name in plan.network(pick.layout).station if name not in pick.worst_outage.stations]
        assert pick.worst_outage.error == pytest.approx(rms(misses_at_all(plan, left)), rel=0.15)


def test_kriging_with_elevation_is_a_fair_rival_where_few_stations_report_at_some_steps():
    records = hill_records(14, 200, faults=False)
    reporting = np.where(np.arange(200) % 20, 1.0, 0.25)[:, None]
    sparse = records.assign(temp=records.temp.where(np.random.default_rng(0).random((200, 14)) < reporting))
    found = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("placement.planning.checks.validation_entry.best_rival", lambda check: "ked")
        for data in (records, sparse):
            plan = placement.plan(data, variable="temp", stations=5, objective="field-rmse", **QUICK)
            found.append(plan.record.validation.gain_over_practice.value)
    assert found[1] == pytest.approx(found[0], abs=0.15)


def test_the_cost_of_closing_each_station_comes_true(plan):
    kept = plan.recommended.station.tolist()
    ratios = []
    for row in plan.stations.itertuples():
        misses = later_misses(plan, [one for one in kept if one != row.station], [row.station])[:, 0]
        readings = LATER.temp.sel(station=row.station).values
        highest = readings >= np.nanquantile(readings, 0.95)
        ratios.append([rms(misses) / row.error_if_closed, rms(misses[highest]) / row.high_error_if_closed])
    assert np.median(ratios, axis=0) == pytest.approx([1, 1], abs=0.15)
    closed = plan.stations.query("status == 'closed'")
    assert closed.error_if_closed.tolist() == pytest.approx(closed.error.tolist(), rel=1e-3)


def test_a_station_that_has_drifted_shows_a_bias():
    drifting = WHOLE.copy(deep=True)
    drifting.temp[675:, 3] += 1.0
    found = placement.plan(drifting, variable="temp", stations=7, holdout=0, screen=False, **QUICK).stations
    assert found.set_index("station").bias_if_closed[EARLY.station.values[3]] == pytest.approx(-1, abs=0.25)


@pytest.mark.full
def test_near_best_networks_are_those_that_brute_force_finds():
    records = hill_records(9, 120, faults=False)
    plan = placement.plan(records, variable="temp", stations=4, holdout=0, objective="field-rmse", **QUICK)
    names = records.station.values.tolist()
    errors = {
        kept: placement.evaluate(run=plan, layout=pd.DataFrame({"station": kept})).expected["field-rmse"]
        for kept in itertools.combinations(names, 4)
    }
    near_best = [kept for kept, error in errors.items() if error <= 1.01 * min(errors.values())]
    shares = {name: np.mean([name in kept for kept in near_best]) for name in names}
    assert plan.stations.set_index("station").kept_near_best.to_dict() == pytest.approx(shares, abs=0.01)


@pytest.mark.parametrize("stations", [2, 3, 14])
def test_near_best_shares_add_up_for_tiny_networks_and_few_closures(stations):
    found = placement.plan(hill_records(16, 200), variable="temp", stations=stations, holdout=0, **QUICK).stations
    assert found.kept_near_best.sum() == pytest.approx(stations, abs=0.1)


def test_twin_stations_are_a_toss_up():
    records = hill_records(12, 200, faults=False)
    kept = placement.plan(records, variable="temp", stations=5, holdout=0, **QUICK).recommended.station[0]
    twin = records.sel(station=[kept]).assign_coords(station=["twin"], lon=lambda one: one.lon + 0.01)
    twin["temp"] = twin.temp + np.random.default_rng(0).normal(0, 0.05, twin.temp.shape)
    tables = [one[["temp", "elevation"]].to_dataframe().dropna().reset_index() for one in (records, twin)]
    plan = placement.plan(pd.concat(tables), variable="temp", stations=5, screen=False, **QUICK)
    pair = plan.stations.set_index("station").loc[[kept, "twin"]]
    assert pair.kept_near_best.between(0.25, 0.75).all()
    assert pair.kept_in_trials.sum() == 1


@pytest.mark.full
def test_each_variable_has_its_error_and_todays():
    plan = placement.plan(EARLY, variable=["temp", "rain"], stations=7, **QUICK)
    kept = plan.recommended.station.tolist()
    for one in plan.record.shortlist[0].variables:
        assert one.common == pytest.approx(rms(misses_at_all(plan, kept, one.name)), rel=0.2)
        assert one.today < one.common
        assert one.interval.low < one.error < one.interval.high
    assert all(one.gain_over_even is not None for one in plan.record.validation.variables)


def test_closed_stations_are_named_on_the_map_and_one_station_is_missed_most(plan):
    with house_style():
        figure = drawings(plan, plan.record.recommended)["network"].figure()
    assert set(plan.record.closed) <= {text.get_text() for text in figure.axes[0].texts}
    most = plan.stations.query("status == 'kept'").station.iloc[0]
    assert f"most: {most}," in prose.key_stations(plan, plan.record.shortlist[0])


def test_two_gauges_at_one_place_that_are_spelled_alike_are_merged():
    records = hill_records(8, 40, faults=False)
    name = str(records.station.values[0])
    twin = records.isel(station=[0]).assign_coords(station=[name.swapcase()])
    both = placement.plan(
        xr.concat([records, twin.assign(temp=twin.temp + 1)], "station"), variable="temp", stations=3, holdout=0
    )
    assert len(both.stations) == 8
    assert f"merged by their mean: {name.swapcase()} with {name}" in " ".join(both.record.notes)
