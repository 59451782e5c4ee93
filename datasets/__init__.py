"""Bundled real data, and generators of synthetic fields."""

from .bundled import lakes

__all__ = ["lakes"]
