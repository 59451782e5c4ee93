"""Station identifiers, which files pad and capitalise in their own ways."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache


@lru_cache(maxsize=500_000)
def loose(name: str) -> str:
    """What stays of an identifier without its letter case, leading zeros, or the `.0` of an exported number."""
    plain = re.sub(r"^(\d+)\.0+$", r"\1", " ".join(name.casefold().split()))
    return re.sub(r"(?<![\d.])0+(?=\d)", "", plain)


def bare(name: str) -> str:
    """What stays of a name without its accents, blanks and punctuation as well, except those between digits."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", loose(name)) if not unicodedata.combining(c))
    return re.sub(r"(?<!\d)[\W_]+|[\W_]+(?![\W_]*\d)", "", letters)


class NameIndex:
    """Finds names among known ones. They may be spelled otherwise, if that fits a single station."""

    def __init__(self, known: Sequence[str]) -> None:
        self.exact = {name: number for number, name in enumerate(known) if name}
        self._alike: dict[Callable[[str], str], dict[str, int]] = {}

    def _spelled(self, spell: Callable[[str], str]) -> dict[str, int]:
        if spell not in self._alike:
            spellings = [spell(name) for name in self.exact]
            counts = Counter(spellings)
            self._alike[spell] = {own: n for own, n in zip(spellings, self.exact.values()) if own and counts[own] == 1}
        return self._alike[spell]

    def match(self, names: Iterable[str], *, respelled: bool = False) -> dict[str, int]:
        """For each name that is known, its last index there. With `respelled`, accents and punctuation may differ."""
        found = {}
        for name in dict.fromkeys(names):
            number = self.exact.get(name)
            for spell in (loose, bare) if respelled else (loose,):
                number = self._spelled(spell).get(spell(name)) if number is None else number
            if number is not None:
                found[name] = number
        return found


def match_names(names: Iterable[str], known: Sequence[str]) -> dict[str, int]:
    """For each name that is known, its last index there. It may be spelled loosely if that fits a single station."""
    return NameIndex(known).match(names)
