"""Dates and times of day as people and weather services write them."""

import re
import unicodedata
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

from dateutil import parser

from ..missing import NUMBER

_COMPACT = re.compile(r"([12]\d{3}(?:0[1-9]|1[0-2])(?:[0-3]\d(?:[0-2]\d(?:[0-5]\d){0,2})?)?)(?::(\d\d))?")
_DAY_OF_YEAR = re.compile(r"((?:18|19|20)\d\d)[-_]?([0-3]\d\d)")
_NUMERIC_DATE = re.compile(r"(\d\d?)([./-])(\d\d?)\2(\d{4}|\d\d)(?!\d)(.*)")
_LOCAL_MIDNIGHT = re.compile(r"(\d{4}-\d\d-\d\d)[ T]00:00(?::00(?:\.0+)?)? ?[-+]\d\d(?::?\d\d)?")
_BEFORE_YEAR = r"\d\d?[./-]\d\d?[./-]|(?:\d\d?[ ./-]?)?[A-Za-z]{3,9}\.?(?: \d\d?,)?[ ./-]?"
_SHORT_YEAR = re.compile(rf"({_BEFORE_YEAR})(\d\d)([ T]+\d\d?:.*|)")
_OFFSET = r"(?:GMT|UTC?)\s*(?P<sign>[-+−])\s*(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?"
_AFTER_CLOCK = r"(?<=\d:\d\d)(?:\.\d+)?(?P<half>\s*[AaPp][Mm])?\s*"
_ZONE = re.compile(rf"{_AFTER_CLOCK}\(?(?:{_OFFSET}|(?P<name>(?![AP]M)[A-Z]{{2,5}})\b)\)?(?:\s*\(.*\))?")
_ZONE_HOURS = {
    "UTC UT GMT WET": 0.0,
    "CET MEZ WEST BST": 1,
    "CEST MESZ EET": 2,
    "EEST MSK": 3,
    "AWST HKT SGT": 8,
    "JST KST": 9,
    "ACST": 9.5,
    "AEST": 10,
    "ACDT": 10.5,
    "AEDT": 11,
    "NZST": 12,
    "NZDT": 13,
    "EDT": -4,
    "EST CDT": -5,
    "MDT": -6,
    "MST PDT": -7,
    "PST AKDT": -8,
    "AKST": -9,
    "HST": -10,
}
_ZONES = {name: hours for names, hours in _ZONE_HOURS.items() for name in names.split()}
_NO_DATE = "which is not a date. Write it like 2024-03-31 or 2024-03-31 18:00"
_DEKAD = re.compile(r"([12]\d{3})-?(0[1-9]|1[0-2])(?:-?[dD])?([123])")
_MONTHS = (  # how their names begin in English, German, French, Spanish, Portuguese and Italian, or Roman numerals
    "jan|ene|gen|i$", "feb|fev|ii$", "mar|mrz|iii$", "apr|avr|abr|iv$", "may|mai|mag|v$", "jun|juin|giu|vi$",
    "jul|juil|lug|vii$", "aug|aou|ago|viii$", "sep|set|ix$", "oct|okt|out|ott|x$", "nov|xi$", "dec|dez|dic|xii$",
)  # fmt: skip
_EPOCH = datetime(1970, 1, 1)


class UnreadableTime(ValueError):
    """A text that is no time, or could be several."""

    def __init__(self, text: str, reason: str) -> None:
        super().__init__(text, reason)
        self.text = text
        self.reason = reason


class FaultyTime(UnreadableTime):
    """A text that no option would turn into a time."""


@dataclass(frozen=True)
class DateStyle:
    """What the user said about a table's dates."""

    order: str | None = None
    first_year: int | None = None
    is_epoch: bool = False
    """Whether the column's title says that it counts from 1970."""

    def full_year(self, year: int, text: str) -> int:
        """Give a year of two digits its century. Without `first_year`, it lies between 1970 and the present."""
        first = 1970 if self.first_year is None else self.first_year
        full = first + (year - first) % 100
        if self.first_year is None and full > date.today().year:
            raise UnreadableTime(
                text,
                f"whose century is unclear: {full - 100} or {full}. Give --first-year, such as --first-year 1900; or "
                "--date-order ymd if the year comes first",
            )
        return full


def looks_like_date(text: str) -> bool:
    """Whether a cell holds a day or a month with its year, in one of the usual ways."""
    if re.fullmatch(r"[\d:]+", text):
        return bool(_COMPACT.fullmatch(text)) and "1800" < text[:4] < "2200"
    written = re.match(
        r"[12]\d{3}([-/]\d\d?([-/]\d|$)|\.\d\d?\.\d|\d{4}[ T_]\d)|\d\d?[ -]?[A-Za-z]{3,9}[ -]?\d\d", text
    )
    return bool(written or _NUMERIC_DATE.fullmatch(text))


