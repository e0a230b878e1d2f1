"""Work kept on disk between visits: a folder for each browser, and in it a file for each tab."""

from __future__ import annotations

import hashlib
import os
import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import platformdirs

from gwcore.analysis.archive import SUFFIX

_TABS_KEPT = 10


def days_kept() -> int:
    """0 turns keeping off."""
    setting = os.environ.get("PETA_LOKAL_KEEP_DAYS", "")
    return int(setting) if setting.isdecimal() else 30


def _root() -> Path:
    chosen = os.environ.get("PETA_LOKAL_WORK_DIR")
    return Path(chosen) if chosen else platformdirs.user_data_path("peta-lokal", appauthor=False) / "work"


def _digest(text: str) -> str:
    """Names on disk come from a hash, so that no visitor can choose a path or read a secret off one."""
    return hashlib.sha256(text.encode()).hexdigest()[:32]


class Shelf:
    def __init__(self, owner: str) -> None:
        self.folder = _root() / _digest(owner)

    def _path(self, tab: str) -> Path:
        return self.folder / (_digest(tab) + SUFFIX)

    def _newest_first(self) -> list[Path]:
        return sorted(self.folder.glob("*" + SUFFIX), key=lambda path: -path.stat().st_mtime)

    def fetch(self, tab: str) -> bytes | None:
        """The tab's own work; for a new tab, the browser's latest."""
        with suppress(OSError):
            for path in (self._path(tab), *self._newest_first()):
                if path.exists():
                    return path.read_bytes()
        return None

    def keep(self, tab: str, content: bytes) -> None:
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        # Written beside and then moved, so that a crash cannot leave half a file.
        with tempfile.NamedTemporaryFile(dir=self.folder, suffix=".part", delete=False) as file:
            file.write(content)
        os.replace(file.name, self._path(tab))
        for path in self._newest_first()[_TABS_KEPT:]:
            path.unlink(missing_ok=True)

    def clear(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def sweep() -> None:
    """Delete work that has not changed for the days allowed."""
    oldest = time.time() - days_kept() * 86_400
    for pattern in (SUFFIX, ".part"):
        for path in _root().glob("[0-9a-f]" * 32 + "/*" + pattern):
            with suppress(OSError):
                if path.stat().st_mtime < oldest:
                    path.unlink()
                    path.parent.rmdir()
