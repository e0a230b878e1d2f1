"""Which cells of a sheet are formatted as percentages. The library that reads the values does not say."""

from __future__ import annotations

import io
import re
from itertools import product

from gwcore.files.bounded_zip import BoundedZip, open_zip
from gwcore.files.formats.spreadsheet_xml import (
    ODS_CONTENT,
    Attributes,
    OdsCell,
    column_number,
    walk_ods_cells,
    walk_xml,
    without_prefix,
)
from gwcore.files.formats.xlsx_members import elements, sheet_members

# The (row, column) of cells, both from 0.
Positions = set[tuple[int, int]]

# Excel's built-in formats "0%" and "0.00%".
_BUILT_IN_PER_CENT_FORMATS = ("9", "10")
_STYLE_TAGS = ("numFmt", "cellXfs", "cellStyleXfs", "xf")
# The parts of a format code that scale nothing: "quoted text", an \escaped character, or a [colour].
_LITERAL_PARTS = re.compile(r'"[^"]*"|\\.|\[[^]]*\]')


def per_cent_cells(name: str, content: bytes, sheet: str) -> Positions:
    """The cells of this sheet that show 0.11 as 11%."""
    if not content.startswith(b"PK"):
        return _in_xls(content, sheet)
    with open_zip(name, content) as archive:
        if ODS_CONTENT in archive.names:
            return _in_ods(archive, sheet)
        return _in_xlsx(archive, sheet)


def _is_per_cent_format(code: str) -> bool:
    return "%" in _LITERAL_PARTS.sub("", code)


def _in_xlsx(archive: BoundedZip, sheet: str) -> Positions:
    styles = _xlsx_per_cent_styles(archive)
    positions: Positions = set()
    if not styles:
        return positions
    # Both from 1. A row or a cell that states no address follows the one before it.
    row = 0
    column = 0

    def visit(tag: str, attributes: Attributes) -> None:
        nonlocal row, column
        tag = without_prefix(tag)
        if tag == "row":
            row = int(attributes.get("r", row + 1))
            column = 0
        elif tag == "c":
            letters = attributes.get("r", "").rstrip("0123456789").upper()
            column = column_number(letters.encode()) if letters else column + 1
            if attributes.get("s") in styles:
                positions.add((row - 1, column - 1))

    with archive.open(sheet_members(archive)[sheet]) as stream:
        walk_xml(stream, visit)
    return positions


def _xlsx_per_cent_styles(archive: BoundedZip) -> set[str]:
    """The numbers of the cell styles whose format is a percentage.

    A cell names a style by its position among the <xf> elements in <cellXfs>, and a style names a format.
    """
    is_per_cent = dict.fromkeys(_BUILT_IN_PER_CENT_FORMATS, True)
    style_formats: list[str] = []
    in_cell_styles = False
    for tag, attributes in elements(archive, "xl/styles.xml", _STYLE_TAGS):
        format_id = attributes.get("numFmtId", "")
        # Formats that come after the styles belong to conditional formatting.
        if tag == "numFmt" and not style_formats:
            is_per_cent[format_id] = _is_per_cent_format(attributes.get("formatCode", ""))
        elif tag in ("cellXfs", "cellStyleXfs"):
            in_cell_styles = tag == "cellXfs"
        elif tag == "xf" and in_cell_styles:
            style_formats.append(format_id)
    return {str(number) for number, format_id in enumerate(style_formats) if is_per_cent.get(format_id)}


def _in_ods(archive: BoundedZip, sheet: str) -> Positions:
    positions: Positions = set()

    def visit(cell: OdsCell) -> None:
        if cell.sheet == sheet and cell.attributes.get("office:value-type") == "percentage":
            positions.update(product(cell.rows, cell.columns))

    with archive.open(ODS_CONTENT) as stream:
        walk_ods_cells(stream, visit)
    return positions


def _in_xls(content: bytes, sheet_name: str) -> Positions:
    import xlrd

    # Without a log of its own, xlrd prints its warnings.
    log = io.StringIO()
    book = xlrd.open_workbook(file_contents=content, formatting_info=True, on_demand=True, logfile=log)
    formats = {key for key, entry in book.format_map.items() if _is_per_cent_format(entry.format_str or "")}
    styles = {number for number, style in enumerate(book.xf_list) if style.format_key in formats}
    if not styles:
        return set()
    sheet = book.sheet_by_name(sheet_name)
    cells = product(range(sheet.nrows), range(sheet.ncols))
    return {(row, column) for row, column in cells if sheet.cell_xf_index(row, column) in styles}
