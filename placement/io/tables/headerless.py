"""Text files without a header, whose columns a service's manual lays down."""

import re
from itertools import accumulate, zip_longest

import numpy as np

from ..conventions import LAYOUTS, Layout
from .cells import Cells, cleaned
from .column import Column


def layout_of(lines: list[str]) -> Layout | None:
    """The known layout of a file with these lines."""
    start = "\n".join(lines[:2])
    return next((layout for layout in LAYOUTS if re.match(layout.start, start, re.MULTILINE)), None)


def headerless_cells(source: str, lines: list[str], layout: Layout) -> Cells:
    """Cut a file's lines into the columns of its layout."""
    numbers = [number for number, line in enumerate(lines) if line.strip()]
    body = [lines[number] for number in numbers]
    if layout.widths:
        spans = zip(layout.titles, layout.widths, accumulate(layout.widths))
        columns = {title: [line[end - width : end] for line in body] for title, width, end in spans if title}
    else:
        parts = zip_longest(*(tuple(line.split(",")) for line in body), fillvalue="")
        columns = {title: list(cells) for title, cells in zip(layout.titles, parts) if title}
    cells = [cleaned(cells) for cells in columns.values()]
    return Cells(source, list(columns), cells, np.array(numbers) + 1, Column.constant(source, len(body)), " ")
