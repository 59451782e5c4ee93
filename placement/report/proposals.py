"""The report of a comparison of layouts."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, Normalize
from matplotlib.figure import FigureBase

from .. import __version__
from ..core.arrays import Floats
from ..proposals.judging import Judged, Judgement
from ..runs.run import Run
from . import proposal_prose, words
from .figures.palette import EXISTING, INK, NEW
from .figures.run_maps import LIGHT_BLUES, UNSCORED, colour_bar, map_axes, map_size, marker_size, show_raster
from .figures.style import Drawing, house_style, short
from .names import variable_names
from .templating import templates

_MOST_MAPPED = 5


def _layer(
    figure: FigureBase, run: Run, raster: Floats, at_targets: Floats, norm: Normalize, palette: Colormap
) -> Axes:
    """Draw values over the area, or at the targets if errors are measured there."""
    maps = run.maps
    axes = map_axes(figure, maps.extent, run.record.metric)
    colours = palette(norm(raster).filled(np.nan))
    colours[np.isnan(raster) & np.isfinite(maps.field)] = UNSCORED
    show_raster(axes, run, colours)
    if (shown := np.isfinite(at_targets)).any():
        x, y = maps.targets[shown].T
        size = (0.85 * marker_size(shown.sum() // 2 + 1)) ** 2
        axes.scatter(x, y, size, palette(norm(at_targets[shown])), marker="D", edgecolors=INK, linewidths=0.4)
    return axes


def _quantiles(values: Floats) -> Floats:
    """The ends of a colour scale. A network that keeps every station leaves no value at all."""
    return np.nanquantile(values, [0.01, 0.99]) if np.isfinite(values).any() else np.array([0.0, 1.0])


def _errors(figure: FigureBase, run: Run, network: Judged, norm: Normalize) -> None:
    axes = _layer(figure, run, network.raster, network.at_targets, norm, LIGHT_BLUES)
    existing = np.array([one.existing for one in network.stations])
    size = marker_size(len(existing))
    for rows, label, look in ((existing, "Existing", EXISTING), (~existing, "New station", NEW)):
        if rows.any():
            axes.plot(
                *network.places[rows].T, ls="", label=label, **look | {"markersize": size, "markeredgewidth": size / 8}
            )
    figure.legend(loc="upper center", ncols=2, borderaxespad=0.1)
    colour_bar(figure, norm, LIGHT_BLUES, words.axis_label("Typical error", run.record.unit), "max")


def _difference(figure: FigureBase, run: Run, first: Judged, other: Judged) -> None:
    raster = other.raster - first.raster
    at_targets = other.at_targets - first.at_targets
    reach = _quantiles(np.abs(np.append(raster, at_targets)))[1] or 1.0
    norm, palette = Normalize(-reach, reach), colormaps["RdBu_r"]
    axes = _layer(figure, run, raster, at_targets, norm, palette)
    for network, marker in ((first, "x"), (other, "+")):
        size = 0.8 * marker_size(len(network.places))
        axes.plot(*network.places.T, marker, color=INK, markersize=size, label=f" {short(network.name, 22)}")
    figure.legend(loc="upper center", ncols=2, borderaxespad=0.1)
    colour_bar(figure, norm, palette, words.axis_label("Difference in error", run.record.unit), "both")


def proposals_html(judgement: Judgement, notes: Sequence[str]) -> str:
    run = judgement.run
    first = judgement.layouts[0]
    others = [judgement.layouts[number] for number in sorted(proposal_prose.ranked(judgement)[:_MOST_MAPPED]) if number]
    mapped = [first, *others, *judgement.planned[:1]]
    values = np.concatenate([np.append(one.raster, one.at_targets) for one in mapped])
    norm = Normalize(*_quantiles(values) * [1, 1.001])
    size = map_size(run.maps.extent)
    with house_style("".join([run.record.unit, *(one.name for one in mapped)])) as remarks:
        maps = [
            (one, Drawing(partial(_errors, run=run, network=one, norm=norm), size).as_address(130)) for one in mapped
        ]
        differences = [
            (one, Drawing(partial(_difference, run=run, first=first, other=one), size).as_address(130))
            for one in others or judgement.planned[:1]
        ]
    return templates.get_template("proposals.html.jinja").render(
        version=__version__,
        judgement=judgement,
        prose=proposal_prose,
        subject=words.joined(list(variable_names(run).values())),
        distance=words.distance,
        maps=maps,
        differences=differences,
        notes=[*notes, *remarks],
    )


def proposals_overview(judgement: Judgement) -> str:
    """The verdict and the figures, for a notebook's output."""
    return templates.get_template("proposals_overview.html.jinja").render(judgement=judgement, prose=proposal_prose)
