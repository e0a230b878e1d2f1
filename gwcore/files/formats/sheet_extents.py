"""Measuring a workbook's sheets before they are read.

The library that reads them allocates a sheet's whole rectangle, so one far cell in a tiny file could
exhaust the memory.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterator
from typing import IO, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from gwcore.files import limits
from gwcore.files.formats.spreadsheet_xml import (
    ODS_SHEET,
    Attributes,
    OdsCell,
    column_letters,
    column_number,
    walk_ods_cells,
    xml_parser,
)
from gwcore.messages import InputError

# A cell with content, as in <c r="B12" t="s">. An empty one ends in "/>". Gives its column and its row.
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br\s*=\s*["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""")
# A row whose first cell does not state its own address, as in <row r="12"><c>. Gives the row.
_ROW_OF_UNADDRESSED_CELLS = re.compile(
    rb"""<(?:\w+:)?row\s[^>]*?\br\s*=\s*["'](\d+)["'][^>]*>\s*<(?:\w+:)?c(?![^>]*\br\s*=)"""
)
_CHUNK_BYTES = 4 * limits.MB
# Chunks overlap, so that a tag which is cut in two is still seen whole.
_OVERLAP_BYTES = 300


class Extent(NamedTuple):
    """The last row and the last column that hold anything, both from 1."""

    row: int = 1
    column: int = 1

    @property
    def is_oversized(self) -> bool:
        """Whether a sheet that reaches so far, with one row of headings, is beyond the limits."""
        return not limits.table_fits(self.row - 1, self.column)

    def refusal(self, name: str, sheet: str) -> InputError:
        """The error that says how far this sheet of a file reaches."""
        reach = {"row": self.row, "column": column_letters(self.column)}
        most = {"rows": limits.ROWS, "columns": limits.COLUMNS, "cells": limits.CELLS}
        return InputError("formats.sheet_too_large", file=name, sheet=sheet, **reach, **most)


# Up to cell BZ299999; and any address with a later column or a later row.
_USUAL_EXTENT = Extent(row=299_999, column=78)
_UNUSUAL_ADDRESS = (
    r"""r[\s\v]*=[\s\v]*["']"""
    r"(?:[A-Za-z]{3,}\d|[C-Zc-z][A-Za-z]\d|[A-Za-z]*(?:\d{7}|[3-9]\d{5}))"
)


def surely_fits(stream: IO[bytes]) -> bool:
    """Whether an xlsx sheet names no cell beyond `_USUAL_EXTENT`. Measuring takes far longer."""
    if _USUAL_EXTENT.is_oversized:
        return False
    for text in _overlapping_chunks(stream):
        if pc.match_substring_regex(pa.scalar(text, pa.large_binary()), _UNUSUAL_ADDRESS).as_py():
            return False
    return True


def _overlapping_chunks(stream: IO[bytes]) -> Iterator[bytes]:
    overlap = b""
    while chunk := stream.read(_CHUNK_BYTES):
        yield overlap + chunk
        overlap = chunk[-_OVERLAP_BYTES:]


def xlsx_extent(stream: IO[bytes]) -> Extent:
    """How far a sheet of an xlsx file reaches."""
    last_row = 1
    last_column = 1
    for text in _overlapping_chunks(stream):
        cells = _FILLED_CELL.findall(text)
        rows = {row for _, row in cells} | set(_ROW_OF_UNADDRESSED_CELLS.findall(text))
        columns = {letters.upper() for letters, _ in cells}
        last_row = max([last_row, *map(int, rows)])
        last_column = max([last_column, *map(column_number, columns)])
    return Extent(last_row, last_column)


def ods_extents(name: str, stream: IO[bytes]) -> dict[str, Extent]:
    """How far each sheet in the content of an ods file reaches. Raises if repeated cells come to too much."""
    extents: dict[str, Extent] = {}
    sizes: Counter[str] = Counter()

    def measure(cell: OdsCell) -> None:
        # A sheet ends in a million empty cells, which are never allocated.
        if any(key.startswith("office:") for key in cell.attributes):
            row, column = extents.get(cell.sheet, Extent())
            extents[cell.sheet] = Extent(max(row, cell.rows.stop), max(column, cell.columns.stop))
            sizes[cell.sheet] += cell.size * len(cell.rows) * len(cell.columns)

    walk_ods_cells(stream, measure)
    limits.check_unpacked(name, sum(size for sheet, size in sizes.items() if not extents[sheet].is_oversized))
    return extents


def ods_spans(stream: IO[bytes], sheets: Collection[str]) -> list[range]:
    """The positions of the bytes inside each of these sheets, in the content of an ods file."""
    parser = xml_parser()
    spans = []
    # How many elements are open from the wanted sheet down; 0 outside it.
    depth = 0
    first_byte = None

    def start(tag: str, attributes: Attributes) -> None:
        nonlocal depth, first_byte
        if depth and first_byte is None:
            first_byte = parser.CurrentByteIndex
        if depth or (tag == ODS_SHEET and attributes.get("table:name", "") in sheets):
            depth += 1

    def end(_: str) -> None:
        nonlocal depth, first_byte
        depth = max(depth - 1, 0)
        if not depth and first_byte is not None:
            spans.append(range(first_byte, parser.CurrentByteIndex))
            first_byte = None

    parser.StartElementHandler = start
    parser.EndElementHandler = end
    parser.ParseFile(stream)
    return spans
