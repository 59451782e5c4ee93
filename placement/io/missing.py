"""Numbers that stand for a missing value, whether the file says so or not."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from ..core.arrays import Floats
from ..core.errors import listing
from ..core.quantities import is_precipitation, is_snow_depth
from .conventions import CODED_AMOUNTS

NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
HUGE = 9.9e19  # files mark unwritten cells with 1e20 or more
_CODE_DIGITS = re.compile(r"9+|9{3,}\d|8{3,}|7{3,}|[67]999|3276[678]|6553[45]|2147484")
_SAMPLE = 20_000
_MOST_NEGATIVE_CODES = 5
_OKTAS = re.compile(r"(?i)(?<![a-z])(o[ck]tas?|eighths|achtel)(?![a-z])")
KEEP = "--missing none keeps such values."


def as_codes(value: object) -> object:
    """Turn a setting's codes for missing values, one or several, and text or numbers, into a tuple of text."""
    codes = value if isinstance(value, list | tuple) else [value]
    return tuple(str(code) if isinstance(code, int | float) else code for code in codes)


def numeric_codes(codes: Iterable[str]) -> list[float]:
    """Read the texts that are numbers, with either decimal mark, and skip the others."""
    plain = (code.strip().replace(",", ".") for code in codes)
    return [float(code) for code in plain if NUMBER.fullmatch(code)]


def seeks_codes(codes: Iterable[str]) -> bool:
    """Whether to search for codes that nobody named. The user's word `none` stops that."""
    return "none" not in (code.lower() for code in codes)


def blank(values: Floats, codes: Iterable[float]) -> Floats:
    """Set some codes to NaN, in place. They match in single precision, in which many files store them."""
    for code in codes:
        values[np.abs(values - code) <= 2e-7 * abs(code)] = np.nan
    return values


def blank_codes(values: Floats) -> Floats:
    """Set to NaN, in place, the values that always mean 'no data': -9999 and unwritten cells."""
    coded = (values == -9999) | (values == -99999) | (values == values.dtype.type(-9999.9))
    values[coded | (np.abs(values) >= HUGE)] = np.nan
    return values


def screen_codes(values: Floats, name: str, about: str = "") -> list[str]:
    """Set codes far outside the rest and negative rain to NaN, in place, and return what to tell the user.

    `about` holds any further names of the variable.
    """
    if not values.size:
        return []
    rain = is_precipitation(f"{name} {about}")
    remarks = []
    low, high = _extremes(values)
    codes, doubtful = _far_codes(values, low, high, rain)
    if codes:
        blank(values, codes)
        remarks.append(left_out_as_code(name, _shown(codes)))
        low, high = _extremes(values)
    if rain and low < -1e-3 * max(high, 0):  # models leave tiny negative amounts
        negative = np.unique(values[values < 0])
        if len(negative) > _MOST_NEGATIVE_CODES:
            return [*remarks, f"'{name}' has negative amounts, down to {low:g}. They were used; check what they mean."]
        values[values < 0] = np.nan
        remarks.append(f"'{name}' cannot be negative, so {_shown(negative.tolist())} was left out as a code. {KEEP}")
        low, high = _extremes(values)
    return remarks + [used_anyway(name, extreme) for extreme in sorted({*doubtful, *_isolated(values, low, high)})]


def left_out_as_code(name: str, shown: str) -> str:
    """The remark on numbers that were taken for codes."""
    return f"In '{name}', {shown} lies far outside the rest, and was left out as a code. {KEEP}"


def used_anyway(name: str, extreme: float) -> str:
    """The remark on a number that may be a code."""
    shown = f"{extreme:.7g}"
    return f"In '{name}', {shown} lies far outside the rest. It was used; if it is a code, give --missing {shown}."


def screen_readings(values: Floats, name: str, codes: Sequence[str], unit: str = "") -> list[str]:
    """Set the user's codes and evident ones in stations' readings to NaN, and return what to tell the user."""
    blank(values, numeric_codes(codes))
    if not seeks_codes(codes):
        return []
    remarks = _decode_amounts(values, name) + _zero_dry_codes(values, name) + _blank_cloud_codes(values, name, unit)
    return remarks + screen_codes(values, name)


