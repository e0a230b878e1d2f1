"""What a user does, as functions."""

from playwright.sync_api import expect


def settle(page):
    """Wait until the script has run, and any rerun that it asked for."""
    for _ in range(2):
        page.wait_for_timeout(250)
        page.wait_for_selector('[data-testid="stApp"][data-test-script-state="notRunning"]')
    expect(page.get_by_test_id("stException")).to_have_count(0)


def click(page, name):
    page.get_by_role("button", name=name).first.click()
    settle(page)


def go(page, step):
    page.get_by_test_id("stTopNavLink").filter(has_text=step).first.click()
    settle(page)


def choose(page, label, option):
    box = page.get_by_role("combobox", name=label).first
    box.click()
    box.fill(option)
    page.get_by_role("option", name=option).first.click()
    page.keyboard.press("Escape")
    settle(page)


def upload(page, *paths):
    page.locator('input[type="file"]').first.set_input_files([str(path) for path in paths])
    settle(page)
