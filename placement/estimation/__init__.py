"""Interpolators with their parameters fitted, and the covariance of the weather that they map."""
