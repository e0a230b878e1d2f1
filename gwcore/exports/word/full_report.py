"""The Word report: the six answers first, then what a paper needs."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import pandas as pd

from gwcore.analysis.result import Result
from gwcore.exports import answers, chart_image, cover, methods
from gwcore.exports.answers import Answer, Question
from gwcore.exports.story import Story
from gwcore.exports.word import dependence_section
from gwcore.exports.word.page_writer import INNER, WordFile
from gwcore.findings import (
    certainty,
    groups,
    hot_spots,
    priorities,
    scenario_effects,
    scenarios,
    situation,
    trend,
    verdict_sentences,
    verdict_summaries,
    verdicts,
)
from gwcore.findings.classical import comparison_tables, factor_tests, model_tables
from gwcore.findings.plots import Plot
from gwcore.maps import map_registry
from gwcore.maps.extent import aspect
from gwcore.maps.picture import Picture
from gwcore.maps.printing import map_sheet
from gwcore.maps.printing.sheet import Sheet
from gwcore.progress import stage, steps

_DPI = 220
# In points.
_FIGURE_TEXT = 8
_MOST_LISTED = 40
_MOST_GROUP_MEMBERS = 20


def _map_height(picture: Picture) -> float:
    """In points. Only a region that is taller than wide takes more than half a page."""
    if len(picture.panels) > 1:
        return 380
    if aspect(picture.dataset) < 1:
        return 400
    return 240


def _figure(report: WordFile, figure: Picture | Plot, description: str, footer: Sequence[str]) -> None:
    report.caption("figure", figure.title)
    if isinstance(figure, Picture):
        sheet = Sheet(INNER, _map_height(figure), _FIGURE_TEXT, bare=True)
        image = map_sheet.render(figure, "png", sheet, _DPI)
    else:
        height = min(230, 70 + 36 * len(figure.y_names)) if figure.y_names else 200
        image = chart_image.render(figure, report.words.lang, INNER, height, _FIGURE_TEXT, _DPI)
    report.picture(image, INNER, description)
    report.text(" ".join(footer), small=True)


def _dated(title: str, when: str) -> str:
    return f"{title}, {when}" if when else title


def _summary(report: WordFile, story: Story) -> None:
    words = story.words
    report.heading(story.title, 0)
    report.text("  ·  ".join(cover.byline(story.analysis.cover, words.lang)))
    report.text(" ".join([f"{answers.bottom_line(story.snapshot)}.", *story.years]))
    report.heading(words.t("report.summary"), 1)
    for question, lines in story.in_short:
        report.text(" ".join(lines), lead=question)
    if story.cautions:
        report.heading(words.t("report.cautions"))
        report.bullets(story.cautions)


def _ranking_table(report: WordFile, story: Story) -> None:
    indicator = story.indicator
    if not indicator.is_numeric:
        return
    title = _dated(story.words.t("report.ranking", label=indicator.outcome_label), indicator.study.last)
    report.raw_table(situation.ranking_table(story.snapshot), title, _MOST_LISTED)
    if not any(choice.kind == "hot_spots" for choice, _ in story.maps):
        finding = hot_spots.hot(story.snapshot)
        report.text(" ".join([finding.headline + ".", *finding.lines]))


def _trend_table(report: WordFile, story: Story) -> None:
    indicator = story.indicator
    if trend.has_trend(indicator):
        report.raw_table(trend.course(indicator), f"{indicator.outcome_label}, {story.words.region}")


def _group_table(report: WordFile, grouping: groups.Grouping) -> None:
    study = grouping.result.study
    title = _dated(report.words.t("report.groups"), study.last if study.is_panel else "")
    report.table(groups.group_table(grouping, most_names=_MOST_GROUP_MEMBERS), title)


def _factor_tables(report: WordFile, story: Story) -> None:
    result = story.result
    if result is None:
        return
    mapped = [choice for choice, _ in story.maps if choice.kind == "coefficient" and not choice.published]
    mapped_terms = {choice.term for choice in mapped}
    for link in verdicts.verdicts(result):
        if link.term not in mapped_terms:
            report.text(
                " ".join(verdict_sentences.lines(result, link)),
                lead=verdict_sentences.headline(result, link) + ".",
            )
    report.raw_table(
        verdict_summaries.table(result), story.words.t("report.verdicts", subject=result.subject)
    )
    _group_table(report, groups.grouping(result))


def _evidence_table(report: WordFile, story: Story) -> None:
    if story.result is not None:
        report.raw_table(verdict_summaries.evidence_table(story.result), story.words.t("report.evidence"))


def _priority_table(report: WordFile, story: Story) -> None:
    if story.indicator.is_numeric:
        table = priorities.table(story.snapshot, 2 * priorities.length(story.snapshot))
        report.raw_table(table, _dated(story.words.t("report.priorities"), story.indicator.study.last))


def _scenario_tables(report: WordFile, story: Story) -> None:
    if story.result is None:
        return
    for scenario in scenario_effects.scenarios(story.snapshot):
        is_chosen = story.snapshot.scenarios is not None
        if is_chosen or scenario_effects.rests_on_evidence(story.snapshot, scenario):
            action = scenarios.action(story.snapshot, story.result, scenario)
            title = story.words.t("map.title_scenario", action=action)
            report.raw_table(scenarios.table(story.snapshot, scenario), title, _MOST_LISTED)


# What follows each question's answers.
_TABLES: dict[Question, Callable[[WordFile, Story], None]] = {
    Question.WORST: _ranking_table,
    Question.TREND: _trend_table,
    Question.FACTORS: _factor_tables,
    Question.CERTAINTY: _evidence_table,
    Question.PRIORITIES: _priority_table,
    Question.WHAT_IF: _scenario_tables,
}


def _answer(report: WordFile, answer: Answer) -> None:
    report.heading(answer.title)
    if answer.question == Question.PRIORITIES:
        for line in answer.lines:
            report.text(line)
    elif answer.lines:
        # Otherwise a page would show one factor's map above the next one's words.
        report.text(" ".join(answer.lines), keep=answer.figure is not None)
    if answer.figure is not None:
        _figure(report, answer.figure, answer.title, answer.footer)


def _answers(report: WordFile, story: Story) -> None:
    for position, question in enumerate(steps(answers.questions(story.snapshot))):
        heading, short_answer = story.in_short[position]
        report.heading(f"{position + 1}. {heading}", 1)
        of_question = [answer for answer in story.answers if answer.question == question]
        if not of_question:
            report.text(" ".join(short_answer))
        for answer in of_question:
            _answer(report, answer)
        _TABLES[question](report, story)


def _published(report: WordFile, story: Story, result: Result) -> None:
    words = story.words
    when = result.study.last if result.study.is_panel else ""
    report.heading(words.t("report.as_published"), 1, new_page=True)
    report.text(f"{words.t('report.published_note')} {result.significance}")
    for test in factor_tests.findings(result):
        report.text(factor_tests.paragraph(result, test), lead=_dated(test.label, when) + ".")
    for choice in steps(story.published_maps):
        picture = map_registry.draw(story.snapshot, choice)
        _figure(report, picture, picture.headline, picture.footer)
    if groups.grouping(result).firm_only:
        _group_table(report, groups.grouping(result, with_leads=True))


def _diagnostics(report: WordFile, story: Story) -> None:
    words = story.words
    diagnosis = story.analysis.diagnose()
    report.heading(words.t("report.diagnostics"), 1)
    report.bullets(map(words.say, diagnosis.recommendation.reasons))
    for check in diagnosis.checks.values():
        title = words.t(f"check.title_{check.name}")
        report.heading(title)
        report.text(" ".join(map(words.say, (check.verdict, *check.notes))), keep=bool(check.tables))
        caption = title
        for table in check.tables:
            report.raw_table(table, caption)
            caption = words.t("report.continued", title=title)


def _model(report: WordFile, story: Story, result: Result) -> None:
    words = story.words
    report.heading(words.t("report.model"), 1)
    report.text(factor_tests.against_global(result), keep=True)
    report.raw_table(model_tables.fit_measures(result), words.t("report.fit_measures"))
    report.raw_table(model_tables.overall_tests(result), words.t("report.tests"))
    residual_pattern = certainty.residual_pattern(result, story.snapshot.neighbours)
    report.raw_table(residual_pattern, words.t("report.residual_moran"))
    for key, table in model_tables.model_sections(result, story.tests_variation):
        report.raw_table(table, words.t(key))
    if story.comparison is not None:
        report.text(" ".join(comparison_tables.comparison_notes(story.comparison, words)), keep=True)
        comparison = comparison_tables.comparison_table(story.comparison, words.dataset)
        report.raw_table(comparison, words.t("report.comparison"))


def _appendix(report: WordFile, story: Story) -> None:
    words = story.words
    report.heading(words.t("report.methods"), 1)
    for paragraph in methods.paragraphs(story.snapshot):
        report.text(paragraph)
    if story.result is not None:
        headings = [words.t("table.setting"), words.t("table.value")]
        report.table(pd.DataFrame(story.settings(story.result), columns=headings), words.t("report.method"))
    report.heading(words.t("report.data_notes"))
    report.bullets([*story.preparation, *story.years])
    report.heading(words.t("report.sources"))
    report.bullets([*story.sources, story.made_with + "."])
    references = sorted([*methods.references(story.snapshot), *dependence_section.references(story)])
    if references:
        report.heading(words.t("report.references"))
        for reference in references:
            report.text(reference)


def document(story: Story) -> bytes:
    """The whole report as a Word file."""
    report = WordFile(story)
    with stage(0, 0.3):
        _summary(report, story)
    with stage(0.3, 0.55):
        _answers(report, story)
    if story.result is not None:
        with stage(0.55, 0.7):
            _published(report, story, story.result)
        with stage(0.7, 0.8):
            _diagnostics(report, story)
        with stage(0.8, 0.98):
            _model(report, story, story.result)
    dependence_section.add(report, story)
    _appendix(report, story)
    return report.saved()
