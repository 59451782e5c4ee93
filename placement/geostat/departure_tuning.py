"""The choice of a departure covariance's parameters by folds in time."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.arrays import Floats, Ints
from .departures import (
    USUAL_LOCAL_POWER,
    USUAL_SHRINKAGE,
    USUAL_TAPER,
    USUAL_VARIOGRAM_SHARE,
    DepartureCovariance,
    Pairs,
    static_patterns,
)
from .system import KrigingSystem

# Chosen, not fitted.
_PRIOR_STEPS = 0.5  # the usual values weigh as much as this many steps of the history
_EVIDENCE_PER_STEP = 2.0  # on sixteen variables of four grids, 1 and 2 did equally well
_SHRINKAGES = (0.01, 0.03, 0.07, 0.15, 0.3, 0.5, 0.75, 0.95)
_TAPERS = (12.0, 6.0, 3.0, 1.5, 0.7, 0.3)
_VARIOGRAM_SHARES = (USUAL_VARIOGRAM_SHARE, 0.6, 1.0)
_LOCAL_POWERS = (USUAL_LOCAL_POWER, 0.0, 0.25, 0.45)


@dataclass(frozen=True, eq=False)
class _Trials:
    """Evenly spread networks of one size. Each maps one block of time with what the other blocks taught."""

    networks: Ints
    pairs: Pairs
    unseen: list[Floats]

    @classmethod
    def of(
        cls,
        covariance: DepartureCovariance,
        points: Floats,
        fields: Floats,
        elevation: Floats | None,
        networks: Sequence[Ints],
    ) -> "_Trials":
        size = min(map(len, networks))
        stations = []
        pairs = []
        held_out = []
        for fold, held in enumerate(np.array_split(np.arange(len(fields)), min(len(networks), len(fields)))):
            seen = np.delete(fields, held, axis=0)
            mean = seen.mean(axis=0)
            modes = seen - mean
            modes -= modes.mean(axis=1, keepdims=True)
            modes /= np.sqrt(np.sum(modes**2) / len(points) + 1e-300)
            places = np.column_stack([points, static_patterns(mean, elevation, covariance.variance), modes.T])
            unseen = fields[held[:: len(held) // 40 + 1]] - mean
            for network in (networks[fold][:size], networks[fold - 1][:size]):
                stations.append(network)
                pairs.append(covariance.pairs(places[None, network], places[None]))
                held_out.append(unseen)
        return cls(np.array(stations), Pairs(*map(np.concatenate, zip(*pairs))), held_out)

    def errors(self, covariance: DepartureCovariance) -> Floats:
        """Each network's mean squared error under this covariance."""
        kernel = covariance.combined(self.pairs)
        among = np.take_along_axis(kernel, self.networks[:, None, :], axis=2)
        system = KrigingSystem.of(among, np.ones((*self.networks.shape, 1)))
        errors = []
        for network, unseen, rows, toward in zip(self.networks, self.unseen, system.station_rows, kernel):
            solutions = unseen[:, network] @ rows
            misses = solutions[:, :-1] @ toward + solutions[:, -1:] - unseen
            errors.append(np.vdot(misses, misses) / misses.size + 1e-300)
        return np.array(errors)


def _averaged(losses: dict[DepartureCovariance, float], steps: int) -> DepartureCovariance:
    """The weighted mean of the tried parameters. In a short history, which of them does best is partly chance."""
    tried = list(losses)
    values = np.array(list(losses.values()))
    weights = np.exp(-_EVIDENCE_PER_STEP * steps * (values - values.min()))
    means = {"local_power": np.average([one.local_power for one in tried], weights=weights)}
    for name in ("shrinkage", "taper", "variogram_share"):
        own = [getattr(one, name) for one in tried]
        if len(set(own)) > 1:  # else it was given
            means[name] = np.exp(np.average(np.log(own), weights=weights))
    rounded: dict[str, Any] = {name: float(f"{mean:.3g}") for name, mean in means.items()}
    return replace(tried[0], **rounded)


def cross_validated(
    covariance: DepartureCovariance,
    points: Floats,
    fields: Floats,
    elevation: Floats | None,
    networks: Sequence[Ints],
    *,
    shrinkages: Sequence[float] = _SHRINKAGES,
    variogram_shares: Sequence[float] = _VARIOGRAM_SHARES,
) -> tuple[DepartureCovariance, float]:
    """The parameters that best map blocks of time from the other blocks, and the mean squared error with them.

    A short history says little, so the choice is drawn toward the usual values.
    """
    trials = _Trials.of(covariance, points, fields, elevation, networks)
    losses: dict[DepartureCovariance, float] = {}

    def loss(tried: DepartureCovariance) -> float:
        if tried not in losses:
            unusual = np.log(tried.shrinkage / USUAL_SHRINKAGE) ** 2 + np.log(tried.taper / USUAL_TAPER) ** 2
            unusual += np.log(tried.variogram_share / USUAL_VARIOGRAM_SHARE) ** 2
            unusual += ((tried.local_power - USUAL_LOCAL_POWER) / 0.15) ** 2
            misfit = np.log(trials.errors(tried)).mean()
            losses[tried] = round(float(misfit + unusual * _PRIOR_STEPS / len(fields)), 9)
        return losses[tried]

    best = covariance
    if len(fields) > 2:  # else no fold has a covariance to learn
        generic = itertools.product(shrinkages, variogram_shares)
        best = min((replace(best, shrinkage=s, variogram_share=share) for s, share in generic), key=loss)
        best = min((replace(best, local_power=power) for power in _LOCAL_POWERS), key=loss)
        best = min((replace(best, taper=taper) for taper in _TAPERS), key=loss)
        best = min((replace(best, shrinkage=s) for s in shrinkages), key=loss)
        best = _averaged(losses, len(fields))
    return best, float(trials.errors(best).mean())
