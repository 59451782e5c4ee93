"""Time steps as labels that sort and compare in any calendar."""

import re
from collections.abc import Sequence
from datetime import timedelta

import cftime
import numpy as np
import xarray as xr

from ..core.arrays import Floats, Ints
from ..core.errors import InputError

SECONDS = "seconds since 1970-01-01 00:00:00"
_DATE = re.compile(r"\d{4}(-\d\d(-\d\d(T\d\d(:\d\d(:\d\d)?)?)?)?)?")
_GREGORIAN = ("standard", "gregorian", "proleptic_gregorian")
_LAST_JULIAN_YEAR = 1582
_HALF_SECOND = timedelta(seconds=0.5)  # fractions of days fall just short of the hour


def axis_labels(axis: xr.DataArray) -> tuple[str, ...]:
    """A label for each value of an axis: ISO 8601 for times, else the value itself."""
    values = np.atleast_1d(axis.values)
    units = str(axis.attrs.get("units", ""))
    if values.dtype.kind == "M":
        return tuple(np.datetime_as_string(values, unit="s").tolist())
    if values.dtype.kind == "m":
        values = values / np.timedelta64(1, "h")
    if values.dtype.kind in "iuf":
        dates = _decode(values, units, str(axis.attrs.get("calendar", "standard")))
        return dates or tuple(f"{v:.7g}" if values.dtype == np.float32 else f"{v:.12g}" for v in values.tolist())
    texts = (v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values.tolist())
    return tuple(re.sub(r"^(\d{4}-\d\d-\d\d)[ _](\d\d:)", r"\1T\2", text.strip()) for text in texts)


def _decode(values: np.ndarray, units: str, calendar: str) -> tuple[str, ...] | None:
    if " since " not in units or not np.isfinite(values).all():
        return None
    if long_unit := re.match(r"\s*(month|year)s? since (\d+)(?:-(\d+))?", units):
        offsets = np.floor(values * (12 if long_unit[1] == "year" else 1) + 1e-6).astype(int)
        months = int(long_unit[2]) * 12 + int(long_unit[3] or 1) - 1 + offsets
        return tuple(month_starts(months))
    try:
        return tuple(_dates(values, units, calendar.lower()))
    except (ValueError, OverflowError):
        return None


def _dates(values: np.ndarray, units: str, calendar: str) -> list[str]:
    """The labels of CF times. Those of today's calendar are counted on from the earliest, which is much quicker."""
    if values.size and calendar in _GREGORIAN:
        least = values.min()
        earliest, latest, origin, one_later = cftime.num2date([least, values.max(), 0, 1], units, calendar)
        if earliest.year > _LAST_JULIAN_YEAR and latest.year < 9999:
            seconds = (values.astype(float) - float(least)) * (one_later - origin).total_seconds()
            start = seconds_of([earliest.isoformat()[:19]])[0]
            return labels_at(start + np.floor(seconds + earliest.microsecond / 1e6 + 0.5))
    return [(date + _HALF_SECOND).isoformat()[:19] for date in cftime.num2date(values, units, calendar)]


def seconds_of(labels: Sequence[str], calendar: str = "") -> Floats:
    """Seconds since 1970 of dated labels. `calendar` is empty for the usual one."""
    if not calendar:
        return np.array(labels, "datetime64[s]").astype(float)
    whole = (label + "0000-01-01T00:00:00"[len(label) :] for label in labels)
    dates = [cftime.datetime.strptime(label, "%Y-%m-%dT%H:%M:%S", calendar) for label in whole]
    return np.asarray(cftime.date2num(dates, SECONDS, calendar), float)


def labels_at(seconds: Floats, calendar: str = "") -> list[str]:
    """The ISO 8601 labels of seconds since 1970. `calendar` is empty for the usual one."""
    whole = np.rint(seconds).astype(np.int64)
    if not calendar:
        return np.datetime_as_string(whole.astype("datetime64[s]")).tolist()
    return [date.isoformat()[:19] for date in cftime.num2date(whole, SECONDS, calendar)]


def month_starts(months: Ints) -> list[str]:
    """The label of the first moment of each month, for months that are counted from January of the year 0."""
    return [f"{month // 12:04}-{month % 12 + 1:02}-01T00:00:00" for month in months.tolist()]


def is_dated(labels: Sequence[str]) -> bool:
    """Whether all labels are ISO 8601 dates."""
    return all("-" in label and _DATE.fullmatch(label) for label in labels)


def within_period(labels: Sequence[str], period: str, source: str) -> Ints:
    """The steps within `START/END`. Either end may be left open, and `2020-03` means that whole month.

    A single step always stays, as it may be a layer that holds at any time.
    """
    if len(labels) < 2:
        return np.arange(len(labels))
    start, slash, end = (part.strip().replace(" ", "T") for part in period.partition("/"))
    end = end if slash else start
    try:
        if is_dated(labels):
            if not all(_DATE.fullmatch(part) for part in (start, end) if part):
                raise ValueError(period)
            keep = [start <= label and label[: len(end)] <= end for label in labels]
        else:
            keep = [float(start or "-inf") <= float(label) <= float(end or "inf") for label in labels]
    except ValueError:
        keep = []
    if not any(keep):
        raise InputError(
            f"{source}: no time step lies in '{period}'. The steps run from {labels[0]} to {labels[-1]}. "
            f"Give --period as START/END, such as {labels[0][:10]}/{labels[-1][:10]}."
        )
    return np.flatnonzero(keep)
