"""Options that several commands share."""

import functools
import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin

import typer

from ..core.errors import InputError
from ..planning.study.settings import PANELS, SETTINGS, PlanSettings, setting_for


def option(metavar: str | None = None, panel: str | None = None, flag: str | None = None, text: str = "") -> Any:
    """An option whose default and help are the library's. Only one that the library lacks needs a `text`."""
    flags = [flag] if flag else []
    return typer.Option(*flags, help=text, metavar=metavar, rich_help_panel=panel, show_default=False)


def argument(metavar: str) -> Any:
    """A positional argument, whose help is the library's."""
    return typer.Argument(metavar=metavar, show_default=False)


def given(**values: Any) -> dict[str, Any]:
    """The options that the user set."""
    return {key: value for key, value in values.items() if value is not None and value != []}


Callback = Callable[..., None]
Json = Annotated[bool, option(flag="--json", text="Print only JSON.")]
Overwrite = Annotated[bool, option(flag="--overwrite")]
Seed = Annotated[int | None, option("S")]
Value = Annotated[str | None, option("COLUMN")]
Variogram = Annotated[str | None, option("MODEL")]
Elevation = Annotated[list[str] | None, option("NAME|FILE")]
Covariate = Annotated[list[str] | None, option("FILE|COLUMN")]
Background = Annotated[list[str] | None, option("FILE")]
Region = Annotated[str | None, option("FILE")]
Exclude = Annotated[list[str] | None, option("FILE")]
Table = Annotated[str, argument("TABLE")]
Time = Annotated[str | None, option("TIME")]
Like = Annotated[str, option("GRID")]
GridFile = Annotated[Path, option("FILE")]
TableFile = Annotated[Path, option("TABLE")]
Bounds = Annotated[str | None, option("LOW:HIGH")]
_GRIDS = "Reading grids"
_TABLES = "Reading tables"
Missing = Annotated[list[str] | None, option("CODE", "Reading either")]
Resample = Annotated[str | None, option("PERIOD", "Reading either")]


def grid_flags(
    crs: Annotated[str | None, option("CRS", _GRIDS)] = None,
    bbox: Annotated[str | None, option("W,S,E,N", _GRIDS)] = None,
    period: Annotated[str | None, option("START/END", _GRIDS)] = None,
    select: Annotated[list[str] | None, option("AXIS=VALUE", _GRIDS)] = None,
    elevation_unit: Annotated[str | None, option("m|ft", _GRIDS)] = None,
    missing: Missing = None,
    resample: Resample = None,
) -> None:
    """The flags of `GridOptions`."""


def table_flags(
    x_column: Annotated[str | None, option("NAME", _TABLES)] = None,
    y_column: Annotated[str | None, option("NAME", _TABLES)] = None,
    id_column: Annotated[str | None, option("NAME", _TABLES)] = None,
    time_column: Annotated[str | None, option("NAME", _TABLES)] = None,
    parameter_column: Annotated[str | None, option("NAME", _TABLES)] = None,
    table_elevation_unit: Annotated[str | None, option("m|ft", _TABLES)] = None,
    table_crs: Annotated[str | None, option("CRS", _TABLES)] = None,
    decimal: Annotated[str | None, option(".|,", _TABLES)] = None,
    date_order: Annotated[str | None, option("dmy|mdy|ymd", _TABLES)] = None,
    first_year: Annotated[int | None, option("YEAR", _TABLES)] = None,
    water_year: Annotated[str | None, option("MONTH[:start]", _TABLES)] = None,
    missing: Missing = None,
    bad_flag: Annotated[list[str] | None, option("[COLUMN=]CODE", _TABLES)] = None,
    as_written: Annotated[list[str] | None, option("KIND", _TABLES)] = None,
    resample: Resample = None,
    encoding: Annotated[str | None, option("NAME", _TABLES)] = None,
    sheet: Annotated[str | None, option("NAME", _TABLES)] = None,
    positions: Annotated[Path | None, option("TABLE", _TABLES)] = None,
) -> None:
    """The flags of `TableOptions`."""


