"""Filling gaps: in arrays, between scattered stations, and after outages."""

from .methods import fill_gaps
from .outages import Outages, block_mask, fullest_blocks
from .scattered import SparseRecovery, sparse_error_after

__all__ = ["Outages", "SparseRecovery", "block_mask", "fill_gaps", "fullest_blocks", "sparse_error_after"]
