"""`report.pdf`: the report in brief, on A4 pages."""

import io
import textwrap

import numpy as np
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.gridspec import GridSpec
from matplotlib.lines import Line2D
from pypdf import PdfWriter

from ..runs.record import Pick
from ..runs.run import Run
from . import events, phases, prose, revision, tables, zones
from . import gain_prose as gains
from . import record_prose as records
from .budgets import UniformEquipment, equipment_of
from .figures.palette import GREY
from .figures.style import Drawing, short
from .link_chapter import link_chapter
from .measures import offered_with, pick_of
from .names import shortened
from .table import TextTable

# Inches, on a sheet of A4 proportions that is wide enough for two figures at their own size.
_WIDTH = 11.2
_HEIGHT = 15.84
_MARGIN = 0.8
_TO_A4 = 8.268 / _WIDTH
_MOST_NOTES = 12
_MOST_CLOSED = 15
_MOST_CHANGES = 25
_MOST_ZONES = 15
_MOST_LINKS = 15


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

    def table(self, table: TextTable, first: float = 2.6) -> None:
        """Write a table under its caption. The first column is `first` inches wide, and long cells are wrapped."""
        self.text(table.caption, 11.5, bold=True, keep=1.2)
        shares = np.array([2.2 if title in table.of_text else 1.0 for title in table.header[1:]])
        widths = [first, *((_WIDTH - 2 * _MARGIN - first) * shares / max(shares.sum(), 1))]
        longest = [max(map(len, title.split()), default=0) + 2 for title in table.header]
        size = min(11 if len(widths) <= 6 else 9.5, max(6.5, min(np.divide(widths, longest)) * 72 / 0.66))
        edges = _MARGIN + np.cumsum([0, *widths])
        for number, row in enumerate([table.header, *table.rows]):
            letter = (0.6 if number else 0.66) * size / 72
            cells = [
                textwrap.fill(short(cell, 400), max(5, int(inches / letter) - 1)) for cell, inches in zip(row, widths)
            ]
            top = self._take(0.14 + 0.0196 * size * max(cell.count("\n") + 1 for cell in cells))
            for column, cell in enumerate(cells):
                is_text = not column or table.header[column] in table.of_text
                x, side = (edges[column] + 0.15 * bool(column), "left") if is_text else (edges[column + 1], "right")
                self._write(x, top + 0.08, cell, size, ha=side, weight="normal" if number else "bold")
            rule = Line2D([_MARGIN / _WIDTH, 1 - _MARGIN / _WIDTH], [1 - self._y / _HEIGHT] * 2, color=GREY, lw=0.4)
            self.figures[-1].add_artist(rule)
        self._y += 0.2

    def pictures(self, *items: tuple[Drawing, str]) -> None:
        """Draw two figures side by side, each under its caption."""
        if not items:
            return
        top = self._take(max(drawing.size[1] for drawing, _ in items) + 0.6)
        for column, (drawing, caption) in enumerate(items):
            width, height = drawing.size
            left = _MARGIN + column * (_WIDTH / 2 - _MARGIN)
            self._write(left + 0.1, top + 0.1, caption, 11, weight="bold")
            widths = [left, width, _WIDTH - left - width]
            heights = [top + 0.4, height, _HEIGHT - top - 0.4 - height]
            cell = GridSpec(3, 3, self.figures[-1], width_ratios=widths, height_ratios=heights)[1, 1]
            drawing.draw(self.figures[-1].add_subfigure(cell, facecolor="none"))


def _among(found: dict[str, Drawing], captions: dict[str, str]) -> list[tuple[Drawing, str]]:
    return [(found[name], caption) for name, caption in captions.items() if name in found][:2]


