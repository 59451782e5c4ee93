"""What an interpolator is, and what the built-in ones share."""

import copy
import inspect
from typing import Any, Protocol, Self, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Bools, Floats
from ..core.errors import InputError, note, require_known


@runtime_checkable
class Interpolator(Protocol):
    """Anything with `fit` and `predict` as in scikit-learn. It need not inherit from this class.

    An instance is deep-copied before it is fitted. Two attributes are optional: `name` labels it in tables
    and reports, and a true `uses_elevation` adds the elevation to the points, as their last column.

    Examples
    --------
    >>> import numpy as np
    >>> from placement import Interpolator
    >>> class Mean:
    ...     def fit(self, points, values):
    ...         self.mean = np.mean(values)
    ...
    ...     def predict(self, points):
    ...         return np.full(len(points), self.mean)
    >>> isinstance(Mean(), Interpolator)
    True
    """

    def fit(self, points: Any, values: Any, /) -> Any:
        """Learn from the readings of one time step. What it returns is ignored.

        Parameters
        ----------
        points
            An array with a row for each station. Its columns are the coordinates of the position.
        values
            An array with each station's reading.
        """

    def predict(self, points: Any, /) -> Any:
        """Estimate the values at other places.

        Parameters
        ----------
        points
            An array with a row for each place, and the same columns as in `fit`.

        Returns
        -------
        array
            A finite number for each place.
        """


def needs_elevation(interpolator: object) -> bool:
    return bool(getattr(interpolator, "uses_elevation", False))


def takes_covariates(interpolator: object) -> bool:
    """Whether covariates join an interpolator's points. A user's own gets them unless it says otherwise."""
    return bool(getattr(interpolator, "takes_covariates", True))


def with_elevation(interpolator: object, points: Floats, elevation: Floats | None) -> Floats:
    """The points as an interpolator takes them: with elevation as a last column, if it uses that."""
    if not needs_elevation(interpolator):
        return points
    if elevation is None:
        raise InputError(f"The interpolator '{name_of(interpolator)}' needs elevation. Give it with --elevation.")
    return np.column_stack([points, elevation])


def name_of(interpolator: object) -> str:
    return str(getattr(interpolator, "name", type(interpolator).__name__))


def least_steps(interpolator: object) -> int:
    """The shortest history that an interpolator can be fitted to."""
    return int(getattr(interpolator, "least_steps", 1))


def learns_mean(interpolator: object) -> bool:
    """Whether an interpolator learns each place's mean from a history."""
    return isinstance(interpolator, BuiltIn) and interpolator.learns_mean


def least_stations(interpolator: object) -> int:
    """The smallest network that an interpolator can make a map from."""
    return int(getattr(interpolator, "least_stations", 1))


def tuned_on(interpolator: Interpolator, points: Floats, fields: Floats) -> Interpolator:
    """A built-in interpolator with its free parameters fixed to suit the fields; a user's own as it is."""
    return interpolator.settled(points, fields) if isinstance(interpolator, BuiltIn) else interpolator


def refit(interpolator: Interpolator, points: Floats, values: Floats, targets: Floats) -> Floats:
    """The predictions of a fresh copy, so that threads and folds never share a fit."""
    model = copy.copy(interpolator) if isinstance(interpolator, BuiltIn) else copy.deepcopy(interpolator)
    model.fit(points, values)
    return np.asarray(model.predict(targets), dtype=float).reshape(len(targets))


