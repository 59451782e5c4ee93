"""Adding stations to a real network: the later error at places that never had one, beside evenly spread additions.

Each network's stations are dealt at random into targets, stations that stand, and sites on offer. Only those that
stand have a history. Both networks are mapped with the plan's model, so the ratio is that of the sites alone.
"""

import warnings

import numpy as np
from networks import CASES, Network
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

import placement
from placement.geostat.sampling import cluster_centres

SPLITS = 3


def one_split(network: Network, seed: int) -> tuple[float, float, bool]:
    """The later error over that of even additions, over the promised one, and whether the promise held."""
    rng = np.random.default_rng(seed)
    variable = network.case.variable
    count = len(network.points) // 10
    targets, standing, offered = np.split(rng.permutation(len(network.points)), [4 * count, 5 * count])
    tables = {"sites": network.late.isel(station=offered), "targets": network.late.isel(station=targets)}
    plan = placement.plan(network.early.isel(station=standing), variable=variable, add=count, **tables)

    def error(stations: np.ndarray) -> float:
        found = placement.make_map(network.late.isel(station=stations), value=variable, run=plan, at=tables["targets"])
        return float(np.sqrt(np.nanmean((found.dataset[variable].values - network.unseen[:, targets]) ** 2)))

    even = []
    for _ in range(5):
        centres = cluster_centres(network.points[targets], count, rng, network.points[standing])
        even.append(
            error(np.append(standing, offered[linear_sum_assignment(cdist(centres, network.points[offered]))[1]]))
        )
    later = error(np.flatnonzero(np.isin(network.early.station.values.astype(str), plan.recommended["station"])))
    promise = plan.record.validation.expected_error
    return later / np.median(even), later / promise.value, promise.low <= later <= promise.high


def main() -> None:
    """Print a Markdown table, for the networks of 100 stations or more."""
    warnings.simplefilter("ignore")
    print("| Case | Stations | Over even additions | Later error over promise | Interval held |\n|---|---|---|---|---|")
    for network in (case.load() for case in CASES):
        if (count := len(network.points) // 10) >= 10:
            ratios, misses, held = np.transpose([one_split(network, seed) for seed in range(SPLITS)])
            print(
                f"| {network.case.name} | {count} + {count} | {np.exp(np.log(ratios).mean()):.2f} |",
                f"{misses.min():.2f} to {misses.max():.2f} | {held.sum():.0f} of {SPLITS} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
