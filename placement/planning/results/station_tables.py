"""The tables of a run that list stations."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...core.arrays import Ints
from ...core.candidates import Layout
from ...core.geometry import Frame, wrap
from ...core.grid import Grid
from ...core.sites import Sites
from ...model.stored import PlaceColumns


def station_names(sites: Sites, layout: Layout) -> list[str]:
    """Stations have their given names, or S1, S2, ... from south to north. No name occurs twice."""
    names: list[str] = []
    layout = tuple(sites.site_of(layout).tolist())
    closed = np.flatnonzero(sites.existing).tolist()  # a new station does not take a closed one's name
    taken = {"", *(sites.name(site) for site in (*layout, *closed))}
    number = 0
    for site in layout:
        name = sites.name(site)
        while not sites.name(site) and name in taken:
            number += 1
            name = f"S{number}"
        names.append(name if name not in names else f"{name} ({len(names) + 1})")
        taken.add(name)
    return names


def in_table_frame(grid: Grid, columns: dict[str, np.ndarray], frame: Frame, centre: float) -> dict[str, np.ndarray]:
    """Put places that the grid has described into the frame of some records. Longitudes lie around `centre`."""
    if frame.angular and grid.frame.crs is None and "lon" in columns:
        x, y = columns["lon"].copy(), columns["lat"].copy()
    else:
        x, y = (np.array(axis) for axis in grid.frame.convert(columns["x"], columns["y"], frame))
    kept = {name: column for name, column in columns.items() if name not in ("row", "col")}
    return kept | {"x": wrap(x, centre) if frame.angular else x, "y": y}


def station_table(
    sites: Sites, place_columns: PlaceColumns, layouts: Sequence[Layout], *, is_priced: bool
) -> pd.DataFrame:
    """The rows of `layouts.csv`. Layouts are numbered from 1."""
    stations = np.concatenate([np.array(layout) for layout in layouts])
    index = sites.site_of(stations)
    columns = {
        "layout": np.repeat(np.arange(1, len(layouts) + 1), [len(layout) for layout in layouts]),
        "station": [name for layout in layouts for name in station_names(sites, layout)],
        **place_columns(index),
    }
    return pd.DataFrame(
        columns | label_columns(sites, stations, has_existing=bool(sites.existing.any()), is_priced=is_priced)
    )


def label_columns(sites: Sites, stations: Ints, *, has_existing: bool, is_priced: bool) -> dict[str, np.ndarray]:
    """The last columns of a table of stations. Only runs with types, zones or prices have more than the first."""
    index = sites.site_of(stations)
    columns: dict[str, np.ndarray] = {"existing": sites.existing[index]}
    if sites.equipment is not None:
        columns["type"] = np.array(sites.equipment.names)[sites.type_of(stations)]
        if has_existing:
            columns["upgraded"] = sites.existing[index] & sites.is_bought(stations)
    if sites.zone is not None:
        columns["zone"] = np.array([*sites.zone_names, ""])[sites.zone[index]]
    if is_priced:
        columns["price"] = sites.price_of(stations).round(2)
    return columns
