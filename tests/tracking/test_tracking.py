import numpy as np
import pandas as pd
import pytest
import xarray as xr
from fields import problem_on, quick_plan, random_layouts, readings, surface, weather
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import BSpline, RegularGridInterpolator

import placement
from placement import Batch, ClusteredSpline, InputError, InputWarning, Kriging
from placement.datasets import diffusion_field
from placement.interpolation.base import refit
from placement.interpolation.spline_space import Clusters
from placement.tracking import BandLimited, Tracker, displaced_error, spline_position_error

SENSORS = np.stack(np.meshgrid(*[np.linspace(0, 20, 30)] * 2), axis=-1).reshape(-1, 2)
ANYWHERE = 20 * np.random.default_rng(0).random((500, 2))


def cardinal(order, x):
    return np.nan_to_num(BSpline.basis_element(np.arange(order + 2) - (order + 1) / 2, extrapolate=False)(x))


def spline_field(order, points):
    x, y = (cardinal(order, points[:, [axis]] - np.arange(-3, 24)) for axis in (0, 1))
    return np.einsum("pi,ij,pj->p", x, np.random.default_rng(order).uniform(-10, 10, (27, 27)), y)


@pytest.mark.parametrize(("order", "given"), [(1, 1), (2, 2), (3, 3), (1, "auto"), (3, "auto")])
def test_a_field_in_the_spline_space_is_recovered(order, given):
    model = ClusteredSpline(given, spacing=1, clusters="2x2").fit(SENSORS, spline_field(order, SENSORS))
    assert model.settled_.choices == [(order, 0)] * 4
    np.testing.assert_allclose(model.predict(ANYWHERE), spline_field(order, ANYWHERE), atol=1e-9)


def test_lsqr_reaches_the_direct_solution():
    tracker = Tracker(SENSORS, ClusteredSpline(2, 1, "2x2", 0), tolerance=1e-14)
    assert tracker.update(spline_field(2, SENSORS)).iterations.min() > 0
    np.testing.assert_allclose(tracker.predict(ANYWHERE), spline_field(2, ANYWHERE), atol=1e-9)


def test_each_cluster_takes_its_own_order():
    values = np.where(SENSORS[:, 0] < 13, spline_field(1, SENSORS), 3 * np.sin(SENSORS[:, 1]))
    choices = ClusteredSpline(spacing=1, clusters="4x1").fit(SENSORS, values).settled_.choices
    assert choices[0][0] == 1 < choices[3][0]


@given(st.integers(1, 6), st.integers(1, 6), st.floats(0.3, 9))
def test_blending_weights_sum_to_one(across, up, spacing):
    layout = Clusters(np.zeros(2), spacing, np.array([20, 20]) / spacing, (across, up))
    weights = np.array([layout.weights(cluster, layout.scaled(ANYWHERE)) for cluster in range(len(layout))])
    assert weights.min() >= -1e-12
    np.testing.assert_allclose(weights.sum(axis=0), 1)


def test_the_blended_field_has_no_seam():
    model = ClusteredSpline([1, 3, 2, 5], 1.5, "2x2").fit(SENSORS, np.random.default_rng(0).normal(size=900))
    line = np.linspace(0, 20, 200_001)
    assert np.abs(np.diff(model.predict(np.column_stack([line, line])))).max() < 1e-3


def test_warm_starts_need_at_most_half_the_iterations_on_the_papers_setup():
    steps, totals = diffusion_field().values.reshape(50, -1), []
    spline = ClusteredSpline(spacing=1, clusters="2x2").settled(SENSORS, steps)
    for warm in (True, False):
        tracker = Tracker(SENSORS, spline, tolerance=10 ** (-10 / 20), warm_start=warm)
        totals.append(sum(tracker.update(values).iterations.sum() for values in steps))
    assert totals[0] <= totals[1] / 2


def test_a_cluster_with_too_few_stations_is_regularised_and_reported():
    values = np.where((SENSORS > 10.5).all(axis=1), np.nan, np.sin(SENSORS[:, 0] / 4))
    tracker = Tracker(SENSORS, ClusteredSpline(1, 1, "3x3", 0))
    step = tracker.update(values)
    assert (step.regularised[[0, 8]].tolist(), step.readings[8]) == ([False, True], 0)
    assert np.abs(tracker.predict(ANYWHERE)).max() < 2
    with pytest.warns(InputWarning, match="1 of 1 spline cluster"):
        assert ClusteredSpline(spacing=1).fit(ANYWHERE[:30], ANYWHERE[:30, 0]).regularised_ == [0]


def test_the_band_limited_baseline_recovers_a_band_limited_field():
    def field(points):
        return np.sinc(points[:, 0] / 2 - 4) * np.sinc(points[:, 1] / 2 - 6) - np.sinc(points[:, 0] / 2 - 6) * np.sinc(
            points[:, 1] / 2 - 4
        )

    np.testing.assert_allclose(
        BandLimited(2).fit(SENSORS, field(SENSORS)).predict(ANYWHERE), field(ANYWHERE), atol=1e-9
    )


