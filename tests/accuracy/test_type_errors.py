"""The errors of networks whose stations have types, against simulated sensors and plain linear algebra."""

from dataclasses import replace

import numpy as np
import pytest
from equipment import deviations, textbook_weights, types_file
from fields import weather

import placement
from placement.accuracy.swaps import Swaps
from placement.planning.sources.loading import load_source, make_task
from placement.scoring.problem import Expectation, estimators_of
from placement.scoring.zones import MeanErrors
from placement.validation.folds import Period

KINDS = np.array([0, 0, 0, 1, 1, 2, 2, 2, 2])
SITES = np.array([3, 47, 90, 12, 60, 20, 33, 71, 86])


def fitted(tmp_path, interpolator, variable="temp"):
    study = placement.Study(
        grid=weather(9, 11, 6), variable=variable, stations=9, interpolator=interpolator, types=types_file(tmp_path)
    )
    with pytest.warns(placement.InputWarning):
        task = make_task(study, load_source(study))
    model = task.fit(Period.split(task.observations.steps), task.interpolators[interpolator])
    return task.problem(model), model, task.sites.with_types(SITES, KINDS)


def simulated_errors(variable, draws, steps, rng):
    """Draws x steps x stations: noise is new at every step, a bias lasts, and a type's units share one."""
    noise = rng.normal(size=(draws, steps, len(KINDS))) * deviations(variable, "noise", KINDS)
    bias = rng.normal(size=(draws, 1, len(KINDS))) * deviations(variable, "bias", KINDS)
    return noise + bias + rng.normal(size=(draws, 1, 3))[:, :, KINDS] * deviations(variable, "shared_bias", KINDS)


@pytest.mark.parametrize("interpolator", ["ok", "ked", "anomaly"])
def test_errors_with_noise_and_both_biases_match_monte_carlo(tmp_path, interpolator):
    problem, _, layout = fitted(tmp_path, interpolator)
    truth = problem.history.departures(slice(None))
    weights = textbook_weights(problem, "temp", SITES, KINDS, problem.targets)
    readings = truth[:, SITES] + simulated_errors("temp", 20_000, len(truth), np.random.default_rng(0))
    misses = readings @ weights - truth
    batch = placement.Batch(problem, layout[None])
    assert batch.map_error()[0] == pytest.approx(np.mean(misses**2), rel=0.01)
    np.testing.assert_allclose(batch.cell_errors()[0], np.mean(misses**2, axis=(0, 1)), rtol=0.03)
    assert MeanErrors(problem, False).of(batch)[0, 0] == pytest.approx(np.mean(misses.mean(axis=2) ** 2), rel=0.02)


@pytest.mark.parametrize("variable", ["temp", "rain"])
@pytest.mark.parametrize("interpolator", ["ok", "ked", "anomaly"])
def test_expected_errors_and_outages_equal_those_of_plain_linear_algebra(tmp_path, interpolator, variable):
    both, model, layout = fitted(tmp_path, interpolator, ["temp", "rain"])
    number = ["temp", "rain"].index(variable)
    covariance, scale = model.covariances[number], model.preparation.scales[number]
    problem = replace(both, shortcut=Expectation(model.covariances, layout)).by_variable[number]
    estimator, cells = estimators_of(problem)[0], problem.targets

    def error(kept, targets=cells):
        sites, kinds = SITES[kept], KINDS[kept]
        in_own_unit = replace(problem, _estimators=(_Scaled(estimator, scale),))
        weights = textbook_weights(in_own_unit, variable, sites, kinds, targets)
        noise, bias, shared = (deviations(variable, key, kinds) / scale for key in ("noise", "bias", "shared_bias"))
        readings = covariance.between(sites, sites) + np.diag(noise**2 + bias**2)
        readings += np.outer(shared, shared) * (kinds[:, None] == kinds)
        explained = weights * (2 * covariance.between(sites, targets) - readings @ weights)
        return np.mean(covariance.variance(targets) - explained.sum(axis=0))

    batch, lost = placement.Batch(problem, layout[None]), np.zeros((3, 9), bool)
    lost[0, 0] = lost[1, [1, 3, 5]] = lost[2, 3:] = True
    assert batch.map_error()[0] == pytest.approx(error(np.ones(9, bool)), rel=1e-6)
    np.testing.assert_allclose(batch.map_error_after(lost[None])[0], [error(~one) for one in lost], rtol=1e-6)


class _Scaled:
    """An estimator whose sill is in the variable's own unit."""

    def __init__(self, estimator, scale):
        self.sites, self.interpolator = estimator.sites, estimator.interpolator
        self.kernel, self.drift, self.sill = estimator.kernel, estimator.drift, estimator.sill * scale**2


@pytest.mark.parametrize("interpolator", ["ok", "ked", "anomaly"])
def test_the_guides_and_the_swaps_give_the_errors_of_whole_networks(tmp_path, interpolator):
    problem, model, layout = fitted(tmp_path, interpolator, ["temp", "rain"])
    others = problem.sites.with_every_type(np.array([5, 41, 77]))
    candidates = np.union1d(layout, others)
    problem = replace(problem, shortcut=Expectation(model.covariances, candidates))
    means = MeanErrors(problem, False)
    for guide, error in ((problem.error_guide, placement.Batch.map_error), (means.guide, lambda b: means.of(b)[:, 0])):
        followed = guide.follow()
        for network in (layout, layout[:-1], np.delete(layout, 0), np.append(layout[1:], others[0])):
            added = np.setdiff1d(others, network)
            added = added[~np.isin(problem.sites.site_of(added), problem.sites.site_of(network))]
            grown = error(placement.Batch(problem, np.array([[*network, one] for one in added])))
            changes = grown - error(placement.Batch(problem, network[None]))
            np.testing.assert_allclose(followed(network)[np.searchsorted(candidates, added)], changes, atol=1e-8)
    for part, covariance in zip(problem.by_variable, model.covariances):
        found = Swaps(estimators_of(part)[0], covariance, problem.sites.targets, layout).changes(others)
        swapped = [[*np.delete(layout, row), one] for row in range(len(layout)) for one in others]
        errors = placement.Batch(part, np.array([layout, *swapped])).map_error()
        np.testing.assert_allclose(found.swapped.ravel(), errors[1:] - errors[0], atol=1e-8)


def test_a_station_that_does_not_measure_a_variable_changes_none_of_its_errors(tmp_path):
    problem, _, layout = fitted(tmp_path, "ok", ["temp", "rain"])
    whole, gauges = (placement.Batch(problem.by_variable[1], one[None]) for one in (layout, layout[:3]))
    for measure in ("map_error", "leave_one_out_error", "kriging_variance"):
        assert getattr(whole, measure)() == pytest.approx(getattr(gauges, measure)(), rel=1e-9)
    assert placement.Batch(problem, layout[None, 3:]).map_error()[0] == np.inf


def test_no_number_of_cheap_sensors_averages_out_their_shared_bias_but_one_reference_does(tmp_path):
    problem, _, _ = fitted(tmp_path, "ked")
    everywhere = problem.sites.with_types(problem.targets, 2)
    anchored = np.append(everywhere[1:], problem.targets[0])
    alone, with_reference = np.sqrt(placement.Batch(problem, np.array([everywhere, anchored])).map_error())
    assert 0.6 < alone < 0.7 and with_reference < 0.35
