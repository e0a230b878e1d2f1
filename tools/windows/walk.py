"""Walk the built setup and portable ZIP under Wine, as a user would. It stops at the first fault.

    python -m tools.windows.walk [--built dist] [--earlier SETUP] [--out FOLDER]

It needs Chromium, and Debian's wine, wine64, xvfb and binutils-mingw-w64-x86-64.
"""

from __future__ import annotations

import argparse
import shutil
import socket
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from pathlib import Path
from urllib.parse import urlsplit

import pandas as pd
import pptx
from playwright.sync_api import Page, expect

import start
from benchmarks.cold_start import chromium
from gwcore.launch import network
from gwcore.paths import ASSETS
from tests.browser import steps
from tools.windows import build, runtime, wine

_REGISTRY_KEY = r"HKCU\Software\Microsoft\Windows\CurrentVersion\Uninstall\PetaLokal"
_FACTORS = ("Primary only", "Birth attendant", "Literacy", "Dirt floor")
_DISTRICTS = 38
# Libraries with DLLs of their own, which the app imports only when a file needs them.
_LATE_LIBRARIES = ("pyogrio", "pyproj", "pyreadstat", "python_calamine", "ssl", "sqlite3", "lzma", "bz2")
_ACCESS_VIOLATION = -1073741819
# On Windows, os.kill ends a process with any status that it is given.
_CRASH_THE_SERVER = f"""import os, psutil
for process in psutil.process_iter(['cmdline']):
    if any(part.endswith('serve.py') for part in process.info['cmdline'] or ()):
        os.kill(process.pid, {_ACCESS_VIOLATION})"""
_SECONDS_ALLOWED = 300
_SECONDS_TO_CLOSE = 3


def check(holds: object, claim: str) -> None:
    """Print the claim, or stop if it is false."""
    if not holds:
        sys.exit(f"FAILED: {claim}")
    print(f"{time.strftime('%H:%M:%S')} ok: {claim}", flush=True)


def _soon(condition: Callable[[], object]) -> bool:
    deadline = time.monotonic() + _SECONDS_ALLOWED
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.2)
    return bool(condition())


def _times_of_files(folder: Path) -> dict[Path, float]:
    return {path: path.stat().st_mtime for path in folder.rglob("*") if path.is_file()}


