"""Making a history of station records, in which gaps stay marked as outages."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Bools
from ...core.history import History
from ...core.observations import Observations
from ...estimation.preparation import Preparation

_MOST_DOUBLES = 20_000_000


@dataclass(frozen=True, eq=False)
class RecordPreparation(Preparation):
    """Gaps stay marked as outages. For plug-ins, they hold the site's mean plus that step's mean departure."""

    first_station: int
    recorded: tuple[Bools, ...]
    """For each variable, the stations that have a history. The others are neither read nor scored."""

    def history(self, observations: Observations) -> History:
        """Each variable counts equally, however many steps it has."""
        steps = observations.steps
        variable = np.repeat(np.arange(len(steps)), steps)
        shape = len(variable), len(self.points)
        values = np.empty(shape, float if np.prod(shape) <= _MOST_DOUBLES else np.float32)
        known = np.zeros(shape, bool)
        for number, (series, means, scale) in enumerate(zip(observations.series, self.means, self.scales)):
            rows = slice(sum(steps[:number]), sum(steps[: number + 1]))
            stations = slice(self.first_station, self.first_station + series.values.shape[1])
            reports = np.isfinite(series.values) & self.recorded[number]
            departures = np.where(reports, series.values - means[stations], 0)
            levels = departures.sum(axis=1) / np.maximum(reports.sum(axis=1), 1)
            values[rows] = (means + levels[:, None]) / scale
            np.copyto(values[rows, stations], series.values / scale, where=reports)
            known[rows, stations] = reports
        times = tuple(label for series in observations.series for label in series.times)
        return History(values, 1 / np.array(steps)[variable] / len(steps), variable, known=known, times=times)
