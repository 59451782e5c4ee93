"""Sunlight under a tree, after Kong's simulator."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter

from placement import InputError

SUN_RADIUS = 0.00465
"""The sun's angular radius, in radians."""
_OUTLINES = {  # whether a point of the square from -1 to 1 is on the leaf, and the leaf's share of that square
    "ellipse": (lambda u, v: u * u + v * v <= 1, np.pi / 4),
    "diamond": (lambda u, v: np.abs(u) + np.abs(v) <= 1, 0.5),
    "rectangle": (lambda u, v: np.maximum(np.abs(u), np.abs(v)) <= 1, 1.0),
}


@dataclass(frozen=True, eq=False)
class Leaves:
    """Flat leaves, in metres, as `Canopy.leaves` returns them.

    Attributes
    ----------
    centres
        Leaves x 3: east, north and height.
    axes
        Leaves x 2 x 3: half the length and half the width of each, as vectors.
    shape
        Their outline.
    """

    centres: np.ndarray
    axes: np.ndarray
    shape: str = "ellipse"


@dataclass(frozen=True)
class Canopy:
    """A crown of leaves over the middle of a square of ground. Lengths are in metres, and angles in degrees.

    Each leaf's length, tilt and azimuth are uniformly random within their limits.

    Parameters
    ----------
    crown
        Its shape.
    width
        Its width.
    heights
        Of its bottom and its top.
    leaf_area_index
        The one-sided leaf area, over the ground area under the crown.
    clump_size
        The standard deviation of leaves around their twig, which has about 6. None scatters them uniformly.
    leaf_shape
        The outline of a leaf.
    leaf_length
        The least and the greatest.
    leaf_aspect
        A leaf's width over its length.
    leaf_tilt
        The least and the greatest, from the horizontal.

    Examples
    --------
    >>> from placement.datasets import Canopy
    >>> Canopy(crown="cone", leaf_shape="diamond").leaves(seed=1).shape
    'diamond'
    """

    crown: Literal["box", "cone"] = "box"
    width: float = 4.0
    heights: tuple[float, float] = (8.0, 14.0)
    leaf_area_index: float = 1.1
    clump_size: float | None = 0.1
    leaf_shape: Literal["ellipse", "diamond", "rectangle"] = "ellipse"
    leaf_length: tuple[float, float] = (0.2, 0.35)
    leaf_aspect: float = 0.6
    leaf_tilt: tuple[float, float] = (0.0, 50.0)

    def leaves(self, seed: int = 0) -> Leaves:
        """One crown of this kind, around the origin."""
        if self.crown not in ("box", "cone") or self.leaf_shape not in _OUTLINES:
            raise InputError(f"The crown is a box or a cone, and the leaf shape one of {', '.join(_OUTLINES)}.")
        rng = np.random.default_rng(seed)
        short, long = self.leaf_length
        each = (short**2 + short * long + long**2) / 3 * self.leaf_aspect * _OUTLINES[self.leaf_shape][1]
        count = rng.poisson(self.leaf_area_index * self.width**2 * (np.pi / 4 if self.crown == "cone" else 1) / each)
        twigs = count if self.clump_size is None else max(1, count // 6)
        flat = rng.uniform(-0.5, 0.5, (twigs, 2))
        up = rng.random(twigs)
        if self.crown == "cone":
            up = 1 - up ** (1 / 3)
            on_disc = (1 - up) / 2 * np.sqrt(rng.random(twigs)) * np.exp(2j * np.pi * rng.random(twigs))
            flat = np.column_stack([on_disc.real, on_disc.imag])
        centres = np.column_stack([flat * self.width, self.heights[0] + up * (self.heights[1] - self.heights[0])])
        if self.clump_size is not None:
            centres = centres[rng.integers(twigs, size=count)] + rng.normal(0, self.clump_size, (count, 3))
        turn = rng.uniform(0, 2 * np.pi, count)
        tilt = np.radians(rng.uniform(*self.leaf_tilt, count))
        along = np.column_stack([np.cos(turn) * np.cos(tilt), np.sin(turn) * np.cos(tilt), np.sin(tilt)])
        across = np.column_stack([-np.sin(turn), np.cos(turn), np.zeros(count)]) * self.leaf_aspect
        return Leaves(
            centres, np.stack([along, across], axis=1) * rng.uniform(short, long, (count, 1, 1)) / 2, self.leaf_shape
        )


def direct_beam(leaves: Leaves, x: np.ndarray, y: np.ndarray, rays: int = 64) -> np.ndarray:
    """The visible share of an overhead sun's disc at each point of the ground.

    Rays go to evenly spread points of the disc, so overlapping leaves are counted exactly.

    Parameters
    ----------
    leaves
        Those that cast the shade.
    x, y
        The axes of the ground's points, in metres.
    rays
        How many rays leave each point.

    Returns
    -------
    numpy.ndarray
        Shares from 0 to 1, as len(y) x len(x).

    Examples
    --------
    >>> import numpy as np
    >>> from placement.datasets import Canopy, direct_beam
    >>> far_from_the_tree = np.linspace(20, 21, 2)
    >>> direct_beam(Canopy().leaves(), far_from_the_tree, far_from_the_tree).tolist()
    [[1.0, 1.0], [1.0, 1.0]]
    """
    number = np.arange(rays)
    sun = SUN_RADIUS * np.sqrt((number + 0.5) / rays) * np.exp(1j * number * np.pi * (3 - np.sqrt(5)))
    clear = np.ones((rays, len(y), len(x)), bool)
    for (east, north, height), axes in zip(leaves.centres, leaves.axes[:, :, :2]):
        reach = np.abs(axes).sum(axis=0) + abs(height) * SUN_RADIUS
        cols, rows = (slice(*np.searchsorted(a, (c - r, c + r))) for a, c, r in zip((x, y), (east, north), reach))
        if abs(np.linalg.det(axes)) > 1e-12:
            dx = x[cols] - east + height * sun.real[:, None, None]
            dy = y[rows, None] - north + height * sun.imag[:, None, None]
            (a, b), (c, d) = np.linalg.inv(axes)
            clear[:, rows, cols] &= ~_OUTLINES[leaves.shape][0](a * dx + c * dy, b * dx + d * dy)
    return clear.mean(axis=0)


def canopy_light(canopy: Canopy | None = None, side: float = 1.28, size: int = 128, seed: int = 0) -> xr.DataArray:
    """The light on a square of ground, as a share of that in the open.

    It is the direct beam, sky light (a tenth of the total, shaded like the beam but more softly) and, in the shade,
    log-normal light that the leaves scatter.

    Parameters
    ----------
    canopy
        The crown above it; by default `Canopy()`.
    side
        The square's side, in metres.
    size
        The cells along a side.
    seed
        The seed of the leaves and of the scattered light.

    Returns
    -------
    xarray.DataArray
        The light in each cell.

    Examples
    --------
    >>> from placement.datasets import canopy_light
    >>> canopy_light(size=16).shape
    (16, 16)
    """
    axis = (np.arange(size) + 0.5) / size * side
    beam = direct_beam((canopy or Canopy()).leaves(seed), axis - side / 2, axis - side / 2)
    sky = gaussian_filter(beam, 0.02 / side * size)
    noise = gaussian_filter(np.random.default_rng([seed, 1]).standard_normal((size, size)), 0.08 / side * size)
    scattered = 0.08 * np.exp(0.3 * (noise - noise.mean()) / noise.std())
    coords = {name: (name, axis, {"units": "m"}) for name in "yx"}
    return xr.DataArray(0.9 * beam + 0.1 * sky + (1 - beam) * scattered, coords, ("y", "x"), "light")
