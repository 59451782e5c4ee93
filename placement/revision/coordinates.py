"""Between the coordinates of a run's tables and those of its grid."""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError, note
from ..core.geometry import LONLAT
from ..core.lazy import lazy
from ..model.positions import Positions
from ..model.stored import StoredModel
from ..planning.results.station_tables import in_table_frame
from ..runs.run import Run
from ..runs.siting import Siting
from .inventory import Inventory


@dataclass(frozen=True, eq=False)
class TableCoordinates:
    """The tables of a plan from records give x and y as the records do; others give them as the grid does."""

    run: Run
    model: StoredModel
    siting: Siting
    inventory: Inventory

    def covers(self, x: float, y: float) -> bool:
        """Whether the model has data at a place."""
        return not self.model.outside(Positions.at(np.array([x]), np.array([y])))[0]

    def snapped(self, x: float, y: float) -> tuple[float, float]:
        """Move a place onto the model's own site, if only rounding keeps the two apart."""
        sites, index = self.model.sites_at(Positions.at(np.array([x]), np.array([y])))
        return float(sites.x[index[0]]), float(sites.y[index[0]])

    def from_table(self, x: float, y: float) -> tuple[float, float]:
        """Bring a place onto the grid from the coordinates of the tables, or else from longitude and latitude."""
        frames = [self.siting.table_frame or self.model.grid.frame]
        if self.model.grid.georeferenced and not frames[0].angular and abs(x) <= 360 and abs(y) <= 90:
            frames.append(LONLAT)
        for frame in frames:
            east, north = (
                float(axis[0]) for axis in self.model.grid.adopt(np.array([x]), np.array([y]), frame, "A place")
            )
            if self.covers(east, north):
                if frame is not frames[0]:
                    note(f"{x:.8g},{y:.8g} was taken as longitude and latitude.")
                return east, north
        raise InputError(f"The run has no data at {x:.10g},{y:.10g}. Give x and y as in its recommended.csv.")

    def place_columns(self, x: Floats, y: Floats) -> dict[str, np.ndarray]:
        """The columns of the run's tables that say where some places are."""
        columns = self.model.grid.describe_places(x, y, *self.model.grid.locate(x, y)[:2])
        columns["elevation"] = self.model.elevation_at(Positions.at(x, y)).round(2)
        if self.siting.table_frame is None:
            return columns
        columns = in_table_frame(self.model.grid, columns, self.siting.table_frame, self.siting.central_longitude)
        for row, place in enumerate(zip(x.tolist(), y.tolist())):
            for name, value in self._as_recorded.get(self.inventory.site_name(*place), {}).items():
                columns.setdefault(name, np.full(len(x), np.nan))[row] = np.nan if value is None else value
        return {name: columns[name] for name in self.run.layouts if name in columns}

    @lazy
    def _as_recorded(self) -> dict[str, dict[str, float | None]]:
        records = self.run.record.records
        return {one.station: one.place for one in (records.stations if records else ()) if one.status != "new"}
