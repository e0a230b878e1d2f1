"""A copy of an xlsx or ods file that is safe to hand to the library that reads its values.

The library unpacks a member to its true end, whatever size the zip declares, and allocates a sheet's whole
rectangle. So it gets only the members that it needs, as we unpacked them, and a sheet that reaches beyond
the limits is emptied.
"""

from __future__ import annotations

import io
import re
import shutil
import zipfile
from typing import IO, NamedTuple
from xml.parsers import expat

from gwcore.files import limits
from gwcore.files.bounded_zip import BoundedZip, open_zip
from gwcore.files.formats import shared_texts, sheet_extents
from gwcore.files.formats.sheet_extents import Extent
from gwcore.files.formats.spreadsheet_xml import ODS_CONTENT
from gwcore.files.formats.xlsx_members import sheet_members, supporting_members
from gwcore.messages import InputError

_ODS_SUPPORTING = ("mimetype", "META-INF/manifest.xml")
_USUAL_SHEET = re.compile(r"(?i)xl/worksheets/[^/]+\.xml")
_EMPTY_XLSX_SHEET = b"<worksheet><sheetData></sheetData></worksheet>"
_SMALLEST_CELL_BYTES = len('<c t="s"><v>0</v></c>')
# A copy up to this size is not packed again, which would take longer than reading it.
_LARGEST_UNPACKED_COPY = 100 * limits.MB


class WorkbookCopy(NamedTuple):
    """The copy's bytes, and how far each of the emptied sheets reached."""

    content: bytes
    oversized: dict[str, Extent]


def safe_copy(name: str, content: bytes) -> WorkbookCopy:
    """Copy an xlsx or ods file. Raises if it is damaged, or beyond the limits of a zip file."""
    buffer = io.BytesIO()
    with open_zip(name, content) as archive:
        is_small = sum(map(archive.size, archive.names)) <= _LARGEST_UNPACKED_COPY
        method = zipfile.ZIP_STORED if is_small else zipfile.ZIP_DEFLATED
        copy_members = _copy_ods if ODS_CONTENT in archive.names else _copy_xlsx
        try:
            with zipfile.ZipFile(buffer, "w", method, compresslevel=1) as copy:
                oversized = copy_members(name, archive, copy)
        except expat.ExpatError as error:
            raise InputError("read.damaged", file=name) from error
    return WorkbookCopy(buffer.getvalue(), oversized)


def _copy_xlsx(name: str, archive: BoundedZip, copy: zipfile.ZipFile) -> dict[str, Extent]:
    try:
        sheets = sheet_members(archive)
    except expat.ExpatError:
        # The library forgives a list of sheets that is not quite XML.
        sheets = {member: member for member in archive.names if _USUAL_SHEET.fullmatch(member)}
    text_sizes = _shared_text_sizes(archive)
    longest_text = max(text_sizes, default=0)
    emptied = {}
    for member in dict.fromkeys([*supporting_members(archive), *sheets.values()]):
        # Every member is measured, since the library might take another for a sheet than we do.
        extent = _extent_beyond_limits(archive, member)
        if extent is not None:
            emptied[member] = extent
            copy.writestr(member, _EMPTY_XLSX_SHEET)
            continue
        # Counting is slow, and nearly every sheet is too small to need it.
        if longest_text * (archive.size(member) // _SMALLEST_CELL_BYTES) > limits.UNPACKED_BYTES:
            with archive.open(member) as stream:
                limits.check_unpacked(name, shared_texts.copied_bytes(stream, text_sizes))
        _copy_member(archive, copy, member)
    return {sheet: emptied[member] for sheet, member in sheets.items() if member in emptied}


def _extent_beyond_limits(archive: BoundedZip, member: str) -> Extent | None:
    with archive.open(member) as stream:
        if sheet_extents.surely_fits(stream):
            return None
    with archive.open(member) as stream:
        extent = sheet_extents.xlsx_extent(stream)
    return extent if extent.is_oversized else None


def _shared_text_sizes(archive: BoundedZip) -> list[int]:
    members = [member for member in supporting_members(archive) if "sharedstrings" in member.lower()]
    if not members:
        return []
    with archive.open(max(members, key=archive.size)) as stream:
        return shared_texts.text_sizes(stream)


def _copy_ods(name: str, archive: BoundedZip, copy: zipfile.ZipFile) -> dict[str, Extent]:
    for member in _ODS_SUPPORTING:
        if member in archive.names:
            _copy_member(archive, copy, member)
    with archive.open(ODS_CONTENT) as stream:
        extents = sheet_extents.ods_extents(name, stream)
    oversized = {sheet: extent for sheet, extent in extents.items() if extent.is_oversized}

    spans = []
    if oversized:
        with archive.open(ODS_CONTENT) as stream:
            spans = sheet_extents.ods_spans(stream, oversized)
    with archive.open(ODS_CONTENT) as stream, copy.open(ODS_CONTENT, "w") as target:
        _copy_without(stream, target, spans)
    return oversized


def _copy_member(archive: BoundedZip, copy: zipfile.ZipFile, member: str) -> None:
    with archive.open(member) as stream, copy.open(member, "w") as target:
        shutil.copyfileobj(stream, target)


def _copy_without(stream: IO[bytes], target: IO[bytes], spans: list[range]) -> None:
    """Copy a stream, less the bytes at these positions, which are in order."""
    position = 0
    for span in spans:
        for end, is_kept in ((span.start, True), (span.stop, False)):
            while chunk := stream.read(min(end - position, limits.MB)):
                position += len(chunk)
                if is_kept:
                    target.write(chunk)
    shutil.copyfileobj(stream, target)
