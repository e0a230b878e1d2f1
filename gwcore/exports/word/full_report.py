"""The Word report: the six answers first, then what a paper needs."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from gwcore.analysis.result import Result
from gwcore.exports import answers, chart_image, methods
from gwcore.exports.story import Story
from gwcore.exports.word.page_writer import INNER, WordFile
from gwcore.findings import certainty, priorities, scenarios, situation, tables, trend, verdicts
from gwcore.findings.classical import factor_tests
from gwcore.findings.groups import group_table
from gwcore.findings.plots import Plot
from gwcore.maps import map_registry
from gwcore.maps.picture import Picture
from gwcore.maps.printing import map_panel, map_sheet
from gwcore.progress import stage, steps

_DPI, _LISTED = 220, 40


def _figure(report: WordFile, figure: Picture | Plot, description: str, footer: Sequence[str]) -> None:
    report.caption("figure", figure.title)
    if isinstance(figure, Picture):
        height = min(INNER / map_panel.aspect(figure) + 40, 400) if len(figure.panels) == 1 else 380
        # Wide regions are kept low enough for two on a page.
        sheet = map_sheet.Sheet(INNER, 240 if height < 330 else height, 8, bare=True)
        image = map_sheet.render(figure, "png", sheet, _DPI)
    else:
        height = min(230, 70 + 36 * len(figure.y_names)) if figure.y_names else 200
        image = chart_image.render(figure, report.words.lang, INNER, height, 8, _DPI)
    report.picture(image, INNER, description)
    report.text(" ".join(footer), small=True)


def _summary(report: WordFile, story: Story) -> None:
    words = story.words
    report.heading(story.title, 0)
    report.text(" ".join([f"{answers.bottom_line(story.snapshot)}.", *story.years]))
    report.heading(words.t("report.summary"), 1)
    for question, lines in story.in_short:
        report.text(" ".join(lines), lead=question)
    if story.cautions:
        report.heading(words.t("report.cautions"))
        report.bullets(story.cautions)


def _tables(report: WordFile, story: Story, question: int) -> None:
    words, snapshot, indicator, result = story.words, story.snapshot, story.indicator, story.result
    when = f", {indicator.study.last}" * bool(indicator.study.last)
    if question == 1 and indicator.is_numeric:
        title = words.t("report.ranking", label=indicator.outcome_label) + when
        report.raw_table(situation.ranking_table(snapshot), title, _LISTED)
        hot = situation.hot(snapshot)
        if not len(situation.hot_rows(snapshot)[0]):
            report.text(" ".join([hot.headline + ".", *hot.lines]))
    elif question == 2 and trend.has_trend(indicator):
        report.raw_table(trend.course(indicator), f"{indicator.outcome_label}, {words.region}")
    elif question == 3 and result:
        told = {(choice.term, choice.category) for choice, _ in story.maps if choice.kind == "evidence"}
        for one in verdicts.verdicts(result):
            if (one.term, one.category) not in told:
                report.text(" ".join(verdicts.lines(result, one)), lead=verdicts.headline(result, one) + ".")
        report.raw_table(verdicts.table(result), words.t("report.verdicts", subject=result.subject))
    elif question == 4 and result:
        report.raw_table(verdicts.evidence_table(result), words.t("report.evidence"))
    elif question == 5 and indicator.is_numeric:
        listed = priorities.table(snapshot, 2 * priorities.length(snapshot))
        report.raw_table(listed, words.t("report.priorities") + when)
    elif question == 6 and result:
        for scenario in scenarios.scenarios(snapshot):
            title = words.t("map.title_scenario", action=scenarios.action(snapshot, result, scenario))
            report.raw_table(scenarios.table(snapshot, scenario), title, _LISTED)


def _answers(report: WordFile, story: Story) -> None:
    for number in steps(answers.QUESTIONS):
        own, (question, short) = (
            [a for a in story.answers if a.question == number],
            story.in_short[number - 1],
        )
        report.heading(f"{number}. {question}", 1)
        if not own:
            report.text(" ".join(short))
        for answer in own:
            report.heading(answer.title)
            if answer.lines:
                for text in answer.lines if number == 5 else [" ".join(answer.lines)]:
                    report.text(text)
            if answer.figure is not None:
                _figure(report, answer.figure, answer.title, answer.footer)
        _tables(report, story, number)


def _published(report: WordFile, story: Story, result: Result) -> None:
    words, when = story.words, f", {result.study.last}" * result.study.is_panel
    report.heading(words.t("report.as_published"), 1, new_page=True)
    report.text(f"{words.t('report.published_note')} {result.significance}")
    for one in factor_tests.findings(result):
        report.text(factor_tests.paragraph(result, one), lead=one.label + when + ".")
    for choice in steps(story.published_maps):
        picture = map_registry.draw(story.snapshot, choice)
        _figure(report, picture, picture.headline, picture.footer)
    report.table(group_table(result, limit=20), words.t("report.groups") + when)


def _diagnostics(report: WordFile, story: Story) -> None:
    words, diagnosis = story.words, story.analysis.diagnose()
    report.heading(words.t("report.diagnostics"), 1)
    report.bullets(map(words.say, diagnosis.recommendation.reasons))
    for check in diagnosis.checks.values():
        title = words.t(f"check.title_{check.name}")
        report.heading(title)
        report.text(" ".join(map(words.say, (check.verdict, *check.notes))), keep=bool(check.tables))
        for i, table in enumerate(check.tables):
            report.raw_table(table, words.t("report.continued", title=title) if i else title)


def _model(report: WordFile, story: Story, result: Result) -> None:
    words = story.words
    report.heading(words.t("report.model"), 1)
    report.text(factor_tests.against_global(result), keep=True)
    report.raw_table(tables.fit_measures(result), words.t("report.fit_measures"))
    report.raw_table(tables.overall_tests(result), words.t("report.tests"))
    report.raw_table(
        certainty.residual_pattern(result, story.snapshot.neighbours), words.t("report.residual_moran")
    )
    for key, table in tables.model_sections(result, story.tests_variation):
        report.raw_table(table, words.t(key))
    if (comparison := story.comparison) is not None:
        report.text(" ".join(tables.comparison_notes(comparison, words)), keep=True)
        report.raw_table(tables.comparison_table(comparison), words.t("report.comparison"))


def _appendix(report: WordFile, story: Story) -> None:
    words = story.words
    report.heading(words.t("report.methods"), 1)
    for text in methods.paragraphs(story.snapshot):
        report.text(text)
    if story.result:
        headings = [words.t("table.setting"), words.t("table.value")]
        report.table(pd.DataFrame(story.settings(story.result), columns=headings), words.t("report.method"))
    report.heading(words.t("report.data_notes"))
    report.bullets([*story.preparation, *story.years])
    report.heading(words.t("report.sources"))
    report.bullets([*story.sources, story.made_with + "."])
    if cited := methods.references(story.snapshot):
        report.heading(words.t("report.references"))
        for work in cited:
            report.text(work)


def document(story: Story) -> bytes:
    report = WordFile(story)
    with stage(0, 0.3):
        _summary(report, story)
    with stage(0.3, 0.55):
        _answers(report, story)
    if (result := story.result) is not None:
        with stage(0.55, 0.7):
            _published(report, story, result)
        with stage(0.7, 0.8):
            _diagnostics(report, story)
        with stage(0.8, 0.98):
            _model(report, story, result)
    _appendix(report, story)
    return report.saved()
