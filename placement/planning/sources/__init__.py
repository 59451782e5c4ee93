"""The kinds of input. Grids, terrain and station records differ here, and in the models that are fitted to them."""
