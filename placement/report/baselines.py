"""The baselines' errors on the scale of the report's other figures."""

import numpy as np

from ..core.arrays import Floats
from ..runs.record import Errors
from ..runs.run import Run
from .measures import error_basis, map_error

# The columns of a curve.
STATIONS, COST, ERROR = range(3)


def checked(errors: Errors) -> float:
    """The error on unseen data where there is one."""
    return errors.planning if errors.unseen is None else errors.unseen


def has_comparison(run: Run) -> bool:
    """Whether the plan and its baselines met on unseen data. On the planning data a plan always looks better."""
    return run.record.validation.planned.unseen is not None and bool(run.record.validation.baselines)


def same_size(run: Run) -> dict[str, float]:
    """The errors of the recommended network, as `planned`, and of each kind of baseline beside it."""
    check = run.record.validation
    errors = {"planned": checked(check.planned)} | {kind: checked(one) for kind, one in check.baselines.items()}
    if error_basis(run) != "checked" or not errors["planned"]:
        return errors
    factor = map_error(run, run.record.recommended) / errors["planned"]
    return {kind: error * factor for kind, error in errors.items()}


def best_of_each_size(run: Run) -> Floats:
    """Rows of stations, cost and error, for the front's most accurate network of each size."""
    counts = run.layouts.groupby("layout").size().to_numpy()
    errors = np.array([map_error(run, layout) for layout in run.front["layout"]])
    rows = [int(np.where(counts == count, errors, np.inf).argmin()) for count in np.unique(counts)]
    return np.column_stack([counts, run.record.costs or counts, errors])[rows]


def curves(run: Run) -> dict[str, Floats]:
    """Rows of stations, cost and error, for the plan and for each baseline that has been compared with it.

    A baseline keeps the ratio that it had to the trial plans of its size.
    """
    own = best_of_each_size(run)
    if not has_comparison(run):
        return {"planned": own}
    measured = {
        kind: np.array([(one.stations, one.cost or 0, checked(one)) for one in curve])
        for kind, curve in run.record.validation.curves.items()
        if curve
    }
    if error_basis(run) != "checked":
        return measured
    trials = measured.pop("planned", own)
    for rows in measured.values():
        expected = np.interp(rows[:, STATIONS], own[:, STATIONS], own[:, ERROR])
        in_trials = np.interp(rows[:, STATIONS], trials[:, STATIONS], trials[:, ERROR])
        rows[:, ERROR] *= expected / in_trials.clip(1e-300)
    return {"planned": own} | measured
