"""Following a changing field with clustered splines, and the error that misplaced stations cause."""

from .band_limited import BandLimited
from .position import displaced_error, spline_position_error
from .tracker import Step, Tracker

__all__ = ["BandLimited", "Step", "Tracker", "displaced_error", "spline_position_error"]
