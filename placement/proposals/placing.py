"""Bringing the tables of some layouts onto a study, beside the stations that stand already."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import InputError, listing, note, unknown
from ..core.sites import Sites
from ..core.stations import Stations
from ..interpolation.features import station_at
from ..io.identifiers import match_names
from ..planning.evaluation.evaluate import marked
from ..planning.sources.source import Source
from ..planning.sources.stations import StationSource
from ..runs.revision_entries import Station

_ROUNDED = 0.01  # of the area's longer side
Table = Stations | list[str]
"""The stations of a layout, or only their names."""


@dataclass(frozen=True, eq=False)
class Proposal:
    """A whole network. Its stations that stand already come first."""

    name: str
    stations: tuple[Station, ...]
    new: Stations | None
    """The rows of its table that are new stations, with their stated heights."""
    closes: int
    """How many of the stations that stand it gives up."""

    @property
    def size(self) -> tuple[int, int]:
        """How many stations it builds, and how many it closes."""
        return 0 if self.new is None else len(self.new), self.closes


def marked_existing(tables: Mapping[str, Table]) -> tuple[Stations, ...]:
    """The rows that the tables' column `existing` marks, each position once."""
    seen: set[tuple[float, float]] = set()
    found = []
    for table in (one for one in tables.values() if isinstance(one, Stations)):
        places = list(zip(table.x.tolist(), table.y.tolist()))
        rows = marked(table, "existing") & [place not in seen for place in places]
        seen.update(itertools.compress(places, rows))
        if rows.any():
            found.append(table.take(rows))
    return tuple(found)


def placed(tables: Mapping[str, Table], source: Source) -> list[Proposal]:
    """If no table has a station that stands already, each is taken as an addition to those."""
    sites = source.sites
    standing = np.flatnonzero(sites.existing)
    parts = {name: _split(name, table, source, standing) for name, table in tables.items()}
    are_additions = not any(len(kept) for kept, _ in parts.values())
    if are_additions and len(standing):
        note(f"No layout has a station that stands already, so each is taken as an addition to those {len(standing)}.")
    elif only_new := [name for name, (kept, _) in parts.items() if len(standing) and not len(kept)]:
        note(f"Each layout is taken as a whole network, so these close every station of today: {listing(only_new)}.")
    proposals = []
    for name, (own, new) in parts.items():
        kept = standing if are_additions else own
        stations = [
            Station(name=sites.name(one), x=sites.x[one], y=sites.y[one], existing=True) for one in kept.tolist()
        ]
        if new is not None:
            stations += [Station(name=one, x=x, y=y) for one, x, y in zip(new.names, *_on_grid(new, source))]
        proposals.append(Proposal(name, tuple(stations), new, len(standing) - len(kept)))
    return proposals


def _on_grid(table: Stations, source: Source) -> tuple[Floats, Floats]:
    return table.coordinates_on(source.grid) if isinstance(source, StationSource) else table.require_on(source.grid)


def _split(name: str, table: Table, source: Source, standing: Ints) -> tuple[Ints, Stations | None]:
    """The sites of a table's stations that stand already, and its other rows with each position once."""
    if not len(table):
        raise InputError(f"The layout {name} has no station. Add some.")
    if not isinstance(table, Stations):
        return np.unique(_named(name, table, source, standing)), None
    points = source.space.points(*_on_grid(table, source))
    found = station_at(source.sites.points[standing], points) if len(standing) else np.full(len(table), -1)
    if len(standing) and "id" in table.columns:
        found = np.where(found < 0, _same_name_nearby(table, points, source.sites, standing), found)
    is_first: Bools = np.isin(np.arange(len(table)), np.unique(points, axis=0, return_index=True)[1])
    if not is_first.all():
        note(f"In the layout {name}, stations at one position count once.")
    is_new = is_first & (found < 0)
    return np.unique(standing[found[found >= 0]]), table.take(is_new) if is_new.any() else None


def _same_name_nearby(table: Stations, points: Floats, sites: Sites, standing: Ints) -> Ints:
    """Find the standing station that each row is, although its coordinates are rounded; -1 if it is none."""
    named = match_names(table.names, [sites.name(site) for site in standing])
    own = np.array([named.get(name, -1) for name in table.names])
    gaps = np.linalg.norm(points - sites.points[standing[own]], axis=1)
    return np.where(gaps <= _ROUNDED * sites.size, own, -1)


def _named(layout: str, names: list[str], source: Source, standing: Ints) -> Ints:
    known = [source.sites.name(site) for site in standing]
    if not known:
        raise InputError(f"The layout {layout} has only names. Give each station's position.")
    found = match_names(names, known)
    if strangers := [name for name in names if name not in found]:
        raise InputError(f"{unknown('station', strangers[0], known, 'The network')} It is in the layout {layout}.")
    return standing[[found[name] for name in names]]
