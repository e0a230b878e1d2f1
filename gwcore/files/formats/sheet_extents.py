"""Checking the size of a workbook's sheets before they are read.

The library that reads them allocates a sheet's whole rectangle, so one far cell in a tiny file could
exhaust the memory.
"""

from __future__ import annotations

import re
from collections import Counter
from typing import IO
from xml.parsers import expat

from gwcore.files import limits
from gwcore.files.formats.spreadsheet_xml import ODS_CONTENT, OdsCell, column_number, walk_ods_cells
from gwcore.messages import InputError

# A cell with content, as in <c r="B12" t="s">. An empty one ends in "/>". Gives its column and its row.
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""")
# A row whose first cell does not state its own address, as in <row r="12"><c>. Gives the row.
_ROW_OF_UNADDRESSED_CELLS = re.compile(
    rb"""<(?:\w+:)?row\s[^>]*?\br=["'](\d+)["'][^>]*>\s*<(?:\w+:)?c(?![^>]*\br=)"""
)
_CHUNK_BYTES = 4 * limits.MB
# Chunks overlap, so that a tag which is cut in two is still seen whole.
_OVERLAP_BYTES = 300


def check_extents(name: str, content: bytes) -> None:
    """Refuse an xlsx or ods file if any sheet reaches beyond the limits."""
    with limits.open_archive(name, content) as archive:
        for member in archive.infolist():
            with archive.open(member) as stream:
                if member.filename == ODS_CONTENT:
                    _check_ods(name, stream)
                else:
                    _check_xlsx_member(name, stream)


def _check_xlsx_member(name: str, stream: IO[bytes]) -> None:
    last_row = 0
    last_column = 1
    overlap = b""
    while chunk := stream.read(_CHUNK_BYTES):
        text = overlap + chunk
        overlap = chunk[-_OVERLAP_BYTES:]
        cells = _FILLED_CELL.findall(text)
        rows = {row for _, row in cells} | set(_ROW_OF_UNADDRESSED_CELLS.findall(text))
        columns = {letters.upper() for letters, _ in cells}
        last_row = max([last_row, *map(int, rows)])
        last_column = max([last_column, *map(column_number, columns)])
        limits.check_extent(name, last_row - 1, last_column)


def _check_ods(name: str, stream: IO[bytes]) -> None:
    widths: Counter[str | None] = Counter()

    def check_cell(cell: OdsCell) -> None:
        # A sheet ends in a million empty cells, which are never allocated.
        has_value = any(key.startswith("office:") for key in cell.attributes)
        if has_value:
            widths[cell.sheet] = max(widths[cell.sheet], cell.columns.stop)
            limits.check_extent(name, cell.rows.stop - 1, widths[cell.sheet])

    try:
        walk_ods_cells(stream, check_cell)
    except expat.ExpatError as error:
        raise InputError("read.damaged", file=name) from error
