"""CSV and TSV, in whatever encoding and with whatever separator."""

from __future__ import annotations

import codecs
import csv
import io
import re
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice

import numpy as np
from charset_normalizer import from_bytes

from gwcore.files import limits
from gwcore.files.grid import ENTITY, Grid, text_cells, untyped
from gwcore.messages import InputError, Message

# In order of preference: where two fit equally, the comma is the one that also occurs inside numbers.
SEPARATORS = ("\t", ";", "|", ",")
ENCODINGS = ("utf-8", "cp1252", "cp850", "mac_roman", "utf-16")
# The coordinates of a WKT or GeoJSON outline, whose commas would outvote the separator.
_OUTLINE = re.compile(r"(?:\(\(|\[\[)[-\d\s.,()\[\]eE+]{200,}[)\]]")
_LIMIT_LOCK = threading.Lock()
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(name: str, content: bytes, encoding: str | None = None) -> tuple[str, list[Message]]:
    encoding = encoding or next((codec for mark, codec in _MARKS if content.startswith(mark)), None)
    head, notes = content[:4000], []
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise InputError("read.bad_encoding", file=name, encoding=encoding) from error
        encoding = _legacy_encoding(content)
        text = content.decode(encoding, errors="replace")
        notes.append(Message("read.encoding_assumed", encoding=encoding))
    text = text.rstrip("\x00\x1a")
    if re.search("[\x00-\x08]", text[:100_000]):
        raise InputError("read.not_a_table", file=name)
    return text, notes


def _legacy_encoding(content: bytes) -> str:
    """Windows' Western code page, unless runs of high bytes show another script."""
    if re.search(rb"[\xa1-\xff]{4}", content[:200_000]) and (best := from_bytes(content[:200_000]).best()):
        return best.encoding
    return "cp1252"


def read_delimited(name: str, text: str, separator: str | None = None) -> Grid:
    if hint := re.match(r'\ufeff?"?sep=(.)"?[^\r\n]*', text):
        separator, text = separator or hint[1], text[hint.end() :]
    limits.check_extent(name, max(text.count("\n"), text.count("\r")) - 1, 1)
    separator = separator or _separator(ENTITY.sub(" ", _OUTLINE.sub("", text[:20_000_000])[:200_000]))
    if text.count(separator) > limits.CELLS:
        limits.check_extent(name, limits.ROWS, limits.COLUMNS)
    with _any_cell_size():
        rows = _rows(name, text, separator)
    widths = np.array([len(row) for row in rows])
    limits.check_extent(name, len(rows) - 1, int(widths.max(initial=0)))
    cells = text_cells(rows)
    return Grid(cells, untyped(cells), widths, separator)


@contextmanager
def _any_cell_size() -> Iterator[None]:
    """An outline in one cell passes the csv module's limit, which is one setting for the whole process."""
    with _LIMIT_LOCK:
        before = csv.field_size_limit(limits.FILE_BYTES)
        try:
            yield
        finally:
            csv.field_size_limit(before)


def _rows(name: str, text: str, separator: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    rows: list[list[str]] = []
    line = 0
    try:
        for row in reader:
            # A quote that is never closed swallows the rows after it.
            if reader.line_num > line + 1 and any(
                "\n" in cell
                and cell.count(separator) >= max(1, len(rows[-1]) - 1 if rows else 3)
                and cell.count("\n") > 1
                for cell in row
            ):
                raise csv.Error
            rows.append(row)
            line = reader.line_num
    except csv.Error as error:
        raise InputError("read.open_quote", file=name, line=line + 1) from error
    return rows


def _separator(sample: str) -> str:
    def agreement(separator: str) -> int:
        reader = csv.reader(io.StringIO(sample, newline=None), delimiter=separator, skipinitialspace=True)
        try:
            counts = Counter(len(row) for row in islice(reader, 300) if len(row) > 1 and any(row))
        except csv.Error:
            return 0
        return max(counts.values(), default=0)

    scores = {separator: agreement(separator) for separator in SEPARATORS}
    best = max(scores.values())
    return next(separator for separator in SEPARATORS if scores[separator] >= 0.7 * best) if best else ","
