"""What is held out touches nothing, and what the checks state comes true."""

import json

import numpy as np
import pandas as pd
import pytest
from fields import quick_plan, weather
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from simulated import Climate, later_error, promise

import placement
from placement import InputError, Study
from placement.core.errors import collect_notes
from placement.planning.checks.by_trials import choices_by_folds, trials_by_folds
from placement.planning.design.procedure import Procedure
from placement.planning.sources.loading import load_source, make_task
from placement.validation.folds import Fold, Period
from placement.validation.intervals import margin
from placement.validation.trials import network_error


def with_gaps(grid, seed, share=0.1):
    rng = np.random.default_rng(seed)
    return grid.assign({name: grid[name].where(rng.random(grid[name].shape) > share) for name in ("temp", "rain")})


def fold_of(grid, number, **settings):
    """Everything that one fold fits or chooses, and its error on the steps that it holds out."""
    study = Study(grid=grid, variable=["temp", "rain"], stations="4:9", **settings)
    with collect_notes():
        task = make_task(study, load_source(study))
    procedure, folds = Procedure(task), task.schedule.folds
    evidence = trials_by_folds(procedure, choices_by_folds(procedure, folds))
    (fold, choice), trial = evidence.folds[number], evidence.trials[number]
    cells = np.arange(task.sites.cells)
    fitted = {
        "choice": (choice, choice.errors),
        "networks": (trial.network, trial.leaders),
        "scales": trial.scales,
        "history": trial.planning.history.values,
        "kernels": [part.kernel(cells, cells) for part in trial.unseen.problem.by_variable],
        "means": trial.unseen.problem.history.means,
        "expected": [trial.size_ratio(count) for count in range(4, 10)],
    }
    return fitted, fold.held.steps[0], network_error([trial])


@pytest.mark.full
@settings(max_examples=4)
@given(seed=st.integers(1, 99), number=st.integers(0, 3), holdout=st.sampled_from([None, 0.3]))
def test_held_out_values_move_nothing_that_their_fold_fits_or_chooses(seed, number, holdout):
    grid = with_gaps(weather(9, 10, steps=8, seed=seed), seed)
    number = number if holdout is None else 0
    before, held, error = fold_of(grid, number, holdout=holdout)
    changed, other = grid.copy(deep=True), weather(9, 10, steps=8, seed=seed + 1)
    for name in ("temp", "rain"):
        changed[name][held] = grid[name][held] * 0 + 7 * other[name].values[held]
    after, _, other_error = fold_of(changed, number, holdout=holdout)
    np.testing.assert_equal(after, before)
    assert other_error > 2 * error


@given(st.lists(st.integers(1, 40), min_size=1, max_size=3))
def test_folds_hold_out_every_step_once_and_in_one_piece(steps):
    folds = Period.split(steps).folds()
    assert bool(folds) == (min(steps) > 1)
    for variable, total in enumerate(steps):
        if folds:
            assert [step for fold in folds for step in fold.held.steps[variable]] == list(range(total))
            assert all(sorted(f.training.steps[variable] + f.held.steps[variable]) == list(range(total)) for f in folds)
            assert Fold.of_last(steps, 0.25).held.steps[variable][-1] == total - 1


def test_the_margin_is_that_of_students_prediction_interval():
    samples = np.random.default_rng(0).normal(size=8)
    expected = stats.t.ppf(0.95, 7) * samples.std(ddof=1) * np.sqrt(1 + 1 / 8)
    assert margin(samples, block_steps=5, measured_steps=40, later_steps=5) == pytest.approx(expected)
    assert margin(samples[:1], 5, 5, 5) is None


def test_a_filled_value_is_never_scored():
    grid = with_gaps(weather(), 0, 0.2)
    variogram = "exponential:psill=4,range=9000"
    plan = quick_plan(grid, refit=False, variogram=variogram, sites=weather_sites_without_gaps(grid))
    stations, later = plan.recommended, grid.temp[6:]
    cells = np.stack(np.meshgrid(grid.x, grid.y), axis=-1).reshape(-1, 2)
    model = placement.Kriging(variogram)
    maps = [model.fit(stations[["x", "y"]], step[stations.row, stations.col]).predict(cells) for step in later.values]
    expected = np.sqrt(np.nanmean((np.reshape(maps, later.shape) - later.values) ** 2))
    assert plan.record.validation.planned.unseen == pytest.approx(expected)


def weather_sites_without_gaps(grid):
    return grid.temp.notnull().all("time").to_dataframe("whole").query("whole").reset_index()[["x", "y"]]


