"""A finished plan, and the data files of its run folder."""

import csv
import io
import json
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from ..core.errors import InputError
from ..core.telemetry import Telemetry
from ..io.files.access import PathLike, csv_text, from_text
from ..io.files.ledger import will_read
from ..io.output.exports import geojson, gpx, kml
from .maps import Maps
from .networks import AT_ALL_STATIONS, STANDARD_MEASURES, Networks
from .ownership import OUTPUTS, names_in
from .record import FIRST_WITH_CHOICES, RUN_FORMAT, Pick, Record, VariableFigures
from .room import ROOM, Room
from .siting import SITING
from .tables import flag_table, phase_table, ranking_table, zone_table
from .telemetry import TELEMETRY, read_telemetry, telemetry_bytes

MODEL = "model.npz"
CHOICE_LAYOUTS = "choice_layouts.csv"
_STUDY_KEYS = ("variogram", "objective", "seed", "islands", "candidates")  # every release writes these
_STATION_COLUMNS = ["layout", "station", "x", "y", "existing"]


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """A Pareto front of networks with its evidence."""

    record: Record
    """The content of `run.json`, such as `recommended`, `notes` and `validation.expected_error`."""
    front: pd.DataFrame
    """A row per network: `layout`, a column per objective on the planning data, and `expected_NAME` for each error."""
    layouts: pd.DataFrame
    """A row per station of every network of the front."""
    study: str
    """The text of a study file that repeats the run."""
    maps: Maps
    model: bytes | None = None
    """The content of `model.npz`, which runs of format 1 lack."""
    siting: bytes | None = None
    """The content of `siting.npz`, which runs before format 5 lack."""
    room: Room | None = None
    """The zones and reserve sites of the recommended network's new stations."""
    choice_layouts: pd.DataFrame | None = None
    """A row per station of the networks that the report offers beside the front, such as those of other sizes."""
    other_rooms: Mapping[int, Room] = field(default_factory=dict)
    """The zones and reserve sites of the other offered networks, by layout."""
    telemetry: Telemetry | None = None
    """The content of `telemetry.npz`, in a run with gateways."""

    def __post_init__(self) -> None:
        if self.choice_layouts is None and self.record.others:  # a program has put together a run of the front alone
            beside = [one.layout for one in self.record.others]
            shortlist = [pick for pick in self.record.shortlist if pick.layout not in beside]
            object.__setattr__(self, "record", self.record.model_copy(update={"others": [], "shortlist": shortlist}))
            object.__setattr__(self, "maps", self.maps.without(beside))

    @property
    def choices(self) -> pd.DataFrame:
        """`choices.csv`, with a row for each network that the report offers."""
        return self.networks.choices()

    @property
    def recommended(self) -> pd.DataFrame:
        """The stations of the recommended network."""
        return self.network(self.record.recommended)

    @property
    def stations(self) -> pd.DataFrame | None:
        """`stations.csv` of a plan from records, which ranks every station by what its loss would cost."""
        return (
            None
            if self.record.records is None
            else ranking_table(self.record.records.stations, self.record.records.flags)
        )

    @property
    def flags(self) -> pd.DataFrame | None:
        """`flags.csv` of a plan from records, which lists the faults that screening found."""
        return None if self.record.records is None else flag_table(self.record.records.flags)

    @property
    def zones(self) -> pd.DataFrame | None:
        """`zones.csv` of a plan with zones, with the recommended network's stations and error in each."""
        return zone_table(self.record, self.recommended, self.record.shortlist[0]) if self.record.zones else None

    @property
    def phases(self) -> pd.DataFrame | None:
        """`phases.csv` of a plan in phases, with what each costs and the error to expect once it is built."""
        return None if self.record.phases is None else phase_table(self.record.phases, priced=bool(self.record.costs))

    @property
    def reserves(self) -> pd.DataFrame | None:
        """`reserves.csv`, which ranks sites that can replace each new station of the recommended network."""
        return None if self.room is None else self.room.reserve_table()

    def network(self, layout: int) -> pd.DataFrame:
        """The stations of one network of the front, or of `choices`.

        Parameters
        ----------
        layout
            Its number, from 1.

        Returns
        -------
        pandas.DataFrame
            A row for each station, with the columns of recommended.csv.
        """
        return self.networks.table(layout)

    @cached_property
    def networks(self) -> Networks:
        """The stations and the figures of the front's networks and of the other offered ones, together."""
        others = pd.DataFrame([one.expected for one in self.record.others], [one.layout for one in self.record.others])
        figures = self.expected
        stations = self.layouts
        if self.choice_layouts is not None:
            figures = pd.concat([figures, others[figures.columns].astype(figures.dtypes)]).rename_axis("layout")
            stations = pd.concat([stations, self.choice_layouts], ignore_index=True)
        on_front = self.record.expected.common_errors if self.record.expected else []
        if len(on_front) == len(self.front) and any(on_front):
            common = pd.Series([*on_front, *(one.common_error for one in self.record.others)], figures.index, float)
            figures = figures.assign(**{AT_ALL_STATIONS: common.fillna(figures["field-rmse"])})
        places = np.vstack([self.maps.stations, self.maps.choice_stations])
        return Networks(self.record, stations, places, figures, self.signs().reindex(figures.columns, fill_value=1.0))

    @cached_property
    def measures(self) -> pd.DataFrame:
        """`front` by layout, with station count, map error and cost whether they were objectives or not."""
        table = self.front.set_index("layout")[[entry.name for entry in self.record.objectives]]
        extra = {"stations": self.layouts.groupby("layout").size(), "field-rmse": self.record.map_errors}
        if self.record.costs is not None:
            extra["cost"] = self.record.costs
        return table.assign(**{name: values for name, values in extra.items() if name not in table})

    @cached_property
    def expected(self) -> pd.DataFrame:
        """The report's figures for the front, by layout. Errors are those to expect on later steps, if known."""
        figures = self.record.expected
        if figures is None or len(figures.map_errors) != len(self.front):
            return self.measures
        columns = {"field-rmse": figures.map_errors} | figures.scores
        return self.measures.assign(**columns).astype(self.measures.dtypes)

    def signs(self) -> pd.Series:
        """For each measure, 1 if lower is better and -1 if higher is."""
        higher = {entry.name for entry in self.record.objectives if entry.direction == "max"}
        return pd.Series({name: -1.0 if name in higher else 1.0 for name in self.measures})

    def choose(self, weights: Mapping[str, float] | None = None, limits: Mapping[str, float] | None = None) -> int:
        """The best layout that is nowhere worse than the limits, going by `expected`.

        Each measure is scaled from 0 at its best to 1 at its worst, and the least weighted sum wins. Without weights,
        a limit on stations or cost gives the most accurate network, and other limits the nearest to the recommended
        one. The `choices` beside the front take part if stations or cost are named, or if only they keep the limits.

        Parameters
        ----------
        weights
            How much each measure matters, by its column in `expected`. A plan that keeps some recorded stations also
            has `all-stations-rmse`.
        limits
            The worst value allowed for each measure.

        Returns
        -------
        int
            The layout's number.
        """
        return self.networks.choose(weights or {}, limits or {})

    def network_files(self, layout: int, stem: str) -> dict[str, bytes]:
        """One network for a spreadsheet and, when it is georeferenced, for a GIS and a field crew."""
        return {f"{stem}.{suffix}": text.encode() for suffix, text in station_files(self.network(layout)).items()}

    def data_files(self) -> dict[str, bytes]:
        """The run folder, less the reports."""
        screened = self.record.records is not None and self.record.records.screened
        tables = {
            "front.csv": self.front,
            "layouts.csv": self.layouts,
            "choices.csv": self.choices,
            CHOICE_LAYOUTS: self.choice_layouts,
            "stations.csv": self.stations,
            "flags.csv": self.flags if screened else None,
            "zones.csv": self.zones,
            "phases.csv": self.phases,
        }
        texts = {name: csv_text(table) for name, table in tables.items() if table is not None}
        texts |= {"study.toml": self.study, "run.json": self.record.model_dump_json(indent=1) + "\n"}
        files = {name: text.encode() for name, text in texts.items()}
        arrays = {"maps.npz": self.maps.to_bytes(), MODEL: self.model, SITING: self.siting}
        files |= {name: content for name, content in arrays.items() if content is not None}
        if self.room is not None:
            files |= self.room.files()
        if self.telemetry is not None:
            files |= {TELEMETRY: telemetry_bytes(self.telemetry)} | _link_files(self, self.record.recommended)
        for pick in self.record.shortlist[1:]:
            files |= folder_of(self, pick)
        return files | self.network_files(self.record.recommended, "recommended")

    @classmethod
    def load(cls, folder: PathLike) -> Self:
        """Read a run folder. The run's inputs need not exist any more."""
        root = Path(folder).expanduser()
        record = read_record(root)
        for name in filter(OUTPUTS.fullmatch, names_in(root)):
            will_read(root / name)
        with _reading(root / "front.csv") as path:
            front = _read_table(path, ["layout", *(one.name for one in record.objectives)])
            if front["layout"].tolist() != list(range(1, len(record.map_errors) + 1)):
                raise ValueError("its layouts are not those of run.json")
        with _reading(root / "maps.npz") as path:
            maps = Maps.read(path)
        layouts = _read_stations(root / "layouts.csv", len(maps.stations))
        others = _read_stations(root / CHOICE_LAYOUTS, len(maps.choice_stations)) if record.others else None
        model = _content(root / MODEL) if record.expected else None
        siting = _content(root / SITING) if record.format_version >= 5 else None
        room = _read_room(root) if record.format_version >= 5 else None
        rooms = {
            pick.layout: own for pick in record.shortlist[1:] if (own := _read_room(root / folder_name(pick.layout)))
        }
        with _reading(root / TELEMETRY) as path:
            telemetry = read_telemetry(record.telemetry, path.read_bytes(), str(root)) if record.telemetry else None
        return cls(record, front, layouts, read_study(root), maps, model, siting, room, others, rooms, telemetry)


