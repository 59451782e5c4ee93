"""The phases in which a network is to be built."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any, TypeAlias

from .errors import InputError

ByPhase: TypeAlias = str | Sequence[float] | None
"""A number for each phase, as users give them."""
MOST_PHASES = 12
MOST_PHASED = 300
"""The most new stations of all phases together, which one pool of candidates can serve."""
BUDGET_WITHOUT_UPKEEP = (
    "--budget limits only the stations' prices, and not the upkeep of --phase-years. Give --phase-budgets instead."
)
STANDS = 0
"""The phase of an existing station, and of any station in a plan without phases."""


@dataclass(frozen=True)
class Phase:
    """One round of building. It has a count, a budget or both."""

    stations: int | None = None
    """How many stations it adds."""
    budget: float | None = None
    """The most that it may spend. What it leaves does not carry over."""
    years: float | None = None
    """How long its network stands. It pays the upkeep of all stations bought so far for that long."""
    built: bool = False


@dataclass(frozen=True)
class Phasing:
    """Phases are numbered from 1. The network of a phase has the stations of all earlier ones too."""

    phases: tuple[Phase, ...]
    quotas_from: int = 1
    """The first phase whose network keeps the limits that demand stations."""

    def __len__(self) -> int:
        return len(self.phases)

    @property
    def has_budgets(self) -> bool:
        return any(phase.budget is not None for phase in self.phases)

    @property
    def built(self) -> int:
        """How many of the first phases are built."""
        return sum(phase.built for phase in self.phases)

    def has_built(self, phase: int) -> bool:
        return STANDS < phase <= self.built


def numbers_of(value: Any, flag: str) -> tuple[float, ...]:
    """Read a number for each phase, from text such as 6,6,8 or from a sequence. Whole numbers stay integers."""
    if value is None:
        return ()
    if isinstance(value, Mapping | Set):
        raise InputError(f"{flag} cannot be a {type(value).__name__}. Give a list with a number for each phase.")
    parts = value.split(",") if isinstance(value, str) else value if hasattr(value, "__len__") else [value]
    try:
        numbers = [math.nan if isinstance(part, bool) else float(part) for part in parts]
    except (TypeError, ValueError):
        numbers = [math.nan]
    if isinstance(value, str) and re.search(r",\s*0\d", value):
        raise InputError(f"{flag} '{value}' seems to have thousands separators. Write each number without, as 20000.")
    if not all(0 <= number < 1e15 for number in numbers):
        raise InputError(f"{flag} cannot be '{value}'. Give a number of 0 or more for each phase, such as 6,6,8.")
    return tuple(int(number) if number.is_integer() else number for number in numbers)


def phases_of(counts: Sequence[float], budgets: Sequence[float], years: Sequence[float]) -> tuple[Phase, ...]:
    """Put together the values of --phases, --phase-budgets and --phase-years. Any of them may be empty."""
    given = {"--phases": counts, "--phase-budgets": budgets, "--phase-years": years}
    lengths = {flag: len(values) for flag, values in given.items() if values}
    if years and not (counts or budgets):
        raise InputError("--phase-years needs phases. Give them with --phases or --phase-budgets.")
    if len(set(lengths.values())) > 1:
        told = " and ".join(f"{flag} has {length}" for flag, length in lengths.items())
        raise InputError(f"Each phase needs one number, but {told}. Give equally many, without thousands separators.")
    if any(length > MOST_PHASES for length in lengths.values()):
        raise InputError(f"A plan may have up to {MOST_PHASES} phases. Join some of them.")
    if any(count < 1 or count % 1 for count in counts):
        raise InputError("--phases takes the number of stations that each phase adds. Give whole numbers from 1.")
    if sum(counts) > MOST_PHASED:
        raise InputError(
            f"--phases may add up to {MOST_PHASED} stations, not {sum(counts):,}. Plan without phases, and follow the "
            "column build_order."
        )
    if not all(0 < length <= 1000 for length in years):
        raise InputError("--phase-years takes how long each phase lasts. Give numbers above 0, and up to 1000.")
    return tuple(itertools.starmap(Phase, itertools.zip_longest(map(int, counts), budgets, years)))


def unguided(interpolator: str) -> str:
    """Say that phases cannot be searched with an interpolator that has no closed form for a station's move."""
    return (
        f"Phases cannot be planned with the interpolator '{interpolator}'. Plan with auto, ok, ked, gp, anomaly or tps."
    )
