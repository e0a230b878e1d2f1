"""Time a first visit: from the command to the first screen, with a new server and an empty browser cache.

python -m benchmarks.cold_start [--port 8765] [--runs 9]
"""

from __future__ import annotations

import argparse
import os
import shutil
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil
from playwright.sync_api import Browser, sync_playwright

# The examples' buttons and the uploader: all that a first visit can click.
FIRST_SCREEN = """!!document.querySelector('[class*="open_example"] button') &&
    !!document.querySelector('input[type="file"]')"""


@contextmanager
def chromium() -> Iterator[Browser]:
    flags = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)


@contextmanager
def serving(port: int) -> Iterator[psutil.Process]:
    """The app's server, from the moment that it listens."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "gwcore", "app", "--no-browser", "--port", str(port)]
        settings = {**os.environ, "PETA_LOKAL_WORK_DIR": folder}
        with subprocess.Popen(command, env=settings, stdout=subprocess.DEVNULL) as launcher:
            try:
                while launcher.poll() is None:
                    with suppress(OSError), socket.create_connection(("localhost", port)):
                        break
                    time.sleep(0.02)
                yield psutil.Process(launcher.pid).children()[0]
            finally:
                launcher.terminate()


def first_visit(browser: Browser, port: int) -> dict[str, float]:
    page = browser.new_page(viewport={"width": 1366, "height": 768}, locale="en-GB")
    start = time.perf_counter()
    with serving(port) as server:
        listening = time.perf_counter()
        page.goto(f"http://localhost:{port}", wait_until="commit")
        page.wait_for_function(FIRST_SCREEN, polling=20)
        shown, used = time.perf_counter(), server.cpu_times()
        page.close()
    return {
        "Until the server listens": listening - start,
        "From opening the page to the first screen": shown - listening,
        "From the command to the first screen": shown - start,
        "The server's processor time": used.user + used.system,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=8765)
    parser.add_argument("--runs", type=int, default=9)
    options = parser.parse_args()
    with chromium() as browser:
        runs = [first_visit(browser, options.port) for _ in range(options.runs)]
    print("| Step | Best, s | Median, s |\n|---|--:|--:|")
    for name in runs[0]:
        times = [run[name] for run in runs]
        print(f"| {name} | {min(times):.2f} | {statistics.median(times):.2f} |")


if __name__ == "__main__":
    main()
