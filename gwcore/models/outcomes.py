"""A model's outcome as numbers, with a reader for each kind of outcome."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from gwcore.arrays import Array
from gwcore.messages import InputError
from gwcore.models.columns import Columns, check_category_count, levels
from gwcore.models.settings import Settings


class Outcome(NamedTuple):
    """What is to be explained, in the frame's order."""

    # (row, logit): the values, or a 0/1 column for each category but the reference.
    y: Array
    # The reference first.
    categories: tuple[Any, ...] = ()
    # For proportions, of which y is the share that succeeded.
    trials: Array | None = None


def read_outcome(table: Columns, settings: Settings) -> Outcome:
    """The outcome as its family needs it, or an `InputError` that says why it cannot be."""
    return _READERS[settings.distribution.kind](table, settings)


def _measure(table: Columns, settings: Settings) -> Outcome:
    y = table.numbers(settings.outcome)
    if np.ptp(y) == 0:
        raise InputError("fit.constant_outcome", column=settings.outcome)
    return Outcome(y[:, None])


def _count(table: Columns, settings: Settings) -> Outcome:
    y = table.counts(settings.outcome)
    if not y.any():
        raise InputError("fit.constant_outcome", column=settings.outcome)
    return Outcome(y[:, None])


def _proportion(table: Columns, settings: Settings) -> Outcome:
    assert settings.trials is not None
    successes = table.counts(settings.outcome)
    trials = table.counts(settings.trials)
    table.refuse(trials == 0, "fit.no_trials", settings.trials)
    too_many = successes > trials
    if too_many.any():
        rows = table.named(too_many)
        raise InputError("fit.above_trials", column=settings.outcome, trials=settings.trials, rows=rows)
    if not successes.any() or (successes == trials).all():
        raise InputError("fit.constant_outcome", column=settings.outcome)
    return Outcome((successes / trials)[:, None], trials=trials)


def _category(table: Columns, settings: Settings) -> Outcome:
    name = settings.outcome
    values = table.complete(name)
    categories = levels(values)
    if len(categories) == 1:
        raise InputError("fit.constant_outcome", column=name)
    if settings.family == "binomial" and len(categories) > 2:
        raise InputError("fit.not_two_categories", column=name, count=len(categories))
    check_category_count(name, len(categories), len(values))
    reference = _reference(categories, settings)
    others = [level for level in categories if level != reference]
    y = np.column_stack([(values == level).to_numpy(float) for level in others])
    return Outcome(y, (reference, *others))


def _reference(categories: list[Any], settings: Settings) -> Any:
    """The category that was asked for, by its value or its text; by default the first."""
    wanted = settings.reference
    if wanted is None:
        return categories[0]
    for level in categories:
        if level == wanted or str(level) == str(wanted):
            return level
    allowed = map(str, categories)
    raise InputError("fit.unknown_reference", column=settings.outcome, value=str(wanted), allowed=allowed)


_READERS = {"measure": _measure, "count": _count, "proportion": _proportion, "category": _category}
