"""What the Word files are made of: styles, text, and numbered tables and figures."""

from __future__ import annotations

import io
import math
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

import docx
import pandas as pd
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Pt, RGBColor

from gwcore import colours
from gwcore.characters import xml_safe
from gwcore.exports.story import LOCALES, Story
from gwcore.findings import tables

# A4, in points.
_PAGE_WIDTH = 595
_PAGE_HEIGHT = 842
_MARGIN = 60
INNER = _PAGE_WIDTH - 2 * _MARGIN
_MOST_ROWS = 60
# A table with fewer rows than this is kept on one page.
_UNBROKEN_ROWS = 10
_TWIPS_PER_POINT = 20
# By style, the size of its type in points.
_SIZES = {"Normal": 10.5, "Title": 24, "Heading 1": 16, "Heading 2": 12, "Caption": 9.5, "Footer": 8.5}
# The other styles are in the accent colour.
_INKS = {"Normal": colours.INK, "Footer": colours.SOFT_INK}


class _Column(NamedTuple):
    # In twips.
    width: int
    # "left" or "right".
    alignment: str


def _field(instruction: str, shown: str) -> Any:
    run = f"<w:r><w:t>{shown}</w:t></w:r>"
    return parse_xml(f'<w:fldSimple {nsdecls("w")} w:instr="{instruction}">{run}</w:fldSimple>')


def _least_width(cells: tuple[str, ...]) -> float:
    """In points: what the longest word needs."""
    longest_word = max(len(word) for cell in cells for word in [*cell.split(), "x"])
    return 5.2 * longest_word + 13


def _columns(cells_by_column: list[tuple[str, ...]]) -> list[_Column]:
    """Each column gets its longest word, and prose shares the rest."""
    least = [_least_width(cells) for cells in cells_by_column]
    wishes = []
    for cells, least_width in zip(cells_by_column, least, strict=True):
        unbroken_width = 4.9 * max(map(len, cells[1:] or cells)) + 13
        wishes.append(1 + math.sqrt(max(0, unbroken_width - least_width)))
    spare = max(INNER - sum(least), 0)
    squeeze = min(1, INNER / sum(least))
    columns = []
    for cells, least_width, wish in zip(cells_by_column, least, wishes, strict=True):
        width = least_width * squeeze + spare * wish / sum(wishes)
        alignment = "right" if tables.is_numbers(cells[1:]) else "left"
        columns.append(_Column(round(_TWIPS_PER_POINT * width), alignment))
    return columns


def _row_xml(cells: list[str], columns: list[_Column], half_points: int, is_heading: bool, keep: bool) -> str:
    """With `keep`, the row stays on the page of the next one."""
    row_look = "<w:cantSplit/>"
    cell_look = f'<w:tcBorders><w:bottom w:val="single" w:sz="4" w:color="{colours.RULE[1:]}"/></w:tcBorders>'
    paragraph_look = '<w:spacing w:before="40" w:after="40"/>'
    text_look = f'<w:sz w:val="{half_points}"/>'
    if is_heading:
        row_look += "<w:tblHeader/>"
        cell_look += f'<w:shd w:val="clear" w:fill="{colours.TINT[1:]}"/>'
        text_look = "<w:b/>" + text_look
    if keep:
        paragraph_look = "<w:keepNext/>" + paragraph_look
    inside = "".join(
        f'<w:tc><w:tcPr><w:tcW w:w="{column.width}" w:type="dxa"/>{cell_look}</w:tcPr>'
        f'<w:p><w:pPr>{paragraph_look}<w:jc w:val="{column.alignment}"/></w:pPr>'
        f'<w:r><w:rPr>{text_look}</w:rPr><w:t xml:space="preserve">{escape(xml_safe(text))}</w:t></w:r>'
        "</w:p></w:tc>"
        for text, column in zip(cells, columns, strict=True)
    )
    return f"<w:tr><w:trPr>{row_look}</w:trPr>{inside}</w:tr>"


def _table_xml(rows: list[list[str]]) -> str:
    """The first row is the heading. It is written as text, since python-docx is slow for every cell."""
    cells_by_column = list(zip(*rows, strict=True))
    columns = _columns(cells_by_column)
    is_squeezed = sum(map(_least_width, cells_by_column)) > INNER
    half_points = 15 if is_squeezed else 18
    lines = []
    for position, cells in enumerate(rows):
        is_heading = position == 0
        keep = position < len(rows) - 1 and (is_heading or len(rows) < _UNBROKEN_ROWS)
        lines.append(_row_xml(cells, columns, half_points, is_heading, keep))
    grid = "".join(f'<w:gridCol w:w="{column.width}"/>' for column in columns)
    width = sum(column.width for column in columns)
    look = f'<w:tblPr><w:tblW w:w="{width}" w:type="dxa"/><w:tblLayout w:type="fixed"/></w:tblPr>'
    return f"<w:tbl {nsdecls('w')}>{look}<w:tblGrid>{grid}</w:tblGrid>{''.join(lines)}</w:tbl>"