@pytest.mark.full
def test_intervals_hold_and_no_gain_is_claimed_where_there_is_none():
    """The quick version of benchmarks/intervals.py."""
    climate = Climate("alike", reach=7, nugget=0.1, side=10)
    draws = pd.DataFrame(
        [promise(climate, 24, seed, stations=5, generations=2, interpolator="ok") for seed in range(20)]
    )
    assert draws.held.sum() >= 15
    assert draws.claimed.sum() <= 2
    assert draws.width.median() < 1.25
    assert 0.87 < draws.inside.mean() < 0.94


def misleading(blocks=4, steps=6):
    """In each block of time the weather rages in another corner, which the other blocks give no hint of."""
    field = Climate("", reach=6, side=16).draw(blocks * steps, 0)
    for block, (rows, cols) in enumerate([(0, 0), (0, 8), (8, 0), (8, 8)]):
        field[block * steps : (block + 1) * steps, rows : rows + 8, cols : cols + 8] *= 8
    return field


@pytest.mark.full
@pytest.mark.parametrize("steps", [6, 20])
def test_a_history_that_misleads_is_trusted_less(steps):
    plan = placement.plan(misleading(steps=steps), stations=8, interpolator="ok", generations=5)
    assert plan.record.validation.gain_over_even.high >= 0
    assert "No gain over even spacing is shown" in plan.summary()
    assert plan.record.search.trust in ("generic", "even")
    assert "needs" not in plan.summary()
    assert plan.record.validation.even_stations is None


