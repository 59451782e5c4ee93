"""Sparse recovery from scattered stations: the cosine dictionary is evaluated where they stand."""

import copy
from collections.abc import Callable
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..accuracy.refitted import sensor_errors
from ..core.arrays import Bools, Floats, Ints
from ..core.errors import InputError
from ..core.threads import blocks
from ..geostat.kernels import compiled
from ..interpolation.base import BuiltIn
from ..scoring.batch import Batch
from ..scoring.problem import Problem, noise_of
from .thresholding import SHRINK


@compiled
def _pursue(rows: Floats, targets: Floats, colour: Floats, noise: float, rounds: int) -> Floats:
    """Solve orthonormal equations sparsely, as fields x atoms. `colour` turns a misfit back into readings' units."""
    count, size = rows.shape
    result = np.zeros((len(targets), size))
    ahead = np.zeros(size)
    misfit = np.zeros(count)
    for f in range(len(targets)):
        current = result[f]
        threshold = 0.0
        ahead[:] = 0.0
        for number in range(rounds + 1):
            left = 0.0
            for i in range(count):
                total = targets[f, i]
                for k in range(size):
                    total -= rows[i, k] * ahead[k]
                misfit[i] = total
                left += colour[i] * total * total
            if number and left < count * noise**2:
                break
            for i in range(count):
                for k in range(size):
                    ahead[k] += rows[i, k] * misfit[i]
            if number == 0:
                for k in range(size):
                    threshold = max(threshold, abs(ahead[k]))
            threshold *= SHRINK if number < rounds else 0.0  # the last round only restores the readings
            for k in range(size):
                shrunk = ahead[k] - min(max(ahead[k], -threshold), threshold)
                ahead[k] = shrunk + 0.8 * (shrunk - current[k])
                current[k] = shrunk
    return result


