"""A study's types of station: checked against its variables, and offered at its sites."""

import difflib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...core.arrays import Ints
from ...core.candidates import AS_IT_STANDS, Candidates, Layout
from ...core.equipment import NO_TYPE, UNSTATED, Equipment, StationType
from ...core.errors import InputError, collect_notes, note, unknown
from ...core.grid import Grid
from ...core.observations import Observations
from ...core.sites import Sites
from ...io.station_types import best_at_each_place, read_types, type_numbers
from ...io.tables.options import beside
from ...io.tables.reading import read_stations
from ...limits.limit import Limit, ceiling
from ...limits.station_types import Measured, OneTypePerSite, TypeQuota
from ..study.study import Study, phases_in
from .observations import noise_of


def _read_equipment(study: Study, variables: Sequence[str], others: Collection[str]) -> Equipment:
    """Read the types' errors in the study's `variables`. The `others` are those that its data has besides."""
    types = [_for_variables(one, variables, others, str(study.types)) for one in read_types(study.types)]
    for variable in variables:
        if not any(variable in one.noise for one in types):
            raise InputError(
                f"{study.types}: no type measures '{variable}'. Add it to the noise of the types that do, or drop it "
                "from the plan."
            )
    for one in types:
        if not one.noise:
            note(f"The type '{one.name}' measures none of the planned variables, so none is bought.")
    if study.years is None and not study.phase_years and any(one.yearly for one in types):
        flag = "--phase-years" if phases_in(study) else "--years"
        note(f"Costs are those of the purchase alone. Give {flag} to count the upkeep too.")
    return Equipment(tuple(one if one.noise else replace(one, most=0) for one in types), study.years or 0.0)


def _for_variables(one: StationType, variables: Sequence[str], others: Collection[str], file: str) -> StationType:
    """A name that the data lacks is a mistake if it is like one that the type lacks, or if the type has no other."""
    known = {name.casefold(): name for name in (*others, *variables)}
    listed = {name.casefold() for name in one.noise}
    for name in one.noise:
        if name.casefold() in known:
            continue
        lacking = [own for own in known if own not in listed]
        if difflib.get_close_matches(name.casefold(), lacking, cutoff=0.6) or not listed & known.keys():
            raise unknown(
                "variable" if others else "planned variable", name, known.values(), f"{file}, type '{one.name}'"
            )
        note(f"{file}: '{name}' is none of the planned variables, so its errors play no part.")

    def planned(errors: Mapping[str, float]) -> dict[str, float]:
        renamed = {known.get(name.casefold(), name): error for name, error in errors.items()}
        return {name: error for name, error in renamed.items() if name in variables}

    return replace(one, noise=planned(one.noise), bias=planned(one.bias), shared_bias=planned(one.shared_bias))


def _equipped(sites: Sites, study: Study, equipment: Equipment, variables: Sequence[str], own: Ints) -> Sites:
    """`own` has the type of each existing station, or -1. One without a type measures everything, with `--noise`."""
    if (own < 0).any():
        noise = dict(zip(variables, noise_of(variables, study.noise_levels)))
        own = np.where(own < 0, len(equipment.types), own)
        equipment = replace(equipment, types=(*equipment.types, StationType(UNSTATED, noise=noise, most=0)))
    elif study.noise:
        raise InputError("With --types, --noise is for existing stations without a type, and there are none. Drop it.")
    own_type = np.full(len(sites), NO_TYPE)
    own_type[sites.existing] = own
    return replace(sites, equipment=equipment, own_type=own_type)


def typed_candidates(sites: Sites, plain: Candidates, *, buys: bool) -> Candidates:
    """Every type on offer at each free site. An existing station keeps its type, or gets one that improves on it."""
    types = sites.on_offer.types
    everything = np.arange(sites.choices)
    on_offer = np.array([buys and one.most != 0 for one in types])
    improves = np.array([[new.improves_on(old) for new in types] for old in types]) & on_offer
    entries = sites.with_every_type(plain.sites)
    site = sites.site_of(entries)
    kind = sites.type_of(entries)
    own = sites.own_type[site]
    entries = entries[np.where(sites.existing[site], (kind == own) | improves[own, kind], on_offer[kind])]
    existing = entries[sites.existing[sites.site_of(entries)]]
    choices = np.bincount(sites.site_of(existing), minlength=len(sites))[sites.site_of(existing)]
    is_fixed = np.isin(sites.site_of(existing), plain.fixed) & (choices == 1)
    upgrades = sites.existing[sites.site_of(everything)]
    purchase = np.where(sites.is_bought(everything), sites.type_of(everything) + len(types) * upgrades, AS_IT_STANDS)
    return Candidates(
        sites=entries,
        box=np.tile(plain.box, (len(types), 1)),
        price=np.nan_to_num(sites.price_of(everything)),
        fixed=tuple(existing[is_fixed].tolist()),
        standing=tuple(existing[~is_fixed].tolist()),
        types=len(types),
        purchase=purchase if sites.is_bought(entries).any() else None,
    )


