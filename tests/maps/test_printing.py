import io
import re
from dataclasses import replace
from itertools import combinations

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.ft2font import FT2Font
from matplotlib.textpath import text_to_path
from PIL import Image

from gwcore import colours
from gwcore.analysis.analysis import Analysis
from gwcore.analysis.choices import MapChoice
from gwcore.analysis.words import Words
from gwcore.dataset.dataset import Dataset
from gwcore.maps import marks, webmap
from gwcore.maps.borders import parent_areas
from gwcore.maps.classes import classify
from gwcore.maps.paint import Entry, paint_entries, paint_numbers, with_evidence, with_predictions
from gwcore.maps.picture import compose
from gwcore.maps.printing import lettering, map_sheet
from gwcore.maps.printing.canvas import Page, Shape, Text, rectangle
from gwcore.maps.printing.map_labels import add_labels
from gwcore.maps.printing.map_panel import Panel, painted
from gwcore.maps.printing.sheet import Sheet
from gwcore.places.gazetteer import districts

SLIDE = Sheet(880, 388, 12, bare=True)


def squares(side, gap=0.0):
    """A grid of kecamatan, whose western and eastern halves are two districts."""
    x, y = (own.ravel() / 10 for own in np.mgrid[:side, :side])
    ids = [f"K{i}" for i in range(side * side)]
    table = {
        "name": ids,
        "province": "P",
        "district": np.where(x < side / 20, "Kabupaten Barat", "Kota Timur"),
    }
    places = gpd.GeoDataFrame(table, ids, geometry=shapely.box(110 + x, y, 110.1 + x - gap, y + 0.1 - gap))
    frame = pd.DataFrame({"v": x + y, "x": x, "y": y})
    return Dataset(frame, places, pd.Series(ids), frame[["x", "y"]], True, "subdistricts", ("v",))


def shaded(dataset, headline="", predicted=(), lang="en"):
    words, values = Words(dataset, lang), dataset.frame.select_dtypes(float).iloc[:, 0]
    paint = paint_numbers(words, "V", values, classify(values.to_numpy(), MapChoice(), lang))
    periods = [str(dataset.frame[dataset.period].iloc[0]) if dataset.period else ""]
    return compose(
        words, with_predictions(words, paint, pd.Index(predicted)), periods, title="T", headline=headline
    )


def texts(picture, sheet=SLIDE):
    return [item for item in map_sheet.lay_out(picture, sheet).items if isinstance(item, Text)]


@pytest.fixture(scope="module")
def nation():
    work, table = Analysis(), districts()
    work.add_file(
        "all.csv", pd.DataFrame({"kabupaten": table.name, "v": table.lon / 7}).to_csv(index=False).encode()
    )
    return work.dataset


def test_printed_labels_name_every_district_and_do_not_collide(example):
    picture = shaded(example.dataset)
    found = texts(picture, map_sheet.full_page(picture))
    written = " ".join(text.text for text in found)
    assert all(name in written for name in example.dataset.short_names)
    assert re.search(r" km N ", written)
    assert not any(a.box.overlaps(b.box) for a, b in combinations(found, 2))


def test_the_three_formats():
    picture = replace(shaded(squares(4)), title="{{x}} $y$ </script> and =SUM(A1) مرحبا 漢")
    image = Image.open(io.BytesIO(map_sheet.render(picture)))
    assert image.info["dpi"] == pytest.approx((300, 300), abs=0.1) and image.size == (3508, 2479)
    shown = {"#{:02X}{:02X}{:02X}".format(*rgb[:3]) for count, rgb in image.getcolors(10**6) if count > 10**4}
    assert set(picture.panels[""].colour) <= shown
    assert map_sheet.render(picture, "pdf").startswith(b"%PDF")
    assert "{{x}} $y$ &lt;/script&gt; and =SUM(A1)" in map_sheet.render(picture, "svg").decode()


