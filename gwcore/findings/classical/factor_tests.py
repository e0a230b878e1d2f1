"""The classical tests in plain words, as published studies report them. They never speak of cause."""

from __future__ import annotations

import math
from dataclasses import dataclass

import pandas as pd

from gwcore.analysis.result import Result
from gwcore.analysis.words import sentence
from gwcore.findings.natural_units import is_level, level_subject, ratio_decimals, target
from gwcore.findings.verdicts import sides_of
from gwcore.fitting.fit_notes import LARGE_GAIN, least_gain
from gwcore.memory import remembered
from gwcore.messages import Message

# Beyond these, a ratio of odds reads better as "so many times" than in per cent.
_ODDS_IN_PER_CENT = (0.1, 3)
# Up to this many places are named as exceptions.
_FEW_PLACES = 6
# An error counts as smaller than another below this share of it.
_SMALLER_ERROR = 0.99


@dataclass(frozen=True, eq=False)
class FactorTest:
    """Where one coefficient is significant by the classical test, in one period."""

    term: str
    category: str
    label: str
    # "everywhere", "somewhere" or "nowhere".
    scope: str
    count: int
    total: int
    # One sentence, fit to stand over the map.
    headline: str
    # The significant rows by direction, "up" or "down", the strongest first.
    sides: dict[str, pd.Index]
    # All the period's rows.
    rows: pd.Index


def _span(result: Result, sizes: pd.Series) -> str:
    """From the smallest to the largest: two digits of the first, and the same decimals for the second."""
    smallest = float(sizes.min())
    largest = float(sizes.max())
    decimals = max(0, 1 - math.floor(math.log10(max(smallest, 1e-300))))
    are_comparable = decimals <= 5 and largest < min(1000 * smallest, 1e12)
    spec = f",.{decimals}f" if are_comparable else ""
    low = result.words.number(smallest, spec)
    high = result.words.number(largest, spec)
    if low == high:
        return low
    return result.words.t("map.range", low=low, high=high)


def _subject(result: Result, term: str) -> Message:
    if is_level(result, term):
        return level_subject(result, term)
    return Message("finding.subject", term=result.words.inline(term))


def _subject_with_step(result: Result, term: str) -> Message:
    if is_level(result, term):
        return level_subject(result, term)
    words = result.words
    step = words.amount(words.number(result.step(term)), term)
    return Message("finding.subject_step", term=words.inline(term), step=step)


def _size(result: Result, test: FactorTest, direction: str) -> str:
    """What one step of the factor goes with, in the rows of one direction."""
    words = result.words
    rows = test.sides[direction]
    names = {"subject": _subject_with_step(result, test.term), "target": target(result, test.category)}
    if not result.family.ratio:
        sizes = result.pick(result.fit.coef, test.term, test.category)[rows].abs() * result.step(test.term)
        amount = words.amount(_span(result, sizes), result.outcome)
        return words.t(f"finding.size_{direction}", amount=amount, **names)
    ratios = result.ratio(test.term, test.category)[rows]
    if result.kind == "proportion":
        names["target"] = Message("finding.odds_of", outcome=words.inline(result.outcome))
    if result.family.ratio == "odds" and not ratios.between(*_ODDS_IN_PER_CENT).all():
        return words.t("finding.size_times", ratio=_span(result, ratios), **names)
    distances = (ratios - 1).abs()
    spec = f",.{ratio_decimals(distances.max())}f"
    ends = dict.fromkeys(words.number(float(end), spec) for end in (ratios.min(), ratios.max()))
    return words.t(
        f"finding.size_ratio_{direction}",
        percent=_span(result, 100 * distances),
        name=Message(f"finding.ratio_{result.family.ratio}"),
        ratio="–".join(ends),
        **names,
    )


def _where(result: Result, rows: pd.Index, all_rows: pd.Index) -> Message:
    words = result.words
    place_ids = result.study.place_ids
    exceptions = all_rows.difference(rows)
    if exceptions.empty:
        return Message("finding.where_all", total=len(all_rows), places=words.places)
    if len(exceptions) <= _FEW_PLACES < len(rows):
        return Message("finding.where_except", places=words.places, names=words.names(place_ids[exceptions]))
    return Message("finding.where_named", names=words.names(place_ids[rows]))


def _scope(count: int, total: int) -> str:
    if count == 0:
        return "nowhere"
    return "everywhere" if count == total else "somewhere"