def _decode_amounts(values: Floats, name: str) -> list[str]:
    """Read the codes that stand for a trace, or for an amount together with its kind."""
    large = np.flatnonzero(values >= 10_000) if is_precipitation(name) else np.empty(0, int)
    written = values[large]
    if not len(large) or 2 * len(large) > np.isfinite(values).sum() or ((written < 30_000) | (written % 1 > 0)).any():
        return []
    tenth = 0.1 if (values % 1 > 0).any() else 1.0  # whole numbers are tenths themselves
    for first, last, zero in CODED_AMOUNTS:
        coded = (written >= first) & (written <= last)
        values[large[coded]] = (written[coded] - zero) * tenth
    decoded = dict(zip(written.tolist(), values[large].tolist()))
    pairs = [f"{code:.0f} as {amount:g}" for code, amount in sorted(decoded.items()) if code != amount]
    return [f"In '{name}', coded amounts were read: {listing(pairs, 5)}. {KEEP}"] if pairs else []


def _zero_dry_codes(values: Floats, name: str) -> list[str]:
    """Read -1 or -0.1 as 0, since the Nordic, Dutch and French services write those for none or a trace."""
    if not (is_precipitation(name) or is_snow_depth(name)):
        return []
    codes = [code for code in (-1, -0.1) if (values == code).any()]
    if len(codes) != 1 or len(np.unique(values[values < 0])) > 3:
        return []
    values[values == codes[0]] = 0
    return [f"In '{name}', {codes[0]} was read as 0 or a trace. If it means missing, give --missing {codes[0]}."]


def _blank_cloud_codes(values: Floats, name: str, unit: str) -> list[str]:
    """Leave out cloud cover beyond 0 to 8 eighths, such as 9 for a sky that cannot be seen."""
    if not _OKTAS.search(f"{name} {unit}") or not (coded := (values < 0) | (values > 8)).any():
        return []
    codes = np.unique(values[coded]).tolist()
    values[coded] = np.nan
    return [f"'{name}' is in eighths of the sky, so {_shown(codes)} was left out as a code. {KEEP}"]


def _shown(codes: Sequence[float]) -> str:
    return listing(f"{code:.7g}" for code in sorted(codes))


def _extremes(values: Floats) -> tuple[float, float]:
    return float(np.fmin.reduce(values, axis=None)), float(np.fmax.reduce(values, axis=None))


def _looks_like_code(value: float) -> bool:
    if not (np.isfinite(value) and (value <= -9 or value >= 99)):
        return False
    digits = np.format_float_positional(abs(value), 7, fractional=False, trim="-").replace(".", "")
    if abs(value) >= 1e6:
        digits = digits.rstrip("0")
    in_family = -1000 < value <= -990 and value % 1 == 0  # one code for each reason why a reading is missing
    return in_family or bool(_CODE_DIGITS.fullmatch(digits)) or (digits == "1" and abs(value) >= 1e9)


def _far_codes(values: Floats, low: float, high: float, rain: bool) -> tuple[list[float], list[float]]:
    """Find the sure codes and the doubtful ones, by peeling suspects off both ends and comparing each with the rest."""
    suspects: list[float] = []
    rest = values
    while ends := [end for end in {low, high} if _looks_like_code(end)]:
        suspects += ends
        rest = rest[np.isfinite(rest) & ~np.isin(rest, np.array(ends, rest.dtype))]
        if not rest.size:
            return [code for code in suspects if code <= -99 or code >= 9999], []
        low, high = _extremes(rest)
    size = max(abs(low), abs(high))
    codes: list[float] = []
    doubtful: list[float] = []
    for code in suspects:
        count = int((values == values.dtype.type(code)).sum())
        repeated = count > 1
        if code <= -77:
            far = sure = low >= 0 or low - code > high - low
        elif code < 0:  # -9.9 may be a true temperature
            far = sure = low >= 0 and repeated and rest.size >= 20
        else:  # 99 cm of snow can be true, and a layer of a few whole numbers may well use 999 as one of them
            varied = rain or code % 1 != 0 or code > 30_000 or len(np.unique(rest[:: rest.size // _SAMPLE + 1])) > 2
            far = varied and code > (1.5 if code >= 999 and count > 2 else 2.5) * size
            sure = code > 10 * size or ((repeated or code % 1 != 0 or code > 9000) and (not rain or code > 5 * size))
        if far:
            (codes if sure else doubtful).append(code)
    return codes, doubtful


def _isolated(values: Floats, low: float, high: float) -> list[float]:
    """An extreme value that is farther from the rest than twenty times their range."""
    sample = values.flat[:: values.size // _SAMPLE + 1]
    distinct = np.unique(sample[(sample > low) & (sample < high)])
    if len(distinct) < 5:
        return []
    reach = 20 * float(distinct[-1] - distinct[0])
    if distinct[0] - low <= reach and high - distinct[-1] <= reach:
        return []
    least, most = _extremes(values[(values > low) & (values < high)])
    return [end for end, gap in ((low, least - low), (high, high - most)) if gap > 20 * (most - least)]
