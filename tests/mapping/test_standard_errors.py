import numpy as np
import pytest
import xarray as xr
from fields import quick_plan
from merging import gauges, grid_of, in_band, rmse, showers, temperature

import placement
from placement.core.quantities import is_never_negative

RAIN = showers()
GAUGES = gauges(RAIN, 30)
AT_GAUGES = GAUGES.groupby("time")["rain (mm)"]
DRY = (AT_GAUGES.max() == 0).to_numpy()
WETTEST = (AT_GAUGES.mean() >= AT_GAUGES.mean().quantile(0.9)).to_numpy()


def planned(source, **settings):
    return {"run": quick_plan(source, stations=12, holdout=0, generations=1, **settings)}


@pytest.fixture(scope="module", params=["ok", "idw", "gp", "auto", "records", "grid"])
def rain_map(request):
    settings = {"interpolator": request.param}
    if request.param == "records":
        settings = planned(
            gauges(showers(seed=1), 30), variable="rain", interpolator="auto", region=xr.ones_like(RAIN.rain[0])
        )
    elif request.param == "grid":
        settings = planned(showers(40, seed=1), variable="rain")
    return request.param, placement.make_map(GAUGES, RAIN, **settings).dataset


def test_standard_errors_hold_on_the_wettest_days_and_are_small_on_dry_ones(rain_map):
    found = rain_map[1]
    inside = in_band(found, RAIN, "rain").where(found.rain.notnull())
    assert DRY.sum() > 20 and inside[WETTEST].mean() > 0.85
    assert found.rain_sd[DRY].mean() < 0.2 * found.rain_sd[WETTEST].mean()


def test_rain_does_not_drizzle_and_keeps_its_total(rain_map):
    name, found = rain_map
    truth = RAIN.rain.where(found.rain.notnull())
    assert found.rain[DRY].max() == 0
    assert found.rain.sum() == pytest.approx(float(truth.sum()), rel=0.05)
    is_textbook = name in ("ok", "idw")
    assert (found.rain.min() >= 0) == (name != "ok")
    assert float((found.rain >= 0.1).sum() / (truth >= 0.1).sum()) == pytest.approx(1, abs=0.5 if is_textbook else 0.1)


def test_a_gauge_with_gaps_keeps_its_own_readings():
    table = GAUGES.sample(frac=0.6, random_state=0)
    found = placement.make_map(table, at=table.drop_duplicates("station")[["station", "x", "y"]], interpolator="gp")
    own = table.pivot(index="time", columns="station", values="rain (mm)")[found.dataset.station.values].to_numpy()
    read = np.isfinite(own)
    np.testing.assert_allclose(found.dataset.rain.values[read], own[read], atol=1e-6)
    np.testing.assert_allclose(found.dataset.rain_sd.values[read], 0, atol=1e-3)


@pytest.mark.parametrize("method", ["ok", "auto"])
def test_one_shower_in_a_dry_week_gives_errors_of_its_own_size(method):
    week = GAUGES[GAUGES.time < "2024-01-08"].assign(**{"rain (mm)": 0.0})
    week.loc[week.index[40], "rain (mm)"] = 2.5
    errors = placement.make_map(week, RAIN, interpolator=method).dataset.rain_sd
    assert 0 < errors.median() < 0.5 and errors.max() <= 2.5


def test_stations_that_never_report_together_do_not_put_the_season_into_their_means():
    truth = temperature(60)[0]
    truth["temp"] = (truth.temp + xr.DataArray(np.linspace(0, 25, 60), dims="time")).assign_attrs(units="degC")
    table = gauges(truth, 40)
    table = table[table.station.isin(table.station.unique()[:20]) == (table.time < "2024-01-31")]
    errors = [rmse(placement.make_map(table, truth, interpolator=one).dataset.temp, truth.temp) for one in ("gp", "ok")]
    assert errors[0] < 1.05 * errors[1]


