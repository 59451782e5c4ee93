"""Comparing interpolators on station records."""

import numpy as np
import pytest

import placement
from placement.comparison.illustrations import Illustrations
from placement.datasets import hill_records, hill_terrain

RECORDS = hill_records(24, 600, faults=False).isel(time=slice(300))


@pytest.mark.parametrize("how", [{}, {"scheme": "blocks"}, {"test": RECORDS.isel(station=slice(18, None))}])
def test_compare_scores_the_history_aware_estimator_on_steps_that_it_has_not_seen(how, tmp_path):
    data = RECORDS.isel(station=slice(18), time=slice(80))
    found = placement.compare(data, value="temp", interpolator=["anomaly", "ked"], out=tmp_path / "a.html", **how)
    assert [result.interpolator for result in found.results] == ["anomaly", "ked"]
    assert "departures from each station" in (tmp_path / "a.html").read_text("utf-8")
    noise = data.assign(temp=data.temp * 0 + np.random.default_rng(0).normal(size=(80, 18)))
    if "test" not in how:
        assert placement.compare(noise, value="temp", interpolator="anomaly", **how).results[0].rmse > 0.98


def test_a_comparison_draws_ked_only_on_real_terrain_and_shows_its_variogram():
    settings = {"value": "temp", "time": "2021-07-01", "interpolator": ["ok", "ked"]}
    without, on_terrain = (
        Illustrations.of(placement.compare(RECORDS, elevation=e, **settings)) for e in (None, hill_terrain())
    )
    assert (list(without.surfaces), list(without.variograms.models)) == (["ok"], ["ked"])
    plain = Illustrations.of(placement.compare(RECORDS, **settings | {"interpolator": "ok"})).variograms
    assert without.variograms.empirical.semivariance.mean() < 0.4 * plain.empirical.semivariance.mean()
    assert np.nanstd(on_terrain.surfaces["ked"]) > 1.2 * np.nanstd(on_terrain.surfaces["ok"])
