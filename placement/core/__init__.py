"""Grids, stations, distances and errors: what every other layer builds on."""
