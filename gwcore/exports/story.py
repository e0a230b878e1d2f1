"""What all the documents tell, gathered once."""

from __future__ import annotations

import re
from functools import cached_property

from gwcore._version import __version__
from gwcore.analysis.analysis import Analysis
from gwcore.analysis.choices import ALL_PERIODS, MapChoice
from gwcore.diagnostics.comparison import Comparison
from gwcore.findings import tables
from gwcore.findings.cautions import cautions, other_notes
from gwcore.findings.factors import details, finding
from gwcore.maps import atlas
from gwcore.maps.picture import Picture
from gwcore.messages import InputError

# Tests that refit the model are left out of documents on larger tables, unless she has run them.
QUICK_ROWS = 600


def xml_safe(text: object) -> str:
    """Control characters cannot stand in an Office file."""
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", " ", str(text))


def slug(title: str) -> str:
    """A file name that every system accepts."""
    return re.sub(r"[^a-z0-9]+", "-", title.lower()).strip("-")[:60] or "peta-lokal"


class Story:
    def __init__(self, analysis: Analysis, lang: str) -> None:
        # A download is made on another thread, while the user may go on clicking.
        self.analysis = analysis.copy()
        if (result := self.analysis.result(lang)) is None:
            raise InputError("app.needs_model")
        self.result, self.words = result, result.words
        self.title = result.study.dataset.heading(lang)
        self.made_with = self.words.t("report.made_with", version=__version__)

    @property
    def file_stem(self) -> str:
        return slug(self.title)

    @property
    def when(self) -> str:
        """Ends a heading over a panel's last period."""
        study = self.result.study
        return f", {study.periods[-1]}" if study.is_panel else ""

    @cached_property
    def maps(self) -> list[tuple[MapChoice, Picture]]:
        return [(c, atlas.draw(self.result, c)) for c in atlas.slides(self.result, self.analysis.slides)]

    def details(self, choice: MapChoice) -> list[str]:
        """The sentences that go with a map."""
        if choice.term in self.result.terms[1:] and choice.period != ALL_PERIODS:
            return details(self.result, finding(self.result, choice.term, choice.category, choice.period))
        return []

    @cached_property
    def cautions(self) -> list[str]:
        """Beside the summary, which already says how the model compares with the global one."""
        texts = (caution.text for caution in cautions(self.result) if caution.name != "global_as_good")
        return [*texts, self.words.t("finding.not_causes")]

    @property
    def sources(self) -> list[str]:
        return [self.words.say(credit) for credit in self.result.study.dataset.credits]

    @cached_property
    def settings(self) -> list[tuple[str, str]]:
        asked = self.analysis.fitted_settings
        table = tables.settings_table(self.result, asked.bandwidth if asked else None)
        return list(tables.worded(table, self.words).itertuples(index=False, name=None))

    @property
    def method(self) -> list[str]:
        settings = self.result.settings
        local = not settings.is_global
        parts = {
            "local" if local else "global": True,
            self.result.kind: True,
            "mixed": local and settings.global_terms,
            type(settings.time).__name__: local and settings.time,
            "robust": settings.robust,
            "mapwide": local,
        }
        return [self.words.t(f"report.how_{name}") for name, used in parts.items() if used]

    @property
    def preparation(self) -> list[str]:
        words, recipe, dataset = self.words, self.analysis.recipe, self.result.study.dataset
        lines = [words.t("report.files", names=[source.name for source in recipe.sources])]
        for part in self.analysis.assembly.parts:
            notes = [*(part.table.notes if part.table else ()), *part.notes]
            lines += [f"{part.source.name}: {words.say(note)}" for note in notes]
        lines += map(words.derivation, recipe.derived)
        return [*lines, *map(words.say, dataset.notes), *other_notes(self.result)]

    @property
    def tests_variation(self) -> bool:
        fit = self.result.fit
        return not self.result.settings.is_global and (len(fit.coef) <= QUICK_ROWS or fit.has_term_tests)

    @cached_property
    def comparison(self) -> Comparison | None:
        """Hers; or, where that takes only seconds, one made now."""
        settings, rows = self.result.settings, len(self.result.fit.coef)
        plain = self.result.family.least_squares and not settings.robust and rows <= QUICK_ROWS
        quick = plain or (settings.time is None and rows <= 60 and not self.result.fit.firth)
        if self.analysis.comparison is None and quick and self.analysis.fitted_settings is not None:
            try:
                return self.analysis.compare(self.analysis.fitted_settings)
            except InputError:
                return None
        return self.analysis.comparison
