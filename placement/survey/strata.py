"""Multiscale sensing: an overview tells where the field is hard, and the samples go there (Kong, chapter 6)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import InputError, note
from ..core.geometry import distances
from ..geostat.sampling import cluster_centres, even_sample
from ..geostat.variogram import Variogram
from ..interpolation.by_part import krige_by_part

MOST_SAMPLES = 2000
_PROBES = 1500
_UNKNOWN_MEAN = 1e3  # its variance in sills, which is added to every covariance


def _blur(layer: Floats, width: float) -> Floats:
    known = np.isfinite(layer)
    return gaussian_filter(np.where(known, layer, 0), width) / np.maximum(
        gaussian_filter(known.astype(float), width), 1e-12
    )


def partition(overview: Floats, parts: int, seed: int) -> Ints:
    """Parts 1, 2, ... of cells that are alike in level and in roughness, lowest first; 0 where there is no data."""
    known = np.isfinite(overview)
    width = max(0.7, max(overview.shape) / 200)
    labels = known.astype(int)
    rng = np.random.default_rng(seed)
    if not np.nanmax(overview) > np.nanmin(overview):
        return labels
    level = _blur(overview, width)
    roughness = np.sqrt(_blur((overview - _blur(overview, 3 * width)) ** 2, 3 * width))
    features = np.column_stack([level[known], roughness[known]]) / np.nanstd(overview)
    centres = cluster_centres(features[rng.permutation(len(features))[:20_000]], min(parts, len(features)), rng)
    nearest = distances(features, centres[np.argsort(centres[:, 0])]).argmin(axis=1)
    labels[known] = np.unique(nearest, return_inverse=True)[1] + 1
    return labels


def part_variograms(points: Floats, overview: Floats, labels: Ints) -> dict[int, Variogram]:
    """An exponential model of each part. A flat part gets a tiny sill, so that it draws only its first sample."""
    floor = 1e-8 * float(np.nanvar(overview)) or 1.0
    found = {}
    for part in np.unique(labels[labels > 0]).tolist():
        own = overview[labels == part]
        model = Variogram().fitted(points[labels == part], own[None])
        found[part] = model if np.ptp(own) else replace(model, psill=floor)
    return found


class _Part:
    """Greedy sites for one part, each the one that most lowers its total kriging variance."""

    def __init__(
        self, points: Floats, cells: Ints, allowed: Bools, variogram: Variogram, rng: np.random.Generator
    ) -> None:
        probes, self.sites = (
            among[np.unique(even_sample(points[among], _PROBES, rng))] for among in (cells, cells[allowed[cells]])
        )
        self._scale = variogram.sill * len(cells) / len(probes)
        self._points = points[self.sites]
        self._variogram = variogram
        self._columns: list[Floats] = []
        self._cross = variogram.correlation(distances(self._points, points[probes])) + _UNKNOWN_MEAN
        self._variance = np.full(len(self.sites), 1 + _UNKNOWN_MEAN)
        self._choose()

    def _choose(self) -> None:
        gains = np.where(
            self._variance > 1e-9,
            np.einsum("ij,ij->i", self._cross, self._cross) / np.maximum(self._variance, 1e-9),
            -1,
        )
        self.best = int(gains.argmax())
        self.gain = gains[self.best] * self._scale

    def take(self) -> int:
        site = self.best
        root = np.sqrt(self._variance[self.best])
        column = self._variogram.correlation(distances(self._points, self._points[site][None]))[:, 0] + _UNKNOWN_MEAN
        column = (column - sum(earlier * earlier[site] for earlier in self._columns)) / root
        self._cross -= np.outer(column, self._cross[site] / root)
        self._variance -= column**2
        self._variance[site] = 0
        self._columns.append(column)
        self._choose()
        return int(self.sites[site])


@dataclass(frozen=True, eq=False)
class Strata:
    """An area in parts, each with a correlation model. `Strata.of` makes one.

    Attributes
    ----------
    points
        Rows x columns x 2: where the cells are.
    labels
        Rows x columns: each cell's part, from 1; 0 outside the area.
    overview
        Rows x columns: the picture that was split.
    variograms
        The model of each part.
    """

    points: Floats
    labels: Ints
    overview: Floats
    variograms: Mapping[int, Variogram]

    @classmethod
    def of(cls, points: ArrayLike, overview: ArrayLike, parts: int = 4, seed: int = 0) -> "Strata":
        """Split an overview, and fit each part's model to it.

        Parameters
        ----------
        points
            Rows x columns x 2: where the cells are.
        overview
            Rows x columns, with NaN outside the area.
        parts, seed
            As in `stratify`.

        Returns
        -------
        Strata
            The parts.
        """
        at = np.asarray(points, dtype=float)
        values = np.asarray(overview, dtype=float)
        if values.ndim != 2 or at.shape[:2] != values.shape or not np.isfinite(values).any() or parts < 1:
            raise InputError(
                "Give an overview of rows x columns with some data, a position for each cell, and 1 or more parts."
            )
        if np.nanmax(values) == np.nanmin(values):
            note("The overview is flat, so it is one part and the samples are spread evenly.")
        labels = partition(values, parts, seed)
        return cls(at, labels, values, part_variograms(at, values, labels))

    def allocate(self, samples: int, allowed: Bools | None = None, seed: int = 0) -> Ints:
        """Share samples out by water-filling: each goes to the part where it removes most error.

        Every part gets one first. With fewer samples than parts, the largest parts do.

        Parameters
        ----------
        samples
            How many.
        allowed
            Rows x columns: where one may measure. By default anywhere.
        seed
            The seed of all random numbers.

        Returns
        -------
        numpy.ndarray
            The row and column of each sample.
        """
        points = self.points.reshape(self.labels.size, -1)
        labels = self.labels.ravel()
        free = (labels > 0) & (True if allowed is None else allowed.ravel())
        rng = np.random.default_rng(seed)
        if not 1 <= samples <= min(MOST_SAMPLES, free.sum()):
            raise InputError(f"--samples must be between 1 and {min(MOST_SAMPLES, free.sum()):,} here, not {samples}.")
        order = sorted(np.unique(labels[free]).tolist(), key=lambda part: -(labels == part).sum())
        parts = [_Part(points, np.flatnonzero(labels == part), free, self.variograms[part], rng) for part in order]
        if samples < len(parts):
            note(f"There are only {samples} samples for {len(parts)} parts, so the smallest parts get none.")
        chosen = [part.take() for part in parts[:samples]]
        while len(chosen) < samples and (neediest := max(parts, key=lambda part: part.gain)).gain >= 0:
            chosen.append(neediest.take())
        if len(chosen) < samples:
            note(f"Only {len(chosen)} samples were placed, as the parts have no more candidate sites.")
        return np.column_stack(np.unravel_index(chosen, self.labels.shape))

    def reconstruct(self, cells: ArrayLike, values: ArrayLike, *, drift: bool = True) -> Floats:
        """Krige the field part by part.

        Parameters
        ----------
        cells
            The row and column of each reading.
        values
            The readings.
        drift
            Whether a part's mean may follow the overview, where the readings bear that out. Kong (2008) has no drift.

        Returns
        -------
        numpy.ndarray
            The field, as rows x columns.
        """
        places = np.dstack([self.points, self.overview if drift else np.zeros(self.overview.shape)])
        at = tuple(np.asarray(cells).T)
        inside = self.labels > 0
        field = np.full(self.labels.shape, np.nan)
        readings = places[at], np.asarray(values, dtype=float), self.labels[at]
        field[inside] = krige_by_part(self.variograms, *readings, places[inside], self.labels[inside]).value
        return field
