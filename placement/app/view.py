"""What the page shows of a draft, as plain values."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.colors import to_hex
from scipy.spatial import KDTree

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.lazy import lazy
from ..io.output.exports import single_parts
from ..report import prose, words
from ..report.figures.style import data_address
from ..report.measures import error_title, error_unit, measures_of
from ..report.words import change
from ..revision.drafts import Draft
from ..revision.inventory import coordinates
from ..revision.leeway import Leeways
from ..revision.moves import addition_changes
from ..revision.opened_run import OpenedRun
from ..revision.outlines import outline
from ..revision.room import reserves_of
from ..revision.saving import changes_of, network_table
from ..revision.scores import Scores, by_blocks, error_layer
from ..revision.subnetworks import modelled_error
from ..runs.entry import finite
from .canvas import Canvas
from .guards import STREET_MAP
from .journal import Journal

_MOST_SHOWN_SITES = 3000
_MOST_OUTLINED = 200  # cells along a side
_LINKED_CELLS = 60_000
_AMPLE_MARGIN = 30  # dB


@dataclass(frozen=True, eq=False)
class View:
    scores: Scores
    canvas: Canvas
    tolerance: float
    _spare: dict[float, Floats] = field(default_factory=dict, init=False)
    """The map of the spare margin for each cost of gateways."""

    @property
    def opened(self) -> OpenedRun:
        return self.scores.opened

    @lazy
    def _recommended(self) -> dict[str, float]:
        return self.scores.expected(Draft.of(self.opened).stations)

    @lazy
    def _recommended_on_planning_data(self) -> dict[str, float]:
        return self.scores.on_planning_data(Draft.of(self.opened).stations)

    def _zone_lines(self) -> list[list[list[float]]]:
        """The outlines of the zones that have quotas to keep."""
        zoning = self.opened.siting.zoning
        if zoning is None or not zoning.has_quotas:
            return []
        grid = self.opened.grid
        stride = max(grid.shape) // _MOST_OUTLINED + 1
        coarse = zoning.cells[::stride, ::stride].repeat(stride, 0).repeat(stride, 1)[: grid.shape[0], : grid.shape[1]]
        return [ring for zone in np.unique(coarse[coarse >= 0]) for ring in self._rings(outline(grid, coarse == zone))]

    def _listed_sites(self) -> list[dict[str, Any]]:
        """The listed sites, and the existing stations that may be closed or reopened."""
        spots = self.opened.offers.spots
        listed = np.arange(spots.cells, len(spots))[:_MOST_SHOWN_SITES]
        x, y = spots.x[listed], spots.y[listed]
        if not len(listed):
            return []
        table = self.opened.tables.place_columns(x, y)
        return [
            {
                "name": self.opened.inventory.site_name(x[row], y[row]),
                "place": place,
                "table": [float(table["x"][row]), float(table["y"][row])],
                "existing": bool(spots.existing[listed[row]]),
            }
            for row, place in enumerate(self.canvas.places(x, y).tolist())
        ]

    def about(self) -> dict[str, Any]:
        """What no edit changes."""
        run = self.opened.run
        roles = {pick.layout: pick.roles[0].lower() for pick in run.record.shortlist}
        errors = run.networks.figures[self.scores.error_name]
        return {
            "title": f"A station network for {prose.subject(run)}",
            "basis": prose.scale(run),
            "reference": "Recommended" if run.record.revision is None else "As saved",
            "bounds": self.canvas.bounds,
            "streets": f"{STREET_MAP}/{{z}}/{{x}}/{{y}}.png" if self.canvas.on_globe else None,
            "formats": ["csv", "geojson", "kml", "gpx"] if "lon" in run.layouts else ["csv"],
            "sites": self._listed_sites(),
            "only_listed": not self.opened.offers.spots.cells,
            "types": [name for name in self.opened.model.sites.on_offer.names if name],
            "usual_type": Draft.of(self.opened).type_to_add(),
            "zones": self._zone_lines(),
            "has_links": run.telemetry is not None,
            "networks": [
                f"{layout}: {words.counted(int(count), 'station')}, {words.amount(errors[layout], error_unit(run))}"
                + (f" ({roles[layout]})" if layout in roles else "")
                for layout, count in run.networks.stations.groupby("layout").size().items()
            ],
        }

    def _rows(self, own: Mapping[str, float], reference: Mapping[str, float], units: Mapping[str, str]) -> list[dict]:
        rows = []
        for measure in measures_of(self.opened.run):
            value = own.get(measure.name, math.nan)
            usual = reference[measure.name]
            unit = units[measure.name]
            gain = (usual - value) * (1 if measure.better == "lower" else -1)
            verdict = "better" if gain > 0 else "worse"
            same = not abs(gain) > 5e-5 * abs(usual)
            rows.append(
                {
                    "name": measure.name,
                    "title": measure.title,
                    "value": finite(value),
                    "text": measure.amount(value, unit, 4),
                    "reference": measure.amount(usual, unit, 4),
                    "change": "" if same else change(usual, value),
                    "verdict": "" if same else verdict,
                }
            )
        return rows

    def figures(self, draft: Draft, *, quick: bool = False) -> dict[str, Any]:
        """The expected scores beside the recommended network's, and the broken limits."""
        units = {measure.name: measure.unit for measure in measures_of(self.opened.run)}
        return {
            "scores": self._rows(self.scores.expected(draft.stations, quick=quick), self._recommended, units),
            "breaches": [
                {"stations": [draft.stations[n].name for n in breach.stations], "reason": breach.reason}
                for breach in draft.limits.breaches()
            ],
        }

    def planning_figures(self, draft: Draft) -> list[dict]:
        record = self.opened.run.record
        units = {"stations": "", "cost": "", "field-rmse": record.unit} | {o.name: o.unit for o in record.objectives}
        return self._rows(self.scores.on_planning_data(draft.stations), self._recommended_on_planning_data, units)

    def _rings(self, shape: shapely.Geometry) -> list[list[list[float]]]:
        rings = shapely.get_rings(single_parts(shape))
        return [self.canvas.places(*shapely.get_coordinates(ring).T).tolist() for ring in rings]

    def _gateways(self, draft: Draft) -> list[dict[str, Any]]:
        if (telemetry := self.opened.run.telemetry) is None:
            return []
        gateways = telemetry.gateways(draft.limits.network.gateway_cost)
        places = self.canvas.places(gateways.x, gateways.y).tolist()
        return [{"name": name, "place": place} for name, place in zip(gateways.names, places)]

    def state(self, journal: Journal) -> dict[str, Any]:
        """All that an edit can change, but for the layers."""
        draft = journal.draft
        table = network_table(self.opened, draft.stations)
        places = self.canvas.places(*coordinates(draft.stations))
        changes = changes_of(draft)
        causes = {one.station: one.cause for one in changes}
        stations = [
            one.model_dump()
            | {
                "x": x,
                "y": y,
                "place": place,
                "change": causes.get(one.name, ""),
                "own_type": self.opened.inventory.own_type(one.x, one.y),
            }
            for one, x, y, place in zip(draft.stations, table["x"].tolist(), table["y"].tolist(), places.tolist())
        ]
        return self.figures(draft) | {
            "layout": draft.layout,
            "stations": stations,
            "gateways": self._gateways(draft),
            "closures": [{"kind": one.kind, "rings": self._rings(one.area.shape)} for one in draft.closures],
            "undo": journal.position > 0,
            "redo": journal.position < len(journal.drafts) - 1,
            "saved": journal.saved,
        }

    def room(self, draft: Draft, name: str) -> dict[str, Any]:
        """One station's zone and reserves, as the network stands."""
        limits = draft.limits
        spots = self.opened.offers.spots
        (leeway,) = Leeways(limits, self.tolerance).leeways([draft.movable(name)])
        reserves = [
            {
                "place": self.canvas.places(spots.x[[spot]], spots.y[[spot]])[0].tolist(),
                "table": [reserve.place["x"], reserve.place["y"]],
                "text": f"{words.distance(reserve.distance, self.opened.run.record.metric)} away, "
                f"error {words.signed_percent(reserve.error_increase)}",
            }
            for spot, reserve in zip(leeway.reserves, reserves_of(limits, leeway))
        ]
        text = f"Within the orange zone, {name} adds less than {100 * self.tolerance:g}% to the error."
        return {"rings": self._rings(leeway.zone), "reserves": reserves, "text": text}

    def _errors(self, draft: Draft) -> Floats:
        return error_layer(draft.opened, draft.stations, self.opened.model.quick_cells)

    @lazy
    def _largest_error(self) -> float:
        """The colours stay the same through all edits."""
        return float(np.nanquantile(self._errors(Draft.of(self.opened)), 0.99))

    def _layer(self, values: Floats, palette: str, top: float, title: str, end: str) -> dict[str, Any]:
        image = data_address(self.canvas.layer(values, palette, top), "png")
        colours = list(map(to_hex, colormaps[palette](np.linspace(0, 1, 7))))
        return {"image": image, "title": title, "end": end, "colours": colours}

    def error_layer(self, draft: Draft) -> dict[str, Any]:
        """The error to expect at each cell."""
        run = self.opened.run
        top = self._largest_error
        return self._layer(self._errors(draft), "YlGnBu", top, error_title(run), words.amount(top, error_unit(run)))

    def link_layer(self, draft: Draft) -> dict[str, Any]:
        """Map the margin that a station has to spare with the network's gateways, where it has a link."""
        if (telemetry := self.opened.run.telemetry) is None:
            raise InputError("This plan has no gateways. Plan it with --radio.")
        cost = draft.limits.network.gateway_cost
        if cost not in self._spare:
            self._spare[cost] = by_blocks(self.opened, partial(telemetry.spare, cost=cost), _LINKED_CELLS)
        shown = np.where(self._spare[cost] >= 0, self._spare[cost], np.nan)
        return self._layer(shown, "viridis", _AMPLE_MARGIN, "A link's spare margin", f"{_AMPLE_MARGIN} dB or more")

    def gain_layer(self, draft: Draft) -> dict[str, Any]:
        """Map by how much one more station would lower the error, at each site on offer."""
        opened = self.opened
        on_offer = self.opened.offers.spots
        type = draft.type_to_add()
        spots, changes = addition_changes(draft, type)
        present = modelled_error(opened, draft.stations)
        usable = np.isfinite(changes)
        layer = np.full(opened.grid.shape, np.nan)
        if not usable.any():
            return self._layer(layer, "RdPu", 1, "No further station keeps every limit", "")
        shown = opened.errors.shown(present + np.append(0, changes[usable]))
        spots = spots[usable]
        gains = (1 - shown[1:] / shown[0]).clip(0)
        known = KDTree(on_offer.points[spots])
        if on_offer.cells:
            cells = np.flatnonzero(draft.limits.allow(np.arange(on_offer.cells), type=type))
            layer[on_offer.row[cells], on_offer.col[cells]] = gains[known.query(on_offer.points[cells])[1]]
        else:  # a small disc around each listed site
            points = opened.model.space.points(opened.grid.x[opened.model.area], opened.grid.y[opened.model.area])
            nearest = known.query(points, distance_upper_bound=opened.model.sites.size / 40)[1]
            layer[opened.model.area] = np.append(gains, np.nan)[nearest]
            layer[on_offer.row[spots], on_offer.col[spots]] = gains
        top = float(gains.max())
        return self._layer(
            layer, "RdPu", top, f"Less error with one more {type or 'station'}", f"{words.rounded(100 * top)}%"
        )
