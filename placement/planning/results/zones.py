"""How `run.json` describes the zones."""

import numpy as np

from ...core.sites import Sites
from ...io.vectors.zoning import NO_LIMIT, Zoning
from ...runs.record import ZoneEntry


def zone_entries(zoning: Zoning | None, sites: Sites) -> list[ZoneEntry]:
    """Describe the zones, as far as no network changes them."""
    if zoning is None or sites.zone is None:
        return []
    shares = np.bincount(sites.zone[sites.targets.sites] + 1, sites.targets.weights, len(zoning.names) + 1)[1:]
    return [
        ZoneEntry(name=name, least=least, most=None if most >= NO_LIMIT else most, share=share)
        for name, least, most, share in zip(zoning.names, zoning.least.tolist(), zoning.most.tolist(), shares.tolist())
    ]
