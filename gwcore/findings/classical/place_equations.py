"""One place: its equation and its classical tests."""

from __future__ import annotations

import pandas as pd

from gwcore.analysis.result import Result
from gwcore.analysis.words import Words

# The heading of each form of an equation, and whether it keeps the significant terms only.
FORMS = {"map.equation_full": False, "map.equation_short": True}


def _left_side(result: Result, category: str) -> str:
    if result.kind == "category":
        return "ln[P({category}) / P({reference})]".format(**result.contrast(category))
    outcome = result.words.label(result.outcome)
    exposure = result.study.question.exposure
    if exposure:
        outcome = f"{outcome} / {result.words.label(exposure)}"
    if result.kind == "proportion":
        return f"logit({outcome})"
    if result.kind == "count":
        return f"ln({outcome})"
    return outcome


def _size(words: Words, value: float) -> str:
    spec = ",.0f" if 1000 <= abs(value) < 1e15 else ".4g"
    return words.number(abs(value), spec)


def _right_side(words: Words, intercept: float, slopes: list[tuple[float, str]]) -> str:
    text = _size(words, intercept)
    if intercept < 0:
        text = "−" + text
    for slope, label in slopes:
        sign = "−" if slope < 0 else "+"
        text += f" {sign} {_size(words, slope)} × {label}"
    return text


def equations(result: Result, category: str, only_significant: bool, rows: pd.Index) -> list[str]:
    """These rows' equations. The short form drops terms, keeps the intercept and refits nothing."""
    words = result.words
    left_side = _left_side(result, category)
    labels = [words.label(term) for term in result.factor_terms]
    first_column = result.logits.index(category) * len(result.terms)
    columns = slice(first_column, first_column + len(result.terms))
    coef = result.fit.coef.loc[rows].to_numpy()[:, columns]
    significant = result.significant.loc[rows].to_numpy()[:, columns]
    texts = []
    for values, marks, converged in zip(coef, significant, result.fit.converged[rows], strict=True):
        if not converged:
            texts.append(words.t("map.not_converged"))
            continue
        terms = zip(values[1:], labels, marks[1:], strict=True)
        slopes = [(value, label) for value, label, mark in terms if mark or not only_significant]
        texts.append(f"{left_side} = {_right_side(words, values[0], slopes)}")
    return texts


def estimates(result: Result, row: int) -> pd.DataFrame:
    """A raw table of one row's coefficients and their tests."""
    fit = result.fit
    tables = {"estimate": fit.coef, "se": fit.se, result.family.statistic: fit.tvalues, "p": fit.pvalues}
    lines = []
    for category in result.logits:
        for term in result.terms:
            line: dict[str, object] = {"category": category} if category else {}
            line["term"] = term
            for name, table in tables.items():
                line[name] = result.pick(table, term, category)[row]
            line["is_significant"] = bool(result.pick(result.significant, term, category)[row])
            lines.append(line)
    return pd.DataFrame(lines)


def significant_factors(result: Result, row: int) -> str:
    """One sentence on which factors are significant in a row, and in which direction."""
    words = result.words
    name = words.name(result.study.place_ids[row])
    if not result.fit.converged[row]:
        return words.t("finding.place_failed", name=name)
    terms = []
    for category in result.logits:
        for term in result.factor_terms:
            if not result.pick(result.significant, term, category)[row]:
                continue
            rises = result.pick(result.fit.coef, term, category)[row] > 0
            remark = words.t("finding.positive" if rises else "finding.negative")
            if category:
                remark += f", {result.category_name(category)}"
            terms.append(f"{words.inline(term)} ({remark})")
    outcome = words.inline(result.outcome)
    if not terms:
        return words.t("finding.place_nothing", name=name, outcome=outcome)
    return words.t("finding.place_factors", name=name, outcome=outcome, terms=terms)


def history(result: Result, place: str) -> pd.Series:
    """The place's row in each period that it has, in order."""
    rows = {period: result.study.row_of(place, period) for period in result.study.periods}
    return pd.Series({period: row for period, row in rows.items() if row is not None})
