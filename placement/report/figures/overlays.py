"""Maps of a run's zones, and of its gaps in coverage."""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import FigureBase
from matplotlib.patches import Patch
from scipy.ndimage import distance_transform_edt

from ...runs.record import Pick
from ...runs.run import Run
from .. import words
from ..measures import error_label
from ..names import shortened
from . import run_maps
from .palette import INK
from .style import NAME

_SHADES = LinearSegmentedColormap.from_list("shades", colormaps["YlGnBu"](np.linspace(0.03, 0.6, 8)))
_GAP = (0.45, 0.1, 0.5, 0.55)
_BORDER = (0.3, 0.34, 0.38, 1)
_MOST_NAMED = 20


def zones(figure: FigureBase, run: Run, pick: Pick) -> None:
    """Draw each zone in the colour of its error."""
    maps = run.maps
    axes = run_maps.map_axes(figure, maps.extent, run.record.metric)
    zone = np.where(np.isfinite(maps.field), maps.zones, -1)
    errors = np.array([*pick.zone_errors, None], float)
    largest = float(np.nan_to_num(errors).max()) or 1.0
    norm = Normalize(min(np.nan_to_num(errors, nan=largest).min(), 0.75 * largest), largest)
    colours = _SHADES(norm(errors).filled(np.nan))[zone]
    colours[np.isnan(errors)[zone] & np.isfinite(maps.field)] = run_maps.UNSCORED
    border = (np.diff(zone, axis=0, append=zone[-1:]) != 0) | (np.diff(zone, axis=1, append=zone[:, -1:]) != 0)
    colours[border] = _BORDER
    run_maps.show_raster(axes, run, colours)
    shown = np.unique(zone[zone >= 0]).tolist()
    named = shown if len(shown) <= _MOST_NAMED else []
    names = shortened((one.name for one in run.record.zones), 14)
    for number in named:
        depth = distance_transform_edt(np.pad(zone == number, 1))[1:-1, 1:-1]
        row, col = np.unravel_index(depth.argmax(), depth.shape)
        at = (col + 0.5) / zone.shape[1], (row + 0.5) / zone.shape[0]
        name = names[run.record.zones[number].name]
        axes.text(*at, name, transform=axes.transAxes, ha="center", color=INK, zorder=5, **NAME)
    run_maps.stations(axes, run, pick.layout, named=())
    run_maps.colour_bar(figure, norm, _SHADES, error_label(run))
    run_maps.legend(figure, run, barred=False)


def gaps(figure: FigureBase, run: Run, pick: Pick) -> None:
    """Shade the ground that lies beyond the radius of every station."""
    axes = run_maps.terrain(figure, run)
    uncovered = run.maps.gaps[run.maps.error_layouts.tolist().index(pick.layout)]
    run_maps.show_raster(axes, run, uncovered[..., None] * np.array(_GAP))
    run_maps.stations(axes, run, pick.layout, named=())
    figure.legends.clear()
    label = f"Beyond {words.distance(run.record.coverage_radius or 0, run.record.metric, 3)}"
    run_maps.legend(figure, run, extra=[Patch(facecolor=_GAP, lw=0, label=label)])
