"""The bytes that a network sends."""

import numpy as np
from pydantic import Field

from placement import Batch, InputError, Objective, Problem, Scorer, Traits
from placement.compression import encode

_STEPS = 4  # of each variable, evenly spaced
_OVERHEAD = 12.5  # bytes of frame, variogram, step and level


class Payload(Objective):
    """The bytes per time step of the smallest message that keeps the map within a tolerance.

    The front carries the lengths of real messages. The search uses their entropy as an estimate.
    """

    name: str = "payload"
    unit: str = "bytes"
    title: str = "Message size"
    summary: str = "How many bytes the network must send at each time step for an almost unchanged map."

    tolerance: float | None = Field(None, gt=0)
    """The RMS change of the map that compression may cause. By default 2% of the field's spread across the map."""

    def traits(self) -> Traits:
        return Traits(needs_history="stations")

    def prepare(self, problem: Problem) -> Scorer:
        """Choose the steps, and the cells at which the tolerance is checked."""
        if problem.sites.equipment is not None:
            raise InputError("A message cannot weigh readings by their type. Drop the objective payload, or --types.")
        history = problem.history
        points = problem.sites.points
        cells = problem.targets[:: len(problem.targets) // 2000 + 1]
        spread = np.sqrt(history.weights @ history.values[:, cells].var(axis=1))
        tolerance = self.tolerance or 0.02 * float(spread)
        groups = [np.flatnonzero(history.variable == variable) for variable in np.unique(history.variable)]
        groups = [rows[np.unique(np.linspace(0, len(rows) - 1, _STEPS).astype(int))] for rows in groups]
        steps = np.concatenate(groups)
        shares = np.concatenate([np.full(len(rows), 1 / len(rows)) for rows in groups])
        area = points[problem.thinned(400).targets]

        def measure(batch: Batch) -> np.ndarray:
            sizes = [
                [len(encode(points[layout], history.values[s, layout], tolerance=tolerance, area=area)) for s in steps]
                for layout in batch.layouts
            ]
            return np.array(sizes) @ shares

        def estimate(batch: Batch) -> np.ndarray:
            """Each station costs the entropy of its kriging residual, in steps that just keep the tolerance."""
            at = points[batch.layouts]
            readings = history.values[steps[:, None, None], batch.layouts].transpose(1, 2, 0)
            apart = np.linalg.norm(at[:, :, None] - at[:, None], axis=-1) / problem.size
            factor = np.linalg.cholesky(np.exp(-3 * apart) + 1e-4 * np.eye(at.shape[1]))
            sills = (np.linalg.solve(factor, readings - readings.mean(axis=1, keepdims=True)) ** 2).mean(axis=1)
            variances = np.einsum("bii->bi", factor)[:, :, None] ** 2 * sills[:, None]
            bits = 0.5 * np.log2(1 + 2 * np.pi * np.exp(1) * variances / (12 * tolerance**2 / 0.4))
            return (bits.sum(axis=1) / 8 + _OVERHEAD) @ shares

        return estimate if problem.searching else measure

    def least_stations(self, problem: Problem) -> int:
        """A message has its own interpolator, which needs one station."""
        return 1
