"""Finding the rows of a table's header, and joining them into one heading for each column.

The search goes down to the first row of figures. The header is then built upwards from there, a row at a
time, for as long as the headings need the row above to make sense. Rows are counted from 0.
"""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from gwcore.arrays import Array
from gwcore.files.sheet import TOP_ROWS, Sheet
from gwcore.places import gazetteer
from gwcore.spatial.periods import parse_period

_MOST_HEADER_ROWS = 7
# How far above the header so far its next row is looked for.
_REACH = 5
# How a heading over names of places begins.
_PLACE_HEADING = re.compile(
    r"(?i)nama|wilayah|daerah|provinsi$|kabupaten ?/|kab\w*\.? ?/|kecamatan$|district$|region"
)
# A cell in a row of units: a dash, anything in brackets, or a common unit.
_UNIT = re.compile(r"(?i)-|\(.*\)|\[.*\]|%|persen|jiwa|orang|tahun|rp|rupiah|km2?|m2?|ha|ton|kg|unit")
# A heading that means nothing without the one above it, such as "L + P" or "Jumlah".
_SUBHEADING = re.compile(
    r"""
    (?: (?: [lp] | lk | pr | laki\W*laki | perempuan          # a sex
          | jumlah | jml | total | abs | n | % | persen       # a count or a share
          | (?<=.)\+ | (?<=.)dan                              # "and", between two of those
        ) \W*
    )+
    """,
    re.IGNORECASE | re.VERBOSE,
)


class Header(NamedTuple):
    """The rows of the header, which may be none, and the row at which the body starts."""

    rows: list[int]
    body_start: int


def chosen_header(sheet: Sheet, first_line: int, last_line: int) -> Header:
    """The header on the lines that the user chose, which are counted from 1."""
    rows = range(max(first_line - 1, 0), min(last_line, len(sheet.widths)))
    return Header([row for row in rows if sheet.widths[row]], body_start=last_line)


def find_header(sheet: Sheet) -> Header:
    """Detect the header."""
    above_data = _rows_above_data(sheet)
    if above_data is None:
        # In a table without figures, the header is the first row of full width.
        first_full_row = int(np.argmax(sheet.widths >= sheet.usual_width))
        return Header([first_full_row], first_full_row + 1)
    if not above_data:
        return Header([], 0)

    # A row with just a label, right above the figures, already belongs to the body.
    spanning = [row for row in above_data if _spans_table(sheet, row)]
    if not spanning:
        return Header([], above_data[-1] + 1)
    body_start = spanning[-1] + 1
    candidates = [row for row in above_data if row < body_start and row not in sheet.numbering_rows]
    return Header(_header_rows(sheet, candidates), body_start)


def _rows_above_data(sheet: Sheet) -> list[int] | None:
    """The filled rows before the first row of figures, without captions; None if no such row is found."""
    rows: list[int] = []
    for row in np.flatnonzero(sheet.widths)[:TOP_ROWS].tolist():
        if row in sheet.caption_rows:
            continue
        after_headings = any(sheet.widths[earlier] > 1 for earlier in rows)
        if _is_data(sheet, row, after_headings):
            return rows
        rows.append(row)
    return None


def _spans_table(sheet: Sheet, row: int) -> bool:
    """Whether a row is of full width, or has a cell above a column of numbers other than the first."""
    above_numbers = sheet.is_filled[row] & sheet.is_numeric_column
    return bool(above_numbers[1:].any() or sheet.widths[row] >= sheet.usual_width)


def _is_data(sheet: Sheet, row: int, after_headings: bool) -> bool:
    """Whether a row has figures, and not words, in the columns of numbers."""
    width = sheet.widths[row]
    if row in sheet.numbering_rows or (width < 2 and sheet.usual_width > 1):
        return False
    word_count = (sheet.is_word[row] & sheet.is_numeric_column).sum()

    if after_headings:
        if _is_district_with_remark(sheet, row):
            return True
        # A sign such as "-" now counts as a figure that is missing.
        figure_count = (sheet.is_filled[row] & ~sheet.is_word[row] & sheet.is_numeric_column).sum()
        has_figures = figure_count > 0 and figure_count >= word_count and not _is_units(sheet, row)
    else:
        # A table without a header is rare, so it needs more proof; and an "x" may be a column's name.
        figure_count = (sheet.is_number[row] & sheet.is_numeric_column).sum()
        has_figures = figure_count > word_count and width >= 0.6 * sheet.usual_width
    return bool(has_figures) and not _is_years(sheet, row, after_headings)


def _is_district_with_remark(sheet: Sheet, row: int) -> bool:
    """Whether a row opens a list of districts, and has one remark, such as "withheld", for its figures."""
    texts = sheet.texts(row)
    remarks = {texts[column] for column in np.flatnonzero(sheet.is_word[row] & sheet.is_numeric_column)}
    if len(remarks) != 1 or row + 1 == len(sheet.widths):
        return False
    below = sheet.texts(row + 1)
    name_columns = np.flatnonzero(~sheet.is_numeric_column)
    return any(_is_district(texts[column]) and _is_district(below[column]) for column in name_columns)


def _is_district(text: str) -> bool:
    return bool(gazetteer.districts_named(gazetteer.parse_name(text).key))


def _is_units(sheet: Sheet, row: int) -> bool:
    if sheet.is_number[row].any():
        return False
    return all(_UNIT.fullmatch(text) for text in sheet.filled_texts(row))


