import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from fields import quick_plan, smooth
from merging import SIDE, gauges, grid_of, in_band, rmse, temperature
from sklearn.neighbors import KNeighborsRegressor

import placement
from placement import InputError

TRUTH, FORECAST = temperature()
TABLE = gauges(TRUTH, 30)
LATER, LATER_FORECAST = temperature(seed=1)


def mapped(interpolator="auto", table=TABLE, **settings):
    return placement.make_map(table, TRUTH, interpolator=interpolator, **settings)


def error(surface, truth=TRUTH):
    return rmse(surface.dataset.temp, truth.temp)


def held(found, truth):
    return float(in_band(found, truth).mean())


@pytest.mark.parametrize(
    "method",
    ["auto", "ok", "idw", "tps", pytest.param("forest", marks=pytest.mark.full), KNeighborsRegressor(3)],
    ids=str,
)
def test_a_background_at_a_fitted_weight_lowers_the_error(method):
    found = mapped(method, background=FORECAST)
    assert error(found) < 0.6 * error(mapped(method))
    assert any("lowers the error" in note and "for its changes" in note for note in found.notes)
    assert "background" in found.dataset.temp.comment


def test_the_fitted_weight_beats_kriging_the_differences_and_its_errors_hold():
    differences = mapped("ok", gauges(TRUTH - FORECAST, 30).rename(columns={"temp": "temp (degC)"}))
    found = mapped("gp", background=FORECAST)
    assert error(found) < 0.4 * rmse(differences.dataset.temp + FORECAST.temp, TRUTH.temp)
    assert 0.9 < held(found.dataset, TRUTH) < 0.99


def test_one_step_is_enough():
    day = TRUTH.isel(time=4)
    errors = [error(mapped(time="2024-01-05", background=given), day) for given in (FORECAST, None)]
    assert errors[0] < 0.6 * errors[1]


@pytest.mark.parametrize(
    "spoilt",
    [
        FORECAST.copy(data={"temp": np.random.default_rng(7).normal(size=FORECAST.temp.shape)}),
        xr.full_like(FORECAST, 3.3),
    ],
    ids=["noise", "constant"],
)
def test_a_useless_background_is_left_out(spoilt):
    found = mapped(background=spoilt)
    xr.testing.assert_allclose(found.dataset, mapped().dataset)
    assert any("shows no gain" in note for note in found.notes)


def test_a_background_of_other_days_does_no_harm():
    assert error(mapped(background=FORECAST.shift(time=9))) < 1.01 * error(mapped())


def test_an_unstated_unit_changes_nothing():
    other = (FORECAST * 1.8 + 32).drop_attrs()
    assert error(mapped(background=other)) == pytest.approx(error(mapped(background=FORECAST)), rel=1e-3)


def test_where_the_background_is_missing_the_readings_alone_make_the_map():
    gappy = FORECAST.isel(x=slice(18)).drop_isel(time=[3, 4]).copy(deep=True)
    gappy.temp[10, :8, :8] = np.nan
    found, plain = mapped("gp", background=gappy), mapped("gp").dataset
    for part in ({"time": [3, 4]}, {"x": slice(19, None)}, {"time": 12, "x": slice(7), "y": slice(7)}):
        xr.testing.assert_allclose(found.dataset.temp[part], plain.temp[part])
        assert found.dataset.temp_sd[part].mean() == pytest.approx(float(plain.temp_sd[part].mean()), rel=1e-4)
    covered = {"time": slice(13, None), "x": slice(17)}
    assert rmse(found.dataset.temp[covered], TRUTH.temp[covered]) < 0.7 * rmse(plain.temp[covered], TRUTH.temp[covered])
    assert any("2 step(s)" in note for note in found.notes) and any("outside the background" in n for n in found.notes)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"background": TRUTH}, "equals the readings"),
        ({"background": FORECAST.assign_coords(x=FORECAST.x + 1e6)}, "values at 0 of the 30 stations"),
        ({"background": gauges(FORECAST, 30)}, "at stations only"),
        ({"background": FORECAST, "interpolator": "anomaly", "variable": "temp"}, "--background cannot be used"),
        ({"covariate": FORECAST}, "as --background"),
        ({"covariate": FORECAST.isel(time=0), "interpolator": "ok"}, "--covariate does not work with ok"),
        ({"covariate": xr.ones_like(FORECAST.isel(time=0))}, "the same at all"),
        ({"covariate": "coast"}, "no covariate column or file 'coast'"),
        ({"interpolator": "gp", "variogram": "spherical"}, "--variogram cannot be used"),
    ],
)
def test_what_cannot_work_is_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        mapped(**settings)


