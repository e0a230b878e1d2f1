"""The deck as PowerPoint sees it: its charts, theme, slide numbers and cover."""

import datetime as dt
import io
import re
import zipfile
from dataclasses import replace

import numpy as np
import openpyxl
import pptx
import pytest
from PIL import Image, PngImagePlugin
from pptx.enum.shapes import MSO_SHAPE_TYPE

from gwcore import colours
from gwcore.analysis import project_file
from gwcore.analysis.choices import Cover
from gwcore.exports.cover import read_logo
from gwcore.exports.downloads import DOCUMENTS
from gwcore.exports.powerpoint import charts
from gwcore.exports.powerpoint.geometry import BODY
from gwcore.exports.powerpoint.slide_writer import Slides
from gwcore.exports.powerpoint.theme import Layout
from gwcore.exports.story import Story
from gwcore.findings.headlines import three_findings
from gwcore.findings.plots import Plot, Trace
from gwcore.messages import InputError
from tests.analyses import ODD, fitted, from_table
from tests.pages.test_pages import opened, sound

# The order that ECMA-376 gives the children that we write. PowerPoint refuses a file in any other.
AXIS = (
    "axId scaling delete axPos majorGridlines title numFmt majorTickMark minorTickMark tickLblPos spPr txPr"
)
SHOW = "showLegendKey showVal showCatName showSerName showPercent showBubbleSize"
ORDER = {
    "chartSpace": "date1904 roundedCorners AlternateContent chart txPr externalData",
    "ser": "idx order tx spPr invertIfNegative marker dLbls errBars cat val xVal yVal smooth",
    "dLbls": f"dLbl {SHOW}",
    "dLbl": f"idx layout tx numFmt spPr txPr dLblPos {SHOW}",
    "errBars": "errBarType errValType noEndCap plus minus spPr",
    "scaling": "logBase orientation max min",
    "catAx": f"{AXIS} crossAx crosses crossesAt auto lblAlgn lblOffset tickLblSkip noMultiLvlLbl",
    "valAx": f"{AXIS} crossAx crosses crossesAt crossBetween majorUnit",
    "legend": "legendPos legendEntry layout overlay",
}
X = np.arange(3.0)
Y = np.array([0.5, 2.0, 1.5])
SPAN = (Y - 0.25, Y + 1)
PLOTS = {
    "bars": Plot("", [Trace("bars", Y, X, name=ODD[0], written=["0.5", "2.0", "1.5"])], ODD[1], y_names=ODD),
    "ratios": Plot("", [Trace("points", Y, X, name=ODD[0], span=SPAN)], y_names=ODD, log_x=True),
    "line": Plot("", [Trace("line", X, Y, name=ODD[0], written=["0.5", "", ODD[2]])], x_names=ODD),
    "scatter": Plot(
        "",
        [Trace("points", X + 1, Y, name=ODD[0], written=ODD, hints=ODD), Trace("guide", X[1:], Y[1:])],
        log_x=True,
    ),
}


def presentation(work, lang="en"):
    return pptx.Presentation(io.BytesIO(DOCUMENTS["pptx"](Story(work, lang))))


@pytest.fixture(scope="module")
def east_java_deck():
    return presentation(fitted("east-java"))


def chart_of(plot):
    slides = Slides(Story(fitted("east-java"), "en"))
    return charts.add_chart(slides.add(Layout.FIGURE, "", "Title"), plot, BODY, slides.words).chart


def local_name(element):
    return element.tag.rpartition("}")[2]


def texts(slide):
    return [line for shape in slide.shapes if shape.has_text_frame for line in shape.text.split("\n")]


def pictures(slide):
    return [shape for shape in slide.shapes if shape.shape_type == MSO_SHAPE_TYPE.PICTURE]


def picture_file(size=(40, 20), kind="PNG", **options):
    buffer = io.BytesIO()
    Image.new("RGB", size, "gold").save(buffer, kind, **options)
    return buffer.getvalue()


@pytest.mark.parametrize("name", PLOTS)
def test_a_chart_and_its_workbook_hold_the_same_figures_and_no_formula(name):
    chart = chart_of(PLOTS[name])
    assert list(chart.plots[0].series[0].values) == Y.tolist()
    sheet = openpyxl.load_workbook(io.BytesIO(chart.part.chart_workbook.xlsx_part.blob)).active
    assert all(cell.data_type != "f" for row in sheet.iter_rows() for cell in row)
    assert set(ODD) <= {cell.value for row in sheet.iter_rows() for cell in row}
    for reference in chart.element.xpath("//c:numRef | //c:strRef"):
        cells = np.ravel(sheet[reference[0].text.removeprefix("Sheet1!").replace("$", "")])
        shown = [value.text or "" for value in reference.iter("{*}v")]
        if local_name(reference) == "numRef":
            shown = [*map(float, shown)]
        assert [cell.value for cell in cells] == shown


@pytest.mark.parametrize("name", PLOTS)
def test_a_charts_elements_are_in_the_standards_order(name):
    for element in chart_of(PLOTS[name]).element.iter():
        if local_name(element) in ORDER:
            order = ORDER[local_name(element)].split()
            positions = [order.index(local_name(child)) for child in element]
            assert positions == sorted(positions), local_name(element)


