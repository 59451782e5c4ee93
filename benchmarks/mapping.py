"""Maps at stations that were held out, beside PyKrige, scikit-learn, gridpp and wradlib; and their standard errors."""

import itertools
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import gridpp
import numpy as np
import wradlib
import xarray as xr
from pykrige import OrdinaryKriging, UniversalKriging
from reference import data_folder
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, DotProduct, Matern, WhiteKernel

import placement

CASES = {
    "Norway, 6-hour rain, forecast": ("norway_precip_6h.nc", "precip", 50, None),
    "US north-west, temperature, forecast": ("pacific_nw_temp_daily.nc", "temp", 80, None),
    "Catalonia, daily rain, satellite": ("catalonia_precip_daily.nc", "precip", 40, None),
    "Seoul, daily minimum, forecast": ("seoul_temp_daily.nc", "tmin", 15, None),
    "Croatia, 8-day mean, satellite": ("croatia_temp_8day.nc", "tmean", 50, "croatia_modis_grid.nc"),
    "Lima, daily rain, satellite": ("lima_precip_daily.nc", "precip", 25, "lima_imerg_grid.nc"),
}
MOST_STEPS = 365


@dataclass(frozen=True)
class Split:
    """A network's last steps, with some stations known and the others held out."""

    data: xr.Dataset
    variable: str
    background: xr.Dataset
    at_stations: np.ndarray
    """The background as steps x stations. A gap has that step's mean."""
    known: np.ndarray

    @classmethod
    def load(cls, file: str, variable: str, stations: int, grid: str | None) -> "Split":
        data = xr.load_dataset(data_folder() / "paired" / file).drop_encoding().isel(time=slice(-MOST_STEPS, None))
        data = data.transpose("time", "station").drop_duplicates("station")
        distinct = ~data[["lon", "lat"]].to_dataframe().duplicated(["lon", "lat"]).to_numpy()
        data = data.isel(station=distinct & (data[variable].notnull().mean("time") >= 0.6).values)
        if grid:
            background = xr.load_dataset(data_folder() / "paired" / grid)[[variable]]
            own = background[variable].sel(lon=data.lon, lat=data.lat, method="nearest").reindex(time=data.time)
        else:
            own = data[f"{variable}_background"]
            background = own.rename(variable).to_dataset().assign_attrs(featureType="timeSeries")
        known = np.random.default_rng(0).permutation(data.sizes["station"]) < stations
        filled = own.fillna(own.mean("station")).fillna(own.mean()).transpose("time", "station").values.astype(float)
        return cls(data.drop_vars(f"{variable}_background", errors="ignore"), variable, background, filled, known)

    @property
    def readings(self) -> np.ndarray:
        return self.data[self.variable].values.astype(float)

    @property
    def places(self) -> np.ndarray:
        """Kilometres east and north, and the elevation."""
        lon, lat = self.data.lon.values, self.data.lat.values
        east = (lon - lon.mean()) * 111.2 * np.cos(np.radians(lat.mean()))
        return np.column_stack([east, (lat - lat.mean()) * 111.2, self.data.elevation.values]).astype(float)

    def rmse(self, estimates: np.ndarray) -> float:
        floor = 0 if self.variable == "precip" else -np.inf
        return float(np.sqrt(np.nanmean((estimates.clip(floor) - self.readings[:, ~self.known]) ** 2)))

    def step_by_step(self, estimate: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]) -> np.ndarray:
        """Call `estimate` with the stations that report, all readings and the background of each step."""
        found = np.full((len(self.readings), (~self.known).sum()), np.nanmean(self.readings[:, self.known]))
        for step, (values, background) in enumerate(zip(self.readings, self.at_stations)):
            used = self.known & np.isfinite(values)
            if used.sum() > 4 and np.ptp(values[used]):
                found[step] = estimate(used, values, background)
            elif used.any():
                found[step] = values[used].mean()
        return found

    def ours(self, **settings: object) -> tuple[np.ndarray, np.ndarray]:
        held = self.data.isel(station=~self.known, time=0, drop=True)[["lon", "lat", "elevation"]].to_dataframe()
        table = self.data.isel(station=self.known)
        found = placement.make_map(table, at=held.reset_index(), value=self.variable, **settings).dataset
        return found[self.variable].values, found[f"{self.variable}_sd"].values


