"""A finished run, opened for revising."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..core.candidates import Layout
from ..core.grid import Grid
from ..core.lazy import lazy
from ..core.phasing import Phasing
from ..interpolation.base import Interpolator
from ..limits.budget import Budget
from ..limits.limit import Limit
from ..limits.quotas import ZoneQuota
from ..limits.spacing import Spacing
from ..limits.station_types import TypeQuota
from ..model.stored import StoredModel
from ..planning.evaluation.run_errors import RunErrors
from ..runs.revision_entries import Station
from ..runs.run import Run
from ..runs.siting import Siting
from .coordinates import TableCoordinates
from .inventory import Inventory
from .offers import Offers


@dataclass(frozen=True, eq=False)
class OpenedRun:
    """An opened run never changes, so threads may share it."""

    run: Run
    folder: Path | None
    model: StoredModel
    siting: Siting
    interpolator: Interpolator | None = None
    """A user's own interpolator, which no file can hold."""
    required: Sequence[Limit] = ()
    """The limits of `--require` on whole networks."""
    phasing: Phasing | None = None
    scale: float = 1.0
    """What the errors of `siting` were multiplied by, for a baseline that the trials measured itself."""
    near_best: dict[Layout, dict[int, float]] = field(default_factory=dict, repr=False)
    """What has been found of the networks that are nearly as good as some, since several choices share a size."""

    @property
    def grid(self) -> Grid:
        return self.model.grid

    @lazy
    def errors(self) -> RunErrors:
        return RunErrors(self.run, self.folder, self.model, self.interpolator, self.siting.errors, self.siting.prices)

    @lazy
    def offers(self) -> Offers:
        return Offers(self.model, self.siting)

    @lazy
    def inventory(self) -> Inventory:
        return Inventory(self.model, self.offers)

    @lazy
    def tables(self) -> TableCoordinates:
        return TableCoordinates(self.run, self.model, self.siting, self.inventory)

    def limits(self, held_back: float = 0.0) -> list[Limit]:
        """The run's limits on whole networks. The budget holds some money back while stations are still to come."""
        siting = self.siting
        limits: list[Limit] = []
        if siting.spacing:
            limits.append(Spacing(distance=siting.spacing, describe=self.model.space.describe))
        if siting.budget is not None:
            limits.append(Budget(most=siting.budget, cheapest=np.array([0, held_back])))
        limits.append(TypeQuota(types=self.model.sites.on_offer.types))
        if siting.zoning is not None and siting.zoning.has_quotas:
            limits.append(ZoneQuota(zoning=siting.zoning))
        return [*limits, *self.required]

    def network(self, layout: int) -> tuple[Station, ...]:
        """One of the run's networks. The stations that every network has count as pinned."""
        run = self.run
        sites = self.model.sites
        table = self.run.network(layout)
        if run.record.only_network is not None:
            return tuple(run.record.only_network)
        x, y = self.model.own_coordinates(table, run.networks.positions(layout))
        staying = set((sites.cells + self.siting.staying).tolist())
        types = table["type"].tolist() if "type" in table else [""] * len(table)
        rows = zip(table["station"], x.tolist(), y.tolist(), table["existing"].tolist(), types)
        return tuple(
            Station(
                name=name,
                x=east,
                y=north,
                existing=stands,
                pinned=self.inventory.listed_site(east, north) in staying,
                type=own,
            )
            for name, east, north, stands, own in rows
        )

    def standing(self) -> tuple[Station, ...]:
        """The existing stations, as they stand today."""
        sites = self.model.sites
        existing = np.flatnonzero(sites.existing).tolist()
        places = zip(existing, sites.x[existing].tolist(), sites.y[existing].tolist())
        return tuple(
            Station(name=sites.name(site), x=x, y=y, existing=True, type=self.inventory.own_type(x, y) or "")
            for site, x, y in places
        )

    def with_gateways(self, cost: float) -> "OpenedRun":
        """Open the run with the gateways that this cost buys, and with no choice of others."""
        if self.run.telemetry is None or (telemetry := self.run.telemetry.fixed_at(cost)) is self.run.telemetry:
            return self
        model = replace(self.model, sites=replace(self.model.sites, telemetry=telemetry))
        return replace(self, run=replace(self.run, telemetry=telemetry), model=model)

    def for_layout(self, layout: int) -> "OpenedRun":
        """Open the run on the scale of one of its networks. No revision gets that scale, since it is partly luck."""
        errors = self.siting.errors
        other = self.run.networks.other(layout)
        own = 1.0 if other is None else other.scale
        if own == self.scale:
            return self
        return replace(
            self,
            siting=replace(self.siting, errors=replace(errors, factor=errors.factor * own / self.scale)),
            scale=own,
        )
