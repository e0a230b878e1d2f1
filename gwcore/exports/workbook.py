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
from gwcore.analysis.study_view import StudyView
from gwcore.characters import xml_safe
from gwcore.exports import methods
from gwcore.exports.story import Story
from gwcore.findings import (
    predicted,
    priorities,
    row_tables,
    scenario_effects,
    scenarios,
    situation,
    tables,
    trend,
    verdict_summaries,
)
from gwcore.findings.classical import comparison_tables, dependence_tables, model_tables
from gwcore.progress import stage, steps

# Up to this many rows, the distances and weights between all of them get a sheet each.
MATRIX_ROWS = 520
# In characters.
_USUAL_WIDTH = 16


class _Book:
    def __init__(self, story: Story, buffer: io.BytesIO) -> None:
        self.story = story
        self.words = story.words
        self.file = xlsxwriter.Workbook(buffer, {"in_memory": True})
        self.file.set_properties({"title": xml_safe(story.title), "comments": story.made_with})
        wrapped = {"text_wrap": True, "valign": "top"}
        self.head = self.file.add_format({**wrapped, "bold": True, "bg_color": colours.TINT, "bottom": 1})
        self.bold = self.file.add_format({"bold": True})
        self.prose = self.file.add_format(wrapped)

    def sheet(self, name: str) -> Any:
        return self.file.add_worksheet(self.words.t(f"sheet.{name}"))

    def line(self, sheet: Any, row: int, cells: Iterable[Any], look: Any = None) -> None:
        for column, value in enumerate(cells):
            # Nearly all cells are floats, and the test for any real number is slow.
            if type(value) is float:
                if math.isfinite(value):
                    sheet.write_number(row, column, value, look)
            elif isinstance(value, bool | np.bool_):
                sheet.write_boolean(row, column, bool(value), look)
            elif isinstance(value, Real):
                if math.isfinite(value):
                    sheet.write_number(row, column, float(value), look)
            elif not pd.isna(value):
                _write_text(sheet, row, column, xml_safe(value), look)

    def per_row(
        self, name: str, view: StudyView, columns: row_tables.Columns, width: float = _USUAL_WIDTH
    ) -> None:
        """A sheet with a line for each row of a study, after the columns that name it."""
        sheet = self.sheet(name)
        identity = row_tables.identity(view)
        headings, values = zip(*identity, *columns, strict=True)
        self.line(sheet, 0, headings, self.head)
        lines = zip(*(column.tolist() for column in values), strict=True)
        for row, cells in enumerate(lines, 1):
            self.line(sheet, row, cells)
        for position, (_, names) in enumerate(identity):
            longest = names.astype(str).str.len().max()
            sheet.set_column(position, position, min(longest, 40) + 5)
        sheet.set_column(len(identity), len(headings) - 1, width)
        sheet.freeze_panes(1, len(identity))

    def stacked(
        self, name: str, sections: Sequence[tuple[str, pd.DataFrame]], prose_width: float = 0
    ) -> None:
        """A sheet of raw tables, each under its title. `prose_width` is for sentences in columns D to F."""
        sheet = self.sheet(name)
        sheet.set_column(0, 1, 34)
        sheet.set_column(2, 12, _USUAL_WIDTH)
        if prose_width:
            sheet.set_column(3, 5, prose_width)
        outcome = (self.story.result or self.story.indicator).outcome
        row = 0
        for title, raw in sections:
            if raw.empty:
                continue
            table = tables.worded(raw, self.words, outcome, numbers=True)
            self.line(sheet, row, [title], self.bold)
            self.line(sheet, row + 1, table.columns, self.head)
            for offset, cells in enumerate(table.itertuples(index=False)):
                self.line(sheet, row + 2 + offset, cells)
            row += len(table) + 3


def _write_text(sheet: Any, row: int, column: int, text: str, look: Any) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own rich-text markup.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:])
    else:
        sheet.write_string(row, column, text, look)


def _has_matrices(result: Result) -> bool:
    return result.fit.kernel_weights is not None and len(result.study.frame) <= MATRIX_ROWS


def _about(book: _Book, story: Story) -> None:
    words = story.words
    result = story.result
    method = methods.paragraphs(story.snapshot)
    if result is not None and _has_matrices(result):
        method.append(words.t("report.matrices"))
    elif result is not None and result.fit.kernel_weights:
        method.append(words.t("report.no_matrices", limit=MATRIX_ROWS))
    sections = [
        *story.in_short,
        (words.t("report.cautions"), [*story.cautions, *story.years]),
        (words.t("report.method"), method),
        (words.t("report.sources"), [*story.sources, story.made_with]),
    ]
    lines = []
    for title, texts in sections:
        lines += [(title if position == 0 else "", text) for position, text in enumerate(texts)]
    if result is not None:
        lines += story.settings(result)
    sheet = book.sheet("about")
    sheet.set_column(0, 0, 34)
    sheet.set_column(1, 1, 120)
    book.line(sheet, 0, [story.title], book.bold)
    for row, cells in enumerate(lines, 2):
        book.line(sheet, row, cells, book.prose)


