"""Plans whose stations must reach gateways. `placement.links` judges them from their tables alone."""

import io
import itertools
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from equipment import COSTS, strips, types_file, zones_file
from fields import in_degrees, quick_plan, weather
from radios import radio_file, scattered
from scipy.interpolate import RegularGridInterpolator
from serving import served

import placement
from placement import InputError

WEATHER = weather()
GROUND = WEATHER[["elevation"]]
MASTS = scattered(2, 1, "Mast ")
PRICE = 1500


def links_of(stations, gateways, radio, ground=GROUND):
    places = stations[["station", "x", "y"]]
    masts = gateways.rename(columns={"gateway": "station"})[["station", "x", "y"]]
    return placement.links(places, gateways=masts, elevation=ground, radio=radio).table


def files_of(plan, layout):
    texts = plan.telemetry.files(plan.network(layout))
    return (pd.read_csv(io.StringIO(texts[name])) for name in ("links.csv", "gateways.csv"))


def require_linked(plan, radio, min_links=1, ground=GROUND):
    """Check every network of a plan, and return the gateways of each."""
    found = {}
    for layout in plan.networks.figures.index:
        stations = plan.network(layout).reset_index(drop=True)
        stated, found[layout] = files_of(plan, layout)
        links = links_of(stations, found[layout], radio, ground)
        assert (links.gateways_in_reach[~stations.existing] >= min_links).all()
        assert stated.loss_db.to_numpy() == pytest.approx(links.loss_db.to_numpy(), abs=0.002)
        if "cost" in plan.networks.figures:
            cost = stations.price.sum() + found[layout].price.sum()
            assert plan.networks.figures.cost[layout] == pytest.approx(cost, abs=0.1)
    return found


def every_gateway(plan):
    masts = plan.telemetry.gateways(np.inf)
    return pd.DataFrame({"station": masts.names, "x": masts.x, "y": masts.y})


def cells():
    x, y = (axis.ravel() for axis in np.meshgrid(WEATHER.x, WEATHER.y))
    return pd.DataFrame({"station": [f"C{number}" for number in range(len(x))], "x": x, "y": y})


@pytest.fixture(scope="module")
def radio(tmp_path_factory):
    return radio_file(tmp_path_factory.mktemp("radio"))


@pytest.fixture(scope="module")
def planned(radio):
    folder = radio.parent / "run"
    quick_plan(radio=radio, new_gateways="1:3", station_cost=100, holdout=0, out=folder)
    return folder


@pytest.mark.parametrize("seed", [1, 2, *(pytest.param(seed, marks=pytest.mark.full) for seed in (0, *range(3, 16)))])
def test_every_network_is_linked(seed, radio, tmp_path):
    rng = np.random.default_rng(seed)
    existing, min_links = seed % 3, 1 + (seed % 4 == 1)
    least = int(rng.integers(max(min_links - existing, 0), 3))
    most = max(least + int(rng.integers(2)), min_links)
    further = [
        {},
        {"min_spacing": "2km", "existing": scattered(2, seed, "Old ")},
        {"stations": "4:7", "station_cost": 400, "budget": 2400 + PRICE * most},
        {"stations": None, "types": types_file(tmp_path), "years": 10, "budget": 2000 + PRICE * least},
        {"stations": None, "station_cost": 700, "budget": 4000 + PRICE * most},
        {"sites": scattered(150, seed, "Site "), "interpolator": "idw"},
    ][seed % 6]
    gateways = scattered(existing, seed + 1, "Mast ") if existing else None
    asked = {"gateways": gateways, "new_gateways": (least, most), "min_links": min_links}
    plan = quick_plan(radio=radio, holdout=0, seed=seed, **asked | further)
    for masts in require_linked(plan, radio, min_links).values():
        assert masts.existing.sum() == existing and least <= (~masts.existing).sum() <= most
    assert plan.networks.figures.cost.max() <= further.get("budget", np.inf)