@remembered
def finding(result: Result, term: str, category: str = "", period: str = "") -> FactorTest:
    """One coefficient's classical test in a period; by default the last."""
    words = result.words
    rows = result.study.rows_in(result.study.period_or_last(period))
    rows = rows[result.fit.converged[rows]]
    coef = result.pick(result.fit.coef, term, category)[rows]
    significant = result.pick(result.significant, term, category)[rows]
    sides = sides_of(coef[significant])
    count = int(significant.sum())
    scope = _scope(count, len(rows))
    names = {"target": target(result, category), "places": words.places, "total": len(rows)}
    if not sides:
        headline = words.t("finding.nowhere", term=words.inline(term), **names)
    elif len(sides) == 2:
        counts = {direction: len(side) for direction, side in sides.items()}
        headline = words.t("finding.both_ways", subject=_subject(result, term), **counts, **names)
    else:
        (direction,) = sides
        headline = words.t(
            f"finding.{scope}_{direction}", subject=_subject(result, term), count=count, **names
        )
    label = result.with_category(words.label(term), category)
    return FactorTest(term, category, label, scope, count, len(rows), sentence(headline), sides, rows)


def surviving(result: Result, test: FactorTest) -> int:
    """How many of its significant places remain under the map-wide correction."""
    significant = result.pick(result.mapwide, test.term, test.category)
    return sum(int(significant[rows].sum()) for rows in test.sides.values())


def _correction_line(result: Result, test: FactorTest) -> str:
    if not test.count:
        return ""
    if not result.is_local(test.term):
        return result.words.t("finding.held_global")
    if result.view.correction == "mapwide":
        return ""
    remaining = surviving(result, test)
    share = {"nowhere": "none", "everywhere": "all", "somewhere": "some"}[_scope(remaining, test.count)]
    return result.words.t(f"finding.survives_{share}", surviving=remaining, count=test.count)


def _first_period_line(result: Result, test: FactorTest) -> str:
    if not result.fit.change_over_time or not result.is_local(test.term):
        return ""
    first = result.study.periods[0]
    significant = result.pick(result.significant, test.term, test.category)[result.study.rows_in(first)]
    count = int(significant.sum())
    if count == test.count:
        return ""
    words = result.words
    return words.t("finding.before", places=words.places, period=first, count=count, total=len(significant))


def details(result: Result, test: FactorTest) -> list[str]:
    """How much and where, how sure, and how it was in the first period."""
    lines = []
    for direction, rows in test.sides.items():
        size = _size(result, test, direction)
        lines.append(result.words.t("finding.detail", size=size, where=_where(result, rows, test.rows)))
    lines += [_correction_line(result, test), _first_period_line(result, test)]
    return [sentence(line) for line in lines if line]


def paragraph(result: Result, test: FactorTest) -> str:
    """The headline and the details as one text."""
    return " ".join([test.headline, *details(result, test)])


def findings(result: Result, period: str = "") -> list[FactorTest]:
    """Every coefficient's test, the most widespread first."""
    tests = [finding(result, term, logit, period) for logit in result.logits for term in result.factor_terms]
    return sorted(tests, key=lambda test: -test.count)


def _against_global_on_left_out_places(result: Result) -> str:
    words = result.words
    if not result.fit.has_global_fit:
        return words.t("steady.no_global")
    error = math.sqrt(result.fit.stats["cv"])
    global_error = math.sqrt(result.fit.global_fit.stats["cv"])
    if error < _SMALLER_ERROR * global_error < math.inf:
        return words.t("steady.beats_global", share=1 - error / global_error, places=words.places)
    if math.isinf(global_error):
        return words.t("steady.no_global")
    return words.t("steady.trails_global", places=words.places)


def against_global(result: Result) -> str:
    """Whether the fit is better than one equation for all places: by AICc, where that can tell."""
    words = result.words
    if not result.fit.is_local:
        return words.t("finding.is_global", places=words.places)
    if result.fit.shrinkage:
        return _against_global_on_left_out_places(result)
    local = result.fit.stats["aicc"]
    pooled = result.fit.global_fit.stats["aicc"]
    if math.isnan(local):
        return words.t("finding.not_judged")
    # A search that ends at the widest bandwidth gains a little by chance.
    if pooled - local <= least_gain(result.fit.notes):
        judgement = "no_better"
    elif pooled - local > LARGE_GAIN:
        judgement = "better"
    else:
        judgement = "somewhat_better"
    return words.t(f"finding.local_{judgement}", local=local, pooled=pooled, places=words.places)
