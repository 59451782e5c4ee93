"""Wrong units, dates and positions are flagged, and the weather that looks like a fault is not."""

from dataclasses import replace

import numpy as np
import pandas as pd
import plantings
import pytest
from plantings import FAULTS, WEATHER, Records, converted, late, moved
from scipy.signal import lfilter

from placement.core.observations import Series

INNER, CORNER = 5, 0


def network(name, steps=240, *, step=None, gaps=0.0, corner=(-101.6, 38.0), seed=0):
    """Sixteen stations on a rough lattice. Wind and humidity are hourly, and the rest daily."""
    rng = np.random.default_rng(seed)
    north, east = np.indices((4, 4)).reshape(2, -1) + rng.uniform(-0.2, 0.2, (2, 16))
    step = step or ("h" if name in ("wind", "humidity") else "D")
    memory = 0.3 if name == "rain" else 0.9 if step == "h" else 0.7
    apart = np.hypot(east - east[:, None], north - north[:, None])
    noise = rng.normal(size=(steps, 16)) @ np.linalg.cholesky(np.exp(-apart / 30)).T
    weather = lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise, axis=0)
    daily = np.sin(2 * np.pi * np.arange(steps) / 24)[:, None] * (step == "h")
    site = rng.normal(size=16)
    values = {
        "temp": 8 + 4 * weather + 4 * daily + site,
        "rain": 6 * (weather - 0.1).clip(0) ** 1.5 * (1 + 0.1 * site),
        "wind": (4.5 + 1.5 * weather).clip(0) * (1 + 0.04 * site),
        "humidity": (75 + 10 * weather - 5 * daily + 2 * site).clip(max=100),
    }[name].round(1)
    values[rng.random(values.shape) < gaps] = np.nan
    times = tuple(pd.date_range("2023-01-01", periods=steps, freq=step).strftime("%Y-%m-%dT%H:%M:%S"))
    return Records(Series(name, values, times), corner[0] + 0.3 * east, corner[1] + 0.3 * north, 500 + 100 * site)


def flagged(records):
    return {(fault.station, fault.kind) for fault in records.screened()[1]}


@pytest.mark.parametrize("gaps", [0, 0.15])
@pytest.mark.parametrize("name", FAULTS)
def test_a_planted_fault_is_named_and_only_its_readings_are_lost(name, gaps):
    variable, kind, planting = FAULTS[name]
    records, steps = planting(network(variable, 360, gaps=gaps, corner=(9, 46)), INNER)
    rejected, faults = records.screened()
    assert {(fault.station, fault.kind) for fault in faults} == {(INNER, kind)}
    known = np.isfinite(records.values[:, INNER])
    assert np.mean(rejected[known, INNER] == steps[known]) > 0.95


@pytest.mark.parametrize("gaps", [0, 0.15])
@pytest.mark.parametrize("name", WEATHER)
def test_planted_weather_is_kept(name, gaps):
    variable, planting = WEATHER[name]
    assert flagged(planting(network(variable, 360, gaps=gaps), INNER)[0]) == set()


@pytest.mark.parametrize(
    ("variable", "planting", "words"),
    [
        ("temp", converted(1.8, 32), "reads like °F among °C"),
        ("temp", plantings.among(1, 273.15), "reads like °C among K"),
        ("temp", converted(10), "reads like tenths"),
        ("rain", converted(1 / 25.4), "reads like inches among mm"),
        ("wind", converted(3.6), "reads like km/h among m/s"),
        ("wind", plantings.among(3.6), "reads like m/s among km/h"),
        ("rain", late(1), "reads 1 day late"),
        ("temp", late(-2), "reads 2 days early"),
        ("wind", late(5), "reads 5 hours late"),
    ],
)
def test_the_mistake_is_told_even_in_a_short_record(variable, planting, words):
    (fault,) = planting(network(variable, 60), INNER)[0].screened()[1]
    assert fault.suspicion.startswith(words)
    assert (fault.station, fault.readings, fault.departure) == (INNER, 60, None)


