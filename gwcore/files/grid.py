"""A file's cells as text, before anything is known about its header or its numbers."""

from __future__ import annotations

import datetime as dt
import html
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from gwcore.arrays import Array
from gwcore.messages import Message

# The type of a column of cells. Arrow runs regular expressions over a whole column at once.
TEXT = "string[pyarrow]"
# "&nbsp;", "&#160;" or "&#xa0;".
HTML_ENTITY = re.compile(r"&(?:#\d+|#x[0-9a-f]+|[a-z]+);", re.IGNORECASE)

_EXCEL_LINE_BREAK = "_x000D_"
_ZERO_WIDTH = re.compile("[\u200b\ufeff]")
# Any sign that a cell needs tidying: HTML, a line break, an unusual space, or two spaces.
_UNTIDY = f"[<&\t\r\n\u00a0\u2007\u2009\u202f\u200b\ufeff]|  |{_EXCEL_LINE_BREAK}"
_FOOTNOTE_MARK = re.compile(r"<sup>.*?</sup>", re.IGNORECASE | re.DOTALL)
_FORMATTING_TAG = re.compile(r"</?(?:i|em|b|strong|u|p|br|span|sub|div|font)(?:\s[^<>]*)?/?>", re.IGNORECASE)
_ITALICS_OR_BREAK = re.compile(r"<(?:i|em|br)\b", re.IGNORECASE)
# Above this, a float no longer holds every digit of a whole number.
_LARGEST_EXACT = 1e15


@dataclass
class Grid:
    """What the reader of every table format returns. The arrays have the shape of `cells`."""

    # Indexed by line number, from 1. Empty cells are "".
    cells: pd.DataFrame
    # Where the file stored a number and not text, so that its decimal mark is in no doubt.
    stored_as_number: Array
    # Where a spreadsheet shows its number as a percentage.
    shown_as_per_cent: Array
    notes: list[Message] = field(default_factory=list)

    # For delimited text: its separator, and how many fields each line had.
    separator: str | None = None
    field_counts: Array | None = None

    # For a format that names its columns: the lines of those names, and any longer label of each.
    header: tuple[int, int] | None = None
    labels: dict[str, str] = field(default_factory=dict)

    # For a workbook: all its sheets, the one that was read, and the title on each.
    sheets: tuple[str, ...] = ()
    sheet: str | None = None
    sheet_titles: dict[str, str] = field(default_factory=dict)
    # The first rows of the sheets that were not read, as they are stored.
    other_sheets: dict[str, list[list[Any]]] = field(default_factory=dict)

    @classmethod
    def from_text(cls, rows: Sequence[Sequence[str]]) -> Grid:
        """A grid for a format that holds only text. Short rows are filled up with empty cells."""
        cells = _tidy_cells(rows)
        return cls(cells, np.zeros(cells.shape, bool), np.zeros(cells.shape, bool))

    @classmethod
    def from_values(cls, rows: Sequence[Sequence[Any]]) -> Grid:
        """A grid for a format that stores numbers and dates as such. The rows must be equally long."""
        grid = cls.from_text([[value_as_text(value) for value in row] for row in rows])
        # By exact type, since a bool is an int too.
        is_number = [[type(value) in (int, float) for value in row] for row in rows]
        grid.stored_as_number = np.array(is_number, bool).reshape(grid.cells.shape)
        return grid


def value_as_text(value: Any) -> str:
    """A stored value as a person would type it: 2021 and not 2021.0, and a date without midnight."""
    if isinstance(value, float):
        if value.is_integer() and abs(value) < _LARGEST_EXACT:
            return str(int(value))
        return repr(value)
    if isinstance(value, dt.datetime) and value.time() == dt.time():
        return str(value.date())
    return str(value)


def without_markup(text: str) -> str:
    """A heading without the HTML tags in which BPS puts its English. Other text stays as typed."""
    if not _ITALICS_OR_BREAK.search(text):
        return text
    return " ".join(_FORMATTING_TAG.sub(" ", text).split())


def _tidy_cells(rows: Sequence[Sequence[str]]) -> pd.DataFrame:
    width = max(map(len, rows), default=0)
    raw = pd.DataFrame([_padded(row, width) for row in rows], dtype=object)
    raw.index = pd.RangeIndex(1, len(raw) + 1)
    return pd.DataFrame({position: _tidy_column(column) for position, column in raw.items()})


def _padded(row: Sequence[str], width: int) -> Sequence[str]:
    if len(row) == width:
        return row
    return list(row) + [""] * (width - len(row))


def _tidy_column(column: pd.Series) -> pd.Series:
    column = column.astype(TEXT).fillna("")
    # Few cells need it, and tidying them one by one is slow.
    untidy = column.str.contains(_UNTIDY)
    if untidy.any():
        column[untidy] = column[untidy].map(_tidy_cell)
    return column.str.strip()


def _tidy_cell(text: str) -> str:
    text = _FOOTNOTE_MARK.sub("", text)
    text = HTML_ENTITY.sub(lambda entity: html.unescape(entity[0]), text)
    text = _ZERO_WIDTH.sub("", text).replace(_EXCEL_LINE_BREAK, " ")
    return " ".join(text.split())
