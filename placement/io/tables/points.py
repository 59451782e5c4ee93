"""A GIS layer of points as a table."""

import numpy as np
import shapely

from ...core.errors import InputError
from ...core.geometry import LONLAT, Frame
from ..files.access import PathLike
from ..vectors.shapes import Features, read_features
from .cells import Cells
from .columns import find_roles
from .frames import frame_cells


def are_points(features: Features) -> bool:
    known = features.geometries[~shapely.is_missing(features.geometries) & ~shapely.is_empty(features.geometries)]
    return bool(len(known)) and bool((shapely.get_num_coordinates(known) == 1).all())


def point_cells(source: PathLike, layer: str | None) -> tuple[Cells, Frame | None]:
    """A layer's attributes, with the points' own coordinates in place of any that they repeat, and their frame."""
    features = read_features(source, layer)
    corners = shapely.get_num_coordinates(features.geometries)
    single = corners <= 1
    if not (corners == 1).any():
        raise InputError(f"{source} has no points, but stations are needed here. Give a table, or a layer of points.")
    coordinates, rows = shapely.get_coordinates(features.geometries[single], include_z=True, return_index=True)
    table = features.attributes[single].reset_index(drop=True)
    table = table.loc[:, table.replace("", None).notna().any()].rename(columns=str)
    x, y, z = (np.full(len(table), np.nan) for _ in range(3))
    x[rows], y[rows], z[rows] = coordinates.T
    titles = list(table.columns)
    roles = find_roles(titles, {})
    east, north = ("lon", "lat") if features.frame.angular else ("x", "y")
    table = table.drop(columns=[titles[roles[role]] for role in {"lon", "lat", east, north} if role in roles])
    table = table.assign(**{east: x, north: y})
    if "elevation" not in roles and np.nan_to_num(z).any():
        table["elevation"] = z
    return frame_cells(table, str(source)), None if features.frame in (LONLAT, Frame()) else features.frame
