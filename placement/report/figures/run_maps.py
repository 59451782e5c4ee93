"""Maps of a run."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, LinearSegmentedColormap, Normalize
from matplotlib.figure import FigureBase
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from ...core.arrays import Floats
from ...runs.record import Pick
from ...runs.revision_entries import RevisionEntry
from ...runs.run import Run
from .. import words
from ..budgets import equipment_of
from ..link_chapter import link_chapter
from ..measures import error_label, pick_of
from ..names import capitalised, variable_names
from ..record_prose import closed_stations
from .labels import write_names
from .palette import INK, RED
from .relief import GROUND, scale_of, shaded, stripes
from .style import fitted

_MAP_WIDTH = 4.8  # inches
_MOST_NAMED = 60  # stations of a network; closed ones are named wherever there is room
EVERY_KIND = ("new", "closed", "kept")
STANDING = ("new", "kept")
_CLOSED_INK = "#8b1a1a"
_PALE = LinearSegmentedColormap.from_list("pale", ["#b9cde0", "#f1f0e8", "#e6c9a0"])  # stations stay visible on it
LIGHT_BLUES = LinearSegmentedColormap.from_list("blues", colormaps["YlGnBu"](np.linspace(0, 0.7, 8)))
_TARGET: dict[str, Any] = {"marker": "D", "color": "white", "markeredgecolor": INK, "markeredgewidth": 0.7}
CLOSED: dict[str, Any] = {"marker": "x", "color": INK, "markeredgewidth": 1.5}
GATEWAY: dict[str, Any] = {"marker": "^", "color": INK, "markeredgecolor": "white"}
_MOVE: dict[str, Any] = {"color": INK, "linewidth": 1.3, "marker": "o", "markevery": [0], "markerfacecolor": "white"}
UNSCORED = (0.94, 0.94, 0.93, 1)  # the colour of ground without an error


def map_size(extent: Floats) -> tuple[float, float]:
    shape = (extent[3] - extent[2]) / (extent[1] - extent[0])
    return _MAP_WIDTH, float(np.clip(4.6 * shape, 1.5, 4.3)) + 1.3


def inches_of(figure: Any) -> Floats:
    return figure.bbox.size / figure.dpi


def round_length(most: float) -> float:
    """The longest scale bar of 1, 2 or 5 times a power of ten that is no longer than `most`."""
    power = 10 ** np.floor(np.log10(most))
    return max(step * power for step in (1, 2, 5) if step * power <= most)


def map_axes(figure: FigureBase, extent: Floats, metric: bool) -> Axes:
    """Axes with a true aspect and a scale bar, over room for a colour bar and under room for a legend."""
    width, height = inches_of(figure)
    room = np.array([width - 0.2, height - 1.3])
    span = np.array([extent[1] - extent[0], extent[3] - extent[2]])
    size = span * (room / span).min() / (width, height)
    axes = figure.add_axes(((1 - size[0]) / 2, (0.95 + room[1] / 2) / height - size[1] / 2, *size))
    axes.set(xlim=extent[:2], ylim=extent[2:], autoscale_on=False)
    axes.xaxis.set_visible(False)
    axes.yaxis.set_visible(False)
    axes.spines[:].set_visible(True)
    length = round_length(span[0] / 3)
    below = -0.12 / (size[1] * height)
    axes.plot([0, length / span[0]], [below] * 2, color=INK, lw=2.5, transform=axes.transAxes, clip_on=False)
    label = "  " + words.distance(length, metric)
    axes.text(length / span[0], below, label, va="center", fontsize=9, transform=axes.transAxes)
    return axes


def colour_bar(figure: FigureBase, norm: Normalize, colours: Colormap, label: str, extend: str = "neither") -> None:
    height = inches_of(figure)[1]
    axes = figure.add_axes((0.12, 0.48 / height, 0.76, 0.13 / height))
    bar = figure.colorbar(ScalarMappable(norm, colours), cax=axes, orientation="horizontal", extend=extend)
    text, size = fitted(label, 4.4, ((9, 1), (7, 2)))
    bar.set_label(text, fontsize=size, labelpad=2)
    axes.tick_params(labelsize=9)
    axes.locator_params(nbins=5)


def show_raster(axes: Axes, run: Run, colours: Floats) -> None:
    axes.imshow(colours, origin="lower", extent=tuple(run.maps.extent), aspect="auto", interpolation="none")


def _paint(axes: Axes, run: Run, colours: Floats) -> None:
    maps = run.maps
    if maps.barred.any():
        darker = np.where(stripes(maps.barred.shape)[..., None], 0.35, 0.85) * colours
        colours[..., :3] = np.where(maps.barred[..., None] > 0, darker, colours)[..., :3]
    show_raster(axes, run, colours)


def _scores_closed(run: Run) -> bool:
    return run.record.scored == "closed"


def _legend_form(entries: Sequence[Any]) -> dict[str, Any]:
    """Many or long entries get smaller letters, so that a row stays within the figure."""
    letters = sum(sorted((len(one.get_label()) + 6 for one in entries), reverse=True)[:4])
    return {"ncols": 4, "fontsize": min(9.0, 9.0 * 62 / max(letters, 1))}


def legend(
    figure: FigureBase,
    run: Run,
    *,
    over_errors: bool = False,
    barred: bool = True,
    extra: Sequence[Patch] = (),
    marks: list[tuple[str, dict[str, Any]]] | None = None,
) -> None:
    """Add a legend of some kinds of station, by default of every kind that any of the run's networks has."""
    closes = run.networks.stations.groupby("layout")["existing"].sum().min() < len(run.maps.existing)
    marks = marks or [
        ("Kept" if closes and group.name == "Existing" else group.name, group.look)
        for group in equipment_of(run).groups(run.networks.stations)
        if group.rows.any()
    ]
    closed_are_targets = over_errors and _scores_closed(run)
    if closes and not closed_are_targets:
        marks.append(("Closed", CLOSED))
    handles: list = [Line2D([], [], ls="", markersize=7, label=name, **look) for name, look in marks]
    if run.record.scored == "targets" or closed_are_targets:
        label = "Closed" if closed_are_targets else "Target"
        handles.append(Line2D([], [], ls="", markersize=6, label=label, **_TARGET))
    if run.telemetry is not None:
        handles.append(Line2D([], [], ls="", markersize=8, label="Gateway", **GATEWAY))
    if barred and run.maps.barred.any():
        label = "No building" if run.telemetry is None else "No building or no link"
        handles.append(Patch(facecolor="#c9c9bd", edgecolor="#555", hatch="\\\\\\\\", lw=0, label=label))
    entries = [*handles, *extra]
    figure.legend(handles=entries, loc="upper center", borderaxespad=0.1, labelspacing=0.1, **_legend_form(entries))


