"""Which columns tie a table's rows to a list of stations. A doubtful link is refused, never guessed."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from ...core.arrays import Ints
from ...core.errors import InputError, listing
from .cells import is_rare
from .column import Column, numbered
from .columns import TIME_PARTS, columns_named, words_of
from .row_times import names_time
from .station_list import Key, StationList, are_codes, id_columns
from .table import Table

_MOST_PARTS = 4  # columns among which the parts of one identifier are sought
_NEARLY_ALL = 0.9  # of a column's names


@dataclass(frozen=True, eq=False)
class Link:
    """Some columns of a table whose texts are found in one of a list's keys."""

    title: str
    columns: tuple[int, ...]
    names: Column
    key: Key
    index: Mapping[str, int]
    """The listed station of each name that has one."""

    @property
    def share(self) -> float:
        return len(self.index) / len(self.names.texts)

    @property
    def certain(self) -> int:
        """How many stations it finds by a text that no other has."""
        return len(set(self.index.values()) - self.key.repeated)

    @property
    def has_one_title(self) -> bool:
        return _same_title(self.title, self.key.title)

    def stations(self) -> Ints:
        """Each row's listed station, or -1."""
        return self.names.each([self.index.get(name, -1) for name in self.names.texts])


def _same_title(a: str, b: str) -> bool:
    return words_of(a) == words_of(b)


def _are_numbers(texts: Sequence[str]) -> bool:
    return all(re.fullmatch(r"[-+\d.,]*", text) for text in texts[:1000])


def _names_stations(title: str) -> bool:
    """Whether a title is surely one of identifiers, and has more than a word such as `code` or `number`."""
    return bool(columns_named([title], "id") or {"id", "station", "stn", "site", "wmo"} & set(words_of(title)))


