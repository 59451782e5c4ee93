"""Terrain as coloured pixels, for the figures, the station sheets and the page of `serve`."""

import io

import numpy as np
from matplotlib.colors import LightSource, LinearSegmentedColormap, Normalize
from PIL import Image
from scipy.ndimage import distance_transform_edt, gaussian_filter

from ...core.arrays import Bools, Floats

GROUND = LinearSegmentedColormap.from_list("ground", ["#8fae8b", "#cfd0a0", "#dcc3a1", "#f7f4ef"])


def scale_of(values: Floats) -> Normalize:
    known = values[np.isfinite(values)]
    return Normalize(*((float(known.min()), float(known.max())) if known.size else (0, 1)))


def shaded(heights: Floats, blur: float) -> Floats:
    """Terrain lit from the north-west, as rows x columns x RGBA from the south. `blur` is in pixels."""
    levels = scale_of(heights)(heights).filled(np.nan)
    colours = GROUND(levels)
    if min(heights.shape) > 1 and np.isfinite(levels).any():
        nearest = distance_transform_edt(np.isnan(levels), return_distances=False, return_indices=True)
        filled = levels[tuple(nearest)]  # else the edge of the known terrain would be a cliff
        relief = gaussian_filter(filled, blur)[::-1] * 0.1 * max(heights.shape)
        colours[..., :3] *= (0.55 + 0.55 * LightSource(315, 45).hillshade(relief)[::-1, :, None]).clip(0, 1.08)
    return colours.clip(0, 1)


def stripes(shape: tuple[int, ...]) -> Bools:
    """The hatching of ground on which nothing may be built."""
    return np.add(*np.indices(shape)) % 7 < 2


def png(colours: Floats) -> bytes:
    """Encode rows x columns x RGBA, whose first row is in the south, as a PNG file."""
    buffer = io.BytesIO()
    Image.fromarray((255 * colours[::-1]).round().astype(np.uint8)).save(buffer, "png", compress_level=1)
    return buffer.getvalue()
