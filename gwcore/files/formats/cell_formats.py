"""Which cells of a sheet are shown as per cent. The reader of values does not say."""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
from collections.abc import Callable
from typing import IO
from xml.parsers import expat

# Rows and columns, from 0.
Spots = set[tuple[int, int]]
Attributes = dict[str, str]


def parse_xml(stream: IO[bytes], start: Callable[[str, Attributes], None]) -> None:
    def refuse(*_: object) -> None:
        raise ValueError("A spreadsheet has no document type")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.StartDoctypeDeclHandler = start, refuse
    parser.ParseFile(stream)


def per_cent_cells(content: bytes, sheet: str) -> Spots:
    if not content.startswith(b"PK"):
        return _xls(content, sheet)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return (_ods if "content.xml" in archive.namelist() else _xlsx)(archive, sheet)


def _scales(code: str) -> bool:
    """A sign in quotation marks, or after a backslash, is only printed."""
    return "%" in re.sub(r'"[^"]*"|\\.|\[[^]]*\]', "", code)


def _elements(archive: zipfile.ZipFile, member: str) -> list[tuple[str, Attributes]]:
    found: list[tuple[str, Attributes]] = []
    if member in archive.namelist():
        with archive.open(member) as stream:
            parse_xml(stream, lambda tag, attributes: found.append((tag.rpartition(":")[2], attributes)))
    return found


def _xlsx(archive: zipfile.ZipFile, sheet: str) -> Spots:
    formats, inside = {"9": True, "10": True}, False
    listed: list[bool] = []
    for tag, attributes in _elements(archive, "xl/styles.xml"):
        if tag == "numFmt" and not listed:
            formats[attributes.get("numFmtId", "")] = _scales(attributes.get("formatCode", ""))
        inside = tag == "cellXfs" or (inside and tag != "cellStyleXfs")
        if inside and tag == "xf":
            listed.append(formats.get(attributes.get("numFmtId", ""), False))
    styles = {str(number) for number, scaled in enumerate(listed) if scaled}
    if not styles:
        return set()
    entry = next(
        a for tag, a in _elements(archive, "xl/workbook.xml") if tag == "sheet" and a["name"] == sheet
    )
    link = next(value for key, value in entry.items() if key.endswith(":id"))
    target = next(
        a["Target"] for _, a in _elements(archive, "xl/_rels/workbook.xml.rels") if a.get("Id") == link
    )
    spots: Spots = set()
    row = column = -1

    def start(tag: str, attributes: Attributes) -> None:
        nonlocal row, column
        if (tag := tag.rpartition(":")[2]) == "row":
            row, column = int(attributes.get("r", row + 2)) - 1, -1
        elif tag == "c":
            letters = attributes.get("r", "").rstrip("0123456789").upper()
            column = column_number(letters.encode()) - 1 if letters else column + 1
            if attributes.get("s") in styles:
                spots.add((row, column))

    with archive.open(posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")) as stream:
        parse_xml(stream, start)
    return spots


def column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _ods(archive: zipfile.ZipFile, sheet: str) -> Spots:
    spots: Spots = set()
    rows, column, inside = range(0), 0, False

    def start(tag: str, attributes: Attributes) -> None:
        nonlocal rows, column, inside
        if tag == "table:table":
            rows, inside = range(0), attributes.get("table:name") == sheet
        elif tag == "table:table-row":
            rows, column = (
                range(rows.stop, rows.stop + int(attributes.get("table:number-rows-repeated", 1))),
                0,
            )
        elif tag.endswith("table-cell"):
            columns = range(
                column, column := column + int(attributes.get("table:number-columns-repeated", 1))
            )
            if inside and attributes.get("office:value-type") == "percentage":
                spots.update((r, c) for r in rows for c in columns)

    with archive.open("content.xml") as stream:
        parse_xml(stream, start)
    return spots


def _xls(content: bytes, name: str) -> Spots:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, on_demand=True, logfile=io.StringIO()
    )
    codes = {key: own.format_str or "" for key, own in book.format_map.items()}
    styles = {i for i, style in enumerate(book.xf_list) if _scales(codes.get(style.format_key, ""))}
    if not styles:
        return set()
    sheet = book.sheet_by_name(name)
    return {
        (r, c) for r in range(sheet.nrows) for c in range(sheet.ncols) if sheet.cell_xf_index(r, c) in styles
    }
