"""The figures of a revised network. They are those of `evaluate --run`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from ..core.stations import Stations
from ..model.positions import Positions
from ..planning.design.finalists import as_in_front
from ..planning.evaluation.evaluate import scored
from ..planning.results.maps import error_maps
from ..runs.revision_entries import Station
from ..scoring.objective import Objective, traits_of
from ..scoring.scorecard import Scorecard, map_rmse
from ..scoring.standard import COST, MAP_ERROR, STATIONS
from .inventory import coordinates
from .opened_run import OpenedRun


@dataclass(frozen=True, eq=False)
class Scores:
    """The scores of any network, on the run's objectives and on the measures that every run has."""

    opened: OpenedRun
    objectives: Sequence[Objective]

    @property
    def _measures(self) -> list[Objective]:
        names = {one.name for one in self.objectives}
        measured = {(traits.is_map_error, traits.size) for traits in map(traits_of, self.objectives)}
        standard = [one for one in (STATIONS, MAP_ERROR, COST) if one.name in set(self.opened.run.measures) - names]
        lacking = [one for one in standard if (one.own_traits.is_map_error, one.own_traits.size) not in measured]
        return [*self.objectives, *lacking]

    @property
    def error_name(self) -> str:
        """The measure that is the map error."""
        return next((one.name for one in self._measures if traits_of(one).is_map_error), MAP_ERROR.name)

    def on_planning_data(self, stations: Sequence[Station]) -> dict[str, float]:
        """Score a network as in `front.csv`."""
        table = Stations(tuple(one.name for one in stations), *coordinates(stations), self.opened.grid.frame)
        problem, layout = self.opened.errors.planning_problem(table, self.opened.inventory.positions(stations))
        own = scored(problem, np.sort(layout), self.objectives, [], all_asked_for=True).scores
        others = self._measures[len(self.objectives) :]
        values = Scorecard(as_in_front(problem), others).scores(np.sort(layout)[None])[0]
        return own | {one.name: value for one, value in zip(others, values.tolist())}

    def expected(self, stations: Sequence[Station], *, quick: bool = False) -> dict[str, float]:
        """Score a network as in the report. The `quick` scores lack those that need the whole history."""
        found = self.opened.errors.expected(self.opened.inventory.positions(stations), self._measures)
        if not np.isfinite(found.get(self.error_name, 0)):
            raise InputError(
                "These stations give no map: they are too close together, or too few measure a variable. "
                "Add or move one."
            )
        if quick or len(found) == len(self._measures):
            return found
        return self.on_planning_data(stations) | found


def errors_at(opened: OpenedRun, stations: Sequence[Station], x: Floats, y: Floats) -> Floats:
    """The error to expect at some places on the grid."""
    own, network = opened.errors.problem(opened.inventory.positions(stations))
    shown = opened.errors.shown(map_rmse(own, network[None]) ** 2)
    problem, index = opened.errors.problem(opened.inventory.positions(stations) + Positions.at(x, y))
    layout = tuple(index[: len(stations)].tolist())
    return error_maps(problem, [layout], shown.tolist(), index[len(stations) :])[0]


def error_layer(opened: OpenedRun, stations: Sequence[Station], most_cells: int) -> Floats:
    """Map the error as rows x columns, with NaN outside the area."""
    return by_blocks(opened, partial(errors_at, opened, stations), most_cells)


def by_blocks(opened: OpenedRun, values_at: Callable[[Floats, Floats], Floats], most_cells: int) -> Floats:
    """Map some values over the area. On a large grid, one cell stands for each block."""
    row, col = np.nonzero(opened.model.area)
    stride = int(np.ceil(np.sqrt(len(row) / most_cells)))
    blocks: Ints = row // stride * opened.grid.shape[1] + col // stride
    _, first, block = np.unique(blocks, return_index=True, return_inverse=True)
    layer = np.full(opened.grid.shape, np.nan)
    cells = (row[first], col[first])
    layer[row, col] = values_at(opened.grid.x[cells], opened.grid.y[cells])[block]
    return layer
