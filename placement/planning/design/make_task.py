"""Turning what a study asks for into objectives and interpolators, and refusing what cannot work."""

import numpy as np

from ...core.errors import InputError, note
from ...geostat.variogram import Variogram
from ...interpolation.anomaly import AnomalyKriging
from ...interpolation.base import Interpolator, name_of, needs_elevation
from ...interpolation.kriging import Kriging
from ...interpolation.registry import make_interpolator
from ...model.fitted import Model, TerrainModel, terrain_interpolator
from ...scoring.objective import Objective, make_objective, traits_of
from ...scoring.standard import STATIONS
from ...search.rules import Rules
from ...validation.folds import Period
from ..inputs.domain import Domain
from ..study.presets import preset_of
from ..study.schedule import Schedule
from ..study.study import Study
from .record_task import RECORD_CANDIDATES, make_record_task
from .rules import make_rules
from .task import CANDIDATES, MOST_SWEPT, Task, searches_by_patches, strategy_of

_LEAST_SHRINKAGE = 1e-3  # without any, the covariance of a short history is singular


def objective_specs(study: Study) -> tuple[object, ...]:
    """The objectives asked for, or the default ones; over a range of counts, with one that more stations worsen."""
    specs = study.objective or preset_of(study).objectives
    buys_types = study.types is not None and (study.close is None or study.renews)
    if not study.objective and buys_types:
        specs = ("cost", "field-rmse")
    elif not study.objective and (study.cost is not None or study.roads is not None):
        specs = (*specs, "cost")
    least, most = study.added_range if study.renews else study.station_range
    given = [make_objective(spec) for spec in specs]
    if most > least and not any(traits_of(one).size is not None or one.name == STATIONS.name for one in given):
        specs = ("cost" if buys_types else "stations", *specs)
    return specs


def make_objectives(specs: tuple[object, ...]) -> tuple[Objective, ...]:
    """Each with a name of its own, since the name heads its column."""
    objectives = tuple(make_objective(spec) for spec in specs)
    names = ["layout", *(objective.name for objective in objectives)]
    if twice := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
        raise InputError(f"The column '{twice[0]}' would occur twice. Drop that objective, or add name=OTHER to it.")
    return objectives


def _by_patches(study: Study, domain: Domain, rules: Rules) -> bool:
    method = make_interpolator("ok" if study.interpolator == "auto" else study.interpolator, study.variogram)
    objectives = make_objectives(objective_specs(study))
    return domain.records is None and searches_by_patches(study, rules, objectives, method)


def _note_patches(study: Study) -> None:
    text = (
        "A network this large is searched in sweeps: in each generation, every station of an evenly spread network "
        "moves to the best site near it. So the front has few networks."
    )
    if (study.population or 0) > MOST_SWEPT:
        text += f" The population was held to {MOST_SWEPT}."
    note(text)


def resolved(study: Study, domain: Domain, rules: Rules, *, by_patches: bool) -> Study:
    """With its defaults spelled out, so that its file means the same to later releases."""
    strategy = strategy_of(study, rules, by_patches=by_patches)
    return study.changed(
        objective=objective_specs(study),
        variable=[series.name for series in domain.observations.series],
        candidates=study.candidates or (CANDIDATES if domain.records is None else RECORD_CANDIDATES),
        population=strategy.population,
        generations=strategy.stopping.generations,
        patience=strategy.stopping.patience,
    )


def given_interpolator(study: Study, domain: Domain) -> Interpolator:
    """The interpolator that a study names, once it is known to suit the data. For `auto`, ordinary kriging."""
    interpolator = make_interpolator("ok" if study.interpolator == "auto" else study.interpolator, study.variogram)
    if study.types is not None and not (isinstance(interpolator, Kriging) and interpolator.neighbours is None):
        raise InputError(
            f"--types needs kriging from all stations, which weighs each reading by its type; '{study.interpolator}' "
            "does not. Use ok, ked or anomaly without neighbours."
        )
    if needs_elevation(interpolator):
        name = name_of(interpolator)
        elevation = domain.sites.elevation
        if elevation is None or np.isnan(elevation).any():
            raise InputError(f"The interpolator '{name}' needs elevation at every cell. Give it with --elevation.")
        if domain.is_terrain or not np.ptp(elevation):
            cause = "is the variable itself" if domain.is_terrain else "is the same everywhere"
            raise InputError(f"The interpolator '{name}' draws on elevation, which here {cause}. Use ok.")
    return interpolator


