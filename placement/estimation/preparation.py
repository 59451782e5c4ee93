"""Making a history of observations: gaps are filled and variables scaled, by rules from the training steps."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Floats
from ..core.history import History
from ..core.observations import Observations
from ..core.sites import Sites


@dataclass(frozen=True, eq=False)
class Preparation:
    """What the training steps say of each variable. Other steps are prepared with it, and never change it."""

    points: Floats
    means: tuple[Floats, ...]
    """The mean at each site."""
    scales: tuple[float, ...]
    """What the values are divided by: their spread across the map, or 1 for a single variable."""

    @classmethod
    def of(cls, training: Observations, sites: Sites) -> "Preparation":
        means = tuple(_site_means(series.values, sites.points) for series in training.series)
        return cls(sites.points, means, training.scales(lambda values: spread_across(values[:, : sites.cells])))

    def history(self, observations: Observations) -> History:
        """Each variable counts equally, however many steps it has."""
        steps = observations.steps
        variable = np.repeat(np.arange(len(steps)), steps)
        weights = 1 / np.array(steps)[variable] / len(steps)
        parts = [series.values for series in observations.series]
        gappy = any(np.isnan(step).any() for part in parts for step in part)
        taken_off = observations.series[0].taken_off
        if len(parts) == 1 and not gappy:
            return History(parts[0], weights, variable, taken_off=taken_off)
        values = np.concatenate(parts)
        known = np.isfinite(values) if gappy else None
        for step, number in zip(values, variable):
            _fill(step, self.means[number], self.points)
            step /= self.scales[number]
        return History(values, weights, variable, known=known, taken_off=taken_off)


def _site_means(values: Floats, points: Floats) -> Floats:
    """Each step's level is taken out first, so that gaps in a cold season do not warm a site."""
    means = values.mean(axis=0, dtype=float)
    if np.isfinite(means).all():
        return means
    counts = np.isfinite(values).sum(axis=0)
    means = np.zeros(len(points))
    if not counts.any():
        return means
    for _ in range(3):
        totals = np.zeros(len(points))
        levels = []
        for step in values:
            known = np.isfinite(step)
            if known.any():
                levels.append(np.mean(step[known] - means[known]))
                totals[known] += step[known] - levels[-1]
        means = totals / np.maximum(counts, 1) + np.mean(levels)
    means[counts == 0] = np.nan
    _fill(means, np.zeros(len(points)), points)
    return means


def spread_across(values: Floats) -> float:
    """The standard deviation among the sites at a typical step; 1 if there is none."""
    variances = [np.nanvar(step, dtype=float) for step in values if np.isfinite(step).any()]
    return float(np.sqrt(np.mean(variances or [0]))) or 1.0


def _fill(step: Floats, means: Floats, points: Floats) -> None:
    """A gap takes its site's mean plus the departure, at that step, of the nearest site with a value."""
    gaps = np.isnan(step)
    if gaps.all():
        step[:] = means
    elif gaps.any():
        nearest = KDTree(points[~gaps], balanced_tree=False).query(points[gaps])[1]
        step[gaps] = means[gaps] + (step - means)[~gaps][nearest]
