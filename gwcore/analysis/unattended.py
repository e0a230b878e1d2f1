"""The app's short way from files to a question, with nobody there to answer what the pages ask.

Where a page would ask, this takes the answer that the page offers first, and keeps a note of it. Where
the page offers none, the question is raised as an `InputError`.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from gwcore.analysis import list_requests, masking
from gwcore.analysis.analysis import Analysis
from gwcore.analysis.words import Words
from gwcore.dataset import rates
from gwcore.dataset.dataset import POPULATION, Dataset, period_span
from gwcore.dataset.parts import Part
from gwcore.dataset.plane_offer import on_a_plane
from gwcore.dataset.recipe import Source
from gwcore.diagnostics.recommendation import affordable_predictors
from gwcore.files import limits
from gwcore.files.loose_parts import gathered
from gwcore.messages import LANGUAGES, InputError, Message
from gwcore.places.districts import match_province

_ROLL_UP_QUESTION = "shape.rollup_question"
_DOUBLES_QUESTION = "shape.doubles_question"
_MATCHED = ("exact", "corrected")


@dataclass(eq=False)
class UnattendedRun:
    """Makes an analysis's choices in the order of the pages. `decisions` says what it chose unasked."""

    analysis: Analysis
    decisions: list[Message] = field(default_factory=list)

    @property
    def _dataset(self) -> Dataset:
        assert self.analysis.dataset is not None
        return self.analysis.dataset

    # The Data page.

    def add_files(self, files: Sequence[tuple[str, bytes]]) -> None:
        """Add files, given by name and content, and answer what the Data page would ask about them."""
        # Boundaries go first, since tables are joined to them.
        for name, content in sorted(gathered(files), key=lambda file: not Source(*file).is_boundaries):
            earlier = [source.content for source in self.analysis.recipe.sources]
            limits.check_together(name, [content, *earlier])
            self.analysis.add_file(name, content)
        self._roll_up()
        self._use_unknown_plane()
        self.check_data()
        self._name_waiting_places()
        self._note_years()

    def check_data(self) -> None:
        """Raise the question that keeps the files from becoming a dataset, if there is one."""
        if self.analysis.dataset is not None:
            return
        for part in self.analysis.assembly.parts:
            if _lacks_code_system(part):
                raise InputError("command.which_codes", file=part.name)
        problems = self.analysis.assembly.problems
        if not problems:
            raise InputError("app.needs_data")
        if problems[0].key == _DOUBLES_QUESTION:
            raise InputError("command.answer_in_app", question=problems[0])
        raise InputError(problems[0].key, **problems[0].values)

    def _roll_up(self) -> None:
        """Roll rows up to the places that can be mapped. The files' own notes then say so."""
        assembly = self.analysis.assembly
        if not any(problem.key == _ROLL_UP_QUESTION for problem in assembly.problems):
            return
        recipe = self.analysis.recipe
        sources = []
        for part, source in zip(assembly.parts, recipe.sources, strict=True):
            sources.append(replace(source, roll_up=True) if part.levels else source)
        self.analysis.set_recipe(replace(recipe, sources=tuple(sources)))

    def _use_unknown_plane(self) -> None:
        recipe = on_a_plane(self.analysis.assembly, self.analysis.recipe)
        if recipe is not None:
            self.analysis.set_recipe(recipe)
            self.decisions.append(Message("formats.on_a_plane"))

    def _name_waiting_places(self) -> None:
        for part in self.analysis.assembly.parts:
            if part.links is None or part.links.level == "points":
                continue
            rows = part.links.rows
            is_waiting = ~rows["status"].isin(_MATCHED) & ~rows["typed"].isin(list(part.source.picks))
            names = [name for name in rows.loc[is_waiting, "typed"].unique() if name]
            if names:
                self.decisions.append(Message("command.names_left_out", file=part.name, names=names))

    def _note_years(self) -> None:
        assembly = self.analysis.assembly
        periods = assembly.years.options.get(assembly.years.chosen)
        if periods:
            self.decisions.append(Message("command.years", periods=period_span(periods, assembly.periods)))

    def keep_province(self, name: str) -> None:
        """Keep only the places of one province, whose name may be spelled in any usual form."""
        provinces = self.analysis.assembly.provinces
        if not provinces:
            raise InputError("command.no_provinces")
        province = match_province(name)
        if province is None or province not in provinces:
            raise InputError("command.no_such_province", name=name, names=provinces)
        self.analysis.set_recipe(replace(self.analysis.recipe, provinces=(province,)))
        self.check_data()

    # The question.

    def choose_outcome(self, name: str) -> None:
        """Take the column with this heading or label, or the rate of this name that the page would offer."""
        name = list_requests.make_figure(self.analysis, name)
        offered_rates = self._offered_rates()
        if name in offered_rates and name not in self._dataset.variables:
            self._make_rate(offered_rates[name])
            column = name
        else:
            column = find_column(self._dataset, name)
        if column != self.analysis.question.outcome:
            self.analysis.ask_about(column)
            self.analysis.question = replace(self.analysis.question, predictors=())

    def choose_first_outcome(self, factor_names: Iterable[str] = ()) -> None:
        """Take the column that the app shows first, other than a factor; if it is a count, as a rate."""
        dataset = self._dataset
        factors = {find_column(dataset, name) for name in factor_names}
        others = [column for column in (dataset.headline, *dataset.variables) if column not in factors]
        if not others:
            raise InputError("command.no_outcome_left")
        column = others[0]
        counts = [count for count in self._offered_rates().values() if count not in factors]
        is_from_list = any(column in part.labels for part in self.analysis.assembly.parts)
        # What the page offers first of a list of persons is their number.
        if column in counts and not is_from_list:
            column = self._make_rate(counts[0])
        self.analysis.ask_about(column)
        if len(self._dataset.variables) > 1:
            self.decisions.append(Message("command.first_outcome", column=column))

    def make_factors(self, names: Sequence[str]) -> list[str]:
        """Add the shares and means that these names ask of a list of persons. Returns the names to use."""
        return [list_requests.make_figure(self.analysis, name) for name in names]

    def note_on_persons(self) -> None:
        """Say what more a list of persons can give, and warn of small counts."""
        self.decisions += list_requests.offered_shares(self.analysis)
        warning = masking.small_count_warning(self.analysis)
        if warning is not None:
            self.decisions += [warning, Message("person.how_to_mask")]

    def choose_factors(self, names: Sequence[str]) -> None:
        """Take these columns as the factors. A count is then modelled among the people at risk."""
        question = self.analysis.subject
        factors = tuple(dict.fromkeys(find_column(self._dataset, name) for name in names))
        if question.outcome in factors:
            raise InputError("command.outcome_is_factor", name=question.outcome)
        self.analysis.question = replace(question, predictors=factors)
        if question.kind == "count" and not question.exposure:
            self._choose_exposure()

    def fit(self) -> None:
        """Fit the short way's model. A table too small for all the factors keeps the first of them."""
        study = self.analysis.study
        assert study is not None
        try:
            self.analysis.fit()
        except InputError as error:
            if error.key != "fit.too_few_rows":
                raise
            kept = affordable_predictors(study.sample, study.base)
            if not kept:
                raise
            dropped = [factor for factor in study.question.predictors if factor not in kept]
            self.decisions.append(Message("command.factors_left_out", columns=dropped))
            self.analysis.question = replace(study.question, predictors=kept)
            self.analysis.fit()

    def note_raw_count(self) -> None:
        """If the outcome is a bare count, say how to ask for its rate."""
        question = self.analysis.subject
        if question.exposure:
            return
        for rate, count in self._offered_rates().items():
            if count == question.outcome:
                self.decisions.append(Message("command.is_a_count", column=count, rate=rate))

    def _offered_rates(self) -> dict[str, str]:
        """By the name that each rate would have, the counts that the page offers to divide, in its order."""
        dataset = self._dataset
        offered = {}
        for count in rates.counts(dataset):
            if rates.bases(dataset, count) and not dataset.rate_of(count):
                _, name = rates.with_rate(self.analysis.recipe, dataset, count)
                offered[name] = count
        return offered

    def _make_rate(self, count: str) -> str:
        """Add the rate that the page offers for a count, and return its column."""
        base = rates.bases(self._dataset, count)[0]
        recipe, name = rates.with_rate(self.analysis.recipe, self._dataset, count, base)
        self._note_base("command.made_rate", count, base)
        self.analysis.set_recipe(recipe)
        return name

    def _choose_exposure(self) -> None:
        question = self.analysis.question
        if question.outcome not in rates.counts(self._dataset):
            return
        offered = rates.bases(self._dataset, question.outcome)
        bases = [base for base in offered if base not in question.predictors]
        if not bases:
            return
        self._note_base("command.took_exposure", question.outcome, bases[0])
        if bases[0] == POPULATION:
            self.analysis.set_recipe(rates.with_population(self.analysis.recipe))
        self.analysis.question = replace(question, exposure=bases[0])

    def _note_base(self, key: str, count: str, base: str) -> None:
        self.decisions.append(Message(key, column=count, others=[base]))
        caution = rates.caution(self._dataset, count, base)
        if caution is not None:
            self.decisions.append(caution)


