"""`report.pdf`: the report in brief, on A4 pages."""

import io
import textwrap
from collections.abc import Sequence

from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec
from matplotlib.lines import Line2D
from pypdf import PdfWriter

from ..runs.record import Change, Pick
from ..runs.run import Run
from . import prose, revision, words, zones
from . import record_prose as records
from .budgets import UniformEquipment, equipment_of
from .figures.catalogue import examined
from .figures.style import GREY, Drawing, short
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
    """Text, tables and figures fill pages from top to bottom. All lengths are in inches."""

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
        weight, letter_width = ("bold", 0.63) if bold else ("normal", 0.55)
        lines = textwrap.wrap(short(text, 900), int((_WIDTH - 2 * _MARGIN) * 72 / size / letter_width))
        top = self._take((len(lines) * 1.4 + 0.7) * size / 72, keep)
        self._write(_MARGIN, top, "\n".join(lines), size, weight=weight)

    def heading(self, text: str, keep: float = 1.0) -> None:
        """Write a heading, on a new page if `keep` more inches do not fit below it."""
        self._y += 0.2
        self.text(text, 17, bold=True, keep=keep)

    def table(self, rows: Sequence[Sequence[str]], first: float = 3.2, longest: int = 900) -> None:
        """Write a header and rows. The first column is `first` inches wide. Cells are cut to `longest` letters."""
        others = len(rows[0]) - 1
        width = (_WIDTH - 2 * _MARGIN - first) / others
        letters = [max(6, int(inches * 10.5)) for inches in [first] + [width] * others]
        for number, row in enumerate(rows):
            cells = [textwrap.fill(short(cell, longest), most) for cell, most in zip(row, letters)]
            top = self._take(0.14 + 0.215 * max(cell.count("\n") + 1 for cell in cells))
            for column, cell in enumerate(cells):
                x, side = (_MARGIN + first + column * width, "right") if column else (_MARGIN, "left")
                self._write(x, top + 0.08, cell, 11, ha=side, weight="normal" if number else "bold")
            rule = Line2D([_MARGIN / _WIDTH, 1 - _MARGIN / _WIDTH], [1 - self._y / _HEIGHT] * 2, color=GREY, lw=0.4)
            self.figures[-1].add_artist(rule)
        self._y += 0.2

    def pictures(self, *items: tuple[Drawing, str]) -> None:
        """Draw two figures side by side, each under its caption."""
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


def _budgets(pages: _Pages, equipment: UniformEquipment) -> None:
    pages.heading("What each budget buys", 4.0)
    pages.text(f"{equipment.gain_of_mixing()} A star marks the recommended network.")
    pages.table(equipment.budget_table(), first=1.1, longest=90)


def _areas(pages: _Pages, run: Run, found: dict[str, Drawing], pick: Pick) -> None:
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
        pages.table(zones.table(run, pick)[: _MOST_ZONES + 1], first=2.4, longest=40)
    if len(run.record.zones) > _MOST_ZONES:
        pages.text(f"These are the {_MOST_ZONES} least accurate zones. report.html lists all.")


def _revision(pages: _Pages, run: Run, found: dict[str, Drawing], changes: list[Change]) -> None:
    pages.pictures((found["network"], "The revised network (rings: former sites)"), (found["error"], "Its error"))
    pages.heading("What it cost", 2.0)
    pages.table([["Measure", "Before", "After", "Change"], *revision.cost_rows(run)])
    if changes:
        pages.heading("What changed")
        rows = [revision.change_row(run, one) for one in changes[:_MOST_CHANGES]]
        pages.table([["Station", "Why", "Moved by"], *rows], longest=60)
    if len(changes) > _MOST_CHANGES:
        pages.text(f"report.html lists all {len(changes):,} changes.")
    pages.text(revision.basis(run))
    _areas(pages, run, found, examined(run, 1))


def _plan(pages: _Pages, run: Run, found: dict[str, Drawing], layout: int) -> None:
    pick = examined(run, layout)
    measures = measures_of(run)
    pages.pictures((found["network"], f"Network {layout}"), (found["error"], f"Error of network {pick.layout}"))
    if run.record.records is not None:
        _stations(pages, run)
    if "budgets" in found:
        _budgets(pages, equipment_of(run))
    _areas(pages, run, found, pick)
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


def brief(run: Run, layout: int, found: dict[str, Drawing]) -> bytes:
    pages = _Pages()
    pages.text(f"A station network for {short(prose.subject(run), 90)}", 24, bold=True)
    lead, *sentences = revision.headline(run, layout)
    pages.text(lead, 15, bold=True)
    for sentence in sentences:
        pages.text(sentence, 13)
    if run.record.revision is None:
        _plan(pages, run, found, layout)
    else:
        _revision(pages, run, found, run.record.revision.changes)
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