@pytest.mark.parametrize("fine", [False, True])
@pytest.mark.parametrize("colour", [*colours.POSITIVE, *colours.NEGATIVE])
def test_the_levels_of_evidence_differ_in_grey(colour, fine):
    def grey(*look):
        page = Page(72, 72, [painted(rectangle(0, 0, 72, 72), *look, fine)])
        return np.array(Image.open(io.BytesIO(page.png(200))).convert("L"), float)[5:-5, 5:-5]

    firm, lead, none = (grey(colour, mark) for mark in (marks.PLAIN, marks.LEAD, marks.UNCLEAR))
    assert np.ptp(firm) == 0
    assert np.ptp(lead) > 50 and np.ptp(none) > 50
    # Most of a place keeps its colour. Stripes run unbroken along a diagonal, and dots do not.
    inked = [np.abs(marked - firm.mean()) > 25 for marked in (lead, none)]
    assert all(0.03 < ink.mean() < 0.4 for ink in inked)
    unbroken = [max(np.fliplr(ink).diagonal(offset).mean() for offset in range(30)) for ink in inked]
    assert unbroken[0] > 0.9 and unbroken[1] < 0.6


def test_each_place_keeps_its_colour_under_one_level_of_evidence():
    dataset = squares(2)
    values = pd.Series([2.0, 1.0, -1.0, np.nan])
    firm, leads = pd.Series([True, False, False, True]), pd.Series([False, True, False, False])
    classes, words = classify(values.to_numpy(), MapChoice(), "en", 0.0), Words(dataset, "en")
    plain = paint_numbers(words, "V", values, classes)
    picture = compose(words, with_evidence(words, plain, firm, leads), [""], title="T")
    looks = picture.panels[""]
    assert looks["mark"].tolist() == ["", "lead", "unclear", ""]
    assert looks.colour.tolist() == [*plain.looks.colour[:3], colours.NO_DATA]
    assert [text.split(" · ")[-1] for text in looks.text] == [entry.label for entry in picture.legend[-4:]]


def test_a_predicted_value_is_marked_on_its_place_and_in_the_legend():
    picture = shaded(squares(4), predicted=[5])
    assert {"K5*", "K6", "* Predicted, not observed"} <= {text.text for text in texts(picture)}
    hatched = [item for item in map_sheet.lay_out(picture, SLIDE).items if getattr(item, "hatch", None)]
    assert [item.fill for item in hatched] == [marks.LEGEND_GROUND, picture.panels[""].colour["K5"]]


@pytest.mark.parametrize("gap", [0, 0.002])
def test_a_border_runs_where_two_districts_meet_even_across_slivers(gap):
    found = parent_areas(squares(12, gap))
    assert found.names == ["Barat", "Kota Timur"]
    assert shapely.total_bounds(found.borders) == pytest.approx([110.6, 0, 110.6, 1.2], abs=0.003)
    assert shapely.length(found.borders).sum() == pytest.approx(1.2, abs=0.03)


def test_kecamatan_show_their_districts_and_that_outlines_are_approximate():
    picture = shaded(squares(12), "Tertinggi di K143.", lang="id")
    written = {text.text for text in texts(picture)}
    assert {"Barat", "Kota Timur", "K143", "Batas kecamatan adalah perkiraan"} <= written
    assert "K14" not in written
    assert shaded(squares(12), "K1 (Kab. K2) dan K3 di Kota K4").named == ("K1", "K3")
    assert webmap.picture_payload(picture)["note"] and webmap.shapes_payload(picture.dataset)["borders"]


