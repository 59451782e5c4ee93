"""The chances that networks give of held-out weather, without a look at what came."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..accuracy.event_climate import brier_scores
from ..core.arrays import Floats, Ints
from ..core.events import Event
from ..core.stopping import go_on
from ..core.threads import parallel_map
from ..scoring.event_replay import Replay
from ..scoring.thresholds import Weather
from .stations import HeldGroup
from .verification import Tally


@dataclass(frozen=True, eq=False)
class HeldReplay:
    """A replay of unseen steps, with what the steps that were learnt from say of each of its places."""

    replay: Replay
    levels: Floats
    density: Floats
    errors: Floats
    """The standard errors that the model expects."""
    blocks: Ints
    """The block of each step as a column, or that of each place as a row."""

    @classmethod
    def of_group(cls, group: HeldGroup, event: Event, points: Floats) -> "HeldReplay":
        """Replay some stations that were left out. Each is a block. `points` are those of all recorded stations."""
        training, held = group.split.training, group.split.held.values
        weather = Weather.of(training.name, training.values)
        levels, density, _ = weather.describe(event, training.values[:, group.stations])
        _, misses, variances = group.system.left_out(group.departures)
        count = len(group.stations)
        replay = Replay(
            readings=held[:, group.network],
            misses=misses,
            miss_errors=np.sqrt(variances * group.sill),
            estimates=group.estimates,
            observed=held[:, group.stations],
            place_weights=np.ones(count),
            stations=points[group.network],
            places=points[group.stations],
            weather=weather,
        )
        return cls(replay, levels, density, np.sqrt(group.variances.clip(0)), np.arange(count)[None])


@dataclass(frozen=True, eq=False)
class Verified:
    """The warnings of one network in each of some folds."""

    tally: Tally
    modelled: float
    """The sum of the squared errors of the chances, as the models expected it."""
    squared_errors: float
    """The sum of those of the estimates."""

    @classmethod
    def of(cls, event: Event, folds: Sequence[HeldReplay]) -> "Verified":
        """A map's standard errors are scaled by the plan's check. So each fold's are scaled by the other folds."""
        measured = np.array([one.replay.summed(one.replay.rmse**2) for one in folds])
        expected = np.array([one.replay.summed(one.errors**2) for one in folds])

        def tally(number: int) -> Tally:
            go_on()
            own = folds[number]
            in_others = np.delete(measured, number).sum(), np.delete(expected, number).sum()
            factor = float(in_others[0] / in_others[1]) if min(in_others) > 0 else 1.0
            return Tally.of(own.replay.forecasts(event, own.levels, own.errors, factor), own.blocks)

        modelled = sum(one.replay.summed(brier_scores(one.density, one.errors)) for one in folds)
        return cls(Tally.joined(parallel_map(tally, range(len(folds)))), modelled, float(measured.sum()))

    @property
    def factor(self) -> float:
        """What the modelled Brier score must be multiplied by."""
        return float(self.tally.squares.sum() / self.modelled) if self.modelled > 0 else 1.0
