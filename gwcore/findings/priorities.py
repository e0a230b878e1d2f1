"""Which places first: by a rule that is shown, with each place's reason."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gwcore.analysis.indicator import Indicator
from gwcore.analysis.result import Result
from gwcore.analysis.snapshot import Snapshot
from gwcore.analysis.words import sentence
from gwcore.findings import guesses, scenarios, situation, trend, verdicts
from gwcore.findings.finding import Finding
from gwcore.memory import remembered

# A gap from the median under this many standard deviations is no lag.
_LAG = 0.2


@remembered
def people(indicator: Indicator) -> tuple[str, pd.Series] | None:
    """Who is affected: the "cases", those "missed", the "affected" share, or else the "residents"."""
    counts, population = situation.cases(indicator), indicator.population
    if counts is not None and indicator.sign > 0:
        return "cases", counts
    if indicator.counted and indicator.counted[2] == 100:
        return "missed", (indicator.counted[1] - indicator.counted[0]).clip(lower=0).astype(float)
    if population is None:
        return None
    if indicator.is_share_of_people:
        return "affected", population * indicator.outcome_values() / 100
    return "residents", population


@remembered
def criteria(snapshot: Snapshot) -> pd.DataFrame:
    """By row of the last period, each criterion that the data allow; more is more urgent."""
    indicator = snapshot.indicator
    found = indicator.sign * situation.levels(indicator).loc[situation.ranked(indicator), ["shown"]]
    found = found.rename(columns={"shown": "level"})
    if (affected := people(indicator)) and not situation.is_raw_count(indicator):
        found["people"] = affected[1]
    if trend.has_trend(indicator):
        found["trend"] = indicator.sign * _counted_changes(snapshot)
    return found


def _counted_changes(snapshot: Snapshot) -> pd.Series:
    """Each place's change; by the usual rule, 0 unless it clearly stands out from the others'."""
    changes = trend.changes(snapshot.indicator)["change"]
    if snapshot.rule.clear_changes_only:
        return changes.where(trend.is_exceptional(snapshot.indicator), 0.0)
    return changes


def shares(snapshot: Snapshot) -> pd.Series:
    """The weights in use, which add up to 1. If all are zero, the level decides."""
    weights = pd.Series(
        {name: max(getattr(snapshot.rule, name), 0) for name in criteria(snapshot)}, dtype=float
    )
    return (weights / weights.sum())[weights > 0] if weights.sum() else pd.Series({"level": 1.0})


@remembered
def scores(snapshot: Snapshot) -> pd.Series:
    """From 0 to 100, the most urgent first: the weighted mean of the percentile ranks."""
    table, weights = criteria(snapshot), shares(snapshot)
    percentiles = ((table.rank() - 1) / (table.count() - 1).clip(lower=1)).fillna(0.5)
    return (100 * percentiles[weights.index] @ weights).round(9).sort_values(ascending=False, kind="stable")


def length(snapshot: Snapshot) -> int:
    total = len(scores(snapshot))
    return min(total, snapshot.rule.count or (3 if total < 12 else 5 if total <= 60 else 10))


def chosen(snapshot: Snapshot) -> pd.Index:
    return scores(snapshot).index[: length(snapshot)]


def criterion(snapshot: Snapshot, name: str) -> str:
    indicator = snapshot.indicator
    name = (people(indicator) or ("residents",))[0] if name == "people" else name
    return snapshot.words.t(f"answer.by_{name}", since=indicator.since)


def rule_text(snapshot: Snapshot) -> str:
    words = snapshot.words
    parts = [
        f"{criterion(snapshot, name)} ({words.number(share, '.0%')})"
        for name, share in shares(snapshot).items()
    ]
    text = words.t("answer.rule", places=words.places, parts=parts)
    if snapshot.rule.clear_changes_only and "trend" in shares(snapshot):
        return f"{text} {words.t('answer.rule_clear_changes')}"
    return text


def population_credit(indicator: Indicator) -> list[str]:
    """If the built-in population stands behind the people counted, or the region's mean."""
    affected = indicator.is_numeric and people(indicator)
    used = (affected and affected[0] in ("affected", "residents")) or (
        indicator.weights is not None and not indicator.counted
    )
    return [indicator.words.say(indicator.study.dataset.population_note)] * bool(used)


