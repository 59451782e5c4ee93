"""What a report says of a network's links. The run's kind of telemetry brings the content."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..core.arrays import Floats
from ..core.plugins import load_plugin
from ..runs.run import Run
from .table import TextTable

if TYPE_CHECKING:
    from .figures.style import Drawing


@dataclass(frozen=True, eq=False)
class LinkChapter(ABC):
    """The page, the PDF and the sheets all show the links of a run's network from here."""

    run: Run
    layout: int

    @abstractmethod
    def gateways(self) -> tuple[list[str], Floats]:
        """The names of the network's gateways, and their places on the run's maps."""

    @abstractmethod
    def statements(self) -> list[str]:
        """The sentences for the top of the report."""

    @abstractmethod
    def paragraphs(self) -> list[str]:
        """The chapter's text."""

    @abstractmethod
    def tables(self) -> list[TextTable]:
        """The chapter's tables."""

    @abstractmethod
    def map(self) -> tuple["Drawing", str]:
        """The map of the links, and its caption."""

    @abstractmethod
    def pictures(self) -> list[tuple[str, str]]:
        """Further pictures for the page, each as an address with its caption."""

    @abstractmethod
    def on_sheet(self, station: str) -> tuple[str, str]:
        """The address of a picture for a station's sheet, and the text beside it."""


def link_chapter(run: Run, layout: int) -> LinkChapter | None:
    """The chapter on one of a run's networks, if the run has gateways."""
    return None if run.telemetry is None else load_plugin("chapters", run.telemetry.kind)(run, layout)
