"""What a study with events needs before it is planned: names for them, the map error, and enough cases."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.errors import InputError
from ...core.events import (
    Event,
    between_readings,
    happens,
    levels_of,
    require_steps_for,
    threshold_in_words,
    variable_number,
)
from ...core.observations import Series
from ...core.settings import format_spec, parse_spec
from ...core.sites import Sites
from ...model.domain import Domain
from ...scoring.objective import Objective, make_objective, traits_of
from ...scoring.standard import MAP_ERROR
from ..study.presets import preset_of
from ..study.study import Study

# These are conventions. With fewer cases, a share of them that is caught says next to nothing.
_LEAST_VALUES = 30
_LEAST_STEPS = 5
_SUGGESTED_SHARES = (0.02, 0.05, 0.1, 0.2, 0.35, 0.5)
_MOST_COUNTED = 5_000_000  # values


def _numbered(spec: object, objective: Objective, number: int) -> object:
    name = f"{objective.name}-{number}"
    if not isinstance(spec, str):
        return objective.model_copy(update={"name": name})
    plugin, options = parse_spec(spec)
    return format_spec(plugin, options | {"name": name})


def with_event_defaults(specs: tuple[object, ...]) -> tuple[object, ...]:
    """Number the events that share a name, and add the map error that they are traded against."""
    objectives = [make_objective(spec) for spec in specs]
    if not any(traits_of(one).event for one in objectives):
        return specs
    named: list[object] = []
    for number, (spec, one) in enumerate(zip(specs, objectives)):
        earlier = [other for other in objectives[:number] if other.name == one.name]
        if earlier and traits_of(one).event and one not in earlier:
            named.append(_numbered(spec, one, len(earlier) + 1))
        else:
            named.append(spec)
    has_map_error = any(traits_of(one).is_map_error for one in objectives)
    return tuple(named) if has_map_error else (*named, MAP_ERROR.name)


@dataclass(frozen=True)
class _Cases:
    """How often something happens in a history."""

    values: int
    steps: int

    @property
    def suffice(self) -> bool:
        return self.values >= _LEAST_VALUES and self.steps >= _LEAST_STEPS


def _came(event: Event, history: Floats) -> Bools:
    return happens(event, history, between_readings(event, levels_of(event, history), history))


def _cases(event: Event, history: Floats) -> tuple[_Cases, _Cases]:
    """The cases in which an event happens, and those in which it does not."""
    came = _came(event, history)
    stayed_away = ~came & np.isfinite(history)
    with_it, without = (_Cases(int(own.sum()), int(own.any(axis=1).sum())) for own in (came, stayed_away))
    return with_it, without


def _workable(event: Event, history: Floats, *, from_above: bool) -> str | None:
    """The most extreme threshold of some round ones that leaves enough cases on both sides."""
    for share in (one for one in _SUGGESTED_SHARES if event.percentile is None or one * len(history) >= 1):
        percentile = 100 * (1 - share if from_above else share)
        threshold = f"p{percentile:g}"
        if event.percentile is None:
            level, spread = np.nanpercentile(history, percentile), np.nanstd(history) or 1.0
            threshold = f"{round(float(level), 1 - int(np.floor(np.log10(spread)))):.10g}"
        if all(cases.suffice for cases in _cases(Event(**{event.side: threshold}), history)):
            return f"{event.side}={threshold}"
    return None


def _history(series: Series, sites: Sites) -> Floats:
    """The values at the targets, or else at the recorded stations. A large grid is sampled."""
    is_everywhere = series.values.shape[1] == len(sites)
    columns = sites.targets.sites if is_everywhere else np.arange(series.values.shape[1])
    columns = columns[:: len(columns) * len(series.values) // _MOST_COUNTED + 1]
    values = series.values[:, columns].astype(float)
    return values if series.taken_off is None else values + series.taken_off[:, columns]


def cases_by_step(event: Event, series: Series, sites: Sites) -> Ints:
    """At how many places an event happens at each step of its variable."""
    return _came(event, _history(series, sites)).sum(axis=1)


def _require_cases(event: Event, series: Series, history: Floats) -> None:
    name = f"'{series.name}' {threshold_in_words(event, series.unit)}"
    if len(history) < _LEAST_STEPS:
        raise InputError(
            f"Warnings of {name} need a history of at least {_LEAST_STEPS} time steps, and it has {len(history)}. "
            "Plan on station records or on gridded weather."
        )
    require_steps_for(event, len(history))
    with_it, without = _cases(event, history)
    if with_it.suffice and without.suffice:
        return
    is_rare = with_it.values < without.values
    few = with_it if is_rare else without
    total = f"{with_it.values + without.values:,} values"
    how_often = (
        f"never happens in the history: 0 of {total}" if is_rare else f"always happens in the history: all {total}"
    )
    if few.values:
        verb = "happens" if is_rare else "fails to happen"
        how_often = f"{verb} in only {few.values:,} of {total}, at {few.steps:,} of {len(history):,} time steps"
    workable = _workable(event, history, from_above=is_rare == (event.side == "above"))
    remedy = (
        f"Try {workable}, or give a longer history." if workable else "No threshold would work. Give a longer history."
    )
    raise InputError(
        f"The event {name} {how_often}. A check needs {_LEAST_VALUES} values at {_LEAST_STEPS} time steps on each side "
        f"of the threshold, and the values run from {np.nanmin(history):.4g} to {np.nanmax(history):.4g}. {remedy}"
    )


def require_plannable(study: Study, domain: Domain, objectives: Sequence[Objective]) -> None:
    """Refuse events that cannot be planned for, or that the history holds too few cases of."""
    series = domain.observations.series
    for event in filter(None, (traits_of(one).event for one in objectives)):
        if not preset_of(study).has_own_steps:
            raise InputError(
                f"--preset {study.preset} does not plan for events. Drop it, or drop the objective 'event'."
            )
        own = series[variable_number(event, [one.name for one in series])]
        _require_cases(event, own, _history(own, domain.sites))
