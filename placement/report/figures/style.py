"""One look for every figure, and the ways to write one out."""

import base64
import io
import textwrap
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from .fonts import lettering
from .palette import GREY, INK

_HALO = [patheffects.withStroke(linewidth=2.5, foreground="white")]
NAME: dict[str, Any] = {"va": "center", "fontsize": 8, "path_effects": _HALO}
CHART_SIZE = (4.8, 3.7)
"""A chart's size in inches is small, so that its lettering stays legible at the width of a phone."""

_BOTTOM = 0.17  # of a chart, with room for two lines of label
_LETTER = 0.55 / 72  # a letter's width in inches, for each point of its size

_LOOK: dict[Any, Any] = {
    "font.size": 10,
    "text.parse_math": False,  # a dollar sign in a user's name is a dollar sign
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.titley": 1.0,  # else every drawing measures the axes to place a title
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 6),
    "grid.color": "#e6e9ec",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "legend.handletextpad": 0.4,
    "legend.columnspacing": 1.0,
    "svg.hashsalt": "placement",
    "pdf.fonttype": 42,
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.color", "ytick.color"), INK),
}
_SAVING: dict[str, dict[str, Any]] = {
    "svg": {"metadata": {"Date": None, "Creator": None}},
    "png": {"pil_kwargs": {"compress_level": 1}},
}


@dataclass(frozen=True)
class Drawing:
    """Something to draw on a whole figure or on a part of a page."""

    draw: Callable[[FigureBase], object]
    size: tuple[float, float] = CHART_SIZE

    def figure(self) -> Figure:
        figure = Figure(self.size)
        self.draw(figure)
        return figure

    def as_address(self, dpi: int) -> str:
        return data_address(render(self.figure(), "png", dpi), "png")


@contextmanager
def house_style(users_text: str = "") -> Iterator[list[str]]:
    """Draw and save inside this block. The caller's own Matplotlib settings play no part, and come back after.

    Fonts are chosen for all letters of `users_text`. The block is given a remark on any that no font has.
    """
    with mpl.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        mpl.rcdefaults()
        mpl.rcParams.update(_LOOK)
        fonts = lettering(users_text)
        if len(fonts.families) > 1:  # not every font can be embedded as TrueType
            mpl.rcParams.update({"font.family": list(fonts.families), "pdf.fonttype": 3})
        yield fonts.remarks


def chart_axes(figure: FigureBase, left: float = 0.15, top: float = 0.88, right: float = 0.97) -> Axes:
    """Axes with room for their labels, and for a legend above them."""
    return figure.add_axes((left, _BOTTOM, right - left, top - _BOTTOM))


def legend_above(axes: Axes, columns: int = 3) -> None:
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, 1), bbox_transform=axes.figure.transSubfigure, ncols=columns)


def short(text: str, most: int = 46) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def fitted(text: str, inches: float, sizes: Sequence[tuple[float, int]]) -> tuple[str, float]:
    """Wrap a label to a width, at the first of some pairs of a font size and a number of lines at which it fits."""
    for size, most in sizes:
        width = max(4, int(inches / _LETTER / size))
        parts = text.rsplit(", ", 1)
        if len(text) > width >= max(map(len, parts)) and most > 1:
            return ",\n".join(parts), size
        if len(textwrap.wrap(text, width)) <= most:
            break
    return textwrap.fill(text, width, max_lines=most, placeholder="…"), size


def label_axes(axes: Axes, across: str, up: str = "") -> None:
    """Write both labels, each within the length of its axis."""
    dpi = axes.figure.dpi
    for text, inches, write in (
        (across, axes.bbox.width / dpi, axes.set_xlabel),
        (up, axes.bbox.height / dpi, axes.set_ylabel),
    ):
        label, size = fitted(text, inches + 0.2, ((10, 2), (8, 2), (6.5, 3)))
        write(label, fontsize=size)


def render(figure: Figure, kind: str, dpi: int = 160) -> bytes:
    """Encode a figure as PNG, SVG or PDF, without a date, so that equal runs give equal files."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=dpi, **_SAVING.get(kind, {}))
    return buffer.getvalue()


def data_address(content: bytes, kind: str) -> str:
    """A picture as the source of an image element."""
    return f"data:image/{'svg+xml' if kind == 'svg' else kind};base64,{base64.b64encode(content).decode()}"
