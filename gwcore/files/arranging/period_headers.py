"""Finding a header of months or weeks: where they are bare numbers, or have their year above them."""

from __future__ import annotations

import re

import numpy as np

from gwcore.files.dates import read_dates
from gwcore.files.grid import Grid
from gwcore.files.header import Header, join_headings
from gwcore.files.period_words import split_period
from gwcore.files.sheet import Sheet
from gwcore.spatial.year_parts import KIND_WORDS

_TOP_ROWS = 15
# The merged heading over 1, 2, 3: "BULAN", "Minggu ke-" or "Kasus per bulan".
_OVER_NUMBERED_PARTS = re.compile(rf"(?i).*\b(?:{'|'.join(KIND_WORDS.values())})(?: ke)?\W*")
# The days from one week, month or quarter to the next.
_STEPS_IN_DAYS = (7, 28, 29, 30, 31, 90, 91, 92)
_FEWEST_SERIAL_DATES = 3


def spell_out_period_headings(grid: Grid) -> None:
    """Write as words, in place, the headings that are numbered months or weeks, or Excel's serial dates."""
    top = grid.cells.head(_TOP_ROWS).to_numpy(object)
    for row in range(len(top)):
        spelled = _serial_dates(grid, row)
        if row > 0 and not spelled:
            spelled = _numbered_parts(top[row - 1], top[row])
        for column, text in spelled.items():
            grid.cells.iloc[row, column] = text
            grid.stored_as_number[row, column] = False
        if spelled:
            return


def _numbered_parts(above: np.ndarray, cells: np.ndarray) -> dict[int, str]:
    """By column, "ke-1", "ke-2" and so on for the numbers under one merged heading such as BULAN."""
    spelled = {}
    number = 0
    for column, text in enumerate(cells):
        if above[column]:
            number = int(bool(_OVER_NUMBERED_PARTS.fullmatch(above[column])))
        if number and text.lstrip("0") == str(number):
            spelled[column] = f"ke-{number}"
            number += 1
        else:
            number = 0
    # A lone 1 under "Bulan" is the first cell of a column of months.
    return spelled if "ke-2" in spelled.values() else {}


def _serial_dates(grid: Grid, row: int) -> dict[int, str]:
    """By column, the dates of a row whose only numbers are days a week, a month or a quarter apart."""
    cells = grid.cells.iloc[row]
    numbers = cells[cells.str.fullmatch(r"[\d.,]+")]
    if len(numbers) < _FEWEST_SERIAL_DATES or not numbers.str.fullmatch(r"[34]\d{4}").all():
        return {}
    if not np.isin(np.diff(numbers.astype(int)), _STEPS_IN_DAYS).all():
        return {}
    return {int(str(column)): str(day.date()) for column, day in read_dates(numbers).days.items()}


def with_rows_above_periods(sheet: Sheet, header: Header) -> Header:
    """The header with the rows that give its months their year and subject, as in BPS's downloads."""
    rows = header.rows
    has_grown = False
    while rows and rows[0] > 0 and rows[0] - 1 not in sheet.caption_rows:
        headings = join_headings(sheet, rows)
        bare = [column for column, heading in enumerate(headings) if _is_bare_period(heading)]
        above = sheet.is_filled[rows[0] - 1]
        heads_periods = len(bare) > 1 and bare[0] > 0 and above[bare[0]]
        heads_places = has_grown and not headings[0] and above[0]
        if not (heads_periods or heads_places):
            break
        rows = [rows[0] - 1, *rows]
        has_grown = True
    return Header(rows, header.body_start)


def _is_bare_period(heading: str) -> bool:
    dated = split_period(heading)
    return dated.part is not None and not dated.rest
