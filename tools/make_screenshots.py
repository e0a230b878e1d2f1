"""Make the pictures in `docs/images`, by walking the tutorial in each language.

    python -m tools.make_screenshots [--languages en id]

It needs Chromium, LibreOffice's `soffice` and Poppler's `pdftoppm` on the path.
"""

from __future__ import annotations

import argparse
import io
import re
import socket
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pptx
from PIL import Image, ImageOps
from playwright.sync_api import Browser, Locator, Page

from benchmarks.cold_start import chromium, serving
from gwcore.messages import translate
from gwcore.paths import ASSETS

_IMAGES = Path(__file__).resolve().parents[1] / "docs" / "images"
_TABLE = ASSETS / "examples" / "east_java_2015.csv"
_COLUMNS = ("poverty_pct", "primary_only", "birth_attendant", "literacy", "dirt_floor")
_SOURCE = "BPS Jawa Timur"
_DISTRICT = "Sampang"
_LOCALES = {"en": "en-GB", "id": "id-ID"}

# In pixels. The window is taller than a laptop's, so that the cards under the map are whole.
_WIDTH = 1366
_HEIGHT = 1080
# The pictures that show less than the whole window: each one's height from the top.
_CROPS = {"data": 890, "diagnostics": 835, "literacy": 718, "earth-floors": 718, "district": 718}
# In milliseconds.
_PATIENCE = 120_000
_RERUN_DELAY = 400
_DRAWING_TIME = 1500

_SLIDES_IN_A_ROW = 2
_SLIDE_WIDTH = 760
_SLIDE_MARGIN = 6
_SLIDE_GROUND = "#D5DCDE"

_PALETTE_SIZES = (256, 128, 64)
# Pillow refines a palette until fewer pixels than this change colour. Unrefined, it tints the pale grounds.
_PALETTE_TOLERANCE = 200
_MOST_BYTES = 150_000


def save_small(picture: Image.Image, path: Path) -> None:
    """Save a PNG with the largest palette that keeps the file small."""
    for size in _PALETTE_SIZES:
        reduced = picture.convert("RGB").quantize(size, Image.Quantize.MAXCOVERAGE, _PALETTE_TOLERANCE)
        reduced.save(path, optimize=True)
        if path.stat().st_size <= _MOST_BYTES:
            return


@dataclass(frozen=True)
class Visit:
    """The app in one language. Controls are found by the translation keys of their labels."""

    page: Page
    lang: str

    def text(self, key: str, **values: object) -> str:
        """The words that the app shows for a key."""
        return translate(key, self.lang, **values)

    def label(self, column: str) -> str:
        """The label that the tutorial gives a column."""
        return self.text(f"example.label_{column}")

    def settle(self) -> None:
        """Wait until the app has run, and any rerun that it asked for."""
        for _ in range(2):
            self.page.wait_for_timeout(_RERUN_DELAY)
            self.page.wait_for_selector('[data-testid="stApp"][data-test-script-state="notRunning"]')
        if self.page.get_by_test_id("stException").count():
            raise RuntimeError("The app shows an error.")

    def click(self, control: Locator) -> None:
        """Click, and wait for the result."""
        control.click()
        self.settle()

    def press(self, key: str) -> None:
        """Press the button with this label."""
        self.click(self.page.get_by_role("button", name=self.text(key)))

    def go(self, step: str) -> None:
        """Open a step from the bar at the top."""
        self.click(self.page.get_by_test_id("stTopNavLink").filter(has_text=self.text(f"app.step_{step}")))

    def fill(self, label: str, text: str) -> None:
        """Type into the box with this label."""
        box = self.page.get_by_role("textbox", name=label)
        box.fill(text)
        box.press("Enter")
        self.settle()

    def choose(self, key: str, option: str) -> None:
        """Choose from the list with this label."""
        box = self.page.get_by_role("combobox", name=self.text(key))
        box.click()
        box.fill(option)
        self.click(self.page.get_by_role("option", name=option).first)

    def photograph(self, name: str, part: Locator | None = None) -> None:
        """Save a picture of one part of the page, or else of its top."""
        self.page.evaluate("document.activeElement.blur()")
        self.page.mouse.move(0, 0)
        if part is None:
            self.page.get_by_test_id("stMain").evaluate("main => main.scrollTo(0, 0)")
        else:
            part.evaluate("part => part.scrollIntoView({block: 'center'})")
        self.page.wait_for_timeout(_DRAWING_TIME)
        picture: Image.Image = Image.open(io.BytesIO((part or self.page).screenshot()))
        if name in _CROPS:
            picture = picture.crop((0, 0, _WIDTH, _CROPS[name]))
        save_small(picture, _IMAGES / self.lang / f"{name}.png")


def _open_file(visit: Visit) -> None:
    visit.page.locator('input[type="file"]').set_input_files(_TABLE)
    visit.page.get_by_text(visit.text("data.what_was_done")).wait_for()
    visit.settle()
    visit.photograph("data")


