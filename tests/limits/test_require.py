"""`--require`: the limits near-roads and elevation-band, the long forms of flags, and a user's own."""

import itertools
import tomllib

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from fields import quick_plan, weather
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist
from serving import served

import placement
from placement import Breach, InputError, Limit, SiteRule, Study
from placement.datasets.records import hill_records
from placement.planning.design.rules import make_rules
from placement.planning.sources.loading import load_source

ROAD = shapely.LineString([(600_000, 5_203_000), (612_000, 5_209_000), (621_000, 5_216_000)])
HIGH = 1900
CELLS = weather().elevation.to_dataframe().reset_index()


def from_road(table):
    return shapely.distance(shapely.points(table.x, table.y), ROAD)


def high_stations(run):
    return (run.layouts.elevation >= HIGH).groupby(run.layouts.layout).sum()


@pytest.fixture(scope="module")
def limited():
    return quick_plan(roads=ROAD, require=["near-roads:within=3km", f"elevation-band:above={HIGH},least=3"])


def test_both_limits_hold_on_the_front_and_for_every_reserve(limited, usual_plan):
    assert from_road(usual_plan.recommended).max() > 3500 and high_stations(usual_plan).max() < 3
    assert from_road(limited.layouts).max() <= 3005
    assert high_stations(limited).min() >= 3
    assert from_road(limited.reserves).max() <= 3005
    heights = limited.recommended.set_index("station").elevation
    for reserve in limited.reserves.itertuples():
        assert (heights.drop(reserve.station) >= HIGH).sum() + (reserve.elevation >= HIGH) >= 3
    assert set(limited.reserves.station) == set(heights.index)
    stated = "The plan keeps these limits: new stations within 3km of a road; at least 3 station(s) above 1,900 m."
    assert stated in limited.record.notes
    assert limited.record.costs is None and "cost" not in limited.front


def test_both_limits_hold_in_revisions_and_on_the_page(limited, tmp_path, without_report):
    folder = tmp_path / "run"
    limited.save(folder)
    network = limited.recommended
    high = network.station[network.elevation >= HIGH].tolist()
    revised = placement.revise(folder, reject=high[0], improve=True)
    assert from_road(revised.recommended).max() <= 3005 and high_stations(revised).min() >= 3

    far = CELLS.iloc[from_road(CELLS).argmax()]
    with pytest.raises(InputError, match=r"too far from a road \(--require near-roads:within=3km\)"):
        placement.revise(folder, place={"S1": (far.x, far.y)})
    with served(folder) as client:
        for name in high[2:]:
            state = client.edit("remove", station=name)
        assert [one["reason"] for one in state["breaches"]] == [
            "The band 'above 1,900 m' has 2 station(s), but its quota is at least 3."
        ]
        assert client.edit("add-best")["breaches"] == []


@settings(max_examples=60)
@given(
    bands=st.lists(
        st.tuples(st.integers(1000, 2000), st.integers(100, 900), st.integers(0, 3), st.integers(0, 2)),
        min_size=1,
        max_size=2,
    ),
    count=st.integers(2, 4),
    spacing=st.sampled_from([None, 1500]),
)
@pytest.mark.full
def test_bands_are_refused_exactly_when_no_network_keeps_them(bands, count, spacing):
    grid = (
        weather()
        .isel(x=slice(0, 20, 5), y=slice(0, 15, 5))
        .assign_coords(x=600_000 + 1000 * np.arange(4), y=5_200_000 + 1000 * np.arange(3))
    )
    require = [
        f"elevation-band:above={low},below={low + width},least={least},most={least + more}"
        for low, width, least, more in bands
    ]
    study = Study(grid=grid, variable="temp", stations=count, require=require, min_spacing=spacing)
    source = load_source(study)
    sites = source.sites

    def keeps(layout):
        heights = sites.elevation[list(layout)]
        counts = [np.count_nonzero((low <= heights) & (heights < low + width)) for low, width, _, _ in bands]
        in_bands = all(least <= found <= least + more for found, (_, _, least, more) in zip(counts, bands))
        return in_bands and pdist(sites.points[list(layout)]).min() >= (spacing or 0)

    allowed = set(filter(keeps, itertools.combinations(range(len(sites)), count)))
    if not allowed:
        with pytest.raises(InputError, match=r"band|quota|spacing"):
            make_rules(study, source)
        return
    rules = make_rules(study, source)
    assert rules.known_layout in allowed
    assert set(filter(rules.allows, itertools.combinations(range(len(sites)), count))) == allowed


