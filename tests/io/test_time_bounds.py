"""Times with CF's bounds, in grids and in station files."""

import cftime
import numpy as np
import pytest
import xarray as xr
from inputs import cube, grid_of, table_of

from placement.io.times import axis_labels

MONTHS = [0, 31, 59, 90]


def bounded(starts, ends, stamps=None, unit="days", link="bounds", calendar="standard"):
    attrs = {"units": f"{unit} since 2021-01-01", "calendar": calendar, link: "edges"}
    data = cube(len(starts)).assign_coords(time=("time", np.array(ends if stamps is None else stamps, float), attrs))
    return data.assign(edges=(("time", "nv"), np.column_stack([starts, ends]).astype(float)))


def at_stations(grid):
    return grid.isel(lon=xr.DataArray([0, 3], dims="station"), lat=xr.DataArray([1, 4], dims="station"))


def times_of(grid):
    """The labels, which a grid and stations must agree on."""
    times = grid_of(grid)[0].variable().times
    assert table_of(at_stations(grid))[1].times == times
    return [label[:13] for label in times]


@pytest.mark.parametrize(
    ("data", "first"),
    [
        (bounded(MONTHS[:-1], MONTHS[1:]), "2021-01-01T00"),
        (bounded(MONTHS[1:], MONTHS[:-1], MONTHS[1:]), "2021-01-01T00"),
        (bounded([0, 30], [30, 60], calendar="360_day"), "2021-01-01T00"),
        (bounded([0, 1], [1, 2], unit="months"), "2021-01-01T00"),
        (bounded([0, 31], [396, 424], link="climatology"), "2021-01-01T00"),
        (bounded([6, 30], [30, 54], unit="hours"), "2021-01-01T06"),
        (bounded([0, 10], [10, 20]), "2021-01-01T00"),
        (xr.decode_cf(bounded(MONTHS[:-1], MONTHS[1:])), "2021-01-01T00"),
        (xr.decode_cf(bounded(MONTHS[:-1], MONTHS[1:], calendar="noleap")), "2021-01-01T00"),
    ],
)
def test_a_period_that_is_stamped_at_its_end_is_labelled_by_its_start(data, first):
    assert times_of(data)[0] == first
    assert "labelled by their start" in grid_of(data)[2]


@pytest.mark.parametrize(
    "data",
    [
        pytest.param(bounded([0, 31], [31, 59], [15.5, 45]), id="middle"),
        pytest.param(bounded([0, 31], [31, 59], [0, 31]), id="start"),
        pytest.param(bounded([-1, 30], [30, 58]), id="last day of the month"),
        pytest.param(bounded([-1, 23], [23, 47], unit="hours"), id="Central European days"),
        pytest.param(bounded([0, 1], [1, 2], unit="hours"), id="hours"),
        pytest.param(bounded([0, 0], [1, 2]), id="running total"),
        pytest.param(bounded([0, 1], [10, 11]), id="moving sum"),
        pytest.param(bounded([0, np.nan], [31, 59]), id="faulty bounds"),
    ],
)
def test_times_that_name_their_periods_stay(data):
    assert times_of(data) == times_of(data.drop_vars("edges"))


def test_a_state_beside_means_keeps_its_instant():
    data = bounded(MONTHS[:-1], MONTHS[1:])
    grid = grid_of(data.assign(snow=data.t.assign_attrs(cell_methods="time: point")), variable="t")[0]
    assert [grid.variable(name).times[0][:10] for name in ("t", "snow")] == ["2021-01-01", "2021-02-01"]


def test_a_file_for_each_month(tmp_path):
    data = bounded(MONTHS[:-1], MONTHS[1:])
    for step in range(3):
        data.isel(time=step).to_netcdf(tmp_path / f"{step}.nc")
    grid, values, _ = grid_of(*tmp_path.iterdir())
    assert [label[:7] for label in grid.variable().times] == ["2021-01", "2021-02", "2021-03"]
    np.testing.assert_array_equal(values, data.t)


def test_the_hour_that_ends_at_midnight_is_summed_with_its_day():
    data = bounded(np.arange(48), np.arange(1, 49), unit="hours")
    days = data.t.values.reshape(2, 24, *data.t.shape[1:]).sum(axis=1)
    np.testing.assert_allclose(grid_of(data, resample="1d:sum")[1], days)
    np.testing.assert_allclose(table_of(at_stations(data), resample="1d:sum")[1].values, days[:, [1, 4], [0, 3]])


@pytest.mark.parametrize(
    "units", ["days since 1900-01-01", "hours since 1-1-1 00:00:0.0", "minutes since 2020-01-01 00:00:00.4 +02:00"]
)
@pytest.mark.parametrize("calendar", ["standard", "proleptic_gregorian"])
@pytest.mark.parametrize("start", ["1500", "1969"])
def test_labels_agree_with_cftime(units, calendar, start):
    dates = xr.date_range(f"{start}-12-30", periods=200, freq="131min", calendar=calendar, use_cftime=True)
    values = cftime.date2num(list(dates), units, calendar)
    labels = axis_labels(xr.DataArray(values[::-1], attrs={"units": units, "calendar": calendar}))
    assert list(labels[::-1]) == [date.isoformat() for date in dates]
