"""Writing grids and stations in the formats of other programs."""