def test_the_national_map_labels_what_the_headline_names_and_keeps_java_clear(nation):
    picture = shaded(nation, "Highest in Kabupaten Bandung Barat, lowest in Kota Kediri.")
    assert set(picture.named) == {"3217", "3571"}
    assert {"Bandung", "Barat", "Kediri"} <= {text.text for text in texts(picture) if text.bold}
    panel = Panel(page := Page(880, 340), picture, 880, 340)
    panel.fill(picture.panels[""], 8.4)
    curves = [item.path for item in page.items if isinstance(item, Shape) and 4 in item.path.codes]
    dots = np.vstack([path.vertices for path in curves]).reshape(-1, 26, 2)
    java = nation.places.index.str.startswith("3")
    (left, bottom), (right, top) = panel.anchors[java].min(axis=0), panel.anchors[java].max(axis=0)
    x, y = dots.mean(axis=1).T
    on_java = dots[(x > left) & (x < right) & (y > bottom) & (y < top)]
    assert (np.ptp(on_java[..., 0], axis=1) ** 2).sum() < 0.03 * (panel.rooms[java] ** 2).sum()


def test_a_large_map_keeps_its_detail_after_a_small_one(nation):
    def drawn(dataset, side):
        return Panel(Page(side, side), shaded(dataset), side, side)

    used, fresh = replace(nation), replace(nation)
    small, large = (drawn(used, side).outlines.points for side in (60, 1500))
    alone = drawn(fresh, 1500)
    assert np.array_equal(large, alone.outlines.points)
    visible = shapely.simplify(
        nation.places.geometry.to_numpy(), 0.08 / alone.per_degree, preserve_topology=False
    )
    assert len(small) < shapely.count_coordinates(visible) <= len(large)


def test_a_long_legend_is_printed_whole(nation):
    words, count = Words(nation, "en"), 22
    entries = [
        Entry(f"Literacy, sanitation and factor {i}", c, tag=str(i))
        for i, c in enumerate(colours.distinct(count))
    ]
    picture = compose(words, paint_entries("G", entries, pd.Series(np.arange(514) % count)), [""], title="T")
    found = [text for text in texts(picture) if text.text.startswith("Literacy")]
    assert len(found) == count and all(text.box.y0 > 0 and text.box.x1 < SLIDE.width for text in found)


@given(st.text("aAVWTyi., _é−%1", max_size=80), st.integers(30, 300))
def test_wrapped_text_is_whole_and_fits_as_matplotlib_measures_it(text, width):
    lines = lettering.wrap(text, width, 10)
    assert "".join(lines).replace(" ", "") == text.replace(" ", "")
    for line in filter(None, lines):
        assert (
            text_to_path.get_text_width_height_descent(line, lettering.font(10, False), False)[0] < width + 3
        )


@pytest.mark.parametrize("bold", [False, True])
def test_the_small_fonts_have_the_letters_that_they_are_trusted_with(bold):
    assert set(map(chr, FT2Font(lettering.SMALL_FONTS[bold]).get_charmap())) >= lettering.COMMON_LETTERS
    assert lettering.font(9, bold, "Ma’rang ≥ 1").get_file() and not lettering.font(9, bold, "Ж").get_file()


def test_a_name_covers_its_own_place_or_has_a_line_to_it(example):
    picture = shaded(example.dataset)
    panel = Panel(page := Page(620, 380), picture, 620, 380)
    add_labels(panel, picture.panels[next(iter(picture.panels))], 8.6, True, False)
    starts = np.array([item.path.vertices[0] for item in page.items if isinstance(item, Shape)])
    boxes = np.array([box for box in panel.taken if box[2] - box[0] > 8.6])
    shapes = shapely.transform(example.dataset.places.geometry.to_numpy(), panel.to_points)
    assert len(boxes) >= 0.9 * len(shapes)
    covering = ((panel.anchors[:, None] >= boxes[:, :2]) & (panel.anchors[:, None] <= boxes[:, 2:])).all(
        axis=2
    )
    within = shapely.contains_xy(shapes[:, None], *((boxes[:, :2] + boxes[:, 2:]) / 2).T)
    led = np.hypot(*(panel.anchors[:, None] - starts).T).min(axis=0) < 2
    assert (covering.any(axis=1) | within.any(axis=1) | led).sum() >= len(boxes)
