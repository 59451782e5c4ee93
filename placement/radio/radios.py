"""The radio file: the frequency, the link budget, and the antennas of stations and gateways."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..core.errors import InputError, unknown
from ..io.files.access import PathLike, existing_file, read_toml

RADIO_FORMAT = 1
_POLARISATIONS = ("vertical", "horizontal")
_RANGES = {
    "frequency_mhz": (30, 6000),  # that of the method
    "power_dbm": (-30, 70),
    "sensitivity_dbm": (-180, -20),
    "margin_db": (0, 100),
    "height_m": (0.1, 3000),
    "gain_dbi": (-50, 60),
    "price": (0, 1e15),
}
_OF_LINK = ("frequency_mhz", "power_dbm", "sensitivity_dbm", "margin_db")


@dataclass(frozen=True)
class Antenna:
    height_m: float
    """Its height above the ground."""
    gain_dbi: float = 0.0


@dataclass(frozen=True)
class Radio:
    """The radios of a network. All stations have one kind, and all gateways another."""

    frequency_mhz: float
    power_dbm: float
    sensitivity_dbm: float
    margin_db: float
    """What a link holds back for trees, buildings and fading."""
    station: Antenna
    gateway: Antenna
    gateway_price: float = 0.0
    polarisation: str = "vertical"

    @property
    def most_loss(self) -> float:
        """The path loss at which a link has nothing to spare beyond its margin."""
        return self.power_dbm + self.station.gain_dbi + self.gateway.gain_dbi - self.sensitivity_dbm - self.margin_db


def read_radio(file: PathLike) -> Radio:
    """Read a radio file. Each error names its key."""
    path = existing_file(file)
    content = read_toml(path)
    if str(version := content.pop("format_version", RADIO_FORMAT)) != str(RADIO_FORMAT):
        raise InputError(
            f"{path}: format_version is {version!r}, but this release reads {RADIO_FORMAT}. Correct it, or upgrade."
        )
    ends = {name: content.pop(name, None) for name in ("station", "gateway")}
    polarisation = content.pop("polarisation", _POLARISATIONS[0])
    link = _numbers(content, _OF_LINK, (), f"{path}", ("format_version", "polarisation", *ends))
    if polarisation not in _POLARISATIONS:
        raise InputError(f'{path}: polarisation cannot be {polarisation!r}. Give "vertical" or "horizontal".')
    for name, table in ends.items():
        if not isinstance(table, dict):
            raise InputError(f"{path} needs the key '{name}', written like {name} = {{ height_m = 3, gain_dbi = 2 }}.")
    station = _numbers(ends["station"], ["height_m"], ["gain_dbi"], f"{path}, station")
    gateway = _numbers(ends["gateway"], ["height_m"], ["gain_dbi", "price"], f"{path}, gateway")
    price = gateway.pop("price", 0.0)
    return Radio(
        **link, station=Antenna(**station), gateway=Antenna(**gateway), gateway_price=price, polarisation=polarisation
    )


def _numbers(
    table: Mapping[str, Any], needed: Sequence[str], optional: Sequence[str], source: str, others: Sequence[str] = ()
) -> dict[str, float]:
    """Check a table's numbers. `others` are its further keys, which were read already."""
    if strangers := [key for key in table if key not in (*needed, *optional)]:
        raise unknown("key", strangers[0], (*needed, *optional, *others), source)
    if missing := [key for key in needed if key not in table]:
        raise InputError(f"{source} lacks the key '{missing[0]}'. Add it.")
    for key, value in table.items():
        low, high = _RANGES[key]
        quotes = ", without quotes" if isinstance(value, str) else ""
        if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
            raise InputError(f"{source}: {key} cannot be {value!r}. Give a number from {low:g} to {high:g}{quotes}.")
    return {key: float(value) for key, value in table.items()}
