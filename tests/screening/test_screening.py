"""Faults in station records."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from faults import rejected_shares, with_faults
from networks import CASES
from plantings import Records

from placement.core.observations import Series
from placement.datasets import hill_records
from placement.io.tables.reading import read_stations
from placement.planning.sources.station_screening import as_read
from placement.screening.screen import screen


def screened(data, name, values=None):
    points = np.column_stack([data.lon * 77, data.lat * 111])
    series = Series(name, data[name].values if values is None else values, tuple(map(str, data.time.values)))
    return screen(series, points, data.elevation.values)


@pytest.mark.parametrize("name", ["temp", "rain"])
@pytest.mark.parametrize("seed", range(3))
def test_sound_records_lose_nothing(name, seed):
    data = hill_records(30, 500, faults=False, seed=seed)
    values, faults = screened(data, name)
    assert faults == []
    np.testing.assert_array_equal(values, data[name])


def test_each_kind_of_fault_is_found_where_it_was_planted_and_the_input_is_unchanged():
    data = hill_records()
    before = data.temp.values.copy()
    values, faults = screened(data, "temp")
    np.testing.assert_array_equal(data.temp, before)
    found = {(fault.station, fault.kind): fault for fault in faults}
    assert set(found) == {(2, "stuck"), (4, "shift"), (6, "spike"), (8, "duplicate"), (10, "outage")}
    assert (found[4, "shift"].first, found[4, "shift"].last) == pytest.approx((730, 1095), abs=3)
    assert (found[2, "stuck"].first, found[2, "stuck"].last) == pytest.approx((219, 327), abs=3)
    assert found[8, "duplicate"].original == 7
    assert np.isnan(values[::220, 6]).all()
    assert np.isfinite(before).sum() - np.isfinite(values).sum() == sum(fault.readings for fault in faults)


@pytest.mark.parametrize(
    ("name", "kind", "spoil"),
    [
        ("temp", "erratic", lambda own, rng: own + rng.normal(0, 4, len(own))),
        ("temp", "erratic", lambda own, rng: rng.permutation(own)),
        ("temp", "stuck", lambda own, rng: np.zeros_like(own)),
        ("rain", "erratic", lambda own, rng: rng.permutation(own)),
        ("rain", "stuck", lambda own, rng: np.zeros_like(own)),
        ("rain", "shift", lambda own, rng: own * 20_000),
        ("rain", "unit", lambda own, rng: own * 25.4),
    ],
)
@pytest.mark.parametrize("unit", [1e-4, 1e5])
def test_a_broken_sensor_is_rejected_in_any_unit_and_its_neighbours_are_not(name, kind, spoil, unit):
    data = hill_records(30, 700, faults=False)
    values = data[name].values * 1.0
    values[:, 12] = spoil(values[:, 12], np.random.default_rng(0))
    cleaned, faults = screened(data, name, values * unit)
    assert {fault.station for fault in faults} == {12}
    assert max(faults, key=lambda fault: fault.readings).kind == kind
    assert np.isfinite(cleaned[:, 12]).mean() < 0.1


@pytest.mark.full
def test_real_records_lose_under_half_a_percent_besides_those_with_wrong_dates(data):
    shares = rejected_shares().values()
    assert len(shares) > 20
    assert max(own.total() - own["timing"] for own in shares) < 0.005
    assert not any(own["unit"] for own in shares)


def real(data, file, name):
    stations = read_stations(data / f"records/{file}.nc")
    return Records(as_read(stations.readings[name]), stations.x, stations.y, stations.heights), stations.names


@pytest.mark.full
@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("australia_daily", "precip"),
        ("front_range_precip_daily", "precip"),
        ("trentino_daily", "tmax"),
        ("trentino_daily", "precip"),
    ],
)
def test_real_records_that_are_called_early_or_late_do_follow_the_nearest_stations_at_that_lag(data, file, name):
    records, _ = real(data, file, name)
    late = [fault for fault in records.screened()[1] if fault.kind == "timing"]
    assert 0 < sum(fault.readings for fault in late) < 0.02 * np.isfinite(records.values).sum()
    for fault in late:
        nearest = np.argsort(np.linalg.norm(records.points - records.points[fault.station], axis=1))[1:9]
        table = pd.DataFrame(records.values[fault.first : fault.last + 1])
        table = table.diff() if name == "tmax" else table**0.5
        own, others = table[fault.station], table[nearest].mean(axis=1)
        assert own.corr(others.shift(1 if "late" in fault.suspicion else -1)) > own.corr(others) + 0.1


@pytest.mark.full
def test_real_smog_at_the_sensors_ceiling_is_kept(data):
    records, _ = real(data, "beijing_pm25_hourly", "pm25")
    at_ceiling = records.values == 500
    assert at_ceiling.sum() > 400
    assert not records.screened()[0][at_ceiling].any()


@pytest.mark.full
@pytest.mark.parametrize("period", [("1958", "2008"), ("1978", "2008"), ("1998", "1999")])
def test_a_real_stuck_thermometer_is_found_in_any_period(data, period):
    records, names = real(data, "trentino_daily", "tmin")
    steps = [step for step, time in enumerate(records.series.times) if period[0] <= time < period[1]]
    faults = replace(records, series=records.series.during(steps)).screened()[1]
    assert ("T0211", "stuck", 23) in {(names[fault.station], fault.kind, fault.readings) for fault in faults}


@pytest.mark.full
def test_faults_planted_in_real_records_are_flagged_and_cost_under_two_percent(data):
    network = CASES[2].load()
    faulty, stations = with_faults(network, 0)
    (_, *sound), (plan, *spoilt) = (one.planned(holdout=0, generations=5) for one in (network, faulty))
    names = network.early.station.values[stations].astype(str)
    flags = plan.flags[plan.flags.kind != "spike"]
    kinds = [set(flags.kind[(flags.station == name) | (flags.original == name)]) for name in names]
    assert kinds == [{"erratic"}, {"duplicate"}, {"outage"}]
    errors = [network.error(estimates, np.union1d(kept, stations)) for kept, estimates in (sound, spoilt)]
    assert errors[1] < 1.02 * errors[0]
