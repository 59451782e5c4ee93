"""All networks of a run, on the front or beside it, and the choice among them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.arrays import Bools, Floats
from ..core.errors import InputError, require_known
from ..core.lazy import lazy
from ..search.archive import scaled
from .record import OtherNetwork, Pick, Record

STANDARD_MEASURES: dict[str | None, str] = {"size": "stations", "map-error": "field-rmse", "cost": "cost"}
"""The column that every run has for each of these roles."""
AT_ALL_STATIONS = "all-stations-rmse"
"""The further measure of a plan that keeps some recorded stations. Its networks are compared by it."""
_LEAST_DIFFERENCE = 0.03  # a convention: a smaller share is within the luck of single networks
SHOWN_DIGITS = 3
CHOSEN = "Your choice"
"""The label of a network that a reader chose, and that the plan did not offer."""


def differ(a: Floats | float, b: Floats | float) -> Bools:
    """Whether two scores are far enough apart to matter."""
    return np.abs(np.subtract(a, b)) > _LEAST_DIFFERENCE * np.maximum(np.abs(a), np.abs(b))


def as_shown(value: float) -> float:
    """Round a figure as the report does: to a few significant digits, and never beyond whole units."""
    return float(round(value) if abs(value) >= 10 ** (SHOWN_DIGITS - 1) else f"{value:.{SHOWN_DIGITS}g}")


@dataclass(frozen=True, eq=False)
class Networks:
    record: Record
    stations: pd.DataFrame
    """The rows of `layouts.csv`, followed by those of `choice_layouts.csv`."""
    places: Floats
    """The position of each of those rows on the maps."""
    figures: pd.DataFrame
    """The report's figures, by layout."""
    signs: pd.Series
    """For each measure, 1 if lower is better and -1 if higher is."""

    @property
    def on_front(self) -> Bools:
        return self.figures.index <= len(self.record.map_errors)

    def _rows(self, layout: int) -> Bools:
        rows = (self.stations["layout"] == layout).to_numpy()
        if not rows.any():
            raise InputError(f"There is no layout {layout}. The run has layouts 1 to {len(self.figures)}.")
        return rows

    def table(self, layout: int) -> pd.DataFrame:
        """One network's stations. A network that was examined also has the order in which to build its new ones."""
        table = self.stations[self._rows(layout)].drop(columns="layout").reset_index(drop=True)
        pick = self.pick(layout)
        if pick is None or not pick.build_order or table["existing"].all():
            return table
        new = set(table["station"][~table["existing"]])
        order = {name: rank for rank, name in enumerate((s.station for s in pick.build_order if s.station in new), 1)}
        return table.assign(build_order=[order.get(name, 0) for name in table["station"]])

    def positions(self, layout: int) -> Floats:
        return self.places[self._rows(layout)]

    def other(self, layout: int) -> OtherNetwork | None:
        return next((one for one in self.record.others if one.layout == layout), None)

    def pick(self, layout: int) -> Pick | None:
        return next((pick for pick in self.record.shortlist if pick.layout == layout), None)

    def column(self, role: str) -> str:
        """The measure that holds one of the figures that every run has."""
        return next((one.name for one in self.record.objectives if one.role == role), STANDARD_MEASURES[role])

    def error(self, layout: int) -> float:
        return float(self.figures.loc[layout, self.column("map-error")])

    def common_error(self, layout: int) -> float | None:
        """A network's error at all recorded stations, where the plan keeps some of them."""
        return float(self.figures.loc[layout, AT_ALL_STATIONS]) if AT_ALL_STATIONS in self.figures else None

    def compared_error(self, layout: int) -> float:
        """A network's error at the places where networks are compared."""
        return self.common_error(layout) or self.error(layout)

    def closed(self, layout: int) -> list[str]:
        """The existing stations that a network gives up."""
        recommended = self.table(self.record.recommended)
        every = self.record.existing or [*recommended["station"][recommended["existing"]], *self.record.closed]
        table = self.table(layout)
        kept = set(table["station"][table["existing"]])
        return [name for name in every if name not in kept]

    @lazy
    def counts(self) -> pd.Series:
        """The number of stations, by layout."""
        return self.stations.groupby("layout").size()

    def leaders(self) -> dict[int, int]:
        """For each count, the layout that the search planned for the least error."""
        errors = self.figures[self.column("map-error")].drop(
            index=[one.layout for one in self.record.others if one.rule]
        )
        best = errors.groupby(self.counts).idxmin().to_dict()
        return {int(count): int(layout) for count, layout in best.items()} | {
            int(self.counts[self.record.recommended]): self.record.recommended
        }

    def choices(self) -> pd.DataFrame:
        """The rows of `choices.csv`."""
        return pd.DataFrame(
            {
                "layout": pick.layout,
                "label": pick.roles[0],
                "stations": int(self.counts[pick.layout]),
                "expected_error": self.error(pick.layout),
                "low": pick.interval.low if pick.interval else np.nan,
                "high": pick.interval.high if pick.interval else np.nan,
            }
            for pick in self.record.shortlist
        )

    @property
    def sizes(self) -> list[str]:
        """The measures that count stations or money."""
        return [name for name in dict.fromkeys(map(self.column, ("size", "cost"))) if name in self.figures]

    def ranks_for_money(self) -> list[int]:
        """Each network's rank by its merit. Networks that close different stations are ranked at the same places.

        A network comes before the one that was planned for the least error at its size only by more than luck.
        """
        roles = {one.role: one.name for one in reversed(self.record.objectives)}
        leads = [name for role, name in roles.items() if role in ("worst-zone", "area-mean", "coverage")]
        error = AT_ALL_STATIONS if AT_ALL_STATIONS in self.figures else self.column("map-error")
        merit = leads[-1] if leads and "map-error" not in roles else error
        merits = self.figures[next((one.objective for one in self.record.events if one.leads), merit)].astype(float)
        leaders = self.leaders()
        of_leader = np.array([merits[leaders.get(count, layout)] for layout, count in self.counts.items()])
        is_lucky = (
            (merits < of_leader)
            & ~differ(merits.to_numpy(), of_leader)
            & (merits.name == error)
            & (not self.record.costs)
        )
        keys = [is_lucky.to_numpy(), self.counts.to_numpy(), np.where(is_lucky, of_leader, merits)]
        return np.argsort(np.lexsort(keys)).tolist()

    @property
    def distinct_measures(self) -> list[str]:
        """The measures, less the standard ones that repeat an objective of another name."""
        objectives = self.record.objectives
        repeated = {STANDARD_MEASURES.get(entry.role) for entry in objectives} - {entry.name for entry in objectives}
        return [name for name in self.figures if name not in repeated]

    def choose(self, weights: Mapping[str, float], limits: Mapping[str, float]) -> int:
        """Apply the rule that `Run.choose` describes. The report's page has the same in its script."""
        require_known("measure", {**weights, **limits}, self.signs.index)
        if not all(0 <= weight < np.inf for weight in weights.values()):
            raise InputError("Weights must be numbers that are not negative.")
        losses = self.figures * self.signs
        allowed = self._within(limits)
        sizes = {*self.sizes, "stations", "cost"}
        limits_size = not sizes.isdisjoint(limits)
        if not (limits_size or any(weights.get(name) for name in sizes)) and (allowed & self.on_front).any():
            allowed &= self.on_front
        recommended = self.record.recommended - 1
        if any(weights.values()):
            score = scaled(losses.to_numpy()) @ [weights.get(name, 0.0) for name in self.signs.index]
        elif limits_size:
            score = np.array(self.ranks_for_money(), float)
        else:
            points = scaled(losses[self.distinct_measures].to_numpy())
            score = ((points - points[recommended]) ** 2).sum(axis=1)
            score[recommended] = -1
        return int(np.where(allowed, score, np.inf).argmin()) + 1

    def _within(self, limits: Mapping[str, float]) -> Bools:
        """A network also keeps a limit that equals its figure as the report shows it."""
        allowed = np.ones(len(self.figures), bool)
        for name, limit in limits.items():
            sign = self.signs[name]
            values = self.figures[name]
            passes = ((values * sign <= limit * sign) | (values.map(as_shown) == limit)).to_numpy()
            if not (allowed & passes).any():
                best = as_shown((values[allowed] * sign).min() * sign)
                raise InputError(f"No network keeps the limit {name}={limit:g}; the best is {best:.12g}. Loosen it.")
            allowed &= passes
        return allowed