@pytest.mark.parametrize("method", ["gp", "ked"])
def test_a_covariate_as_a_grid_and_as_a_column_gives_the_same_better_map(method):
    urban = xr.DataArray(smooth((SIDE, SIDE), 1, np.random.default_rng(5)), {"y": TRUTH.y, "x": TRUTH.x}, name="urban")
    truth = TRUTH.assign(temp=(TRUTH.temp + 2 * urban).assign_attrs(units="degC"), urban=urban)
    table, places = gauges(truth, 40), gauges(truth, 25, seed=1)
    settings = {"at": places.drop_duplicates("station"), "value": "temp", "interpolator": method}
    by_grid, by_column = (placement.make_map(table, covariate=one, **settings).dataset for one in (urban, "urban"))
    xr.testing.assert_allclose(by_grid, by_column, atol=1e-6)
    wanted = places.pivot(index="time", columns="station", values="temp (degC)")[by_grid.station.values]
    assert rmse(by_grid.temp, wanted) < 0.6 * rmse(
        placement.make_map(table, **settings | {"interpolator": "ok"}).dataset.temp, wanted
    )
    with pytest.raises(InputError, match="has no 'urban'"):
        placement.make_map(table, covariate="urban", **settings | {"at": settings["at"].drop(columns="urban")})


def closed_error(plan, table, **settings):
    """The error of a plan from records at its closed stations, the share within their bands, and the notes."""
    is_kept = table.station.isin(plan.recommended.station)
    found = placement.make_map(table[is_kept], run=plan, at=table[~is_kept].drop_duplicates("station"), **settings)
    truth = table.pivot(index="time", columns="station", values="temp (degC)")[found.dataset.station.values].to_numpy()
    inside = np.abs(found.dataset.temp.values - truth) <= 1.96 * found.dataset.temp_sd.values
    return rmse(found.dataset.temp, truth), inside.mean(), " ".join(found.notes)


@pytest.fixture(scope="module")
def from_records():
    return quick_plan(TABLE, stations=10, interpolator="auto", background=FORECAST)


def test_a_plan_from_records_promises_what_its_maps_with_a_later_background_give(from_records):
    found, inside, _ = closed_error(from_records, gauges(LATER, 30), background=LATER_FORECAST)
    promise = from_records.record.validation.expected_error
    assert promise.low < found < promise.high and 0.88 < inside < 0.995
    assert "of maps with the background" in from_records.summary()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (None, "none was given"),
        (xr.full_like(LATER_FORECAST, 13.0), "does not follow"),
        (LATER_FORECAST.assign_coords(time=LATER_FORECAST.time + np.timedelta64(400, "D")), "no time step"),
        (LATER_FORECAST.roll(time=7), "does not follow"),
        ((LATER_FORECAST + 273).drop_attrs(), "does not follow"),
    ],
    ids=["missing", "constant", "another year", "shifted", "kelvin"],
)
def test_without_a_sound_later_background_it_maps_as_well_as_a_plain_model(from_records, given, message):
    later = gauges(LATER, 30)
    found, inside, notes = closed_error(from_records, later, background=given)
    with_it = closed_error(from_records, later, background=LATER_FORECAST)[0]
    assert message in notes and 0.88 < inside < 0.995
    assert found / with_it == pytest.approx(from_records.record.variables[0].without_background, rel=0.25)


@pytest.mark.parametrize("kind", ["records", "grid"])
def test_a_plan_puts_its_stations_where_the_background_fails(kind):
    rng = np.random.default_rng(0)
    shape = (80, SIDE, SIDE)
    truth = grid_of(10 + smooth(shape, 3, rng), "temp", "degC")
    blind_in_the_east = truth + 0.05 * smooth(shape, 1, rng) + smooth(shape, 3, rng) * 0.6 * (truth.x.values >= 12_000)
    source = gauges(truth, 60) if kind == "records" else truth
    settings = {"stations": 10, "interpolator": "auto" if kind == "records" else "anomaly", "holdout": 0}
    in_east = [
        (quick_plan(source, background=one, **settings).recommended.x >= 12_000).sum()
        for one in (None, blind_in_the_east)
    ]
    assert in_east[1] >= in_east[0] + 2


def test_a_plan_on_a_grid_maps_with_a_later_background_and_without():
    plan = quick_plan(TRUTH, stations=12, interpolator="anomaly", background=FORECAST)
    at = {axis: xr.DataArray(plan.recommended[axis].to_numpy(), dims="station") for axis in "xy"}
    later = LATER.sel(at).to_dataframe().reset_index()
    with_it, without = (
        placement.make_map(later, run=plan, value="temp", background=one) for one in (LATER_FORECAST, None)
    )
    promise = plan.record.validation.expected_error
    assert promise.low < error(with_it, LATER) < promise.high < error(without, LATER)
    assert all(0.9 < held(one.dataset, LATER) < 0.995 for one in (with_it, without))


