"""The batch paths against loops over PyKrige and SciPy, and against brute force."""

from dataclasses import replace

import numpy as np
import pytest
from fields import problem_on, quick_plan, random_layouts, weather
from pykrige import OrdinaryKriging, UniversalKriging
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist
from sklearn.neighbors import KNeighborsRegressor

import placement
from placement import Batch, InputError, Variogram
from placement.accuracy.tabulated import TabulatedErrors
from placement.accuracy.truth import Modelled
from placement.accuracy.weighted import WeightedErrors
from placement.estimation.covariance import BlendedCovariance, KrigingCovariance
from placement.estimation.error_model import following
from placement.estimation.estimator import Estimator
from placement.estimation.weights import KernelWeights
from placement.geostat.kernels import decay
from placement.interpolation.base import refit
from placement.interpolation.registry import make_interpolator
from placement.recovery import Outages, SparseRecovery, sparse_error_after
from placement.scoring.history import History
from placement.scoring.objective import make_objective
from placement.scoring.problem import Expectation
from placement.scoring.scorecard import Scorecard

VARIOGRAM = "exponential:psill=2,range=9000,nugget=0.1"
PARAMETERS = {"psill": 2.0, "range": 9000.0, "nugget": 0.1}
ALL = ["ok", "ked", "tps", "tps:smoothing=0.01", "idw", "nearest", "anomaly", "bspline"]
pytestmark = pytest.mark.filterwarnings("ignore::placement.InputWarning")


def peer(name, sites, stations, values, targets):
    at, to = sites.points[stations] - sites.points[0], sites.points[targets] - sites.points[0]
    if name == "ok":
        return OrdinaryKriging(*at.T, values, "exponential", PARAMETERS).execute("points", *to.T)[0]
    if name == "ked":
        drift = {"drift_terms": ["specified"], "specified_drift": [sites.elevation[stations]]}
        model = UniversalKriging(*at.T, values, "exponential", PARAMETERS, **drift)
        return model.execute("points", *to.T, specified_drift_arrays=[sites.elevation[targets]])[0]
    if name == "tps":
        return RBFInterpolator(at, values)(to)
    weights = 1 / np.maximum(cdist(to, at), 1e-30) ** 2
    return weights @ values / weights.sum(axis=1)


@pytest.mark.parametrize("name", ["ok", "ked", "tps", "idw"])
@pytest.mark.parametrize("grid", [{}, {"holes": True}, {"uneven": True}, {"steps": 9}], ids=str)
def test_scores_match_loops_over_the_peers(name, grid):
    problem = problem_on(make_interpolator(name, VARIOGRAM), **grid)
    sites, layouts = problem.sites, random_layouts(problem, 2, 7)
    found = Scorecard(problem, [make_objective(o) for o in ("loocv", "corner-rmse", "field-rmse")]).scores(layouts)
    for layout, scores in zip(layouts, found):

        def misses(stations, targets):
            return [peer(name, sites, stations, z[stations], targets) - z[targets] for z in problem.history.values]

        left_out = [misses(np.delete(layout, i), layout[i : i + 1]) for i in range(7)]
        errors = left_out, misses(layout, problem.corners), misses(layout, np.arange(sites.cells))
        np.testing.assert_allclose(scores, [np.sqrt(np.mean(np.square(e))) for e in errors], rtol=1e-8)


@pytest.mark.parametrize("name", ["ok", "idw"])
def test_kriging_variance_matches_pykrige(name):
    problem = replace(problem_on(make_interpolator(name, VARIOGRAM)), variogram=VARIOGRAM)
    (layout,), points = random_layouts(problem, 1, 7), problem.sites.points
    model = OrdinaryKriging(*points[layout].T, np.arange(7.0), "exponential", PARAMETERS)
    expected = model.execute("points", *points.T)[1].mean()
    assert Batch(problem, layout[None]).kriging_variance() == pytest.approx(expected, rel=1e-8)


