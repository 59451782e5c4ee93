"""What a study asks of radio links, with its files read."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError, collect_notes
from ...core.geometry import Frame
from ...core.stations import Stations
from ...io.grids.overlay import Layer, names_variable
from ...io.tables.options import for_places
from ...io.tables.reading import read_stations
from ...model.domain import Domain
from ...planning.study.study import Study, gateway_range
from ..exports import GIS_FILES, TABLES
from ..network import RadioNetwork
from ..radios import read_radio
from ..reading import named_gateways, placed
from ..terrain import Terrain

_NO_GATEWAYS = Stations((), np.empty(0), np.empty(0), Frame())


@dataclass(frozen=True, eq=False)
class RadioRequest:
    network: RadioNetwork
    """It has only the existing gateways, and asks for no links yet."""
    sites: Stations | None
    """The listed sites for new gateways, in the terrain's coordinates."""

    @classmethod
    def read(cls, study: Study, domain: Domain, table_frame: Frame) -> "RadioRequest":
        radio = read_radio(study.radio)
        tables = {"--gateways": study.gateways, "--gateway-sites": study.gateway_sites}
        given = {flag: _read(flag, table, study) for flag, table in tables.items() if table is not None}
        terrain = _terrain(study, domain, list(given.values()))
        masts = placed(given["--gateways"], terrain, "gateways") if "--gateways" in given else _NO_GATEWAYS
        sites = placed(given["--gateway-sites"], terrain, "sites") if "--gateway-sites" in given else None
        masts = Stations(masts.names, masts.x, masts.y, Frame())
        return cls(RadioNetwork(terrain, radio, domain.portable().grid, table_frame, masts, len(masts), 0, 0), sites)

    def as_asked(self, study: Study) -> RadioNetwork:
        """Give the network the fewest new gateways and the links that a study asks for."""
        network = self.network
        least, most = gateway_range(study)
        min_links = study.min_links or 1
        if network.existing + most < min_links:
            raise InputError(
                f"A station needs links to {min_links} gateway(s), and the plan has {network.existing + most}. "
                f"Give more with --gateways or --new-gateways{', or lower --min-links' * (min_links > 1)}."
            )
        least = max(least, min_links - network.existing)
        if least < most and not network.radio.gateway_price:
            raise InputError(
                f"--new-gateways {study.new_gateways} weighs gateways against their cost, but {study.radio} gives "
                "them no price. Add one, as in gateway = { height_m = 12, price = 1500 }, or ask for one number."
            )
        return replace(network, least_new=least, min_links=min_links)

    @property
    def outputs(self) -> list[str]:
        """The files that it adds to a run folder, which users' own are often named like."""
        return [*TABLES, *(GIS_FILES if self.network.grid.georeferenced else ())]

    @property
    def arrays(self) -> list[Floats]:
        """What was read, for the checksum of inputs that are no files."""
        places = [self.network.masts, *([] if self.sites is None else [self.sites])]
        return [self.network.terrain.heights, *(axis for table in places for axis in (table.x, table.y))]


def _read(flag: str, table: Any, study: Study) -> Stations:
    try:
        found = read_stations(table, for_places(study.tables))
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None
    return named_gateways(replace(found, readings={}))


def _terrain(study: Study, domain: Domain, tables: list[Stations]) -> Terrain:
    """Take the terrain file's own cells. Of a large file, the plan's area is enough if it holds all gateways."""
    if domain.terrain is None:
        raise InputError("--radio needs the terrain between stations and gateways. Give it with --elevation.")
    if study.elevation is None or names_variable(study.elevation, domain.grid):
        return Terrain.of(domain.grid, domain.terrain)
    with collect_notes():  # the first reading made them
        layer = Layer.find(study.elevation, domain.grid, study.grid_options)
        if not all(layer.grid.locate(*table.coordinates_on(layer.grid))[2].all() for table in tables):
            layer = Layer.find(study.elevation, None, study.grid_options)
    return Terrain.of(layer.grid, layer.field.first())
