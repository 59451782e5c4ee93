"""The error that comes of stations not standing where the map takes them to be."""

from collections.abc import Callable
from functools import reduce
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline

from ..core.arrays import Floats, Ints
from ..core.errors import InputError
from ..core.targets import Targets
from ..core.threads import blocks
from ..scoring.batch import Batch
from ..scoring.problem import Problem

_OFFSETS = 48
_SEARCH_CELLS = 600
_SEARCH_MODES = 24


def generator(order: int | Literal["sinc"]) -> Callable[[Floats], Floats]:
    """The centred cardinal B-spline of an order, or the sinc function."""
    if order == "sinc":
        return np.sinc
    spline = BSpline.basis_element(np.arange(order + 2) - (order + 1) / 2, extrapolate=False)
    return lambda x: np.nan_to_num(spline(x))


def spline_position_error(points: ArrayLike, size: int, order: int | Literal["sinc"], offset: float) -> float:
    """The analytic error of Reise and Matz for misplaced sensors: trace(G_g G⁺ C_e G⁺ᵀ).

    The field is a sum of generators on the whole numbers of each axis, with independent coefficients of variance 1.

    Parameters
    ----------
    points
        The positions that the sensors report, in one or two columns and in knot spacings.
    size
        The generators along each axis. They stand at 0 to `size - 1`.
    order
        That of the B-splines, or "sinc" for a band-limited field.
    offset
        The sensors stand off their reported positions by up to this along each axis, uniformly.

    Returns
    -------
    float
        The mean squared error, per unit length or area.

    Examples
    --------
    >>> import numpy as np
    >>> from placement.tracking import spline_position_error
    >>> points = np.random.default_rng(0).uniform(0, 9, (60, 1))
    >>> spline_position_error(points, size=10, order=1, offset=0.1) < 0.01
    True
    """
    at = np.asarray(points, dtype=float)
    g = generator(order)
    knots = np.arange(size)
    at = at.reshape(len(at), -1)
    if at.shape[1] > 2 or len(at) < size ** at.shape[1] or size < 2:
        raise InputError("Give at least as many points as coefficients, with one or two coordinates each.")

    def product(factors: list[Floats]) -> Floats:
        return reduce(lambda a, b: (a[:, :, None] * b[:, None, :]).reshape(len(a), -1), factors)

    shifts = ((np.arange(200) + 0.5) / 100 - 1) * offset
    moved = [g(axis[:, None, None] + shifts[:, None] - knots) for axis in at.T]
    design = product([g(axis[:, None] - knots) for axis in at.T])
    mean = product([m.mean(axis=1) for m in moved])
    energy = np.prod([(m**2).sum(axis=2).mean(axis=1) for m in moved], axis=0)
    errors = (mean - design) @ (mean - design).T + np.diag(energy - (mean**2).sum(axis=1))
    samples = g((np.arange(100 * (size - 1)) + 0.5)[:, None] / 100 - knots)
    along = samples.T @ samples / len(samples)
    inverse = np.linalg.pinv(design)
    gramian = along if at.shape[1] == 1 else np.kron(along, along)
    return float(np.sum(gramian * (inverse @ errors @ inverse.T)))


