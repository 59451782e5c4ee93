"""The one declaration of each setting of a plan. The study file and the command line follow from it.

The descriptions are in the docstring of `plan`. This file imports no numerical library, so that `--help` is quick.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from annotated_types import Ge, Le, Lt

_MAIN = None
_LIMITS = "Where to build"
_COSTS = "Costs"
_PHASES = "Building in phases"
_ZONES = "Zones"
_RADIO = "Radio links"
_CHECKS = "Checks"
_SEARCH = "Search"
_RUNNING = "Running"
PANELS = (_MAIN, _LIMITS, _COSTS, _PHASES, _ZONES, _RADIO, _CHECKS, _SEARCH, _RUNNING)
"""The groups of flags in the help, in their order."""


@dataclass(frozen=True)
class Setting:
    """How a setting is shown in the help, and how a study treats its value."""

    metavar: str | None = None
    panel: str | None = _MAIN
    reads: Literal["file", "layer"] | None = None
    """Whether it names a file; a layer may name a variable of the grid instead."""
    sweepable: bool = False
    """Whether it leaves what is read unchanged, so that the variants of a sweep can share their data."""
    repeatable: bool = False
    """Whether its flag may be repeated although it mostly has one value."""
    limit_option: str = ""
    """The option that takes a limit's value in its long form, `--require NAME:OPTION=VALUE`."""


