"""Names as readers meet them: variables in plain words, and long names cut so that they can still be told apart."""

import math
import re
from collections import Counter
from collections.abc import Iterable

from ..core.quantities import is_precipitation
from ..runs.run import Run

_ABBREVIATIONS = {
    "tmax|tx|tasmax|tmmx": "maximum temperature",
    "tmin|tn|tasmin|tmmn": "minimum temperature",
    "tmean|tavg|tg": "mean temperature",
    "temp|tmp|tas|t2m|ta": "temperature",
    "dewpoint|d2m": "dew point",
    "max": "maximum",
    "min": "minimum",
    "avg": "mean",
    "precip|prcp|ppt": "precipitation",
    "rh|hurs": "relative humidity",
    "sst": "sea surface temperature",
    "ws|wspd": "wind speed",
    "rad": "radiation",
    "vwc": "soil water content",
    "elev": "elevation",
    "pm25": "PM2.5",
    "pm10": "PM10",
}


def _in_words(label: str) -> str:
    if " " in label:
        return label[0].lower() + label[1:] if label[1:2].islower() else label
    if label.isalpha() and len(label) <= 4 and is_precipitation(label) and label.lower() != "rain":
        return "precipitation"
    parts = [
        next((text for short, text in _ABBREVIATIONS.items() if re.fullmatch(short, part, re.IGNORECASE)), part)
        for part in label.split("_")
    ]
    text = " ".join(filter(None, parts)) or label
    return text[0].lower() + text[1:] if text[1:2].islower() else text


def variable_names(run: Run) -> dict[str, str]:
    """Put each planned or checked variable into words. Two that would read alike keep their own names beside those."""
    labels = {one.name: one.name for one in run.record.validation.variables}
    labels |= {one.name: one.label or one.name for one in run.record.variables}
    found = {name: _in_words(label) for name, label in labels.items()}
    uses = Counter(found.values())
    return {name: text if uses[text] == 1 else f"{text} ({name})" for name, text in found.items()}


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def shortened(names: Iterable[str], most: int) -> dict[str, str]:
    """Cut names to about `most` letters, each keeping the part in which it differs from those most like it."""
    ordered = sorted(set(names))
    found = {}
    for number, name in enumerate(ordered):
        neighbours = ordered[max(number - 1, 0) : number] + ordered[number + 1 : number + 2]
        shared = max((_shared_start(name, other) for other in neighbours), default=0)
        found[name] = name if len(name) <= most else _cut(name, most, shared)
    uses = Counter(found.values())
    return {name: text if uses[text] == 1 else name for name, text in found.items()}


def _shared_start(a: str, b: str) -> int:
    return next((place for place, (one, other) in enumerate(zip(a, b)) if one != other), min(len(a), len(b)))


def _cut(name: str, most: int, shared: int) -> str:
    """`shared` letters at the start are those of another name too."""
    if shared < most - 1:
        return name[: most - 1] + "…"
    head = (most - 1) // 3
    rest = most - 1 - head
    start = min(max(shared - rest // 2, head), len(name) - rest)
    return f"{name[:head]}…{name[start : start + rest]}{'…' * (start + rest < len(name))}"


def users_text(run: Run) -> str:
    """All the text in a run that its user may have written, such as the names of stations, variables and zones."""
    gateways = () if run.telemetry is None else run.telemetry.gateways(math.inf).names
    return run.record.model_dump_json() + "".join(map(str, [*run.networks.stations["station"].unique(), *gateways]))
