"""What a variable measures, going by its names, its unit and its values."""

import re

import numpy as np

from .arrays import Floats

_DIRECTION = re.compile(
    r"(wind|wnd|wave|swell|gust|current|from|to)[ _.-]*(dir(ec|n|(?![a-z]))|richt|riktn|retn)"
    r"|(dir(ec[a-zçãó]*|ezione)?)[ _.-]*(of |d[eou]l? )?(wind|vent|viento)"
    r"|(?<![a-z])(w[ _-]?dir|wd\d*m?|wdf\d|wdfg|drct|ddvec|mwd|dkl010\w*|風向|风向)(?![a-z])"
)
_PERHAPS_DIRECTION = re.compile(
    r"d{1,3}|dd[ _]?(\d+|avg|mean)|d_10|dx[iy]\w*|dv|vv_?dir|dir|direction|bearing|azimuth|heading"
)
_DEGREES = re.compile(r"(\d+s )?(°|º|deg(ree)?s?|grad(os?)?|degr[eé]s?|rad(ians?)?)[ _]?(t|true|n|from .*|cw.*)?")
_PRECIPITATION = re.compile(
    r"rain(?!bow)|precip|prcp|niederschlag|regen|pluie|pluvi|lluvia|chuva|pioggia|neerslag|nedb[oø]r|snowfall"
    r"|(?<![a-z])(rr+\d*|rsk|ppt|pre?c?|tp|apcp|p01[im]|rre\d+\w*|rka\d+\w*)(?![a-z])"
)
_DERIVED = re.compile(r"anom|diff|change|trend|bias|depart|resid|error|delta|index|log|minus|balance|(?<![a-z])spi")


def is_direction(name: str, unit: str, values: Floats | None = None) -> bool:
    """Whether a variable is a compass direction. A short name such as `DD` counts when the values bear it out."""
    name, unit = name.strip().lower(), unit.strip().lower()
    in_degrees = bool(_DEGREES.fullmatch(unit))
    if unit and not in_degrees:
        return False
    if _DIRECTION.search(name) and not re.search(r"(?<![a-z])(sd\d?|std|stdev|sigma|sin|cos)(?![a-z])", name):
        return True
    known = np.empty(0) if values is None else values[np.isfinite(values) & (values != 990) & (values != 999)]
    if not known.size or known.min() < 0 or known.max() > 360:
        return False
    return bool(known.max() > 180 and (in_degrees or _PERHAPS_DIRECTION.fullmatch(name)))


def is_precipitation(name: str) -> bool:
    """Whether a variable is an amount of rain or snow, which cannot be negative."""
    return bool(_PRECIPITATION.search(name.lower())) and not _DERIVED.search(name.lower())
