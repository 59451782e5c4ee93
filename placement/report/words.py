"""Numbers and units as a reader expects them."""

import math
import re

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


def number(value: float, digits: int = 3) -> str:
    """Round a number to a few significant digits, with an exponent only for the very small and the very large."""
    if not math.isfinite(value):
        return "–"
    if abs(value) < 1e12 and value == int(value):
        return f"{int(value):,}"
    if not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"


def amount(value: float | None, units: str = "", digits: int = 3) -> str:
    return "–" if value is None else f"{number(value, digits)} {unit(units)}".strip()


def money(value: float) -> str:
    """Round a sum of money to whole units, unless it is small."""
    return number(round(value) if value >= 100 else value)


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
        return f"{number(metres, digits)} grid units"
    return f"{number(metres / 1000, digits)} km" if metres >= 1000 else f"{number(metres, digits)} m"
