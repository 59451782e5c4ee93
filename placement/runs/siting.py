"""`siting.npz`: where a run allows stations, and how it finds the errors that its report shows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import shapely

from ..accuracy.combined import Calibration
from ..accuracy.event_climate import EventClimate
from ..core.arrays import Floats, Ints
from ..core.events import Event
from ..core.geometry import Frame
from ..core.targets import Targets
from ..interpolation.stored import StoredState
from ..io.vectors.regions import Area
from ..io.vectors.zoning import Zoning
from .common_schemas import CALIBRATION, FRAME, TARGETS
from .schema import TUPLE, Codec, Key, each, packed, schema, unpacked

SITING = "siting.npz"
UNBARRED = 0
OFF_GRID = 1
"""The first reason of every run is that a place lies outside its area."""


@dataclass(frozen=True, eq=False)
class Closure:
    """An area in which no station is to be built."""

    area: Area
    kind: Literal["excluded", "rejected"]
    """A rejected station's zone is not offered again, but a station may be placed in it by hand."""


@dataclass(frozen=True, eq=False)
class ErrorBasis:
    """What turns the stored model into the errors of the report."""

    modelled: bool
    """Whether they follow from a covariance, and not from the history itself."""
    covariances: list[StoredState] | None = None
    """The covariances of the weather that the search planned for, where those are not the model's own."""
    sample: Targets | None = None
    """The sites that stand in for the map."""
    calibration: Calibration | None = None
    factor: float = 1.0
    events: Sequence[tuple[Event, EventClimate]] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Siting:
    """A bar is `UNBARRED` where a station may stand, and else counts from 1 into `reasons`."""

    reasons: list[str]
    cell_bars: Ints
    """The bar of each cell, as rows x columns."""
    site_bars: Ints
    """The bar of each of the model's sites that follow its cells."""
    staying: Ints
    """The sites after the cells at which every network has a station."""
    prices: Floats | None = None
    """The price of a site as rows x columns, for a model that lacks most of the cells."""
    spacing: float
    budget: float | None
    only_keeps: bool
    """Whether networks are chosen among the existing stations, which must then keep the limits themselves."""
    region: Area | None
    closures: tuple[Closure, ...]
    table_frame: Frame | None = None
    """The frame of x and y in the run's tables, where it is not the grid's."""
    central_longitude: float = 0.0
    """The longitudes of those tables lie around 0, or around 180 where they run to 360."""
    errors: ErrorBasis
    zoning: Zoning | None = None
    required: Sequence[str] = ()
    """The limits of `--require` on whole networks, as the study file spells them."""

    def to_bytes(self) -> bytes:
        return packed(_SITING.write(self))

    @staticmethod
    def read(content: bytes, source: str) -> "Siting":
        with unpacked(content, source, SITING) as saved:
            return _SITING.read(saved)


_WKB = Codec(lambda shape: np.frombuffer(shape.wkb, np.uint8), lambda saved: shapely.from_wkb(saved.tobytes()))
_AREA = schema(Area, Key("wkb", _WKB, attribute="shape"), Key("frame", FRAME))
_EVENT = schema(Event, "below", "above", "variable")
_CLIMATE = schema(EventClimate, Key("targets", TARGETS), "shares", "density", "frequency", "knots")
_WITH_CLIMATE = Codec(
    lambda pair: {"event": _EVENT.write(pair[0]), "climate": _CLIMATE.write(pair[1])},
    lambda saved: (_EVENT.read(saved["event"]), _CLIMATE.read(saved["climate"])),
)
_ERRORS = schema(
    ErrorBasis,
    *("modelled", "covariances"),
    Key("sample", TARGETS),
    Key("calibration", CALIBRATION),
    "factor",
    Key("events", each(_WITH_CLIMATE), optional=True),
)
_SITING = schema(
    Siting,
    *("reasons", "cell_bars", "site_bars", "staying", "prices", "spacing", "budget"),
    Key("limits_existing", attribute="only_keeps"),
    Key("region", _AREA),
    Key("closures", each(schema(Closure, Key("area", _AREA), "kind"))),
    Key("table_frame", FRAME),
    "central_longitude",
    Key("errors", _ERRORS),
    Key("zoning", schema(Zoning, Key("names", TUPLE), "cells", Key("areas", each(_AREA)), "least", "most")),
    Key("required", optional=True),
)
