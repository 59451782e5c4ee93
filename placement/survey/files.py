"""Surveys on users' grids and tables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import InputError, collect_notes, note
from ..core.geometry import Space
from ..core.grid import Grid
from ..core.settings import as_tuple
from ..io.grids.overlay import require_no_unit
from ..io.grids.reading import GridOptions, GridSource, read_grid, read_template
from ..io.output.parts import Parts
from ..io.tables.options import TableOptions
from ..io.tables.reading import TableSource, read_stations
from ..io.vectors.regions import ShapeSource, read_area, template_cells
from .adaptive import AdaptiveSurvey, Method
from .misses import FEWEST_TO_JUDGE
from .strata import Strata

MOST_CELLS = 4_000_000
DOUBTFUL_GAINS = (0.08, 0.12)
"""Twice as many readings pay if they take a tenth off the RMSE. An estimate in this range cannot tell."""


@dataclass(frozen=True, eq=False)
class Picture:
    """What a survey's map shows. Positions are on a plane, and rasters have their first row in the south."""

    plane: Floats
    """Where the cells are, as rows x columns x 2."""
    metric: bool
    values: Floats
    label: str
    taken: Floats
    proposed: Floats


@dataclass(frozen=True, eq=False)
class NextSites:
    """What `next_sites` returns: where to measure next.

    Attributes
    ----------
    sites
        A row for each proposed site.
    target_met
        Whether the map is probably within the tolerance everywhere.
    tolerance
        The error that the map may have.
    readings
        How many there are so far.
    doubtful
        How many of the readings' cells may still miss the tolerance.
    picture
        What the map beside the table is drawn from.
    notes
        How the inputs were treated.
    gain_of_doubling
        The share by which twice as many readings should lower the map's RMSE; None while they are too few to tell.
    """

    sites: pd.DataFrame
    target_met: bool
    tolerance: float
    readings: int
    doubtful: int
    picture: Picture
    notes: list[str]
    gain_of_doubling: float | None = None

    def verdict(self) -> str:
        """Whether the target is probably met, and else whether more readings pay, in words."""
        if self.readings < FEWEST_TO_JUDGE and not self.target_met:
            return f"The target is not known to be met: {self.readings} readings are too few to tell."
        target = f"The target (errors within {self.tolerance:.3g})"
        if self.target_met:
            return f"{target} is probably met, so further sites are optional."
        doubts = f"{self.doubtful} of {self.readings} readings have doubtful surroundings"
        return f"{target} is probably not met yet: {doubts}. {_outlook(self.gain_of_doubling)}".rstrip()


def _outlook(gain: float | None) -> str:
    if gain is None:
        return ""
    if gain > DOUBTFUL_GAINS[1]:
        return "More readings still pay."
    if gain >= DOUBTFUL_GAINS[0]:
        return "More readings may pay little: twice as many might lower the error by only a tenth."
    return (
        "More readings no longer pay: twice as many would probably lower the error by less than a tenth. What is left "
        "is noise, or detail that only far denser readings could resolve."
    )


@dataclass(frozen=True, eq=False)
class Stratification:
    """What `stratify` returns: samples shared out among the parts of an overview.

    Attributes
    ----------
    sites
        A row for each site, with its part.
    parts
        What `make_map` needs as `strata`, to krige part by part.
    picture
        What the map beside the table is drawn from.
    notes
        How the inputs were treated.
    """

    sites: pd.DataFrame
    parts: xr.Dataset
    picture: Picture
    notes: list[str]


def _area(grid: Grid, region: ShapeSource | None, exclude: ShapeSource | Sequence[ShapeSource]) -> tuple[Bools, Bools]:
    """The cells to map, and those where one may measure."""
    if grid.x.size > MOST_CELLS:
        raise InputError(f"{grid.source} has over {MOST_CELLS:,} cells. Select a part with --bbox, or coarsen it.")
    cells = allowed = template_cells(grid, region)
    for zone in as_tuple(exclude):
        allowed = allowed & ~read_area(zone, grid, "exclusion zone")
    if not allowed.any():
        raise InputError("--exclude leaves no cell to measure in. Loosen it.")
    return cells, allowed


def _plane(grid: Grid, cells: Bools) -> Space:
    space = Space.around(grid.frame, grid.x[cells], grid.y[cells])
    if not space.flat:
        raise InputError(f"{grid.source} is too wide for a survey, which needs a plane. Select a part with --bbox.")
    return space


def _table(grid: Grid, cells: Ints, names: list[str]) -> pd.DataFrame:
    row, col = cells.T
    return pd.DataFrame({"station": names} | grid.describe_places(grid.x[row, col], grid.y[row, col], row, col))


