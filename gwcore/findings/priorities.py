"""Which places first: by a rule that is shown, with each place's reason."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from gwcore.analysis.indicator import Indicator
from gwcore.analysis.result import Result
from gwcore.analysis.snapshot import Snapshot
from gwcore.analysis.words import sentence
from gwcore.findings import (
    contributions,
    guesses,
    scenario_effects,
    standings,
    trend,
    trend_sentences,
    verdicts,
)
from gwcore.findings.finding import Finding
from gwcore.memory import remembered
from gwcore.messages import Message

# A gap from the median under this many standard deviations is no lag.
_SMALLEST_LAG = 0.2
# The usual list has 3 places out of fewer than the first number, 10 out of more than the second, and else 5.
_FEW_PLACES = 12
_MANY_PLACES = 60
# A headline whose names take more characters than this names only three.
_LONGEST_NAMES = 95


class People(NamedTuple):
    """Who is affected in each row, as well as the data can say."""

    # The "cases", those "missed" by a service, the poor ("affected"), or else all "residents".
    kind: Literal["cases", "missed", "affected", "residents"]
    counts: pd.Series

    @property
    def is_estimate(self) -> bool:
        """Whether the counts come from the built-in population."""
        return self.kind in ("affected", "residents")


class _Lag(NamedTuple):
    """A factor on which a place does worse than its province's median."""

    name: str
    name_and_figures: str


# The rule.


@remembered
def people(indicator: Indicator) -> People | None:
    """The people behind the figures; None if neither cases nor a population are known."""
    counts = standings.cases(indicator)
    if counts is not None and indicator.sign > 0:
        return People("cases", counts)
    counted = indicator.counted
    if counted and counted.is_share:
        return People("missed", (counted.base - counted.cases).clip(lower=0).astype(float))
    if indicator.population is None:
        return None
    if indicator.is_share_of_people:
        return People("affected", indicator.population * indicator.outcome_values() / 100)
    return People("residents", indicator.population)


@remembered
def criteria(snapshot: Snapshot) -> pd.DataFrame:
    """By row of the last period, each criterion that the data allow; more is more urgent."""
    indicator = snapshot.indicator
    shown = standings.levels(indicator)["shown"][standings.ranked(indicator)]
    urgency = pd.DataFrame({"level": indicator.sign * shown})
    affected = people(indicator)
    # The level of a raw count is its number of people already.
    if affected and not standings.is_raw_count(indicator):
        urgency["people"] = affected.counts
    if trend.has_trend(indicator) and not indicator.spans_seasons:
        urgency["trend"] = indicator.sign * _counted_changes(snapshot)
    return urgency


def _counted_changes(snapshot: Snapshot) -> pd.Series:
    """Each place's change; by the usual rule, 0 unless it clearly stands out from the others'."""
    changes = trend.changes(snapshot.indicator)["change"]
    if snapshot.rule.clear_changes_only:
        return changes.where(trend.is_exceptional(snapshot.indicator), 0.0)
    return changes


def shares(snapshot: Snapshot) -> pd.Series:
    """The weights in use, which add up to 1. If all are zero, the level decides."""
    weights = pd.Series({name: getattr(snapshot.rule, name) for name in criteria(snapshot)}, dtype=float)
    weights = weights[weights > 0]
    if weights.empty:
        return pd.Series({"level": 1.0})
    return weights / weights.sum()


@remembered
def scores(snapshot: Snapshot) -> pd.Series:
    """From 0 to 100, the most urgent first: the weighted mean of the percentile ranks."""
    urgency = criteria(snapshot)
    weights = shares(snapshot)
    percentiles = (urgency.rank() - 1) / (urgency.count() - 1).clip(lower=1)
    # A place that lacks a criterion stands in the middle on it.
    percentiles = percentiles.fillna(0.5)
    # Rounding makes equal scores tie exactly, so that the level decides between them.
    weighted = (100 * percentiles[weights.index] @ weights).round(9)
    return weighted.sort_values(ascending=False, kind="stable")


