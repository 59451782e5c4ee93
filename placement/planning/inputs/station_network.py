"""What a study of station records has besides its sites and observations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...core.arrays import Bools, Floats, Ints
from ...core.stations import Stations
from ...io.tables.station_records import Twin
from ...screening.screen import Fault


@dataclass(frozen=True, eq=False)
class RecordedNetwork:
    """Its stations are the sites that follow the cells."""

    stations: Stations
    """In their own coordinates, and without readings."""
    twins: Sequence[Twin]
    must_stay: Ints
    """Sites."""
    faults: Mapping[str, Sequence[Fault]]
    """Of each planned variable; empty if the records were not screened."""
    readings: int
    """Of the planned variables, before screening."""
    area: Bools
    """Rows x columns: the cells that a map shows."""
    gridded: Mapping[str, Floats]
    """For each variable that has a gridded history: its mean and its modes, as layers x rows x columns."""
    own_grid: bool
    """Whether the user gave the grid. If not, it is a lattice around the places."""
