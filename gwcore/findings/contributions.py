"""What accounts for a place's gap from its region, and which factor accounts for most."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gwcore.analysis.result import Result
from gwcore.analysis.snapshot import Snapshot
from gwcore.analysis.words import Words, sentence
from gwcore.findings import guesses, natural_units, verdicts
from gwcore.findings.finding import Finding
from gwcore.findings.local_evidence import counts_firm_only, local_evidence
from gwcore.fitting.contributions import Gaps
from gwcore.memory import remembered

_FACTORS_IN_WORDS = 4


@dataclass(frozen=True)
class Part:
    """One bar of a place's gap."""

    label: str
    # On the scale of the link, where the parts add up to the gap.
    size: float
    # The size in natural units.
    text: str
    # "firm", "lead" or "unclear" for a factor; "" for what no factor accounts for.
    evidence: str


@dataclass(frozen=True)
class Breakdown:
    """A place's gap from its region, split into its parts."""

    headline: str
    parts: list[Part]
    # How to read the sizes.
    note: str


def _bad_side(result: Result) -> int:
    """1 if a place above its region is the worse off, else −1."""
    return result.direction(result.outcome).sign or 1


@remembered
def _gaps(result: Result, period: str) -> Gaps:
    """Each row against the mean of one period. Of several categories, the last is followed."""
    return result.fit.gaps(among=(result.study.row_periods == period).to_numpy())


def _subject(result: Result) -> str:
    if result.kind == "category":
        return result.words.say(natural_units.target(result, result.logits[-1]))
    return result.subject


@remembered
def main_factors(result: Result, period: str = "") -> pd.DataFrame:
    """By row of a period: whether it `is_worse` than its region, its main `term`, and whether that `is_firm`.

    The main factor has the largest contribution on the bad side, among those that count in the place and do
    not run against expectation. `term` is "" where there is none.
    """
    period = result.study.period_or_last(period)
    gaps = _gaps(result, period)
    rows = result.study.rows_in(period)
    rows = rows[result.fit.converged[rows]]
    bad_side = _bad_side(result)
    harm = pd.DataFrame(0.0, rows, result.factor_terms)
    firm = pd.DataFrame(False, rows, result.factor_terms)
    for term in result.factor_terms:
        evidence = local_evidence(result, term, result.logits[-1])
        counts = evidence.firm if counts_firm_only(result) else evidence.firm | evidence.leads
        is_as_expected = evidence.estimates * verdicts.expected_sign(result, term) >= 0
        harm[term] = (bad_side * gaps.contributions[term]).where(counts & is_as_expected, 0.0)
        firm[term] = evidence.firm
    largest = harm.to_numpy().argmax(axis=1)
    is_worse = bad_side * gaps.gap[rows] > 0
    has_factor = is_worse & (harm.max(axis=1) > 0)
    return pd.DataFrame(
        {
            "is_worse": is_worse,
            "term": pd.Series(harm.columns[largest], rows).where(has_factor, ""),
            "is_firm": has_factor & firm.to_numpy()[np.arange(len(rows)), largest],
        }
    )


def has_main_factors(result: Result, period: str = "") -> bool:
    """Whether any place has one."""
    return bool((main_factors(result, period)["term"] != "").any())


def _headline(result: Result, table: pd.DataFrame) -> str:
    """Only a firm factor is named."""
    words = result.words
    whole = {"total": words.counted(int(table["is_worse"].sum()))}
    firm_counts = table.loc[table["is_firm"], "term"].value_counts()
    if len(firm_counts):
        term = result.scale(firm_counts.index[0]).inline
        return words.t("gap.commonest", term=term, count=firm_counts.iloc[0], **whole)
    lead_count = int((table["term"] != "").sum())
    if lead_count:
        return words.t("gap.only_leads", count=lead_count, **whole)
    return words.t("gap.no_factor_anywhere", **whole)


def finding(result: Result, period: str = "") -> Finding:
    """Which factors are the main ones, and where."""
    words = result.words
    table = main_factors(result, period)
    with_factor = table[table["term"] != ""]
    lines = []
    for term in with_factor["term"].value_counts().index[:_FACTORS_IN_WORDS]:
        members = with_factor[with_factor["term"] == term]
        name = result.scale(term).label
        if not members["is_firm"].any():
            name = words.t("gap.as_lead", term=name)
        lines.append(f"{name}: {words.listed(result.study.place_ids[members.index], 4)}.")
    lines.append(words.t("gap.what_main_means"))
    for term in [result.outcome, *with_factor["term"].unique()]:
        if term == result.outcome or result.direction(term).sign:
            lines += guesses.of_factor(result, term)
    return Finding(sentence(_headline(result, table)), lines)


