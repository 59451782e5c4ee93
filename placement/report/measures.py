"""How each column of a run's measures is named for readers."""

from dataclasses import dataclass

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


@dataclass(frozen=True)
class Measure:
    """One way in which networks differ."""

    name: str
    title: str
    unit: str
    better: str
    summary: str
    role: str | None = None

    @property
    def label(self) -> str:
        """For an axis."""
        return words.axis_label(self.title, self.unit, self.better)


def error_unit(run: Run) -> str:
    """Of the errors that the report shows."""
    expected = run.record.expected
    return run.record.unit if expected is None else expected.unit


def error_basis(run: Run) -> str:
    """What those errors rest on: one of the values of `Expected.basis`."""
    return "planning-data" if run.record.expected is None else run.record.expected.basis


def error_title(run: Run) -> str:
    """What to call the map error."""
    title = _ERROR_TITLES[error_basis(run)]
    return title if run.record.scored == "cells" else title.replace(" map ", " ")


def map_error(run: Run, layout: int) -> float:
    """Of one network, as the report shows it."""
    figures = run.record if run.expected is run.measures else run.record.expected or run.record
    return figures.map_errors[layout - 1]


def measures_of(run: Run) -> list[Measure]:
    """The objectives, then those of the measures that every run has which are not among them."""
    units = {} if run.record.expected is None else run.record.expected.units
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
