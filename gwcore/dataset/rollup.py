"""Combining several rows into one: counts are summed, and rates are worked out again or weighted."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.arrays import Array
from gwcore.files.measures import is_additive, is_at_risk, is_counted
from gwcore.messages import Message

# What the user may choose for a column, besides the name of another column to weight it by.
SUM = "+"
MEAN = "="

# The multipliers of published rates, the commonest first.
_MULTIPLIERS = (100, 1000, 100_000, 10_000, 1)
# The search for a ratio tries every pair of columns, so it takes only so many rows and columns.
_MOST_ROWS_TRIED = 300
_MOST_COLUMNS_TRIED = 40
_MOST_DECIMALS = 6


@dataclass(frozen=True)
class Rule:
    """How a column's values are combined. `how` is one of:

    - "sum" or "mean";
    - "ratio": `per` × Σ `count` / Σ `base`, where those are two other columns;
    - "weighted": Σ (value × `base`) / Σ `base`;
    - "none": no sound way is known, and the column is left out.
    """

    how: str
    base: str = ""
    count: str = ""
    per: int = 1


def find_ratio(values: pd.Series, counts: pd.DataFrame) -> Rule | None:
    """The two columns of `counts` whose quotient gives these values, to within their rounding."""
    rows = values[values > 0].index[:_MOST_ROWS_TRIED]
    rates = values[rows].to_numpy(float)
    table = counts.loc[rows].to_numpy(float)
    if len(set(rates)) < 3 or table.shape[1] < 2:
        return None

    # Half a unit of the last decimal, but never over a tenth of the rate.
    tolerances = np.minimum(0.51 * 10.0 ** -_decimals_of(rates), 0.1 * rates)
    with np.errstate(all="ignore"):
        # (rows, numerator, denominator)
        quotients = table[:, :, None] / table[:, None, :]
    for per in _MULTIPLIERS:
        errors = np.abs(per * quotients - rates[:, None, None])
        share_fitting = (errors <= tolerances[:, None, None]).mean(axis=0)
        if share_fitting.max() >= 0.9:
            numerator, denominator = np.unravel_index(share_fitting.argmax(), share_fitting.shape)
            return Rule("ratio", base=counts.columns[denominator], count=counts.columns[numerator], per=per)
    return None


def _decimals_of(values: Array) -> int:
    for decimals in range(_MOST_DECIMALS):
        if np.allclose(values, values.round(decimals), rtol=0, atol=1e-9):
            return decimals
    return _MOST_DECIMALS


def plan(frame: pd.DataFrame, shares: Collection[str], chosen: Mapping[str, str]) -> dict[str, Rule]:
    """A rule for each column of numbers. `shares` are known to be percentages, and `chosen` is the user's."""
    numeric = [column for column in frame if is_numeric_dtype(frame[column])]
    counts = [
        column
        for column in numeric
        if chosen.get(column) == SUM or (column not in shares and is_additive(column, frame[column]))
    ]
    rules = {}
    for column in numeric:
        choice = chosen.get(column, "")
        if choice == SUM:
            rules[column] = Rule("sum")
        elif choice == MEAN:
            rules[column] = Rule("mean")
        elif choice in numeric:
            rules[column] = Rule("weighted", base=choice)
        else:
            rules[column] = _likely_rule(frame, column, numeric, counts)
    return rules


def _likely_rule(frame: pd.DataFrame, column: str, numeric: list[str], counts: list[str]) -> Rule:
    is_additive_column = column in counts
    if is_additive_column and is_counted(column):
        return Rule("sum")

    other_counts = nearest_first([name for name in counts if name != column], column, numeric)
    ratio = find_ratio(frame[column], frame[other_counts[:_MOST_COLUMNS_TRIED]])
    # Whole numbers may be a rounded rate; but a plain quotient of two counts is more likely chance.
    if ratio and (ratio.per > 1 or not is_additive_column):
        return ratio
    if is_additive_column:
        return Rule("sum")

    populations = [name for name in counts if is_at_risk(name)]
    if not populations:
        return Rule("none")
    return Rule("weighted", base=max(populations, key=lambda name: frame[name].sum()))


def nearest_first(columns: list[str], target: str, order: list[str]) -> list[str]:
    """The columns by their distance from `target` in `order`. A rate usually stands beside its counts."""
    position = order.index(target)
    return sorted(columns, key=lambda column: abs(order.index(column) - position))


def combine(frame: pd.DataFrame, keys: list[str], rules: Mapping[str, Rule]) -> pd.DataFrame:
    """One row for each value of `keys`. A column without a rule is kept only if no group varies in it."""
    groups = frame.groupby(keys, sort=False, dropna=False)
    key_values = [frame[key] for key in keys]

    def total(values: pd.Series) -> pd.Series:
        return values.groupby(key_values, sort=False, dropna=False).sum(min_count=1)

    def quotient(numerators: pd.Series, denominators: pd.Series) -> pd.Series:
        """Σ numerators / Σ denominators, over the rows that have both."""
        numerator = total(numerators.where(denominators.notna()))
        denominator = total(denominators.where(numerators.notna()))
        return numerator / denominator.where(denominator > 0)

    combined = {}
    for column in frame.columns.difference(keys, sort=False):
        rule = rules.get(column)
        if rule is None:
            if (groups[column].nunique() <= 1).all():
                combined[column] = groups[column].first()
        elif rule.how == "sum":
            combined[column] = total(frame[column])
        elif rule.how == "mean":
            combined[column] = groups[column].mean()
        elif rule.how == "ratio":
            combined[column] = quotient(frame[rule.count] * float(rule.per), frame[rule.base].astype(float))
        elif rule.how == "weighted":
            weights = frame[rule.base].astype(float)
            combined[column] = quotient(frame[column] * weights, weights)
    return pd.DataFrame(combined, index=groups.size().index).reset_index()


def notes_on(rules: Mapping[str, Rule]) -> list[Message]:
    """Notes on the columns that were combined soundly."""
    notes = []
    summed = _columns_with(rules, "sum")
    if summed:
        notes.append(Message("shape.rolled_sum", names=summed))
    for column, rule in rules.items():
        if rule.how in ("ratio", "weighted"):
            note = Message(
                f"shape.rolled_{rule.how}", name=column, count=rule.count, base=rule.base, per=rule.per
            )
            notes.append(note)
    return notes


def warnings_on(rules: Mapping[str, Rule]) -> list[Message]:
    """Warnings on the columns that were averaged without weights, or left out."""
    warnings = []
    for how in ("mean", "none"):
        columns = _columns_with(rules, how)
        if columns:
            warnings.append(Message(f"shape.rolled_{how}", names=columns))
    return warnings


def _columns_with(rules: Mapping[str, Rule], how: str) -> list[str]:
    return [column for column, rule in rules.items() if rule.how == how]
