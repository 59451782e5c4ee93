"""`report.html`. Matplotlib draws axes and maps; the page lays the networks over them, so that they can respond."""

import csv
import io
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from ..core.arrays import Floats
from ..io.files.access import csv_text
from ..io.output.exports import features
from ..runs.run import Run
from ..search.archive import scaled
from . import budgets, inputs, prose, revision, sheets, zones
from . import record_prose as records
from .figures import charts, run_maps
from .figures.catalogue import drawings, examined
from .figures.style import CHART_SIZE, data_address, house_style, render, type_look
from .measures import error_title, error_unit, measures_of
from .templating import templates
from .words import amount


@dataclass(frozen=True)
class Backdrop:
    """A figure to draw over."""

    address: str
    width: float
    height: float
    axes: Axes

    @classmethod
    def of(cls, draw: Callable[[FigureBase], Axes], size: tuple[float, float]) -> "Backdrop":
        """Draw it."""
        figure = Figure(size)
        axes = draw(figure)
        return cls(data_address(render(figure, "svg"), "svg"), round(72 * size[0], 1), round(72 * size[1], 1), axes)

    def locate(self, points: Floats) -> list[list[float]]:
        """From the axes' coordinates to the picture's, which are points from the top left."""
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


def _type_marks(run: Run, stations: pd.DataFrame) -> list[dict[str, Any] | None] | None:
    """The name, the colour and the marker of each station's type; None for one that stands as it is."""
    if run.record.types is None:
        return None
    looks = {one.name: type_look(number) | {"name": one.name} for number, one in enumerate(run.record.types.types)}
    bought = ~stations["existing"] | stations.get("upgraded", False)
    return [looks[name] if is_bought else None for name, is_bought in zip(stations["type"], bought)]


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
        "types": _type_marks(run, distinct),
        "places": ground.locate(run.maps.stations[first]),
        "standing": ground.locate(run.maps.existing),
        "networks": [part.tolist() for part in np.split(station, ends)],
        "signs": run.signs()[values.columns].tolist(),
        "values": values.to_numpy(dtype=float).tolist(),
        "texts": [[amount(value, m.unit) for value, m in zip(row, measures)] for row in values.to_numpy(dtype=float)],
        "scaled": scaled((values * run.signs()[values.columns]).to_numpy()).tolist(),
    }


def report_html(run: Run, layout: int, figures: Mapping[str, bytes], *, has_model: bool) -> str:
    """One file that needs no network. `figures` are the catalogue's, as SVG."""
    record = run.record
    size = run_maps.map_size(run.maps.extent)
    pick = examined(run, layout)
    ground = Backdrop.of(lambda figure: run_maps.terrain(figure, run), size)
    errors = {p.layout: Backdrop.of(lambda f, p=p: run_maps.errors(f, run, p.layout), size) for p in record.shortlist}  # type: ignore[misc]
    front = Backdrop.of(lambda figure: charts.front(figure, run, None), CHART_SIZE)
    parallel = None
    lines = []
    if "parallel" in figures:
        parallel = Backdrop.of(lambda figure: charts.parallel(figure, run, None), CHART_SIZE)
        lines = [parallel.locate(np.array(list(enumerate(row)))) for row in charts.parallel_lines(run)]
    box = ground.locate(run.maps.extent[[0, 3, 1, 2]])
    return templates.get_template("plan.html.jinja").render(
        run=run,
        record=record,
        has_model=has_model,
        check=record.validation,
        prose=prose,
        records=records,
        budgets=budgets,
        zones=zones,
        sheets=sheets,
        layout=layout,
        pick=pick,
        measures=measures_of(run),
        unit=error_unit(run),
        error_title=error_title(run),
        settings=inputs.settings(run),
        figures={name: data_address(content, "svg") for name, content in figures.items()},
        ground=ground,
        crop=f"{box[0][0] - 4} {box[0][1] - 4} {box[1][0] - box[0][0] + 8} {box[1][1] - box[0][1] + 22}",
        errors=errors,
        front=front,
        points=front.locate(run.expected[[m.name for m in charts.front_axes(run)]].to_numpy(dtype=float)),
        parallel=parallel,
        lines=lines,
        data=_page_data(run, layout, ground),
    )


def revision_html(run: Run, figures: Mapping[str, bytes]) -> str:
    """The page of a revised plan."""
    record = run.record
    pick = run.record.shortlist[0]
    assert record.revision is not None
    built = {one.name for one in record.revision.stations if one.existing or one.pinned}
    return templates.get_template("revision.html.jinja").render(
        run=run,
        record=record,
        prose=prose,
        records=records,
        budgets=budgets,
        zones=zones,
        revision=revision,
        sheets=sheets,
        layout=1,
        pick=pick,
        changes=[revision.change_row(run, one) for one in record.revision.changes],
        order=[step.station for step in pick.build_order if step.station not in built],
        figures={name: data_address(content, "svg") for name, content in figures.items()},
    )


def notebook_html(run: Run) -> str:
    """The recommendation, its map and the front, for a notebook's output."""
    with house_style():
        found = drawings(run, run.record.recommended)
        shown = ("network", "front" if "front" in found else "error")
        pictures = {name: data_address(render(found[name].figure(), "png", 90), "png") for name in shown}
    return templates.get_template("notebook.html.jinja").render(
        run=run, headline=revision.headline, pictures=pictures, measures=measures_of(run)
    )