def test_a_request_for_every_site_in_reach_is_met_and_one_more_is_explained(radio):
    sites = scattered(14, 3, "Site ")
    linked = links_of(sites, MASTS, radio).query("linked").station
    settings = {"radio": radio, "gateways": MASTS, "sites": sites, "holdout": 0}
    assert set(quick_plan(stations=len(linked), **settings).recommended.station) == set(linked)
    with pytest.raises(InputError, match=rf"reach {len(linked) / 14:.0%} of the allowed sites. With 10 dB more"):
        quick_plan(stations=len(linked) + 1, **settings)


def test_among_listed_sites_the_gateway_allows_the_best_network(radio):
    offers, sites = scattered(5, 8, "Roof "), scattered(30, 2, "Site ")
    settings = {"radio": radio, "sites": sites, "stations": 3, "holdout": 0, "objective": "field-rmse"}
    errors = {}
    for row, name in enumerate(offers.station):
        if links_of(sites, offers[row : row + 1], radio).linked.sum() >= 3:
            errors[name] = min(quick_plan(gateways=offers[row : row + 1], **settings).record.map_errors)
    joint = quick_plan(gateway_sites=offers, new_gateways=1, **settings)
    _, gateways = files_of(joint, joint.record.recommended)
    assert len(errors) > 1 and gateways.gateway.tolist() == [min(errors, key=errors.get)]


@pytest.mark.full
def test_new_gateways_reach_the_zones_that_need_stations(radio, tmp_path):
    zones = zones_file(tmp_path, strips(0, 2, 20, 22))
    require_linked(quick_plan(radio=radio, new_gateways=2, zones=zones, per_zone=2, holdout=0), radio)


def test_the_front_shows_what_a_further_gateway_buys(planned, radio):
    plan = placement.load_run(planned)
    counts = pd.Series({layout: len(masts) for layout, masts in require_linked(plan, radio).items()})
    front = plan.expected.assign(gateways=counts)
    assert (front.cost == 600 + PRICE * front.gateways).all()
    best = front.groupby("gateways")["field-rmse"].min()
    assert best.index[0] == 1 and best.iloc[-1] < best[1]
    report = (planned / "report.html").read_text("utf-8")
    for words in ("What each further gateway buys", "without trees or buildings", "cells are 1 km wide"):
        assert words in report
    assert (planned / "station-sheets.html").read_text("utf-8").count("Radio link to G") == 6


def test_the_run_folder_has_links_and_gateways_that_links_reads(planned, radio):
    stated, gateways = pd.read_csv(planned / "links.csv"), pd.read_csv(planned / "gateways.csv")
    found = placement.links(
        planned / "recommended.csv", gateways=planned / "gateways.csv", elevation=GROUND, radio=radio
    )
    pd.testing.assert_frame_equal(stated, found.table, check_dtype=False, atol=0.002)
    stations = pd.read_csv(planned / "recommended.csv").set_index("station")
    lines = json.loads((planned / "links.geojson").read_text())["features"]
    assert [line["properties"]["station"] for line in lines] == stations.index.tolist()
    for line in lines:
        about = line["properties"]
        start, end = stations.loc[about["station"]], gateways.set_index("gateway").loc[about["gateway"]]
        antennas = [[start.lon, start.lat, start.elevation + 3], [end.lon, end.lat, end.elevation + 12]]
        assert np.array(line["geometry"]["coordinates"]) == pytest.approx(np.array(antennas), abs=0.06)
        assert about["profile_m"][-1] == pytest.approx(end.elevation, abs=0.06)
        assert about["profile_km"][-1] == pytest.approx(about["distance_km"])


