"""The ways in which a competent person would map without this planner. The plan's estimator is compared with them."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...core.errors import InputError
from ...estimation.estimator import Estimator
from ...interpolation.base import with_elevation
from ...interpolation.kriging import ElevationKriging, Kriging
from ...model.fitted import FieldModel
from ...runs.record import Rival

_FITTED_STEPS = 500


def rival_estimators(model: FieldModel, variogram: str, *, with_means: bool) -> dict[Rival, tuple[Estimator, ...]]:
    """Fit kriging to a model's own steps: plain, with elevation, and of the departures from each place's mean."""
    sites = model.estimators[0].sites
    heights = sites.elevation
    methods: dict[Rival, Kriging] = {"ok": Kriging(variogram)}
    if heights is not None and np.isfinite(heights).all() and np.ptp(heights):
        methods["ked"] = ElevationKriging(variogram)
    if with_means and min(len(part.values) for part in model.history.by_variable) > 1:
        methods["departures"] = Kriging(variogram)
    found = {}
    for rival, method in methods.items():
        with suppress(InputError):  # as when the departures are the same everywhere
            found[rival] = tuple(
                _fitted(model, number, method, of_departures=rival == "departures")
                for number in range(len(model.estimators))
            )
    return found


def with_plain_kriging(model: FieldModel, variogram: str) -> FieldModel:
    """Let ordinary kriging take the place of a model's own estimators."""
    estimators = tuple(
        _fitted(model, number, Kriging(variogram), of_departures=False) for number in range(len(model.estimators))
    )
    return replace(model, estimators=estimators)


def _fitted(model: FieldModel, variable: int, method: Kriging, *, of_departures: bool) -> Estimator:
    own = model.estimators[variable]
    sites = own.sites
    history = model.history.by_variable[variable]
    usual = model.preparation.means[variable] / model.preparation.scales[variable] if of_departures else None
    steps = slice(None, None, len(history.values) // _FITTED_STEPS + 1)
    fields = history.values[steps] - (0 if usual is None else usual)
    if own.outages is None:
        return replace(Estimator.fit(sites, fields, method, model.stations, own.noise, own.sensors), usual=usual)
    assert history.known is not None
    read = np.flatnonzero(history.known.any(axis=0))
    readings = np.where(history.known[steps], fields, np.nan)[:, read].astype(float)
    settled = method.settled(with_elevation(method, sites.points, sites.elevation)[read], readings)
    outages = replace(own.outages, outage_noise=np.zeros(len(sites)))
    return replace(own, interpolator=settled, outages=outages, usual=usual)
