"""Surviving outages."""

from collections.abc import Iterable
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from placement import Batch, Guide, InputError, Objective, Problem, Scorer, Traits
from placement.recovery import Outages, fullest_blocks, sparse_error_after

_BEST = {"mean": "Best in an average outage", "worst": "Most robust", "gateway": "Best when a gateway fails"}


def _is_sample(options: Iterable[str]) -> bool:
    return not {"rate", "outages", "seed", "recovery"}.isdisjoint(options)


def _after_gateway_failure(problem: Problem) -> Scorer:
    sites = problem.sites
    if sites.telemetry is None or len(sites.telemetry.gateways(np.inf)) < 2:
        raise InputError(
            "block-loss:case=gateway needs --radio and at least two gateways, since a single one takes every station "
            "with it. Give them with --gateways or --new-gateways, or drop that objective."
        )
    return lambda batch: np.sqrt(batch.map_error_after(sites.gateway_outages(batch.layouts)).max(axis=1))


class BlockLoss(Objective):
    """The RMSE of the whole map after every station in a square block has gone dark.

    All layouts meet the same seeded outages. The worst single block is found among all that there can be, unless
    `outages` or `seed` asks for a sample. In the case `gateway`, the block is the stations that depend on one gateway.
    """

    name: str = "block-loss"
    unit: str = "{unit}"
    title: str = "Mean map error after an outage"
    summary: str = "How far off the map is when all stations in one part of the area fail together, over all parts."
    scores_map: ClassVar[bool] = True

    size: str | float | None = None
    """The block's side, such as `2km`. By default 40% of the area's longer side."""
    rate: float | None = Field(None, gt=0, lt=1)
    """The share of the area that is dark at once, in several blocks. By default one block is."""
    case: Literal["mean", "worst", "gateway"] = "mean"
    outages: int = Field(100, ge=1, le=10_000)
    """The least number of outages tried."""
    recovery: Literal["interpolator", "sparse"] = "interpolator"
    seed: int | None = Field(None, ge=0)
    """The seed of the outages is the study's by default."""

    def __init__(self, /, **options: Any) -> None:
        worded: dict[str, Any] = {"title": self._title(options)}
        if options.get("case") == "worst":
            worded["summary"] = (
                "How far off the map is when all stations fail in the part of the area that matters most."
            )
        if options.get("case") == "gateway":
            if given := [key for key in ("size", "rate", "outages", "seed", "recovery") if key in options]:
                raise InputError(f"block-loss:case=gateway tries each gateway in turn, and no blocks. Drop {given[0]}.")
            worded = {
                "title": "Map error after the worst gateway failure",
                "summary": "How far off the map is when a gateway fails, and with it the stations that have no other.",
            }
        super().__init__(**worded | options)

    @staticmethod
    def _title(options: dict[str, Any]) -> str:
        """Name all that sets the figure apart from the worst outage that every report states."""
        if options.get("case") != "worst":
            title = "Mean map error after an outage"
        elif _is_sample(options.keys()):
            title = "Map error after the worst sampled outage"
        else:
            title = "Map error after the worst outage"
        return f"{title} {options['size']} wide" if options.get("size") else title

    def traits(self) -> Traits:
        label = _BEST[self.case]
        return Traits(of_outages=True, best_label=label, needs_history="cells" if self.recovery == "sparse" else None)

    def wording_for(self, places: str) -> tuple[str, str]:
        return self.title.replace("Map error", "Error").replace("map error", "error"), self.summary.replace(
            "the map is", "they are"
        )

    def prepare(self, problem: Problem) -> Scorer:
        if self.case == "gateway":
            return _after_gateway_failure(problem)
        size = 0.4 * problem.size if self.size is None else problem.distance(self.size, "block-loss size")
        if not 0.01 * problem.size * (self.rate is None) + 1e-4 * problem.size <= size <= problem.size:
            raise InputError(
                f"The block-loss size ({size:.6g}) does not suit an area {problem.size:.6g} across. Choose one between "
                "a hundredth of the area and all of it, with a unit such as 2km; smaller blocks need a rate."
            )
        if self.case == "worst" and not _is_sample(self.model_fields_set):
            return lambda batch: np.sqrt(
                batch.map_error_after(fullest_blocks(problem.sites.points[batch.layouts], size)).max(axis=1)
            )
        rng = np.random.default_rng([problem.seed if self.seed is None else self.seed, 1])
        sparse = self.recovery == "sparse"
        least = self.outages if "outages" in self.model_fields_set or not sparse else 10
        points, rows = problem.all_points
        outages = Outages(points, size, self.rate, least, rng)
        after_loss = sparse_error_after(problem) if sparse else Batch.map_error_after

        def score(batch: Batch) -> np.ndarray:
            errors = after_loss(batch, outages.lost(rows[batch.layouts]))
            return np.sqrt(errors.max(axis=1) if self.case == "worst" else errors.mean(axis=1))

        return score

    def guide(self, problem: Problem) -> Guide | None:
        """A network that survives well is first of all an accurate one."""
        return problem.error_guide
