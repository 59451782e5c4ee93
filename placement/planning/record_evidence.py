"""What a network manager is told of each station, and of the faults in the records."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core.arrays import Floats, Ints
from ..errors.conditional import ConditionalErrors
from ..errors.conditioned import Conditioned
from ..model.availability import SILENT
from ..model.records import RecordEstimator
from ..runs.record import FlagEntry, RecordsEntry, StationEntry, Validation, finite
from ..scoring.batch import Batch
from ..scoring.scorecard import map_rmse
from .design import Design
from .domain import Domain
from .evidence import place_columns, station_names
from .front import ErrorScale

_SIZES = 12
_SOURCES = 3


def checked_factors(design: Design, validation: Validation) -> list[float]:
    """For each variable, its expected squared error over the modelled one; 1 without a check."""
    factors = []
    scales = design.recipe.model.preparation.scales
    for problem, entry, scale in zip(design.modelled.by_variable, validation.variables, scales):
        modelled = float(map_rmse(problem, [design.network])[0]) * scale
        expected = entry.unseen if entry.expected is None else entry.expected.value
        factors.append((expected / modelled) ** 2 if expected and modelled > 0 else 1.0)
    return factors


def _estimators(design: Design) -> list[RecordEstimator]:
    return [one for one in design.recipe.model.estimators if isinstance(one, RecordEstimator)]


def _error_increases(design: Design, sites: Ints) -> Floats:
    """The errors are summed over all targets, so that closing an easily estimated station never counts as a gain."""
    totals = np.zeros((2, len(sites)))
    for estimator in _estimators(design):
        tables = ConditionalErrors(estimator, estimator.sites.targets, sites, steering=True).tables_with(sites)
        totals += np.array(Conditioned(tables, np.array(design.network)).worth()) * tables.sill
    without, with_it = totals.clip(1e-9 * totals.max() + 1e-300)
    return (np.sqrt(without / with_it) - 1).clip(0)


def _closed_errors(design: Design, validation: Validation, closed: Ints) -> dict[str, Floats]:
    model, series = design.recipe.model, design.recipe.task.observations.series
    errors = {}
    for number, factor in enumerate(checked_factors(design, validation)):
        at_closed = replace(design.modelled.by_variable[number], sample=(closed, np.ones(len(closed))))
        at_closed = replace(at_closed, shortcut=at_closed.shortcut and replace(at_closed.shortcut, candidates=None))
        squared = Batch(at_closed, np.array([design.network])).cell_errors()[0]
        errors[series[number].name] = np.sqrt(squared * factor) * model.preparation.scales[number]
    return errors


def _sources(design: Design, closed: Ints, names: Sequence[str]) -> list[list[str]]:
    weights = Batch(design.modelled, np.array([design.network])).weights_at(closed)[0].T
    heaviest = np.argsort(-weights, axis=1, kind="stable")[:, :_SOURCES]
    return [
        [names[n] for n in order if own[n] >= 0.1 * own[order[0]] or n == order[0]]
        for order, own in zip(heaviest, weights)
    ]


def _station_entries(domain: Domain, design: Design, validation: Validation) -> list[StationEntry]:
    sites, network = domain.sites, np.array(design.network)
    assert domain.records is not None
    closed = np.setdiff1d(np.flatnonzero(sites.existing), network)
    listed = np.union1d(network, closed)
    in_network = station_names(sites, design.network)
    names = dict(zip(network.tolist(), in_network)) | {site: sites.name(site) for site in closed.tolist()}
    columns, increases = place_columns(domain, listed), _error_increases(design, listed)
    reporting = np.mean([estimator.availability for estimator in _estimators(design)], axis=0)
    errors = _closed_errors(design, validation, closed) if len(closed) else {}
    sources = _sources(design, closed, in_network) if len(closed) else []
    position = {site: number for number, site in enumerate(closed.tolist())}
    entries = {}
    for row, site in enumerate(listed.tolist()):
        own = position.get(site)
        has_records = 0 <= site - sites.cells < len(domain.records.stations)
        entries[site] = StationEntry(
            station=names[site],
            status="closed" if own is not None else "kept" if sites.existing[site] else "new",
            place={name: finite(column[row]) for name, column in columns.items()},
            error_increase=float(f"{increases[row]:.4g}"),
            reporting=round(float(reporting[site]), 2) if has_records else None,
            errors={} if own is None else {name: float(f"{values[own]:.4g}") for name, values in errors.items()},
            estimated_from=[] if own is None else sources[own],
        )
    ranked = sorted(entries.values(), key=lambda entry: -(entry.error_increase or 0))
    for twin in domain.records.twins:
        into = entries[sites.cells + twin.station]
        ranked.append(StationEntry(station=twin.name, status="merged", place=into.place, estimated_from=[into.station]))
    return ranked


def _flag_entries(domain: Domain) -> list[FlagEntry]:
    records, entries = domain.records, []
    assert records is not None
    names = records.stations.names
    for series in domain.observations.series if records.faults else ():
        for fault in records.faults[series.name]:
            entries.append(
                FlagEntry(
                    station=names[fault.station],
                    variable=series.name,
                    kind=fault.kind,
                    first=series.times[fault.first],
                    last=series.times[fault.last],
                    readings=fault.readings,
                    original="" if fault.original is None else names[fault.original],
                )
            )
        whole = {"variable": series.name, "kind": "duplicate", "first": series.times[0], "last": series.times[-1]}
        entries += [
            FlagEntry(station=one.name, readings=0, original=names[one.station], **whole) for one in records.twins
        ]
    return entries


def records_entry(domain: Domain, design: Design, validation: Validation, scale: ErrorScale) -> RecordsEntry:
    """With every error on the report's scale."""
    task, records = design.recipe.task, domain.records
    assert records is not None
    others = task.other_sizes(design.modelled, design.network, _SIZES)
    reporting = np.max([estimator.availability for estimator in _estimators(design)], axis=0) * task.sites.existing
    if task.sites.scores_closed:  # closing only silent stations loses no reading, so that has no error to show
        others = [layout for layout in others if np.delete(reporting, layout).max() >= SILENT]
    layouts = sorted([*others, design.network], key=len) if others else []
    errors = map_rmse(scale.problem, layouts) * scale.factor if layouts else np.empty(0)
    present = None
    if task.study.renews:
        present = finite(map_rmse(scale.problem, [np.flatnonzero(task.sites.existing).tolist()])[0] * scale.factor)
    return RecordsEntry(
        stations=_station_entries(domain, design, validation),
        readings=records.readings,
        screened=task.study.screen,
        flags=_flag_entries(domain),
        sizes=[(len(layout), float(error)) for layout, error in zip(layouts, errors) if np.isfinite(error)],
        present_error=present,
    )
