import numpy as np
import pytest
import rasterio
import xarray as xr
from fields import weather
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.fft import dctn, idctn

import placement
from placement import InputError
from placement.datasets import sparse_field
from placement.recovery import SparseRecovery, block_mask, fill_gaps
from placement.recovery.methods import METHODS


def holed(field, block, rate, seed=0):
    return np.where(block_mask(field.shape[-2:], block, rate, np.random.default_rng(seed)), np.nan, field)


def error(found, truth):
    return np.linalg.norm(found - truth) / np.linalg.norm(truth)


@pytest.mark.full
@pytest.mark.parametrize("kind", ["low", "high", "mixed"])
@pytest.mark.parametrize(("block", "rate"), [(1, 0.8), (2, 0.6), (4, 0.3)])
def test_the_papers_turning_points(kind, block, rate):
    fields = [sparse_field(kind, seed=seed).values for seed in range(3)]
    assert (np.abs(dctn(fields[0], norm="ortho")) > 1e-9).sum() == 64
    assert (
        np.median([error(fill_gaps(holed(field, block, rate, seed)), field) for seed, field in enumerate(fields)])
        < 1e-6
    )


@settings(max_examples=12)
@given(st.sampled_from(METHODS), st.integers(3, 20), st.integers(3, 20), st.integers(1, 3), st.booleans())
def test_known_values_stay_and_gaps_fill_at_any_size(method, rows, cols, steps, space_time):
    cube = holed(weather(rows, cols, steps).temp.values, 1, 0.3)
    found = fill_gaps(cube, method, space_time=space_time)
    np.testing.assert_array_equal(found[np.isfinite(cube)], cube[np.isfinite(cube)])
    assert np.isfinite(found).all()


def test_wavelets_recover_a_field_that_is_sparse_in_them():
    pywt = pytest.importorskip("pywt")
    array, slices = pywt.coeffs_to_array(pywt.wavedec2(np.zeros((32, 32)), "db4", "periodization", 2))
    array[:4, :4] = np.random.default_rng(0).normal(size=(4, 4))
    field = pywt.waverec2(pywt.array_to_coeffs(array, slices, "wavedec2"), "db4", "periodization")
    assert error(fill_gaps(holed(field, 1, 0.3), "wavelet"), field) < 1e-4


def test_the_hybrid_beats_knn_on_mixed_frequencies():
    field = sparse_field("mixed").values
    assert error(fill_gaps(holed(field, 2, 0.4), "hybrid"), field) < 0.1 * error(
        fill_gaps(holed(field, 2, 0.4), "knn"), field
    )


def test_a_cube_recovers_a_hole_that_no_single_step_can():
    spectrum = np.zeros((12, 16, 16))
    spectrum[:2, :8, :8] = np.random.default_rng(0).normal(size=(2, 8, 8))
    cube = idctn(spectrum, norm="ortho")
    gappy = cube.copy()
    gappy[5, 2:14, 2:14] = np.nan
    assert error(fill_gaps(gappy), cube) < 1e-6 < 0.01 < error(fill_gaps(gappy, space_time=False), cube)


def test_allowing_for_noise_helps():
    field, rng = sparse_field().values, np.random.default_rng(0)
    noisy = holed(field + rng.normal(0, 0.05, field.shape), 1, 0.5)
    gaps = np.isnan(noisy)
    assert error(fill_gaps(noisy, noise=0.05)[gaps], field[gaps]) < 0.95 * error(fill_gaps(noisy)[gaps], field[gaps])


def test_scattered_stations_recover_a_sparse_field():
    points = np.vstack([[(0, 0), (1, 1)], np.random.default_rng(0).random((160, 2))])
    values = (
        5 + np.cos(7 * np.pi * points[:, 0]) * np.cos(2 * np.pi * points[:, 1]) - 2 * np.cos(9 * np.pi * points[:, 1])
    )
    model = SparseRecovery(frequencies=12, decay=0).fit(points[:60], values[:60])
    np.testing.assert_allclose(model.predict(points), values, atol=1e-4)


def test_recover_keeps_the_file_flags_what_it_filled_and_leaves_the_sea(cli, tmp_path):
    truth = weather(24, 26, 5).isel(y=slice(None, None, -1)).transpose("x", "time", "y").assign_attrs(title="Mine")
    truth.temp.values += np.random.default_rng(0).normal(0, 0.05, truth.temp.shape)
    gappy = truth.copy(deep=True)
    gappy.temp[:3] = np.nan
    for step in range(5):
        gappy.temp[5 + 3 * step : 9 + 3 * step, step, 4 * step : 4 * step + 4] = np.nan
    gappy.to_netcdf(tmp_path / "in.nc")
    done = cli("recover", tmp_path / "in.nc", "--variable=temp", "--out", tmp_path / "out.nc")
    found = xr.load_dataset(tmp_path / "out.nc")
    flags, expected = found.temp_filled == 1, float(done.stdout.split("(RMSE): ")[1].split()[0])
    xr.testing.assert_identical(
        found.drop_vars(["temp", "temp_filled"]), xr.load_dataset(tmp_path / "in.nc").drop_vars("temp")
    )
    xr.testing.assert_equal(found.temp.where(~flags), gappy.temp)
    assert (flags.sum(), found.temp[:3].count(), found.temp.units) == (80, 0, "degC")
    assert expected / 3 < np.sqrt(((found.temp - truth.temp).where(flags) ** 2).mean()) < 3 * expected


def test_filled_values_beyond_the_old_packing_do_not_wrap(tmp_path):
    hill = xr.DataArray(
        100 * np.outer(*[np.sin(np.linspace(0, np.pi, 21))] * 2), {"y": range(21), "x": range(21)}, name="z"
    )
    hill.where(hill < 90).to_netcdf(
        tmp_path / "in.nc", encoding={"z": {"dtype": "i2", "scale_factor": 90 / 32767, "_FillValue": -32768}}
    )
    placement.recover(tmp_path / "in.nc", method="kriging", out=tmp_path / "out.nc")
    assert xr.load_dataset(tmp_path / "out.nc").z[10, 10] > 90
    assert placement.recover(tmp_path / "in.nc", method="kriging", bounds=(0, 91)).dataset.z.max() == 91


def test_a_mask_an_empty_step_and_geotiff(tmp_path):
    data = weather(12, 12, 3)
    data["land"] = data.elevation * 0 + (data.x > 602_000)
    expected = data.temp[[0, 2]].mean("time").where(data.land == 1)
    data["temp"] = data.temp.where((data.land == 1) & (data.time != data.time[1]))
    found = placement.recover(data, variable="temp", mask="land", out=tmp_path / "out.tif")
    np.testing.assert_allclose(found.dataset.temp[1], expected)
    with rasterio.open(tmp_path / "out.tif") as file:
        np.testing.assert_allclose(file.read(2)[::-1], expected)


def test_without_a_method_the_sparse_one_is_picked_for_a_sparse_field():
    field = sparse_field("mixed")
    found = placement.recover(field.copy(data=holed(field.values, 2, 0.4)))
    assert found.method == "dct"
    assert found.expected_error < 1e-6


@pytest.mark.parametrize(
    ("options", "message"),
    [({"method": "dtc"}, "Did you mean 'dct'"), ({"out": "a.csv"}, r"\.nc"), ({"noise": -1}, "--noise")],
)
def test_bad_settings(options, message):
    with pytest.raises(InputError, match=message):
        placement.recover(sparse_field(), **options)
