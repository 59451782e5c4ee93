"""The chances that `map` gives."""

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from fields import quick_plan, smooth
from hypothesis import given
from hypothesis import strategies as st
from merging import SIDE, gauges, grid_of, showers, temperature
from scipy.stats import binomtest, norm

import placement
from placement import Event, InputError
from placement.core.events import between_readings
from placement.estimation.chances import chances
from placement.estimation.estimates import Estimates

TRUTH, _ = temperature()
TABLE = gauges(TRUTH, 30)


def chance_of(event, value, error, wet=None):
    estimates = Estimates(np.array([[value]], float), np.array([[error]], float))
    return chances(event, np.array([event.level]), estimates, None if wet is None else np.array([[wet]]))[0, 0]


def one_place_a_step(found, truth, table):
    """Pairs that are independent of each other, at places without a station."""
    cells = [cell for cell in range(SIDE**2) if f"G{cell}" not in set(table.station)]
    steps = np.arange(len(truth))
    row, col = np.divmod(np.random.default_rng(0).choice(cells, len(steps)), SIDE)
    return found.chance.values[steps, row, col], truth[steps, row, col]


def assert_calibrated(chance, came):
    for low, high in ((0, 0.1), (0.1, 0.3), (0.3, 0.5), (0.5, 0.7), (0.7, 0.9), (0.9, 1.01)):
        among = (chance >= low) & (chance < high)
        assert among.sum() > 30
        assert binomtest(int(came[among].sum()), int(among.sum()), chance[among].mean()).pvalue > 0.003, (low, high)


@pytest.mark.usefixtures("without_report")
@pytest.mark.parametrize("with_run", [False, True])
def test_chances_on_simulated_fields_come_true_within_sampling_error(with_run):
    values = smooth((2300, SIDE, SIDE), 3, np.random.default_rng(1))
    early, later = grid_of(values[:300], "temp", "degC"), grid_of(values[300:], "temp", "degC")
    table = gauges(later, 20)
    how = {"like": early, "interpolator": "gp"}
    if with_run:
        how = {"run": quick_plan(early, stations=20, interpolator="anomaly", objective="field-rmse", generations=0)}
    found = placement.make_map(table, value="temp", below=-0.3, **how).dataset
    chance, truth = one_place_a_step(found, later.temp.values, table)
    assert_calibrated(chance, truth < -0.3)


@pytest.mark.parametrize("level", [0, 2, 15])
def test_the_mean_chance_of_rain_is_its_frequency_and_beats_normal_errors(level):
    rain = showers(500)
    found = placement.make_map(gauges(rain, 25), rain, value="rain", interpolator="gp", above=level).dataset
    came = rain.rain.values > level
    with np.errstate(divide="ignore", invalid="ignore"):
        normal = np.nan_to_num(norm.cdf((found.rain.values - level) / found.rain_sd.values))
    assert found.chance.mean() == pytest.approx(came.mean(), rel=0.15)
    assert np.mean((found.chance.values - came) ** 2) < 1.01 * np.mean((normal - came) ** 2)


@pytest.mark.usefixtures("without_report")
@pytest.mark.parametrize("with_run", [False, True])
def test_the_gauges_correct_the_chance_of_rain_that_falls_in_specks(with_run, monkeypatch):
    rng = np.random.default_rng(0)
    rain = showers(900)
    rain = rain.assign(rain=(rain.rain * (rng.random(rain.rain.shape) < 0.5) / 25.4).assign_attrs(units="mm"))
    early, later = rain.isel(time=slice(200)), rain.isel(time=slice(200, None))
    table = gauges(later, 25)
    how = {"like": early, "interpolator": "gp"}
    if with_run:
        how = {
            "run": placement.plan(gauges(early, 25), variable="rain", add=1, generations=0, holdout=0),
            "like": early,
        }
    found = placement.make_map(table, value="rain", above=0, **how).dataset
    is_read = found.rain_sd.values < 1e-6
    chance, came = found.chance.values, later.rain.values > 0
    assert (chance[is_read].round(6) == came[is_read]).all()
    monkeypatch.setattr("placement.estimation.amount_chances._logistic_fit", lambda *_: (0, 1))
    uncorrected = placement.make_map(table, value="rain", above=0, **how).dataset.chance.values
    likely = (uncorrected > 0.5) & ~is_read
    corrected_gap, gap = (abs(own[likely].mean() - came[likely].mean()) for own in (chance, uncorrected))
    assert corrected_gap < 0.5 * gap