class PlanSettings:
    """The settings in the order of a study file, with their types, bounds and defaults."""

    grid: Annotated[tuple[Any, ...], Setting(reads="file")]
    variable: Annotated[tuple[str, ...], Setting("NAME")] = ()
    stations: Annotated[int | str | None, Setting("N|MIN:MAX", sweepable=True)] = None
    elevation: Annotated[Any, Setting("NAME|FILE", reads="layer", repeatable=True)] = None
    background: Annotated[Any, Setting("FILE", reads="file", repeatable=True)] = None
    interpolator: Annotated[Any, Setting("NAME", sweepable=True)] = "auto"
    variogram: Annotated[str, Setting("MODEL", sweepable=True)] = "exponential"
    objective: Annotated[tuple[Any, ...], Setting("NAME")] = ()
    preset: Annotated[Literal["paper"] | None, Setting("paper", _SEARCH)] = None
    noise: Annotated[tuple[float | str, ...], Setting("SD|NAME=SD")] = ()
    variable_weight: Annotated[tuple[str, ...], Setting("NAME=W")] = ()
    screen: Annotated[bool, Setting()] = True
    holdout: Annotated[float, Ge(0), Lt(1), Setting("F", _CHECKS, sweepable=True)] = 0.25
    refit: Annotated[bool, Setting(panel=_CHECKS)] = True
    validate_on: Annotated[tuple[str, ...], Setting("NAME", _CHECKS)] = ()
    shrinkage: Annotated[float | None, Ge(0), Le(1), Setting("F", _SEARCH, sweepable=True)] = None
    replications: Annotated[int | Literal["auto"], Setting("N|auto", _CHECKS)] = 1

    existing: Annotated[Any, Setting("TABLE", _LIMITS, reads="file", repeatable=True)] = None
    close: Annotated[int | None, Ge(1), Setting("K", sweepable=True)] = None
    add: Annotated[int | str | None, Setting("N|MIN:MAX", sweepable=True)] = None
    move: Annotated[int | None, Ge(1), Setting("N", sweepable=True)] = None
    sites: Annotated[Any, Setting("TABLE", _LIMITS, reads="file", repeatable=True)] = None
    targets: Annotated[Any, Setting("TABLE", reads="file")] = None
    region: Annotated[Any, Setting("FILE", _LIMITS, reads="layer")] = None
    exclude: Annotated[tuple[Any, ...], Setting("FILE", _LIMITS, reads="layer")] = ()
    weights: Annotated[Any, Setting("NAME|FILE", reads="layer")] = None
    min_spacing: Annotated[str | float | None, Setting("D", _LIMITS, sweepable=True, limit_option="distance")] = None
    max_slope: Annotated[
        float | None, Ge(0), Le(90), Setting("DEGREES", _LIMITS, sweepable=True, limit_option="degrees")
    ] = None
    min_elevation: Annotated[float | None, Setting("M", _LIMITS, sweepable=True, limit_option="metres")] = None
    max_elevation: Annotated[float | None, Setting("M", _LIMITS, sweepable=True, limit_option="metres")] = None
    require: Annotated[tuple[Any, ...], Setting("NAME:KEY=VALUE", _LIMITS)] = ()
    station_cost: Annotated[float | None, Ge(0), Setting("PRICE", _COSTS)] = None
    cost: Annotated[Any, Setting("NAME|FILE", _COSTS, reads="layer")] = None
    roads: Annotated[Any, Setting("FILE", _COSTS, reads="layer", repeatable=True)] = None
    road_cost: Annotated[float | None, Ge(0), Setting("PRICE", _COSTS)] = None
    budget: Annotated[float | None, Ge(0), Setting("PRICE", _COSTS, sweepable=True, limit_option="most")] = None
    types: Annotated[Any, Setting("FILE.toml", _COSTS, reads="file")] = None
    years: Annotated[float | None, Ge(0), Le(1000), Setting("Y", _COSTS)] = None
    phases: Annotated[Any, Setting("N,N,...", _PHASES)] = ()
    phase_budgets: Annotated[Any, Setting("M,M,...", _PHASES)] = ()
    phase_years: Annotated[Any, Setting("Y,Y,...", _PHASES)] = ()
    zones: Annotated[Any, Setting("NAME|FILE", _ZONES, reads="layer")] = None
    zone_column: Annotated[str | None, Setting("COLUMN", _ZONES)] = None
    per_zone: Annotated[int | str | None, Setting("MIN[:MAX]", _ZONES, limit_option="stations")] = None
    room_tolerance: Annotated[float | None, Ge(0), Lt(1), Setting("F", _LIMITS)] = None
    radio: Annotated[Any, Setting("FILE.toml", _RADIO, reads="file")] = None
    gateways: Annotated[Any, Setting("TABLE", _RADIO, reads="file")] = None
    new_gateways: Annotated[int | str | None, Setting("N|MIN:MAX", _RADIO, sweepable=True)] = None
    gateway_sites: Annotated[Any, Setting("TABLE", _RADIO, reads="file")] = None
    min_links: Annotated[int | None, Ge(1), Setting("N", _RADIO, sweepable=True)] = None

    seed: Annotated[int, Ge(0), Setting("S", sweepable=True)] = 0
    population: Annotated[int | None, Ge(1), Le(100_000), Setting("N", _SEARCH, sweepable=True)] = None
    generations: Annotated[int | None, Ge(0), Setting("G", _SEARCH, sweepable=True)] = None
    patience: Annotated[int | None, Ge(1), Setting("G", _SEARCH)] = None
    islands: Annotated[int, Ge(1), Le(256), Setting("N", _SEARCH)] = 1
    candidates: Annotated[int | None, Ge(10), Le(12_000), Setting("N", _SEARCH, sweepable=True)] = None
    front_size: Annotated[int | None, Ge(1), Le(2000), Setting("N", _SEARCH)] = None

    out: Annotated[Path | None, Setting("DIR")] = None
    workers: Annotated[int | None, Ge(1), Le(1024), Setting("W", _RUNNING)] = None
    overwrite: Annotated[bool, Setting(panel=_RUNNING)] = False
    resume: Annotated[bool, Setting(panel=_RUNNING)] = False
    time_limit: Annotated[str | float | None, Setting("T", _RUNNING)] = None
    scheduler: Annotated[str | None, Setting("ADDRESS", _RUNNING)] = None


SETTINGS: dict[str, Setting] = {key: get_args(hint)[-1] for key, hint in PlanSettings.__annotations__.items()}
_FIRST_FILES = ("grid", "elevation", "existing", "region", "exclude")
FILE_KEYS = (*_FIRST_FILES, *(key for key, setting in SETTINGS.items() if setting.reads and key not in _FIRST_FILES))
"""The settings that name files, in the order in which `run.json` lists its inputs."""
TABLE_KEYS = tuple(key for key, setting in SETTINGS.items() if setting.metavar == "TABLE")
SWEEPABLE = tuple(key for key, setting in SETTINGS.items() if setting.sweepable)
EXECUTION_KEYS = ("out", *(key for key, setting in SETTINGS.items() if setting.panel == _RUNNING))
"""These say where and how a study runs, and are not kept with its result."""
_ALIASES = {"grids": "grid", "variables": "variable", "objectives": "objective", "validate": "validate_on"}


def field_for(key: str) -> str:
    """The field of `PlanSettings` for any spelling of a setting."""
    return _ALIASES.get(key, key.replace("-", "_"))


def setting_for(alias: str) -> str:
    """The name by which `plan`, its flag and a study file know a setting."""
    return field_for(alias).replace("validate_on", "validate")
