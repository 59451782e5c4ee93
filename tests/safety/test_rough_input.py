"""Ordinary but rough input gives a plan or one clear error."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from fields import quick_plan, weather
from pyproj import Geod

import placement
from placement.datasets import hill_records
from placement.estimation.cross_validation import leave_one_out
from placement.interpolation.idw import InverseDistance
from placement.interpolation.kriging import Kriging
from placement.interpolation.sample import Sample
from placement.report.sheets import sheets_of

QUICK = {"generations": 1, "population": 6}


def hourly(stations, steps):
    table = hill_records(stations, steps, faults=False)[["temp", "elevation"]].to_dataframe().dropna().reset_index()
    return table.assign(time=pd.Timestamp("2020-01-01") + pd.to_timedelta((table.time - table.time.min()).dt.days, "h"))


def stamped(table, earliest, latest, rng):
    return table.assign(time=table.time + pd.to_timedelta(rng.integers(earliest, latest + 1, len(table)), "min"))


@pytest.mark.parametrize("minutes", [(0, 10), (-6, 6)], ids=str)
def test_times_that_are_a_little_off_give_the_plan_of_exact_ones(minutes):
    table = hourly(12, 40)
    exact, rough = (
        placement.plan(one, variable="temp", stations=4, holdout=0, **QUICK)
        for one in (table, stamped(table, *minutes, np.random.default_rng(0)))
    )
    assert rough.recommended.station.tolist() == exact.recommended.station.tolist()
    assert rough.record.map_errors == pytest.approx(exact.record.map_errors)
    assert ["40 common steps" in note for note in rough.record.notes if "--resample" in note] == [True]


def test_other_intervals_are_aligned_and_scattered_times_ask_for_resampling():
    table, rng = hourly(12, 40), np.random.default_rng(0)
    slow = stamped(table.assign(time=table.time.min() + 4 * (table.time - table.time.min())), 0, 10, rng)
    assert placement.plan(slow, variable="temp", stations=4, holdout=0, **QUICK).record.variables[0].steps == 40
    with pytest.raises(placement.InputError, match="Give --resample 1h"):
        placement.plan(stamped(table, 0, 50, rng), variable="temp", stations=4)


def test_one_fast_logger_sets_neither_the_interval_nor_a_refusal():
    table, rng = hourly(12, 40), np.random.default_rng(0)
    fast = table[table.station == "H01"]
    fast = pd.concat(fast.assign(time=fast.time + pd.Timedelta(minutes=late)) for late in range(0, 60, 5))
    others = table[table.station != "H01"]
    assert len(placement.plan(pd.concat([others, fast]), variable="temp", stations=4, holdout=0, **QUICK).front)
    with pytest.raises(placement.InputError, match="Give --resample 1h"):
        placement.plan(pd.concat([stamped(others, 0, 50, rng), fast]), variable="temp", stations=4)


def test_a_dry_season_leaves_out_the_baselines_that_it_cannot_have():
    grid = weather(10, 12, 24)
    grid.rain[5:] = 0
    plan = quick_plan(grid, variable="rain", interpolator="auto", generations=1)
    assert "mutual-information" not in plan.record.validation.baselines
    assert any("left out" in note and "mutual-information" in note for note in plan.record.notes)


def test_the_same_series_at_every_station_is_named():
    table = hourly(12, 40)
    with pytest.raises(placement.InputError, match="the same series of 'temp'"):
        placement.plan(table.assign(temp=table.groupby("time").temp.transform("first")), variable="temp", stations=4)


def test_no_interpolator_leads_on_a_constant_field():
    table = hourly(14, 8).query("time == time.min()").assign(temp=3.7)
    assert placement.compare(table, value="temp").verdict().startswith("Every interpolator is exact")


@pytest.mark.parametrize("neighbours", [None, 6])
@pytest.mark.parametrize("kind", [partial(Kriging, "exponential:psill=1,range=500,nugget=0.1"), InverseDistance])
def test_a_series_with_gaps_is_left_out_as_its_steps_are_alone(kind, neighbours):
    rng = np.random.default_rng(0)
    points, values = 1000 * rng.random((30, 2)), rng.normal(size=(12, 30))
    values[rng.random(values.shape) < np.linspace(0, 0.8, 12)[:, None]] = np.nan
    method = kind(neighbours=neighbours)
    found = leave_one_out(method, Sample(("",) * 30, points, None, values, np.arange(30)), 0).values
    for step, station in np.argwhere(np.isfinite(values)):
        others = np.isfinite(values[step]) & (np.arange(30) != station)
        alone = method.fit(points[others], values[step, others]).predict(points[[station]])
        assert found[step, station] == pytest.approx(alone[0], abs=1e-8)


def test_a_report_that_fails_does_not_cost_the_plan(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("placement.api.results.report_files", lambda run, layout: 1 / 0)
        with pytest.raises(placement.InputError, match="The plan is saved in"):
            quick_plan(holdout=0, out=tmp_path / "run")
    placement.rebuild_report(tmp_path / "run")
    assert (tmp_path / "run" / "report.pdf").exists()


def test_directions_to_reserves_are_true_around_the_pole():
    grid = weather().rename(x="lon", y="lat").drop_vars("crs", errors="ignore").drop_attrs()
    grid = grid.assign_coords(lon=np.linspace(-170, 170, grid.sizes["lon"]), lat=np.linspace(76, 88, grid.sizes["lat"]))
    plan = quick_plan(grid, holdout=0)
    compass = ["north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west"]
    pole = None
    for sheet in sheets_of(plan, plan.record.recommended):
        for rank, reserve in enumerate(sheet.room.reserves):
            ends = [place[key] for place in (sheet.place, reserve.place) for key in ("lon", "lat")]
            told = 45 * compass.index(sheet.way_to(rank).split()[-1])
            assert abs((Geod(ellps="WGS84").inv(*ends)[0] - told + 180) % 360 - 180) <= 22.5
        north = np.radians(sheet.room.north)
        toward = sheet.position + (90 - sheet.place["lat"]) * 111_600 * np.array([np.sin(north), np.cos(north)])
        pole = toward if pole is None else pole
        assert np.linalg.norm(toward - pole) < 60_000


def rough_records(rng):
    table = hourly(int(rng.integers(4, 12)), int(rng.integers(8, 30)))
    table = table[rng.random(len(table)) < rng.choice([1, 0.8, 0.4])]
    if rng.random() < 0.5:
        twin = table[table.station == table.station.iloc[0]].assign(station="twin")
        table = pd.concat([table, twin.assign(lon=twin.lon + rng.choice([0, 0.01]))])
    if rng.random() < 0.5:
        table = table.assign(temp=table.temp.clip(0).where(table.time < table.time.quantile(rng.random()), 0.0))
    return stamped(table, 0, int(rng.choice([0, 10, 50])), rng)


def rough_grid(rng):
    grid = weather(
        int(rng.integers(3, 9)), int(rng.integers(3, 9)), int(rng.integers(2, 14)), seed=int(rng.integers(9))
    )
    dry = np.arange(grid.sizes["time"]) >= rng.integers(1, 14)
    temp = grid.rain.where(~dry[:: rng.choice([1, -1]), None, None], 0.0)
    return grid.assign(temp=temp.where(rng.random(temp.shape) < rng.choice([1, 0.9, 0.6])))


@pytest.mark.full
@pytest.mark.parametrize("make", [rough_grid, rough_records])
def test_rough_input_gives_a_plan_or_one_clear_error(make):
    summaries = []
    for seed in range(14):
        rng = np.random.default_rng(seed)
        try:
            plan = placement.plan(make(rng), variable="temp", stations=int(rng.integers(1, 5)), **QUICK)
        except placement.InputError:
            continue
        assert np.isfinite(plan.choices.expected_error).all(), seed
        summaries.append(plan.summary())
    assert len(summaries) >= 7
    assert not any(word in summary.split() for summary in summaries for word in ("nan", "nan%", "inf", "inf%"))
