"""Changing a finished plan: zones, reserve sites and revisions, all from the run folder."""
