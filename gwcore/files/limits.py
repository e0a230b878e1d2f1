"""How much the app accepts, and the checks that come before any file is parsed."""

from __future__ import annotations

import io
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from gwcore.messages import InputError

MB = 1_000_000
FILE_BYTES = 200 * MB
UNPACKED_BYTES = 1000 * MB
# All of a project's files. With its clean table they stay within UNPACKED_BYTES, the limit of a project.
SOURCES_BYTES = 400 * MB
ROWS = 1_000_000
COLUMNS = 2000
CELLS = 25_000_000
SHAPES = 200_000


def check_size(name: str, size: int) -> None:
    if size == 0:
        raise InputError("read.empty", file=name)
    if size > FILE_BYTES:
        raise InputError("read.too_large", file=name, size=size // MB, limit=FILE_BYTES // MB)


def check_together(name: str, contents: Iterable[bytes]) -> None:
    """Sheets of one workbook share its bytes."""
    if (size := sum(map(len, set(contents)))) > SOURCES_BYTES:
        raise InputError("project.files_too_large", file=name, size=size // MB, limit=SOURCES_BYTES // MB)


def check_extent(name: str, rows: int, columns: int) -> None:
    if rows > ROWS or columns > COLUMNS or rows * columns > CELLS:
        raise InputError("read.too_many_cells", file=name, rows=ROWS, columns=COLUMNS, cells=CELLS)


@contextmanager
def open_archive(name: str, content: bytes, damaged: str = "read.damaged") -> Iterator[zipfile.ZipFile]:
    """A zip within the limits. Python never unpacks more than a member's declared size."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = archive.infolist()
            if sum(member.file_size for member in members) > UNPACKED_BYTES or len(members) > 10_000:
                raise InputError("read.unpacks_too_large", file=name, limit=UNPACKED_BYTES // MB)
            yield archive
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise InputError(damaged, file=name) from error
