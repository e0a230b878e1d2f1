"""The PowerPoint deck. All words and tables stay editable; only the maps are pictures."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator, Sequence
from typing import Any

from pptx import Presentation
from pptx.dml.color import RGBColor
from pptx.enum.text import MSO_ANCHOR, MSO_AUTO_SIZE, PP_ALIGN
from pptx.util import Pt

from gwcore import colours
from gwcore.analysis.choices import MapChoice
from gwcore.exports.story import Story, xml_safe
from gwcore.findings.factors import overview
from gwcore.findings.groups import group_table
from gwcore.maps import print_sheet
from gwcore.maps.picture import Picture

# In points: a 16:9 slide, its margin, and the top and height of the space under the title.
_WIDTH, _HEIGHT, _MARGIN, _TOP, _ROOM = 960, 540, 40, 92, 400
_INNER = _WIDTH - 2 * _MARGIN
_TITLE, _BULLETS, _TITLE_ONLY = 0, 1, 5


def _colour(text: str) -> RGBColor:
    return RGBColor.from_string(text[1:])


def _lines(text: str, width: float, size: float) -> int:
    """An estimate on the generous side, since only PowerPoint knows the font."""
    return max(1, math.ceil(len(text) * 0.5 * size / width))


def _fitting(texts: Sequence[str], width: float, height: float, size: float) -> float:
    while size > 8 and sum(_lines(text, width, size) + 0.3 for text in texts) * 1.2 * size > height:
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


def _place(shape: Any, *box: float) -> None:
    shape.left, shape.top, shape.width, shape.height = (Pt(value) for value in box)


def _fill(
    frame: Any, texts: Sequence[str], size: float, colour: str, bold: bool = False, gap: float = 0
) -> None:
    frame.word_wrap = True
    for i, text in enumerate(texts):
        paragraph = frame.add_paragraph() if i else frame.paragraphs[0]
        paragraph.alignment, paragraph.space_after, paragraph.space_before = PP_ALIGN.LEFT, Pt(gap), Pt(0)
        run = paragraph.add_run()
        run.text, run.font.size, run.font.bold, run.font.color.rgb = (
            xml_safe(text),
            Pt(size),
            bold,
            _colour(colour),
        )


class _Deck:
    def __init__(self, story: Story) -> None:
        self.story, self.words, self.file = story, story.words, Presentation()
        self.file.slide_width, self.file.slide_height = Pt(_WIDTH), Pt(_HEIGHT)
        # The default template is 4:3; slides that she adds should fit too.
        master = self.file.slide_master
        for layout in (master, *self.file.slide_layouts):
            for shape in layout.placeholders:
                if shape._element.spPr.xfrm is not None:
                    shape.left, shape.width = shape.left * 4 // 3, shape.width * 4 // 3
        properties = self.file.core_properties
        properties.title, properties.comments = xml_safe(story.title)[:250], story.made_with
        properties.author = properties.last_modified_by = ""

    def text(
        self, slide: Any, texts: Sequence[str], box: tuple[float, ...], size: float, colour: str = colours.INK
    ) -> Any:
        frame = slide.shapes.add_textbox(*(Pt(value) for value in box)).text_frame
        frame.auto_size = MSO_AUTO_SIZE.NONE
        size = _fitting(texts, box[2] - 14, box[3], size)
        _fill(frame, texts, size, colour, gap=0.6 * size if size > 11 else 0)
        return frame

    def slide(self, title: str, layout: int = _TITLE_ONLY, footer: Sequence[str] = ()) -> Any:
        slide = self.file.slides.add_slide(self.file.slide_layouts[layout])
        _place(slide.shapes.title, _MARGIN, 18, _INNER, 56)
        _fill(
            slide.shapes.title.text_frame,
            [title],
            _fitting([title], _INNER, 56, 28),
            colours.ACCENT,
            bold=True,
        )
        usual = [self.words.t("common.simulated") if self.words.dataset.simulated else self.story.title]
        foot = self.text(
            slide, [" ".join(footer or usual)], (_MARGIN, 494, _INNER - 40, 42), 9, colours.SOFT_INK
        )
        foot.vertical_anchor = MSO_ANCHOR.BOTTOM
        number = self.text(
            slide, [str(len(self.file.slides))], (_WIDTH - 76, 512, 40, 24), 10, colours.SOFT_INK
        )
        number.paragraphs[0].alignment = PP_ALIGN.RIGHT
        return slide

    def _titles(self, title: str) -> Iterator[str]:
        yield title
        while True:
            yield self.words.t("report.continued", title=title)

    def cover(self) -> None:
        story, slide = self.story, self.file.slides.add_slide(self.file.slide_layouts[_TITLE])
        slide.background.fill.solid()
        slide.background.fill.fore_color.rgb = _colour(colours.ACCENT)
        title, under = slide.shapes.title, slide.placeholders[1]
        _place(title, 70, 110, 820, 170)
        _place(under, 70, 290, 820, 150)
        _fill(title.text_frame, [story.title], _fitting([story.title], 800, 170, 44), "#FFFFFF", bold=True)
        title.text_frame.vertical_anchor = MSO_ANCHOR.BOTTOM
        outcome = self.words.label(story.result.settings.outcome)
        lines = [
            f"{self.words.t('report.subtitle')}: {outcome}",
            *[self.words.t("common.simulated")] * self.words.dataset.simulated,
        ]
        _fill(under.text_frame, lines, 24, "#D6ECEF", gap=8)

    def bullets(self, title: str, texts: Sequence[str], size: float) -> None:
        def heights_at(size: float) -> list[float]:
            return [(_lines(text, _INNER - 50, size) * 1.2 + 0.7) * size for text in texts]

        size = next((own for own in (size, size - 2, size - 4) if sum(heights_at(own)) <= _ROOM), size - 2)
        heights = heights_at(size)
        for part, heading in zip(_pages(heights, _ROOM), self._titles(title), strict=False):
            body = self.slide(heading, _BULLETS).placeholders[1]
            _place(body, _MARGIN, _TOP, _INNER, _ROOM)
            _fill(
                body.text_frame,
                texts[part],
                _fitting(texts[part], _INNER - 50, _ROOM, size),
                colours.INK,
                gap=0.7 * size,
            )

    def table(
        self,
        title: str,
        headings: Sequence[str],
        rows: Sequence[Sequence[Any]],
        widths: Sequence[float],
        size: float = 14,
    ) -> None:
        def height(cells: Sequence[Any]) -> float:
            return (
                max(_lines(str(c), w - 14, size) for c, w in zip(cells, widths, strict=True)) * 1.2 * size
                + 10
            )

        least, size = size, 16
        while size > least and sum(map(height, [headings, *rows])) > _ROOM:
            size -= 1
        parts = _pages([height(row) for row in rows], _ROOM - height(headings))
        for part, heading in zip(parts, self._titles(title), strict=False):
            own = [headings, *rows[part]]
            box = (Pt(_MARGIN + 7), Pt(_TOP), Pt(sum(widths)), Pt(30))
            table = self.slide(heading).shapes.add_table(len(own), len(widths), *box).table
            for column, width in zip(table.columns, widths, strict=True):
                column.width = Pt(width)
            for i, (line, cells) in enumerate(zip(table.rows, own, strict=True)):
                line.height = Pt(height(cells))
                for cell, text in zip(line.cells, cells, strict=True):
                    cell.fill.solid()
                    cell.fill.fore_color.rgb = _colour(
                        colours.ACCENT if not i else colours.TINT if i % 2 else "#FFFFFF"
                    )
                    cell.vertical_anchor = MSO_ANCHOR.MIDDLE
                    _fill(cell.text_frame, [str(text)], size, colours.INK if i else "#FFFFFF", bold=not i)

    def map(self, choice: MapChoice, picture: Picture) -> None:
        slide, details = self.slide(picture.title, footer=picture.footer), self.story.details(choice)
        self.text(slide, [picture.headline], (_MARGIN, 66, _INNER, 52), 18)
        sheet = print_sheet.Sheet(_INNER - 235 * bool(details), 388, 12, bare=True)
        image = io.BytesIO(print_sheet.render(picture, "png", sheet, dpi=200))
        shape = slide.shapes.add_picture(image, Pt(_MARGIN + 4), Pt(112), Pt(sheet.width))
        shape._element.nvPicPr.cNvPr.set("descr", xml_safe(picture.headline))
        if details:
            frame = self.text(slide, details, (_WIDTH - _MARGIN - 220, 120, 220, 370), 15)
            frame.vertical_anchor = MSO_ANCHOR.MIDDLE


def deck(story: Story) -> bytes:
    slides, words, result = _Deck(story), story.words, story.result
    slides.cover()
    # A lone caution does not need a slide of its own.
    slides.bullets(
        words.t("report.summary"), overview(result) + story.cautions * (len(story.cautions) == 1), 22
    )
    for choice, picture in story.maps:
        slides.map(choice, picture)
    groups = group_table(result, limit=30)
    rows = list(groups.itertuples(index=False))
    slides.table(words.t("report.groups") + story.when, list(groups), rows, (92, 164, 80, 280, 250), 12)
    if story.cautions[1:]:
        slides.bullets(words.t("report.cautions"), story.cautions, 20)
    settings = [*story.settings, (words.t("report.sources"), " ".join(story.sources) or "–")]
    slides.table(
        words.t("report.method"), [words.t("table.setting"), words.t("table.value")], settings, (220, 646), 11
    )
    buffer = io.BytesIO()
    slides.file.save(buffer)
    return buffer.getvalue()
