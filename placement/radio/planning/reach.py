"""A study's task once its new gateways are chosen and its stations are held to their reach."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.errors import InputError, collect_notes, note
from ...core.geometry import Frame
from ...core.stations import Stations
from ...geostat.sampling import even_sample
from ...model.domain import Domain
from ...planning.design.goals import Goals
from ...planning.design.objectives import make_objectives, objective_specs
from ...planning.design.rules import make_rules
from ...planning.design.task import Task
from ...planning.study.study import Study, gateway_range
from ..network import RadioNetwork
from .choosing import best_gateways
from .request import RadioRequest

AnyDomain = TypeVar("AnyDomain", bound=Domain)

_SAMPLED_SITES = 1500
_MORE_DB = 10


def task_within_reach(
    request: RadioRequest, study: Study, domain: AnyDomain, task_of: Callable[[Study, AnyDomain], Task]
) -> Task:
    """`task_of` makes a task that keeps to whatever telemetry the domain's sites have."""
    network = request.as_asked(study)
    most_new = gateway_range(study)[1]
    if most_new and network.radio.gateway_price and not study.priced:
        note("The stations have no price, so costs are those of the new gateways alone. Give one with --station-cost.")
        study = study.changed(station_cost=0)
        domain = replace(domain, sites=replace(domain.sites, cost=np.zeros(len(domain.sites))))
    unbound = _with(domain, replace(network, min_links=0))
    with collect_notes():  # the task makes the same remarks
        offered = np.unique(domain.sites.site_of(make_rules(study, unbound).candidates.sites))
        offered = offered[~domain.sites.existing[offered]]
        if most_new and not len(offered):
            raise InputError("--new-gateways chooses gateways for new stations, and this plan builds none. Drop it.")
        if most_new:
            sites = _free_sites(network, request.sites or _as_gateway_sites(network, domain, offered), most_new)
            free = task_of(_for_trial(study), unbound)
            network = _with_new_gateways(network, sites, most_new, free)
    if not len(offered):
        note("Links are only reported: they play no part in which existing stations are kept.")
    network = replace(network, on_maps=domain.flatten(*network.mast_places))
    cells = offered[offered < domain.sites.cells]
    domain = _with(domain, network.knowing(domain.sites.row[cells], domain.sites.col[cells]))
    try:
        return task_of(study, domain)
    except InputError as error:
        if _keeps_limits(study, domain):
            raise
        some = offered[even_sample(domain.sites.points[offered], _SAMPLED_SITES, np.random.default_rng(0))]
        raise InputError(f"{error} {_advice(network, domain.sites.x[some], domain.sites.y[some])}") from None


def _with(domain: AnyDomain, network: RadioNetwork) -> AnyDomain:
    return replace(domain, sites=replace(domain.sites, telemetry=network))


def _keeps_limits(study: Study, domain: Domain) -> bool:
    try:
        make_rules(study, domain)
    except InputError:
        return False
    return True


def _for_trial(study: Study) -> Study:
    """The study with only the objective that ranks its networks."""
    lead = Goals(make_objectives(objective_specs(study))).lead
    return study.changed(objective=lead or "field-rmse", preset=None)


def _as_gateway_sites(network: RadioNetwork, domain: Domain, offered: Ints) -> Stations:
    """Offer the sites of new stations to gateways too."""
    sites = domain.sites
    names = tuple(map(sites.name, offered.tolist()))
    return Stations(names, *network.on_terrain(sites.x[offered], sites.y[offered]), Frame())


def _free_sites(network: RadioNetwork, sites: Stations, needed: int) -> Stations:
    """Keep the sites that have terrain, and no gateway yet."""
    is_free = network.terrain.holds(sites.x, sites.y)
    for x, y in zip(network.masts.x, network.masts.y):
        is_free &= (sites.x != x) | (sites.y != y)
    if is_free.sum() < needed:
        raise InputError(
            f"{needed} new gateways do not fit on the {is_free.sum()} free site(s) that have terrain. "
            "Ask for fewer, or list more with --gateway-sites."
        )
    return sites.take(is_free)


def _with_new_gateways(network: RadioNetwork, sites: Stations, count: int, free: Task) -> RadioNetwork:
    """Choose some sites for gateways, by a task whose stations need no links."""
    if free.by_patches and network.least_new < count:
        raise InputError("A network this large is planned for one number of gateways. Give --new-gateways N.")
    chosen = best_gateways(network, sites, count, free)
    names = _named([*network.masts.names, *(sites.names[site] for site in chosen)])
    x, y = np.append(network.masts.x, sites.x[chosen]), np.append(network.masts.y, sites.y[chosen])
    return replace(network, masts=Stations(tuple(names), x, y, Frame()))


def _named(names: list[str]) -> list[str]:
    """A gateway has its site's name, or else G1, G2, ... No name occurs twice."""
    unused = (name for number in itertools.count(1) if (name := f"G{number}") not in names)
    return [name if name and name not in names[:number] else next(unused) for number, name in enumerate(names)]


def _advice(network: RadioNetwork, x: Floats, y: Floats) -> str:
    """Say how many of the sites at some places are in reach, and what would bring more of them in."""
    radio = network.radio
    taller = replace(radio, gateway=replace(radio.gateway, height_m=2 * radio.gateway.height_m))
    spare = network.spare(x, y, np.inf)
    with_taller = replace(network, radio=taller).spare(x, y, np.inf)
    text = (
        f"The gateways reach {_share(spare >= 0)} of the allowed sites. With {_MORE_DB} dB more, as from a more "
        f"sensitive setting, they would reach {_share(spare >= -_MORE_DB)}, and with masts twice as high "
        f"{_share(with_taller >= 0)}. More gateways would help too, with --new-gateways"
    )
    if network.min_links > 1:
        text += ", and so would a lower --min-links"
    if not np.isfinite(spare).all():
        text += f". The terrain has no heights at {_share(~np.isfinite(spare))} of the sites"
    return f"{text}."


def _share(marked: Bools) -> str:
    share = marked.mean()
    return f"{share:.1%}" if 0 < share < 0.1 else f"{share:.0%}"
