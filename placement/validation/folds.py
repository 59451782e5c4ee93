"""Splitting a history in time. Blocks stay in one piece, because neighbours in time resemble each other."""

from collections.abc import Sequence
from dataclasses import dataclass

FOLDS = 4
Block = tuple[range, ...]
"""A stretch of time, as the steps of each variable."""


@dataclass(frozen=True)
class Period:
    """Some blocks of a history."""

    blocks: tuple[Block, ...]

    @classmethod
    def split(cls, steps: Sequence[int], blocks: int = FOLDS) -> "Period":
        """Split the first `steps` of each variable into at most this many blocks."""
        count = min(blocks, *steps)

        def part(total: int, number: int) -> range:
            return range(total * number // count, total * (number + 1) // count)

        return cls(tuple(tuple(part(total, number) for total in steps) for number in range(count)))

    @property
    def steps(self) -> list[list[int]]:
        """The steps of each variable, in rising order."""
        return [sorted(set().union(*ranges)) for ranges in zip(*self.blocks)]

    @property
    def length(self) -> int:
        """The number of steps of the longest variable."""
        return max(map(len, self.steps))

    def halves(self) -> list["Period"]:
        """Each block's first and second half; the block itself where that cannot be halved."""
        parts = []
        for block in self.blocks:
            if max(map(len, block)) == 1:
                parts.append(block)
            else:
                parts.append(tuple(steps[: max(1, len(steps) // 2)] for steps in block))
                parts.append(tuple(steps[len(steps) // 2 :] for steps in block))
        return [Period((part,)) for part in parts]

    def folds(self, least_steps: int = 1) -> list["Fold"]:
        """Each block is held out in turn; none is if that would leave a variable with too few steps."""
        folds = [
            Fold(Period(self.blocks[:number] + self.blocks[number + 1 :]), Period((block,)))
            for number, block in enumerate(self.blocks)
        ]
        return folds if all(fold.leaves(least_steps) for fold in folds) else []


@dataclass(frozen=True)
class Fold:
    """The steps to plan on, and those to score the plan on."""

    training: Period
    held: Period

    @classmethod
    def of_last(cls, steps: Sequence[int], share: float) -> "Fold":
        """The fold that holds out this share of the last steps. Every variable must have two or more."""
        kept = [total - min(total - 1, max(1, round(share * total))) for total in steps]
        held = tuple(range(start, total) for start, total in zip(kept, steps))
        return cls(Period.split(kept), Period((held,)))

    @classmethod
    def interleaved(cls, steps: Sequence[int], blocks: int) -> list["Fold"]:
        """Split the steps into many blocks, and let each of the usual number of folds hold out every fourth."""
        every = Period.split(steps, blocks).blocks
        held = [every[first::FOLDS] for first in range(min(FOLDS, len(every)))]
        return [cls(Period(tuple(block for block in every if block not in own)), Period(own)) for own in held]

    def leaves(self, least_steps: int) -> bool:
        """Whether every variable has that many steps to plan on."""
        return min(map(len, self.training.steps), default=0) >= least_steps
