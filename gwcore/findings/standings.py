"""The outcome's figure in each place and in the region, and the places from worst to best."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gwcore.analysis.indicator import Indicator
from gwcore.inference.rates import smooth_rates, smooth_shares
from gwcore.memory import remembered

# Health statistics commonly call a rate unsteady when it rests on fewer cases than this.
SMALL_COUNT = 20
_FEWEST_TO_SMOOTH = 3


@remembered
def is_smoothed(indicator: Indicator) -> bool:
    """Whether rates are smoothed, because some place has few cases in the last period."""
    counted = indicator.counted
    if counted is None:
        return False
    is_whole = np.isclose(counted.cases, counted.cases.round(), rtol=0)
    if not ((counted.cases >= 0) & is_whole & (counted.base > 0)).all():
        return False
    latest = counted.cases[indicator.study.rows_in(indicator.study.periods[-1])]
    return _can_smooth(latest) and bool(latest.min() < SMALL_COUNT)


def _can_smooth(counts: pd.Series) -> bool:
    return len(counts) >= _FEWEST_TO_SMOOTH and bool(counts.any())


@remembered
def levels(indicator: Indicator) -> pd.DataFrame:
    """By row: the `value`, and the one `shown` and ranked. A smoothed one lies between `low` and `high`."""
    values = indicator.outcome_values().astype(float)
    table = pd.DataFrame({"value": values, "shown": values, "low": np.nan, "high": np.nan})
    counted = indicator.counted
    if counted is None or not is_smoothed(indicator):
        return table
    smooth = smooth_shares if counted.is_share else smooth_rates
    for period in indicator.study.periods:
        rows = indicator.study.rows_in(period)
        if _can_smooth(counted.cases[rows]):
            smoothed = smooth(counted.cases[rows], counted.base[rows])[["smoothed", "low", "high"]]
            table.loc[rows, ["shown", "low", "high"]] = counted.per * smoothed.to_numpy()
    return table


def cases(indicator: Indicator) -> pd.Series | None:
    """The number of cases in each row, if the outcome has one."""
    if not indicator.cases_column:
        return None
    return indicator.study.frame[indicator.cases_column].astype(float)


def is_raw_count(indicator: Indicator) -> bool:
    """Whether the outcome is a count that is divided by nothing."""
    return indicator.kind == "count" and indicator.counted is None


def overall(indicator: Indicator, rows: pd.Index) -> float:
    """The mean figure of these places, weighted where the indicator has weights."""
    values = levels(indicator)["value"][rows]
    if indicator.weights is None:
        return float(np.average(values))
    return float(np.average(values, weights=indicator.weights[rows]))


def overall_name(indicator: Indicator) -> str:
    """What `overall` is, such as "the population-weighted mean"."""
    words = indicator.words
    if indicator.counted:
        return words.t("answer.overall_pooled", region=words.region)
    if indicator.weights is None:
        return words.t("answer.overall_plain", places=words.places)
    return words.t("answer.overall_weighted")


@remembered
def ranked(indicator: Indicator, period: str = "") -> pd.Index:
    """A period's rows, the worst first; by default the last period's."""
    rows = indicator.study.rows_in(indicator.study.period_or_last(period))
    badness = indicator.sign * levels(indicator)["shown"][rows]
    return badness.sort_values(ascending=False, kind="stable").index


@remembered
def ranks(indicator: Indicator, period: str = "") -> pd.Series:
    """By row of a period: 1 is the worst, and equal values share a rank."""
    badness = indicator.sign * levels(indicator)["shown"][ranked(indicator, period)]
    return badness.rank(method="min", ascending=False).astype(int)


def is_flat(indicator: Indicator, period: str = "") -> bool:
    """Whether all places have the same figure."""
    return bool(levels(indicator)["value"][ranked(indicator, period)].nunique() == 1)
