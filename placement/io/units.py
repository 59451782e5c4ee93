"""Units as files spell them, above all those of length and of height."""

import re
from collections.abc import Iterable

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


def require_one_unit(name: str, units: Iterable[str]) -> str:
    """The unit that several files give a variable, or nothing if none states one. Different units are refused."""
    distinct = list(dict.fromkeys(units))
    if len(set(distinct) - {""}) > 1:
        raise InputError(f"'{name}' has different units in the files ({listing(distinct)}). Convert them to one.")
    return "".join(distinct)
