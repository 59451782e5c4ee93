import json
import re

import numpy as np
import pandas as pd
import pytest
import shapely
from fields import quick_plan, weather
from hypothesis import event, given, settings
from hypothesis import strategies as st
from pyproj import Transformer
from scipy.optimize import LinearConstraint, milp
from scipy.spatial.distance import cdist

import placement
from placement import InputError
from placement.core.errors import collect_notes
from placement.planning.design.rules import make_rules
from placement.planning.sources.loading import load_source

GRID = weather(12, 14, steps=2)
RISES = np.gradient(GRID.elevation.values, 1000.0)
SLOPE = np.degrees(np.arctan(np.hypot(*RISES)))
PRICE = GRID.elevation.copy(data=np.random.default_rng(0).uniform(0, 5, (12, 14)))
EXISTING = pd.DataFrame(
    {"id": ["007", "B", "C"], "x": [602_123.4, 602_400, 611_050], "y": [5_203_456.7, 5_203_900, 5_209_990]}
)


def box(west, south, east, north):
    return shapely.box(*(np.array([west, south, east, north]) * 1000 + np.tile([599_500, 5_199_500], 2)))


def maybe(strategy):
    return st.none() | strategy


def allowed_places(sites, existing, limits):
    """The coordinates and prices of the places where a new station may stand, each taken on its own."""
    if sites is None:
        x, y = (axis.ravel() for axis in np.meshgrid(GRID.x, GRID.y))
    else:
        x, y = sites.x.to_numpy(), sites.y.to_numpy()
    row, col = np.rint([(y - 5_200_000) / 1000, (x - 600_000) / 1000]).astype(int)
    places, heights = np.column_stack([x, y]), GRID.elevation.values[row, col]
    allowed = SLOPE[row, col] <= (limits["max_slope"] or 90)
    allowed &= ((limits["min_elevation"] or 0) <= heights) & (heights <= (limits["max_elevation"] or 9e9))
    if limits["region"]:
        allowed &= shapely.intersects_xy(limits["region"], x, y)
    if limits["exclude"]:
        allowed &= ~shapely.intersects_xy(limits["exclude"], x, y)
    if existing is not None:
        allowed &= cdist(places, existing[["x", "y"]]).min(axis=1) >= (limits["min_spacing"] or 0)
    if existing is not None and sites is None:
        allowed &= cdist(places, existing[["x", "y"]], "chebyshev").min(axis=1) > 500  # their cells are taken
    return places[allowed], 1 + PRICE.values[row, col][allowed]


def can_be_met(sites, existing, limits):
    """Whether an integer program finds the smallest network that was asked for."""
    places, prices = allowed_places(sites, existing, limits)
    needed = int(str(limits["stations"]).split(":")[0]) - (0 if existing is None else len(existing))
    if needed == 0 or len(places) < needed:
        return needed == 0
    first, second = np.nonzero(np.triu(cdist(places, places) < (limits["min_spacing"] or 0), 1))
    each = np.eye(len(places))
    constraints = [
        LinearConstraint(np.ones(len(places)), needed, needed),
        LinearConstraint(prices, ub=limits["budget"] or np.inf),
        LinearConstraint(each[first] + each[second], ub=1),
    ]
    return milp(np.zeros(len(places)), constraints=constraints, integrality=1, bounds=(0, 1)).success


@pytest.mark.full
@settings(max_examples=60)
@given(
    stations=st.sampled_from([4, 7, "3:9"]),
    existing=st.booleans(),
    region=maybe(st.integers(6, 12).map(lambda n: box(0, 0, n + 2, n))),
    exclude=maybe(st.integers(0, 7).map(lambda n: box(n, n, n + 4, n + 4))),
    listed=st.booleans(),
    min_spacing=maybe(st.sampled_from([1500, 3000, 4500])),
    max_slope=maybe(st.floats(5, 15)),
    min_elevation=maybe(st.floats(800, 1400)),
    max_elevation=maybe(st.floats(1600, 2200)),
    budget=maybe(st.floats(8, 40)),
    preset=maybe(st.just("paper")),
    seed=st.integers(0, 9),
)
def test_no_layout_ever_breaks_a_constraint(existing, listed, **limits):
    rng = np.random.default_rng(limits["seed"])
    sites = pd.DataFrame({"x": rng.uniform(600_000, 613_000, 60), "y": rng.uniform(5_200_000, 5_211_000, 60)})
    tables = {"existing": EXISTING if existing else None, "sites": sites if listed else None}
    try:
        plan = quick_plan(GRID, cost=PRICE, station_cost=1, holdout=0, generations=3, **tables, **limits)
    except InputError as error:
        event("refused")
        given_flags = {f"--{name.replace('_', '-')}" for name, limit in limits.items() if limit is not None}
        assert given_flags & set(re.findall(r"--[a-z-]+", str(error))), error
        assert not can_be_met(tables["sites"], tables["existing"], limits), error
        return
    assert can_be_met(tables["sites"], tables["existing"], limits)
    for _, network in plan.layouts.groupby("layout"):
        new, old = network[~network.existing], network[network.existing]
        span = [int(n) for n in str(limits["stations"]).split(":")]
        assert span[0] <= len(network) <= span[-1]
        assert old[["x", "y"]].to_numpy().tolist() == (EXISTING[["x", "y"]].to_numpy().tolist() if existing else [])
        assert not listed or set(new.x) <= set(sites.x)
        assert not limits["region"] or shapely.intersects_xy(limits["region"], new.x, new.y).all()
        assert not limits["exclude"] or not shapely.intersects_xy(limits["exclude"], new.x, new.y).any()
        assert (np.sort(cdist(new[["x", "y"]], network[["x", "y"]]))[:, 1] >= (limits["min_spacing"] or 1e-9)).all()
        assert (SLOPE[new.row, new.col] <= (limits["max_slope"] or 90) + 1e-9).all()
        heights = GRID.elevation.values[new.row, new.col]
        assert ((limits["min_elevation"] or 0) <= heights).all()
        assert (heights <= (limits["max_elevation"] or 9e9)).all()
        assert (1 + PRICE.values[new.row, new.col]).sum() <= (limits["budget"] or 9e9) + 1e-9


