"""`report.html`. Matplotlib draws axes and maps; the page lays the networks over them, so that they can respond."""

import csv
import io
from collections.abc import Callable, Mapping, Sequence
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
from ..runs.networks import as_shown
from ..runs.record import Pick
from ..runs.run import Run, folder_name, room_of_network
from ..search.archive import scaled
from . import events, inputs, phases, prose, revision, sheets, tables, zones
from . import gain_prose as gains
from . import record_prose as records
from .budgets import equipment_of
from .figures import charts, run_maps
from .figures.catalogue import drawings, of_areas
from .figures.labels import Label, placed
from .figures.style import CHART_SIZE, data_address, house_style, render
from .link_chapter import link_chapter
from .measures import measures_to_choose_by, offered_with, pick_of
from .names import users_text
from .templating import templates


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
    networks = run.networks
    table = networks.stations.drop(columns="layout")
    measures = measures_to_choose_by(run)
    names = [measure.name for measure in measures]
    header, *lines = _csv_lines(table)
    _, first, station = np.unique(lines, return_index=True, return_inverse=True)
    distinct = table.iloc[first]
    values = networks.figures[names].to_numpy(dtype=float)
    shown = values * [measure.factor for measure in measures]
    ends = np.cumsum(networks.stations.groupby("layout").size().to_numpy())[:-1]
    return {
        "featured": layout,
        "recommended": run.record.recommended,
        "front": len(run.front),
        "header": header,
        "rows": [lines[row] for row in first],
        "features": features(distinct) if "lon" in table else None,
        "names": distinct["station"].tolist(),
        "existing": distinct["existing"].tolist(),
        "types": equipment_of(run).page_marks(distinct),
        "places": ground.locate(networks.places[first]),
        "standing": ground.locate(run.maps.existing),
        "standingNames": run.record.existing,
        "networks": [part.tolist() for part in np.split(station, ends)],
        "signs": networks.signs[names].tolist(),
        "sizes": [name in networks.sizes for name in names],
        "ranks": networks.ranks_for_money(),
        "values": shown.tolist(),
        "rounded": np.vectorize(as_shown)(shown).tolist(),
        "texts": [[measure.amount(value) for value, measure in zip(row, measures)] for row in values],
        "summaries": {
            number: " ".join(prose.description(run, pick_of(run, number), "It means"))
            for number in networks.figures.index.tolist()
            if networks.pick(number) is None
        },
        "scaled": scaled(values * networks.signs[names].to_numpy()).tolist(),
    }


def _labels(run: Run, layout: int, kinds: Sequence[str], ground: Backdrop) -> list[tuple[Label, str]]:
    """The names of some kinds of station on the page's own maps, each with its colour."""
    names, places, marks, colours = run_maps.to_name(run, layout, kinds)
    size = np.array([ground.width, ground.height])
    found = placed(names, np.array(ground.locate(places)), np.array(ground.locate(marks)), size)
    return [(label, colours[label.row]) for label in found]


def _outage_square(pick: Pick, ground: Backdrop, extent: Floats) -> list[float] | None:
    """The left, top, width and height of the part of a network's worst outage that lies on the map."""
    if (worst := pick.worst_outage) is None:
        return None
    corners = np.array(worst.centre) + np.array([[-1, 1], [1, -1]]) * worst.size / 2
    (left, top), (right, bottom) = ground.locate(corners.clip(extent[::2], extent[1::2]))
    return [left, top, round(right - left, 1), round(bottom - top, 1)]


def _addresses(figures: Mapping[str, bytes]) -> dict[str, str]:
    return {name: data_address(content, "svg") for name, content in figures.items()}


def _render(template: str, run: Run, layout: int, figures: Mapping[str, bytes], **more: object) -> str:
    """Fill a template with what the sections that plans and revisions share need, and with more."""
    return templates.get_template(template).render(
        run=run,
        record=run.record,
        prose=prose,
        gains=gains,
        records=records,
        tables=tables,
        zones=zones,
        events=events,
        sheets=sheets,
        inputs=inputs,
        link_chapter=link_chapter,
        room_of=partial(room_of_network, run),
        folder_name=folder_name,
        layout=layout,
        pick=pick_of(run, layout),
        figures=_addresses(figures),
        **more,
    )


def report_html(run: Run, layout: int, figures: Mapping[str, bytes], *, has_model: bool) -> str:
    """A plan's page is one file that needs no network. `figures` are the catalogue's, as SVG."""
    size = run_maps.map_size(run.maps.extent)
    ground = Backdrop.of(lambda figure: run_maps.terrain(figure, run), size)
    errors = {
        number: Backdrop.of(partial(run_maps.errors, run=run, layout=number), size)
        for number in run.maps.error_layouts.tolist()
    }
    picks = offered_with(run, layout)
    others = [
        {
            "pick": pick,
            "figures": _addresses({name: render(one.figure(), "svg") for name, one in of_areas(run, pick).items()}),
            "over_errors": _labels(run, pick.layout, run_maps.named_over_errors(run), ground),
            "standing": _labels(run, pick.layout, run_maps.STANDING, ground),
            "square": _outage_square(pick, ground, run.maps.extent),
        }
        for pick in picks
        if pick.layout != layout
    ]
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
        measures=measures_to_choose_by(run),
        picks=picks,
        others=others,
        ground=ground,
        crop=f"{left - 4} {top - 4} {right - left + 8} {bottom - top + 22}",
        errors=errors,
        front=front,
        points=front.locate(charts.front_points(run)),
        parallel=parallel,
        lines=lines,
        data=_page_data(run, layout, ground),
    )


def one_network_html(run: Run, figures: Mapping[str, bytes], *, has_model: bool) -> str:
    """The page of a revision, or of a plan in phases."""
    built = {one.name for one in run.record.only_network or () if one.existing or one.pinned}
    order = [step.station for step in run.record.shortlist[0].build_order if step.station not in built]
    return _render(
        "one_network.html.jinja", run, 1, figures, revision=revision, phases=phases, order=order, has_model=has_model
    )


def notebook_html(run: Run) -> str:
    """The recommendation, its map and the front, for a notebook's output."""
    with house_style(users_text(run)):
        found = drawings(run, run.record.recommended)
        shown = ("network", "front" if "front" in found else "error")
        pictures = {name: found[name].as_address(90) for name in shown}
    return templates.get_template("notebook.html.jinja").render(
        run=run,
        headline=revision.headline,
        pictures=pictures,
        choices=tables.choices(run, run.record.shortlist, run.record.recommended),
    )
