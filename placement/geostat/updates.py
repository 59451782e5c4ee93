"""What one station's joining or leaving does to a kriged map. The search's guides and revisions' moves all use it.

Either move takes `scale` times the outer product of a vector, the `pull`, off the inverse system A. The pull combines
the places' kernel and drift values into a function u(x), and the readings into a number r. The map's error e(x), which
is the truth less the estimate, then gains `scale` u(x) r.

| Move | pull | 1 / scale | u | r |
|---|---|---|---|---|
| c joins | 1 at c, less its kriging weights | -u(c) | the unexplained kernel with c | the miss at c |
| s leaves | row s of A | A_ss | the weight of s | (Az)_s |

A swap is a joining followed by a leaving.
"""

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats

LEAST_UNEXPLAINED = 1e-10  # in units of the kernel: a site of which the stations leave less cannot join them


class Update(NamedTuple):
    """One move, on a system that has room for the station."""

    inverse: Floats
    """The inverse before the move."""
    pull: Floats
    scale: float

    @classmethod
    def joining(cls, inverse: Floats, basis: Floats, unexplained: float) -> "Update":
        """A station joins as the last unknown. `basis` is its column of the system, and `unexplained` is u(c)."""
        size = len(inverse)
        grown = np.zeros((size + 1, size + 1))
        grown[:size, :size] = inverse
        return cls(grown, np.append(-(inverse @ basis), 1), -1 / unexplained)

    @classmethod
    def leaving(cls, inverse: Floats, station: int) -> "Update":
        """A station leaves, and its row and column become zero."""
        return cls(inverse, inverse[station], 1 / inverse[station, station])

    def applied(self) -> Floats:
        """The inverse after the move."""
        return self.inverse - (self.scale * self.pull)[:, None] * self.pull


def error_change(scale: Floats, energy: Floats, variance: Floats, joint: Floats) -> Floats:
    """The change in the map's mean squared error, for any weather.

    With <,> as the mean over the map, `energy` is <u, u>, `variance` is that of r, and `joint` is <u, cov(e, r)>.
    """
    return scale * (scale * energy * variance + 2 * joint)


def own_error_change(scale: Floats, energy: Floats) -> Floats:
    """The same in units of the kernel, where the weather has the kernel's own covariance."""
    return scale * energy
