"""From the numbers in a table's cells to readings in one unit, without the codes among them."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError, detail
from ..missing import HUGE, screen_readings
from ..units import conversions, converted_from
from .column import Column
from .numbers import MISSING_CODES
from .table import Table

Rows: TypeAlias = Ints | slice


def column_values(table: Table, column: int, rows: Rows) -> Floats:
    """Some numbers of a column as written, without the usual codes for missing values or its files' own."""
    numbers = table.reader.read(column)[0]
    stated = {code for scale in table.scales(column) for code in scale.missing}
    coded = np.isin(numbers, [*MISSING_CODES, *stated]) | (np.abs(numbers) > HUGE)
    if coded.any():
        detail(f"{table.source}: {numbers[coded][0]:g} was taken as a code for missing values.")
    traces = np.isin(numbers, [code for scale in table.scales(column) for code in scale.traces])
    if traces.any():
        detail(f"{table.source}: {numbers[traces][0]:g} in '{table.cells.header[column]}' is a trace, and counts as 0.")
    return np.select([coded, traces], [np.nan, 0], numbers)[table.cells.columns[column].codes[rows]]


def column_units(table: Table, column: int, rows: Rows, kind: str = "") -> Column:
    """The unit of some numbers of a column, as their cells or their files state it."""
    in_cells = table.reader.read(column)[1]
    return table.by_file([in_cells or scale.unit for scale in table.scales(column, kind)]).take(rows)


def measured(
    table: Table, name: str, cells: Mapping[int, Rows], units: Mapping[int, Column | None], kind: str
) -> tuple[Floats, str, list[str]]:
    """The readings in some rows of some columns, laid end to end, with their unit and what to tell of them.

    `units` has each reading's unit where a column of units gives it. `kind` is the parameter that the rows measure.
    """
    values = np.concatenate([column_values(table, column, rows) for column, rows in cells.items()])
    stated = Column.end_to_end([units[c] or column_units(table, c, rows, kind) for c, rows in cells.items()])
    remarks = [table.reader.slips[column] for column in cells if column in table.reader.slips][:5]
    remarks += screen_readings(values, name, table.options.missing, " ".join(stated.texts))
    if traced := [table.reader.traces[column] for column in cells if column in table.reader.traces]:
        remarks.append(f"In '{name}', '{traced[0]}' was read as a trace, which counts as 0.")
    remarks += _apply_scales(table, values, name, cells, kind)
    counts = np.bincount(stated.codes[np.isfinite(values)], minlength=len(stated.texts)).tolist()
    try:
        unit, scales = conversions(name, {own: n for own, n in zip(stated.texts, counts) if n or not any(counts)})
    except InputError as error:
        remedy = " If their column holds no units, give --as-written units." if any(units.values()) else ""
        raise InputError(f"{error}{remedy}") from None
    for own, scale in scales.items():
        which = stated.codes == stated.texts.index(own)
        values[which] = values[which] * scale.factor + scale.offset
    return values, unit, remarks + converted_from(name, scales)


def _apply_scales(table: Table, values: Floats, name: str, cells: Mapping[int, Rows], kind: str) -> list[str]:
    """Multiply numbers by the factors that their files state, in place, and return what to tell the user."""
    start = 0
    applied: dict[str, str] = {}
    for column, rows in cells.items():
        file = table.cells.files.codes[rows]
        own = values[start : start + len(file)]
        start += len(file)
        scales = table.scales(column, kind)
        if changing := [scale for scale in scales if (scale.factor, scale.offset) != (1, 0)]:
            own *= np.array([scale.factor for scale in scales])[file]
            own += np.array([scale.offset for scale in scales])[file]
            own.round(12, out=own)
            applied |= {f"{s.factor:g}{f', plus {s.offset:g}' if s.offset else ''}": s.unit for s in changing}
    return [
        f"'{name}' was multiplied by {change}{f' to give {unit}' if unit else ''}, as its file's layout asks. "
        "To keep the numbers, give --as-written scales."
        for change, unit in applied.items()
    ]
