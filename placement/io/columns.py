"""Recognising the columns of a station table by their names, in several languages."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

# Within a role, earlier names win. Each is compared without case, accents, spaces or punctuation.
_NAMES = {
    "lon": "lon longitude long lng geolaenge geolange laenge lange laengengrad langengrad geographischelange longitud "
    "longitudine lengtegraad lengdegrad dlugosc долгота 经度 経度 경도 xlong",
    "lat": "lat latitude geobreite breite breitengrad geographischebreite latitud latitudine breedtegraad "
    "breddegrad szerokosc широта 纬度 緯度 위도 xlat",
    "x": "x easting east eastings rechtswert ostwert ost este est utme utmeast e",
    "y": "y northing north northings hochwert nordwert nord norte utmn utmnorth n",
    "elevation": "elevation elev altitude alt stationshoehe stationshohe hoehe hohe altitud altitudine elevacion "
    "quota hoogte height dem высота 海拔 標高",
    "id": "stationid stationsid id station stationcode siteid site stn stnid code codigo codice usaf wmo wmoid "
    "numersta numposte poste sensorid sensor estacion stazione estacao name stationname stationsname nom nombre "
    "nome naam станция 站点",
    "time": "time datetime timestamp date validtime datum messdatum zeit zeitpunkt fecha data tijd дата 日期 step",
    "year": "year yr jahr annee ano anno",
    "month": "month mon monat mois mes mese",
    "day": "day tag jour dia giorno",
    "hour": "hour stunde heure hora ora",
}
_ROLES = {role: names.split() for role, names in _NAMES.items()}
_FILLER = {"deg", "degree", "degrees", "dd", "dec", "decimal", "dms", "wgs", "wgs84", "m", "km", "ft", "asl", "masl"}
_FILLER |= {"utm", "coord", "coords", "coordinate", "coordinates", "station", "site", "point", "pos", "gps", "utc"}
_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$")


def split_unit(header: str) -> tuple[str, str]:
    """`Rain (mm)` as `Rain` and `mm`."""
    match = _UNIT.search(header)
    return (header[: match.start()], match[1].strip()) if match and match.start() else (header, "")


def _words(header: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|[XY]$)", " ", split_unit(unicodedata.normalize("NFKC", header))[0])
    plain = "".join(c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFC", plain).casefold())


def find_roles(header: Sequence[str], chosen: Mapping[str, str]) -> dict[str, int]:
    """The column of each role that the header shows. `chosen` names columns outright."""
    words = [_words(name) for name in header]
    whole = ["".join(parts) for parts in words]
    bare = ["".join(part for part in parts if part not in _FILLER) for parts in words]
    folded = [name.strip().casefold() for name in header]
    roles = {role: folded.index(name.casefold()) for role, name in chosen.items() if name.casefold() in folded}
    for role, names in _ROLES.items():
        found = (i for keys in (whole, bare) for name in names for i, key in enumerate(keys) if key == name)
        column = next((i for i in found if i not in roles.values()), None)
        if role not in chosen and column is not None:
            roles[role] = column
    for column, parts in enumerate(words):  # as in elev_dem or altitude_gps
        if parts[:1] in (["elev"], ["elevation"], ["altitude"]):
            roles.setdefault("elevation", column)
    for pair in (("x", "y"), ("lon", "lat")):
        if not all(role in roles for role in pair):
            roles = {role: column for role, column in roles.items() if role not in pair}
    return roles


def has_position(roles: Mapping[str, int]) -> bool:
    """Whether the roles include a pair of coordinates."""
    return "x" in roles or "lon" in roles
