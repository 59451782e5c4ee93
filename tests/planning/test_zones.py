"""Zones: their quotas, their errors, and the objectives that concern areas."""

import itertools
import re
from dataclasses import replace
from random import Random

import numpy as np
import pandas as pd
import pytest
import shapely
from covering import least_uncovered
from equipment import counts_in, strips, zones_file
from fields import in_degrees, problem_on, quick_plan, weather
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pykrige.ok import OrdinaryKriging
from scipy.spatial.distance import cdist

import placement
from placement.estimation.covariance import KrigingCovariance
from placement.planning.design.rules import make_rules
from placement.planning.sources.loading import load_source
from placement.scoring.problem import Expectation, estimators_of
from placement.scoring.zones import MeanErrors
from placement.search.designs import kmeans_design, mean_squared_gap

pytestmark = pytest.mark.filterwarnings("ignore::placement.InputWarning")
STRIPS = strips(0, 3, 14, 22)
VARIOGRAM = "exponential:psill=2,range=9000,nugget=0.1"
UNSEARCHED = {"holdout": 0, "generations": 0, "population": 2}


def cells_of(grid):
    x, y = np.meshgrid(grid.x, grid.y)
    return pd.DataFrame({"x": x.ravel(), "y": y.ravel()})


def kriged(grid, network):
    """Steps x rows x columns, by PyKrige."""
    model = {"variogram_model": "exponential", "variogram_parameters": {"psill": 2, "range": 9000, "nugget": 0.1}}
    return np.array(
        [
            OrdinaryKriging(network.x, network.y, step[network.row, network.col], **model).execute(
                "grid", grid.x, grid.y
            )[0]
            for step in grid.temp.values
        ]
    )


@pytest.mark.full
@settings(max_examples=10, phases=[Phase.generate])
@given(st.data())
def test_no_quota_is_broken_and_a_feasible_request_is_met(tmp_path_factory, data):
    """The limits are drawn around a network that keeps them, often with nothing to spare."""
    grid, zones = weather(9, 11, 4), strips(0, 1, 3, 7, 10)
    grid["price"] = (("y", "x"), np.random.default_rng(data.draw(st.integers(0, 9))).integers(1, 30, (9, 11)) * 1.0)
    chosen = data.draw(st.lists(st.integers(0, 98), min_size=3, max_size=8, unique=True))
    witness, slack = cells_of(grid).iloc[chosen], lambda: data.draw(st.integers(0, 1))
    counts, standing = counts_in(zones, witness), data.draw(st.integers(0, 2))
    least, most = [max(count - slack(), 0) for count in counts], [count + slack() for count in counts]
    budget = grid.price.values.ravel()[chosen[standing:]].sum() + 10 * slack()
    spacing = 0.999 * slack() * min(cdist(witness, witness)[np.triu_indices(len(chosen), 1)])
    plan = quick_plan(
        grid,
        stations=data.draw(st.sampled_from([None, len(chosen), f"{standing + 1}:10"])),
        zones=zones_file(tmp_path_factory.mktemp("zones"), zones, fewest=least, largest=most),
        per_zone="fewest:largest",
        existing=witness[:standing] if standing else None,
        cost="price",
        budget=budget,
        min_spacing=spacing or None,
        holdout=data.draw(st.sampled_from([0, 0.25])),
    )
    for _, network in plan.layouts.groupby("layout"):
        new = network[~network.existing]
        assert all(low <= count <= high for low, count, high in zip(least, counts_in(zones, network), most))
        assert grid.price.values[new.row, new.col].sum() <= budget
        assert (np.sort(cdist(new[["x", "y"]], network[["x", "y"]]))[:, 1:] >= spacing).all()


@pytest.mark.full
def test_the_best_network_under_quotas_is_that_of_brute_force(tmp_path):
    grid, zones = weather(9, 11, 5), strips(0, 2, 11)
    sites = cells_of(grid).iloc[[0, 12, 34, 56, 89, 5, 19, 41, 53, 72, 95]]
    common = {"variable": "temp", "interpolator": "ok", "variogram": VARIOGRAM, "objective": "field-rmse"}
    plan = quick_plan(
        grid, stations=4, sites=sites, zones=zones_file(tmp_path, zones), per_zone="2:2", holdout=0, **common
    )
    networks = (sites.iloc[list(rows)] for rows in itertools.combinations(range(11), 4))
    errors = [placement.evaluate(grid, one, **common).scores for one in networks if counts_in(zones, one) == [2, 2]]
    assert plan.front["field-rmse"][0] == pytest.approx(min(one["field-rmse"] for one in errors))


