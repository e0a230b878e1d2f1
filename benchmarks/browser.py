"""Time changes of map and page in Chromium, on simulated figures for all 514 districts.

python -m benchmarks.browser [--port 8765]
"""

from __future__ import annotations

import argparse
import statistics
import time
from collections import defaultdict

from playwright.sync_api import FilePayload, Page

from benchmarks.cold_start import FIRST_SCREEN, chromium, serving
from benchmarks.exports import national_project

# For each page, a test in JavaScript of whether all that fills the first screen is drawn.
_MAP = "!!document.querySelector('.st-key-frame-{} iframe')?.contentDocument?.querySelector('.peta-entry')"
_TEXT = "document.body.innerText.includes('{}')"
_DRAWN = {
    "Diagnostics": "!!document.querySelector('.st-key-go-model button')",
    "Model": "!!document.querySelector('.st-key-chart-curve .scatterlayer path')",
    "Maps": _MAP.format("main"),
    "Report": _TEXT.format("Slides (PowerPoint)"),
    "Presentation": _MAP.format("slide"),
    "Data": _MAP.format("data"),
}
_LEGEND = "document.querySelector('iframe').contentDocument.querySelector('.peta-legend').innerText"
_MAPS = ("Residuals", "Local R²", "Hot spots", "Level of the indicator")


def measure(page: Page) -> dict[str, list[float]]:
    times = defaultdict(list)

    def timed(name: str, target: str, drawn: str) -> None:
        page.wait_for_timeout(2000)
        start = time.perf_counter()
        page.locator(target).first.dispatch_event("click")
        page.wait_for_function(drawn, polling=20)
        times[name].append(time.perf_counter() - start)

    for lap in range(4):
        for step, drawn in _DRAWN.items():
            link = f'[data-testid="stTopNavLink"]:has-text("{step}")'
            if step == "Maps" and not lap:
                # A new fit opens on its factors' cards; after that, the page opens where it was left.
                timed("Open the factors", link, "!!document.querySelector('[data-testid=stImage] img')")
                link = 'button:has-text("All maps")'
            timed(f"Open {step}", link, drawn)
            if step == "Presentation":
                page.get_by_role("button", name="End presentation").click()
            for name in _MAPS if step == "Maps" else ():
                page.evaluate(f"window.before = {_LEGEND}")
                box = page.get_by_role("combobox", name="Map", exact=True)
                box.click()
                box.fill(name[:3])
                timed("Change the map", f'[role="option"]:has-text("{name}")', f"window.before != {_LEGEND}")
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=8765)
    port = parser.parse_args().port
    project: FilePayload = {"name": "simulated.petalokal", "mimeType": "", "buffer": national_project()}
    with serving(port), chromium() as browser:
        page = browser.new_page(viewport={"width": 1366, "height": 768}, locale="en-GB")
        page.set_default_timeout(90_000)
        page.goto(f"http://localhost:{port}")
        page.wait_for_function(FIRST_SCREEN, polling=20)
        start = time.perf_counter()
        page.wait_for_function("!!document.querySelector('.st-key-ahead .heatmaplayer image')", polling=20)
        print(f"The chart library is ready {time.perf_counter() - start:.2f} s after the first screen.")
        page.locator('input[type="file"]').set_input_files(project)
        page.wait_for_function(_DRAWN["Data"])
        print("| Action | First time, s | Later, median, s |")
        for name, (first, *later) in measure(page).items():
            print(f"| {name} | {first:.2f} | {f'{statistics.median(later):.2f}' if later else ''} |")


if __name__ == "__main__":
    main()
