"""Kriging that treats each part of an area on its own."""

from collections.abc import Mapping

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.errors import listing, note
from ..geostat.series import Estimate
from ..geostat.variogram import Variogram
from .kriging import ElevationKriging, Kriging

_LEAST_FOR_DRIFT = 5


def _best_model(variogram: Variogram, places: Floats, values: Floats) -> Kriging:
    """Kriging of one part, with the overview as drift where that lowers the leave-one-out error."""
    plain = Kriging(variogram).fit(places[:, :-1], values)
    if len(plain.points_) < _LEAST_FOR_DRIFT or len(np.unique(places[:, -1])) < 3:
        return plain
    models = [plain, ElevationKriging(variogram).fit(places, values)]
    return min(models, key=lambda m: np.sum((m.settled_.leave_one_out(m.points_, m.values_) - m.values_) ** 2))


def krige_by_part(
    variograms: Mapping[int, Variogram],
    places: Floats,
    values: Floats,
    parts: Ints,
    targets: Floats,
    target_parts: Ints,
) -> Estimate:
    """Each target is kriged from the readings of its own part; in a part without any, from all readings.

    The last column of `places` and `targets` is the overview's value. The variograms are in the overview's
    unit, so their sills are scaled together, by leave-one-out errors, to the readings' unit.
    """
    estimate = np.zeros(len(targets))
    variance = np.zeros(len(targets))
    scaled = []
    orphans = []
    for part in np.unique(target_parts).tolist():
        own = parts == part
        wanted = target_parts == part
        if not own.any():
            orphans.append(part)
            continue
        model = _best_model(variograms[part], places[own], values[own])
        found = model.estimate(targets[wanted, : model.points_.shape[1]])
        count = len(model.points_)
        estimate[wanted] = found.value
        variance[wanted] = found.variance
        if 1 < count <= 1000:
            inverse = model.settled_.system(model.points_).station_block
            scaled += ((inverse @ model.values_) ** 2 / np.diag(inverse) / variograms[part].sill).tolist()
    variance *= np.mean(scaled) if scaled else values.var() / np.mean([v.sill for v in variograms.values()])
    if orphans:
        note(f"The part(s) {listing(orphans)} have no readings, and were kriged from all the others.")
        wanted = np.isin(target_parts, orphans)
        found = Kriging().fit(places[:, :-1], values).estimate(targets[wanted, :-1])
        estimate[wanted] = found.value
        variance[wanted] = found.variance
    return Estimate(estimate, variance)