def length(snapshot: Snapshot) -> int:
    """How many places are listed: the user's number, or one that suits the map."""
    total = len(scores(snapshot))
    if snapshot.rule.count:
        return min(total, snapshot.rule.count)
    if total < _FEW_PLACES:
        return min(total, 3)
    if total > _MANY_PLACES:
        return 10
    return 5


def chosen(snapshot: Snapshot) -> pd.Index:
    """The rows of the listed places, the most urgent first."""
    return scores(snapshot).index[: length(snapshot)]


def can_order(snapshot: Snapshot) -> bool:
    """Whether the outcome is a number that differs between places."""
    return snapshot.indicator.is_numeric and not standings.is_flat(snapshot.indicator)


def criterion(snapshot: Snapshot, name: str) -> str:
    """A column of `criteria` in words."""
    affected = people(snapshot.indicator)
    if name == "people":
        name = affected.kind if affected else "residents"
    return snapshot.words.t(f"answer.by_{name}", since=snapshot.indicator.since)


def rule_text(snapshot: Snapshot) -> str:
    """The rule in a sentence or two."""
    words = snapshot.words
    weights = shares(snapshot)
    parts = [f"{criterion(snapshot, name)} ({words.number(share, '.0%')})" for name, share in weights.items()]
    text = words.t("answer.rule", places=words.places, parts=parts)
    if snapshot.indicator.spans_seasons and snapshot.rule.trend:
        return f"{text} {words.t('season.rule', since=snapshot.indicator.since)}"
    if snapshot.rule.clear_changes_only and "trend" in weights:
        return f"{text} {words.t('answer.rule_clear_changes')}"
    return text


def population_credit(indicator: Indicator) -> list[str]:
    """The credit for the built-in population, if it is behind the people counted or the region's mean."""
    is_used = indicator.weights is not None and not indicator.counted
    if indicator.is_numeric:
        affected = people(indicator)
        is_used |= affected is not None and affected.is_estimate
    if not is_used:
        return []
    return [indicator.words.say(indicator.study.dataset.population_note)]


# Each place's reason.


def reason(snapshot: Snapshot, row: int) -> str:
    """A place's standing on each criterion, in one sentence."""
    words = snapshot.words
    indicator = snapshot.indicator
    urgency = criteria(snapshot)
    value = words.valued(standings.levels(indicator)["shown"][row], indicator.outcome_unit)
    rank = standings.ranks(indicator)[row]
    parts = [words.t("answer.reason_level", value=value, rank=rank, total=len(urgency))]
    affected = people(indicator)
    if affected and "people" in urgency:
        count = affected.counts[row]
        if affected.is_estimate:
            count = float(f"{count:.2g}")
        parts.append(words.t(f"answer.reason_{affected.kind}", count=words.brief(count)))
    if "trend" in urgency and np.isfinite(urgency["trend"][row]):
        parts.append(_change_reason(snapshot, row))
    return "; ".join(parts) + "."


def _change_reason(snapshot: Snapshot, row: int) -> str:
    indicator = snapshot.indicator
    move = trend.changes(indicator).loc[row]
    if move["change"] == 0:
        key = "answer.reason_same"
    elif snapshot.rule.clear_changes_only and not trend.is_clear(indicator)[row]:
        key = "answer.reason_swing"
    elif move["change"] > 0:
        key = "answer.reason_up"
    else:
        key = "answer.reason_down"
    ends = trend_sentences.pair(snapshot.words, move["before"], move["after"], indicator.outcome_unit)
    return snapshot.words.t(key, before=ends["before"], since=indicator.since)


def medians(result: Result, term: str) -> pd.Series:
    """By row of the last period, the factor's median in its province; if alone there, among all."""
    study = result.study
    values = scenario_effects.present(result, term)
    provinces = study.place_ids[values.index].map(study.dataset.places["province"]).fillna("")
    by_province = values.groupby(provinces)
    return by_province.transform("median").where(by_province.transform("size") > 1, values.median())


