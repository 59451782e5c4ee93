"""Which interpolator to trust."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Ints
from ..core.errors import InputError, listing, note
from ..core.geometry import Space
from ..core.grid import Grid
from ..core.progress import Progress
from ..core.stations import Readings, Stations
from ..estimation.cross_validation import SCHEMES, cross_validate, predict_others
from ..geostat.sampling import even_sample
from ..geostat.variogram import Variogram
from ..interpolation.anomaly import AnomalyKriging
from ..interpolation.base import Interpolator, name_of
from ..interpolation.bspline import ClusteredSpline
from ..interpolation.registry import make_interpolator
from ..interpolation.sample import Sample
from ..io.files.access import file_of
from ..io.grids.overlay import Layer, read_terrain, require_no_unit
from ..io.grids.reading import GridOptions, read_grid
from ..io.heights import column_heights
from .scores import Score, score
from .with_history import BLOCKS, ComparedStations, estimates_from_history

MOST_STATIONS = 200_000
_MOST_PEER_WORK = 2e8  # stations cubed, summed over PyKrige's fits
_ROUNDING = 1e-11  # of the largest reading; a smaller miss says nothing of an interpolator
_GRID_CELLS = 20_000
_GRID_VALUES = 2_000_000
_TERRAIN_CELLS = 200  # along a side of the report's maps


@dataclass(frozen=True, eq=False)
class Experiment:
    """The readings to learn from and, unless they are cross-validated, those to be scored on."""

    name: str
    unit: str
    times: tuple[str, ...]
    space: Space
    train: Sample
    test: Sample | None
    description: str
    terrain: Floats | None = None
    """Rows of a cell's position and its elevation, where real terrain is known."""
    tests_cells: bool = False

    @property
    def scored(self) -> Sample:
        return self.test or self.train

    @property
    def samples(self) -> list[Sample]:
        return [sample for sample in (self.train, self.test) if sample is not None]


@dataclass(frozen=True, eq=False, repr=False)
class Ranking:
    """Interpolators, best first."""

    results: list[Score]
    trial: Experiment
    methods: dict[str, Interpolator]
    residuals: dict[str, Floats]
    """Estimate minus reading, as steps x scored places."""
    notes: list[str]

    @property
    def table(self) -> pd.DataFrame:
        """The scores, with a row for each interpolator."""
        return pd.DataFrame([asdict(result) for result in self.results])

    def verdict(self) -> str:
        """Whether the winner's lead is more than noise."""
        best, *others = self.results
        if not others:
            return f"Only {best.interpolator} was scored."
        if not others[-1].rmse:
            return "Every interpolator is exact on these readings, so none is better."
        if np.isfinite(self.residuals[best.interpolator]).any(axis=0).sum() < 10:
            return f"{best.interpolator} has the least error, but with so few stations that may be noise."
        close = [result.interpolator for result in others if not result.clearly_behind]
        if not close:
            return f"{best.interpolator} has the least error, and its lead over every other is more than noise."
        rest = "; its lead over the rest is more than noise" if len(close) < len(others) else ""
        return f"{best.interpolator} has the least error, but its lead over {listing(close)} may be noise{rest}."


def terrain_layer(elevation: Any, options: GridOptions | None) -> Layer | None:
    """`elevation` as terrain, unless it is the name of a table's column or nothing."""
    if elevation is None or (isinstance(elevation, str) and file_of(elevation) is None):
        require_no_unit(options)
        return None
    return Layer.find(elevation, None, options or GridOptions())


def station_heights(stations: Stations, elevation: Any, options: GridOptions | None = None) -> Floats | None:
    """The stations' heights, from the table's own elevation column, another column, or a terrain grid."""
    terrain = terrain_layer(elevation, options)
    if terrain is None:
        return stations.elevation if elevation is None else column_heights(stations, elevation)
    heights = terrain.grid.sample(terrain.field.first(), *stations.coordinates_on(terrain.grid))
    if np.isnan(heights).all():
        stations.require_on(terrain.grid)
    stations.report_heights(heights)
    return heights


