"""The objectives that a study asks for, or has by default."""

from ...core.errors import InputError
from ...scoring.objective import Objective, make_objective, traits_of
from ...scoring.standard import STATIONS
from ..study.presets import preset_of
from ..study.study import Study, gateway_range, phases_in
from .events import with_event_defaults


def objective_specs(study: Study) -> tuple[object, ...]:
    """The objectives asked for, or the default ones; over a range of counts, with one that more stations worsen."""
    specs = with_event_defaults(study.objective) or preset_of(study).objectives
    buys_types = study.types is not None and (study.close is None or study.renews)
    if not study.objective and buys_types:
        specs = ("cost", "field-rmse")
    elif not study.objective and phases_in(study):
        specs = ("field-rmse",)
    if not (study.objective or buys_types) and (study.cost is not None or study.road_cost is not None):
        specs = (*specs, "cost")
    least, most = study.added_range if study.renews else study.station_range
    given = [make_objective(spec) for spec in specs]
    if most > least and not any(traits_of(one).size is not None or one.name == STATIONS.name for one in given):
        specs = ("cost" if buys_types else "stations", *specs)
    least, most = gateway_range(study)
    if most > least and not any(traits_of(make_objective(spec)).size == "cost" for spec in specs):
        specs = (*specs, "cost")
    return specs


def make_objectives(specs: tuple[object, ...]) -> tuple[Objective, ...]:
    """Each objective needs a name of its own, since the name heads its column."""
    objectives = tuple(make_objective(spec) for spec in specs)
    names = ["layout", *(objective.name for objective in objectives)]
    if twice := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
        raise InputError(f"The column '{twice[0]}' would occur twice. Drop that objective, or add name=OTHER to it.")
    return objectives