def _predictions(story: Story) -> pd.DataFrame:
    dataset = story.words.dataset
    predictions = predicted.predictions(story.snapshot)
    table = pd.DataFrame({"place": dataset.place_names[predictions.index]})
    if dataset.period:
        table["period"] = dataset.frame[dataset.period]
    table["predicted"] = (
        predictions if story.indicator.is_numeric else predictions.map(story.indicator.category_name)
    )
    return table


def _indicator_sheets(book: _Book, story: Story) -> None:
    words = story.words
    snapshot = story.snapshot
    indicator = story.indicator
    columns = []
    for name, values in row_tables.standing(snapshot).items():
        heading = indicator.outcome_label if name == "figure" else words.t(f"table.{name}")
        columns.append((heading, values))
    book.per_row("indicator", indicator, columns)
    if len(predicted.predictions(snapshot)):
        book.stacked("predicted", [(indicator.outcome_label, _predictions(story))])
    if trend.has_trend(indicator):
        book.stacked("trend", [(f"{indicator.outcome_label}, {words.region}", trend.course(indicator))])
    if indicator.is_numeric:
        title = " ".join([priorities.rule_text(snapshot), *situation.assumptions(indicator)])
        book.stacked("priorities", [(title, priorities.table(snapshot))], prose_width=60)


def _factor_sheets(book: _Book, result: Result) -> None:
    words = result.words
    verdict_tables = [
        (words.t("report.verdicts", subject=result.subject), verdict_summaries.table(result)),
        (words.t("report.evidence"), verdict_summaries.evidence_table(result)),
    ]
    book.stacked("verdicts", verdict_tables, prose_width=36)
    evidence = [(f"{label} ({words.t('table.firm')})", codes) for label, codes in row_tables.evidence(result)]
    book.per_row("evidence", result, evidence, 26)
    contributions = [(words.t("map.kind_main_factor"), row_tables.main_factors(result))]
    for label, values in row_tables.factor_contributions(result):
        contributions.append((f"{words.t('gap.contribution')}: {label}", values))
    book.per_row("contributions", result, contributions, 26)


def _scenario_sheet(book: _Book, story: Story, result: Result) -> None:
    sections = []
    for scenario in scenario_effects.scenarios(story.snapshot):
        headline, lines = scenarios.finding(story.snapshot, scenario)
        unit = scenarios.legend(result, scenario_effects.run(story.snapshot, scenario))
        title = " ".join([f"{headline}.", *lines, story.words.t("answer.associations"), f"{unit}:"])
        sections.append((title, scenarios.table(story.snapshot, scenario)))
    if sections:
        book.stacked("scenarios", sections)


def _coefficient_sheets(book: _Book, result: Result) -> None:
    words = result.words
    fit = result.fit
    data = [(words.with_unit(name), result.study.frame[name]) for name in result.study.question.columns]
    book.per_row("data", result, data)
    by_term = {
        "coefficients": fit.coef,
        "errors": fit.se,
        "calibrated": fit.calibrated_se,
        "t": fit.tvalues,
        "p": fit.pvalues,
    }
    for name, table in by_term.items():
        book.per_row(name, result, row_tables.by_term(result, table))
    book.per_row("groups", result, row_tables.groups(result), 36)
    book.per_row("equations", result, row_tables.equations(result), 120)
    measures = [(words.t(f"table.{name}"), values) for name, values in row_tables.measures(result).items()]
    book.per_row("fit", result, measures + row_tables.probabilities(result))


def _test_sheets(book: _Book, story: Story, result: Result) -> None:
    words = story.words
    sections = [
        ("report.model", model_tables.fit_measures(result)),
        ("report.tests", model_tables.overall_tests(result)),
        *model_tables.model_sections(result, story.tests_variation),
    ]
    book.stacked("tests", [(words.t(key), table) for key, table in sections])
    if story.comparison is not None:
        book.stacked(
            "comparison",
            [
                (
                    words.t("report.comparison"),
                    comparison_tables.comparison_table(story.comparison, words.dataset),
                )
            ],
        )


def _dependence_sheet(book: _Book, story: Story) -> None:
    models = story.analysis.spatial_models
    study = story.analysis.study
    if models is not None and study is not None:
        sections = dependence_tables.sheet_sections(models, story.analysis.diagnose(), study, story.words)
        book.stacked("dependence", sections, prose_width=28)


def _matrix_sheets(book: _Book, result: Result) -> None:
    positions = np.arange(len(result.study.frame))
    kernel = result.fit.kernel_weights
    assert kernel is not None
    for name, matrix_from in steps([("distances", kernel.distances_from), ("weights", kernel.weights_from)]):
        matrix = matrix_from(positions)
        columns = zip(result.study.sample.names, map(pd.Series, matrix.T), strict=True)
        book.per_row(name, result, list(columns))


def workbook(story: Story) -> bytes:
    """The answers first, and then every number of the fit."""
    buffer = io.BytesIO()
    book = _Book(story, buffer)
    result = story.result
    with stage(0, 0.3):
        _about(book, story)
        _indicator_sheets(book, story)
    if result is not None:
        with stage(0.3, 0.65):
            _factor_sheets(book, result)
            _scenario_sheet(book, story, result)
            _coefficient_sheets(book, result)
            _test_sheets(book, story, result)
        if _has_matrices(result):
            with stage(0.65, 0.9):
                _matrix_sheets(book, result)
    _dependence_sheet(book, story)
    book.file.close()
    return buffer.getvalue()
