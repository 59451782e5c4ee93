"""The tables that only some run folders have."""

import math
from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from .flags import advice, finding
from .record import Pick, Record
from .revision_entries import PhasesEntry
from .station_entries import FlagEntry, StationEntry


def ranking_table(stations: Sequence[StationEntry], flags: Sequence[FlagEntry]) -> pd.DataFrame:
    """The content of `stations.csv`. With several variables, each has its own columns of errors."""
    variables = list(dict.fromkeys(name for entry in stations for name in (*entry.errors, *entry.if_closed)))
    ending = {name: "" if len(variables) == 1 else f"_{name}" for name in variables}
    closing = [name for name in variables if any(entry.errors for entry in stations)]
    kinds = defaultdict(list)
    for flag in flags:
        kinds[flag.station].append(flag.kind)

    def defence(entry: StationEntry) -> dict[str, float | None]:
        columns = {"kept_in_trials": entry.kept_in_trials, "kept_near_best": entry.kept_near_best}
        for name, figures in entry.if_closed.items():
            columns |= {f"{key}_if_closed{ending[name]}": value for key, value in figures}
        return {key: value for key, value in columns.items() if value is not None}

    table = pd.DataFrame(
        {"rank": rank, "station": entry.station, "status": entry.status}
        | entry.place
        | {"error_increase": entry.error_increase, "reporting": entry.reporting}
        | {f"error{ending[name]}": entry.errors.get(name) for name in closing}
        | {"estimated_from": "; ".join(entry.estimated_from), "faults": "; ".join(dict.fromkeys(kinds[entry.station]))}
        for rank, entry in enumerate(stations, 1)
    )
    return table.join(pd.DataFrame(map(defence, stations)))


def flag_table(flags: Sequence[FlagEntry]) -> pd.DataFrame:
    """The content of `flags.csv`."""
    stored = [name for name in FlagEntry.model_fields if name != "suspicion"]
    rows = [flag.model_dump() | {"finding": finding(flag), "advice": advice(flag)} for flag in flags]
    return pd.DataFrame(rows, columns=[*stored, "finding", "advice"]).astype({"departure": float})


def zone_table(record: Record, stations: pd.DataFrame, pick: Pick) -> pd.DataFrame:
    """The content of `zones.csv`, for a shortlisted network and its stations."""
    counts = stations["zone"].value_counts()
    table = pd.DataFrame(
        {"zone": one.name, "stations": counts.get(one.name, 0), "min": one.least, "max": one.most, "share": one.share}
        for one in record.zones
    )
    errors = {"error": pick.zone_errors, "error_of_mean": pick.zone_mean_errors}
    columns = {name: pd.Series(own, dtype=float) for name, own in errors.items() if own}
    margins = {"error": record.validation.zone_margin, "error_of_mean": record.validation.zone_mean_margin}
    for name, margin in margins.items():
        if name in columns and margin is not None:
            columns |= {
                f"{name}_low": columns[name] / math.exp(margin),
                f"{name}_high": columns[name] * math.exp(margin),
            }
    return table.astype({"max": "Int64"}).assign(**columns)


def phase_table(entry: PhasesEntry, *, priced: bool) -> pd.DataFrame:
    """The content of `phases.csv`. Without prices its sums of money are empty."""
    rows = []
    for number, (phase, own) in enumerate(zip(entry.phasing.phases, entry.figures), 1):
        rows.append(
            {
                "phase": number,
                "stations": own.stations,
                "cost": round(own.cost, 2) if priced else None,
                "expected_error": own.error,
                "low": own.interval and own.interval.low,
                "high": own.interval and own.interval.high,
                "error_if_planned_alone": own.free_error,
                "new_stations": sum(one.phase == number for one in entry.stations),
                "upkeep": round(own.upkeep, 2) if priced else None,
                "budget": phase.budget,
                "years": phase.years,
                "built": phase.built,
            }
            | {f"error_{name}": error for name, error in own.by_variable.items() if len(own.by_variable) > 1}
        )
    table = pd.DataFrame(rows)
    return table.astype(dict.fromkeys(table.columns.difference(["phase", "stations", "new_stations", "built"]), float))
