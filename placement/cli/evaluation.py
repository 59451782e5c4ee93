"""The command that scores given networks."""

import textwrap
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import placement

from ..core.errors import InputError, listing
from .app import PLANNING, command, print_json, print_table, say_notes
from .options import (
    Json,
    Overwrite,
    Region,
    argument,
    given,
    one_or_all,
    option,
    reading,
    with_reading_flags,
    with_setting_flags,
    without,
)
from .progress import progress_bars

_OF_COMPARISONS = (
    *("existing", "background", "noise", "screen", "require", "budget", "per_zone"),
    *("exclude", "min_spacing", "max_slope", "min_elevation", "max_elevation"),
)


@command(PLANNING, calls=("evaluate", "compare_layouts", "plan"))
@with_reading_flags
@with_setting_flags(
    *("variable", "interpolator", "variogram", "objective", "elevation", "targets", "weights", "seed"),
    *("station_cost", "cost", "roads", "road_cost", "types", "years", "zones", "zone_column"),
    *_OF_COMPARISONS,
)
def evaluate(
    settings: dict[str, Any],
    grids: dict[str, Any],
    tables: dict[str, Any],
    grid: Annotated[list[str] | None, argument("SOURCE")] = None,
    layout: Annotated[list[str] | None, option("TABLE")] = None,
    run: Annotated[Path | None, option("DIR")] = None,
    region: Region = None,
    out: Annotated[Path | None, option("DIR")] = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Score a given network, or compare several with each other and with a planned one."""
    from ..io.tables.layouts import holds_several

    settings |= given(elevation=one_or_all(settings.get("elevation")))
    layouts = layout or []
    options = reading(without(grids, "missing"), without(tables, "resample"))
    if out is None and len(layouts) < 2 and not any(holds_several(one, options["table_options"]) for one in layouts):
        if flags := [f"--{key.replace('_', '-')}" for key in _OF_COMPARISONS if key in settings]:
            raise InputError(
                f"Only a comparison takes {listing(flags)}. Give a second --layout, or --out for a report."
            )
        found = placement.evaluate(
            grid or None, next(iter(layouts), None), run=run, region=region, **settings, **options
        )
        _show_scores(found, as_json=as_json)
        return
    settings |= given(region=region, tables=options["table_options"]) | without(grids, "missing")
    with progress_bars() as progress:
        compared = placement.compare_layouts(
            grid or None, layouts, run=run, out=out, overwrite=overwrite, progress=progress, **settings
        )
    _show_comparison(compared, out, as_json=as_json)


def _show_scores(result: "placement.Evaluation", *, as_json: bool) -> None:
    say_notes(result.notes)
    if as_json:
        print_json(asdict(result))
        return
    print(f"{result.stations} stations, interpolator {result.interpolator}")
    if result.expected is None:
        print_table([(name, score, result.units[name]) for name, score in result.scores.items()])
    else:
        rows = [
            (name, score, result.units[name], result.expected.get(name, "")) for name, score in result.scores.items()
        ]
        print_table([("", "planning data", "", "as in the report"), *rows])


def _show_comparison(result: "placement.LayoutComparison", out: Path | None, *, as_json: bool) -> None:
    say_notes(result.notes)
    if as_json:
        rows = result.table.astype(object).where(result.table.notna(), None).to_dict("records")
        print_json(
            {
                "layouts": [_entry(row) for row in rows if not row["planned"]],
                "planned": [_entry(row) for row in rows if row["planned"]],
                "unit": result.unit,
                "interpolator": result.interpolator,
                "verdict": result.verdict(),
                "notes": result.notes,
            }
        )
        return
    from ..report.proposal_prose import figures_table

    table = figures_table(result._judgement)
    print(f"{textwrap.fill(result.verdict(), 100)}\n\nInterpolator {result.interpolator}")
    print_table([table.header, *table.rows])
    if out is not None:
        print(f"\nReport: {out / 'report.html'}")


def _entry(row: dict[Any, Any]) -> dict[str, Any]:
    return {
        "name": row["name"],
        "stations": row["stations"],
        "expected_error": {"value": row["expected_error"], "low": row["low"], "high": row["high"]},
        "gain_over_first": {"value": row["gain_over_first"], "low": row["gain_low"], "high": row["gain_high"]},
        **{key: row[key] for key in ("worst_outage", "cost", "broken_limits")},
    }
