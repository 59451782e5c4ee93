"""Checking a plan on steps or stations that it has not seen."""
