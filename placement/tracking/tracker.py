"""Following a changing field, one step at a time."""

from collections import deque
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import lsqr, norm

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import InputError, require_known
from ..interpolation.bspline import ClusteredSpline, Fit, blend, members
from ..interpolation.spline_space import Patch

_MEMORY = 3


@dataclass(frozen=True, eq=False)
class Step:
    """What `Tracker.update` returns. Each array has an entry for each cluster.

    Attributes
    ----------
    readings
        How many it had.
    iterations
        Those of LSQR.
    residuals
        The RMS misfit at its stations; NaN without any.
    regularised
        Whether its stations were too few to settle every coefficient.
    """

    readings: Ints
    iterations: Ints
    residuals: Floats
    regularised: Bools


class _Cluster:
    """One cluster head. Its system is built anew only when the set of reporting stations changes."""

    def __init__(self, patch: Patch, penalty: float, scaled: Floats) -> None:
        self.patch = patch
        self.penalty = penalty
        self.reach = np.flatnonzero(patch.holds(scaled))
        self.shapes: deque[Floats] = deque(maxlen=_MEMORY)
        """The last steps' coefficients, less the readings' mean."""
        self._own: Ints = np.empty(0, int)

    def prepare(self, own: Ints, scaled: Floats) -> None:
        if not np.array_equal(own, self._own):
            self._own = own
            self.fit = Fit.of(self.patch, scaled[own], self.penalty)
            rows = [self.fit.design]
            if self.fit.penalty:
                rows.append(self.fit.penalty**0.5 * self.patch.roughness)
            system = sparse.csr_array(sparse.vstack(rows))
            # Splines at a cluster's rim barely touch its stations; columns of equal length spare LSQR most of its work.
            self._scales = 1 / np.maximum(norm(system, axis=0), 1e-9)
            self._system = sparse.csr_array(system @ sparse.diags_array(self._scales))

    def iterate(self, departures: Floats, tolerance: float, warm: bool) -> tuple[Floats, int]:
        """A warm start is the combination of the last steps that fits best, which follows steady change too."""
        target = np.append(departures, np.zeros(self._system.shape[0] - len(departures)))
        start = np.zeros(self._system.shape[1])
        if warm and self.shapes:
            earlier = (np.array(self.shapes) / self._scales).T
            start = earlier @ np.linalg.lstsq(self._system @ earlier, target, rcond=1e-6)[0]
        if np.linalg.norm(target - self._system @ start) <= tolerance * np.linalg.norm(target):
            return start * self._scales, 0
        limits = {"atol": min(tolerance / 10, 1e-4), "btol": tolerance, "conlim": 0, "iter_lim": 50 * len(start)}
        found, _, count = lsqr(self._system, target, x0=start, **limits)[:3]
        return found * self._scales, count


class Tracker:
    """Rebuilds a field from fixed stations at every step, with LSQR started from the steps before.

    Parameters
    ----------
    points
        A row of coordinates for each station.
    spline, solver, tolerance
        As in `track`.
    history
        Steps x stations, on which the orders and penalties that `spline` leaves open are chosen. By default they are
        chosen on the first step with readings.
    warm_start
        Whether LSQR starts from the steps before.

    Examples
    --------
    >>> import numpy as np
    >>> from placement.tracking import Tracker
    >>> points = np.random.default_rng(0).random((200, 2))
    >>> tracker = Tracker(points, solver="direct")
    >>> step = tracker.update(points[:, 0] + 2 * points[:, 1])
    >>> tracker.predict([[0.5, 0.25]]).round(6)
    array([1.])
    """

    def __init__(
        self,
        points: ArrayLike,
        spline: ClusteredSpline | None = None,
        *,
        history: ArrayLike | None = None,
        solver: Literal["lsqr", "direct"] = "lsqr",
        tolerance: float = 1e-4,
        warm_start: bool = True,
    ) -> None:
        self.points = np.asarray(points, dtype=float)
        self.spline = spline or ClusteredSpline()
        if self.points.ndim != 2 or not self.points.size or not np.isfinite(self.points).all() or not 0 < tolerance < 1:
            raise InputError("Give the stations as rows of x and y, and a tolerance between 0 and 1.")
        require_known("solver", [solver], ("lsqr", "direct"))
        self.solver = solver
        self.tolerance = tolerance
        self.warm_start = warm_start
        self._clusters: list[_Cluster] = []
        self._solutions: list[tuple[Patch, Floats]] = []
        if history is not None:
            self._settle(np.atleast_2d(np.asarray(history, dtype=float)))

    def _settle(self, fields: Floats) -> None:
        self.spline = self.spline.settled(self.points, fields)
        layout = self.spline.layout
        assert layout is not None
        self._scaled = layout.scaled(self.points)
        self._clusters = [
            _Cluster(layout.patch(number, order), penalty, self._scaled)
            for number, (order, penalty) in enumerate(self.spline.choices)
        ]

    def update(self, values: ArrayLike) -> Step:
        """Take the readings of the next step. After a step without any, the field is NaN.

        Parameters
        ----------
        values
            Each station's reading, or NaN.

        Returns
        -------
        Step
            What each cluster did.
        """
        readings = np.asarray(values, dtype=float)
        if readings.shape != (len(self.points),):
            raise InputError(f"Give one reading for each of the {len(self.points)} stations, NaN where missing.")
        known = np.isfinite(readings)
        if known.any() and not self._clusters:
            self._settle(np.where(known, readings, np.nan)[None])
        count = len(self._clusters)
        self._solutions = []
        step = Step(np.zeros(count, int), np.zeros(count, int), np.full(count, np.nan), np.zeros(count, bool))
        if not known.any():
            return step
        for number, cluster in enumerate(self._clusters):
            own = cluster.reach[known[cluster.reach]]
            step.readings[number] = len(own)
            if len(own) < 4:
                own = np.flatnonzero(known)[members(cluster.patch, self._scaled[known])]
            cluster.prepare(own, self._scaled)
            level = readings[own].mean()
            if self.solver == "direct":
                shape = cluster.fit.solve(readings[own] - level)
            else:
                shape, step.iterations[number] = cluster.iterate(readings[own] - level, self.tolerance, self.warm_start)
            cluster.shapes.append(shape)
            step.residuals[number] = np.sqrt(np.mean((cluster.fit.design @ shape + level - readings[own]) ** 2))
            step.regularised[number] = cluster.fit.deficient
            self._solutions.append((cluster.patch, shape + level))
        return step

    def predict(self, points: ArrayLike) -> Floats:
        """The field after the last step.

        Parameters
        ----------
        points
            A row of coordinates for each place.

        Returns
        -------
        numpy.ndarray
            The estimate at each.
        """
        at = np.asarray(points, dtype=float)
        if self.spline.layout is None or not self._solutions:
            return np.full(len(at), np.nan)
        return blend(self.spline.layout, self._solutions, at)