def _type_labels(visit: Visit) -> None:
    visit.click(visit.page.get_by_role("tab", name=visit.text("data.tab_labels")))
    for column in _COLUMNS:
        visit.fill(f"{visit.text('table.label')}: {column}", visit.label(column))
        visit.fill(f"{visit.text('table.unit')}: {column}", "%")
    visit.fill(visit.text("data.title"), visit.text("example.title_east-java"))
    visit.fill(visit.text("data.credit_of", file=_TABLE.name), _SOURCE)


def _choose_factors_and_fit(visit: Visit) -> None:
    visit.go("diagnostics")
    visit.click(visit.page.locator(".st-key-app-use_factors").get_by_role("button"))
    visit.photograph("diagnostics")
    visit.press("app.fit_and_show")


def _read_maps(visit: Visit) -> None:
    cards = visit.page.locator('[class*="st-key-card-"]')
    cards.first.wait_for()
    visit.settle()
    visit.photograph("groups")
    for column, name in (("literacy", "literacy"), ("dirt_floor", "earth-floors")):
        visit.click(cards.filter(has_text=visit.label(column)))
        visit.photograph(name)
    visit.click(visit.page.get_by_role("radio", name=visit.text("map.kind_main_factor")))
    visit.choose("map.place", _DISTRICT)
    visit.photograph("district")


def _look_at_kernel(visit: Visit) -> None:
    visit.go("model")
    visit.choose("kernel.term", visit.label("literacy"))
    heading = visit.page.get_by_role("heading", name=visit.text("kernel.title"))
    innermost_block = visit.page.get_by_test_id("stVerticalBlock").filter(has=heading).last
    visit.photograph("kernel", innermost_block)


def _download_deck(visit: Visit, path: Path) -> None:
    visit.go("report")
    visit.press("report.get_pptx")
    name = re.compile(re.escape(visit.text("report.get_pptx")))
    with visit.page.expect_download() as waiting:
        visit.page.get_by_test_id("stDownloadButton").get_by_role("button", name=name).click()
    waiting.value.save_as(path)


def _slide_numbers(visit: Visit, deck: Path) -> list[int]:
    """The numbers of the summary, and of the slides of literacy, the evidence and the priorities."""
    literacy_title = visit.text("map.title_term", term=visit.label("literacy"), outcome="")
    phrases = [visit.text("report.summary"), literacy_title, visit.text("answer.q4"), visit.text("answer.q5")]
    texts = []
    for slide in pptx.Presentation(str(deck)).slides:
        texts.append(" ".join(shape.text for shape in slide.shapes if shape.has_text_frame))
    numbers = []
    for phrase in phrases:
        numbers.append(next(number for number, text in enumerate(texts, 1) if phrase in text))
    return numbers


def _slide_pictures(deck: Path, numbers: list[int]) -> list[Image.Image]:
    """These slides, each with a margin. The files on the way are written beside the deck."""
    folder = deck.parent
    # With a profile of its own, it also works while the user has LibreOffice open.
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    convert = ["soffice", profile, "--headless", "--convert-to", "pdf", "--outdir", str(folder), str(deck)]
    subprocess.run(convert, check=True, capture_output=True)
    pictures = []
    for number in numbers:
        pages = ["-f", str(number), "-l", str(number)]
        draw = ["pdftoppm", "-png", "-scale-to", str(_SLIDE_WIDTH), *pages, str(deck.with_suffix(".pdf"))]
        content = subprocess.run(draw, check=True, capture_output=True).stdout
        pictures.append(ImageOps.expand(Image.open(io.BytesIO(content)), _SLIDE_MARGIN, _SLIDE_GROUND))
    return pictures


def _side_by_side(slides: list[Image.Image]) -> Image.Image:
    width, height = slides[0].size
    rows = len(slides) // _SLIDES_IN_A_ROW
    sheet = Image.new("RGB", (_SLIDES_IN_A_ROW * width, rows * height))
    for position, slide in enumerate(slides):
        row, column = divmod(position, _SLIDES_IN_A_ROW)
        sheet.paste(slide, (column * width, row * height))
    return sheet


def walk_tutorial(browser: Browser, port: int, lang: str) -> None:
    """Follow the tutorial as a new visitor, and save its pictures for one language."""
    (_IMAGES / lang).mkdir(exist_ok=True)
    page = browser.new_page(viewport={"width": _WIDTH, "height": _HEIGHT}, locale=_LOCALES[lang])
    page.set_default_timeout(_PATIENCE)
    page.goto(f"http://localhost:{port}")
    visit = Visit(page, lang)
    _open_file(visit)
    _type_labels(visit)
    _choose_factors_and_fit(visit)
    _read_maps(visit)
    _look_at_kernel(visit)
    with tempfile.TemporaryDirectory() as folder:
        deck = Path(folder) / "deck.pptx"
        _download_deck(visit, deck)
        page.close()
        slides = _slide_pictures(deck, _slide_numbers(visit, deck))
    save_small(_side_by_side(slides), _IMAGES / lang / "slides.png")


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def main() -> None:
    """Start the app, and walk the tutorial in one language after the other."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--languages", nargs="+", choices=list(_LOCALES), default=list(_LOCALES))
    options = parser.parse_args()
    port = _free_port()
    with serving(port), chromium() as browser:
        for lang in options.languages:
            walk_tutorial(browser, port, lang)


if __name__ == "__main__":
    main()
