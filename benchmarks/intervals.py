"""How often a plan's 90% interval holds the later error, and how often it claims a gain, on simulated fields.

Every setting is at its default but the search's length, which plays no part in the checks.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import pandas as pd
from simulated import Climate, promise
from threadpoolctl import threadpool_limits

STEPS = 32
CLIMATES = (
    Climate("Alike everywhere", nugget=0.1),
    Climate("Pure noise", nugget=1.0),
    Climate("Uneven, with a lasting pattern", contrast=0.5, lasting=2.0),
    Climate("The same, each step half like the last", contrast=0.5, lasting=2.0, memory=0.5),
)


def one_draw(climate: Climate, seed: int) -> dict[str, float]:
    """On one core."""
    warnings.simplefilter("ignore")
    threadpool_limits(1)
    return promise(climate, STEPS, seed, generations=10, workers=1)


def main() -> None:
    """Print a Markdown table. The argument is the number of draws."""
    draws = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    print("| Field | Interval holds | Later error over promise | Gain claimed | Mean gain | Within 1.645 sd |")
    print("|---|---|---|---|---|---|")
    with ProcessPoolExecutor() as pool:
        for climate in CLIMATES:
            mean = pd.DataFrame(pool.map(one_draw, [climate] * draws, range(draws))).mean()
            figures = f"{mean.held:.0%} | {mean.ratio:.3f} | {mean.claimed:.0%} | {mean.gain:.1%} | {mean.inside:.0%}"
            print(f"| {climate.name} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
