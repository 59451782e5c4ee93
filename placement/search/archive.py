"""The layouts that nothing seen so far beats."""

from collections.abc import Sequence
from dataclasses import dataclass

import moocore
import numpy as np

from ..core.arrays import Bools, Floats, Ints
from ..core.candidates import Layout

MOST_ARCHIVED = 2000


def scaled(losses: Floats) -> Floats:
    """The losses with each column scaled from 0 at its best to 1 at its worst."""
    span = np.ptp(losses, axis=0)
    return (losses - losses.min(axis=0)) / np.where(span > 0, span, 1)


def non_dominated(losses: Floats) -> Bools:
    """The rows that no other row beats. Equal rows all stay."""
    if losses.shape[1] == 1 or not len(losses):
        return losses[:, 0] == losses[:, 0].min(initial=np.inf)
    return moocore.is_nondominated(losses, keep_weakly=True)


def hypervolume(losses: Floats, ideal: Floats, reference: Floats) -> float:
    """The volume that the rows dominate, with the box between `ideal` and `reference` as the unit."""
    inside = (losses - ideal) / (reference - ideal)
    inside = inside[(inside < 1).all(axis=1)]
    if not len(inside) or inside.shape[1] == 1:
        return float(1 - inside.min(initial=1))
    corner = np.ones(inside.shape[1])
    if inside.shape[1] > 4 and len(inside) > 100:  # the exact volume grows too costly
        return float(moocore.hv_approx(inside, ref=corner, nsamples=4096, method="DZ2019-HW"))
    return float(moocore.hypervolume(inside, ref=corner))


def spread_out(losses: Floats, most: int, first: Sequence[int] = ()) -> Ints:
    """Pick at most `most` rows: `first`, the best on each objective, then always the farthest from those taken."""
    if len(losses) <= most:
        return np.arange(len(losses))
    points = scaled(losses)
    chosen = list(dict.fromkeys([*first, *losses.argmin(axis=0).tolist()]))
    gaps = np.full(len(losses), np.inf)
    for number in range(max(most, len(chosen))):
        if number == len(chosen):
            chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, ((points - points[chosen[number]]) ** 2).sum(axis=1))
        gaps[chosen[number]] = -1
    return np.sort(chosen)


@dataclass(frozen=True, eq=False)
class Archive:
    """Distinct, sorted layouts and their losses."""

    layouts: tuple[Layout, ...]
    losses: Floats

    def merged(self, layouts: Sequence[Layout], losses: Floats) -> "Archive":
        """The archive with these layouts considered too. Beyond `MOST_ARCHIVED`, crowded ones are dropped."""
        rows = dict(zip(self.layouts, self.losses))
        for layout, loss in zip(layouts, losses):
            rows.setdefault(tuple(sorted(layout)), loss)
        names = list(rows)
        values = np.array(list(rows.values())).reshape(len(rows), losses.shape[1])
        kept = np.flatnonzero(np.isfinite(values).all(axis=1))
        kept = kept[non_dominated(values[kept])]
        if len(kept) > MOST_ARCHIVED:
            kept = kept[spread_out(values[kept], MOST_ARCHIVED * 3 // 4)]
        return Archive(tuple(names[row] for row in kept), values[kept])

    @classmethod
    def of(cls, layouts: Sequence[Layout], losses: Floats) -> "Archive":
        return cls((), losses[:0]).merged(layouts, losses)
