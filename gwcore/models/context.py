"""The rows of other provinces, from which a shrunk model borrows. They are read as the model's own were."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from gwcore.arrays import Array
from gwcore.messages import InputError, Message
from gwcore.models.columns import Columns, place_labels
from gwcore.models.design import Design
from gwcore.models.settings import Settings

# A slope shows only between rows of one province.
_FEWEST_ROWS = 2


class Context(NamedTuple):
    """Rows of other provinces, and the name of the column that says which."""

    frame: pd.DataFrame
    parent: str


class OtherProvinces(NamedTuple):
    """The usable rows of a context, sorted by province."""

    y: Array
    # (row, term), the intercept first.
    columns: Array
    offset: Array
    trials: Array | None
    # For each row's province, from 0.
    numbers: Array

    @property
    def count(self) -> int:
        """The number of provinces."""
        return int(self.numbers[-1]) + 1


def check_apart(frame: pd.DataFrame, context: Context) -> None:
    """Refuse a context that holds the model's own province, whose rows would then count twice."""
    if context.parent not in frame.columns or context.parent not in context.frame.columns:
        return
    labels = [_labels(_column(table, context.parent).dropna()) for table in (frame, context.frame)]
    shared = sorted(set(labels[0]) & set(labels[1]))
    if shared:
        raise InputError("shrunk.context_overlaps", column=context.parent, provinces=shared)


def read_context(
    context: Context, design: Design, settings: Settings, notes: list[Message]
) -> OtherProvinces:
    """Rows with gaps are skipped, with a note. Anything else that is wrong is refused."""
    try:
        rows = _usable_rows(context, design, settings)
        others = _read(Columns(rows, None), context.parent, design, settings)
    except InputError as error:
        raise InputError("shrunk.bad_context", problem=error.message) from None
    if not len(rows):
        raise InputError("shrunk.context_unusable", column=context.parent)
    skipped = len(context.frame) - len(rows)
    if skipped:
        notes.append(Message("shrunk.context_skipped", count=skipped))
    return others


def _column(frame: pd.DataFrame, name: str) -> pd.Series:
    if name not in frame.columns:
        raise InputError("fit.no_column", column=name, available=map(str, frame.columns))
    if isinstance(frame[name], pd.DataFrame):
        raise InputError("fit.doubled_column", column=name)
    return frame[name]


def _labels(provinces: pd.Series) -> pd.Series:
    return place_labels(provinces).str.strip()


def _usable_rows(context: Context, design: Design, settings: Settings) -> pd.DataFrame:
    """Those with no gap, with only categories that the model knows, and with company in their province."""
    frame = context.frame
    sizes = [name for name in (settings.exposure, settings.trials) if name is not None]
    is_usable = np.ones(len(frame), bool)
    for name in (context.parent, settings.outcome, *settings.predictors, *sizes):
        is_usable &= _column(frame, name).notna().to_numpy()
    for name in sizes:
        is_usable &= ~frame[name].isin([0]).to_numpy()
    for name, known in design.coding.levels.items():
        is_usable &= frame[name].isin(known).to_numpy()
    frame = frame[is_usable]
    labels = _labels(frame[context.parent])
    has_company = labels.map(labels.value_counts()) >= _FEWEST_ROWS
    return frame[(has_company & (labels != "")).to_numpy(bool)]


def _read(table: Columns, parent: str, design: Design, settings: Settings) -> OtherProvinces:
    columns = [np.ones(len(table.frame))]
    for name in settings.predictors:
        if name in design.coding.levels:
            columns += [
                (table.frame[name] == level).to_numpy(float) for level in design.coding.levels[name][1:]
            ]
        else:
            columns.append(table.numbers(name))
    numbers = pd.factorize(_labels(table.frame[parent]), sort=True)[0]
    order = np.argsort(numbers, kind="stable")
    y = table.numbers(settings.outcome) if design.family.least_squares else table.counts(settings.outcome)
    trials = None
    if settings.trials is not None:
        trials = table.counts(settings.trials)
        if (y > trials).any():
            rows = table.named(y > trials)
            raise InputError("fit.above_trials", column=settings.outcome, trials=settings.trials, rows=rows)
        y = y / trials
        trials = trials[order]
    offset = table.offset(settings.exposure)
    return OtherProvinces(y[order], np.column_stack(columns)[order], offset[order], trials, numbers[order])
