"""The interpolators and the model that a study on a grid tries."""

import numpy as np

from ...core.errors import InputError, note
from ...core.plugins import load_plugin, plugin_names
from ...geostat.variogram import Variogram
from ...interpolation.anomaly import AnomalyKriging
from ...interpolation.base import Interpolator, name_of, needs_elevation
from ...interpolation.forest import Forest
from ...interpolation.gaussian_process import GaussianProcess
from ...interpolation.kriging import Kriging
from ...interpolation.registry import DESCRIPTIONS, make_interpolator
from ...model.domain import Domain
from ...model.fitted import FieldModel
from ...model.gridded.fitting import GridModel, is_terrain
from ...model.gridded.terrain import TerrainModel, terrain_interpolator
from ...search.rules import Rules
from ...validation.folds import Period
from ..study.presets import preset_of
from ..study.schedule import Schedule
from ..study.study import Study

LEAST_SHRINKAGE = 1e-3  # without any, the covariance of a short history is singular


def plugged_in_model(study: Study) -> type[FieldModel] | None:
    """The plug-in's model that `--interpolator` names, if it names one."""
    name = study.interpolator
    is_plug_in = isinstance(name, str) and name not in ("auto", *DESCRIPTIONS) and name in plugin_names("models")
    return load_plugin("models", name) if is_plug_in else None


def named_interpolator(study: Study) -> Interpolator:
    """The interpolator that a study names. For `auto` it is ordinary kriging."""
    if model_class := plugged_in_model(study):
        return model_class.interpolator(study.variogram)
    return make_interpolator("ok" if study.interpolator == "auto" else study.interpolator, study.variogram)


def given_interpolator(study: Study, domain: Domain) -> Interpolator:
    """The interpolator that a study names, once it is known to suit the data."""
    interpolator = named_interpolator(study)
    if isinstance(interpolator, Forest):
        raise InputError("A plan cannot keep the trees of 'forest'. Use gp, and try forest with placement compare.")
    if isinstance(interpolator, GaussianProcess):
        if study.variogram != "exponential":
            raise InputError("--variogram does not work with 'gp', which fits a covariance of its own. Drop it.")
        interpolator = interpolator.for_columns(
            0, elevation=domain.sites.terrain is not None and not is_terrain(domain)
        )
    if study.types is not None and not (isinstance(interpolator, Kriging) and interpolator.neighbours is None):
        raise InputError(
            f"--types needs kriging from all stations, which weighs each reading by its type; '{study.interpolator}' "
            "does not. Use ok, ked, gp or anomaly without neighbours."
        )
    if needs_elevation(interpolator):
        name = name_of(interpolator)
        elevation = domain.sites.elevation
        if elevation is None or np.isnan(elevation).any():
            raise InputError(f"The interpolator '{name}' needs elevation at every cell. Give it with --elevation.")
        if is_terrain(domain) or not np.ptp(elevation):
            cause = "is the variable itself" if is_terrain(domain) else "is the same everywhere"
            raise InputError(f"The interpolator '{name}' draws on elevation, which here {cause}. Use ok.")
    return interpolator


def with_shrinkage(interpolator: Interpolator, shrinkage: float | None) -> Interpolator:
    """`anomaly` plans for the covariance that it maps with, so the study's shrinkage is its own."""
    if shrinkage is None or not isinstance(interpolator, AnomalyKriging):
        return interpolator
    if interpolator.shrinkage not in ("auto", shrinkage):
        raise InputError("--shrinkage and the option shrinkage of 'anomaly' set the same thing. Give only one.")
    return AnomalyKriging(interpolator.variogram, max(shrinkage, LEAST_SHRINKAGE))


def _suitable_names(study: Study, domain: Domain) -> list[str]:
    """The interpolators that every check can try, too. This depends on the number of steps, and not on their values."""
    schedule = Schedule.of(study, domain.observations.steps)
    periods: list[Period] = [fold.training for fold in schedule.folds]
    names = ["ok"]
    if domain.sites.terrain is not None and not is_terrain(domain):
        names.append("ked")
    if periods and all(period.folds(AnomalyKriging.least_steps) for period in periods):
        names.append("anomaly")
    return [*names, "tps"] if periods and study.types is None else names


def interpolators_to_try(study: Study, domain: Domain, rules: Rules) -> tuple[list[Interpolator], type[FieldModel]]:
    if study.interpolator != "auto" or not preset_of(study).tries_interpolators:
        return [given_interpolator(study, domain)], plugged_in_model(study) or GridModel
    if is_terrain(domain) and domain.sites.terrain is not None and study.shrinkage is None:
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
    return [make_interpolator(name, study.variogram) for name in _suitable_names(study, domain)], GridModel
