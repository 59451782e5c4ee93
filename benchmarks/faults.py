"""What screening rejects of real records, which planted faults it finds, and what faults cost with and without it."""

import warnings
from collections import Counter
from collections.abc import Iterator

import numpy as np
from networks import CASES, Network
from plantings import FAULTS, NOT_SOUGHT, WEATHER, Planting, Records
from reference import data_folder

from placement.core.geometry import Space
from placement.core.observations import Series
from placement.io.tables.reading import read_stations
from placement.planning.sources.station_screening import as_read
from placement.screening.screen import Fault, screen

_HOSTS = {
    "temp": (("germany_daily", "tmin"), ("serbia_temp_daily", "tmean"), ("trentino_daily", "tmin")),
    "rain": (("germany_daily", "precip"), ("front_range_precip_daily", "precip"), ("trentino_daily", "precip")),
    "wind": (("brittany_hourly", "wind"),),
    "humidity": (("brittany_hourly", "rh"),),
}
_STEPS = 730
_PLANTINGS = 30
_SMALL = 8  # stations


def rejected_shares() -> dict[str, Counter[str]]:
    """The share of its readings that each variable of each file loses to each kind of flag."""
    shares: dict[str, Counter[str]] = {}
    for path in sorted({data_folder() / case.file for case in CASES} | set(data_folder().glob("records/*.nc"))):
        stations = read_stations(path)
        points = Space.around(stations.frame, stations.x, stations.y).points(stations.x, stations.y)
        for name, readings in stations.readings.items():
            if len(readings.times) > 1:
                own = shares[f"{path.stem} {name}"] = Counter()
                for fault in screen(as_read(readings), points, stations.heights)[1]:
                    own[fault.kind] += fault.readings / np.isfinite(readings.values).sum()
    return shares


def _host(file: str, variable: str) -> Records:
    """The last steps of a variable, at the stations that report most of them, and without a unit to go by."""
    stations = read_stations(data_folder() / f"records/{file}.nc")
    stations = stations.take(np.isfinite(stations.readings[variable].values[-_STEPS:]).mean(axis=0) > 0.8)
    readings = stations.readings[variable]
    series = Series(variable, readings.values[-_STEPS:], readings.times[-_STEPS:])
    return Records(series, stations.x, stations.y, stations.heights)


def _planted(
    hosts: list[Records], planting: Planting, size: int | None = None
) -> Iterator[tuple[float, float, list[Fault]]]:
    """Plant at one station at a time, in the whole network or in one of `size` stations around it.

    Give the share of the planted readings that is rejected, the share of all others that is newly rejected, and the
    station's faults.
    """
    for whole in hosts:
        untouched = whole.screened()[0]
        for number in np.random.default_rng(0).permutation(len(whole.lon))[: _PLANTINGS // len(hosts)].tolist():
            host, station = (whole, number) if size is None else (whole.around(number, size), 0)
            before = untouched if size is None else host.screened()[0]
            records, steps = planting(host, station)
            rejected, faults = records.screened()
            known = np.isfinite(records.values)
            planted = known & np.outer(steps, np.arange(len(host.lon)) == station)
            if planted.any():
                own = [fault for fault in faults if fault.station == station]
                yield rejected[planted].mean(), (rejected & ~before)[known & ~planted].mean(), own


def _mean_rejected(hosts: list[Records], planting: Planting, size: int | None) -> float:
    return float(np.mean([own for own, *_ in _planted(hosts, planting, size)]))


def print_plantings() -> None:
    """Print a Markdown table of the planted faults, and one of the planted weather."""
    hosts = {variable: [_host(*source) for source in sources] for variable, sources in _HOSTS.items()}
    small = f"Among {_SMALL} stations"
    print(f"| Fault | Its readings rejected | {small} | Named rightly | Other readings rejected |")
    print("|---|---|---|---|---|")
    for name, (variable, kind, planting) in (FAULTS | NOT_SOUGHT).items():
        own, others, faults = zip(*_planted(hosts[variable], planting))
        named = np.mean([any(fault.kind == kind for fault in found) for found in faults])
        few = _mean_rejected(hosts[variable], planting, _SMALL)
        print(f"| {name} | {np.mean(own):.0%} | {few:.0%} | {named:.0%} | {np.mean(others):.2%} |", flush=True)
    print(f"\n| Weather | Its readings rejected | {small} |\n|---|---|---|")
    for name, (variable, planting) in WEATHER.items():
        many, few = (_mean_rejected(hosts[variable], planting, size) for size in (None, _SMALL))
        print(f"| {name} | {many:.1%} | {few:.1%} |", flush=True)
    print()


def with_faults(network: Network, seed: int) -> tuple[Network, np.ndarray]:
    """One station reads at random, one repeats its nearest neighbour, and one is silent for a third of the time."""
    rng = np.random.default_rng(seed)
    values = network.seen
    broken, copy, silent = faulty = rng.choice(len(network.points), 3, replace=False)
    values[:, broken] = rng.uniform(np.nanmin(values), np.nanmax(values), len(values))
    apart = np.linalg.norm(network.points - network.points[copy], axis=1)
    apart[faulty] = np.inf
    values[:, copy] = values[:, apart.argmin()]
    values[len(values) // 3 : 2 * len(values) // 3, silent] = np.nan
    return network.with_early(values), faulty


def main() -> None:
    """Print the shares, and three Markdown tables."""
    warnings.simplefilter("ignore")
    shares = rejected_shares()
    late = {name: own.pop("timing") for name, own in shares.items() if "timing" in own}
    totals = {name: sum(own.values()) for name, own in shares.items()}
    worst = max(totals, key=totals.__getitem__)
    print(f"Rejected, of {len(totals)} variables: median {np.median(list(totals.values())):.3%},", end=" ")
    print(f"most {totals[worst]:.3%} ({worst})")
    print("Besides, for their timing:", ", ".join(f"{share:.2%} ({name})" for name, share in late.items()), "\n")
    print_plantings()
    print("| Case | Faults found | Error, screened | Error, not screened |\n|---|---|---|---|")
    changes = []
    for case in CASES:
        network = case.load()
        faulty, stations = with_faults(network, 0)
        plans = [network.planned(), faulty.planned(), faulty.planned(screen=False)]
        sound, *errors = (network.error(estimates, np.union1d(kept, stations)) for _, kept, estimates in plans)
        flags = plans[1][0].flags
        found = np.isin(network.early.station.values[stations].astype(str), [*flags.station, *flags.original]).sum()
        changes.append(np.array(errors) / sound - 1)
        print(f"| {case.name} | {found} of 3 | {changes[-1][0]:+.1%} | {changes[-1][1]:+.1%} |", flush=True)
    print("| Mean | |", " | ".join(f"{change:+.1%}" for change in np.mean(changes, axis=0)), "|")


if __name__ == "__main__":
    main()
