import re

import pptx
import pytest
from playwright.sync_api import expect

from tests.analyses import dengue_table
from tests.browser.steps import (
    choose,
    click,
    coloured,
    download,
    fit_and_map,
    go,
    open_example,
    section,
    settle,
    the_map,
    upload,
)
from tests.office import EAST_JAVA, as_csv, bps_files, rows_of

PREDICTORS = "Predictors: which factors may go with it?"


def test_from_an_upload_to_38_coloured_districts(server, visit):
    page = visit(server)
    ahead = page.locator(".st-key-ahead .main-svg").first
    expect(ahead).to_be_attached()
    expect(ahead).to_be_hidden()
    upload(page, EAST_JAVA)
    expect(page.get_by_text("38 districts are on the map")).to_be_visible()
    assert len(coloured(the_map(page))) == 38
    click(page, "Next")
    for name in ("Primary only", "Birth attendant", "Literacy", "Dirt floor"):
        choose(page, PREDICTORS, name)
    expect(page.get_by_role("button", name="Fit it and show the results")).to_be_in_viewport()
    click(page, "Choose the model myself")
    page.get_by_text("Yes, all of them").click()
    settle(page)
    frame = fit_and_map(page)
    assert (len(coloured(frame)), len(set(coloured(frame)))) == (38, 4)
    expect(frame.locator(".peta-legend")).to_contain_text(
        "Firm: literacy · lead: dirt floor", ignore_case=True
    )

    cards = page.locator('[class*="st-key-card-"]')
    expect(cards).to_have_count(4)
    for card in cards.all():
        expect(card.get_by_role("img")).to_be_in_viewport(ratio=0.5)
    cards.filter(has_text="Dirt floor").click()
    expect(frame.locator('path.peta-area[fill^="url(#lead"]')).to_have_count(19)
    expect(frame.locator('path.peta-area[fill^="url(#unclear"]')).to_have_count(19)
    click(page, "Options")
    expect(page.get_by_role("radio", name="5%")).to_be_checked()
    page.keyboard.press("Escape")
    frame.locator("path.peta-dot").first.click()
    expect(page.locator(".peta-bars")).to_contain_text("Not explained")
    page.get_by_text("Its equation and tests").click()
    expect(page.get_by_text(re.compile(r"In Kota \w+, Poverty is associated", re.IGNORECASE))).to_be_visible()
    expect(page.get_by_text(re.compile(r"Poverty = \d.*× Dirt floor")).first).to_be_visible()

    # A rerun would start with a message from the map's frame.
    page.evaluate("() => window.addEventListener('message', e => window.heard = e.data.type)")
    frame.locator(".leaflet-control-zoom-in").click()
    page.wait_for_timeout(1000)
    assert page.evaluate("window.heard") is None

    click(page, "Next")
    expect(page.get_by_text("On average, a rise in").first).to_be_visible()
    go(page, "Diagnostics")
    choose(page, "Outcome", "Literacy")
    go(page, "Maps")
    section(page, "Factors")
    expect(page.get_by_text("No model is fitted to the present data")).to_be_visible()


def test_three_files_become_a_deck_of_six_answers_in_eight_clicks(server, visit, tmp_path, east_java):
    files = {
        "dbd.csv": dengue_table()[["district", "year", "dengue_cases"]].set_axis(
            ["Kabupaten/Kota", "Tahun", "Kasus DBD"], axis=1
        ),
        "lantai.csv": east_java[["district", "dirt_floor"]].assign(year=2024),
        "huruf.csv": east_java[["district", "literacy"]].assign(year=2022),
    }
    for name, table in files.items():
        table.to_csv(tmp_path / name, index=False)
    page = visit(server, "id-ID")
    upload(page, *(tmp_path / name for name in files))
    for name in ("Lanjut", "per 100.000", re.compile("^Pakai "), "Jalankan dan lihat hasilnya", "Lanjut"):
        click(page, name)
    download(page, "Slide (PowerPoint)").save_as(tmp_path / "deck.pptx")
    slides = pptx.Presentation(tmp_path / "deck.pptx").slides
    text = "\n".join(shape.text for slide in slides for shape in slide.shapes if shape.has_text_frame)
    assert set(re.findall(r"^(\d)\. .*\?$", text, re.MULTILINE)) == set("123456")
    assert "tiga kali lipat" in text and "angka tahun 2022" in text


