"""The sites of a study of station records.

Their order is: the cells, if any are needed; the records' stations; other stations that stand; listed sites; targets.
"""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.errors import InputError, listing, note, unknown
from ...core.geometry import Space
from ...core.grid import Grid
from ...core.sites import Sites
from ...core.stations import Stations
from ...core.targets import Targets
from ...interpolation.features import station_at
from ...io.grids.overlay import read_layer
from ...io.identifiers import match_names
from ...io.tables.station_records import Twin
from ..study.study import Study
from .layers import cell_prices, cell_weights


class SiteBuilder:
    """Gathers the sites in their order. A place that stands at a known site is that site."""

    def __init__(self, study: Study, grid: Grid, terrain: Floats | None, cells: Bools, stations: Stations) -> None:
        self._study = study
        self._grid = grid
        self._terrain = terrain
        self._cells = cells
        self._stations = stations
        x, y = stations.coordinates_on(grid)
        self.space = Space.around(grid.frame, np.append(x, grid.x[cells]), np.append(y, grid.y[cells]))
        self._first = int(cells.sum())
        self._recorded = self.space.points(x, y)
        self._x = x
        self._y = y
        self._heights = stations.heights
        self._names = list(stations.names)
        self._standing = len(stations)

    def _find_or_add(self, places: Stations) -> Ints:
        """The site of each place."""
        x, y = places.coordinates_on(self._grid)
        points = self.space.points(x, y)
        reach = np.linalg.norm(points - self._recorded.mean(axis=0), axis=1)
        far = ~(reach <= 10 * np.ptp(self._recorded, axis=0).max())
        if far.any():
            raise InputError(
                f"{places.source}: {listing(np.array(places.names)[far], 5)} would lie far from every station of "
                f"{self._stations.source}. Correct their coordinates, or name their system with --table-crs."
            )
        found = station_at(self._recorded, points)
        index = {place: number for number, place in enumerate(zip(self._x.tolist(), self._y.tolist()))}
        added: list[int] = []
        for row in np.flatnonzero(found < 0).tolist():
            if (place := (float(x[row]), float(y[row]))) not in index:
                index[place] = len(self._x) + len(added)
                added.append(row)
            found[row] = index[place]
        self._x, self._y = np.append(self._x, x[added]), np.append(self._y, y[added])
        self._heights = np.append(self._heights, places.heights[added])
        self._names += [places.names[row] for row in added]
        return self._first + found

    def add_existing(self, existing: Stations | list[str], twins: Sequence[Twin]) -> Ints:
        """The stations that must stay. They are known by name or else by position, and need not have records."""
        named = {twin.name: twin.station for twin in twins} | {name: n for n, name in enumerate(self._stations.names)}
        asked = existing.names if isinstance(existing, Stations) else existing
        numbers = list(named.values())
        named |= {name: numbers[index] for name, index in match_names(asked, list(named)).items()}
        if not isinstance(existing, Stations):
            if strangers := [name for name in existing if name not in named]:
                raise unknown("station", strangers[0], named, "--existing")
            return np.unique([self._first + named[name] for name in existing]).astype(int)
        by_name = np.array([name in named and "id" in existing.columns for name in existing.names])
        sites = [self._first + named[name] for name in np.array(existing.names)[by_name]]
        sites += self._find_or_add(existing.take(~by_name)).tolist() if not by_name.all() else []
        if unrecorded := self._names[self._standing :]:
            note(f"{existing.source}: these have no records, and stay without a history: {listing(unrecorded, 10)}.")
        self._standing = len(self._names)
        return np.unique(sites)

    def add_sites(self, places: Stations) -> Ints:
        """The listed sites at which no station stands."""
        sites = self._find_or_add(places)
        taken = sites < self._first + self._standing
        if taken.any():
            note(f"{places.source}: a station stands already at {listing(np.array(places.names)[taken], 10)}.")
        return sites[~taken]

    def sites(self, targets: Stations | None, weights: Floats, must_stay: Ints) -> Sites:
        """Make the sites. Without targets, a plan that builds nothing scores the closed stations."""
        study = self._study
        grid = self._grid
        cells = self._cells
        listed = None
        if targets is not None:
            listed = Targets.merged(self._find_or_add(targets), weights)
        elif not study.renews:
            listed = Targets.of(np.arange(len(self._stations)), self._station_weights())
        heights = self._heights
        if self._terrain is not None:
            ground = grid.sample(self._terrain, self._x, self._y)
            self._stations.report_heights(ground[: len(self._stations)])
            heights = np.where(np.isnan(heights), ground, heights)
        of_cells = np.full(self._first, np.nan) if self._terrain is None else self._terrain[cells]
        elevation = np.append(of_cells, heights)
        x, y = np.append(grid.x[cells], self._x), np.append(grid.y[cells], self._y)
        row, col = (np.append(own, other) for own, other in zip(np.nonzero(cells), grid.locate(self._x, self._y)))
        existing = np.isin(np.arange(len(x)), self._first + np.arange(self._standing))
        prices = cell_prices(study, grid)[row, col]
        free_of_charge = existing if study.renews or not study.priced else np.isin(np.arange(len(x)), must_stay)
        return Sites(
            x=x,
            y=y,
            points=self.space.points(x, y),
            row=row,
            col=col,
            elevation=elevation if np.isfinite(elevation).any() else None,
            weight=cell_weights(study, grid, cells) if self._first else np.empty(0),
            cost=np.where(free_of_charge, 0.0, prices),
            existing=existing,
            shape=grid.shape,
            names=tuple(self._names),
            metric=self.space.metric,
            listed=listed,
            scores_closed=targets is None and not study.renews,
        )

    def _station_weights(self) -> Floats:
        count = len(self._stations)
        if self._study.weights is None:
            return np.ones(count)
        layer = read_layer(self._study.weights, self._grid, "weight map")
        weights = np.nan_to_num(self._grid.sample(layer, self._x[:count], self._y[:count]))
        if weights.min() < 0 or not weights.any():
            raise InputError("The weight map must not be negative at the stations, and must be above 0 at some.")
        return weights