def test_intervals_are_error_bars_and_ratios_start_from_one():
    space = chart_of(PLOTS["ratios"]).element
    assert space.xpath("//c:plus//c:v/text()") == ["1.0"] * 3
    assert space.xpath("//c:minus//c:v/text()") == ["0.25"] * 3
    assert float(space.xpath("//c:catAx/c:crossesAt/@val")[0]) == 1


def test_an_axis_below_zero_keeps_its_minus_signs():
    plot = Plot("", [Trace("bars", np.array([-3000.0, 10, 5000]), X)], y_names=ODD)
    assert chart_of(plot).value_axis.tick_labels.number_format == "0"


def test_every_plot_of_a_deck_is_an_editable_chart(dengue):
    plots = [answer for answer in Story(dengue, "en").answers if isinstance(answer.figure, Plot)]
    slides = {slide.shapes.title.text: slide for slide in presentation(dengue).slides}
    assert len(plots) >= 2
    for answer in plots:
        slide = slides[answer.title]
        (chart,) = (shape.chart for shape in slide.shapes if shape.has_chart)
        assert not pictures(slide) and not chart.element.xpath("//a:srgbClr")


def test_slides_take_their_colours_and_numbers_from_the_theme(east_java_deck):
    buffer = io.BytesIO()
    east_java_deck.save(buffer)
    theme = zipfile.ZipFile(buffer).read("ppt/theme/theme1.xml").decode()
    assert re.search(r'<a:accent1><a:srgbClr val="(\w+)"', theme)[1] == colours.ACCENT[1:]
    for number, slide in enumerate(east_java_deck.slides, 1):
        assert not slide.element.xpath("//a:srgbClr")
        assert all(shape.text for shape in slide.placeholders)
        field = slide.element.xpath("//a:fld[@type='slidenum']/a:t/text()")
        assert field == ([str(number)] if number > 1 else [])
    # A slide that the user adds has its title where ours have theirs.
    ours = east_java_deck.slides[2].shapes.title
    for layout in list(east_java_deck.slide_layouts)[1:]:
        assert (layout.placeholders[0].left, layout.placeholders[0].top) == (ours.left, ours.top)


def test_the_summary_is_a_map_and_three_findings(east_java_deck):
    summary = east_java_deck.slides[1]
    findings = three_findings(fitted("east-java").snapshot("en"))
    assert len(findings) == 3 and set(findings) <= set(texts(summary))
    assert len(pictures(summary)) == 1 and not any(shape.has_table for shape in summary.shapes)


@pytest.mark.parametrize("smoothed", [False, True])
def test_a_ranking_of_38_fits_one_slide(east_java, smoothed):
    table = east_java[["district"]].assign(deaths=np.arange(38) + 3, births=np.arange(38)[::-1] * 300 + 9000)
    work = from_table(table, "deaths", "count", (), "births" if smoothed else None)
    deck = presentation(work, "id")
    (slide,) = (slide for slide in deck.slides if "dari yang terburuk" in slide.shapes.title.text)
    blocks = [shape for shape in slide.shapes if shape.has_table]
    cells = {cell.text for block in blocks for cell in block.table.iter_cells()}
    assert set(work.dataset.short_names) <= cells and ("Dihaluskan" in cells) == smoothed
    assert all(block.top + block.height <= pptx.util.Pt(BODY.bottom + 1) for block in blocks)


def test_the_cover_has_the_office_its_logo_and_the_date(east_java, east_java_deck):
    assert str(dt.date.today().year) in texts(east_java_deck.slides[0])[-1]
    work = from_table(east_java[["district", "literacy"]])
    work.cover = Cover("Dinas <Kesehatan> & KB", "2025-08-17", read_logo("logo.png", picture_file()).png)
    cover = presentation(project_file.load("saved", project_file.save(work)), "id").slides[0]
    assert texts(cover)[-2:] == ["Dinas <Kesehatan> & KB", "17 Agustus 2025"]
    (logo,) = pictures(cover)
    assert logo.width / logo.height == pytest.approx(2)


def test_a_logo_is_kept_small_upright_and_without_metadata():
    exif = Image.Exif()
    exif[0x013B] = "The artist"
    # The camera was on its side.
    exif[0x0112] = 6
    notes = PngImagePlugin.PngInfo()
    notes.add_text("Author", "The artist")
    for content in (picture_file((2400, 1200), "JPEG", exif=exif), picture_file((1200, 2400), pnginfo=notes)):
        logo = read_logo("logo", content)
        kept = Image.open(io.BytesIO(logo.png))
        assert (kept.format, kept.size, kept.info) == ("PNG", (300, 600), {})
        assert b"artist" not in logo.png


def test_a_bad_logo_is_refused_by_name():
    for content in (b"", b"<svg/>", picture_file()[:60]):
        with pytest.raises(InputError, match=r"“lambang\.png” cannot be read as a picture"):
            read_logo("lambang.png", content)
    huge = io.BytesIO()
    Image.new("1", (6000, 6000)).save(huge, "PNG")
    with pytest.raises(InputError, match="too large for a logo"):
        read_logo("lambang.png", huge.getvalue())


def test_a_deck_that_was_made_is_dropped_when_the_cover_changes(east_java):
    work = from_table(east_java[["district", "literacy"]])
    app = opened("report", work)
    sound(app.button(key="make-pptx").click().run())
    assert "pptx" in app.session_state["made"]
    work.cover = replace(work.cover, office="Bappeda")
    assert "pptx" not in sound(app.run()).session_state["made"]
