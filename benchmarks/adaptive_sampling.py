"""Adaptive sampling beside a square lattice, on 20 simulated fields of each kind and on real grids.

A survey asks for four sites at a time. Ratios are those of mean squared errors: of their means over the fields of one
simulator, and otherwise the geometric mean of each field's ratio. Arguments name the parts to run.
"""

import itertools
import sys
import warnings
from collections.abc import Iterator

import numpy as np
import xarray as xr
from reference import data_folder
from scipy.ndimage import distance_transform_edt, gaussian_filter
from surveys import FIELDS, Scene
from timing import seconds

from placement import GaussianProcess, ThinPlateSpline, datasets, survey
from placement.survey.files import DOUBTFUL_GAINS

REAL = {
    "colorado_ndfd.nc": ("elevation", "tmax"),
    "lakes_sierra_smrf.nc": ("elevation", "air_temp"),
    "laos_terraclimate.nc": ("elevation", "max_temp"),
    "se_france_arpege.nc": ("elevation", "t2m"),
}


def smooth_field(seed: int, noise: float = 0.0) -> xr.DataArray:
    rng = np.random.default_rng(seed)
    field = gaussian_filter(rng.normal(size=(256, 256)), rng.uniform(7, 25))[64:192, 64:192]
    return xr.DataArray(field / field.std() + rng.normal(0, noise, field.shape))


def real_fields() -> Iterator[xr.DataArray]:
    """Terrain, and the last step of temperature. Cells without a value take the nearest one."""
    for file, names in REAL.items():
        data = xr.load_dataset(data_folder() / "grids" / file)
        for name in names:
            values = data[name].values.reshape(-1, *data[name].shape[-2:])[-1].astype(float)
            nearest = distance_transform_edt(np.isnan(values), return_distances=False, return_indices=True)
            yield xr.DataArray(values[tuple(nearest)])


def scenes(kind: str) -> list[Scene]:
    makers = {
        "canopy": lambda seed: datasets.canopy_light(seed=seed),
        "jump": lambda seed: datasets.piecewise_field(seed=seed),
        "smooth": smooth_field,
        "noisy": lambda seed: smooth_field(seed, noise=0.5),
    }
    return list(map(Scene, real_fields() if kind == "real" else map(makers[kind], range(FIELDS))))


def surveyed(scene: Scene, count: int, **settings: object) -> survey.AdaptiveSurvey:
    method = survey.AdaptiveSurvey(scene.cells, **settings)
    while len(method.points) < count:
        places = method.ask(min(4, count - len(method.points)))
        method.tell(places, scene.measure(places))
    return method


def error_of(scene: Scene, count: int, **settings: object) -> float:
    return scene.mse(surveyed(scene, count, **settings).predict(scene.cells))


def lattice_errors(scene: Scene, count: int) -> tuple[int, float, float]:
    """The size of the lattice of about so many sites, and its errors with the spline and with a survey's own map."""
    samples = survey.uniform_sampling(scene.measure, *scene.box, count)
    points = np.rint(samples.points)  # where the readings are from
    alike = survey.AdaptiveSurvey(scene.cells)
    alike.tell(points, samples.values)
    spline = ThinPlateSpline().fit(points, samples.values)
    return len(points), scene.mse(spline.predict(scene.cells)), scene.mse(alike.predict(scene.cells))


def ratio(kind: str, errors: np.ndarray, others: np.ndarray) -> float:
    return errors.mean() / others.mean() if kind in ("canopy", "jump") else np.exp(np.log(errors / others).mean())


def beside_lattice(cases: dict[str, tuple[int, ...]]) -> None:
    print("| Field | Samples | Default, spline | Default, same map | Without a budget, spline | kong, spline |")
    for kind, counts in cases.items():
        fields = scenes(kind)
        for count in counts:
            sizes, spline, alike = np.array([lattice_errors(scene, count) for scene in fields]).T
            default, free, kong = np.array(
                [
                    [error_of(scene, size, budget=size), error_of(scene, size), error_of(scene, size, method="kong")]
                    for scene, size in zip(fields, sizes.astype(int).tolist())
                ]
            ).T
            pairs = (default, spline), (default, alike), (free, spline), (kong, spline)
            print(f"| {kind} | {count} |", *(f"{ratio(kind, *pair):.2f} |" for pair in pairs), flush=True)


def beside_thesis() -> None:
    """Kong's method at his 88 samples, on ever calmer ground, and beside a baseline that is no lattice."""
    print("| Side (m) | Over a lattice of 90 | Its best field | Over 89 sites, each farthest from those before |")
    for side in (1.28, 0.64, 0.32):
        fields = [Scene(datasets.canopy_light(side=side, seed=seed)) for seed in range(FIELDS)]
        kong = np.array([error_of(scene, 88, method="kong") for scene in fields])
        lattice = np.array([lattice_errors(scene, 89)[1] for scene in fields])
        places = survey.AdaptiveSurvey(fields[0].cells, method="kong").ask(89)
        spread = [one.mse(ThinPlateSpline().fit(places, one.measure(places)).predict(one.cells)) for one in fields]
        ratios = kong.mean() / lattice.mean(), np.min(kong / lattice.clip(1e-12)), kong.mean() / np.mean(spread)
        print(f"| {side} |", *(f"{one:.2f} |" for one in ratios), flush=True)


def with_gp() -> None:
    """The interpolator gp in place of the spline, on a lattice of 100."""
    for kind in ("canopy", "jump", "smooth", "real"):
        methods = (GaussianProcess(), ThinPlateSpline())
        errors = [[one.baseline(survey.uniform_sampling, 100, way) for one in scenes(kind)] for way in methods]
        print(f"{kind}: gp has {ratio(kind, *np.array(errors)):.2f} of the spline's error")


def outlook() -> None:
    """What surveys of 64 say of twice as many readings, and what surveys of 128 then gain."""
    verdicts, gains = [], []
    for scene in itertools.chain(*map(scenes, ("canopy", "jump", "smooth", "noisy", "real"))):
        first = surveyed(scene, 64, budget=64)
        verdicts.append(np.searchsorted(DOUBTFUL_GAINS, first.gain_of_doubling))
        gains.append(1 - np.sqrt(error_of(scene, 128, budget=128) / scene.mse(first.predict(scene.cells))))
    print("| More readings | Fields | Median gain in RMSE | Fields that gained a tenth |")
    for number, verdict in enumerate(("no longer pay", "may pay little", "still pay")):
        own = np.compress(np.equal(verdicts, number), gains)
        print(f"| {verdict} | {len(own)} | {np.median(own):.0%} | {np.sum(own >= 0.1)} |", flush=True)


def timed() -> None:
    scene = Scene(datasets.canopy_light())
    known = surveyed(scene, 500, budget=600)

    def ask(method: str) -> None:
        fresh = survey.AdaptiveSurvey(scene.cells, budget=600, method=method)
        fresh.tell(known.points, known.values)
        fresh.ask(4)

    default, kong = seconds(lambda: ask("auto")), seconds(lambda: ask("kong"))
    print(f"Four sites after 500 readings, from the start: {default:.2f} s, or {default / kong:.1f} times kong's.")


PARTS = {
    "canopy": lambda: beside_lattice({"canopy": (49, 64, 100, 144, 256)}),
    "others": lambda: beside_lattice({"jump": (100,), "smooth": (49, 100), "real": (49, 100, 256)}),
    "thesis": beside_thesis,
    "gp": with_gp,
    "outlook": outlook,
    "time": timed,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
