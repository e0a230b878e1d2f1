"""CSV, TSV and other text whose cells are parted by a separator."""

from __future__ import annotations

import csv
import io
import re
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

import numpy as np

from gwcore.files import limits
from gwcore.files.formats.encodings import Decoded, decode
from gwcore.files.grid import HTML_ENTITY, Grid
from gwcore.files.reading import Reading
from gwcore.messages import InputError

# In order of preference. The comma is last, because it also occurs inside numbers.
SEPARATORS = ("\t", ";", "|", ",")
# The line "sep=;" with which a file tells Excel its separator.
_SEPARATOR_LINE = re.compile(r'\ufeff?"?sep=(?P<separator>.)"?[^\r\n]*')
# The coordinates of a WKT or GeoJSON outline in a cell.
_OUTLINE = re.compile(r"(?:\(\(|\[\[)[-\d\s.,()\[\]eE+]{200,}[)\]]")
# How a web page, an XML file, a PDF or a JSON object begins.
_OTHER_DOCUMENT = re.compile(r"(?i)\s*(?:<(?:!doctype|\?xml|html|table|head|meta|style|div)|%PDF|\{\s*\")")
_FIELD_LIMIT_LOCK = threading.Lock()


def read(name: str, content: bytes, reading: Reading) -> Grid:
    """Read a file of delimited text."""
    decoded = read_text(name, content, reading)
    if is_other_document(decoded.text):
        raise InputError("read.not_a_table", file=name)
    grid = parse(name, decoded.text, reading.separator)
    grid.notes += decoded.notes
    return grid


def read_text(name: str, content: bytes, reading: Reading) -> Decoded:
    """Check the options that apply to text, and decode the file."""
    if reading.separator is not None and len(reading.separator) != 1:
        raise InputError("read.bad_option", option="separator", value=reading.separator)
    return decode(name, content, reading.encoding)


def is_other_document(text: str) -> bool:
    """Whether the text is a web page or the like, as a failed download often is."""
    return bool(_OTHER_DOCUMENT.match(text))


def parse(name: str, text: str, separator: str | None) -> Grid:
    """Split text into cells; without a `separator`, by the one that it states or seems to have."""
    stated = _SEPARATOR_LINE.match(text)
    if stated:
        separator = separator or stated["separator"]
        text = text[stated.end() :]

    # Counting characters refuses a huge table before it is held in memory.
    line_count = max(text.count("\n"), text.count("\r"))
    limits.check_extent(name, line_count - 1, 1)
    separator = separator or _detect_separator(text)
    if text.count(separator) > limits.CELLS:
        raise limits.too_many_cells(name)

    with _long_cells_allowed():
        rows = _split_rows(name, text, separator)
    field_counts = np.array([len(row) for row in rows])
    limits.check_extent(name, len(rows) - 1, int(field_counts.max(initial=0)))
    grid = Grid.from_text(rows)
    grid.separator = separator
    grid.field_counts = field_counts
    return grid


@contextmanager
def _long_cells_allowed() -> Iterator[None]:
    """Lift the csv module's limit on a cell, which an outline exceeds. It is one setting for all threads."""
    with _FIELD_LIMIT_LOCK:
        usual_limit = csv.field_size_limit(limits.FILE_BYTES)
        try:
            yield
        finally:
            csv.field_size_limit(usual_limit)


def _csv_reader(text: str, separator: str) -> Any:
    return csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)


def _split_rows(name: str, text: str, separator: str) -> list[list[str]]:
    reader = _csv_reader(text, separator)
    rows: list[list[str]] = []
    first_line = 1
    try:
        for row in reader:
            spans_lines = reader.line_num > first_line
            if spans_lines and _has_swallowed_rows(row, rows, separator):
                raise InputError("read.open_quote", file=name, line=first_line)
            rows.append(row)
            first_line = reader.line_num + 1
    except csv.Error as error:
        raise InputError("read.open_quote", file=name, line=first_line) from error
    return rows


def _has_swallowed_rows(row: list[str], earlier_rows: list[list[str]], separator: str) -> bool:
    """Whether a cell holds whole rows, as it does after a quotation mark that is never closed."""
    separators_in_a_row = 3
    if earlier_rows:
        separators_in_a_row = max(1, len(earlier_rows[-1]) - 1)
    return any(cell.count("\n") > 1 and cell.count(separator) >= separators_in_a_row for cell in row)


def _detect_separator(text: str) -> str:
    """The first separator under which nearly as many rows are equally wide as under the best one."""
    # An outline's commas and an entity's semicolon would be counted as separators.
    sample = _OUTLINE.sub("", text[:20_000_000])[:200_000]
    sample = HTML_ENTITY.sub(" ", sample)
    scores = {separator: _rows_of_equal_width(sample, separator) for separator in SEPARATORS}
    best_score = max(scores.values())
    if best_score == 0:
        return ","
    return next(separator for separator in SEPARATORS if scores[separator] >= 0.7 * best_score)


def _rows_of_equal_width(sample: str, separator: str) -> int:
    first_rows = islice(_csv_reader(sample, separator), 300)
    try:
        widths = Counter(len(row) for row in first_rows if len(row) > 1 and any(row))
    except csv.Error:
        return 0
    return max(widths.values(), default=0)
