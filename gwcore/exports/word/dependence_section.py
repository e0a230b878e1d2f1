"""The Word report's section on the lag, error and Durbin models, which it has once they are fitted."""

from __future__ import annotations

from gwcore.diagnostics import dependence
from gwcore.exports.story import Story
from gwcore.exports.word.page_writer import WordFile
from gwcore.findings.classical import dependence_tables

_WORKS = (
    "Anselin, L. (1988). Spatial Econometrics: Methods and Models. Kluwer Academic Publishers.",
    "LeSage, J., & Pace, R. K. (2009). Introduction to Spatial Econometrics. CRC Press.",
)


def add(report: WordFile, story: Story) -> None:
    """What the tests suggest, the models side by side, and their effects."""
    models = story.analysis.spatial_models
    study = story.analysis.study
    if models is None or study is None:
        return
    words = story.words
    check = story.analysis.diagnose().checks["dependence"]
    by_rule = dependence.readings(check, study.sample)
    report.heading(words.t("dependence.heading"), 1, new_page=True)
    report.text(" ".join(map(words.say, filter(None, [check.verdict, dependence.about_rules(by_rule)]))))
    report.text(f"{words.t('dependence.method')} {dependence_tables.verdict(models, words)}")
    table = dependence_tables.journal_table(models, words, len(study.frame))
    report.table(table, words.t("dependence.title"))
    report.text(dependence_tables.table_note(models, words), small=True)

    report.bullets(dependence_tables.spillover_sentences(models, words, study))
    report.table(
        dependence_tables.effects_table(models, words), dependence_tables.effects_title(words, study)
    )
    report.text(words.t("dependence.effects_note"), small=True)

    if story.result is None:
        # With no fit, the report has no section of diagnostics to hold the tests.
        report.raw_table(check.tables[0], words.t("check.title_dependence"))
    report.raw_table(dependence_tables.rules_table(by_rule), words.t("dependence.by_rule"))


def references(story: Story) -> tuple[str, ...]:
    """The works that the section cites; none if the report does not have it."""
    if story.analysis.spatial_models is None:
        return ()
    return _WORKS
