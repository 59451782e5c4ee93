"""Predicting radio links as users call it."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ..core.errors import InputError, collect_notes
from ..core.settings import as_tuple
from ..core.threads import using_workers
from ..io.files.access import PathLike, check_output, csv_text, without_folders, write_together
from ..io.files.ledger import keeps_inputs
from ..io.grids.reading import GridOptions, GridSource
from ..io.tables.options import TableOptions
from ..io.tables.reading import TableSource
from ..radio.coverage import Coverage
from ..radio.links import Links
from ..radio.reading import read_links
from ..radio.reporting import prose


class RadioLinks:
    """What `links` returns.

    Attributes
    ----------
    table : pandas.DataFrame
        The content of links.csv, with a row for each station and its best gateway.
    share_in_reach : float
        The share of the terrain on which a station would have a link.
    notes : list of str
        How the inputs were treated, and whether the terrain is too coarse or has gaps.
    """

    def __init__(self, found: Links, notes: list[str]) -> None:
        self._links = found
        self._notes_on_inputs = notes
        self.table: pd.DataFrame = found.table.copy()
        self._coverage = Coverage.of(found.terrain, found.radio, found.gateways)
        self.share_in_reach = self._coverage.share
        self.notes = [*notes, *prose.doubts(found)]

    def summary(self) -> str:
        """Which stations have a link, and how much ground is in reach."""
        return " ".join([*prose.summary(self._links, self._coverage), prose.PREDICTION])

    def save(self, out: PathLike, *, overwrite: bool = False) -> Path:
        """Write the table, and beside it a report of the same name.

        Parameters
        ----------
        out
            The CSV file.
        overwrite
            Whether to replace earlier files of those names.

        Returns
        -------
        pathlib.Path
            The report's file.
        """
        from ..radio.reporting.page import links_html

        table, report = _paths(out, overwrite=overwrite)
        texts = {report: links_html(self._links, self._coverage, self._notes_on_inputs), table: csv_text(self.table)}
        write_together({path: text.encode() for path, text in texts.items()})
        return report

    def __repr__(self) -> str:
        return f"<RadioLinks: {' '.join(prose.summary(self._links, self._coverage))}>"


def _paths(out: PathLike, *, overwrite: bool) -> list[Path]:
    if Path(out).suffix.lower() != ".csv":
        raise InputError(f"--out cannot be '{out}'. Give the name of a CSV file, such as links.csv.")
    return [check_output(path, overwrite=overwrite) for path in (out, Path(out).with_suffix(".html"))]


@keeps_inputs
def links(
    stations: TableSource,
    *,
    gateways: TableSource,
    elevation: GridSource | Sequence[GridSource],
    radio: PathLike,
    out: PathLike | None = None,
    overwrite: bool = False,
    grid_options: GridOptions | None = None,
    table_options: TableOptions | None = None,
) -> RadioLinks:
    """Predict each station's radio link to its best gateway, from the terrain between them.

    Parameters
    ----------
    stations
        A table of the stations, such as a plan's recommended.csv.
    gateways
        A table of the gateways.
    elevation
        The terrain: a file, FILE:VARIABLE, or the tiles of one. It must hold all stations and gateways.
    radio
        A TOML file with the frequency, the power, the sensitivity, the margin and the antennas.
    out
        The CSV file to write. A report with the coverage and the paths goes beside it, as HTML.
    overwrite
        Replace earlier files of those names.
    grid_options, table_options
        As in `inspect`.

    Returns
    -------
    RadioLinks
        The links, as a DataFrame.

    Examples
    --------
    >>> import placement
    >>> _ = placement.datasets.write_examples(".")
    >>> found = placement.links("stations.csv", gateways="gateways.csv", elevation="dem.tif", radio="radio.toml")
    >>> len(found.table)
    6
    """
    if out is not None:
        _paths(out, overwrite=overwrite)
    with collect_notes() as notes, using_workers(None):
        reading = grid_options or GridOptions(), table_options or TableOptions()
        found = read_links(stations, gateways, elevation, radio, *reading)
        result = RadioLinks(
            found, [without_folders(line, [stations, gateways, *as_tuple(elevation)]) for line in notes]
        )
    if out is not None:
        result.save(out, overwrite=overwrite)
    return result