def test_hourly_temperatures_a_day_late_are_found_despite_their_daily_cycle():
    (fault,) = late(24)(network("temp", 480, step="h"), INNER)[0].screened()[1]
    assert fault.suspicion == "reads 1 day late"


@pytest.mark.parametrize(
    ("name", "stations"),
    [
        ("°F among °C", (0, 1, 4, 5)),
        ("Inches among mm", (0, 1, 4, 5)),
        ("Longitude without its sign", (0, 1, 4, 5)),
        ("Rain a day late", (5, 6)),
    ],
)
def test_neighbours_with_the_same_mistake_are_all_found_and_no_others(name, stations):
    variable, kind, planting = FAULTS[name]
    records = network(variable)
    for station in stations:
        records = planting(records, station)[0]
    assert flagged(records) == {(station, kind) for station in stations}


def test_a_lost_sign_near_greenwich_is_found_by_the_readings():
    records = network("temp", corner=(-0.6, 51))
    own, across = np.random.default_rng(1).normal(0, 3, (2, 240, 1))
    records = records.with_values(records.values + np.where(records.lon < -0.15, own, across))
    (fault,) = moved(lambda lon, lat: (-lon, lat))(records, 4)[0].screened()[1]
    assert (fault.station, fault.suspicion) == (4, f"reads as if it had longitude {records.lon[4]:.7g}")
    assert flagged(records) == set()


@pytest.mark.parametrize("place", [lambda lon, lat: (lon - 9, lat), lambda lon, lat: (-lon, lat)])
def test_an_island_with_its_own_weather_is_not_moved_even_if_a_sign_would_bring_it_home(place):
    records = network("temp").with_station(INNER, network("temp", seed=1).values[:, 0])
    assert (INNER, "position") not in flagged(moved(place)(records, INNER)[0])


@pytest.mark.parametrize(
    ("variable", "station", "factor", "offset"),
    [("wind", CORNER, 2, 0), ("wind", INNER, 0.5, 0), ("rain", INNER, 0.2, 0), ("temp", INNER, 0.6, -12)],
)
def test_a_coast_a_shelter_a_rain_shadow_and_a_peak_have_no_other_unit(variable, station, factor, offset):
    assert flagged(converted(factor, offset)(network(variable), station)[0]) == set()


@pytest.mark.parametrize(
    ("name", "unit", "factor"),
    [
        ("discharge", "m3/s", 10),
        ("no2", "", 9),
        ("snow_depth", "cm", 0.1),
        ("snow_depth", "cm", 9),
        ("gust", "m/s", 0.5),
    ],
)
def test_a_main_river_a_kerbside_a_valley_and_a_shelter_keep_their_readings(name, unit, factor):
    records = converted(factor)(network("wind", step="D"), INNER)[0]
    assert flagged(replace(records, series=replace(records.series, name=name, unit=unit))) == set()


@pytest.mark.parametrize("name", ["°F among °C", "Longitude without its sign"])
@pytest.mark.parametrize(("faulty", "count"), [(2, 5), (3, 7), (7, 16)])
def test_a_large_minority_with_one_mistake_is_found(name, faulty, count):
    variable, kind, planting = FAULTS[name]
    records = network(variable).around(INNER, count)
    for station in range(0, 2 * faulty, 2):
        records = planting(records, station)[0]
    assert flagged(records) == {(station, kind) for station in range(0, 2 * faulty, 2)}


@pytest.mark.parametrize("seed", range(3))
def test_an_outlier_across_greenwich_is_misplaced_only_if_it_agrees_better_than_its_distance_allows(seed):
    rng = np.random.default_rng(seed)
    lon, lat = np.append(rng.uniform(1, 2, 15), -1.5), np.append(rng.uniform(51, 52, 15), 51.5)

    def read_at(true_lon):
        apart = np.hypot(0.6 * (true_lon - true_lon[:, None]), lat - lat[:, None])
        values = rng.normal(size=(240, 16)) @ np.linalg.cholesky(np.exp(-apart / 6)).T
        return replace(network("temp").with_values(values), lon=lon, lat=lat)

    assert flagged(read_at(lon)) == set()
    assert flagged(read_at(np.abs(lon))) == {(15, "position")}


