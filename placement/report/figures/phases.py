"""The maps of a network that is built in phases."""

from functools import partial

import numpy as np
from matplotlib.figure import FigureBase

from ...core.phasing import STANDS
from ...runs.run import Run
from . import run_maps
from .labels import write_names
from .palette import EXISTING, INK, NEW
from .style import Drawing

_EARLIER = NEW | {"color": "white", "markeredgecolor": INK}
_MOST_NAMED = 60


def _after(figure: FigureBase, run: Run, phase: int) -> None:
    """Draw the error after a phase, on a colour scale that all phases share. The phase's own stations are named."""
    maps = run.maps
    every = np.append(maps.phase_errors, maps.phase_target_errors)
    axes = run_maps.error_map(figure, run, maps.phase_errors[phase - 1], maps.phase_target_errors[phase - 1], every)
    phases = run.recommended["phase"].to_numpy()
    places = run.networks.positions(1)
    is_new = phases == phase
    groups = [
        ("Existing", EXISTING, phases == STANDS),
        ("Of earlier phases", _EARLIER, (phases > STANDS) & (phases < phase)),
        (f"New in phase {phase}", NEW, is_new),
    ]
    size = run_maps.marker_size(len(places))
    for _, look, rows in groups:
        run_maps.mark(axes, places[rows], look, size, min(1.1, size / 6))
    if is_new.sum() <= _MOST_NAMED:
        names = run.recommended["station"][is_new].tolist()
        write_names(axes, maps.extent, names, places[is_new], places[phases <= phase], [INK] * len(names))
    marks = [(name, look) for name, look, rows in groups if rows.any()]
    run_maps.legend(figure, run, over_errors=True, marks=marks)


def of_phases(run: Run) -> dict[str, Drawing]:
    """A map for each phase, if the run has any."""
    size = run_maps.map_size(run.maps.extent)
    numbers = range(1, len(run.maps.phase_errors) + 1)
    return {f"phase-{phase}": Drawing(partial(_after, run=run, phase=phase), size) for phase in numbers}
