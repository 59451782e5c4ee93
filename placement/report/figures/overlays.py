"""Maps of a run's zones, and of its gaps in coverage."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import FigureBase
from matplotlib.patches import Patch
from scipy.ndimage import distance_transform_edt

from ...runs.record import Pick
from ...runs.run import Run
from .. import words
from ..measures import error_title, error_unit
from . import run_maps
from .style import HALO, INK, short

_SHADES = LinearSegmentedColormap.from_list("shades", colormaps["YlGnBu"](np.linspace(0.03, 0.6, 8)))
_GAP = (0.45, 0.1, 0.5, 0.55)
_MOST_NAMED = 20


def _draw(axes: Axes, run: Run, colours: np.ndarray) -> None:
    axes.imshow(colours, origin="lower", extent=tuple(run.maps.extent), aspect="auto", interpolation="none")


def zones(figure: FigureBase, run: Run, pick: Pick) -> None:
    """Each zone in the colour of its error."""
    maps = run.maps
    axes = run_maps.map_axes(figure, maps.extent, run.record.metric)
    zone = np.where(np.isfinite(maps.field), maps.zones, -1)
    errors = np.array([*pick.zone_errors, None], float)
    largest = float(np.nan_to_num(errors).max()) or 1.0
    norm = Normalize(min(np.nan_to_num(errors, nan=largest).min(), 0.75 * largest), largest)
    colours = _SHADES(norm(errors).filled(np.nan))[zone]
    colours[np.isnan(errors)[zone] & np.isfinite(maps.field)] = (0.94, 0.94, 0.93, 1)
    border = (np.diff(zone, axis=0, append=zone[-1:]) != 0) | (np.diff(zone, axis=1, append=zone[:, -1:]) != 0)
    colours[border] = (0.3, 0.34, 0.38, 1)
    _draw(axes, run, colours)
    shown = np.unique(zone[zone >= 0]).tolist()
    named = shown if len(shown) <= _MOST_NAMED else []
    for number in named:
        depth = distance_transform_edt(np.pad(zone == number, 1))[1:-1, 1:-1]
        row, col = np.unravel_index(depth.argmax(), depth.shape)
        at = (col + 0.5) / zone.shape[1], (row + 0.5) / zone.shape[0]
        look: dict[str, Any] = {
            "ha": "center",
            "va": "center",
            "fontsize": 8,
            "color": INK,
            "path_effects": HALO,
            "zorder": 5,
        }
        axes.text(*at, short(run.record.zones[number].name, 14), transform=axes.transAxes, **look)
    run_maps.stations(axes, run, pick.layout, named=False)
    run_maps.colour_bar(figure, norm, _SHADES, words.axis_label(error_title(run), error_unit(run), "lower"))
    run_maps.legend(figure, run, barred=False)


def gaps(figure: FigureBase, run: Run, pick: Pick) -> None:
    """The ground beyond the radius of every station."""
    axes = run_maps.terrain(figure, run)
    uncovered = run.maps.gaps[run.maps.error_layouts.tolist().index(pick.layout)]
    _draw(axes, run, uncovered[..., None] * np.array(_GAP))
    run_maps.stations(axes, run, pick.layout, named=False)
    figure.legends.clear()
    label = f"Beyond {words.distance(run.record.coverage_radius or 0, run.record.metric, 3)}"
    run_maps.legend(figure, run, extra=[Patch(facecolor=_GAP, lw=0, label=label)])