def _stations(pages: _Pages, run: Run, pick: Pick) -> None:
    if closed := tables.closed_stations(run, pick):
        pages.heading(f"The closures of network {pick.layout}", 3.0)
        pages.text(f"{records.estimates_of_closed(run, pick)} {records.CLOSURES}")
        pages.table(closed.first(_MOST_CLOSED), first=2.0)
        for table in tables.if_closed(run, pick)[:1]:
            pages.table(table.first(_MOST_CLOSED // 2))
    elif closures := prose.closures(run, pick):
        pages.text(closures)
    if run.record.records is not None:
        pages.text(f"{records.faults(run)} stations.csv ranks every station by what its loss would cost.")


def _budgets(pages: _Pages, equipment: UniformEquipment) -> None:
    pages.heading("What each budget buys", 4.0)
    pages.text(equipment.gain_of_mixing())
    pages.table(equipment.budget_table(), first=1.1)


def _areas(pages: _Pages, run: Run, found: dict[str, Drawing], pick: Pick) -> None:
    if not (shown := _among(found, {"zones": "The error in each zone", "gaps": "Gaps in coverage"})):
        return
    pages.heading("Zone by zone" if run.record.zones else "Coverage", 6.5)
    if "zones" in found:
        pages.text(zones.summary(run, pick))
    if "gaps" in found:
        pages.text(zones.gaps(run, pick.layout))
    pages.pictures(*shown)
    if "zones" in found:
        pages.table(zones.table(run, pick).first(_MOST_ZONES), first=2.2)


def _links(pages: _Pages, run: Run, layout: int) -> None:
    if chapter := link_chapter(run, layout):
        pages.heading("Links and gateways", 2.5)
        for paragraph in chapter.paragraphs():
            pages.text(paragraph)
        pages.pictures(chapter.map())
        for table in chapter.tables():
            pages.table(table.first(_MOST_LINKS), first=1.6)


def _warnings(pages: _Pages, run: Run, found: dict[str, Drawing], pick: Pick) -> None:
    for warnings in events.warnings_of(run):
        if (own := warnings.of(pick)) is None:
            continue
        pages.heading(f"Warnings of {warnings.what}", 4.0)
        pages.text(f"{warnings.background(own)} {warnings.evidence()} {warnings.reliability()}")
        if table := warnings.table(pick):
            pages.table(table)
        captions = {
            warnings.figure_name("missed"): f"Where network {pick.layout} misses cases",
            warnings.figure_name("reliability"): "Do the chances come true?",
        }
        pages.pictures(*_among(found, captions))


def _revision(pages: _Pages, run: Run, found: dict[str, Drawing]) -> None:
    pages.pictures(*_among(found, {"network": "The revised network (rings: former sites)", "error": "Its error"}))
    pages.heading("What it cost", 2.0)
    pages.table(revision.cost_table(run), first=4.0)
    if (changes := revision.changes_table(run)).rows:
        pages.heading("What changed")
        pages.table(changes.first(_MOST_CHANGES))
    pages.text(revision.basis(run))


def _phases(pages: _Pages, run: Run, found: dict[str, Drawing]) -> None:
    pages.heading("Phase by phase", 2.5)
    pages.table(phases.building_table(run), first=1.2)
    pages.table(phases.error_table(run), first=1.2)
    pages.text(f"{phases.meaning(run)} {prose.scale(run)}")
    numbers = range(1, len(run.maps.phase_errors) + 1)
    for pair in (numbers[first : first + 2] for first in range(0, len(numbers), 2)):
        pages.pictures(*((found[f"phase-{number}"], phases.caption(run, number)) for number in pair))
    for number in numbers:
        pages.text(phases.to_build(run, number))


def _one_network(pages: _Pages, run: Run, found: dict[str, Drawing]) -> None:
    if run.record.revision is not None:
        _revision(pages, run, found)
    if run.record.phases is not None:
        _phases(pages, run, found)
    _warnings(pages, run, found, pick_of(run, 1))
    _areas(pages, run, found, pick_of(run, 1))
    _links(pages, run, 1)


def _plan(pages: _Pages, run: Run, found: dict[str, Drawing], layout: int) -> None:
    pick = pick_of(run, layout)
    pages.pictures(*_among(found, {"network": f"Network {layout}", "error": f"Error of network {layout}"}))
    pages.heading("Choices", 2.5)
    pages.text(f"{prose.scale(run)} {prose.reason(run)} {prose.conflict(run)}")
    pages.table(tables.choices(run, offered_with(run, layout), layout), first=2.0)
    for sentence in gains.rule_caveat(run):
        pages.text(sentence)
    if variables := tables.variables(run, pick):
        pages.table(variables, first=2.0)
    _warnings(pages, run, found, pick)
    _stations(pages, run, pick)
    if "budgets" in found:
        _budgets(pages, equipment_of(run))
    _areas(pages, run, found, pick)
    _links(pages, run, layout)
    pages.heading("What the plan buys", 5.0)
    pages.text(gains.beaten_by(run))
    captions = {
        "budgets": "What more money buys",
        "baselines": f"Network {run.record.recommended} beside simple networks",
        "count": "What each further station buys",
        "build-order": f"Building network {layout}, station by station",
    }
    pages.pictures(*_among(found, captions))
    pages.heading("Trade-offs and weak spots", 6.5)
    pages.text(f"{prose.outage(run, pick)} {prose.key_stations(run, pick)}")
    pages.pictures(
        *_among(found, {"front": "The trade-offs", "outage": f"The worst outage of network {layout} (dark square)"})
    )
    if order := [step.station for step in tables.to_build(run, pick)]:
        names = shortened(order, 24)
        rest = " and so on" if len(order) > 30 else ""
        pages.text(f"Build order of network {layout}: {', '.join(names[name] for name in order[:30])}{rest}.")
    pages.heading("Method")
    for paragraph in prose.method(run):
        pages.text(paragraph)
    pages.text("report.html has all networks, notes and settings; study.toml repeats the run.")


def brief(run: Run, layout: int, found: dict[str, Drawing]) -> bytes:
    pages = _Pages()
    pages.text(f"A station network for {short(prose.subject(run), 90)}", 24, bold=True)
    lead, *sentences = revision.headline(run, layout)
    pages.text(lead, 15, bold=True)
    for sentence in sentences:
        pages.text(sentence, 13)
    if run.record.only_network is None:
        _plan(pages, run, found, layout)
    else:
        _one_network(pages, run, found)
    pages.heading("Caveats and notes")
    for line in prose.caveats(run)[:_MOST_NOTES]:
        pages.text(f"• {short(line, 300)}")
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
