"""The report of `placement links`."""

from collections.abc import Sequence

from ... import __version__
from ...report.figures.style import house_style
from ...report.templating import templates
from ..links import Links
from . import figures, prose

_MOST_PROFILES = 60
_DOTS_PER_INCH = 150


def links_html(links: Links, notes: Sequence[str]) -> str:
    """The page has the profiles of all paths or, where those are many, of the weakest."""
    weakest = links.table.sort_values("spare_db", kind="stable")[:_MOST_PROFILES]
    with house_style("".join([*links.stations.names, *links.gateways.names])) as remarks:
        coverage = figures.coverage_map(links).as_address(_DOTS_PER_INCH)
        profiles = [
            (figures.profile(links, station).as_address(_DOTS_PER_INCH), prose.caption(links, station))
            for station in weakest.index
        ]
    return templates.get_template("links.html.jinja").render(
        version=__version__, links=links, prose=prose, coverage=coverage, profiles=profiles, notes=[*notes, *remarks]
    )