def main_factor_name(snapshot: Snapshot, place: str) -> str:
    """A place's main factor in the last period, saying so if it is only a lead; "" if it has none."""
    result = snapshot.result
    if result is None:
        return ""
    table = main_factors(result)
    row = result.study.row_of(place, result.study.periods[-1])
    if row not in table.index or not table.at[row, "term"]:
        return ""
    term = table.at[row, "term"]
    name = guesses.marked_name(result, term) if result.direction(term).sign else result.scale(term).inline
    if table.at[row, "is_firm"]:
        return name
    return result.words.t("gap.as_lead", term=name)


def main_factor_line(snapshot: Snapshot, place: str) -> str:
    """The same as a sentence."""
    name = main_factor_name(snapshot, place)
    return snapshot.words.t("gap.main_factor", term=name) if name else ""


def _evidence_at(result: Result, term: str, row: int) -> str:
    evidence = local_evidence(result, term, result.logits[-1])
    if evidence.firm[row]:
        return "firm"
    return "lead" if evidence.leads[row] else "unclear"


def _gap_headline(result: Result, gaps: Gaps, row: int) -> str:
    words = result.words
    gap = float(gaps.gap[row])
    values = {"name": words.name(result.study.place_ids[row]), "subject": _subject(result)}
    values["places"] = words.places
    if gaps.at_limit[row]:
        return words.t("gap.at_highest" if gap > 0 else "gap.at_lowest", **values)
    (size,) = natural_units.numbers(result, natural_units.natural(result, gap))
    values["amount"] = natural_units.amount(result, size)
    if natural_units.form(result) == "ratio":
        return words.t("gap.ratio", **values)
    return words.t("gap.above" if gap > 0 else "gap.below", **values)


def _size_texts(result: Result, sizes: list[float]) -> list[str]:
    """With the decimals of the largest, and no unit but a sign of per cent or times."""
    changes = [float(natural_units.natural(result, size)) for size in sizes]
    form = natural_units.form(result)
    if form == "ratio":
        return ["×" + result.words.number(float(f"{change:.2g}")) for change in changes]
    largest = max(changes, key=abs)
    _, *texts = natural_units.numbers(result, largest, *changes, signed=True)
    return [text + "%" for text in texts] if form == "percent" else texts


def _note(result: Result) -> str:
    if result.kind == "proportion":
        return result.words.t("gap.note_points")
    return result.words.t("gap.note_sum" if natural_units.form(result) == "units" else "gap.note_product")


def breakdown(result: Result, place: str, period: str = "") -> Breakdown | None:
    """The factors come first, the one that pushes most in the gap's direction at the top.

    None if the place is not in the model, or its local fit failed.
    """
    period = result.study.period_or_last(period)
    row = result.study.row_of(place, period)
    if row is None or not result.fit.converged[row]:
        return None
    words = result.words
    gaps = _gaps(result, period)
    by_term = gaps.contributions.loc[row].sort_values(ascending=bool(gaps.gap[row] < 0), kind="stable")
    labels = [result.scale(term).label for term in by_term.index]
    sizes = by_term.tolist()
    evidence = [_evidence_at(result, term, row) for term in by_term.index]
    level_key = "gap.own_level" if result.fit.fixed_effects else "gap.local_level"
    for key, size in ((level_key, gaps.level[row]), ("gap.not_explained", gaps.residual[row])):
        # A global model has no local level, and categories have no residual.
        if abs(size) > 1e-9 * abs(gaps.gap[row]):
            labels.append(words.t(key))
            sizes.append(float(size))
            evidence.append("")
    columns = zip(labels, sizes, _size_texts(result, sizes), evidence, strict=True)
    parts = [Part(*values) for values in columns]
    return Breakdown(sentence(_gap_headline(result, gaps, row)), parts, _note(result))


def parts_line(breakdown: Breakdown, words: Words) -> str:
    """The parts in one sentence, for where there is no room for bars."""
    texts = []
    for part in breakdown.parts:
        text = f"{part.label} {part.text}"
        if part.evidence:
            text += f" ({words.t(f'gap.evidence_{part.evidence}')})"
        texts.append(text)
    return f"{words.t('gap.chart_title')}: {'; '.join(texts)}. {breakdown.note}"
