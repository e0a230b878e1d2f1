"""How much text the cells of an xlsx sheet come to.

The file stores each distinct text once, and the library copies it for every cell. So a file of a few
kilobytes could fill the memory.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import IO

from gwcore.files import limits

# A cell of shared text, as in t="s"><v>12</v>. Gives the text's number, or b"" if that is not plain to see.
_SHARED_CELL = re.compile(rb"""\bt\s*=\s*["']s["'](?:[^<>]{0,200}><(?:\w+:)?v>(\d{1,9})<)?""")
_START_OF_ENTRY = re.compile(rb"<(?:\w+:)?si\b")
_END_OF_ENTRY = re.compile(rb"</(?:\w+:)?si\s*>|<(?:\w+:)?si\s*/>")
_LONGEST_TAG = 100
_CHUNK_BYTES = 4 * limits.MB


def text_sizes(stream: IO[bytes]) -> list[int]:
    """The bytes that each entry takes in the member of shared texts.

    It is not parsed as XML, since some programs write characters in it that XML forbids.
    """
    sizes: list[int] = []
    unfinished_size = 0
    # Each chunk ends with a whole tag.
    while chunk := stream.read(_CHUNK_BYTES) + _rest_of_tag(stream):
        if not sizes and not unfinished_size and (first_entry := _START_OF_ENTRY.search(chunk)):
            # The file's opening lines would make its first text seem long.
            chunk = chunk[first_entry.start() :]
        *entries, rest = _END_OF_ENTRY.split(chunk)
        for entry in entries:
            sizes.append(unfinished_size + len(entry))
            unfinished_size = 0
        unfinished_size += len(rest)
        if len(sizes) > limits.CELLS:
            raise ValueError("More texts than cells")
    return sizes


def _rest_of_tag(stream: IO[bytes]) -> bytes:
    rest = b""
    while len(rest) < _LONGEST_TAG and not rest.endswith(b">") and (byte := stream.read(1)):
        rest += byte
    return rest


def copied_bytes(sheet: IO[bytes], sizes: Sequence[int]) -> int:
    """The size of a sheet's texts once each cell has its own copy. A doubtful cell counts as the longest."""
    longest = max(sizes, default=0)
    total = 0
    while chunk := sheet.read(_CHUNK_BYTES):
        for number in _SHARED_CELL.findall(chunk):
            is_known = number and int(number) < len(sizes)
            total += sizes[int(number)] if is_known else longest
    return total
