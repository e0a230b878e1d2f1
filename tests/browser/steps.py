"""What a user does, as functions.

No step picks a control by its position: Streamlit may draw the first control of a kind after the rest.
"""

import re

from playwright.sync_api import expect


def settle(page):
    """Wait until the script has run, and any rerun that it asked for."""
    for _ in range(2):
        page.wait_for_timeout(250)
        page.wait_for_selector('[data-testid="stApp"][data-test-script-state="notRunning"]')
    expect(page.get_by_test_id("stException")).to_have_count(0)


def click(page, name):
    page.get_by_role("button", name=name).click()
    settle(page)


def go(page, step):
    page.get_by_test_id("stTopNavLink").filter(has_text=step).click()
    settle(page)


def choose(page, label, option):
    box = page.get_by_role("combobox", name=label)
    box.click()
    box.fill(option)
    # The options of one list are drawn together.
    page.get_by_role("option", name=option).first.click()
    settle(page)
    if page.get_by_role("listbox").count():
        page.keyboard.press("Escape")


def upload(page, *paths):
    page.locator('input[type="file"]').set_input_files([str(path) for path in paths])
    settle(page)


def press(page, key):
    """For one of several buttons with the same label. Streamlit turns a key into a class."""
    page.locator(f".st-key-{key.replace('.', '-')}").get_by_role("button").click()
    settle(page)


def open_example(page, name):
    press(page, f"data.open_example{name}")


def section(page, name):
    page.get_by_role("radio", name=name).click()
    settle(page)


def fit_and_map(page):
    """Ends on the significance groups."""
    go(page, "Model")
    click(page, re.compile("Fit the model|Jalankan model"))
    click(page, re.compile(r"4\. (Maps|Peta)"))
    return the_map(page)


def the_map(page):
    frame = page.frame_locator("iframe")
    expect(frame.locator(".peta-entry").first).to_be_visible()
    return frame


def coloured(frame):
    """The fill of each area that is drawn, and is not blank."""
    script = "paths => paths.filter(p => p.getBBox().width > 0).map(p => p.getAttribute('fill'))"
    return [fill for fill in frame.locator("path.peta-area").evaluate_all(script) if fill != "#FFFFFF"]


def download(page, name):
    """A project is saved at once. Any other file is made first, and its button then offers it."""
    if not page.get_by_test_id("stDownloadButton").filter(has_text=name).count():
        page.get_by_role("button", name=name).click()
        name = re.compile(f"(Save|Simpan): {re.escape(name)}")
    with page.expect_download(timeout=180_000) as waiting:
        page.get_by_role("button", name=name).click(timeout=180_000)
    return waiting.value
