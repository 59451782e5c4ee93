"""A table of text, which the page and the PDF show alike."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class TextTable:
    """The first column names each row. The others hold numbers, unless they are among `of_text`."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    of_text: Collection[str] = ()
    lead: int | None = None
    """The row to highlight."""

    @classmethod
    def of(
        cls, caption: str, columns: Mapping[str, Sequence[str]], of_text: Collection[str] = (), lead: int | None = None
    ) -> "TextTable":
        """Make a table of its columns, less those that hold nothing."""
        shown = {title: cells for title, cells in columns.items() if any(cell not in ("", "–") for cell in cells)}
        return cls(caption, list(shown), list(zip(*shown.values())), of_text, lead)

    def first(self, rows: int) -> "TextTable":
        """Keep at most so many rows, and say so."""
        if len(self.rows) <= rows:
            return self
        return replace(
            self, caption=f"{self.caption} (the first {rows:,} of {len(self.rows):,})", rows=self.rows[:rows]
        )
