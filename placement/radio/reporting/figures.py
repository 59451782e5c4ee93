"""The map of what some gateways reach."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import FigureBase

from ...core.arrays import Floats
from ...report.figures.labels import write_names
from ...report.figures.palette import GREY, INK, NEW
from ...report.figures.run_maps import GATEWAY, colour_bar, map_axes, map_size, marker_size
from ...report.figures.style import Drawing
from ..coverage import Coverage
from ..links import Links

_SHOWN_MARGIN = 30  # dB to either side of a link's threshold
_SHADES = np.append(np.linspace(0.15, 0.4, 6), np.linspace(0.6, 0.8, 6))  # with a clear step at the threshold
_MARGINS = ListedColormap(colormaps["RdBu"](_SHADES))
_UNLINKED = NEW | {"marker": "X", "color": "black"}


def _on_plane(links: Links, x: Floats, y: Floats) -> Floats:
    return links.terrain.grid.space.points(x, y)[..., :2]


def _coverage(figure: FigureBase, links: Links, spare: Floats, cells: Floats, extent: Floats) -> None:
    axes = map_axes(figure, extent, metric=True)
    norm, colours = Normalize(-_SHOWN_MARGIN, _SHOWN_MARGIN), _MARGINS.with_extremes(bad=GREY)
    axes.pcolormesh(cells[..., 0], cells[..., 1], spare, norm=norm, cmap=colours, rasterized=True)
    stations, gateways = (_on_plane(links, own.x, own.y) for own in (links.stations, links.gateways))
    linked = links.table["linked"].to_numpy()
    paths = np.stack([stations, gateways[links.best]], axis=1)[linked]
    axes.add_collection(LineCollection(list(paths), colors=INK, linewidths=0.6))
    size: dict[str, Any] = {"markersize": marker_size(len(stations))}
    marks = [("Gateway", gateways, GATEWAY | {"markersize": 11}), ("Linked", stations[linked], NEW | size)]
    for label, places, look in (*marks, ("No link", stations[~linked], _UNLINKED | size)):
        if len(places):
            axes.plot(*places.T, ls="", label=label, clip_on=False, **look)
    order = np.argsort(linked, kind="stable")
    names = [*links.gateways.names, *(links.stations.names[station] for station in order)]
    places = np.vstack([gateways, stations[order]])
    write_names(axes, extent, names, places, places, [INK] * len(names))
    figure.legend(loc="upper center", ncols=3, borderaxespad=0.1)
    colour_bar(figure, norm, colours, "Spare margin (dB); a link needs 0 or more", "both")


def coverage_map(links: Links, coverage: Coverage) -> Drawing:
    cells = _on_plane(links, coverage.x, coverage.y)
    places = np.vstack(
        [cells.reshape(-1, 2), *(_on_plane(links, one.x, one.y) for one in (links.stations, links.gateways))]
    )
    extent = np.column_stack([places.min(axis=0), places.max(axis=0)]).ravel()
    return Drawing(partial(_coverage, links=links, spare=coverage.spare, cells=cells, extent=extent), map_size(extent))


def caption(links: Links, coverage: Coverage) -> str:
    has = "a link" if coverage.min_links == 1 else f"{coverage.min_links} links"
    gaps = "" if links.terrain.is_known.all() else " Grey ground has no heights."
    return f"Where a station would have {has} (blue), and where not (red).{gaps}"
