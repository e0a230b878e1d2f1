"""Time changes of map and page in Chromium, on simulated figures for all 514 districts.

python -m benchmarks.browser [--port 8765]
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
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from benchmarks.data import PREDICTORS, locations, varying_table
from gwcore.analysis import project_file
from gwcore.analysis.analysis import Analysis
from gwcore.analysis.study import Question
from gwcore.places.gazetteer import districts

# For each page, a test in JavaScript of whether all that fills the first screen is drawn.
_MAP = "!!document.querySelector('.st-key-frame-{} iframe')?.contentDocument?.querySelector('.peta-entry')"
_DRAWN = {
    "Data": _MAP.format("data"),
    "Diagnostics": "!!document.querySelector('.st-key-chart-correlations .heatmaplayer image')",
    "Model": "!!document.querySelector('.st-key-chart-curve .scatterlayer path')",
    "Maps": _MAP.format("main"),
    "Report": "document.body.innerText.includes('Restore the usual maps')",
    "Presentation": _MAP.format("slide"),
}
_LEGEND = "document.querySelector('iframe').contentDocument.querySelector('.peta-legend').innerText"
_MAPS = ("Coefficient", "Residuals", "Local R²", "t values", "Significance groups")


def project() -> bytes:
    table = varying_table(locations(514)).assign(district=districts()["name"].to_numpy())
    work = Analysis(question=Question("y", "measure", tuple(PREDICTORS)))
    work.add_file("simulated.csv", table.to_csv(index=False).encode())
    work.fit(work.diagnose().recommendation.local)
    return project_file.save(work)


def measure(page: Page) -> dict[str, list[float]]:
    times = defaultdict(list)

    def timed(name: str, target: str, drawn: str) -> None:
        page.wait_for_timeout(2000)
        start = time.perf_counter()
        page.locator(target).first.dispatch_event("click")
        page.wait_for_function(drawn, polling=20)
        times[name].append(time.perf_counter() - start)

    for _ in range(4):
        for step in [*list(_DRAWN)[1:], "Data"]:
            timed(f"Open {step}", f'[data-testid="stTopNavLink"]:has-text("{step}")', _DRAWN[step])
            for name in _MAPS if step == "Maps" else ():
                page.evaluate(f"window.before = {_LEGEND}")
                page.get_by_role("combobox", name="Map").click()
                timed("Change the map", f'[role="option"]:has-text("{name}")', f"window.before != {_LEGEND}")
    return times


def _wait_for(port: int) -> None:
    for _ in range(150):
        with suppress(OSError), socket.create_connection(("localhost", port)):
            return
        time.sleep(0.2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", default="8765")
    port = parser.parse_args().port
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        command = [sys.executable, "-m", "gwcore", "app", "--no-browser", "--port", port]
        server = subprocess.Popen(
            command, env={**os.environ, "PETA_LOKAL_WORK_DIR": folder}, stdout=subprocess.DEVNULL
        )
        try:
            (path := Path(folder, "simulated.petalokal")).write_bytes(project())
            flags = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
            page = browser.new_page(viewport={"width": 1366, "height": 768}, locale="en-GB")
            _wait_for(int(port))
            page.goto(f"http://localhost:{port}")
            page.wait_for_function("document.body.innerText.includes('Try an example')", polling=20)
            start = time.perf_counter()
            page.wait_for_function(
                "!!document.querySelector('.st-key-ahead .heatmaplayer image')", polling=20
            )
            print(f"The chart library starts behind the first screen in {time.perf_counter() - start:.2f} s.")
            page.locator('input[type="file"]').set_input_files(path)
            page.wait_for_function(_DRAWN["Data"])
            print("| Action | First time, s | Later, median, s |")
            for name, (first, *later) in measure(page).items():
                print(f"| {name} | {first:.2f} | {statistics.median(later):.2f} |")
        finally:
            server.terminate()


if __name__ == "__main__":
    main()
