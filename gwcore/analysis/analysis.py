"""One analyst's work: her files, her choices, and the results that still follow from them."""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

from gwcore.analysis import file_changes, question_defaults
from gwcore.analysis.choices import Cover, MapChoice, Rule, Scenario, View, coefficient_map
from gwcore.analysis.indicator import Indicator
from gwcore.analysis.result import Result
from gwcore.analysis.snapshot import Snapshot
from gwcore.analysis.study import Question, Study
from gwcore.dataset.assembly import Assembler, Assembly
from gwcore.dataset.dataset import Dataset
from gwcore.dataset.examples import EXAMPLES
from gwcore.dataset.recipe import Derived, Recipe
from gwcore.diagnostics.comparison import Comparison, compare
from gwcore.diagnostics.spatial import Neighbours
from gwcore.diagnostics.spatial_models import SpatialModels, beside_advised, beside_local, fit_spatial_models
from gwcore.diagnostics.steadying import FEWEST_KERNEL_PLACES, is_small, steadied
from gwcore.diagnostics.suite import Diagnosis, diagnose
from gwcore.diagnostics.trial import fit_once
from gwcore.fitting.result import Fit
from gwcore.memory import remembered, remembered_property
from gwcore.messages import InputError
from gwcore.models.families import FAMILIES
from gwcore.models.settings import Settings
from gwcore.progress import stage

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Kept(Generic[Value]):
    """A result that is saved with the project, and the `Study.key` under which alone it is handed out."""

    key: str
    value: Value


@dataclass(frozen=True)
class _OutcomeChoices:
    """The choices that only suit one outcome."""

    question: Question
    worse: str = ""
    slides: tuple[MapChoice, ...] | None = None
    scenarios: tuple[Scenario, ...] | None = None


