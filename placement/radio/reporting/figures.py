"""The map of what some gateways reach, and the profile of a path."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import FigureBase

from ...core.arrays import Floats
from ...report.figures.labels import write_names
from ...report.figures.palette import GREY, INK, NEW, SKY
from ...report.figures.run_maps import colour_bar, map_axes, map_size, marker_size
from ...report.figures.style import Drawing
from ..links import Links, Profile

_SHOWN_MARGIN = 30  # dB to either side of a link's threshold
_GATEWAY: dict[str, Any] = {"marker": "^", "color": INK, "markeredgecolor": "white", "markersize": 11}
_UNLINKED = NEW | {"marker": "X", "color": "black"}
_PROFILE_SIZE = (4.8, 1.9)  # inches
_GROUND = "#b9ad94"


def _on_plane(links: Links, x: Floats, y: Floats) -> Floats:
    return links.terrain.grid.space.points(x, y)[..., :2]


def _coverage(figure: FigureBase, links: Links, cells: Floats, extent: Floats) -> None:
    axes = map_axes(figure, extent, metric=True)
    norm, colours = Normalize(-_SHOWN_MARGIN, _SHOWN_MARGIN), colormaps["RdBu"].with_extremes(bad=GREY)
    axes.pcolormesh(cells[..., 0], cells[..., 1], links.coverage.spare, norm=norm, cmap=colours, rasterized=True)
    stations, gateways = (_on_plane(links, own.x, own.y) for own in (links.stations, links.gateways))
    linked = links.table["linked"].to_numpy()
    paths = np.stack([stations, gateways[links.best]], axis=1)[linked]
    axes.add_collection(LineCollection(list(paths), colors=INK, linewidths=0.6))
    size = {"markersize": marker_size(len(stations))}
    marks = [("Gateway", gateways, _GATEWAY), ("Linked", stations[linked], NEW | size)]
    for label, places, look in (*marks, ("No link", stations[~linked], _UNLINKED | size)):
        if len(places):
            axes.plot(*places.T, ls="", label=label, clip_on=False, **look)
    order = np.argsort(linked, kind="stable")
    names = [*links.gateways.names, *(links.stations.names[station] for station in order)]
    places = np.vstack([gateways, stations[order]])
    write_names(axes, extent, names, places, places, [INK] * len(names))
    figure.legend(loc="upper center", ncols=3, borderaxespad=0.1)
    colour_bar(figure, norm, colours, "Spare margin (dB); a link needs 0 or more", "both")


def coverage_map(links: Links) -> Drawing:
    cells = _on_plane(links, links.coverage.x, links.coverage.y)
    places = np.vstack(
        [cells.reshape(-1, 2), *(_on_plane(links, one.x, one.y) for one in (links.stations, links.gateways))]
    )
    extent = np.column_stack([places.min(axis=0), places.max(axis=0)]).ravel()
    return Drawing(partial(_coverage, links=links, cells=cells, extent=extent), map_size(extent))


def _profile(figure: FigureBase, path: Profile) -> None:
    axes = figure.add_axes((0.14, 0.24, 0.83, 0.72))
    lowest = min(path.ground.min(), (path.ray - path.fresnel).min())
    floor = lowest - 0.1 * (max(path.ground.max(), path.ray.max()) - lowest)
    axes.fill_between(path.along, floor, path.ground, color=_GROUND, lw=0)
    axes.fill_between(path.along, path.ray - path.fresnel, path.ray + path.fresnel, color=SKY, alpha=0.5, lw=0)
    axes.plot(path.along[[0, 0, -1, -1]], [path.ground[0], *path.ray[[0, -1]], path.ground[-1]], color=INK, lw=1)
    axes.margins(x=0.01)
    axes.set_ylim(bottom=floor)
    axes.set_xlabel("Distance from the station (km)", fontsize=9)
    axes.set_ylabel("Height (m)", fontsize=9)
    axes.tick_params(labelsize=8)


def profile(links: Links, station: int) -> Drawing:
    """The ground, the ray and the first Fresnel zone between a station and its best gateway."""
    return Drawing(partial(_profile, path=links.profile(station)), _PROFILE_SIZE)