def test_a_chance_is_the_normal_one_of_the_value_and_its_standard_error(tmp_path):
    places = pd.DataFrame({"station": ["A", "B"], "x": [3500, 12_200], "y": [8100, 20_400]})
    placement.make_map(TABLE, at=places, value="temp", below=9, out=tmp_path / "frost.csv")
    table = pd.read_csv(tmp_path / "frost.csv")
    assert list(table) == ["station", "time", "value", "sd", "chance"]
    np.testing.assert_allclose(table.chance, norm.cdf((9 - table.value) / table.sd), atol=1e-5)


@pytest.mark.parametrize(("mean", "deviation", "level"), [(2, 3, 5), (8, 4, 10), (20, 5, 24), (20, 5.3, 24), (1, 1, 3)])
def test_heavy_rain_has_the_chance_of_simulated_showers(mean, deviation, level):
    rng = np.random.default_rng(0)
    amounts = rng.gamma(rng.poisson(2 * (mean / deviation) ** 2, 400_000), deviation**2 / (2 * mean))
    assert (amounts.mean(), amounts.std()) == pytest.approx((mean, deviation), rel=0.01)
    assert chance_of(Event(above=level), mean, deviation, 0) == pytest.approx(np.mean(amounts > level), abs=0.003)


@given(st.floats(0, 500), st.floats(0, 50), st.floats(-1, 300), st.floats(0, 9), st.none() | st.floats(0, 1))
def test_a_chance_lies_between_0_and_1_and_falls_as_the_threshold_rises(value, error, level, more, wet):
    error = round(error, 6)
    near, far = (chance_of(Event(above=one), value, error, wet) for one in (level, level + more))
    assert 0 <= far <= near + 1e-9 <= 1 + 2e-9


def test_a_station_that_reads_the_threshold_has_no_event_and_rain_is_never_below_zero():
    assert [chance_of(event, 3, 0) for event in (Event(below=3), Event(above=3), Event(above=2.9))] == [0, 0, 1]
    assert chance_of(Event(below=0), 0, 1, 0.5) == 0
    assert 0.2 < chance_of(Event(above=0), 0, 1, 0.5) < 0.6


@pytest.mark.parametrize(
    ("event", "step", "expected"),
    [
        (Event(below=0), 1, -0.5),
        (Event(above=0), 1, 0.5),
        (Event(above=0.1), 0.1, 0.15),
        (Event(above=37.95), 0.1, 37.95),
    ],
)
def test_a_threshold_moves_to_between_rounded_readings(event, step, expected):
    readings = (np.arange(-30, 30) * step).astype(np.float32)
    assert between_readings(event, np.array([event.level]), readings) == pytest.approx(expected)
    assert between_readings(event, np.array([event.level]), readings * np.pi + 1) == pytest.approx(
        event.level, abs=1e-5
    )


def test_grids_get_a_chance_without_the_variables_unit(cli, tmp_path):
    TRUTH.to_netcdf(tmp_path / "grid.nc")
    TABLE.to_csv(tmp_path / "table.csv", index=False)
    common = ("map", tmp_path / "table.csv", "--value", "temp", "--like", tmp_path / "grid.nc", "--below=-1")
    assert "temp, temp_sd and chance" in cli(*common, "--out", tmp_path / "map.nc").stdout
    chance = xr.load_dataset(tmp_path / "map.nc").chance
    assert (chance.units, chance.long_name) == ("1", "Chance of temp below -1 degC")
    assert cli(*common, "--time", "2024-01-03", "--out", tmp_path / "map.tif").returncode == 0
    with rasterio.open(tmp_path / "map.tif") as raster:
        assert raster.count == 3


