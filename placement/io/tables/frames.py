"""Data frames and Parquet files as tables of text."""

from dataclasses import replace
from datetime import date, time

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ..files.access import damaged
from ..files.formats import File
from .cells import Cells, clean, without_rules
from .column import Column

_MOST_CELLS = 500_000_000


def as_text(value: object) -> str:
    """A value as a table would write it, which is empty for a missing one."""
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else repr(float(value)).removesuffix(".0")
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    return value.isoformat() if isinstance(value, date | time) else clean(str(value))


def column_of(values: pd.Series) -> Column:
    """A series as a column of text."""
    if values.dtype == object:
        return Column.of([as_text(value) for value in values])
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    texts = Column.of([as_text(value) for value in distinct])
    return Column(texts.texts, texts.codes[codes])


def frame_cells(frame: pd.DataFrame, source: str = "the table") -> Cells:
    """A data frame as cells. A named index counts as a column."""
    frame = frame.reset_index() if any(name and name not in frame for name in frame.index.names) else frame
    columns = [column_of(values) for _, values in frame.items()]
    header = [as_text(name) for name in frame.columns]
    return without_rules(Cells(source, header, columns, np.arange(len(frame)) + 1, Column.constant(source, len(frame))))


def parquet_cells(file: File) -> Cells:
    """A Parquet file as cells. Folders such as `station=Alder` count as lines above it."""
    import pyarrow
    from pyarrow import parquet

    try:
        with parquet.ParquetFile(file.path) as content:
            if content.metadata.num_rows * content.metadata.num_columns > _MOST_CELLS:
                raise InputError(f"{file} has more than the {_MOST_CELLS:,} cells that a table may have. Split it.")
            frame = content.read().to_pandas(integer_object_nulls=True)
    except (pyarrow.ArrowException, OSError) as error:
        raise damaged(file, error) from error
    for title in frame.select_dtypes(np.float32):  # so that 15.3 does not become 15.300000190734863
        codes, distinct = pd.factorize(frame[title].to_numpy(), use_na_sentinel=False)
        frame[title] = distinct.astype(str).astype(float)[codes]
    return replace(frame_cells(frame, file.name), preamble=[part for part in file.name.split("/")[:-1] if "=" in part])
