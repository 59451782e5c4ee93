"""Values at places that stand above or below the cell that they take their values from."""

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.errors import note
from ..core.sites import Sites

_SAME_HEIGHT = 0.0051  # output tables round elevations to two decimals
_MOST_PAIRS = 20_000


def site_heights(stated: Floats, of_cells: Floats | None) -> tuple[Floats | None, Floats]:
    """Each place's elevation, which is the stated one where there is one, and its height above its cell."""
    if of_cells is None:
        return (stated if np.isfinite(stated).any() else None), np.zeros(len(stated))
    differs = np.abs(stated - of_cells) > _SAME_HEIGHT
    rise = np.where(differs, stated - of_cells, 0)
    if differs.any():
        note(
            f"{differs.sum():,} place(s) have an elevation that differs from their cell's, by up to "
            f"{np.abs(rise).max():.4g}. Their own was used, and the grid's weather was adjusted to it."
        )
    return np.where(differs | np.isnan(of_cells), stated, of_cells), rise


def lapse_rates(fields: Floats, sites: Sites) -> Floats:
    """How each field (one a row) changes with height, from adjacent cells, between which broad trends cancel."""
    rates = np.zeros(len(fields))
    if sites.elevation is None:
        return rates
    left = np.flatnonzero(np.diff(sites.row[: sites.cells]) == 0)
    left = left[:: len(left) // _MOST_PAIRS + 1]
    climbs = sites.elevation[left + 1] - sites.elevation[left]
    for number, field in enumerate(fields):
        changes = field[left + 1] - field[left]
        known = np.isfinite(changes + climbs)
        if climbs[known].any():
            rates[number] = changes[known] @ climbs[known] / (climbs[known] @ climbs[known])
    return rates


def carried(fields: Floats, sites: Sites, source: Ints, rise: Floats) -> Floats:
    """The values at each place's source site, moved by its rise along each field's lapse rate: fields x places."""
    # Indexing would store the result column by column, which makes a history slow to read; `take` would first copy a
    # transposed array whole.
    values = fields.take(source, axis=1) if fields.flags.c_contiguous else fields[:, source]
    if not rise.any():
        return values
    floors = np.where([np.nanmin(field, initial=np.inf) == 0 for field in fields], 0, -np.inf)  # as for rain
    return np.maximum(values + lapse_rates(fields, sites)[:, None] * rise, floors[:, None])
