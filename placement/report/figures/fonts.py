"""Finding fonts for the letters that Matplotlib's own lacks, such as Japanese or Devanagari ones."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

USUAL = "DejaVu Sans"


@dataclass(frozen=True)
class Lettering:
    """The font families that draw a text, in the order in which they are tried."""

    families: tuple[str, ...] = (USUAL,)
    lacking: str = ""
    """The letters that none of them has."""

    @property
    def remarks(self) -> list[str]:
        if not self.lacking:
            return []
        return [
            f"No font on this computer has letters such as {self.lacking[:5]}, so the figures and the PDF show boxes "
            "in their place. The page's text and the tables are not affected. Install a font that has them, such as "
            "one of the Noto family, and write the report again."
        ]


def lettering(text: str) -> Lettering:
    """Choose among the installed fonts for a user's text."""
    return _for_letters(frozenset(letter for letter in set(text) if not letter.isascii() and letter.isprintable()))


def _without(letters: frozenset[str], font: FT2Font) -> frozenset[str]:
    return frozenset(letter for letter in letters if not font.get_char_index(ord(letter)))


@cache
def _for_letters(letters: frozenset[str]) -> Lettering:
    letters = _without(letters, FT2Font(font_manager.findfont(USUAL)))
    families = [USUAL]
    for path in sorted(font_manager.findSystemFonts() if letters else (), key=_preference):
        with suppress(OSError, RuntimeError, NotImplementedError):  # a damaged font, or one of bitmaps
            font = FT2Font(path)
            if font.scalable and (rest := _without(letters, font)) != letters:
                font_manager.fontManager.addfont(path)  # Matplotlib's list may be older than the font
                families.append(font.family_name)
                letters = rest
    return Lettering(tuple(dict.fromkeys(families)), "".join(sorted(letters)))


def _preference(path: str) -> tuple[bool, bool, str]:
    """Fonts without serifs and of regular weight come first."""
    return "sans" not in path.lower(), "regular" not in path.lower(), path
