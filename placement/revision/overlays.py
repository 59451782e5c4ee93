"""What a run's maps show of its zones, of the ground that its networks do not cover, and of missed events."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..runs.maps import Maps
from ..runs.revision_entries import Station
from ..scoring.coverage import beyond_reach
from .event_figures import with_missed_events
from .opened_run import OpenedRun
from .outlines import CellFinder


def with_overlays(maps: Maps, opened: OpenedRun, networks: Sequence[Sequence[Station]]) -> Maps:
    """`networks` are those of `maps.error_layouts`."""
    maps = with_missed_events(maps, opened, networks)
    zoning = opened.siting.zoning
    radius = opened.run.record.coverage_radius
    if zoning is None and radius is None:
        return maps
    cells = CellFinder(opened.model).under(maps.extent, maps.field.shape)
    if zoning is not None:
        maps = replace(maps, zones=np.where(cells >= 0, zoning.cells.ravel()[cells], -1).astype(np.int16))
    if radius is not None:
        shown = (cells >= 0) & np.isfinite(maps.field)
        places = opened.model.space.points(opened.grid.x.ravel()[cells[shown]], opened.grid.y.ravel()[cells[shown]])
        gaps = np.zeros((len(networks), *cells.shape), np.uint8)
        gaps[:, shown] = [beyond_reach(opened.inventory.points_of(stations), places, radius) for stations in networks]
        maps = replace(maps, gaps=gaps)
    return maps
