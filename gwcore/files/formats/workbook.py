"""Workbooks: one sheet of an xlsx, xls or ods file."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from gwcore.files import limits
from gwcore.files.bounded_zip import is_zip
from gwcore.files.captions import title_of
from gwcore.files.formats import false_xls
from gwcore.files.formats.cell_formats import per_cent_cells
from gwcore.files.formats.sheet_extents import Extent
from gwcore.files.formats.workbook_copy import safe_copy
from gwcore.files.grid import Grid, value_as_text
from gwcore.files.reading import Reading
from gwcore.messages import InputError, Message

# The values of a sheet. An empty cell is "".
_Rows = list[list[Any]]

# How an xls file begins. The others are zip files.
_OLE_SIGNATURE = b"\xd0\xcf\x11\xe0"
_PREVIEW_ROWS = 60
_LONGEST_TITLE = 160
# A workbook with more sheets than this is taken for the annex of a report.
_MOST_SHEETS_OF_A_PLAIN_BOOK = 4
# A heading over names of places, such as "Nama Kecamatan" or "Kab/Kota".
_PLACE_HEADING = re.compile(
    r"(?i)(?:nama )?(?:kecamatan|puskesmas|desa.*|kab(?:upaten)?\W*(?:kota)?|wilayah)"
)
# A number, with any marks between its digits.
_FIGURE = re.compile(r"-?\d[\d., ]*")


def is_workbook(content: bytes) -> bool:
    """Whether the bytes begin as those of a workbook do."""
    return is_zip(content) or content.startswith(_OLE_SIGNATURE)


def read(name: str, content: bytes, reading: Reading) -> Grid:
    """Read the sheet that `reading` names, or else the first that holds a table."""
    if not is_workbook(content):
        if name.lower().endswith(".xls"):
            return false_xls.read(name, content, reading)
        raise InputError("read.damaged", file=name)
    oversized: dict[str, Extent] = {}
    if is_zip(content):
        content, oversized = safe_copy(name, content)

    with _refusing_damage(name):
        book = _Workbook(name, content, oversized)
        sheet = book.first_table() if reading.sheet is None else book.find_sheet(reading.sheet)
        rows = book.rows_of(sheet)

    grid = Grid.from_values(rows)
    grid.sheet = sheet
    grid.sheets = book.sheets
    grid.sheet_titles = book.titles
    grid.other_sheets = {other: top_rows for other, top_rows in book.previews.items() if other != sheet}
    if reading.sheet is None and len(book.sheets) > 1:
        grid.notes.append(Message("read.sheet_chosen", sheet=sheet, sheets=book.sheets))
    if oversized:
        grid.notes.append(Message("formats.sheets_too_large", sheets=list(oversized)))
    _mark_per_cent_cells(grid, name, content, sheet)
    return grid


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    # The library is written in Rust, and a panic there is not an Exception.
    except BaseException as error:
        raise InputError("read.damaged", file=name) from error


class _Workbook:
    """An open workbook, with a look at the top of each sheet to choose among them."""

    def __init__(self, name: str, content: bytes, oversized: dict[str, Extent]) -> None:
        self.name = name
        # The sheets that were emptied in `content`.
        self.oversized = oversized
        self.book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        worksheets = [entry for entry in self.book.sheets_metadata if entry.typ == SheetTypeEnum.WorkSheet]
        self.sheets_in_file_order = [entry.name for entry in worksheets]
        hidden_last = sorted(worksheets, key=lambda entry: entry.visible != SheetVisibleEnum.Visible)
        self.sheets = tuple(entry.name for entry in hidden_last)

        self.previews: dict[str, _Rows] = {}
        if len(self.sheets) > 1:
            for sheet in self.sheets:
                self.previews[sheet] = self.book.get_sheet_by_name(sheet).to_python(nrows=_PREVIEW_ROWS)
        self.titles = {sheet: _title(rows) for sheet, rows in self.previews.items()}

    def find_sheet(self, wanted: str | int) -> str:
        """The sheet at this position, or of this name, or the only one with these words in its title."""
        if isinstance(wanted, int):
            if 0 <= wanted < len(self.sheets):
                return self.sheets_in_file_order[wanted]
        elif wanted in self.sheets:
            return wanted
        else:
            titled = [sheet for sheet, title in self.titles.items() if wanted.lower() in title.lower()]
            if len(titled) == 1:
                return titled[0]
        raise InputError("read.no_sheet", file=self.name, sheet=str(wanted), sheets=self.sheets)

    def first_table(self) -> str:
        """The first sheet that is neither empty nor a cover page."""
        tables = [sheet for sheet, rows in self.previews.items() if _has_table(rows)]
        if len(self.sheets) > _MOST_SHEETS_OF_A_PLAIN_BOOK:
            # An annex opens with a summary, whose rows are indicators and not places.
            tables = [sheet for sheet in tables if _has_place_heading(self.previews[sheet])] or tables
        if tables:
            return tables[0]
        # The table is then likeliest on a sheet that cannot be read, whose refusal says why.
        return next(iter(self.oversized), self.sheets[0])

    def rows_of(self, sheet_name: str) -> _Rows:
        """A sheet's values. A name or a year that is merged down a column is repeated in each row."""
        if sheet_name in self.oversized:
            raise self.oversized[sheet_name].refusal(self.name, sheet_name)
        sheet = self.book.get_sheet_by_name(sheet_name)
        last_row, last_column = sheet.end or (0, 0)
        limits.check_extent(self.name, last_row, last_column + 1)
        rows = sheet.to_python(skip_empty_area=False)
        for (top, column), (bottom, _) in sheet.merged_cell_ranges or []:
            merged_rows = rows[top : bottom + 1]
            if _is_merged_label(merged_rows, column):
                for row in merged_rows[1:]:
                    row[column] = rows[top][column]
        return rows


