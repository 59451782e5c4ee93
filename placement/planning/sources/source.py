"""What planning asks of a kind of input."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.candidates import Layout
from ...core.geometry import Frame
from ...core.observations import Series, WeightedBackground
from ...core.stations import Stations
from ...model.domain import Domain
from ...model.stored import StoredModel
from ...radio.planning.request import RadioRequest
from ...runs.maps import Maps
from ...runs.siting import ErrorBasis, Siting
from ...runs.station_entries import RecordsEntry
from ...scoring.objective import Objective
from ...search.rules import Rules
from ...validation.trials import Trial
from ..design.finalists import Design
from ..design.task import Task
from ..results.scale import ErrorScale
from ..study.study import Study


@dataclass(frozen=True, eq=False, kw_only=True)
class Source(Domain, ABC):
    """A domain that knows which model suits it, and how a run shows its places."""

    calendar: str = ""
    """The calendar of the observations, which is empty for the usual one."""
    radio: RadioRequest | None = None

    @abstractmethod
    def task(self, study: Study, rules: Rules, objectives: tuple[Objective, ...]) -> Task:
        """Choose the model and the interpolators to try, and refuse the settings that do not suit them."""

    @abstractmethod
    def maps(self, design: Design, model: StoredModel, layouts: Sequence[Layout], shown: Mapping[int, float]) -> Maps:
        """Draw the run's rasters. `shown` has the rows of `layouts` to map the error of, and their errors."""

    @abstractmethod
    def siting(self, study: Study, errors: ErrorBasis) -> Siting:
        """Keep what a revision needs to know of where stations may stand."""

    @abstractmethod
    def observed_places(self) -> tuple[Stations, Floats]:
        """The places that the observations are of, and their positions."""

    @abstractmethod
    def beside_background(self, series: Series, background: WeightedBackground) -> Series:
        """A variable as its model takes it, where a background tells a part of it."""

    @property
    def table_frame(self) -> Frame:
        """The frame of x and y in the run's tables."""
        return self.grid.frame

    def place_columns(self, index: Ints) -> dict[str, np.ndarray]:
        """The columns of the run's tables that say where some sites are."""
        sites = self.sites
        columns = self.grid.describe_places(sites.x[index], sites.y[index], sites.row[index], sites.col[index])
        return columns | {"elevation": sites.heights[index].round(2)}

    @property
    def tables(self) -> list[str]:
        """The tables that a run on this source writes, and that runs on some others do not."""
        written = {"reserves.csv": not self.only_keeps, "zones.csv": self.zoning is not None}
        of_links = [] if self.radio is None else self.radio.outputs
        return [*(name for name, is_written in written.items() if is_written), *of_links]

    @property
    def further_arrays(self) -> list[Floats]:
        return [] if self.radio is None else self.radio.arrays

    def records_entry(
        self, design: Design, scale: ErrorScale, other_sizes: Sequence[Layout], trials: Sequence[Trial]
    ) -> RecordsEntry | None:
        """What the run says of recorded stations, if there are any, before its networks are examined."""
        return None
