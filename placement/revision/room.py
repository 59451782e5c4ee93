"""A network's zones and reserve sites, as its run folder keeps them."""

from collections.abc import Sequence

import numpy as np
import shapely

from ..core.arrays import Floats
from ..core.geometry import LONLAT
from ..model.pixels import painted_smoothly, pixel_centres
from ..runs.entry import finite
from ..runs.revision_entries import Station
from ..runs.room import Reserve, Room, StationRoom
from ..runs.siting import Closure
from .inventory import coordinates
from .leeway import Leeway, Leeways
from .limits import LimitCheck
from .opened_run import OpenedRun
from .outlines import CellFinder, in_lonlat, on_plane, painted
from .subnetworks import stride_for

_PIXELS = 56  # along a side of a station's local map
_LEAST_WINDOW = 0.02  # of the area's longer side


def room_of(
    opened: OpenedRun, stations: Sequence[Station], closures: Sequence[Closure], tolerance: float
) -> Room | None:
    """Find the room of the stations that are still to be built, if there are any."""
    unbuilt = [number for number, one in enumerate(stations) if not (one.existing or one.pinned)]
    if not unbuilt:
        return None
    limits = LimitCheck(opened, closures, stations)
    finder = CellFinder(opened.model)
    barred = opened.offers.barred_cells(closures, limits.network.gateway_cost)
    entries = []
    for leeway in Leeways(limits, tolerance).leeways(unbuilt):
        zone = on_plane(opened.model, leeway.zone)
        lonlat = in_lonlat(opened.grid, leeway.zone)
        reserves = reserves_of(limits, leeway)
        window = _window(opened, np.vstack([shapely.get_coordinates(zone), *(one.position for one in reserves)]))
        cells = finder.under(window, (_PIXELS, _PIXELS))
        pixels = pixel_centres(window, cells.shape)
        entries.append(
            StationRoom(
                station=stations[leeway.station].name,
                zone=shapely.to_wkt(zone, -1),
                zone_lonlat=None if lonlat is None else shapely.to_wkt(lonlat, 7),
                reserves=reserves,
                window=window.tolist(),
                terrain=painted_smoothly(opened.grid, opened.model.terrain, cells, pixels, opened.model.flatten),
                barred=np.nan_to_num(painted(barred, cells)).astype(np.uint8),
                sites=_other_sites(opened, stations[leeway.station], leeway.zone),
                price=float(limits.network.price[leeway.station]) if opened.run.record.costs else None,
                north=_north_at(opened, stations[leeway.station]),
            )
        )
    return Room(tolerance, stride_for(opened, len(stations)), entries)


def _north_at(opened: OpenedRun, station: Station) -> float | None:
    """Find the direction of true north on the run's maps, from a small step along the meridian."""
    grid = opened.grid
    x, y = coordinates([station])
    if grid.frame.crs is None or (lonlat := grid.to_lonlat(x, y)) is None:
        return None
    lon, lat = lonlat
    ends = grid.adopt(np.repeat(lon, 2), (lat + np.array([-1e-3, 1e-3])).clip(-90, 90), LONLAT, grid.source)
    east, north = np.diff(opened.model.flatten(*ends), axis=0)[0]
    return round(float(np.degrees(np.arctan2(east, north))), 1)


def _other_sites(opened: OpenedRun, station: Station, zone: shapely.Geometry) -> list[str]:
    """The names of the listed sites in a station's zone, apart from its own."""
    spots = opened.offers.spots
    x, y = spots.x[spots.cells :], spots.y[spots.cells :]
    inside = shapely.intersects_xy(zone, x, y) & ((x != station.x) | (y != station.y))
    return list(filter(None, map(opened.inventory.site_name, x[inside].tolist(), y[inside].tolist())))


def reserves_of(limits: LimitCheck, leeway: Leeway) -> list[Reserve]:
    """Describe a station's reserves, with their places as the run's tables give them."""
    opened = limits.opened
    spots = leeway.reserves
    if not len(spots):
        return []
    x, y = opened.offers.spots.x[spots], opened.offers.spots.y[spots]
    columns = opened.tables.place_columns(x, y)
    plane = opened.model.flatten(x, y)
    distances = np.linalg.norm(opened.offers.spots.points[spots] - limits.points[leeway.station], axis=1)
    return [
        Reserve(
            place={name: finite(column[rank]) for name, column in columns.items() if name not in ("row", "col")},
            site=opened.inventory.site_name(x[rank], y[rank]),
            error_increase=float(f"{leeway.increases[rank]:.6g}"),
            distance=float(f"{distances[rank]:.4g}"),
            position=plane[rank].tolist(),
        )
        for rank in range(len(spots))
    ]


def _window(opened: OpenedRun, points: Floats) -> Floats:
    """A square around some points of the plane, with a margin."""
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    half = 0.62 * max(np.ptp(points, axis=0).max(), _LEAST_WINDOW * opened.model.sites.size)
    return np.array([middle[0] - half, middle[0] + half, middle[1] - half, middle[1] + half])