def _setting_flag(key: str) -> Any:
    """The annotation of the flag for one of a plan's settings."""
    setting = SETTINGS[key]
    hint = get_args(PlanSettings.__annotations__[key])[0]
    if hint is bool:
        flag = f"--{key}/--no-{key}" if getattr(PlanSettings, key) else f"--{key}"
        return Annotated[bool | None, option(panel=setting.panel, flag=flag)]
    typed = next((kind for kind in (int, float, Path) if hint in (kind, kind | None)), str)
    taken: Any = list[str] if setting.repeatable or get_origin(hint) is tuple else typed
    return Annotated[taken | None, option(setting.metavar, setting.panel)]


def with_setting_flags(*keys: str) -> Callable[[Callback], Callback]:
    """Turn a command's parameter `settings` into the flags of some of a plan's settings, grouped by their panels."""
    flags = {
        setting_for(key): inspect.Parameter(
            setting_for(key), inspect.Parameter.KEYWORD_ONLY, default=None, annotation=_setting_flag(key)
        )
        for key in sorted(keys, key=lambda key: PANELS.index(SETTINGS[key].panel))
    }
    return lambda command: _with_flags(command, {"settings": flags})


def with_reading_flags(command: Callback) -> Callback:
    """Turn a command's parameters `grids` and `tables` into flags."""
    groups: dict[str, Callback] = {"grids": grid_flags, "tables": table_flags}
    return _with_flags(command, {name: inspect.signature(flags).parameters for name, flags in groups.items()})


def _with_flags(command: Callback, groups: Mapping[str, Mapping[str, inspect.Parameter]]) -> Callback:
    """Each parameter that names a group gives way to its flags, and receives those that were set as a dictionary."""
    own = inspect.signature(command).parameters
    groups = {name: flags for name, flags in groups.items() if name in own}
    added = {flag: parameter for flags in groups.values() for flag, parameter in flags.items()}  # some are in two

    @functools.wraps(command)
    def expanded(**values: Any) -> None:
        settings = {flag: values.pop(flag) for flag in added}
        for name, flags in groups.items():
            values[name] = given(**{flag.removeprefix("table_"): settings[flag] for flag in flags})
        command(**values)

    parameters = [p for p in own.values() if p.name not in groups] + list(added.values())
    parameters.sort(key=lambda parameter: parameter.name == "as_json")  # the help lists it last
    expanded.__signature__ = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in parameters])  # type: ignore[attr-defined]
    expanded.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return expanded


def one_or_all(values: list[str] | None) -> str | tuple[str, ...] | None:
    """Unpack the values of an option that is seldom repeated."""
    if not values:
        return None
    return values[0] if len(values) == 1 else tuple(values)


def without(settings: dict[str, Any], *keys: str) -> dict[str, Any]:
    """Drop the flags that serve both kinds of file, where only one kind is read."""
    return {key: value for key, value in settings.items() if key not in keys}


def reading(grids: dict[str, Any] | None = None, tables: dict[str, Any] | None = None) -> dict[str, Any]:
    """Turn the flags for reading into the library's `grid_options` and `table_options`."""
    import placement

    options: dict[str, Any] = {} if grids is None else {"grid_options": placement.GridOptions(**grids)}
    return options | ({} if tables is None else {"table_options": placement.TableOptions(**tables)})


def parse_bounds(text: str | None) -> tuple[float, float] | None:
    """`LOW:HIGH`, where either may be left out."""
    if text is None:
        return None
    try:
        low, high = text.split(":")
        return float(low or "-inf"), float(high or "inf")
    except ValueError:
        raise InputError(f"--bounds is written LOW:HIGH, such as 0:100 or 0:, not '{text}'.") from None


def by_name(items: list[str] | None, flag: str, example: str, *, last: bool = True) -> dict[str, str]:
    """Split options of the form `NAME=VALUE` at their last or their first `=`. Each name may come once."""
    found = {}
    for item in items or ():
        name, equals, value = item.rpartition("=") if last else item.partition("=")
        if not (name and equals) or name in found:
            raise InputError(f"{flag} cannot be '{item}'. Give each name once, as in {flag} {example}.")
        found[name] = value
    return found


def named_numbers(items: list[str] | None, flag: str) -> dict[str, float]:
    """`NAME=NUMBER` options as a dictionary."""
    example = "field-rmse=0.5"
    texts = by_name(items, flag, example)
    try:
        return {name: float(text) for name, text in texts.items()}
    except ValueError:
        raise InputError(f"{flag} is written NAME=NUMBER, such as {flag} {example}.") from None