@pytest.mark.full
@pytest.mark.parametrize("job", [{"close": 3}, {"move": 2}, {"add": 2}], ids=str)
def test_quotas_count_the_existing_stations(tmp_path, job):
    existing = cells_of(weather()).iloc[[0, 45, 111, 6, 140, 250, 300, 61, 370]]
    least = 2 if "close" in job else 3
    plan = quick_plan(stations=None, existing=existing, zones=zones_file(tmp_path, STRIPS), per_zone=least, **job)
    assert all(min(counts_in(STRIPS, network)) >= least for _, network in plan.layouts.groupby("layout"))


@pytest.mark.full
def test_a_large_network_keeps_its_quotas_and_so_does_even_spacing(tmp_path):
    zones = strips(0, 4, 40)
    plan = quick_plan(weather(30, 40, 4), stations=110, zones=zones_file(tmp_path, zones), per_zone=30, generations=1)
    assert min(counts_in(zones, plan.recommended)) == 30 and "k-means" in plan.record.validation.baselines


def test_a_tiny_zone_on_a_large_grid_gets_its_station_and_its_error(tmp_path):
    zones = {"hut": shapely.box(629_600, 5_229_600, 631_400, 5_230_400)}
    plan = quick_plan(weather(70, 80, 4), zones=zones_file(tmp_path, zones), per_zone=1, candidates=100, holdout=0)
    assert counts_in(zones, plan.recommended)[0] >= 1 and np.isfinite(plan.zones.error[0])


def test_a_raster_of_classes_gives_zones_on_a_grid_in_degrees():
    grid = in_degrees(weather())
    grid["cover"] = (grid.elevation > 1500) * 10 + 20
    plan = quick_plan(grid, zones="cover", per_zone="3:3")
    assert plan.zones.zone.tolist() == ["20", "30"]
    for _, network in plan.layouts.groupby("layout"):
        assert sorted(network.zone) == ["20"] * 3 + ["30"] * 3
        assert (network.zone == np.where(network.elevation > 1500, "30", "20")).all()


@pytest.mark.full
def test_polygons_with_one_name_are_one_zone_and_names_stay_text(tmp_path):
    file = zones_file(tmp_path, STRIPS, kind=["=forest<b>", "007", "=forest<b>"])
    plan = quick_plan(zones=file, zone_column="KIND", per_zone="3:3", out=tmp_path / "run")
    again = placement.load_run(tmp_path / "run")
    assert again.zones.zone.tolist() == ["=forest<b>", "007"] and again.layouts.zone.equals(plan.layouts.zone)
    assert "'=forest<b>" in (tmp_path / "run" / "zones.csv").read_text()
    assert "forest<b>" not in (tmp_path / "run" / "report.html").read_text()


def test_zones_with_a_missing_name_are_numbered_and_a_note_says_so(tmp_path):
    plan = quick_plan(zones=zones_file(tmp_path, STRIPS, name=["west", None, "east"]), **UNSEARCHED)
    assert any("some polygons have no 'name'" in note for note in plan.record.notes)
    assert plan.zones.zone.tolist() == ["1", "2", "3"]


def test_control_characters_in_a_zones_name_become_spaces(tmp_path):
    plan = quick_plan(
        zones=zones_file(tmp_path, STRIPS, name=["far\nwest", "mid\x07land", "far\u00a0east"]), **UNSEARCHED
    )
    assert plan.zones.zone.tolist() == ["far west", "mid land", "far east"]


def test_each_zones_error_is_that_of_its_cells(tmp_path):
    grid = weather()
    settings = {"variogram": VARIOGRAM, "objective": ["field-rmse:zone=worst", "area-mean"], "holdout": 0}
    plan = quick_plan(grid, zones=zones_file(tmp_path, STRIPS), out=tmp_path / "run", **settings)
    misses = np.split(kriged(grid, plan.recommended) - grid.temp.values, [3, 14], axis=2)
    errors = [np.sqrt(np.mean(part**2)) for part in misses]
    of_means = [np.sqrt(np.mean(part.mean(axis=(1, 2)) ** 2)) for part in misses]
    np.testing.assert_allclose(plan.zones[["error", "error_of_mean"]].T, [errors, of_means], rtol=1e-6)
    scores = plan.front.iloc[plan.record.recommended - 1]
    assert scores["worst-zone-rmse"] == pytest.approx(max(errors))
    assert scores["area-mean"] == pytest.approx(np.sqrt(np.mean(np.square(of_means))))
    assert "Zone by zone" in (tmp_path / "run" / "report.html").read_text()


