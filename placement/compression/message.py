"""Messages: their frame, and the search for the best one. `docs/compression.md` describes the format."""

import binascii
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Floats
from ..core.errors import InputError, require_known
from ..core.threads import blocks
from . import rbf, readings, virtual
from .packing import Malformed, Reader, Writer, step_code
from .snapshot import Geometry, Snapshot, Surface

MESSAGE_FORMAT = 1
_DECODERS = {
    "full": readings.decode_full,
    "residual": readings.decode_residuals,
    "virtual": virtual.decode_virtual,
    "rbf": rbf.decode_rbf,
}
_HEADER = 5  # bytes: one for the format and the codec, two for the network's fingerprint, two for the checksum
_VIRTUAL_OVERHEAD = 12  # bytes of a message of virtual sensors that are not the sensors themselves


@dataclass(frozen=True)
class Message:
    """One step's readings, encoded. Its `len` is its size in bytes.

    Attributes
    ----------
    data
        The bytes to send.
    codec
        The one that made them.
    error
        The RMS difference between the decoded map and kriging from the uncompressed readings.
    """

    data: bytes
    codec: str
    error: float

    def __len__(self) -> int:
        return len(self.data)


def _frame(codec: str, geometry: Geometry, body: bytes) -> bytes:
    start = bytes([MESSAGE_FORMAT << 4 | list(_DECODERS).index(codec)]) + geometry.fingerprint.to_bytes(2, "big")
    return start + binascii.crc_hqx(start + body, 0xFFFF).to_bytes(2, "big") + body


def open_message(data: bytes, geometry: Geometry, source: str = "The message") -> Surface:
    damaged = InputError(f"{source} is truncated or damaged, or it is no placement message. Send it again.")
    if len(data) <= _HEADER or binascii.crc_hqx(data[:3] + data[_HEADER:], 0xFFFF) != int.from_bytes(data[3:5], "big"):
        raise damaged
    version, codec = divmod(data[0], 16)
    if version != MESSAGE_FORMAT or codec >= len(_DECODERS):
        raise InputError(f"{source} has format {version}, codec {codec}, which is newer. Upgrade placement.")
    if int.from_bytes(data[1:3], "big") != geometry.fingerprint:
        raise InputError(f"{source} was made for another network. Give the same stations that it was compressed with.")
    try:
        reader = Reader(data[_HEADER:])
        surface = list(_DECODERS.values())[codec](reader, geometry)
        reader.finish()
    except (Malformed, ValueError, IndexError) as error:
        raise damaged from error
    return surface


@dataclass
class _Search:
    """A search collects messages from the codecs, and knows when larger ones cannot win."""

    snapshot: Snapshot
    max_bytes: float
    tolerance: float | None
    position_bits: int
    optimiser: type[virtual.Placer]
    best: Message | None = None

    def meets(self, message: Message) -> bool:
        return len(message) <= self.max_bytes and (self.tolerance is None or message.error <= self.tolerance)

    def room(self) -> float:
        """The largest size that can still win."""
        return len(self.best) if self.tolerance is not None and self.best else self.max_bytes

    def _message(self, codec: str, write: Callable[..., None], *settings: object) -> Message:
        """Encode the snapshot, and measure the error by decoding the real bytes."""
        writer = Writer()
        write(writer, self.snapshot, *settings)
        data = _frame(codec, self.snapshot.geometry, writer.shortest())
        return Message(data, codec, self.snapshot.error(open_message(data, self.snapshot.geometry)))

    def full(self) -> Iterator[Message]:
        yield self._message("full", readings.encode_full)

    def residual(self) -> Iterator[Message]:
        """Bisect the quantiser's step, for the finest that fits or the coarsest that is accurate enough."""
        fine = step_code(self.snapshot.spread * 2e-7)
        coarse = step_code(self.snapshot.spread * 4)
        while fine <= coarse:
            code = (fine + coarse) // 2
            try:
                message = self._message("residual", readings.encode_residuals, code)
            except OverflowError:
                fine = code + 1
                continue
            yield message
            too_fine = len(message) > self.max_bytes if self.tolerance is None else message.error <= self.tolerance
            fine, coarse = (code + 1, coarse) if too_fine else (fine, code - 1)

    def virtual(self) -> Iterator[Message]:
        stations, dimensions = self.snapshot.points.shape
        bits_each = self.position_bits * dimensions + virtual.VALUE_BITS
        fitting = (self.room() - _VIRTUAL_OVERHEAD) * 8 // bits_each
        most = int(np.clip(fitting, 1, min(virtual.MOST_SENSORS, stations)))
        counts = range(max(1, most - 1), most + 1) if self.tolerance is None else range(1, most + 1)
        placer = self.optimiser(self.snapshot, most)
        for count in counts:
            message = self._message("virtual", virtual.encode_virtual, placer, count, self.position_bits)
            yield message
            if self.tolerance is not None and self.meets(message):
                return

    def rbf(self) -> Iterator[Message]:
        for shapes in rbf.fit_bumps(self.snapshot):
            message = self._message("rbf", rbf.encode_rbf, shapes)
            yield message
            if len(message) + 4 > self.room():
                return


