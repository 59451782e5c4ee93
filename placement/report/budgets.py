"""What the report says and shows of a plan's equipment: its types of station, and what each budget buys.

The rest of the report calls `equipment_of`, and never asks whether a plan has types.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import cycle
from typing import Any, ClassVar

import pandas as pd

from ..core.arrays import Bools
from ..runs.record import BudgetEntry, Spending, TypeEntry, TypesEntry
from ..runs.revision_entries import Change
from ..runs.run import Run
from .figures.palette import EXISTING, GREEN, INK, NEW, ORANGE, PINK, RED, SKY
from .measures import Measure, measures_of
from .names import shortened, variable_names
from .table import TextTable
from .words import axis_label, change, counted, given, joined, money, signed_percent

_LOOKS = ((RED, "^"), (GREEN, "o"), (PINK, "D"), (ORANGE, "v"), (SKY, "p"), (INK, "h"))


@dataclass(frozen=True, eq=False)
class StationGroup:
    name: str
    look: dict[str, Any]
    rows: Bools
    crowd: int
    """The number of stations that their markers are sized for. The lower it is, the larger they are, and on top."""


@dataclass(frozen=True, eq=False)
class UniformEquipment:
    """The simplest case: all stations are alike, so the report has nothing to say of their types."""

    sections: ClassVar[dict[str, str]] = {}
    """The title of each section that the page gains, by the name of its template."""
    run: Run

    def groups(self, stations: pd.DataFrame) -> list[StationGroup]:
        existing = stations["existing"].to_numpy()
        return [
            StationGroup("Existing", EXISTING, existing, len(stations)),
            StationGroup("New station", NEW, ~existing, len(stations)),
        ]

    def page_marks(self, stations: pd.DataFrame) -> list[dict[str, Any] | None] | None:
        """The name, the colour and the marker of each station's type. With None, the page draws its usual marker."""
        return None

    def purchase(self, layout: int) -> list[str]:
        """Sentences on what a network buys, and what that costs."""
        return []

    def method(self) -> list[str]:
        return []

    def price_title(self) -> str:
        """What a station's price is called on its sheet."""
        return "Price"

    def even_network(self) -> str:
        """The evenly spaced network that the recommended one was compared with, in words."""
        return counted(len(self.run.recommended), "evenly spaced station")

    def baselines_title(self) -> str:
        stations = counted(len(self.run.recommended), "station")
        return f"With up to {stations}" if self.run.record.costs else f"All with {stations}"

    def models_noise(self) -> bool:
        return any(variable.noise for variable in self.run.record.variables)

    def budget_table(self) -> TextTable:
        """A row for what each budget buys. The recommended network's row starts with a star."""
        return TextTable("", [], [])

    def gain_of_mixing(self) -> str:
        """What the trial plans showed of the gain that a mix has over the best single type."""
        return "The recommended network buys a single type."

    def to_chart(self) -> "TypedEquipment | None":
        """The equipment whose chart of budgets takes the place of those of error against size and cost, if any."""
        return None


