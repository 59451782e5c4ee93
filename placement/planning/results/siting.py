"""What a run keeps so that it can be revised without its inputs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Bools, Ints
from ...core.geometry import parse_distance
from ...core.targets import Targets
from ...estimation.covariance import BlendedCovariance
from ...io.vectors.regions import Area
from ...io.vectors.shapes import is_vector
from ...runs.siting import Closure, ErrorBasis, Siting
from ..design.finalists import Design
from ..design.rules import site_filters
from ..inputs.domain import Domain, cell_prices
from ..study.study import Study
from .front import ErrorScale
from .storing import blend_state

_OUTSIDE = "it is outside the planned area"
_TAKEN = "an existing station stands in that cell"
_NO_BUILDING = "this plan only chooses among the existing stations"
_NOT_LISTED = "it is none of the listed sites (--sites)"
_NOT_OFFERED = "it is no site for a station"
_FILTERS = {
    "--region": "it is outside the region (--region)",
    "--exclude": "it is in an excluded area (--exclude)",
    "--max-slope": "the ground is steeper than {max_slope:g}° (--max-slope)",
    "--min-elevation": "it is below {min_elevation:g} m (--min-elevation)",
    "--max-elevation": "it is above {max_elevation:g} m (--max-elevation)",
    "--cost (missing there)": "the cost map has no value there (--cost)",
}


def _bars(study: Study, domain: Domain, *, builds: bool) -> dict[str, Bools]:
    """For each reason not to choose a site, the sites that it holds for. The first that holds is the one told."""
    sites = domain.sites
    is_cell = np.arange(len(sites)) < sites.cells
    cell = sites.row * sites.shape[1] + sites.col
    bars = {}
    if not builds:
        bars[_NO_BUILDING] = ~sites.existing
    elif study.sites is not None:
        bars[_NOT_LISTED] = ~(domain.offered | sites.existing)
    else:
        on_grid = sites.existing & domain.grid.locate(sites.x, sites.y)[2]
        bars[_TAKEN] = is_cell & np.isin(cell, cell[on_grid])
        if domain.records is None:
            bars[_NOT_OFFERED] = ~(is_cell | sites.existing)
    if builds or domain.records is not None:
        limited = ~sites.existing if builds else sites.existing
        for flag, passes in site_filters(study, domain).items():
            bars[_FILTERS[flag].format(**dict(study))] = limited & ~passes
    return bars


def siting_of(study: Study, domain: Domain, fixed: Sequence[int], errors: ErrorBasis) -> Siting:
    """`fixed` are the stations that every network has, counted from the first site that is no cell."""
    sites = domain.sites
    records = domain.records
    builds = study.renews or (records is None and study.close is None)
    bars = _bars(study, domain, builds=builds)
    codes: Ints = np.zeros(len(sites), np.uint8)
    for number, barred in reversed(list(enumerate(bars.values(), 2))):
        codes[barred] = number
    cell_bars = np.full(domain.grid.shape, 1 if builds and study.sites is None else 2, np.uint8)
    cell_bars[sites.row[: sites.cells], sites.col[: sites.cells]] = codes[: sites.cells]
    limited = builds or records is not None
    return Siting(
        reasons=[_OUTSIDE, *bars],
        cell_bars=cell_bars,
        site_bars=codes[sites.cells :],
        staying=np.array(fixed, int),
        prices=None if records is None else cell_prices(study, domain.grid),
        spacing=parse_distance(study.min_spacing or 0, "min_spacing") if limited else 0.0,
        budget=study.budget if limited else None,
        limits_existing=not builds and records is not None,
        region=Area.read(study.region, "region") if is_vector(study.region) else None,
        closures=tuple(
            Closure(Area.read(zone, "exclusion zone"), "excluded") for zone in filter(is_vector, study.exclude)
        ),
        table_frame=None if records is None else records.stations.frame,
        central_longitude=180.0 if records is not None and records.stations.x.max() > 180 else 0.0,
        errors=errors,
        zoning=domain.zoning and replace(domain.zoning, cells=domain.zoning.cells.astype(np.int16)),
    )


def error_basis_of(design: Design, scale: ErrorScale) -> ErrorBasis:
    """That of a finished plan."""
    problem = design.modelled
    setup = design.setup
    states = None
    if problem.shortcut is not None and setup.space.covariances is not setup.model.covariances:
        states = [blend_state(one) for one in setup.space.covariances if isinstance(one, BlendedCovariance)]
    sample = None if problem.sample is None else Targets(*problem.sample)
    return ErrorBasis(problem.shortcut is not None, states, sample, scale.calibration, scale.factor)
