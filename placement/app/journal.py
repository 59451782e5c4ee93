"""`NAME.edits.json`, beside a run folder: every step of its editing, so that a restart loses none."""

import hashlib
import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import shapely
from shapely.errors import ShapelyError

from ..core.errors import InputError
from ..io.files.access import write_text
from ..io.vectors.regions import Area
from ..revision.drafts import Draft
from ..revision.opened_run import OpenedRun
from ..runs.revision_entries import Station
from ..runs.siting import Closure

EDITS_FORMAT = 3
_WITHOUT_PHASES = 2
"""The edits of a plan without phases keep the format that had none."""
_MOST_STEPS = 200


@dataclass(frozen=True, eq=False)
class Journal:
    """The drafts that undo and redo move among."""

    drafts: tuple[Draft, ...]
    position: int = 0
    saved: tuple[str, ...] = ()
    """The names of the revisions that were saved beside the run."""

    @property
    def draft(self) -> Draft:
        return self.drafts[self.position]

    def after(self, draft: Draft) -> "Journal":
        """Make a draft the present one, which leaves nothing to redo."""
        drafts = (*self.drafts[: self.position + 1], draft)[-_MOST_STEPS:]
        return replace(self, drafts=drafts, position=len(drafts) - 1)

    def stepped(self, steps: int) -> "Journal":
        """Step back for undoing, or forward for redoing."""
        return replace(self, position=min(max(self.position + steps, 0), len(self.drafts) - 1))

    def write(self, path: Path) -> None:
        """A station or a closure that many drafts share is written once."""
        stations: dict[Station, int] = {}
        closures: dict[Closure, int] = {}
        drafts = [
            {
                "layout": draft.layout,
                "stations": [stations.setdefault(one, len(stations)) for one in draft.stations],
                "closures": [closures.setdefault(one, len(closures)) for one in draft.closures],
                "edits": draft.edits,
            }
            for draft in self.drafts
        ]
        content = {
            "format_version": EDITS_FORMAT if self.draft.opened.phasing else _WITHOUT_PHASES,
            "run": _fingerprint(self.draft.opened),
            "position": self.position,
            "saved": self.saved,
            "stations": [_without_empty(one, "phase") for one in stations],
            "closures": [{"kind": one.kind, "wkb": one.area.shape.wkb_hex} for one in closures],
            "drafts": drafts,
        }
        write_text(path, json.dumps(content))

    @classmethod
    def read(cls, path: Path, opened: OpenedRun) -> "Journal":
        """A fresh one if there is no file."""
        if not path.exists():
            return cls((Draft.of(opened),))
        remedy = "Move it away to start afresh."
        try:
            saved = json.loads(path.read_bytes())
            if saved["format_version"] > EDITS_FORMAT:
                raise InputError(f"{path} was written by a newer release. Upgrade placement.")
            if saved["run"] != _fingerprint(opened):
                raise InputError(f"{path} holds edits of another plan that lay in this folder. {remedy}")
            return cls(_drafts(saved, opened), 0, tuple(saved["saved"])).stepped(int(saved["position"]))
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, IndexError, AttributeError, ShapelyError) as error:
            raise InputError(f"{path} is damaged. {remedy}") from error


def _without_empty(station: Station, *keys: str) -> dict[str, Any]:
    """Leave out those keys of a later format that a station has no use for, so that it reads as in the earlier."""
    return station.model_dump(exclude={key for key in keys if not getattr(station, key)})


def _drafts(saved: dict[str, Any], opened: OpenedRun) -> tuple[Draft, ...]:
    stations = list(map(Station.model_validate, saved["stations"]))
    closures = [Closure(Area(shapely.from_wkb(one["wkb"])), one["kind"]) for one in saved["closures"]]
    if not saved["drafts"]:
        raise ValueError("there is no draft")
    return tuple(
        Draft(
            opened,
            one["layout"],
            tuple(stations[number] for number in one["stations"]),
            tuple(closures[number] for number in one["closures"]),
            {name: tuple(edit) for name, edit in one["edits"].items()},
        )
        for one in saved["drafts"]
    )


def _fingerprint(opened: OpenedRun) -> str:
    """The fingerprint covers the run's networks, pins and closed areas, to which the edits refer."""
    table = opened.run.layouts
    networks = [table[column].tolist() for column in ("layout", "station", "x", "y")]
    stations = [_without_empty(one, "type", "phase") for one in opened.network(opened.run.record.recommended)]
    return hashlib.sha256(json.dumps([networks, stations, len(opened.siting.closures)]).encode()).hexdigest()
