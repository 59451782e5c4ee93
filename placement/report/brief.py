"""`report.pdf`: the report in brief, on A4 pages."""

import io
import textwrap
from collections.abc import Sequence

from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec
from matplotlib.lines import Line2D
from pypdf import PdfWriter

from ..runs.run import Run
from . import budgets, prose, revision, words, zones
from . import record_prose as records
from .figures.catalogue import Drawing, drawings, examined
from .figures.style import GREY, short
from .measures import measures_of

# Inches, on a sheet of A4 proportions that is wide enough for two figures at their own size.
_WIDTH = 11.2
_HEIGHT = 15.84
_MARGIN = 0.8
_TO_A4 = 8.268 / _WIDTH
_MOST_NOTES = 12
_MOST_CLOSED = 15
_MOST_CHANGES = 25
_MOST_ZONES = 15


class _Pages:
    """Fills pages from top to bottom, in inches."""

    def __init__(self) -> None:
        self.figures: list[Figure] = []
        self._y = _HEIGHT

    def _take(self, height: float, keep: float = 0.0) -> float:
        """The top of the next strip, on a new page if it and `keep` more do not fit."""
        if self._y + height + keep > _HEIGHT - _MARGIN:
            self.figures.append(Figure((_WIDTH, _HEIGHT)))
            self._y = _MARGIN
            self._write(_WIDTH - _MARGIN, _HEIGHT - 0.6, str(len(self.figures)), 10, ha="right")
        self._y += height
        return self._y - height

    def _write(self, x: float, y: float, text: str, size: float, **look: object) -> None:
        self.figures[-1].text(x / _WIDTH, 1 - y / _HEIGHT, text, fontsize=size, va="top", linespacing=1.4, **look)  # type: ignore[arg-type]

    def text(self, text: str, size: float = 12.5, *, bold: bool = False, keep: float = 0.0) -> None:
        """A paragraph."""
        lines = textwrap.wrap(short(text, 900), int((_WIDTH - 2 * _MARGIN) * 72 / size / (0.63 if bold else 0.55)))
        top = self._take((len(lines) * 1.4 + 0.7) * size / 72, keep)
        self._write(_MARGIN, top, "\n".join(lines), size, weight="bold" if bold else "normal")

    def heading(self, text: str, keep: float = 1.0) -> None:
        """A heading that stays with what follows."""
        self._y += 0.2
        self.text(text, 17, bold=True, keep=keep)

    def table(self, rows: Sequence[Sequence[str]], first: float = 3.2) -> None:
        """The first row is the header, and the first column holds names. It is `first` inches wide."""
        width = (_WIDTH - 2 * _MARGIN - first) / (len(rows[0]) - 1)
        for number, row in enumerate(rows):
            cells = [textwrap.fill(cell, max(6, int((width if n else first) * 10.5))) for n, cell in enumerate(row)]
            top = self._take(0.14 + 0.215 * max(cell.count("\n") + 1 for cell in cells))
            for column, cell in enumerate(cells):
                x, side = (_MARGIN + first + column * width, "right") if column else (_MARGIN, "left")
                self._write(x, top + 0.08, cell, 11, ha=side, weight="normal" if number else "bold")
            rule = Line2D([_MARGIN / _WIDTH, 1 - _MARGIN / _WIDTH], [1 - self._y / _HEIGHT] * 2, color=GREY, lw=0.4)
            self.figures[-1].add_artist(rule)
        self._y += 0.2

    def pictures(self, *items: tuple[Drawing, str]) -> None:
        """Two figures side by side, each under its caption."""
        top = self._take(max(drawing.size[1] for drawing, _ in items) + 0.6)
        for column, (drawing, caption) in enumerate(items):
            width, height = drawing.size
            left = _MARGIN + column * (_WIDTH / 2 - _MARGIN)
            self._write(left + 0.1, top + 0.1, caption, 11, weight="bold")
            widths = [left, width, _WIDTH - left - width]
            heights = [top + 0.4, height, _HEIGHT - top - 0.4 - height]
            cell = GridSpec(3, 3, self.figures[-1], width_ratios=widths, height_ratios=heights)[1, 1]
            drawing.draw(self.figures[-1].add_subfigure(cell, facecolor="none"))


def _stations(pages: _Pages, run: Run) -> None:
    pages.heading(f"Stations of the recommended network, {run.record.recommended}", 3.0)
    if closed := records.closed_stations(run):
        some = f" These are the {_MOST_CLOSED} that are hardest to estimate." if len(closed) > _MOST_CLOSED else ""
        pages.text(f"{records.estimates_of_closed(run)}{some}")
        rows = [
            [short(one.station, 30), records.errors_of(run, one), short(", ".join(one.estimated_from), 70)]
            for one in closed[:_MOST_CLOSED]
        ]
        pages.table([["Closed station", "Expected error", "Estimated mostly from"], *rows])
    pages.text(f"{records.faults(run)} stations.csv ranks every station by what its loss would cost.")


def _budgets(pages: _Pages, run: Run) -> None:
    pages.heading("What each budget buys", 4.0)
    pages.text(f"{budgets.gain_of_mixing(run)} A star marks the recommended network.")
    pages.table([[short(cell, 90) for cell in row] for row in budgets.budget_table(run)], first=1.1)


