"""The kinds of slide that the deck is made of. All words and tables stay editable."""

from __future__ import annotations

import io
import re
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

from pptx import Presentation
from pptx.dml.color import RGBColor
from pptx.enum.text import MSO_ANCHOR, MSO_AUTO_SIZE, PP_ALIGN
from pptx.opc.constants import RELATIONSHIP_TYPE
from pptx.util import Pt

from gwcore import colours
from gwcore.exports.story import LOCALES, Story, xml_safe
from gwcore.findings.tables import is_numbers

# In points: a 16:9 slide, its margin, and the top and bottom of the space between title and footer.
WIDTH, HEIGHT, MARGIN, TOP, BOTTOM = 960, 540, 40, 104, 492
INNER, ROOM = WIDTH - 2 * MARGIN, BOTTOM - TOP
_COVER, _TITLE_ONLY = 0, 5
# Every system has Arial or a face of the same widths, so lines break where they were reckoned to.
_FONT = "Arial"


def _colour(text: str) -> RGBColor:
    return RGBColor.from_string(text[1:])


def lines(text: str, width: float, size: float, bold: bool = False) -> int:
    """On the generous side."""
    return max(1, len(textwrap.wrap(text, max(1, int(width / size / (0.56 if bold else 0.51))))))


def depth(texts: Sequence[str], width: float, size: float, bold: bool = False) -> float:
    return (sum(1.2 * lines(text, width, size, bold) + 0.6 for text in texts) - 0.6) * size


def fitting(texts: Sequence[str], width: float, height: float, size: float, bold: bool = False) -> float:
    while size > 7 and depth(texts, width, size, bold) > height:
        size -= 1
    return size


def _pages(heights: list[float], room: float) -> Iterator[slice]:
    start, used = 0, 0.0
    for i, height in enumerate(heights):
        if used + height > room and i > start:
            yield slice(start, i)
            start, used = i, 0.0
        used += height
    yield slice(start, len(heights))


def _place(shape: Any, *box: float) -> Any:
    shape.left, shape.top, shape.width, shape.height = (Pt(value) for value in box)
    frame = shape.text_frame
    frame.margin_left = frame.margin_right = frame.margin_top = frame.margin_bottom = 0
    frame.auto_size, frame.vertical_anchor = MSO_AUTO_SIZE.NONE, MSO_ANCHOR.TOP
    return frame


