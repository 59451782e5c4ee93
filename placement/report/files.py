"""The reports of a run folder. Their libraries are slow to load, so only the process that draws loads them."""

from dataclasses import fields, replace
from functools import partial

from ..core.errors import note
from ..core.processes import aside, on_standby
from ..runs.run import Run, folder_name, room_of_network
from .events import warnings_of
from .names import users_text

_PICTURES_WITH_BRIEF = 1


def files_of_featured(run: Run) -> list[str]:
    """The files that show the featured network, and that some networks lack. Those of another must not stay."""
    figures = ["error", "build-order", "outage", "zones", "gaps"]
    figures += [one.figure_name("missed") for one in warnings_of(run)]
    return ["station-sheets.html", *(f"figures/{name}.{kind}" for name in figures for kind in ("png", "svg"))]


def report_files(run: Run, layout: int) -> dict[str, bytes]:
    """The page, the PDF brief, the station sheets, and each figure as PNG and SVG, featuring one layout."""
    without_model = replace(Run(*(getattr(run, one.name) for one in fields(Run))), model=None, siting=None)
    return on_standby(partial(_drawn, without_model, layout, has_model=run.model is not None))


def get_ready() -> None:
    """Load the libraries and fonts that drawing needs."""
    from matplotlib.figure import Figure

    from . import brief, page  # noqa: F401
    from .figures.style import chart_axes, house_style, render
    from .templating import templates

    templates.get_template("plan.html.jinja")
    with house_style():
        figure = Figure()
        chart_axes(figure)
        for kind in ("png", "svg", "pdf"):
            render(figure, kind)


def _drawn(run: Run, layout: int, *, has_model: bool) -> dict[str, bytes]:
    """Draw all files, in two shares that take about equally long."""
    from .figures.catalogue import drawings
    from .figures.fonts import lettering
    from .figures.style import house_style, render
    from .page import one_network_html, report_html

    remarks = lettering(users_text(run)).remarks
    note(*remarks)
    run = replace(run, record=run.record.model_copy(update={"notes": [*remarks, *run.record.notes]}))
    found = drawings(run, layout)
    with_brief = _PICTURES_WITH_BRIEF if run.record.only_network is None and run.record.records is None else 0
    first = list(found)[:with_brief]
    others = list(found)[with_brief:]

    def brief_and_pictures() -> dict[str, bytes]:
        from .brief import brief

        pictures = {f"figures/{name}.png": render(found[name].figure(), "png") for name in first}
        return pictures | {"report.pdf": brief(run, layout, found)} | _sheets(run, layout)

    with house_style(users_text(run)), aside(brief_and_pictures) as other_share:
        figures = {name: drawing.figure() for name, drawing in found.items()}
        charts = {name: render(figure, "svg") for name, figure in figures.items()}
        files = {f"figures/{name}.svg": chart for name, chart in charts.items()}
        files |= {f"figures/{name}.png": render(figures[name], "png") for name in others}
        if run.record.only_network is None:
            files["report.html"] = report_html(run, layout, charts, has_model=has_model).encode()
        else:
            files["report.html"] = one_network_html(run, charts, has_model=has_model).encode()
        return files | other_share()


def _sheets(run: Run, featured: int) -> dict[str, bytes]:
    """The featured network's sheets lie beside the report, and those of the others in their own folders."""
    from .phases import phases_with_sheets, sheets_name
    from .sheets import SHEETS, sheets_html

    files = {}
    for layout, room in run.other_rooms.items():
        files[f"{folder_name(layout)}/{SHEETS}"] = sheets_html(run, layout, room).encode()
    if (own := room_of_network(run, featured)) is not None:
        files[SHEETS] = sheets_html(run, featured, own).encode()
        for phase in phases_with_sheets(run):
            files[sheets_name(phase)] = sheets_html(run, featured, own, phase).encode()
    return files