def test_the_zones_expected_errors_add_up_to_the_maps(tmp_path):
    plan = quick_plan(zones=zones_file(tmp_path, STRIPS))
    pooled = np.sqrt(plan.zones.share @ plan.zones.error**2)
    assert pooled == pytest.approx(plan.record.validation.expected_error.value, rel=1e-6)


@pytest.mark.full
def test_the_worst_zone_is_better_served_when_it_is_the_objective(tmp_path):
    grid = weather(steps=12)
    grid["temp"] = grid.temp + (grid.x < 603_000) * (grid.rain - grid.rain.mean()) * 3
    common = {"zones": zones_file(tmp_path, STRIPS), "stations": 9}
    usual, fair = (quick_plan(grid, objective=one, **common) for one in ("field-rmse", "field-rmse:zone=worst"))
    worst = [placement.evaluate(run=one, objective="field-rmse:zone=worst").scores for one in (usual, fair)]
    assert worst[1]["worst-zone-rmse"] < 0.9 * worst[0]["worst-zone-rmse"]


def test_the_expected_error_of_a_mean_is_the_variance_of_block_kriging():
    problem, layout = problem_on(placement.Kriging(VARIOGRAM), holes=True), np.array([2, 17, 30, 44, 51, 70])
    apart = cdist(problem.sites.points, problem.sites.points)
    covariance = 2 * np.exp(-3 * apart / 9000) + 0.1 * (apart == 0)
    system = np.block([[covariance[np.ix_(layout, layout)], np.ones((6, 1))], [np.ones(6), 0]])
    side = np.append(covariance[layout].mean(axis=1), 1)
    variance = covariance.mean() - np.linalg.solve(system, side) @ side
    assumed = replace(problem, shortcut=Expectation(tuple(map(KrigingCovariance, estimators_of(problem)))))
    found = MeanErrors(assumed, by_zone=False).of(placement.Batch(assumed, layout[None]))
    assert found[0, 0] == pytest.approx(variance, rel=1e-9)


@pytest.mark.parametrize("interpolator", ["ok", "idw", "tps", "ok:neighbours=4"])
def test_the_error_of_the_regions_mean_is_that_of_the_maps(interpolator):
    grid, extra = weather(), {"variogram": VARIOGRAM} if interpolator.startswith("ok") else {}
    plan = quick_plan(grid, objective="area-mean", interpolator=interpolator, holdout=0, **extra)
    network = plan.recommended
    readings = pd.concat(
        network.assign(time=time, temp=step[network.row, network.col])
        for time, step in zip(grid.time.values, grid.temp.values)
    )
    mapped = placement.make_map(readings[["station", "x", "y", "time", "temp"]], run=plan, value="temp").dataset.temp
    misses = mapped.values.mean(axis=(1, 2)) - grid.temp.values.mean(axis=(1, 2))
    assert plan.front["area-mean"][0] == pytest.approx(np.sqrt(np.mean(misses**2)), rel=1e-3, abs=2e-6)


@pytest.mark.parametrize(("stations", "radius"), [(3, 2500), (4, 2000), (6, 1500)])
def test_coverage_reaches_the_optimum_of_an_integer_program(stations, radius):
    grid = weather(9, 11, 4)
    grid["people"] = (("y", "x"), np.random.default_rng(stations).integers(0, 50, (9, 11)) * 1.0)
    settings = {"objective": f"coverage:radius={radius + 10}m", "weights": "people", "holdout": 0}
    plan = placement.plan(grid, variable="temp", stations=stations, **settings)
    cells, weights = cells_of(grid), grid.people.values.ravel() / grid.people.values.sum()
    uncovered = cdist(cells, plan.recommended[["x", "y"]]).min(axis=1) > radius + 10
    assert plan.front.coverage[0] == pytest.approx(weights @ uncovered)
    assert plan.front.coverage[0] == pytest.approx(least_uncovered(cells, weights, stations, radius + 10)[0])


