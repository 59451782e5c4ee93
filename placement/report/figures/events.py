"""The figures on warnings."""

from functools import partial

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Normalize
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator, PercentFormatter
from scipy.spatial import KDTree

from ...model.pixels import pixel_centres
from ...runs.record import Pick
from ...runs.run import Run
from ..events import Warnings, warnings_of
from ..measures import measures_of
from . import run_maps
from .palette import BLUE, GREY, INK, STAR
from .style import Drawing, chart_axes, label_axes, legend_above

_LEAST_SPAN = 0.03  # of an axis to each side, so that a difference of no account does not look large


def reliability(figure: FigureBase, warnings: Warnings) -> None:
    """Draw how often the event came against the chance that was given. The larger a point, the more forecasts."""
    points = warnings.entry.verifications[0].reliability
    axes = chart_axes(figure, 0.17, right=0.95)
    chances = [point.chance for point in points]
    came, low, high = np.reshape([[value for _, value in point.observed] for point in points], (-1, 3)).T
    axes.plot([0, 1], [0, 1], color=GREY, lw=1, ls="--", label="Chances that come true")
    axes.errorbar(chances, came, [came - low, high - came], color=BLUE, lw=1.2, label="The check, with 90% intervals")
    sizes = [12 + 120 * np.sqrt(point.share) for point in points]
    axes.scatter(chances, came, sizes, BLUE, edgecolors="white", zorder=3, clip_on=False)
    axes.set(xlim=(0, 1), ylim=(0, 1))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    label_axes(axes, "Chance given", "How often it came")
    legend_above(axes)


def against_error(figure: FigureBase, warnings: Warnings, layout: int) -> None:
    """Draw the Brier score against the map error, for the networks that are as large or as dear as one."""
    run = warnings.run
    measures = measures_of(run)
    across = next(one for one in measures if one.role == "map-error")
    up = next(one for one in measures if one.name == warnings.entry.objective)
    figures = run.networks.figures
    size = figures[run.networks.column("cost" if run.record.types and run.record.costs else "size")]
    alike = size.between(0.9 * size[layout], size[layout]) if run.record.types else size == size[layout]
    points = figures.loc[alike, [across.name, up.name]]
    axes = chart_axes(figure, 0.22, right=0.93)
    axes.plot(*points.to_numpy().T, "o", color=BLUE, markersize=5, label="Networks of its size")
    axes.plot(*points.loc[layout], label=f"Network {layout}", **STAR)
    axes.update_datalim(np.outer([1 - _LEAST_SPAN, 1 + _LEAST_SPAN], points.mean()))
    axes.autoscale_view()
    label_axes(axes, across.label, up.label)
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.locator_params(axis="y", nbins=6)
    legend_above(axes)


def missed(figure: FigureBase, warnings: Warnings, layout: int) -> None:
    """Draw how often a network misses the event. All networks share one colour scale."""
    run = warnings.run
    maps = run.maps
    every = 100 * maps.missed[:, warnings.number]
    own = every[maps.error_layouts.tolist().index(layout)]
    norm = Normalize(0, float(np.nanquantile(every, 0.99)) or 1.0)
    palette = colormaps["YlOrRd"]
    axes = run_maps.map_axes(figure, maps.extent, run.record.metric)
    colours = np.where(np.isfinite(maps.field)[..., None], run_maps.UNSCORED, 0.0)
    if run.record.scored == "cells":
        nearest = KDTree(maps.event_places).query(pixel_centres(maps.extent, maps.field.shape))[1]
        painted = palette(norm(own[nearest.reshape(maps.field.shape)]).filled(np.nan))
        colours = np.where(np.isfinite(maps.field)[..., None], painted, 0.0)
    else:
        shown = np.isfinite(own)
        size = max(0.85 * run_maps.marker_size(shown.sum() // 2 + 1), 2.5) ** 2
        x, y = maps.event_places[shown].T
        axes.scatter(x, y, size, palette(norm(own[shown])), marker="D", edgecolors=INK, linewidths=0.4, zorder=2)
    run_maps.show_raster(axes, run, colours)
    run_maps.colour_bar(figure, norm, palette, f"Missed cases in 100 {warnings.entry.steps}", "max")
    run_maps.legend(figure, run, over_errors=True, barred=False)
    run_maps.stations(axes, run, layout, named=(), crosses=run.record.scored != "closed")


def of_network(run: Run, pick: Pick) -> dict[str, Drawing]:
    """The maps of where one network misses each event."""
    if not pick.events or pick.layout not in run.maps.error_layouts:
        return {}
    size = run_maps.map_size(run.maps.extent)
    return {
        one.figure_name("missed"): Drawing(partial(missed, warnings=one, layout=pick.layout), size)
        for one in warnings_of(run)
    }


def of_run(run: Run, layout: int) -> dict[str, Drawing]:
    """The charts of each event that no single network owns."""
    found = {}
    for one in warnings_of(run):
        if one.entry.verifications and one.entry.verifications[0].reliability:
            found[one.figure_name("reliability")] = Drawing(partial(reliability, warnings=one))
        if run.record.revision is None:
            found[one.figure_name("warnings")] = Drawing(partial(against_error, warnings=one, layout=layout))
    return found
