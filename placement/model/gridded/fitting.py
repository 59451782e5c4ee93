"""Fitting estimators to gridded weather, or to terrain alone."""

from dataclasses import replace
from typing import Self

import numpy as np

from ...accuracy.combined import Calibration
from ...core.arrays import Floats
from ...core.observations import Series
from ...core.threads import blocks
from ...estimation.covariance import BlendedCovariance
from ...estimation.estimator import Estimator, with_means
from ...estimation.preparation import Preparation
from ...estimation.sensors import Sensors
from ...interpolation.base import Interpolator
from ...interpolation.stored import state_of
from ...scoring.problem import expecting
from ...scoring.scorecard import map_rmse
from ...validation.factors import leave_one_out_ratio
from ...validation.yardsticks import Yardstick
from ..domain import Domain
from ..fitted import FieldModel, Findings, Training
from ..stored import StoredModel
from .stored import StoredGridModel
from .variable import GridVariable, blend_state

MOST_STORED_VALUES = 50_000_000
"""A longer history is not copied into the run folder."""
_LEAST_DRY = 0.01  # with this share of exact zeros and nothing below, a variable is taken to be like rain


class GridModel(FieldModel):
    """The model of weather that is known in every cell."""

    stored_class = StoredGridModel

    @classmethod
    def fit(cls, training: Training, interpolator: Interpolator) -> Self:
        sites = training.sites
        observations = training.observations
        preparation = Preparation.of(observations, sites)
        history = preparation.history(observations)
        estimators = tuple(
            Estimator.fit(
                sites,
                part.values,
                interpolator,
                training.stations,
                series.noise / scale,
                Sensors.of(sites, series.name, scale),
            )
            for part, series, scale in zip(history.by_variable, observations.series, preparation.scales)
        )
        return cls(preparation, with_means(history, estimators), estimators, training.stations, training.seed)

    def stored(self, domain: Domain, findings: Findings) -> StoredModel:
        variables = [
            self._variable(number, series, findings) for number, series in enumerate(domain.observations.series)
        ]
        return StoredGridModel(
            **domain.place_fields(),
            variables=tuple(variables),
            stations=self.stations,
            steps=[len(part.values) for part in self.history.by_variable],
            terrain_only=is_terrain(domain),
            history=replace(self.history, means=None) if self.history.values.size <= MOST_STORED_VALUES else None,
        )

    def _variable(self, number: int, series: Series, findings: Findings) -> GridVariable:
        estimator = self.estimators[number]
        values = self.history.by_variable[number].values
        scale = self.preparation.scales[number]
        scored_with = findings.scored.by_variable[number].interpolator
        covariance = self.covariances[number] if self.linear else None
        promise = findings.check
        calibration = Calibration()
        if covariance is not None and promise is not None and np.isfinite(error := promise.of(Yardstick(number))[0]):
            problem = expecting(findings.planning.by_variable[number].thinned(4000), (covariance,))
            modelled = float(map_rmse(problem, [findings.network])[0])
            calibration = Calibration(modelled**2, (error / scale) ** 2, promise.check.exponents.outage)
        return GridVariable(
            name=series.name,
            unit=series.unit,
            scale=scale,
            noise=estimator.noise,
            interpolator=state_of(estimator.interpolator),
            mean=self.preparation.means[number],
            spread=_spread(values) * scale,
            never_negative=bool(values.min() == 0 and np.mean(values == 0) >= _LEAST_DRY),
            covariance=blend_state(covariance) if isinstance(covariance, BlendedCovariance) else None,
            calibration=calibration,
            background=series.background,
            leave_one_out_ratio=0.0 if promise is None else leave_one_out_ratio(promise.check.trials, number),
            scored_with=None if scored_with is estimator.interpolator else state_of(scored_with),
        )


def _spread(values: Floats) -> Floats:
    """How far a later step is from the mean of these, at each site; NaN from a single step."""
    steps = len(values)
    if steps < 2:
        return np.full(values.shape[1], np.nan, np.float32)
    parts = [values[:, part].std(axis=0, ddof=1, dtype=float) for part in blocks(values.shape[1], 2_000_000 // steps)]
    return (np.concatenate(parts) * np.sqrt(1 + 1 / steps)).astype(np.float32)


def is_terrain(domain: Domain) -> bool:
    """Whether a study's only variable is the elevation itself."""
    elevation = domain.sites.elevation
    cells = slice(domain.sites.cells)
    if elevation is None or domain.observations.steps != [1]:
        return False
    return bool(np.allclose(domain.observations.series[0].values[0, cells], elevation[cells], rtol=1e-6, atol=0))