def test_reserves_and_the_room_to_move_have_links(planned, radio):
    plan = placement.load_run(planned)
    rng = np.random.default_rng(0)
    for layout, room in {plan.record.recommended: plan.room, **plan.other_rooms}.items():
        _, gateways = files_of(plan, layout)
        reserves = room.reserve_table().assign(station=lambda table: table.index.astype(str))
        assert links_of(reserves, gateways, radio).linked.all()
        zones = shapely.union_all([shapely.from_wkt(one.zone_lonlat) for one in room.stations])
        west, south, east, north = zones.bounds
        lon, lat = rng.uniform((west, south), (east, north), (20_000, 2)).T
        inside = pd.DataFrame({"lon": lon, "lat": lat})[shapely.intersects_xy(zones, lon, lat)][:300]
        found = placement.links(inside, gateways=gateways[["x", "y"]], elevation=GROUND, radio=radio)
        assert found.table.linked.mean() > 0.99  # the ground is tried at every half cell


def test_revisions_keep_links_and_buy_a_gateway_only_by_hand(planned, radio):
    plan = placement.load_run(planned)
    cheapest = int(plan.expected.cost.idxmin())
    revised = placement.revise(planned, layout=cheapest, reject=["S1", "S2"], add=1, improve=True)
    assert len(require_linked(revised, radio)[1]) == 1
    every = every_gateway(plan)
    by_one, by_all = (links_of(cells(), every[:count], radio) for count in (1, 3))
    beyond_one = cells()[~by_one.linked & by_all.linked].iloc[0]
    moved = placement.revise(planned, layout=cheapest, place={"S1": (beyond_one.x, beyond_one.y)})
    assert len(require_linked(moved, radio)[1]) > 1 and "the network also buys G2" in " ".join(moved.record.notes)
    worst = by_all.loc[by_all.spare_db.idxmin()]
    dark = cells().loc[worst.name]
    why = f"no radio link, and the path to {worst.gateway} loses {np.ceil(-10 * worst.spare_db) / 10} dB too much"
    with pytest.raises(InputError, match=why):
        placement.revise(planned, place={"S1": (dark.x, dark.y)})


def test_the_page_shows_coverage_and_says_why_a_place_fails(planned, radio, tmp_path):
    gateways = pd.read_csv(planned / "gateways.csv")
    masts = every_gateway(placement.load_run(planned))
    dark = cells().loc[links_of(cells(), masts, radio).spare_db.idxmin()]
    with served(shutil.copytree(planned, tmp_path / "run")) as client:
        assert [one["name"] for one in client.ask("state")["gateways"]] == gateways.gateway.tolist()
        assert client.ask("layers/links")["image"].startswith("data:image/png")
        (breach,) = client.edit("move", station="S1", places=[[dark.x, dark.y]], in_table=True)["breaches"]
    assert breach["stations"] == ["S1"] and "no radio link" in breach["reason"]


def test_an_existing_station_without_a_link_is_reported_and_kept(radio):
    dark = cells()[~links_of(cells(), MASTS, radio).linked][:1]
    plan = quick_plan(radio=radio, gateways=MASTS, existing=dark, holdout=0)
    links, _ = files_of(plan, plan.record.recommended)
    assert links.station[~links.linked].tolist() == dark.station.tolist()
    assert f"stand already, and have no link: {dark.station.iloc[0]}." in plan.summary()


def test_a_gateway_failure_is_the_map_without_the_stations_that_have_no_other(radio):
    masts = scattered(3, 1, "Mast ")
    objectives = ["field-rmse", "block-loss:case=gateway"]
    plan = quick_plan(radio=radio, gateways=masts, stations=9, objective=objectives, holdout=0)
    for layout, stated in plan.measures["block-loss"][:3].items():
        stations = plan.network(layout).reset_index(drop=True)
        errors = []
        for others in itertools.combinations(range(3), 2):
            left = stations[links_of(stations, masts.iloc[list(others)], radio).linked]
            errors.append(placement.evaluate(run=plan, layout=left, objective="field-rmse").scores["field-rmse"])
        assert stated == pytest.approx(max(errors), rel=1e-6)


