"""The model of a finished plan, ready for its run folder."""

from dataclasses import asdict, replace

import numpy as np

from ...accuracy.combined import Calibration
from ...core.arrays import Floats
from ...core.threads import blocks
from ...estimation.covariance import BlendedCovariance
from ...interpolation.stored import State, state_of
from ...model.fitted import Model
from ...model.station.fitting import RecordEstimator
from ...runs.model import MOST_STORED_VALUES, StoredModel, StoredVariable
from ...runs.record import Validation
from ...runs.record_model import RecordVariable, StoredRecords
from ...scoring.problem import Problem, expecting
from ...scoring.scorecard import map_rmse
from ...validation.expected_error import ExpectedError
from ...validation.factors import leave_one_out_ratio
from ..design.finalists import Design
from ..design.record_task import RecordTask
from ..inputs.domain import Domain
from .record_evidence import checked_factors

_LEAST_DRY = 0.01  # with this share of exact zeros and nothing below, a variable is taken to be like rain


def blend_state(covariance: BlendedCovariance) -> State:
    """All of it but its places."""
    return {"modes": covariance.modes, "deviation": covariance.deviation, "variogram": asdict(covariance.variogram)}


def stored_model(
    domain: Domain, model: Model, scored: Problem, checked: tuple[Design, ExpectedError] | None
) -> StoredModel:
    """`scored` is the problem of `front.csv`. `checked` holds the check on held-out steps, if there was one."""
    design, check = checked or (None, None)
    variables = []
    parts = zip(domain.observations.series, model.estimators, model.history.by_variable, scored.by_variable)
    for number, (series, estimator, history, front) in enumerate(parts):
        scale = model.preparation.scales[number]
        error = np.inf if check is None else check.of(number)[0]
        covariance = model.covariances[number] if model.linear else None
        calibration = Calibration()
        if covariance is not None and design is not None and check is not None and np.isfinite(error):
            problem = design.planning.by_variable[number].thinned(4000)
            modelled = map_rmse(expecting(problem, (covariance,)), [design.network])[0]
            calibration = Calibration(float(modelled) ** 2, (error / scale) ** 2, check.check.exponents.outage)
        variables.append(
            StoredVariable(
                name=series.name,
                unit=series.unit,
                scale=scale,
                noise=estimator.noise,
                interpolator=state_of(estimator.interpolator),
                mean=model.preparation.means[number],
                spread=_spread(history.values) * scale,
                never_negative=bool(history.values.min() == 0 and np.mean(history.values == 0) >= _LEAST_DRY),
                covariance=blend_state(covariance) if isinstance(covariance, BlendedCovariance) else None,
                calibration=calibration,
                leave_one_out_ratio=0.0 if check is None else leave_one_out_ratio(check.check.trials, number),
                scored_with=None if front.interpolator is estimator.interpolator else state_of(front.interpolator),
            )
        )
    return StoredModel(
        grid=domain.portable().grid,
        space=domain.space,
        sites=domain.sites,
        variables=tuple(variables),
        stations=model.stations,
        steps=[len(part.values) for part in model.history.by_variable],
        terrain_only=domain.is_terrain,
        history=replace(model.history, means=None) if model.history.values.size <= MOST_STORED_VALUES else None,
    )


def stored_records(domain: Domain, design: Design, validation: Validation) -> StoredRecords:
    """For a plan from station records."""
    task = design.setup.task
    model = design.setup.model
    records = domain.records
    assert isinstance(task, RecordTask) and records is not None
    stations = slice(task.sites.cells, task.sites.cells + len(records.stations))
    variables = []
    for number, factor in enumerate(checked_factors(design, validation)):
        series = task.observations.series[number]
        history = model.history.by_variable[number]
        estimator = model.estimators[number]
        assert isinstance(estimator, RecordEstimator) and history.known is not None and history.times is not None
        variables.append(
            RecordVariable(
                name=series.name,
                unit=series.unit,
                scale=model.preparation.scales[number],
                learnt=estimator.kriging.learnt,
                gridded=records.gridded.get(series.name),
                availability=estimator.availability,
                outage_noise=estimator.outage_noise,
                factor=factor,
                readings=np.where(history.known[:, stations], history.values[:, stations], np.nan),
                times=history.times,
            )
        )
    terrain = None if domain.terrain is None else domain.terrain.astype(np.float32)
    ground = (domain.portable().grid, domain.space, task.sites)
    return StoredRecords(*ground, terrain, records.area, tuple(variables), model.stations, task.replays)


def _spread(values: Floats) -> Floats:
    """How far a later step is from the mean of these, at each site; NaN from a single step."""
    steps = len(values)
    if steps < 2:
        return np.full(values.shape[1], np.nan, np.float32)
    parts = [values[:, part].std(axis=0, ddof=1, dtype=float) for part in blocks(values.shape[1], 2_000_000 // steps)]
    return (np.concatenate(parts) * np.sqrt(1 + 1 / steps)).astype(np.float32)
