"""Many users at once on one server, each taking a province's simulated table to a deck in Chromium.

python -m benchmarks.many_users [--users 10] [--rounds 1] [--port 8765]

One user goes first and alone, so that the libraries are loaded. After her, and after each round, all tabs are
closed and the server is given time to let go of them. The run fails if a page shows an error, or if a deck or
a list of recent work holds anyone else's figures.
"""

from __future__ import annotations

import argparse
import asyncio
import io
import os
import re
import shutil
import statistics
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pptx
import psutil
from playwright.async_api import Browser, FilePayload, Page, async_playwright

from benchmarks.cold_start import serving
from benchmarks.data import PREDICTORS, varying_table
from gwcore.files.limits import MB
from gwcore.places.gazetteer import districts

_IDLE = '[data-testid="stApp"][data-test-script-state="notRunning"]'
_ERRORS = '[data-testid="stException"], [data-testid="stAlertContentError"]'
# Each user's outcome is named by this and her number.
_MARK = re.compile(r"Indikator\d+", re.IGNORECASE)
_PATIENCE_MS = 900_000
# In seconds: between looks at the memory, and how long after a session has expired the server is given.
_SAMPLING = 0.5
_GRACE = 15
# How long Streamlit waits for a closed tab to come back.
_TTL_VARIABLE = "STREAMLIT_SERVER_DISCONNECTED_SESSION_TTL"
_USUAL_TTL = 120
Waits = dict[str, list[float]]


def _table(province: str, number: int) -> FilePayload:
    places = districts().query("province == @province").reset_index(drop=True)
    figures = varying_table(places[["lon", "lat"]], seed=number)
    table = figures[["y", *PREDICTORS[:3]]].rename(columns={"y": f"Indikator{number}"})
    table.insert(0, "Kabupaten/Kota", places["name"])
    return {"name": "simulated.csv", "mimeType": "text/csv", "buffer": table.to_csv(index=False).encode()}


@contextmanager
def _timed(waits: Waits, action: str) -> Iterator[None]:
    start = time.perf_counter()
    yield
    waits[action].append(time.perf_counter() - start)


async def _arrive(page: Page, sign: str) -> None:
    """Wait until the page shows `sign` and is at rest. It must show no error."""
    await page.locator(f"{sign}, {_ERRORS}").first.wait_for(state="attached")
    await page.wait_for_selector(_IDLE)
    errors = await page.locator(_ERRORS).all_inner_texts()
    if errors:
        raise AssertionError(errors)


async def _press(page: Page, label: str, sign: str) -> None:
    await page.locator(f':is(button, [data-testid="stTopNavLink"]):has-text("{label}")').first.click()
    await _arrive(page, sign)


def _check_marks(text: str, number: int) -> None:
    marks = {mark.capitalize() for mark in _MARK.findall(text)}
    if marks != {f"Indikator{number}"}:
        raise AssertionError(f"User {number} was shown the work of {marks}")


def _deck_text(path: Path) -> str:
    slides = pptx.Presentation(io.BytesIO(path.read_bytes())).slides
    return " ".join(shape.text for slide in slides for shape in slide.shapes if shape.has_text_frame)


async def _walk(browser: Browser, url: str, province: str, number: int, waits: Waits) -> None:
    context = await browser.new_context(viewport={"width": 1366, "height": 768}, locale="en-GB")
    context.set_default_timeout(_PATIENCE_MS)
    page = await context.new_page()
    with _timed(waits, "First screen"):
        await page.goto(url)
        await _arrive(page, 'input[type="file"]')
    with _timed(waits, "Upload, to the first map"):
        await page.locator('input[type="file"]').set_input_files(_table(province, number))
        await _arrive(page, ".st-key-frame-data iframe")
    await _press(page, "Diagnostics", ".st-key-app-use_factors")
    with _timed(waits, "Checks"):
        await page.locator(".st-key-app-use_factors button").click()
        await _arrive(page, ".st-key-app-fit_and_show")
    with _timed(waits, "Fit, to all maps"):
        await _press(page, "Fit it and show", ".st-key-frame-factors iframe")
    with _timed(waits, "Report page"):
        await _press(page, "Report", ".st-key-make-pptx")
    with _timed(waits, "Deck"):
        await _press(page, "Slides (PowerPoint)", ".st-key-save-pptx")
        async with page.expect_download() as download:
            await page.locator(".st-key-save-pptx button").click()
        deck = await (await download.value).path()
    _check_marks(_deck_text(deck), number)
    await page.goto(f"{url}/?tab=new")
    await _arrive(page, ".st-key-recent button")
    _check_marks(await page.locator(".st-key-recent").inner_text(), number)
    await context.close()


async def _round(browser: Browser, url: str, server: psutil.Process, users: int, waits: Waits) -> None:
    """Walk the largest provinces side by side, and print what that took of the server."""
    provinces = districts()["province"].value_counts().index[:users]
    used = sum(server.cpu_times()[:2])
    walks = asyncio.gather(*(_walk(browser, url, name, i, waits) for i, name in enumerate(provinces)))
    peak = 0
    while not walks.done():
        peak = max(peak, server.memory_info().rss)
        await asyncio.sleep(_SAMPLING)
    await walks
    used = sum(server.cpu_times()[:2]) - used
    await asyncio.sleep(int(os.environ.get(_TTL_VARIABLE, _USUAL_TTL)) + _GRACE)
    print(f"| {users} | {used:.0f} | {peak / MB:.0f} | {server.memory_info().rss / MB:.0f} |", flush=True)


async def _measure(port: int, server: psutil.Process, users: int, rounds: int) -> None:
    url = f"http://localhost:{port}"
    alone: Waits = defaultdict(list)
    together: Waits = defaultdict(list)
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--disable-gpu", "--disable-background-networking"],
        )
        print("| Users | The server's processor, s | Peak memory, MB | Afterwards, MB |\n|--:|--:|--:|--:|")
        await _round(browser, url, server, 1, alone)
        for _ in range(rounds):
            await _round(browser, url, server, users, together)
    print(f"\n| Wait, s | The first user, alone | {users} at once, median | Longest |\n|---|--:|--:|--:|")
    for action, seconds in together.items():
        print(
            f"| {action} | {alone[action][0]:.1f} | {statistics.median(seconds):.1f} | {max(seconds):.1f} |"
        )


def main() -> None:
    """Print a table of memory, and one of waits."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--users", type=int, default=10)
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--port", type=int, default=8765)
    options = parser.parse_args()
    with serving(options.port) as server:
        asyncio.run(_measure(options.port, server, options.users, options.rounds))


if __name__ == "__main__":
    main()
