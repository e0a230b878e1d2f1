"""A file's cells as text, before anything is known about headers or numbers."""

from __future__ import annotations

import html
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gwcore.arrays import Array
from gwcore.messages import Message

TEXT = "string[pyarrow]"
_ODD = "[<&\t\r\n\u00a0\u2007\u2009\u202f\u200b\ufeff]|  |_x000D_"
_MARKUP = re.compile(r"</?(?:i|em|b|strong|u|p|br|span|sub|div|font)(?:\s[^<>]*)?/?>", re.IGNORECASE)
_FOOTNOTE = re.compile(r"<sup>.*?</sup>", re.IGNORECASE | re.DOTALL)
ENTITY = re.compile(r"&(?:#\d+|#x[0-9a-f]+|[a-z]+);", re.IGNORECASE)


@dataclass
class Grid:
    # Indexed by line number, from 1; empty cells are "".
    cells: pd.DataFrame
    # True where a spreadsheet stored a number, which no decimal mark can confuse.
    typed: Array
    # For delimited text: how many fields each line had.
    widths: Array | None = None
    separator: str | None = None
    sheets: tuple[str, ...] = ()
    sheet: str | None = None
    # True where a spreadsheet shows its number as per cent; None if nowhere.
    per_cent: Array | None = None
    sheet_titles: dict[str, str] = field(default_factory=dict)
    notes: list[Message] = field(default_factory=list)


def text_cells(rows: Sequence[Sequence[str]]) -> pd.DataFrame:
    width = max(map(len, rows), default=0)
    raw = pd.DataFrame(
        [row if len(row) == width else [*row, *[""] * (width - len(row))] for row in rows], dtype=object
    )
    raw.index = pd.RangeIndex(1, len(raw) + 1)
    return pd.DataFrame({number: _tidy(column.astype(TEXT).fillna("")) for number, column in raw.items()})


def untyped(cells: pd.DataFrame) -> Array:
    return np.zeros(cells.shape, bool)


def _tidy(column: pd.Series) -> pd.Series:
    if (odd := column.str.contains(_ODD)).any():
        column[odd] = column[odd].map(_tidy_cell)
    return column.str.strip()


def _tidy_cell(text: str) -> str:
    text = ENTITY.sub(lambda found: html.unescape(found[0]), _FOOTNOTE.sub("", text))
    return " ".join(re.sub("[\u200b\ufeff]", "", text).replace("_x000D_", " ").split())


def without_markup(text: str) -> str:
    """BPS puts English in italics tags. Only a bilingual heading loses them: other text stays as typed."""
    return (
        " ".join(_MARKUP.sub(" ", text).split())
        if re.search(r"<(?:i|em|br)\b", text, re.IGNORECASE)
        else text
    )
