"""A study's task once its new gateways are chosen and its stations are held to their reach."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError, collect_notes, note
from ...core.geometry import Frame
from ...core.stations import Stations
from ...geostat.sampling import even_sample
from ...model.domain import Domain
from ...planning.design.goals import Goals
from ...planning.design.objectives import make_objectives, objective_specs
from ...planning.design.rules import make_rules
from ...planning.design.task import Task
from ...planning.study.study import Study
from ..network import RadioNetwork
from .choosing import GatewaySearch
from .request import RadioRequest
from .trial import TrialNetwork

AnyDomain = TypeVar("AnyDomain", bound=Domain)

_SAMPLED_SITES = 1500
_MORE_DB = 10


def task_within_reach(
    request: RadioRequest, study: Study, domain: AnyDomain, task_of: Callable[[Study, AnyDomain], Task]
) -> Task:
    """`task_of` makes a task that keeps to whatever telemetry the domain's sites have."""
    with collect_notes():  # the task makes the same remarks
        offered = np.unique(domain.sites.site_of(make_rules(study, domain).candidates.sites))
    offered = offered[~domain.sites.existing[offered]]
    network = request.network
    if request.most_new:
        if not len(offered):
            raise InputError("--new-gateways chooses gateways for new stations, and this plan builds none. Drop it.")
        with collect_notes():
            free = task_of(_for_trial(study), domain)
            if free.by_patches and network.least_new < request.most_new:
                raise InputError("A network this large is planned for one number of gateways. Give --new-gateways N.")
            network = _with_new_gateways(request, free, domain, offered)
    cells = offered[offered < domain.sites.cells]
    sites = replace(domain.sites, telemetry=network.knowing(domain.sites.row[cells], domain.sites.col[cells]))
    if request.most_new and network.radio.gateway_price and not study.priced:
        note("The stations have no price, so costs are those of the new gateways alone. Give one with --station-cost.")
        study, sites = study.changed(station_cost=0), replace(sites, cost=np.zeros(len(sites)))
    domain = replace(domain, sites=sites)
    try:
        return task_of(study, domain)
    except InputError as error:
        if _keeps_limits(study, domain) or _lacks_money(study, domain):
            raise
        raise InputError(f"{error} {_advice(network, *_sample(domain, offered))}") from None


def _keeps_limits(study: Study, domain: Domain) -> bool:
    try:
        make_rules(study, domain)
    except InputError:
        return False
    return True


def _lacks_money(study: Study, domain: Domain) -> bool:
    """Whether the gateways' price is what breaks the limits, and not their reach."""
    if study.budget is None or not domain.sites.least_gateway_cost:
        return False
    return _keeps_limits(study.changed(budget=study.budget + domain.sites.least_gateway_cost), domain)


def _for_trial(study: Study) -> Study:
    """The study without links, and with only the objective that ranks its networks."""
    lead = Goals(make_objectives(objective_specs(study))).lead
    without = dict.fromkeys(("radio", "gateways", "new_gateways", "gateway_sites", "min_links", "preset"))
    return study.changed(objective=lead or "field-rmse", **without)


def _sample(domain: Domain, offered: Ints) -> tuple[Floats, Floats]:
    sites = domain.sites
    some = offered[even_sample(sites.points[offered], _SAMPLED_SITES, np.random.default_rng(0))]
    return sites.x[some], sites.y[some]


def _with_new_gateways(request: RadioRequest, free: Task, domain: Domain, offered: Ints) -> RadioNetwork:
    """Gateways stand on their own listed sites, or else wherever a new station may."""
    network = request.network
    sites = request.sites
    if sites is None:
        names = [""] * np.count_nonzero(offered < domain.sites.cells)
        names += map(domain.sites.name, offered[len(names) :])
        sites = Stations(tuple(names), *network.on_terrain(domain.sites.x[offered], domain.sites.y[offered]), Frame())
    usable = network.terrain.holds(sites.x, sites.y)
    usable &= ~np.isin(sites.x + 1j * sites.y, network.masts.x + 1j * network.masts.y)
    usable_sites = np.flatnonzero(usable)
    if len(usable_sites) < request.most_new:
        raise InputError(
            f"{request.most_new} new gateways do not fit on the {len(usable_sites)} free site(s) that have terrain. "
            "Ask for fewer, or list more with --gateway-sites."
        )
    trial = None if free.by_patches else TrialNetwork.of(free)
    sample = network.on_terrain(*(_sample(domain, offered) if trial is None else trial.places))
    search = GatewaySearch(network, request.most_new, sites.x[usable], sites.y[usable], sample, trial, free.study.seed)
    chosen = usable_sites[search.sites()]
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


def _share(marked: np.ndarray) -> str:
    return f"{marked.mean():.{int(0 < marked.mean() < 0.1)}%}"
