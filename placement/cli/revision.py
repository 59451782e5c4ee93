"""The commands that change a finished plan."""

import textwrap
from pathlib import Path
from typing import Annotated

import placement

from ..core.processes import standing_by
from .app import FIELD, command, say_notes
from .options import Exclude, argument, by_name, option
from .planning import prepare_reports
from .progress import progress_bars

Folder = Annotated[Path, argument("DIR")]


@command(FIELD, calls=("revise",))
def revise(
    run: Folder,
    out: Annotated[Path, option("DIR")],
    reject: Annotated[list[str] | None, option("STATION")] = None,
    place: Annotated[list[str] | None, option("STATION=X,Y")] = None,
    type: Annotated[list[str] | None, option("STATION=TYPE")] = None,
    pin: Annotated[list[str] | None, option("STATION")] = None,
    unpin: Annotated[list[str] | None, option("STATION")] = None,
    exclude: Exclude = None,
    add: Annotated[int, option("N")] = 0,
    remove: Annotated[list[str] | None, option("STATION")] = None,
    budget: Annotated[float | None, option("M")] = None,
    built: Annotated[int | None, option("PHASE")] = None,
    phases: Annotated[str | None, option("N,N,...")] = None,
    phase_budgets: Annotated[str | None, option("M,M,...")] = None,
    phase_years: Annotated[str | None, option("Y,Y,...")] = None,
    improve: Annotated[bool, option(flag="--improve")] = False,
    layout: Annotated[int | None, option("ID")] = None,
    room_tolerance: Annotated[float | None, option("F")] = None,
    overwrite: Annotated[bool, option(flag="--overwrite")] = False,
) -> None:
    """Change as little of a plan as a site visit or a new budget demands, into a new run folder."""
    with standing_by(prepare_reports, None), progress_bars() as progress:
        result = placement.revise(
            run,
            reject=reject or (),
            place=by_name(place, "--place", "S3=605200,4181300"),
            type=by_name(type, "--type", "S3=reference"),
            pin=pin or (),
            unpin=unpin or (),
            exclude=exclude or (),
            add=add,
            remove=remove or (),
            budget=budget,
            built=built,
            phases=phases,
            phase_budgets=phase_budgets,
            phase_years=phase_years,
            improve=improve,
            layout=layout,
            room_tolerance=room_tolerance,
            out=out,
            overwrite=overwrite,
            progress=progress,
        )
    assert result.record.revision is not None
    say_notes(result.record.revision.notes)
    print(f"Wrote the revised plan to {out}. Open {out / 'report.html'}.\n\n{textwrap.fill(result.summary(), 100)}")


@command(FIELD, calls=("load_run",))
def serve(
    folder: Folder,
    port: Annotated[int, option("P", text="The port on this computer (default: any free one).")] = 0,
    no_browser: Annotated[bool, option(flag="--no-browser", text="Only print the address.")] = False,
) -> None:
    """Edit a plan on a map in the browser, until Ctrl-C."""
    from ..app.server import run_server

    run_server(folder, port, open_browser=not no_browser)
