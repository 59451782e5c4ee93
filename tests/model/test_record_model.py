"""The model of station records and its errors, against brute force and simulation."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import qr
from scipy.spatial.distance import cdist

from placement.accuracy.conditional import ConditionalErrors, worth
from placement.accuracy.replayed import ReplayedErrors
from placement.core.candidates import Candidates
from placement.core.observations import Series
from placement.datasets import hill_records
from placement.estimation.availability import availability
from placement.estimation.error_model import following
from placement.geostat import mixture
from placement.geostat.gaps import filled, left_out
from placement.interpolation.cycles import cycles_in
from placement.interpolation.record_kriging import RecordKriging
from placement.interpolation.record_learning import learn_records
from placement.planning.sources.loading import load_source, make_task
from placement.planning.study.study import Study
from placement.search.rules import Rules
from placement.validation.folds import Period
from placement.validation.pivots import mutual_information_order, pivoted_qr_order


def covariance_of(count, rng):
    points = rng.random((count, 2))
    return np.exp(-cdist(points, points) * 3) + 0.05 * np.eye(count), points


def kriged(covariance, departures, at):
    """From the stations that report, one step at a time."""
    estimates = np.zeros((len(departures), len(at)))
    for step, row in enumerate(departures):
        on = np.flatnonzero(np.isfinite(row))
        estimates[step] = row[on] @ np.linalg.solve(covariance[np.ix_(on, on)], covariance[np.ix_(on, at)])
    return estimates


@given(st.integers(0, 1000), st.floats(0, 0.8))
def test_filled_gaps_and_left_out_readings_equal_kriging_step_by_step(seed, share):
    rng = np.random.default_rng(seed)
    covariance, _ = covariance_of(7, rng)
    departures = np.where(rng.random((150, 7)) < share, np.nan, rng.normal(size=(150, 7)))
    departures[:140, 2] = np.nan  # a station that opens late
    precision = np.linalg.inv(covariance)
    np.testing.assert_allclose(filled(departures, precision), kriged(covariance, departures, range(7)), atol=1e-9)
    without_first = np.column_stack([np.full(150, np.nan), departures[:, 1:]])
    expected = departures[:, 0] - kriged(covariance, without_first, [0])[:, 0]
    expected[np.isnan(without_first).all(axis=1)] = np.nan
    np.testing.assert_allclose(left_out(departures, precision).residuals[:, 0], expected, atol=1e-9)


def test_the_mixtures_terms_are_covariances_with_the_stated_diagonal():
    places = np.random.default_rng(0).normal(size=(30, 8)) / 3
    terms = mixture.Mixture(covariates=1).terms_among(places)
    assert np.linalg.eigvalsh(terms).min() > -1e-9
    np.testing.assert_allclose(
        mixture.Mixture(covariates=1).variances(places, np.eye(len(terms))), np.einsum("tii->ti", terms)
    )


@pytest.mark.parametrize(
    ("times", "cycles"),
    [
        ([f"{year}-{month:02}" for year in (2020, 2021, 2022) for month in range(1, 13)], ("year",)),
        ([f"2020-{month:02}-01T00:00:00" for month in range(1, 13)], ()),
        ([f"2020-02-{day}T{hour:02}:00:00" for day in (28, 29, 30) for hour in range(24)], ("day",)),
        ([f"{year}-07-01T00:00:00" for year in range(1950, 2000)], ()),
        ([str(step) for step in range(100)], ()),
    ],
)
def test_a_cycle_is_learnt_only_where_it_was_seen_twice(times, cycles):
    assert cycles_in(times) == cycles


def simulated(steps, rng):
    """40 places whose means follow elevation, with a known covariance."""
    covariance, points = covariance_of(40, rng)
    heights = rng.uniform(0, 2000, 40)
    lasting = np.linalg.cholesky(covariance) @ rng.normal(size=40)
    means = 15 - 0.006 * heights + 0.5 * lasting
    values = means + rng.normal(size=(steps, 40)) @ np.linalg.cholesky(covariance).T
    return points, heights[:, None], means, covariance, values


def learnt_from(values, points, heights):
    series = Series("v", values, tuple(map(str, range(len(values)))))
    return learn_records(series, points, heights, 10, None, np.zeros(len(values)))


def test_means_and_covariance_are_recovered_through_gaps_in_the_cold_steps():
    rng = np.random.default_rng(0)
    points, heights, means, covariance, values = simulated(3000, rng)
    values[np.ix_(values.mean(axis=1) < means.mean(), [0, 1])] = np.nan
    values[rng.random(values.shape) < 0.1] = np.nan
    learnt = learnt_from(values, points, heights)
    assert np.nanmean(values[:, 0]) - means[0] > 0.25
    np.testing.assert_allclose(learnt.means[0], means, atol=0.15)
    assert np.abs(learnt.covariance * learnt.variance - covariance).mean() < 0.04


def test_the_variance_at_places_without_a_history_matches_their_errors():
    measured, modelled = [], []
    for seed in range(12):
        points, heights, _, _, values = simulated(200, np.random.default_rng(seed))
        kriging = RecordKriging.of(learnt_from(values[:100, :25], points[:25], heights[:25]), points, heights)
        places = kriging.embed_some(points, np.arange(40))
        kernel, departures = kriging.kernel(places, places), values[100:] - kriging.offset(places)
        assert np.linalg.eigvalsh(kernel).min() > 0
        np.testing.assert_allclose(np.diag(kernel), kriging.own_kernel(places))
        weights = np.linalg.solve(kernel[15:30, 15:30], kernel[15:30, 30:])  # ten stations with a history, five without
        measured.append(np.mean((departures[:, 15:30] @ weights - departures[:, 30:]) ** 2))
        modelled.append(np.mean(np.diag(kernel)[30:] - (weights * kernel[15:30, 30:]).sum(axis=0)) * kriging.sill)
    assert np.mean(measured) == pytest.approx(np.mean(modelled), rel=0.15)


def test_availability_forgives_a_late_opening_but_not_a_silence_that_goes_on():
    known = np.ones((200, 5), bool)
    known[:120, 1] = False
    known[::2, 2] = False
    known[150:, 3] = False
    known[:-2, 4] = False
    always, opened_late, half, stopped, just_opened = availability(known, np.linspace(1, 0, 200))
    assert (always, opened_late, half) == pytest.approx((1, 1, 0.5), abs=0.02)
    assert stopped < 0.01 < just_opened < 0.2


@pytest.fixture(scope="module", params=["temp", "rain"])
def model(request):
    study = Study(grid=hill_records(14, 200, faults=False), variable=request.param, stations=5, screen=False)
    task = make_task(study, load_source(study))
    return task.fit(Period.split([200]), task.interpolators["anomaly"])


def test_replayed_errors_equal_kriging_each_step_from_the_stations_that_report(model):
    estimator, history, every = model.estimators[0], model.history, np.arange(14)
    layout, closed = np.array([0, 3, 4, 9, 12]), np.array([1, 2, 5, 6, 7, 8, 10, 11, 13])
    means, readings = estimator.means_at(every, history.times), np.where(history.known, history.values, np.nan)

    def brute_force(stations):
        departures = np.where(np.isin(every, stations), readings - means, np.nan)
        estimates = kriged(estimator.kernel(every, every), departures, every) + means
        return np.nanmean((estimates.clip(model.fits[0].floor) - readings)[:, closed] ** 2)

    errors = ReplayedErrors(estimator, history, estimator.sites.targets).of(layout[None])
    assert errors.over_map()[0] == pytest.approx(brute_force(layout))
    after = errors.after_loss(np.isin(layout, [3, 9])[None, None])[0, 0]
    assert after == pytest.approx(brute_force([0, 4, 12]), rel=0.1)


def test_expected_errors_match_simulated_outages(model):
    estimator, every, rng = model.estimators[0], np.arange(14), np.random.default_rng(0)
    layout, covariance = np.array([0, 3, 4, 9, 12]), estimator.kernel(every, every) * estimator.sill
    weather = rng.normal(size=(6000, 14)) @ np.linalg.cholesky(covariance).T
    readings = np.where(rng.random(weather.shape) < estimator.reliability.availability, weather, np.nan)
    errors = ConditionalErrors(estimator, estimator.sites.targets, None, steering=False).of(layout[None])
    lost = np.array([[[False] * 5, [False, True, False, True, False]]])
    for outage, expected in zip(lost[0], errors.after_loss(lost)[0]):
        estimates = kriged(covariance, np.where(np.isin(every, layout[~outage]), readings, np.nan), every)
        assert np.nanmean(np.delete(estimates - readings, layout, axis=1) ** 2) == pytest.approx(expected, rel=0.05)


def test_the_guide_follows_any_run_of_layouts_and_agrees_with_the_scores(model):
    estimator, rng = model.estimators[0], np.random.default_rng(1)
    errors = ConditionalErrors(estimator, estimator.sites.targets, np.arange(14), steering=True)
    guide, layout = following(errors.guide), {0, 1, 2}
    for _ in range(80):
        layout = (layout ^ {int(rng.integers(14))}) - {13}
        stations = rng.permutation(sorted(layout)).astype(int)
        np.testing.assert_allclose(guide(stations), errors.guide(stations), rtol=1e-7)
    grown = np.array([[0, 4, 9, site] for site in (1, 2, 3, 13)])
    np.testing.assert_allclose(errors.guide(grown[0, :3])[grown[:, 3]], errors.of(grown).over_map(), rtol=0.01)
    without, with_it = worth(errors.tables, grown[0])
    totals = [worth(errors.tables, np.array(one))[1][0] for one in ([0, 9, 1], [0, 4, 9, 1, 13])]
    assert (without[4], with_it[13]) == pytest.approx(totals)


def test_mutual_information_and_pivoted_qr_equal_their_definitions():
    covariance, points = covariance_of(12, np.random.default_rng(3))
    rules = Rules(Candidates.of(np.arange(12), points, np.zeros(12)), 1, 12)

    def information(chosen):
        parts = (chosen, sorted(set(range(12)) - set(chosen)))
        return sum(np.linalg.slogdet(covariance[np.ix_(part, part)])[1] for part in parts)

    greedy = []
    for _ in range(4):
        others = itertools.filterfalse(greedy.__contains__, range(12))
        greedy.append(max(others, key=lambda site: information([*greedy, site])))
    assert mutual_information_order(rules, covariance, 4) == greedy
    modes = np.linalg.eigh(covariance)[1][:, ::-1]
    assert pivoted_qr_order(rules, modes, 4) == qr(modes[:, :4].T, pivoting=True)[2][:4].tolist()
