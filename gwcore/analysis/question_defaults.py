"""What to assume about the question until the user has said."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from pandas.api.types import is_numeric_dtype

from gwcore.analysis.study import Question, likely_kind
from gwcore.dataset import rates
from gwcore.dataset.dataset import POPULATION, Dataset
from gwcore.dataset.recipe import Derived

_MOST_PREDICTORS = 8
_ROWS_PER_PREDICTOR = 5


def question_about(dataset: Dataset, outcome: str, predictors: Sequence[str]) -> Question:
    """A question about another outcome, of its likeliest kind, with the same predictors but for itself."""
    others = tuple(name for name in predictors if name != outcome)
    return Question(outcome, likely_kind(dataset, outcome), others)


def likely_predictors(dataset: Dataset, question: Question, derived: Sequence[Derived]) -> tuple[str, ...]:
    """All the other columns of numbers that could explain the outcome, if they are few."""
    made_from = {rule.name: rule.column for rule in derived}
    origin = made_from.get(question.outcome, question.outcome)
    barred = {*question.columns, *dataset.related(question.outcome), *made_from.values(), POPULATION}
    # A count of events mostly tells a place's size, or follows from the outcome, as deaths do.
    barred.update(rates.events(dataset))
    barred.update(name for name, column in made_from.items() if column == origin)

    rows = dataset.frame[dataset.model_rows & dataset.frame[question.outcome].notna()]
    candidates = tuple(
        name
        for name in dataset.variables
        if name not in barred and is_numeric_dtype(rows[name]) and rows[name].nunique() > 2
    )
    if len(candidates) > min(_MOST_PREDICTORS, len(rows) // _ROWS_PER_PREDICTOR):
        return ()
    return candidates


def outcome_alone(dataset: Dataset, question: Question, derived: Sequence[Derived]) -> Question:
    """The question without its predictors, for the findings that need no model."""
    question = replace(question, predictors=())
    if question.exposure not in dataset.variables:
        question = replace(question, exposure=None)
        if question.kind == "proportion":
            question = replace(question, kind="count")
    # Levels and trends are told in the column that a logarithm or classes were made from.
    for rule in reversed(derived):
        if rule.name == question.outcome and rule.kind != "rate" and rule.column in dataset.variables:
            question = Question(rule.column)
    return question