def test_sites_that_lose_to_even_spacing_are_not_recommended():
    plan = placement.plan(misleading(), stations=8, interpolator="ok", generations=5, shrinkage=0)
    assert plan.record.search.trust == "even"
    quarters = (plan.recommended.row // 8) * 2 + plan.recommended.col // 8
    assert quarters.nunique() == 4
    assert plan.record.recommended == plan.expected["field-rmse"].idxmin()


@pytest.fixture(scope="module")
def learnt():
    """A plan whose estimator fits its history far better than later weather, and that later weather."""
    grid = weather(steps=100).temp + 3 * weather(seed=1).rain[0].drop_vars("time")
    grid = grid.rename("temp")
    return placement.plan(grid[:20], stations="5:14", interpolator="anomaly", generations=10), grid[20:]


def test_every_error_for_a_decider_is_an_expected_one(learnt):
    plan, later = learnt
    expected, error = plan.networks.figures["field-rmse"], plan.record.validation.expected_error
    assert expected[plan.record.recommended] == pytest.approx(error.value)
    assert plan.measures["field-rmse"][plan.record.recommended] < 0.9 * error.value
    for pick in plan.record.shortlist:
        network = plan.network(pick.layout)
        assert later_error(plan, later, network) == pytest.approx(expected[pick.layout], rel=0.25)
        assert pick.build_order[-1].error == pytest.approx(expected[pick.layout])
        assert pick.worst_outage.error > expected[pick.layout]
    worst = plan.record.shortlist[0].worst_outage
    survivors = plan.recommended[~plan.recommended.station.isin(worst.stations)]
    assert later_error(plan, later, survivors) == pytest.approx(worst.error, rel=0.3)
    assert (plan.networks.figures["block-loss"] > expected).all()
    assert expected[plan.choose({"stations": 1}, {"field-rmse": error.value * 1.001})] <= error.value * 1.001
    with pytest.raises(InputError, match="No network keeps"):
        plan.choose(limits={"field-rmse": 1.01 * plan.measures["field-rmse"].min()})


def test_the_gains_of_sites_and_estimator_are_stated_apart(learnt, usual_plan):
    check = learnt[0].record.validation
    assert check.gain_over_kriging.low > 0.5 > check.gain_over_even.high
    assert check.practice == "departures"
    assert check.gain_over_practice.high < check.gain_over_kriging.low
    assert "the best usual way, which is kriging of the departures" in learnt[0].summary()
    assert "ordinary kriging" not in learnt[0].summary()
    assert usual_plan.record.validation.gain_over_kriging is None


def test_terrain_alone_is_planned_for_weather_and_claims_nothing(cli, tmp_path):
    weather().elevation.to_netcdf(tmp_path / "dem.nc")
    done = cli("plan", tmp_path / "dem.nc", "--stations=8", "--generations=5", "--json", "--out", tmp_path / "run")
    assert json.loads(done.stdout) == {"stations": 8, "expected_error": None, "gain_over_even": None}
    plan, page = placement.load_run(tmp_path / "run"), (tmp_path / "run/report.html").read_text("utf-8")
    assert (plan.record.interpolator.name, plan.record.search.trust) == ("ked", "terrain")
    assert plan.expected["field-rmse"][plan.record.recommended] == pytest.approx(100)
    assert [
        words
        for words in ("less error", "to match", "typical error of", "(m)</th>")
        if words in page.split("<script")[0]
    ] == []
    later = weather(steps=40).temp
    own_shape = quick_plan(variable="elevation", stations=8)
    assert later_error(plan, later) < 0.7 * later_error(own_shape, later)


@pytest.mark.usefixtures("without_report")
def test_json_gives_the_figures_of_the_record(cli, grid_file, tmp_path):
    flags = ("--variable=temp", "--stations=6", "--interpolator=ok", "--generations=2", "--json")
    printed = json.loads(cli("plan", grid_file, *flags, "--out", tmp_path / "run").stdout)
    check = json.loads((tmp_path / "run/run.json").read_text("utf-8"))["validation"]
    assert printed == {
        "stations": 6,
        "expected_error": check["expected_error"],
        "gain_over_even": check["gain_over_even"],
    }
    assert printed["expected_error"]["low"] < printed["expected_error"]["value"] < printed["expected_error"]["high"]
    assert [fold["steps"] for fold in check["folds"]] == [2, 2, 2, 2]


@pytest.mark.full
@pytest.mark.usefixtures("without_report")
def test_a_given_holdout_is_the_only_check_and_survives_the_study_file(grid_file, tmp_path):
    plan = quick_plan(grid_file, holdout=0.25, out=tmp_path / "run")
    assert [(fold.first[:10], fold.steps) for fold in plan.record.validation.folds] == [("2024-01-07", 2)]
    assert Study.load(tmp_path / "run/study.toml").changed(seed=1).holds_out_last
    assert "holdout" not in quick_plan(grid_file).study
    assert quick_plan(holdout=0).record.validation.expected_error is None


def test_a_variable_that_cannot_be_held_out_leaves_the_plan_unchecked():
    plan = quick_plan(weather().assign(snow=weather().rain[0].drop_vars("time")), variable=["temp", "snow"])
    assert (plan.record.validation.expected_error, plan.record.validation.gain_over_even) == (None, None)
    assert "'snow' has a single time step" in plan.record.notes[0]
    with pytest.raises(InputError, match="no independent check"):
        quick_plan(validate="temp")


def test_two_steps_are_too_few_to_check_anomaly():
    plan = quick_plan(weather(steps=2), interpolator="anomaly")
    assert (plan.record.validation.kind, plan.record.expected.basis) == ("none", "modelled")
    assert "No check was possible" in plan.record.notes[0]


@pytest.mark.full
@pytest.mark.parametrize("checks", [{}, {"refit": False}, {"holdout": 0}], ids=str)
def test_a_replication_is_the_whole_plan_with_the_next_seed(checks):
    settings = {"candidates": 40, "interpolator": "auto"} | checks
    found = quick_plan(weather(10, 12), replications=2, seed=3, **settings).record.validation.replications
    following = quick_plan(weather(10, 12), replications=2, seed=4, **settings).record.validation.replications
    assert found.errors[1] == pytest.approx(following.errors[0])
    assert found.errors[0] != found.errors[1]


def test_more_variables_can_be_checked_than_were_planned_on():
    plan = quick_plan(weather(), variable="elevation", validate=["temp", "rain"], interpolator="ok")
    checked = {one.name: one for one in plan.record.validation.headline_variables}
    assert list(checked) == ["temp", "rain"]
    assert all(one.planning is None and one.expected.low < one.unseen < one.expected.high for one in checked.values())


@pytest.mark.full
def test_a_large_grid_is_checked_on_a_sample_of_its_cells():
    grid = weather(230, 230, steps=4)
    existing = pd.DataFrame({"x": [650_123.0], "y": [5_300_456.0]})
    limits = {"existing": existing, "min_spacing": "20km", "station_cost": 1, "budget": 7}
    plan = quick_plan(grid, stations=8, candidates=300, objective="field-rmse", **limits)
    assert plan.record.validation.expected_error.value == pytest.approx(plan.record.map_errors[0], rel=0.1)


def test_a_rival_that_cannot_be_fitted_to_every_inner_fold_is_not_compared():
    check = quick_plan(weather(steps=3), holdout=0.33, refit=False).record.validation
    assert check.kind == "held-out" and check.practice in (None, "ked")