def best_message(
    snapshot: Snapshot,
    max_bytes: int | None,
    tolerance: float | None,
    codec: str | None,
    position_bits: int,
    optimiser: str,
) -> Message:
    """The smallest message within the tolerance or, without one, the most accurate within `max_bytes`."""
    if max_bytes is None and tolerance is None and codec != "full":
        raise InputError("Say how far to compress, with --max-bytes or --tolerance.")
    if (tolerance is not None and not tolerance > 0) or not 1 <= position_bits <= 16:
        raise InputError("--tolerance must be above 0, and --position-bits between 1 and 16.")
    require_known("codec", [codec or "full"], _DECODERS)
    require_known("optimiser", [optimiser], virtual.OPTIMISERS)
    search = _Search(
        snapshot, 1e9 if max_bytes is None else max_bytes, tolerance, position_bits, virtual.OPTIMISERS[optimiser]
    )
    rank = (lambda m: (m.error, len(m))) if tolerance is None else (lambda m: (len(m), m.error))
    tried = []
    codecs = [codec] if codec else _DECODERS
    for name in codecs:
        with suppress(OverflowError):  # values beyond what this codec can hold
            for message in getattr(search, name)():
                tried.append(message)
                search.best = min(filter(search.meets, tried), key=rank, default=None)
        nearly_exact = search.best is not None and search.best.error < 1e-4 * snapshot.spread
        if name == "residual" and tolerance is None and nearly_exact:
            break  # no model of the map comes near the readings themselves
    if not tried:
        raise InputError("The readings are too large or too small to encode. Change their unit.")
    if search.best is None:
        accurate = [message for message in tried if tolerance is None or message.error <= tolerance]
        if accurate:
            raise InputError(
                f"The smallest such message has {min(map(len, accurate))} bytes. Raise --max-bytes to that."
            )
        raise InputError(
            f"The least error that can be reached is {min(m.error for m in tried):.3g}. Raise --tolerance."
        )
    return search.best


def encode(
    points: ArrayLike,
    values: ArrayLike,
    *,
    max_bytes: int | None = None,
    tolerance: float | None = None,
    codec: str | None = None,
    position_bits: int = 8,
    optimiser: str = "greedy",
    area: ArrayLike | None = None,
) -> Message:
    """Pack one step's readings, given as arrays, into a short message.

    Parameters
    ----------
    points
        A row of coordinates for each station.
    values
        Each station's reading, or NaN.
    max_bytes, tolerance, codec, position_bits, optimiser
        As in `compress`.
    area
        The places at which the error is measured. By default, a lattice among the stations.

    Returns
    -------
    Message
        The smallest within the tolerance or, without one, the most accurate within `max_bytes`.

    Examples
    --------
    >>> from placement.compression import encode
    >>> message = encode([[0, 0], [1, 0], [0, 1], [1, 1]], [10.0, 11.0, 12.0, 13.0], tolerance=0.01)
    >>> message.error <= 0.01
    True
    """
    geometry = Geometry.of(np.asarray(points, dtype=float))
    known = np.asarray(values, dtype=float)
    if known.shape != geometry.station.shape or not np.isfinite(known).any():
        raise InputError("Give one value for each point, of which at least one is not missing.")
    probes = None if area is None else geometry.to_box(np.asarray(area, dtype=float))
    return best_message(Snapshot.of(geometry, known, probes), max_bytes, tolerance, codec, position_bits, optimiser)


def sample(surface: Surface, geometry: Geometry, at: Floats) -> Floats:
    """A decoded map at some places, in bounded memory."""
    return np.concatenate(
        [surface(geometry.to_box(at[part])) for part in blocks(len(at), 20_000_000 // len(geometry.box))]
    )


def decode(message: bytes, points: ArrayLike, at: ArrayLike) -> Floats:
    """Estimate the values at some places from a message.

    Parameters
    ----------
    message
        The `data` of a `Message`.
    points
        The coordinates of the network's stations, in any order.
    at
        A row of coordinates for each place.

    Returns
    -------
    numpy.ndarray
        The estimate at each place.

    Examples
    --------
    >>> from placement.compression import decode, encode
    >>> points = [[0, 0], [1, 0], [0, 1], [1, 1]]
    >>> message = encode(points, [10.0, 11.0, 12.0, 13.0], tolerance=0.01)
    >>> decode(message.data, points, [[0.5, 0.5]]).round(1)
    array([11.5])
    """
    geometry = Geometry.of(np.asarray(points, dtype=float))
    return sample(open_message(message, geometry), geometry, np.asarray(at, dtype=float))
