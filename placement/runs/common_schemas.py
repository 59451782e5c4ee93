"""The stored keys of the objects that several files of a run folder hold."""

from dataclasses import replace
from typing import Any

import numpy as np
from pyproj import CRS

from ..accuracy.combined import Calibration
from ..core.equipment import Equipment, StationType
from ..core.geometry import Frame
from ..core.grid import Grid, Storage
from ..core.observations import WeightedBackground
from ..core.sites import Sites
from ..core.targets import Targets
from .schema import TUPLE, Codec, Key, each, schema

CRS_TEXT = Codec(CRS.to_wkt, CRS.from_wkt)
FRAME = schema(Frame, Key("crs", CRS_TEXT), "metres")
TARGETS = schema(Targets, "sites", "weights")
CALIBRATION = schema(
    Calibration,
    "modelled",
    "expected",
    "exponent",
    "outage_exponent",
    "area_mean",
    "zone_means",
    "zones",
    Key("knots", optional=True),
)
_STORAGE = schema(Storage, Key("dims", TUPLE), "rows", "cols", "transposed")
_STATION_TYPE = schema(StationType, "name", "price", "yearly", "noise", "bias", "shared_bias", "most")
_SITES = schema(
    Sites,
    *("x", "y", "points", "row", "col", "elevation", "weight", "cost", "existing"),
    Key("shape", TUPLE),
    Key("names", TUPLE),
    "metric",
    Key("listed", TARGETS),
    "scores_closed",
    Key("equipment", schema(Equipment, Key("types", each(_STATION_TYPE)), "years")),
    "own_type",
    "zone",
    Key("zone_names", TUPLE),
)


def _sites_content(sites: Sites) -> dict[str, Any]:
    """A run without types stores null in place of its stations' types."""
    return _SITES.write(sites) | {"own_type": sites.equipment and sites.own_type}


SITES = Codec(
    _sites_content,
    lambda saved: _SITES.read({key: one for key, one in saved.items() if key != "own_type" or one is not None}),
)


def _grid_content(grid: Grid) -> dict[str, Any]:
    x, y = (grid.x[:1], grid.y[:, :1]) if grid.rectilinear else (grid.x, grid.y)
    further = {"stretch": grid.frame.stretch, "storage": _STORAGE.write(grid.storage), "lonlat": grid.lonlat}
    return {"x": x, "y": y} | FRAME.write(grid.frame) | further


def _grid_of(saved: dict[str, Any]) -> Grid:
    frame = replace(FRAME.read(saved), stretch=tuple(saved.get("stretch", (1.0, 1.0))))
    x, y = np.broadcast_arrays(saved["x"], saved["y"])
    lonlat = saved["lonlat"] and tuple(saved["lonlat"])
    return Grid(x, y, frame, _STORAGE.read(saved["storage"]), {}, "the run's grid", lonlat)


GRID = Codec(_grid_content, _grid_of)
BACKGROUND = schema(
    WeightedBackground,
    "weight",
    Key("times", TUPLE),
    "values",
    "shift",
    "instant",
    "error_ratio",
    "added_variance",
    "bias",
    "scatter",
)
