"""The Excel workbook. Each cell is written by its type, so text never becomes a formula."""

from __future__ import annotations

import io
import math
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from gwcore import colours
from gwcore.exports.story import Story
from gwcore.findings import row_tables, tables
from gwcore.findings.factors import overview

MATRIX_ROWS = 520


class _Book:
    def __init__(self, story: Story, buffer: io.BytesIO) -> None:
        self.story, self.words = story, story.words
        self.file = xlsxwriter.Workbook(buffer, {"in_memory": True})
        look = {"bold": True, "text_wrap": True, "valign": "top", "bg_color": colours.TINT, "bottom": 1}
        self.head, self.bold = self.file.add_format(look), self.file.add_format({"bold": True})
        self.prose = self.file.add_format({"text_wrap": True, "valign": "top"})

    def sheet(self, name: str) -> Any:
        return self.file.add_worksheet(self.words.t(f"report.sheet_{name}"))

    def line(self, sheet: Any, row: int, cells: Iterable[Any], look: Any = None) -> None:
        for column, value in enumerate(cells):
            if isinstance(value, bool | np.bool_):
                sheet.write_boolean(row, column, bool(value), look)
            elif isinstance(value, Real):
                if math.isfinite(value):
                    sheet.write_number(row, column, float(value), look)
            elif not pd.isna(value):
                text = str(value)
                if text.startswith("<r>") and text.endswith("</r>"):
                    # XlsxWriter would take this for its own rich-text markup.
                    sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:])
                else:
                    sheet.write_string(row, column, text, look)

    def per_row(self, name: str, columns: row_tables.Columns, width: float = 16) -> None:
        sheet, first = self.sheet(name), row_tables.identity(self.story.result)
        headings, values = zip(*first, *columns, strict=True)
        self.line(sheet, 0, headings, self.head)
        for row, cells in enumerate(zip(*(column.tolist() for column in values), strict=True), 1):
            self.line(sheet, row, cells)
        for i, (_, own) in enumerate(first):
            sheet.set_column(i, i, min(own.astype(str).str.len().max(), 40) + 5)
        sheet.set_column(len(first), len(headings) - 1, width)
        sheet.freeze_panes(1, len(first))

    def stacked(self, name: str, sections: Sequence[tuple[str, pd.DataFrame]]) -> None:
        sheet, row = self.sheet(name), 0
        sheet.set_column(0, 1, 34)
        sheet.set_column(2, 12, 16)
        for key, raw in sections:
            if raw.empty:
                continue
            table = tables.worded(raw, self.words, self.story.result.settings.outcome, numbers=True)
            self.line(sheet, row, [self.words.t(key)], self.bold)
            self.line(sheet, row + 1, table.columns, self.head)
            for offset, cells in enumerate(table.itertuples(index=False)):
                self.line(sheet, row + 2 + offset, cells)
            row += len(table) + 3

    def about(self, matrices: bool) -> None:
        story, words, sheet = self.story, self.words, self.sheet("about")
        sheet.set_column(0, 0, 28)
        sheet.set_column(1, 1, 120)
        remark = words.t("report.matrices") if matrices else words.t("report.no_matrices", limit=MATRIX_ROWS)
        sections = {
            "summary": overview(story.result),
            "cautions": story.cautions,
            "method": [*story.method, *[remark] * (not story.result.settings.is_global)],
            "sources": [*story.sources, story.made_with],
        }
        lines = [
            ("" if i else words.t(f"report.{key}"), text)
            for key, texts in sections.items()
            for i, text in enumerate(texts)
        ]
        self.line(sheet, 0, [story.title], self.bold)
        for row, cells in enumerate([*lines, *story.settings], 2):
            self.line(sheet, row, cells, self.prose)


def workbook(story: Story) -> bytes:
    buffer, result, words = io.BytesIO(), story.result, story.words
    book, fit, frame = _Book(story, buffer), result.fit, result.study.frame
    matrices = len(frame) <= MATRIX_ROWS and not result.settings.is_global
    book.about(matrices)
    book.per_row("data", [(words.with_unit(name), frame[name]) for name in result.study.question.columns])
    for name, table in (
        ("coefficients", fit.coef),
        ("errors", fit.se),
        ("t", fit.tvalues),
        ("p", fit.pvalues),
    ):
        book.per_row(name, row_tables.by_term(result, table))
    book.per_row("groups", row_tables.groups(result), 36)
    book.per_row("equations", row_tables.equations(result), 120)
    measures = [(words.t(f"table.{name}"), values) for name, values in row_tables.measures(result).items()]
    book.per_row("fit", measures + row_tables.probabilities(result))
    overall = [("report.model", tables.fit_measures(result)), ("report.tests", tables.overall_tests(result))]
    book.stacked("tests", [*overall, *tables.model_sections(result, story.tests_variation)])
    if story.comparison is not None:
        book.stacked("comparison", [("report.comparison", tables.comparison_table(story.comparison))])
    for name in ("distances", "weights") if matrices else ():
        lines = fit.weights_from(np.arange(len(frame)), distances=name == "distances")
        book.per_row(
            name,
            [
                (label, pd.Series(line))
                for label, line in zip(result.study.sample.names, lines.T, strict=True)
            ],
        )
    book.file.close()
    return buffer.getvalue()
