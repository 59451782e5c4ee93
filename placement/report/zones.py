"""What the report says of zones, and of the ground that no station covers."""

from ..runs.record import Pick, ZoneEntry
from ..runs.run import Run
from .measures import Measure, error_basis, error_title, error_unit, measures_of
from .table import TextTable
from .words import amount, axis_label, between, by_margin, distance, number, percent, with_interval


def _quota(zone: ZoneEntry) -> str:
    if zone.most is None:
        return f"at least {zone.least}" if zone.least else "–"
    return str(zone.most) if zone.least == zone.most else f"{zone.least} to {zone.most}"


def table(run: Run, pick: Pick) -> TextTable:
    """A row for each zone, with the least accurate first."""
    order = sorted(range(len(pick.zone_errors)), key=lambda zone: -(pick.zone_errors[zone] or 0))
    zones = [run.record.zones[zone] for zone in order]
    errors = [pick.zone_errors[zone] for zone in order]
    of_means = [pick.zone_mean_errors[zone] for zone in order if pick.zone_mean_errors]
    counts = run.network(pick.layout)["zone"].value_counts()
    check = run.record.validation
    unit = error_unit(run)
    share = "Share of the area" if run.record.scored == "cells" else "Share of the targets"
    columns = {
        "Zone": [zone.name for zone in zones],
        share: [percent(zone.share, 1) for zone in zones],
        "Stations": [f"{counts.get(zone.name, 0):,}" for zone in zones],
        "Quota": list(map(_quota, zones)),
        axis_label(error_title(run), unit): list(map(amount, errors)),
        "90% interval": [between(by_margin(error, check.zone_margin)) for error in errors],
        axis_label("Error of its mean", unit): list(map(amount, of_means)),
        "90% interval of that": [between(by_margin(error, check.zone_mean_margin)) for error in of_means],
    }
    return TextTable.of(f"Network {pick.layout}, the least accurate zone first", columns)


def summary(run: Run, pick: Pick) -> str:
    """Sentences that name the least and the most accurate zone."""
    known = sorted((error, zone.name) for zone, error in zip(run.record.zones, pick.zone_errors) if error is not None)
    if not known:
        return "No zone has a place at which the error is measured."
    least, best = known[0]
    most, worst = known[-1]
    unit = error_unit(run)
    margin = run.record.validation.zone_margin
    text = (
        f"Network {pick.layout} has its largest error in {worst}, with "
        f"{with_interval(most, by_margin(most, margin), unit)}"
    )
    text += (
        f", and its smallest in {best}, with {with_interval(least, by_margin(least, margin), unit)}."
        if len(known) > 1
        else "."
    )
    if error_basis(run) == "relative":
        return f"{text} These figures are relative: the recommended network's error over the whole area counts as 100."
    return f"{text} The figure of a zone is less certain than that of the whole area."


def gaps(run: Run, layout: int) -> str:
    objective = next(one for one in run.record.objectives if one.radius)
    share = float(run.networks.figures.loc[layout, objective.name])
    radius = distance(objective.radius or 0, run.record.metric, 3)
    what = {"cells": "the area", "targets": "the targets", "closed": "today's stations"}[run.record.scored]
    if not share:
        return f"Network {layout} has a station within {radius} of all of {what}."
    return f"Network {layout} leaves {number(100 * share)}% of {what} farther than {radius} from every station."


def figures(run: Run, layout: int) -> list[str]:
    """Sentences for the headline, with a network's scores on the objectives that concern areas."""
    sentences = [gaps(run, layout)] if run.record.coverage_radius else []
    if error_basis(run) != "checked":
        return sentences
    for measure in measures_of(run):
        if measure.is_error_of_areas:
            sentences.append(_of_areas(measure, float(run.networks.figures.loc[layout, measure.name])))
    return sentences


def _of_areas(measure: Measure, score: float) -> str:
    """Where the interval spans more than a factor of two either way, only that is stated."""
    interval = by_margin(score, measure.margin)
    title = measure.title.lower()
    if interval is not None and interval.high > 2 * score:
        span = f"{number(interval.low)} to {amount(interval.high, measure.unit)}"
        return f"The {title} may be anything from {span} (90% interval): this history cannot tell it more closely."
    return f"The {title} should be about {with_interval(score, interval, measure.unit)}."