def room_of_network(run: Run, layout: int) -> Room | None:
    return run.room if layout == run.record.recommended else run.other_rooms.get(layout)


def folder_name(layout: int) -> str:
    """Where in a run folder the files of another network than the recommended one are."""
    return f"networks/{layout}"


def folder_of(run: Run, pick: Pick) -> dict[str, bytes]:
    """The data files of another network than the recommended one."""
    files = run.network_files(pick.layout, "network") | _link_files(run, pick.layout)
    if run.record.records is not None and pick.stations:
        files["stations.csv"] = csv_text(ranking_table(pick.stations, run.record.records.flags)).encode()
    if pick.zone_errors:
        files["zones.csv"] = csv_text(zone_table(run.record, run.network(pick.layout), pick)).encode()
    if (room := room_of_network(run, pick.layout)) is not None:
        files |= room.files()
    return {f"{folder_name(pick.layout)}/{name}": content for name, content in files.items()}


def _link_files(run: Run, layout: int) -> dict[str, bytes]:
    texts = {} if run.telemetry is None else run.telemetry.files(run.network(layout))
    return {name: text.encode() for name, text in texts.items()}


def station_files(stations: pd.DataFrame) -> dict[str, str]:
    """The text of a table of stations in each format, by file ending."""
    files = {"csv": csv_text(stations)}
    if "lon" in stations:
        files |= {"geojson": geojson(stations), "kml": kml(stations), "gpx": gpx(stations)}
    return files


