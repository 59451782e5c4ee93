"""How many of the existing stations a network keeps."""

from collections.abc import Iterator

import numpy as np

from ..core.arrays import Bools
from .limit import Breach, Inequalities, Limit
from .placements import Placements


class Renewal(Limit):
    """A network has exactly so many existing stations, and its others are new."""

    name: str = "renewal"
    kept: int
    flags: str = ""
    """The flags that asked for it."""

    def open_sites(self, network: Placements, offers: Placements, to_come: int) -> Bools:
        still_to_keep = self.kept - int(network.existing.sum())
        return np.where(offers.existing, still_to_keep > 0, still_to_keep < to_come)

    def breaches(self, network: Placements) -> Iterator[Breach]:
        if (count := network.existing.sum()) != self.kept:
            yield Breach(f"The network keeps {count} of the existing stations, and not {self.kept}.")

    def can_spare(self, network: Placements) -> Bools:
        return ~network.existing

    def linear(self, offers: Placements) -> Inequalities:
        return offers.existing[None].astype(float), self.kept, self.kept

    def explanation(self) -> str:
        return self.flags