@dataclass(frozen=True, eq=False)
class TypedEquipment(UniformEquipment):
    """Each station is of one of the listed types, which differ in price and in their sensors' errors."""

    sections: ClassVar[dict[str, str]] = {"budgets": "Budgets"}
    entry: TypesEntry

    @cached_property
    def measure(self) -> Measure:
        return next(one for one in measures_of(self.run) if one.name == self.entry.measure)

    @property
    def looks(self) -> dict[str, dict[str, Any]]:
        return {
            one.name: {"color": colour, "marker": marker}
            for one, (colour, marker) in zip(self.entry.types, cycle(_LOOKS))
        }

    @property
    def short_names(self) -> dict[str, str]:
        return shortened(self.looks, 16)

    def groups(self, stations: pd.DataFrame) -> list[StationGroup]:
        """An upgraded station is shown by its type. The rarer a type, the larger its markers."""
        bought = _bought(stations)
        groups = [("Existing", EXISTING, ~bought)]
        for name, look in self.looks.items():
            groups.append((self.short_names[name], NEW | look, bought & (stations["type"] == name).to_numpy()))
        return [StationGroup(name, look, rows, 2 * int(rows.sum()) + 1) for name, look, rows in groups]

    def page_marks(self, stations: pd.DataFrame) -> list[dict[str, Any] | None]:
        marks = {name: look | {"name": name} for name, look in self.looks.items()}
        return [marks[name] if bought else None for name, bought in zip(stations["type"], _bought(stations))]

    def even_network(self) -> str:
        return f"{super().even_network()} of the same types"

    def baselines_title(self) -> str:
        return "All with the same types of station"

    def models_noise(self) -> bool:
        return True

    def to_chart(self) -> "TypedEquipment | None":
        return self if self.entry.budgets else None

    def _upkeep(self) -> str:
        years = self.entry.years
        return f"{years:g} year{'' if years == 1 else 's'} of upkeep"

    def price_title(self) -> str:
        return f"Price with {self._upkeep()}" if self.entry.years else "Price"

    def purchase(self, layout: int) -> list[str]:
        spending = self.entry.spending[layout - 1]
        if not spending.bought:
            return ["It buys nothing."]
        parts = {"to buy": spending.purchase, f"for {self._upkeep()}": spending.upkeep, "for the sites": spending.sites}
        parts["for gateways"] = spending.gateways
        split = [f"{money(cost)} {use}" for use, cost in parts.items() if cost]
        text = f"It buys {_mix(spending)} for {money(sum(parts.values()))}"
        return [f"{text}: {joined(split)}." if len(split) > 1 else f"{text}."]

    def gain_of_mixing(self) -> str:
        gain = self.run.record.validation.gain_over_single_type
        if len(self.entry.spending[self.run.record.recommended - 1].bought) < 2:
            return super().gain_of_mixing()
        if gain is None:
            return "No check has confirmed that its mix beats a single type."
        if not gain.low and not gain.high:
            return "The trial plans bought a single type, so no gain from mixing is shown."
        difference = f"{abs(gain.value):.1%} {'less' if gain.value >= 0 else 'more'}"
        shown = "" if gain.low > 0 else " So no gain from mixing is shown."
        return (
            f"On held-out steps, the trial plans had {difference} error than the best single type for the same money "
            f"(90% interval of the change {signed_percent(-gain.high)} to {signed_percent(-gain.low)}).{shown} The "
            "table's changes are the model's estimates for its own networks."
        )

    def budget_table(self) -> TextTable:
        uses = {"Purchase": "purchase", "Upkeep": "upkeep", "Sites": "sites", "Gateways": "gateways"}
        uses = {title: use for title, use in uses.items() if any(getattr(one, use) for one in self.entry.spending)}

        def row(budget: BudgetEntry) -> list[str]:
            spending = self.entry.spending[budget.layout - 1]
            score = float(self.run.expected.loc[budget.layout, self.measure.name])
            alone = ["none fits", "–", "–"]
            if budget.alone:
                best = budget.alone[0]
                alone = [
                    f"{best.bought:,} {best.type}, for {money(best.cost)}",
                    self.measure.text(best.score),
                    change(best.score, score),
                ]
            star = "★\N{NO-BREAK SPACE}" if budget.layout == self.run.record.recommended else ""
            bought = f"{_mix(spending)} (network {budget.layout})"
            costs = [money(getattr(spending, use)) for use in uses.values()]
            return [f"{star}{money(budget.budget)}", bought, *costs, self.measure.text(score), *alone]

        error = axis_label(self.measure.title, self.measure.unit)
        return TextTable(
            "Budgets; a star marks the recommended network",
            ["Budget", "Best mix", *uses, error, "Best single type", "With that type", "Change by mixing"],
            list(map(row, self.entry.budgets)),
            ["Best mix", "Best single type"],
        )

    def type_table(self) -> TextTable:
        units = {variable.name: variable.unit for variable in self.run.record.variables}

        names = variable_names(self.run)

        def errors(of_type: dict[str, float]) -> str:
            amounts = {name: given(error, units.get(name, "")) for name, error in of_type.items()}
            shown = [
                text if list(units) == [name] else f"{names.get(name, name)} {text}" for name, text in amounts.items()
            ]
            return "; ".join(shown) or "–"

        def row(one: TypeEntry) -> list[str]:
            name = one.name if one.most is None else f"{one.name} (at most {one.most:,})"
            return [
                name,
                money(one.price),
                money(one.yearly),
                errors(one.noise),
                errors(one.bias),
                errors(one.shared_bias),
            ]

        header = ["Type", "Price", "Each year", "Noise", "Bias of a unit", "Shared bias"]
        rows = [row(one) for one in self.entry.types if one.name]
        return TextTable("The types; errors are standard deviations", header, rows, header[3:])

    def method(self) -> list[str]:
        costs = (
            f"Costs include {self._upkeep()}, without discounting."
            if self.entry.years
            else "Costs leave out any upkeep."
        )
        if self.run.record.phases is not None and self.run.record.phases.upkeep:
            costs = "A phase's cost includes upkeep, and a station's price does not."
        listed = counted(sum(bool(one.name) for one in self.entry.types), "type")
        text = f"Each reading is weighed by the errors of its type, of {listed}. {costs}"
        if any(any(one.bias.values()) or any(one.shared_bias.values()) for one in self.entry.types):
            text += (
                " Errors are means over all the biases that the sensors could have. A real network keeps one set of "
                "them, which the error's interval allows for. The sensors' errors were taken as given, and not "
                "checked."
            )
        return [text]


def equipment_of(run: Run) -> UniformEquipment:
    return UniformEquipment(run) if run.record.types is None else TypedEquipment(run, run.record.types)


def _bought(stations: pd.DataFrame) -> Bools:
    return (~stations["existing"] | stations.get("upgraded", False)).to_numpy()


def _mix(spending: Spending) -> str:
    """What a network buys, such as `2 reference and 30 low-cost`."""
    text = joined([f"{count:,} {name}" for name, count in spending.bought.items()] or ["nothing"])
    return f"{text} ({spending.upgrades:,} in place of existing equipment)" if spending.upgrades else text


def retyped(changes: list[Change]) -> list[str]:
    """The stations whose type a revision changed."""
    return [one.station for one in changes if one.types is not None]


def change_of_type(one: Change) -> str:
    """The clause that follows the cause of a change, if that gave the station another type."""
    if one.types is None:
        return ""
    before, after = (name or "as it stands" for name in one.types)
    return f"; from {before} to {after}"
