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
from gwcore.analysis.result import Result
from gwcore.exports import methods
from gwcore.exports.story import Story
from gwcore.findings import priorities, row_tables, scenarios, situation, tables, trend, verdicts
from gwcore.progress import report, stage

MATRIX_ROWS = 520


class _Book:
    def __init__(self, story: Story, buffer: io.BytesIO) -> None:
        self.story, self.words = story, story.words
        self.file = xlsxwriter.Workbook(buffer, {"in_memory": True})
        self.file.set_properties({"title": story.title, "comments": story.made_with})
        look = {"bold": True, "text_wrap": True, "valign": "top", "bg_color": colours.TINT, "bottom": 1}
        self.head, self.bold = self.file.add_format(look), self.file.add_format({"bold": True})
        self.prose = self.file.add_format({"text_wrap": True, "valign": "top"})

    def sheet(self, name: str) -> Any:
        return self.file.add_worksheet(self.words.t(f"report.sheet_{name}"))

    def line(self, sheet: Any, row: int, cells: Iterable[Any], look: Any = None) -> None:
        for column, value in enumerate(cells):
            # Nearly all cells are these, and the test for any real number is slow.
            if type(value) is float:
                if math.isfinite(value):
                    sheet.write_number(row, column, value, look)
            elif isinstance(value, bool | np.bool_):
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
        study_view = self.story.indicator if name == "indicator" else self.story.result
        assert study_view is not None
        sheet, first = self.sheet(name), row_tables.identity(study_view)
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
        if name in ("priorities", "verdicts"):
            sheet.set_column(3, 4, 60 if name == "priorities" else 36)
        outcome = (self.story.result or self.story.indicator).outcome
        for title, raw in sections:
            if raw.empty:
                continue
            table = tables.worded(raw, self.words, outcome, numbers=True)
            self.line(sheet, row, [title], self.bold)
            self.line(sheet, row + 1, table.columns, self.head)
            for offset, cells in enumerate(table.itertuples(index=False)):
                self.line(sheet, row + 2 + offset, cells)
            row += len(table) + 3

    def about(self, remarks: list[str]) -> None:
        story, words, sheet = self.story, self.words, self.sheet("about")
        sheet.set_column(0, 0, 34)
        sheet.set_column(1, 1, 120)
        sections = [
            *story.in_short,
            (words.t("report.cautions"), [*story.cautions, *story.years]),
            (words.t("report.method"), [*methods.paragraphs(story.snapshot), *remarks]),
            (words.t("report.sources"), [*story.sources, story.made_with]),
        ]
        lines = [("" if i else title, text) for title, texts in sections for i, text in enumerate(texts)]
        self.line(sheet, 0, [story.title], self.bold)
        for row, cells in enumerate([*lines, *(story.settings(story.result) if story.result else ())], 2):
            self.line(sheet, row, cells, self.prose)


def _answers(book: _Book, story: Story) -> None:
    words, snapshot, indicator, result = story.words, story.snapshot, story.indicator, story.result
    columns = row_tables.standing(snapshot).items()
    book.per_row(
        "indicator",
        [(indicator.outcome_label if k == "figure" else words.t(f"table.{k}"), v) for k, v in columns],
    )
    if len(guessed := situation.predictions(snapshot)):
        dataset = words.dataset
        periods = {"period": dataset.frame[dataset.period]} if dataset.period else {}
        values = guessed if indicator.is_numeric else guessed.map(indicator.category_name)
        table = pd.DataFrame({"place": dataset.place_names, **periods, "predicted": values}).loc[
            guessed.index
        ]
        book.stacked("predicted", [(indicator.outcome_label, table)])
    if trend.has_trend(indicator):
        book.stacked("trend", [(f"{indicator.outcome_label}, {words.region}", trend.course(indicator))])
    if indicator.is_numeric:
        book.stacked("priorities", [(priorities.rule_text(snapshot), priorities.table(snapshot))])
    if result is None:
        return
    title = words.t("report.verdicts", subject=result.subject)
    book.stacked(
        "verdicts",
        [(title, verdicts.table(result)), (words.t("report.evidence"), verdicts.evidence_table(result))],
    )
    book.per_row(
        "evidence",
        [(f"{label} ({words.t('table.firm')})", own) for label, own in row_tables.evidence(result)],
        26,
    )
    sections = []
    for scenario in scenarios.scenarios(snapshot):
        told, unit = (
            scenarios.told(snapshot, scenario),
            scenarios.legend(result, scenarios.run(snapshot, scenario)),
        )
        text = " ".join([f"{told.headline}.", *told.lines, words.t("answer.associations"), f"{unit}:"])
        sections.append((text, scenarios.table(snapshot, scenario)))
    if sections:
        book.stacked("scenarios", sections)


def _fit(book: _Book, story: Story, result: Result, matrices: bool) -> None:
    words, fit, frame = story.words, result.fit, result.study.frame
    book.per_row("data", [(words.with_unit(name), frame[name]) for name in result.study.question.columns])
    by_term = {
        "coefficients": fit.coef,
        "errors": fit.se,
        "calibrated": fit.calibrated_se,
        "t": fit.tvalues,
        "p": fit.pvalues,
    }
    for name, table in by_term.items():
        book.per_row(name, row_tables.by_term(result, table))
    book.per_row("groups", row_tables.groups(result), 36)
    book.per_row("equations", row_tables.equations(result), 120)
    measures = [(words.t(f"table.{name}"), values) for name, values in row_tables.measures(result).items()]
    book.per_row("fit", measures + row_tables.probabilities(result))
    with stage(0.2, 0.6):
        overall = [
            ("report.model", tables.fit_measures(result)),
            ("report.tests", tables.overall_tests(result)),
        ]
        sections = [*overall, *tables.model_sections(result, story.tests_variation)]
        book.stacked("tests", [(words.t(key), table) for key, table in sections])
        if story.comparison is not None:
            book.stacked(
                "comparison", [(words.t("report.comparison"), tables.comparison_table(story.comparison))]
            )
    for name in ("distances", "weights") if matrices else ():
        report(0.6 if name == "distances" else 0.8)
        lines = fit.weights_from(np.arange(len(frame)), distances=name == "distances")
        book.per_row(
            name,
            [
                (label, pd.Series(line))
                for label, line in zip(result.study.sample.names, lines.T, strict=True)
            ],
        )


def workbook(story: Story) -> bytes:
    buffer, result, words = io.BytesIO(), story.result, story.words
    book, local = _Book(story, buffer), result is not None and result.has_one_kernel
    matrices = result is not None and local and len(result.study.frame) <= MATRIX_ROWS
    remark = words.t("report.matrices") if matrices else words.t("report.no_matrices", limit=MATRIX_ROWS)
    with stage(0, 0.3):
        book.about([remark] * local)
        _answers(book, story)
    if result is not None:
        with stage(0.3, 0.9):
            _fit(book, story, result, matrices)
    book.file.close()
    return buffer.getvalue()