@remembered
def _lags_by_place(snapshot: Snapshot) -> dict[str, list[_Lag]]:
    result = snapshot.result
    if result is None or result.kind == "category":
        return {}
    by_place: dict[str, list[_Lag]] = {}
    for link in verdicts.verdicts(result):
        if link.is_firm and link.term in result.study.frame:
            for row, lag in _lags_on_factor(snapshot, result, link).items():
                by_place.setdefault(result.study.place_ids[row], []).append(lag)
    return by_place


def _lags_on_factor(snapshot: Snapshot, result: Result, link: verdicts.Verdict) -> dict[int, _Lag]:
    """The rows where the link is firm, and the factor is on the bad side of the province's median."""
    words = snapshot.words
    direction = result.direction(link.term)
    if direction.is_neither:
        return {}
    rows = link.coef.index
    values = scenario_effects.present(result, link.term)[rows]
    typical = medians(result, link.term)[rows]
    # 1 where more of the factor goes with a worse outcome, and −1 where it goes with a better one.
    harm = np.sign(link.coef) * snapshot.indicator.sign
    # A place does not lag by having a high HDI, whatever that goes with.
    is_as_expected = harm * direction.sign >= 0
    is_behind = harm * (values - typical) > _SMALLEST_LAG * values.std()

    name = guesses.marked_name(result, link.term)
    key = "answer.lag_assumed" if direction.is_guess else "answer.lag"
    by_row = {}
    for row in rows[link.firm & is_as_expected & is_behind]:
        ends = trend_sentences.pair(words, values[row], typical[row], result.unit(link.term))
        by_row[row] = _Lag(name, words.t(key, term=result.scale(link.term).inline, **ends))
    return by_row


def lags(snapshot: Snapshot, place: str) -> list[str]:
    """The factors on which a place lags, each with its figure and the median."""
    return [lag.name_and_figures for lag in _lags_by_place(snapshot).get(place, [])]


# The list.


def first(snapshot: Snapshot) -> Finding:
    """The places to start with, a line each."""
    words = snapshot.words
    indicator = snapshot.indicator
    if not indicator.is_numeric:
        return Finding(words.t("answer.needs_numbers"), [])
    if not can_order(snapshot):
        return Finding(words.t("answer.none_first"), [])
    ids = indicator.study.place_ids[chosen(snapshot)]
    lines = []
    for position, (row, place) in enumerate(ids.items(), 1):
        line = f"{position}. {words.located(place)}: {reason(snapshot, row)} {_factor_note(snapshot, place)}"
        lines.append(line.rstrip())
    names = words.leading(ids)
    if len(", ".join(names)) > _LONGEST_NAMES:
        names = [*names[:3], words.t("common.others", count=len(names) - 3)]
    return Finding(guesses.marked_title(indicator, words.t("answer.first", names=names)), lines)


def _factor_note(snapshot: Snapshot, place: str) -> str:
    """A place's main factor, or else the factors on which it lags; "" if it has neither."""
    main_factor = contributions.main_factor_line(snapshot, place)
    if main_factor:
        return main_factor
    place_lags = _lags_by_place(snapshot).get(place, [])
    if not place_lags:
        return ""
    if len(place_lags) == 1:
        return snapshot.words.t("answer.lags_on", lags=lags(snapshot, place))
    # Several lags are only named; the tables have their figures.
    return snapshot.words.t("answer.lags_on", lags=[lag.name for lag in place_lags])


def table(snapshot: Snapshot, most: int | None = None) -> pd.DataFrame:
    """A raw table, the most urgent first."""
    listed = scores(snapshot)[:most]
    ids = snapshot.indicator.study.place_ids[listed.index]
    columns: dict[str | Message, object] = {
        "position": range(1, len(listed) + 1),
        "place": ids.map(snapshot.words.located),
        "score": listed.round().astype(int),
        "reason": [sentence(reason(snapshot, row)) for row in listed.index],
    }
    main_factors = [sentence(contributions.main_factor_name(snapshot, place)) or None for place in ids]
    if any(main_factors):
        columns[Message("map.kind_main_factor")] = main_factors
    if _lags_by_place(snapshot):
        columns["lags"] = [sentence("; ".join(lags(snapshot, place))) or None for place in ids]
    return pd.DataFrame(columns, listed.index)
