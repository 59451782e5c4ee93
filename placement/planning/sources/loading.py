"""Reading a study's inputs, whatever their kind, and making its task of them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...core.candidates import Candidates
from ...core.errors import InputError, collect_details, collect_notes, note, unknown
from ...core.observations import Observations
from ...io.tables.reading import is_station_source
from ...limits.site_rules import SiteRule
from ...radio.planning.reach import task_within_reach
from ...radio.planning.request import RadioRequest
from ...runs.record import InputFile
from ...scoring.objective import traits_of
from ..design.events import require_plannable
from ..design.limited import plain_rules
from ..design.objectives import make_objectives, objective_specs
from ..design.phases import require_phasable
from ..design.rules import make_rules
from ..design.task import Task
from ..inputs.provenance import input_files
from ..study.requirements import make_requirement
from ..study.study import Study, variable_weights_of
from .background import with_background
from .gridded import read_grids
from .interpolators import named_interpolator
from .source import Source
from .station_reading import read_station_records


def load_source(study: Study) -> Source:
    """Read everything that a study names, whether its sources are grids, station records or both."""
    kinds = [is_station_source(source) for source in study.grid]
    records = [source for source, is_records in zip(study.grid, kinds) if is_records]
    grids = [source for source, is_records in zip(study.grid, kinds) if not is_records]
    source: Source = read_station_records(study, records, grids) if records else read_grids(study)
    if study.background is not None:
        source = with_background(study, source)
    if study.radio is not None:
        source = replace(source, radio=RadioRequest.read(study, source, source.table_frame))
    return _weighted(source, variable_weights_of(study))


def _weighted(source: Source, weights: Mapping[str, float]) -> Source:
    if not weights:
        return source
    series = source.observations.series
    names = [one.name for one in series]
    if strangers := sorted(weights.keys() - names):
        raise unknown("planned variable", strangers[0], names, "--variable-weight")
    if len(series) == 1:
        raise InputError("--variable-weight weighs several variables against each other. Drop it, or add a --variable.")
    return replace(
        source, observations=Observations(tuple(replace(one, weight=weights.get(one.name, 1.0)) for one in series))
    )


def make_task(study: Study, source: Source) -> Task:
    """Make a study's task. Any new gateways are chosen first, since they decide where stations may stand."""
    return _task(study, source) if source.radio is None else task_within_reach(source.radio, study, source, _task)


def _task(study: Study, source: Source) -> Task:
    """What can be refused without fitting anything is refused here."""
    objectives = make_objectives(objective_specs(study))
    rules = make_rules(study, source)
    if source.zoning is None and (zoned := [one.name for one in objectives if traits_of(one).needs_zones]):
        raise InputError(f"The objective '{zoned[0]}' needs zones. Give them with --zones.")
    require_phasable(study, source, rules, objectives)
    require_plannable(study, source, objectives)
    if study.require:
        _note_required(study, source)
    return source.task(study, rules, objectives)


def task_on_listed_sites(study: Study, source: Source, count: int) -> Task:
    """A task for scoring given networks of about `count` stations, which no limit keeps from any listed site."""
    sites = source.sites
    listed = Candidates.of(np.flatnonzero(source.offered | sites.existing), sites.points, np.nan_to_num(sites.cost))
    rules = plain_rules(source, listed, count, count, buys=True)
    with collect_notes():  # they are about a search
        return source.task(study, rules, make_objectives(objective_specs(study)))


def _note_required(study: Study, source: Source) -> None:
    """A rule on sites does not hold for the stations that simply stay, so the note says whom it concerns."""
    ruled = "stations kept by choice" if source.only_keeps else "new stations"
    required = map(make_requirement, study.require)
    words = [f"{ruled} {one.summary()}" if isinstance(one, SiteRule) else one.summary() for one in required]
    note(f"The plan keeps these limits: {'; '.join(words)}.")


@dataclass(frozen=True, eq=False)
class Inputs:
    """What was read for a study."""

    source: Source
    files: list[InputFile]
    notes: list[str]
    details: list[str]

    @classmethod
    def read(cls, study: Study) -> "Inputs":
        """Names are checked first, so that a typing error does not wait for a large file."""
        make_objectives(objective_specs(study))
        named_interpolator(study)
        with collect_notes() as notes, collect_details() as details:
            source = load_source(study)
        return cls(source, input_files(study, source), notes, details)

    def portable(self) -> "Inputs":
        return replace(self, source=self.source.portable())