@pytest.mark.full
def test_the_fewest_stations_that_close_the_gaps_are_recommended_and_gaps_are_mapped(tmp_path):
    existing = cells_of(weather()).iloc[[70]]
    plan = quick_plan(
        stations=None, existing=existing, add="1:8", objective="coverage:radius=7.5km", out=tmp_path / "run"
    )
    closed = plan.front[plan.front.coverage == 0]
    assert (len(plan.recommended), plan.record.rule) == (closed.stations.min(), "no-gaps")
    assert not plan.maps.gaps[0].any()
    fewer = plan.choices.set_index("label").layout["Fewer stations"]
    gaps = plan.maps.gaps[plan.maps.error_layouts.tolist().index(fewer)]
    assert 0 < gaps.mean() == pytest.approx(plan.front.coverage[fewer - 1], abs=0.02)
    assert "has a station within 7.5 km of all of the area" in (tmp_path / "run" / "report.html").read_text()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"per_zone": 3}, "The quotas need 9 stations, but the network may have only 6. The zones need: 'strip 1' 3"),
        ({"per_zone": "0:1"}, "The quotas allow only 3 stations"),
        ({"per_zone": 1, "exclude": STRIPS["strip 1"]}, "The zone 'strip 1' needs at least 1 station(s), but has 0"),
        ({"per_zone": "0:3", "existing": cells_of(weather())[4:8]}, "The zone 'strip 2' allows at most 3"),
        ({"per_zone": 2, "min_spacing": "18km"}, "The zone 'strip 1' needs at least 2 station(s), but only 1"),
        ({"per_zone": 2, "station_cost": 5, "budget": 20}, "below the 30 that the quotas cost"),
        ({"per_zone": "3:2"}, "--per-zone cannot be '3:2'"),
        ({"per_zone": "-1"}, "--per-zone cannot be '-1'"),
        ({"per_zone": "quota"}, "there is no column 'quota'"),
        ({"per_zone": "name"}, "the zone 'strip 1' has 'strip 1' in the column 'name'"),
        ({"zones": None, "per_zone": 1}, "need zones"),
        ({"zones": None, "objective": "field-rmse:zone=worst"}, "needs zones"),
        ({"zones": "elevation"}, "needs a whole number for each zone"),
        ({"zones": shapely.box(0, 0, 1, 1)}, "The zones hold no site"),
        ({"objective": "coverage"}, "needs a radius"),
        ({"objective": "coverage:radius=far"}, "'far' is not a distance"),
    ],
)
def test_an_impossible_request_is_refused_by_name(tmp_path, settings, message):
    with pytest.raises(placement.InputError, match=re.escape(message)):
        quick_plan(**{"zones": zones_file(tmp_path, STRIPS)} | settings)


def test_even_spacing_under_a_quota_stays_evenly_spread(tmp_path):
    """Stations that a quota draws into one zone must not leave a hole elsewhere."""

    def gap(**quota):
        study = placement.Study(grid=weather(), variable="temp", stations=12, **quota)
        rules = make_rules(study, load_source(study))
        area = rules.candidates.box
        return np.median([mean_squared_gap(rules, area, kmeans_design(rules, area, 12, Random(n))) for n in range(5)])

    assert gap(zones=zones_file(tmp_path, STRIPS), per_zone=4) < 1.3 * gap()


def test_a_revision_refuses_a_place_that_breaks_a_quota(tmp_path):
    plan = quick_plan(zones=zones_file(tmp_path, STRIPS), per_zone="2:2")
    western = plan.recommended.station[plan.recommended.zone == "strip 1"].iloc[0]
    assert (plan.reserves.x[plan.reserves.station == western] < 602_500).all()
    with pytest.raises(placement.InputError, match=r"'strip 1' has 1 station\(s\), but its quota is exactly 2"):
        placement.revise(plan, place={western: (602_600, 5_208_000)})
    assert placement.revise(plan, place={western: (602_400, 5_208_000)}).zones.stations.tolist() == [2, 2, 2]


def test_gaps_that_the_searchs_sample_of_cells_misses_are_closed():
    settings = {"stations": "2:12", "objective": "coverage:radius=15km", "candidates": 60, "holdout": 0}
    plan = quick_plan(weather(50, 50, 4), **settings)
    assert plan.record.rule == "no-gaps" and "within 15 km of all of the area" in plan.summary()
    assert cdist(cells_of(weather(50, 50, 4)), plan.recommended[["x", "y"]]).min(axis=1).max() <= 15_000
