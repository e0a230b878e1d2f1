"""Layout at the sizes of a laptop, a projector and a phone."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from gwcore import colours
from gwcore.analysis.words import Words
from gwcore.maps import webmap
from gwcore.maps.paint import Entry, paint_entries
from gwcore.maps.picture import compose
from tests.browser.steps import click, go, open_example, settle, the_map
from tests.maps.test_printing import nation, shaded, squares  # noqa: F401

# Whether a press on the middle of an element would reach it.
REACHED = """element => {
    const box = element.getBoundingClientRect();
    return element.contains(document.elementFromPoint(box.x + box.width / 2, box.y + box.height / 2));
}"""


def resize(page, width, height):
    page.set_viewport_size({"width": width, "height": height})
    page.wait_for_timeout(500)


def test_the_first_click_the_presentation_and_the_phone(server, visit):
    page = visit(server)
    open_example(page, "central-java")
    go(page, "Maps")
    frame, element = the_map(page), page.locator("iframe")
    # The map's lower edge is out of view, which is what made the browser scroll.
    box = element.bounding_box()
    resize(page, 1366, int(box["y"] + box["height"]) - 40)
    name = frame.locator(".peta-labels span", has_text="Grobogan").bounding_box()
    page.mouse.click(name["x"] + name["width"] / 2, name["y"] + name["height"] / 2, delay=150)
    assert element.bounding_box()["y"] == box["y"]
    expect(page.get_by_text("22 out of 22,975")).to_be_visible()
    expect(frame.locator("span.named", has_text="Grobogan")).to_be_visible()

    go(page, "Presentation")
    for size in ((1920, 1080), (1024, 768)):
        resize(page, *size)
        expect(page.get_by_test_id("stHeader")).to_be_hidden()
        notes, shown = page.locator(".peta-footnotes"), page.locator("iframe").bounding_box()
        expect(notes).to_contain_text("Simulated")
        for part in (notes, page.get_by_role("button", name="End presentation")):
            expect(part).to_be_in_viewport(ratio=1)
        assert shown["height"] > 0.6 * size[1] and shown["y"] + shown["height"] <= notes.bounding_box()["y"]
        named = the_map(page).locator("span.named").all_inner_texts()
        assert named and all(name in page.locator(".peta-banner h1").inner_text() for name in named)
    the_map(page).locator("#map_div").click(position={"x": 80, "y": 20})
    page.keyboard.press("ArrowRight")
    expect(page.locator(".st-key-remote")).to_contain_text("2 / ")
    click(page, "End presentation")

    resize(page, 800, 700)
    assert page.get_by_test_id("stTopNavLink").filter(has_text="Report").evaluate(REACHED)
    resize(page, 390, 800)
    menu = page.get_by_test_id("stExpandSidebarButton")
    assert menu.evaluate(REACHED) and page.get_by_role("button", name="Project", exact=True).evaluate(REACHED)
    menu.click()
    page.get_by_test_id("stSidebarNavLink").filter(has_text="Data").click()
    settle(page)
    expect(page.get_by_text("35 districts are on the map")).to_be_visible()


@pytest.fixture
def draw(visit):
    def shown(picture, width, height):
        page = visit("about:blank")
        page.set_content(f'<div id="map" style="width: {width}px; height: {height}px"></div>')
        page.add_style_tag(content=webmap.map_code("css"))
        page.add_script_tag(content=webmap.map_code("js"))
        page.evaluate(
            """([shapes, picture]) => new PetaMap(L.map("map", { zoomSnap: 0 }), petaDecode(shapes), () => {})
                .paint(petaDecode(picture), "", "")""",
            [
                webmap.packed(webmap.shapes_payload(picture.dataset)),
                webmap.packed(webmap.picture_payload(picture)),
            ],
        )
        return page

    return shown


def test_the_national_map_shows_java_and_all_of_a_long_legend(draw, nation):  # noqa: F811
    entries = [
        Entry(f"Literacy (−), sanitation (+), earth floors (+), factor {i}", colour, tag=str(i))
        for i, colour in enumerate(colours.distinct(22), 1)
    ]
    paint = paint_entries("Groups", entries, pd.Series(np.arange(514) % 22))
    page = draw(compose(Words(nation, "en"), paint, [""], title="T", headline="Kota Kediri"), 830, 418)
    for entry in page.locator(".peta-entry").all():
        expect(entry).to_be_in_viewport(ratio=0.99)
    assert page.locator(".peta-entry").count() == 22
    assert page.locator("path.peta-dot").count() < 60
    expect(page.locator("span.named")).to_contain_text("Kota Kediri")


def test_kecamatan_lie_under_their_districts_and_predictions_are_marked(draw):
    page = draw(shaded(squares(30), predicted=[465]), 700, 400)
    assert page.locator("span.parent").all_inner_texts() == ["Barat", "Kota Timur"]
    expect(page.locator("path.peta-border")).to_have_count(1)
    expect(page.locator('path.peta-area[fill^="url(#predicted"]')).to_have_count(1)
    expect(page.get_by_text("outlines are approximate")).to_be_visible()
