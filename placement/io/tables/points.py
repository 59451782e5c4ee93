"""A GIS layer of points as a table."""

import numpy as np
import shapely

from ...core.errors import InputError
from ...core.geometry import LONLAT, Frame
from ..files.access import PathLike
from ..vectors.shapes import Features, is_vector, read_features
from .cells import Cells, frame_cells
from .columns import find_roles


def are_points(features: Features) -> bool:
    """Whether every geometry is a single point."""
    known = features.geometries[~shapely.is_missing(features.geometries) & ~shapely.is_empty(features.geometries)]
    return bool(len(known)) and bool((shapely.get_num_coordinates(known) == 1).all())


def point_cells(source: PathLike, layer: str | None) -> tuple[Cells, Frame | None] | None:
    """The attributes, with the points' own coordinates in place of any that they repeat; None for other sources."""
    if not is_vector(source):
        return None
    features = read_features(source, layer)
    single = shapely.get_num_coordinates(features.geometries) <= 1
    if not (shapely.get_num_coordinates(features.geometries) == 1).any():
        raise InputError(f"{source} has no points, but stations are needed here. Give a table, or a layer of points.")
    coordinates, rows = shapely.get_coordinates(features.geometries[single], include_z=True, return_index=True)
    table = features.attributes[single].reset_index(drop=True)
    table = table.loc[:, table.replace("", None).notna().any()].rename(columns=str)
    x, y, z = (np.full(len(table), np.nan) for _ in range(3))
    x[rows], y[rows], z[rows] = coordinates.T
    titles = list(table.columns)
    roles = find_roles(titles, {})
    angular = features.frame.angular
    repeated = ("lon", "lat") if angular else ("lon", "lat", "x", "y")
    table = table.drop(columns=[titles[roles[role]] for role in repeated if role in roles])
    table = table.assign(**{"lon": x, "lat": y} if angular else {"x": x, "y": y})
    if "elevation" not in roles and np.nan_to_num(z).any():
        table["elevation"] = z
    return frame_cells(table, str(source)), None if features.frame in (LONLAT, Frame()) else features.frame
