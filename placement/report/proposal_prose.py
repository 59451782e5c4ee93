"""The sentences and tables of a comparison of layouts."""

from ..proposals.judging import Judged, Judgement
from ..runs.entry import Interval
from .table import TextTable
from .words import amount, axis_label, between, counted, joined, money, number, percent, signed_percent, some

_MOST_TOLD = 8
_ABOUT = 0.03  # a planned network's error is that of trial plans, and no surer than this
_PLACES = {"cells": "over the whole area", "targets": "at the targets", "closed": "at all recorded stations"}
METHODS = {
    "held-out": (
        "Each part of the history was mapped by a model that had not seen it, at the same places for every layout. An "
        "error's interval is for a later period as long as the history. A gain's interval is for the long run, and is "
        "narrower, since the layouts meet the same weather. These are errors against the grid, which leave out the "
        "local effects that it does not resolve."
    ),
    "at-stations": (
        "Each recorded station was estimated from a layout's other stations, by a model that had not seen that part of "
        "the records. A station that has stopped counts for nothing. The intervals are for a later period as "
        "long as the records, and allow for changes at the stations."
    ),
    "new-places": (
        "New places have no readings to check on. So the errors are the model's, corrected by how well it estimates "
        "stations that it was made without. A gain's interval allows for sites that turn out more or less typical than "
        "the model expects."
    ),
    "unchecked": "No time steps could be held back, so these errors are the model's own, and have no intervals.",
}


def _share(value: float) -> str:
    return percent(abs(value), 1 if abs(value) < 0.0995 else 0)


def _span(interval: Interval | None) -> str:
    return "–" if interval is None else f"{signed_percent(interval.low)} to {signed_percent(interval.high)}"


def quoted(network: Judged) -> str:
    return f"'{network.name}'"


def ranked(judgement: Judgement) -> list[int]:
    """The layouts' numbers, with the least error first."""
    return sorted(range(len(judgement.layouts)), key=lambda number: judgement.layouts[number].error)


def verdict(judgement: Judgement) -> list[str]:
    """The outcome in one sentence, and then its figures."""
    layouts = judgement.layouts
    best, *rest = ranked(judgement)
    unit = judgement.run.record.unit
    only = f"{quoted(layouts[best])} should have an error of {amount(layouts[best].error, unit)}."
    lines = _difference(judgement, best, rest) if rest else [only]
    if layouts[best].breaches:
        lines[0] += f" But {quoted(layouts[best])} breaks a limit."
    lines += [f"{quoted(one)}: {_breaches(one, 1)}" for one in layouts[:_MOST_TOLD] if one.breaches]
    within = " that keeps the limits" * any(one.breaches for one in layouts)
    for planned in judgement.planned:
        rival = min(layouts, key=lambda one: (abs(len(one.stations) - len(planned.stations)), one.error))
        gain = 1 - planned.error / rival.error
        beside = f"{_share(gain)} {'less' if gain > 0 else 'more'} than" if abs(gain) >= _ABOUT else "about"
        lines.append(
            f"A planned network of {counted(len(planned.stations), 'station')}{within} should have an error of "
            f"{amount(planned.error, unit)}, which is {beside} that of {quoted(rival)}."
        )
    return [*lines, f"The errors are those {_PLACES[judgement.run.record.scored]}."]


def _breaches(network: Judged, most: int) -> str:
    further = len(network.breaches) - most
    return " ".join(network.breaches[:most]) + f" It has {counted(further, 'further fault')}." * (further > 0)


def _difference(judgement: Judgement, best: int, rest: list[int]) -> list[str]:
    names = [quoted(one) for one in judgement.layouts]
    gains = {other: judgement.evidence.gain(best, other) for other in rest}
    gain, interval = gains[rest[0]]
    figure = f"{names[best]} has {_share(gain)} less error than {names[rest[0]]}"
    if abs(gain) < 5e-4:
        figure = f"{names[best]} has the same error as {names[rest[0]]}"
    if interval is None:
        return ["No difference between the layouts can be checked on these data.", f"By the model, {figure}."]
    figure += f" (90% interval of that gain: {_span(interval)})."
    level = [names[other] for other, (_, own) in gains.items() if own is None or own.low <= 0]
    if not level:
        return [f"{names[best]} gives the {'better' if len(rest) == 1 else 'best'} map.", figure]
    if len(level) == len(rest) and len(rest) > 1:
        return [f"No layout is shown to give a worse map than {names[best]}, which has the least error.", figure]
    return [f"No difference is shown between the maps of {joined([names[best], some(level)])}.", figure]


def figures_table(judgement: Judgement) -> TextTable:
    networks = judgement.networks
    unit = judgement.run.record.unit
    has_standing = bool(judgement.run.record.existing)
    gains = judgement.gains_over_first()[1:]
    columns = {
        "Layout": [one.name for one in networks],
        "Stations": [f"{len(one.stations):,}" for one in networks],
        "New": [f"{sum(not own.existing for own in one.stations):,}" if has_standing else "" for one in networks],
        axis_label("Expected error", unit): [number(one.error) for one in networks],
        "90% interval": [between(one.interval) for one in networks],
        "Gain over the first": ["–", *(signed_percent(gain) for gain, _ in gains)],
        "Its 90% interval": ["–", *(_span(interval) for _, interval in gains)],
        axis_label("After the worst outage", unit): [
            "–" if one.outage is None else number(one.outage.error) for one in networks
        ],
        "Cost": ["–" if one.cost is None else money(one.cost) for one in networks],
    }
    return TextTable.of(
        "The layouts, and what a plan reaches. A positive gain is less error", columns, lead=ranked(judgement)[0]
    )


def weaknesses_table(judgement: Judgement) -> TextTable:
    networks = judgement.networks
    columns = {
        "Layout": [one.name for one in networks],
        "Lost in the worst outage": ["–" if one.outage is None else some(one.outage.stations) for one in networks],
        "Limits that it breaks": [_breaches(one, _MOST_TOLD) or "–" for one in networks],
    }
    return TextTable.of("Outages and limits", columns, list(columns))
