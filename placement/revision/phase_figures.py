"""What a run says of each phase of its network. The errors are the stored model's, as for any other network."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.errors import InputError
from ..core.phasing import Phasing
from ..runs.maps import Maps
from ..runs.revision_entries import PhaseFigures, PhasesEntry, Station
from ..scoring.standard import MAP_ERROR
from .drafts import Draft
from .examining import error_rasters
from .figures import Figures
from .opened_run import OpenedRun


def so_far(stations: Sequence[Station], phase: int) -> list[Station]:
    """The stations that stand once a phase is built."""
    return [one for one in stations if one.phase <= phase]


def error_of(opened: OpenedRun, stations: Sequence[Station]) -> float:
    """A network's map error as the report states it. It is infinite if the stations give no map."""
    if not stations:
        return np.inf
    return opened.errors.expected(opened.inventory.positions(stations), [MAP_ERROR])[MAP_ERROR.name]


def with_counts(phasing: Phasing, stations: Sequence[Station]) -> Phasing:
    """Set the phases' counts to those of a network, from which edits may have taken stations or added some."""
    counts = np.bincount([one.phase for one in stations], minlength=len(phasing) + 1)[1:].tolist()
    phases = [one if one.stations is None else replace(one, stations=own) for one, own in zip(phasing.phases, counts)]
    return replace(phasing, phases=tuple(phases))


def phases_entry(draft: Draft, figures: Figures) -> PhasesEntry | None:
    """Describe the phases of a draft, if it has any."""
    opened = draft.opened
    if opened.phasing is None:
        return None
    (limit,) = draft.limits.in_phases()
    found = []
    for phase, (purchases, upkeep) in enumerate(zip(*limit.spending(draft.limits.network)), 1):
        stations = so_far(draft.stations, phase)
        if not np.isfinite(error := error_of(opened, stations)):
            raise InputError(
                f"The {len(stations)} station(s) of phase {phase} give no map. Keep more of them, or plan the phases "
                "again with --phases."
            )
        free_error = draft.free_errors.get(phase, _earlier_free_error(draft, phase))
        modelled = figures.modelled(stations)
        interval = figures.interval(modelled, error)
        found.append(
            PhaseFigures(
                stations=len(stations),
                purchases=purchases,
                upkeep=upkeep,
                error=error,
                interval=interval,
                by_variable={one.name: one.error for one in figures.variables(modelled, error, interval)},
                free_error=None if free_error is None else min(free_error, error),
            )
        )
    return PhasesEntry(
        phasing=with_counts(opened.phasing, draft.stations), stations=list(draft.stations), figures=found
    )


def _earlier_free_error(draft: Draft, phase: int) -> float | None:
    """The figure of the run that is revised still holds for a phase whose task is the same, or that is built."""
    earlier = draft.opened.run.record.phases
    phasing = draft.opened.phasing
    if earlier is None or phasing is None or phase > len(earlier.figures):
        return None

    def task(stations: Sequence[Station]) -> list[tuple[str, bool]]:
        return sorted((one.type, one.pinned or phasing.has_built(phase)) for one in so_far(stations, phase))

    return earlier.figures[phase - 1].free_error if task(draft.stations) == task(earlier.stations) else None


def with_phase_errors(maps: Maps, draft: Draft) -> Maps:
    """Map the error after each phase. The maps' own error is that after the last."""
    if draft.opened.phasing is None:
        return maps
    earlier = [
        error_rasters(draft.opened, so_far(draft.stations, phase)) for phase in range(1, len(draft.opened.phasing))
    ]
    errors, at_targets = zip(*earlier, (maps.errors[0], maps.target_errors[0]))
    return replace(maps, phase_errors=np.array(errors, np.float32), phase_target_errors=np.array(at_targets))
