"""How much the app accepts, and the checks that come before a file is parsed."""

from __future__ import annotations

from collections.abc import Iterable

from gwcore.messages import InputError

MB = 1_000_000
FILE_BYTES = 200 * MB
UNPACKED_BYTES = 1000 * MB
# All of a project's files together. With its clean table, a saved project then stays within UNPACKED_BYTES.
SOURCES_BYTES = 400 * MB
ARCHIVE_MEMBERS = 10_000
ROWS = 1_000_000
COLUMNS = 2000
CELLS = 25_000_000
SHAPES = 200_000


def check_size(name: str, size: int) -> None:
    """Refuse a file that is empty, or has too many bytes."""
    if size == 0:
        raise InputError("read.empty", file=name)
    if size > FILE_BYTES:
        raise InputError("read.too_large", file=name, size=size // MB, limit=FILE_BYTES // MB)


def check_together(name: str, contents: Iterable[bytes]) -> None:
    """Refuse files that are too large together. A workbook counts once, however many sheets are used."""
    size = sum(len(content) for content in set(contents))
    if size > SOURCES_BYTES:
        raise InputError("project.files_too_large", file=name, size=size // MB, limit=SOURCES_BYTES // MB)


def check_unpacked(name: str, size: int) -> None:
    """Refuse a file that comes to too many bytes once it is unpacked."""
    if size > UNPACKED_BYTES:
        raise InputError("read.unpacks_too_large", file=name, limit=UNPACKED_BYTES // MB)


def table_fits(rows: int, columns: int) -> bool:
    """Whether a table of this size is within the limits."""
    return rows <= ROWS and columns <= COLUMNS and rows * columns <= CELLS


def check_extent(name: str, rows: int, columns: int) -> None:
    """Refuse a table with too many rows, columns or cells."""
    if not table_fits(rows, columns):
        raise too_many_cells(name)


def too_many_cells(name: str) -> InputError:
    """The error that states the limits of a table."""
    return InputError("read.too_many_cells", file=name, rows=ROWS, columns=COLUMNS, cells=CELLS)
