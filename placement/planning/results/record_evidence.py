"""What a network manager is told of each station, and of the faults in the records."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from ...accuracy.conditional import ConditionalErrors
from ...accuracy.conditioned import Conditioned
from ...core.arrays import Floats, Ints
from ...estimation.availability import SILENT
from ...model.station.fitting import RecordEstimator
from ...runs.record import FlagEntry, RecordsEntry, StationEntry, Validation, finite
from ...scoring.batch import Batch
from ...scoring.problem import Problem, estimators_of, narrowed
from ...scoring.scorecard import map_rmse
from ..design.finalists import Design
from ..inputs.domain import Domain
from .evidence import place_columns, station_names
from .front import ErrorScale

_SIZES = 12
_SOURCES = 3


def checked_factors(design: Design, validation: Validation) -> list[float]:
    """For each variable, its expected squared error over the modelled one; 1 without a check."""
    factors = []
    scales = design.setup.model.preparation.scales
    for problem, entry, scale in zip(design.modelled.by_variable, validation.variables, scales):
        modelled = float(map_rmse(problem, [design.network])[0]) * scale
        expected = entry.unseen if entry.expected is None else entry.expected.value
        factors.append((expected / modelled) ** 2 if expected and modelled > 0 else 1.0)
    return factors


def _estimators(problem: Problem) -> list[RecordEstimator]:
    return [one for one in estimators_of(problem) if isinstance(one, RecordEstimator)]


def _error_increases(problem: Problem, network: Ints, sites: Ints) -> Floats:
    """The errors are summed over all targets, so that closing an easily estimated station never counts as a gain."""
    if problem.sites.equipment is not None:  # nothing closes, so the sites are the network's own
        batch = Batch(problem, network[np.argsort(problem.sites.site_of(network))][None])
        without_each = batch.map_error_after(np.eye(len(network), dtype=bool)[None])[0]
        return (np.sqrt(without_each / batch.map_error().clip(1e-300)) - 1).clip(0)
    totals = np.zeros((2, len(sites)))
    for estimator in _estimators(problem):
        tables = ConditionalErrors(estimator, estimator.sites.targets, sites, steering=True).tables_with(sites)
        totals += np.array(Conditioned(tables, network).worth()) * tables.sill
    without, with_it = totals.clip(1e-9 * totals.max() + 1e-300)
    return (np.sqrt(without / with_it) - 1).clip(0)


def _closed_errors(problem: Problem, network: Ints, closed: Ints, factors: Mapping[str, float]) -> dict[str, Floats]:
    errors = {}
    for (name, factor), own in zip(factors.items(), problem.by_variable):
        at_closed = replace(own, sample=(closed, np.ones(len(closed))))
        at_closed = narrowed(at_closed, None)
        errors[name] = np.sqrt(Batch(at_closed, network[None]).cell_errors()[0]) * factor
    return errors


def _sources(problem: Problem, network: Ints, closed: Ints, names: Sequence[str]) -> list[list[str]]:
    weights = Batch(problem, network[None]).weights_at(closed)[0].T
    heaviest = np.argsort(-weights, axis=1, kind="stable")[:, :_SOURCES]
    return [
        [names[n] for n in order if own[n] >= 0.1 * own[order[0]] or n == order[0]]
        for order, own in zip(heaviest, weights)
    ]


def station_entries(
    problem: Problem,
    stations: Mapping[int, str],
    places: Callable[[Ints], Mapping[str, np.ndarray]],
    factors: Mapping[str, float],
    recorded: int,
) -> dict[int, StationEntry]:
    """By site, the most missed first: the named stations of a network, and the existing ones that it closes.

    `factors` turn each variable's modelled RMSE into the one to expect, and the first `recorded` stations have records.
    """
    sites = problem.sites
    network = np.array(list(stations))
    names = dict(zip(sites.site_of(network).tolist(), stations.values()))
    closed = np.setdiff1d(np.flatnonzero(sites.existing), list(names))
    listed = np.union1d(list(names), closed)
    columns = places(listed)
    increases = _error_increases(problem, network, listed)
    reporting = np.mean([estimator.availability for estimator in _estimators(problem)], axis=0)
    errors = _closed_errors(problem, network, closed, factors) if len(closed) else {}
    sources = _sources(problem, network, closed, list(stations.values())) if len(closed) else []
    position = {site: number for number, site in enumerate(closed.tolist())}
    entries = {}
    for row, site in enumerate(listed.tolist()):
        own = position.get(site)
        status: Literal["kept", "closed", "new"] = "kept" if sites.existing[site] else "new"
        entries[site] = StationEntry(
            station=names.get(site, sites.name(site)),
            status=status if own is None else "closed",
            place={name: finite(column[row]) for name, column in columns.items()},
            error_increase=float(f"{increases[row]:.4g}"),
            reporting=round(float(reporting[site]), 2) if 0 <= site - sites.cells < recorded else None,
            errors={} if own is None else {name: float(f"{values[own]:.4g}") for name, values in errors.items()},
            estimated_from=[] if own is None else sources[own],
        )
    return dict(sorted(entries.items(), key=lambda item: -(item[1].error_increase or 0)))


def _with_twins(domain: Domain, design: Design, validation: Validation) -> list[StationEntry]:
    sites = domain.sites
    records = domain.records
    assert records is not None
    parts = zip(domain.observations.series, checked_factors(design, validation), design.setup.model.preparation.scales)
    factors = {series.name: factor**0.5 * scale for series, factor, scale in parts}
    names = dict(zip(design.network, station_names(sites, design.network)))
    entries = station_entries(design.modelled, names, partial(place_columns, domain), factors, len(records.stations))
    ranked = list(entries.values())
    for twin in records.twins:
        into = entries[sites.cells + twin.station]
        ranked.append(StationEntry(station=twin.name, status="merged", place=into.place, estimated_from=[into.station]))
    return ranked


def _flag_entries(domain: Domain) -> list[FlagEntry]:
    records = domain.records
    entries = []
    assert records is not None
    names = records.stations.names
    screened = domain.observations.series if records.faults else ()
    for series in screened:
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
    task = design.setup.task
    records = domain.records
    assert records is not None
    others = task.other_sizes(design.modelled, design.network, _SIZES)
    reporting = (
        np.max([estimator.availability for estimator in _estimators(design.modelled)], axis=0) * task.sites.existing
    )
    if task.sites.scores_closed:  # closing only silent stations loses no reading, so that has no error to show
        others = [layout for layout in others if np.delete(reporting, layout).max() >= SILENT]
    layouts = sorted([*others, design.network], key=len) if others else []
    errors = map_rmse(scale.problem, layouts) * scale.factor if layouts else np.empty(0)
    present = None
    if task.study.renews:
        standing: Ints = np.flatnonzero(task.sites.existing)
        if task.sites.own_type is not None:
            standing = task.sites.with_types(standing, task.sites.own_type[standing])
        present = finite(map_rmse(scale.problem, [standing.tolist()])[0] * scale.factor)
    return RecordsEntry(
        stations=_with_twins(domain, design, validation),
        readings=records.readings,
        screened=task.study.screen,
        flags=_flag_entries(domain),
        sizes=[(len(layout), float(error)) for layout, error in zip(layouts, errors) if np.isfinite(error)],
        present_error=present,
    )
