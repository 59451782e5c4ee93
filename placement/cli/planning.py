"""The commands that plan and score networks."""

import shlex
import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

import placement

from ..core.processes import standing_by
from ..planning.study.settings import SETTINGS
from .app import PLANNING, START, command, print_json, print_table, say, say_notes
from .options import (
    Json,
    Overwrite,
    argument,
    by_name,
    given,
    named_numbers,
    option,
    with_reading_flags,
    with_setting_flags,
    without,
)
from .progress import progress_bars


def _figures(result: "placement.Plan") -> dict[str, Any]:
    check = result.record.validation
    intervals = {"expected_error": check.expected_error, "gain_over_even": check.gain_over_even}
    figures = {"stations": len(result.recommended)} | {key: one and one.model_dump() for key, one in intervals.items()}
    if (phases := result.phases) is None:
        return figures
    return figures | {"phases": phases.astype(object).where(phases.notna(), None).to_dict("records")}


def prepare_reports() -> None:
    """Load the report's libraries, in a process that stands by."""
    from ..report.files import get_ready

    get_ready()


def _conclude(result: "placement.Plan", out: object, *, as_json: bool = False) -> None:
    say_notes(result.record.notes)
    if as_json:
        print_json(_figures(result))
    else:
        used = result.record.interpolator
        print(f"Wrote {len(result.networks.figures)} network(s) to {out}. Open {Path(str(out)) / 'report.html'}.\n")
        print(textwrap.fill(f"Interpolator: {used.name}. {used.reason}", 100), end="\n\n")
        print(textwrap.fill(result.summary(), 100))
    if not result.record.finished:
        say("The run is unfinished. Repeat the command with --resume to complete it.")
    if result.record.search.stop == "interrupted":
        raise typer.Exit(1)


@command(START, calls=("demo",))
def demo(
    out: Annotated[Path, option("DIR", text="The run folder to write. By default demo-run.")] = Path("demo-run"),
    data: Annotated[str, option("NAME")] = "northwest",
    overwrite: Overwrite = False,
) -> None:
    """Plan a network on bundled real weather."""
    with standing_by(prepare_reports, None), progress_bars() as progress:
        result = placement.demo(out, data=data, overwrite=overwrite, progress=progress)
    _conclude(result, out)
    print(f"\nTo edit the plan on a map: placement serve {shlex.quote(str(out))}")


@command(START)
def examples(
    out: Annotated[Path, option("DIR", text="The folder to write them into. By default examples.")] = Path("examples"),
    overwrite: Annotated[bool, option(flag="--overwrite", text="Replace earlier copies of them.")] = False,
) -> None:
    """Write the simulated files that the manual's commands use."""
    written = placement.datasets.write_examples(out, overwrite=overwrite)
    print(f"Wrote {len(written)} files of simulated data to {out}. Run the manual's commands in that folder.")


@command(PLANNING, calls=("plan",))
@with_reading_flags
@with_setting_flags(*(key for key in SETTINGS if key != "grid"))
def plan(
    source: Annotated[list[str], argument("SOURCE")],
    settings: dict[str, Any],
    grids: dict[str, Any],
    tables: dict[str, Any],
    as_json: Json = False,
) -> None:
    """Find the best networks for terrain, gridded weather or station records, and write a report."""
    is_study = source[0].lower().endswith(".toml")  # it may ask for one worker, and is not read yet
    with standing_by(prepare_reports, settings.get("workers") or (1 if is_study else None)):
        from ..api.planning import as_study

        study = as_study(source, settings | without(grids, "missing"))  # that of the tables applies to both
        study = study.changed(tables=placement.TableOptions(**dict(study.tables) | without(tables, "resample")))
        if study.out is None:
            raise placement.InputError("Say where to write the run, with --out DIR.")
        with progress_bars() as progress:
            result = placement.plan(study, progress=progress)
    _conclude(result, study.out, as_json=as_json)


@command(PLANNING, calls=("rebuild_report",))
def report(
    folder: Annotated[Path, argument("DIR")],
    layout: Annotated[int | None, option("ID")] = None,
    weights: Annotated[list[str] | None, option("MEASURE=W", flag="--weight")] = None,
    limits: Annotated[list[str] | None, option("MEASURE=VALUE", flag="--limit")] = None,
) -> None:
    """Write a run's report again, perhaps for another network."""
    featured = placement.rebuild_report(
        folder, layout=layout, weights=named_numbers(weights, "--weight"), limits=named_numbers(limits, "--limit")
    )
    run = placement.load_run(folder)
    also = f" and {folder / 'chosen.csv'}" if featured != run.record.recommended else ""
    print(
        f"Wrote {folder / 'report.html'}{also} for network {featured}.\n\n{textwrap.fill(run.summary(featured), 100)}"
    )
    if featured != run.record.recommended:
        from ..report.prose import how_to_adopt

        print(f"\n{textwrap.fill(how_to_adopt(run, featured), 100)}")


@command(PLANNING, calls=("sweep",))
def sweep(
    source: Annotated[Path, argument("STUDY.toml")],
    vary: Annotated[list[str], option("KEY=A,B")],
    out: Annotated[Path, option("DIR")],
    workers: Annotated[int | None, option("W")] = None,
    scheduler: Annotated[str | None, option("ADDRESS")] = None,
    resume: Annotated[bool, option(flag="--resume")] = False,
    overwrite: Overwrite = False,
) -> None:
    """Plan a study for every combination of some settings."""
    values = {key: listed.split(",") for key, listed in by_name(vary, "--vary", "stations=10,20", last=False).items()}
    settings = given(out=out, workers=workers, scheduler=scheduler, resume=resume, overwrite=overwrite)
    with progress_bars() as progress:
        table = placement.sweep(source, values, progress=progress, **settings)
    print_table([list(table.columns), *table.astype(object).where(table.notna(), None).itertuples(index=False)])
