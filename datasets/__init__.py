"""Bundled real data, and generators of synthetic fields."""

from .basin import heated_basin
from .bundled import lakes
from .sparse import sparse_field

__all__ = ["heated_basin", "lakes", "sparse_field"]
