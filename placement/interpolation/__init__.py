"""Variograms, interpolators and their compiled kernels."""