@contextmanager
def _reading(path: Path) -> Iterator[Path]:
    """Inside the block, whatever is wrong with a file of a run folder is reported as its damage."""
    try:
        yield path
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, csv.Error) as error:
        cause = getattr(error, "strerror", None) or str(error).partition("\n")[0]
        raise InputError(f"{path} is missing or altered ({cause}). Restore it, or plan again.") from error


def read_record(root: Path) -> Record:
    if not (root / "run.json").is_file():
        raise InputError(f"{root} is not a run folder: it has no run.json. Give the --out folder of a plan.")
    with _reading(root / "run.json") as path:
        saved = json.loads(path.read_bytes())
        if saved["format_version"] > RUN_FORMAT:
            raise InputError(f"{root} was written by a newer release (format {saved['format_version']}). Upgrade.")
        return _upgraded(Record.model_validate(saved))


def read_study(root: Path) -> str:
    with _reading(root / "study.toml") as path:
        study = path.read_text("utf-8-sig")
        if missing := [key for key in _STUDY_KEYS if key not in tomllib.loads(study)]:
            raise ValueError(f"the key '{missing[0]}' is missing")
        return study


def _read_stations(path: Path, rows: int) -> pd.DataFrame:
    with _reading(path):
        table = _read_table(path, _STATION_COLUMNS)
        if len(table) != rows or not table["layout"].is_monotonic_increasing:
            raise ValueError("rows were added, removed or sorted")
        return table