def test_calm_and_stormy_steps_of_temperature_get_errors_of_their_own():
    truth = temperature(60)[0]
    stormy = np.arange(60) % 3 == 0
    truth["temp"] = (truth.temp * xr.DataArray(np.where(stormy, 3, 1), dims="time")).assign_attrs(units="degC")
    found = placement.make_map(gauges(truth, 60), truth).dataset
    inside = in_band(found, truth)
    assert 0.88 < inside[stormy].mean() < 0.99 and 0.88 < inside[~stormy].mean() < 0.999
    assert found.temp_sd[stormy].mean() > 1.8 * found.temp_sd[~stormy].mean()


def test_the_values_of_a_series_are_those_of_its_steps_alone():
    table = GAUGES.sample(frac=0.85, random_state=0)
    settings = {"at": gauges(RAIN, 5, seed=1).drop_duplicates("station"), "variogram": "spherical:psill=4,range=9000"}
    series = placement.make_map(table, **settings).dataset
    day = series.time[np.flatnonzero(WETTEST)[0]]
    alone = placement.make_map(table, time=str(day.values)[:10], **settings).dataset
    xr.testing.assert_allclose(series.sel(time=[day.values]), alone, atol=1e-8)


def test_dust_from_a_run_is_never_negative():
    dust = grid_of(1 + showers(seed=2).rain.values * 10, "pm25", "ug/m3")
    table = gauges(dust, 25)
    plan = quick_plan(table, variable="pm25", stations=6, interpolator="auto", holdout=0, generations=1)
    kept = table[table.station.isin(plan.recommended.station)]
    assert placement.make_map(kept, run=plan, at=table.drop_duplicates("station")).dataset.pm25.min() >= 0


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("rain", [-0.1, 0, 3, 20], True),
        ("pm2.5", [4, 9, 30], True),
        ("flow", [0.1, 0.2, 0.2, 0.3, 0.4, 9], True),
        ("temp", [0, 1, 2, 20], False),
        ("rain anomaly", [0, 1, 2], False),
        ("level", [5, 6, 7], False),
    ],
)
def test_which_variables_start_at_zero(name, values, expected):
    assert is_never_negative(name, np.array(values, float)) == expected


def test_the_files_say_what_made_them(tmp_path):
    few = GAUGES[GAUGES.time < "2024-01-20"]
    placement.make_map(few, RAIN, interpolator="auto", out=tmp_path / "map.nc")
    saved = xr.load_dataset(tmp_path / "map.nc")
    assert "Gaussian process" in saved.rain.comment and "each step" in saved.rain_sd.comment
    for name, header in {"auto": "station,time,value,sd,value_by,sd_by", "ok": "station,time,value,sd"}.items():
        placement.make_map(few, at=few.head(3), interpolator=name, out=tmp_path / f"{name}.csv")
        assert (tmp_path / f"{name}.csv").read_text().splitlines()[0] == header


def test_on_held_out_gauges_in_catalonia(data):
    records = xr.load_dataset(data / "paired" / "catalonia_precip_daily.nc")[["precip", "elevation"]]
    known, held = (records.isel(station=slice(first, None, 2)).transpose("time", ...) for first in (0, 1))
    places = held.isel(time=0, drop=True).drop_vars("precip").to_dataframe().reset_index()
    found = {
        name: placement.make_map(known, at=places, value="precip", interpolator=name).dataset for name in ("ok", "auto")
    }
    level, truth = known.precip.mean("station").values, held.precip.values
    wettest, there = level >= np.quantile(level, 0.95), np.isfinite(truth)
    for own in found.values():
        inside = np.abs(own.precip.values - truth) <= 1.96 * own.precip_sd.values
        assert inside[there & wettest[:, None]].mean() >= 0.85
        assert own.precip_sd[level == 0].mean() < own.precip_sd[wettest].mean() / 5
    assert rmse(found["auto"].precip.values[there], truth[there]) < rmse(found["ok"].precip.values[there], truth[there])
