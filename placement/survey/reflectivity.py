"""A library of the ground's reflectivities, as Gaussian mixtures over the log reflectance of each colour."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from scipy.special import logsumexp

from ..core.arrays import Floats
from ..core.errors import require_known

Criterion = Literal["aic", "bic", "mdl"]
_MOST_PIXELS = 600
# Chosen, not fitted.
_MARGIN = 3.0  # nats a pixel by which a sample may fit worse than the model's own


def fit_mixture(samples: Floats, criterion: Criterion = "bic") -> Any:
    """The scikit-learn mixture of up to three components that a criterion prefers.

    `mdl` is the message length of Figueiredo and Jain, which charges each component for its own samples only.
    """
    from sklearn.mixture import GaussianMixture

    def length(model: Any) -> float:
        count = len(samples)
        each = samples.shape[1] * (samples.shape[1] + 3) / 2
        stated = each / 2 * np.log(np.maximum(count * model.weights_ / 12, 1)).sum()
        return stated + model.n_components / 2 * (np.log(count / 12) + each + 1) - model.score(samples) * count

    criteria = {"aic": lambda model: model.aic(samples), "bic": lambda model: model.bic(samples), "mdl": length}
    require_known("criterion", [criterion], criteria)
    sizes = range(1, max(1, min(3, len(samples) // 20)) + 1)
    return min(
        (GaussianMixture(size, reg_covar=1e-4, random_state=0).fit(samples) for size in sizes), key=criteria[criterion]
    )


def _likelihood(model: Any, samples: Floats, light_variance: float) -> float:
    """The mean log likelihood. Unknown light adds a Gaussian to all colours alike, which leaves a mixture."""
    from scipy.stats import multivariate_normal  # slow to load, and the demo passes through this module

    parts = zip(model.weights_, model.means_, model.covariances_)
    terms = [
        np.log(w) + multivariate_normal(mean, spread + light_variance).logpdf(samples) for w, mean, spread in parts
    ]
    return float(np.mean(logsumexp(terms, axis=0)))


@dataclass
class ReflectivityLibrary:
    """Kinds of ground, learnt where the light is known. It can be carried from one scene to the next."""

    criterion: Criterion = "bic"
    models: list[Any] = field(default_factory=list)
    samples: list[Floats] = field(default_factory=list)
    textures: list[Floats] = field(default_factory=list)
    """Each kind's semivariance of log reflectance, at lags of 1, 2, ... pixels."""

    def classify(self, pixels: Floats, *, lit: bool = False) -> int | None:
        """The likeliest kind for these log colours, or None if none fits. `lit` says that they are in full sun."""
        if not self.models:
            return None
        variance = 0.0 if lit else 4.0
        some = pixels[:: len(pixels) // _MOST_PIXELS + 1]
        scores = [_likelihood(model, some, variance) for model in self.models]
        best = int(np.argmax(scores))
        usual = _likelihood(self.models[best], self.samples[best], variance)
        return None if scores[best] < usual - _MARGIN else best

    def learn(self, pixels: Floats, texture: Floats) -> int:
        """Add sunlit pixels to the kind that they resemble, or as a new one, and return it."""
        kind = self.classify(pixels, lit=True)
        some = pixels[:: len(pixels) // _MOST_PIXELS + 1]
        if kind is None:
            self.models.append(fit_mixture(some, self.criterion))
            self.samples.append(some)
            self.textures.append(texture)
            return len(self.models) - 1
        self.samples[kind] = np.vstack([self.samples[kind], some])[-4 * _MOST_PIXELS :]
        self.models[kind] = fit_mixture(self.samples[kind], self.criterion)
        return kind

    def brightness(self, kind: int) -> float:
        """A kind's mean log reflectance."""
        return float(self.samples[kind].mean())
