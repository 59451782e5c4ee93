"""What screening rejects of real records, and what planted faults cost with it and without it."""

import warnings

import numpy as np
from networks import CASES, Network
from reference import data_folder

from placement.core.geometry import Space
from placement.io.tables.reading import read_stations
from placement.screening.screen import screen


def rejected_shares() -> dict[str, float]:
    """Of each variable of each file, as it is."""
    shares = {}
    for path in sorted({data_folder() / case.file for case in CASES}):
        stations = read_stations(path)
        points = Space.around(stations.frame, stations.x, stations.y).points(stations.x, stations.y)
        for name, readings in stations.readings.items():
            if len(readings.times) > 1:
                kept = np.isfinite(screen(readings.values, points)[0]).sum()
                shares[f"{path.stem} {name}"] = 1 - kept / np.isfinite(readings.values).sum()
    return shares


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
    """Print the shares, and a Markdown table."""
    warnings.simplefilter("ignore")
    shares = rejected_shares()
    worst = max(shares, key=shares.__getitem__)
    print(f"Rejected, of {len(shares)} variables: median {np.median(list(shares.values())):.3%},", end=" ")
    print(f"most {shares[worst]:.3%} ({worst})\n")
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
