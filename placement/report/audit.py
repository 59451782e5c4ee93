"""The report of an audit."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Normalize
from matplotlib.figure import FigureBase
from matplotlib.lines import Line2D

from .. import __version__
from ..auditing.standard import GBON
from ..auditing.state import State
from . import audit_prose, record_prose, words
from .figures.labels import write_names
from .figures.palette import EXISTING, INK, RED
from .figures.run_maps import CLOSED, LIGHT_BLUES, UNSCORED, colour_bar, inches_of, map_axes, map_size, marker_size
from .figures.style import Drawing, house_style, short
from .templating import templates

_MOST_ROWS = 30  # of the chart of completeness
_MOST_NAMED = 60


def _least_complete(state: State) -> np.ndarray:
    return np.argsort(state.stations["completeness"].to_numpy()[: len(state.completeness)], kind="stable")[:_MOST_ROWS]


def _completeness(figure: FigureBase, state: State) -> None:
    table = state.completeness.iloc[_least_complete(state)]
    height = inches_of(figure)[1]
    axes = figure.add_axes((0.25, 0.85 / height, 0.7, 1 - 1.15 / height))
    norm, colours = Normalize(0, 100), colormaps["YlOrRd_r"]
    axes.imshow(100 * table.to_numpy(), colours, norm, aspect="auto", interpolation="none")
    ticks = range(0, table.shape[1], (table.shape[1] - 1) // 6 + 1)
    axes.set_xticks(ticks, table.columns[ticks], fontsize=8)
    axes.set_yticks(range(len(table)), [short(name, 16) for name in table.index], fontsize=7)
    axes.xaxis.tick_top()
    axes.grid(visible=False)
    colour_bar(figure, norm, colours, "Readings in the records (%)")


def _stations(figure: FigureBase, state: State) -> None:
    maps = state.ground.maps
    table = state.stations[: len(state.places)]
    axes = map_axes(figure, maps.extent, bool(np.isfinite(state.ground.square_metres)))
    area = np.where(np.isfinite(maps.field)[..., None], UNSCORED, 0)
    axes.imshow(area, origin="lower", extent=tuple(maps.extent), aspect="auto", interpolation="none")
    errors = table["error_if_closed"].to_numpy()
    known = errors[np.isfinite(errors)]
    norm = Normalize(*(np.quantile(known, [0, 0.95]) * [1, 1.001] if len(known) else (0, 1)))
    colours = colormaps["YlOrRd"]
    size = marker_size(len(table) // 2 + 1)
    keys = []
    for status, marker in (("reporting", "s"), ("redundant", "o"), ("stopped", "X")):
        rows = (table["status"] == status).to_numpy()
        if rows.any():
            fill = INK if status == "stopped" else colours(norm(errors[rows]))
            x, y = state.places[rows].T
            axes.scatter(x, y, size**2, fill, marker=marker, edgecolors=INK, linewidths=0.5)
            face = INK if status == "stopped" else "white"
            keys.append(Line2D([], [], ls="", marker=marker, color=face, mec=INK, mew=0.5, label=status.capitalize()))
    first = np.lexsort((-errors, table["status"] == "reporting"))[:_MOST_NAMED]
    names = table["station"].to_numpy()[first].tolist()
    write_names(axes, maps.extent, names, state.places[first], state.places, [INK] * len(first))
    figure.legend(handles=keys, loc="upper center", ncols=3, borderaxespad=0.1)
    colour_bar(figure, norm, colours, words.axis_label("Error if closed", state.series.unit), "max")


def _errors(figure: FigureBase, state: State) -> None:
    ground = state.ground
    maps = ground.maps
    axes = map_axes(figure, maps.extent, bool(np.isfinite(ground.square_metres)))
    norm = Normalize(*np.nanquantile(maps.errors[0], [0.01, 0.99]) * [1, 1.001])
    axes.imshow(maps.errors[0], LIGHT_BLUES, norm, origin="lower", extent=tuple(maps.extent), aspect="auto")
    stopped = (state.stations["status"][: len(state.places)] == "stopped").to_numpy()
    size = 0.8 * marker_size(len(state.places))
    for places, label, look in (
        (state.places[~stopped], "Station", EXISTING | {"markersize": size, "markeredgewidth": size / 8}),
        (state.places[stopped], "Stopped", CLOSED | {"markersize": size}),
        (ground.weak_places, "Weakest places", {"marker": "^", "color": RED, "mec": "white", "markersize": 9}),
    ):
        if len(places):
            axes.plot(*places.T, ls="", label=label, **look)
    names = audit_prose.weak_names(state)
    write_names(axes, maps.extent, names, ground.weak_places, ground.weak_places, [INK] * len(names))
    figure.legend(loc="upper center", ncols=3, borderaxespad=0.1)
    colour_bar(figure, norm, LIGHT_BLUES, words.axis_label("Typical error of the map", state.series.unit), "max")


def audit_html(state: State) -> str:
    rows = len(_least_complete(state))
    size = map_size(state.ground.maps.extent)
    drawings: dict[str, tuple[Callable[..., None], tuple[float, float]]] = {
        "completeness": (_completeness, (4.8, 1.3 + 0.12 * max(rows, 8))),
        "stations": (_stations, size),
        "errors": (_errors, size),
    }
    with house_style("".join([state.series.unit, *state.stations["station"]])) as remarks:
        pictures = {
            name: Drawing(partial(draw, state=state), inches).as_address(160)
            for name, (draw, inches) in drawings.items()
        }
    return templates.get_template("audit.html.jinja").render(
        version=__version__,
        state=state,
        prose=audit_prose,
        records=record_prose,
        pictures=pictures,
        rows=rows,
        notes=[*state.notes, *remarks],
        gbon=GBON,
    )


def audit_overview(state: State) -> str:
    """The findings and the standard, for a notebook's output."""
    return templates.get_template("audit_overview.html.jinja").render(state=state, prose=audit_prose)
