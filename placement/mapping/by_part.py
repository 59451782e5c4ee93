"""Mapping part by part, with the models that `stratify` wrote."""

import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import note
from ..core.grid import Grid
from ..core.progress import Progress
from ..estimation.estimates import Estimates
from ..estimation.prediction import skipping_unsolved
from ..geostat.variogram import Variogram
from ..interpolation.by_part import krige_by_part
from ..io.output.parts import Parts


def fill_by_part(
    parts: Parts, grid: Grid, stations: Floats, readings: Floats, cells: Bools, estimates: Estimates, progress: Progress
) -> None:
    """Map each step, with distances measured as for the parts' variograms. `stations` are coordinates on the grid."""

    def described(x: Floats, y: Floats) -> tuple[Floats, Ints]:
        labels, overview = parts.at(grid, x, y)
        points = parts.space.points(*parts.grid.adopt(x, y, grid.frame, grid.source))
        return np.column_stack([points, overview]), labels

    places, labels = described(*stations.T)
    targets = described(grid.x[cells], grid.y[cells])
    if outside := int((labels == 0).sum()):
        note(f"{outside} station(s) lie in no part, and inform only parts without readings of their own.")
    models = {part: Variogram.parse(model) for part, model in parts.variograms.items()}
    for step, values in enumerate(readings):
        progress("Mapping", step, len(readings))
        known = np.isfinite(values)
        with skipping_unsolved(len(readings)):
            found = krige_by_part(models, places[known], values[known], labels[known], *targets)
            estimates.values[step], estimates.errors[step] = found.value, np.sqrt(found.variance)
