"""Variograms, covariances, the kriging system and even samples of an area."""
