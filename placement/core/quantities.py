"""What a variable measures, going by its names, its unit and its values."""

import re

import numpy as np

from .arrays import Floats

_DIRECTION = re.compile(
    r"(wind|wnd|vind|wave|swell|gust|current|from|to)[ _.-]*(dir(?!ect(?!i))|deg|bearing|richt|riktn|retn)"
    r"|(dir(ec[a-zçãó]*|ezione)?)[ _.-]*(of |d[eou]l? )?(wind|vent|viento)"
    r"|(?<![a-z])(w[ _-]?dir|wd\d*m?|wdf\d|wdfg|drct|ddvec|mwd|dkl010\w*|風向|风向)(?![a-z])"
)
_OF_A_DIRECTION = re.compile(r"(?<![a-z])(sd\d?|std|stdev|sigma|sin|cos|spread|variab\w*)(?![a-z])")
_PERHAPS_DIRECTION = re.compile(r"d{1,3}|dd[ _]?(\d+|avg|mean)|d_10|dx[iy]\w*|dv|dir|direction|bearing|azimuth|heading")
_ANGLE = re.compile(r"(\d+s? )?(°|º|deg|grad|rad(ian|$))")
_OTHER_DEGREES = re.compile(r"[\s_.]*([cfkew]|celsius|fahrenheit|kelvin|east|west|north|days?|[cf][ _.-]?d(ays?)?)")
_PRECIPITATION = re.compile(
    r"(?<![a-z])(total|daily|hourly)?(rain(fall)?|regen|pluie|lluvia|chuva|pioggia|snowfall)(?![a-z])"
    r"|precip|prcp|niederschlag|nederb|neerslag|nedb[oø]r"
    r"|^(rr+|rsk?|ppt|pre?c?|tp|apcp|p01[im]|r(re|ka)\d{3}\w\d)[_\d]*(mm|in)?( |$)|^prec[._-]"
)
_KINDS = {  # the first that fits a name counts
    "temperature": r"temp|dew|chill|(?<![a-z])(t|t[adgnx]|tt|t_?2m?|tmp|t(min|max|mean|avg|air|obs)|sst)(?![a-z])",
    "speed": r"wind(?!ow)|gust|(?<![a-z])(a?wnd|vind\w*|vento?|viento|ff|f[gmx]|ws|wspd?|wsf\d|sknt|vw)(?![a-z])",
    "pressure": r"pres|druck|baro|(?<![a-z])(m?slp|q[fn][efh]|ps)(?![a-z])",
    "share": r"humid|feucht|(?<![a-z])(rh|relh)(?![a-z])",
}
_SNOW_DEPTH = re.compile(r"snow[ _]?(depth|thick|height)|schneeh|sn[oöø](dyb|djup)|lumen|^(snwd|shk_tag)$")
_DERIVED = re.compile(
    r"anom|diff|change|trend|tend|temp|bias|depart|resid|error|delta|index|log|minus|balance|prob|chance|spi\b"
)
_AMOUNT = re.compile(r"\brain|snow|nieder|dust|concentr|\b(ppt|pr|pre|tp|rr|pm ?\d[\d .]*|no2|so2|o3|ozone)\b")
_NEAR_ZERO = 0.3  # of the mean
_SKEWED = 0.5
_OFTEN_DRY = 0.2
_CALM_OR_VARIABLE = (88, 99, 990, 999)  # codes that weather services write among wind directions


def _is_angle(unit: str) -> bool:
    rest = re.sub(r"^(°|º|deg(ree)?s?|grad(os?)?)", "", unit)
    return bool(_ANGLE.match(unit)) and not _OTHER_DEGREES.fullmatch(rest)


def may_be_direction(name: str, unit: str) -> bool:
    """Whether the values could show that a variable with a short name, or in degrees, is a direction."""
    unit = unit.strip().lower()
    return _is_angle(unit) or (not unit and bool(_PERHAPS_DIRECTION.fullmatch(name.strip().lower())))


def is_direction(name: str, unit: str, values: Floats | None = None) -> bool:
    """Whether a variable is a compass direction. A short name such as `DD` counts when the values bear it out."""
    name = name.strip().lower()
    unit = unit.strip().lower()
    if _OF_A_DIRECTION.search(name):
        return False
    if _DIRECTION.search(name) and (_is_angle(unit) or unit in ("", "1", "-", "true")):
        return True
    if values is None or not may_be_direction(name, unit):
        return False
    known = values[np.isfinite(values) & ~np.isin(values, _CALM_OR_VARIABLE)]
    if not known.size or known.min() < 0 or known.max() > 360:
        return False
    in_tens = name.startswith("dir") and 18 < known.max() <= 36 and not (known % 1).any()
    return bool(known.max() > 180 or in_tens)


def is_snow_depth(name: str) -> bool:
    return bool(_SNOW_DEPTH.search(name.lower())) and not _DERIVED.search(name.lower())


def _spaced(name: str) -> str:
    """A name in lower case, with `totalRain` as two words."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()


def kind_named(name: str) -> str:
    """What a name says that its variable is, such as a temperature, a length or a speed; empty if it does not."""
    words = _spaced(name)
    if is_precipitation(name) or is_snow_depth(name):
        return "length"
    if is_direction(name, ""):
        return "direction"
    return next((kind for kind, pattern in _KINDS.items() if re.search(pattern, words)), "")


def is_precipitation(name: str) -> bool:
    """Whether a variable is an amount of rain or snow, which cannot be negative."""
    words = _spaced(name)
    return bool(_PRECIPITATION.search(words)) and not _DERIVED.search(words)


def is_never_negative(name: str, values: Floats) -> bool:
    """Whether a variable is like rain or dust, which start at 0. Only traces of rain may be written below that."""
    known = values[np.isfinite(values)]
    if not known.size or kind_named(name) == "temperature" or _DERIVED.search(name.lower()):
        return False
    least = known.min()
    if is_precipitation(name) or _AMOUNT.search(_spaced(name).replace("_", " ")):
        return bool(least >= 0 or least > -0.5 * known.std())
    return bool(least == 0 or (0 < least < _NEAR_ZERO * known.mean() and _skewness(known) > 2 * _SKEWED))


def is_amount(name: str, values: Floats) -> bool:
    """Whether a variable starts at 0 and has a long upper tail, so that its errors grow with its size."""
    return is_never_negative(name, values) and _skewness(values[np.isfinite(values)]) > _SKEWED


def is_intermittent(name: str, values: Floats) -> bool:
    """Whether a variable is like rain, which is often exactly 0."""
    if not is_never_negative(name, values):
        return False
    dry = np.mean(values[np.isfinite(values)] <= 0)
    return bool(dry > 0 if is_precipitation(name) else dry > _OFTEN_DRY and not kind_named(name))


def _skewness(values: Floats) -> float:
    centred = values - values.mean(dtype=float)
    return float(np.mean((centred / centred.std()) ** 3)) if np.ptp(values) else 0.0
