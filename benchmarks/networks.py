"""The real station records that benchmarks use. They are not bundled: PLACEMENT_DATA names their folder."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr
from reference import data_folder
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans

import placement
from placement.geostat.gaps import filled


@dataclass(frozen=True)
class Case:
    """One variable of one network, and how many of its stations to keep."""

    name: str
    file: str
    variable: str
    keep: int
    period: tuple[str | None, str | None] = (None, None)

    def load(self) -> "Network":
        """The stations that report at least 60% of the time, both early and later."""
        data = xr.load_dataset(data_folder() / self.file).drop_encoding().sel(time=slice(*self.period))
        data = data[[name for name in (self.variable, "elevation") if name in data]].transpose("time", "station")
        cut = data.sizes["time"] * 2 // 3
        shares = [part.mean(axis=0) for part in np.split(data[self.variable].notnull().values, [cut])]
        places = data[["lon", "lat"] if "lon" in data else ["x", "y"]].to_dataframe()
        data = data.isel(station=(np.minimum(*shares) >= 0.6) & ~places.duplicated(list(places)[:2]).to_numpy())
        return Network(self, data.isel(time=slice(cut)), data.isel(time=slice(cut, None)))


@dataclass(frozen=True)
class Network:
    """A planner sees the first two thirds of the steps."""

    case: Case
    early: xr.Dataset
    late: xr.Dataset

    @property
    def seen(self) -> np.ndarray:
        """Steps x stations."""
        return self.early[self.case.variable].values.astype(float)

    @property
    def unseen(self) -> np.ndarray:
        """Steps x stations."""
        return self.late[self.case.variable].values.astype(float)

    def with_early(self, values: np.ndarray) -> "Network":
        """With other early readings."""
        return replace(self, early=self.early.assign({self.case.variable: (("time", "station"), values)}))

    @cached_property
    def points(self) -> np.ndarray:
        """On a plane."""
        if "lon" not in self.early:
            return np.column_stack([self.early.x, self.early.y]).astype(float)
        return np.column_stack([self.early.lon * np.cos(np.radians(self.early.lat.mean())), self.early.lat])

    @cached_property
    def complete(self) -> np.ndarray:
        """The early readings, with each gap filled by its station's offset plus its step's level."""
        values = self.seen[np.isfinite(self.seen).any(axis=1)]
        offsets = 0.0
        for _ in range(10):
            levels = np.nanmean(values - offsets, axis=1, keepdims=True)
            offsets = np.nanmean(values - levels, axis=0)
        return np.where(np.isnan(values), levels + offsets, values)

    def error(self, estimates: np.ndarray, left_out: np.ndarray) -> float:
        """The RMSE over the later readings of all other stations. Rain is not estimated below zero."""
        floor = 0 if np.nanmin(self.seen) == 0 else -np.inf
        return float(np.sqrt(np.nanmean(np.delete(estimates.clip(floor) - self.unseen, left_out, axis=1) ** 2)))

    def gaussian_estimates(self, covariance: np.ndarray, kept: np.ndarray) -> np.ndarray:
        """Of every station at the later steps, from whichever kept ones report."""
        mean = self.complete.mean(axis=0)
        precision = np.linalg.inv(covariance[np.ix_(kept, kept)])
        return mean + filled((self.unseen - mean)[:, kept], precision) @ precision @ covariance[kept]

    def good_practice(self) -> float:
        """The median error of nine k-means networks, which krige departures from each station's mean."""
        variogram = placement.Variogram().fitted(self.points, self.complete - self.complete.mean(axis=0))
        covariance = variogram.correlation(cdist(self.points, self.points)) + 1e4
        errors = []
        for seed in range(9):
            centres = KMeans(self.case.keep, n_init=1, random_state=seed).fit(self.points).cluster_centers_
            kept = linear_sum_assignment(cdist(centres, self.points))[1]
            errors.append(self.error(self.gaussian_estimates(covariance, kept), kept))
        return float(np.median(errors))

    def planned(self, **settings: object) -> tuple[placement.Plan, np.ndarray, np.ndarray]:
        """A default plan, the stations that it keeps, and its later estimates of all."""
        variable = self.case.variable
        plan = placement.plan(self.early, variable=variable, stations=self.case.keep, **settings)
        kept = np.flatnonzero(np.isin(self.early.station.values.astype(str), plan.recommended["station"]))
        found = placement.make_map(self.late.isel(station=kept), value=variable, run=plan, at=self.late)
        return plan, kept, found.dataset[variable].values


_COLORADO = "stations/colorado_monthly.nc"
CASES = (
    Case("Colorado, monthly maximum", _COLORADO, "tmax", 25, ("1960", "1995")),
    Case("Colorado, monthly rain", _COLORADO, "ppt", 30, ("1960", "1995")),
    Case("Central US, daily maximum", "records/us_central_daily.nc", "tmax", 25),
    Case("Australia, daily minimum", "records/australia_daily.nc", "tmin", 80),
    Case("Victoria, daily maximum", "records/se_australia_tmax_daily.nc", "tmax", 12, ("2016", "2020")),
    Case("Front Range, daily rain", "records/front_range_precip_daily.nc", "precip", 15, ("2008", "2019")),
    Case("Brittany, hourly wind", "records/brittany_hourly.nc", "wind", 8),
    Case("Serbia, daily mean", "records/serbia_temp_daily.nc", "tmean", 12),
    Case("Cook farm, daily soil water", "records/cookfarm_soil_daily.nc", "vwc_30cm", 8),
    Case("US, summer maximum", "records/ushcn_summer_max_yearly.nc", "tmax", 40),
)