def test_a_plan_leaves_a_useless_background_out_and_so_do_its_maps():
    noise = FORECAST.copy(data={"temp": np.random.default_rng(7).normal(size=FORECAST.temp.shape)})
    with_it, plain = (
        quick_plan(TABLE, stations=10, interpolator="auto", holdout=0, background=one) for one in (noise, None)
    )
    pd.testing.assert_frame_equal(with_it.recommended, plain.recommended)
    found, _, notes = closed_error(with_it, TABLE, background=noise)
    assert found == closed_error(plain, TABLE)[0] and "left out" in notes
    with pytest.raises(InputError, match="planned without a background"):
        closed_error(plain, TABLE, background=noise)


def test_a_plan_refuses_a_background_for_several_variables_or_for_one_step():
    with pytest.raises(InputError, match="one planned variable"):
        quick_plan(TRUTH.assign(other=TRUTH.temp**2), variable=["temp", "other"], background=FORECAST)
    with pytest.raises(InputError, match="needs 6 time steps"):
        quick_plan(TRUTH.isel(time=0), background=FORECAST)


@pytest.mark.usefixtures("without_report")
def test_a_plan_with_a_gaussian_process_is_stored_whole(tmp_path):
    plan = quick_plan(TRUTH, interpolator="gp", objective="field-rmse", holdout=0, generations=1, out=tmp_path / "run")
    at = {axis: xr.DataArray(plan.recommended[axis].to_numpy(), dims="station") for axis in "xy"}
    found = placement.make_map(TRUTH.sel(at).to_dataframe().reset_index(), value="temp", run=tmp_path / "run")
    assert error(found) == pytest.approx(plan.front["field-rmse"][0], rel=1e-4)


def test_a_stored_run_with_a_background_gives_the_same_estimates(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "stored" / "v9" / "background", tmp_path / "sample")
    table = folder / "gauges.csv"
    found = placement.make_map(table, run=folder / "run", at=folder / "places.csv", background=folder / "forecast.nc")
    np.testing.assert_allclose(
        found.dataset.temp.T.values.ravel(), pd.read_csv(folder / "estimates.csv").value, rtol=1e-5
    )
    assert placement.Study.load(folder / "run" / "study.toml").to_toml().startswith("format_version = 9")


def test_a_column_of_the_readings_own_table_is_read_as_they_are(tmp_path):
    table = TABLE.assign(forecast=gauges(FORECAST, 30)["temp (degC)"])[TABLE.time < "2024-01-13"]
    table.assign(time=table.time.dt.strftime("%d/%m/%Y")).to_csv(tmp_path / "both.csv", index=False)
    settings = {"value": "temp", "interpolator": "ok", "table_options": placement.TableOptions(date_order="dmy")}
    found = placement.compare(tmp_path / "both.csv", background=f"{tmp_path / 'both.csv'}:forecast", **settings)
    assert found.results[0].interpolator == "ok + background"


def test_a_method_without_errors_of_its_own_borrows_them_where_the_background_has_gaps():
    assert mapped("idw", background=FORECAST.drop_isel(time=[3, 4])).dataset.temp_sd.notnull().all()


def test_a_copy_of_the_readings_is_refused_although_two_stations_are_merged():
    twin = TABLE[TABLE.station == TABLE.station[0]].assign(station="twin")
    twin["temp (degC)"] += 1
    with pytest.raises(InputError, match="equals the readings"):
        mapped(table=pd.concat([TABLE, twin]), background=TRUTH)


def test_a_later_background_is_brought_to_the_runs_unit_although_the_readings_state_none(from_records):
    later = gauges(LATER, 30)
    kelvin = LATER_FORECAST.assign(temp=(LATER_FORECAST.temp + 273.15).assign_attrs(units="K"))
    settings = {"run": from_records, "at": gauges(LATER, 5, seed=3).drop_duplicates("station")}
    found = placement.make_map(later.rename(columns={"temp (degC)": "temp"}), background=kelvin, **settings)
    expected = placement.make_map(later, background=LATER_FORECAST, **settings)
    np.testing.assert_allclose(found.dataset.temp, expected.dataset.temp, atol=1e-3)


def test_a_plan_from_records_takes_a_member_and_a_variable_from_a_folder(tmp_path):
    for half in (0, 1):
        part = FORECAST.isel(time=slice(20 * half, 20 * half + 20)).expand_dims(member=[0, 1])
        part.rename(temp="t2m").assign(other=part.temp * 0).to_netcdf(tmp_path / f"{half}.nc")
    settings = {"stations": 10, "interpolator": "auto", "holdout": 0, "select": {"member": "1"}}
    assert quick_plan(TABLE, background=f"{tmp_path}:t2m", **settings).record.variables[0].without_background > 2
