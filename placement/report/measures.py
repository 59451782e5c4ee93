"""How each column of a run's measures is named for readers."""

import math
from dataclasses import dataclass

from ..runs.networks import AT_ALL_STATIONS, CHOSEN, SHOWN_DIGITS, differ
from ..runs.record import Expected, Pick, Record
from ..runs.run import Run
from . import words

BASELINES = {
    "planned": "This plan",
    "k-means": "Even spacing (k-means)",
    "minimax": "No remote spot (minimax)",
    "maximin": "Far apart (maximin)",
    "greedy-variance": "Least variance (greedy)",
    "mutual-information": "Mutual information (greedy)",
    "pivoted-qr": "Sparse sensors (pivoted QR)",
    "random": "Random sites",
}
_ERROR_TITLES = {
    "checked": "Expected map error",
    "modelled": "Modelled map error",
    "relative": "Relative map error",
    "planning-data": "Error on planning data",
}
_AT_ALL = (
    "Each network closes other stations, so compare networks by this. It is scored at every station, and a kept one "
    "is estimated from the other kept ones."
)


@dataclass(frozen=True)
class Measure:
    """One way in which networks differ, such as their size or their map error."""

    name: str
    title: str
    unit: str
    better: str
    summary: str
    role: str | None = None
    margin: float | None = None
    whole: bool = False
    """Whether its values are counts."""

    @property
    def factor(self) -> float:
        """What its values are multiplied by for readers, who see every share as a percentage."""
        return 100.0 if self.role == "coverage" else 1.0

    def text(self, value: float, digits: int = SHOWN_DIGITS) -> str:
        if not math.isfinite(value):
            return "–"
        if self.role == "cost":
            return words.money(value)
        return words.number(round(value) if self.whole and value == round(value) else value * self.factor, digits)

    def amount(self, value: float, unit: str | None = None, digits: int = SHOWN_DIGITS) -> str:
        text = self.text(value, digits)
        if self.role == "coverage" and math.isfinite(value):
            return f"{text}%"
        return f"{text} {words.unit(self.unit if unit is None else unit)}".strip() if math.isfinite(value) else text

    @property
    def label(self) -> str:
        return words.axis_label(self.title, self.unit, self.better)

    @property
    def counts_stations(self) -> bool:
        return self.role == "size"

    @property
    def is_error_of_areas(self) -> bool:
        return self.role in ("worst-zone", "area-mean")

    @property
    def is_error_of_mean(self) -> bool:
        return self.role == "area-mean"


def _expected(record: Record) -> Expected:
    """A run of the first format stored no expected figures, so those on the planning data stand in."""
    return record.expected or Expected(
        basis="planning-data", unit=record.unit, units={}, scores={}, map_errors=record.map_errors
    )


def error_unit(run: Run) -> str:
    return _expected(run.record).unit


def error_basis(run: Run) -> str:
    """What the report's errors rest on, as one of the values of `Expected.basis`."""
    return _expected(run.record).basis


def error_title(run: Run) -> str:
    title = _ERROR_TITLES[error_basis(run)]
    return title if run.record.scored == "cells" else title.replace(" map ", " ")


def error_label(run: Run) -> str:
    return words.axis_label(error_title(run), error_unit(run), "lower")


def map_error(run: Run, layout: int) -> float:
    return run.networks.error(layout)


def pick_of(run: Run, layout: int) -> Pick:
    """All that a run says of a network. One that was not examined has only what its size tells, and borrows nothing."""
    if pick := run.networks.pick(layout):
        return pick
    interval = None
    if run.record.types is None:  # sensors' offsets would widen it
        interval = run.record.validation.interval_for(int(run.networks.counts[layout]), map_error(run, layout))
    return Pick(layout=layout, roles=[CHOSEN], build_order=[], worst_outage=None, interval=interval)


def offered_with(run: Run, layout: int) -> list[Pick]:
    """The networks that a run offers, and the featured one."""
    return run.record.shortlist + ([] if run.networks.pick(layout) else [pick_of(run, layout)])


def has_common_errors(run: Run) -> bool:
    """Whether networks are compared at all recorded stations, and not by the error that each states."""
    return run.networks.common_error(run.record.recommended) is not None


def common_title(run: Run) -> str:
    return f"Error at all {len(run.maps.existing):,} stations"


def compared_title(run: Run) -> str:
    return common_title(run) if has_common_errors(run) else error_title(run)


def measures_of(run: Run) -> list[Measure]:
    """The objectives come first. The measures that every run has follow, unless they are among them."""
    units = _expected(run.record).units
    found = {}
    for entry in run.record.objectives:
        better = "lower" if entry.direction == "min" else "higher"
        unit = "%" if entry.role == "coverage" else words.unit(units.get(entry.name, entry.unit))
        whole = entry.role in (None, "size") and bool((run.networks.figures[entry.name] % 1 == 0).all())
        title = entry.title
        if entry.role in ("map-error", "outage") and run.record.scored == "closed":
            title = f"{title} at its closed stations"
        found[entry.name] = Measure(entry.name, title, unit, better, entry.summary, entry.role, entry.margin, whole)
    standard = (
        Measure("stations", "Stations", "", "lower", "How many stations the network has.", "size", whole=True),
        Measure(
            "field-rmse", "Map error", words.unit(error_unit(run)), "lower", "How far off the map is.", "map-error"
        ),
        Measure("cost", "Cost", "", "lower", "What the new stations cost, with any new gateways.", "cost"),
    )
    roles = {entry.role for entry in run.record.objectives}
    added = [one for one in standard if one.name in run.measures and one.name not in found and one.role not in roles]
    return [*found.values(), *added]


def measures_to_choose_by(run: Run) -> list[Measure]:
    """The run's measures, and last the error at all stations where its networks close different ones."""
    common = Measure(AT_ALL_STATIONS, common_title(run), words.unit(error_unit(run)), "lower", _AT_ALL)
    return measures_of(run) + [common] * has_common_errors(run)


def front_axes(run: Run) -> tuple[Measure, Measure]:
    """The two measures that the networks are drawn on: the first two objectives, or size against error."""
    measures = measures_of(run)
    by_role = {measure.role: measure for measure in reversed(measures)}
    if run.record.others and not objectives_conflict(run):
        axes = by_role.get("size", measures[0]), by_role.get("map-error", measures[-1])
    elif len(run.record.objectives) > 1:
        axes = measures[0], measures[1]
    else:
        axes = by_role.get("size" if measures[0].role == "map-error" else "map-error", measures[-1]), measures[0]
    if has_common_errors(run) and any(one.role in ("size", "cost") for one in axes):
        across, up = (measures_to_choose_by(run)[-1] if one.role == "map-error" else one for one in axes)
        return across, up
    return axes


def objectives_conflict(run: Run) -> bool:
    """Whether any network of the front does clearly better than the recommended one on some objective."""
    names = [entry.name for entry in run.record.objectives]
    losses = run.expected[names] * run.signs()[names]
    return bool(differ(losses.min().to_numpy(), losses.loc[run.record.recommended].to_numpy()).any())
