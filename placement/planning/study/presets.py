"""What a preset changes in the way of planning."""

from dataclasses import dataclass

from ...search.strategies import PAPER, Strategy
from .study import Study


@dataclass(frozen=True)
class Preset:
    """The defaults are the planner's own way."""

    objectives: tuple[str, ...] = ("field-rmse", "block-loss")
    """These objectives serve where the study names none."""
    strategy: Strategy | None = None
    """Without a strategy, the planner takes one that suits the network's size."""
    has_own_steps: bool = True
    """Whether the planner may add sweeps, refining and its fallback to even spacing to the search."""
    recommends_by_first_objective: bool = False
    tries_interpolators: bool = True
    interpolator_reason: str = "No other could be tried fairly."
    """The report gives this reason where an interpolator was neither named nor chosen by trial."""


_PRESETS = {
    None: Preset(),
    "paper": Preset(
        objectives=("loocv", "corner-rmse"),
        strategy=PAPER,
        has_own_steps=False,
        recommends_by_first_objective=True,
        tries_interpolators=False,
        interpolator_reason="Susanto et al. (2016) found it best.",
    ),
}


def preset_of(study: Study) -> Preset:
    return _PRESETS[study.preset]
