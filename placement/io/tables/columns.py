"""Recognising the columns of a station table by their names, in several languages."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

from .dates import without_zone

AXES = ("x", "y", "lon", "lat")
PLACE_ROLES = (*AXES, "elevation", "id")
TIME_PARTS = ("year", "month", "dekad", "day", "doy", "hour", "minute")
WATER_YEARS = "wateryear wy wyear hydrologicalyear hydrologicyear hydroyear abflussjahr hydrologischesjahr"
# Within a role, earlier names win. Each is compared without case, accents, spaces or punctuation.
_NAMES = {
    "lon": "lon longitude long lng geolaenge geolange laenge lange laengengrad langengrad geographischelange longitud "
    "geogrlaenge longitudine lengtegraad lengdegrad dlugosc долгота 经度 経度 경도 xlong",
    "lat": "lat latitude geobreite breite breitengrad geographischebreite latitud latitudine breedtegraad "
    "geogrbreite breddegrad szerokosc широта 纬度 緯度 위도 xlat",
    "x": "x easting east eastings rechtswert ostwert ost este est utme utmeast e",
    "y": "y northing north northings hochwert nordwert nord norte utmn utmnorth n",
    "elevation": "elevation elev altitude alt alti stationshoehe stationshohe hoehe hohe altitud altitudine elevacion "
    "quota hoogte height hght altva dem hojd ele высота 海拔 標高",
    "id": "stationid stationsid id station stationcode siteid site stn stnid code codigo codice usaf wmo wmoid "
    "numersta numposte poste sensorid sensor estacion stazione estacao stationabbr stationnumber stationno siteno "
    "numbersta stid icao indicativo fmisid name stationname stationsname nom nombre nome naam станция 站点 "
    "stationsnummer wbanno locationid sitenum observationstation climateid staid stationsnamn",
    "time": "time datetime timestamp date validtime datum messdatum zeit zeitpunkt fecha valid referencetimestamp "
    "referencetime obstime obtime observationtime obsdate localdate localtime messdatumbeginn zeitstempel uhrzeit "
    "aaaammjj aaaammjjhh aaaammjjhhmn aaaamm yyyymmdd yyyymmddhh yyyymmddhhmm yyyymm data tijd tid дата 日期 step "
    "observationdate representativtdygn epoch unix unixtime unixtimestamp epochtime timeepoch datetimeepoch",
    "year": f"year yr jahr annee ano anno yyyy aaaa jaar {WATER_YEARS}",
    "month": "month mon monat mois mes mese maand",
    "day": "day tag jour dia giorno dag",
    "dekad": "dekad dekade dek decade decada decadia",
    "doy": "doy dayofyear yday julianday jday julian",
    "hour": "hour stunde heure hora ora uur hhmm hrmn hourminute",
    "minute": "minute minuto minuut",
    "zone": "timezone tz tzcd tzid utcoffset gmtoffset utcoffsetseconds zeitzone",
    "parameter": "parameter variable element datatype param parametername variablename parameterid parametre "
    "elementid parameternamn measure measurand quantity observedproperty",
    "unit": "unit units uom einheit enhet eenheid unite unidad unidade unita",
}
_ROLES = {role: {name: rank for rank, name in enumerate(names.split())} for role, names in _NAMES.items()}
# Short names, such as DD and HR, mean other things too. They count only right after a larger part of the time.
_SHORT = {
    "month": ("mm mo m", ("year",)),
    "day": ("dd dy da d", ("month",)),
    "hour": ("hh hr", ("day", "doy", "time")),
    "minute": ("mm mi mn min", ("hour",)),
}
_VALUE_NAMES = {"value", "values", "val", "wert", "valor", "valeur", "result", "reading", "datavalue", "obsvalue"}
_AXIS_FAMILIES = ({"x", "y"}, {"e", "n"})  # X may number the rows, and n may count readings
_FILLER = {"deg", "degree", "degrees", "dd", "dec", "decimal", "dms", "wgs", "wgs84", "m", "km", "ft", "asl", "masl"}
_FILLER |= {"utm", "coord", "coords", "coordinate", "coordinates", "station", "site", "point", "pos", "gps", "utc"}
_FILLER |= {"feet", "meters", "metres", "amsl", "msl", "sta", "lst", "gmt", "local"}
_NO_POSITION = {
    "min",
    "max",
    "error",
    "err",
    "accuracy",
    "res",
    "resolution",
    "step",
    "term",
    "wave",
    "of",
    "and",
    "in",
}
_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$")
_ABOVE_GROUND = re.compile(r"(?i)(?<![a-z])agl(?![a-z])|above[ _](the )?(ground|surface)|sensor|mast|tower|angle")


def split_unit(header: str) -> tuple[str, str]:
    """Split a title such as `Rain (mm)` into `Rain` and `mm`."""
    match = _UNIT.search(header)
    return (header[: match.start()], match[1].strip()) if match and match.start() else (header, "")


def words_of(header: str) -> list[str]:
    """The words of a column's title, in lower case, without accents and without the unit."""
    return list(_words(header))


