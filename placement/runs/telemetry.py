"""`telemetry.npz`: a run's gateways, with all that it takes to predict a link anywhere in its area."""

from ..core.plugins import load_plugin
from ..core.telemetry import Telemetry
from .schema import packed, unpacked

TELEMETRY = "telemetry.npz"


def telemetry_bytes(telemetry: Telemetry) -> bytes:
    return packed(telemetry.content())


def read_telemetry(kind: str, content: bytes, source: str) -> Telemetry:
    with unpacked(content, source, TELEMETRY) as saved:
        return load_plugin("telemetry", kind).read(saved)
