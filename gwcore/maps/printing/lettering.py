"""The width and the outline of text, from a table of letters. Laying out every string anew is slow."""

from __future__ import annotations

import unicodedata
import warnings
from functools import cache, lru_cache

import numpy as np
from matplotlib.font_manager import FontProperties, findfont
from matplotlib.ft2font import FT2Font, Kerning, LoadFlags
from matplotlib.path import Path

from gwcore.arrays import Array
from gwcore.paths import ASSETS

# Letters are loaded at this size, and scaled from it.
_EM = 1000
# The height of a capital, as a share of the text's size.
CAPITAL = 0.73
# By boldness, the font cut down to these letters by tools/subset_fonts.py.
SMALL_FONTS = {False: ASSETS / "fonts" / "DejaVuSans.ttf", True: ASSETS / "fonts" / "DejaVuSans-Bold.ttf"}
COMMON_LETTERS = frozenset([*map(chr, [*range(32, 127), *range(160, 256)]), *"–—‘’“”…−≈≤≥→‰αβλξτ"])


def font(size: float, bold: bool, text: str | None = None) -> FontProperties:
    """The small font if it has all the letters of `text`."""
    path = SMALL_FONTS[bold] if text is not None and COMMON_LETTERS.issuperset(text) else None
    # The second family is for whoever opens an SVG without the first.
    return FontProperties(
        family=["DejaVu Sans", "sans-serif"], size=size, weight="bold" if bold else "normal", fname=path
    )


@cache
def _face(bold: bool) -> FT2Font:
    face = FT2Font(findfont(font(10, bold)))
    face.set_size(_EM, 72)
    return face


@cache
def _letter(letter: str, bold: bool) -> tuple[float, Array, Array]:
    """Its advance, and the points and codes of its outline. A letter that the font lacks is a box."""
    face = _face(bold)
    glyph = face.load_glyph(face.get_char_index(ord(letter)), LoadFlags.NO_HINTING)
    points, codes = face.get_path()
    return glyph.linearHoriAdvance / 65536 / _EM, points / _EM, codes


@cache
def _advance(letter: str, following: str, bold: bool) -> float:
    face = _face(bold)
    left, right = (face.get_char_index(ord(own)) for own in (letter, following))
    return _letter(letter, bold)[0] + face.get_kerning(left, right, Kerning.UNFITTED) / 64 / _EM


def _advances(line: str, bold: bool) -> list[float]:
    return [
        _advance(letter, following, bold) for letter, following in zip(line, line[1:] + " ", strict=False)
    ]


def text_width(text: str, size: float, bold: bool = False) -> float:
    return size * max(sum(_advances(line, bold)) for line in text.split("\n"))


@lru_cache(maxsize=4096)
def outline(line: str, bold: bool) -> Path:
    """At size 1, from the left end of the baseline."""
    if any(unicodedata.bidirectional(letter) in ("R", "AL") for letter in line):
        # Arabic letters join, which takes the whole layout engine.
        from matplotlib.textpath import text_to_path

        with warnings.catch_warnings(action="ignore"):
            shaped, codes = text_to_path.get_text_path(font(1, bold), line, ismath=False)
        return Path(np.array(shaped) / text_to_path.FONT_SCALE, codes)
    starts, letters = np.cumsum([0, *_advances(line, bold)]), [_letter(letter, bold) for letter in line]
    points = [own[1] + (start, 0) for own, start in zip(letters, starts, strict=False)]
    return Path(np.concatenate(points), np.concatenate([own[2] for own in letters]))


def wrap(text: str, width: float, size: float, bold: bool = False) -> list[str]:
    lines: list[str] = []
    used = 0.0
    for word in text.split():
        if lines and (longer := used + text_width(" " + word, size, bold)) <= width:
            lines[-1], used = f"{lines[-1]} {word}", longer
            continue
        # A word wider than the line, such as a column's raw name, is broken.
        while len(word) > 1 and text_width(word, size, bold) > width:
            cut = max(1, int(np.searchsorted(np.cumsum(_advances(word, bold)) * size, width)))
            lines.append(word[:cut])
            word = word[cut:]
        lines.append(word)
        used = text_width(word, size, bold)
    return lines or [""]
