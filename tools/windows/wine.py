"""A throwaway Windows under Wine 8, with the gaps filled that Python's libraries fall into.

Nothing of this is shipped.
"""

from __future__ import annotations

import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from tools.windows import conda

PROGRAMS = ("wine", "wineserver", "Xvfb", "x86_64-w64-mingw32-ld", "micromamba")
_USER = "Ána Sari"
# Wine's own C runtime lacks NumPy's complex functions, and its WMI hangs `platform`. Nor is Mono wanted.
_OVERRIDES = "ucrtbase=n,b;wbemprox=;mscoree=;mshtml=;winemenubuilder.exe="
# Libraries written in Rust draw random numbers from a function that Wine 8 lacks. This leads to an older one.
_STAND_IN = "LIBRARY bcryptprimitives.dll\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n"
_SECONDS_ALLOWED = 1200


def _microsofts_c_runtime() -> Path:
    path = conda.CACHE / "ucrtbase.dll"
    if not path.exists():
        (package,) = conda.for_windows(["ucrt"])
        shutil.copy(package.folder / path.name, path)
    return path


class Windows:
    """One Wine prefix, whose user has a space and an accent in her name."""

    def __init__(self, folder: Path, display: str) -> None:
        self._folder = folder
        self._prefix = folder / "prefix"
        self._opened = folder / "opened.txt"
        self.drive = self._prefix / "drive_c"
        self.home = self.drive / "users" / _USER
        self.output = folder / "output.txt"
        # Python under Wine can print to a pipe, but not to a file.
        with self.output.open("wb") as output:
            self._scribe = subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=output)
        self.variables = {
            "PATH": os.environ["PATH"],
            "HOME": str(folder),
            "USER": _USER,
            "DISPLAY": display,
            "LANG": "C.UTF-8",
            "WINEPREFIX": str(self._prefix),
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": _OVERRIDES,
        }

    def boot(self) -> None:
        """Make the prefix."""
        self.run("wineboot", "--init")
        self.run("winecfg", "-v", "win10")
        system = self.drive / "windows" / "system32"
        (system / "ucrtbase.dll").unlink()
        shutil.copy(_microsofts_c_runtime(), system)
        exports = self._folder / "stand-in.def"
        exports.write_text(_STAND_IN, encoding="ascii")
        linker = ["x86_64-w64-mingw32-ld", "--shared", "--entry=0", str(exports)]
        subprocess.run([*linker, "-o", str(system / "bcryptprimitives.dll")], check=True)
        # Its browser only notes the address that it is given.
        browser = self._folder / "browser"
        browser.write_text(f'#!/bin/sh\necho "$1" >> "{self._opened}"\n', encoding="utf-8")
        browser.chmod(0o755)
        self._opened.touch()
        self.run("reg", "add", r"HKCU\Software\Wine\WineBrowser", "/v", "Browsers", "/d", str(browser))

    def name_of(self, path: Path) -> str:
        """A path on the drive, as Windows writes it."""
        return "C:\\" + "\\".join(path.relative_to(self.drive).parts)

    def start(self, *command: str | Path) -> subprocess.Popen[bytes]:
        """Start a Windows program. What it prints is added to `output`."""
        return subprocess.Popen(
            ["wine", *map(str, command)],
            cwd=self._folder,
            env=self.variables,
            stdin=subprocess.DEVNULL,
            stdout=self._scribe.stdin,
            stderr=self._scribe.stdin,
        )

    def run(self, *command: str | Path) -> int:
        """Run a Windows program to its end, and return its exit status."""
        return self.start(*command).wait(_SECONDS_ALLOWED)

    def opened_urls(self) -> list[str]:
        """Every address that was sent to the browser."""
        return self._opened.read_text(encoding="utf-8").split()

    def processes(self, script: str) -> list[psutil.Process]:
        """The Pythons of this prefix that run that script."""
        pythons = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                runs_script = "python.exe" in process.name() and script in " ".join(process.cmdline())
                if runs_script and process.environ().get("WINEPREFIX") == str(self._prefix):
                    pythons.append(process)
        return pythons

    def shut_down(self) -> None:
        """End every program of this prefix."""
        subprocess.run(["wineserver", "--kill"], env=self.variables)
        subprocess.run(["wineserver", "--wait"], env=self.variables)
        self._scribe.communicate()


@contextmanager
def _virtual_screen() -> Iterator[str]:
    """The name of a display. A shortcut opens a window, and fails where there is none."""
    # A screen that resets between programs can refuse the next one.
    command = ["Xvfb", "-noreset", "-displayfd", "1"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as screen:
        assert screen.stdout is not None
        try:
            yield f":{screen.stdout.readline().strip()}"
        finally:
            screen.terminate()


@contextmanager
def fresh_windows(folder: Path) -> Iterator[Windows]:
    """A new Windows in that folder, which is shut down afterwards."""
    with _virtual_screen() as display:
        windows = Windows(folder, display)
        try:
            windows.boot()
            yield windows
        finally:
            windows.shut_down()
