"""Units as files spell them, and the conversions between them."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from ..core.errors import InputError, listing

GRAVITY = 9.80665
FOOT = 0.3048
_LENGTHS = {
    1.0: "m meter meters metre metres metro metros masl mamsl msl mnn mnhn müm mum msnm mslm moh mnpm м gpm",
    1000.0: "km kilometer kilometers kilometre kilometres",
    10.0: "dam gpdam decameter decametre",
    0.1: "dm decimeter decimeters decimetre decimetres",
    0.01: "cm centimeter centimeters centimetre centimetres",
    0.001: "mm millimeter millimeters millimetre millimetres",
    FOOT: "ft foot feet internationalfoot internationalfeet footinternational ftasl ftamsl ftmsl pies",
    1200 / 3937: "ussurveyfoot ussurveyfeet usfoot usfeet usft ftus footus feetus surveyfoot surveyfeet",
    1609.344: "mi mile miles",
}
_METRES = {name: metres for metres, names in _LENGTHS.items() for name in names.split()}
_GEOPOTENTIAL = {"m2s2", "m²s²", "m²s⁻²", "jkg", "jkg1", "m2sec2"}
_DATUM = re.compile(r"[\s_,]+(above|a\.?m?\.?s\.?l|msl|navd|ngvd|nhn|nn|ü|ue?ber|över|s\.n\.m).*")
_KINDS: dict[str, dict[str, tuple[float, float]]] = {  # each unit's factor and offset to the first of its kind
    "temperature": {"c celsius centigrade": (1, 0), "k kelvin": (1, -273.15), "f fahrenheit": (5 / 9, -160 / 9)},
    "speed": {
        "m/s ms-1 mps m/sec meterspersecond metrespersecond meter/sekund": (1, 0),
        "km/h kmh kph kmh-1 km/hr": (1 / 3.6, 0),
        "kt kts kn knot knots": (1852 / 3600, 0),
        "mph mi/h miles/hour": (0.44704, 0),
    },
    "pressure": {
        "hpa mb mbar millibar millibars hectopascal hectopascals": (1, 0),
        "pa pascal pascals": (0.01, 0),
        "kpa": (10, 0),
        "inhg": (33.8639, 0),
        "mmhg": (1.33322, 0),
    },
    "length": {"in inch inches": (0.0254, 0), "kg/m2 kgm-2 l/m2": (0.001, 0)},  # of water
    "share": {"% percent pct": (1, 0)},
    "concentration": {"μg/m3 ug/m3 μgm-3 ugm-3": (1, 0), "mg/m3 mgm-3": (1000, 0)},
    "mixing ratio": {"ppb": (1, 0), "ppm": (1000, 0)},
}
_PERIOD = "s|sec|second|min|minute|h|hr|hours?|d|days?"
_RATE = re.compile(
    rf"(?P<amount>.+?)(?:\s*(?:/|per )\s*(?P<count>\d*)\s*(?P<per>{_PERIOD})"
    rf"|[ .*]+(?P<inverse>{_PERIOD})(?:\^|\*\*)?-1)"
)
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400}
_SIZES = {
    name: (kind, *size) for kind, sizes in _KINDS.items() for names, size in sizes.items() for name in names.split()
}


@dataclass(frozen=True)
class Scale:
    """How written numbers become readings in a unit: times a factor, plus an offset."""

    unit: str = ""
    factor: float = 1
    offset: float = 0
    missing: tuple[float, ...] = ()
    """The codes for missing values that the file states."""
    traces: tuple[float, ...] = ()
    """The codes for an amount too small to measure."""

    def unapplied(self) -> "Scale":
        """The scale of the numbers as they are written."""
        unit = self.unit if self.factor == 1 else f"{self.factor:g} {self.unit}"
        return replace(self, unit=unit if self.unit and not self.offset else "", factor=1, offset=0)


def metres_in(unit: str) -> float | None:
    """The length of a unit such as `ft`, `m a.s.l.` or `100 km`; None if it is no length."""
    match = re.fullmatch(r"(\d+\.?\d*(?:e[-+]?\d+)?)?[\s*]*(.+)", unit.strip().lower())
    if match is None:
        return None
    metres = _METRES.get(re.sub(r"[\s._-]", "", _DATUM.sub("", match[2])))
    return None if metres is None or not float(match[1] or 1) else metres * float(match[1] or 1)


def is_geopotential(unit: str) -> bool:
    return re.sub(r"[\s.*^/()+-]", "", unit.lower()) in _GEOPOTENTIAL


def height_in_metres(unit: str) -> float | None:
    """The factor that turns heights in a unit into metres; None if it is neither a length nor geopotential."""
    return 1 / GRAVITY if is_geopotential(unit) else metres_in(unit)


def feet_named_in(name: str) -> str:
    """The unit `ft` if a name such as `elev_ft` says so, or else nothing. In `dem_3ft`, feet are the cells' size."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    return "ft" if re.search(r"(?<![a-z\d])(?<!\d[ _-])(elev(ation)?|alt)?(ft|feet|ftus|usft)(?![a-z])", spaced) else ""


