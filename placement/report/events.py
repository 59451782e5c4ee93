"""What the report says of warnings, in a forecaster's words."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..core.events import threshold_in_words, variable_number
from ..runs.entry import Interval
from ..runs.event_entries import WARNING_CHANCES, EventEntry, EventFigures
from ..runs.record import Pick
from ..runs.run import Run
from . import words
from .gain_prose import less_or_more
from .names import variable_names
from .table import TextTable

USUAL = WARNING_CHANCES.index(0.5)
"""The chance from which the report takes a warning to be given, until the reader sets another."""
_IN_TABLE = (0.1, 0.3, 0.5, 0.7, 0.9)
_PLACES = {"cells": "a place", "targets": "a target", "closed": "a closed station"}
_FEW_EVENTS = 100
_NOTABLY_OFF = 0.1  # a convention, for a chance against how often it came true


def _of_hundred(share: float) -> str:
    """Write a count for each 100 events. One that is not 0 or 100 does not read so."""
    count = 100 * share
    is_near_end = 0 < count < 0.95 or 99.05 < count < 100
    return f"{count:.1f}" if is_near_end else f"{count:,.0f}"


def _range(figure: Interval) -> str:
    return f"{_of_hundred(figure.low)} to {_of_hundred(figure.high)}"


def _gain(gain: Interval) -> str:
    """Word a gain in the Brier score, with its interval."""
    in_order = (gain.high, gain.low) if gain.high < 0 else (gain.low, gain.high)
    ends = " to ".join(less_or_more(end, "lower", "higher") for end in in_order)
    return f"{less_or_more(gain.value, 'lower', 'higher')} (90% interval {ends})"


def _at_all_places(own: EventFigures, index: int) -> tuple[Interval, Interval]:
    """The share caught and the false alarms, with the cases that kept stations read themselves."""
    estimated = 1 - (own.at_stations or 0)
    return (
        Interval(**{end: 1 - estimated * (1 - share) for end, share in own.caught[index]}),
        Interval(**{end: estimated * count for end, count in own.false_alarms[index]}),
    )


@dataclass(frozen=True)
class Warnings:
    """One of a run's events."""

    run: Run
    number: int

    @property
    def entry(self) -> EventEntry:
        return self.run.record.events[self.number]

    @property
    def what(self) -> str:
        """The event, as in `minimum temperature below 0 °C`."""
        variables = self.run.record.variables
        own = variables[variable_number(self.entry.event, [one.name for one in variables])]
        return f"{variable_names(self.run)[own.name]} {threshold_in_words(self.entry.event, words.unit(own.unit))}"

    @property
    def _place(self) -> str:
        return _PLACES[self.run.record.scored]

    def figure_name(self, kind: str) -> str:
        """The name of one of its figures, such as `missed` or, for a second event, `missed-2`."""
        return f"{kind}-{self.number + 1}" if self.number else kind

    def of(self, pick: Pick) -> EventFigures | None:
        return pick.events[self.number] if pick.events else None

    def at_chance(self, own: EventFigures, index: int) -> str:
        """Say what warning from one of `WARNING_CHANCES` upwards catches, and what it costs."""
        caught, false_alarms = own.caught[index], own.false_alarms[index]
        text = (
            f"Of 100 {self.entry.steps} with {self.what} at {self._place}, a warning from a chance "
            f"of {WARNING_CHANCES[index]:.0%} catches {_of_hundred(caught.value)} (90% interval {_range(caught)}), and "
            f"{_of_hundred(false_alarms.value)} false alarms come with them ({_range(false_alarms)})."
        )
        if own.at_stations is None:
            return text
        caught, false_alarms = _at_all_places(own, index)
        return (
            f"{text} With the cases that the kept stations read themselves, it is {_of_hundred(caught.value)} caught "
            f"({_range(caught)}) and {_of_hundred(false_alarms.value)} false alarms ({_range(false_alarms)}); compare "
            "networks by those."
        )

    def at_each_chance(self, own: EventFigures) -> list[str]:
        return [self.at_chance(own, index) for index in range(len(own.caught))]

    def in_brief(self, own: EventFigures) -> str:
        if own.caught:
            return self.at_chance(own, USUAL)
        return (
            f"By the model, its chances of {self.what} have a Brier score of {words.number(own.brier)}. No check "
            "shows how many cases it would catch."
        )

    def background(self, own: EventFigures) -> str:
        """Say how often the event comes, and how the Brier score compares with knowing only that."""
        text = (
            f"At {self._place} it comes on {words.rounded(100 * own.frequency)} of 100 "
            f"{self.entry.steps}, on average. The network's Brier score is "
            f"{words.with_interval(own.brier, own.interval, '')}; always giving that one chance would score "
            f"{words.number(own.frequency * (1 - own.frequency))}, and lower is better."
        )
        if own.at_stations is not None:
            text += f" Of all cases at today's stations, {own.at_stations:.0%} are at the kept ones."
        return text

    def table(self, pick: Pick) -> TextTable | None:
        if (own := self.of(pick)) is None or not own.caught:
            return None
        rows = [WARNING_CHANCES.index(chance) for chance in _IN_TABLE]
        columns = {
            "Warn from a chance of": [f"{chance:.0%}" for chance in _IN_TABLE],
            "Caught": [_of_hundred(own.caught[row].value) for row in rows],
            "Caught, 90% interval": [_range(own.caught[row]) for row in rows],
            "False alarms": [_of_hundred(own.false_alarms[row].value) for row in rows],
            "False alarms, 90% interval": [_range(own.false_alarms[row]) for row in rows],
        }
        caption = f"Network {pick.layout}, for each 100 {self.entry.steps} with {self.what} at {self._place}"
        return TextTable.of(caption, columns, lead=rows.index(USUAL))

    def verdict(self) -> str:
        """Say whether planning for the event paid, beside planning for the map."""
        entry = self.entry
        gain = entry.gain_over_map
        if gain is None:
            why = "some of the places have no readings" if entry.verifications else "there was no check of warnings"
            return f"Whether planning for {self.what} beats planning for the map is not known, since {why}."
        found = f"the trial networks planned for it had a Brier score {_gain(gain)}"
        if entry.was_overruled:
            return (
                f"Planning for {self.what} was no better than planning for the map: {found}. So the recommended "
                "network is planned for the map."
            )
        cost = ""
        if entry.error_over_map is not None:
            cost = f", with {less_or_more(1 - entry.error_over_map)} error in the estimates"
        if gain.low > 0:
            return f"Planning for {self.what} beats planning for the map: {found}{cost}."
        return f"Planning for {self.what} is not shown to beat planning for the map: {found}{cost}."

    def evidence(self) -> str:
        """Say what the figures rest on."""
        entry = self.entry
        if not entry.verifications:
            return "The Brier score is the model's own estimate."
        checked = entry.verifications[0]
        where = (
            "stations that were left out" if self.run.record.validation.kind == "other-stations" else "held-out steps"
        )
        text = (
            f"These figures rest on {words.counted(checked.events, 'case')} at {where}, and the model carries them "
            "over to each network. They hold for chances that follow from readings, and not for forecasts."
        )
        return text + " So few cases say little." * (checked.events < _FEW_EVENTS)

    def reliability(self) -> str:
        """Say whether the chances came true in the check, or where they were farthest off."""
        points = self.entry.verifications[0].reliability if self.entry.verifications else []
        off = [
            point
            for point in points
            if not point.observed.low <= point.chance <= point.observed.high
            and abs(point.observed.value - point.chance) > _NOTABLY_OFF
        ]
        if not off:
            return f"No chance was clearly off by more than {100 * _NOTABLY_OFF:g} points in the check." * bool(points)
        worst = max(off, key=lambda point: abs(point.observed.value - point.chance))
        return (
            f"Some chances were too {'high' if worst.chance > worst.observed.value else 'low'} in the check: at worst, "
            f"one of {worst.chance:.0%} came true {worst.observed.value:.0%} of the time. The figures for hits and "
            "false alarms allow for that."
        )

    def beside_even(self) -> str:
        if (gain := self.entry.gain_over_even) is None:
            return ""
        return f"Beside even spacing, their Brier score was {_gain(gain)}."


