"""Revising a plan as users call it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from numbers import Integral
from pathlib import Path
from typing import Any

from ..core.errors import InputError, collect_notes, listing, note
from ..core.phasing import ByPhase, numbers_of
from ..core.progress import Progress, silent
from ..core.settings import as_tuple
from ..core.threads import using_workers
from ..interpolation.base import Interpolator
from ..io.files.access import PathLike, without_folders
from ..io.files.ledger import keeps_inputs
from ..io.vectors.regions import Area, ShapeSource, read_area
from ..io.vectors.shapes import is_vector
from ..limits.limit import Limit
from ..limits.site_rules import SiteRule
from ..planning.evaluation.evaluate import objectives_of
from ..revision.drafts import Draft
from ..revision.inventory import coordinates
from ..revision.leeway import tolerance_of
from ..revision.moves import rejecting, settled
from ..revision.opening import open_run
from ..revision.outlines import outline
from ..revision.rephasing import built_up_to, improved_or_replanned, replanned, with_phases_to_come
from ..revision.resizing import fitted_to, note_unspent, with_room_for
from ..revision.saving import require_allowed, revised_run
from ..revision.scores import Scores
from ..runs.folder import claim
from ..runs.run import Run
from ..scoring.objective import ObjectiveSpec
from .results import Plan


@keeps_inputs
def revise(
    run: PathLike | Run,
    *,
    reject: str | Sequence[str] = (),
    place: Mapping[str, Sequence[float] | str] | None = None,
    type: Mapping[str, str] | None = None,
    pin: str | Sequence[str] = (),
    unpin: str | Sequence[str] = (),
    exclude: ShapeSource | Sequence[ShapeSource] = (),
    add: int = 0,
    remove: str | Sequence[str] = (),
    budget: float | None = None,
    built: int | None = None,
    phases: ByPhase = None,
    phase_budgets: ByPhase = None,
    phase_years: ByPhase = None,
    improve: bool = False,
    layout: int | None = None,
    room_tolerance: float | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    objective: ObjectiveSpec | Sequence[ObjectiveSpec] = (),
    interpolator: Interpolator | None = None,
    require: Limit | SiteRule | Sequence[Limit | SiteRule] = (),
    progress: Progress = silent,
) -> Plan:
    """Change a finished plan as little as possible. The first plan stays as it is.

    Parameters
    ----------
    run
        A run folder.

        In Python it may be a `Plan`.
    reject
        A station whose site cannot be used. It moves to the best allowed site outside its zone.

        No later revision offers that zone again. On a large grid the site may be better than the first reserve.
    place
        A station, and the x and y to put it at, as in recommended.csv.

        On a projected grid, longitude and latitude do too. A neighbour that is then too close gives way, unless it is
        pinned, existing or placed by hand. Any other broken limit is refused. A rejected zone is allowed, with a note.
        In Python, give a dictionary such as {"S3": (x, y)}.
    type
        A station, and another of the plan's types for it.

        For an existing station that is an upgrade, which an empty name undoes. In Python, give a dictionary.
    pin
        A station that is built, so that no later revision moves it.

        Stations that the plan had to keep start out pinned.
    unpin
        A station that may move again, after it was pinned or placed by hand.
    exclude
        Polygons or a mask in which nothing may be built. Stations inside move, unless they are pinned.

        Existing stations stay too, unless the plan only keeps stations of records.
    add
        How many stations to add, on the best allowed sites.

        With types, they are of the type that the plan buys most of. In a plan that keeps recorded stations, closed ones
        stay open. In a plan in phases, they join the last.
    remove
        A station to give up. Its site stays on offer, so use `reject` if it cannot be used.
    budget
        A new budget, which later revisions keep too.

        If the network costs more, the stations that do least for their price are given up. A larger budget buys nothing
        without `add`.
    built
        The last phase that is built. Its stations and those of earlier phases are pinned.

        To plan the other phases again, give `improve` or one of the next three settings too.
    phases
        How many stations each phase that is not built adds, such as 4,4. Those phases are planned again.

        A plan without phases gets some. Its pinned stations are then in the first.
    phase_budgets
        The most that each phase that is not built may spend. Without `phases`, these budgets decide the counts.
    phase_years
        How many years each phase that is not built lasts, as in `plan`.
    improve
        Also move the stations that are neither pinned nor placed by hand, where that lowers the error.

        In a network of n stations, each move must lower the expected map error by 2% / n. Other objectives play no
        part. In a plan in phases, those that are not built are planned again together.
    layout
        The number of the network to start from. By default, the recommended one.

        On its own, it gives that network its zones and reserves.
    room_tolerance
        Sets how far each station may move on site: the share by which such a move may raise the error. By default, that
        of the run.

        It also sets the zone that `reject` closes.
    out
        The new run folder to write.
    overwrite, progress
        As in `plan`.
    objective, interpolator, require
        The Python objects that the run was planned with, if any. A run folder cannot store them.

    Returns
    -------
    Plan
        The revised plan, whose only network is the recommended one.

    Examples
    --------
    >>> import placement
    >>> records = placement.datasets.hill_records(stations=12, days=60, faults=False)
    >>> plan = placement.plan(records, variable="temp", stations=4, holdout=0)
    >>> lost = plan.recommended.station[0]
    >>> revised = placement.revise(plan, reject=lost)
    >>> set(plan.recommended.station) - set(revised.recommended.station) == {lost}
    True
    """
    folder = None if isinstance(run, Run) else Path(run).expanduser()
    first = run if isinstance(run, Run) else Plan.load(run)
    rejected = as_tuple(reject)
    pinned = as_tuple(pin)
    unpinned = as_tuple(unpin)
    areas = as_tuple(exclude)
    removed = as_tuple(remove)
    if not (isinstance(add, Integral) and add >= 0):
        raise InputError(f"--add cannot be {add}. Give a number of stations, or take some out with --remove.")
    by_phase = {"--phases": phases, "--phase-budgets": phase_budgets, "--phase-years": phase_years}
    to_come = [numbers_of(value, flag) for flag, value in by_phase.items()]
    if any(to_come) and (add or removed or type):
        raise InputError("New phases set the number and the types of the stations. Drop --add, --remove and --type.")
    edits = rejected or place or type or pinned or unpinned or areas or add or removed or improve or any(to_come)
    if not edits and layout is None and room_tolerance is None and budget is None and built is None:
        raise InputError(
            "Say what to change: --reject, --place, --type, --pin, --unpin, --exclude, --add, --remove, --budget, "
            "--built, --phases, --phase-budgets, --improve or --layout."
        )
    require_apart(folder, out)
    tolerance = tolerance_of(first, room_tolerance)
    with nullcontext() if out is None else claim(out, overwrite=overwrite) as workspace, using_workers(None):
        with collect_notes() as notes:
            opened = open_run(first, folder, interpolator, as_tuple(require))
            scores = Scores(opened, _own_objectives(first, objective, folder))
            draft = Draft.of(opened, layout)
            draft = draft if built is None else built_up_to(draft, built)
            draft = draft if budget is None else with_room_for(draft, budget)
            named = {"--reject": rejected, "--place": place or (), "--type": type or (), "--pin": pinned}
            draft, unpinned = _without(draft, removed, named, unpinned)
            for name, new_type in (type or {}).items():
                draft = draft.retyped(name, new_type)
            draft = _by_hand(draft, rejected, place or {}, pinned, unpinned, areas, tolerance)
            draft = settled(draft, rejected, progress)
            if any(to_come):
                draft = replanned(with_phases_to_come(draft, *to_come, budget), progress)
            else:
                draft = fitted_to(draft, budget, add, [name for name in type or () if name not in rejected], progress)
                if draft.opened.phasing is None:  # planning the phases again may mend a broken limit
                    require_allowed(draft)
                draft = improved_or_replanned(draft, progress) if improve else draft
            if budget is not None:
                note_unspent(draft)
        progress("Writing the report", 0, 1)
        with collect_notes():  # the first plan made the same remarks
            told = [without_folders(line, [folder, *areas]) for line in notes]
            result = Plan(**vars(revised_run(draft, scores, tolerance, told)))
        if workspace is not None:
            result._publish(workspace)
        progress("Writing the report", 1, 1)
    return result


def require_apart(folder: Path | None, out: PathLike | None) -> None:
    """Refuse to write a revision over the run that it comes from, or into it."""
    if folder is not None and out is not None:
        old, new = folder.resolve(), Path(out).expanduser().resolve()
        if new.is_relative_to(old) or old.is_relative_to(new):
            raise InputError(f"A revision leaves {folder} as it is. Give --out a folder beside it.")


def _own_objectives(run: Run, given: Any, folder: Path | None) -> Sequence[Any]:
    objectives = objectives_of(run, given, "The plan" if folder is None else str(folder))
    names = [entry.name for entry in run.record.objectives]
    if [one.name for one in objectives] != names:
        raise InputError(f"A revision is scored on the run's objectives. Give exactly these: {listing(names)}.")
    return objectives


def _without(
    draft: Draft, removed: Sequence[str], named: Mapping[str, Iterable[str]], unpinned: Sequence[str]
) -> tuple[Draft, Sequence[str]]:
    """Give up some stations, which no other flag may name but --unpin. The unpinned ones that remain are returned."""
    gone = {draft.index(name): name for name in removed}
    for flag, names in named.items():
        if both := gone.keys() & map(draft.index, names):
            raise InputError(f"{gone[min(both)]} is given to both --remove and {flag}. Drop one of them.")
    remaining = [name for name in unpinned if draft.index(name) not in gone]
    for name in unpinned:
        draft = draft if name in remaining else draft.released(name)
    for name in gone.values():
        draft = draft.removed(name)
    return draft, remaining


def _by_hand(
    draft: Draft,
    rejected: Sequence[str],
    places: Mapping[str, Sequence[float] | str],
    pinned: Sequence[str],
    unpinned: Sequence[str],
    areas: Sequence[ShapeSource],
    tolerance: float,
) -> Draft:
    """The edits that need no search. A station that is pinned where it stands is safe from the new exclusions."""
    given = {"--reject": rejected, "--place": list(places), "--pin": pinned, "--unpin": unpinned}
    numbers = {flag: [draft.index(name) for name in names] for flag, names in given.items()}
    for one, other in (("--reject", "--place"), ("--reject", "--pin"), ("--pin", "--unpin")):
        if both := set(numbers[one]) & set(numbers[other]):
            raise InputError(f"{draft.stations[min(both)].name} is given to both {one} and {other}. Drop one of them.")
    for name in unpinned:
        draft = draft.released(name)
    for name, number in zip(pinned, numbers["--pin"]):
        draft = draft if number in numbers["--place"] else draft.pinned(name)
    draft = rejecting(draft, rejected, tolerance)
    for area in areas:
        draft = _excluding(draft, area)
    for (name, place), number in zip(places.items(), numbers["--place"]):
        x, y = draft.opened.tables.from_table(*_pair(name, place))
        leaving = numbers["--reject"] + numbers["--place"][numbers["--place"].index(number) :]
        draft = draft.making_way(number, x, y, leaving).placed(draft.stations[number].name, x, y)
        if fault := draft.limits.site_faults().get(number):
            raise InputError(f"{name} cannot stand there: {fault}. Choose another place.")
        draft = draft.pinned(draft.stations[number].name) if number in numbers["--pin"] else draft
    return draft


def _pair(name: str, place: Any) -> tuple[float, float]:
    try:
        x, y = map(float, place.split(",") if isinstance(place, str) else place)
    except (TypeError, ValueError):
        x = y = math.nan
    if not math.isfinite(x + y):
        raise InputError(f"The place of {name} cannot be '{place}'. Give two numbers with decimal points: {name}=X,Y.")
    return x, y


def _excluding(draft: Draft, source: ShapeSource) -> Draft:
    grid = draft.opened.grid
    name = source if isinstance(source, str | Path) else "that was given"
    cells = read_area(source, grid, "exclusion zone")
    area = Area.read(source, "exclusion zone") if is_vector(source) else Area(outline(grid, cells))
    if not cells.any() and not area.holds(grid, *coordinates(draft.stations)).any():
        note(f"The exclusion zone {name} covers no cell of the grid and no station.")
    return draft.excluding(area, f"The exclusion zone {name}")