def _with_shrinkage(interpolator: Interpolator, shrinkage: float | None) -> Interpolator:
    """`anomaly` plans for the covariance that it maps with, so the study's shrinkage is its own."""
    if shrinkage is None or not isinstance(interpolator, AnomalyKriging):
        return interpolator
    if interpolator.shrinkage not in ("auto", shrinkage):
        raise InputError("--shrinkage and the option shrinkage of 'anomaly' set the same thing. Give only one.")
    return AnomalyKriging(interpolator.variogram, max(shrinkage, _LEAST_SHRINKAGE))


def _suitable_names(study: Study, domain: Domain) -> list[str]:
    """The interpolators that every check can try, too. This depends on the number of steps, and not on their values."""
    schedule = Schedule.of(study, domain.observations.steps)
    periods: list[Period] = [fold.training for fold in schedule.folds]
    names = ["ok"]
    if domain.sites.terrain is not None and not domain.is_terrain:
        names.append("ked")
    if periods and all(period.folds(AnomalyKriging.least_steps) for period in periods):
        names.append("anomaly")
    return [*names, "tps"] if periods and study.types is None else names


def _interpolators(study: Study, domain: Domain, rules: Rules) -> tuple[list[Interpolator], type[Model]]:
    if study.interpolator != "auto" or not preset_of(study).tries_interpolators:
        return [given_interpolator(study, domain)], Model
    if domain.is_terrain and domain.sites.terrain is not None and study.shrinkage is None:
        if domain.observations.series[0].noise or study.types is not None:
            flag = "--noise" if study.types is None else "The errors of --types"
            raise InputError(
                f"{flag} must be weighed against the weather's own variation, and terrain alone does not "
                "tell that. Drop that flag, or plan on gridded weather."
            )
        return [terrain_interpolator(domain.sites, Variogram.parse(study.variogram), rules.least)], TerrainModel
    if domain.terrain is None and domain.observations.steps == [1]:
        name = domain.observations.series[0].name
        note(f"The plan is for the shape of '{name}' itself. If that is terrain, say so with --elevation {name}.")
    return [make_interpolator(name, study.variogram) for name in _suitable_names(study, domain)], Model


def make_task(study: Study, domain: Domain) -> Task:
    """What can be refused without fitting anything is refused here."""
    objectives = make_objectives(objective_specs(study))
    rules = make_rules(study, domain)
    if domain.zoning is None and (zoned := [one.name for one in objectives if traits_of(one).needs_zones]):
        raise InputError(f"The objective '{zoned[0]}' needs zones. Give them with --zones.")
    by_patches = _by_patches(study, domain, rules)
    study = resolved(study, domain, rules, by_patches=by_patches)
    if domain.records is not None:
        return make_record_task(study, domain, rules, objectives)
    interpolators, model_class = _interpolators(study, domain, rules)
    named = {name_of(one): _with_shrinkage(one, study.shrinkage) for one in interpolators}
    if by_patches and rules.candidates.purchase is None:
        _note_patches(study)
    return Task(study, domain.sites, domain.observations, rules, objectives, named, model_class, by_patches)


def parameters_of(interpolator: object) -> dict[str, str | float]:
    """What a settled interpolator has fixed."""
    keys = ("variogram", "power", "smoothing", "shrinkage", "taper", "order", "penalty", "spacing", "neighbours")
    found = {key: getattr(interpolator, key, None) for key in keys}
    return {k: v if isinstance(v, float) and np.isfinite(v) else str(v) for k, v in found.items() if v is not None}
