"""A finished plan, and the data files of its run folder."""

import csv
import io
import json
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from ..core.errors import InputError, require_known
from ..io.files.access import PathLike, csv_text, from_text
from ..io.output.exports import geojson, gpx, kml
from ..search.archive import scaled
from .maps import Maps
from .record import RUN_FORMAT, Record
from .room import ROOM, Room
from .siting import SITING
from .tables import flag_table, ranking_table, zone_table

MODEL = "model.npz"
STANDARD_MEASURES: dict[str | None, str] = {"size": "stations", "map-error": "field-rmse", "cost": "cost"}
"""The column that every run has for each of these roles."""


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """A Pareto front of networks with its evidence."""

    record: Record
    """The content of `run.json`, such as `recommended`, `notes` and `validation.expected_error`."""
    front: pd.DataFrame
    """A row per network: `layout`, then a column per objective. Errors are those on the planning data."""
    layouts: pd.DataFrame
    """A row per station of every network."""
    study: str
    """The text of a study file that repeats the run."""
    maps: Maps
    model: bytes | None = None
    """The content of `model.npz`, which runs of format 1 lack."""
    siting: bytes | None = None
    """The content of `siting.npz`, which runs before format 5 lack."""
    room: Room | None = None
    """The zones and reserve sites of the recommended network's new stations."""

    @property
    def recommended(self) -> pd.DataFrame:
        """The stations of the recommended network."""
        return self.network(self.record.recommended)

    @property
    def stations(self) -> pd.DataFrame | None:
        """`stations.csv` of a plan from records, which ranks every station by what its loss would cost."""
        return None if self.record.records is None else ranking_table(self.record.records)

    @property
    def flags(self) -> pd.DataFrame | None:
        """`flags.csv` of a plan from records, which lists the faults that screening found."""
        return None if self.record.records is None else flag_table(self.record.records)

    @property
    def zones(self) -> pd.DataFrame | None:
        """`zones.csv` of a plan with zones, with the recommended network's stations and error in each."""
        return zone_table(self.record, self.recommended, self.record.shortlist[0]) if self.record.zones else None

    @property
    def reserves(self) -> pd.DataFrame | None:
        """`reserves.csv`, which ranks sites that can replace each new station of the recommended network."""
        return None if self.room is None else self.room.reserve_table()

    def network(self, layout: int) -> pd.DataFrame:
        """The stations of one network of the front.

        Parameters
        ----------
        layout
            Its number, from 1.

        Returns
        -------
        pandas.DataFrame
            A row for each station, with the columns of recommended.csv.
        """
        rows = self.layouts[self.layouts["layout"] == layout]
        if rows.empty:
            raise InputError(f"There is no layout {layout}. The front has layouts 1 to {len(self.front)}.")
        return rows.drop(columns="layout").reset_index(drop=True)

    @cached_property
    def measures(self) -> pd.DataFrame:
        """`front` by layout, with station count, map error and cost whether they were objectives or not."""
        table = self.front.set_index("layout")
        extra = {"stations": self.layouts.groupby("layout").size(), "field-rmse": self.record.map_errors}
        if self.record.costs is not None:
            extra["cost"] = self.record.costs
        return table.assign(**{name: values for name, values in extra.items() if name not in table})

    @cached_property
    def expected(self) -> pd.DataFrame:
        """The report's figures for each network, by layout. Errors are those to expect on later steps, if known."""
        figures = self.record.expected
        if figures is None or len(figures.map_errors) != len(self.front):
            return self.measures
        columns = {"field-rmse": figures.map_errors} | figures.scores
        return self.measures.assign(**columns).astype(self.measures.dtypes)

    @property
    def _distinct_measures(self) -> list[str]:
        """The measures, less the standard ones that repeat an objective of another name."""
        objectives = self.record.objectives
        repeated = {STANDARD_MEASURES.get(entry.role) for entry in objectives} - {entry.name for entry in objectives}
        return [name for name in self.measures if name not in repeated]

    def signs(self) -> pd.Series:
        """For each measure, 1 if lower is better and -1 if higher is."""
        higher = {entry.name for entry in self.record.objectives if entry.direction == "max"}
        return pd.Series({name: -1.0 if name in higher else 1.0 for name in self.measures})

    def choose(self, weights: Mapping[str, float] | None = None, limits: Mapping[str, float] | None = None) -> int:
        """The best layout that is nowhere worse than the limits, going by `expected`.

        Each measure is scaled from 0 at the front's best to 1 at its worst. The least weighted sum wins or, without
        weights, the layout nearest to the recommended one.

        Parameters
        ----------
        weights
            How much each measure matters, by its column in `expected`.
        limits
            The worst value allowed for each measure.

        Returns
        -------
        int
            The layout's number.
        """
        weights = dict(weights or {})
        limits = dict(limits or {})
        signs = self.signs()
        require_known("measure", weights | limits, signs.index)
        if not all(0 <= weight < np.inf for weight in weights.values()):
            raise InputError("Weights must be numbers that are not negative.")
        losses = self.expected * signs
        allowed = np.ones(len(self.front), bool)
        for name, limit in limits.items():
            passes = (losses[name] <= limit * signs[name]).to_numpy()
            if not (allowed & passes).any():
                best = losses[name][allowed].min() * signs[name]
                raise InputError(f"No network keeps the limit {name}={limit:g}; the best is {best:.6g}. Loosen it.")
            allowed &= passes
        if any(weights.values()):
            score = scaled(losses.to_numpy()) @ [weights.get(name, 0.0) for name in signs.index]
        else:
            points = scaled(losses[self._distinct_measures].to_numpy())
            score = ((points - points[self.record.recommended - 1]) ** 2).sum(axis=1)
            score[self.record.recommended - 1] = -1
        return int(np.where(allowed, score, np.inf).argmin()) + 1

    def network_files(self, layout: int, stem: str) -> dict[str, bytes]:
        """One network for a spreadsheet and, when it is georeferenced, for a GIS and a field crew."""
        return {f"{stem}.{suffix}": text.encode() for suffix, text in station_files(self.network(layout)).items()}

    def data_files(self) -> dict[str, bytes]:
        """The run folder, less the reports."""
        screened = self.record.records is not None and self.record.records.screened
        tables = {
            "front.csv": self.front,
            "layouts.csv": self.layouts,
            "stations.csv": self.stations,
            "flags.csv": self.flags if screened else None,
            "zones.csv": self.zones,
        }
        texts = {name: csv_text(table) for name, table in tables.items() if table is not None}
        texts |= {"study.toml": self.study, "run.json": self.record.model_dump_json(indent=1) + "\n"}
        files = {name: text.encode() for name, text in texts.items()}
        arrays = {"maps.npz": self.maps.to_bytes(), MODEL: self.model, SITING: self.siting}
        files |= {name: content for name, content in arrays.items() if content is not None}
        if self.room is not None:
            files |= self.room.files()
        return files | self.network_files(self.record.recommended, "recommended")

    @classmethod
    def load(cls, folder: PathLike) -> Self:
        """Read a run folder. The run's inputs need not exist any more."""
        root = Path(folder).expanduser()
        if not (root / "run.json").is_file():
            raise InputError(f"{root} is not a run folder: it has no run.json. Give the --out folder of a plan.")
        name = "run.json"
        try:
            saved = json.loads((root / name).read_bytes())
            if saved["format_version"] > RUN_FORMAT:
                raise InputError(f"{root} was written by a newer release (format {saved['format_version']}). Upgrade.")
            record = _upgraded(Record.model_validate(saved))
            front = _read_table(root / (name := "front.csv"), ["layout", *(o.name for o in record.objectives)])
            if front["layout"].tolist() != list(range(1, len(record.map_errors) + 1)):
                raise ValueError("its layouts are not those of run.json")
            maps = Maps.read(root / (name := "maps.npz"))
            layouts = _read_table(root / (name := "layouts.csv"), ["layout", "station", "x", "y", "existing"])
            if len(layouts) != len(maps.stations) or not layouts["layout"].is_monotonic_increasing:
                raise ValueError("rows were added, removed or sorted")
            study = (root / (name := "study.toml")).read_text("utf-8-sig")
            model = (root / MODEL).read_bytes() if record.expected and (root / MODEL).exists() else None
            siting = (root / SITING).read_bytes() if record.format_version >= 5 and (root / SITING).exists() else None
            has_room = record.format_version >= 5 and (root / ROOM).exists()
            room = Room.read((root / ROOM).read_bytes(), str(root)) if has_room else None
            return cls(record, front, layouts, study, maps, model, siting, room)
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
            cause = getattr(error, "strerror", None) or str(error).partition("\n")[0]
            raise InputError(f"{root / name} is missing or altered ({cause}). Restore it, or plan again.") from error


def station_files(stations: pd.DataFrame) -> dict[str, str]:
    """The text of a table of stations in each format, by file ending."""
    files = {"csv": csv_text(stations)}
    if "lon" in stations:
        files |= {"geojson": geojson(stations), "kml": kml(stations), "gpx": gpx(stations)}
    return files


def _upgraded(record: Record) -> Record:
    """Format 1 knew the standard measures by their names."""
    if record.format_version > 1:
        return record
    roles = {name: role for role, name in STANDARD_MEASURES.items()}
    objectives = [entry.model_copy(update={"role": roles.get(entry.name)}) for entry in record.objectives]
    return record.model_copy(update={"objectives": objectives})


def _read_table(path: Path, columns: list[str]) -> pd.DataFrame:
    """Parse a table cell by cell, so that names stay text and numbers keep every digit."""
    header, *rows = filter(None, csv.reader(io.StringIO(path.read_bytes().decode("utf-8-sig"), newline="")))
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
