"""Writing names beside the places of a map, so that none covers another."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from unicodedata import east_asian_width

import numpy as np
from matplotlib.axes import Axes

from ...core.arrays import Floats
from ..names import shortened
from .style import NAME

_SIZE = 7.0  # points
_LONGEST = 14
_MOST_TRIED = 150
_GAP = 5.0  # points from a place to its name
_SIDES = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1))


@dataclass(frozen=True)
class Label:
    """A name as it is written. Its middle is in points, from the same corner as the places were."""

    row: int
    text: str
    x: float
    y: float


def _width(text: str) -> int:
    """Chinese, Japanese and Korean letters are as wide as two others."""
    return sum(2 if east_asian_width(letter) in ("W", "F") else 1 for letter in text)


def placed(names: Sequence[str], places: Floats, marks: Floats, size: Floats) -> list[Label]:
    """Find room for as many names as fit, the first ones first, clear of all `marks`. All lengths are in points."""
    short = shortened(names, _LONGEST)
    centres = list(marks)
    halves = [np.array([2.5, 2.5])] * len(marks)
    found = []
    for row, (name, place) in enumerate(zip(names[:_MOST_TRIED], places)):
        half = np.array([0.3 * _SIZE * _width(short[name]), 0.55 * _SIZE])
        taken, their_halves = np.array(centres), np.array(halves)
        for side in _SIDES:
            centre = place + np.array(side) * (half + _GAP / np.hypot(*side))
            inside = (centre - half >= 0).all() and (centre + half <= size).all()
            if inside and not (np.abs(taken - centre) < their_halves + half).all(axis=1).any():
                centres.append(centre)
                halves.append(half)
                found.append(Label(row, short[name], *centre))
                break
    return found


def write_names(
    axes: Axes, extent: Floats, names: Sequence[str], places: Floats, marks: Floats, colours: Sequence[str]
) -> None:
    """Name some places on a map's axes."""
    size = np.array([axes.bbox.width, axes.bbox.height]) * 72 / axes.figure.dpi

    def in_points(positions: Floats) -> Floats:
        return (positions - extent[::2]) / (extent[1::2] - extent[::2]) * size

    for label in placed(names, in_points(places), in_points(marks), size):
        look: dict[str, Any] = NAME | {"fontsize": _SIZE, "color": colours[label.row]}
        axes.text(
            label.x / size[0], label.y / size[1], label.text, transform=axes.transAxes, ha="center", zorder=5, **look
        )
