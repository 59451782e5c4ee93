"""`report.html`. Matplotlib draws axes and maps; the page lays the networks over them, so that they can respond."""

import csv
import io
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from ..core.arrays import Floats
from ..io.files.access import csv_text
from ..io.output.exports import features
from ..runs.record import RevisionEntry
from ..runs.run import Run
from ..search.archive import scaled
from . import inputs, prose, revision, sheets, zones
from . import record_prose as records
from .budgets import equipment_of
from .figures import charts, run_maps
from .figures.catalogue import drawings, examined
from .figures.style import CHART_SIZE, data_address, house_style, render
from .measures import error_title, error_unit, front_axes, measures_of
from .templating import templates
from .words import amount


@dataclass(frozen=True)
class Backdrop:
    """A figure that the page's script draws over."""

    address: str
    width: float
    height: float
    axes: Axes

    @classmethod
    def of(cls, draw: Callable[[FigureBase], Axes], size: tuple[float, float]) -> "Backdrop":
        figure = Figure(size)
        axes = draw(figure)
        return cls(data_address(render(figure, "svg"), "svg"), round(72 * size[0], 1), round(72 * size[1], 1), axes)

    def locate(self, points: Floats) -> list[list[float]]:
        """Turn the axes' coordinates into the picture's, which are points from the top left."""
        shares = (self.axes.transData - self.axes.figure.transFigure).transform(np.reshape(points, (-1, 2)))
        return np.column_stack([shares[:, 0] * self.width, (1 - shares[:, 1]) * self.height]).round(1).tolist()


def _csv_lines(table: pd.DataFrame) -> list[str]:
    """Each row as it stands in a CSV file, even one with a line break inside its quotes."""
    lines = io.StringIO(csv_text(table), newline="\n").readlines()
    reader = csv.reader(lines)
    rows = []
    start = 0
    for _ in reader:
        rows.append("".join(lines[start : reader.line_num]))
        start = reader.line_num
    return rows


def _page_data(run: Run, layout: int, ground: Backdrop) -> dict[str, Any]:
    """What the page's script needs. A station that many networks share is stored once."""
    table = run.layouts.drop(columns="layout")
    measures = measures_of(run)
    header, *lines = _csv_lines(table)
    _, first, station = np.unique(lines, return_index=True, return_inverse=True)
    distinct = table.iloc[first]
    values = run.expected[[measure.name for measure in measures]]
    ends = np.cumsum(run.layouts.groupby("layout").size().to_numpy())[:-1]
    return {
        "featured": layout,
        "recommended": run.record.recommended,
        "header": header,
        "rows": [lines[row] for row in first],
        "features": features(distinct) if "lon" in table else None,
        "names": distinct["station"].tolist(),
        "existing": distinct["existing"].tolist(),
        "types": equipment_of(run).page_marks(distinct),
        "places": ground.locate(run.maps.stations[first]),
        "standing": ground.locate(run.maps.existing),
        "networks": [part.tolist() for part in np.split(station, ends)],
        "signs": run.signs()[values.columns].tolist(),
        "values": values.to_numpy(dtype=float).tolist(),
        "texts": [[amount(value, m.unit) for value, m in zip(row, measures)] for row in values.to_numpy(dtype=float)],
        "scaled": scaled((values * run.signs()[values.columns]).to_numpy()).tolist(),
    }


def _render(template: str, run: Run, layout: int, figures: Mapping[str, bytes], **more: object) -> str:
    """Fill a template with what the sections that plans and revisions share need, and with more."""
    return templates.get_template(template).render(
        run=run,
        record=run.record,
        prose=prose,
        records=records,
        zones=zones,
        sheets=sheets,
        layout=layout,
        pick=examined(run, layout),
        figures={name: data_address(content, "svg") for name, content in figures.items()},
        **more,
    )


def report_html(run: Run, layout: int, figures: Mapping[str, bytes], *, has_model: bool) -> str:
    """A plan's page is one file that needs no network. `figures` are the catalogue's, as SVG."""
    size = run_maps.map_size(run.maps.extent)
    ground = Backdrop.of(lambda figure: run_maps.terrain(figure, run), size)
    errors = {
        pick.layout: Backdrop.of(partial(run_maps.errors, run=run, layout=pick.layout), size)
        for pick in run.record.shortlist
    }
    front = Backdrop.of(lambda figure: charts.front(figure, run, None), CHART_SIZE)
    parallel = None
    lines = []
    if "parallel" in figures:
        parallel = Backdrop.of(lambda figure: charts.parallel(figure, run, None), CHART_SIZE)
        lines = [parallel.locate(np.array(list(enumerate(row)))) for row in charts.parallel_lines(run)]
    west, east, south, north = run.maps.extent
    (left, top), (right, bottom) = ground.locate(np.array([(west, north), (east, south)]))
    return _render(
        "plan.html.jinja",
        run,
        layout,
        figures,
        has_model=has_model,
        check=run.record.validation,
        equipment=equipment_of(run),
        measures=measures_of(run),
        unit=error_unit(run),
        error_title=error_title(run),
        settings=inputs.settings(run),
        ground=ground,
        crop=f"{left - 4} {top - 4} {right - left + 8} {bottom - top + 22}",
        errors=errors,
        front=front,
        points=front.locate(run.expected[[m.name for m in front_axes(run)]].to_numpy(dtype=float)),
        parallel=parallel,
        lines=lines,
        data=_page_data(run, layout, ground),
    )


def revision_html(run: Run, entry: RevisionEntry, figures: Mapping[str, bytes]) -> str:
    built = {one.name for one in entry.stations if one.existing or one.pinned}
    changes = [revision.change_row(run, one) for one in entry.changes]
    order = [step.station for step in run.record.shortlist[0].build_order if step.station not in built]
    return _render("revision.html.jinja", run, 1, figures, revision=revision, changes=changes, order=order)


def notebook_html(run: Run) -> str:
    """The recommendation, its map and the front, for a notebook's output."""
    with house_style():
        found = drawings(run, run.record.recommended)
        shown = ("network", "front" if "front" in found else "error")
        pictures = {name: found[name].as_address(90) for name in shown}
    return templates.get_template("notebook.html.jinja").render(
        run=run, headline=revision.headline, pictures=pictures, measures=measures_of(run)
    )
