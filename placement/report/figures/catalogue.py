"""The figures of a run, by name. The page, the PDF and the figure files all draw from here."""

from collections.abc import Callable
from dataclasses import dataclass

from matplotlib.figure import Figure, FigureBase

from ...runs.record import Pick
from ...runs.run import Run
from .. import budgets
from ..baselines import best_of_each_size, has_comparison
from . import charts, overlays, run_maps
from .style import CHART_SIZE


@dataclass(frozen=True)
class Drawing:
    """Something to draw on a whole figure or on a part of a page."""

    draw: Callable[[FigureBase], object]
    size: tuple[float, float] = CHART_SIZE

    def figure(self) -> Figure:
        """On a figure of its own."""
        figure = Figure(self.size)
        self.draw(figure)
        return figure


def examined(run: Run, layout: int) -> Pick:
    """The featured network's evidence; the recommended one's, if the featured one is not on the shortlist."""
    return next((pick for pick in run.record.shortlist if pick.layout == layout), run.record.shortlist[0])


def drawings(run: Run, layout: int) -> dict[str, Drawing]:
    """Those that apply to this run."""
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
        return {"network": Drawing(lambda f: run_maps.changes(f, run), size), "error": errors} | of_areas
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
        found["count"] = Drawing(lambda f: charts.sizes(f, run))
    if has_comparison(run):
        found["baselines"] = Drawing(lambda f: charts.baselines(f, run))
    if len(record.objectives) > 2:
        found["parallel"] = Drawing(lambda f: charts.parallel(f, run, layout))
    if record.types is not None and record.types.budgets:
        found["budgets"] = Drawing(lambda f: budgets.chart(f, run))
    elif len(best_of_each_size(run)) > 1:
        found["count"] = Drawing(lambda f: charts.curves(f, run))
        if record.costs is not None:
            found["cost"] = Drawing(lambda f: charts.curves(f, run, "cost"))
    return found | of_areas
