"""Several rows to one: counts are summed, and rates are worked out again or weighted."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.files.measures import is_additive, is_at_risk, is_counted
from gwcore.messages import Message

# What the user may say of a column, besides the name of another to weight it by.
SUM, MEAN = "+", "="
_SAMPLE, _NEARBY = 300, 40


@dataclass(frozen=True)
class Rule:
    """`how` is "sum", "mean", "ratio" (of `count` per `per` of `base`), "weighted" (by `base`) or "none"."""

    how: str
    base: str = ""
    count: str = ""
    per: int = 1


def find_ratio(values: pd.Series, counts: pd.DataFrame) -> Rule | None:
    """The two columns of which this one is the quotient, to within its rounding."""
    rows = values[values > 0].index[:_SAMPLE]
    rate, table = values[rows].to_numpy(float), counts.loc[rows].to_numpy(float)
    if len(set(rate)) < 3 or table.shape[1] < 2:
        return None
    decimals = next((d for d in range(6) if np.allclose(rate, rate.round(d), rtol=0, atol=1e-9)), 6)
    with np.errstate(all="ignore"):
        quotients = table[:, :, None] / table[:, None, :]
    slack = np.minimum(0.51 * 10.0**-decimals, 0.1 * rate)[:, None, None]
    for per in (100, 1000, 100_000, 10_000, 1):
        fits = (np.abs(per * quotients - rate[:, None, None]) <= slack).mean(axis=0)
        if fits.max() >= 0.9:
            count, base = np.unravel_index(fits.argmax(), fits.shape)
            return Rule("ratio", counts.columns[base], counts.columns[count], per)
    return None


def plan(frame: pd.DataFrame, shares: Collection[str], chosen: Mapping[str, str]) -> dict[str, Rule]:
    """A rule for each column of numbers. `shares` are known to be percentages."""
    numeric = [column for column in frame if is_numeric_dtype(frame[column])]
    counts = [c for c in numeric if chosen.get(c) == SUM or (c not in shares and is_additive(c, frame[c]))]
    people = [c for c in counts if is_at_risk(c)]
    rules = {}
    for position, column in enumerate(numeric):
        said = chosen.get(column, "")
        others = sorted((c for c in counts if c != column), key=lambda c: abs(numeric.index(c) - position))
        if said in (SUM, MEAN):
            rules[column] = Rule("sum" if said == SUM else "mean")
        elif said in numeric:
            rules[column] = Rule("weighted", said)
        elif column in counts and is_counted(column):
            rules[column] = Rule("sum")
        elif (ratio := find_ratio(frame[column], frame[others[:_NEARBY]])) and (
            column not in counts or ratio.per > 1
        ):
            rules[column] = ratio
        elif column in counts:
            rules[column] = Rule("sum")
        else:
            weight = max(people, key=lambda c: frame[c].sum(), default="")
            rules[column] = Rule("weighted", weight) if weight else Rule("none")
    return rules


def combine(frame: pd.DataFrame, keys: list[str], rules: Mapping[str, Rule]) -> pd.DataFrame:
    """Text is kept where all the rows of every group agree."""
    by = [frame[key] for key in keys]

    def total(values: pd.Series) -> pd.Series:
        return values.groupby(by, sort=False, dropna=False).sum(min_count=1)

    groups, merged = frame.groupby(keys, sort=False, dropna=False), {}
    for column in frame.columns.difference(keys, sort=False):
        rule = rules.get(column)
        if rule is None:
            if (groups[column].nunique() <= 1).all():
                merged[column] = groups[column].first()
        elif rule.how in ("sum", "mean"):
            merged[column] = total(frame[column]) if rule.how == "sum" else groups[column].mean()
        elif rule.how != "none":
            base = frame[rule.base].astype(float)
            above = frame[rule.count] * float(rule.per) if rule.how == "ratio" else frame[column] * base
            below = total(base.where(above.notna()))
            merged[column] = total(above.where(base.notna())) / below.where(below > 0)
    return pd.DataFrame(merged, index=groups.size().index).reset_index()


def describe(rules: Mapping[str, Rule]) -> tuple[list[Message], list[Message]]:
    """Notes on what was done, and warnings for whoever reads the results."""

    def named(how: str) -> list[str]:
        return [column for column, rule in rules.items() if rule.how == how]

    notes = [Message("shape.rolled_sum", names=named("sum"))] * bool(named("sum"))
    notes += [
        Message(f"shape.rolled_{rule.how}", name=column, count=rule.count, base=rule.base, per=rule.per)
        for column, rule in rules.items()
        if rule.how in ("ratio", "weighted")
    ]
    return notes, [Message(f"shape.rolled_{how}", names=named(how)) for how in ("mean", "none") if named(how)]
