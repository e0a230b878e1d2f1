"""One analyst's work: her files, her choices, and the results that still follow from them."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Generic, TypeVar

from pandas.api.types import is_numeric_dtype

from gwcore.analysis.choices import Cover, MapChoice, Rule, Scenario, View, coefficient_map
from gwcore.analysis.indicator import Indicator
from gwcore.analysis.result import Result
from gwcore.analysis.snapshot import Snapshot
from gwcore.analysis.study import Question, Study, likely_kind
from gwcore.dataset import rates
from gwcore.dataset.assembly import Assembler, Assembly
from gwcore.dataset.dataset import POPULATION, Dataset
from gwcore.dataset.examples import EXAMPLES
from gwcore.dataset.recipe import Recipe, Source
from gwcore.diagnostics.comparison import Comparison, compare
from gwcore.diagnostics.spatial import Neighbours
from gwcore.diagnostics.suite import Diagnosis, diagnose
from gwcore.fitting.result import Fit
from gwcore.messages import InputError
from gwcore.models.families import FAMILIES
from gwcore.models.settings import Settings

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Kept(Generic[T]):
    """A result and the `Study.key` that it answers. Under any other key it is not handed out."""

    key: str
    value: T


@dataclass(eq=False)
class Analysis:
    recipe: Recipe = field(default_factory=Recipe)
    # Follows from the recipe. A project file keeps it too, so that a later reader cannot change it.
    dataset: Dataset | None = None
    question: Question = field(default_factory=Question)
    neighbours: Neighbours = field(default_factory=Neighbours)
    # The model that the user asked for; None: the recommended one.
    chosen: Settings | None = None
    view: View = field(default_factory=View)
    shown: MapChoice = field(default_factory=MapChoice)
    # None: the usual ones for the fit.
    slides: tuple[MapChoice, ...] | None = None
    # The columns of the fit that the slides were chosen for, the outcome first.
    slides_for: tuple[str, ...] = ()
    fitted: Kept[tuple[Settings, Fit]] | None = None
    compared: Kept[Comparison] | None = None
    rule: Rule = field(default_factory=Rule)
    # None: the usual one for the fit.
    scenarios: tuple[Scenario, ...] | None = None
    cover: Cover = field(default_factory=Cover)
    # Every pair of an outcome and a factor that has been checked or fitted together.
    tried: tuple[tuple[str, str], ...] = ()

    def __post_init__(self) -> None:
        self._assembler = Assembler()
        self._assembly: Assembly | None = None
        self._study: Study | None = None
        self._diagnosed: Kept[Diagnosis] | None = None
        self._result: Result | None = None
        self._snapshot: Snapshot | None = None
        self._set_aside: dict[str, tuple[Question, str, Any, Any]] = {}

    @classmethod
    def example(cls, name: str) -> Analysis:
        chosen = Settings.from_json(EXAMPLES[name].choices)
        kind = FAMILIES[chosen.family].kind
        question = Question(chosen.outcome, kind, chosen.predictors, chosen.exposure, chosen.reference)
        analysis = cls(question=question, chosen=chosen)
        analysis.set_recipe(EXAMPLES[name].recipe())
        return analysis

    def copy(self) -> Analysis:
        """Its parts are frozen, so the two can go their own ways."""
        return copy(self)

    # Data.

    @property
    def assembly(self) -> Assembly:
        if self._assembly is None:
            self._assembly = self._assembler.assemble(self.recipe)
        return self._assembly

    def set_recipe(self, recipe: Recipe) -> None:
        assembly = self._assembler.assemble(recipe)
        self.recipe, self._assembly, self.dataset = recipe, assembly, assembly.dataset

    def _check_readable(self, source: Source) -> None:
        try:
            (self._assembler.boundaries if source.is_boundaries else self._assembler.table)(source)
        except InputError as error:
            # These are mended in the file's own settings, so the file has to be let in.
            if error.key not in ("place.needs_crs", "read.no_rows", "read.too_many_fields"):
                raise

    def add_file(self, name: str, content: bytes) -> None:
        """A file that cannot be read raises, and changes nothing."""
        source, sources = Source(Path(name).name, content), self.recipe.sources
        self._check_readable(source)
        if any(other.content == content for other in sources):
            raise InputError("data.same_file", file=source.name)
        if source.is_boundaries and (other := next((s for s in sources if s.is_boundaries), None)):
            raise InputError("data.second_boundaries", file=other.name)
        self.set_recipe(replace(self.recipe, sources=(*sources, source)))

    def replace_file(self, position: int, name: str, content: bytes) -> None:
        """Run another file, such as next year's, through the choices made for this one."""
        old, before = self.recipe.sources[position], self.dataset
        source = replace(old, name=Path(name).name, content=content, period="")
        try:
            self._check_readable(source)
        except InputError:
            source = replace(source, reading=Source("", b"").reading)
            self._check_readable(source)
        if source.is_boundaries != old.is_boundaries:
            raise InputError("data.other_kind", file=source.name)
        self.set_recipe(replace(self.recipe.with_source(position, source), example=""))
        if before is not None and self.dataset is not None:
            self._follow(before.successors(self.dataset))

    def _follow(self, names: dict[str, str]) -> None:
        """Carry the choices over to columns whose headings changed only in their year."""
        self.question = question = self.question.renamed(names)
        if self.chosen is not None:
            held = tuple(names.get(term, term) for term in self.chosen.global_terms)
            self.chosen = replace(
                self.chosen,
                outcome=question.outcome,
                predictors=question.predictors,
                exposure=self.chosen.exposure and question.exposure,
                trials=self.chosen.trials and question.exposure,
                global_terms=held,
            )
        if self.slides is not None:
            self.slides = tuple(replace(s, term=names.get(s.term, s.term)) for s in self.slides)
        if self.scenarios is not None:
            self.scenarios = tuple(replace(s, term=names.get(s.term, s.term)) for s in self.scenarios)
        self.slides_for = tuple(names.get(column, column) for column in self.slides_for)
        if names:
            self.set_recipe(self.recipe.renamed(names))

    # The question.

    @property
    def absent_columns(self) -> list[str]:
        """Columns of the question that the data no longer have."""
        variables = self.dataset.variables if self.dataset else ()
        return [column for column in self.question.columns if column not in variables]

    @property
    def subject(self) -> Question:
        """The question; until she chooses an outcome, with the likeliest one."""
        dataset = self.dataset
        if dataset is None or self.question.outcome in dataset.variables:
            return self.question
        column = dataset.headline
        kind = likely_kind(dataset, column)
        return Question(column, kind, tuple(name for name in self.question.predictors if name != column))

    @property
    def likely_predictors(self) -> tuple[str, ...]:
        """All the other columns of numbers that could explain the outcome, if they are few."""
        dataset, question = self.dataset, self.subject
        if dataset is None:
            return ()
        made = {rule.name: rule.column for rule in self.recipe.derived}
        origin = made.get(question.outcome, question.outcome)
        barred = {*question.columns, *dataset.related(question.outcome), *made.values(), POPULATION}
        # A count of events mostly tells a place's size, or follows from the outcome, as deaths do.
        barred.update(rates.events(dataset))
        rows = dataset.frame[dataset.model_rows & dataset.frame[question.outcome].notna()]
        found = tuple(
            name
            for name in dataset.variables
            if name not in barred
            and made.get(name) != origin
            and is_numeric_dtype(rows[name])
            and rows[name].nunique() > 2
        )
        return found if len(found) <= min(8, len(rows) // 5) else ()

    def ask_about(self, column: str) -> None:
        """Take another outcome. The choices that only suited the old one wait for her to come back to it."""
        assert self.dataset is not None
        dataset, before = self.dataset, self.subject
        self._set_aside = {
            **self._set_aside,
            before.outcome: (before, self.view.worse, self.slides, self.scenarios),
        }
        rest = tuple(name for name in before.predictors if name != column)
        kind = likely_kind(dataset, column)
        fresh = (Question(column, kind, rest), "", None, None)
        self.question, worse, self.slides, self.scenarios = self._set_aside.get(column, fresh)
        self.question = replace(self.question, predictors=self.question.predictors or rest)
        self.view, self.shown = replace(self.view, worse=worse), MapChoice(self.shown.kind)
        self.slides_for = self.question.columns if self.slides else ()

    @property
    def study(self) -> Study | None:
        question, known = self.question, self._study
        if self.dataset is None or not question.outcome or not question.predictors or self.absent_columns:
            return None
        if question.kind == "proportion" and not question.exposure:
            return None
        if known is None or known.dataset is not self.dataset or known.question != question:
            self._study = Study(self.dataset, question)
        return self._study

    def _current(self, kept: Kept[T] | None, suffix: str = "") -> T | None:
        study = self.study
        return kept.value if kept and study and kept.key == study.key + suffix else None

    def _asked(self) -> Study:
        if (study := self.study) is None:
            raise InputError("app.needs_diagnostics" if self.dataset else "app.needs_data")
        return study

    @property
    def diagnosis(self) -> Diagnosis | None:
        return self._current(self._diagnosed, str(self.neighbours))

    def diagnose(self) -> Diagnosis:
        study = self._asked()
        self._note_tried(study.question)
        if (found := self.diagnosis) is None:
            found = diagnose(study.sample, study.base, self.neighbours)
            self._diagnosed = Kept(study.key + str(self.neighbours), found)
        return found

    def _note_tried(self, question: Question) -> None:
        """The more factors are tried, the likelier it is that one looks firm by chance."""
        pairs = [(question.outcome, factor) for factor in question.predictors]
        new_pairs = [pair for pair in pairs if pair not in self.tried]
        if new_pairs:
            self.tried += tuple(new_pairs)

    def _factors_tried(self, question: Question) -> tuple[str, ...]:
        earlier = [factor for outcome, factor in self.tried if outcome == question.outcome]
        return tuple(dict.fromkeys([*question.predictors, *earlier]))

    # The model.

    @property
    def own_choice(self) -> Settings | None:
        """The user's model, if it was chosen for the present variables."""
        study, chosen = self._asked(), self.chosen
        if chosen is None or (chosen.time is not None and not study.is_panel):
            return None
        base = study.base
        asked = ("outcome", "predictors", "exposure", "trials")
        same = all(getattr(chosen, name) == getattr(base, name) for name in asked)
        if not same or FAMILIES[chosen.family].kind != FAMILIES[base.family].kind:
            return None
        family = base.family if study.question.kind == "category" else chosen.family
        return replace(chosen, family=family, reference=base.reference)

    def settings(self) -> Settings:
        return self.own_choice or self.diagnose().recommendation.settings

    def fit(self, settings: Settings | None = None) -> Fit:
        study, settings = self._asked(), settings or self.settings()
        fit = self._trial_fit(settings) or study.sample.fit(settings)
        self._note_tried(study.question)
        self.chosen, self.fitted = settings, Kept(study.key, (settings, fit))
        self._adapt_slides(study.question, fit)
        return fit

    def _trial_fit(self, settings: Settings) -> Fit | None:
        """The fit that the checks have already made, if it is of this model."""
        diagnosis = self.diagnosis
        if diagnosis is None or diagnosis.recommendation.settings != settings:
            return None
        return diagnosis.recommendation.fit

    def _adapt_slides(self, question: Question, fit: Fit) -> None:
        """Titles and limits for one outcome would mislead on another. A new predictor gets its map."""
        before, self.slides_for = self.slides_for, question.columns
        if before and before[0] != question.outcome:
            self.slides, self.shown, self.scenarios = None, MapChoice(), None
        elif before and self.slides is not None:
            terms = list(fit.terms.items())[1:]
            new_terms = [term for term, source in terms if source not in before]
            self.slides += tuple(coefficient_map(self.view, term) for term in new_terms)

    @property
    def fitted_settings(self) -> Settings | None:
        """What was asked of the present fit."""
        found = self._current(self.fitted)
        return found[0] if found else None

    def result(self, lang: str) -> Result | None:
        found, study, known = self._current(self.fitted), self.study, self._result
        if found is None or study is None:
            return None
        wanted = (study, self.view, lang, self.recipe.derived, found[1], self._factors_tried(study.question))
        if known is None or wanted != (
            known.study,
            known.view,
            known.lang,
            known.derived,
            known.fit,
            known.factors_tried,
        ):
            self._result = Result(*wanted)
        return self._result

    def _indicator(self, dataset: Dataset, lang: str) -> Indicator:
        question = replace(self.subject, predictors=())
        if question.exposure not in dataset.variables:
            kind = "count" if question.kind == "proportion" else question.kind
            question = replace(question, kind=kind, exposure=None)
        # Levels and trends are told in the column that a logarithm or classes were made from.
        for rule in reversed(self.recipe.derived):
            if rule.name == question.outcome and rule.kind != "rate" and rule.column in dataset.variables:
                question = Question(rule.column)
        known = self._snapshot.indicator if self._snapshot else None
        if known is None or known.study.dataset is not dataset or known.study.question != question:
            return Indicator(Study(dataset, question), self.view, lang, self.recipe.derived)
        return (
            known
            if (known.view, known.lang) == (self.view, lang)
            else replace(known, view=self.view, lang=lang)
        )

    def snapshot(self, lang: str) -> Snapshot | None:
        """There is one as soon as there are data."""
        if self.dataset is None:
            return None
        indicator, known = self._indicator(self.dataset, lang), self._snapshot
        if indicator.study.frame.empty:
            raise InputError("app.no_figures", column=indicator.outcome)
        wanted = (indicator, self.result(lang), self.rule, self.scenarios, self.neighbours)
        if known is None or wanted != (
            known.indicator,
            known.result,
            known.rule,
            known.scenarios,
            known.neighbours,
        ):
            self._snapshot = Snapshot(*wanted)
        return self._snapshot

    @property
    def comparison(self) -> Comparison | None:
        return self._current(self.compared)

    def compare(self, settings: Settings | None = None) -> Comparison:
        study = self._asked()
        found = compare(study.sample, settings or self.settings())
        self.compared = Kept(study.key, found)
        return found
