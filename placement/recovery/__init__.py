"""Filling gaps."""

from .outages import Outages, block_mask

__all__ = ["Outages", "block_mask"]
sparse_error_after = None