def _content(path: Path) -> bytes | None:
    with _reading(path):
        return path.read_bytes() if path.exists() else None


def _read_room(folder: Path) -> Room | None:
    content = _content(folder / ROOM)
    return None if content is None else Room.read(content, str(folder))


def _upgraded(record: Record) -> Record:
    if record.format_version == 1:  # it knew the standard measures by their names
        roles = {name: role for role, name in STANDARD_MEASURES.items()}
        objectives = [entry.model_copy(update={"role": roles.get(entry.name)}) for entry in record.objectives]
        record = record.model_copy(update={"objectives": objectives})
    if record.format_version < FIRST_WITH_CHOICES:  # it kept the recommended network's own figures apart from its entry
        record = record.model_copy(update={"shortlist": [_completed(record), *record.shortlist[1:]]})
    return record


def _completed(record: Record) -> Pick:
    check = record.validation
    variables = [
        VariableFigures(name=one.name, unit=one.unit, error=error, interval=one.expected)
        for one in check.headline_variables
        if (error := one.expected.value if one.expected else one.unseen) is not None
    ]
    own: dict[str, Any] = {"interval": check.expected_error, "variables": variables}
    if record.records is not None:
        own |= {"stations": record.records.stations, "today": record.records.present_error}
    return record.shortlist[0].model_copy(update=own)


def _read_table(path: Path, columns: list[str]) -> pd.DataFrame:
    """Parse a table cell by cell, so that names stay text and numbers keep every digit."""
    header, *rows = filter(None, csv.reader(io.StringIO(path.read_bytes().decode("utf-8-sig"), newline="")))
    if any(len(row) != len(header) for row in rows):
        raise ValueError("a row has too few or too many cells")
    table = {from_text(name): cells for name, *cells in zip(header, *rows, strict=True)}
    if missing := [name for name in columns if name not in table]:
        raise ValueError(f"the column '{missing[0]}' is missing")

    def parsed(name: str, cells: list[str]) -> list[Any]:
        if name in ("station", "type", "zone") and "station" in columns:
            return list(map(from_text, cells))
        if name in ("existing", "upgraded") and "station" in columns:
            return [cell.lower() == "true" for cell in cells]
        whole = all(cell.lstrip("-").isdigit() for cell in cells)
        if name == "elevation":
            cells = [cell or "nan" for cell in cells]
        return [int(cell) if whole else float(cell) for cell in cells]

    return pd.DataFrame({name: parsed(name, cells) for name, cells in table.items()})