def table_trial(
    stations: Stations,
    others: Stations | None,
    value: str | None,
    time: str | None,
    elevation: Any,
    scheme: str,
    options: GridOptions | None,
) -> Experiment:
    """An experiment on the readings of a table, which is tested on those of a second if there is one."""
    if len(stations) > MOST_STATIONS:
        raise InputError(f"{stations.source} has over {MOST_STATIONS:,} stations. Compare on a part of them.")
    readings = stations.variable(value) if time is None else stations.snapshot(value, time)
    space = Space.around(stations.frame, stations.x, stations.y)
    heights = station_heights(stations, elevation, options)
    train = Sample.of(stations, readings, space.points(stations.x, stations.y), heights)
    about = (readings.name, readings.unit, readings.times, space, train)
    terrain = _terrain_around(stations, space, terrain_layer(elevation, options))
    if others is None:
        return Experiment(*about, None, SCHEMES.get(scheme, scheme), terrain)
    theirs = others.variable(readings.name)
    if len(theirs.times) > 1 or (len(readings.times) > 1):
        steps = dict(zip(theirs.times, theirs.values))
        if not steps.keys() & set(readings.times):
            raise InputError(f"{others.source} shares no time step with {stations.source}. Use the same times in both.")
        theirs = replace(theirs, values=np.array([steps.get(t, np.full(len(others), np.nan)) for t in readings.times]))
    test = Sample.of(
        others, theirs, space.points(*others.coordinates_beside(stations)), station_heights(others, elevation, options)
    )
    if shared := len(set(map(tuple, train.points.tolist())) & set(map(tuple, test.points.tolist()))):
        note(f"{shared} test station(s) stand where a training station does, which flatters every interpolator.")
    return Experiment(*about, test, f"testing on {others.source}", terrain)


