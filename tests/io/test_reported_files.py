"""The synthetic files in `reported/`, each of a kind that users' files were misread or refused for."""

import itertools
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from inputs import GROUND, centre_by_gdal

FILES = Path(__file__).parent / "reported"


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    """Run a command among copies of the files. It must succeed."""
    monkeypatch.chdir(shutil.copytree(FILES, tmp_path / "files"))

    def succeed(command):
        done = cli(*command.split())
        assert done.returncode == 0, done.stderr
        return done

    return succeed


@pytest.fixture
def plan(run):
    def network_and_record(arguments):
        run(f"plan {arguments} --generations 3 --interpolator ok --holdout 0 --out run")
        record = json.loads(Path("run/run.json").read_text("utf-8"))
        return pd.read_csv("run/recommended.csv", encoding="utf-8-sig"), record

    return network_and_record


@pytest.fixture
def gribs(data):
    folder = data.parent / "inputs" / "files" / "real"
    if not folder.is_dir():
        pytest.skip("cfgrib's sample files are not beside the reference data")
    return folder


@pytest.mark.parametrize(
    ("arguments", "low", "high"),
    [
        ("stations_m.csv --value v --like terrain_ft.nc --interpolator ked", 11.9, 13.6),
        ("stations.csv --value temp --like era5_new.nc --elevation z --interpolator ked", 4, 18),
        ("elev_ft.csv --value temp --like dem.tif --interpolator ked", 5, 17),
        ("elev_paren_ft.csv --value temp --like dem_in_feet.tif --interpolator ked", 5, 17),
        ("stations_alt_height.nc --value v --like terrain_m.nc --interpolator ked", 11.9, 13.6),
        ("gsod.csv --value PRCP --like dem.tif", 0, 0.7),
        ("stations_seasons.nc --like terrain_m.nc", 11, 15),
    ],
)
def test_maps_stay_in_range(run, arguments, low, high):
    run(f"map {arguments} --out map.nc")
    with xr.open_dataset("map.nc") as written:
        [estimates] = [written[name] for name in written if f"{name}_sd" in written]
        assert low <= estimates.min() <= estimates.max() <= high


@pytest.mark.usefixtures("without_report")
@pytest.mark.parametrize(
    ("arguments", "cells", "steps"),
    [
        ("dem_feet.tif --max-slope 15", 320, 1),
        ("srtm_void_untagged.tif", 316, 1),
        ("rain_minus999.nc --missing -999", 300, 4),
        ("missing_value_double.nc", 159, 1),
        ("unsigned_valid_range.nc", 168, 1),
        (" ".join(f"prism_nc/prism_ppt_20200{month}.nc" for month in range(1, 5)), 320, 4),
        (" ".join(f"chirps/chirps-v2.0.2020.0{month}.tif" for month in range(1, 7)), 314, 6),
        ("gee_tobands.tif", 320, 6),
        ("cfgrib_time_step.nc", 320, 6),
        ("tile_west.tif tile_east.tif", 320, 1),
        ("weather.nc --region basin.kml", 80, 6),
        ("weather.nc --region basin_shp.zip", 80, 6),
    ],
    ids=lambda value: str(value)[:36],
)
def test_plans_use_these_cells_and_steps(plan, arguments, cells, steps):
    _, record = plan(f"{arguments} --stations 4")
    assert (record["cells"], record["variables"][0]["steps"]) == (cells, steps)


@pytest.mark.full
@pytest.mark.parametrize(
    ("file", "lon", "lat", "within"),
    [
        ("goes.nc", -72.9, 29.8, 2.2),
        ("false_easting_km.nc", 13.1, 46.85, 0.5),
        ("index_axes_latlon.nc", 13.1, 46.85, 0.5),
    ],
)
def test_sites_lie_where_the_grid_does(plan, file, lon, lat, within):
    network, _ = plan(f"{file} --stations 4")
    np.testing.assert_allclose(network[["lon", "lat"]], [[lon, lat]] * 4, atol=within, rtol=0)


@pytest.mark.usefixtures("without_report")
def test_the_tokyo_datum_is_shifted(plan):
    network, _ = plan("tokyo_datum.nc --stations 4")
    np.testing.assert_allclose(network.lat - network.y, 0.00325, atol=3e-4)


@pytest.mark.full
def test_a_region_across_180(plan):
    assert plan("fiji.nc --region fiji_box.geojson --stations 4")[0].lon.abs().min() > 178.1


@pytest.mark.usefixtures("without_report")
def test_spacing_on_web_mercator_is_that_on_the_ground(plan):
    network, _ = plan("dem_webmercator.tif --min-spacing 5km --stations 5")
    pairs = itertools.combinations(zip(network.lon, network.lat), 2)
    assert min(GROUND.inv(*a, *b)[2] for a, b in pairs) > 4975


@pytest.mark.usefixtures("without_report")
def test_a_town_between_the_cell_centres_draws_a_station(plan):
    network, _ = plan("weather.nc --weights population_fine.tif --stations 3")
    assert np.hypot(network.lon - 8.2, network.lat - 46.2).min() < 0.15


@pytest.mark.usefixtures("without_report")
@pytest.mark.parametrize(
    ("arguments", "count"), [("moved.csv --id-column number_sta --stations 7", 6), ("gauges.geojson --stations 26", 24)]
)
def test_existing_stations_count_once(plan, arguments, count):
    assert plan(f"weather.nc --existing {arguments}")[0].existing.sum() == count


