"""The settings of a planning run, and the study file that holds them."""

import math
import os
import re
from collections.abc import Callable, Mapping
from typing import Any, Self

import tomli_w
from pydantic import ValidationInfo, field_validator, model_validator

from ...core.errors import InputError, listing, note
from ...core.geometry import parse_distance
from ...core.phasing import MOST_PHASED, Phase, numbers_of, phases_of
from ...core.settings import as_tuple
from ...io.background.fields import files_of
from ...io.files.access import PathLike, existing_file, read_toml
from ...io.grids.reading import GridOptions
from ...io.tables.options import TableOptions
from ...io.vectors.zoning import quota_parts
from ...limits.faults import guarded
from ...limits.limit import Limit
from ...limits.site_rules import HasCost, InRegion, MaxElevation, MaxSlope, MinElevation, NotExcluded, SiteRule
from .requirements import make_requirement, with_short_forms
from .settings import EXECUTION_KEYS, FILE_KEYS, PlanSettings, field_for
from .study_file import anchored, plain_value

STUDY_FORMAT = 9
_LISTS_OF_FORMAT_8 = ("existing", "sites", "roads")
_FORMAT_OF_KEY = {"require": 7, "variable_weight": 8, "background": 9, "phases": 9, "phase_budgets": 9, "radio": 9}
_TABLE_KEYS_OF_FORMAT_9 = ("bad_flag", "water_year", "as_written")
MOST_STATIONS = 2000
_MOST_NEW_GATEWAYS = 50
_MOST_IN_RANGE = 6  # numbers of gateways; the report offers a network for each


