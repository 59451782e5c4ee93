"""The tables of an archive's files as one table."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePosixPath

import numpy as np

from ...core.errors import InputError, detail, listing
from ..named_dates import dates_in
from .cells import Cells
from .column import Column
from .columns import PLACE_ROLES, TIME_PARTS, columns_named, find_roles, has_date, split_unit
from .dates import has_time_of_day


def stacked(tables: Sequence[Cells], source: str, *, beside_series: bool) -> Cells:
    """Join an archive's tables. Series go before the lists that come with them, and may differ in their variables.

    `beside_series` tells that other files may hold the readings of the stations that these list.
    """
    timed = [cells for cells in tables if has_date(find_roles(cells.header, {}))]
    parts = timed or list(tables)
    differ = any(cells.header != parts[0].header for cells in parts)
    if differ and not timed and beside_series:
        lists = [cells for cells in parts if "station" in _path(cells).name.lower()]
        parts = lists if len(lists) == 1 else parts
    if len(parts) == 1:
        return parts[0]
    if differ and (not timed or len({_kind_of_steps(cells) for cells in parts}) > 1):
        names = listing((_path(cells).name for cells in parts), 10)
        raise InputError(f"{source} holds several different tables: {names}. Choose one with --sheet.")
    dates = [dates_in(_path(cells).stem)[:1] for cells in parts]
    if not timed and all(dates) and len({date[0] for date in dates}) == len(dates):
        parts = [cells.with_column("date", date[0][0]) for cells, date in zip(parts, dates)]
    detail(f"{source}: its {len(parts)} tables were read as one{', with the columns of all' if differ else ''}.")
    return _end_to_end(parts, source)


def _path(cells: Cells) -> PurePosixPath:
    return PurePosixPath(cells.source)


def _kind_of_steps(cells: Cells) -> tuple[frozenset[str], bool, bool]:
    """What tells a table of days from one of hours or months."""
    roles = find_roles(cells.header, {})
    stamps = [text for column in columns_named(cells.header, "time") for text in cells.columns[column].texts[:30]]
    by_month = all(len(text) <= 7 or text.endswith("-01") for text in stamps) and len(stamps) > 1
    return frozenset(roles.keys() & TIME_PARTS), by_month, any(map(has_time_of_day, stamps))


def _keys(header: Sequence[str]) -> list[tuple[str, int]]:
    """What a column is known by in other files: its role, or its title without the unit and the letter case."""
    roles = find_roles(header, {})
    by_role = {roles[role]: f"\n{role}" for role in (*PLACE_ROLES, *TIME_PARTS, "time", "zone") if role in roles}
    plain = [split_unit(title)[0].casefold() for title in header]
    names = [name if plain.count(name) == 1 else title.casefold() for name, title in zip(plain, header)]
    names = [by_role.get(column, name) for column, name in enumerate(names)]
    return [(name, names[:column].count(name)) for column, name in enumerate(names)]


def _end_to_end(parts: Sequence[Cells], source: str) -> Cells:
    keys = {header: _keys(header) for header in dict.fromkeys(tuple(cells.header) for cells in parts)}
    titles: dict[tuple[str, int], str] = {}
    by_key = []
    scales = {}
    own_titles = {}
    for cells in parts:
        own = keys[tuple(cells.header)]
        common = [titles.setdefault(key, title) for key, title in zip(own, cells.header)]
        stated = cells.scales[cells.source]
        scales[cells.source] = {
            **stated,
            **{new: stated[old] for old, new in zip(cells.header, common) if old in stated},
        }
        own_titles[cells.source] = dict(zip(common, cells.header))
        by_key.append(dict(zip(own, cells.columns)))
    columns = [
        Column.end_to_end([own.get(key) or Column.constant("", len(cells)) for own, cells in zip(by_key, parts)])
        for key in titles
    ]
    lines = np.concatenate([cells.lines for cells in parts])
    files = Column.end_to_end([cells.files for cells in parts])
    whole = replace(parts[0], source=source, header=list(titles.values()), columns=columns, lines=lines)
    return replace(whole, files=files, scales=scales, titles=own_titles)
