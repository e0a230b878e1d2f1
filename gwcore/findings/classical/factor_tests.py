"""The classical tests in plain words, as published studies report them. They never speak of cause."""

from __future__ import annotations

import math
from dataclasses import dataclass

import pandas as pd

from gwcore.analysis.result import Result
from gwcore.analysis.words import sentence
from gwcore.fitting.fit_notes import LARGE_GAIN, least_gain
from gwcore.memory import remembered
from gwcore.messages import Message


@dataclass(frozen=True, eq=False)
class FactorTest:
    term: str
    category: str
    label: str
    # "everywhere", "somewhere" or "nowhere".
    scope: str
    count: int
    total: int
    # One sentence, fit to stand over the map.
    headline: str
    # The significant rows by direction, "up" or "down", the strongest first; and all the period's rows.
    sides: dict[str, pd.Index]
    rows: pd.Index


def span(result: Result, values: pd.Series) -> str:
    """Two digits of the smaller end, and the same decimals for the larger."""
    ends = [float(values.min()), float(values.max())]
    decimals = max(0, 1 - math.floor(math.log10(max(ends[0], 1e-300))))
    spec = f",.{decimals}f" if decimals <= 5 and ends[1] < min(1000 * ends[0], 1e12) else ""
    low, high = (result.words.number(end, spec) for end in ends)
    return low if low == high else result.words.t("map.range", low=low, high=high)


def target(result: Result, category: str) -> Message:
    """What rises or falls: the outcome, its rate, or a category's odds."""
    if result.kind == "category":
        return Message("finding.target_odds", **result.contrast(category))
    return Message("finding.target", outcome=result.subject)


def subject_of(result: Result, term: str, sized: bool) -> Message:
    words = result.words
    column, level = words.split(term)
    if level:
        notes = (note for note in result.fit.notes if note.key == "fit.expanded")
        base = next(note.values["base"] for note in notes if note.values["column"] == column)
        names = {"level": words.category(column, level), "base": words.category(column, base)}
        return Message("finding.subject_level", term=words.inline(column), **names)
    if not sized:
        return Message("finding.subject", term=words.inline(term))
    step = words.amount(words.number(result.step(term)), term)
    return Message("finding.subject_step", term=words.inline(term), step=step)


def _size(result: Result, term: str, category: str, rows: pd.Index, direction: str) -> str:
    words = result.words
    values = {"subject": subject_of(result, term, sized=True), "target": target(result, category)}
    if not result.family.ratio:
        sizes = result.pick(result.fit.coef, term, category)[rows].abs() * result.step(term)
        amount = words.amount(span(result, sizes), result.settings.outcome)
        return words.t(f"finding.size_{direction}", amount=amount, **values)
    ratios = result.ratio(term, category)[rows]
    if result.kind == "proportion":
        values["target"] = Message("finding.odds_of", outcome=words.inline(result.outcome))
    if result.family.ratio == "odds" and not ratios.between(0.1, 3).all():
        return words.t("finding.size_times", ratio=span(result, ratios), **values)
    # A ratio near 1 needs its own digits: 1.004 is not 1.
    digits = min(6, max(2, 1 - math.floor(math.log10(max((ratios - 1).abs().max(), 1e-9)))))
    ends = dict.fromkeys(words.number(float(end), f",.{digits}f") for end in (ratios.min(), ratios.max()))
    return words.t(
        f"finding.size_ratio_{direction}",
        percent=span(result, 100 * (ratios - 1).abs()),
        name=Message(f"finding.ratio_{result.family.ratio}"),
        ratio="–".join(ends),
        **values,
    )


def _where(result: Result, rows: pd.Index, among: pd.Index) -> Message:
    words, ids = result.words, result.study.place_ids
    rest = among.difference(rows)
    if not len(rest):
        return Message("finding.where_all", total=len(among), places=words.places)
    if len(rest) <= 6 < len(rows):
        return Message("finding.where_except", places=words.places, names=words.names(ids[rest]))
    return Message("finding.where_named", names=words.names(ids[rows]))