class Slides:
    def __init__(self, story: Story) -> None:
        self.story, self.words, self.file = story, story.words, Presentation()
        self.file.slide_width, self.file.slide_height = Pt(WIDTH), Pt(HEIGHT)
        self.locale, master = LOCALES[self.words.lang], self.file.slide_master
        # The default template is 4:3, in Calibri and American English; slides that she adds should fit too.
        for layout in (master, *self.file.slide_layouts):
            for shape in layout.placeholders:
                if shape._element.spPr.xfrm is not None:
                    shape.left, shape.width = shape.left * 4 // 3, shape.width * 4 // 3
        for owner in (self.file, master, *self.file.slide_layouts):
            for element in owner.element.xpath("//*[@lang]"):
                element.set("lang", self.locale)
        self.file.element.sldSz.attrib.pop("type", None)
        theme = master.part.part_related_by(RELATIONSHIP_TYPE.THEME)
        vars(theme)["_blob"] = re.sub(rb'(<a:latin typeface=")Calibri', rb"\1" + _FONT.encode(), theme.blob)
        story.stamp(self.file)

    def fill(
        self, frame: Any, texts: Sequence[str], size: float, colour: str, bold: bool = False, gap: float = 0.6
    ) -> None:
        frame.word_wrap = True
        for i, text in enumerate(texts):
            paragraph = frame.add_paragraph() if i else frame.paragraphs[0]
            paragraph.alignment, paragraph.space_before = PP_ALIGN.LEFT, Pt(gap * size * bool(i))
            run = paragraph.add_run()
            font, run.text = run.font, xml_safe(text)
            font.size, font.bold, font.color.rgb = Pt(size), bold, _colour(colour)
            font._element.set("lang", self.locale)

    def text(
        self, slide: Any, texts: Sequence[str], box: tuple[float, ...], size: float, colour: str = colours.INK
    ) -> Any:
        frame = _place(slide.shapes.add_textbox(0, 0, 1, 1), *box)
        self.fill(frame, texts, fitting(texts, box[2], box[3], size), colour)
        return frame

    def slide(self, kicker: str, title: str, footer: Sequence[str] = ()) -> Any:
        slide = self.file.slides.add_slide(self.file.slide_layouts[_TITLE_ONLY])
        frame = _place(slide.shapes.title, MARGIN, 38, INNER, 60)
        self.fill(frame, [title], fitting([title], INNER, 60, 24, bold=True), colours.ACCENT, bold=True)
        self.text(slide, [kicker], (MARGIN, 18, INNER, 18), 13, colours.SOFT_INK)
        usual = [self.words.t("common.simulated") if self.words.dataset.simulated else self.story.title]
        foot = self.text(
            slide, [" ".join(footer or usual)], (MARGIN, BOTTOM + 4, INNER - 40, 34), 9, colours.SOFT_INK
        )
        foot.vertical_anchor = MSO_ANCHOR.BOTTOM
        number = self.text(
            slide, [str(len(self.file.slides))], (WIDTH - 80, 518, 40, 14), 10, colours.SOFT_INK
        )
        number.paragraphs[0].alignment = PP_ALIGN.RIGHT
        return slide

    def cover(self, title: str, under: Sequence[str], small: Sequence[str]) -> None:
        slide = self.file.slides.add_slide(self.file.slide_layouts[_COVER])
        slide.background.fill.solid()
        slide.background.fill.fore_color.rgb = _colour(colours.ACCENT)
        frame = _place(slide.shapes.title, 70, 90, 820, 170)
        self.fill(frame, [title], fitting([title], 820, 170, 44, bold=True), "#FFFFFF", bold=True)
        frame.vertical_anchor = MSO_ANCHOR.BOTTOM
        self.fill(
            _place(slide.placeholders[1], 70, 276, 820, 110), under, fitting(under, 820, 110, 24), "#D6ECEF"
        )
        if small:
            self.text(slide, small, (70, 400, 820, 110), 14, "#D6ECEF").vertical_anchor = MSO_ANCHOR.BOTTOM

    def picture(
        self, slide: Any, image: bytes, left: float, top: float, width: float, description: str
    ) -> None:
        shape = slide.shapes.add_picture(io.BytesIO(image), Pt(left), Pt(top), Pt(width))
        shape._element.nvPicPr.cNvPr.set("descr", xml_safe(description))

    def _titles(self, title: str) -> Iterator[str]:
        yield title
        while True:
            yield self.words.t("report.continued", title=title)

    def prose(
        self, kicker: str, title: str, texts: Sequence[str], size: float, footer: Sequence[str] = ()
    ) -> None:
        size = max(fitting(texts, INNER, ROOM, size), 12)
        heights = [depth([text], INNER, size) + 0.6 * size for text in texts]
        for part, heading in zip(_pages(heights, ROOM + 0.6 * size), self._titles(title), strict=False):
            self.text(self.slide(kicker, heading, footer), texts[part], (MARGIN, TOP, INNER, ROOM), size)

    def table(
        self,
        slide: Any,
        rows: Sequence[Sequence[str]],
        widths: Sequence[float],
        size: float,
        headed: bool = True,
    ) -> None:
        """With no heading row, the first column is the heading. A cell's lines are its paragraphs."""
        table = slide.shapes.add_table(
            len(rows), len(widths), Pt(MARGIN), Pt(TOP), Pt(sum(widths)), Pt(30)
        ).table
        table.first_row, table.first_col = headed, not headed
        numeric = [is_numbers(column[headed:]) for column in zip(*rows, strict=True)]
        for column, width in zip(table.columns, widths, strict=True):
            column.width = Pt(width)
        for i, (line, cells) in enumerate(zip(table.rows, rows, strict=True)):
            line.height, head = Pt(row_height(cells, widths, size, not headed or not i)), headed and not i
            for k, (cell, text) in enumerate(zip(line.cells, cells, strict=True)):
                cell.fill.solid()
                cell.fill.fore_color.rgb = _colour(
                    colours.ACCENT if head else "#FFFFFF" if i % 2 else colours.TINT
                )
                cell.vertical_anchor, side = MSO_ANCHOR.MIDDLE, not headed and not k
                ink = "#FFFFFF" if head else colours.ACCENT if side else colours.INK
                self.fill(cell.text_frame, text.split("\n"), size, ink, bold=head or side, gap=0)
                if numeric[k]:
                    cell.text_frame.paragraphs[0].alignment = PP_ALIGN.RIGHT


def row_height(cells: Sequence[str], widths: Sequence[float], size: float, bold: bool = False) -> float:
    counts = (
        sum(lines(part, width - 15, size, bold and not k) for part in cell.split("\n"))
        for k, (cell, width) in enumerate(zip(cells, widths, strict=True))
    )
    return max(counts) * 1.2 * size + 9
