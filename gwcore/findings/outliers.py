"""The places whose rate lies outside the limits of a funnel plot."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from gwcore.analysis.indicator import Indicator
from gwcore.analysis.words import sentence
from gwcore.findings.finding import Finding
from gwcore.findings.standings import levels, ranked, ranks
from gwcore.inference.funnel import Funnel
from gwcore.memory import remembered

# The outer limits leave out this many times fewer places than the inner ones.
_OUTER_STRICTNESS = 25


@remembered
def funnel_of(indicator: Indicator) -> Funnel:
    """The last period's common rate, and how much the places truly differ."""
    counted = indicator.counted
    assert counted
    rows = ranked(indicator)
    return Funnel.of(
        counted.cases[rows].to_numpy(float), counted.base[rows].to_numpy(float), counted.is_share
    )


def funnel_levels(indicator: Indicator) -> tuple[float, float]:
    """The shares of places within the inner and the outer limits: 95% and 99.8% at an α of 5%."""
    alpha = indicator.view.alpha
    return 1 - alpha, 1 - alpha / _OUTER_STRICTNESS


def _beyond_outer_limit(indicator: Indicator, funnel: Funnel) -> pd.Index:
    counted = indicator.counted
    assert counted
    rows = ranked(indicator)
    base = counted.base[rows].to_numpy(float)
    rates = counted.cases[rows].to_numpy(float) / base
    _, outer_level = funnel_levels(indicator)
    limits = funnel.limits(base, outer_level)
    if indicator.sign > 0:
        return rows[rates > limits.high]
    return rows[rates < limits.low]


@remembered
def beyond_chance(indicator: Indicator) -> pd.Index:
    """The last period's rows that are worse than the region by more than counting noise explains."""
    return _beyond_outer_limit(indicator, replace(funnel_of(indicator), spread=0.0))


@remembered
def beyond_usual(indicator: Indicator) -> pd.Index:
    """The last period's rows that are worse even than the usual differences between places allow."""
    return _beyond_outer_limit(indicator, funnel_of(indicator))


def funnel(indicator: Indicator) -> Finding:
    """Which places lie outside the funnel plot's outer limit."""
    words = indicator.words
    ids = indicator.study.place_ids
    outside = beyond_usual(indicator)
    # The widening is mentioned only where it changes who is outside.
    is_widened = len(beyond_chance(indicator)) > len(outside)
    extent = "some" if len(outside) else "none"
    key = f"answer.funnel_{extent}"
    if is_widened:
        key = f"answer.funnel_wide_{extent}"
    total = len(ranked(indicator))
    headline = words.t(key, count=len(outside), total=total, places=words.places, region=words.region)
    lines = []
    if len(outside):
        lines.append(words.t("answer.lie_in", where=words.listed(ids[outside])))
    if is_widened:
        lines.append(words.t("answer.funnel_widened", places=words.places))
    else:
        lines.append(words.t("answer.funnel_how", places=words.places))
    return Finding(sentence(headline), [*lines, *_worst_before_smoothing(indicator)])


def _worst_before_smoothing(indicator: Indicator) -> list[str]:
    """A sentence on the place with the worst raw rate, if smoothing took it off the top."""
    assert indicator.counted
    words = indicator.words
    rows = ranked(indicator)
    values = levels(indicator)["value"][rows]
    row = (indicator.sign * values).idxmax()
    if row == rows[0]:
        return []
    line = words.t(
        "answer.funnel_dethroned",
        name=words.located(indicator.study.place_ids[row]),
        value=words.valued(values[row], indicator.outcome_unit),
        count=int(indicator.counted.cases[row]),
        rank=ranks(indicator)[row],
    )
    return [line]
