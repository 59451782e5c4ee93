"""Comparing interpolators on the readings of a network."""
