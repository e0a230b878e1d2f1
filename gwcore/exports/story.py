"""What all the documents tell, gathered once."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence
from typing import Any

from gwcore._version import __version__
from gwcore.analysis.analysis import Analysis
from gwcore.analysis.choices import MapChoice
from gwcore.analysis.result import Result
from gwcore.characters import xml_safe
from gwcore.diagnostics.comparison import Comparison
from gwcore.exports import answers
from gwcore.findings import priorities, situation, small_province, tables
from gwcore.findings.cautions import cautions, other_notes, years
from gwcore.findings.classical import model_tables
from gwcore.maps import map_registry
from gwcore.maps.picture import Picture
from gwcore.memory import remembered_property
from gwcore.messages import InputError, Message

# Tests that refit the model are left out of documents on larger tables, unless the user has run them.
QUICK_ROWS = 200
# The same limit for models that are fitted by iteration.
_QUICK_ITERATED_ROWS = 60
# Parts of the Office libraries' templates that our files do not need.
_TEMPLATE_LEFTOVERS = ("/thumbnail", "/stylesWithEffects", "/printerSettings")
# These notes quote a file's totals, from which masked counts could be worked out.
_NOTES_WITH_FIGURES = ("read.total_differs",)
_LONGEST_FILE_STEM = 60
_LONGEST_PROPERTY = 250
LOCALES = {"id": "id-ID", "en": "en-GB"}


def slug(title: str) -> str:
    """A file name that every system accepts."""
    stem = re.sub(r"[^a-z0-9]+", "-", title.lower()).strip("-")
    return stem[:_LONGEST_FILE_STEM] or "peta-lokal"


class Story:
    """An analysis as its documents tell it, in one language.

    `decisions` are the choices that were made for the user, where nobody was there to ask.
    """

    def __init__(self, analysis: Analysis, lang: str, decisions: Sequence[Message] = ()) -> None:
        # The snapshot comes from the original, whose pages have already worked much of it out.
        snapshot = analysis.snapshot(lang)
        if snapshot is None:
            raise InputError("app.needs_data")
        self.analysis = analysis.copy()
        self.snapshot = snapshot
        self.indicator = snapshot.indicator
        self.result = snapshot.result
        self.words = snapshot.words
        self.decisions = [self.words.say(decision) for decision in decisions]
        dataset = self.words.dataset
        self.title = dataset.heading(lang, self.indicator.study.periods)
        if dataset.region:
            self.title = f"{self.words.label(self.indicator.outcome)}, {self.title}"
        self.made_with = self.words.t("report.made_with", version=__version__)

    @property
    def file_stem(self) -> str:
        """The documents' file name, without its ending."""
        return slug(self.title)

    def stamp(self, file: Any) -> None:
        """Give a Word or PowerPoint file our title, language and date in place of its template's."""
        properties = file.core_properties
        package = file.part.package
        # python-docx shows a package's relationships, and python-pptx hides them.
        package_links = getattr(package, "rels", None) or vars(package)["_rels"]
        for links in (file.part.rels, package_links):
            leftovers = [key for key, link in links.items() if link.reltype.endswith(_TEMPLATE_LEFTOVERS)]
            for key in leftovers:
                links.pop(key)
        properties.title = xml_safe(self.title)[:_LONGEST_PROPERTY]
        properties.comments = self.made_with
        properties.author = properties.last_modified_by = ""
        properties.created = properties.modified = dt.datetime.now(dt.UTC).replace(microsecond=0)
        properties.language = LOCALES[self.words.lang]

    @remembered_property
    def answers(self) -> list[answers.Answer]:
        """The answers that the slides, the report and the web page tell."""
        return answers.answers(self.snapshot, self.analysis.slides)

    @remembered_property
    def in_short(self) -> list[tuple[str, list[str]]]:
        """Each question with its answer in a sentence or two."""
        return answers.in_short(self.snapshot)

    @remembered_property
    def maps(self) -> list[tuple[MapChoice, Picture]]:
        """The maps that the user chose, or else the usual ones."""
        chosen = map_registry.slides(self.snapshot, self.analysis.slides)
        return [(choice, map_registry.draw(self.snapshot, choice)) for choice in chosen]

    @remembered_property
    def published_maps(self) -> list[MapChoice]:
        """The classical maps that are not among the chosen ones."""
        return answers.published_maps(self.snapshot, self.analysis.slides)

    @property
    def simulated_note(self) -> list[str]:
        """The line that labels simulated data; empty for real data."""
        if self.words.dataset.simulated:
            return [self.words.t("common.simulated")]
        return []

    @remembered_property
    def years(self) -> list[str]:
        """Which years each part rests on, and any figure that is from another year."""
        lines = years(self.indicator)
        if self.result is None:
            return list(dict.fromkeys(lines))
        span = self.indicator.study.span
        model_span = self.result.study.span
        if model_span != span:
            lines = [self.words.t("report.years_apart", span=span, model=model_span), *lines]
        return list(dict.fromkeys([*lines, *years(self.result)]))

    @remembered_property
    def cautions(self) -> list[str]:
        """What a reader must know before trusting the answers."""
        words = self.words
        assumptions = situation.assumptions(self.indicator)
        if self.result is None:
            return [*self.simulated_note, *map(words.say, words.dataset.warnings), *assumptions]
        # The verdicts already say whether anything varies.
        texts = [caution.text for caution in cautions(self.result) if caution.name != "global_as_good"]
        if not small_province.can_judge(self.result):
            texts.append(small_province.no_verdict(self.result).headline + ".")
        texts += small_province.borrowing_lines(self.result)
        return [*texts, *assumptions, words.t("finding.not_causes")]

    @property
    def sources(self) -> list[str]:
        """Credits for the figures, the boundaries and any built-in population."""
        credits = map(self.words.say, self.words.dataset.credits)
        return list(dict.fromkeys([*credits, *priorities.population_credit(self.indicator)]))

    def settings(self, result: Result) -> list[tuple[str, str]]:
        """The name and value of each of the model's settings."""
        asked = self.analysis.fitted_settings
        table = model_tables.settings_table(result, asked.bandwidth if asked else None)
        return list(tables.worded(table, self.words).itertuples(index=False, name=None))

    @property
    def preparation(self) -> list[str]:
        """How the files were read, and what was changed or assumed on the way to the answers."""
        words = self.words
        recipe = self.analysis.recipe
        lines = [words.t("report.files", names=[source.name for source in recipe.sources])]
        for part in self.analysis.assembly.parts:
            reading_notes = part.table.notes if part.table else []
            if recipe.mask:
                reading_notes = [note for note in reading_notes if note.key not in _NOTES_WITH_FIGURES]
            lines += [f"{part.source.name}: {words.say(note)}" for note in (*reading_notes, *part.notes)]
        lines += self.decisions
        lines += map(words.derivation, recipe.derived)
        lines += map(words.say, words.dataset.notes)
        if self.result is not None:
            lines += other_notes(self.result)
        return lines

    @property
    def data_notes(self) -> list[str]:
        """All that was changed, assumed or left out, for a reader who has seen none of the app's pages."""
        return list(dict.fromkeys([*self.preparation, *self._corrected_names(), *self.years, *self.cautions]))

    def _corrected_names(self) -> list[str]:
        """A line for each name of a place that was read as another spelling."""
        lines = []
        for part in self.analysis.assembly.parts:
            if part.links is None:
                continue
            rows = part.links.rows.drop_duplicates("typed").dropna(subset="id")
            corrected = rows[(rows["status"] == "corrected") | (rows["reason"] == "twin")]
            for typed, place in zip(corrected["typed"], corrected["id"], strict=True):
                name = part.links.names[place]
                lines.append(self.words.t("command.read_as", file=part.source.name, typed=typed, place=name))
        return lines

    @property
    def tests_variation(self) -> bool:
        """Whether the documents hold the classical test of each coefficient's variation."""
        if self.result is None or not self.result.fit.kernel:
            return False
        return len(self.result.fit.coef) <= QUICK_ROWS or self.result.fit.has_term_tests

    @remembered_property
    def comparison(self) -> Comparison | None:
        """The user's comparison of models; or a new one, if making it takes only a second or two."""
        asked = self.analysis.fitted_settings
        if self.result is None or asked is None or self.analysis.comparison is not None:
            return self.analysis.comparison
        if not _is_quick_to_compare(self.result):
            return None
        try:
            return self.analysis.compare(asked)
        except InputError:
            return None


def _is_quick_to_compare(result: Result) -> bool:
    settings = result.settings
    rows = len(result.fit.coef)
    if result.family.least_squares and not settings.robust and rows <= QUICK_ROWS:
        return True
    models_time = result.fit.change_over_time or result.fit.fixed_effects
    return not models_time and rows <= _QUICK_ITERATED_ROWS and not result.fit.firth
