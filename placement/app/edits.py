"""What the page may ask for, and what each request does to the journal."""

import itertools
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import shapely
from pydantic import BaseModel, ConfigDict, Field

from ..api.results import Plan
from ..api.revision import require_apart
from ..core.errors import InputError, collect_notes, listing, note
from ..core.progress import Progress
from ..io.output.exports import single_parts
from ..io.vectors.regions import Area
from ..revision.drafts import Draft
from ..revision.moves import rejecting, settled, with_best_addition
from ..revision.rephasing import improved_or_replanned
from ..revision.saving import revised_run
from ..runs.folder import claim
from .journal import Journal
from .view import View

_LONGEST_NAME = 200  # bytes; file systems allow 255, and the scratch folder adds an ending
_EDGE_PARTS = 16  # of a drawn area's longer side: a straight line on the page is a curve on the grid
Pair = Annotated[list[float], Field(min_length=2, max_length=2)]


def is_folder_name(name: str) -> bool:
    """Whether it names a visible folder beside the run, and no path."""
    is_plain = name.isprintable() and not set(name) & set("/\\") and Path(name).name == name
    return is_plain and name == name.strip(". ") and 0 < len(name.encode()) <= _LONGEST_NAME


class Order(BaseModel):
    """One request. A place is given either on the page, or in the coordinates of the run's tables."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, strict=True)

    version: int = -1
    action: Literal[
        "move",
        "add",
        "add-best",
        "remove",
        "retype",
        "pin",
        "unpin",
        "release",
        "reject",
        "exclude",
        "improve",
        "pick",
        "undo",
        "redo",
        "save",
    ]
    station: str = ""
    places: list[Pair] = Field([], max_length=2000)
    in_table: bool = False
    layout: int = 0
    name: str = ""
    type: str = ""

    @property
    def is_long(self) -> bool:
        """Whether it searches or writes, and so runs in the background."""
        return self.action in ("add-best", "reject", "exclude", "improve", "save")


@dataclass(frozen=True, eq=False)
class Editor:
    """Carries out orders on one run."""

    view: View
    folder: Path

    def carry_out(self, order: Order, journal: Journal, progress: Progress) -> Journal:
        """The journal after an order. A network that gives no map is refused, but one that breaks a limit is not."""
        if order.action in ("undo", "redo"):
            return journal.stepped(-1 if order.action == "undo" else 1)
        if order.action == "save":
            return self._save(order.name.strip(), journal, progress)
        draft = self.edited(order, journal.draft, progress)
        if draft is journal.draft:
            return journal
        with collect_notes():
            self.view.scores.expected(draft.stations)
        return journal.after(draft)

    def edited(self, order: Order, draft: Draft, progress: Progress) -> Draft:
        """The draft after an order that changes it."""
        match order.action:
            case "move":
                station = draft.stations[draft.movable(order.station)]
                place = self._place(order)
                return draft if place == (station.x, station.y) else draft.placed(order.station, *place)
            case "add":
                return draft.added(*self._place(order), order.type)
            case "add-best":
                return with_best_addition(draft, order.type, progress)
            case "remove":
                return draft.removed(order.station)
            case "retype":
                return draft.retyped(order.station, order.type)
            case "pin" | "unpin":
                return draft.pinned(order.station, order.action == "pin")
            case "release":
                return draft.released(order.station)
            case "reject":
                return settled(rejecting(draft, [order.station], self.view.tolerance), [order.station], progress)
            case "exclude":
                return settled(draft.excluding(self._drawn(order), "The area"), (), progress)
            case "improve":
                return improved_or_replanned(settled(draft, (), progress), progress)
            case _:
                return self._picked(draft, order.layout)

    def _place(self, order: Order) -> tuple[float, float]:
        """Where only listed sites are on offer, a station that is dropped on the map goes to the nearest."""
        opened = self.view.opened
        spots = self.view.opened.offers.spots
        if len(order.places) != 1:
            raise InputError("A station needs one place. Give its x and y.")
        if order.in_table:
            return opened.tables.from_table(*order.places[0])
        x, y = self.view.canvas.on_grid(order.places)
        if not spots.cells and len(spots.x):
            nearest = np.linalg.norm(spots.points - opened.model.space.points(x, y), axis=1).argmin()
            return float(spots.x[nearest]), float(spots.y[nearest])
        return float(x[0]), float(y[0])

    def _drawn(self, order: Order) -> Area:
        if len(order.places) < 3:
            raise InputError("An area needs three corners or more. Add some.")
        opened = self.view.opened
        ring = shapely.Polygon(order.places)
        corners = shapely.get_coordinates(
            shapely.segmentize(ring, np.ptp(order.places, axis=0).max() / _EDGE_PARTS or 1)
        )
        if order.in_table:
            x, y = opened.grid.adopt(corners[:, 0], corners[:, 1], opened.siting.table_frame or opened.grid.frame, "")
        else:
            x, y = self.view.canvas.on_grid(corners)
        if not np.isfinite(x + y).all():
            raise InputError("Some corners lie far off the map. Draw the area closer to the stations.")
        parts = [
            part for part in single_parts(shapely.make_valid(shapely.Polygon(np.column_stack([x, y])))) if part.area
        ]
        if not parts:
            raise InputError("The corners lie on one line. Draw an area.")
        area = Area(shapely.MultiPolygon(parts))
        if not area.shape.intersects(self._map_box()):
            raise InputError("That area lies outside the map. Give its corners as x and y of the table.")
        return area

    def _map_box(self) -> shapely.Geometry:
        (south, west), (north, east) = self.view.canvas.bounds
        x, y = self.view.canvas.on_grid(
            [(up, across) for up in np.linspace(south, north, 9) for across in np.linspace(west, east, 9)]
        )
        return shapely.box(np.nanmin(x), np.nanmin(y), np.nanmax(x), np.nanmax(y))

    def _picked(self, draft: Draft, layout: int) -> Draft:
        """Closed areas stay closed. So must pinned stations stay."""
        picked = replace(Draft.of(draft.opened, layout), closures=draft.closures)
        if lost := [one.name for one in draft.stations if one.pinned and one not in picked.stations]:
            raise InputError(f"Another network would lose the pinned stations {listing(lost, 8)}. Unpin them first.")
        return picked

    def free_name(self) -> str:
        """Suggest a name for the next revision."""
        start = f"{self.folder.name}-revision"
        start = start if is_folder_name(f"{start}-1000") else "revision"
        return next(name for n in itertools.count(1) if not (self.folder.parent / (name := f"{start}-{n}")).exists())

    def _save(self, name: str, journal: Journal, progress: Progress) -> Journal:
        if not is_folder_name(name):
            raise InputError(
                "The revision is saved beside the run. Give it a short name without slashes, and no point at either "
                "end."
            )
        out = self.folder.parent / name
        if out.exists():
            raise InputError(f"There is already a folder or file called {name}. Choose another name.")
        require_apart(self.folder, out)
        progress("Finding zones and reserves", 0, 1)
        with claim(out) as workspace, collect_notes():
            plan = Plan(**vars(revised_run(journal.draft, self.view.scores, self.view.tolerance, [])))
            plan._publish(workspace, progress=progress)
        note(f"Saved as {out}.")
        return replace(journal, saved=tuple(dict.fromkeys((*journal.saved, name))))
