import numpy as np
import pytest
from pykrige import OrdinaryKriging, UniversalKriging
from scipy.spatial.distance import cdist
from sklearn.base import clone, is_regressor
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import DotProduct, Matern, WhiteKernel
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import placement
from placement import ElevationKriging, GaussianProcess, InputError, Kriging
from placement.geostat import neighbourhoods
from placement.geostat.likelihood import fit_weights
from placement.geostat.series import KrigedSeries
from placement.interpolation.forest import Forest


def hills(stations=50, steps=1, seed=0):
    """Positions and heights, and fields that fall with height."""
    rng = np.random.default_rng(seed)
    points = rng.random((stations, 3)) * [100, 100, 2000]
    factor = np.linalg.cholesky(np.exp(-cdist(points[:, :2], points[:, :2]) / 30) + 0.05 * np.eye(stations))
    means = 20 - 0.0065 * points[:, 2] + factor @ rng.normal(size=stations)
    return points, means + rng.normal(0, 3, (steps, 1)) + 0.7 * rng.normal(size=(steps, stations)) @ factor.T


def test_with_fixed_weights_it_agrees_with_scikit_learn_to_six_digits():
    points, (values,) = hills(60)
    points, known, wanted = points[:, :2], slice(40), slice(40, None)
    weights = {"nugget": 0.3, "rough, middle": 2.0, "smooth, far": 1.5, "trend": 4.0}
    found = GaussianProcess(weights=weights).fit(points[known], values[known]).estimate(points[wanted])
    scaled = (points - points[known].mean(axis=0)) / np.ptp(points[known], axis=0).max()
    kernel = WhiteKernel(0.3) + 2.0 * Matern(0.15, nu=0.5) + 1.5 * Matern(0.5 * np.sqrt(3), nu=1.5) + 4 * DotProduct(0)
    level = values[known].mean()
    peer = GaussianProcessRegressor(kernel + 1e7, alpha=0, optimizer=None).fit(scaled[known], values[known] - level)
    estimates, deviations = peer.predict(scaled[wanted], return_std=True)
    np.testing.assert_allclose(found.value, estimates + level, rtol=1e-6)
    np.testing.assert_allclose(np.sqrt(found.variance), deviations, rtol=1e-6)


def test_the_likelihood_finds_the_weights_of_known_moments():
    points = np.random.default_rng(0).random((40, 2))
    apart = cdist(points, points)
    terms = np.array([np.eye(40), np.exp(-apart / 0.1), np.exp(-((apart / 0.5) ** 2))])
    moments = np.tensordot([0.2, 1.0, 3.0], terms, 1)
    np.testing.assert_allclose(fit_weights(terms, moments, np.ones(3), 1e6, 500), [0.2, 1.0, 3.0], rtol=1e-3)


@pytest.mark.parametrize(("distance", "factor", "offset"), [(1e3, 1, 0), (1, 1e-4, 0), (1e-3, 1e7, -3e9)])
def test_its_estimates_do_not_depend_on_units(distance, factor, offset):
    points, (values,) = hills()
    usual = GaussianProcess(1).fit(points[:35], values[:35]).predict(points[35:])
    found = (
        GaussianProcess(1).fit(points[:35] * distance, values[:35] * factor + offset).predict(points[35:] * distance)
    )
    np.testing.assert_allclose((found - offset) / factor, usual, atol=1e-5)


@pytest.mark.parametrize("stations", [1, 2, 3, 20])
def test_equal_readings_give_that_value_everywhere(stations):
    points = hills()[0]
    np.testing.assert_allclose(GaussianProcess(1).fit(points[:stations], np.full(stations, 7.0)).predict(points), 7)


def test_it_passes_through_its_readings_and_finds_the_covariate_that_matters():
    points, (values,) = hills(80)
    columns = np.column_stack([points, np.random.default_rng(1).random(80)])
    model = GaussianProcess(covariates=2).fit(columns[:50], values[:50])
    np.testing.assert_allclose(model.predict(columns[:50]), values[:50], atol=1e-7)
    plain = Kriging().fit(points[:50, :2], values[:50]).predict(points[50:, :2])
    assert np.std(model.predict(columns[50:]) - values[50:]) < 0.3 * np.std(plain - values[50:])


@pytest.mark.parametrize("silent", [0.1, 0.7])
def test_a_series_with_gaps_is_kriged_as_pykrige_kriges_each_step(silent):
    points, fields = hills(45, 6)
    stations, places, fields = points[:40, :2], points[40:, :2], fields[:, :40]
    fields[1:][np.random.default_rng(0).random((5, 40)) < silent] = np.nan
    parameters = {"psill": 2.0, "range": 60.0, "nugget": 0.2}
    found = KrigedSeries(Kriging(placement.Variogram(**parameters)), stations, fields).at(places)
    for step, known in enumerate(np.isfinite(fields)):
        peer = OrdinaryKriging(*stations[known].T, fields[step, known], "exponential", parameters)
        np.testing.assert_allclose(
            [found.value[step], found.variance[step]], peer.execute("points", *places.T), atol=1e-8
        )


