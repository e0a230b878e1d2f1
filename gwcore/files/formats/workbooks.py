"""Sheets of xlsx, xls and ods files, and the HTML tables that older BPS pages serve as .xls."""

from __future__ import annotations

import datetime as dt
import io
import re
import zipfile
from html.parser import HTMLParser
from itertools import takewhile
from typing import IO, Any
from xml.parsers import expat

import numpy as np
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from gwcore.files import limits
from gwcore.files.captions import title_of
from gwcore.files.formats.cell_formats import column_number, parse_xml, per_cent_cells
from gwcore.files.grid import Grid, text_cells, untyped
from gwcore.messages import InputError, Message

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""")
_ROW = re.compile(rb"""<(?:\w+:)?row\s[^>]*?\br=["'](\d+)["'][^>]*>\s*<(?:\w+:)?c(?![^>]*\br=)""")


def read_workbook(name: str, content: bytes, sheet: str | int | None) -> Grid:
    if content.startswith(b"PK"):
        with limits.open_archive(name, content) as archive:
            _check_extents(name, archive)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        listed = [entry for entry in book.sheets_metadata if entry.typ == SheetTypeEnum.WorkSheet]
        sheets = tuple(
            entry.name for entry in sorted(listed, key=lambda s: s.visible != SheetVisibleEnum.Visible)
        )
        if isinstance(sheet, int) and 0 <= sheet < len(listed):
            sheet = listed[sheet].name
        tops = {own: book.get_sheet_by_name(own).to_python(nrows=60) for own in sheets if len(sheets) > 1}
        titles = {own: _title(top) for own, top in tops.items()}
        titled = [own for own, title in titles.items() if str(sheet).lower() in title.lower()]
        if isinstance(sheet, str) and sheet not in sheets and len(titled) == 1:
            sheet = titled[0]
        if sheet is not None and sheet not in sheets:
            raise InputError("read.no_sheet", file=name, sheet=str(sheet), sheets=sheets)
        tables = [own for own, top in tops.items() if _has_table(top)]
        # An annex of many sheets opens with a summary, whose rows are no places.
        placed = [own for own in tables if len(sheets) > 4 and _names_places(tops[own])]
        chosen = str(sheet) if sheet is not None else next(iter([*placed, *tables]), sheets[0])
        found = book.get_sheet_by_name(chosen)
        last_row, last_column = found.end or (0, 0)
        limits.check_extent(name, last_row, last_column + 1)
        rows, merges = found.to_python(skip_empty_area=False), found.merged_cell_ranges or []
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    # A panic in the Rust reader is not an Exception.
    except BaseException as error:
        raise InputError("read.damaged", file=name) from error
    for (top, left), (bottom, _) in merges:
        # A name or year merged down a column belongs to every row that it spans.
        if top < len(rows) and left < len(rows[top]) and _spans_data(rows, top, bottom, left):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    typed = np.array([[type(value) in (int, float) for value in row] for row in rows], bool)
    notes = (
        [Message("read.sheet_chosen", sheet=chosen, sheets=sheets)]
        if sheet is None and len(sheets) > 1
        else []
    )
    cells = text_cells([[_as_text(value) for value in row] for row in rows])
    grid = Grid(
        cells, typed.reshape(cells.shape), sheets=sheets, sheet=chosen, sheet_titles=titles, notes=notes
    )
    _mark_per_cent(grid, content, chosen)
    return grid


def _mark_per_cent(grid: Grid, content: bytes, sheet: str) -> None:
    try:
        spots = per_cent_cells(content, sheet)
    # The values were read by a more forgiving reader, and are not refused for their formats.
    except Exception:
        grid.notes.append(Message("read.formats_unread"))
        return
    height, width = grid.typed.shape
    if inside := [spot for spot in spots if spot[0] < height and spot[1] < width]:
        marked = np.zeros_like(grid.typed)
        marked[tuple(np.transpose(inside))] = True
        grid.per_cent = marked & grid.typed


def _title(top: list[list[Any]]) -> str:
    lines = ([_as_text(cell).strip() for cell in row if cell != ""] for row in top[:8])
    above = takewhile(lambda cells: len(cells) < 3, lines)
    return " ".join(title_of([cells[0] for cells in above if len(cells) == 1]).split())[:160]


def _names_places(top: list[list[Any]]) -> bool:
    heading = re.compile(r"(?i)(?:nama )?(?:kecamatan|puskesmas|desa.*|kab(?:upaten)?\W*(?:kota)?|wilayah)")
    wide = (row for row in top[:15] if sum(cell != "" for cell in row) > 2)
    return any(heading.fullmatch(str(cell).strip()) for row in wide for cell in row[:5])


def _spans_data(rows: list[list[Any]], top: int, bottom: int, left: int) -> bool:
    """A merged label with figures beside each of its rows; a merged figure must not be counted twice."""
    value = rows[top][left]
    is_label = isinstance(value, str) or (isinstance(value, float) and 1900 <= value <= 2100 and left < 3)
    figure = re.compile(r"-?\d[\d., ]*")
    return is_label and all(
        any(figure.fullmatch(_as_text(cell)) for cell in row[left + 1 :]) for row in rows[top : bottom + 1]
    )


def _has_table(rows: list[list[Any]]) -> bool:
    """False for an empty sheet or a cover page."""
    return sum(sum(cell != "" for cell in row) > 1 and bool(re.search(r"\d", str(row))) for row in rows) > 2


def _as_text(value: Any) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(value)
    if isinstance(value, dt.datetime) and value.time() == dt.time():
        value = value.date()
    return str(value)


def _check_extents(name: str, archive: zipfile.ZipFile) -> None:
    """The reader allocates a sheet's whole rectangle, so one far cell in a tiny file could exhaust memory."""
    for member in archive.infolist():
        with archive.open(member) as stream:
            if member.filename == "content.xml":
                _check_ods(name, stream)
                continue
            rows, letters, tail = 0, b"A", b""
            while chunk := stream.read(4 * limits.MB):
                text, tail = tail + chunk, chunk[-300:]
                cells = _FILLED_CELL.findall(text)
                rows = max([rows, *(int(row) for _, row in cells), *map(int, _ROW.findall(text))])
                letters = max({letters, *(column.upper() for column, _ in cells)}, key=lambda c: (len(c), c))
                limits.check_extent(name, rows - 1, column_number(letters))


def _check_ods(name: str, stream: IO[bytes]) -> None:
    row = column = widest = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, widest
        if tag == "table:table":
            row = widest = 0
        elif tag == "table:table-row":
            row, column = row + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag.endswith("table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if any(key.startswith("office:") for key in attributes):
                widest = max(widest, column)
                limits.check_extent(name, row - 1, widest)

    try:
        parse_xml(stream, start)
    except expat.ExpatError as error:
        raise InputError("read.damaged", file=name) from error


class _HtmlTable(HTMLParser):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name
        self.rows: list[list[str]] = []
        self.covered: set[tuple[int, int]] = set()
        self.cell: int | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th") and self.rows:
            row, top = self.rows[-1], len(self.rows) - 1
            while (top, len(row)) in self.covered:
                row.append("")
            spans = {key: min(int(value), 200) for key, value in attrs if value and value.isdecimal()}
            down, across = spans.get("rowspan", 1), spans.get("colspan", 1)
            self.cell = len(row)
            self.covered |= {(top + i, self.cell + j) for i in range(1, down) for j in range(across)}
            row += [""] * max(across, 1)
            limits.check_extent(self.name, max(top, len(self.covered)), len(row))
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr"):
            self.cell = None

    def handle_data(self, data: str) -> None:
        if self.cell is not None and self.cell < len(self.rows[-1]):
            self.rows[-1][self.cell] += data


def read_html(name: str, text: str) -> Grid:
    parser = _HtmlTable(name)
    parser.feed(text)
    limits.check_extent(name, len(parser.rows), max(map(len, parser.rows), default=0))
    cells = text_cells(parser.rows)
    return Grid(cells, untyped(cells))
