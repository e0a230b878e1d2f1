"""Which lines of a grid are its titles, its header, its body and its footnotes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gwcore.arrays import Array
from gwcore.files.arranging.period_headers import spell_out_period_headings, with_rows_above_periods
from gwcore.files.captions import stated_source
from gwcore.files.grid import Grid
from gwcore.files.header import Header, chosen_header, find_header, join_headings
from gwcore.files.headings import unnamed_heading
from gwcore.files.numbers import Cells
from gwcore.files.reading import NO_HEADER, Reading
from gwcore.files.sheet import Sheet
from gwcore.messages import InputError, Message
from gwcore.places.gazetteer import is_known_place

# How a line of sources, remarks or download details begins.
_FOOTNOTE = (
    r"(?i)^\W*(?:sumber|source|catatan|notes?|keterangan|ket\.|access time|diunduh|exported|generated)\b"
)
_MOST_FOOTNOTES_READ = 20


@dataclass
class Layout:
    """The body of a table, and what stood around it."""

    # The cells of the body, under distinct headings.
    columns: dict[str, Cells]
    # The first and last line of the header, from 1; or NO_HEADER.
    header: tuple[int, int]
    # The lines above the header.
    titles: list[str]
    source: str
    notes: list[Message]


def find_layout(name: str, grid: Grid, reading: Reading) -> Layout:
    """Find the parts of a table."""
    if reading.rearrange:
        spell_out_period_headings(grid)
    sheet = Sheet(name, grid)
    header_lines = reading.header or grid.header
    if header_lines is not None:
        header = chosen_header(sheet, *header_lines)
    elif reading.rearrange:
        header = with_rows_above_periods(sheet, find_header(sheet))
    else:
        header = find_header(sheet)
    filled_rows = np.flatnonzero(sheet.widths)
    rows_below = filled_rows[filled_rows >= header.body_start]
    body = _find_body(sheet, header, rows_below)
    if len(body) == 0:
        raise InputError("read.no_rows", file=name)

    if header.rows:
        lines = (header.rows[0] + 1, header.rows[-1] + 1)
        table_start = header.rows[0]
    else:
        lines = NO_HEADER
        table_start = header.body_start
    titles = [sheet.line(row) for row in filled_rows[filled_rows < table_start]]
    footer = np.setdiff1d(rows_below, body)
    footnotes = [sheet.line(row) for row in footer[:_MOST_FOOTNOTES_READ]]
    empty_row_count = int((sheet.widths[body[0] :] == 0).sum())

    notes = _check_field_counts(name, sheet, header, body)
    if titles:
        notes.append(Message("read.titles", lines=[title[:120] for title in titles]))
    if len(header.rows) > 1:
        notes.append(Message("read.header_joined", first=lines[0], last=lines[1]))
    if not header.rows:
        notes.append(Message("read.no_header"))
    if footnotes:
        notes.append(Message("read.footnotes", count=len(footer), lines=[line[:80] for line in footnotes]))
    if empty_row_count:
        notes.append(Message("read.empty_rows", count=empty_row_count))
    columns = _named_columns(sheet, header, body, notes)
    return Layout(columns, lines, titles, stated_source([*footnotes, *titles]), notes)


def _find_body(sheet: Sheet, header: Header, rows: Array) -> Array:
    """Of the filled `rows` below the header, those of the table itself."""
    is_footnote = _footnote_mask(sheet, rows)
    if sheet.is_numeric_column.any():
        is_figure = sheet.is_filled & ~sheet.is_word
        has_figures = is_figure[:, sheet.is_numeric_column].any(axis=1)
    else:
        has_figures = sheet.widths > 0
    is_surely_data = has_figures & (sheet.widths >= min(2, sheet.usual_width)) & ~is_footnote
    data_rows = rows[is_surely_data[rows]]
    if len(data_rows) == 0:
        return data_rows

    # A last district whose figures are all blank is still a district, and a last patient a patient.
    end = int(data_rows[-1]) + 1
    while end < len(sheet.widths) and not is_footnote[end] and _goes_on(sheet, end):
        end += 1
    is_left_out = is_footnote | _repeated_heading_mask(sheet, header)
    return rows[(rows < end) & ~is_left_out[rows]]


def _goes_on(sheet: Sheet, row: int) -> bool:
    """Whether a row without figures is still of the table: it names a district, or is nearly as full."""
    is_nearly_full = sheet.widths[row] >= max(3, 0.7 * sheet.usual_width)
    return is_nearly_full or any(is_known_place(text) for text in sheet.filled_texts(row))


def _footnote_mask(sheet: Sheet, rows: Array) -> Array:
    """For every row of the sheet, whether it is one of `rows` and a line such as "Sumber: BPS"."""
    cells = sheet.grid.cells
    is_footnote = np.zeros(len(cells), bool)
    narrow_rows = rows[sheet.widths[rows] <= 2]
    for _, texts in cells.iloc[narrow_rows, :2].items():
        is_footnote[narrow_rows] |= texts.str.contains(_FOOTNOTE).to_numpy(bool)
    return is_footnote


def _repeated_heading_mask(sheet: Sheet, header: Header) -> Array:
    """For every row, whether it is a caption or repeats the header, as each page of a printed table does."""
    cells = sheet.grid.cells
    is_repeat = np.zeros(len(cells), bool)
    is_repeat[sheet.caption_rows] = True
    for row in (*header.rows, *sheet.numbering_rows):
        # Few rows agree even in their width and in their first column, so only those are compared.
        is_alike = (sheet.widths == sheet.widths[row]) & (cells.iloc[:, 0] == cells.iat[row, 0]).to_numpy(
            bool
        )
        is_repeat[is_alike] |= (cells[is_alike] == cells.iloc[row]).all(axis=1).to_numpy(bool)
    return is_repeat


def _check_field_counts(name: str, sheet: Sheet, header: Header, body: Array) -> list[Message]:
    """Refuse delimited text with a line that is too long, and return a note on lines that are too short.

    A stray or lost separator moves every later value into the wrong column.
    """
    field_counts = sheet.grid.field_counts
    if field_counts is None or not header.rows:
        return []
    expected = int(field_counts[header.rows].max())
    long_rows = body[sheet.is_filled[body, expected:].any(axis=1)]
    if len(long_rows):
        row = int(long_rows[0])
        raise InputError(
            "read.too_many_fields", file=name, line=row + 1, found=field_counts[row], expected=expected
        )

    last_headed_column = np.flatnonzero(sheet.is_filled[header.rows].any(axis=0))[-1]
    short_rows = body[(field_counts[body] <= last_headed_column) & (sheet.widths[body] > 1)]
    if len(short_rows):
        return [Message("read.short_lines", lines=short_rows[:200] + 1)]
    return []


def _named_columns(sheet: Sheet, header: Header, body: Array, notes: list[Message]) -> dict[str, Cells]:
    """The body's columns that have a heading or a value, each under a name of its own."""
    headings = {}
    for column, heading in enumerate(join_headings(sheet, header.rows)):
        if heading or sheet.is_filled[body, column].any():
            headings[column] = heading or unnamed_heading(column)

    all_headings = set(headings.values())
    columns: dict[str, Cells] = {}
    for column, heading in headings.items():
        name = heading
        if heading in columns:
            name = _numbered(heading, all_headings | set(columns))
            notes.append(Message("read.renamed", column=heading, name=name))
        columns[name] = sheet.columns[column].take(body)
    return columns


def _numbered(heading: str, taken: set[str]) -> str:
    """The first of "heading (2)", "heading (3)" and so on that is not taken."""
    number = 2
    while f"{heading} ({number})" in taken:
        number += 1
    return f"{heading} ({number})"
