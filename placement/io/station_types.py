"""The file of station types."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..core.arrays import Ints
from ..core.equipment import UNSTATED, Equipment, StationType
from ..core.errors import InputError, listing, note, unknown
from ..core.stations import Stations
from .files.access import PathLike, existing_file, read_toml

TYPES_FORMAT = 1
_ERRORS = ("noise", "bias", "shared_bias")
_KEYS = ("price", "yearly", *_ERRORS, "max")
_LARGEST = 1e100  # so that sums and squares stay finite


def read_types(file: PathLike) -> tuple[StationType, ...]:
    """Read the station types of a TOML file, in the file's order."""
    path = existing_file(file)
    content = read_toml(path)
    if (version := content.pop("format_version", TYPES_FORMAT)) not in (TYPES_FORMAT, str(TYPES_FORMAT)):
        raise InputError(f"{path} has format {version!r}, but this release reads {TYPES_FORMAT}. Upgrade placement.")
    if strangers := sorted(content.keys() - {"types"}):
        raise unknown("key", strangers[0], ("format_version", "types"), str(path))
    tables = content.get("types")
    if not isinstance(tables, dict) or not tables or not all(isinstance(table, dict) for table in tables.values()):
        raise InputError(f"{path} describes no types. Start each with a line such as [types.reference].")
    names = [name.strip().casefold() for name in tables]
    if not all(names) or len(set(names)) < len(names):
        raise InputError(f"{path}: the types are called {listing(map(repr, tables))}. Give each a name of its own.")
    return tuple(_type(name.strip(), table, f"{path}, type '{name}'") for name, table in tables.items())


def _amount(value: Any, what: str, source: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < _LARGEST:
        raise InputError(f"{source}: {what} cannot be {value!r}. Give a number that is not negative, without quotes.")
    return float(value)


def _errors(table: Mapping[str, Any], key: str, source: str) -> dict[str, float]:
    given = table.get(key, {})
    if not isinstance(given, dict):
        raise InputError(f"{source}: {key} must name its variables. Write it like {key} = {{ t2m = 0.5 }}.")
    return {name: _amount(value, f"the {key} of '{name}'", source) for name, value in given.items()}


def _most(value: Any, source: str) -> int:
    most = _amount(value, "max", source)
    if not most.is_integer():
        raise InputError(f"{source}: max cannot be {most:g}. Give a whole number of stations.")
    return int(min(most, 1e9))


def _type(name: str, table: dict[str, Any], source: str) -> StationType:
    table = {key.replace("-", "_"): value for key, value in table.items()}
    if strangers := [key for key in table if key not in _KEYS]:
        raise unknown("key", strangers[0], _KEYS, source)
    if "price" not in table:
        raise InputError(f"{source} has no price. Add a line such as price = 300.")
    noise, bias, shared_bias = (_errors(table, key, source) for key in _ERRORS)
    if not noise:
        raise InputError(f"{source} measures nothing. List its variables, as in noise = {{ t2m = 0.5 }}.")
    if unmeasured := [variable for variable in (*bias, *shared_bias) if variable not in noise]:
        raise InputError(
            f"{source} has a bias for '{unmeasured[0]}', but its noise lists only {listing(noise)}. "
            "Correct the name, or add that variable to its noise."
        )
    most = _most(table["max"], source) if "max" in table else None
    price, yearly = (_amount(table.get(key, 0), key, source) for key in ("price", "yearly"))
    return StationType(name, price, yearly, noise, bias, shared_bias, most)


def type_names(stations: Stations) -> list[str]:
    """Each station's type as its table's column `type` names it; empty where that gives none."""
    cells = stations.cells_of("type")
    return [UNSTATED] * len(stations) if cells is None else [str(cell).strip() for cell in cells]


def type_numbers(stations: Stations, equipment: Equipment) -> Ints:
    """Each station's type as a position among the equipment's types; -1 where its table gives none."""
    source = f"{stations.source}, column 'type'"
    return np.array([equipment.number(name, source) if name else -1 for name in type_names(stations)], int)


def best_at_each_place(stations: Stations, types: Sequence[StationType], variables: Sequence[str]) -> Ints:
    """Choose the rows to use: where several types stand at one place, that which measures most variables best."""

    def rank(own: StationType) -> tuple[int, float, str]:
        variances = [own.variance(variable) for variable in variables]
        return variances.count(math.inf), sum(one for one in variances if one < math.inf), own.name

    places = list(zip(stations.x.tolist(), stations.y.tolist()))
    best = dict[tuple[float, float], StationType]()
    for place, own in zip(places, types):
        best[place] = min(best.get(place, own), own, key=rank)
    kept = np.array([best[place] is own for place, own in zip(places, types)])
    if not kept.all():
        names = listing(np.array(stations.names)[~kept], 10)
        note(
            f"{stations.source}: where several types stand at one place, only the best counts, and not that of {names}."
        )
    return np.flatnonzero(kept)
