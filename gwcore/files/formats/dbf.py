"""dBase tables: by themselves, or as the attributes of a shapefile."""

from __future__ import annotations

import re
import struct
import tempfile
from pathlib import Path
from typing import NamedTuple

from gwcore.files import limits
from gwcore.files.formats.records import grid_of_records
from gwcore.files.grid import Grid
from gwcore.files.reading import Reading
from gwcore.messages import InputError, Message

# The version, a date, the number of records, the lengths of the header and of a record, and the code page.
_HEADER = struct.Struct("<B3xIHH17xB2x")
_FIELD_BYTES = 32
# Of dBase III and later, FoxBase and FoxPro.
_VERSIONS = (0x02, 0x03, 0x04, 0x05, 0x30, 0x31, 0x32, 0x43, 0x63, 0x83, 0x8B, 0xCB, 0xF5, 0xFB)
# Not stated, Windows' Western code page, and "the system's own".
_WESTERN_CODE_PAGES = (0x00, 0x03, 0x57)
_UNDECODABLE = "\ufffd"
_DECODED_NON_ASCII = re.compile(f"[^\x00-\x7f{_UNDECODABLE}]")
_SAMPLE_BYTES = 20 * limits.MB


class Header(NamedTuple):
    """What the start of a dbf file says of it."""

    records: int
    # None if the file names a code page that GDAL should use.
    encoding: str | None


def read(name: str, content: bytes, reading: Reading) -> Grid:
    """Read a dbf file as a table."""
    import pyogrio

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.dbf")
        path.write_bytes(content)
        try:
            header = checked_header(name, path)
            frame = pyogrio.read_dataframe(path, encoding=reading.encoding or header.encoding)
        except InputError:
            raise
        except (UnicodeError, LookupError) as error:
            encoding = reading.encoding or header.encoding
            raise InputError("read.bad_encoding", file=name, encoding=encoding) from error
        except (ValueError, RuntimeError) as error:
            raise InputError("read.damaged", file=name) from error
    grid = grid_of_records(name, frame)
    is_ascii = all(texts.str.isascii().all() for _, texts in grid.cells.items())
    if header.encoding and not reading.encoding and not is_ascii:
        grid.notes.append(Message("read.encoding_assumed", encoding=header.encoding))
    return grid


def checked_header(name: str, path: Path) -> Header:
    """Raises unless this is a whole dbf file within the limits, which GDAL cannot take for another format."""
    with path.open("rb") as file:
        sample = file.read(_SAMPLE_BYTES)
    if len(sample) < _HEADER.size:
        raise ValueError("Not a dbf file")
    version, records, header_length, record_length, code_page = _HEADER.unpack_from(sample)
    if version not in _VERSIONS or header_length + records * record_length > path.stat().st_size:
        raise ValueError("Not a whole dbf file")
    limits.check_extent(name, records, (header_length - _HEADER.size) // _FIELD_BYTES)
    return Header(records, _likely_encoding(sample[header_length:], code_page))


def _likely_encoding(records: bytes, code_page: int) -> str | None:
    """Left to itself, GDAL assumes Latin-1, which no office writes."""
    text = records.decode("utf-8", errors="replace")
    # A field's width may cut a character short, so a few broken ones do not rule out UTF-8.
    if len(_DECODED_NON_ASCII.findall(text)) > text.count(_UNDECODABLE):
        return "utf-8"
    if code_page in _WESTERN_CODE_PAGES:
        return "cp1252"
    return None