def merge_repeats(points: Floats, values: Floats, dimensions: int) -> tuple[Floats, Floats]:
    """Stations at one position become one, with their mean."""
    _, first, group, counts = np.unique(
        points[:, :dimensions], axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    if len(first) == len(points):
        return points, values
    note(f"{len(points) - len(first)} station(s) share a position with another and were merged by their mean.")
    order = np.argsort(first)
    return points[first[order]], (np.bincount(group, values) / counts)[order]


def check_covariates(covariates: int) -> int:
    if not (isinstance(covariates, int | np.integer) and covariates >= 0):
        raise InputError(f"'covariates' is a number of columns, and cannot be {covariates!r}.")
    return covariates


class BuiltIn:
    """An interpolator whose free parameters can be settled once. It is a regressor in the sense of scikit-learn."""

    name: str
    uses_elevation = False
    takes_covariates = False
    guesses_covariates = False
    """Whether a place that lacks its elevation or a covariate may take that of the stations nearby."""
    tunes_slowly = False
    keeps_amounts = False
    """Whether its maps of rain and the like are kept from being negative, and from drizzling."""
    covariates = 0
    """How many columns of the points follow the position, besides the elevation."""
    least_stations = 1
    least_steps = 1
    """The fewest fields that it can be settled on."""
    learns_mean = False
    """Whether it learns each place's mean from a history, and interpolates the departures from that."""
    closed_form = True
    """Whether `leave_one_out` costs about one fit."""
    points_: Floats
    values_: Floats
    settled_: Any
    """`fit` keeps here a copy with every free parameter fixed."""

    @property
    def extra_columns(self) -> int:
        return self.covariates + self.uses_elevation

    def for_columns(self, covariates: int, *, elevation: bool) -> Self:
        """A copy for points that have so many covariates, and then perhaps the elevation."""
        return self._with(covariates=covariates, uses_elevation=elevation)

    def keeping_amounts(self) -> Self:
        return self._with(keeps_amounts=True)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The arguments that make a like interpolator, for scikit-learn's `clone`."""
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **params: Any) -> Self:
        """Change some of those arguments, for scikit-learn's searches."""
        require_known(f"'{self.name}' option", params, self.get_params())
        vars(self).update(vars(type(self)(**self.get_params() | params)))
        return self

    def score(self, points: ArrayLike, values: ArrayLike) -> float:
        """The share of the values' variance that the estimates explain, as scikit-learn's regressors give it."""
        from sklearn.metrics import r2_score

        return float(r2_score(values, self.predict(points)))

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import RegressorTags, Tags, TargetTags

        return Tags("regressor", TargetTags(required=True), regressor_tags=RegressorTags())

    def settled(self, points: Floats, fields: Floats) -> Self:
        """A copy with every free parameter fixed to suit these fields (one a row, NaN allowed)."""
        return copy.copy(self)

    def _with(self, **attributes: Any) -> Self:
        changed = copy.copy(self)
        vars(changed).update(attributes)
        return changed

    def for_network(self, points: Floats, fields: Floats, stations: int) -> "BuiltIn":
        """A settled copy for networks of about this many stations, where the points are a grid's cells."""
        return self.settled(points, fields)

    def with_noise(self, noise: float) -> Self:
        """A settled copy for readings whose errors have this standard deviation. Only kriging can allow for them."""
        return self

    def remarks(self, points: Floats) -> list[str]:
        """What users should know of a settled copy's fit to these stations."""
        return []

    @property
    def tunes(self) -> bool:
        """Whether settling looks at the values."""
        return False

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
        at = np.asarray(points, dtype=float)
        known = np.asarray(values, dtype=float)
        extra_columns = self.extra_columns
        if at.ndim != 2 or known.shape != (len(at),) or at.shape[1] < 2 + extra_columns:
            columns = f"x, y, {self.covariates} covariate(s)" if self.covariates else "x, y"
            if self.uses_elevation:
                columns += " and elevation"
            raise InputError(
                f"'{self.name}' needs one value for each row of points, whose columns are {columns}; "
                f"it got shapes {at.shape} and {known.shape}."
            )
        usable = np.isfinite(known) & np.isfinite(at).all(axis=1)
        self.points_, self.values_ = merge_repeats(at[usable], known[usable], at.shape[1] - extra_columns)
        if len(self.points_) < self.least_stations:
            raise InputError(
                f"'{self.name}' needs at least {self.least_stations} station(s) with a value, but has "
                f"{len(self.points_)}. Add stations or choose another interpolator."
            )
        self.settled_ = self.settled(self.points_, self.values_[None])
        return self

    def predict(self, points: ArrayLike) -> Floats:
        """Estimate the values at these points."""
        raise NotImplementedError

    def leave_one_out(self, points: Floats, values: Floats) -> Floats:
        """Each value's estimate from all the others, with the parameters as they are settled."""
        others = ~np.eye(len(points), dtype=bool)
        return np.array([refit(self, points[rest], values[rest], points[~rest])[0] for rest in others])

    def leave_out_in_series(self, points: Floats, values: Floats, wanted: Bools) -> Floats | None:
        """Estimate the wanted stations from the others at all steps at once. It is None if that saves no work."""
        return None