def _landings(problem: Problem, distance: float) -> Callable[[Ints], tuple[Ints, Floats]]:
    """For some sites, the cells around evenly spread landing places in a disc, with their bilinear weights."""
    sites = problem.sites
    cell = np.full((sites.shape[0] + 3, sites.shape[1] + 3), -1)
    cell[sites.row[: sites.cells] + 1, sites.col[: sites.cells] + 1] = np.arange(sites.cells)
    pairs = [(cell[:-1], cell[1:]), (cell[:, :-1], cell[:, 1:])]
    gaps = [
        np.linalg.norm(sites.points[a[(a >= 0) & (b >= 0)]] - sites.points[b[(a >= 0) & (b >= 0)]], axis=1)
        for a, b in pairs
    ]
    step = np.array([np.median(gap) if len(gap) else np.inf for gap in gaps])
    half = np.arange(_OFFSETS // 2)
    spiral = np.sqrt((half + 0.5) / len(half)) * np.exp(1j * half * np.pi * (3 - np.sqrt(5)))
    offsets = np.append(spiral, -spiral).view(float).reshape(-1, 2) * distance / step
    corners = np.floor(offsets).astype(int)[:, None] + np.array([(0, 0), (0, 1), (1, 0), (1, 1)])
    shares = (1 - np.abs(corners - offsets[:, None])).prod(axis=2)

    def around(which: Ints) -> tuple[Ints, Floats]:
        row = (sites.row[which, None, None] + 1 + corners[..., 0]).clip(0, len(cell) - 1)
        found = cell[row, (sites.col[which, None, None] + 1 + corners[..., 1]).clip(0, cell.shape[1] - 1)]
        stays = (found < 0) | sites.existing[which, None, None]  # nobody lands off the map, and nothing built moves
        return np.where(stays, which[:, None, None], found), shares

    return around


def displaced_error(problem: Problem, distance: float) -> Callable[[Batch], Floats]:
    """For an `Objective`: like `Batch.map_error`, when each new station reads a random place near its planned site.

    The map still takes the planned positions. With weight functions W, a reading's mean shift d and its variance v, the
    error is that of the map from shifted readings plus the sum of v <W, W>. That is exact for an interpolator that is
    linear in the readings.

    Parameters
    ----------
    problem
        The one that `Objective.prepare` got.
    distance
        How far from its site a station may land, in the unit of `problem.sites.points`.

    Returns
    -------
    Callable
        From a batch to each layout's mean squared error.

    Examples
    --------
    >>> import pandas as pd
    >>> import placement
    >>> from placement.tracking import displaced_error
    >>> class Misplaced(placement.Objective):
    ...     name: str = "misplaced"
    ...
    ...     def prepare(self, problem):
    ...         return displaced_error(problem, distance=3000)
    >>> layout = pd.DataFrame({"lon": [10.2, 10.9, 11.7, 11.2], "lat": [46.2, 46.8, 46.3, 46.5]})
    >>> placement.evaluate(placement.datasets.hill_terrain(), layout, objective=Misplaced()).scores["misplaced"] > 0
    True
    """
    around = _landings(problem, distance)
    additions = [_added_error(part, around) for part in problem.by_variable]

    def error(batch: Batch) -> Floats:
        added = np.mean([addition(batch.typed_layouts) for addition in additions], axis=0)
        return np.maximum(batch.map_error() + added, 0)

    return error


def _added_error(problem: Problem, around: Callable[[Ints], tuple[Ints, Floats]]) -> Callable[[Ints], Floats]:
    """What missing the sites adds to one variable's mean squared map error."""
    history = problem.history
    targets = problem.thinned(_SEARCH_CELLS) if problem.searching else problem
    scored = history.scored(Targets(targets.targets, targets.target_weights))

    def modes(sites: Ints) -> Floats:
        return history.leading_modes(sites, _SEARCH_MODES) if problem.searching else history.modes(sites)

    def added_error(layouts: Ints) -> Floats:
        batch = Batch(problem, layouts)
        distinct, rows = np.unique(batch.layouts, return_inverse=True)
        cells, shares = around(distinct)
        landed = np.array([(modes(own) * shares).sum(axis=2) for own in cells])
        exact = modes(distinct).T[rows]
        added = np.zeros(len(rows))
        shifts = landed.mean(axis=2)[rows] - exact
        variance = landed.var(axis=2).sum(axis=1)[rows]
        offsets = np.zeros(layouts.shape)
        if history.means is not None:  # the map takes the planned site's mean from a reading made elsewhere
            elsewhere = (history.means[0][cells] * shares).sum(axis=2) - history.means[0][distinct, None]
            offsets = elsewhere.mean(axis=1)[rows]
            variance += elsewhere.var(axis=1)[rows]
        for block in blocks(len(scored), 2_000_000 // (len(rows) * max(exact.shape[1:]))):
            sites = scored.sites[block]
            weights = np.nan_to_num(batch.weights_at(sites), posinf=0)
            miss = history.observed(exact.transpose(0, 2, 1) @ weights - modes(sites), sites)
            change = shifts.transpose(0, 2, 1) @ weights
            extra = (change * (2 * miss + change)).sum(axis=1) + (variance[:, :, None] * weights**2).sum(axis=1)
            extra += np.einsum("bs,bsc->bc", offsets, weights) ** 2
            added += extra @ scored.weights[block]
        return added

    return added_error
