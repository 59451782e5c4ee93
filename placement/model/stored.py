"""What `map --run`, `evaluate --run` and revisions ask of the model in a run folder."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import InputError
from ..core.geometry import Frame, Space
from ..core.lazy import lazy
from ..core.observations import WeightedBackground
from ..core.progress import Progress
from ..core.sites import Sites
from ..core.stations import Stations
from ..core.targets import Targets
from ..estimation.estimates import Estimates
from ..interpolation.base import Interpolator
from ..interpolation.sample import Sample
from ..io.tables.options import TableOptions
from ..io.tables.reading import TableSource, read_stations
from ..runs.common_schemas import GRID, SITES
from ..runs.schema import Codec, packed
from ..runs.siting import ErrorBasis
from ..runs.station_entries import StationEntry
from ..scoring.objective import Objective
from ..scoring.problem import Problem, ScaledVariable
from .area import StudyArea
from .domain import Domain
from .places import Places, require_inside
from .placing import placed_stations
from .positions import Positions

PlaceColumns = Callable[[Ints], Mapping[str, np.ndarray]]
"""Gives the columns of a run's tables that say where some sites are."""


@dataclass(frozen=True, eq=False)
class StoredVariable:
    """One variable of a stored model. The model works in the variable's unit divided by `scale`."""

    name: str
    unit: str
    scale: float
    background: WeightedBackground | None = field(default=None, kw_only=True)


@dataclass(frozen=True, eq=False)
class RunContext:
    """What a stored model needs to know of its run in order to score networks."""

    errors: ErrorBasis
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The unit, the seed, the variogram and the variables, as a `Problem` takes them."""
    prices: Floats | None = None
    interpolator: Interpolator | None = None
    """A user's own interpolator, which no file can hold."""
    needs_every_step: bool = False
    """Whether a problem of expected errors must hold the whole history, which those errors do not depend on."""


@dataclass(frozen=True, eq=False)
class MapRequest:
    """The readings of one variable, and the places at which to estimate it."""

    variable: int
    sample: Sample
    times: Sequence[str]
    stations: Positions
    wanted: Positions
    interpolator: Interpolator | None
    """A user's own interpolator, which no file can hold."""
    progress: Progress
    background: tuple[Floats, Floats] | None = None
    """The weighted background without gaps, as steps x stations and as steps x wanted places."""


