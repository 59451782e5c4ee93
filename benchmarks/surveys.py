"""Multiscale sampling beside uniform sampling, on 20 simulated fields of each kind."""

import warnings
from collections.abc import Callable

import numpy as np
import xarray as xr

from placement import Kriging, ThinPlateSpline, datasets, survey

FIELDS = 20


class Scene:
    """A field that methods may read only at the places they ask for."""

    def __init__(self, field: xr.DataArray) -> None:
        self.truth = field.values
        self.cells = np.argwhere(np.isfinite(self.truth)).astype(float)
        self.box = (-0.5, -0.5), np.array(self.truth.shape) - 0.5

    def measure(self, places: np.ndarray) -> np.ndarray:
        """The values of the nearest cells."""
        return self.truth[tuple(np.rint(places).astype(int).clip(0, np.array(self.truth.shape) - 1).T)]

    def mse(self, estimates: np.ndarray) -> float:
        """Over all cells."""
        return float(np.mean((estimates.ravel() - self.truth.ravel()) ** 2))

    def baseline(self, sampler: Callable[..., survey.Samples], count: int, *models: object) -> float:
        """A baseline's error with the best of the given interpolators."""
        samples = sampler(self.measure, *self.box, count)
        return min(self.mse(model.fit(samples.points, samples.values).predict(self.cells)) for model in models)


def multiscale_errors(count: int, side: float, fields: int = FIELDS) -> dict[str, float]:
    """Mean MSEs. Uniform sampling gets twice the samples, and the better of kriging and the spline."""
    rows = []
    for seed in range(fields):
        scene = Scene(datasets.canopy_light(side=side, seed=seed))
        found = survey.survey_light(datasets.photograph(scene.truth, seed).exposures, scene.measure, count)
        uniform = [scene.baseline(survey.uniform_sampling, n, Kriging(), ThinPlateSpline()) for n in (count, 2 * count)]
        plain = found.strata.reconstruct(found.cells, found.values, drift=False)
        rows.append(
            (
                scene.mse(found.field),
                scene.mse(plain),
                *uniform,
                scene.mse(survey.wavelet_approximation(scene.truth, count)),
            )
        )
    return dict(
        zip(
            ("multiscale", "without drift", "uniform", "uniform, twice the samples", "wavelet oracle"),
            np.mean(rows, axis=0).tolist(),
        )
    )


def main() -> None:
    """Print mean squared errors."""
    warnings.simplefilter("ignore")
    for side, count in ((1.28, 98), (1.28, 242), (2.56, 98), (2.56, 242)):
        print(
            f"canopy of {side} m, {count} samples:",
            *(f"{k} {v:.4f};" for k, v in multiscale_errors(count, side).items()),
            flush=True,
        )


if __name__ == "__main__":
    main()