class WordFile:
    """A document to which text, tables and pictures are added in order."""

    def __init__(self, story: Story) -> None:
        self.story = story
        self.words = story.words
        self.file = docx.Document()
        # How many figures and tables have a caption so far.
        self.counts: Counter[str] = Counter()
        # Looking a style up by name is slow, so the few that are used are looked up once.
        self._styles = {name: self.file.styles[name].style_id for name in (*_SIZES, "List Bullet")}
        self._set_styles()
        self._set_language()
        self._set_page()
        story.stamp(self.file)

    def _set_styles(self) -> None:
        styles = self.file.styles
        for name, size in _SIZES.items():
            font = styles[name].font
            font.name = "Calibri"
            font.size = Pt(size)
            font.color.rgb = RGBColor.from_string(_INKS.get(name, colours.ACCENT)[1:])
        styles["Normal"].paragraph_format.space_after = Pt(6)
        styles["Normal"].paragraph_format.line_spacing = 1.08
        styles["Caption"].paragraph_format.space_after = Pt(3)
        # Otherwise Word opens the file in its compatibility mode.
        for element in self.file.settings.element.iter(qn("w:compatSetting")):
            if element.get(qn("w:name")) == "compatibilityMode":
                element.set(qn("w:val"), "15")

    def _set_language(self) -> None:
        in_styles = self.file.styles.element.iter(qn("w:lang"))
        in_settings = self.file.settings.element.iter(qn("w:themeFontLang"))
        for element in (*in_styles, *in_settings):
            element.set(qn("w:val"), LOCALES[self.words.lang])

    def _set_page(self) -> None:
        section = self.file.sections[0]
        section.page_width = Pt(_PAGE_WIDTH)
        section.page_height = Pt(_PAGE_HEIGHT)
        section.left_margin = section.right_margin = section.top_margin = section.bottom_margin = Pt(_MARGIN)
        parts = [self.story.title]
        if self.words.dataset.simulated:
            parts.append(self.words.t("common.simulated"))
        footer = section.footer.paragraphs[0]
        footer.text = xml_safe("".join(f"{part}  ·  " for part in parts))
        footer.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        footer._p.append(_field("PAGE", "1"))

    def text(
        self, text: str, style: str = "", small: bool = False, keep: bool = False, lead: str = ""
    ) -> Any:
        """Add a paragraph. `lead` stands before it in bold, and `keep` holds it on the next one's page."""
        added = self.file.add_paragraph()
        if style:
            added._p.style = self._styles[style]
        if keep:
            added.paragraph_format.keep_with_next = True
        if lead:
            added.add_run(xml_safe(lead) + " ").bold = True
        run = added.add_run(xml_safe(text))
        if small:
            run.font.size = Pt(8)
            run.font.color.rgb = RGBColor.from_string(colours.SOFT_INK[1:])
        return added

    def heading(self, text: str, level: int = 2, new_page: bool = False) -> None:
        """Add a heading; level 0 is the document's title."""
        added = self.text(text, f"Heading {level}" if level else "Title")
        if new_page:
            added.paragraph_format.page_break_before = True

    def bullets(self, texts: Iterable[str]) -> None:
        """Add a list."""
        for text in texts:
            self.text(text, "List Bullet")

    def caption(self, kind: str, title: str) -> None:
        """Add the caption of a "figure" or "table". A field numbers it, so that Word can renumber."""
        self.counts[kind] += 1
        name = self.words.t(f"report.{kind}")
        added = self.text(name + " ", "Caption", keep=True)
        added._p.append(_field(f"SEQ {name} \\* ARABIC", str(self.counts[kind])))
        added.add_run(xml_safe(f". {title}"))

    def table(self, frame: pd.DataFrame, title: str = "") -> None:
        """Add a worded table, under a caption if it has a title."""
        if title:
            self.caption("table", title)
        rows = [[str(cell) for cell in line] for line in (frame.columns, *frame.itertuples(index=False))]
        self.text(" ", small=True)._p.addprevious(parse_xml(_table_xml(rows)))

    def raw_table(self, table: pd.DataFrame, title: str, most: int = _MOST_ROWS) -> None:
        """Add the first lines of a raw table, and say so if there are more."""
        outcome = (self.story.result or self.story.indicator).outcome
        if len(table):
            self.table(tables.worded(table.head(most), self.words, outcome), title)
        if len(table) > most:
            self.text(self.words.t("report.first_rows", count=most, total=len(table)), small=True)

    def picture(self, image: bytes, width: float, description: str) -> None:
        """Add a PNG at a width in points, with a description for screen readers."""
        paragraph = self.text("", keep=True)
        paragraph.add_run().add_picture(io.BytesIO(image), width=Pt(width))
        paragraph._p.xpath(".//wp:docPr")[0].set("descr", xml_safe(description))

    def saved(self) -> bytes:
        """The bytes of the file."""
        buffer = io.BytesIO()
        self.file.save(buffer)
        return buffer.getvalue()
