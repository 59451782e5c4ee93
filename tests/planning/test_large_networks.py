"""Networks of more than 100 new stations, which are searched patch by patch."""

import numpy as np
import pandas as pd
import pytest
import shapely
from fields import weather
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from simulated import later_error
from sklearn.cluster import KMeans

import placement
from placement.core.candidates import Candidates
from placement.limits.budget import Budget
from placement.planning.design import finalists as design
from placement.planning.design import refining
from placement.planning.results import maps
from placement.search.rules import Rules
from placement.search.strategies import spread_counts

GRID = weather(36, 40, steps=8)
PRICE = GRID.elevation.copy(data=np.random.default_rng(0).uniform(0, 5, (36, 40)))
EXISTING = pd.DataFrame({"id": ["007", "B"], "x": [602_123.4, 631_050], "y": [5_203_456.7, 5_229_990]})
QUICK = {"variable": "temp", "stations": 110, "interpolator": "ok", "holdout": 0, "generations": 1, "candidates": 300}


def large_plan(grid=GRID, **changes):
    return placement.plan(grid, **QUICK | changes)


@pytest.fixture(scope="module")
def planned():
    return large_plan(generations=None, candidates=None, objective="field-rmse")


def test_every_cell_is_a_candidate_and_the_sites_beat_k_means(planned):
    cells = GRID.elevation.to_dataframe().reset_index()[["x", "y"]]
    centres = [KMeans(110, n_init=1, random_state=seed).fit(cells).cluster_centers_ for seed in range(3)]
    even = [cells.iloc[cdist(one, cells).argmin(axis=1)] for one in centres]
    errors = [placement.evaluate(layout=layout, run=planned).scores["field-rmse"] for layout in even]
    assert planned.record.search.candidates == len(cells)
    assert planned.front["field-rmse"][0] < 0.85 * min(errors)


def test_maps_of_the_history_have_the_error_of_the_front(planned):
    assert later_error(planned, GRID.temp) == pytest.approx(planned.front["field-rmse"][0], rel=1e-4)


@pytest.mark.full
@settings(max_examples=5)
@given(
    stations=st.sampled_from([105, "20:120"]),
    existing=st.booleans(),
    exclude=st.sampled_from([None, shapely.box(609_500, 5_209_500, 621_500, 5_221_500)]),
    min_spacing=st.sampled_from([None, 2000]),
    budget=st.sampled_from([None, 260]),
    interpolator=st.sampled_from(["ok", "ked", "tps", "anomaly"]),
    seed=st.integers(0, 9),
)
def test_a_feasible_request_is_met_and_no_limit_is_broken(existing, **limits):
    plan = large_plan(existing=EXISTING if existing else None, cost=PRICE, station_cost=1, **limits)
    span = [int(count) for count in str(limits["stations"]).split(":")]
    for _, network in plan.layouts.groupby("layout"):
        new, old = network[~network.existing], network[network.existing]
        assert span[0] <= len(network) <= span[-1]
        assert old.station.tolist() == (EXISTING.id.tolist() if existing else [])
        assert not limits["exclude"] or not shapely.intersects_xy(limits["exclude"], new.x, new.y).any()
        assert (np.sort(cdist(new[["x", "y"]], network[["x", "y"]]))[:, 1] >= (limits["min_spacing"] or 1e-9)).all()
        assert (1 + PRICE.values[new.row, new.col]).sum() <= (limits["budget"] or np.inf) + 1e-9


@pytest.mark.full
def test_stations_go_where_the_targets_of_several_variables_are():
    rng = np.random.default_rng(0)
    targets = pd.DataFrame({"x": rng.uniform(600_000, 619_000, 400), "y": rng.uniform(5_200_000, 5_235_000, 400)})
    plan = large_plan(variable=["temp", "rain"], targets=targets)
    assert (plan.recommended.x < 621_000).mean() > 0.95