def with_pykrige(split: Split, with_elevation: bool) -> np.ndarray:
    x, y, height = split.places.T
    wanted = ~split.known

    def estimate(used: np.ndarray, values: np.ndarray, _: np.ndarray) -> np.ndarray:
        given = (x[used], y[used], values[used], "exponential")
        if not with_elevation:
            return OrdinaryKriging(*given).execute("points", x[wanted], y[wanted])[0]
        kriging = UniversalKriging(*given, drift_terms=["specified"], specified_drift=[height[used]])
        return kriging.execute("points", x[wanted], y[wanted], specified_drift_arrays=[height[wanted]])[0]

    return split.step_by_step(estimate)


def with_scikit_learn(split: Split, with_background: bool) -> np.ndarray:
    """A Gaussian process for each step, on position, elevation and perhaps the background."""
    places = split.places
    places = (places - places.mean(axis=0)) / [*[places[:, :2].std()] * 2, places[:, 2].std()]

    def estimate(used: np.ndarray, values: np.ndarray, background: np.ndarray) -> np.ndarray:
        scaled = (background - background.mean()) / (background.std() or 1)
        columns = np.column_stack([places, scaled]) if with_background else places
        rough = ConstantKernel() * Matern(np.ones(columns.shape[1]), (0.05, 100), nu=0.5)
        kernel = rough + ConstantKernel(0.1) * DotProduct(1, "fixed") + WhiteKernel(0.1, (1e-3, 10))
        process = GaussianProcessRegressor(kernel, normalize_y=True)
        return process.fit(columns[used], values[used]).predict(columns[~split.known])

    return split.step_by_step(estimate)


def with_gridpp(split: Split, reach: float, height: float, ratio: float) -> np.ndarray:
    """Optimal interpolation, once the step's mean difference from the background is taken out."""
    columns = np.array([split.data[name].values for name in ("lat", "lon", "elevation")], float)
    wanted = gridpp.Points(*columns[:, ~split.known])
    structure = gridpp.BarnesStructure(reach * np.ptp(split.places[:, :2], axis=0).max() * 1000, height)

    def estimate(used: np.ndarray, values: np.ndarray, background: np.ndarray) -> np.ndarray:
        first = background + np.mean(values[used] - background[used])
        gauges = (gridpp.Points(*columns[:, used]), values[used], np.full(used.sum(), ratio), first[used])
        return gridpp.optimal_interpolation(wanted, first[~split.known], *gauges, structure, 50)

    return split.step_by_step(estimate)


def with_wradlib(split: Split, method: str) -> np.ndarray:
    """A gauge adjustment, or kriging with the background as drift."""
    places = split.places[:, :2]

    def estimate(used: np.ndarray, values: np.ndarray, background: np.ndarray) -> np.ndarray:
        if method == "drift":
            covariance = f"1.0 Exp({np.ptp(places, axis=0).max() / 5}) + 0.1 Nug(0)"
            kriging = wradlib.ipol.ExternalDriftKriging(places[used], places[~split.known], cov=covariance, nnearest=30)
            found = kriging(values[used], src_drift=background[used], trg_drift=background[~split.known])
            return np.where(np.isfinite(found), found, values[used].mean())
        adjustment = getattr(wradlib.adjust, method)(places[used], places, nnear_raws=1, minval=-np.inf)
        found = adjustment(values[used], background)[~split.known]
        return np.where(np.isfinite(found), found, background[~split.known])

    return split.step_by_step(estimate)


def best_of(split: Split, method: Callable[..., np.ndarray], *options: tuple) -> tuple[float, float]:
    """The least error over all combinations of the options, in hindsight, and the time of that one."""
    found = []
    for chosen in itertools.product(*options):
        start = time.perf_counter()
        found.append((split.rmse(method(split, *chosen)), time.perf_counter() - start))
    return min(found)


