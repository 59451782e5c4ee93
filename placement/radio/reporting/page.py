"""The report of `placement links`."""

from collections.abc import Sequence

from ... import __version__
from ...report.figures.style import house_style
from ...report.templating import templates
from ..coverage import Coverage
from ..links import Links
from . import figures, prose
from .profiles import weakest_profiles

_MOST_PROFILES = 60
_DOTS_PER_INCH = 150


def links_html(links: Links, coverage: Coverage, notes: Sequence[str]) -> str:
    """The page has the profiles of all paths or, where those are many, of the weakest."""
    with house_style("".join([*links.stations.names, *links.gateways.names])) as remarks:
        coverage_map = figures.coverage_map(links, coverage).as_address(_DOTS_PER_INCH)
    return templates.get_template("links.html.jinja").render(
        version=__version__,
        links=links,
        prose=prose,
        coverage=coverage,
        coverage_map=(coverage_map, figures.caption(links, coverage)),
        profiles=weakest_profiles(links, _MOST_PROFILES),
        notes=[*notes, *remarks],
    )
