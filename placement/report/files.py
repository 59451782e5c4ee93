"""The reports of a run folder."""

from ..core.processes import aside
from ..runs.run import Run
from .catalogue import drawings
from .page import report_html
from .style import house_style, render


def report_files(run: Run, layout: int) -> dict[str, bytes]:
    """The page, the PDF brief, and each figure as PNG and SVG, featuring one layout."""
    with house_style(), aside(lambda: _brief(run, layout)) as pdf:
        figures = {name: drawing.figure() for name, drawing in drawings(run, layout).items()}
        files = {f"figures/{name}.{kind}": render(f, kind) for name, f in figures.items() for kind in ("png", "svg")}
        charts = {name: files[f"figures/{name}.svg"] for name in figures}
        return files | {"report.html": report_html(run, layout, charts).encode(), "report.pdf": pdf()}


def _brief(run: Run, layout: int) -> bytes:
    from .brief import brief  # its libraries are slow to load, and only the process that draws it needs them

    return brief(run, layout)