def with_ours(split: Split, with_background: bool) -> np.ndarray:
    return split.ours(interpolator="auto", background=split.background if with_background else None)[0]


def accuracy() -> None:
    """Each error is over that of PyKrige."""
    titles = ["PyKrige", "`auto`", "`auto` with background", "scikit-learn", "gridpp", "wradlib"]
    print(f"| Case | Stations | {' | '.join(titles)} |\n|{'---|' * (len(titles) + 2)}")
    rows = []
    for name, case in CASES.items():
        split = Split.load(*case)
        found = [
            best_of(split, with_pykrige, (False, True)),
            best_of(split, with_ours, (False,)),
            best_of(split, with_ours, (True,)),
            best_of(split, with_scikit_learn, (False, True)),
            best_of(split, with_gridpp, (0.05, 0.1, 0.2, 0.4), (0, 400, 1500), (0.1, 0.5)),
            best_of(split, with_wradlib, ("AdjustAdd", "AdjustMixed", "drift")),
        ]
        rows.append(np.array(found) / found[0])
        ratios = " | ".join(f"{ratio:.2f}" for ratio in rows[-1][1:, 0])
        print(f"| {name} | {case[2]} | {found[0][0]:.3g} | {ratios} |", flush=True)
    for title, means in zip(("Geometric mean", "Time over PyKrige's"), np.exp(np.log(rows).mean(axis=0)).T):
        print(f"| {title} | | 1 | {' | '.join(f'{mean:.2f}' for mean in means[1:])} |")


def rain_in_catalonia() -> None:
    """How the standard errors hold on wet and dry days, and how often it seems to rain."""
    split = Split.load(*CASES["Catalonia, daily rain, satellite"])
    truth, gauges = split.readings[:, ~split.known], split.readings[:, split.known]
    wettest = np.nanmean(gauges, axis=1) >= np.quantile(np.nanmean(gauges, axis=1), 0.95)
    dry = np.nanmax(gauges, axis=1) == 0
    there = np.isfinite(truth)
    print(f"\nThe held-out gauges are wet on {np.mean(truth[there] >= 0.1):.0%} of days.\n")
    print("| Map | 95% band holds | On the wettest days | Standard error then | On dry days | Wet days | Total |")
    print("|---|---|---|---|---|---|---|")
    for name in ("ok", "auto"):
        values, errors = split.ours(interpolator=name)
        inside = np.abs(values - truth) <= 1.96 * errors
        print(
            f"| `{name}` | {inside[there].mean():.0%} | {inside[there & wettest[:, None]].mean():.0%} "
            f"| {errors[wettest].mean():.1f} mm | {errors[dry].mean():.1f} mm | {np.mean(values[there] >= 0.1):.0%} "
            f"| {values[there].sum() / truth[there].sum() - 1:+.0%} |"
        )


def useless_backgrounds() -> None:
    """The error with a spoilt background, over that without any: the worst of the cases."""
    rng = np.random.default_rng(0)
    spoilers = {
        "Noise": lambda field: field.copy(data=rng.normal(10, 5, field.shape)),
        "A constant": lambda field: xr.full_like(field, 3.0),
        "Another unit, not stated": lambda field: (field * 25.4 + 100).drop_attrs(deep=False),
        "One step late": lambda field: field.shift(time=1),
        "Nine steps late": lambda field: field.shift(time=9),
    }
    splits = [Split.load(*case) for case in CASES.values()]
    print("\n| Background | Best case | Worst case |\n|---|---|---|")
    for name, spoil in spoilers.items():
        ratios = []
        for split in splits:
            background = split.background.assign({split.variable: spoil(split.background[split.variable])})
            found = split.ours(interpolator="auto", background=background)[0]
            ratios.append(split.rmse(found) / split.rmse(with_ours(split, with_background=False)))
        print(f"| {name} | {min(ratios):.2f} | {max(ratios):.2f} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # the peers warn at most steps
    rain_in_catalonia()
    useless_backgrounds()
    accuracy()
