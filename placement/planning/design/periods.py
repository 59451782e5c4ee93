"""A study's observations in some blocks of time, untouched by the other blocks."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.observations import Observations, Series
from ...core.sites import Sites
from ...screening.screen import screen
from ...validation.folds import Period


class PeriodObservations:
    """The folds and the interpolators share the copies and the screenings that are made here."""

    def __init__(self, observations: Observations, sites: Sites) -> None:
        self._observations = observations
        self._points = sites.points[sites.cells :]
        self._heights = sites.heights[sites.cells :]
        self._copies: dict[tuple[int, ...], Series] = {}
        self._rejected: dict[tuple[int, ...], Bools] = {}

    def during(self, period: Period) -> Observations:
        """The observations at some steps. Records are screened again without the other steps."""
        if list(map(len, period.steps)) == self._observations.steps:
            return self._observations
        return Observations(tuple(self._series(number, steps) for number, steps in enumerate(period.steps)))

    def _series(self, number: int, steps: list[int]) -> Series:
        series = self._observations.series[number]
        key = (number, *steps)
        if series.unscreened is None:
            if key not in self._copies:
                self._copies[key] = series.during(steps)
            return self._copies[key]
        unscreened = replace(series, values=series.unscreened).during(steps)
        if key not in self._rejected:
            count = unscreened.values.shape[1]
            self._rejected[key] = np.isnan(screen(unscreened, self._points[:count], self._heights[:count])[0])
        return replace(unscreened, values=np.where(self._rejected[key], np.nan, unscreened.values))

    def ages(self, period: Period) -> list[Floats]:
        """Measure how far each step is from the steps left out, or else from the end, on a scale from 0 to 1."""
        ages = []
        for steps, total in zip(map(np.array, period.steps), self._observations.steps):
            others = np.setdiff1d(np.arange(total), steps) if len(steps) < total else np.array([total])
            after = np.searchsorted(others, steps).clip(max=len(others) - 1)
            apart = np.minimum(np.abs(others[after] - steps), np.abs(others[(after - 1).clip(0)] - steps))
            ages.append(apart / total)
        return ages