def propose(
    table: TableSource | None,
    like: GridSource,
    count: int,
    value: str | None,
    tolerance: float | None,
    budget: int | None,
    method: Method,
    region: ShapeSource | None,
    exclude: ShapeSource | Sequence[ShapeSource],
    grid_options: GridOptions | None,
    table_options: TableOptions | None,
) -> NextSites:
    if not 1 <= count <= 500:
        raise InputError(f"--count must be between 1 and 500, not {count}.")
    with collect_notes() as notes:
        require_no_unit(grid_options)
        grid = read_template(like, (), grid_options)
        cells, allowed = _area(grid, region, exclude)
        space = _plane(grid, cells)
        label = "No readings yet"
        used = set()
        plane = space.points(grid.x, grid.y)
        free = np.argwhere(allowed)
        free = free[:: len(free) // 100_000 + 1]
        survey = AdaptiveSurvey(plane[tuple(free.T)], tolerance, budget, method)
        if budget is None and method == "auto" and table is None:
            note("Give --budget, the number of readings that you mean to take. The sites then form a lattice for it.")
        if table is not None:
            stations = read_stations(table, table_options)
            readings = stations.variable(value)
            used = set(stations.names)
            if len(readings.times) > 1:
                raise InputError(
                    f"{stations.source} has places with several times. A survey takes one reading a place."
                )
            if missing := int(np.isnan(readings.values).sum()):
                note(f"{missing} site(s) have no reading yet. They are not proposed again.")
            survey.tell(space.points(*stations.place_near(grid)), readings.values[0])
            label = f"{readings.name} ({readings.unit})" if readings.unit else readings.name
        chosen = free[survey.ask_indices(count)]
        if len(chosen) < count:
            remedy = " To go on, raise --budget." if len(survey.points) + len(chosen) == budget else ""
            note(f"Only {len(chosen)} site(s) are left, within the budget and the allowed area.{remedy}")
        stride = max(grid.shape) // 300 + 1
        shown = cells[::stride, ::stride]
        estimates = np.full(shown.shape, np.nan)
        estimates[shown] = survey.predict(plane[::stride, ::stride][shown])
    names = (f"S{number}" for number in range(len(survey.points) + 1, 2 * len(survey.points) + count + 1))
    fresh = [name for name in names if name not in used]
    picture = Picture(plane[::stride, ::stride], space.metric, estimates, label, survey.points, plane[tuple(chosen.T)])
    sites = _table(grid, chosen, fresh[: len(chosen)])
    state = survey.target_met, survey.tolerance, len(survey.probabilities), survey.doubtful
    return NextSites(sites, *state, picture, notes, survey.gain_of_doubling)


def share_out(
    overview: GridSource,
    samples: int,
    variable: str | None,
    parts: int,
    region: ShapeSource | None,
    exclude: ShapeSource | Sequence[ShapeSource],
    seed: int,
    grid_options: GridOptions | None,
) -> Stratification:
    if not 1 <= parts <= 30 or seed < 0:
        raise InputError("--parts must be between 1 and 30, and --seed not negative.")
    with collect_notes() as notes:
        grid = read_grid(overview, [variable] if variable else [], grid_options)
        field = grid.variable(variable or grid.terrain_name)
        cells, allowed = _area(grid, region, exclude)
        if field.steps > 1:
            note(f"The overview is the mean of the {field.steps} steps or bands of '{field.name}'.")
        totals, counts = np.sum(
            [(np.nansum(c, 0), np.isfinite(c).sum(0)) for _, c in field.chunks(grid.x.size)], axis=0
        )
        values = np.where(cells & (counts > 0), totals / np.maximum(counts, 1), np.nan)
        if np.isnan(values).all():
            raise InputError(f"{grid.source}: every value of '{field.name}' is missing. Choose another overview.")
        space = _plane(grid, cells)
        strata = Strata.of(space.points(grid.x, grid.y), values, parts, seed)
        chosen = strata.allocate(samples, allowed, seed)
    sites = _table(grid, chosen, [f"S{n + 1}" for n in range(len(chosen))]).assign(part=strata.labels[tuple(chosen.T)])
    stored = Parts(grid, strata.labels, values, {part: str(model) for part, model in strata.variograms.items()})
    few = (slice(None, None, max(grid.shape) // 400 + 1),) * 2
    labels = np.where(strata.labels > 0, strata.labels, np.nan)[few]
    picture = Picture(
        strata.points[few], space.metric, labels, "Part", np.empty((0, 2)), strata.points[tuple(chosen.T)]
    )
    return Stratification(sites, stored.to_dataset(), picture, notes)