def type_limits(sites: Sites, candidates: Candidates, variables: Sequence[str]) -> list[Limit]:
    """A network has one type at a site, keeps each type's limit, and has a station for each variable."""
    types = sites.on_offer.types
    limits: list[Limit] = [OneTypePerSite()]
    if any(one.most for one in types):
        limits.append(TypeQuota(types=types))
    for variable in variables:
        by_type = np.array([variable in one.noise for one in types])
        measuring = by_type[sites.type_of(candidates.sites)]
        if not measuring.any():
            raise InputError(
                f"No station measures '{variable}': none of the existing ones does, and no type that does can be "
                "bought. Raise that type's max, or drop the variable."
            )
        if not measuring.all():
            limits.append(Measured(variable=variable, by_type=by_type))
    return limits


def require_affordable_types(sites: Sites, candidates: Candidates, variables: Sequence[str], budget: float) -> None:
    """Refuse a budget that buys no station for some variable."""
    if sites.equipment is None:
        return
    for variable in variables:
        measures = np.array([variable in one.noise for one in sites.equipment.types])
        measuring = candidates.sites[measures[sites.type_of(candidates.sites)]]
        if (least := candidates.price[measuring].min()) > ceiling(budget):
            raise InputError(
                f"--budget {budget:,.10g} is below the {least:,.10g} that the cheapest station for '{variable}' costs. "
                "Raise the budget."
            )


def within_type_limits(sites: Sites, candidates: Candidates) -> Candidates:
    """Keep the cheapest candidates of each type, and no more than may be bought."""
    free = candidates.free[np.argsort(candidates.price[candidates.free], kind="stable")]
    kept = [free[sites.type_of(free) == number][: one.most] for number, one in enumerate(sites.on_offer.types)]
    return replace(candidates, sites=np.sort(np.concatenate(kept)), fixed=())


def _existing_types(study: Study, grid: Grid, equipment: Equipment, variables: Sequence[str]) -> Ints:
    """Find the types of the existing sites. Where one table has several stations at a place, the best type counts."""
    unstated = StationType(UNSTATED, noise=dict.fromkeys(variables, 0.0))
    by_place: dict[tuple[float, float], int] = {}
    for number, table in enumerate(study.listed("existing")):
        with collect_notes():  # the first reading made them
            stations = read_stations(table, beside(study.tables) if number else study.tables)
            x, y = stations.require_on(grid)
        numbers = type_numbers(stations, equipment)
        kept = best_at_each_place(stations, [(*equipment.types, unstated)[own] for own in numbers], variables)
        best = dict(zip(zip(x[kept].tolist(), y[kept].tolist()), numbers[kept].tolist()))
        for place in zip(x.tolist(), y.tolist()):
            by_place.setdefault(place, best[place])
    return np.array(list(by_place.values()), int)


def equipped_on_grid(study: Study, grid: Grid, sites: Sites, variables: Sequence[str]) -> tuple[Sites, list[float]]:
    """Give the sites a study's types, and return the sensor noise of each variable that no type accounts for."""
    noise = noise_of(variables, study.noise_levels)
    if study.types is None:
        return sites, noise
    equipment = _read_equipment(study, variables, grid.fields)
    own = _existing_types(study, grid, equipment, variables)
    return _equipped(sites, study, equipment, variables, own), [0.0] * len(noise)


def equipped_beside_records(study: Study, sites: Sites, variables: Sequence[str]) -> Sites:
    """Give the sites a study's types. Those of the recorded stations are unstated."""
    if study.types is None:
        return sites
    if not study.renews or study.close or study.move or study.noise:
        raise InputError(
            "With station records, --types chooses the types of added stations. Give --add N or MIN:MAX, without "
            "--stations, --close, --move and --noise."
        )
    return _equipped(sites, study, _read_equipment(study, variables, ()), variables, np.full(sites.existing.sum(), -1))


def note_unmeasured(sites: Sites, network: Layout, other_variables: Observations | None) -> None:
    """Tell of the variables of `--validate` that no station of the recommended network measures."""
    equipment = sites.equipment
    if equipment is None or other_variables is None:
        return
    for series in other_variables.series:
        if not any(series.name in equipment.types[own].noise for own in sites.type_of(network)):
            note(f"No station of the recommended network measures '{series.name}', so it could not be scored on that.")
