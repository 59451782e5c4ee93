"""Choosing the sites of new gateways by the networks that can be planned within their reach."""

from dataclasses import replace

import numpy as np

from ...core.geometry import Frame
from ...core.stations import Stations
from ...geostat.sampling import even_sample
from ...planning.design.task import Task
from ..network import RadioNetwork
from .gateway_search import GatewaySearch, rank_of
from .trial import TrialNetwork

# These are chosen, not fitted.
_SAMPLED_SITES = 1500
_FINALISTS = 5
_LEAST_GAIN = 0.01  # in the score; less may be chance, and more ground in reach leaves more room to move


def best_gateways(network: RadioNetwork, sites: Stations, count: int, free: Task) -> list[int]:
    """Choose among some sites, in the order of purchase. The task's stations need no links.

    The gateways that reach the most ground are taken, unless others allow a clearly better network.
    """
    if free.by_patches:
        offered = free.sites.site_of(free.rules.candidates.one_type.free)
        some = offered[even_sample(free.sites.points[offered], _SAMPLED_SITES, np.random.default_rng(0))]
        sample = network.on_terrain(free.sites.x[some], free.sites.y[some])
        return list(GatewaySearch(network, count, sites.x, sites.y, sample, free.study.seed).sets(None)[0])
    trial = TrialNetwork.of(free)
    search = GatewaySearch(network, count, sites.x, sites.y, network.on_terrain(*trial.places), free.study.seed)
    finalists = list(dict.fromkeys([search.sets(None)[0], *search.sets(trial)[:_FINALISTS]]))

    def with_gateways(chosen: tuple[int, ...]) -> RadioNetwork:
        x, y = np.append(network.masts.x, sites.x[list(chosen)]), np.append(network.masts.y, sites.y[list(chosen)])
        return replace(network, masts=Stations(("",) * len(x), x, y, Frame()))

    scores = trial.replanned(list(map(with_gateways, finalists)))
    scores[0] -= _LEAST_GAIN * np.abs(np.nan_to_num(scores[0], posinf=0))
    ranks = [rank_of(own.tolist(), 0) for own in scores]
    return list(finalists[ranks.index(min(ranks))])
