"""What a project's tables and arrays would take in memory, found without trusting what they declare.

Each check raises ValueError for a member that the app cannot have written.
"""

from __future__ import annotations

import io
import math
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from gwcore.files import limits

_NUMBER_BYTES = 8
_TEXT_TYPE = "BYTE_ARRAY"
_FLAT_TYPES = ("BOOLEAN", "INT32", "INT64", "FLOAT", "DOUBLE", _TEXT_TYPE)
# A long table has more cells than the wide one that it was made from.
_MOST_CELLS = 4 * limits.CELLS
# A page's header is a struct in Thrift's compact protocol. These are the types of its fields.
_BOOLEANS = (1, 2)
_INTEGERS = (4, 5, 6)
_BINARY = 8
_STRUCT = 12
# And these are the numbers of two of them.
_UNPACKED_SIZE = 2
_PACKED_SIZE = 3


def check_array(content: bytes, room: int) -> None:
    """An array in NumPy's format must hold all that its header declares, and fit in `room` bytes."""
    stream = io.BytesIO(content)
    if np.lib.format.read_magic(stream) != (1, 0):
        raise ValueError("Not an array that the app writes")
    shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    count = math.prod(shape)
    if count * dtype.itemsize != len(content) - stream.tell() or count * _NUMBER_BYTES > room:
        raise ValueError("The array is not of the size that it declares, or is too large")


def check_table(content: bytes, room: int) -> None:
    """A Parquet table's pages must fit in `room` bytes, and its cells in that and the largest table read."""
    metadata = pq.read_metadata(pa.BufferReader(content))
    columns = [metadata.schema.column(position) for position in range(metadata.num_columns)]
    if any(column.max_repetition_level or column.physical_type not in _FLAT_TYPES for column in columns):
        raise ValueError("Not a table that the app writes")
    groups = [metadata.row_group(position) for position in range(metadata.num_row_groups)]
    chunks = [group.column(position) for group in groups for position in range(len(columns))]
    # The reader goes by each chunk's own count, and not by the table's.
    cells = sum(abs(chunk.num_values) for chunk in chunks)
    if cells != metadata.num_rows * len(columns) or cells > _MOST_CELLS:
        raise ValueError("The table is not of the size that it declares, or is too large")
    if sum(_page_bytes(content, chunk) for chunk in chunks if chunk.num_values) > room:
        raise ValueError("The table's pages are too large")
    room_for_text = room + (limits.CELLS - cells) * _NUMBER_BYTES
    texts = [column.path for column in columns if column.physical_type == _TEXT_TYPE]
    if room_for_text < 0 or _text_bytes(content, texts) > room_for_text:
        raise ValueError("The table's cells are too large")


def count_rows(content: bytes) -> int:
    """The rows of a table that has been checked."""
    return int(pq.read_metadata(pa.BufferReader(content)).num_rows)


def _text_bytes(content: bytes, columns: list[str]) -> int:
    """A text is stored once however many rows repeat it, so it is measured before it is repeated."""
    table = pq.ParquetFile(pa.BufferReader(content), read_dictionary=columns).read(columns, use_threads=False)
    total = 0
    for column in table.columns:
        for chunk in column.chunks:
            lengths = pc.binary_length(chunk.dictionary).take(chunk.indices)
            total += pc.sum(lengths, min_count=0).as_py()
    return total


def _page_bytes(content: bytes, chunk: Any) -> int:
    """The unpacked size of a column's pages. The reader believes each page's header, and not the table's."""
    start = chunk.data_page_offset
    if chunk.has_dictionary_page and 0 < chunk.dictionary_page_offset < start:
        start = chunk.dictionary_page_offset
    stream = io.BytesIO(content)
    stream.seek(start)
    total = 0
    while stream.tell() < start + chunk.total_compressed_size:
        header = _read_struct(stream)
        total += header[_UNPACKED_SIZE]
        stream.seek(header[_PACKED_SIZE], io.SEEK_CUR)
    return total


def _read_struct(stream: io.BytesIO) -> dict[int, int]:
    """A struct's integers by the number of their field, without their signs."""
    integers = {}
    field = 0
    while head := stream.read(1)[0]:
        step, kind = divmod(head, 16)
        if step == 0:
            raise ValueError("Not a page's header")
        field += step
        if kind in _INTEGERS:
            integers[field] = _read_varint(stream) // 2
        elif kind == _BINARY:
            stream.seek(_read_varint(stream), io.SEEK_CUR)
        elif kind == _STRUCT:
            _read_struct(stream)
        elif kind not in _BOOLEANS:
            raise ValueError("Not a page's header")
    return integers


def _read_varint(stream: io.BytesIO) -> int:
    """Seven bits to a byte, the lowest first; the eighth says that more follow."""
    value = 0
    for shift in range(0, 64, 7):
        has_more, bits = divmod(stream.read(1)[0], 128)
        value += bits << shift
        if not has_more:
            return value
    raise ValueError("Not a page's header")
