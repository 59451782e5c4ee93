"""The figures of a run, by name. The page, the PDF and the figure files all draw from here."""

from functools import partial

from ...runs.record import Pick
from ...runs.run import Run
from ..baselines import COST, STATIONS, has_comparison, own_curve
from ..budgets import equipment_of
from ..link_chapter import link_chapter
from ..measures import pick_of
from . import charts, events, overlays, phases, run_maps, spending
from .style import Drawing


def of_areas(run: Run, pick: Pick) -> dict[str, Drawing]:
    """The maps of one network's zones, gaps, links and missed events."""
    size = run_maps.map_size(run.maps.extent)
    found = {}
    if pick.zone_errors:
        found["zones"] = Drawing(lambda f: overlays.zones(f, run, pick), size)
    if run.record.coverage_radius and pick.layout in run.maps.error_layouts:
        found["gaps"] = Drawing(lambda f: overlays.gaps(f, run, pick), size)
    if chapter := link_chapter(run, pick.layout):
        found["links"] = chapter.map()[0]
    return found | events.of_network(run, pick)


def drawings(run: Run, layout: int) -> dict[str, Drawing]:
    """The figures that feature one network. Those that the run lacks the data for are left out."""
    pick = pick_of(run, layout)
    size = run_maps.map_size(run.maps.extent)
    record = run.record
    found = {"network": Drawing(lambda f: run_maps.stations(run_maps.terrain(f, run), run, layout), size)}
    if layout in run.maps.error_layouts:
        found["error"] = Drawing(lambda f: run_maps.stations_over_errors(f, run, layout), size)
    found |= events.of_run(run, layout)
    if record.revision is not None:
        found["network"] = Drawing(partial(run_maps.changes, run=run, revision=record.revision), size)
    if record.only_network is not None:
        return found | phases.of_phases(run) | of_areas(run, pick)
    found["front"] = Drawing(lambda f: charts.front(f, run, layout))
    if pick.build_order and not (record.records is not None and run.network(layout)["existing"].all()):
        found["build-order"] = Drawing(lambda f: charts.build_order(f, run, pick))
    if pick.build_order:
        found["outage"] = Drawing(lambda f: run_maps.outage(f, run, pick), size)
    if len(run.front) > 1:
        found["recurrence"] = Drawing(lambda f: run_maps.recurrence(f, run), size)
    found["convergence"] = Drawing(lambda f: charts.convergence(f, run))
    if has_comparison(run):
        found["baselines"] = Drawing(lambda f: charts.baselines(f, run))
    if len(record.objectives) > 2:
        found["parallel"] = Drawing(lambda f: charts.parallel(f, run, layout))
    if equipment := equipment_of(run).to_chart():
        found["budgets"] = Drawing(lambda f: spending.budgets(f, equipment))
    elif len(own_curve(run, common=True)) > 1 and record.rule != "no-gaps":  # there, no size was planned for its error
        found["count"] = Drawing(lambda f: charts.curves(f, run, "Stations", STATIONS))
        if record.costs is not None and not (record.records and record.records.sizes):
            found["cost"] = Drawing(lambda f: charts.curves(f, run, "Cost", COST))
    return found | of_areas(run, pick)
