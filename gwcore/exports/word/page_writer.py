"""What the Word files are made of: styles, text, and numbered tables and figures."""

from __future__ import annotations

import io
import math
from collections import Counter
from collections.abc import Iterable
from typing import Any
from xml.sax.saxutils import escape

import docx
import pandas as pd
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Pt, RGBColor

from gwcore import colours
from gwcore.exports.story import LOCALES, Story, xml_safe
from gwcore.findings import tables

# A4, in points.
_PAGE, _MARGIN = (595, 842), 60
INNER = _PAGE[0] - 2 * _MARGIN
_MOST_ROWS = 60
_SIZES = {"Normal": 10.5, "Title": 24, "Heading 1": 16, "Heading 2": 12, "Caption": 9.5, "Footer": 8.5}


def _field(instruction: str, shown: str) -> Any:
    return parse_xml(
        f'<w:fldSimple {nsdecls("w")} w:instr="{instruction}"><w:r><w:t>{shown}</w:t></w:r></w:fldSimple>'
    )


def _widths(columns: list[tuple[str, ...]]) -> tuple[list[float], int]:
    """Each column gets its longest word, and prose the rest. Also the type's size, in half-points."""
    least = [
        5.2 * max(len(word) for cell in column for word in [*cell.split(), "x"]) + 13 for column in columns
    ]
    wish = [
        1 + math.sqrt(max(0, 4.9 * max(map(len, column[1:] or column)) + 13 - low))
        for column, low in zip(columns, least, strict=True)
    ]
    spare, squeeze = max(INNER - sum(least), 0), min(1, INNER / sum(least))
    widths = [low * squeeze + spare * share / sum(wish) for low, share in zip(least, wish, strict=True)]
    return widths, 18 if squeeze == 1 else 15


def _table_xml(rows: list[list[str]]) -> str:
    """Written as text: python-docx searches the whole table for every cell."""
    columns = list(zip(*rows, strict=True))
    points, size = _widths(columns)
    widths = [round(20 * width) for width in points]
    sides = ["right" if tables.is_numbers(column[1:]) else "left" for column in columns]
    rule = f'<w:tcBorders><w:bottom w:val="single" w:sz="4" w:color="{colours.RULE[1:]}"/></w:tcBorders>'
    lines = []
    for i, cells in enumerate(rows):
        shade = f'<w:shd w:val="clear" w:fill="{colours.TINT[1:]}"/>' * (not i)
        keep = "<w:keepNext/>" * (i < len(rows) - 1 and (len(rows) < 10 or not i))
        inside = "".join(
            f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/>{rule}{shade}</w:tcPr><w:p><w:pPr>{keep}'
            f'<w:spacing w:before="40" w:after="40"/><w:jc w:val="{side}"/></w:pPr><w:r><w:rPr>'
            f'{"<w:b/>" * (not i)}<w:sz w:val="{size}"/></w:rPr>'
            f'<w:t xml:space="preserve">{escape(xml_safe(text))}</w:t></w:r></w:p></w:tc>'
            for text, width, side in zip(cells, widths, sides, strict=True)
        )
        lines.append(f"<w:tr><w:trPr><w:cantSplit/>{'<w:tblHeader/>' * (not i)}</w:trPr>{inside}</w:tr>")
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    look = f'<w:tblPr><w:tblW w:w="{sum(widths)}" w:type="dxa"/><w:tblLayout w:type="fixed"/></w:tblPr>'
    return f"<w:tbl {nsdecls('w')}>{look}<w:tblGrid>{grid}</w:tblGrid>{''.join(lines)}</w:tbl>"


