"""What all the documents tell, gathered once."""

from __future__ import annotations

import datetime as dt
import re
from typing import Any

from gwcore._version import __version__
from gwcore.analysis.analysis import Analysis
from gwcore.analysis.choices import MapChoice
from gwcore.analysis.result import Result
from gwcore.diagnostics.comparison import Comparison
from gwcore.exports import answers
from gwcore.findings import priorities, situation, tables
from gwcore.findings.cautions import cautions, other_notes, years
from gwcore.maps import map_registry
from gwcore.maps.picture import Picture
from gwcore.memory import remembered_property
from gwcore.messages import InputError

# Tests that refit the model are left out of documents on larger tables, unless she has run them.
QUICK_ROWS = 200
_LEFTOVERS = ("/thumbnail", "/stylesWithEffects", "/printerSettings")
LOCALES = {"id": "id-ID", "en": "en-GB"}


def xml_safe(text: object) -> str:
    """Control characters cannot stand in an Office file."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", " ", str(text))


def slug(title: str) -> str:
    """A file name that every system accepts."""
    return re.sub(r"[^a-z0-9]+", "-", title.lower()).strip("-")[:60] or "peta-lokal"


class Story:
    def __init__(self, analysis: Analysis, lang: str) -> None:
        # Made in the original, whose pages have already worked much of it out.
        if (snapshot := analysis.snapshot(lang)) is None:
            raise InputError("app.needs_data")
        self.analysis, self.snapshot = analysis.copy(), snapshot
        self.indicator, self.result, self.words = snapshot.indicator, snapshot.result, snapshot.words
        dataset = self.words.dataset
        self.title = dataset.heading(lang, self.indicator.study.periods)
        if dataset.region:
            self.title = f"{self.words.label(self.indicator.outcome)}, {self.title}"
        self.made_with = self.words.t("report.made_with", version=__version__)

    @property
    def file_stem(self) -> str:
        return slug(self.title)

    def stamp(self, file: Any) -> None:
        """The Office libraries' templates carry their own author and thumbnail, and are from 2013."""
        properties = file.core_properties
        for links in (
            file.part.rels,
            getattr(file.part.package, "rels", None) or vars(file.part.package)["_rels"],
        ):
            for key in [key for key, link in links.items() if link.reltype.endswith(_LEFTOVERS)]:
                links.pop(key)
        properties.title, properties.comments = xml_safe(self.title)[:250], self.made_with
        properties.author = properties.last_modified_by = ""
        properties.created = properties.modified = dt.datetime.now(dt.UTC).replace(microsecond=0)
        properties.language = LOCALES[self.words.lang]

    @remembered_property
    def answers(self) -> list[answers.Answer]:
        return answers.answers(self.snapshot, self.analysis.slides)

    @remembered_property
    def in_short(self) -> list[tuple[str, list[str]]]:
        return answers.in_short(self.snapshot)

    @remembered_property
    def maps(self) -> list[tuple[MapChoice, Picture]]:
        chosen = map_registry.slides(self.snapshot, self.analysis.slides)
        return [(choice, map_registry.draw(self.snapshot, choice)) for choice in chosen]

    @remembered_property
    def published_maps(self) -> list[MapChoice]:
        return answers.published_maps(self.snapshot, self.analysis.slides)

    @remembered_property
    def years(self) -> list[str]:
        """Which years each part rests on, and any figure that is from another."""
        words, span, result = self.words, self.indicator.study.span, self.result
        lines = (
            [words.t("report.years_apart", span=span, model=result.study.span)]
            if result and result.study.span != span
            else []
        )
        return list(dict.fromkeys([*lines, *years(self.indicator), *(years(result) if result else ())]))

    @remembered_property
    def cautions(self) -> list[str]:
        words, study = self.words, self.indicator.study
        assumed = situation.assumptions(self.indicator)
        if self.result is None:
            simulated = [words.t("common.simulated")] * study.dataset.simulated
            return [*simulated, *map(words.say, study.dataset.warnings), *assumed]
        # The verdicts already say whether anything varies.
        texts = (caution.text for caution in cautions(self.result) if caution.name != "global_as_good")
        return [*texts, *assumed, words.t("finding.not_causes")]

    @property
    def sources(self) -> list[str]:
        credits = map(self.words.say, self.words.dataset.credits)
        return list(dict.fromkeys([*credits, *priorities.population_credit(self.indicator)]))

    def settings(self, result: Result) -> list[tuple[str, str]]:
        asked = self.analysis.fitted_settings
        table = tables.settings_table(result, asked.bandwidth if asked else None)
        return list(tables.worded(table, self.words).itertuples(index=False, name=None))

    @property
    def preparation(self) -> list[str]:
        words, recipe = self.words, self.analysis.recipe
        lines = [words.t("report.files", names=[source.name for source in recipe.sources])]
        for part in self.analysis.assembly.parts:
            notes = [*(part.table.notes if part.table else ()), *part.notes]
            lines += [f"{part.source.name}: {words.say(note)}" for note in notes]
        lines += map(words.derivation, recipe.derived)
        return [
            *lines,
            *map(words.say, words.dataset.notes),
            *(other_notes(self.result) if self.result else ()),
        ]

    @property
    def tests_variation(self) -> bool:
        if self.result is None or self.result.settings.is_global:
            return False
        return len(self.result.fit.coef) <= QUICK_ROWS or self.result.fit.has_term_tests

    @remembered_property
    def comparison(self) -> Comparison | None:
        """Hers; or, where that takes only a second or two, one made now."""
        result, asked = self.result, self.analysis.fitted_settings
        if result is None or asked is None or self.analysis.comparison is not None:
            return self.analysis.comparison
        settings, rows = result.settings, len(result.fit.coef)
        plain = result.family.least_squares and not settings.robust and rows <= QUICK_ROWS
        try:
            quick = plain or (settings.time is None and rows <= 60 and not result.fit.firth)
            return self.analysis.compare(asked) if quick else None
        except InputError:
            return None
