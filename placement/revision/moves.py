"""The edits that search: replacing stations, adding the best one, and improving the rest."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import shapely

from ..core.arrays import Floats, Ints
from ..core.errors import InputError, note
from ..core.progress import Progress, silent
from ..io.vectors.regions import Area
from ..runs.revision_entries import Cause
from ..runs.siting import Closure
from .drafts import Draft
from .leeway import Leeways
from .limits import LimitCheck
from .subnetworks import Subnetwork, cells_around, finer, modelled_error, parts_of, probes, spots_near, stride_for

_REFINED = 60  # of the best spots, around which finer cells are tried
_CONFIRMED = 12  # of the best spots, which are scored under the run's own interpolator
_MOST_ROUNDS = 12
# A convention, and not a measurement.
_LEAST_GAIN = 0.04  # of a station's share of the squared error; less is not worth a new visit, and may be chance


def _at_spot(draft: Draft, station: int, spot: int, cause: Cause) -> Draft:
    spots = draft.opened.offers.spots
    return draft.moved(station, float(spots.x[spot]), float(spots.y[spot]), cause)


def _best(changes: Floats, count: int) -> Ints:
    order = np.argsort(changes, kind="stable")[:count]
    return order[np.isfinite(changes[order])]


def _best_spot(limits: LimitCheck, station: int, waiting: Sequence[int], *, existing: bool) -> int | None:
    """Search all cells for a station, by blocks and then ever closer around the best. Those `waiting` will move."""
    opened = limits.opened
    stations = limits.stations
    leaving = [station, *waiting]
    part = next(part for part in parts_of(opened, stations) if station in part.members)
    allowed = limits.allow(np.arange(len(opened.offers.spots)), leaving, existing=existing)
    spots = probes(opened, allowed, stations)
    spots = near if len(near := spots_near(part, stations, spots)) else spots
    changes = part.changes(stations, spots, np.array([station])).swapped[0]
    reach = stride_for(opened, len(stations))
    while reach > 1:
        leading = spots[_best(changes, _REFINED)]
        further = cells_around(
            opened, allowed, opened.offers.spots.row[leading], opened.offers.spots.col[leading], reach - 1
        )
        further = np.setdiff1d(further, spots)
        changes = np.append(changes, part.changes(stations, further, np.array([station])).swapped[0])
        spots = np.append(spots, further)
        reach = finer(reach - 1)
    leading = spots[_best(changes, _CONFIRMED)]
    best = _best(part.confirmed(stations, [(station, spot) for spot in leading]), 1)
    return int(leading[best[0]]) if len(best) else None


def _in_turn(
    draft: Draft, order: list[int], causes: Mapping[int, Cause], progress: Progress, *, together: bool
) -> Draft | int:
    """Each station goes to its best site in turn, and several then get a second turn.

    Unless they leave `together`, those whose turn has not come count where they stand. If no site is left for one of
    them, that station is returned in place of the draft.
    """
    turns = [(one, order[done + 1 :] if together else []) for done, one in enumerate(order)]
    turns += [(one, []) for one in order[:-1]]
    for done, (number, waiting) in enumerate(turns):
        progress("Replacing stations", done, len(turns))
        limits = draft.limits
        spot = _best_spot(limits, number, waiting, existing=True) if draft.stations[number].existing else None
        spot = _best_spot(limits, number, waiting, existing=False) if spot is None else spot
        if spot is not None:
            draft = _at_spot(draft, number, spot, causes[number])
        elif done < len(order):
            return number
    progress("Replacing stations", len(turns), len(turns))
    return draft


def _replaced(draft: Draft, causes: Mapping[int, Cause], progress: Progress) -> Draft:
    """An earlier station may take what a later one needed. Then that one chooses first, or they move one by one."""
    for together in (True, False):
        order = list(causes)
        went_first = set()
        while order[0] not in went_first:
            went_first.add(order[0])
            outcome = _in_turn(draft, order, causes, progress, together=together)
            if isinstance(outcome, Draft):
                return outcome
            stuck = outcome
            order = [stuck, *(one for one in order if one != stuck)]
    why = draft.limits.obstacle([stuck])
    if draft.limits.allow(np.arange(len(draft.opened.offers.spots)), [stuck]).any():
        why = "The others that must move need the same sites. Close less ground, or plan again with looser limits."
    raise InputError(f"No site is left for {draft.stations[stuck].name} while the other stations stay. {why}")


def rejecting(draft: Draft, names: Sequence[str], tolerance: float) -> Draft:
    """Close the room around these stations. They have not moved yet."""
    numbers = list(dict.fromkeys(map(draft.movable, names)))
    stations = draft.stations
    zones = Leeways(draft.limits, tolerance).outlines([number for number in numbers if not stations[number].existing])
    for number in numbers:
        place = shapely.Point(stations[number].x, stations[number].y)
        draft = draft.closing(Closure(Area(zones.get(number, place)), "rejected"))
    return draft


def settled(draft: Draft, rejected: Sequence[str] = (), progress: Progress = silent) -> Draft:
    """Replace the rejected stations, and any that break a limit.

    Of two that are too close, one that is pinned, existing or placed by hand never gives way.
    """
    causes: dict[int, Cause] = {draft.movable(name): "rejected" for name in rejected}
    stations = draft.stations
    limits = draft.limits
    in_rejected = limits.standing_in("rejected")
    for number in limits.site_faults():
        causes.setdefault(number, "rejected" if in_rejected[number] else "excluded")
    for involved in (breach.stations for breach in limits.breaches() if breach.one_gives_way):
        free = [
            one for one in involved if not (stations[one].pinned or stations[one].by_hand or stations[one].existing)
        ]
        if free and not causes.keys() & set(involved):
            causes[free[-1]] = "crowded"
    return _replaced(draft, causes, progress) if causes else draft


def addition_changes(draft: Draft, type: str, progress: Progress = silent) -> tuple[Ints, Floats]:
    """Sample the spots on which one more station may stand, and find the change in the modelled error for each."""
    opened = draft.opened
    stations = draft.stations
    limits = draft.limits
    everywhere = np.arange(len(opened.offers.spots))
    spots = probes(
        opened, limits.allow(everywhere, existing=bool(opened.offers.spots.existing.all()), type=type), stations
    )
    changes = np.full(len(spots), np.inf)
    parts = parts_of(opened, stations)
    number = opened.model.sites.on_offer.number(type)
    for done, part in enumerate(parts):
        progress("Trying sites", done, len(parts))
        near = spots_near(replace(part, around=part.members), stations, spots)
        changes[np.searchsorted(spots, near)] = part.changes(stations, near, np.empty(0, int), number).added
    return spots, changes


def with_best_addition(draft: Draft, type: str, progress: Progress = silent) -> Draft:
    """Add one station where it lowers the error most."""
    spots, changes = addition_changes(draft, draft.type_to_add(type), progress)
    if not np.isfinite(changes).any():
        only_existing = bool(draft.opened.offers.spots.existing.all())
        why = draft.limits.obstacle(existing=only_existing, type=draft.type_to_add(type))
        raise InputError(f"No site is left for one more station. {why}")
    best = spots[changes.argmin()]
    offered = draft.opened.offers.spots
    return draft.added(float(offered.x[best]), float(offered.y[best]), type, by_hand=False)


def improved(draft: Draft, progress: Progress = silent) -> Draft:
    """Move the stations that are neither pinned nor placed by hand, and say why if none moves."""
    free = [number for number, one in enumerate(draft.stations) if not (one.pinned or one.by_hand)]
    better = moved_for_the_better(draft, free, progress)
    if better is draft:
        broken = [breach.reason for breach in draft.limits.breaches() if not breach.stations]
        stuck = f"No move lowers the error and also mends the broken limit. {' '.join(broken)}"
        note(stuck if broken else "No move of an unpinned station lowers the error by enough to be worth it.")
    return better


def moved_for_the_better(draft: Draft, free: Sequence[int], progress: Progress = silent) -> Draft:
    """Move some stations in turn, while that lowers the error."""
    opened = draft.opened
    least_gain = _LEAST_GAIN * modelled_error(opened, draft.stations) / len(draft.stations)
    for done in range(_MOST_ROUNDS):
        before = draft
        spots = probes(opened, draft.limits.open_spots, draft.stations)
        for part in parts_of(opened, draft.stations):
            progress("Improving the rest", done, _MOST_ROUNDS)
            members = np.intersect1d(part.members, free).astype(int)
            near = spots_near(part, draft.stations, spots)
            changes = part.changes(draft.stations, near, members).swapped if len(members) else np.empty((0, 0))
            for row in np.argsort(changes.min(axis=1, initial=np.inf), kind="stable"):
                progress("Improving the rest", done, _MOST_ROUNDS)
                promising = changes[row] < -least_gain
                draft = _nudged(draft, part, int(members[row]), near[promising], changes[row, promising], least_gain)
        if draft is before:
            break
    progress("Improving the rest", _MOST_ROUNDS, _MOST_ROUNDS)
    return draft


def _nudged(draft: Draft, part: Subnetwork, station: int, spots: Ints, changes: Floats, least_gain: float) -> Draft:
    """Other stations may have moved since the changes were found, so the best moves are scored again."""
    allowed = draft.limits.allow(spots, [station], existing=draft.stations[station].existing)
    leading = spots[allowed][_best(changes[allowed], _CONFIRMED)]
    if not len(leading):
        return draft
    confirmed = part.confirmed(draft.stations, [(station, spot) for spot in leading])
    return _at_spot(draft, station, leading[confirmed.argmin()], "improved") if confirmed.min() < -least_gain else draft
