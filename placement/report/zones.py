"""What the report says of zones, and of the ground that no station covers."""

from ..runs.record import Pick, ZoneEntry
from ..runs.run import Run
from .measures import error_basis, error_title, error_unit, measures_of
from .words import amount, axis_label, distance, percent


def _quota(zone: ZoneEntry) -> str:
    if zone.most is None:
        return f"at least {zone.least}" if zone.least else "–"
    return str(zone.most) if zone.least == zone.most else f"{zone.least} to {zone.most}"


def table(run: Run, pick: Pick) -> list[list[str]]:
    """A header, and a row for each zone, with the least accurate first."""
    zones = run.record.zones
    counts = run.network(pick.layout)["zone"].value_counts()
    unit = error_unit(run)
    share = "Share of the area" if run.record.scored == "cells" else "Share of the targets"
    columns = {
        "Zone": [zone.name for zone in zones],
        share: [percent(zone.share, 1) for zone in zones],
        "Stations": [f"{counts.get(zone.name, 0):,}" for zone in zones],
        "Quota": list(map(_quota, zones)) if any(zone.least or zone.most is not None for zone in zones) else [],
        axis_label(error_title(run), unit): [amount(error) for error in pick.zone_errors],
        axis_label("Error of its mean", unit): [amount(error) for error in pick.zone_mean_errors],
    }
    columns = {title: cells for title, cells in columns.items() if cells}
    order = sorted(range(len(zones)), key=lambda zone: -(pick.zone_errors[zone] or 0))
    return [list(columns), *([cells[zone] for cells in columns.values()] for zone in order)]


def summary(run: Run, pick: Pick) -> str:
    """Sentences that name the least and the most accurate zone."""
    known = sorted((error, zone.name) for zone, error in zip(run.record.zones, pick.zone_errors) if error is not None)
    if not known:
        return "No zone has a place at which the error is measured."
    least, best = known[0]
    most, worst = known[-1]
    unit = error_unit(run)
    text = f"Network {pick.layout} has its largest error in {worst}, with {amount(most, unit, 2)}"
    text += f", and its smallest in {best}, with {amount(least, unit, 2)}." if len(known) > 1 else "."
    if error_basis(run) == "relative":
        return f"{text} These figures are relative: the recommended network's error over the whole area counts as 100."
    return f"{text} The figure of a zone is less certain than that of the whole area."


def gaps(run: Run, layout: int) -> str:
    objective = next(one for one in run.record.objectives if one.radius)
    share = float(run.expected.loc[layout, objective.name])
    radius = distance(objective.radius or 0, run.record.metric, 3)
    what = {"cells": "the area", "targets": "the targets", "closed": "today's stations"}[run.record.scored]
    if not share:
        return f"Network {layout} has a station within {radius} of all of {what}."
    part = "under 0.1%" if share < 0.001 else percent(share, 1)
    return f"Network {layout} leaves {part} of {what} farther than {radius} from every station."


def figures(run: Run, layout: int) -> list[str]:
    """Sentences for the headline, with a network's scores on the objectives that concern areas."""
    sentences = [gaps(run, layout)] if run.record.coverage_radius else []
    if error_basis(run) != "checked":
        return sentences
    for measure in measures_of(run):
        if measure.is_error_of_areas:
            score = amount(float(run.expected.loc[layout, measure.name]), measure.unit, 2)
            sentences.append(f"The {measure.title.lower()} should be about {score}.")
    return sentences
