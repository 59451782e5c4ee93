"""Bundled real data, and generators of synthetic fields."""

from .basin import heated_basin
from .bundled import lakes, northwest
from .camera import Photographs, photograph
from .canopy import Canopy, Leaves, canopy_light, direct_beam
from .diffusion import diffusion_field
from .examples import write_examples
from .piecewise import piecewise_field
from .records import hill_records, hill_terrain
from .sparse import sparse_field

__all__ = [
    "Canopy",
    "Leaves",
    "Photographs",
    "canopy_light",
    "diffusion_field",
    "direct_beam",
    "heated_basin",
    "hill_records",
    "hill_terrain",
    "lakes",
    "northwest",
    "photograph",
    "piecewise_field",
    "sparse_field",
    "write_examples",
]
