"""A file's cells as text, before anything is known about its header or its numbers."""

from __future__ import annotations

import datetime as dt
import html
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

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
        width = max(map(len, rows), default=0)
        cells = _tidy_cells(_as_array([_padded(row, width) for row in rows]))
        return cls(cells, np.zeros(cells.shape, bool), np.zeros(cells.shape, bool))

    @classmethod
    def from_values(cls, rows: Sequence[Sequence[Any]]) -> Grid:
        """A grid for a format that stores numbers and dates as such. The rows must be equally long."""
        values = _as_array(rows)
        is_number = _turn_into_text(values.reshape(-1)).reshape(values.shape)
        return cls(_tidy_cells(values), is_number, np.zeros(values.shape, bool))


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


def _padded(row: Sequence[str], width: int) -> Sequence[str]:
    if len(row) == width:
        return row
    return list(row) + [""] * (width - len(row))


def _as_array(rows: Sequence[Sequence[Any]]) -> Array:
    """Equally long rows as one array of objects."""
    width = len(rows[0]) if rows else 0
    return np.fromiter(chain.from_iterable(rows), object, len(rows) * width).reshape(len(rows), width)


def _turn_into_text(values: Array) -> Array:
    """Apply `value_as_text` in place, once for each distinct value. Returns which values were numbers."""
    is_number = np.zeros(len(values), bool)
    # By exact type, since True is equal to 1 and is an int too.
    type_numbers, types = pd.factorize(np.fromiter(map(type, values), object, len(values)))
    for type_number, kind in enumerate(types):
        if kind is str:
            continue
        is_of_type = type_numbers == type_number
        stored = values[is_of_type]
        if kind is float:
            stored = stored.astype(float)
        positions, distinct = pd.factorize(stored, use_na_sentinel=False)
        texts = np.array([value_as_text(value) for value in distinct.tolist()], object)
        values[is_of_type] = texts[positions]
        is_number[is_of_type] = kind in (int, float)
    return is_number


def _tidy_cells(texts: Array) -> pd.DataFrame:
    lines = pd.RangeIndex(1, len(texts) + 1)
    columns = {position: _tidy_column(column).set_axis(lines) for position, column in enumerate(texts.T)}
    return pd.DataFrame(columns, lines)


def _tidy_column(texts: Array) -> pd.Series:
    column = pd.Series(pd.arrays.ArrowStringArray(pa.array(texts, pa.large_string())), dtype=TEXT).fillna("")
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
