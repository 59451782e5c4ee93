"""What a run keeps so that it can be revised without its inputs."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Bools, Ints
from ...core.targets import Targets
from ...estimation.covariance import BlendedCovariance
from ...io.vectors.regions import Area
from ...io.vectors.shapes import is_vector
from ...limits.faults import allowed_by
from ...limits.limit import Limit
from ...limits.site_rules import reason_with_flag
from ...model.domain import Domain
from ...model.gridded.variable import blend_state
from ...runs.siting import UNBARRED, Closure, ErrorBasis, Siting
from ...scoring.problem import event_climates_of
from ..design.finalists import Design
from ..study.requirements import make_requirement
from ..study.study import Study, site_rules_of, spacing_of
from ..study.study_file import plain_value
from .scale import ErrorScale

_OUTSIDE = "it is outside the planned area"
_TAKEN = "an existing station stands in that cell"
_NO_BUILDING = "this plan only chooses among the existing stations"
_NOT_LISTED = "it is none of the listed sites (--sites)"
_NOT_OFFERED = "it is no site for a station"


def _bars(study: Study, domain: Domain, unoffered: Bools | None, *, builds: bool) -> dict[str, Bools]:
    """Each reason not to choose a site comes with the sites that it holds for. The first that holds is the one told."""
    sites = domain.sites
    bars = {}
    if not builds:
        bars[_NO_BUILDING] = ~sites.existing
    elif study.sites is not None:
        bars[_NOT_LISTED] = ~(domain.offered | sites.existing)
    else:
        bars[_TAKEN] = domain.taken_cells()
        if unoffered is not None:
            bars[_NOT_OFFERED] = unoffered
    if builds or domain.only_keeps:
        limited = ~sites.existing if builds else sites.existing
        for rule in site_rules_of(study):
            reason = reason_with_flag(rule)
            bars[reason] = bars.get(reason, False) | (limited & ~allowed_by(rule, domain.surroundings()))
    return bars


def siting_of(study: Study, domain: Domain, errors: ErrorBasis, unoffered: Bools | None = None) -> Siting:
    """Keep where a study allows stations. `unoffered` marks the sites that are only there to be scored."""
    sites = domain.sites
    builds = study.renews or not (domain.only_keeps or study.close)
    bars = _bars(study, domain, unoffered, builds=builds)
    reasons = [_OUTSIDE, *bars]
    code_of = {reason: number for number, reason in enumerate(reasons, UNBARRED + 1)}
    codes: Ints = np.full(len(sites), UNBARRED, np.uint8)
    for reason, barred in reversed(bars.items()):
        codes[barred] = code_of[reason]
    offers_cells = builds and study.sites is None
    cell_bars = np.full(domain.grid.shape, code_of[_OUTSIDE if offers_cells else next(iter(bars))], np.uint8)
    cell_bars[sites.row[: sites.cells], sites.col[: sites.cells]] = codes[: sites.cells]
    may_close = domain.only_keeps or study.close or study.move
    limited = builds or domain.only_keeps
    return Siting(
        reasons=reasons,
        cell_bars=cell_bars,
        site_bars=codes[sites.cells :],
        staying=(domain.must_stay if may_close else np.flatnonzero(sites.existing)).astype(int) - sites.cells,
        spacing=spacing_of(study) if limited else 0.0,
        budget=study.budget if limited and not study.phase_budgets else None,
        only_keeps=domain.only_keeps,
        region=Area.read(study.region, "region") if is_vector(study.region) else None,
        closures=tuple(
            Closure(Area.read(zone, "exclusion zone"), "excluded") for zone in filter(is_vector, study.exclude)
        ),
        errors=errors,
        required=[plain_value(spec, "require") for spec in study.require if isinstance(make_requirement(spec), Limit)],
        zoning=domain.zoning and replace(domain.zoning, cells=domain.zoning.cells.astype(np.int16)),
    )


def error_basis_of(design: Design, scale: ErrorScale) -> ErrorBasis:
    """Keep what turns a finished plan's model into the errors of its report."""
    problem = design.modelled
    setup = design.setup
    states = None
    if setup.space.models_errors and setup.space.covariances is not setup.model.covariances:
        states = [blend_state(one) for one in setup.space.covariances if isinstance(one, BlendedCovariance)]
    sample = None if problem.sample is None else Targets(*problem.sample)
    events = list(event_climates_of(scale.modelled).items())
    return ErrorBasis(problem.shortcut is not None, states, sample, scale.calibration, scale.factor, events)