def test_leaving_a_station_out_of_a_series_equals_kriging_without_it():
    points, fields = hills(25, 12)
    model = GaussianProcess(1).settled(points, fields)
    stations = model.embed(points)
    found = model.left_out(points, fields, np.ones(25, bool))
    for station in (0, 11):
        others = np.arange(25) != station
        alone = KrigedSeries(model, stations[others], fields[:, others]).at(stations[[station]])
        np.testing.assert_allclose(found.value[:, [station]], alone.value, atol=1e-8)
        np.testing.assert_allclose(found.variance[:, [station]] * model.sill, alone.variance, atol=1e-8)


def test_a_large_network_is_kriged_in_parts_that_agree_with_the_whole(monkeypatch):
    points, fields = hills(240, 3)
    fields[np.random.default_rng(0).random(fields.shape) < 0.1] = np.nan
    model = GaussianProcess(1).settled(points, fields)
    whole = model.left_out(points, fields, np.ones(240, bool)).value
    for name, value in {"MOST_GLOBAL": 100, "_MOST_IN_CORE": 40, "_IN_PART": 120}.items():
        monkeypatch.setattr(neighbourhoods, name, value)
    in_parts = model.left_out(points, fields, np.ones(240, bool)).value
    assert np.array_equal(np.isnan(in_parts), np.isnan(fields))
    assert 0 < np.nanstd(in_parts - whole) < 0.15 * np.nanstd(whole - fields)


def test_kriging_with_covariates_agrees_with_pykrige():
    points, (values,) = hills()
    columns = np.column_stack([points[:, :2], np.sin(points[:, 0]), points[:, 2]])
    parameters = {"psill": 2.0, "range": 60.0, "nugget": 0.2}
    model = ElevationKriging(placement.Variogram(**parameters), covariates=1).fit(columns[:40], values[:40])
    drifts = {"drift_terms": ["specified"], "specified_drift": list(columns[:40, 2:].T)}
    peer = UniversalKriging(*columns[:40, :2].T, values[:40], "exponential", parameters, **drifts)
    expected = peer.execute("points", *columns[40:, :2].T, specified_drift_arrays=list(columns[40:, 2:].T))
    found = model.estimate(columns[40:])
    np.testing.assert_allclose([found.value, found.variance], expected, atol=1e-7)


def test_the_forest_learns_the_lapse_rate_from_a_series():
    points, fields = hills(60, 15)
    forest = Forest().for_columns(0, elevation=True).settled(points[:45], fields[:, :45])
    found = forest.fit(points[:45], fields[0, :45]).predict(points[45:])
    plain = placement.InverseDistance().fit(points[:45, :2], fields[0, :45]).predict(points[45:, :2])
    assert np.std(found - fields[0, 45:]) < 0.6 * np.std(plain - fields[0, 45:])


@pytest.mark.parametrize("weights", [{"nugget": 0}, {"nugget": 1, "rough": 1}, {"nugget": 1, "trend": -1}, "1"])
def test_wrong_weights_are_refused(weights):
    with pytest.raises(InputError, match=r"nugget|dictionary"):
        GaussianProcess(weights=weights)


@pytest.mark.parametrize(
    "model",
    [
        Kriging("spherical", neighbours=20),
        ElevationKriging(),
        GaussianProcess(covariates=1),
        placement.InverseDistance("auto"),
        placement.ThinPlateSpline(1e-3),
        placement.ClusteredSpline(spacing=40),
    ],
    ids=lambda model: model.name,
)
def test_an_interpolator_is_at_home_in_scikit_learn(model):
    points = hills()[0]
    values = np.sin(points[:, 0] / 40) + points[:, 1] / 50
    columns = 2 + model.extra_columns
    copy = clone(model.fit(points[:, :columns], values))
    assert is_regressor(copy) and copy.get_params() == model.get_params() and not hasattr(copy, "values_")
    pipeline = make_pipeline(FunctionTransformer(lambda own: own[:, :columns]), copy)
    assert cross_val_score(pipeline, points, values, cv=3, error_score="raise").min() > 0.8


def test_a_search_sets_parameters_and_a_clone_of_anomaly_keeps_its_history():
    points, fields = hills(40, 10)
    search = GridSearchCV(Kriging(), {"variogram": ["exponential", "gaussian"]}, cv=3, error_score="raise")
    assert search.fit(points[:, :2], np.sin(points[:, 0] / 30)).best_estimator_.variogram.model == "gaussian"
    with pytest.raises(InputError, match="power"):
        placement.InverseDistance().set_params(power=-1)
    anomaly = placement.AnomalyKriging(stations=10).settled(points[:, :2], fields[1:])
    assert cross_val_score(anomaly, points[:, :2], fields[0], cv=3, error_score="raise").min() > 0.8
