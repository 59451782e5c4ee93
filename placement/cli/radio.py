"""The command that predicts radio links."""

import textwrap
from pathlib import Path
from typing import Annotated, Any

import placement

from .app import PLANNING, command, say_notes
from .options import Overwrite, Table, TableFile, one_or_all, option, reading, with_reading_flags, without


@command(PLANNING, calls=("links",))
@with_reading_flags
def links(
    stations: Table,
    gateways: Annotated[str, option("TABLE")],
    elevation: Annotated[list[str], option("FILE")],
    radio: Annotated[Path, option("FILE.toml")],
    out: TableFile,
    grids: dict[str, Any],
    tables: dict[str, Any],
    overwrite: Overwrite = False,
) -> None:
    """Predict each station's radio link to its best gateway, with a map of the coverage and each path's profile."""
    found = placement.links(
        stations,
        gateways=gateways,
        elevation=one_or_all(elevation) or (),
        radio=radio,
        out=out,
        overwrite=overwrite,
        **reading(without(grids, "missing", "resample"), tables),
    )
    say_notes(found.notes)
    print(f"{textwrap.fill(found.summary(), 100)}\n\nWrote {out}. Open {out.with_suffix('.html')}.")
