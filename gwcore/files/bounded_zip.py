"""Reading a zip file that may lie about its sizes, or hold more than is wanted.

`zipfile` cuts a member off at its declared size, but only after unpacking as much as it was asked for. So
here it is never asked for more than a chunk, and only for members that the caller names.
"""

from __future__ import annotations

import io
import shutil
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import IO, Any

from gwcore.files import limits
from gwcore.messages import InputError

_CHUNK_BYTES = limits.MB
_ZIP_SIGNATURE = b"PK\x03\x04"
# bzip2 and LZMA cannot be told to stop after a chunk, and no program that we read from writes them.
_BOUNDED_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
# How each entry of a zip's table of contents begins.
_ENTRY_SIGNATURE = b"PK\x01\x02"
_SIGNS_OF_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    struct.error,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
)


class BoundedZip:
    """An open zip file. No member gives more bytes than it declares, or takes more memory than it gives."""

    def __init__(self, name: str, archive: zipfile.ZipFile) -> None:
        self._name = name
        self._archive = archive
        # The paths of the members, in the file's order.
        self.names = tuple(dict.fromkeys(archive.namelist()))

    @property
    def visible_names(self) -> list[str]:
        """The `names`, without the hidden "._name" that macOS adds beside every file."""
        return [member for member in self.names if not PurePosixPath(member).name.startswith("._")]

    def size(self, member: str) -> int:
        """The most bytes that a member can give."""
        return self._archive.getinfo(member).file_size

    def open(self, member: str, limit: int | None = None) -> IO[bytes]:
        """A member as a stream. One of more than `limit` bytes is refused; a missing one is a KeyError."""
        entry = self._archive.getinfo(member)
        if limit is not None and entry.file_size > limit:
            raise _too_large(self._name, limit)
        if entry.compress_type not in _BOUNDED_METHODS:
            raise zipfile.BadZipFile("Packed by a method that cannot be read in chunks")
        return io.BufferedReader(_Chunks(self._archive.open(entry)))

    def read(self, member: str, limit: int) -> bytes:
        """A member's content, if it has at most `limit` bytes."""
        content = io.BytesIO()
        with self.open(member, limit) as stream:
            shutil.copyfileobj(stream, content, _CHUNK_BYTES)
        return content.getvalue()


def is_zip(content: bytes) -> bool:
    """Whether the bytes begin as those of a zip file do."""
    return content.startswith(_ZIP_SIGNATURE)


@contextmanager
def open_zip(name: str, content: bytes, damaged: str = "read.damaged") -> Iterator[BoundedZip]:
    """Open a zip file that is within the limits. If it cannot be read, raise the message `damaged`."""
    # Counted before the table of contents is parsed, which takes ten times its size in memory.
    if content.count(_ENTRY_SIGNATURE) > limits.ARCHIVE_MEMBERS:
        raise _too_large(name, limits.UNPACKED_BYTES)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            limits.check_unpacked(name, sum(entry.file_size for entry in archive.infolist()))
            yield BoundedZip(name, archive)
    except InputError:
        raise
    except _SIGNS_OF_DAMAGE as error:
        raise InputError(damaged, file=name) from error


def _too_large(name: str, limit: int) -> InputError:
    return InputError("read.unpacks_too_large", file=name, limit=limit // limits.MB)


class _Chunks(io.RawIOBase):
    """A member's stream, which unpacks a chunk at a time however much is asked of it."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        chunk = self._stream.read(min(len(buffer), _CHUNK_BYTES))
        buffer[: len(chunk)] = chunk
        return len(chunk)

    def close(self) -> None:
        self._stream.close()
        super().close()