def _lacks_code_system(part: Part) -> bool:
    """Whether a file is unusable because its codes could be BPS's or Kemendagri's."""
    if part.problem is None or part.links is None:
        return False
    return bool((part.links.rows["reason"] == "code_system").any())


def find_column(dataset: Dataset, name: str) -> str:
    """The column with this heading; or else the one whose heading or label matches, whatever the case."""
    if name in dataset.variables:
        return name
    wanted = _simplified(name)
    by_heading = [column for column in dataset.variables if _simplified(column) == wanted]
    by_label = [column for column in dataset.variables if wanted in _labels(dataset, column)]
    matches = by_heading or by_label
    if len(matches) > 1:
        raise InputError("command.several_columns", name=name, names=_quoted(matches))
    if not matches:
        raise InputError("command.no_such_column", name=name, names=_quoted(dataset.variables))
    return matches[0]


def _labels(dataset: Dataset, column: str) -> set[str]:
    """A column's labels in every language, with and without its unit."""
    labels = set()
    for lang in LANGUAGES:
        words = Words(dataset, lang)
        labels.add(_simplified(words.label(column)))
        labels.add(_simplified(words.with_unit(column)))
    return labels


def _simplified(name: str) -> str:
    return " ".join(name.casefold().replace("_", " ").split())


def _quoted(columns: Iterable[str]) -> list[str]:
    """Headings hold commas and spaces, so a list of them needs quotes."""
    return [f"“{column}”" for column in columns]