@pytest.mark.full
def test_phases_are_linked_and_the_first_pays_for_the_gateways(radio, tmp_path):
    settings = {"stations": None, "radio": radio, "new_gateways": 2, "station_cost": 500, "holdout": 0}
    plan = quick_plan(phase_budgets=[5000, 1500], out=tmp_path / "run", **settings)
    require_linked(plan, radio)
    assert plan.phases.cost.tolist() == [5000, 1500] and plan.phases.stations.tolist() == [4, 7]
    require_linked(placement.revise(tmp_path / "run", built=1, phase_budgets=[2500]), radio)
    with pytest.raises(InputError, match=r"3,000.00 for gateways"):
        quick_plan(phase_budgets=[3200, 1500], **settings)


@pytest.mark.full
def test_types_spend_what_the_gateways_leave(radio, tmp_path):
    settings = {"stations": None, "types": types_file(tmp_path), "years": 10, "budget": 5000, "holdout": 0}
    plan = quick_plan(radio=radio, new_gateways="1:2", **settings)
    gateways = require_linked(plan, radio)[plan.record.recommended]
    spent = plan.recommended.type.map(COSTS).sum() + PRICE * len(gateways)
    assert 4800 < spent <= 5000 and f"for {spent:,}" in plan.summary()


@pytest.mark.full
def test_under_a_budget_a_gateway_is_compared_with_the_stations_that_it_displaces(tmp_path):
    radio = radio_file(tmp_path, margin_db=25, gateway={"height_m": 12, "price": 300})
    settings = {"stations": None, "types": types_file(tmp_path), "years": 10, "budget": 3000, "holdout": 0}
    ranged = quick_plan(radio=radio, new_gateways="1:3", out=tmp_path / "run", **settings)
    single = quick_plan(radio=radio, new_gateways=1, **settings)
    counts = {layout: len(masts) for layout, masts in require_linked(ranged, radio).items()}
    fewer = ranged.choices.query("label == 'Fewer gateways'").set_index("layout")
    (layout,) = (one for one in fewer.index if counts[one] == 1)
    assert 2700 < ranged.networks.figures.cost[layout] <= 3000
    assert fewer.expected_error[layout] < 1.1 * single.choices.expected_error[0]
    assert "300 for gateways" in ranged.summary(layout)


@pytest.mark.full
def test_phases_that_are_planned_later_keep_the_networks_gateways(planned, radio, tmp_path):
    plan = placement.load_run(planned)
    cheapest = int(plan.expected.cost.idxmin())
    phased = placement.revise(planned, layout=cheapest, phase_budgets=[2100, 200], out=tmp_path / "phased")
    later = placement.revise(tmp_path / "phased", built=1, phase_budgets=[600])
    assert phased.phases.cost.tolist() == [2100, 200] and later.phases.cost.tolist() == [2100, 600]
    assert len(require_linked(later, radio)[1]) == 1
    dark = cells().loc[links_of(cells(), every_gateway(plan), radio).spare_db.idxmin()]
    built = phased.recommended.query("phase == 1").station.iloc[0]
    summary = placement.revise(tmp_path / "phased", built=1, place={built: (dark.x, dark.y)}).summary()
    assert f"have no link: {built}." in summary and "Every station" not in summary


def test_a_layout_that_the_runs_gateways_miss_is_named(planned, radio):
    links = links_of(cells(), every_gateway(placement.load_run(planned)), radio)
    layout = pd.concat([cells()[links.linked][::40], cells()[~links.linked][:1]])
    (remark,) = placement.evaluate(run=planned, layout=layout).notes
    assert f"no link to {layout.station.iloc[-1]}." in remark


def test_a_budget_for_few_stations_beside_the_gateways_is_planned_as_a_small_network(radio):
    plan = quick_plan(radio=radio, new_gateways="2:3", stations=None, station_cost=30, budget=3200, holdout=0)
    assert len(plan.recommended) == 6