@pytest.mark.usefixtures("without_report")
@pytest.mark.parametrize("has_background", [False, True])
def test_a_percentile_is_that_of_each_cells_own_history(has_background):
    truth, forecast = temperature(60)
    background = {"background": forecast} if has_background else {}
    plan = quick_plan(truth, objective="field-rmse", generations=0, holdout=0, **background)
    found = placement.make_map(gauges(truth, 12), value="temp", run=plan, above="p80", **background).dataset
    uncertain = found.temp_sd.values > 1e-3
    standardised = (found.temp - truth.temp.quantile(0.8, "time")) / found.temp_sd
    np.testing.assert_allclose(found.chance.values[uncertain], norm.cdf(standardised.values[uncertain]), atol=1e-3)


@pytest.mark.usefixtures("without_report")
def test_a_place_without_records_gets_a_percentile_like_its_true_one():
    truth, _ = temperature(300)
    table = gauges(truth, 40)
    plan = placement.plan(table, variable="temp", stations=30, objective="field-rmse", generations=0, holdout=0)
    places = gauges(truth, 60, seed=1).drop_duplicates("station")[["station", "x", "y"]]
    found = placement.make_map(table, value="temp", run=plan, at=places, above="p90").dataset
    assert found.chance.mean() == pytest.approx(0.1, abs=0.015)


@pytest.mark.usefixtures("without_report")
def test_a_places_chance_of_rain_does_not_depend_on_the_other_places():
    table = gauges(showers(), 30)
    plan = placement.plan(table, variable="rain", stations=20, objective="field-rmse", generations=0, holdout=0)
    places = pd.DataFrame({"station": ["A", "B", "C"], "x": [1500, 20_500, 21_500], "y": [8100, 20_400, 3300]})
    alone, among = (
        placement.make_map(table, run=plan, at=at, above="p90").dataset.chance for at in (places[:1], places)
    )
    np.testing.assert_allclose(alone, among[:, :1], atol=1e-6)


@pytest.mark.usefixtures("without_report")
def test_a_run_without_its_history_has_no_percentiles_but_its_event_can_be_revised(monkeypatch, tmp_path):
    monkeypatch.setattr("placement.model.gridded.fitting.MOST_STORED_VALUES", 0)
    TRUTH.to_netcdf(tmp_path / "truth.nc")
    plan = quick_plan(tmp_path / "truth.nc", objective="event:below=p20", generations=0, out=tmp_path / "run")
    with pytest.raises(InputError, match="too long to be kept"):
        placement.make_map(TABLE, run=plan, below="p20")
    before = placement.revise(tmp_path / "run", reject="S1").record.revision.before
    assert before["event"] == pytest.approx(plan.expected.event[plan.record.recommended])


def test_bounds_settle_a_threshold_beyond_them():
    found = placement.make_map(TABLE, TRUTH, value="temp", bounds=(5, 12), above=12).dataset
    assert TRUTH.temp.max() > 15
    assert (found.chance == 0).all()


def test_a_threshold_in_another_unit_gets_a_note():
    assert any("far from the readings" in line for line in placement.make_map(TABLE, TRUTH, below=273.15).notes)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"below": 0, "above": 30}, "one event"),
        ({"below": "p5"}, "--run"),
        ({"above": "30C"}, "without that unit"),
        ({"above": 1e39}, "no threshold"),
        ({"above": "nan"}, "no threshold"),
        ({"above": "p100"}, "between 0 and 100"),
    ],
)
def test_a_bad_threshold_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        placement.make_map(TABLE, TRUTH, value="temp", **settings)