def test_a_band_counts_existing_stations_and_holds_when_closing():
    existing = CELLS.sort_values("elevation").iloc[np.linspace(0, len(CELLS) - 1, 9).astype(int)][["x", "y"]]
    closed = quick_plan(
        stations=None, existing=existing, close=4, require="elevation-band:below=1300,most=0", holdout=0
    )
    assert closed.layouts.elevation.min() >= 1300
    with pytest.raises(InputError, match=r"The band 'below 1,300 m' allows exactly 0 station\(s\), but \d stand there"):
        quick_plan(stations=12, existing=existing, require="elevation-band:below=1300,most=0")


def test_recorded_stations_are_judged_at_their_own_positions_and_heights():
    records = hill_records(stations=20, days=60, faults=False)
    stations = records[["lon", "lat", "elevation"]].to_dataframe()
    road = {"type": "LineString", "coordinates": [[11.0, 45.0], [11.0, 48.0]]}
    distances = np.radians((stations.lon - 11).abs()) * 6378 * np.cos(np.radians(stations.lat))
    within = float(np.sort(distances)[9:11].mean())
    height = float(stations.elevation[distances < within].median())
    require = [f"near-roads:within={within:.3f}km", f"elevation-band:above={height},least=4"]
    plan = placement.plan(
        records,
        variable="temp",
        stations="4:20",
        roads=shapely.geometry.shape(road),
        require=require,
        holdout=0,
        generations=3,
    )
    near = stations.index[distances < within].tolist()
    study = Study(grid=records, variable="temp", stations=4, roads=shapely.geometry.shape(road), require=require)
    assert stations.index[make_rules(study, load_source(study)).candidates.sites].tolist() == near
    assert set(plan.layouts.station) <= set(near)
    assert (plan.layouts.elevation >= height).groupby(plan.layouts.layout).sum().min() >= 4


def test_the_long_forms_of_flags_give_the_same_study():
    flags = {
        "min_spacing": "2km",
        "max_slope": 20,
        "min_elevation": 900,
        "max_elevation": 2500,
        "budget": 9,
        "per_zone": "1:3",
    }
    require = [
        "min-spacing:distance=2km",
        "max-slope:degrees=20",
        "min-elevation:metres=900",
        "max-elevation:metres=2500",
    ]
    require += ["budget:most=9", "per-zone:stations=1:3"]
    common = {"grid": "weather.nc", "station_cost": 1, "zones": "zones.geojson"}
    text = Study(**common, require=require).to_toml()
    assert text == Study(**common, **flags).to_toml()
    assert tomllib.loads(text)["format_version"] == 6


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"require": "near-road:within=1km"}, "Did you mean 'near-roads'"),
        ({"require": "near-roads:within=1km"}, "needs the roads. Give them with --roads"),
        ({"require": "near-roads", "roads": ROAD}, "needs the option 'within'"),
        ({"require": "near-roads:within=far", "roads": ROAD}, "'far' is not a distance"),
        ({"require": "near-roads:within=0", "roads": ROAD}, "a distance above 0"),
        (
            {"require": "near-roads:within=1m", "roads": ROAD, "stations": 30},
            r"\d after --require near-roads:within=1m",
        ),
        ({"require": "near-roads:within=3km", "roads": ROAD, "budget": 5}, "--budget needs prices"),
        ({"require": "elevation-band:above=2000"}, r"least \(1 or more\) or most"),
        ({"require": "elevation-band:abov=2000,least=1"}, "Did you mean 'above'"),
        ({"require": "elevation-band:above=2000,below=1000,least=1"}, "no height between"),
        ({"require": "elevation-band:above=2000,least=3,most=2"}, "more than its most"),
        ({"require": "elevation-band:above=9000,least=1"}, "The band 'above 9,000 m' needs at least 1"),
        ({"require": "elevation-band:above=1000,least=7"}, "The quotas need 7 stations"),
        ({"require": "min-spacing:2km"}, "is not an option"),
        ({"require": "min-spacing:within=2km"}, "like min-spacing:distance=D"),
        ({"require": "min-spacing:distance=2km", "min_spacing": "1km"}, "are one limit"),
        ({"require": len}, "is no limit"),
        ({"require": "elevation-band:above=800m,least=1"}, "--require elevation-band: The setting 'above' cannot be"),
        ({"require": "near-roads:within=1", "roads": ROAD, "stations": 30}, "after --require near-roads:within=1m"),
        (
            {"require": ["elevation-band:above=1500,least=4", "elevation-band:below=1500,least=4"]},
            "above=1500,least=4 and .* Ask for a larger network",
        ),
    ],
)
def test_a_limit_that_cannot_work_is_refused_by_name(given, message):
    with pytest.raises(InputError, match=message):
        quick_plan(**given)