def warnings_of(run: Run) -> list[Warnings]:
    return [Warnings(run, number) for number in range(len(run.record.events))]


def figures(run: Run, pick: Pick) -> list[str]:
    """Sentences for the headline, with a network's hits and false alarms."""
    return [one.in_brief(own) for one in warnings_of(run) if (own := one.of(pick))]


def choice_columns(run: Run, picks: Sequence[Pick]) -> dict[str, list[str]]:
    """The columns on warnings in the table of choices, for warning from the usual chance."""
    columns = {}
    for one in warnings_of(run):
        cells = []
        for own in map(one.of, picks):
            counts = _at_all_places(own, USUAL) if own and own.caught else ()
            cells.append(" / ".join(_of_hundred(count.value) for count in counts) or "–")
        where = " at all stations" * (run.record.scored == "closed")
        columns[f"Caught / false alarms{where}, {one.entry.event}"] = cells
    return columns


def verdicts(run: Run) -> list[str]:
    """Sentences for the headline, on whether planning for each event paid."""
    sentences = []
    for one in warnings_of(run):
        sentences += [one.verdict(), one.beside_even() * one.entry.leads]
    if any(entry.leads for entry in run.record.events):
        sentences.append("What follows concerns the error of the estimates, and not the warnings.")
    return list(filter(None, sentences))
