"""Adds slides to a presentation, and text and pictures to a slide. All text stays editable."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import Any

from pptx.enum.text import MSO_AUTO_SIZE
from pptx.oxml import parse_xml
from pptx.util import Pt

from gwcore.characters import xml_safe
from gwcore.exports.powerpoint import theme
from gwcore.exports.powerpoint.geometry import Box
from gwcore.exports.powerpoint.text_size import fitting_size
from gwcore.exports.powerpoint.theme import Layout, Slot
from gwcore.exports.story import LOCALES, Story


def add_run(paragraph: Any, text: str, lang: str) -> Any:
    """Add text to a paragraph, marked with its language for the spelling check. Returns its font."""
    run = paragraph.add_run()
    run.text = xml_safe(text)
    run.font._element.set("lang", LOCALES[lang])
    return run.font


def describe(shape: Any, description: str) -> None:
    """Give a picture or a chart the text that a screen reader says."""
    shape._element.xpath(".//p:cNvPr")[0].set("descr", xml_safe(description))


class Slide:
    """One slide. Its text goes into the layout's placeholders, and so follows the theme."""

    def __init__(self, slide: Any, lang: str) -> None:
        self.shapes = slide.shapes
        self.lang = lang
        self._placeholders = slide.placeholders
        self._layout = slide.slide_layout

    def write(self, slot: Slot, paragraphs: Sequence[str], box: Box | None = None) -> None:
        """Fill a placeholder, moved to `box` if one is given. Text that would not fit is made smaller."""
        shape = self._placeholders[slot]
        if box is not None:
            shape.left, shape.top, shape.width, shape.height = box.lengths
        template = self._layout.placeholders.get(idx=slot).element
        # The XML has font sizes in hundredths of a point.
        usual_size = int(template.xpath(".//a:lvl1pPr/a:defRPr/@sz")[0]) / 100
        indent = int(template.xpath(".//a:lvl1pPr/@marL")[0])
        width = (shape.width - indent) / Pt(1)
        size = fitting_size(paragraphs, width, shape.height / Pt(1), usual_size, bold=slot is Slot.TITLE)
        frame = shape.text_frame
        for i, text in enumerate(paragraphs):
            paragraph = frame.add_paragraph() if i else frame.paragraphs[0]
            font = add_run(paragraph, text, self.lang)
            if size != usual_size:
                font.size = Pt(size)

    def write_columns(self, columns: Sequence[Sequence[str]], box: Box, size: float) -> None:
        """Write paragraphs in text boxes side by side, all at one size."""
        boxes = box.columns(len(columns))
        size = min(fitting_size(paragraphs, boxes[0].width, box.height, size) for paragraphs in columns)
        for paragraphs, column in zip(columns, boxes, strict=True):
            if paragraphs:
                self._add_text_box(paragraphs, column, size)

    def _add_text_box(self, paragraphs: Sequence[str], box: Box, size: float) -> None:
        frame = self.shapes.add_textbox(*box.lengths).text_frame
        frame.margin_left = frame.margin_right = frame.margin_top = frame.margin_bottom = 0
        frame.word_wrap = True
        frame.auto_size = MSO_AUTO_SIZE.NONE
        for i, text in enumerate(paragraphs):
            paragraph = frame.add_paragraph() if i else frame.paragraphs[0]
            paragraph.space_after = Pt(size / 2)
            add_run(paragraph, text, self.lang).size = Pt(size)

    def add_picture(self, image: bytes, box: Box, description: str) -> None:
        """Add a picture that has the box's proportions."""
        describe(self.shapes.add_picture(io.BytesIO(image), *box.lengths), description)

    def drop_empty_placeholders(self) -> None:
        """Remove the placeholders that were not filled, whose prompts would show while editing."""
        for shape in list(self._placeholders):
            if not shape.text_frame.text:
                shape.element.getparent().remove(shape.element)


class Slides:
    """A presentation being written."""

    def __init__(self, story: Story) -> None:
        self.story = story
        self.words = story.words
        self._presentation = theme.new_presentation(story.words)
        self._slides: list[Slide] = []
        story.stamp(self._presentation)

    def add_blank(self, layout: Layout) -> Slide:
        """A slide of this layout with nothing written on it."""
        added = self._presentation.slides.add_slide(self._presentation.slide_layouts[layout])
        self._slides.append(Slide(added, self.words.lang))
        return self._slides[-1]

    def add(self, layout: Layout, kicker: str, title: str, footer: Sequence[str] = ()) -> Slide:
        """A slide with its title, the line above that, its sources and its number."""
        slide = self.add_blank(layout)
        slide.write(Slot.TITLE, [title])
        slide.write(Slot.KICKER, [kicker])
        slide.write(Slot.SOURCES, [self._footer_text(footer)])
        shape_id = max(shape.shape_id for shape in slide.shapes) + 1
        number = theme.slide_number_xml(shape_id, len(self._slides), self.words.lang)
        slide.shapes.element.insert_element_before(parse_xml(number), "p:extLst")
        return slide

    def _footer_text(self, footer: Sequence[str]) -> str:
        result = self.story.result
        if result is not None:
            # A printed map names its kernel and bandwidth. A deck says that once, in its appendix.
            footer = [line for line in footer if line != f"{result.summary}."]
        return " ".join(footer or self.story.simulated_note or [self.story.title])

    def continued(self, title: str, page: int) -> str:
        """The title of a page, counted from 0, of something that takes several slides."""
        if page == 0:
            return title
        return self.words.t("report.continued", title=title)

    def saved(self) -> bytes:
        """The finished file."""
        for slide in self._slides:
            slide.drop_empty_placeholders()
        buffer = io.BytesIO()
        self._presentation.save(buffer)
        return buffer.getvalue()