def _plain(unit: str) -> str:
    return re.sub(r"[\s._*^()]", "", unicodedata.normalize("NFKC", unit).lower())


def _size(unit: str) -> tuple[str, float, float]:
    """What a unit measures, and its factor and offset to the first of that kind. An unknown unit is its own kind."""
    if match := re.fullmatch(r"(0\.0*1|tenths of) ?(\D.*)", unit):
        kind, factor, offset = _size(match[2])
        return kind, factor * float(match[1].replace("tenths of", "0.1")), offset
    plain = re.sub(r"^(â?°|o|deg(rees?)?|grad(en|os?)?|gr(aus)?)(?=[cfk])", "", _plain(unit.replace("º", "°")))
    if plain in _SIZES:
        return _SIZES[plain]
    metres = None if unit[:1].isdigit() else metres_in(unit)  # as in `wind (10 m)`, which is the sensor's height
    return (plain, 1, 0) if metres is None else ("length", metres, 0)


def kind_of_unit(unit: str) -> str:
    """What a unit measures, such as a temperature, a length or a speed; empty if that is not known."""
    kind = _size(unit)[0]
    return kind if kind in _KINDS else ""


def is_same_unit(first: str, second: str) -> bool:
    """Whether two spellings, such as `degC` and `°C`, mean one unit."""
    return _size(first) == _size(second)


def scale_between(old: str, new: str) -> Scale:
    """The scale that turns readings in one unit into another of the same kind."""
    (_, old_factor, old_offset), (_, new_factor, new_offset) = _size(old), _size(new)
    return Scale(new, old_factor / new_factor, (old_offset - new_offset) / new_factor)


def amount_and_period(unit: str) -> tuple[str, float | None]:
    """Split a rate such as `mm/h` or `kg m-2 s-1` into its amount and its seconds. A total has no seconds."""
    match = _RATE.fullmatch(unicodedata.normalize("NFKC", unit).replace("\u2212", "-").strip().lower())
    if match is None:
        return unit, None
    count = float(match["count"] or 1)
    return match["amount"], count * _SECONDS[(match["per"] or match["inverse"])[0]]


def conversions(name: str, counts: Mapping[str, int]) -> tuple[str, dict[str, Scale]]:
    """Choose the commonest of a variable's units, and give the scale that turns each other size of unit into it.

    `counts` has the number of readings in each unit. Those that state none must not be in doubt.
    """
    stated = [unit for unit in counts if unit]
    common = max(stated, key=counts.__getitem__, default="")
    others = [unit for unit in stated if not is_same_unit(unit, common)]
    if any(_size(unit)[0] != _size(common)[0] for unit in others):
        raise InputError(f"'{name}' has several units ({listing(stated)}). Convert them to one.")
    if others and "" in counts:
        raise InputError(f"'{name}' has several units ({listing(stated)}), and some readings state none. Add theirs.")
    return common, {unit: scale_between(unit, common) for unit in others}


def converted_from(name: str, scales: Mapping[str, Scale]) -> list[str]:
    """Tell of the conversions of a variable."""
    return [f"'{name}' has several units, so {unit} was converted to {scale.unit}." for unit, scale in scales.items()]


def require_one_unit(name: str, units: Iterable[str]) -> str:
    """The unit that several files give a variable, or nothing if none states one. Different units are refused."""
    distinct = list(dict.fromkeys(units))
    if len(set(distinct) - {""}) > 1:
        raise InputError(f"'{name}' has different units in the files ({listing(distinct)}). Convert them to one.")
    return "".join(distinct)
