import re

import pptx
from playwright.sync_api import expect

from tests.browser.steps import (
    click,
    coloured,
    download,
    fit_and_map,
    go,
    open_example,
    press,
    settle,
    the_map,
    upload,
)


def test_download_save_open_and_the_offline_page(server, visit, tmp_path):
    page = visit(server)
    open_example(page, "east-java")
    fit_and_map(page)
    page.locator(".st-key-map-enlarge-1 button").click()
    expect(the_map(page).locator(".peta-legend")).to_contain_text("Striped")
    colours = sorted(coloured(the_map(page)))
    go(page, "Report")
    page.get_by_text("Maps for the slides and the report").click()
    page.get_by_label("Title of map 3").fill("For the governor")
    page.keyboard.press("Enter")
    settle(page)
    press(page, "report.move_up2")
    press(page, "report.move_up1")
    files = {
        "deck.pptx": "Slides (PowerPoint)",
        "maps.html": "Interactive maps",
        "work.petalokal": "Save project",
    }
    for name, button in files.items():
        download(page, button).save_as(tmp_path / name)
    titles = [slide.shapes.title.text for slide in pptx.Presentation(tmp_path / "deck.pptx").slides]
    assert "For the governor" in titles

    colleague = visit(server)
    upload(colleague, tmp_path / "work.petalokal")
    go(colleague, "Presentation")
    expect(colleague.get_by_role("heading", name="For the governor")).to_be_visible()
    assert sorted(coloured(the_map(colleague))) == colours

    offline = visit((tmp_path / "maps.html").as_uri())
    offline.context.set_offline(True)
    offline.reload()
    assert sorted(coloured(offline)) == colours
    offline.locator("path.peta-area").nth(8).click()
    expect(offline.locator("#place")).to_contain_text(re.compile("Kabupaten Jember.*Poverty rate = 61.56"))


def test_a_refresh_brings_the_work_back_to_its_own_tab_and_owner(server, visit):
    page = visit(server)
    open_example(page, "east-java")
    fit_and_map(page)
    second = page.context.new_page()
    second.goto(page.url)
    expect(second.get_by_text("also open in another tab")).to_be_visible()
    go(second, "Data")
    click(second, "Project")
    click(second, "Start anew")
    second.keyboard.press("Escape")
    open_example(second, "central-java")

    page.reload()
    assert len(coloured(the_map(page))) == 38
    expect(page.get_by_text("bandwidth 35 neighbours")).to_be_visible()
    second.reload()
    expect(second.get_by_text("35 districts are on the map")).to_be_visible()

    third = page.context.new_page()
    third.goto(server)
    recent = third.locator(".st-key-recent").get_by_role("button")
    expect(recent).to_have_count(2)
    for title in ("Central Java", "East Java"):
        expect(recent.filter(has_text=title)).to_have_count(1)
    expect(third.get_by_test_id("stFileUploaderDropzone")).to_be_in_viewport(ratio=1)

    stranger = visit(page.url)
    expect(stranger.get_by_text("There are no data yet")).to_be_visible()

    click(page, "Project")
    click(page, "Delete my work")
    page.reload()
    expect(page.get_by_text("There are no data yet")).to_be_visible()