def terrain(figure: FigureBase, run: Run) -> Axes:
    """Draw shaded terrain or, where none is known, the variable's mean. It is paler outside the planned area."""
    maps = run.maps
    first = run.record.variables[0]
    axes = map_axes(figure, maps.extent, run.record.metric)
    palette: Colormap = GROUND
    if np.isfinite(maps.terrain).any():
        norm = scale_of(maps.terrain)
        colours = shaded(maps.terrain, blur=max(0.7, 0.5 * max(maps.terrain.shape) / max(run.record.shape)))
        label = "Elevation (m)"
    else:
        norm = scale_of(maps.field)
        palette = colormaps["cividis"] if run.record.records is None else _PALE
        colours = palette(norm(maps.field).filled(np.nan))
        label = words.axis_label(f"{capitalised(variable_names(run)[first.name])}, on average", first.unit)
    colours[np.isnan(maps.field), 3] *= 0.3
    _paint(axes, run, colours.clip(0, 1))
    if run.record.scored == "targets":
        axes.plot(*maps.targets.T, ls="", markersize=0.7 * marker_size(len(maps.targets)), **_TARGET)
    colour_bar(figure, norm, palette, label)
    legend(figure, run)
    return axes


def errors(figure: FigureBase, run: Run, layout: int) -> Axes:
    """Draw a shortlisted network's error. All such maps share one colour scale, so that they can be compared."""
    maps = run.maps
    row = maps.error_layouts.tolist().index(layout)
    at_targets = maps.target_errors[row] if len(maps.targets) else np.empty(0)
    axes = error_map(figure, run, maps.errors[row], at_targets, np.append(maps.errors[0], maps.target_errors))
    legend(figure, run, over_errors=True)
    return axes


