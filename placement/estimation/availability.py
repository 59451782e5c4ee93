"""How often each station will report, going by its record of outages."""

import numpy as np

from ..core.arrays import Bools, Floats

# Chosen, not fitted.
_FORGETTING = 3.0  # a step's weight falls by this, in logarithms, over the whole history
_LEAST_RECORD = 0.1  # of the history: a younger station has yet to show that it is reliable
_USUAL_SILENCE = 0.05  # of the history: a silence that a station may well come back from
LEAST_AVAILABILITY = 1e-3
DEPENDABLE = 0.5
"""The availability below which a station is mostly silent."""
SILENT = 0.05
"""The availability below which a station has as good as stopped."""


def availability(known: Bools, age: Floats) -> Floats:
    """The share of steps at which each station will report, from which readings (steps x stations) are known.

    `age` is each step's distance from the time in question, from 0 to 1.

    The time before a station opened does not count against it. A silence that still goes on counts the more, the
    longer it is beside those that the station has come back from. A step counts by how many others report at it,
    since an outage of the whole network says nothing of one station.
    """
    recency = np.exp(-_FORGETTING * age)
    reporting = known.sum(axis=1)
    shares = np.zeros(known.shape[1])
    for station, own in enumerate(known.T):
        if own.any():
            activity = reporting - own + 1e-9
            weights = recency * activity
            since_opening = weights[age <= max(age[own].max(), _LEAST_RECORD)].sum()
            longest_silence = np.diff(np.flatnonzero(own)).max(initial=0) / len(own)
            since = age < age[own].min()
            silent_for = (age[own].min() - age.min()) * activity[since].sum() / max(since.sum(), 1) / activity.mean()
            comes_back = np.exp(-((silent_for / (longest_silence + _USUAL_SILENCE)) ** 2))
            shares[station] = weights[own].sum() / since_opening * comes_back
    return shares.clip(LEAST_AVAILABILITY, 1)
