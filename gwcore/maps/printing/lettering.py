"""The font of printed maps, and the width and outline of a text in it, as matplotlib lays it out."""

from __future__ import annotations

import warnings
from functools import lru_cache

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import text_to_path

from gwcore.characters import xml_safe
from gwcore.paths import ASSETS

# The height of a capital, as a share of the text's size.
CAPITAL = 0.73
# By boldness, the font cut down to `COMMON_LETTERS` by tools/subset_fonts.py. It keeps a PDF small.
SMALL_FONTS = {False: ASSETS / "fonts" / "DejaVuSans.ttf", True: ASSETS / "fonts" / "DejaVuSans-Bold.ttf"}
COMMON_LETTERS = frozenset([*map(chr, [*range(32, 127), *range(160, 256)]), *"–—‘’“”…−≈≤≥→‰αβλξτ"])
# Every map of a dataset repeats the same names.
_TEXTS_KEPT = 4096


def font(size: float, bold: bool, text: str | None = None) -> FontProperties:
    """The small font if it has all the letters of `text`; otherwise matplotlib's whole one."""
    is_common = text is not None and COMMON_LETTERS.issuperset(text)
    return FontProperties(
        # The second family is for whoever opens an SVG without the first.
        family=["DejaVu Sans", "sans-serif"],
        size=size,
        weight="bold" if bold else "normal",
        fname=SMALL_FONTS[bold] if is_common else None,
    )


@lru_cache(maxsize=_TEXTS_KEPT)
def _unit_width(line: str, bold: bool) -> float:
    if not line.strip():
        return 0.0
    # A letter that the font lacks is drawn as a box; that is no reason to fill the log.
    with warnings.catch_warnings(action="ignore"):
        width, _, _ = text_to_path.get_text_width_height_descent(line, font(1, bold, line), ismath=False)
    return float(width)


def text_width(text: str, size: float, bold: bool = False) -> float:
    """The width of a text's longest line, in the unit of `size`."""
    return size * max(_unit_width(line, bold) for line in text.split("\n"))


@lru_cache(maxsize=_TEXTS_KEPT)
def outline(line: str, bold: bool) -> Path:
    """A line's letters at size 1, from the left end of the baseline."""
    with warnings.catch_warnings(action="ignore"):
        points, codes = text_to_path.get_text_path(font(1, bold, line), line, ismath=False)
    return Path(np.array(points) / text_to_path.FONT_SCALE, codes)


def _pieces(word: str, width: float, size: float, bold: bool) -> list[str]:
    """A word wider than the line, such as a column's raw name, is broken."""
    if text_width(word, size, bold) <= width:
        return [word]
    pieces = [word[0]]
    for letter in word[1:]:
        if text_width(pieces[-1] + letter, size, bold) <= width:
            pieces[-1] += letter
        else:
            pieces.append(letter)
    return pieces


def wrap(text: str, width: float, size: float, bold: bool = False) -> list[str]:
    """A text as lines that fit a width; at least one, even if it is empty."""
    text = " ".join(xml_safe(text).split())
    if text_width(text, size, bold) <= width:
        return [text]
    lines: list[str] = []
    for word in text.split():
        if lines and text_width(f"{lines[-1]} {word}", size, bold) <= width:
            lines[-1] += f" {word}"
        else:
            lines += _pieces(word, width, size, bold)
    return lines
