"""The tables that only some run folders have."""

from collections import defaultdict

import pandas as pd

from .record import FlagEntry, Pick, Record, RecordsEntry

OWN_TABLES = {
    "stations.csv": "rank,station,status,",
    "flags.csv": "station,variable,kind,",
    "reserves.csv": "station,rank,x,y,",
    "zones.csv": "zone,stations,min,max,share,",
}
"""The start of each table's header, by which it is told from a user's file of the same name."""


def ranking_table(records: RecordsEntry) -> pd.DataFrame:
    """The content of `stations.csv`. With several variables, each has a column of errors."""
    variables = list(dict.fromkeys(name for entry in records.stations for name in entry.errors))
    headings = {name: "error" if len(variables) == 1 else f"error_{name}" for name in variables}
    kinds = defaultdict(list)
    for flag in records.flags:
        kinds[flag.station].append(flag.kind)
    return pd.DataFrame(
        {"rank": rank, "station": entry.station, "status": entry.status}
        | entry.place
        | {"error_increase": entry.error_increase, "reporting": entry.reporting}
        | {heading: entry.errors.get(name) for name, heading in headings.items()}
        | {"estimated_from": "; ".join(entry.estimated_from), "faults": "; ".join(dict.fromkeys(kinds[entry.station]))}
        for rank, entry in enumerate(records.stations, 1)
    )


def flag_table(records: RecordsEntry) -> pd.DataFrame:
    return pd.DataFrame([flag.model_dump() for flag in records.flags], columns=list(FlagEntry.model_fields))


def zone_table(record: Record, stations: pd.DataFrame, pick: Pick) -> pd.DataFrame:
    """The content of `zones.csv`, for a shortlisted network and its stations."""
    counts = stations["zone"].value_counts()
    table = pd.DataFrame(
        {"zone": one.name, "stations": counts.get(one.name, 0), "min": one.least, "max": one.most, "share": one.share}
        for one in record.zones
    )
    errors = {"error": pick.zone_errors, "error_of_mean": pick.zone_mean_errors}
    return table.astype({"max": "Int64"}).assign(
        **{name: pd.Series(own, dtype=float) for name, own in errors.items() if own}
    )
