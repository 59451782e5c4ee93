"""Noticing a map that its readings do not bear out."""

import numpy as np

from ..core.errors import note
from ..core.quantities import is_amount, is_precipitation
from ..core.stations import Readings
from ..estimation.estimates import Estimates

_SPLINES = ("tps", "bspline")


def report_wild_estimates(estimates: Estimates, readings: Readings, method: str) -> None:
    """Estimates may pass the readings by their whole range, as on a summit; a spline's by a third of it."""
    if np.isnan(estimates.values).all():
        return
    low, high = float(np.nanmin(readings.values)), float(np.nanmax(readings.values))
    least, most = float(np.nanmin(estimates.values)), float(np.nanmax(estimates.values))
    is_spline = method in _SPLINES
    if high > low and max(low - least, most - high) > (high - low) / (3 if is_spline else 1):
        if is_spline:
            cause = (
                "A spline swings between close stations that differ, and beyond the outer ones. Add smoothing, as in "
                "--interpolator tps:smoothing=0.001, or use ok"
            )
        else:
            cause = "Check the units and the elevations, and whether the stations span the area's heights"
        note(
            f"The map runs from {least:.4g} to {most:.4g}, far outside the readings ({low:.4g} to {high:.4g}). "
            f"{cause}; --bounds clips it."
        )
    elif least < -0.01 * high <= 0 <= low and (
        is_precipitation(f"{readings.name} {readings.label}") or is_amount(readings.name, readings.values)
    ):
        note(
            f"The map has negative amounts, down to {least:.3g}. Use --interpolator auto, or clip them with --bounds 0:"
        )
