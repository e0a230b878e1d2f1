"""Work kept on disk between visits: a folder for each browser, and in it a file for each tab."""

from __future__ import annotations

import hashlib
import os
import shutil
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import platformdirs

from gwcore.analysis.archive import SUFFIX

SECONDS_PER_DAY = 86_400
_TABS_KEPT = 10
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
    return hashlib.sha256(text.encode()).hexdigest()[:32]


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


class AutosaveFolder:
    """One browser's kept work. `owner` is the secret that names it."""

    def __init__(self, owner: str) -> None:
        self.folder = _root() / _digest(owner)
        # Whatever stopped these from being moved may also have stopped them from being deleted.
        self._unmoved: list[Path] = []

    def _path(self, tab: str) -> Path:
        return self.folder / (_digest(tab) + SUFFIX)

    def _newest_first(self) -> list[Path]:
        dated = []
        for path in self.folder.glob("*" + SUFFIX):
            # Another tab may delete it meanwhile.
            with suppress(OSError):
                dated.append((path.stat().st_mtime, path))
        return [path for _, path in sorted(dated, reverse=True)]

    def fetch(self, tab: str) -> bytes | None:
        """The tab's own work; for a new tab, the browser's latest. OSError if it is there but held."""
        for path in (self._path(tab), *self._newest_first()):
            with suppress(FileNotFoundError, NotADirectoryError):
                return _patiently(path.read_bytes)
        return None

    def keep(self, tab: str, content: bytes, patient: bool = True) -> None:
        """Either the whole is written, or OSError is raised and the earlier file stands."""
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        # Written beside and then moved, so that a crash cannot leave half a file.
        handle, part = tempfile.mkstemp(dir=self.folder, suffix=".part")
        try:
            with open(handle, "wb") as file:
                file.write(content)
                file.flush()
                os.fsync(handle)
            _patiently(lambda: os.replace(part, self._path(tab)), patient)
        except OSError:
            with suppress(OSError):
                os.unlink(part)
            self._unmoved.append(Path(part))
            raise
        # The work is kept; a failure to tidy up does not change that.
        for path in (*self._unmoved, *self._newest_first()[_TABS_KEPT:]):
            with suppress(OSError):
                path.unlink()
        self._unmoved.clear()

    def clear(self) -> None:
        """Delete the work of all its tabs."""
        shutil.rmtree(self.folder, ignore_errors=True)


def sweep() -> None:
    """Delete work that has not changed for the days allowed, and what a crash left half written."""
    for pattern, seconds in ((SUFFIX, days_kept() * SECONDS_PER_DAY), (".part", 3600)):
        oldest = time.time() - seconds
        for path in _root().glob("[0-9a-f]" * 32 + "/*" + pattern):
            with suppress(OSError):
                if path.stat().st_mtime < oldest:
                    path.unlink()
                    path.parent.rmdir()