def test_cells_count_by_their_area(run):
    done = run("evaluate global.nc --layout global_stations.csv --interpolator idw --objective field-rmse --json")
    assert json.loads(done.stdout)["scores"]["field-rmse"] == pytest.approx(1.6476, rel=2e-3)


@pytest.mark.parametrize(
    ("arguments", "readings", "error"),
    [
        ("xy_degrees.csv --value rain --table-crs EPSG:4326", 24, 9.857),
        ("meteofrance_daily.csv --value RR", 72, 9.4494),
        ("metar_times.csv --value tmpc --resample 1h", 72, 2.426),
        ("r_export.csv --value rain", 24, 9.9834),
    ],
)
def test_comparisons_give_the_clean_tables_error(run, arguments, readings, error):
    [result] = json.loads(run(f"compare {arguments} --interpolator idw --json").stdout)["results"]
    assert (result["n"], result["rmse"]) == (readings, pytest.approx(error, rel=2e-3))


def test_traces_are_readings(run):
    assert json.loads(run("compare trace.csv --value precip --interpolator idw --json").stdout)["results"][0]["n"] == 24


@pytest.mark.parametrize(
    ("arguments", "count", "variable", "steps", "first", "last"),
    [
        ("power_doy.csv", 24, "T2M", 3, "2020-01-01T00", "2020-01-03T00"),
        ("hour24.csv", 24, "temp", 3, "2024-01-01T22", "2024-01-02T00"),
        ("eccc_hourly.csv", 24, "Temp", 3, "2024-01-01T00", "2024-01-01T02"),
        ("date_hour.xlsx", 3, "t", 4, "2024-03-01T06", "2024-03-02T18"),
        ("gmt_plus_one.csv", 3, "t", 4, "2024-03-01T05", "2024-03-02T17"),
        ("dwd_produkt.txt --positions dwd_list.txt", 24, "TT_TU", 3, "2024-01-01T00", "2024-01-01T02"),
        (
            "meteoswiss_data.csv --positions meteoswiss_meta.csv --id-column station_abbr",
            *(24, "tre200d0", 3, "2024-02-01", "2024-02-03"),
        ),
        ("toa5.dat --positions stations.csv", 24, "value", 3, "2024-01-01T00", "2024-01-01T02"),
        ("era5_really_zip.nc", 320, "tp", 6, "2024-01-01T00", "2024-01-01T05"),
        ("chirps-v2.0.2020.01.tif.gz", 320, "chirps-v2.0.2020.01", 1, "", ""),
        ("prism_ppt.bil", 320, "prism_ppt", 1, "", ""),
        ("weather.zarr", 320, "t2m", 4, "2020-01-01", "2020-01-04"),
    ],
)
def test_inspect_finds_every_place_and_step(run, arguments, count, variable, steps, first, last):
    found = json.loads(run(f"inspect {arguments} --json").stdout)
    own = found["variables"][variable]
    assert (found["count"], own["steps"]) == (count, steps)
    assert (own["first"][: len(first)], own["last"][: len(last)]) == (first, last)


@pytest.mark.parametrize(
    ("command", "status", "words"),
    [
        ("compare xy_degrees.csv --value rain --interpolator idw", 0, "If they are degrees"),
        ("compare metar_times.csv --value tmpc --time-column valid --interpolator idw", 0, "Give --resample 1h"),
        ("map swapped.csv --like dem.tif --out map.nc", 2, "coordinates swapped"),
        ("map wind.csv --value DD --like dem.tif --out map.nc", 2, "is a direction"),
        ("map twins.csv --like dem.tif --interpolator tps --out map.nc", 0, "Add smoothing"),
        (
            "map long_parameters.csv --positions stations.csv --value value --like dem.tif --out map.nc",
            *(2, "temperature_air_mean_2m"),
        ),
    ],
)
def test_doubtful_files_are_told_of(run, cli, command, status, words):
    done = cli(*command.split())
    assert (done.returncode, words in done.stderr) == (status, True), done.stderr


@pytest.mark.parametrize(
    ("arguments", "centre", "within"),
    [
        ("utah_stations.csv --like km_axes_daymet_like.nc", (-109.3, 40.8), 0.1),
        ("greenwich_stations.csv --like lon_0_360.nc --bbox -12,40,12,52", (0, 45.5), 0.01),
    ],
)
def test_gdal_finds_the_written_map(run, arguments, centre, within):
    run(f"map {arguments} --out map.nc")
    assert centre_by_gdal("netcdf:map.nc:v") == pytest.approx(centre, abs=within)


def test_ecmwfs_gaussian_latitudes_and_kelvin(cli, gribs):
    gaussian = json.loads(cli("inspect", gribs / "regular_gg_sfc.grib", "--json").stdout)
    assert gaussian["lat_range"] == pytest.approx((-88.572, 88.572), abs=1e-3)
    kelvin = json.loads(cli("inspect", gribs / "era5-single-level-scalar-time.grib", "--json").stdout)["variables"][
        "2T"
    ]
    assert (kelvin["unit"], round(kelvin["max"])) == ("K", 292)


@pytest.mark.parametrize(
    ("file", "words"),
    [("reduced_gg.grib", "reduced grid"), ("tp_on_different_grid_resolutions.grib", "2 different grids")],
)
def test_ecmwfs_grids_that_gdal_would_garble_are_refused(refused, gribs, file, words):
    assert words in refused("inspect", gribs / file)
