"""Time what a user waits for in Chromium: for East Java, and for simulated figures of all 514 districts.

python -m benchmarks.browser [--port 8765] [--visits 4]

Each visit is a new session, which computes everything anew. The first also waits for the server's imports.
"""

from __future__ import annotations

import argparse
import statistics
import time
from collections import defaultdict
from collections.abc import Callable

from playwright.sync_api import FilePayload, Page

from benchmarks.cold_start import FIRST_SCREEN, chromium, serving
from benchmarks.exports import national_project

# JavaScript expressions that tell what is drawn.
_FRAME = "document.querySelector('.st-key-frame-{} iframe')?.contentDocument"
_HAS_MAP = "!!" + _FRAME + "?.querySelector('.peta-legend b')"
_LEGEND = _FRAME + "?.querySelector('.peta-legend')?.innerText"
_FILLS = (
    "[..."
    + _FRAME
    + "?.querySelectorAll('path.peta-area') ?? []].map(path => path.getAttribute('fill')).join()"
)
_FOUR_CARDS = (
    """[...document.querySelectorAll('[class*="st-key-card-"] img')].filter(i => i.complete).length == 4"""
)
_IDLE = '[data-testid="stApp"][data-test-script-state="notRunning"]'
_FIT_BUTTON = 'button:has-text("Fit it and show")'


class Stopwatch:
    """Collects, by action, the seconds from a click until its result is drawn."""

    def __init__(self) -> None:
        self.seconds: dict[str, list[float]] = defaultdict(list)

    def time(self, page: Page, name: str, act: Callable[[], object], is_drawn: str) -> None:
        """Wait until the page is at rest, as a reader would, and then time one action."""
        page.wait_for_timeout(500)
        page.wait_for_selector(_IDLE)
        page.wait_for_timeout(1000)
        start = time.perf_counter()
        act()
        page.wait_for_function(is_drawn, polling=20)
        self.seconds[name].append(time.perf_counter() - start)

    def click(self, page: Page, name: str, target: str, is_drawn: str) -> None:
        """Time a click on the first element that matches `target`."""
        self.time(page, name, lambda: page.locator(target).first.dispatch_event("click"), is_drawn)

    def open_step(self, page: Page, step: str, is_drawn: str) -> None:
        """Time a click on a step in the header."""
        self.click(page, f"Open {step}", f'[data-testid="stTopNavLink"]:has-text("{step}")', is_drawn)


def _changed(page: Page, expression: str) -> str:
    """An expression that holds once this one's value is no longer the present one."""
    page.evaluate(f"window.before = {expression}")
    return f"![undefined, '', window.before].includes({expression})"


def _use_the_maps(page: Page, watch: Stopwatch) -> None:
    watch.click(
        page, "Fit, until all maps are drawn", _FIT_BUTTON, f"{_HAS_MAP.format('factors')} && {_FOUR_CARDS}"
    )
    legend = _LEGEND.format("factors")
    watch.click(page, "Enlarge a factor's map", ".st-key-map-enlarge-1 button", _changed(page, legend))
    watch.click(page, "Show the main factors", 'button:has-text("Main factor")', _changed(page, legend))
    place = page.frame_locator(".st-key-frame-factors iframe").locator("path.peta-area").nth(8)
    has_bars = "!!document.querySelector('.peta-bars')"
    watch.time(page, "Click a district", lambda: place.dispatch_event("click"), has_bars)
    watch.click(
        page, "Open where it is worst", 'button:has-text("Where it is worst")', _HAS_MAP.format("main")
    )


def _move_the_bandwidth(page: Page, watch: Stopwatch) -> None:
    watch.open_step(page, "Model", _HAS_MAP.format("estimates"))
    slider = page.get_by_role("slider").first
    slider.focus()
    is_redrawn = _changed(page, _FILLS.format("estimates"))
    watch.time(page, "Move the bandwidth", lambda: slider.press("ArrowLeft"), is_redrawn)


def visit(page: Page, open_data: Callable[[Page], object], watch: Stopwatch) -> None:
    """Walk from the first screen to the presentation."""
    page.wait_for_function(FIRST_SCREEN, polling=20)
    # The chart library loads while the user picks a file.
    page.wait_for_function("!!document.querySelector('.st-key-ahead .heatmaplayer image')", polling=20)
    open_data(page)
    page.wait_for_function(_HAS_MAP.format("data"))
    watch.open_step(page, "Diagnostics", "document.body.innerText.includes('Fit it and show')")
    _use_the_maps(page, watch)
    _move_the_bandwidth(page, watch)
    watch.open_step(page, "Report", "document.body.innerText.includes('Slides (PowerPoint)')")
    watch.open_step(page, "Presentation", _HAS_MAP.format("slide"))


def main() -> None:
    """Print a table with a line for each action."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=8765)
    parser.add_argument("--visits", type=int, default=4)
    options = parser.parse_args()
    project: FilePayload = {"name": "simulated.petalokal", "mimeType": "", "buffer": national_project()}
    openers: dict[str, Callable[[Page], object]] = {
        "East Java": lambda page: page.locator('[class*="open_example"] button').first.click(),
        "514 districts": lambda page: page.locator('input[type="file"]').set_input_files(project),
    }
    for name, open_data in openers.items():
        watch = Stopwatch()
        with serving(options.port), chromium() as browser:
            for _ in range(options.visits):
                page = browser.new_page(viewport={"width": 1366, "height": 768}, locale="en-GB")
                page.set_default_timeout(90_000)
                page.goto(f"http://localhost:{options.port}")
                visit(page, open_data, watch)
                page.close()
        print(f"| {name} | First visit, s | Later visits, median, s |")
        for action, (first, *later) in watch.seconds.items():
            print(f"| {action} | {first:.2f} | {statistics.median(later or [first]):.2f} |")


if __name__ == "__main__":
    main()