def _filled(row: list[Any]) -> list[Any]:
    return [value for value in row if value != ""]


def _title(rows: _Rows) -> str:
    """The title among the single cells that stand above the first wide row."""
    lines = []
    for row in rows[:8]:
        values = _filled(row)
        if len(values) >= 3:
            break
        if len(values) == 1:
            lines.append(value_as_text(values[0]).strip())
    return " ".join(title_of(lines).split())[:_LONGEST_TITLE]


def _has_table(rows: _Rows) -> bool:
    """Whether at least three rows have several cells, and a digit in one of them."""
    rows_with_figures = [row for row in rows if len(_filled(row)) > 1 and re.search(r"\d", str(row))]
    return len(rows_with_figures) >= 3


def _has_place_heading(rows: _Rows) -> bool:
    wide_rows = [row for row in rows[:15] if len(_filled(row)) >= 3]
    return any(_PLACE_HEADING.fullmatch(str(value).strip()) for row in wide_rows for value in row[:5])


def _is_merged_label(rows: _Rows, column: int) -> bool:
    """Whether the cell that spans these rows is a name or a year, with figures to its right in each.

    A merged figure is not repeated, since it would be counted twice. Nor is a merged heading.
    """
    if not rows or column >= len(rows[0]):
        return False
    value = rows[0][column]
    is_year = isinstance(value, float) and 1900 <= value <= 2100 and column < 3
    if not (isinstance(value, str) or is_year):
        return False
    return all(_has_figure(row[column + 1 :]) for row in rows)


def _has_figure(values: list[Any]) -> bool:
    return any(_FIGURE.fullmatch(value_as_text(value)) for value in values)


def _mark_per_cent_cells(grid: Grid, name: str, content: bytes, sheet: str) -> None:
    try:
        positions = per_cent_cells(name, content, sheet)
    # A file whose values could be read is not refused for its formats.
    except Exception:
        grid.notes.append(Message("read.formats_unread"))
        return
    height, width = grid.cells.shape
    for row, column in positions:
        if row < height and column < width:
            grid.shown_as_per_cent[row, column] = True
    grid.shown_as_per_cent &= grid.stored_as_number
