"""The paper's problem size, 35 stations on 101 x 151 cells, on the bundled terrain."""

import numpy as np
import xarray as xr
from pykrige import OrdinaryKriging

from placement import Kriging, Problem, datasets
from placement.core.candidates import Candidates
from placement.interpolation.base import Interpolator
from placement.scoring.history import History
from placement.scoring.objective import make_objective
from placement.scoring.scorecard import Scorecard
from placement.scoring.sites import Sites
from placement.search.rules import Rules

STATIONS = 35
PARAMETERS = {"psill": 60_000.0, "range": 6000.0, "nugget": 100.0}
VARIOGRAM = "exponential:" + ",".join(f"{key}={value}" for key, value in PARAMETERS.items())
X, Y = 50.0 * np.arange(151), 50.0 * np.arange(101)
HEIGHT = xr.load_dataset(datasets.lakes())["elevation"].values[:101, :151].astype(float).ravel()
SITES = Sites.of_cells(X, Y)
CANDIDATES = Candidates.of(np.arange(len(SITES)), SITES.points, SITES.cost)
RULES = Rules(CANDIDATES, STATIONS, STATIONS, known_layout=tuple(range(STATIONS)))


def problem(interpolator: Interpolator | None = None) -> Problem:
    """With ordinary kriging and the fixed variogram, unless another interpolator is given."""
    return Problem.settle(SITES, History.of(HEIGHT[None]), interpolator or Kriging(VARIOGRAM), stations=STATIONS)


def scorecard(on: Problem, *objectives: str) -> Scorecard:
    """The objectives, as a run prepares them."""
    return Scorecard(on, [make_objective(name) for name in objectives])


def random_layouts(count: int) -> np.ndarray:
    """Seeded."""
    rng = np.random.default_rng(0)
    return np.sort([rng.choice(len(SITES), STATIONS, replace=False) for _ in range(count)])


def pykrige(stations: np.ndarray) -> OrdinaryKriging:
    """PyKrige with the same variogram, so that it fits nothing."""
    return OrdinaryKriging(*SITES.points[stations].T, HEIGHT[stations], "exponential", PARAMETERS)


def pykrige_rmse(stations: np.ndarray, targets: np.ndarray, backend: str = "vectorized") -> float:
    """At some cells."""
    estimates = pykrige(stations).execute("points", *SITES.points[targets].T, backend=backend)[0]
    return float(np.sqrt(np.mean((np.asarray(estimates) - HEIGHT[targets]) ** 2)))


def pykrige_loocv(layout: np.ndarray, backend: str = "vectorized") -> float:
    """A fit for each station."""
    misses = [pykrige_rmse(np.delete(layout, i), layout[i : i + 1], backend) for i in range(len(layout))]
    return float(np.sqrt(np.mean(np.square(misses))))