@remembered
def finding(result: Result, term: str, category: str = "", period: str = "") -> FactorTest:
    words, study, fit = result.words, result.study, result.fit
    period = study.period_or_last(period)
    rows = study.rows_in(period)
    rows = rows[fit.converged[rows]]
    coef, marks = (result.pick(table, term, category)[rows] for table in (fit.coef, result.significant))
    # The strongest first, so that a list that is cut short keeps them.
    ranked = coef[marks].abs().sort_values(ascending=False, kind="stable").index
    sides = {"up": ranked[coef[ranked] > 0], "down": ranked[coef[ranked] < 0]}
    sides = {way: own for way, own in sorted(sides.items(), key=lambda side: -len(side[1])) if len(own)}
    count, total = len(ranked), len(rows)
    scope = "nowhere" if not count else "everywhere" if count == total else "somewhere"
    values = {"target": target(result, category), "places": words.places, "total": total}
    subject = subject_of(result, term, sized=False)
    if not sides:
        headline = words.t("finding.nowhere", term=words.inline(term), **values)
    elif len(sides) == 2:
        counts = {direction: len(own) for direction, own in sides.items()}
        headline = words.t("finding.both_ways", subject=subject, **counts, **values)
    else:
        headline = words.t(f"finding.{scope}_{next(iter(sides))}", subject=subject, count=count, **values)
    label = result.with_category(words.label(term), category)
    return FactorTest(term, category, label, scope, count, total, sentence(headline), sides, rows)


def surviving(result: Result, one: FactorTest) -> int:
    """How many of its significant places remain under the map-wide correction."""
    marks = result.pick(result.mapwide, one.term, one.category)
    return sum(int(marks[own].sum()) for own in one.sides.values())


def details(result: Result, one: FactorTest) -> list[str]:
    """How much and where, how sure, and how it was in the first period."""
    words, study, local = result.words, result.study, result.is_local(one.term)
    lines = [
        words.t(
            "finding.detail",
            size=_size(result, one.term, one.category, own, way),
            where=_where(result, own, one.rows),
        )
        for way, own in one.sides.items()
    ]
    if one.count and not local:
        lines.append(words.t("finding.held_global"))
    elif one.count and result.view.correction != "mapwide":
        left = surviving(result, one)
        share = "none" if not left else "all" if left == one.count else "some"
        lines.append(words.t(f"finding.survives_{share}", surviving=left, count=one.count))
    if result.varies_in_time and local:
        first = study.rows_in(study.periods[0])
        if (before := int(result.pick(result.significant, one.term, one.category)[first].sum())) != one.count:
            then = {"period": study.periods[0], "count": before, "total": len(first)}
            lines.append(words.t("finding.before", places=words.places, **then))
    return [sentence(line) for line in lines]


def paragraph(result: Result, one: FactorTest) -> str:
    return " ".join([one.headline, *details(result, one)])


def findings(result: Result, period: str = "") -> list[FactorTest]:
    """The most widespread first."""
    found = [finding(result, term, logit, period) for logit in result.logits for term in result.terms[1:]]
    return sorted(found, key=lambda one: -one.count)


def against_global(result: Result) -> str:
    fit, words = result.fit, result.words
    if result.settings.is_global:
        return words.t("finding.is_global", places=words.places)
    local, pooled = fit.stats["aicc"], fit.global_fit.stats["aicc"]
    if math.isnan(local):
        return words.t("finding.not_judged")
    # A search that ends at the widest bandwidth gains a little by chance.
    least = least_gain(fit.notes)
    gain = (
        "no_better"
        if pooled - local <= least
        else "better"
        if pooled - local > LARGE_GAIN
        else "somewhat_better"
    )
    key = f"finding.local_{gain}"
    return words.t(key, local=local, pooled=pooled, places=words.places)
