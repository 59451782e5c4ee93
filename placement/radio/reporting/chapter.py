"""The radio links of a plan's network, for its report and its sheets."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...core.lazy import lazy
from ...limits.limit import ceiling
from ...report.link_chapter import LinkChapter
from ...report.measures import error_title, error_unit
from ...report.table import TextTable
from ...report.words import amount, change, counted, money, some
from ..coverage import Coverage
from ..links import Links
from ..network import RadioNetwork
from . import prose

if TYPE_CHECKING:
    from ...report.figures.style import Drawing

_PROFILES = 6


class RadioChapter(LinkChapter):
    """The drawing libraries are loaded only for pictures, since a plan's summary needs none."""

    @property
    def _network(self) -> RadioNetwork:
        assert isinstance(self.run.telemetry, RadioNetwork)
        return self.run.telemetry

    @lazy
    def _stations(self) -> pd.DataFrame:
        return self.run.network(self.layout).reset_index(drop=True)

    @lazy
    def _links(self) -> Links:
        return self._network.links(self._stations)

    @lazy
    def _coverage(self) -> Coverage:
        return self._network.coverage.of_first(len(self._links.gateways))

    def gateways(self) -> tuple[list[str], Floats]:
        names = list(self._links.gateways.names)
        assert self._network.on_maps is not None
        return names, self._network.on_maps[: len(names)]

    def _purchase(self) -> list[str]:
        """Say which gateways are bought, and which of them no station would miss."""
        network, links = self._network, self._links
        if not (new := links.gateways.names[network.existing :]):
            return []
        price = network.radio.gateway_price
        buyer = "The network" if self.run.record.phases is None else "The first phase"
        cost = f"; its cost includes the {money(len(new) * price)} for that" if price else ""
        found = [f"{buyer} buys {counted(len(new), 'gateway')} ({some(new)}){cost}."]
        is_missed = (links.in_reach & (links.in_reach.sum(axis=0) <= network.min_links)).any(axis=1)
        if idle := [name for name, missed in zip(new, is_missed[network.existing :]) if not missed]:
            saving = f", which would save {money(price)}" if price else ""
            which = idle[0] if len(idle) == 1 else f"any one of {some(idle)}"
            found.append(f"Every station would keep its link without {which}{saving}.")
        return found

    def _lacking(self) -> list[str]:
        """Name the stations that stand already, and have too few links."""
        table = self._links.table
        links = table["gateways_in_reach"]
        found = []
        if unlinked := table["station"][links == 0].tolist():
            found.append(
                f"These stations stand already, and have no link: {some(unlinked)}. They are kept, and the errors "
                "assume that their readings arrive in some other way."
            )
        if few := table["station"][(links > 0) & (links < self._network.min_links)].tolist():
            found.append(f"These stand already, and have fewer than {self._network.min_links} links: {some(few)}.")
        return found

    def _weakest(self) -> str:
        """Say whether the new stations have their links, and which of those has least to spare."""
        links = self._links
        needed = self._network.min_links
        is_existing = self._stations["existing"].to_numpy()
        spare = np.where(is_existing, np.inf, np.sort(links.margins, axis=0)[-needed])
        if is_existing.all() or spare.min() < 0:
            return f"Stations with a radio link: {links.table['linked'].sum():,} of {len(spare):,}."
        return (
            f"Every {'new ' * bool(is_existing.any())}station has "
            f"{'a radio link' if needed == 1 else f'radio links to {needed} gateways'}, as predicted without trees or "
            f"buildings. The weakest link, of {links.stations.names[spare.argmin()]}, has "
            f"{prose.decibels(spare.min())} to spare."
        )

    def statements(self) -> list[str]:
        return [" ".join([self._weakest(), *self._purchase()]), *self._lacking(), *prose.doubts(self._links)]

    def paragraphs(self) -> list[str]:
        reach = " ".join([prose.reach(self._links, self._coverage), *self._purchase(), *self._lacking()])
        found = [reach, " ".join([prose.PREDICTION, *prose.doubts(self._links)]), prose.budget(self._links)]
        if self._network.most_new:
            checked = " The trial plans kept them too." * (self.run.record.validation.kind == "held-out")
            found.append(
                "New gateways were placed where they allow a good network. Their links hold for those exact places, "
                f"and revisions do not move them.{checked}"
            )
        return found

    def _gateway_table(self) -> TextTable:
        rows = self._network.gateway_table(self._links)
        place = {"Latitude": "lat", "Longitude": "lon"} if "lon" in rows else {"x": "x", "y": "y"}
        form = "{:.6f}" if "lon" in rows else "{:.8g}"
        columns = {
            "Gateway": rows["gateway"].tolist(),
            "Status": ["existing" if stands else "new" for stands in rows["existing"]],
            **{title: list(map(form.format, rows[name])) for title, name in place.items()},
            "Elevation": [f"{metres:,.0f} m" for metres in rows["elevation"]],
            "Stations in reach": list(map(str, rows["stations_in_reach"])),
            "Lost if it fails": list(map(str, rows["stations_without_another"])),
        }
        return TextTable.of("The gateways", columns, ["Status"])

    def _comparable(self) -> tuple[pd.Series, str]:
        """Mark the networks that are no larger than the recommended one, and say what that means."""
        record, networks = self.run.record, self.run.networks
        if record.rule == "budget":
            return networks.counts > 0, "within the budget"
        if record.types is not None:
            costs = networks.figures[networks.column("cost")]
            return costs <= ceiling(costs[record.recommended]), f"for up to {money(costs[record.recommended])}"
        count = int(networks.counts[record.recommended])
        return networks.counts == count, f"with {counted(count, 'station')}"

    def _gain_table(self) -> list[TextTable]:
        """For each number of new gateways up to the recommended network's, the most accurate network of its size."""
        network, networks = self._network, self.run.networks
        if network.least_new == network.most_new or self.run.record.only_network is not None:
            return []
        needed = networks.stations.assign(gateways=network.new_needed(networks.stations))
        figures = networks.figures.assign(size=networks.counts, gateways=needed.groupby("layout")["gateways"].max())
        most = int(figures["gateways"][self.run.record.recommended])
        is_comparable, size = self._comparable()
        figures = figures[is_comparable & (figures["gateways"] <= most)]
        error, cost = networks.column("map-error"), networks.column("cost")
        best = figures.loc[figures.groupby("gateways")[error].idxmin()]
        errors = best[error].tolist()
        new = network.masts.names[network.existing :]
        columns = {
            "New gateways": [", ".join(new[:count]) or "none" for count in best["gateways"]],
            "Network": list(map(str, best.index)),
            "Stations": list(map(str, best["size"])),
            "Cost": list(map(money, best[cost])),
            error_title(self.run): [amount(one, error_unit(self.run)) for one in errors],
            "Change in error": ["–", *map(change, errors, errors[1:])],
        }
        caption = f"What each further gateway buys, in this order: the most accurate network {size}"
        if most < network.most_new:
            caption += f". More than {most} gave no better network"
        return [TextTable.of(caption, columns)]

    def tables(self) -> list[TextTable]:
        return [*self._gain_table(), self._gateway_table(), prose.table(self._links)]

    def map(self) -> tuple["Drawing", str]:
        from .figures import caption, coverage_map

        return coverage_map(self._links, self._coverage), caption(self._links, self._coverage)

    def pictures(self) -> list[tuple[str, str]]:
        from .profiles import weakest_profiles

        found = weakest_profiles(self._links, _PROFILES)
        return [(address, f"{text} {prose.PROFILES}" if not row else text) for row, (address, text) in enumerate(found)]

    def on_sheet(self, station: str) -> tuple[str, str]:
        from .profiles import profile_address

        number = self._links.stations.names.index(station)
        return profile_address(self._links, number), prose.for_field_team(self._links, number)
