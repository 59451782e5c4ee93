"""A list of stations, as the identifiers by which readings may name them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ...core.lazy import lazy
from ...core.stations import Stations
from ..files.access import from_text
from ..identifiers import NameIndex
from .columns import column_called, columns_named, split_unit, words_of
from .options import TableOptions

_ID_WORDS = {"id", "code", "nr", "no", "num", "number", "abbr", "station", "stn", "site", "wmo", "wban", "icao", "name"}


def id_columns(header: Sequence[str]) -> list[int]:
    """The columns whose titles suggest identifiers, best first."""
    worded = [column for column, title in enumerate(header) if _ID_WORDS & set(words_of(title))]
    return list(dict.fromkeys(columns_named(header, "id") + worded))


def are_codes(texts: Sequence[str]) -> bool:
    """Whether texts are numbers or short codes, and no names."""
    return all(re.fullmatch(r"[\w.-]*\d[\w.-]*|[A-Z]{0,5}", text) for text in texts[:1000])


@dataclass(frozen=True, eq=False)
class Key:
    """Each listed station's text in one column, or in several together."""

    title: str
    texts: Sequence[str]
    is_named: bool
    """Whether the title says that these are identifiers."""

    @lazy
    def index(self) -> NameIndex:
        return NameIndex(self.texts)

    @lazy
    def repeated(self) -> set[int]:
        """The stations whose text another has too."""
        counts = Counter(self.texts)
        return {number for number, text in enumerate(self.texts) if counts[text] > 1}

    @lazy
    def numbers_rows(self) -> bool:
        """Whether the column counts up from 0 or 1, and so fits any small numbers."""
        counts = [str(number) for number in range(len(self.texts) + 1)]
        return list(self.texts) in (counts[1:], counts[:-1])

    @lazy
    def identifies(self) -> bool:
        """Whether the column could name the stations."""
        measures = any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", text) for text in self.texts)
        return self.is_named or not (self.numbers_rows or measures or 2 * len(self.repeated) > len(self.texts))


class StationList:
    """Stations with the columns of their table that may identify them. Numbers made up for nameless ones never do."""

    def __init__(self, places: Stations, options: TableOptions) -> None:
        self.places = places
        self.respelled = "names" not in options.as_written
        placing = [title for role, title in places.columns.items() if role != "id"]
        titles = [title for title in places.written if title not in placing]
        named = [titles[column] for column in id_columns(titles)]
        if (own := places.columns.get("id")) in titles:
            named.insert(0, own)
        self.keys = [Key(title, places.written[title], title in named) for title in dict.fromkeys([*named, *titles])]
        if own is not None and (not titles or list(places.names) != list(self.keys[0].texts)):
            blank = self.keys[0].texts if titles else places.names
            self.keys.insert(0, Key(own, [name if text else "" for name, text in zip(places.names, blank)], True))
        chosen = options.id_column and "=" in options.id_column and options.id_column.rpartition("=")[2]
        if chosen and own is not None and column_called([own], chosen) is not None:
            self.keys = [key for key in self.keys if key.title == own]

    def has_title_among(self, header: Sequence[str]) -> bool:
        """Whether a header has the title of a column that identifies the stations."""
        return any(key.identifies and column_called(header, key.title) is not None for key in self.keys)

    def heading(self, header: Sequence[str]) -> tuple[Key | None, dict[int, int]]:
        """The station that each title names, by the kind of identifier that fits most."""
        titles = [from_text(split_unit(title)[0]) for title in header]
        best: tuple[Key | None, dict[int, int]] = None, {}
        for key in self.keys:
            index = key.index.match(titles, respelled=self.respelled) if key.identifies else {}
            found = {column: index[title] for column, title in enumerate(titles) if title in index}
            if len(found) > len(best[1]) and (key.is_named or 2 * len(found) >= len(titles) - 1):
                best = key, found
        return best

    def named_in(self, texts: Sequence[str], *, whole: bool = False) -> str | None:
        """The one station that a file's name or its first lines mention. With `whole`, a word of them is too little."""
        for text in texts:
            fields = [field.strip("\"' ") for field in re.split(r"[,;:=\t]", text)]
            for words in [[text]] if whole else [fields, re.split(r"[\s_]+", text), re.split(r"[\W_]+", text)]:
                for key in (key for key in self.keys if key.identifies):
                    plain = [word for word in words if len(word) > 1 or word == text]
                    usable = [word for word in plain if key.is_named or word == text or not word.isdigit()]
                    found = set(key.index.match(usable, respelled=self.respelled).values())
                    if len(found) == 1:
                        return self.places.names[found.pop()] if self.keys[0].is_named else key.texts[found.pop()]
        return None
