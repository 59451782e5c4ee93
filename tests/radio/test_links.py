"""Path loss, the radio file and `placement links`."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from fields import in_degrees, weather
from pyproj import Geod
from radios import radio_file, scattered
from scipy.interpolate import RegularGridInterpolator

import placement
from placement import GridOptions, InputError
from placement.radio.loss import effective_heights, path_loss
from placement.radio.radios import Antenna, Radio, read_radio
from placement.radio.terrain import Terrain

GROUND = weather()[["elevation"]]


def test_losses_are_those_of_the_reference_cases(data):
    profiles = pd.read_csv(data / "radio" / "profiles.csv").groupby("profile")
    cases = pd.read_csv(data / "radio" / "cases.csv")
    assert len(cases) > 10
    for case in cases.itertuples():
        along, ground = profiles.get_group(case.profile)[["distance_km", "height_m"]].to_numpy(float).T.copy()
        masts = float(case.tx_height_m), float(case.rx_height_m)
        settings = case.frequency_mhz / 1000, float(case.earth_radius_km), case.polarisation == "vertical"
        loss = path_loss(along, ground, masts, *settings)
        assert loss == pytest.approx(case.free_space_db + case.diffraction_db, abs=0.001), case.case
        heights = effective_heights(along, ground, ground[0] + masts[0], ground[-1] + masts[1])
        assert heights == pytest.approx((case.tx_effective_m, case.rx_effective_m), abs=0.001), case.case


def test_the_ground_in_reach_in_the_lakes_basin_is_that_of_another_implementation(data, tmp_path):
    """Its sampling is not known. Moving the gateway by half a cell changes these shares by up to 0.03."""
    gateway = pd.DataFrame({"station": ["G"], "x": [322_000], "y": [4_164_300]})
    ends = {"station": {"height_m": 2}, "gateway": {"height_m": 10}}
    shares = []
    for most_loss in (122, 130, 140):
        radio = radio_file(tmp_path, frequency_mhz=868, power_dbm=0, margin_db=0, sensitivity_dbm=-most_loss, **ends)
        found = placement.links(
            gateway, gateways=gateway, elevation=data / "grids" / "lakes_sierra_smrf.nc", radio=radio
        )
        shares.append(found.share_in_reach)
    assert shares == pytest.approx([0.21, 0.30, 0.40], abs=0.02)


def test_a_clear_path_loses_what_free_space_does_and_a_grazed_edge_more():
    along = np.linspace(0, 2, 21)
    friis = 20 * math.log10(4 * math.pi * 2000 * 915e6 / 299_792_458)
    assert path_loss(along, np.zeros(21), (100.0, 100.0), 0.915, 8495.0, True) == pytest.approx(friis, abs=0.05)
    edge = np.where(along == 1, 100 - 500 / 8495, 0.0)
    bullington = 6.03 + (1 - math.exp(-6.03 / 6)) * 10.04  # a grazed knife edge loses 6 dB
    assert path_loss(along, edge, (100.0, 100.0), 0.915, 8495.0, True) == pytest.approx(friis + bullington, abs=0.06)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("geographic", [False, True])
def test_each_link_is_reciprocal(seed, geographic):
    rng = np.random.default_rng(seed)
    ground = weather(seed=seed)[["elevation"]]
    terrain = Terrain.read(in_degrees(ground, south=60, step=0.05) if geographic else ground, GridOptions())
    x, y = (rng.uniform(axis.min(), axis.max(), 25) for axis in (terrain.grid.x, terrain.grid.y))
    ends = terrain.ends(x, y)
    radio = Radio(rng.uniform(100, 3000), 14, -123, 12, Antenna(rng.uniform(1, 5)), Antenna(rng.uniform(5, 400)))
    there = terrain.losses(ends, ends, radio)
    back = terrain.losses(ends, ends, replace(radio, station=radio.gateway, gateway=radio.station))
    assert np.isfinite(there).all() and np.ptp(there) > 40
    np.testing.assert_allclose(there, back.T, atol=1e-4)


def test_a_profile_in_degrees_follows_the_geodesic():
    ground = in_degrees(GROUND, south=62, step=0.1)
    terrain = Terrain.read(ground, GridOptions())
    along, heights = terrain.profile(*terrain.ends(np.array([10.03, 12.04]), np.array([62.2, 63.1])))
    geod = Geod(ellps="WGS84")
    line = geod.inv_intermediate(
        10.03, 62.2, 12.04, 63.1, len(along), initial_idx=0, terminus_idx=0, return_back_azimuth=True
    )
    surface = RegularGridInterpolator((ground.lat.values, ground.lon.values), ground.elevation.values)
    assert 1000 * along[-1] == pytest.approx(line.dist, rel=1e-4)
    np.testing.assert_allclose(heights, surface(np.column_stack([line.lats, line.lons])), atol=1)


def test_the_command_writes_each_stations_best_gateway(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stations, gateways = scattered(8, 0, "<b>S"), scattered(3, 1, "G")
    stations.to_csv("stations.csv", index=False)
    gateways.to_csv("gateways.csv", index=False)
    GROUND.to_netcdf("dem.nc")
    flags = ["--gateways", "gateways.csv", "--elevation", "dem.nc", "--radio", radio_file(tmp_path)]
    done = cli("links", "stations.csv", *flags, "--out", "links.csv")
    assert done.returncode == 0 and "cells are 1 km wide" in done.stderr
    table = pd.read_csv("links.csv")
    surface = RegularGridInterpolator((GROUND.y.values, GROUND.x.values), GROUND.elevation.values)

    def path(station, gateway):
        length = math.hypot(station.x - gateway.x, station.y - gateway.y) / 1000
        places = np.linspace((station.y, station.x), (gateway.y, gateway.x), math.ceil(2 * length) + 1)
        loss = path_loss(np.linspace(0, length, len(places)), surface(places), (3.0, 12.0), 0.915, 8495.0, True)
        return loss, length, gateway.station

    best = [min(path(one, other) for other in gateways.itertuples()) for one in stations.itertuples()]
    losses, lengths, names = map(list, zip(*best))
    assert table.gateway.tolist() == names
    assert table.distance_km.tolist() == pytest.approx(lengths, abs=1e-4)
    assert table.loss_db.tolist() == pytest.approx(losses, abs=0.002)
    assert table.spare_db.tolist() == pytest.approx(14 + 2 + 3 - table.loss_db + 123 - 12)
    assert table.linked.tolist() == (table.spare_db >= 0).tolist() and 0 < table.linked.sum() < 8
    page = (tmp_path / "links.html").read_text("utf-8")
    assert page.count("<figure>") == 9 and "<b>S" not in page and "without trees or buildings" in page


def test_paths_over_cells_without_a_height_are_named_and_places_there_refused(tmp_path):
    flat = xr.full_like(GROUND, 200.0)
    holed = flat.where((flat.x < 605_000) | (flat.x > 612_000))
    places = pd.DataFrame({"station": list("GABC"), "x": [601_000, 603_000, 619_000, 608_000], "y": 5_205_000})
    settings = {"gateways": places[:1], "radio": radio_file(tmp_path)}
    found = placement.links(places[1:3], elevation=holed, **settings)
    pd.testing.assert_frame_equal(found.table, placement.links(places[1:3], elevation=flat, **settings).table)
    assert found.notes[-1].startswith("The paths of B cross cells")
    with pytest.raises(InputError, match="no heights at the stations C"):
        placement.links(places[1:], elevation=holed, **settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"elevation": in_degrees(GROUND, west=0, step=16, south=-80).isel(lat=slice(10))}, "--bbox"),
        ({"elevation": weather()[["rain"]]}, "Give a terrain file"),
        ({"grid_options": GridOptions(period="2020-01/2020-06")}, "Drop --period"),
        ({"table_options": placement.TableOptions(sheet="masts")}, "neither table is one"),
    ],
)
def test_terrain_and_options_that_do_not_suit_are_refused(settings, message, tmp_path):
    places = scattered(2, 0, "S")
    with pytest.raises(InputError, match=message):
        placement.links(places, gateways=places, radio=radio_file(tmp_path), **{"elevation": GROUND} | settings)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"frequency_mhz": 0.915}, "frequency_mhz cannot be 0.915"),
        ({"sensitivity_dbm": 123}, "sensitivity_dbm cannot be 123"),
        ({"power_dbm": "14"}, "power_dbm cannot be '14'"),
        ({"margin_db": None}, "lacks the key 'margin_db'"),
        ({"frequency": 915}, "'frequency'.*frequency_mhz"),
        ({"station": None}, "needs the key 'station'"),
        ({"station": {"height_m": 3, "price": 1}}, "station.*'price'"),
        ({"gateway": {"gain_dbi": 3}}, "gateway lacks the key 'height_m'"),
        ({"gateway": {"height_m": math.nan}}, "height_m cannot be nan"),
        ({"polarisation": "round"}, "polarisation cannot be"),
        ({"format_version": 2}, "format_version is 2"),
    ],
)
def test_a_bad_radio_file_names_its_key(changes, message, tmp_path):
    with pytest.raises(InputError, match=message):
        places = scattered(2, 0, "S")
        placement.links(places, gateways=places, elevation=GROUND, radio=radio_file(tmp_path, **changes))


def test_the_stored_radio_file_opens():
    radio = read_radio(Path(__file__).parents[1] / "stored" / "v9" / "radio.toml")
    assert (radio.most_loss, radio.gateway_price, radio.station.height_m) == (146, 1500, 3)