def reason(snapshot: Snapshot, row: int) -> str:
    words, indicator, used = snapshot.words, snapshot.indicator, criteria(snapshot)
    value = words.valued(situation.levels(indicator)["shown"][row], indicator.outcome_unit)
    rank = {"rank": situation.ranks(indicator)[row], "total": len(used)}
    parts = [words.t("answer.reason_level", value=value, **rank)]
    if "people" in used and (affected := people(indicator)):
        kind, counts = affected[0], affected[1][row]
        count = words.brief(counts if kind in ("cases", "missed") else float(f"{counts:.2g}"))
        parts.append(words.t(f"answer.reason_{kind}", count=count))
    if "trend" in used and np.isfinite(used["trend"][row]):
        move = trend.changes(indicator).loc[row]
        way = "up" if move["change"] > 0 else "down" if move["change"] < 0 else "same"
        if way != "same" and snapshot.rule.clear_changes_only and not trend.is_clear(indicator)[row]:
            way = "swing"
        before = trend.pair(words, move["before"], move["after"], indicator.outcome_unit)["before"]
        parts.append(words.t(f"answer.reason_{way}", before=before, since=indicator.since))
    return "; ".join(parts) + "."


def medians(result: Result, term: str) -> pd.Series:
    """By row of the last period, the factor's median in its province; if alone there, among all."""
    values, study = scenarios.present(result, term), result.study
    groups = values.groupby(study.place_ids[values.index].map(study.dataset.places["province"]).fillna(""))
    return groups.transform("median").where(groups.transform("size") > 1, values.median())


@remembered
def _lags(snapshot: Snapshot) -> dict[str, dict[str, str]]:
    """By place: the factors with firm evidence there, on which it does worse than its province's median."""
    result, words = snapshot.result, snapshot.words
    found: dict[str, dict[str, str]] = {}
    if result is None or result.kind == "category":
        return found
    study = result.study
    for one in verdicts.verdicts(result):
        if not one.is_firm or one.term not in study.frame:
            continue
        direction = result.direction(one.term)
        if direction.is_neither:
            continue
        scale, ids = result.scale(one.term), study.place_ids[one.coef.index]
        values = scenarios.present(result, one.term)[ids.index]
        usual = medians(result, one.term)[ids.index]
        harm = np.sign(one.coef) * snapshot.indicator.sign
        # A place does not lag by having a high HDI, whatever that goes with.
        sensible = harm * direction.sign >= 0
        for row in ids.index[one.firm & sensible & (harm * (values - usual) > _LAG * values.std())]:
            ends = trend.pair(words, values[row], usual[row], result.unit(one.term))
            key = "answer.lag_assumed" if direction.is_guess else "answer.lag"
            name = guesses.marked_name(result, one.term)
            found.setdefault(ids[row], {})[name] = words.t(key, term=scale.inline, **ends)
    return found


def lags(snapshot: Snapshot, place: str) -> list[str]:
    return list(_lags(snapshot).get(place, {}).values())


def can_order(snapshot: Snapshot) -> bool:
    return snapshot.indicator.is_numeric and not situation.is_flat(snapshot.indicator)


def first(snapshot: Snapshot) -> Finding:
    words, indicator = snapshot.words, snapshot.indicator
    if not can_order(snapshot):
        return Finding(words.t("answer.none_first" if indicator.is_numeric else "answer.needs_numbers"), [])
    ids = indicator.study.place_ids[chosen(snapshot)]
    lines = []
    for position, (row, place) in enumerate(ids.items(), 1):
        # Several lags are only named; the tables have their figures.
        own = _lags(snapshot).get(place, {})
        behind = [words.t("answer.lags_on", lags=list(own if len(own) > 1 else own.values()))] * bool(own)
        lines.append(" ".join([f"{position}. {words.located(place)}: {reason(snapshot, row)}", *behind]))
    names = words.leading(ids)
    listed = (
        names if len(", ".join(names)) <= 95 else [*names[:3], words.t("common.others", count=len(names) - 3)]
    )
    return Finding(guesses.marked_title(indicator, words.t("answer.first", names=listed)), lines)


def table(snapshot: Snapshot, most: int | None = None) -> pd.DataFrame:
    """A raw table, the most urgent first."""
    words, found = snapshot.words, scores(snapshot)[:most]
    ids = snapshot.indicator.study.place_ids[found.index]
    columns = {
        "position": range(1, len(found) + 1),
        "place": ids.map(words.located),
        "score": found.round().astype(int),
        "reason": [sentence(reason(snapshot, row)) for row in found.index],
    }
    if _lags(snapshot):
        columns["lags"] = [sentence("; ".join(lags(snapshot, place))) or None for place in ids]
    return pd.DataFrame(columns, found.index)