@pytest.mark.full
@pytest.mark.parametrize(
    ("order", "axes", "offset"), [(1, 1, 0.2), (3, 1, 0.4), (7, 1, 0.1), ("sinc", 1, 0.3), (1, 2, 0.3), (3, 2, 0.2)]
)
def test_the_analytic_position_error_agrees_with_monte_carlo(order, axes, offset):
    rng, size = np.random.default_rng(0), 12 if axes == 1 else 5

    def lattice(axis):
        return np.stack(np.meshgrid(*[axis] * axes), axis=-1).reshape(-1, axes)

    def design(points):
        parts = [np.sinc(d) if order == "sinc" else cardinal(order, d) for d in points.T[:, :, None] - np.arange(size)]
        return parts[0] if axes == 1 else np.einsum("pi,pj->pij", *parts).reshape(len(points), -1)

    sensors = lattice(np.linspace(0, size - 1, size + 2 * (axes - 1)))
    rebuild, errors = design(lattice((np.arange(10 * size - 10) + 0.5) / 10)) @ np.linalg.pinv(design(sensors)), []
    for _ in range(1500):
        misses = (design(sensors + rng.uniform(-offset, offset, sensors.shape)) - design(sensors)) @ rng.normal(
            size=(size**axes, 8)
        )
        errors.append(np.mean((rebuild @ misses) ** 2))
    assert spline_position_error(sensors, size, order, offset) == pytest.approx(np.mean(errors), rel=0.05)


def displaced(grid, points, model, distance, draws, seed):
    """Monte Carlo: read the field where each station lands, and map from where it should be."""
    rng, cells = np.random.default_rng(seed), np.stack(np.meshgrid(grid.x, grid.y), axis=-1).reshape(-1, 2)
    field = RegularGridInterpolator((grid.x, grid.y), grid.temp.values.T, bounds_error=False)
    weights, errors = np.array([refit(model, points, unit, cells) for unit in np.eye(len(points))]), []
    for _ in range(draws):
        offsets = distance * np.sqrt(rng.random(len(points))) * np.exp(2j * np.pi * rng.random(len(points)))
        landed = field(points + offsets.view(float).reshape(-1, 2))
        seen = np.where(np.isnan(landed), field(points), landed)
        errors.append(np.mean((seen.T @ weights - grid.temp.values.reshape(len(grid.time), -1)) ** 2))
    return np.mean(errors)


@pytest.mark.full
@pytest.mark.parametrize("model", [Kriging(), placement.InverseDistance(), placement.ThinPlateSpline()])
@pytest.mark.parametrize("distance", [400, 1900])
def test_the_position_objective_agrees_with_monte_carlo(model, distance):
    problem = problem_on(model, rows=16, cols=16)
    inner = next(one for one in random_layouts(problem, 300, 7) if (abs(np.divmod(one, 16) - np.array(7.5)) < 6).all())
    batch, points = Batch(problem, inner[None]), problem.sites.points[inner]
    expected = displaced(weather(16, 16, 3), points, problem.interpolator, distance, 4000, 0)
    assert displaced_error(problem, distance)(batch) == pytest.approx(expected, rel=0.02)


@pytest.mark.full
def test_planning_for_position_error_pays_under_fresh_offsets():
    grid, errors = weather(30, 30), []
    for objective in ("position-error:distance=2.5km", "field-rmse"):
        plan = quick_plan(grid, stations=10, objective=objective, generations=60, population=64, holdout=0)
        model = Kriging(plan.record.interpolator.parameters["variogram"])
        errors.append(displaced(grid, plan.recommended[["x", "y"]].to_numpy(), model, 2500, 500, 1))
    assert errors[0] < errors[1]


@pytest.mark.full
def test_bspline_plans_and_says_that_it_is_regularised():
    plan = quick_plan(interpolator="bspline", stations=12)
    assert plan.record.validation.planned.planning < plan.record.validation.baselines["k-means"].planning
    assert "regularised" in " ".join(plan.record.notes)


def test_track_orders_the_steps_averages_repeats_and_leaves_an_empty_step_missing(cli, grid_file, tmp_path):
    table = readings(300)
    steps = [
        table.assign(time=f"2024-01-0{day}", reading=table.reading + change)
        for day, change in ((3, 1), (1, 0), (2, np.nan), (3, 3))
    ]
    steps[1].loc[:20, "reading"] = np.nan
    pd.concat(steps).to_csv(tmp_path / "t.csv", index=False)
    done = cli(
        "track",
        tmp_path / "t.csv",
        "--variable=reading",
        "--like",
        grid_file,
        "--clusters=2x1",
        "--out",
        tmp_path / "c.nc",
    )
    cube = xr.load_dataset(tmp_path / "c.nc")
    truth = surface(cube.x, cube.y)
    assert cube.time.dt.day.values.tolist() == [1, 2, 3]
    assert max(np.abs(cube.reading[0] - truth).mean(), np.abs(cube.reading[2] - 2 - truth).mean()) < 0.05
    assert (cube.reading[1].count(), cube.cluster_readings[1].sum(), cube.cluster_iterations.shape) == (0, 0, (3, 2))
    assert cube.cluster_residuals[0].max() < 0.05
    assert "1 step(s) have no readings" in done.stderr
    assert placement.inspect(tmp_path / "c.nc").crs.endswith("(EPSG:32632)")


@pytest.mark.parametrize(
    "options", [{"order": 0}, {"clusters": "4"}, {"penalty": -1}, {"spacing": "1mm"}, {"order": [1, 2]}]
)
def test_bad_spline_settings(options):
    with pytest.raises(InputError, match="bspline"):
        ClusteredSpline(**options).fit(SENSORS, SENSORS[:, 0])
