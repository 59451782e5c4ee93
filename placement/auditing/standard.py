"""The spacing and the reporting that a network is held to."""

from dataclasses import dataclass
from numbers import Real

from ..core.errors import InputError
from ..core.geometry import parse_distance
from ..io.periods import DAY, Resampling

GBON = (
    "WMO, Manual on the WMO Integrated Global Observing System (WMO-No. 1160), section 3.2.2; for the share of "
    "reports, Guide to the WMO Integrated Global Observing System (WMO-No. 1165), chapter 11"
)


@dataclass(frozen=True)
class Standard:
    """The defaults are those of the WMO's Global Basic Observing Network for surface stations on land."""

    spacing: float = 200_000
    """The greatest side, in metres, of the square that each station stands for."""
    interval: float = 3600
    """The most seconds between a station's readings."""
    completeness: float = 0.8
    given: frozenset[str] = frozenset()
    """The names of the figures that the user has set."""

    @classmethod
    def of(cls, spacing: str | None, interval: str | None, completeness: float | None) -> "Standard":
        figures: dict[str, float] = {}
        if spacing is not None:
            figures["spacing"] = parse_distance(spacing, "--spacing")
            if not figures["spacing"] or not str(spacing).strip()[-1].isalpha():
                raise InputError(f"--spacing cannot be {spacing}. Give a distance with its unit, such as 30km.")
        if interval is not None:
            figures["interval"] = _seconds(str(interval))
        if completeness is not None:
            if not (isinstance(completeness, Real) and 0 < completeness <= 1):
                raise InputError(f"--completeness cannot be {completeness}. Give a share up to 1, such as 0.9.")
            figures["completeness"] = completeness
        return cls(**figures, given=frozenset(figures))


def _seconds(interval: str) -> float:
    refusal = InputError(f"--interval cannot be '{interval}'. Give a time such as 10min, 1h or 1d.")
    if ":" in interval:
        raise refusal
    try:
        period = Resampling.parse(interval)
    except InputError:
        raise refusal from None
    return period.seconds + period.months * 31 * DAY