def error_map(figure: FigureBase, run: Run, at_pixels: Floats, at_targets: Floats, usual: Floats) -> Axes:
    """Draw errors on a colour scale that suits the `usual` ones."""
    maps = run.maps
    axes = map_axes(figure, maps.extent, run.record.metric)
    norm = Normalize(0, float(np.nanquantile(usual, 0.99)) or 1.0)
    palette = colormaps["YlGnBu"]
    if run.record.records is not None:  # real places have an error of their own, however near a station is
        norm = Normalize(float(np.nanmin(usual)), 1.001 * float(norm.vmax or 1))
        palette = colormaps["YlOrRd"] if _scores_closed(run) else LIGHT_BLUES
    colours = palette(norm(at_pixels).filled(np.nan))
    colours[np.isnan(at_pixels) & np.isfinite(maps.field)] = UNSCORED
    _paint(axes, run, colours)
    if len(maps.targets):
        shown = np.isfinite(at_targets)
        x, y = maps.targets[shown].T
        size = max(0.85 * marker_size(shown.sum() // 2 + 1), 2.5) ** 2
        fill = palette(norm(at_targets[shown]))
        axes.scatter(x, y, size, fill, marker="D", edgecolors=INK, linewidths=0.4)
    colour_bar(figure, norm, palette, error_label(run), "max")
    return axes


def marker_size(stations: int) -> float:
    """A station's diameter in points."""
    return float(np.clip(55 / np.sqrt(stations), 3 if stations <= 1000 else 2.2, 8.5))


def mark(axes: Axes, places: Floats, look: dict[str, Any], size: float, edge: float) -> None:
    sized: dict[str, Any] = look | {"markersize": size, "markeredgewidth": edge}
    axes.plot(*places.T, ls="", clip_on=False, **sized)


def closed(run: Run, layout: int) -> tuple[list[str], Floats]:
    """The names and the places of the existing stations that a network gives up. An early run knows no such names."""
    kept = set(map(tuple, run.networks.positions(layout).round(3).tolist()))
    gone = np.array([tuple(place) not in kept for place in run.maps.existing.round(3).tolist()], bool)
    names = list(itertools.compress(run.record.existing, gone))
    places = run.maps.existing[gone]
    rank = {entry.station: number for number, entry in enumerate(closed_stations(pick_of(run, layout)))}
    order = sorted(range(len(places)), key=lambda row: rank.get(names[row], 0) if names else 0)
    return [names[row] for row in order if names], places[order]


def stations(axes: Axes, run: Run, layout: int, *, named: Sequence[str] = EVERY_KIND, crosses: bool = True) -> None:
    """Draw a network. The `named` kinds of station get their names where there is room, the first kind first."""
    places = run.networks.positions(layout)
    table = run.network(layout)
    given_up = closed(run, layout)[1]
    size = marker_size(len(table))
    if crosses:
        small = min(size, 0.7 * marker_size(len(given_up) + 1))
        mark(axes, given_up, CLOSED, small, small / 5)
    for group in sorted(equipment_of(run).groups(table), key=lambda group: -group.crowd):
        mark(axes, places[group.rows], group.look, max(size, marker_size(group.crowd)), min(1.1, size / 6))
    names, at, marks, colours = to_name(run, layout, named)
    if chapter := link_chapter(run, layout):
        gateways, masts = chapter.gateways()
        shown = np.flatnonzero(((run.maps.extent[::2] <= masts) & (masts <= run.maps.extent[1::2])).all(axis=1))
        mark(axes, masts[shown], GATEWAY, size + 2, 1.0)
        names, colours = [gateways[row] for row in shown] + names, [INK] * len(shown) + colours
        at, marks = np.vstack([masts[shown], at]), np.vstack([masts[shown], marks])
    write_names(axes, run.maps.extent, names, at, marks, colours)


def to_name(run: Run, layout: int, kinds: Sequence[str]) -> tuple[list[str], Floats, Floats, list[str]]:
    """The names of some kinds of station and their places; the places of all stations; and the names' colours."""
    places = run.networks.positions(layout)
    table = run.network(layout)
    existing = table["existing"].to_numpy()
    closed_names, given_up = closed(run, layout)
    by_kind = {"closed": [(name, place, _CLOSED_INK) for name, place in zip(closed_names, given_up)]}
    for kind, rows in (("new", ~existing), ("kept", existing)):
        own = [(name, place, INK) for name, place in zip(table["station"][rows], places[rows])]
        by_kind[kind] = own if len(own) <= _MOST_NAMED else []
    wanted = [one for kind in kinds for one in by_kind[kind]]
    at = np.reshape([place for _, place, _ in wanted], (-1, 2))
    return [name for name, _, _ in wanted], at, np.vstack([places, given_up]), [colour for _, _, colour in wanted]


def named_over_errors(run: Run) -> Sequence[str]:
    return ["closed"] if _scores_closed(run) else EVERY_KIND


def stations_over_errors(figure: FigureBase, run: Run, layout: int) -> None:
    """Where closed stations are scored, their colour shows their error. They get no crosses, and the only names."""
    stations(errors(figure, run, layout), run, layout, named=named_over_errors(run), crosses=not _scores_closed(run))


def changes(figure: FigureBase, run: Run, revision: RevisionEntry) -> None:
    """Draw a revised network, with a line from where each moved station was."""
    axes = terrain(figure, run)
    now = dict(zip(run.recommended["station"], run.networks.positions(1)))
    for change in revision.changes:
        if change.start is not None:
            end = change.start if change.distance is None else now[change.station]
            axes.plot(*np.transpose([change.start, end]), markersize=0.8 * marker_size(len(now)), **_MOVE)
    stations(axes, run, 1)


def outage(figure: FigureBase, run: Run, pick: Pick) -> None:
    axes = terrain(figure, run)
    worst = pick.worst_outage
    if worst is not None:
        corner = (worst.centre[0] - worst.size / 2, worst.centre[1] - worst.size / 2)
        axes.add_patch(Rectangle(corner, worst.size, worst.size, facecolor="#1c273355", edgecolor=INK, ls="--"))
    stations(axes, run, pick.layout, named=STANDING)


def recurrence(figure: FigureBase, run: Run) -> None:
    """Draw every site that some network of the front uses; the more do, the larger its circle."""
    axes = terrain(figure, run)
    places, uses = np.unique(run.maps.stations, axis=0, return_counts=True)
    scale = min(1.0, 60 / len(run.recommended))  # of the circles' areas, so that many leave room between them
    look = {"color": RED, "alpha": 0.65, "edgecolor": "white", "linewidth": 0.5 * scale**0.5}
    axes.scatter(places[:, 0], places[:, 1], s=scale * (3 + 150 * uses / len(run.front)), clip_on=False, **look)
    figure.legends.clear()
    keys = [
        Line2D([], [], ls="", marker="o", color=RED, alpha=0.65, ms=np.sqrt(scale * (3 + 150 * s)))
        for s in (0.1, 0.5, 1)
    ]
    figure.legend(keys, ["In 10% of networks", "In 50%", "In all"], loc="upper center", ncols=3, borderaxespad=0.1)
