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
from ..interpolation.base import least_stations
from .batch import Batch
from .problem import Problem
from .sites import Network
from .traits import Traits

Scorer: TypeAlias = Callable[[Batch], Floats]
"""Gives a number per layout of a batch. It is called from several threads at once. Infinity rules a layout out."""
Direction: TypeAlias = Literal["min", "max"]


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
        """The objective's unit in a study of a variable with that unit."""
        return self.unit.replace("{unit}", variable_unit) if variable_unit or "{unit}" not in self.unit else ""

    def least_stations(self, problem: Problem) -> int:
        """The smallest network that can be scored."""
        return least_stations(problem.interpolator)

    def traits(self) -> Traits:
        """What the planner and the report should know of it."""
        return Traits()

    def wording_for(self, places: str) -> tuple[str, str]:
        """The title and the summary in a plan that scores "the targets" or "the closed stations", and no map."""
        return self.title, self.summary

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


def traits_of(objective: Objective) -> Traits:
    """The traits that hold in an objective's direction. A maximised one keeps only its needs."""
    traits = objective.traits()
    if not isinstance(traits, Traits):
        raise InputError(f"The objective '{objective.name}' gave {traits!r} as its traits. Return a placement.Traits.")
    if objective.direction == "min":
        return traits
    return Traits(needs_zones=traits.needs_zones, needs_history=traits.needs_history)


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
                return np.array([self.function(problem.network(layout)) for layout in batch.typed_layouts])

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
