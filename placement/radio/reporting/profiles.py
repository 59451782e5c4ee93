"""The picture of a path. It is plain SVG, since every station's sheet has one."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from ...core.arrays import Floats
from ...report.figures.palette import INK, SKY
from ...report.figures.style import data_address
from ...report.templating import templates
from ..links import Links
from .prose import caption

_LEFT, _RIGHT, _TOP, _BOTTOM = 52, 336, 6, 100  # of the axes, in the picture's units
_POINTS = 150


def _ticks(low: float, high: float) -> Floats:
    ticks = np.asarray(MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high))
    return ticks[(low <= ticks) & (ticks <= high)]


def profile_address(links: Links, station: int) -> str:
    """Draw the ground, the ray and the first Fresnel zone between a station and its best gateway."""
    path = links.profile(station)
    ground = path.ground + path.bulge
    lowest = min(ground.min(), (path.ray - path.fresnel).min())
    highest = max(ground.max(), (path.ray + path.fresnel).max())
    floor = lowest - 0.1 * (highest - lowest)

    def across(along: Floats) -> Floats:
        return np.interp(along, (0, path.along[-1]), (_LEFT + 3, _RIGHT)).round(1)

    def down(heights: Floats) -> Floats:
        return np.interp(heights, (floor, highest), (_BOTTOM, _TOP)).round(1)

    def points(along: Floats, heights: Floats) -> str:
        return " ".join(f"{x},{y}" for x, y in zip(across(along), down(heights)))

    kept = path.outline(_POINTS)
    along, ray, fresnel = path.along[kept], path.ray[kept], path.fresnel[kept]
    distances, heights = _ticks(0, along[-1]), _ticks(floor, highest)
    picture = templates.get_template("profile.svg.jinja").render(
        ground=points(np.r_[0, along, along[-1]], np.r_[floor, ground[kept], floor]),
        fresnel=points(np.r_[along, along[::-1]], np.r_[ray + fresnel, (ray - fresnel)[::-1]]),
        ray=points(along[[0, 0, -1, -1]], np.r_[ground[0], ray[[0, -1]], ground[-1]]),
        distances=zip(across(distances), distances),
        heights=zip(down(heights), heights),
        box=(_LEFT, _RIGHT, _TOP, _BOTTOM),
        ink=INK,
        sky=SKY,
    )
    return data_address(picture.encode(), "svg")


def weakest_profiles(links: Links, most: int) -> list[tuple[str, str]]:
    """The pictures and captions of the paths with the least to spare."""
    weakest = links.table[links.has_path].sort_values("spare_db", kind="stable")[:most]
    return [(profile_address(links, station), caption(links, station)) for station in weakest.index]
