"""How long tests wait for another process."""

PATIENCE = 1800
"""Seconds. It only ends a hang: a busy machine that must first compile the kernels stays far below it."""
