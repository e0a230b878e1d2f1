"""What a launch leaves on disk: its log, and a note by which a second launch finds it."""

from __future__ import annotations

import hashlib
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import platformdirs

_LOGS_KEPT = 10
_SECONDS_BETWEEN_LOOKS = 0.2


@contextmanager
def records_folder() -> Iterator[Path]:
    """The user's folder of logs. An account that cannot write there gets one for this launch alone."""
    folder = platformdirs.user_log_path("peta-lokal", appauthor=False)
    if _can_write(folder):
        yield folder
        return
    with tempfile.TemporaryDirectory(prefix="peta-lokal-") as stand_in:
        yield Path(stand_in)


def _can_write(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        (folder / "writable").touch()
        (folder / "writable").unlink(missing_ok=True)
    except OSError:
        return False
    return True


def new_log(folder: Path) -> Path:
    """The path for this launch's log. The oldest logs make room for it."""
    newest_first = sorted(folder.glob("*.log"), reverse=True)
    for path in newest_first[_LOGS_KEPT - 1 :]:
        with suppress(OSError):
            path.unlink()
    return folder / f"{time.strftime('%Y-%m-%d-%H%M%S')}-{os.getpid()}.log"


def _lock(file: IO[str]) -> bool:
    """False if another process has the lock. The system lets go of it however a process ends."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:
        # Some network drives have no locks. Each launch there starts a server of its own.
        return True
    return True


class Seat:
    """The right to run the server, which one launch holds among all those with the same `identity`."""

    def __init__(self, folder: Path, identity: str) -> None:
        name = hashlib.sha256(os.fsencode(identity)).hexdigest()[:16]
        self._lock_path = folder / f"{name}.lock"
        # A file of its own, since Windows lets no one read a locked one.
        self._url_path = folder / f"{name}.url"

    @contextmanager
    def claim(self) -> Iterator[str | None]:
        """Hold the seat and give None; or give its holder's URL, waiting for it if that one is starting."""
        with self._lock_path.open("a") as file:
            while not _lock(file):
                if url := self._published_url():
                    yield url
                    return
                time.sleep(_SECONDS_BETWEEN_LOOKS)
            # A launch that was killed has left its URL behind.
            self.publish("")
            try:
                yield None
            finally:
                self.publish("")
        for path in (self._url_path, self._lock_path):
            with suppress(OSError):
                path.unlink()

    def publish(self, url: str) -> None:
        """Tell later launches where the server is."""
        with suppress(OSError):
            self._url_path.write_text(url, encoding="utf-8")

    def _published_url(self) -> str:
        try:
            return self._url_path.read_text(encoding="utf-8")
        except OSError:
            return ""
