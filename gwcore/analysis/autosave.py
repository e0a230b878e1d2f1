"""Work kept on disk between visits: a folder for each browser, and in it a file for each analysis."""

from __future__ import annotations

import hashlib
import os
import re
import secrets
import shutil
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TypeVar

import platformdirs

from gwcore.analysis.archive import SUFFIX, peeked
from gwcore.messages import InputError

SECONDS_PER_DAY = 86_400
# The ending of a file that could not be opened. Only its age deletes it.
SET_ASIDE = ".set-aside"
_FILES_KEPT = 30
_DIGEST_LENGTH = 32
# Seconds between tries. On Windows, an antivirus holds a new file for a moment.
_WAITS = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8)
_T = TypeVar("_T")


def days_kept() -> int:
    """How long work is kept; 0 turns keeping off."""
    setting = os.environ.get("PETA_LOKAL_KEEP_DAYS", "")
    return int(setting) if setting.isdecimal() else 30


def _root() -> Path:
    chosen = os.environ.get("PETA_LOKAL_WORK_DIR")
    if chosen:
        return Path(chosen)
    return platformdirs.user_data_path("peta-lokal", appauthor=False) / "work"


def _digest(text: str) -> str:
    """Names on disk come from a hash, so that no visitor can choose a path or read a secret off one."""
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGEST_LENGTH]


def _patiently(action: Callable[[], _T], patient: bool = True) -> _T:
    """Try again while the file is held, but not if it is missing."""
    waits = _WAITS if patient else ()
    for wait in waits:
        try:
            return action()
        except (FileNotFoundError, NotADirectoryError):
            raise
        except OSError:
            time.sleep(wait)
    return action()


def _is_readable(path: Path) -> bool:
    with suppress(OSError, InputError), path.open("rb") as file, peeked(path.name, file):
        return True
    return False


class Stamp(NamedTuple):
    """What tells one writing of a file from the next."""

    nanoseconds: int
    size: int
    inode: int

    @classmethod
    def of(cls, path: Path | str) -> Stamp:
        """The file's present stamp."""
        status = os.stat(path)
        return cls(status.st_mtime_ns, status.st_size, status.st_ino)


class AutosaveFolder:
    """One browser's kept work. `owner` is the secret that names it."""

    def __init__(self, owner: str) -> None:
        self.folder = _root() / _digest(owner)
        # Whatever stopped these from being moved may also have stopped them from being deleted.
        self._unmoved: list[Path] = []

    def path(self, name: str) -> Path:
        """The file for a word in an address. Work that is picked from the folder goes by its file's name."""
        if not re.fullmatch("[0-9a-f]" * _DIGEST_LENGTH, name):
            name = _digest(name)
        return self.folder / (name + SUFFIX)

    def newest_first(self) -> list[Path]:
        """The files of work, with those that were set aside."""
        dated = []
        for path in (*self.folder.glob("*" + SUFFIX), *self.folder.glob("*" + SET_ASIDE)):
            # Another tab may delete it meanwhile.
            with suppress(OSError):
                dated.append((path.stat().st_mtime, path))
        return [path for _, path in sorted(dated, reverse=True)]

    def stamp(self, name: str) -> Stamp | None:
        """None if there is no such work."""
        with suppress(FileNotFoundError, NotADirectoryError):
            return _patiently(lambda: Stamp.of(self.path(name)))
        return None

    def fetch(self, name: str) -> bytes | None:
        """The work of this name. OSError if it is there but held."""
        with suppress(FileNotFoundError, NotADirectoryError):
            return _patiently(self.path(name).read_bytes)
        return None

    def set_aside(self, name: str) -> None:
        """Move a file to where no tab will open it, or write over it."""
        aside = self.path(secrets.token_hex()).with_suffix(SET_ASIDE)
        # If it cannot be moved it stays, and is still not written over.
        with suppress(OSError):
            _patiently(lambda: os.replace(self.path(name), aside))
            aside.touch()

    def keep(self, name: str, content: bytes, patient: bool = True) -> Stamp:
        """Either the whole is written, or OSError is raised and the earlier file stands."""
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        # Written beside and then moved, so that a crash cannot leave half a file.
        handle, part = tempfile.mkstemp(dir=self.folder, suffix=".part")
        try:
            with open(handle, "wb") as file:
                file.write(content)
                file.flush()
                os.fsync(handle)
            _patiently(lambda: os.replace(part, self.path(name)), patient)
            stamp = Stamp.of(self.path(name))
        except OSError:
            with suppress(OSError):
                os.unlink(part)
            self._unmoved.append(Path(part))
            raise
        # The work is kept; a failure to tidy up does not change that.
        for path in (*self._unmoved, *self._surplus()):
            with suppress(OSError):
                path.unlink()
        self._unmoved.clear()
        return stamp

    def _surplus(self) -> list[Path]:
        """The oldest files. Those that this version cannot read are not its to judge."""
        files = [path for path in self.newest_first() if path.suffix == SUFFIX]
        return [path for path in files[_FILES_KEPT:] if _is_readable(path)]

    def clear(self) -> None:
        """Delete the work of all its tabs."""
        shutil.rmtree(self.folder, ignore_errors=True)


def sweep() -> None:
    """Delete work that has not changed for the days allowed, and what a crash left half written."""
    lifetime = days_kept() * SECONDS_PER_DAY
    for pattern, seconds in ((SUFFIX, lifetime), (SET_ASIDE, lifetime), (".part", 3600)):
        oldest = time.time() - seconds
        for path in _root().glob("[0-9a-f]" * _DIGEST_LENGTH + "/*" + pattern):
            with suppress(OSError):
                if path.stat().st_mtime < oldest:
                    path.unlink()
                    path.parent.rmdir()