def brute_force(problem, interpolator, stations):
    at, values = problem.columns, problem.history.values
    return np.mean([(refit(interpolator, at[stations], z[stations], at) - z) ** 2 for z in values])


@pytest.mark.parametrize("name", ALL)
def test_closed_form_block_loss_equals_refitting(name):
    problem = problem_on(make_interpolator(name), steps=5, uneven=True)
    layouts = random_layouts(problem, 2, 10)
    lost = Outages(problem.sites.points, 3500, None, 1, np.random.default_rng(0)).lost(layouts)
    expected = [[brute_force(problem, problem.interpolator, a[~dark]) for dark in b] for a, b in zip(layouts, lost)]
    assert lost.sum(axis=2).max() > 1
    np.testing.assert_allclose(Batch(problem, layouts).map_error_after(lost), expected, rtol=1e-7)


def test_sparse_block_loss_equals_refitting():
    problem = problem_on(make_interpolator("ok"))
    layouts, lost = random_layouts(problem, 1, 8), np.eye(8, dtype=bool)[None, :3]
    model = SparseRecovery(frequencies=6).settled(problem.sites.points, problem.history.values)
    expected = [brute_force(problem, model, layouts[0, ~dark]) for dark in lost[0]]
    np.testing.assert_allclose(sparse_error_after(problem)(Batch(problem, layouts), lost)[0], expected, rtol=1e-6)


@pytest.mark.parametrize("name", ["ok", "tps", "idw"])
def test_with_every_station_lost_the_map_is_the_mean(name):
    problem = problem_on(make_interpolator(name))
    found = Batch(problem, random_layouts(problem, 1, 5)).map_error_after(np.ones((1, 1, 5), bool))
    assert found[0, 0] == pytest.approx(problem.history.values.var())


@pytest.mark.parametrize("rate", [None, 0.1, 0.3, 0.8])
def test_outages_hit_every_place_equally_often(rate):
    points = np.argwhere(np.ones((40, 40))).astype(float)
    lost = Outages(points, 4.0, rate, 200, np.random.default_rng(0)).lost(np.arange(1600)[None])[0]
    assert np.ptp(lost.sum(axis=0)) == 0
    assert lost.mean() == pytest.approx(rate or 16 / 43**2, rel=0.15)


@pytest.mark.parametrize("name", ["ok", "ked", "tps:smoothing=0.01", "anomaly", "bspline"])
def test_the_tables_give_the_exact_errors_and_the_exact_best_addition(name):
    exact = problem_on(make_interpolator(name), steps=5, holes=True)
    cells, layouts = np.arange(exact.sites.cells), random_layouts(exact, 3, 8)
    own = BlendedCovariance(exact.sites.points, exact.history.modes(cells).T, 0.0 * cells, Variogram.parse(VARIOGRAM))
    quick = replace(exact, shortcut=Expectation((own,), cells))
    lost = np.random.default_rng(0).random((3, 4, 8)) < 0.25
    expected = Batch(exact, layouts).map_error_after(lost)
    np.testing.assert_allclose(Batch(quick, layouts).map_error_after(lost), expected, rtol=1e-3)
    others = np.setdiff1d(cells, layouts[0])
    grown, before = Batch(exact, np.sort([[*layouts[0], site] for site in others])), Batch(exact, layouts[:1])
    found = quick.error_guide(layouts[0])[others] + before.map_error()
    np.testing.assert_allclose(found, grown.map_error(), rtol=1e-3)
    found = quick.variance_guide(layouts[0])[others] + before.kriging_variance()
    np.testing.assert_allclose(found, grown.kriging_variance(), rtol=1e-6)


