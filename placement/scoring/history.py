"""The class of `Problem.history`, for plug-ins that build a problem of their own."""

from ..core.history import History

__all__ = ["History"]
