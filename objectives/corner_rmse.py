"""Extrapolation to the corners of the map."""

import numpy as np

from placement import Objective, Problem, Scorer, Traits

_CORNERS = ("south-west", "south-east", "north-west", "north-east")


class CornerRmse(Objective):
    """The RMSE at the four corner cells. Where a corner has no data, the nearest cell with data stands in."""

    name: str = "corner-rmse"
    unit: str = "{unit}"
    title: str = "Error at the corners"
    summary: str = "How far off the map is at its four corners, where it must reach beyond the stations."

    def traits(self) -> Traits:
        return Traits(needs_history="cells")

    def prepare(self, problem: Problem) -> Scorer:
        """Find the corners, and say which had to move."""
        sites = problem.sites
        corners = problem.corners
        for name, site, cell in zip(_CORNERS, corners, sites.corner_cells):
            if (sites.row[site], sites.col[site]) != cell:
                problem.note(
                    f"The {name} corner has no data, so the nearest valid cell "
                    f"({sites.x[site]:.8g}, {sites.y[site]:.8g}) stands in for it."
                )
        return lambda batch: np.sqrt(batch.error_at(corners))
