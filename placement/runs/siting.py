"""`siting.npz`: where a run allows stations, and how it finds the errors that its report shows."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np
import shapely
from pyproj import CRS

from ..accuracy.combined import Calibration
from ..core.arrays import Floats, Ints
from ..core.geometry import Frame
from ..core.targets import Targets
from ..interpolation.stored import State
from ..io.vectors.regions import Area
from ..io.vectors.zoning import Zoning
from .model import fields_of, packed, reading_model

SITING = "siting.npz"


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
    covariances: list[State] | None = None
    """Of the weather that the search planned for, where that is not the model's own."""
    sample: Targets | None = None
    """The sites that stand in for the map."""
    calibration: Calibration | None = None
    factor: float = 1.0


@dataclass(frozen=True, eq=False)
class Siting:
    """A bar is 0 where a station may stand, and else counts from 1 into `reasons`."""

    reasons: list[str]
    cell_bars: Ints
    """Rows x columns."""
    site_bars: Ints
    """For the model's sites that follow its cells."""
    staying: Ints
    """Those of them that every network has."""
    prices: Floats | None
    """Rows x columns, for a model that lacks most of the cells."""
    spacing: float
    budget: float | None
    limits_existing: bool
    """Whether the limits also hold for the existing stations that are kept by choice."""
    region: Area | None
    closures: tuple[Closure, ...]
    table_frame: Frame | None
    """That of x and y in the run's tables, where it is not the grid's."""
    central_longitude: float
    """Of those tables: 0, or 180 where longitudes run to 360."""
    errors: ErrorBasis
    zoning: Zoning | None = None

    def to_bytes(self) -> bytes:
        """The file's content."""
        basis = self.errors
        return packed(
            fields_of(self)
            | {
                "region": self.region and _area_content(self.region),
                "closures": [{"area": _area_content(one.area), "kind": one.kind} for one in self.closures],
                "table_frame": self.table_frame and _frame_content(self.table_frame),
                "zoning": self.zoning
                and fields_of(self.zoning) | {"areas": list(map(_area_content, self.zoning.areas))},
                "errors": fields_of(basis)
                | {
                    "sample": basis.sample and fields_of(basis.sample),
                    "calibration": basis.calibration and asdict(basis.calibration),
                },
            }
        )

    @classmethod
    def read(cls, content: bytes, source: str) -> "Siting":
        """The inverse of `to_bytes`."""
        with reading_model(content, source, SITING) as saved:
            basis = saved["errors"]
            basis["sample"] = basis["sample"] and Targets(**basis["sample"])
            basis["calibration"] = basis["calibration"] and Calibration(**basis["calibration"])
            saved["errors"] = ErrorBasis(**basis)
            saved["region"] = saved["region"] and _area_of(saved["region"])
            saved["closures"] = tuple(Closure(_area_of(one["area"]), one["kind"]) for one in saved["closures"])
            saved["table_frame"] = saved["table_frame"] and _frame_of(saved["table_frame"])
            if zoning := saved.get("zoning"):
                areas = tuple(map(_area_of, zoning["areas"]))
                saved["zoning"] = Zoning(**zoning | {"names": tuple(zoning["names"]), "areas": areas})
            return cls(**saved)


def _frame_content(frame: Frame) -> dict[str, Any]:
    return {"crs": None if frame.crs is None else frame.crs.to_wkt(), "metres": frame.metres}


def _frame_of(saved: dict[str, Any]) -> Frame:
    return Frame(saved["crs"] and CRS.from_wkt(saved["crs"]), saved["metres"])


def _area_content(area: Area) -> dict[str, Any]:
    return {"wkb": np.frombuffer(area.shape.wkb, np.uint8), "frame": _frame_content(area.frame)}


def _area_of(saved: dict[str, Any]) -> Area:
    return Area(shapely.from_wkb(saved["wkb"].tobytes()), _frame_of(saved["frame"]))
