"""The contract between the search and an objective."""

import inspect
import threading
from collections.abc import Callable
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.plugins import load_plugin
from ..core.settings import Settings, parse_spec
from ..estimation.error_model import Guide
from .batch import Batch, stations_of
from .problem import Problem
from .sites import Network

Scorer: TypeAlias = Callable[[Batch], Floats]
"""Gives a number per layout of a batch. It is called from several threads at once. Infinity rules a layout out."""
Direction: TypeAlias = Literal["min", "max"]
Needs: TypeAlias = Literal["cells", "stations"]
Role: TypeAlias = Literal["map-error", "outage", "size", "cost", "worst-zone", "area-mean", "coverage"]


class Objective(Settings):
    """A measure of layouts. Subclass it for options or for speed; otherwise `objective` is simpler.

    A subclass's further fields are its options, as in `--objective name:option=value`.

    Parameters
    ----------
    name
        The heading of its column.
    direction
        Whether to minimise or to maximise it.
    unit
        The unit of its scores. `{unit}` stands for that of the study's variable, and marks the score as an error.
    title
        A few plain words for axes and tables.
    summary
        One sentence for a reader who knows nothing of the method.

    Examples
    --------
    >>> from placement import Objective
    >>> class HighSites(Objective):
    ...     name: str = "high-sites"
    ...     above: float = 3000
    ...
    ...     def prepare(self, problem):
    ...         is_high = problem.sites.elevation > self.above
    ...         return lambda batch: is_high[batch.layouts].sum(axis=1)
    >>> HighSites(above=2800).above
    2800.0
    """

    name: str
    direction: Direction = "min"
    unit: str = ""
    title: str = ""
    summary: str = ""
    scores_map: ClassVar[bool] = False
    """Whether it uses the batch's whole-map errors. The search then draws on a bounded pool of candidates."""
    _role: ClassVar[Role | None] = None

    def prepare(self, problem: Problem) -> Scorer:
        """Do the work that all layouts share. It runs once for each search, and for each scoring of a plan.

        Parameters
        ----------
        problem
            The sites, their history and the interpolator.

        Returns
        -------
        Scorer
            A function from a `Batch` to a number for each layout. Several threads call it at once.
        """
        raise NotImplementedError

    def unit_for(self, variable_unit: str) -> str:
        """Its unit in a study of a variable with that unit."""
        return self.unit.replace("{unit}", variable_unit) if variable_unit or "{unit}" not in self.unit else ""

    def least_stations(self, problem: Problem) -> int:
        """The smallest network that can be scored."""
        return int(getattr(problem.interpolator, "least_stations", 1))

    def _part(self) -> Role | None:
        return self._role

    def _needs_zones(self) -> bool:
        return False

    def _needs_history(self) -> Needs | None:
        return None

    def guide(self, problem: Problem) -> Guide | None:
        """What steers the exchange step. Without a guide, stations move at random.

        Parameters
        ----------
        problem
            As in `prepare`.

        Returns
        -------
        Guide or None
            Such as `problem.error_guide`. From a layout, it gives the change in the score on adding each candidate.
        """
        return None


ObjectiveSpec: TypeAlias = str | Objective | type[Objective] | Callable[[Network], float]


def role_of(objective: Objective) -> Role | None:
    """Which of the measures that every plan knows an objective minimises, whatever it is called."""
    return objective._part() if objective.direction == "min" else None


def measures_size(objective: Objective) -> bool:
    """Whether it minimises the number of stations or their cost."""
    return role_of(objective) in ("size", "cost")


def concerns_areas(objective: Objective) -> bool:
    """Whether it minimises an error of whole zones or of the whole region, such as that of their means."""
    return role_of(objective) in ("worst-zone", "area-mean")


def needed_history(objective: Objective) -> Needs | None:
    """Where an objective reads the history itself, if it does: in every cell of a grid, or at the stations."""
    return objective._needs_history()


def needs_zones(objective: Objective) -> bool:
    """Whether it scores a study's zones."""
    return objective._needs_zones()


def measures_error(objective: Objective) -> bool:
    """Whether an objective's scores depend on the weather, and so differ between the history and the future."""
    return objective.scores_map or "{unit}" in objective.unit


class _FunctionObjective(Objective):
    function: Callable[[Network], Any]

    def __call__(self, network: Network) -> Any:
        return self.function(network)

    def prepare(self, problem: Problem) -> Scorer:
        lock = threading.Lock()  # a plain function need not be safe for threads

        def score(batch: Batch) -> Floats:
            with lock:
                return np.array([self.function(problem.network(layout)) for layout in stations_of(batch)])

        return score


def objective(
    name: str | None = None, *, direction: Direction = "min", unit: str = "", title: str = ""
) -> Callable[[Callable[[Network], float]], Objective]:
    """Make an objective of a function of one `Network`. The first line of its docstring describes it in the report.

    Parameters
    ----------
    name
        The heading of its column. By default the function's name, with hyphens for underscores.
    direction
        Whether to minimise or to maximise it.
    unit
        The unit of its scores.
    title
        A few plain words for axes and tables.

    Returns
    -------
    Callable
        The decorator. It turns the function into an `Objective`, which can still be called.

    Examples
    --------
    >>> from placement import objective
    >>> @objective(direction="min", unit="m")
    ... def highest_station(network):
    ...     "The height of the highest station."
    ...     return network.elevation.max()
    >>> highest_station.name
    'highest-station'
    """
    if callable(name):
        raise InputError("Write the decorator with brackets: @objective().")

    def wrap(function: Callable[[Network], float]) -> Objective:
        called = name or getattr(function, "__name__", "objective").strip("<>").replace("_", "-")
        summary = (inspect.getdoc(function) or "").partition("\n")[0]
        settings: dict[str, Any] = {"direction": direction, "unit": unit, "title": title, "summary": summary}
        return _FunctionObjective(name=called, function=function, **settings)

    return wrap


def make_objective(spec: Any) -> Objective:
    """An objective from text such as `loocv:direction=min`, an `Objective`, its class, or a plain function."""
    options: dict[str, Any] = {}
    name = None
    if isinstance(spec, str):
        name, options = parse_spec(spec)
        spec = load_plugin("objectives", name)
        options = {"name": name} | options
    if isinstance(spec, type) and issubclass(spec, Objective):
        return spec(**options)
    if not isinstance(spec, Objective):
        if not callable(spec):
            raise InputError(f"{spec!r} is no objective. Give a name, an Objective or a function of one network.")
        spec = objective(name)(spec)
    return type(spec)(**dict(spec) | options)
