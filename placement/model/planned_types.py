"""The types of the stations in a user's table, going by its column `type` or else by a run's plan."""

import numpy as np
from scipy.spatial import KDTree

from ..core.arrays import Ints
from ..core.errors import InputError, listing, note
from ..core.stations import Stations
from ..io.identifiers import match_names
from ..io.station_types import type_names, type_numbers
from ..runs.run import Run
from .stored import StoredModel

_NEAR = 0.25  # of the way from a planned station to the next


def require_types(stations: Stations, types: Ints) -> None:
    """Refuse stations whose type is not known."""
    if (types < 0).any():
        raise InputError(
            f"{stations.source}: the type of {listing(np.array(stations.names)[types < 0], 5)} is not known. "
            "Give it in a column 'type'."
        )


def planned_types(run: Run, model: StoredModel, stations: Stations) -> Ints:
    """Find each station's type. One that states none has that of the planned station at its place, or with its name."""
    equipment = model.sites.equipment
    if equipment is None:
        return np.zeros(len(stations), int)
    types = type_numbers(stations, equipment)
    if (types >= 0).all():
        return types
    network = run.recommended
    planned = np.array([equipment.names.index(name) for name in network["type"]])
    tree = KDTree(model.space.points(*model.read_own_table(network).coordinates_on(model.grid)))
    gaps, nearest = tree.query(np.nan_to_num(model.space.points(*stations.coordinates_on(model.grid)), posinf=0))
    reach = _NEAR * np.minimum(tree.query(tree.data, k=[2])[0][:, 0], model.sites.size / np.sqrt(len(network)))
    types = np.where((types < 0) & (gaps <= reach[nearest]), planned[nearest], types)
    named = match_names(stations.names, network["station"].tolist())
    for row in np.flatnonzero(types < 0).tolist():
        if stations.names[row] in named and "id" in stations.columns:
            types[row] = planned[named[stations.names[row]]]
    require_types(stations, types)
    if any(network["type"]) and not any(type_names(stations)):
        note(f"{stations.source} has no column 'type', so the stations' types are those of the recommended network.")
    return types