def test_existing_stations_keep_their_names_and_coordinates_and_count():
    table = quick_plan(GRID, existing=EXISTING, stations=5).recommended
    assert len(table) == 5
    assert table[table.existing][["station", "x", "y"]].to_numpy().tolist() == EXISTING.to_numpy().tolist()


def test_thinning_closes_the_stations_that_are_least_missed():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {"id": list("ABCDEFGH"), "x": rng.uniform(6e5, 6.13e5, 8), "y": rng.uniform(5.2e6, 5.211e6, 8)}
    )
    plan = quick_plan(GRID, existing=table, stations=None, close=1, objective="field-rmse")
    without = {
        n: placement.evaluate(GRID, table[table.id != n], variable="temp").scores["field-rmse"] for n in table.id
    }
    assert plan.record.closed == [min(without, key=without.get)]
    assert "keeping 7 of the 8 stations" in plan.summary()


def test_a_weight_map_draws_the_stations():
    weights = GRID.elevation * 0 + (GRID.x < 604_000) + 0.001
    assert quick_plan(GRID, weights=weights).recommended.x.median() < 604_000


def test_cost_grows_with_the_distance_from_roads():
    road = shapely.LineString([(600_000, 5_190_000), (600_000, 5_220_000)])
    plan = quick_plan(GRID, roads=road, road_cost=10, station_cost=100)
    expected = (100 + 10 * (plan.layouts.x - 600_000) / 1000).groupby(plan.layouts.layout).sum()
    np.testing.assert_allclose(plan.front["cost"], expected, atol=0.1)


def test_a_region_in_degrees_with_a_hole(tmp_path):
    ring = box(1, 1, 13, 11).difference(box(4, 4, 9, 8))
    lonlat = shapely.transform(ring, Transformer.from_crs(32632, 4326, always_xy=True).transform, interleaved=False)
    (path := tmp_path / "region.geojson").write_text(
        json.dumps({"type": "Feature", "geometry": lonlat.__geo_interface__})
    )
    assert quick_plan(GRID, region=path).record.cells == 12 * 10 - 5 * 4


def test_a_budget_allows_every_count_that_it_can_buy():
    plan = quick_plan(GRID, stations="5:40", station_cost=8000, budget=200_000, holdout=0)
    assert (plan.front.stations.min(), plan.front.stations.max()) == (5, 25)


@given(st.integers(0, 999), st.floats(0, 1), st.sampled_from([None, 1500]))
def test_a_feasible_request_is_met(seed, share, spacing):
    """Stations on every other cell keep the spacing, and the budget is what some of them cost."""
    rng = np.random.default_rng(seed)
    price = PRICE.copy(data=rng.uniform(1, 5, PRICE.shape))
    count = 2 + int(share * 12)
    budget = rng.choice(price.values[::2, ::2].ravel(), count, replace=False).sum()
    study = placement.Study(
        grid=GRID, variable="temp", stations=f"{count}:60", cost=price, budget=budget, min_spacing=spacing
    )
    with collect_notes():
        rules = make_rules(study, load_source(study))
    assert rules.allows(rules.known_layout)
    affordable = (np.cumsum(np.sort(price.values.ravel())) <= budget).sum()
    assert rules.most == affordable if spacing is None else count <= rules.most <= affordable


def test_a_tight_spacing_that_can_be_met_is_met():
    table = quick_plan(GRID, stations=20, min_spacing="3km").recommended
    assert np.sort(cdist(table[["x", "y"]], table[["x", "y"]]))[:, 1].min() >= 3000


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"min_spacing": "9km"}, r"keeps --min-spacing 9 km .* the largest found has \d"),
        ({"station_cost": 10, "budget": 59}, "--budget 59 is below the 60"),
        ({"budget": 5}, "--budget needs prices"),
        ({"max_slope": 10, "min_elevation": 9000}, "after --max-slope, 0 after --min-elevation"),
        ({"exclude": box(0, 0, 20, 20)}, "0 after --exclude"),
        ({"region": box(50, 50, 60, 60)}, "The region covers 0 cell"),
        ({"existing": EXISTING, "stations": 2}, "thin the network with --close"),
        ({"existing": EXISTING.assign(x=[1, 602_400, 611_050])}, r"1 of 3 stations lie outside .*: 007 \(1, "),
        ({"existing": EXISTING, "stations": None, "close": 3}, "would leave none"),
        ({"interpolator": "tps", "objective": "loocv", "stations": 3}, "needs at least 4 stations"),
        ({"interpolator": "ked", "variable": "elevation"}, "is the variable itself"),
        ({"objective": "block-loss:size=900km"}, "does not suit an area"),
    ],
)
def test_impossible_constraints_name_the_conflict(limits, message):
    with pytest.raises(InputError, match=message):
        quick_plan(GRID, **limits)
