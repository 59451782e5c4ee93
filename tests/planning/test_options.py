"""Each option changes what it should, and a name changes nothing."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from fields import problem_on, quick_plan, random_layouts, readings, weather
from pypdf import PdfReader
from simulated import Climate, later_error, mapped
from sklearn.neighbors import KNeighborsRegressor

import placement
from placement import Batch, InputError
from placement.estimation.covariance import BlendedCovariance
from placement.estimation.estimator import Estimator
from placement.interpolation.base import refit
from placement.interpolation.registry import make_interpolator
from placement.scoring.problem import Expectation, problem_of

GRID = weather(12, 14)


@pytest.mark.full
@pytest.mark.parametrize("modelled", [False, True])
@pytest.mark.parametrize("name", ["ok", "ked", "anomaly", "tps", "idw", "ok:neighbours=4"])
def test_errors_with_sensor_noise_match_monte_carlo(name, modelled):
    plain, noise, rng = problem_on(make_interpolator(name), steps=4), 1.5, np.random.default_rng(0)
    sites, values, cells = plain.sites, plain.history.values, np.arange(plain.sites.cells)
    problem = problem_of(plain.history, (Estimator.fit(sites, values, make_interpolator(name), 8, noise),))
    if modelled:
        own = BlendedCovariance(
            sites.points, problem.history.modes(cells).T, 0.0 * cells, placement.Variogram("spherical", 1, 1)
        )
        problem = replace(problem, shortcut=Expectation((own,), cells))
    (layout,), lost = random_layouts(problem, 1, 8), np.arange(8) < 2
    at, method = problem.columns, problem.interpolator

    def simulated(stations, places):
        steps = np.repeat(values, 100, axis=0)
        maps = [
            refit(method, at[stations], z[stations] + rng.normal(0, noise, len(stations)), at[places]) for z in steps
        ]
        return np.mean((maps - steps[:, places]) ** 2)

    batch = Batch(problem, layout[None])
    found = batch.map_error()[0], batch.map_error_after(lost[None, None])[0, 0], batch.error_at(cells[::9])[0]
    expected = simulated(layout, cells), simulated(layout[~lost], cells), simulated(layout, cells[::9])
    assert found == pytest.approx(expected, rel=0.12)
    assert found[0] > 1.1 * Batch(plain, layout[None]).map_error()[0]


@pytest.mark.full
def test_a_plan_that_is_told_of_the_noise_beats_one_that_is_not():
    field = Climate("", reach=40, lasting=2, contrast=0.3).draw(240, 0)
    told, untold = (placement.plan(field[:40], stations=12, generations=3, noise=noise) for noise in (0.8, None))
    errors = [later_error(plan, field[40:], noise=0.8) for plan in (told, untold)]
    assert errors[0] < 0.93 * errors[1]
    assert errors[0] == pytest.approx(told.record.validation.expected_error.value, rel=0.08)
    maps = mapped(told, field[40:], noise=0.8)
    assert 0.86 < np.mean(np.abs(maps.value.values - field.values[40:]) <= 1.645 * maps.value_sd.values) < 0.95
    assert maps.value_sd.min() > 0.1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"noise": "tmp=1"}, "no planned variable 'tmp'. Did you mean 'temp'"),
        ({"noise": -1}, "--noise cannot be '-1'"),
        ({"noise": [1, 2]}, "given twice"),
        ({"noise": 1, "variable": "elevation", "interpolator": "auto"}, "terrain alone"),
        ({"shrinkage": 0.5, "interpolator": "anomaly:shrinkage=0.2"}, "Give only one"),
        ({"shrinkage": 0.5, "interpolator": KNeighborsRegressor(2)}, "--shrinkage does not work"),
    ],
)
def test_what_cannot_be_honoured_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        quick_plan(GRID, **settings)


@pytest.mark.parametrize("name", ["ok:neighbours=3", "ked:neighbours=4", "tps:neighbours=5"])
def test_neighbours_are_scored_as_they_map(name):
    problem = problem_on(make_interpolator(name), uneven=True, holes=True)
    (layout,), at, method = random_layouts(problem, 1, 9, seed=2), problem.columns, problem.interpolator
    steps, batch = problem.history.values, Batch(problem, layout[None])
    after = [np.mean([(refit(method, at[kept], z[kept], at) - z) ** 2 for z in steps]) for kept in (layout, layout[2:])]
    assert [batch.map_error()[0], batch.map_error_after((np.arange(9) < 2)[None, None])[0, 0]] == pytest.approx(after)
    left_out = np.mean([(method.leave_one_out(at[layout], z[layout]) - z[layout]) ** 2 for z in steps])
    assert batch.leave_one_out_error()[0] == pytest.approx(left_out)


def test_shrinkage_is_anomalys_own():
    plans = [quick_plan(GRID, interpolator="anomaly", shrinkage=share, holdout=0) for share in (0.02, 0.9)]
    assert [plan.record.interpolator.parameters["shrinkage"] for plan in plans] == [0.02, 0.9]
    assert not plans[0].recommended.equals(plans[1].recommended)


def test_a_tables_elevation_is_the_sites_own():
    sites = GRID.elevation.to_dataframe().reset_index()[::9][["x", "y", "elevation"]]
    sites["elevation"] += np.resize([300, -300], len(sites))
    plan = quick_plan(GRID, sites=sites, max_elevation=1600, interpolator="ked", holdout=0)
    chosen = plan.layouts.merge(sites, on=["x", "y"])
    np.testing.assert_allclose(chosen.elevation_x, chosen.elevation_y, atol=0.01)
    assert chosen.elevation_y.max() <= 1600
    linear = (20 - 0.006 * GRID.elevation).rename("temp").to_dataset().assign(elevation=GRID.elevation)
    assert placement.evaluate(linear, sites, interpolator="ked").scores["field-rmse"] < 1e-6  # the weather moved too
    without_terrain = quick_plan(GRID[["temp"]], existing=sites[:2], holdout=0).recommended
    np.testing.assert_allclose(without_terrain.elevation[without_terrain.existing], sites.elevation[:2], atol=0.01)


def test_gaps_in_a_validating_variable_do_not_shrink_the_area():
    gappy = GRID.assign(rain=GRID.rain.where(GRID.x > 606_000))
    plan, alone = quick_plan(gappy, validate="rain"), quick_plan(gappy)
    pd.testing.assert_frame_equal(plan.layouts, alone.layouts)
    assert plan.record.validation.variables[1].unseen > 0


@pytest.mark.full
@pytest.mark.parametrize("stations", [6, "4:9"])
def test_renaming_objectives_changes_only_their_headings(stations, tmp_path):
    usual = quick_plan(GRID, stations=stations, objective=["stations", "block-loss", "field-rmse"])
    renamed = ["stations:name=n", "block-loss:name=field-rmse", "field-rmse:name=error"]
    other = quick_plan(GRID, stations=stations, objective=renamed, out=tmp_path / "run")
    pd.testing.assert_frame_equal(other.layouts, usual.layouts)
    assert (other.record.shortlist, other.summary()) == (usual.record.shortlist, usual.summary())


@pytest.mark.full
def test_under_a_budget_even_spacing_is_still_even():
    grid, price = Climate("").draw(8, 0), Climate("").draw(1, 0)[0].drop_vars("time") * 0 + np.arange(1.0, 19)
    free = placement.plan(grid, stations=9, interpolator="ok", generations=2).record.validation
    check = placement.plan(grid, stations=9, interpolator="ok", generations=2, cost=price, budget=65).record.validation
    assert check.baselines["k-means"].cost <= 65
    assert check.baselines["k-means"].unseen < 1.06 * free.baselines["k-means"].unseen
    assert check.gain_over_even.low <= 0


@pytest.mark.full
@pytest.mark.usefixtures("with_pictures")
def test_reports_name_their_inputs_without_their_folders(tmp_path):
    (folder := tmp_path / "private folder").mkdir()
    GRID.to_netcdf(folder / "grid.nc")
    pd.DataFrame({"x": [602_000] * 2, "y": [5_203_000] * 2}).to_csv(folder / "twins.csv", index=False)
    quick_plan(
        folder / "grid.nc", existing=folder / "twins.csv", weights=f"{folder}/grid.nc:elevation", out=tmp_path / "run"
    )
    readings(20).to_csv(folder / "train.csv", index=False)
    readings(9, seed=1).assign(reading=[np.nan, *range(8)]).to_csv(folder / "test.csv", index=False)
    placement.compare(folder / "train.csv", test=folder / "test.csv", interpolator="idw", out=tmp_path / "compare.html")
    pages = [(tmp_path / name).read_text("utf-8") for name in ("run/report.html", "compare.html")]
    brief = " ".join(page.extract_text() for page in PdfReader(tmp_path / "run/report.pdf").pages)
    assert [bool(re.search(r"private\s+folder", text)) for text in (*pages, brief)] == [False] * 3
    assert ("twins.csv: merged" in pages[0], "testing on test.csv" in pages[1]) == (True, True)
