"""The Word report."""

from __future__ import annotations

import io
import math
from collections.abc import Iterable
from typing import Any

import docx
import pandas as pd
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Pt, RGBColor

from gwcore import colours
from gwcore.exports.story import Story, xml_safe
from gwcore.findings import tables
from gwcore.findings.factors import against_global, findings, overview, paragraph
from gwcore.findings.groups import group_table
from gwcore.maps import print_panel, print_sheet

# A4, in points.
_PAGE, _MARGIN = (595, 842), 60
_INNER = _PAGE[0] - 2 * _MARGIN
_MOST_ROWS = 60


def _element(parent: Any, tag: str, **attributes: str) -> Any:
    element = OxmlElement(f"w:{tag}")
    for name, value in attributes.items():
        element.set(qn(f"w:{name}"), value)
    parent.append(element)
    return element


class _Report:
    def __init__(self, story: Story) -> None:
        self.story, self.words, self.file = story, story.words, docx.Document()
        section, styles = self.file.sections[0], self.file.styles
        section.page_width, section.page_height = map(Pt, _PAGE)
        section.left_margin = section.right_margin = section.top_margin = section.bottom_margin = Pt(_MARGIN)
        sizes = {
            "Normal": 10.5,
            "Title": 24,
            "Heading 1": 16,
            "Heading 2": 12,
            "Caption": 10.5,
            "Footer": 8.5,
        }
        for name, size in sizes.items():
            font, ink = styles[name].font, {"Normal": colours.INK, "Footer": colours.SOFT_INK}
            font.name, font.size = "Calibri", Pt(size)
            font.color.rgb = RGBColor.from_string(ink.get(name, colours.ACCENT)[1:])
        styles["Normal"].paragraph_format.space_after = Pt(6)
        styles["Normal"].paragraph_format.line_spacing = 1.08
        _element(
            styles["Normal"].element.get_or_add_rPr(),
            "lang",
            val={"id": "id-ID", "en": "en-GB"}[self.words.lang],
        )
        simulated = [self.words.t("common.simulated")] * self.words.dataset.simulated
        footer = section.footer.paragraphs[0]
        footer.text = xml_safe("  ·  ".join([story.title, *simulated, ""]))
        footer.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        _element(footer._p, "fldSimple", instr="PAGE")
        properties = self.file.core_properties
        properties.title, properties.comments, properties.author = (
            xml_safe(story.title)[:250],
            story.made_with,
            "",
        )

    def heading(self, text: str, level: int = 2) -> Any:
        return self.file.add_heading(xml_safe(text), level)

    def text(self, text: str, style: str | None = None, small: bool = False, keep: bool = False) -> None:
        added = self.file.add_paragraph(style=style)
        added.paragraph_format.keep_with_next = keep
        run = added.add_run(xml_safe(text))
        if small:
            run.font.size, run.font.color.rgb = Pt(8), RGBColor.from_string(colours.SOFT_INK[1:])

    def bullets(self, texts: Iterable[str]) -> None:
        for text in texts:
            self.text(text, "List Bullet")

    def raw_table(self, table: pd.DataFrame) -> None:
        if len(table):
            self.table(tables.worded(table.head(_MOST_ROWS), self.words, self.story.result.settings.outcome))
        if len(table) > _MOST_ROWS:
            self.text("… " + self.words.t("common.others", count=len(table) - _MOST_ROWS), small=True)

    def table(self, frame: pd.DataFrame) -> None:
        rows = [[str(cell) for cell in line] for line in (frame.columns, *frame.itertuples(index=False))]
        columns = list(zip(*rows, strict=True))
        numeric = [tables.is_numbers(column[1:]) for column in columns]
        # Each column gets its longest word, and what is left goes to the columns of prose.
        least = [
            4.9 * max(len(word) for cell in column for word in [*cell.split(), "x"]) + 13
            for column in columns
        ]
        wish = [
            1 + math.sqrt(max(0, 4.9 * max(map(len, column[1:] or column)) + 13 - low))
            for column, low in zip(columns, least, strict=True)
        ]
        spare = max(_INNER - sum(least), 0)
        widths = [
            low * min(1, _INNER / sum(least)) + spare * share / sum(wish)
            for low, share in zip(least, wish, strict=True)
        ]
        table = self.file.add_table(len(rows), len(columns))
        table.autofit = False
        for column, width in zip(table.columns, widths, strict=True):
            column.width = Pt(width)
        for i, (line, cells) in enumerate(zip(table.rows, rows, strict=True)):
            for tag in ("cantSplit", *["tblHeader"] * (not i)):
                _element(line._tr.get_or_add_trPr(), tag)
            for cell, text, width, right in zip(line.cells, cells, widths, numeric, strict=True):
                cell.width, inside = Pt(width), cell.paragraphs[0]
                look = inside.paragraph_format
                look.space_after = look.space_before = Pt(2)
                look.keep_with_next = i < len(rows) - 1 and (len(rows) < 10 or not i)
                look.alignment = WD_ALIGN_PARAGRAPH.RIGHT if right else WD_ALIGN_PARAGRAPH.LEFT
                run = inside.add_run(xml_safe(text))
                run.font.size, run.font.bold = Pt(9), not i
                properties = cell._tc.get_or_add_tcPr()
                _element(
                    _element(properties, "tcBorders"), "bottom", val="single", sz="4", color=colours.RULE[1:]
                )
                if not i:
                    _element(properties, "shd", val="clear", fill=colours.TINT[1:])
        self.text(" ", small=True)

    def summary(self) -> None:
        words, result = self.words, self.story.result
        self.heading(self.story.title, 0)
        self.text(f"{words.t('report.subtitle')}: {result.outcome_label}. {result.summary}.")
        self.heading(words.t("report.summary"), 1)
        self.bullets(overview(result))
        self.heading(words.t("report.cautions"))
        self.bullets(self.story.cautions)
        self.heading(words.t("report.findings") + self.story.when, 1)
        for one in findings(result):
            self.heading(one.label)
            self.text(paragraph(result, one))

    def maps(self) -> None:
        if self.story.maps:
            self.heading(self.words.t("report.maps"), 1).paragraph_format.page_break_before = True
        for number, (_, picture) in enumerate(self.story.maps, 1):
            self.text(self.words.t("report.figure", number=number, title=picture.title), "Caption", keep=True)
            self.text(picture.headline, keep=True)
            height = (
                min(max(_INNER / print_panel.aspect(picture) + 30, 200), 540)
                if len(picture.panels) == 1
                else 460
            )
            # Wide regions are kept low enough for two on a page.
            sheet = print_sheet.Sheet(_INNER, 246 if height < 330 else height, 8, bare=True)
            self.file.add_picture(
                io.BytesIO(print_sheet.render(picture, "png", sheet, dpi=250)), width=Pt(_INNER)
            )
            self.file.paragraphs[-1].paragraph_format.keep_with_next = True
            self.file.inline_shapes[-1]._inline.docPr.set("descr", xml_safe(picture.headline))
            self.text(" ".join(picture.footer), small=True)
        self.heading(self.words.t("report.groups") + self.story.when, 1)
        self.table(group_table(self.story.result))

    def diagnostics(self) -> None:
        words, diagnosis = self.words, self.story.analysis.diagnose()
        self.heading(words.t("report.diagnostics"), 1)
        self.bullets(map(words.say, diagnosis.recommendation.reasons))
        for check in diagnosis.checks.values():
            self.heading(words.t(f"check.title_{check.name}"))
            self.text(" ".join(map(words.say, (check.verdict, *check.notes))), keep=bool(check.tables))
            for table in check.tables:
                self.raw_table(table)

    def model(self) -> None:
        words, story, result = self.words, self.story, self.story.result
        self.heading(words.t("report.model"), 1)
        self.text(against_global(result), keep=True)
        self.raw_table(tables.fit_measures(result))
        self.raw_table(tables.overall_tests(result))
        for key, table in tables.model_sections(result, story.tests_variation):
            self.heading(words.t(key))
            self.raw_table(table)
        if (comparison := story.comparison) is not None:
            self.heading(words.t("report.comparison"))
            self.text(" ".join(tables.comparison_notes(comparison, words)), keep=True)
            self.raw_table(tables.comparison_table(comparison))

    def appendix(self) -> None:
        words, story = self.words, self.story
        self.heading(words.t("report.methods"), 1)
        self.text(" ".join(story.method))
        self.table(pd.DataFrame(story.settings, columns=[words.t("table.setting"), words.t("table.value")]))
        self.heading(words.t("report.data_notes"))
        self.bullets(story.preparation)
        self.heading(words.t("report.sources"))
        self.bullets([*story.sources, story.made_with + "."])


def document(story: Story) -> bytes:
    report = _Report(story)
    for part in (report.summary, report.maps, report.diagnostics, report.model, report.appendix):
        part()
    buffer = io.BytesIO()
    report.file.save(buffer)
    return buffer.getvalue()