def month_number(text: str) -> int | None:
    """The number of a month, from its name or its abbreviation."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().strip(". ").lower()
    found = (number for number, starts in enumerate(_MONTHS, start=1) if re.match(starts, plain))
    return next(found, None) if plain.isalpha() and len(plain) < 11 else None


def has_short_year(text: str) -> bool:
    return bool(_SHORT_YEAR.fullmatch(text))


def has_time_of_day(text: str) -> bool:
    """Whether a date is written with a time other than midnight."""
    clock = re.search(r"(?<![\d:+-])\d\d?:\d\d(:\d\d)?|(?<=\d{8})\d\d+|(?<=\d[T_])\d+|(?<=-\d\d )\d\d$", text)
    return bool(clock and clock[0].strip("0:"))


def ends_day(text: str) -> bool:
    """Whether a date is written with the hour 24."""
    return bool(re.search(r"\d[ T_]24(:?00|$)|^\d{8}24(:?00)*$", text))


def zone_in(header: str) -> timedelta | None:
    """The offset from UTC that a header such as `Date Time, GMT-05:00` or `Hour (PST)` states."""
    if match := re.search(_OFFSET, header):
        return _offset(match)
    named = [_ZONES[word] for word in re.findall(r"[A-Z]{3,4}", header) if word in _ZONES]
    return timedelta(hours=named[0]) if named and named[0] else None


def without_zone(header: str) -> str:
    """A header without any offset from UTC, such as `GMT-05:00`."""
    return re.sub(_OFFSET, "", header)


def _offset(match: re.Match[str]) -> timedelta:
    size = timedelta(hours=int(match["hours"]), minutes=int(match["minutes"] or 0))
    return size if match["sign"] == "+" else -size


def time_labels(texts: Sequence[str], style: DateStyle) -> dict[str, str]:
    """Map each written time to its ISO 8601 label, in UTC if it names its zone. Step numbers stay numbers."""
    distinct = list(dict.fromkeys(texts))
    monthly = style.order != "ymd" and all(re.fullmatch(r"(18|19|20)\d\d(0\d|1[0-2])", text) for text in distinct)
    short = style.order is not None and not monthly and all(re.fullmatch(r"\d{6}", text) for text in distinct)
    if not short and (moments := _from_digits(distinct, style)) is not None:
        return {text: moment.isoformat() for text, moment in zip(distinct, moments)}
    spelled = dict(zip(distinct, distinct))
    midnights = [match[1] for text in distinct if (match := _LOCAL_MIDNIGHT.fullmatch(text))]
    if short:
        spelled = {text: f"{text[:2]}/{text[2:4]}/{text[4:]}" for text in distinct}
    elif len(midnights) == len(distinct) > 1:  # these are days, which UTC would move into the day before
        spelled = dict(zip(distinct, midnights))
    elif all(re.fullmatch(r"[0-3]?\d[0-3]\d(19|20)\d\d", text) for text in distinct):
        spelled = {text: f"{text[:-6]}/{text[-6:-4]}/{text[-4:]}" for text in distinct}
    elif all(NUMBER.fullmatch(text) for text in distinct):
        return {text: f"{float(text):.15g}" for text in distinct}
    order = style.order or _evident_order(spelled)
    zones = _named_zones(distinct)
    labels = {}
    for text, written in spelled.items():
        whole = _with_century(written, text, style)
        try:
            labels[text] = _moment(whole, order == "dmy", zones).isoformat()[:19]
        except (ValueError, OverflowError):
            raise FaultyTime(text, _NO_DATE) from None
    return labels


def _since_1970(texts: Sequence[str], is_said: bool) -> list[datetime] | None:
    """Read seconds since 1970, or thousandths and finer parts of them, unless the digits spell dates."""
    if not all(NUMBER.fullmatch(text) for text in texts):
        return None
    largest = max(abs(float(text)) for text in texts)
    spell_dates = sum(bool(_COMPACT.fullmatch(text)) and text[:4] >= "1760" for text in texts) > 0.8 * len(texts)
    spell_short_dates = len(texts) > 9 and all(len(text) < 13 and _COMPACT.fullmatch(f"20{text}") for text in texts)
    if not is_said and (largest < 1e8 or spell_dates or spell_short_dates):
        return None
    size = next((1000**power for power in range(4) if largest < 6e9 * 1000**power), None)
    return None if size is None else [_EPOCH + timedelta(seconds=round(float(text) / size)) for text in texts]


def _dekads(texts: Sequence[str]) -> list[datetime] | None:
    """Read thirds of months, such as 2023-03-D2. With digits alone, they must be too many to be days of the year."""
    parts = [match for text in texts if (match := _DEKAD.fullmatch(text))]
    if len(parts) < len(texts) or (texts[0].isdigit() and min(len({part[n] for part in parts}) for n in (2, 3)) < 2):
        return None
    return [datetime(int(part[1]), int(part[2]), 10 * int(part[3]) - 9) for part in parts]


def _from_digits(written: Sequence[str], style: DateStyle) -> list[datetime] | None:
    """Compact dates such as 2024033118, days of the year such as 2024091, dekads, or the seconds since 1970."""
    texts = [re.sub(r"\.0+$", "", text) for text in written]
    if moments := _since_1970(texts, style.is_epoch) or _dekads(texts):
        return moments
    faulty = [text for text, plain in zip(written, texts) if not _COMPACT.fullmatch(plain)]
    if not faulty:
        return [_compact(text) for text in texts]
    if len(texts[0]) >= 8 and 5 * len(faulty) < len(texts):
        raise FaultyTime(faulty[0], _NO_DATE)
    days = [match for text in texts if (match := _DAY_OF_YEAR.fullmatch(text)) and 1 <= int(match[2]) <= 366]
    if len(days) == len(texts):
        return [datetime(int(day[1]), 1, 1) + timedelta(days=int(day[2]) - 1) for day in days]
    return None


def _compact(text: str) -> datetime:
    digits = text.replace(":", "")
    digits += "00000101000000"[len(digits) :]
    hour, minute, second = (int(digits[at : at + 2]) for at in (8, 10, 12))
    if hour <= 24:
        with suppress(ValueError):
            return datetime.strptime(digits[:8], "%Y%m%d") + timedelta(hours=hour, minutes=minute, seconds=second)
    raise FaultyTime(text, _NO_DATE)


def _evident_order(spelled: dict[str, str]) -> str | None:
    numeric = {text: match for text, written in spelled.items() if (match := _NUMERIC_DATE.fullmatch(written))}
    if any(int(match[1]) > 12 or match[2] == "." for match in numeric.values()):
        return "dmy"
    if any(int(match[3]) > 12 for match in numeric.values()):
        return "mdy"
    if doubtful := [text for text, match in numeric.items() if int(match[1]) != int(match[3])]:
        raise UnreadableTime(doubtful[0], "which may start with the day or the month. Give --date-order dmy or mdy")
    return None


def _named_zones(texts: Sequence[str]) -> dict[str, float]:
    """The hours east of Greenwich of each named zone. A single unknown or ambiguous one leaves the times alone."""
    named = {match["name"]: text for text in texts if (match := _ZONE.search(text)) and match["name"]}
    known = _ZONES | ({"CST": -6} if named.keys() & {"CDT", "EST", "MST", "PST"} else {})
    if (strange := sorted(named.keys() - known.keys())) and len(named) > 1:
        raise UnreadableTime(named[strange[0]], "whose time zone is ambiguous. Write an offset, as in 18:00+08:00")
    return {name: known.get(name, 0) for name in named}


def _with_century(written: str, text: str, style: DateStyle) -> str:
    if style.order == "ymd" and (match := re.fullmatch(r"(\d\d)([./-]\d\d?[./-]\d\d?)(?!\d)(.*)", written)):
        return f"{style.full_year(int(match[1]), text)}{match[2]}{match[3]}"
    if match := _SHORT_YEAR.fullmatch(written):
        return f"{match[1]}{style.full_year(int(match[2]), text)}{match[3]}"
    return written


def _moment(text: str, day_first: bool, zones: dict[str, float]) -> datetime:
    """Read a date and time. Its zone is taken off first, as dateutil reads GMT+1 as an hour west of Greenwich."""
    shift = timedelta()
    if zone := _ZONE.search(text):
        shift -= timedelta(hours=zones[zone["name"]]) if zone["name"] else _offset(zone)
        text = f"{text[: zone.start()]}{zone['half'] or ''} {text[zone.end() :]}".strip()
    if midnight := re.fullmatch(r"(.*\d{4}.*\d[ T_]+|.*\d{4}[ T_]+)24(:?00(?::?00)?(?![\d:]).*|)", text):
        text = f"{midnight[1]}00{midnight[2]}"
        shift += timedelta(days=1)
    if not re.search(r"\d{4}", text):
        raise ValueError(text)
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            moment = parser.parse(text, dayfirst=day_first and not text[:4].isdigit(), default=datetime(2000, 1, 1))
    return (moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment) + shift


def clock_seconds(texts: Sequence[str]) -> dict[str, float]:
    """Map each written time of day to its seconds since midnight, in UTC if it names its zone.

    Whole numbers are hours or, if any is above 24, hours and minutes as in 0630.
    """
    distinct = {text: re.sub(r"(?i)\s*(utc|z|h|uhr)$", "", text) for text in dict.fromkeys(texts)}
    if all(re.fullmatch(r"\d{1,4}([.,]\d+)?", text) for text in distinct.values()):
        numbers = {text: float(plain.replace(",", ".")) for text, plain in distinct.items()}
        if max(numbers.values()) <= 24 and not any(re.fullmatch(r"\d{3,4}", plain) for plain in distinct.values()):
            return {text: number * 3600 for text, number in numbers.items()}
        distinct = {text: f"{number // 100:02.0f}:{number % 100:02.0f}" for text, number in numbers.items()}
    seconds = {}
    zones = _named_zones(list(distinct.values()))
    for text, plain in distinct.items():
        plain = re.sub(r"^(1 day, 0|1900-01-01T00):", "24:", plain)  # as spreadsheets store 24:00
        try:
            if not re.match(r"\d\d?(:|\s*[AaPp][Mm])", plain):
                raise ValueError(plain)
            seconds[text] = (_moment(f"1970-01-01 {plain}", False, zones) - _EPOCH).total_seconds()
        except (ValueError, OverflowError):
            raise FaultyTime(text, "which is no time of day. Write it like 18:00") from None
    return seconds
