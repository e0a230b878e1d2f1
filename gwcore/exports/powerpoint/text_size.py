"""How much room text takes on a slide, in points, estimated generously from its number of letters."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

# As shares of the font's size.
LINE_HEIGHT = 1.2
PARAGRAPH_GAP = 0.6
# Wider than Arial's letters, for computers that put another face in its place.
_LETTER_WIDTH = 0.54
_BOLD_LETTER_WIDTH = 0.62
_SMALLEST_SIZE = 7


def line_count(text: str, width: float, size: float, bold: bool = False) -> int:
    """The number of lines that a paragraph wraps into."""
    letter = size * (_BOLD_LETTER_WIDTH if bold else _LETTER_WIDTH)
    letters_per_line = max(1, int(width / letter))
    return max(1, len(textwrap.wrap(text, letters_per_line)))


def text_height(paragraphs: Sequence[str], width: float, size: float, bold: bool = False) -> float:
    """The height of these paragraphs with the gaps between them."""
    lines = sum(line_count(paragraph, width, size, bold) for paragraph in paragraphs)
    return size * (LINE_HEIGHT * lines + PARAGRAPH_GAP * (len(paragraphs) - 1))


def fitting_size(
    paragraphs: Sequence[str], width: float, height: float, size: float, bold: bool = False
) -> float:
    """The largest font size, up to `size`, at which these paragraphs fit."""
    while size > _SMALLEST_SIZE and text_height(paragraphs, width, size, bold) > height:
        size -= 1
    return size
