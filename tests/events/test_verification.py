"""Brier scores, hits and false alarms, against scikit-learn and against simulation."""

import numpy as np
import pytest
from scipy.stats import norm
from sklearn.calibration import calibration_curve
from sklearn.metrics import brier_score_loss, confusion_matrix

from placement import Event
from placement.accuracy.event_climate import brier_scores
from placement.runs.event_entries import WARNING_CHANCES
from placement.scoring.event_replay import Forecasts, Replay
from placement.scoring.thresholds import Weather
from placement.validation.folds import Fold
from placement.validation.held_warnings import HeldReplay, Verified
from placement.validation.verification import Outlook, Tally, carried, verification_of

BLOCKS = np.arange(480)[:, None] // 20


def simulated(seed, error=0.3, level=1.0):
    """Calibrated chances of a standard normal variable, at 480 steps x 10 places that share most of their weather."""
    rng = np.random.default_rng(seed)
    estimates = np.sqrt(1 - error**2) * (0.8 * rng.normal(size=(480, 1)) + 0.6 * rng.normal(size=(480, 10)))
    came = estimates + error * rng.normal(size=estimates.shape) > level
    return Forecasts(norm.cdf((estimates - level) / error), came, np.ones(came.shape))


def verified(forecasts):
    return verification_of(Tally.of(forecasts, BLOCKS), Outlook(blocks=24, change=0), standing=0)


def test_the_figures_are_those_of_scikit_learn():
    plain = simulated(0)
    forecasts = Forecasts(plain.chances, plain.came, np.random.default_rng(0).uniform(0, 2, plain.came.shape))
    chances, came, weights = (one.ravel() for one in vars(forecasts).values())
    found = verified(forecasts)
    assert forecasts.brier == pytest.approx(brier_score_loss(came, chances, sample_weight=weights))
    assert found.brier.value == pytest.approx(forecasts.brier)
    for chance, caught, false_alarms in zip(WARNING_CHANCES, found.caught, found.false_alarms, strict=True):
        (_, false), (missed, hits) = confusion_matrix(came, chances >= chance, sample_weight=weights)
        assert (caught.value, false_alarms.value) == pytest.approx((hits / (hits + missed), false / (hits + missed)))


def test_the_reliability_diagram_is_that_of_scikit_learn():
    forecasts = simulated(1)
    shifted = (forecasts.chances.ravel() + 0.05) / 1.1  # its eleven equal bins are then ours
    observed, given = calibration_curve(forecasts.came.ravel(), shifted, n_bins=11)
    points = verified(forecasts).reliability
    assert [one.observed.value for one in points] == pytest.approx(observed)
    assert [one.chance for one in points] == pytest.approx(1.1 * given - 0.05)


def test_the_intervals_hold_a_later_period_about_nine_times_in_ten():
    def figures(seed):
        found = verified(simulated(seed))
        return found.brier, found.caught[9], found.false_alarms[9]

    pairs = [zip(figures(2 * draw), figures(2 * draw + 1)) for draw in range(120)]
    held = np.mean([[now.low <= later.value <= now.high for now, later in pair] for pair in pairs], axis=0)
    assert ((held > 0.8) & (held < 0.98)).all()


@pytest.mark.parametrize("error", [0.1, 0.3])
def test_the_modelled_score_is_that_of_simulated_chances(error):
    measured = np.mean([simulated(seed, error).brier for seed in range(30)])
    assert brier_scores(norm.pdf(1.0), error) == pytest.approx(measured, rel=0.04)


def test_figures_carried_to_a_worse_network_are_near_its_own():
    better, worse = ([verified(simulated(seed, error)) for seed in range(20)] for error in (0.2, 0.3))
    found = [carried(own, other.brier.value / own.brier.value) for own, other in zip(better, worse)]
    caught, false_alarms = (np.mean([pair[column][9].value for pair in found]) for column in (0, 1))
    assert caught == pytest.approx(np.mean([one.caught[9].value for one in worse]), abs=0.03)
    assert false_alarms == pytest.approx(np.mean([one.false_alarms[9].value for one in worse]), abs=0.03)


def test_no_miss_among_few_cases_is_no_certainty():
    came = np.zeros((480, 1), bool)
    came[::100] = True
    found = verified(Forecasts(came.astype(float), came, np.ones(came.shape)))
    assert (found.caught[9].value, found.false_alarms[9].value) == (1, 0)
    assert found.caught[9].low < 0.7
    assert found.false_alarms[9].high > 0.3


def test_interleaved_folds_hold_out_each_step_once():
    folds = Fold.interleaved([100], 24)
    assert sorted(step for fold in folds for step in fold.held.steps[0]) == list(range(100))
    assert all(sorted(fold.held.steps[0] + fold.training.steps[0]) == list(range(100)) for fold in folds)


def test_a_fold_whose_errors_are_unlike_the_others_gets_overconfident_chances():
    def fold(seed, error):
        rng = np.random.default_rng(seed)
        estimates, nowhere = rng.normal(size=(2000, 3)), np.zeros((3, 2))
        observed = estimates + error * rng.normal(size=estimates.shape)
        misses = np.full(estimates.shape, np.nan)
        replay = Replay(
            observed, misses, None, estimates, observed, np.ones(3), nowhere, nowhere, Weather.of("t", observed)
        )
        return HeldReplay(replay, np.zeros(3), np.ones(3), np.ones(3), np.zeros((2000, 1), int))

    tally = Verified.of(Event(above=0), [fold(0, 0.2), fold(1, 0.2), fold(2, 1.0)]).tally
    surest = tally.events[:, -1] / tally.counts[:, -1]
    assert surest[2] < 0.9 < 0.99 < surest[0]