def test_a_band_needs_terrain():
    with pytest.raises(InputError, match="need the terrain"):
        quick_plan(weather().drop_vars("elevation"), require="elevation-band:above=1,least=1")


class FewHigh(Limit):
    name: str = "few-high"

    def open_sites(self, network, offers, to_come):
        return (offers.elevation < 1300) | (not (network.elevation >= 1300).any())

    def breaches(self, network):
        if (network.elevation >= 1300).sum() > 1:
            yield Breach("Too many stations are high.")


class West(SiteRule):
    name: str = "west"

    def allows(self, sites):
        return sites.x < 615_000

    def reason(self):
        return "it is too far east"


def test_python_objects_hold_and_only_a_limit_on_networks_must_be_given_again():
    plan = quick_plan(require=[FewHigh(), West()], holdout=0)
    with pytest.raises(InputError, match="has the limit <python few-high>"):
        placement.revise(plan, improve=True)
    with pytest.raises(InputError, match="planned with 0 Python object"):
        placement.revise(plan, improve=True, require=[FewHigh(), FewHigh(name="other")])
    revised = placement.revise(plan, reject=["S1", "S2"], improve=True, require=FewHigh())
    for table in (plan.recommended, revised.recommended):
        assert (table.elevation >= 1300).sum() <= 1 and table.x.max() < 615_000
    with pytest.raises(InputError, match=r"it is too far east \(--require west\)"):
        placement.revise(plan, place={"S1": (620_000, 5_205_000)}, require=[FewHigh(), West()])


def test_a_limit_whose_answers_disagree_publishes_nothing():
    class Lax(FewHigh):
        def open_sites(self, network, offers, to_come):
            return np.ones(len(offers), bool)

        def linear(self, offers):
            return (offers.elevation >= 1300)[None].astype(float), 0, 1

    with pytest.raises(InputError, match="'few-high' opened sites to a network that breaks it"):
        quick_plan(require=Lax(), holdout=0)


def test_a_band_refuses_new_sites_of_unknown_height():
    records = hill_records(stations=12, days=60, faults=False)
    with pytest.raises(InputError, match=r"site\(s\) have none \(cells\). Give terrain"):
        placement.plan(records, variable="temp", add=2, require="elevation-band:above=600,most=12")
    with pytest.raises(InputError, match="None of them has an elevation"):
        placement.plan(records, variable="temp", add=2, min_elevation=500)


class SomeInTheEast(Limit):
    name: str = "east"
    least: int = 3

    def lacking(self, network):
        return max(self.least - (network.x > 619_000).sum(), 0)

    def open_sites(self, network, offers, to_come):
        return (offers.x > 619_000) | (to_come > self.lacking(network))

    def breaches(self, network):
        if self.lacking(network):
            yield Breach("Too few stations are in the east.")


def test_a_limit_that_demands_stations_raises_the_least_of_a_range():
    layouts = quick_plan(stations="2:6", require=SomeInTheEast(), holdout=0).layouts
    assert (layouts.x > 619_000).groupby(layouts.layout).sum().min() >= 3
    with pytest.raises(InputError, match="east:least=9 needs 9 stations, but the network may have only 6"):
        quick_plan(require=SomeInTheEast(least=9))


