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
    "random": "Random sites",
}


@dataclass(frozen=True)
class Measure:
    """One way in which networks differ."""

    name: str
    title: str
    unit: str
    better: str
    summary: str

    @property
    def label(self) -> str:
        """For an axis."""
        return words.axis_label(self.title, self.unit, self.better)


def measures_of(run: Run) -> list[Measure]:
    """The objectives, then the measures that every run has."""
    found = {
        o.name: Measure(o.name, o.title, words.unit(o.unit), "lower" if o.direction == "min" else "higher", o.summary)
        for o in run.record.objectives
    }
    standard = (
        Measure("stations", "Stations", "", "lower", "How many stations the network has."),
        Measure("field-rmse", "Map error", words.unit(run.record.unit), "lower", "How far off the map typically is."),
        Measure("cost", "Cost", "", "lower", "What it costs to build the new stations."),
    )
    return list((found | {m.name: m for m in standard if m.name in run.measures and m.name not in found}).values())
