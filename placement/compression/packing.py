"""An exact arithmetic coder for short messages.

Stream coders work in words of 32 bits, which is too coarse for messages of twenty bytes. Everything
here is integer arithmetic or correctly rounded, so a message decodes alike on every machine.
"""

import bisect
import math

import numpy as np

from ..core.arrays import Floats, Ints

STEP_CODES = 2048
_SPAN = 2**24  # the largest size of a symbol
_RESOLUTION = 2**40
_TOTAL = _RESOLUTION + 2 * (2 * _SPAN + 1)
_WIDTH = 128  # bits that the interval keeps


class Malformed(Exception):
    """The bytes do not hold what they should."""


def _below(symbol: int, scale: float) -> int:
    """The cumulative frequency of Student's t with four degrees of freedom, whose tails forgive a poor scale."""
    if not -_SPAN < symbol <= _SPAN:
        return 0 if symbol < 0 else _TOTAL
    t = (symbol - 0.5) / scale
    u = t / math.sqrt(1 + t * t / 4)
    return int(min(max(0.5 + 0.375 * u * (1 - u * u / 12), 0.0), 1.0) * _RESOLUTION) + 2 * (symbol + _SPAN)


class Writer:
    """Each field of a message narrows the interval [low, low + width), which is in units of 2 ** -bits."""

    def __init__(self) -> None:
        self.low = 0
        self.width = 2**_WIDTH
        self.bits = _WIDTH

    def _narrow(self, start: int, frequency: int, total: int) -> None:
        unit = self.width // total
        shift = _WIDTH + 1 - (unit * frequency).bit_length()
        self.low = (self.low + unit * start) << shift
        self.width = unit * frequency << shift
        self.bits += shift

    def shortest(self) -> bytes:
        """The fewest bytes that stay inside the interval whatever follows them."""
        length = (self.bits - _WIDTH) // 8
        while True:
            grain = 2 ** (self.bits - 8 * length)
            digits = -(-self.low // grain)
            if (digits + 1) * grain <= self.low + self.width:
                return digits.to_bytes(length, "big")
            length += 1

    def choice(self, value: int, among: int) -> None:
        """Write one of `among` equally likely values."""
        if not 0 <= value < among:
            raise OverflowError(value)
        self._narrow(int(value), 1, int(among))

    def choices(self, values: Floats, among: int) -> None:
        for value in values.ravel().tolist():
            self.choice(int(value), among)

    def flag(self, value: bool, hits: int, among: int) -> None:
        """Write something that is true `hits` times in `among`."""
        start, frequency = (0, hits) if value else (hits, among - hits)
        self._narrow(start, frequency, among)

    def integer(self, value: int) -> None:
        """Write any whole number below 2**63 in size, as its bit length, its sign and its remaining bits."""
        length = abs(int(value)).bit_length()
        self.choice(length, 64)
        if length:
            self.choice(int(value < 0), 2)
            self.choice(abs(int(value)) - 2 ** (length - 1), 2 ** (length - 1))

    def symbol(self, value: int, scale: float) -> None:
        """Write a whole number that is expected within about `scale` of zero."""
        if abs(value) > _SPAN:
            raise OverflowError(value)
        start = _below(int(value), scale)
        self._narrow(start, _below(int(value) + 1, scale) - start, _TOTAL)


class Reader:
    """A reader writes each field again as it reads it, so that its interval narrows as the sender's did."""

    def __init__(self, data: bytes) -> None:
        self._echo = Writer()
        self._data = data
        self._number = int.from_bytes(data, "big")

    def _position(self, total: int) -> int:
        shift = self._echo.bits - 8 * len(self._data)
        point = self._number << shift if shift >= 0 else self._number >> -shift
        position = (point - self._echo.low) // (self._echo.width // total)
        if not 0 <= position < total or shift > _WIDTH + 8:
            raise Malformed
        return position

    def choice(self, among: int) -> int:
        value = self._position(among)
        self._echo.choice(value, among)
        return value

    def choices(self, shape: tuple[int, ...], among: int) -> Ints:
        return np.array([self.choice(among) for _ in range(math.prod(shape))]).reshape(shape)

    def flag(self, hits: int, among: int) -> bool:
        value = self._position(among) < hits
        self._echo.flag(value, hits, among)
        return value

    def integer(self) -> int:
        length = self.choice(64)
        if not length:
            return 0
        sign = 1 - 2 * self.choice(2)
        return sign * (2 ** (length - 1) + self.choice(2 ** (length - 1)))

    def symbol(self, scale: float) -> int:
        position = self._position(_TOTAL)
        value = bisect.bisect_right(range(-_SPAN, _SPAN + 1), position, key=lambda s: _below(s, scale)) - 1 - _SPAN
        self._echo.symbol(value, scale)
        return value

    def finish(self) -> None:
        """Check that the bytes end exactly here. No message is the start of another, so a cut one always fails."""
        if self._echo.shortest() != self._data:
            raise Malformed


def step_size(code: int) -> float:
    """Quantiser steps are powers of 2 ** (1/8), from 2 ** -128 up."""
    return 2.0 ** (code / 8 - 128)


def step_code(size: float) -> int:
    """The code of the largest step that is no larger than this."""
    return min(max(math.floor(8 * (math.log2(max(size, 1e-300)) + 128)), 0), STEP_CODES - 1)