def _is_years(sheet: Sheet, row: int, after_headings: bool) -> bool:
    """Whether a row's numbers are years that head columns, and not figures that look like years."""
    texts = sheet.texts(row)
    columns = np.flatnonzero(sheet.is_number[row])
    if len(columns) == 0 or not all(parse_period(texts[column]) for column in columns):
        return False

    # A year with more years under it is a value in a column of years.
    rows_below = slice(row + 1, row + 12)
    for column in columns:
        below = sheet.columns[column].text.iloc[rows_below][sheet.is_number[rows_below, column]]
        if len(below) and all(parse_period(text) for text in below):
            return False

    # Under other headings, a row that begins with a place's name is data.
    labels = [texts[column] for column in np.flatnonzero(~sheet.is_numeric_column) if texts[column]]
    if after_headings and labels:
        return bool(_PLACE_HEADING.match(labels[0]))
    return True


def _header_rows(sheet: Sheet, candidates: list[int]) -> list[int]:
    """The last of the candidates, and as many before it as its headings need."""
    rows = candidates[-1:]
    # Units alone name nothing, so they are joined to the headings above them.
    if len(candidates) > 1 and _is_units(sheet, candidates[-1]):
        rows = candidates[-2:]
    while 0 < len(rows) < _MOST_HEADER_ROWS:
        higher_rows = _next_rows_up(sheet, rows, candidates)
        if not higher_rows:
            break
        rows = higher_rows + rows
    return rows


def _next_rows_up(sheet: Sheet, rows: list[int], candidates: list[int]) -> list[int]:
    """The candidates just above the header so far that belong to it too."""
    nearby = [row for row in candidates if rows[0] - _REACH <= row < rows[0]]
    if not nearby:
        return []

    # The first column's heading is often merged down the whole header, and is stored in its top row.
    first_column = int(_columns_in_use(sheet, rows).argmax())
    if not sheet.is_filled[rows, first_column].any():
        tops = [row for row in nearby if sheet.is_filled[row, first_column] and sheet.widths[row] > 1]
        if tops:
            return [row for row in nearby if row >= tops[-1]]

    # An empty row ends the header, unless subheadings still lack the heading above them.
    row_above = nearby[-1]
    is_adjacent = row_above == rows[0] - 1
    has_subheadings = any(_SUBHEADING.fullmatch(heading) for heading in join_headings(sheet, rows))
    is_within_reach = is_adjacent or (has_subheadings and sheet.widths[row_above] > 1)
    if is_within_reach and _completes_headings(sheet, rows, row_above):
        return [row_above]
    return []


def _columns_in_use(sheet: Sheet, header_rows: list[int]) -> Array:
    """The columns that are filled in a good part of the rows below the header."""
    below = slice(header_rows[-1] + 1, None)
    row_count = (sheet.widths[below] > 1).sum()
    return sheet.is_filled[below].sum(axis=0) > 0.3 * row_count


def _completes_headings(sheet: Sheet, rows: list[int], row_above: int) -> bool:
    """Whether the headings so far leave something unsaid that the row above can say."""
    headings = join_headings(sheet, rows)
    in_use = _columns_in_use(sheet, rows)
    first_column = in_use.argmax()
    looks_like_title = sheet.widths[row_above] == 1 and sheet.is_filled[row_above, first_column]
    if looks_like_title and sheet.is_numeric_column[first_column]:
        return False

    has_heading = np.array([bool(heading) for heading in headings])
    if (in_use & ~has_heading & sheet.is_filled[row_above]).any():
        return True
    if looks_like_title:
        return False

    names = [headings[column] for column in np.flatnonzero(in_use & has_heading)]
    has_repeats = len(set(names)) < len(names)
    has_bare_periods = any(parse_period(name) for name in names)
    has_several_gaps = (in_use & ~has_heading).sum() > 1
    has_several_subheadings = sum(bool(_SUBHEADING.fullmatch(name)) for name in names) > 1
    return bool(has_repeats or has_bare_periods or has_several_gaps or has_several_subheadings)


def join_headings(sheet: Sheet, rows: list[int]) -> list[str]:
    """A heading for each column, from its cells in these rows; "" if they are all empty."""
    levels = _spread_merged_headings(sheet, rows)
    headings = []
    for column in range(len(sheet.columns)):
        cells = [level[column] for level in levels]
        # A dash under a heading says that the column has no unit.
        parts = cells[:1] + [cell for cell in cells[1:] if cell != "-"]
        parts = [part for part in dict.fromkeys(parts) if part]
        # "IPM 2020", whether the year stood above or below.
        periods_last = sorted(parts, key=lambda part: parse_period(part) is not None)
        headings.append(" ".join(periods_last))
    return headings


def _spread_merged_headings(sheet: Sheet, rows: list[int]) -> list[list[str]]:
    """The header's cells by row. A merged heading, stored in its first cell, is copied into the rest."""
    levels = [sheet.texts(row) for row in rows]
    # Where a heading of this or a higher level begins. No heading spreads across such a column.
    starts: set[int] = set()
    for depth, level in enumerate(levels[:-1]):
        starts.update(column for column, text in enumerate(level) if text)
        for column in range(1, len(level)):
            if column in starts:
                continue
            has_subheading = any(lower[column] for lower in levels[depth + 1 :])
            left = column - 1
            # The heading over the names of places does not spread to the figures beside them.
            left_is_in_group = sheet.is_numeric_column[left] or sheet.is_filled[rows[-1], left]
            if has_subheading and left_is_in_group:
                level[column] = level[left]
    return levels
