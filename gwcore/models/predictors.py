"""A model's predictors as columns of numbers. A categorical predictor becomes several terms."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.arrays import Array
from gwcore.messages import InputError, Message
from gwcore.models.columns import Columns, as_numbers, check_category_count, is_constant, levels
from gwcore.models.linalg import first_aliased
from gwcore.models.settings import INTERCEPT


class Predictors(NamedTuple):
    """The model's terms, the intercept first."""

    # (row, term), in the frame's order.
    columns: Array
    terms: tuple[str, ...]
    # The predictor that each term comes from.
    sources: tuple[str, ...]
    # For each categorical predictor, its levels with the base first.
    levels: dict[str, list[Any]]

    def check_spread(self) -> None:
        """Refuse a term that is constant, but for rounding error."""
        columns = self.columns[:, 1:]
        flat = columns.std(axis=0) <= 1e-13 * np.abs(columns).max(axis=0)
        if flat.any():
            raise InputError("fit.constant", column=self.terms[1 + int(flat.argmax())])

    def check_rank(self) -> None:
        """Refuse a term that is constant, or that follows from the terms before it."""
        if len(self.terms) == 1:
            return
        self.check_spread()
        columns = self.columns[:, 1:]
        terms = self.terms[1:]
        standard = (columns - columns.mean(axis=0)) / columns.std(axis=0)
        aliased = first_aliased(standard.T @ standard)
        if aliased is not None:
            shares = np.linalg.lstsq(standard[:, :aliased], standard[:, aliased], rcond=None)[0]
            others = [terms[k] for k in np.flatnonzero(np.abs(shares) > 1e-4)]
            raise InputError("fit.collinear", column=terms[aliased], others=others)

    def named_by(self, names: Sequence[str]) -> frozenset[str]:
        """The terms to hold global: those that are named, or whose predictor is."""
        unknown = [name for name in names if name not in (*self.terms, *self.sources)]
        if unknown:
            allowed = list(dict.fromkeys(self.sources))
            raise InputError("fit.unknown_global_term", columns=unknown, allowed=allowed)
        pairs = zip(self.terms, self.sources, strict=True)
        return frozenset(term for term, source in pairs if term in names or source in names)


def read_predictors(table: Columns, names: Sequence[str], notes: list[Message]) -> Predictors:
    """Read these columns. A note is added for each one that is taken as categories."""
    columns = [np.ones(len(table.frame))]
    terms = [INTERCEPT]
    sources = [INTERCEPT]
    coded = {}
    for name in names:
        values = table.complete(name)
        if is_constant(values):
            raise InputError("fit.constant", column=name)
        if _holds_numbers(values):
            by_term = {name: table.numbers(name)}
        else:
            coded[name] = _levels_from_commonest(name, values)
            base, *others = coded[name]
            by_term = {f"{name}[{level}]": (values == level).to_numpy(float) for level in others}
            notes.append(Message("fit.expanded", column=name, base=str(base)))
        for term, column in by_term.items():
            columns.append(column)
            terms.append(term)
            sources.append(name)
    return Predictors(np.column_stack(columns), tuple(terms), tuple(sources), coded)


def _holds_numbers(values: pd.Series) -> bool:
    if is_numeric_dtype(values):
        return True
    if isinstance(values.dtype, pd.CategoricalDtype):
        return False
    # Text that is mostly numbers is a column of numbers with a typing error, not a set of categories.
    return bool(np.isfinite(as_numbers(values)).mean() > 0.5)


def _levels_from_commonest(name: str, values: pd.Series) -> list[Any]:
    """The commonest category, which is the base, and then the others in their order."""
    categories = levels(values)
    check_category_count(name, len(categories), len(values))
    base = max(categories, key=lambda level: int((values == level).sum()))
    return [base, *(level for level in categories if level != base)]