class WordFile:
    def __init__(self, story: Story) -> None:
        self.story, self.words, self.file = story, story.words, docx.Document()
        self.counts: Counter[str] = Counter()
        section, styles = self.file.sections[0], self.file.styles
        section.page_width, section.page_height = map(Pt, _PAGE)
        section.left_margin = section.right_margin = section.top_margin = section.bottom_margin = Pt(_MARGIN)
        for name, size in _SIZES.items():
            font, ink = styles[name].font, {"Normal": colours.INK, "Footer": colours.SOFT_INK}
            font.name, font.size = "Calibri", Pt(size)
            font.color.rgb = RGBColor.from_string(ink.get(name, colours.ACCENT)[1:])
        styles["Normal"].paragraph_format.space_after = Pt(6)
        styles["Normal"].paragraph_format.line_spacing = 1.08
        styles["Caption"].paragraph_format.space_after = Pt(3)
        # Looking a style up by name is slow, so the few that are used are looked up once.
        self._styles = {name: styles[name].style_id for name in (*_SIZES, "List Bullet")}
        settings = self.file.settings.element
        for element in (*styles.element.iter(qn("w:lang")), *settings.iter(qn("w:themeFontLang"))):
            element.set(qn("w:val"), LOCALES[self.words.lang])
        for element in settings.iter(qn("w:compatSetting")):
            if element.get(qn("w:name")) == "compatibilityMode":
                element.set(qn("w:val"), "15")
        simulated = [self.words.t("common.simulated")] * self.words.dataset.simulated
        footer = section.footer.paragraphs[0]
        footer.text = xml_safe("  ·  ".join([story.title, *simulated, ""]))
        footer.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        footer._p.append(_field("PAGE", "1"))
        story.stamp(self.file)

    def text(
        self, text: str, style: str = "", small: bool = False, keep: bool = False, lead: str = ""
    ) -> Any:
        """`lead` stands before it in bold."""
        added = self.file.add_paragraph()
        if style:
            added._p.style = self._styles[style]
        if keep:
            added.paragraph_format.keep_with_next = True
        if lead:
            added.add_run(xml_safe(lead) + " ").bold = True
        run = added.add_run(xml_safe(text))
        if small:
            run.font.size, run.font.color.rgb = Pt(8), RGBColor.from_string(colours.SOFT_INK[1:])
        return added

    def heading(self, text: str, level: int = 2, new_page: bool = False) -> None:
        added = self.text(text, f"Heading {level}" if level else "Title")
        if new_page:
            added.paragraph_format.page_break_before = True

    def bullets(self, texts: Iterable[str]) -> None:
        for text in texts:
            self.text(text, "List Bullet")

    def caption(self, kind: str, title: str) -> None:
        """Numbered by a field, so that Word renumbers when she moves or adds one."""
        self.counts[kind] += 1
        name = self.words.t(f"report.{kind}")
        added = self.text(name + " ", "Caption", keep=True)
        added._p.append(_field(f"SEQ {name} \\* ARABIC", str(self.counts[kind])))
        added.add_run(xml_safe(f". {title}"))

    def table(self, frame: pd.DataFrame, title: str = "") -> None:
        if title:
            self.caption("table", title)
        rows = [[str(cell) for cell in line] for line in (frame.columns, *frame.itertuples(index=False))]
        self.text(" ", small=True)._p.addprevious(parse_xml(_table_xml(rows)))

    def raw_table(self, table: pd.DataFrame, title: str, most: int = _MOST_ROWS) -> None:
        outcome = (self.story.result or self.story.indicator).outcome
        if len(table):
            self.table(tables.worded(table.head(most), self.words, outcome), title)
        if len(table) > most:
            self.text(self.words.t("report.first_rows", count=most, total=len(table)), small=True)

    def picture(self, image: bytes, width: float, description: str) -> None:
        paragraph = self.text("", keep=True)
        paragraph.add_run().add_picture(io.BytesIO(image), width=Pt(width))
        paragraph._p.xpath(".//wp:docPr")[0].set("descr", xml_safe(description))

    def saved(self) -> bytes:
        buffer = io.BytesIO()
        self.file.save(buffer)
        return buffer.getvalue()