@dataclass(frozen=True, eq=False, kw_only=True)
class StoredModel(StudyArea, ABC):
    """A fitted model that works without the run's inputs.

    A kind of model must give `content`, `problem` and `estimate`. The other methods suit one that has a site in
    every cell of its area.
    """

    variables: Sequence[StoredVariable]
    stations: int
    """The typical size of a network, for which it was fitted."""
    terrain_only: bool = False

    kind: ClassVar[str] = ""
    """The name under which a plug-in's model is registered."""
    content: ClassVar[Codec]
    """The schema of all fields but the grid, the space and the sites."""
    quick_cells: ClassVar[int] = 30_000
    """How many cells it can find the error at while a user waits."""

    @abstractmethod
    def problem(self, stations: Positions, targets: Targets, run: RunContext) -> tuple[Problem, Ints]:
        """The errors to expect at some of its sites, and the stations as a layout of that problem."""

    @abstractmethod
    def estimate(self, request: MapRequest, estimates: Estimates) -> str:
        """Fill in the estimates and their standard errors at every step, and return the interpolator's name."""

    def planning_problem(self, table: Stations, stations: Positions, run: RunContext) -> tuple[Problem, Ints]:
        """The problem of `front.csv`, and the stations as a layout of it. `table` names them in messages."""
        require_inside(table, self.outside(stations))
        return self.problem(stations, self.sites.targets, run)

    def with_history(self, read_inputs: Callable[[], Domain]) -> Self:
        """Fetch from the run's inputs what `planning_problem` needs, if that was too large to be stored."""
        return self

    def to_bytes(self) -> bytes:
        space = {"axes": self.space.axes, "flat": self.space.flat}
        kind = {"kind": self.kind} if self.kind else {}
        common = {"grid": GRID.write(self.grid), "space": space, "sites": SITES.write(self.sites)}
        return packed(common | self.content.write(self) | kind)

    @classmethod
    def read(cls, saved: dict[str, Any]) -> Self:
        grid = GRID.read(saved["grid"])
        space = Space(grid.frame, axes=saved["space"]["axes"], flat=saved["space"]["flat"])
        return cls(grid, space, SITES.read(saved["sites"]), **cls.content.read(saved))

    @property
    def scaled_variables(self) -> tuple[ScaledVariable, ...]:
        return tuple(ScaledVariable(one.name, one.scale) for one in self.variables)

    @property
    def needs_interpolator(self) -> bool:
        """Whether the run was planned with a user's own interpolator, which must then be given again."""
        return False

    def own_interpolator(self, given: str | Interpolator | None, source: str) -> Interpolator | None:
        """Check that an interpolator is given if, and only if, the model lacks its own."""
        if not self.needs_interpolator and given is not None:
            raise InputError(f"{source} brings its own interpolator. Drop --interpolator.")
        if isinstance(given, str) or (self.needs_interpolator and given is None):
            raise InputError(
                f"{source} was planned with a Python object as its interpolator. In Python, give it again."
            )
        return given

    @lazy
    def terrain(self) -> Floats:
        """The elevation as rows x columns, with NaN where it is unknown."""
        return self.layer(self.sites.terrain)

    @lazy
    def area(self) -> Bools:
        """The cells that it maps, as rows x columns."""
        return np.isfinite(self.layer(self.sites.weight))

    def outside(self, places: Positions) -> Bools:
        """Which places are far from every place that it has data for."""
        usable = np.isfinite(self.space.points(places.x, places.y).sum(axis=1))
        outside = ~usable
        outside[usable] = self._far_from_data(places.take(usable))
        return outside

    def _far_from_data(self, places: Positions) -> Bools:
        return Places.of(self, places).outside

    def sites_at(self, places: Positions) -> tuple[Sites, Ints]:
        """Sites that include these places, and the site of each. Rounding does not move a place off a site."""
        return Places.of(self, places).sites, np.arange(len(places))

    def elevation_at(self, places: Positions) -> Floats:
        return Places.of(self, places).sites.heights

    def targets_at_stations(self, row: Ints, col: Ints) -> int:
        """Count the listed targets that stations in these cells read without error."""
        sites = self.sites
        if sites.listed is None:
            return 0
        cells = sites.cell_of[sites.listed.sites]
        return int(np.isin(cells, np.ravel_multi_index((row, col), sites.shape)).sum())

    def read_places(self, source: TableSource, options: TableOptions) -> Stations:
        return read_stations(source, options)

    def read_network(self, source: TableSource, options: TableOptions) -> Stations:
        """Read the stations of a user's table that are to be scored."""
        return placed_stations(source, options, self.grid)

    def read_own_table(self, table: pd.DataFrame) -> Stations:
        """Read the stations of a table that the run wrote."""
        written = {name: table[name].tolist() for name in table if name == "type"}
        x, y = table["x"].to_numpy(float), table["y"].to_numpy(float)
        return Stations(tuple(table["station"]), x, y, Frame(), written=written, source="the plan")

    def own_coordinates(self, table: pd.DataFrame, on_maps: Floats) -> tuple[Floats, Floats]:
        """The exact coordinates on the grid of one of the run's networks, from its table and its places on the maps."""
        return table["x"].to_numpy(float), table["y"].to_numpy(float)

    def require_scorable(self, objectives: Sequence[Objective]) -> None:
        """Refuse objectives that read a history which the model lacks."""

    def floor(self, variable: int) -> float:
        """The least value that a map of a variable may show. `estimate` need not keep to it."""
        return -np.inf

    def readings_seen(self, variable: int) -> Floats | None:
        """The readings that it was fitted to, if it keeps them in their own unit."""
        return None

    def why_unusable_outside(self, variable: int) -> str:
        """Say why a station outside its area is left out of a map; the text is empty if it can be used."""
        return ""

    def station_points(self, variable: int, stations: Positions) -> Floats:
        """Where it takes some stations to stand. The readings of those at one point are merged."""
        return self.space.points(stations.x, stations.y)

    def rank_stations(
        self, problem: Problem, network: Mapping[int, str], describe: PlaceColumns, factors: Mapping[str, float]
    ) -> dict[int, StationEntry]:
        """The rows of `stations.csv` by site, the most missed first. Only a model of station records has any.

        `factors` turn each variable's modelled RMSE into the one to expect.
        """
        return {}
