"""Scoring a given network, on a grid or with a finished run."""