def _terrain_around(stations: Stations, space: Space, terrain: Layer | None) -> Floats | None:
    if terrain is None:
        return None
    grid = terrain.grid
    row, col, _ = grid.locate(*stations.coordinates_on(grid))
    reach = max(np.ptp(row), np.ptp(col))
    window = tuple(
        slice(max(index.min() - reach // 10 - 1, 0), index.max() + reach // 10 + 2, reach // _TERRAIN_CELLS + 1)
        for index in (row, col)
    )
    x, y = grid.x[window].ravel(), grid.y[window].ravel()
    cells = Stations(("",) * len(x), x, y, grid.frame, grid.to_lonlat(x, y), source=grid.source)
    heights = terrain.field.first()[window].ravel()
    return np.column_stack([space.points(*cells.coordinates_beside(stations)), heights])


def grid_trial(
    stations: Stations,
    source: Any,
    variable: str | None,
    elevation: Any,
    scheme: str | None,
    options: GridOptions | None,
) -> Experiment:
    """An experiment in which stations read a grid. Without a scheme they are scored on its other cells."""
    grid = read_grid(source, [variable] if variable else [], options)
    field = grid.variable(variable)
    x, y = stations.require_on(grid)
    row, col, _ = grid.locate(x, y)
    terrain = None if elevation is None and grid.terrain_name == field.name else read_terrain(elevation, grid, options)
    own = row * grid.shape[1] + col
    points = grid.points.reshape(grid.x.size, -1)
    cells = _cells_by_area(grid, min(_GRID_CELLS, _GRID_VALUES // field.steps + 100))
    cells = np.setdiff1d(cells, own)
    own_heights = heights = ground = None
    if terrain is not None:
        cells = cells[np.isfinite(terrain.flat[cells])]
        own_heights, heights = terrain.flat[own], terrain.flat[cells]
        ground = np.column_stack([points[cells], heights]) if len(cells) > 1 else None
    both = np.append(own, cells)
    values = np.vstack([chunk.reshape(len(chunk), -1)[:, both] for _, chunk in field.chunks(grid.x.size)]).astype(float)
    readings = Readings(field.name, values[:, : len(own)], field.unit, field.times)
    train = Sample.of(stations, readings, grid.space.points(x, y), own_heights)
    about = (field.name, field.unit, field.times, grid.space, train)
    if scheme is not None:
        return Experiment(*about, None, SCHEMES.get(scheme, scheme), ground)
    test = Sample(("a cell",) * len(cells), points[cells], heights, values[:, len(own) :], cells)
    return Experiment(*about, test, f"testing on the cells of {grid.source}", ground, tests_cells=True)


def _cells_by_area(grid: Grid, most: int) -> Ints:
    """Flat indices of cells to score. Where cells differ in size, small ones are thinned, so that areas count alike."""
    rng = np.random.default_rng(0)
    shares = grid.relative_areas.ravel()
    kept = (
        np.arange(len(shares))
        if shares.min() > 0.9
        else np.flatnonzero(np.diff(np.floor(np.cumsum(shares)), prepend=0))
    )
    return kept[even_sample(grid.points.reshape(len(shares), -1)[kept], most, rng)]


def _usual_methods(trial: Experiment, variogram: str | None, scheme: str) -> dict[str, Any]:
    specs = {"ok": "ok"} | ({} if variogram else {f"ok-{m}": f"ok:variogram={m}" for m in ("spherical", "matern")})
    heights = [sample.elevation for sample in trial.samples]
    if all(h is not None and not np.array_equal(h, trial.train.values[0]) for h in heights):
        specs["ked"] = "ked"
    specs |= {"idw": "idw", "idw-tuned": "idw:power=auto", "tps": "tps", "nearest": "nearest"}
    counts = np.isfinite(trial.train.values).sum(axis=1).astype(float)
    fits: Floats | int = 1
    if trial.test is None:
        fits = counts if scheme == "loo" else 5
    work = np.sum(fits * np.maximum(counts, 60) ** 2) * 60
    if work > 20 * _MOST_PEER_WORK or (variogram or "").startswith("mat"):
        note("pykrige was left out, as it would be slow or lacks this variogram. Ask for it with --interpolator.")
    else:
        specs["pykrige"] = "pykrige"
    return specs


def _labelled(given: Sequence[Any] | Mapping[str, Any]) -> dict[str, Any]:
    if isinstance(given, Mapping):
        return dict(given)
    specs: dict[str, Any] = {}
    for spec in given:
        label = spec if isinstance(spec, str) else name_of(spec)
        distinct = f"{label} ({len(specs) + 1})" if label in specs else label
        specs[distinct] = "idw:power=auto" if label == "idw-tuned" else spec
    return specs


def shrinkage_of(method: AnomalyKriging) -> float | None:
    """The shrinkage that a method was given, or None if it is to be chosen."""
    return None if isinstance(method.shrinkage, str) else float(method.shrinkage)


def _from_history(trial: Experiment, method: AnomalyKriging, scheme: str, seed: int) -> Floats:
    if trial.tests_cells:
        raise InputError(
            "On a grid's cells it is checked by placement plan. Here, give a --scheme to score the stations."
        )
    if method.variogram != Variogram():
        note("'anomaly' fits a covariance of its own to the records, so the variogram does not apply to it.")
    note(
        f"'anomaly' estimated each of {BLOCKS} blocks of time with what the others taught it of every station. Its "
        "error is that of filling gaps or continuing closed stations, and does not hold where no station ever stood."
    )
    network = ComparedStations.of(trial.name, trial.times, trial.samples)
    tested = len(network.points) - len(trial.train.points)
    return estimates_from_history(network, tested, scheme, shrinkage_of(method), seed)


def rank(
    trial: Experiment,
    interpolator: Any,
    variogram: str | None,
    scheme: str,
    bounds: tuple[float, float],
    seed: int,
    progress: Progress,
    notes: list[str],
) -> Ranking:
    """Score all interpolators on the same readings. Of the usual ones, any that cannot work here is left out."""
    given = interpolator if isinstance(interpolator, list | tuple | Mapping) else [interpolator]
    specs = _labelled(given) or _usual_methods(trial, variogram, scheme)
    methods = {label: make_interpolator(spec, variogram) for label, spec in specs.items()}
    train = trial.train
    residuals = {}
    failure = None
    for done, (label, method) in enumerate(methods.items()):
        progress("Comparing", done, len(methods))
        try:
            if isinstance(method, AnomalyKriging):
                estimates = _from_history(trial, method, scheme, seed)
            elif trial.test is None:
                estimates = cross_validate(method, train, scheme, seed)
            else:
                columns = train.columns(method)
                wanted = np.isfinite(trial.scored.values)
                estimates = predict_others(method, columns, train.values, trial.scored.columns(method), wanted)
            if not np.isfinite(estimates - trial.scored.values).any():
                raise InputError("It gave no estimate: no step has enough stations. Add stations, or use another.")
        except InputError as error:
            failure = InputError(f"'{label}' cannot be scored. {error}")
            if given:
                raise failure from None
            note(str(failure))
            continue
        if isinstance(method, ClusteredSpline):
            note(*method.settled(train.points, train.values).remarks(train.points))
        residuals[label] = estimates.clip(*bounds) - trial.scored.values
    if failure is not None and not residuals:
        raise failure
    progress("Comparing", len(methods), len(methods))
    estimated = np.isfinite(list(residuals.values()))
    shared = estimated.all(axis=0)
    if dropped := int(estimated.any(axis=0).sum() - shared.sum()):
        note(f"{dropped:,} reading(s) were not scored, as some interpolator had too few stations at their step.")
    rounding = _ROUNDING * np.nanmax(np.abs(trial.scored.values))
    residuals = {label: np.where(shared, r * (np.abs(r) > rounding), np.nan) for label, r in residuals.items()}
    return Ranking(score(residuals, seed), trial, {label: methods[label] for label in residuals}, residuals, notes)
