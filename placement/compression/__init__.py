"""Readings as short messages from which the map can be rebuilt."""

from .message import Message, decode, encode

__all__ = ["Message", "decode", "encode"]
