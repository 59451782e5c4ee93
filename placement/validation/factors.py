"""How the errors of means, of zones and of left-out stations compared with the model in the trials."""

from collections.abc import Sequence

import numpy as np

from ..core.arrays import Floats
from ..core.threads import parallel_map
from ..interpolation.base import least_stations
from ..scoring.batch import Batch
from ..scoring.scorecard import map_rmse
from ..scoring.zones import MeanErrors, ZoneErrors, zones_of
from .trials import Trial

_ZONE_TRUST = 0.7  # the power of a zone's measured over modelled error that counts; chosen, not fitted
_FARTHEST_ZONE = 16.0


def leave_one_out_ratio(trials: Sequence[Trial], variable: int) -> float:
    """The networks' squared leave-one-out error on the unseen steps, over their squared map error; 0 if unknown."""
    batches = [Batch(trial.scored.by_variable[variable], np.array([trial.network])) for trial in trials]
    if any(len(trial.network) <= least_stations(trial.scored.interpolator) for trial in trials):
        return 0.0
    left_out = sum(batch.leave_one_out_error()[0] for batch in batches)
    mapped = sum(batch.map_error()[0] for batch in batches)
    return float(left_out / mapped) if 0 < mapped < np.inf and np.isfinite(left_out) else 0.0


def factor_of_means(trials: Sequence[Trial], *, by_zone: bool) -> float | None:
    """The squared error of a mean on the unseen steps, over the modelled one, for the networks made for it."""
    if by_zone and not all(trial.scored.sites.zone is not None and zones_of(trial.scored) for trial in trials):
        return None

    def errors(trial: Trial) -> list[float]:
        network = np.array([trial.best_for_means or trial.network])
        problems = (trial.scored, trial.modelled)
        return [float(MeanErrors(one, by_zone).of(Batch(one, network)).mean()) for one in problems]

    measured, modelled = np.sum(parallel_map(errors, trials), axis=0)
    return float(measured / modelled) if 0 < modelled < np.inf and np.isfinite(measured) else None


def factors_of_zones(trials: Sequence[Trial]) -> list[float]:
    """Divide each zone's squared error on the unseen steps by the modelled one, and by that ratio for the map.

    Part of that is the luck of a few networks, so only some of it is carried over.
    """

    def errors(trial: Trial) -> Floats:
        network = np.array([trial.network])
        problems = (trial.scored, trial.modelled)
        return np.array([np.append(ZoneErrors(one).of(network), map_rmse(one, network) ** 2) for one in problems])

    found = np.array(parallel_map(errors, trials))
    measured, modelled = np.where(np.isfinite(found).all(axis=1, keepdims=True), found, 0).sum(axis=0)
    with np.errstate(all="ignore"):
        ratios = measured[:-1] / modelled[:-1] * modelled[-1] / measured[-1]
    return (np.where(ratios > 0, ratios, 1).clip(1 / _FARTHEST_ZONE, _FARTHEST_ZONE) ** _ZONE_TRUST).tolist()
