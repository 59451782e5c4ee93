"""The baselines' errors on the scale of the report's other figures. One factor serves every chart."""

import numpy as np

from ..core.arrays import Floats
from ..runs.run import Run
from .measures import error_basis, has_common_errors

# The columns of a curve.
STATIONS, COST, ERROR = range(3)


def has_comparison(run: Run) -> bool:
    """Whether the plan and its baselines met on unseen data. On the planning data a plan always looks better."""
    return run.record.validation.planned.unseen is not None and bool(run.record.validation.baselines)


def _factor(run: Run) -> float:
    """What carries the trials' errors over to the published network."""
    measured = run.record.validation.planned.checked
    if error_basis(run) != "checked" or not measured:
        return 1.0
    return run.networks.compared_error(run.record.recommended) / measured


def same_size(run: Run) -> dict[str, float]:
    """The errors of the recommended network, as `planned`, and of each kind of baseline beside it."""
    check = run.record.validation
    return {kind: one.checked * _factor(run) for kind, one in ({"planned": check.planned} | check.baselines).items()}


def own_curve(run: Run, *, common: bool) -> Floats:
    """Rows of stations, cost and error for the plan's own networks, at common places or as each states its error."""
    networks = run.networks
    records = run.record.records
    if records is not None and (sizes := records.common_sizes if common and has_common_errors(run) else records.sizes):
        return np.array([(count, count, error) for count, error in sizes])
    counts, layouts = map(list, zip(*sorted(networks.leaders().items())))
    costs = networks.figures.loc[layouts, networks.column("cost")] if run.record.costs else counts
    return np.column_stack([counts, costs, list(map(networks.compared_error if common else networks.error, layouts))])


def curves(run: Run) -> dict[str, Floats]:
    """Rows of stations, cost and error, for the plan and for each baseline that has been compared with it."""
    found = {"planned": own_curve(run, common=True)}
    if not has_comparison(run):
        return found
    measured = {
        kind: np.array([(one.stations, one.cost or 0, one.checked * _factor(run)) for one in curve])
        for kind, curve in run.record.validation.curves.items()
        if curve
    }
    return measured | found if error_basis(run) == "checked" else measured