@pytest.mark.full
def test_paths_run_over_the_terrains_own_cells_in_its_own_coordinates(radio):
    lon, lat = np.arange(10.28, 10.65, 0.002), np.arange(46.92, 47.12, 0.002)
    coarse = in_degrees(GROUND, 10.25, 46.9, 0.02).elevation
    at = np.stack(np.meshgrid(lat, lon, indexing="ij"), axis=-1)
    heights = RegularGridInterpolator((coarse.lat, coarse.lon), coarse.values)(at)
    heights += np.random.default_rng(0).normal(0, 8, heights.shape)
    fine = xr.DataArray(heights, {"lat": lat, "lon": lon}, name="elevation")
    plan = quick_plan(WEATHER[["temp"]], elevation=fine, radio=radio, new_gateways=2, holdout=0)
    stated, gateways = files_of(plan, plan.record.recommended)
    places = [table[["lon", "lat"]] for table in (plan.recommended, gateways)]
    found = placement.links(places[0], gateways=places[1], elevation=fine, radio=radio).table
    assert found.linked.all() and stated.loss_db.to_numpy() == pytest.approx(found.loss_db.to_numpy(), abs=0.05)


@pytest.mark.full
def test_stations_that_are_added_to_records_are_linked(tmp_path):
    placement.datasets.write_examples(tmp_path)
    inputs = {"variable": "temp", "elevation": tmp_path / "dem.tif", "radio": tmp_path / "radio.toml", "holdout": 0}
    out = tmp_path / "run"
    plan = placement.plan(tmp_path / "records.csv", add=3, new_gateways=1, generations=2, out=out, **inputs)
    revised = placement.revise(out, reject=plan.recommended.query("not existing").station.iloc[0])
    for run in (plan, revised):
        require_linked(run, inputs["radio"], ground=inputs["elevation"])
    with pytest.raises(InputError, match="this plan builds none"):
        placement.plan(tmp_path / "records.csv", close=3, new_gateways=1, **inputs)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"radio": None, "gateways": MASTS}, "--gateways needs the radios"),
        ({}, "--radio needs gateways"),
        ({"gateways": MASTS, "gateway_sites": MASTS}, "Ask for some with --new-gateways"),
        ({"gateways": MASTS, "min_links": 3}, "links to 3 gateway.s., and the plan has 2"),
        ({"new_gateways": 3, "gateway_sites": MASTS}, "do not fit on the 2 free site"),
        ({"new_gateways": "1:2", "stations": None, "phases": [3, 3]}, "Give --new-gateways N"),
        ({"new_gateways": 1, "station_cost": 100, "budget": 2000}, "2100 .* with 1500 for gateways.*stations.$"),
        ({"new_gateways": 1, "station_cost": 100, "budget": 500}, "below the 2100"),
        ({"new_gateways": "0:9"}, "narrower range"),
        ({"gateways": MASTS[:1], "objective": "block-loss:case=gateway"}, "at least two gateways"),
        ({"gateways": MASTS, "objective": "block-loss:case=gateway,size=2km"}, "Drop size"),
        ({"gateways": MASTS, "grid": WEATHER[["temp"]]}, "Give it with --elevation"),
        ({"gateways": MASTS.assign(x=[605_000, 700_000])}, "no heights at the gateways Mast 1"),
    ],
)
def test_requests_that_cannot_be_met_are_refused(settings, message, radio):
    with pytest.raises(InputError, match=message):
        quick_plan(**{"radio": radio, "holdout": 0} | settings)


def test_a_range_of_gateways_needs_their_price(tmp_path):
    with pytest.raises(InputError, match="gives them no price"):
        quick_plan(radio=radio_file(tmp_path, gateway={"height_m": 12}), new_gateways="1:2")


def test_a_stored_run_with_gateways_opens(radio, tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "stored" / "v9" / "radio", tmp_path / "run")
    stored = placement.load_run(folder)
    links, _ = files_of(stored, stored.record.recommended)
    pd.testing.assert_frame_equal(links, pd.read_csv(folder / "links.csv"), atol=0.002)
    require_linked(placement.revise(folder, reject="S1"), radio)
    (folder / "telemetry.npz").unlink()
    with pytest.raises(InputError, match=r"telemetry.npz is missing"):
        placement.load_run(folder)
