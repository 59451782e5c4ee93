"""A table of the places where estimates matter."""

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...core.stations import Stations
from .options import TableOptions
from .reading import TableSource, read_stations

_WEIGHT_NAMES = ("weight", "weights")


def read_targets(source: TableSource, options: TableOptions) -> tuple[Stations, Floats]:
    """The places, and their weights: those of a column `weight`, or equal ones."""
    places = read_stations(source, options)
    column = next((name for name in (*places.readings, *places.unreadable) if name.lower() in _WEIGHT_NAMES), None)
    if column is None:
        return places, np.ones(len(places))
    weights = np.fmax.reduce(places.variable(column).values, axis=0)
    if (bad := np.flatnonzero(~(weights >= 0))).size:
        fault = "no weight" if np.isnan(weights[bad[0]]) else f"the weight {weights[bad[0]]:g}"
        raise InputError(
            f"{places.source}: {places.names[bad[0]]} has {fault}. Give every target a weight of 0 or more."
        )
    if not weights.any():
        raise InputError(f"{places.source}: every weight is 0. Give some targets a weight above 0.")
    return places, weights
