"""Whether it is getting better or worse: the figures over time, and what the tests say of them.

The figures are always given. They are called better or worse only beyond the usual swing, and only against
the same time of year.
"""

from __future__ import annotations

from typing import Literal

import pandas as pd

from gwcore.analysis.indicator import Indicator
from gwcore.arrays import Array
from gwcore.findings import standings
from gwcore.inference.change import Levels, RegionChange, clear_places, exceptional_places, region_change
from gwcore.memory import remembered
from gwcore.messages import Message

Judgement = Literal["better", "worse", "no clear change"]


# The figures.


def whole(indicator: Indicator, rows: pd.Index) -> float:
    """The figure of these places together. Raw counts add up; anything else is averaged."""
    mean = standings.overall(indicator, rows)
    if standings.is_raw_count(indicator):
        return mean * len(rows)
    return mean


@remembered
def course(indicator: Indicator) -> pd.DataFrame:
    """By period: the region's `figure`, the `count` of places behind it, and any `cases`."""
    periods = indicator.study.periods
    rows_by_period = [indicator.study.rows_in(period) for period in periods]
    table = pd.DataFrame({"period": periods})
    table["figure"] = [whole(indicator, rows) for rows in rows_by_period]
    table["count"] = [len(rows) for rows in rows_by_period]
    counts = standings.cases(indicator)
    if counts is not None and indicator.counted:
        table["cases"] = [counts[rows].sum() for rows in rows_by_period]
    return table


@remembered
def changes(indicator: Indicator, since: str = "") -> pd.DataFrame:
    """By last-period row, the most worsened first: `before`, `after`, `change` and the `earlier` row."""
    study = indicator.study
    shown = standings.levels(indicator)["shown"]
    first_rows = study.rows_in(since or indicator.since or "")
    last_rows = study.rows_in(study.periods[-1])
    first_row_of_place = pd.Series(first_rows, study.place_ids[first_rows].to_numpy())
    earlier = study.place_ids[last_rows].map(first_row_of_place).dropna().astype(int)
    table = pd.DataFrame({"earlier": earlier})
    table["before"] = shown[earlier].to_numpy()
    table["after"] = shown[earlier.index]
    table["change"] = table["after"] - table["before"]
    return table.sort_values("change", ascending=indicator.sign < 0, kind="stable")


def has_trend(indicator: Indicator) -> bool:
    """Whether some place has a figure in both of the periods compared."""
    return indicator.since is not None and len(changes(indicator)) > 0


def change_table(indicator: Indicator) -> pd.DataFrame:
    """A raw table of each place's change, the most worsened first."""
    words = indicator.words
    table = changes(indicator)[["before", "after", "change"]].copy()
    table.insert(0, "place", indicator.study.place_ids[table.index].map(words.located))
    if not indicator.spans_seasons:
        table[Message("answer.is_clear")] = is_clear(indicator)
    return table


# What the tests say of them.


@remembered
def _levels(indicator: Indicator) -> Levels:
    """The unsmoothed figures of the comparable periods, for the places of `changes` and in their order."""
    study = indicator.study
    places = study.place_ids[changes(indicator).index]

    def by_period_and_place(values: pd.Series) -> Array:
        table = values.astype(float).groupby([study.row_periods, study.place_ids]).first().unstack()
        return table.reindex(index=indicator.comparable_periods, columns=places).to_numpy()

    figures = by_period_and_place(indicator.outcome_values())
    counts = standings.cases(indicator)
    if counts is None or (counts < 0).any():
        return Levels.of_measures(figures)
    cases = by_period_and_place(counts)
    if indicator.counted is None:
        return Levels.of_counts(cases, by_period_and_place(pd.Series(1.0, counts.index)))
    base = by_period_and_place(indicator.counted.base)
    if indicator.counted.is_share and not (cases > base).any():
        return Levels.of_shares(cases, base)
    return Levels.of_counts(cases, base)


def _position_of_since(indicator: Indicator) -> int:
    return indicator.comparable_periods.index(indicator.since or "")


@remembered
def change_of_region(indicator: Indicator) -> RegionChange:
    """The test of whether the places, taken together, moved."""
    return region_change(_levels(indicator), _position_of_since(indicator))


@remembered
def is_clear(indicator: Indicator) -> pd.Series:
    """By row of `changes`: whether the place's change is beyond its usual swing."""
    if indicator.spans_seasons:
        return pd.Series(False, changes(indicator).index)
    signs = clear_places(_levels(indicator), _position_of_since(indicator), indicator.view.alpha)
    # Smoothing can turn a change round, and then it is not clear.
    return signs * changes(indicator)["change"] > 0


@remembered
def is_exceptional(indicator: Indicator) -> pd.Series:
    """By row of `changes`: whether the change is clear, and clearly larger than the one that all share."""
    if indicator.spans_seasons:
        return is_clear(indicator)
    signs = exceptional_places(_levels(indicator), _position_of_since(indicator), indicator.view.alpha)
    return signs * changes(indicator)["change"] > 0


def judgement(indicator: Indicator) -> Judgement | None:
    """The region's trend, going by `indicator.sign` even where that is assumed. None if there is none."""
    if not has_trend(indicator) or indicator.spans_seasons:
        return None
    table = changes(indicator)
    overall_change = whole(indicator, table.index) - whole(indicator, pd.Index(table["earlier"]))
    test = change_of_region(indicator)
    if test.p >= indicator.view.alpha or test.sign * overall_change <= 0:
        return "no clear change"
    return "worse" if test.sign == indicator.sign else "better"


def title_kind(indicator: Indicator) -> str:
    """How a title words the trend: "better", "worse", "steady", or "level" for no judgement at all."""
    judged = judgement(indicator)
    if judged == "no clear change":
        return "steady"
    if judged is None or indicator.is_sign_assumed:
        return "level"
    return judged
