"""What each station of a network is worth, and how well a closed one is estimated from the others."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from ...accuracy.conditional import worth
from ...accuracy.conditional_tables import ConditionalTables
from ...core.arrays import Floats, Ints
from ...runs.entry import finite
from ...runs.station_entries import StationEntry
from ...scoring.batch import Batch
from ...scoring.problem import Problem, estimators_of, narrowed
from ..stored import PlaceColumns

_SOURCES = 3


def _error_increases(problem: Problem, network: Ints, sites: Ints) -> Floats:
    """The errors are summed over all targets, so that closing an easily estimated station never counts as a gain."""
    if problem.sites.equipment is not None:  # nothing closes, so the sites are the network's own
        batch = Batch(problem, network[np.argsort(problem.sites.site_of(network))][None])
        without_each = batch.map_error_after(np.eye(len(network), dtype=bool)[None])[0]
        return (np.sqrt(without_each / batch.map_error().clip(1e-300)) - 1).clip(0)
    totals = np.zeros((2, len(sites)))
    for estimator in estimators_of(problem):
        totals += worth(ConditionalTables.over(estimator, estimator.sites.targets, sites), network)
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
    places: PlaceColumns,
    factors: Mapping[str, float],
    recorded: int,
) -> dict[int, StationEntry]:
    """Describe the stations of a network and the existing ones that it closes, by site and the most missed first.

    `factors` turn each variable's modelled RMSE into the one to expect, and the first `recorded` stations have records.
    """
    sites = problem.sites
    network = np.array(list(stations))
    names = dict(zip(sites.site_of(network).tolist(), stations.values()))
    closed = np.setdiff1d(np.flatnonzero(sites.existing), list(names))
    listed = np.union1d(list(names), closed)
    columns = places(listed)
    increases = _error_increases(problem, network, listed)
    reporting = np.mean([estimator.reliability.availability for estimator in estimators_of(problem)], axis=0)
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
