"""Which stations of a real network to keep: our later error at the closed ones, beside two published methods.

Each method estimates with its own model. The two others get the best of their settings, chosen on the later steps
themselves, which favours them; we choose without those steps.
"""

import itertools
import warnings

import numpy as np
import pysensors
from networks import CASES, Network

from placement.geostat.gaps import filled


def mutual_information(network: Network) -> float:
    """Krause, Singh and Guestrin (2008): greedy choice and Gaussian estimates, on the sample covariance plus noise."""
    sample = np.cov(network.complete.T)
    errors = []
    for noise in (1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1):
        covariance = sample + noise * np.diag(sample).mean() * np.eye(len(sample))
        given_chosen = covariance
        precision = np.linalg.inv(covariance)
        kept = []
        for _ in range(network.case.keep):
            gains = np.diag(given_chosen) * np.diag(precision)
            gains[kept] = -np.inf
            kept.append(best := int(gains.argmax()))
            given_chosen, precision = (
                m - np.outer(m[best], m[best]) / m[best, best] for m in (given_chosen, precision)
            )
        errors.append(network.error(network.gaussian_estimates(covariance, np.array(kept)), np.array(kept)))
    return min(errors)


def best_of_pysensors(network: Network) -> float:
    """QR and TPGR, centred or not, over mode counts and noise levels, with its own reconstructions.

    It takes no gaps, so a silent sensor's reading is first estimated from its other sensors.
    """
    count = network.case.keep
    complete = network.complete
    errors = []
    sample = np.cov(complete.T)
    covariance = sample + 0.01 * np.diag(sample).mean() * np.eye(len(sample))
    noises = [complete.std(axis=0).mean() * share for share in (0.01, 0.03, 0.1, 0.3, 1, 3)] + [None]
    mode_counts = {min(round(count * share), min(complete.shape) - 1) for share in (0.25, 0.5, 0.75, 1, 1.5, 3, 6)}
    for centred, modes in itertools.product((False, True), sorted(mode_counts)):
        mean = complete.mean(axis=0) * centred
        basis = pysensors.basis.SVD(modes, random_state=0).fit(complete - mean)
        for optimiser in (pysensors.optimizers.QR(), *(pysensors.optimizers.TPGR(count, noise=n) for n in noises)):
            model = pysensors.SSPOR(basis, optimiser, count).fit(complete - mean, prefit_basis=True, seed=0)
            kept = model.get_selected_sensors()
            departures = (network.unseen - complete.mean(axis=0))[:, kept]
            readings = filled(departures, np.linalg.inv(covariance[np.ix_(kept, kept)]))
            readings += (complete.mean(axis=0) - mean)[kept]
            for settings in ({"method": "unregularized"}, *({"noise": noise} for noise in noises)):
                errors.append(network.error(model.predict(readings, **settings) + mean, kept))
    return min(errors)


def main() -> None:
    """Print a Markdown table."""
    warnings.simplefilter("ignore")
    print(
        "| Case | Kept | Promised error | Later error | Ours | Mutual information | PySensors |\n|---"
        + "|---" * 6
        + "|"
    )
    ratios = []
    for case in CASES:
        network = case.load()
        plan, kept, estimates = network.planned()
        error = network.error(estimates, kept)
        promise = plan.record.validation.expected_error
        ratios.append(
            np.array([error, mutual_information(network), best_of_pysensors(network)]) / network.good_practice()
        )
        print(
            f"| {case.name} | {case.keep} of {len(network.points)} |",
            f"{promise.value:.3g} ({promise.low:.3g} to {promise.high:.3g}) | {error:.3g} |",
            " | ".join(f"{ratio:.2f}" for ratio in ratios[-1]),
            "|",
            flush=True,
        )
    print("| Geometric mean | | | |", " | ".join(f"{mean:.3f}" for mean in np.exp(np.log(ratios).mean(axis=0))), "|")


if __name__ == "__main__":
    main()
