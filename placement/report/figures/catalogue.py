"""The figures of a run, by name. The page, the PDF and the figure files all draw from here."""

from functools import partial

from ...runs.record import Pick
from ...runs.run import Run
from ...scoring.standard import COST, STATIONS
from ..baselines import best_of_each_size, has_comparison
from ..budgets import equipment_of
from . import charts, overlays, run_maps
from .style import Drawing


def examined(run: Run, layout: int) -> Pick:
    """The shortlist's entry for the featured network or, if that has none, for the recommended one."""
    return next((pick for pick in run.record.shortlist if pick.layout == layout), run.record.shortlist[0])


def drawings(run: Run, layout: int) -> dict[str, Drawing]:
    pick = examined(run, layout)
    size = run_maps.map_size(run.maps.extent)
    record = run.record
    errors = Drawing(lambda f: run_maps.stations_over_errors(f, run, pick.layout), size)
    of_areas = {}
    if record.zones:
        of_areas["zones"] = Drawing(lambda f: overlays.zones(f, run, pick), size)
    if record.coverage_radius:
        of_areas["gaps"] = Drawing(lambda f: overlays.gaps(f, run, pick), size)
    if record.revision is not None:
        return {
            "network": Drawing(partial(run_maps.changes, run=run, revision=record.revision), size),
            "error": errors,
        } | of_areas
    found = {
        "network": Drawing(lambda f: run_maps.stations(run_maps.terrain(f, run), run, layout), size),
        "error": errors,
        "front": Drawing(lambda f: charts.front(f, run, layout)),
        "build-order": Drawing(lambda f: charts.build_order(f, run, pick)),
        "outage": Drawing(lambda f: run_maps.outage(f, run, pick), size),
        "recurrence": Drawing(lambda f: run_maps.recurrence(f, run), size),
        "convergence": Drawing(lambda f: charts.convergence(f, run)),
    }
    if record.records is not None and run.network(pick.layout)["existing"].all():
        del found["build-order"]
    if record.records is not None and record.records.sizes:
        found["count"] = Drawing(partial(charts.sizes, run=run, records=record.records))
    if has_comparison(run):
        found["baselines"] = Drawing(lambda f: charts.baselines(f, run))
    if len(record.objectives) > 2:
        found["parallel"] = Drawing(lambda f: charts.parallel(f, run, layout))
    if by_budget := equipment_of(run).charts():
        found |= by_budget
    elif len(best_of_each_size(run)) > 1:
        found["count"] = Drawing(lambda f: charts.curves(f, run, "Stations", STATIONS))
        if record.costs is not None:
            found["cost"] = Drawing(lambda f: charts.curves(f, run, "Cost", COST))
    return found | of_areas