@pytest.mark.parametrize(
    ("example", "places", "name", "extra"),
    [
        ("east-java", 38, "GWR", "R² lokal"),
        ("east-java-classes", 38, "GWMLR", "Peluang"),
        ("central-java", 35, "GWNBR", "Nilai dugaan"),
        ("south-sulawesi", 24, "RGTWR", "Pencilan"),
    ],
)
def test_each_example_in_indonesian(server, visit, example, places, name, extra):
    page = visit(server, "id-ID")
    open_example(page, example)
    go(page, "Diagnostik")
    expect(page.get_by_text("Pemeriksaan yang perlu diperhatikan")).to_be_visible()
    frame = fit_and_map(page)
    assert len(coloured(frame)) == places
    expect(page.get_by_text(f"({name});")).to_be_visible()
    expect(page.get_by_text("Data simulasi")).to_have_count(
        2 if example in ("central-java", "south-sulawesi") else 0
    )
    section(page, "Semua peta")
    choose(page, "Peta", extra)
    expect(frame.locator(".peta-legend")).not_to_contain_text("Faktor yang signifikan")
    choose(page, "Wilayah", "Kota")
    expect(page.get_by_text("Persamaan lengkap", exact=True)).to_be_visible()
    for step in ("Laporan", "Presentasi"):
        go(page, step)
    click(page, "Profil wilayah")
    expect(page.get_by_role("columnheader", name="Median provinsi")).to_be_visible()


def test_three_bps_files_reach_a_map(server, visit, tmp_path):
    for name, content in bps_files().items():
        (tmp_path / name).write_bytes(content)
    page = visit(server)
    upload(page, *(tmp_path / name for name in bps_files()))
    expect(page.get_by_role("row", name="Kab.Banyuwanggi Kabupaten Banyuwangi")).to_be_visible()
    choose(page, "Periods to use", "2015")
    (broken := tmp_path / "broken.xlsx").write_bytes(b"not a workbook")
    upload(page, broken)
    expect(page.get_by_text("“broken.xlsx” cannot be opened").first).to_be_visible()
    click(page, "Next")
    choose(page, "Outcome", "Poverty rate")
    for name in ("Melek huruf", "Lantai tanah"):
        choose(page, PREDICTORS, name)
    assert len(coloured(fit_and_map(page))) == 38


def test_a_compared_row_goes_to_the_maps(server, visit):
    page = visit(server)
    open_example(page, "east-java")
    go(page, "Model")
    click(page, "Compare models and kernels")
    expect(page.get_by_text("Bartlett's test finds no difference")).to_be_visible()
    choose(page, "Row to use", "Tricube, fixed")
    click(page, "Fit it and show its maps")
    expect(page.get_by_text(re.compile(r"Tricube kernel, bandwidth \d+ km"))).to_be_visible()


def test_long_work_can_be_stopped(server, visit):
    page = visit(server)
    open_example(page, "south-sulawesi")
    go(page, "Model")
    page.get_by_role("button", name="Compare models and kernels").click()
    click(page, "Stop")
    expect(page.get_by_role("progressbar")).to_have_count(0)
    expect(page.get_by_text("The least error on left-out places")).to_have_count(0)


def test_a_direct_link_on_a_fresh_server_names_the_first_step(fresh_server, visit):
    page = visit(f"{fresh_server}/maps")
    expect(page.get_by_text("The Data step comes first")).to_be_visible()
    page.get_by_role("radio", name="Indonesia").click()
    expect(page.get_by_text("Mulailah dari langkah Data")).to_be_visible()
    page.reload()
    expect(page.get_by_text("Mulailah dari langkah Data")).to_be_visible()
    expect(visit(f"{fresh_server}/data").get_by_text("Try an example")).to_be_visible()


def test_users_words_stay_text_on_the_pages(server, visit, tmp_path, east_java):
    names = [
        "<img src=x onerror=document.title=1>",
        "![a](http://localhost:1/a.png) **b** :red[c]",
        "{{x}} $y$",
    ]
    table = east_java[["lon", "lat", "poverty_pct", "literacy", "dirt_floor"]].set_axis(
        ["lon", "lat", *names], axis=1
    )
    (path := tmp_path / "odd.csv").write_bytes(
        as_csv(rows_of(table.assign(site=[f"<u>x</u> site{i}" for i in range(38)])))
    )
    page = visit(server)
    upload(page, path)
    click(page, "Next")
    choose(page, "Outcome", names[0])
    for name in names[1:]:
        choose(page, PREDICTORS, name)
    frame = fit_and_map(page)
    expect(frame.locator(".peta-legend")).to_contain_text(names[1])
    frame.locator("path.peta-area").nth(8).click()
    expect(page.locator(".peta-bars")).to_contain_text(names[1])
    page.get_by_text("Its equation and tests").click()
    settle(page)
    expect(page.get_by_role("cell", name=names[2], exact=True)).to_be_visible()
    go(page, "Report")
    text = page.get_by_test_id("stMain").inner_text().replace("\u2060", "")
    assert all(name in text for name in names)
    assert page.get_by_test_id("stMain").locator("img, a[href*='a.png'], .katex").count() == 0