@dataclass(eq=False)
class Analysis:
    """The fields are what a project file holds. Each is frozen, and a change replaces it."""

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
    # The lag, error and Durbin models, once they have been asked for.
    spatially_compared: Kept[SpatialModels] | None = None

    def __post_init__(self) -> None:
        self._assembler = Assembler()
        # Only the present study is held, since its checks and trial fits are kept with it.
        self._study: Study | None = None
        # The model that `steady` replaced.
        self._before_steadying: Kept[Settings] | None = None
        # By outcome.
        self._set_aside: dict[str, _OutcomeChoices] = {}

    @classmethod
    def example(cls, name: str) -> Analysis:
        """One of the `EXAMPLES`, with its question asked and its model chosen."""
        chosen = Settings.from_json(EXAMPLES[name].choices)
        kind = FAMILIES[chosen.family].kind
        question = Question(chosen.outcome, kind, chosen.predictors, chosen.exposure, chosen.reference)
        analysis = cls(question=question, chosen=chosen)
        analysis.set_recipe(EXAMPLES[name].recipe())
        return analysis

    def copy(self) -> Analysis:
        """An analysis that can be changed without changing this one."""
        return copy(self)

    # Data.

    @remembered_property
    def assembly(self) -> Assembly:
        """How the files were read and joined."""
        return self._assembler.assemble(self.recipe)

    def set_recipe(self, recipe: Recipe) -> None:
        """Make the dataset anew from other files or choices."""
        self.assembly = self._assembler.assemble(recipe)
        if recipe.provinces != self.recipe.provinces and _sizes_differ(self.dataset, self.assembly.dataset):
            # A model that was taken for a large province does not suit a small one, nor the reverse.
            self.chosen = None
        self.recipe = recipe
        self.dataset = self.assembly.dataset

    def add_file(self, name: str, content: bytes) -> None:
        """Join another file. One that cannot be read raises, and changes nothing."""
        self.set_recipe(file_changes.with_file_added(self._assembler, self.recipe, name, content))

    def replace_file(self, position: int, name: str, content: bytes) -> None:
        """Run another file, such as next year's, through the choices made for this one."""
        before = self.dataset
        recipe = file_changes.with_file_replaced(self._assembler, self.recipe, position, name, content)
        self.set_recipe(recipe)
        if before is not None and self.dataset is not None:
            self._follow(before.successors(self.dataset))

    def _follow(self, names: dict[str, str]) -> None:
        """Carry the choices over to columns whose headings changed only in their year."""

        def renamed(column: str) -> str:
            return names.get(column, column)

        self.question = self.question.renamed(names)
        if self.chosen is not None:
            self.chosen = replace(
                self.chosen,
                outcome=self.question.outcome,
                predictors=self.question.predictors,
                exposure=self.chosen.exposure and self.question.exposure,
                trials=self.chosen.trials and self.question.exposure,
                global_terms=tuple(map(renamed, self.chosen.global_terms)),
            )
        if self.slides is not None:
            self.slides = tuple(replace(slide, term=renamed(slide.term)) for slide in self.slides)
        if self.scenarios is not None:
            self.scenarios = tuple(replace(move, term=renamed(move.term)) for move in self.scenarios)
        self.slides_for = tuple(map(renamed, self.slides_for))
        directions = tuple((renamed(column), bad_end) for column, bad_end in self.view.directions)
        self.view = replace(self.view, directions=directions)
        self.tried = tuple((renamed(outcome), renamed(factor)) for outcome, factor in self.tried)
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
        """The question; until the user chooses an outcome, with the likeliest one."""
        dataset = self.dataset
        if dataset is None or self.question.outcome in dataset.variables:
            return self.question
        return question_defaults.question_about(dataset, dataset.headline, self.question.predictors)

    @property
    def likely_predictors(self) -> tuple[str, ...]:
        """The factors to offer in one click."""
        if self.dataset is None:
            return ()
        return question_defaults.likely_predictors(self.dataset, self.subject, self.recipe.derived)

    def ask_about(self, column: str) -> None:
        """Take another outcome. The choices that only suited the old one return when it does."""
        assert self.dataset is not None
        before = _OutcomeChoices(self.subject, self.view.worse, self.slides, self.scenarios)
        # A new dictionary, since a copy of the analysis shares the old one.
        self._set_aside = {**self._set_aside, before.question.outcome: before}

        fresh = question_defaults.question_about(self.dataset, column, before.question.predictors)
        choices = self._set_aside.get(column, _OutcomeChoices(fresh))
        self.question = replace(choices.question, predictors=choices.question.predictors or fresh.predictors)
        self.view = replace(self.view, worse=choices.worse)
        self.shown = MapChoice(self.shown.kind)
        self.slides = choices.slides
        self.scenarios = choices.scenarios
        self.slides_for = self.question.columns if self.slides else ()

    @property
    def study(self) -> Study | None:
        """The question with its rows; None until the question is complete."""
        question = self.question
        if self.dataset is None or not question.outcome or not question.predictors or self.absent_columns:
            return None
        if question.kind == "proportion" and not question.exposure:
            return None
        study = self._study
        if study is None or study.dataset is not self.dataset or study.question != question:
            self._study = Study(self.dataset, question)
        return self._study

    def _required_study(self) -> Study:
        if self.dataset is None:
            raise InputError("app.needs_data")
        study = self.study
        if study is None:
            raise InputError("app.needs_diagnostics")
        return study

    def _if_current(self, kept: Kept[Value] | None) -> Value | None:
        study = self.study
        if kept is None or study is None or kept.key != study.key:
            return None
        return kept.value

    def diagnose(self) -> Diagnosis:
        """The checks at the user's α, and the model that they recommend."""
        study = self._required_study()
        self._note_tried(study.question)
        return _diagnosis(study, self.neighbours, self.view.alpha)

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
        study = self._required_study()
        chosen = self.chosen
        if chosen is None or (chosen.time is not None and not study.is_panel):
            return None
        base = study.base
        for role in ("outcome", "predictors", "exposure", "trials"):
            if getattr(chosen, role) != getattr(base, role):
                return None
        if FAMILIES[chosen.family].kind != FAMILIES[base.family].kind:
            return None
        if study.question.kind == "category":
            # The number of categories, which may have changed, decides between the two logistic families.
            return replace(chosen, family=base.family, reference=base.reference)
        return replace(chosen, reference=base.reference)

    def settings(self) -> Settings:
        """The user's model, or else the recommended one."""
        return self.own_choice or self.diagnose().recommendation.settings

    def fit(self, settings: Settings | None = None) -> Fit:
        """Fit a model, by default that of `settings()`, and make it the one that the maps show."""
        study = self._required_study()
        settings = settings or self.settings()
        fit = fit_once(study.sample, settings)
        self._note_tried(study.question)
        self.chosen = settings
        self.fitted = Kept(study.key, (settings, fit))
        self._adapt_slides(study.question, fit)
        if self.spatial_models is not None and fit.is_local:
            self.spatially_compared = Kept(study.key, beside_local(self.spatial_models, study.sample, fit))
        return fit

    def steady(self) -> None:
        """Replace the present fit by the shrunk model of the same variables."""
        before = self.fitted_settings
        assert before is not None
        self.fit(steadied(before))
        self._before_steadying = Kept(self._required_study().key, before)

    @property
    def can_unsteady(self) -> bool:
        """Whether the present fit is shrunk, and there is another model to go back to."""
        settings = self.fitted_settings
        if settings is None or not settings.shrink:
            return False
        has_earlier_model = self._if_current(self._before_steadying) is not None
        return has_earlier_model or not is_small(self._required_study().sample)

    def unsteady(self) -> None:
        """Fit the model that `steady` replaced, or else the recommended one."""
        self.fit(self._if_current(self._before_steadying) or self.diagnose().recommendation.settings)

    def _adapt_slides(self, question: Question, fit: Fit) -> None:
        """Titles and limits for one outcome would mislead on another. A new predictor gets its map."""
        before = self.slides_for
        self.slides_for = question.columns
        if not before:
            return
        if before[0] != question.outcome:
            self.slides = None
            self.shown = MapChoice()
            self.scenarios = None
        elif self.slides is not None:
            slopes = list(fit.terms.items())[1:]
            new_terms = [term for term, predictor in slopes if predictor not in before]
            self.slides += tuple(coefficient_map(self.view, term) for term in new_terms)

    @property
    def fitted_settings(self) -> Settings | None:
        """What was asked of the present fit."""
        fitted = self._if_current(self.fitted)
        if fitted is None:
            return None
        asked, _ = fitted
        return asked

    def result(self, lang: str) -> Result | None:
        """The present fit as the user views it; None if the data or the question have changed since."""
        fitted = self._if_current(self.fitted)
        if fitted is None:
            return None
        _, fit = fitted
        study = self._required_study()
        return _result(fit, study, self.view, lang, self.recipe.derived, self._factors_tried(study.question))

    def snapshot(self, lang: str) -> Snapshot | None:
        """All that the findings are worded from. There is one as soon as there are data."""
        if self.dataset is None:
            return None
        derived = self.recipe.derived
        question = question_defaults.outcome_alone(self.dataset, self.subject, derived)
        indicator = _indicator(_outcome_study(self.dataset, question), self.view, lang, derived)
        if indicator.study.frame.empty:
            raise InputError("app.no_figures", column=indicator.outcome)
        result = self.result(lang)
        return _snapshot(result or indicator, indicator, result, self.rule, self.scenarios, self.neighbours)

    @property
    def comparison(self) -> Comparison | None:
        """The last comparison of models, if it is of the present data and question."""
        return self._if_current(self.compared)

    def compare(self, settings: Settings | None = None) -> Comparison:
        """Set a model, by default that of `settings()`, beside its rivals."""
        study = self._required_study()
        comparison = compare(study.sample, settings or self.settings())
        self.compared = Kept(study.key, comparison)
        return comparison

    @property
    def spatial_models(self) -> SpatialModels | None:
        """The lag, error and Durbin models, if they are of the present data, question and neighbours."""
        models = self._if_current(self.spatially_compared)
        if models is None or models.neighbours != self.neighbours:
            return None
        return models

    def fit_spatial_models(self) -> None:
        """Set those models beside the global one, and the local one that the maps show or would show."""
        study = self._required_study()
        with stage(0, 0.7):
            models = fit_spatial_models(study.sample, study.base, self.neighbours)
        result = self.result("en")
        with stage(0.7, 1):
            if result is not None and result.fit.is_local:
                models = beside_local(models, study.sample, result.fit)
            else:
                models = beside_advised(models, study.sample, self.diagnose().recommendation.settings)
        self.spatially_compared = Kept(study.key, models)