class SparseRecovery(BuiltIn):
    """The surface through the stations whose cosine coefficients have the least weighted 1-norm.

    Parameters
    ----------
    frequencies
        The number of cosines along each axis. By default there are about four atoms for each station.
    decay
        A coefficient's weight is its frequency to this power. 0 is the plain norm of Guo et al. (2011), which suits
        truly sparse fields. The default suits weather.
    noise
        The readings are fitted only this closely.

    Examples
    --------
    >>> import numpy as np
    >>> from placement.recovery import SparseRecovery
    >>> points = np.random.default_rng(0).random((40, 2))
    >>> SparseRecovery().fit(points, 10 + np.cos(np.pi * points[:, 0])).predict([[0.5, 0.5]]).round()
    array([10.])
    """

    name = "sparse"
    closed_form = False

    def __init__(self, frequencies: int | None = None, decay: float = 1.5, noise: float = 0.0) -> None:
        self.frequencies = frequencies
        self.decay = decay
        self.noise = noise
        self.box: tuple[Floats, Floats] | None = None
        """The lower and upper corner of the area on which the cosines live; by default that of the first points."""

    def settled(self, points: Floats, fields: Floats) -> Self:
        """A copy that knows its area."""
        fixed = copy.copy(self)
        fixed.box = self.box or (points[:, :2].min(axis=0), points[:, :2].max(axis=0))
        return fixed

    def order(self, stations: int) -> int:
        """The cosines along each axis for a network of this size."""
        return self.frequencies or int(np.clip(np.ceil(2 * np.sqrt(stations)), 4, 64))

    def atoms(self, points: Floats, order: int) -> Floats:
        """The cosines at some points, as points x atoms, each scaled by the inverse of its weight."""
        assert self.box is not None
        span = np.where(self.box[1] > self.box[0], self.box[1] - self.box[0], 1)
        waves = np.arange(order)
        along = np.cos(np.pi * ((points[:, :2] - self.box[0]) / span)[:, :, None] * waves)
        scale = np.maximum(np.hypot(*np.meshgrid(*(waves * s for s in span.max() / span), indexing="ij")), 0.5)
        return (along[:, 0, :, None] * along[:, 1, None, :] * scale**-self.decay).reshape(len(points), -1)

    def coefficients(self, atoms: Floats, readings: Floats) -> Floats:
        """The sparse solution, as atoms x fields, for readings as stations x fields."""
        level = readings.mean(axis=0)
        energy, vectors = np.linalg.eigh(atoms @ atoms.T)
        whiten = vectors / np.sqrt(np.maximum(energy, 1e-10 * energy[-1]))  # then a unit step suits any network
        rounds = 150 if self.decay else 600
        result = _pursue(whiten.T @ atoms, (readings - level).T @ whiten, energy, float(self.noise), rounds).T
        result[0] += level / atoms[0, 0]
        return result

    def fit(self, points: ArrayLike, values: ArrayLike) -> Self:
        """Learn from the readings of one step. Missing values are left out, and repeated positions merged.

        Parameters
        ----------
        points
            A row of coordinates for each station.
        values
            Each station's reading.

        Returns
        -------
        Self
            This interpolator, fitted.
        """
        super().fit(points, values)
        self._order = self.order(len(self.points_))
        self._solution = self.coefficients(self.settled_.atoms(self.points_, self._order), self.values_[:, None])[:, 0]
        return self

    def predict(self, points: ArrayLike) -> Floats:
        """Estimate the values at other places.

        Parameters
        ----------
        points
            A row for each place, with the same columns as in `fit`.

        Returns
        -------
        numpy.ndarray
            The estimate at each.
        """
        at = np.asarray(points, dtype=float)
        parts = blocks(len(at), 2_000_000 // self._order**2)
        return np.concatenate([self.settled_.atoms(at[part], self._order) @ self._solution for part in parts])


def sparse_error_after(problem: Problem) -> Callable[[Batch, Bools], Floats]:
    """For an `Objective`: like `Batch.map_error_after`, with sparse recovery in place of the study's interpolator.

    It uses up to 12 evenly spaced steps, and 3 while searching.

    Parameters
    ----------
    problem
        The one that `Objective.prepare` got.

    Returns
    -------
    Callable
        From a batch and the lost stations to mean squared errors, as layouts x outages.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import placement
    >>> from placement.recovery import sparse_error_after
    >>> class WithoutOne(placement.Objective):
    ...     name: str = "without-one"
    ...
    ...     def prepare(self, problem):
    ...         error_after = sparse_error_after(problem)
    ...         return lambda batch: error_after(batch, (batch.layouts == batch.layouts[:, :1])[:, None])[:, 0]
    >>> layout = pd.DataFrame({"lon": [10.2, 10.9, 11.7, 11.2], "lat": [46.2, 46.8, 46.3, 46.5]})
    >>> found = placement.evaluate(placement.datasets.hill_terrain(), layout, objective=WithoutOne())
    >>> found.scores["without-one"] > 0
    True
    """
    if problem.sites.equipment is not None:
        raise InputError("Sparse recovery cannot weigh readings by their type. Drop recovery=sparse, or --types.")
    parts = [_sparse_error_of_variable(part, noise_of(part)) for part in problem.by_variable]
    return lambda batch, lost: np.mean([part(batch.layouts, lost) for part in parts], axis=0)


def _sparse_error_of_variable(problem: Problem, noise: float) -> Callable[[Ints, Bools], Floats]:
    points = problem.sites.points
    history = problem.history
    targets = problem.targets
    model = SparseRecovery(noise=noise).settled(points[: problem.sites.cells], history.values)
    order = model.order(problem.stations)
    steps = np.unique(np.linspace(0, len(history.values) - 1, 3 if problem.searching else 12).astype(int))
    shares = history.weights[steps] / history.weights[steps].sum()
    levels = history.levels[steps, None]
    grams = np.zeros((1 if history.known is None else len(steps), order**2, order**2))
    products = np.zeros((order**2, len(steps)))
    energy = np.zeros(len(steps))
    counted = np.zeros(len(steps))
    for block in blocks(len(targets), 4000):
        atoms = model.atoms(points[targets[block]], order)
        weights = problem.target_weights[None, block]
        if history.known is not None:
            weights = weights * history.known[np.ix_(steps, targets[block])]
        truth = history.departures(targets[block])[steps] - levels
        grams += atoms.T * weights[:, None] @ atoms
        products += atoms.T @ (truth * weights).T
        energy += (truth**2 * weights).sum(axis=1)
        counted += weights.sum(axis=1)
    shares /= shares @ counted

    def after_loss(layouts: Ints, lost: Bools) -> Floats:
        errors = np.empty(lost.shape[:2])
        for number, layout in enumerate(layouts):
            atoms = model.atoms(points[layout], order)
            readings = (history.departures(layout)[steps] - levels).T
            readings += sensor_errors(layout, len(steps), noise).T
            patterns, which = np.unique(~lost[number], axis=0, return_inverse=True)
            found = np.full(len(patterns), problem.blank_error)
            for row in np.flatnonzero(patterns.any(axis=1)):
                solution = model.coefficients(atoms[patterns[row]], readings[patterns[row]])
                mapped = (grams @ solution.T[:, :, None])[:, :, 0].T
                found[row] = shares @ (energy + (solution * (mapped - 2 * products)).sum(axis=0))
            errors[number] = found[which]
        return errors.clip(0)

    return after_loss