@lru_cache(maxsize=10_000)
def _words(header: str) -> tuple[str, ...]:
    name = split_unit(without_zone(unicodedata.normalize("NFKC", header)))[0]
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|[XY]$)", " ", name)
    plain = "".join(c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return tuple(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", plain).casefold()))


def _keys(header: Sequence[str]) -> tuple[list[str], list[str]]:
    """The names as they are compared: whole, and without words that add nothing."""
    words = [words_of(name) for name in header]
    return ["".join(parts) for parts in words], ["".join(p for p in parts if p not in _FILLER) for parts in words]


def _named(keys: tuple[list[str], list[str]], role: str) -> list[int]:
    ranks = _ROLES[role]
    found = (sorted((ranks[key], column) for column, key in enumerate(spelled) if key in ranks) for spelled in keys)
    return list(dict.fromkeys(column for ranked in found for _, column in ranked))


def columns_named(header: Sequence[str], role: str) -> list[int]:
    """All columns whose names suit a role, best first."""
    return _named(_keys(header), role)


def column_called(header: Sequence[str], name: str) -> int | None:
    """The column that an option names, in any letter case and with or without its unit."""
    for names in (
        header,
        [own.strip().casefold() for own in header],
        [split_unit(own)[0].casefold() for own in header],
    ):
        for spelled in (name, name.strip().casefold()):
            if spelled in names:
                return list(names).index(spelled)
    return None


def find_roles(header: Sequence[str], chosen: Mapping[str, str]) -> dict[str, int]:
    """The column of each role that the header shows. `chosen` names columns outright, where the header has them."""
    keys = _keys(header)
    roles = {role: column for role, name in chosen.items() if (column := column_called(header, name)) is not None}
    fixed = set(roles)
    for role in _ROLES:
        free = [column for column in _named(keys, role) if column not in roles.values()]
        free = [column for column in free if role != "elevation" or not _ABOVE_GROUND.search(header[column])]
        if role not in roles and free:
            roles[role] = free[0]
    if not ({"lon", "lat"} <= roles.keys() or fixed & {"x"}):
        roles |= _worded_degrees(header, roles)
    if "year" not in roles:  # a decade may be ten years
        roles.pop("dekad", None)
    _add_short_parts(roles, keys[0])
    for column, name in enumerate(header):  # as in elev_dem or altitude_gps
        if words_of(name)[:1] in (["elev"], ["elevation"], ["altitude"]) and not _ABOVE_GROUND.search(name):
            roles.setdefault("elevation", column)
    axes = {keys[1][roles[role]] for role in "xy" if role in roles and role not in fixed}
    mixed = any(len(axes & family) == 1 for family in _AXIS_FAMILIES)
    for pair in (("x", "y"), ("lon", "lat")):
        if not all(role in roles for role in pair) or (mixed and "x" in pair):
            roles = {role: column for role, column in roles.items() if role not in pair}
    return roles


def _worded_degrees(header: Sequence[str], roles: Mapping[str, int]) -> dict[str, int]:
    """Find longitude and latitude among the words of short titles, such as `dec_lat_va` or `Lat/YCoord`."""
    found = {axis: roles[axis] for axis in ("lon", "lat") if axis in roles}
    words = {column: own for column, title in enumerate(header) if 1 < len(own := words_of(title)) <= 4}
    for axis in ("lon", "lat"):
        fitting = [c for c, own in words.items() if _ROLES[axis].keys() & own and not _NO_POSITION.intersection(own)]
        if fitting := [column for column in fitting if column not in (*roles.values(), *found.values())]:
            found.setdefault(axis, min(fitting, key=lambda column: not {"dec", "decimal"} & set(words[column])))
    return found if len(found) == 2 else {}


def _add_short_parts(roles: dict[str, int], keys: Sequence[str]) -> None:
    if "yy" in keys:
        roles.setdefault("year", keys.index("yy"))
    for role, (names, larger) in _SHORT.items():
        following = [roles[part] + 1 for part in larger if part in roles and roles[part] + 1 < len(keys)]
        free = [column for column in following if keys[column] in names.split() and column not in roles.values()]
        if free:
            roles.setdefault(role, free[0])


def is_value(title: str) -> bool:
    """Whether a title says only that its column holds the readings."""
    return "".join(words_of(title)) in _VALUE_NAMES


def has_position(roles: Mapping[str, int]) -> bool:
    return "x" in roles or "lon" in roles


def has_date(roles: Mapping[str, int]) -> bool:
    """Whether the roles include a time, or a year with which a date in parts begins."""
    return "time" in roles or "year" in roles
