"""The radio links of a plan's network, for its report and its sheets."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...core.lazy import lazy
from ...report.link_chapter import LinkChapter
from ...report.measures import error_title, error_unit
from ...report.table import TextTable
from ...report.words import amount, change, counted, joined, money, some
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

    def _purchase(self) -> list[str]:
        network = self._network
        if not (new := list(self._links.gateways.names[network.existing :])):
            return []
        price = network.radio.gateway_price
        cost = f" Its cost includes {money(len(new) * price)} for gateways." if price else ""
        phase = "" if self.run.record.phases is None else ", from the first phase on"
        return [f"It needs {counted(len(new), 'new gateway')} ({some(new)}){phase}.{cost}"]

    def _lacking(self) -> list[str]:
        """Name the existing stations that have too few links."""
        table = self._links.table
        links = table["gateways_in_reach"]
        found = []
        if unlinked := table["station"][links == 0].tolist():
            found.append(
                f"Existing stations without a link: {some(unlinked)}. They are kept, and the errors assume that their "
                "readings arrive in some other way."
            )
        if few := table["station"][(links > 0) & (links < self._network.min_links)].tolist():
            found.append(f"Existing stations with fewer than {self._network.min_links} links: {some(few)}.")
        return found

    def statements(self) -> list[str]:
        table = self._links.table
        is_existing = self._stations["existing"]
        needed = self._network.min_links
        found = f"Stations with a radio link: {table['linked'].sum():,} of {len(table):,}."
        if len(new := table[~is_existing]):
            weakest = new.loc[new["spare_db"].idxmin()]
            found = (
                f"Every {'new ' * bool(is_existing.any())}station has "
                f"{'a radio link' if needed == 1 else f'radio links to {needed} gateways'}, as predicted without trees "
                f"or buildings. The weakest, {weakest['station']}, has {prose.decibels(weakest['spare_db'])} to spare"
                f"{' on its best' * (needed > 1)}."
            )
        return [" ".join([found, *self._purchase()]), *self._lacking(), *prose.doubts(self._links)]

    def _idle(self) -> list[str]:
        """Name the new gateways that no station would miss."""
        links = self._links
        needed = links.in_reach & (links.in_reach.sum(axis=0) <= self._network.min_links)
        idle = [name for number, name in enumerate(links.gateways.names) if not needed[number].any()]
        idle = [name for name in idle if name in links.gateways.names[self._network.existing :]]
        if not idle:
            return []
        return [f"Every station would keep its link without {' or without '.join(idle)}. Try fewer --new-gateways."]

    def paragraphs(self) -> list[str]:
        network = self._network
        reach = " ".join([prose.reach(self._links, self._coverage), *self._lacking(), *self._idle()])
        found = [reach, " ".join([prose.PREDICTION, *prose.doubts(self._links)]), prose.budget(self._links)]
        if network.most_new:
            found.append(
                "New gateways were placed where they allow the best network. Their links hold for those exact places, "
                "and revisions do not move them. The check of the errors kept them too, although they were chosen on "
                "all of the plan's steps."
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

    def _gain_table(self) -> list[TextTable]:
        """For each number of new gateways, the most accurate network with no more stations than this one."""
        network, networks = self._network, self.run.networks
        if network.least_new == network.most_new or self.run.record.only_network is not None:
            return []
        needed = networks.stations.assign(gateways=network.new_needed(networks.stations))
        figures = networks.figures.assign(size=networks.counts, gateways=needed.groupby("layout")["gateways"].max())
        if self.run.record.rule != "budget":
            figures = figures[figures["size"] <= len(self._stations)]
        error, cost = networks.column("map-error"), networks.column("cost")
        best = figures.loc[figures.groupby("gateways")[error].idxmin()]
        errors = best[error].tolist()
        columns = {
            "New gateways": list(map(str, best["gateways"])),
            "Network": list(map(str, best.index)),
            "Stations": list(map(str, best["size"])),
            "Cost": list(map(money, best[cost])),
            error_title(self.run): [amount(one, error_unit(self.run)) for one in errors],
            "Change in error": ["–", *map(change, errors, errors[1:])],
        }
        caption = "What each further gateway buys"
        if lacking := np.setdiff1d(range(network.least_new, network.most_new + 1), best["gateways"]).tolist():
            caption += f". With {joined(list(map(str, lacking)))}, no network was found that is worth its cost"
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
