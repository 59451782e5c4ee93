"""Compressing a table of readings, and turning a message back into a table."""

from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Floats
from ..core.geometry import Frame, Space, wrap
from ..core.stations import Stations
from ..core.threads import using_workers
from ..io.files.access import PathLike, check_output, csv_text, existing_file, write_bytes, write_text
from ..io.files.ledger import keeps_inputs
from ..io.tables.options import TableOptions
from ..io.tables.reading import TableSource, read_stations
from .message import Message, best_message, open_message, sample
from .snapshot import Geometry, Snapshot

_MOST_BYTES = 1_000_000


def _written(frame: Frame, x: Floats, y: Floats) -> Floats:
    """Coordinates in one form, whichever way round the globe a table counts."""
    return np.column_stack([wrap(x).round(7) if frame.angular else x, y])


def _network(stations: Stations) -> tuple[Geometry, Space]:
    written = _written(stations.frame, stations.x, stations.y)
    space = Space.as_projected(stations.frame, *np.unique(written, axis=0).T)
    return Geometry.of(space.points(*written.T), written), space


@keeps_inputs
def compress(
    table: TableSource,
    *,
    value: str | None = None,
    time: str | None = None,
    max_bytes: int | None = None,
    tolerance: float | None = None,
    codec: str | None = None,
    position_bits: int = 8,
    optimiser: str = "greedy",
    out: PathLike | None = None,
    overwrite: bool = False,
    table_options: TableOptions | None = None,
) -> Message:
    """Pack one step of a table's readings into a short message.

    Parameters
    ----------
    table, value, overwrite
        As in `compare`.
    time
        The step to pack, if the table is a time series.
    max_bytes
        Take the most accurate encoding within this size. Give this or `tolerance`, unless the codec is full.
    tolerance
        Take the smallest encoding that changes the map by at most this RMS.
    codec
        full, residual, virtual or rbf. By default, the best.
    position_bits
        The bits for each coordinate of a virtual sensor. By default 8.
    optimiser
        How virtual sensors are placed: greedy (the default), or paper for the published method.
    out
        The file to write the message to.
    table_options
        As in `inspect`.

    Returns
    -------
    Message
        Its bytes, its codec and its error.

    Examples
    --------
    >>> import placement
    >>> records = placement.datasets.hill_records(days=1, faults=False)
    >>> message = placement.compress(records, value="temp", max_bytes=40, codec="residual")
    >>> len(message) <= 40
    True
    """
    path = None if out is None else check_output(out, overwrite=overwrite)
    stations = read_stations(table, table_options).as_tabled()
    geometry, _ = _network(stations)
    snapshot = Snapshot.of(geometry, stations.snapshot(value, time).values[0])
    with using_workers(1):
        message = best_message(snapshot, max_bytes, tolerance, codec, position_bits, optimiser)
    if path is not None:
        write_bytes(path, message.data)
    return message


@keeps_inputs
def decompress(
    message: bytes | Message | PathLike,
    network: TableSource,
    at: TableSource | None = None,
    *,
    out: PathLike | None = None,
    overwrite: bool = False,
    table_options: TableOptions | None = None,
) -> pd.DataFrame:
    """Turn a message back into values.

    Parameters
    ----------
    message
        A message that compress made.
    network
        A table with the positions of the stations that sent it, in any order.
    at
        A table of places to estimate. By default, the stations themselves.
    out
        The CSV file to write.
    overwrite
        As in `compare`.
    table_options
        As in `inspect`.

    Returns
    -------
    pandas.DataFrame
        The table of places, with the estimates in a new column, "value".

    Examples
    --------
    >>> import pandas as pd
    >>> import placement
    >>> network = pd.DataFrame({"x": [0, 900, 0, 900], "y": [0, 0, 900, 900]})
    >>> message = placement.compress(network.assign(temp=[10.0, 11.0, 12.0, 13.0]), tolerance=0.01)
    >>> placement.decompress(message, network)["value"].round(1).tolist()
    [10.0, 11.0, 12.0, 13.0]
    """
    path = None if out is None else check_output(out, overwrite=overwrite)
    if isinstance(message, bytes | Message):
        data = message if isinstance(message, bytes) else message.data
        source = "The message"
    else:
        with existing_file(message).open("rb") as file:
            data = file.read(_MOST_BYTES)
            source = str(message)
    stations = read_stations(network, table_options).as_tabled()
    given, places = (network, stations) if at is None else (at, read_stations(at, table_options))
    geometry, space = _network(stations)
    surface = open_message(data, geometry, source)
    x, y = places.coordinates_beside(stations)
    if isinstance(given, pd.DataFrame) and len(given) == len(places):
        table = given.copy()
    else:
        bare: dict[str, Any] = {"station": places.names, "x": places.x, "y": places.y}
        table = pd.DataFrame(places.written or bare)
    table = table.rename(columns={name: f"{name}_given" for name in table if str(name).lower() == "value"})
    table["value"] = sample(surface, geometry, space.points(*_written(stations.frame, x, y).T))
    if path is not None:
        write_text(path, csv_text(table))
    return table