@pytest.mark.full
@pytest.mark.usefixtures("without_report")
def test_a_checked_run_that_is_stopped_resumes_to_the_same_bytes_with_other_workers(tmp_path):
    settings = {"holdout": None, "generations": 2, "islands": 2}
    large_plan(out=tmp_path / "whole", workers=2, **settings)
    assert not large_plan(out=tmp_path / "cut", time_limit="0.001s", **settings).record.finished
    assert large_plan(out=tmp_path / "cut", resume=True, workers=1, **settings).record.validation.expected_error
    for name in ("front.csv", "layouts.csv", "model.npz"):
        assert (tmp_path / "cut" / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()


@pytest.mark.full
def test_a_front_that_is_scored_on_a_sample_says_so_and_evaluate_agrees(planned, monkeypatch):
    monkeypatch.setattr(design, "_MOST_FRONT_WORK", 1)
    monkeypatch.setattr(design, "_LEAST_FRONT_CELLS", 700)
    plan = large_plan(generations=None, candidates=None, objective="field-rmse")
    assert any("an even sample of" in note for note in plan.record.notes)
    assert placement.evaluate(run=plan).scores["field-rmse"] == pytest.approx(plan.front["field-rmse"][0], rel=1e-6)
    assert plan.front["field-rmse"][0] == pytest.approx(later_error(plan, GRID.temp), rel=0.1)


@pytest.mark.full
def test_an_error_map_in_tiles_is_like_the_whole_one(planned, monkeypatch):
    monkeypatch.setattr(maps, "_TILE_STATIONS", 50)
    tiled = large_plan(generations=None, candidates=None, objective="field-rmse").maps.errors
    assert not np.array_equal(tiled, planned.maps.errors)
    assert np.sqrt(np.mean((tiled - planned.maps.errors) ** 2)) < 0.1 * planned.maps.errors.mean()


@pytest.mark.full
def test_the_best_small_network_leaves_its_pool_of_candidates_for_better_cells(monkeypatch):
    small = {"stations": 20, "candidates": 400, "generations": 20, "objective": "field-rmse", "shrinkage": 0}
    refined = large_plan(**small)
    monkeypatch.setattr(refining, "refined", lambda recipe, layout, planning: layout)
    assert refined.front["field-rmse"][0] < large_plan(**small).front["field-rmse"][0]


@pytest.mark.full
def test_a_budget_that_buys_few_stations_gets_the_search_of_a_small_network():
    limits = {"station_cost": 10, "budget": 100, "generations": None, "patience": 2, "population": 8}
    wide, exact = large_plan(stations="5:1000", **limits), large_plan(stations="5:10", **limits)
    pd.testing.assert_frame_equal(wide.layouts, exact.layouts)
    assert "generations = 150" in wide.study


def test_sizes_are_swept_up_to_what_a_budget_buys_at_the_mean_price():
    candidates = Candidates.of(np.arange(1000), np.random.default_rng(0).random((1000, 2)), np.linspace(1, 19, 1000))
    rules = Rules(candidates, 50, 400, (Budget.on(candidates, 2000),))
    assert spread_counts(rules, 4) == [400, 200, 100, 50]


@pytest.mark.full
def test_a_population_of_one_still_tries_both_ends_of_a_range():
    assert set(large_plan(stations="60:120", population=1).front["stations"]) == {60, 120}


@pytest.mark.full
def test_over_a_range_every_swept_size_reaches_the_front_and_more_stations_err_less():
    plan = large_plan(stations="110:160", population=4, generations=3, objective="field-rmse", shrinkage=0.5)
    best = plan.expected.groupby("stations")["field-rmse"].min()
    assert best.index.tolist() == [110, 125, 141, 160] and best.is_monotonic_decreasing


@pytest.mark.full
def test_the_front_reaches_networks_that_cost_far_less():
    plan = large_plan(cost=PRICE, station_cost=1, objective=["field-rmse", "cost"], generations=2)
    assert len(plan.front) >= 4 and plan.front["cost"].min() < 0.6 * plan.front["cost"].max()


@pytest.mark.full
def test_the_population_of_an_earlier_study_is_held_down_with_a_note():
    plan = large_plan(population=64)
    assert plan.record.search.evaluations <= 14
    assert any("held to 12" in note for note in plan.record.notes)
