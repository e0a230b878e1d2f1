"""Reading an SPSS or Stata file in a process of its own.

The library is written in C, and a damaged file can crash it. A small file can also unpack without limit.
Either would otherwise end the app, for all its users.
"""

from __future__ import annotations

import pickle
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from typing import Any, NamedTuple

import pandas as pd
import psutil

from gwcore.files import limits
from gwcore.files.formats import labelled_child
from gwcore.messages import InputError

_LONGEST_WAIT_SECONDS = 300
_SECONDS_BETWEEN_LOOKS = 0.02
# Reading takes up to this many times the memory of what is read.
_WORKING_COPIES = 2
# Otherwise Windows opens a console for the process.
_WITHOUT_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)


class StoredTable(NamedTuple):
    """A file's values with their codes, and the fields of pyreadstat's description of them."""

    frame: pd.DataFrame
    description: dict[str, Any]


def read_stored(name: str, content: bytes, kind: str, encoding: str | None) -> StoredTable:
    """Read a file whose `kind` is "sav" or "dta"; without an `encoding`, in the one that it states."""
    most = (limits.ROWS, limits.COLUMNS, limits.CELLS)
    command = [*_python(), labelled_child.__file__, kind, encoding or "", *map(str, most)]
    with tempfile.TemporaryFile() as given, tempfile.TemporaryFile() as answer:
        given.write(content)
        given.seek(0)
        process = psutil.Popen(
            command, stdin=given, stdout=answer, stderr=subprocess.DEVNULL, creationflags=_WITHOUT_WINDOW
        )
        status = _watch(name, process)
        if status == labelled_child.TOO_LARGE:
            raise limits.too_many_cells(name)
        if status == labelled_child.BAD_ENCODING:
            raise InputError("read.bad_encoding", file=name, encoding=encoding or "utf-8")
        if status != 0:
            raise InputError("read.damaged", file=name)
        answer.seek(0)
        return StoredTable(*pickle.load(answer))


def _python() -> list[str]:
    """This Python, as shut off from the user's settings as it is here, and from the program's folder."""
    command = [sys.executable, "-P"]
    if sys.flags.ignore_environment:
        command.append("-E")
    if sys.flags.no_user_site:
        command.append("-s")
    return command


def _watch(name: str, process: psutil.Popen) -> int:
    """Wait for the exit status. A process that takes too much memory or time is ended."""
    deadline = time.monotonic() + _LONGEST_WAIT_SECONDS
    family = [process]
    try:
        while process.poll() is None:
            with suppress(psutil.Error):
                # On Windows, a virtual environment's Python only starts the real one.
                family = [process, *process.children()]
                if (
                    sum(member.memory_info().rss for member in family)
                    > _WORKING_COPIES * limits.UNPACKED_BYTES
                ):
                    raise InputError(
                        "read.unpacks_too_large", file=name, limit=limits.UNPACKED_BYTES // limits.MB
                    )
            if time.monotonic() > deadline:
                raise InputError("read.damaged", file=name)
            time.sleep(_SECONDS_BETWEEN_LOOKS)
    except BaseException:
        for member in family:
            with suppress(psutil.Error):
                member.kill()
        process.wait()
        raise
    return int(process.returncode)
