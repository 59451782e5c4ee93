"""`placement revise`."""

import math
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from fields import objective_names, quick_plan, weather
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, pdist

import placement
from placement.datasets.records import hill_records, hill_terrain
from placement.report.prose import caveats

GRID = weather(12, 14)
PRICE = GRID.elevation.copy(data=np.random.default_rng(0).uniform(0, 4, (12, 14)))
EXISTING = pd.DataFrame({"id": ["007"], "x": [602_123.4], "y": [5_203_456.7]})
LAKE = shapely.box(606_500, 5_206_500, 609_500, 5_209_500)
STORED = Path(__file__).parents[1] / "stored"


def content(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def places(plan):
    return {row.station: (row.x, row.y) for row in plan.recommended.itertuples()}


def moved(before, after):
    return {name for name, place in places(before).items() if places(after).get(name) != place}


def assert_scored_as_evaluate_does(plan, rel=1e-6):
    found = placement.evaluate(run=plan)
    assert found.scores == pytest.approx(plan.front.iloc[0][objective_names(plan)].to_dict(), rel=rel)
    assert found.expected == pytest.approx(plan.expected.loc[1, list(found.scores)].to_dict(), rel=rel)


@pytest.fixture(scope="module")
def limited():
    limits = {"min_spacing": "2.5km", "max_elevation": 2000, "exclude": LAKE, "cost": PRICE, "budget": 14}
    return quick_plan(GRID, stations=7, existing=EXISTING, **limits)


def test_a_rejection_moves_one_station_and_leaves_the_old_run_alone(run_folder, tmp_path, cli):
    before, first = content(run_folder), placement.load_run(run_folder)
    done = cli("revise", run_folder, "--reject", "s3", "--out", tmp_path / "new")
    revised = placement.load_run(tmp_path / "new")
    assert (done.returncode, content(run_folder), moved(first, revised)) == (0, before, {"S3"})
    assert places(revised)["S3"] == tuple(first.reserves.set_index(["station", "rank"]).loc["S3", 1][["x", "y"]])
    report = (tmp_path / "new" / "report.html").read_text("utf-8")
    assert "Revision 1 moves S3." in report and "Its site was rejected" in report and "What it cost" in report
    assert_scored_as_evaluate_does(revised)
    written = content(tmp_path / "new")
    placement.rebuild_report(tmp_path / "new")
    assert content(tmp_path / "new") == written
    readings = revised.recommended[["station", "x", "y"]].assign(temp=10.0)
    np.testing.assert_allclose(placement.make_map(readings, run=tmp_path / "new").dataset.temp, 10)


def test_no_later_revision_offers_a_rejected_zone(limited):
    plan, closed = limited, []
    for _ in range(3):
        closed.append(shapely.from_wkt(next(one.zone for one in plan.room.stations if one.station == "S2")))
        plan = placement.revise(plan, reject="S2", improve=True)
        offered = pd.concat([plan.reserves, plan.recommended[plan.recommended["station"] == "S2"]])
        assert not shapely.contains_xy(shapely.union_all(closed), offered["x"], offered["y"]).any()
    assert plan.record.revision.number == 3


def value_at(layer, place):
    return float(layer.sel(x=place[0], y=place[1], method="nearest"))


def cost_of(network):
    return sum(value_at(PRICE, place) for name, place in network.items() if name != "007")


def has_a_site(name, network, closed):
    """Whether any cell keeps the limits of `limited` for one station, while the others stay."""
    others = {other: place for other, place in network.items() if other != name}
    x, y = (axis.ravel() for axis in np.meshgrid(GRID.x, GRID.y))
    allowed = ~shapely.intersects_xy(shapely.union_all(closed), x, y)
    allowed &= cdist(np.column_stack([x, y]), list(others.values())).min(axis=1) >= 2500
    allowed &= GRID.elevation.values.ravel() <= 2000
    allowed &= cost_of(others) + PRICE.values.ravel() <= 14
    return allowed.any()


def obstacles_to_placing(name, place, network, staying, excluded, rejected):
    """Words from each refusal that would be true of placing a station of `limited` by hand."""
    network = network | {name: place}
    near = {other for other in network if other != name and math.dist(network[other], place) < 2500}
    giving_way = near - staying
    is_true = {
        "--max-elevation": value_at(GRID.elevation, place) > 2000,
        "in an excluded area": shapely.intersects_xy(shapely.union_all(excluded), *place),
        "an existing station stands in that cell": np.abs(np.subtract(place, network["007"])).max() < 500,
        "--min-spacing": near & staying,
        "--budget": cost_of(network) > 14,
    }
    for other in giving_way:
        is_stuck = len(giving_way) > 1 or not has_a_site(other, network, excluded + rejected)
        is_true[f"No site is left for {other}"] = is_stuck
    return [words for words, holds in is_true.items() if holds]


@pytest.mark.full
@settings(max_examples=12)
@given(st.lists(st.tuples(st.sampled_from("rrpxhi"), st.integers(1, 6), st.integers(0, 167)), min_size=2, max_size=4))
def test_chained_revisions_keep_every_limit_and_every_pin(limited, steps):
    plan, areas, pinned = limited, [LAKE], {"007": (602_123.4, 5_203_456.7)}
    rejected, by_hand = [], set()
    for kind, number, cell in steps:
        name, (x, y) = f"S{number}", (GRID.x.values[cell % 14] + 130, GRID.y.values[cell // 14] - 270)
        area = shapely.Point(places(plan)[name]).buffer(1100)
        edits = {"r": {"reject": name}, "p": {"pin": name}, "x": {"exclude": area}, "h": {"place": {name: (x, y)}}}
        zone = next((shapely.from_wkt(one.zone) for one in plan.room.stations if one.station == name), None)
        if kind in "rh" and name in pinned:
            obstacles = [f"{name} is pinned"]
        elif kind == "h":
            obstacles = obstacles_to_placing(name, (x, y), places(plan), {*pinned, *by_hand}, areas, rejected)
        elif kind in "rx" and name not in pinned:
            closed = [*areas, *rejected, zone if kind == "r" else area]
            obstacles = [] if has_a_site(name, places(plan), closed) else [f"No site is left for {name}"]
        else:
            obstacles = []
        try:
            revised = placement.revise(plan, **edits.get(kind, {"improve": True}))
        except placement.InputError as error:
            assert any(words in str(error) for words in obstacles), (error, obstacles)
            continue
        by_hand -= moved(plan, revised)
        if kind == "h":
            assert places(revised)[name] == (x, y)
            by_hand.add(name)
        if kind == "r":
            rejected.append(zone)
        if kind in "rpx":
            assert moved(plan, revised) == (set() if kind == "p" or name in pinned else {name})
        plan, areas = revised, [*areas, area] if kind == "x" else areas
        pinned |= {name: places(plan)[name]} if kind == "p" else {}
        table = plan.recommended
        new, free = table[~table["existing"]], table[~table["station"].isin(list(pinned))]
        assert places(plan).items() >= pinned.items() and places(plan).keys() == places(limited).keys()
        assert pdist(table[["x", "y"]]).min() >= 2500 and new["elevation"].max() <= 2000
        assert PRICE.values[new["row"], new["col"]].sum() <= 14
        assert not shapely.intersects_xy(shapely.union_all(areas), free["x"], free["y"]).any()


def test_a_station_placed_by_hand_keeps_its_exact_place_and_its_neighbour_gives_way():
    plan = quick_plan(GRID, min_spacing="2km")
    x, y = places(plan)["S2"]
    revised = placement.revise(plan, place={"S1": (x + 123.25, y - 77)})
    assert (places(revised)["S1"], moved(plan, revised)) == ((x + 123.25, y - 77), {"S1", "S2"})
    assert_scored_as_evaluate_does(revised)
    central = placement.revise(plan, place={"S1": (609_400, 5_202_600)})
    better = placement.revise(central, improve=True)
    assert "S1" not in moved(central, better) and better.expected["field-rmse"][1] < central.expected["field-rmse"][1]
    row = revised.recommended.iloc[0]
    assert places(placement.revise(plan, place={"S1": (row.lon, row.lat)}))["S1"] == pytest.approx(
        (row.x, row.y), abs=0.1
    )
    with pytest.raises(placement.InputError, match=r"S1 and S2 are 145\.3 m apart, but --min-spacing is 2 km"):
        placement.revise(plan, place={"S1": (x + 123.25, y - 77)}, pin="S2")


@pytest.mark.full
def test_a_station_may_take_the_place_of_one_that_leaves():
    plan = quick_plan(GRID)
    first = places(plan)
    assert places(placement.revise(plan, place={"S1": first["S2"], "S2": first["S1"]})) == first | {
        "S1": first["S2"],
        "S2": first["S1"],
    }
    revised = placement.revise(plan, place={"S1": first["S2"]}, reject="S2")
    assert (moved(plan, revised), places(revised)["S1"]) == ({"S1", "S2"}, first["S2"])
    assert "S1 was placed in a zone that had been rejected." in revised.record.notes


def test_a_mask_excludes_like_a_polygon_and_a_pinned_station_stays_in_it(limited):
    x, y = places(limited)["S3"]
    mask = ((abs(GRID.y - y) < 1500) & (abs(GRID.x - x) < 1500)).astype(float)
    by_mask = placement.revise(limited, exclude=mask)
    assert moved(limited, by_mask) == {"S3"}
    assert places(by_mask) == places(
        placement.revise(limited, exclude=shapely.box(x - 1500, y - 1500, x + 1500, y + 1500))
    )
    kept = placement.revise(limited, exclude=mask, pin="S3")
    assert not moved(limited, kept) and "pinned or existing, and so stay: S3" in kept.record.notes[-1]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--reject", "S44"], "no station 'S44'. Did you mean 'S4'?"),
        (["--reject", "S1", "--pin", "S1"], "S1 is given to both --reject and --pin"),
        (["--place", "S1=3"], "Give two numbers"),
        (["--place", "S1=nan,1"], "Give two numbers"),
        (["--place", "S1"], "Give each name once"),
        (["--place", "S1=100,100"], "no data at 100,100"),
        (["--exclude", "missing.geojson"], "does not exist"),
        (["--layout", "9999"], "There is no layout 9999"),
        (["--room-tolerance", "5"], "such as 0.01 for 1%"),
        ([], "Say what to change"),
    ],
)
def test_bad_requests_are_refused_and_write_nothing(run_folder, tmp_path, refused, flags, message):
    assert message in refused("revise", run_folder, *flags, "--out", tmp_path / "new")
    assert list(tmp_path.iterdir()) == []


def test_the_run_itself_is_never_the_output(run_folder, refused):
    for out in (run_folder, run_folder / "inner"):
        assert "as it is" in refused("revise", run_folder, "--pin", "S1", "--out", out, "--overwrite")


def test_an_existing_station_counts_as_pinned_and_excluded_ground_is_refused(limited):
    with pytest.raises(placement.InputError, match="007 is pinned"):
        placement.revise(limited, reject="007")
    with pytest.raises(placement.InputError, match="S1 cannot stand there: it is in an excluded area"):
        placement.revise(limited, place={"S1": (608_000, 5_208_000)})
    with pytest.raises(placement.InputError, match="No site is left"):
        placement.revise(limited, exclude=shapely.box(0, 0, 9e6, 9e6))


@pytest.mark.parametrize("version", ["v1", "v2", "v3", "v4"])
def test_a_run_of_an_earlier_format_is_revised_from_its_inputs(version, tmp_path, refused):
    stored = shutil.copytree(STORED, tmp_path / "stored")
    first = placement.load_run(stored / version / "run")
    name = first.recommended["station"][1]
    revised = placement.revise(stored / version / "run", reject=name)
    assert moved(first, revised) == {name}
    assert_scored_as_evaluate_does(revised, 1e-5)
    alone = shutil.copytree(STORED / version / "run", tmp_path / "elsewhere" / "run")
    for command in (["revise", alone, "--reject", name, "--out", tmp_path / "new"], ["serve", alone, "--no-browser"]):
        message = refused(*command)
        assert "earlier release" in message and "does not exist" in message and "Put them back" in message


def test_a_rejected_station_of_records_gives_way_to_the_best_closed_one(tmp_path):
    plan = placement.plan(hill_records(14, 120, faults=False), variable="temp", stations=6, generations=3, population=8)
    names, closed = plan.recommended["station"].tolist(), plan.record.closed
    revised = placement.revise(plan, reject=names[2], out=tmp_path / "new")

    def error(name):
        layout = pd.DataFrame({"station": [*names[:2], name, *names[3:]]})
        return placement.evaluate(run=plan, layout=layout).expected["field-rmse"]

    assert revised.recommended["station"].tolist() == [*names[:2], min(closed, key=error), *names[3:]]
    assert plan.reserves is None and names[2] in revised.record.closed
    assert set(revised.stations.query("status == 'kept'")["station"]) == set(revised.recommended["station"])
    assert_scored_as_evaluate_does(revised)
    assert names[2] not in places(placement.revise(revised, improve=True))


@pytest.mark.usefixtures("without_report")
def test_new_stations_beside_records_have_reserves_and_can_be_revised(tmp_path):
    search = {"generations": 2, "population": 8, "candidates": 150}
    plan = placement.plan(
        hill_records(14, 120, faults=False), variable="temp", elevation=hill_terrain(), add=3, **search
    )
    assert plan.reserves["station"].tolist() == np.repeat(["S1", "S2", "S3"], 3).tolist()
    present = placement.evaluate(run=plan).expected["field-rmse"]
    assert present == pytest.approx(plan.expected["field-rmse"][plan.record.recommended], rel=1e-5)
    reserve = plan.reserves.iloc[1]
    by_hand = placement.revise(plan, place={"S1": (reserve.x, reserve.y)}, out=tmp_path / "new")
    assert by_hand.expected["field-rmse"][1] / present - 1 == pytest.approx(reserve.error_increase, rel=1e-3)
    revised = placement.revise(tmp_path / "new", reject="S2")
    assert (moved(plan, by_hand), moved(by_hand, revised)) == ({"S1"}, {"S2"})
    assert_scored_as_evaluate_does(revised, 1e-4)


def test_the_revision_of_an_unfinished_plan_says_so():
    revised = placement.revise(quick_plan(time_limit=0), reject="S1")
    assert "The plan that was revised is unfinished" in " ".join(caveats(revised))
