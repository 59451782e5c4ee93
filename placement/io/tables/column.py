"""A column of text that keeps each distinct text once, so that a long table is small and each text is parsed once."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Bools, Ints


@dataclass(frozen=True, eq=False)
class Column:
    """The distinct texts of a column in the order of first mention, and the number of each row's text."""

    texts: list[str]
    codes: np.ndarray

    @classmethod
    def of(cls, cells: Sequence[str]) -> "Column":
        codes, texts = pd.factorize(np.array(cells, dtype=object))
        return cls(texts.tolist(), _narrow(codes, len(texts)))

    @classmethod
    def constant(cls, text: str, rows: int) -> "Column":
        return cls([text], np.broadcast_to(np.uint8(0), rows))

    @classmethod
    def end_to_end(cls, columns: Sequence["Column"]) -> "Column":
        numbers: dict[str, int] = {}
        parts = []
        for column in columns:
            own = [numbers.setdefault(text, len(numbers)) for text in column.texts]
            parts.append(column.each(_narrow(np.array(own), len(numbers))))
        return cls(list(numbers), np.concatenate(parts))

    @classmethod
    def side_by_side(cls, columns: Sequence["Column"], between: str) -> "Column":
        """Join the texts of each row."""
        codes = numbered(*(column.codes for column in columns))
        joined = cls.of([between.join(column[row] for column in columns) for row in first_of_each(codes).tolist()])
        return cls(joined.texts, joined.codes[codes])

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> str:
        return self.texts[self.codes[row]]

    def tolist(self) -> list[str]:
        return self.each(np.array(self.texts, dtype=object)).tolist()

    def each(self, meanings: Sequence[Any] | np.ndarray) -> np.ndarray:
        """Each row's meaning, given one for each distinct text."""
        return np.asarray(meanings)[self.codes]

    def where(self, test: Callable[[str], object]) -> Bools:
        """Mark the rows whose text passes a test."""
        return self.each(np.array([bool(test(text)) for text in self.texts], bool))

    def first_row(self, text: str) -> int:
        return int(np.argmax(self.codes == self.texts.index(text)))

    def rewritten(self, rewrite: Callable[[str], str]) -> "Column":
        """Change each text. Equal texts of different columns share their memory, as an archive's dates do."""
        changed = Column.of(list(map(sys.intern, map(rewrite, self.texts))))
        return Column(changed.texts, changed.codes[self.codes])

    def take(self, rows: Ints | Bools | slice) -> "Column":
        codes, kept = pd.factorize(self.codes[rows])
        return Column([self.texts[code] for code in kept.tolist()], _narrow(codes, len(kept)))


def _narrow(codes: Ints, count: int) -> np.ndarray:
    return codes.astype(np.min_scalar_type(count))


def numbered(*keys: np.ndarray) -> Ints:
    """A number for each distinct combination of some keys, in the order of first mention."""
    numbers = pd.factorize(keys[0], use_na_sentinel=False)[0]
    for key in keys[1:]:
        codes, distinct = pd.factorize(key, use_na_sentinel=False)
        numbers = pd.factorize(numbers * len(distinct) + codes)[0]
    return numbers


def first_of_each(values: np.ndarray) -> Ints:
    """The index of the first row of each station, or of each other distinct value, in the order of the values."""
    firsts = np.flatnonzero(~pd.Series(values, dtype=values.dtype, copy=False).duplicated())
    return firsts[np.argsort(values[firsts], kind="stable")]
