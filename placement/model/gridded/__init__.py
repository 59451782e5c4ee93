"""The models that are fitted to gridded weather, or to terrain alone."""