@pytest.mark.parametrize("noise", [0, 0.3])
@pytest.mark.parametrize("name", ["ok", "ked", "tps", "anomaly"])
@pytest.mark.parametrize("own_weather", [False, True])
def test_a_guide_that_updates_itself_agrees_with_scoring_each_network(name, noise, own_weather):
    problem = problem_on(make_interpolator(name), steps=5, holes=True)
    sites, cells, rng = problem.sites, np.arange(problem.sites.cells), np.random.default_rng(0)
    estimator = Estimator(sites, problem.interpolator.with_noise(noise), noise)
    weather = BlendedCovariance(
        sites.points, problem.history.modes(cells).T, 1 + cells / 99, Variogram.parse(VARIOGRAM)
    )
    if own_weather and name != "tps":
        weather = KrigingCovariance(estimator)
    explicit = WeightedErrors(KernelWeights(estimator), Modelled(weather), sites.targets, estimator)
    tabulated = TabulatedErrors(estimator, weather, sites.targets, cells)
    guide, layout = following(tabulated.guide), random_layouts(problem, 1, 8)[0].tolist()
    for move in range(60):
        layout = layout[rng.integers(3) if len(layout) > 6 else 0 :]
        layout += rng.choice(
            np.setdiff1d(cells, layout), rng.integers(3) if len(layout) < 12 else 0, replace=False
        ).tolist()
        changes = guide(np.array(layout))
        assert np.isinf(changes[layout]).all()
        if move % 10 == 9:
            added = rng.choice(np.setdiff1d(cells, layout), 5)
            before, after = explicit.of(np.array([layout])), explicit.of(np.array([[*layout, site] for site in added]))
            np.testing.assert_allclose(before.over_map() + changes[added], after.over_map(), rtol=1e-6)
    lost = rng.random((1, 4, len(layout))) < 0.2
    for model in (tabulated, TabulatedErrors(estimator, weather, sites.targets, None)):
        np.testing.assert_allclose(model.of(np.array([layout])).after_loss(lost), before.after_loss(lost), rtol=1e-6)


@pytest.mark.parametrize("name", ["ked", "anomaly"])
def test_large_outages_of_a_large_network_equal_refitting(name):
    problem = problem_on(make_interpolator(name), rows=14, cols=15, steps=4)
    layouts = random_layouts(problem, 1, 130)
    lost = np.random.default_rng(0).random((1, 4, 130)) < np.array([0.1, 0.3, 0.6, 1])[:, None]
    expected = [brute_force(problem, problem.interpolator, layouts[0, ~dark]) for dark in lost[0, :3]]
    np.testing.assert_allclose(
        Batch(problem, layouts).map_error_after(lost)[0], [*expected, problem.blank_error], rtol=1e-6
    )


def test_the_compiled_exponential_matches_numpy():
    distances = np.append(np.linspace(0, 40, 2001), [1e3, np.inf])
    found = np.empty_like(distances)
    decay(distances, 1.5, found)
    np.testing.assert_allclose(found, np.exp(-1.5 * distances), rtol=0, atol=1e-14)


def test_a_long_history_costs_only_its_rank():
    problem = problem_on(make_interpolator("ok", VARIOGRAM))
    long = np.random.default_rng(0).standard_normal((500, 3)) @ problem.history.values
    problem, layouts = problem.on(History.of(long)), random_layouts(problem, 1, 6)
    assert len(problem.history.all_modes) == 3
    assert Batch(problem, layouts).map_error() == pytest.approx(brute_force(problem, problem.interpolator, layouts[0]))


def test_any_estimator_works_without_a_fast_path():
    fast, slow = (
        problem_on(m, uneven=True)
        for m in (make_interpolator("idw:power=1"), KNeighborsRegressor(3, weights="distance"))
    )
    layouts = random_layouts(fast, 2, 3)
    np.testing.assert_allclose(Batch(slow, layouts).map_error(), Batch(fast, layouts).map_error())


def test_a_spline_through_one_line_is_ruled_out():
    problem = problem_on(make_interpolator("tps"))
    assert np.isinf(Batch(problem, np.array([[0, 12, 24, 36]])).map_error()).all()
    assert np.isinf(Batch(problem, np.array([[0, 1, 12, 24]])).leave_one_out_error()).all()