def test_weather_may_reach_a_far_station_at_the_rim_a_day_early():
    records = late(-1)(network("temp"), CORNER)[0]
    assert flagged(records) == {(CORNER, "timing")}
    assert (CORNER, "timing") not in flagged(moved(lambda lon, lat: (lon - 6, lat))(records, CORNER)[0])


@pytest.mark.parametrize(("size", "is_doubtful"), [(25, True), (80, False)])
def test_an_impossible_reading_leaves_no_doubt(size, is_doubtful):
    (fault,) = plantings.spike(size)(network("temp"), INNER)[0].screened()[1]
    assert (fault.kind, fault.departure is not None) == ("spike", is_doubtful)


def test_a_gauge_that_one_storm_spares_has_no_other_unit():
    assert flagged(converted(1 / 25.4)(network("rain", 48, step="h"), INNER)[0]) == set()


@pytest.mark.parametrize(
    ("fault", "name", "unit"),
    [
        ("°F among °C", "soil_temp", "°C"),
        ("°F among °C", "Tmed", "oC"),
        ("Inches among mm", "rain_and_snow", "mm"),
        ("Inches among mm", "opad", "mm/24h"),
    ],
)
def test_another_unit_is_found_under_any_name(fault, name, unit):
    variable, kind, planting = FAULTS[fault]
    records = planting(network(variable), INNER)[0]
    assert flagged(replace(records, series=replace(records.series, name=name, unit=unit))) == {(INNER, kind)}


def test_a_peak_among_fahrenheit_is_not_taken_for_celsius():
    records = network("temp")
    winter = records.with_values((records.values - 8) * 1.8 + 32)
    peak = converted(0.75, -20)(winter, INNER)[0]
    assert flagged(replace(peak, heights=peak.heights + 2400 * (np.arange(16) == INNER))) == set()


def test_two_stations_without_heights_vouch_for_each_others_inversion_but_not_for_a_lasting_shift():
    records = replace(network("temp", 360), heights=np.full(16, np.nan))
    for length, expected in ((18, set()), (100, {(INNER, "shift"), (15, "shift")})):
        values = records.values.copy()
        values[100 : 100 + length, [INNER, 15]] += 12
        assert flagged(records.with_values(values)) == expected


@pytest.mark.parametrize("share", [0.05, 0.35])
def test_a_frost_hollow_is_kept_whether_its_cold_nights_are_few_or_many(share):
    records = network("temp")
    rng = np.random.default_rng(0)
    own = records.values[:, INNER] - (rng.random(240) < share) * rng.uniform(7, 11, 240)
    heights = np.where(np.arange(16) == INNER, 250, records.heights)
    assert flagged(replace(records.with_station(INNER, own), heights=heights)) == set()


def test_a_recurring_code_is_no_cold_pool():
    records = network("temp")
    own = records.values[:, INNER].copy()
    own[[30, 31, 90, 91, 150, 151]] = -9
    assert flagged(records.with_station(INNER, own)) == {(INNER, "spike")}


def test_bare_ground_below_the_snow_line_is_not_stuck():
    records = network("temp", 400)
    pack = np.convolve(network("rain", 400).values.mean(axis=1), 0.97 ** np.arange(100))[:400]
    pack *= np.sin(np.linspace(0, 2 * np.pi, 400)) ** 2
    depths = (pack[:, None] + records.values - records.values.mean(axis=1, keepdims=True) - 5).clip(0).round()
    depths[:, INNER] = (pack - 45).clip(0).round()
    assert flagged(replace(records, series=replace(records.series, name="snow_depth", values=depths))) == set()
