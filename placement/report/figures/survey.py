"""The map of a survey's proposed sites."""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure

from ...core.errors import note
from ...survey.files import Picture
from .palette import INK, RED
from .relief import scale_of
from .run_maps import colour_bar, map_axes, map_size, marker_size
from .style import house_style, render


def survey_png(picture: Picture, *, classes: bool = False) -> bytes:
    """Draw the sites over the field so far or, with `classes`, over the parts."""
    west, south = picture.plane.min(axis=(0, 1))
    east, north = picture.plane.max(axis=(0, 1))
    margin = 0.02 * max(east - west, north - south) or 1.0
    extent = np.array([west - margin, east + margin, south - margin, north + margin])
    with house_style(picture.label) as remarks:
        note(*remarks)
        figure = Figure(map_size(extent))
        axes = map_axes(figure, extent, picture.metric)
        known = picture.values[np.isfinite(picture.values)]
        if known.size:
            colours = colormaps["cividis"]
            norm = BoundaryNorm(np.arange(known.max() + 1) + 0.5, colours.N) if classes else scale_of(known)
            axes.pcolormesh(
                *np.moveaxis(picture.plane, -1, 0), picture.values, cmap=colours, norm=norm, shading="nearest"
            )
            colour_bar(figure, norm, colours, picture.label)
            if classes:
                figure.axes[-1].set_xticks(np.arange(known.max()) + 1)
        size = marker_size(len(picture.taken) + len(picture.proposed) + 1)
        if len(picture.taken):
            axes.plot(
                *picture.taken.T, "s", color="white", markeredgecolor=INK, markersize=0.7 * size, label="Measured"
            )
        axes.plot(
            *picture.proposed.T, "o", color=RED, markeredgecolor="white", markersize=size + 1, label="Measure here"
        )
        figure.legend(loc="upper center", ncols=2, borderaxespad=0.1)
        return render(figure, "png")
