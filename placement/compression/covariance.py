"""The variogram that a message carries, on positions in the unit box."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

from ..core.arrays import Floats
from ..core.geometry import distances
from .packing import Reader, Writer

_RANGES = np.geomspace(0.02, 20, 64)
_NUGGETS = np.geomspace(1e-7, 30, 128)
_RATIOS = np.geomspace(1e-4, 100, 64)
_STABLE_NUGGET = 52  # the code of the nugget that keeps the equations of smooth values stable
_MOST_FITTED = 300


@dataclass(frozen=True)
class Covariance:
    """Exponential, or two Gaussian terms as published, plus a nugget. The fields index the tables above.

    Kriging does not depend on the sill, so none is sent.
    """

    nugget: int
    reach: int
    second: tuple[int, int] | None = None
    """The range of the second Gaussian term, and its ratio to the first. None for the exponential model."""

    @property
    def noise(self) -> float:
        """The nugget over the partial sill."""
        return float(_NUGGETS[self.nugget])

    def with_noise(self, extra: float) -> "Covariance":
        return replace(self, nugget=int(np.abs(np.log(_NUGGETS / (self.noise + extra))).argmin()))

    def without_noise(self) -> "Covariance":
        return replace(self, nugget=min(self.nugget, _STABLE_NUGGET))

    def of(self, apart: Floats) -> Floats:
        """The correlation at these distances, without the nugget."""
        if self.second is None:
            return np.exp(apart * (-3 / _RANGES[self.reach]))
        ratio = _RATIOS[self.second[1]]
        squared = -3 * apart * apart
        terms = np.exp(squared / _RANGES[self.reach] ** 2), np.exp(squared / _RANGES[self.second[0]] ** 2)
        return (terms[0] + ratio * terms[1]) / (1 + ratio)

    def matrix(self, points: Floats) -> Floats:
        """The covariance between readings at these points, with the nugget on the diagonal."""
        return self.of(distances(points, points)) + self.noise * np.eye(len(points))

    def solve(self, points: Floats, values: Floats) -> tuple[Floats, Floats]:
        """The kriging mean and kernel coefficients, for values as stations or as stations x fields."""
        factor = cho_factor(self.matrix(points), check_finite=False)
        ones = cho_solve(factor, np.ones(len(points)), check_finite=False)
        mean = ones @ values / ones.sum()
        return mean, cho_solve(factor, values - mean, check_finite=False)

    def krige(self, points: Floats, values: Floats, targets: Floats) -> Floats:
        """Ordinary kriging of the field without its noise."""
        mean, coefficients = self.solve(points, values)
        return self.of(distances(targets, points)) @ coefficients + mean

    def write(self, writer: Writer) -> None:
        """Write the model in 14 bits, or in 26 if it has two terms."""
        writer.choice(self.nugget, len(_NUGGETS))
        writer.choice(self.reach, len(_RANGES))
        writer.choice(self.second is not None, 2)
        for code in self.second or ():
            writer.choice(code, 64)

    @classmethod
    def read(cls, reader: Reader) -> "Covariance":
        nugget = reader.choice(len(_NUGGETS))
        reach = reader.choice(len(_RANGES))
        second = (reader.choice(len(_RANGES)), reader.choice(len(_RATIOS))) if reader.choice(2) else None
        return cls(nugget, reach, second)

    @classmethod
    def fit(cls, points: Floats, values: Floats, *, two_gaussians: bool = False) -> "Covariance":
        """Fit by restricted maximum likelihood. Two Gaussian terms are tried from 40 stations up, unless ordered."""
        if len(points) < 4 or not np.ptp(values):
            return cls(0, 40)
        some = np.random.default_rng(0).permutation(len(points))[:_MOST_FITTED]
        apart = distances(points[some], points[some])
        scaled = (values[some] - values.mean()) / values.std()

        def best_nugget(model: Covariance) -> tuple[float, Covariance]:
            energy, vectors = np.linalg.eigh(model.of(apart))
            inverse = 1 / (energy.clip(0) + _NUGGETS[:, None])
            z = scaled @ vectors
            ones = vectors.sum(axis=0)
            information = inverse @ ones**2
            misfit = np.maximum(inverse @ z**2 - (inverse @ (z * ones)) ** 2 / information, 1e-300)
            deviance = (len(z) - 1) * np.log(misfit) - np.log(inverse).sum(axis=1) + np.log(information)
            return float(deviance.min()), replace(model, nugget=int(deviance.argmin()))

        def gaussians(codes: Floats) -> Covariance:
            first, second, ratio = np.rint(codes).clip(0, 63).astype(int).tolist()
            return cls(0, first, (second, ratio))

        fits = [] if two_gaussians else [best_nugget(cls(0, reach)) for reach in range(14, 64, 8)]
        if two_gaussians or len(points) >= 40:
            starts = [np.array(codes, float) for codes in ((36, 20, 32), (42, 28, 30), (30, 14, 36), (48, 34, 26))]
            start = min(starts, key=lambda codes: best_nugget(gaussians(codes))[0])
            options = {"initial_simplex": start + 6 * np.eye(4, 3, -1), "xatol": 0.8, "fatol": 0.3, "maxfev": 50}
            found = minimize(
                lambda codes: best_nugget(gaussians(codes))[0], start, method="Nelder-Mead", options=options
            )
            fits.append((found.fun + 4, best_nugget(gaussians(found.x))[1]))  # Akaike's price of two parameters
        return min(fits, key=lambda fit: fit[0])[1]