class Walk:
    """The steps, which share one Windows and one browser."""

    def __init__(self, windows: wine.Windows, page: Page, out: Path) -> None:
        self.windows = windows
        self.page = page
        self.out = out
        self.installed = windows.home / "AppData/Local/Programs/Peta Lokal"
        self.user_folder = windows.home / "AppData/Local/peta-lokal"
        self.shortcut = windows.home / "AppData/Roaming/Microsoft/Windows/Start Menu/Programs/Peta Lokal.lnk"
        self.from_start_menu = ("start", windows.name_of(self.shortcut))

    def _launch(self, *command: str) -> str:
        """Start the app, and return the URL that it opens."""
        opened_before = len(self.windows.opened_urls())
        self.windows.start(*command)
        check(_soon(lambda: self.windows.opened_urls()[opened_before:]), "a launch opens the browser")
        return self.windows.opened_urls()[-1]

    def _open_windows(self) -> int:
        return len(self.windows.processes("launch.py"))

    def _close(self) -> None:
        self.page.goto("about:blank")
        (launcher,) = self.windows.processes("launch.py")
        launcher.kill()
        check(_soon(lambda: not self.windows.processes("serve.py")), "no server outlives its window")

    def _prints(self, words: str) -> bool:
        return _soon(lambda: words.encode() in self.windows.output.read_bytes())

    def spoil_python_settings(self) -> None:
        """Give the user settings that would break any Python that heeded them."""
        libraries = self.windows.home / "AppData/Roaming/Python/Python313/site-packages"
        libraries.mkdir(parents=True)
        for name in ("numpy", "streamlit", "usercustomize"):
            (libraries / f"{name}.py").write_text(
                "raise SystemExit('a library of the user')", encoding="ascii"
            )
        for name in ("PYTHONHOME", "PYTHONPATH", "PROJ_LIB", "MPLBACKEND", "STREAMLIT_SERVER_ADDRESS"):
            self.windows.variables[name] = self.windows.name_of(libraries)

    def install(self, setup: Path) -> None:
        """Install with no questions."""
        check(self.windows.run(setup, "/S") == 0, f"{setup.name} installs")
        check(self.shortcut.exists(), "the Start menu has an entry")
        check(self.windows.run("reg", "query", _REGISTRY_KEY) == 0, "the user's list of apps has an entry")

    def analyse(self, url: str) -> None:
        """From an Excel file to a deck."""
        table = self.out / "Data Á.xlsx"
        pd.read_csv(ASSETS / "examples" / "east_java_2015.csv").to_excel(table, index=False)
        self.page.goto(url)
        steps.upload(self.page, table)
        check(len(steps.coloured(steps.the_map(self.page))) == _DISTRICTS, "an xlsx is read and mapped")
        steps.click(self.page, "Next")
        for factor in _FACTORS:
            steps.choose(self.page, "Predictors", factor)
        steps.click(self.page, "Fit it and show the results")
        self._check_fit("a model is fitted")
        self.page.screenshot(path=self.out / "fitted.png")
        steps.go(self.page, "Report")
        steps.download(self.page, "Slides (PowerPoint)").save_as(self.out / "deck.pptx")
        slides = pptx.Presentation(str(self.out / "deck.pptx")).slides
        check(len(slides) > len(_FACTORS), f"a deck of {len(slides)} slides is downloaded")

    def _check_fit(self, claim: str) -> None:
        expect(self.page.locator('[class*="st-key-card-"]')).to_have_count(len(_FACTORS))
        check(len(steps.coloured(steps.the_map(self.page))) == _DISTRICTS, claim)

    def use_until_a_crash(self, setup: Path) -> None:
        """The first launch, while another program has the usual port."""
        files_before = _times_of_files(self.installed)
        usual_port = network.free_port("localhost")
        with socket.create_server(("127.0.0.1", usual_port)):
            url = self._launch(*self.from_start_menu)
        check(urlsplit(url).port not in (None, usual_port), "a busy port is passed over")
        self.analyse(url)
        check(self._launch(*self.from_start_menu) == url, "a second launch opens the running app")
        check(_soon(lambda: self._open_windows() == 1), "and then ends")
        check(self.windows.run(setup, "/S") != 0, "the setup refuses to replace a running app")
        check(
            _times_of_files(self.installed) == files_before, "nothing was compiled or written beside the app"
        )

        self._crash(self.installed)
        time.sleep(_SECONDS_TO_CLOSE)
        check(self._open_windows() == 1, "the window stays open")
        self._close()

    def _crash(self, home: Path) -> None:
        self.page.goto("about:blank")
        self.windows.run(home / "python" / "python.exe", "-c", _CRASH_THE_SERVER)
        log = max((self.user_folder / "Logs").glob("*.log"))
        check(_soon(lambda: b"0xc0000005" in log.read_bytes()), "a crash leaves a log")

    def upgrade(self, setup: Path) -> None:
        """Install over the earlier version."""
        outdated = self.installed / "python" / runtime.LIBRARIES / "outdated.py"
        outdated.touch()
        self.install(setup)
        check(not outdated.exists(), "the earlier version's libraries are gone")
        url = self._launch(*self.from_start_menu)
        self.page.goto(url)
        steps.go(self.page, "Maps")
        self._check_fit("the work is back after the upgrade")
        self._close()
        # This check does not go through the launcher, which would clear the variable.
        del self.windows.variables["MPLBACKEND"]
        script = Path(__file__).with_name("self_check.py")
        status = self.windows.run(self.installed / "python" / "python.exe", script, *_LATE_LIBRARIES)
        check(status == 0, "every module loads, and so does the kernel")

    def uninstall(self) -> None:
        """Uninstall with no questions."""
        project = self.installed / "mine.petalokal"
        project.touch()
        self.windows.run(self.installed / "Uninstall Peta Lokal.exe", "/S")
        # The uninstaller goes on as a copy of itself.
        check(_soon(lambda: list(self.installed.iterdir()) == [project]), "only the user's own file is left")
        check(not self.shortcut.exists(), "the Start menu's entry is gone")
        check(self.windows.run("reg", "query", _REGISTRY_KEY) != 0, "the entry in the list of apps is gone")
        check(any(self.user_folder.glob("work/*/*.petalokal")), "the kept work stays")

    def use_portable(self, path: Path) -> None:
        """Unpack the ZIP, and start it by its .bat."""
        folder = self.windows.drive / "Data Á (baru)"
        with zipfile.ZipFile(path) as archive:
            archive.extractall(folder)
        home = folder / build.PORTABLE_FOLDER
        double_click = ("cmd", "/c", "call", self.windows.name_of(home / "Peta Lokal.bat"))
        url = self._launch(*double_click)
        self.page.context.clear_cookies()
        self.page.goto(url)
        steps.open_example(self.page, "east-java")
        check(len(steps.coloured(steps.the_map(self.page))) == _DISTRICTS, "the portable app maps an example")
        self._crash(home)
        check(self._prints("berhenti mendadak (kode 0xc0000005)"), "and a message")
        crash = f"import os; os._exit({_ACCESS_VIOLATION})"
        (home / "python" / "launch.py").write_text(crash, encoding="ascii")
        self.windows.run(*double_click)
        check(self._prints(f"with code {_ACCESS_VIOLATION}"), "the .bat explains a negative status")


def _parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--built", type=Path, default=start.ROOT / "dist", help="the folder of the build")
    parser.add_argument("--earlier", type=Path, help="the setup to upgrade from; default: the same one")
    parser.add_argument(
        "--out", type=Path, default=start.ROOT / "dist" / "walk", help="for the deck and the screenshots"
    )
    return parser.parse_args()


def main() -> None:
    """Take the walk."""
    options = _parse_arguments()
    products = build.products_in(options.built.resolve())
    earlier_setup = (options.earlier or products.setup).resolve()
    missing = [name for name in (*wine.PROGRAMS, "chromium") if not shutil.which(name)]
    missing += [str(path) for path in (*products, earlier_setup) if not path.exists()]
    if missing:
        sys.exit(f"Not found: {', '.join(missing)}. See docs/install.md.")
    options.out.mkdir(parents=True, exist_ok=True)
    expect.set_options(timeout=_SECONDS_ALLOWED * 1000)
    with (
        tempfile.TemporaryDirectory() as folder,
        wine.fresh_windows(Path(folder)) as windows,
        chromium() as browser,
    ):
        page = browser.new_page(viewport={"width": 1366, "height": 768}, locale="en-GB")
        page.set_default_timeout(_SECONDS_ALLOWED * 1000)
        walk = Walk(windows, page, options.out)
        try:
            walk.spoil_python_settings()
            walk.install(earlier_setup)
            walk.use_until_a_crash(products.setup)
            walk.upgrade(products.setup)
            walk.uninstall()
            walk.use_portable(products.portable)
        finally:
            shutil.copy(windows.output, options.out)
            page.screenshot(path=options.out / "last.png")
    print(f"The walk is complete. What it downloaded and saw is in {options.out}.")


if __name__ == "__main__":
    main()
