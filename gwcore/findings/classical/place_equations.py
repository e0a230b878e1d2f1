"""One place: its equation and its classical tests."""

from __future__ import annotations

import pandas as pd

from gwcore.analysis.result import Result
from gwcore.analysis.words import Words
from gwcore.models.settings import INTERCEPT


def _left_side(result: Result, category: str) -> str:
    words, settings = result.words, result.settings
    if result.kind == "category":
        return "ln[P({category}) / P({reference})]".format(**result.contrast(category))
    outcome = words.label(settings.outcome)
    if result.kind == "proportion":
        return f"logit({outcome} / {words.label(result.study.question.exposure or '')})"
    if result.family.ratio == "rate":
        return f"ln({outcome} / {words.label(settings.exposure)})" if settings.exposure else f"ln({outcome})"
    return outcome


def _sum(words: Words, parts: list[tuple[float, str]]) -> str:
    text = "".join(
        f" {'−' if value < 0 else '+'} {words.number(abs(value), _digits(value))}{factor}"
        for value, factor in parts
    )
    return text[3:] if text[1] == "+" else "−" + text[3:]


def _digits(value: float) -> str:
    return ",.0f" if 1000 <= abs(value) < 1e15 else ".4g"


def equations(result: Result, category: str, only_significant: bool, rows: pd.Index) -> list[str]:
    """The short form drops terms and refits nothing; it keeps the intercept."""
    words, left = result.words, _left_side(result, category)
    factors = ["" if term == INTERCEPT else f" × {words.label(term)}" for term in result.terms]
    first = result.logits.index(category) * len(factors)
    coef, marks = (
        t.loc[rows].to_numpy()[:, first : first + len(factors)] for t in (result.fit.coef, result.significant)
    )
    return [
        f"{left} = "
        + _sum(
            words,
            [
                (v, f)
                for v, f, on in zip(values, factors, kept, strict=True)
                if on or not (only_significant and f)
            ],
        )
        if converged
        else words.t("map.not_converged")
        for values, kept, converged in zip(coef, marks, result.fit.converged[rows], strict=True)
    ]


def estimates(result: Result, row: int) -> pd.DataFrame:
    """With headings that are keys under `table.`."""
    fit, lines = result.fit, []
    for category in result.logits:
        for term in result.terms:
            line: dict[str, object] = {"category": category} if category else {}
            line["term"] = term
            tables = {
                "estimate": fit.coef,
                "se": fit.se,
                result.family.statistic: fit.tvalues,
            }
            line |= {
                name: result.pick(table, term, category)[row]
                for name, table in {**tables, "p": fit.pvalues}.items()
            }
            line["is_significant"] = bool(result.pick(result.significant, term, category)[row])
            lines.append(line)
    return pd.DataFrame(lines)


def significant_factors(result: Result, row: int) -> str:
    words, found = result.words, []
    for category in result.logits:
        for term in result.terms[1:]:
            if result.pick(result.significant, term, category)[row]:
                rises = result.pick(result.fit.coef, term, category)[row] > 0
                way = words.t("finding.positive" if rises else "finding.negative")
                found.append(
                    f"{words.inline(term)} ({way}{', ' + result.category_name(category) if category else ''})"
                )
    name, outcome = words.name(result.study.place_ids[row]), words.inline(result.settings.outcome)
    if not result.fit.converged[row]:
        return words.t("finding.place_failed", name=name)
    return words.t(
        "finding.place_factors" if found else "finding.place_nothing", name=name, outcome=outcome, terms=found
    )


def history(result: Result, place: str) -> pd.Series:
    """The place's row in each period that it has, in order."""
    rows = {period: result.study.row_of(place, period) for period in result.study.periods}
    return pd.Series({period: row for period, row in rows.items() if row is not None})