def _areas(pages: _Pages, run: Run, layout: int) -> None:
    """The zones, and the gaps in coverage."""
    found = drawings(run, layout)
    pick = examined(run, layout)
    captions = {"zones": "The error in each zone", "gaps": "Gaps in coverage"}
    if not (shown := [(found[name], caption) for name, caption in captions.items() if name in found]):
        return
    pages.heading("Zone by zone" if run.record.zones else "Coverage", 6.5)
    if "zones" in found:
        pages.text(zones.summary(run, pick))
    if "gaps" in found:
        pages.text(zones.gaps(run, pick.layout))
    pages.pictures(*shown)
    if run.record.zones:
        pages.table([[short(cell, 40) for cell in row] for row in zones.table(run, pick)[: _MOST_ZONES + 1]], first=2.4)
    if len(run.record.zones) > _MOST_ZONES:
        pages.text(f"These are the {_MOST_ZONES} least accurate zones. report.html lists all.")


def _revision(pages: _Pages, run: Run) -> None:
    """What changed, and what it cost."""
    assert run.record.revision is not None
    found = drawings(run, 1)
    changes = run.record.revision.changes
    pages.pictures((found["network"], "The revised network (rings: former sites)"), (found["error"], "Its error"))
    pages.heading("What it cost", 2.0)
    pages.table([["Measure", "Before", "After", "Change"], *revision.cost_rows(run)])
    if changes:
        pages.heading("What changed")
        rows = [[short(cell, 60) for cell in revision.change_row(run, one)] for one in changes[:_MOST_CHANGES]]
        pages.table([["Station", "Why", "Moved by"], *rows])
    if len(changes) > _MOST_CHANGES:
        pages.text(f"report.html lists all {len(changes):,} changes.")
    pages.text(revision.basis(run))
    _areas(pages, run, 1)


def _plan(pages: _Pages, run: Run, layout: int) -> None:
    """The shortlist, the gain, the risks and the method."""
    found = drawings(run, layout)
    pick = examined(run, layout)
    measures = measures_of(run)
    pages.pictures((found["network"], f"Network {layout}"), (found["error"], f"Error of network {pick.layout}"))
    if run.record.records is not None:
        _stations(pages, run)
    if "budgets" in found:
        _budgets(pages, run)
    _areas(pages, run, layout)
    pages.heading("Shortlist", 2.5)
    pages.text(f"{prose.scale(run)} {prose.reason(run)}")
    rows = [["Network", *(words.axis_label(short(m.title, 30), short(m.unit, 20), m.better) for m in measures)]]
    for entry in run.record.shortlist:
        values = (words.number(run.expected.loc[entry.layout, measure.name]) for measure in measures)
        rows.append([f"{entry.layout}: {short(entry.roles[0], 40)}", *values])
    pages.table(rows)
    pages.heading("What the plan buys", 5.0)
    pages.text(prose.beaten_by(run))
    captions = {
        "budgets": "What more money buys",
        "baselines": "Beside simple networks",
        "count": "What each further station buys",
        "build-order": f"Building network {pick.layout}, station by station",
    }
    pages.pictures(*[(found[name], caption) for name, caption in captions.items() if name in found][:2])
    pages.heading("Trade-offs and weak spots", 6.5)
    pages.text(f"{prose.outage(run, pick)} {prose.key_stations(run, pick)}")
    pages.pictures((found["front"], "The best trade-offs"), (found["outage"], "The worst outage (dark square)"))
    order = [short(step.station, 20) for step in pick.build_order]
    if run.record.records is not None:
        order = order[int(run.network(pick.layout)["existing"].sum()) :]
    if order:
        rest = " and so on" if len(order) > 40 else ""
        pages.text(f"Build order: {', '.join(order[:40])}{rest}.")
    pages.heading("Method")
    for paragraph in prose.method(run):
        pages.text(paragraph)


def brief(run: Run, layout: int) -> bytes:
    """Of a plan or a revision."""
    pages = _Pages()
    pages.text(f"A station network for {short(prose.subject(run), 90)}", 24, bold=True)
    for number, sentence in enumerate(revision.headline(run, layout)):
        pages.text(sentence, 13 if number else 15, bold=not number)
    if run.record.revision is None:
        _plan(pages, run, layout)
    else:
        _revision(pages, run)
    pages.heading("Caveats and notes")
    for line in prose.caveats(run)[:_MOST_NOTES]:
        pages.text(f"• {short(line, 300)}")
    if run.record.revision is None:
        pages.text("report.html has all networks, notes and settings; study.toml repeats the run.")
    buffer = io.BytesIO()
    with PdfPages(buffer, metadata={"Title": "Station network", "CreationDate": None}) as pdf:
        for figure in pages.figures:
            pdf.savefig(figure)
    document = PdfWriter(clone_from=buffer)
    for page in document.pages:
        page.scale_by(_TO_A4)
        page.compress_content_streams()
    document.write(scaled := io.BytesIO())
    return scaled.getvalue()