def _sizes_differ(before: Dataset | None, after: Dataset | None) -> bool:
    """Whether one dataset has enough places for a kernel, and the other too few."""
    if before is None or after is None:
        return False
    fewer, more = sorted([before.place_ids.nunique(), after.place_ids.nunique()])
    return bool(fewer < FEWEST_KERNEL_PLACES <= more)


# What follows from the choices is made once, and is kept with the first argument for as long as that lives.


@remembered
def _diagnosis(study: Study, neighbours: Neighbours, alpha: float) -> Diagnosis:
    return diagnose(study.sample, study.base, neighbours, alpha)


@remembered
def _result(
    fit: Fit, study: Study, view: View, lang: str, derived: tuple[Derived, ...], tried: tuple[str, ...]
) -> Result:
    return Result(study, view, lang, derived, fit, tried)


@remembered
def _outcome_study(dataset: Dataset, question: Question) -> Study:
    return Study(dataset, question)


@remembered
def _indicator(study: Study, view: View, lang: str, derived: tuple[Derived, ...]) -> Indicator:
    return Indicator(study, view, lang, derived)


@remembered
def _snapshot(
    keeper: Result | Indicator,
    indicator: Indicator,
    result: Result | None,
    rule: Rule,
    scenarios: tuple[Scenario, ...] | None,
    neighbours: Neighbours,
) -> Snapshot:
    """`keeper` is the result if there is one, so that no snapshot keeps a discarded fit alive."""
    return Snapshot(indicator, result, rule, scenarios, neighbours)