@pytest.mark.parametrize(
    ("base", "method", "answer"),
    [
        (SomeInTheEast, "open_sites", lambda *_: True),
        (SomeInTheEast, "open_sites", lambda _, network, offers, to_come: np.ones(len(offers), int)),
        (SomeInTheEast, "open_sites", lambda _, network, offers, to_come: offers.height > 0),
        (SomeInTheEast, "breaches", lambda *_: None),
        (SomeInTheEast, "breaches", lambda *_: Breach("It is broken.")),
        (SomeInTheEast, "lacking", lambda *_: 0.5),
        (West, "reason", lambda rule: rule.typo),
        (West, "allows", lambda _, sites: np.flatnonzero(sites.x > 0)),
    ],
)
def test_a_mistake_in_a_users_limit_is_told_with_its_name_and_method(base, method, answer):
    faulty = type("Faulty", (base,), {method: answer, "__module__": __name__})
    with pytest.raises(InputError, match=rf"The limit '(east|west)' failed in {method}\(\)"):
        quick_plan(require=faulty())


def test_a_rule_that_reads_the_roads_unannounced_is_told_to_say_so():
    class NearRoad(West):
        def allows(self, sites):
            return sites.road_distance < 3000

    with pytest.raises(InputError, match="uses_roads = True"):
        quick_plan(require=NearRoad(), roads=ROAD, road_cost=1)


def test_replacing_a_study_files_limits_is_noted(tmp_path):
    file = tmp_path / "study.toml"
    file.write_text('grid = "weather.nc"\nstations = 5\nrequire = ["elevation-band:above=900,least=1"]\n')
    with pytest.warns(placement.InputWarning, match="to keep them: elevation-band:above=900,least=1"):
        assert Study.load(file, require="elevation-band:below=400,least=2").require == (
            "elevation-band:below=400,least=2",
        )


def test_a_station_that_finds_no_site_chooses_first_in_a_second_try():
    """The east must keep a station and has only high sites. So the other station must not take the one high place."""
    x = 600_000 + 1000 * np.array([1, 3, 5, 7, 17, 20])
    sites = pd.DataFrame(
        {"id": list("ABCDEF"), "x": x, "y": 5_208_000, "elevation": [1000, 2000, 2000, 1000, 2000, 2000]}
    )
    zones = xr.where(weather().x > 610_000, 2, 1).broadcast_like(weather().elevation).rename("zone")
    plan = quick_plan(
        weather().assign(zone=zones),
        stations=2,
        sites=sites,
        zones="zone",
        per_zone=1,
        require="elevation-band:above=1500,most=1",
        holdout=0,
        room_tolerance=0,
    )
    names = plan.recommended.station.tolist()
    for order in (names, names[::-1]):
        revised = placement.revise(plan, reject=order).recommended
        assert sorted(revised.elevation) == [1000, 2000]
        assert len(set(zip(revised.x, revised.y)) & set(zip(plan.recommended.x, plan.recommended.y))) == 0


def test_correct_limits_in_unusual_forms_are_accepted():
    class Listed(SomeInTheEast):
        def open_sites(self, network, offers, to_come):
            return [bool(x > 619_000 or to_come > self.lacking(network)) for x in offers.x]

        def breaches(self, network):
            return list(super().breaches(network))

    assert (quick_plan(require=Listed(), holdout=0).recommended.x > 619_000).sum() >= 3


def test_rejections_that_each_band_leaves_to_the_other_station_are_met():
    """The west's two best sites are in neither band. Taking one would leave both bands to the last station."""
    x = 600_000 + 1000 * np.array([1, 5, 6, 0, 20, 21])
    y = 5_200_000 + 1000 * np.array([1, 8, 9, 17, 2, 16])
    sites = pd.DataFrame({"id": list("ABCDEF"), "x": x, "y": y, "elevation": [1000, 1500, 1500, 1000, 2000, 2000]})
    require = ["elevation-band:above=1800,least=1", "elevation-band:below=1200,least=1"]
    plan = quick_plan(stations=2, sites=sites, require=require, holdout=0, room_tolerance=0)
    revised = placement.revise(plan, reject=plan.recommended.station.tolist()).recommended
    assert sorted(revised.elevation) == [1000, 2000]
    assert set(revised.station).isdisjoint(plan.recommended.station)