class Links:
    """Finds the ways in which a table's rows name listed stations."""

    def __init__(self, table: Table, listed: StationList) -> None:
        self.table = table
        self.listed = listed
        header = table.cells.header
        self.free = [c for c in range(len(header)) if c == table.roles.get("id") or c not in table.roles.values()]
        shared = [
            c
            for c in self.free
            if header[c] and any(_same_title(header[c], k.title) for k in listed.keys if k.identifies)
        ]
        suggested = [column for column in (*id_columns(header), *shared) if column in self.free]
        self.evident = [column for column in id_columns(header) if _names_stations(header[column])]
        self.named = [table.roles["id"]] if "id" in table.chosen else list(dict.fromkeys(suggested))

    def _link(self, columns: Sequence[int], names: Column, key: Key) -> Link:
        title = "+".join(self.table.cells.header[column] for column in columns)
        return Link(title, tuple(columns), names, key, key.index.match(names.texts, respelled=self.listed.respelled))

    def by_title(self) -> Iterator[Link]:
        """The links of the columns whose titles suggest identifiers, alone and together."""
        names = {column: self.table.names(column) for column in self.named}
        for column in self.named:
            for key in self.listed.keys:
                link = self._link([column], names[column], key)
                is_meant = link.has_one_title or (key.is_named and not key.numbers_rows)
                fits = link.index and (is_meant or (key.identifies and link.share >= 0.5))
                if fits and self._may_name_stations(link):
                    yield link
                    yield from self._with_shared_column(link) if key.repeated else ()
        yield from self._in_parts({column: own for column, own in names.items() if are_codes(own.texts)})

    def _may_name_stations(self, link: Link) -> bool:
        """Whether the values bear a title out. Numbers under `weather_code` or `No` may be readings or count rows."""
        [column] = link.columns
        texts = link.names.texts
        if "id" in self.table.chosen or not _are_numbers(texts) or len(texts) == 1 or not names_time(self.table):
            return True
        if self._counts_rows(column) and link.share <= 0.5:
            return False
        return link.has_one_title or column in self.evident or self._parts_series(column, least_full=0)

    def _counts_rows(self, column: int) -> bool:
        """Whether a column counts up from row to row of a series."""
        columns = self.table.cells.columns
        texts = columns[column].texts
        if len(texts) < len(self.table.cells) or not all(map(str.isdecimal, texts)):
            return False
        timing = [columns[self.table.roles[role]] for role in ("time", *TIME_PARTS) if role in self.table.roles]
        return any(len(own.texts) > 1 for own in timing) and bool((np.diff(list(map(float, texts))) == 1).all())

    def _with_shared_column(self, link: Link) -> Iterator[Link]:
        """Links by an identifier that repeats in the list, together with a column of both, such as the network."""
        header = self.table.cells.header
        for column in (column for column in self.free if header[column] and column not in link.columns):
            for key in (key for key in self.listed.keys if _same_title(header[column], key.title)):
                keys = {link.columns[0]: link.key, column: key}
                columns = sorted(keys)
                names = Column.side_by_side([self.table.names(own) for own in columns], "-")
                if (together := self._link(columns, names, _together([keys[own] for own in columns], "-"))).index:
                    yield together

    def _in_parts(self, names: Mapping[int, Column]) -> Iterator[Link]:
        """Links by an identifier that has several columns in both tables, or two in one of them."""
        header = self.table.cells.header
        keys = [key for key in self.listed.keys if key.is_named and are_codes(key.texts)][:_MOST_PARTS]
        alike = {column: key for column in names for key in keys if _same_title(header[column], key.title)}
        links = []
        if len(alike) > 1:
            own = Column.side_by_side([names[column] for column in alike], "-")
            links.append(self._link(list(alike), own, _together(list(alike.values()), "-")))
        for between in ("-", ""):
            for pair in permutations(list(names)[:_MOST_PARTS], 2):
                own = Column.side_by_side([names[column] for column in pair], between)
                links += [self._link(pair, own, key) for key in keys]
            for column in (column for column in names if column not in alike):
                links += [
                    self._link([column], names[column], _together(pair, between)) for pair in permutations(keys, 2)
                ]
        return (link for link in links if link.share >= 0.5)

    def by_values(self) -> Iterator[Link]:
        """The links of the other columns. One of numbers could hold readings, so it must part the rows into series."""
        if "id" in self.table.chosen:
            return
        for column in (column for column in self.free if column not in self.named):
            names = self.table.names(column)
            links = [self._link([column], names, key) for key in self.listed.keys if key.identifies]
            links = [link for link in links if link.share >= 0.5]
            if links and (not _are_numbers(names.texts) or self._parts_series(column, least_full=0.3)):
                yield from links

    def _parts_series(self, column: int, *, least_full: float) -> bool:
        """Whether each of a column's texts has one reading a step, and they fill this share of all steps."""
        cells = self.table.cells
        roles = self.table.roles
        timed = {roles[role] for role in ("time", "parameter", *TIME_PARTS) if role in roles}
        timing = [cells.columns[own].codes for own in timed.union(columns_named(cells.header, "time"))]
        count = len(cells.columns[column].texts)
        if not timing or count < 2:
            return False
        steps = numbered(*timing)
        step_count = steps.max() + 1
        pairs = numbered(steps, cells.columns[column].codes).max() + 1
        rows = pairs if pairs == len(cells) else numbered(*(own.codes for own in cells.columns)).max() + 1
        is_full = not least_full or (step_count > 2 and least_full * count * step_count <= len(cells))
        return bool(is_full and rows - pairs <= len(cells) // 50 and step_count < len(cells))

    def has_station_column(self) -> bool:
        """Whether a column has the usual title of the stations, and does not just count the rows."""
        column = self.table.roles.get("id")
        return column is not None and ("id" in self.table.chosen or not self._counts_rows(column))

    def has_own_names(self) -> bool:
        """Whether a column names the stations, so that the file need not be searched for a name."""
        return any(map(self._is_sure, self.by_title())) or any(self.by_values())

    def _is_sure(self, link: Link) -> bool:
        """Whether a link is by words, or by numbers under a telling title that do not just count the rows."""
        is_titled = link.has_one_title or link.columns[0] in self.evident
        return not _are_numbers(link.names.texts) or (is_titled and not self._counts_rows(link.columns[0]))

    def best(self) -> Link:
        """The link that finds the most stations. Links that disagree are refused."""
        links = list(self.by_title())
        if not any(self._is_sure(link) and link.share >= _NEARLY_ALL for link in links):
            links += self.by_values()
        if not links:
            raise self._none()
        most = max(link.share for link in links)
        links = [link for link in links if 2 * link.share > most or link.share >= 0.5]
        if "id" in self.table.chosen:
            links = [link for link in links if link.has_one_title] or links
        best = max(links, key=lambda link: (link.certain, len(link.index), link.has_one_title, len(link.columns)))
        for other in links:
            is_outranked = best.has_one_title and not other.has_one_title and {*other.columns} & {*best.columns}
            if other is not best and 2 * other.certain >= best.certain and not is_outranked:
                self._require_agreement(best, other)
        return best

    def _require_agreement(self, link: Link, other: Link) -> None:
        own, theirs = link.stations(), other.stations()
        both = (own >= 0) & (theirs >= 0)
        both &= ~np.isin(own, list(link.key.repeated)) & ~np.isin(theirs, list(other.key.repeated))
        differing = np.unique(own[both & (own != theirs)])
        if len(differing) and not is_rare(len(differing), len(link.index)):
            ways = [f"--id-column {one.title}={one.key.title}" for one in (link, other)]
            raise InputError(
                f"{self.table.source}: its rows fit {self.listed.places.source} in two ways that give different "
                f"positions: '{link.title}' as '{link.key.title}', and '{other.title}' as '{other.key.title}'. "
                f"Choose {ways[0]} or {ways[1]}."
            )

    def _none(self) -> InputError:
        cells = self.table.cells
        places = self.listed.places
        known = next((key.texts for key in self.listed.keys if key.is_named), None)
        own = self.table.names(self.named[0]).texts if self.named else []
        if own and known is not None and set(own).isdisjoint(known):
            cause = f"none of its stations ({listing(own, 5)}) is in {places.source} ({listing(known, 5)})"
        else:
            cause = f"no column surely names the stations in {places.source}"
        return InputError(
            f"{cells.source}: {cause}. Its columns are {listing(cells.header, 12)}, and the list's are "
            f"{listing(places.written or places.columns.values(), 12)}. Use the same identifiers, or name their "
            "columns with --id-column READINGS=LIST."
        )


def _together(keys: Sequence[Key], between: str) -> Key:
    texts = [between.join(parts) for parts in zip(*(key.texts for key in keys))]
    return Key("+".join(key.title for key in keys), texts, True)
