"""How each column of a run's measures is named for readers."""

from dataclasses import dataclass

from ..runs.record import Expected, Record
from ..runs.run import STANDARD_MEASURES, Run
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


@dataclass(frozen=True)
class Measure:
    """One way in which networks differ, such as their size or their map error."""

    name: str
    title: str
    unit: str
    better: str
    summary: str
    role: str | None = None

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
    figures = run.record if run.expected is run.measures else _expected(run.record)
    return figures.map_errors[layout - 1]


def measures_of(run: Run) -> list[Measure]:
    """The objectives come first. The measures that every run has follow, unless they are among them."""
    units = _expected(run.record).units
    found = {}
    for entry in run.record.objectives:
        better = "lower" if entry.direction == "min" else "higher"
        unit = words.unit(units.get(entry.name, entry.unit))
        found[entry.name] = Measure(entry.name, entry.title, unit, better, entry.summary, entry.role)
    standard = (
        Measure("stations", "Stations", "", "lower", "How many stations the network has.", "size"),
        Measure(
            "field-rmse", "Map error", words.unit(error_unit(run)), "lower", "How far off the map is.", "map-error"
        ),
        Measure("cost", "Cost", "", "lower", "What the new stations cost.", "cost"),
    )
    roles = {entry.role for entry in run.record.objectives}
    added = [one for one in standard if one.name in run.measures and one.name not in found and one.role not in roles]
    return [*found.values(), *added]


def map_error_column(run: Run) -> str:
    """The name under which a run's tables hold the map error."""
    return next((one.name for one in measures_of(run) if one.role == "map-error"), STANDARD_MEASURES["map-error"])


def front_axes(run: Run) -> tuple[Measure, Measure]:
    """The two measures that the front is drawn on: the first two objectives, or the only one against size or error."""
    measures = measures_of(run)
    if len(run.record.objectives) > 1:
        return measures[0], measures[1]
    other = "size" if measures[0].role == "map-error" else "map-error"
    return next((measure for measure in measures if measure.role == other), measures[-1]), measures[0]