class Study(PlanSettings, GridOptions):
    """Everything that a plan depends on, as one object that can be changed, saved and loaded.

    It takes the settings of `plan`, which describes each, and its sources as `grid`.

    Examples
    --------
    >>> import placement
    >>> study = placement.Study(grid=placement.datasets.lakes(), variable="air_temp", stations=12)
    >>> study.changed(stations="10:20").station_range
    (10, 20)
    """

    tables: TableOptions = TableOptions()

    def __init__(self, /, **values: Any) -> None:
        values = _canonical(values)
        if values.get("holdout", 0) is None:
            del values["holdout"]
        super().__init__(**values)

    @field_validator("background", mode="before")
    @classmethod
    def _background_files(cls, value: Any) -> Any:
        files = files_of(value)
        return files if len(files) > 1 else next(iter(files), None)

    @field_validator("noise", mode="before")
    @classmethod
    def _noise_levels(cls, value: Any) -> Any:
        if isinstance(value, Mapping):
            value = [f"{name}={level}" for name, level in value.items()]
        levels = [_noise_level(item) for item in as_tuple(value)]
        if len(dict(levels)) < len(levels):
            raise InputError("--noise is given twice for one variable. Give it once for all, or as NAME=SD for each.")
        return tuple(f"{name}={level}" if name else level for name, level in levels)

    @field_validator("variable_weight", mode="before")
    @classmethod
    def _variable_weights(cls, value: Any) -> Any:
        if isinstance(value, Mapping):
            value = [f"{name}={weight}" for name, weight in value.items()]
        weights = [_variable_weight(item) for item in as_tuple(value)]
        if len(dict(weights)) < len(weights):
            raise InputError("--variable-weight is given twice for one variable. Give it once for each.")
        return tuple(f"{name}={weight}" for name, weight in weights)

    @field_validator("grid", "variable", "objective", "exclude", "require", "validate_on", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return as_tuple(value)

    @field_validator("elevation", *_LISTS_OF_FORMAT_8, mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        if not isinstance(value, list | tuple):
            return value
        return tuple(value) if len(value) > 1 else next(iter(value), None)

    @field_validator("stations", "add", "new_gateways", mode="before")
    @classmethod
    def _count_or_range(cls, value: Any, info: ValidationInfo) -> Any:
        if value is None:
            return None
        text = ":".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
        match = re.fullmatch(r"\s*(\d+)\s*(?::\s*(\d+)\s*)?", text)
        fewest, usual, span = (0, 2, "1:3") if info.field_name == "new_gateways" else (1, 20, "10:30")
        if not match or not fewest <= int(match[1]) <= int(match[2] or match[1]):
            raise InputError(
                f"The setting '{info.field_name}' cannot be '{text}'. Give a count such as {usual}, or a range: {span}."
            )
        return f"{match[1]}:{match[2]}" if match[2] else int(match[1])

    @field_validator("phases", "phase_budgets", "phase_years", mode="before")
    @classmethod
    def _for_each_phase(cls, value: Any, info: ValidationInfo) -> Any:
        return numbers_of(value, f"--{str(info.field_name).replace('_', '-')}")

    @field_validator("per_zone", mode="before")
    @classmethod
    def _quota(cls, value: Any) -> Any:
        value = (
            ":".join("" if part is None else str(part) for part in value) if isinstance(value, list | tuple) else value
        )
        quota_parts(value)
        return value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key in FILE_KEYS:
            for value in self.listed(key):
                if isinstance(value, bool | int | float | dict | list):
                    raise InputError(f"The setting '{key}' cannot be {value!r}. Give the name of a file.")
        for key in ("types", "radio"):
            if not isinstance(value := getattr(self, key), str | os.PathLike | None):
                raise InputError(f"The setting '{key}' cannot be {value!r}. Give the name of a TOML file.")
        self._check_radio()
        self._check_phases()
        self._check_counts()
        self._check_prices()
        if self.zones is None and (self.per_zone is not None or self.zone_column is not None):
            raise InputError("--per-zone and --zone-column need zones. Give them with --zones.")
        if self.targets is not None and self.weights is not None:
            raise InputError(
                "--targets and --weights both say where estimates matter. Give the targets a column 'weight'."
            )
        if self.replications != "auto" and not 1 <= self.replications <= 1000:
            raise InputError("--replications must be auto, or between 1 and 1000.")
        if (
            self.min_elevation is not None
            and self.max_elevation is not None
            and self.min_elevation > self.max_elevation
        ):
            raise InputError("--min-elevation is above --max-elevation. Swap them.")
        if self.resume and self.out is None:
            raise InputError("--resume continues the run in a folder. Name it with --out.")
        spacing_of(self)
        _ = self.seconds
        return self

    def _check_radio(self) -> None:
        given = [key for key in ("gateways", "new_gateways", "gateway_sites", "min_links") if self.listed(key)]
        least, most = gateway_range(self)
        if given and self.radio is None:
            raise InputError(f"--{given[0].replace('_', '-')} needs the radios. Describe them with --radio FILE.toml.")
        if self.radio is not None and self.gateways is None and not most:
            raise InputError("--radio needs gateways. List them with --gateways, or plan some with --new-gateways.")
        if self.gateway_sites is not None and not most:
            raise InputError("--gateway-sites lists places for new gateways. Ask for some with --new-gateways.")
        if most > _MOST_NEW_GATEWAYS:
            raise InputError(f"A plan may have up to {_MOST_NEW_GATEWAYS} new gateways. Plan the area in parts.")
        if most - least >= _MOST_IN_RANGE:
            raise InputError(f"--new-gateways compares up to {_MOST_IN_RANGE} numbers. Give a narrower range.")
        if least < most and phases_in(self):
            raise InputError("Phases plan one network, whose first phase buys the gateways. Give --new-gateways N.")

    def _check_phases(self) -> None:
        if not phases_in(self):
            return
        flag = "--phases" if self.phases else "--phase-budgets"
        for key in ("close", "move", "preset", "front_size"):
            if getattr(self, key) is not None:
                raise InputError(f"{flag} plans one network that only grows. Drop --{key.replace('_', '-')}.")
        if self.add not in (None, sum(self.phases)) or (self.stations is not None and not self.phases):
            raise InputError(f"{flag} sets the number of stations. Drop --stations and --add; --phases takes counts.")
        if self.phase_budgets and self.budget not in (None, sum(self.phase_budgets)):
            raise InputError("--phase-budgets sets the money of all phases. Drop --budget.")
        if self.phase_budgets and not self.priced:
            raise InputError("--phase-budgets needs prices. Give --station-cost, --cost, --road-cost or --types.")
        if self.phase_years and self.years:
            raise InputError("--years and --phase-years would both count the upkeep. Drop --years.")

    def _check_counts(self) -> None:
        if self.open_ended and most_cost(self) is None:
            raise InputError(
                "Say how many stations to plan, with --stations N or MIN:MAX, --budget, --phases, --close, --add or "
                "--move."
            )
        if self.renews and self.stations is not None and not self.phases:
            raise InputError("--add and --move set the number of stations. Drop --stations.")
        if self.close and self.stations:
            raise InputError("--close sets the number of stations. Drop --stations, or drop --close.")
        if self.close and not self.renews and self.sites is not None:
            raise InputError("--close builds no station. Drop --sites, or give --add too.")

    def _check_prices(self) -> None:
        if self.years is not None and self.types is None:
            raise InputError("--years counts the upkeep of station types. Give them with --types, or drop --years.")
        if self.preset and self.types:
            raise InputError("--preset paper knows one type of station. Drop it, or drop --types.")
        near_roads = [rule.explanation() for rule in site_rules_of(self) if rule.uses_roads]
        if near_roads and self.roads is None:
            raise InputError(f"{near_roads[0]} needs the roads. Give them with --roads.")
        if not near_roads and (self.roads is None) != (self.road_cost is None):
            raise InputError(
                "--roads and --road-cost (per km from a road) go together. Give both, or limit the distance from the "
                "roads with --require near-roads:within=D."
            )
        if self.budget is not None and not self.priced:
            raise InputError("--budget needs prices. Give --station-cost, --cost, --road-cost or --types.")

    def listed(self, key: str) -> tuple[Any, ...]:
        """A setting's values, whether it takes one or many."""
        value = getattr(self, key)
        if value is None:
            return ()
        return value if isinstance(value, tuple) else (value,)

    @property
    def grid_options(self) -> GridOptions:
        """How its grids are read. The tables' codes for missing values and their resampling hold for grids too."""
        settings = {key: getattr(self, key) for key in GridOptions.model_fields}
        settings["missing"] += self.tables.missing
        settings["resample"] = self.resample or self.tables.resample
        return GridOptions(**settings)

    @property
    def station_range(self) -> tuple[int, int]:
        """The least and the most stations asked for; zeros when `close`, `add` or `move` sets the count."""
        return (1, MOST_STATIONS) if self.open_ended else _range(self.stations)

    @property
    def open_ended(self) -> bool:
        """Whether only the budget limits the number of stations."""
        return not (self.stations or self.close or self.add or self.move or self.phases)

    @property
    def added_range(self) -> tuple[int, int]:
        """The least and the most stations that `add` or the phases ask for."""
        if self.phase_budgets and not self.phases:
            return 1, MOST_PHASED
        return _range(self.add or sum(self.phases))

    @property
    def renews(self) -> bool:
        """Whether the new stations are counted apart from the existing ones."""
        return bool(self.add or self.move or self.phases or self.phase_budgets)

    @property
    def noise_levels(self) -> dict[str, float]:
        """The sensor noise of each named variable. The empty name stands for all others."""
        return dict(map(_noise_level, self.noise))

    @property
    def holds_out_last(self) -> bool:
        """Whether the check is the single one that `holdout` sets."""
        return "holdout" in self.model_fields_set or not self.refit

    @property
    def priced(self) -> bool:
        """Whether any cost was given."""
        return any(value is not None for value in (self.station_cost, self.cost, self.road_cost, self.types))

    @property
    def seconds(self) -> float | None:
        if self.time_limit is None:
            return None
        match = re.fullmatch(r"\s*(\d*\.?\d+)\s*(s|m|min|h|)\s*", str(self.time_limit))
        if not match:
            raise InputError(f"The time limit '{self.time_limit}' is no duration. Write it like 90s, 10min or 2h.")
        return float(match[1]) * {"m": 60, "min": 60, "h": 3600}.get(match[2], 1)

    def changed(self, **settings: Any) -> "Study":
        """A copy with some settings replaced.

        Parameters
        ----------
        **settings
            Any of those of `plan`.

        Returns
        -------
        Study
            The copy.
        """
        return Study(**{key: getattr(self, key) for key in self.model_fields_set} | _canonical(settings))

    @classmethod
    def load(cls, file: PathLike, **settings: Any) -> "Study":
        """Read a study file. Its paths are relative to its own folder.

        Parameters
        ----------
        file
            The TOML file.
        **settings
            Any of those of `plan`. They override the file's keys.

        Returns
        -------
        Study
            Its settings.
        """
        path = existing_file(file)
        values = _canonical(read_toml(path))
        if str(version := values.pop("format_version", 1)) not in map(str, range(1, STUDY_FORMAT + 1)):
            raise InputError(
                f"{path} has format {version!r}, but this release reads up to {STUDY_FORMAT}. Upgrade placement."
            )
        settings = _canonical(settings)
        kept = settings.get("require", values.get("require", ()))
        if dropped := [spec for spec in values.get("require", ()) if spec not in kept and "<python " not in str(spec)]:
            note(f"--require replaces the limits in {path}. Give these again to keep them: {listing(dropped)}.")
        for key in values.keys() - settings.keys():
            if "<python " in str(values[key]):
                raise InputError(f"{path}: '{key}' was a Python object, which no file can hold. Give it again.")
        for key in {*FILE_KEYS, "out"} & values.keys():
            values[key] = anchored(values[key], path.parent, key)
        if isinstance(tables := values.get("tables"), dict) and "positions" in tables:
            tables["positions"] = anchored(tables["positions"], path.parent, "positions")
        try:
            return cls(**values | settings)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def plain(self) -> dict[str, Any]:
        """The settings that decide the result, as a study file holds them."""
        values = {key: plain_value(value, key) for key, value in self if key not in EXECUTION_KEYS}
        values["validate"] = values.pop("validate_on")
        if not self.holds_out_last:
            del values["holdout"]
        if self.screen:
            del values["screen"]
        return {key: value for key, value in values.items() if value not in (None, [], {})}

    def to_toml(self) -> str:
        """The text of a study file that repeats this study, in the earliest format from 6 on that can hold it."""
        version = max([6, *(needed for key, needed in _FORMAT_OF_KEY.items() if self.listed(key))])
        if any(len(self.listed(key)) > 1 for key in _LISTS_OF_FORMAT_8):
            version = max(version, 8)
        if any(getattr(self.tables, key) for key in _TABLE_KEYS_OF_FORMAT_9):
            version = 9
        return tomli_w.dumps({"format_version": version} | self.plain())


def _canonical(values: dict[str, Any]) -> dict[str, Any]:
    return with_short_forms({field_for(key): value for key, value in values.items()})


def _range(count: int | str | None) -> tuple[int, int]:
    least, _, most = str(count or 0).partition(":")
    return int(least), int(most or least)


def _noise_level(item: Any) -> tuple[str, float]:
    name, _, number = str(item).rpartition("=")
    try:
        level = float(number)
    except ValueError:
        level = math.nan
    if not 0 <= level < math.inf:
        raise InputError(f"--noise cannot be '{item}'. Give a standard deviation such as 0.3, or NAME=0.3.")
    return name.strip(), level


def _variable_weight(item: Any) -> tuple[str, float]:
    name, _, number = str(item).rpartition("=")
    try:
        weight = float(number)
    except ValueError:
        weight = math.nan
    if not name.strip() or not 1e-6 <= weight <= 1e6:
        raise InputError(
            f"--variable-weight cannot be '{item}'. Give a variable and a number above 0, such as precip=3. "
            "To leave a variable out, drop its --variable."
        )
    return name.strip(), weight


def variable_weights_of(study: Study) -> dict[str, float]:
    return dict(map(_variable_weight, study.variable_weight))


def gateway_range(study: Study) -> tuple[int, int]:
    """The fewest and the most new gateways asked for."""
    return _range(study.new_gateways)


def phases_in(study: Study) -> tuple[Phase, ...]:
    return phases_of(study.phases, study.phase_budgets, study.phase_years)


def most_cost(study: Study) -> float | None:
    """The budget of the whole network, if there is one."""
    return sum(study.phase_budgets) if study.phase_budgets else study.budget


def limits_of(study: Study) -> list[Limit]:
    """The limits on whole networks that a study names in `require`."""
    return [guarded(one) for one in map(make_requirement, study.require) if isinstance(one, Limit)]


def spacing_of(study: Study) -> float:
    return parse_distance(study.min_spacing or 0, "min_spacing")


def site_rules_of(study: Study) -> list[SiteRule]:
    """All of a study's rules on single sites, in the order in which their reasons are told."""
    by_flag: list[tuple[Any, Callable[[Any], SiteRule]]] = [
        (study.region, lambda _: InRegion()),
        (study.exclude or None, lambda _: NotExcluded()),
        (study.max_slope, lambda degrees: MaxSlope(degrees=degrees)),
        (study.min_elevation, lambda metres: MinElevation(metres=metres)),
        (study.max_elevation, lambda metres: MaxElevation(metres=metres)),
        (study.cost, lambda _: HasCost()),
    ]
    rules = [rule_for(value) for value, rule_for in by_flag if value is not None]
    return rules + [one for one in map(make_requirement, study.require) if isinstance(one, SiteRule)]
