"""Numbers and units as a reader expects them."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ..runs.entry import Interval
from ..runs.networks import SHOWN_DIGITS

_UNITS = {
    r"deg(rees?)?[ _]?c(elsius)?|celsius": "°C",
    r"deg(rees?)?[ _]?f(ahrenheit)?": "°F",
    r"kelvin": "K",
    r"pascals?": "Pa",
    r"percent": "%",
    r"met(er|re)s?": "m",
    r"w(att)?[ /]m(\*\*)?-?2": "W/m²",
    r"m s(\*\*)?-1": "m/s",
    r"mm day-1": "mm/day",
    r"kg m(\*\*)?-2": "kg/m²",
    r"1|-": "",
}


def unit(text: str) -> str:
    """Shorten a unit, such as `degree_Celsius` to `°C`. Unknown units stay as they are."""
    if text.endswith("²") and text not in _UNITS.values():
        base = unit(text[:-1])
        if not base:
            return ""
        return f"({base})²" if re.search(r"[ /]", base) else f"{base}²"
    return next((short for pattern, short in _UNITS.items() if re.fullmatch(pattern, text, re.IGNORECASE)), text)


def number(value: float, digits: int = SHOWN_DIGITS) -> str:
    """Write a measured figure with a fixed number of significant digits. A count is written in full."""
    if not math.isfinite(value):
        return "–"
    if isinstance(value, int | np.integer) or not value:
        return f"{int(value):,}"
    if not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits - 1}e}"
    magnitude = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return f"{value:,.{max(0, digits - 1 - magnitude)}f}"


def rounded(value: float, digits: int = 2) -> str:
    """Write a size or a given value, without zeros that would claim a precision."""
    text = number(value, digits)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def amount(value: float | None, units: str = "", digits: int = SHOWN_DIGITS) -> str:
    return "–" if value is None else f"{number(value, digits)} {unit(units)}".strip()


def given(value: float, units: str = "") -> str:
    """Write an amount that a user gave."""
    return f"{rounded(value, SHOWN_DIGITS)} {unit(units)}".strip()


def signed(value: float | None) -> str:
    return "–" if value is None else ("+" * (value > 0) + number(value, 2)).replace("-", "−")


def between(interval: Interval | None) -> str:
    return "–" if interval is None else f"{number(interval.low)} to {number(interval.high)}"


def with_interval(value: float, interval: Interval | None, units: str) -> str:
    return amount(value, units) + ("" if interval is None else f" (90% interval {between(interval)})")


def by_margin(value: float | None, margin: float | None) -> Interval | None:
    """Make the interval of an error from half its width in logarithms."""
    if value is None or margin is None:
        return None
    return Interval(value=value, low=value / math.exp(margin), high=value * math.exp(margin))


def money(value: float) -> str:
    """Round a sum of money to whole units, unless it is small."""
    return number(round(value) if value >= 100 or value == round(value) else value)


def percent(share: float | None, decimals: int = 0) -> str:
    return "–" if share is None else f"{share:.{decimals}%}"


def signed_percent(share: float) -> str:
    if abs(share) < 5e-5:
        return "0%"
    return f"{share:+.{2 if abs(share) < 0.01 else 1}%}".replace("-", "−")


def change(before: float, after: float) -> str:
    return signed_percent(after / before - 1) if before else "–"


def counted(count: int, noun: str) -> str:
    """Count something, as in `1 station` or `2 stations`."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def joined(words: list[str]) -> str:
    """Join words, as in `a, b and c`."""
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} and {words[-1]}"


def axis_label(title: str, units: str = "", better: str = "") -> str:
    """Label an axis, as in `Map error (°C), lower is better`."""
    label = f"{title} ({unit(units)})" if unit(units) else title
    return f"{label}, {better} is better" if better else label


def distance(metres: float, metric: bool = True, digits: int = 2) -> str:
    if not metric:
        return f"{rounded(metres, digits)} grid units"
    return f"{rounded(metres / 1000, digits)} km" if metres >= 1000 else f"{rounded(metres, digits)} m"


def some(names: Sequence[str], most: int = 8) -> str:
    """Join a few names, and count the rest."""
    return joined(list(names) if len(names) <= most else [*names[: most - 2], f"{len(names) - most + 2:,} more"])
