"""Station identifiers, which files pad and capitalise in their own ways."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache


@lru_cache(maxsize=500_000)
def loose(name: str) -> str:
    """What stays of an identifier without its letter case, leading zeros, or the `.0` of an exported number."""
    plain = re.sub(r"^(\d+)\.0+$", r"\1", " ".join(name.casefold().split()))
    return re.sub(r"(?<![\d.])0+(?=\d)", "", plain)


def match_names(names: Iterable[str], known: Sequence[str]) -> dict[str, int]:
    """For each name that is known, its last index there. It may be spelled loosely if that fits a single station."""
    exact = {name: number for number, name in enumerate(known) if name}
    spellings = Counter(map(loose, exact))
    alike = {loose(name): number for name, number in exact.items() if spellings[loose(name)] == 1}
    found = {name: exact.get(name, alike.get(loose(name))) for name in dict.fromkeys(names)}
    return {name: number for name, number in found.items() if number is not None}
