"""What a run folder keeps of one gridded variable."""

from dataclasses import asdict, dataclass

from ...accuracy.combined import Calibration
from ...core.arrays import Floats
from ...estimation.covariance import BlendedCovariance, ExpectedCovariance, KrigingCovariance
from ...estimation.estimator import Estimator
from ...estimation.sensors import Sensors
from ...geostat.variogram import Variogram
from ...interpolation.base import Interpolator
from ...interpolation.stored import StoredState, restored
from ..places import Places
from ..stored import StoredVariable


@dataclass(frozen=True, eq=False)
class GridVariable(StoredVariable):
    """One variable's model. All but `mean` and `spread` is in the variable's unit divided by `scale`."""

    noise: float
    interpolator: StoredState | None
    """The state of the interpolator is None if that is a user's own."""
    mean: Floats
    spread: Floats
    """The standard deviation over time at each site."""
    never_negative: bool
    covariance: StoredState | None
    """The arrays and the variogram of a blended covariance; None where the interpolator's own serves."""
    calibration: Calibration
    leave_one_out_ratio: float
    """The squared leave-one-out error over the squared map error in the check; 0 without one."""
    scored_with: StoredState | None = None
    """The interpolator of `front.csv`, where it is another."""

    def estimator(self, places: Places, own: Interpolator | None, state: StoredState | None = None) -> Estimator:
        """Restore its estimator at some places, with a user's `own` interpolator or another stored one if given."""
        sites = places.sites
        method = own or restored(places.carry_state(state or self.interpolator or {}), sites.points)
        return Estimator(sites, method, self.noise, Sensors.of(sites, self.name, self.scale))


def blend_state(covariance: BlendedCovariance) -> StoredState:
    """Keep all of a blended covariance but its places."""
    return {"modes": covariance.modes, "deviation": covariance.deviation, "variogram": asdict(covariance.variogram)}


def covariance_at(places: Places, state: StoredState | None, estimator: Estimator) -> ExpectedCovariance:
    """Restore a blended covariance at some places. Without one, the estimator's own covariance serves."""
    if state is None:
        return KrigingCovariance(estimator)
    moved = places.carry_state(state)
    return BlendedCovariance(places.sites.points, moved["modes"], moved["deviation"], Variogram(**moved["variogram"]))
