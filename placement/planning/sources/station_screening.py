"""Screening a study's station records, and telling of what it finds."""

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError, listing, note
from ...core.observations import Series
from ...core.stations import Readings, Stations
from ...interpolation.record_learning import LEAST_STATIONS
from ...runs.flags import advice, finding
from ...runs.station_entries import FlagEntry
from ...screening.positions import misplaced
from ...screening.screen import Fault, screen

_MOST_TOLD = 5  # mistakes in one variable


def position_flags(stations: Stations, variables: list[str]) -> list[FlagEntry]:
    """Flag the stations that belong elsewhere, once for each planned variable that they read."""
    suspicions: dict[int, str] = {}
    doubts: dict[int, str] = {}
    for name in variables:
        sure, possible = misplaced(stations.readings[name].values, stations.x, stations.y, stations.frame)
        suspicions = sure | suspicions
        doubts = possible | doubts
    for station in sorted(doubts.keys() - suspicions.keys())[:_MOST_TOLD]:
        note(f"{stations.names[station]} {doubts[station]}. Its readings fit both places, so it was kept. Check it.")
    flags = []
    for station, suspicion in sorted(suspicions.items()):
        for name in variables:
            readings = stations.readings[name]
            if len(steps := np.flatnonzero(np.isfinite(readings.values[:, station]))):
                fault = Fault.at(station, "position", steps, suspicion=suspicion)
                flags.append(_entry(fault, stations, readings))
    for flag in list({flag.station: flag for flag in flags}.values())[:_MOST_TOLD]:
        note(f"{flag.station} {finding(flag)}. It was left out. {advice(flag)}")
    return flags


def as_read(readings: Readings) -> Series:
    return Series(readings.name, readings.values, readings.times, readings.unit, readings.label or readings.name)


def screened(stations: Stations, name: str, points: Floats, heights: Floats) -> tuple[Series, list[FlagEntry]]:
    """One variable without its faulty readings, and their flags."""
    readings = stations.readings[name]
    series = as_read(readings)
    values, faults = screen(series, points, heights)
    copies = {fault.station for fault in faults if fault.kind == "duplicate"}
    if copies and len(stations) - len(copies) < LEAST_STATIONS:
        raise InputError(
            f"{stations.source}: nearly every station has the same series of '{name}', so no network is better than "
            "another. Check that each has its own readings, or choose another variable."
        )
    flags = [_entry(fault, stations, readings) for fault in faults]
    if rejected := sum(fault.readings for fault in faults):
        counts = np.bincount([fault.station for fault in faults], [fault.readings for fault in faults])
        worst = [stations.names[n] for n in np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]]
        note(
            f"Screening left out {rejected:,} of {np.isfinite(readings.values).sum():,} readings of '{name}', at "
            f"{listing(worst, 5)}. In a plan or an audit, flags.csv lists them, and --no-screen keeps them."
        )
    mistakes = sorted((flag for flag in flags if flag.suspicion), key=lambda flag: -flag.readings)
    for flag in mistakes[:_MOST_TOLD]:
        note(f"'{name}' at {flag.station} {finding(flag)}, from {flag.first[:10]} to {flag.last[:10]}. {advice(flag)}")
    return replace(series, values=values, unscreened=readings.values), flags


def _entry(fault: Fault, stations: Stations, readings: Readings) -> FlagEntry:
    return FlagEntry(
        station=stations.names[fault.station],
        variable=readings.name,
        kind=fault.kind,
        first=readings.times[fault.first],
        last=readings.times[fault.last],
        readings=fault.readings,
        original="" if fault.original is None else stations.names[fault.original],
        suspicion=fault.suspicion,
        departure=None if fault.departure is None else float(f"{fault.departure:.4g}"),
    )
