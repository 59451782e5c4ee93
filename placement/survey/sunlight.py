"""The light under a canopy, from three photographs and a few readings of a light sensor."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..core.arrays import Bools, Floats, Ints
from ..core.errors import InputError, note, require
from .calibration import Exposure, merge_exposures
from .reflectivity import ReflectivityLibrary
from .strata import Strata, part_variograms

UMBRA = 1
PENUMBRA = 2  # and 3 is sunfleck
# Chosen, not fitted.
_LAGS = 8
_SUNLIT = 0.85  # of the light in the open
_LEAST_PIXELS = 25
Sensor = Callable[[Ints], Floats]
"""A sensor reads the light at rows and columns, as a share of the light in the open."""


@dataclass(frozen=True, eq=False)
class LightSurvey:
    """What `survey_light` returns: the rebuilt light field, and what it was rebuilt from.

    Attributes
    ----------
    field
        The light at each pixel.
    strata
        Its labels are 1 for umbra, 2 for penumbra and 3 for sunfleck.
    ground
        Each pixel's kind in the library; -1 where none fits.
    cells
        The row and column of each reading.
    values
        Every reading taken, also those that only verified a sunfleck.
    library
        The kinds of ground that are known by now.
    """

    field: Floats
    strata: Strata
    ground: Ints
    cells: Ints
    values: Floats
    library: ReflectivityLibrary


def _texture(layer: Floats, where: Bools) -> Floats:
    """Semivariance along rows and columns, at lags of 1, 2, ... pixels."""
    masked = np.where(where, layer, np.nan)
    found = [0.0]
    for lag in range(1, _LAGS + 1):
        steps = np.append(masked[lag:] - masked[:-lag], masked[:, lag:] - masked[:, :-lag])
        found.append(float(np.nanmean(steps**2) / 2) if np.isfinite(steps).sum() >= 10 else found[-1])
    return np.array(found[1:])


def _patches(colours: Floats) -> Ints:
    """Patches of one kind of ground, by hue, which shade does not change."""
    segmentation = require("skimage.segmentation", "images", "The sunlight pipeline")
    hue = colours - colours.mean(axis=2, keepdims=True)
    return segmentation.felzenszwalb(hue, scale=10, sigma=0.5, min_size=3 * _LEAST_PIXELS)


def _classify_ground(
    colours: Floats, sensor: Sensor, library: ReflectivityLibrary, most: int
) -> tuple[Ints, dict[tuple[int, int], float]]:
    """Patches that the library does not know are read at their brightest; if that is a sunfleck, they teach it."""
    patches = _patches(colours)
    brightness = colours.mean(axis=2)
    smooth = ndimage.gaussian_filter(brightness, 2)
    cores = {}
    readings: dict[tuple[int, int], float] = {}
    for patch in np.unique(patches):
        core = ndimage.binary_erosion(patches == patch, iterations=2)
        cores[patch] = core if core.sum() >= _LEAST_PIXELS else patches == patch
    for core in sorted(cores.values(), key=lambda core: -np.quantile(smooth[core], 0.95)):
        level = np.quantile(smooth[core], 0.97)
        plateau = core & (smooth > level - 0.15)
        if len(readings) < most and plateau.sum() >= _LEAST_PIXELS and library.classify(colours[core]) is None:
            centre = np.unravel_index(ndimage.distance_transform_edt(plateau).argmax(), plateau.shape)
            light = readings[int(centre[0]), int(centre[1])] = float(sensor(np.array([centre]))[0])
            if light >= _SUNLIT:
                library.learn(colours[plateau] - np.log(light), _texture(brightness, plateau))
    ground = np.full(patches.shape, -1)
    for patch, core in cores.items():
        kind = library.classify(colours[core])
        ground[patches == patch] = -1 if kind is None else kind
    return ground, readings


def _segment(smooth: Floats) -> Ints:
    filters = require("skimage.filters", "images", "The sunlight pipeline")
    if len(np.unique(smooth.round(2))) < 3:
        return np.full(smooth.shape, PENUMBRA)
    return np.digitize(smooth, filters.threshold_multiotsu(smooth, 3)) + UMBRA


def survey_light(
    exposures: Sequence[Exposure],
    sensor: Sensor,
    samples: int,
    *,
    library: ReflectivityLibrary | None = None,
    seed: int = 0,
) -> LightSurvey:
    """Rebuild the light on the ground from pictures and a few readings, as Kong (2008) does.

    The pictures are calibrated and merged, the ground's reflectivity is classified and divided out, and the rest is
    split into umbra, penumbra and sunfleck. Each gets a correlation model less the ground's own texture.

    Parameters
    ----------
    exposures
        A dark, a normal and a bright picture.
    sensor
        A function from rows and columns, as samples x 2, to the light there.
    samples
        The most readings to take.
    library
        The kinds of ground that earlier scenes taught.
    seed
        The seed of all random numbers.

    Returns
    -------
    LightSurvey
        The light field, and what it was rebuilt from.

    Examples
    --------
    >>> from placement.datasets import canopy_light, photograph
    >>> from placement.survey import survey_light
    >>> light = canopy_light(size=48).values
    >>> found = survey_light(photograph(light).exposures, lambda cells: light[tuple(cells.T)], samples=30)
    >>> found.field.shape
    (48, 48)
    """
    shapes = {exposure.image.shape for exposure in exposures}
    if len(shapes) != 1 or len(shape := shapes.pop()) != 3 or min(shape[:2]) <= 2 * _LAGS or samples < 4:
        raise InputError("Give colour pictures of one size, as rows x columns x colours, and at least 4 samples.")
    colours = merge_exposures(exposures)
    library = ReflectivityLibrary() if library is None else library
    ground, probes = _classify_ground(colours, sensor, library, samples // 8)
    brightness = colours.mean(axis=2)
    of_kinds = [library.brightness(kind) for kind in range(len(library.models))]
    usual = np.mean(of_kinds or [np.quantile(brightness, 0.98)])
    if (ground < 0).mean() > 0.2:
        note(f"{(ground < 0).mean():.0%} of the ground was never seen in a sunfleck, so its reflectivity is a guess.")
    reflectance = np.array([*of_kinds, usual])[ground]
    light = np.exp(brightness - reflectance).clip(0, 1.2)
    smooth = ndimage.gaussian_filter(light, 1)
    labels = _segment(smooth)
    points = np.moveaxis(np.indices(light.shape, dtype=float), 0, -1)
    variograms = part_variograms(points, smooth, labels)
    for part, model in variograms.items():
        own = labels == part
        seen = _texture(light, own)
        grain = np.mean(light[own] ** 2) * np.array([*library.textures, np.zeros(_LAGS)])[ground[own]].mean(axis=0)
        incident = np.maximum(seen - grain, 0.02 * seen + 1e-12)
        shape_only = replace(model, psill=1.0, nugget=0.0)
        unit = shape_only(np.arange(1.0, _LAGS + 1))
        variograms[part] = replace(shape_only, psill=float(unit @ incident / (unit @ unit)))
    strata = Strata(points, labels, smooth, variograms)
    allowed = np.ones(light.shape, bool)
    probed = np.array(list(probes), dtype=int).reshape(-1, 2)
    allowed[tuple(probed.T)] = False
    planned = strata.allocate(samples - len(probes), allowed, seed)
    cells = np.vstack([probed, planned])
    values = np.append(list(probes.values()), sensor(planned))
    return LightSurvey(strata.reconstruct(cells, values), strata, ground, cells, values, library)
