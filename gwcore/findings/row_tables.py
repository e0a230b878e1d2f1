"""A fit's numbers with a line per row of the data, for spreadsheets and GIS files."""

from __future__ import annotations

import pandas as pd

from gwcore.analysis.result import Result
from gwcore.findings import district
from gwcore.findings.groups import find_groups

Columns = list[tuple[str, pd.Series]]


def identity(result: Result) -> Columns:
    study, words = result.study, result.words
    columns = [(words.t("table.place"), study.dataset.place_names[study.frame.index])]
    if study.dataset.geometry_kind == "districts":
        columns.insert(0, (words.t("table.code"), study.place_ids))
    return columns + [(words.t("table.period"), study.row_periods)] * bool(study.dataset.period)


def by_term(result: Result, table: pd.DataFrame) -> Columns:
    return [
        (result.with_category(result.words.label(term), logit), result.pick(table, term, logit))
        for logit in result.logits
        for term in result.terms
    ]


def group_numbers(result: Result, category: str = "") -> tuple[pd.Series, pd.Series]:
    """Each row's group number, 0 where nothing is significant; and its label."""
    index = result.study.frame.index
    numbers, labels = (
        pd.Series(float("nan"), index),
        pd.Series(result.words.t("map.not_converged"), index, object),
    )
    for group in find_groups(result, category):
        numbers[group.rows], labels[group.rows] = int(group.number or 0), group.label
    return numbers, labels


def groups(result: Result) -> Columns:
    columns: Columns = []
    for category in dict.fromkeys(["", *result.logits]):
        headings = (
            result.with_category(result.words.t(f"table.{n}"), category) for n in ("group", "significant")
        )
        columns += zip(headings, group_numbers(result, category), strict=True)
    return columns


def equations(result: Result) -> Columns:
    index = result.study.frame.index
    return [
        (result.words.t(key), pd.Series(district.equations(result, logit, short, index), index))
        for logit in result.logits
        for key, short in (("map.equation_full", False), ("map.equation_short", True))
    ]


def measures(result: Result) -> dict[str, pd.Series]:
    """By keys of `table.`."""
    fit, frame, outcome = result.fit, result.study.frame, result.settings.outcome
    observed, fitted = frame[outcome], fit.predicted
    if result.family.categorical:
        observed, fitted = (
            v.astype(object).map(result.category_name, na_action="ignore") for v in (observed, fitted)
        )
    found = {"observed": observed, "fitted": fitted, "residual": fit.residuals, "converged": fit.converged}
    if not result.settings.is_global:
        found |= {
            "local_r2": fit.local_r2,
            "bandwidth": pd.Series(fit.bandwidth, frame.index),
            "reach": fit.reach,
        }
        found["condition_number"] = fit.collinearity.iloc[:, -1]
    extras = {"dispersion": fit.dispersion, "robust_weight": fit.robust_weights}
    return found | {name: values for name, values in extras.items() if values is not None}


def probabilities(result: Result) -> Columns:
    shares = result.fit.probabilities.items() if result.family.categorical else ()
    return [(f"P({result.category_name(level)})", values) for level, values in shares]
