"""Data frames as tables of text."""

from datetime import date, time

import numpy as np
import pandas as pd

from .cells import Cells, clean, without_rules
from .column import Column


def as_text(value: object) -> str:
    """A value as a table would write it, which is empty for a missing one."""
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else repr(float(value)).removesuffix(".0")
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    return value.isoformat() if isinstance(value, date | time) else clean(str(value))


def _column(values: pd.Series) -> Column:
    if values.dtype == object:
        return Column.of([as_text(value) for value in values])
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    texts = Column.of([as_text(value) for value in distinct])
    return Column(texts.texts, texts.codes[codes])


def frame_cells(frame: pd.DataFrame, source: str = "the table") -> Cells:
    """A data frame as cells. A named index counts as a column."""
    frame = frame.reset_index() if any(name and name not in frame for name in frame.index.names) else frame
    columns = [_column(values) for _, values in frame.items()]
    return without_rules(Cells(source, [as_text(name) for name in frame.columns], columns, np.arange(len(frame)) + 1))