def test_a_corner_without_data_has_a_stand_in_and_the_run_says_so():
    data = weather()
    data.temp[:, 0, :2] = data.temp[:, 1, 0] = np.nan
    notes = quick_plan(data, objective="corner-rmse").record.notes
    assert [note for note in notes if "corner" in note] == [
        "The south-west corner has no data, so the nearest valid cell (601000, 5201000) stands in for it."
    ]


def test_the_direction_of_loocv_can_be_set():
    high, low = (quick_plan(objective=spec).front["loocv"][0] for spec in ("loocv", "loocv:direction=min"))
    assert high > 2 * low


def test_a_plain_function_is_an_objective():
    @placement.objective(unit="m")
    def mean_height(network):
        """How high the stations stand."""
        return network.elevation.mean()

    plan = quick_plan(objective=["field-rmse", mean_height])
    assert plan.record.objectives[1].summary == "How high the stations stand."
    np.testing.assert_allclose(plan.front["mean-height"], plan.layouts.groupby("layout").elevation.mean(), atol=0.01)


@pytest.fixture
def plugin(tmp_path, monkeypatch):
    """An installed package with two objectives."""
    (tmp_path / "my_objectives.py").write_text("def east(n): return n.x.max()\ndef broken(n): return float('nan')\n")
    (info := tmp_path / "my_objectives-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: my-objectives\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "[placement.objectives]\neast = my_objectives:east\nbroken = my_objectives:broken\n"
    )
    monkeypatch.syspath_prepend(tmp_path)


def test_an_entry_point_adds_an_objective(plugin):
    plan = quick_plan(objective="east:direction=max")
    assert (plan.front["east"] == plan.layouts.groupby("layout").x.max().to_numpy()).all()


def test_a_plugin_that_returns_nan_is_named_and_leaves_nothing(plugin, refused, grid_file, tmp_path):
    message = refused(
        "plan", grid_file, "--variable=temp", "--stations=5", "--objective=broken", "--out", tmp_path / "run"
    )
    assert "'broken' returned NaN" in message
    assert not list(tmp_path.glob("run*"))


@pytest.mark.parametrize(("function", "message"), [(lambda n: 1 / 0, "ZeroDivisionError"), (lambda n: n.x, "shape")])
def test_other_faults_of_an_objective_are_explained(function, message):
    with pytest.raises(InputError, match=message):
        quick_plan(objective=function)


def fresh(plan, layout, grid, objective):
    return placement.evaluate(grid, plan.network(layout), variable="temp", objective=objective).scores.popitem()[1]


@pytest.mark.full
def test_planning_for_outages_pays_on_fresh_ones():
    grid, settings = weather(30, 30), {"stations": 10, "generations": 60, "population": 64, "holdout": 0}
    robust, plain = quick_plan(grid, **settings), quick_plan(grid, objective="field-rmse", **settings)
    best, outages = robust.choose({"block-loss": 1}), "block-loss:seed=99,outages=400"
    assert fresh(robust, best, grid, outages) < fresh(plain, 1, grid, outages)


def test_payload_is_the_length_of_real_messages_and_differs_between_layouts():
    grid = weather(steps=1)
    plan = quick_plan(grid, stations=14, objective=["loocv", "payload:tolerance=0.01"], generations=15, front_size=8)
    assert np.ptp(plan.front["payload"]) >= 2
    network, cells = plan.network(1), np.stack(np.meshgrid(grid.x, grid.y), axis=-1).reshape(-1, 2)
    values = grid.temp.values[0, network.row, network.col]
    assert plan.front["payload"][0] == len(
        placement.compression.encode(network[["x", "y"]], values, tolerance=0.01, area=cells)
    )


def test_faulty_traits_are_refused():
    class Careless(placement.Objective):
        name: str = "careless"

        def traits(self):
            return {"may_lead": True}

    with pytest.raises(placement.InputError, match=r"'careless' gave .* as its traits"):
        quick_plan(objective=Careless())
    with pytest.raises(placement.InputError, match="'size' cannot be 'count'"):
        placement.Traits(size="count")
