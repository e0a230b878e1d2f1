"""A fit's numbers with a line per row of the data, for spreadsheets and GIS files."""

from __future__ import annotations

import pandas as pd

from gwcore.analysis.result import Result
from gwcore.analysis.snapshot import Snapshot
from gwcore.analysis.study_view import StudyView
from gwcore.findings import priorities, situation, trend, verdicts
from gwcore.findings.classical import place_equations
from gwcore.findings.groups import find_groups

Columns = list[tuple[str, pd.Series]]


def identity(study_view: StudyView) -> Columns:
    study, words = study_view.study, study_view.words
    columns = [(words.t("table.place"), study.dataset.place_names[study.frame.index])]
    if study.dataset.geometry_kind in ("districts", "provinces", "subdistricts", "villages"):
        columns.insert(0, (words.t("table.code"), study.place_ids))
    if words.parents is not None:
        columns.append((words.t("table.lies_in"), study.place_ids.map(study.dataset.parents)))
    return columns + [(words.t("table.period"), study.row_periods)] * bool(study.dataset.period)


def by_term(result: Result, table: pd.DataFrame) -> Columns:
    return [
        (result.with_category(result.words.label(term), logit), result.pick(table, term, logit))
        for logit in result.logits
        for term in result.terms
    ]


def evidence(result: Result) -> Columns:
    """For each factor: 2 where it is firm, 1 where it is a lead, else 0."""
    columns = []
    for logit in result.logits:
        for term in result.terms[1:]:
            _, firm, leads, _ = verdicts.marks(result, term, logit)
            columns.append(
                (result.with_category(result.words.label(term), logit), 2 * firm + leads.astype(int))
            )
    return columns


def standing(snapshot: Snapshot) -> dict[str, pd.Series]:
    """What needs no model, by keys of `table.`. Rows of earlier periods have no change or priority."""
    indicator = snapshot.indicator
    study = indicator.study
    if not indicator.is_numeric:
        return {"figure": study.frame[indicator.outcome].astype(object).map(indicator.category_name)}
    levels, scores = situation.levels(indicator), priorities.scores(snapshot)
    found = {"figure": levels["value"]}
    if indicator.counted:
        found["cases"] = indicator.counted[0]
    if situation.is_smoothed(indicator):
        found |= {"smoothed": levels["shown"], "from": levels["low"], "to": levels["high"]}
    found["rank_worst"] = pd.concat([situation.ranks(indicator, period) for period in study.periods])
    if trend.has_trend(indicator):
        found["change"] = trend.changes(indicator)["change"]
    if (spots := situation.spots(snapshot)) is not None:
        found |= {"gi": spots["z"], "p_gi": spots["p"]}
    found["priority"] = pd.Series(range(1, len(scores) + 1), scores.index)
    return {name: values.reindex(study.frame.index).astype(float) for name, values in found.items()}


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
        (result.words.t(key), pd.Series(place_equations.equations(result, logit, short, index), index))
        for logit in result.logits
        for key, short in (("map.equation_full", False), ("map.equation_short", True))
    ]


def measures(result: Result) -> dict[str, pd.Series]:
    """By keys of `table.`."""
    fit, frame, outcome = result.fit, result.study.frame, result.settings.outcome
    observed, fitted = frame[outcome], fit.predicted
    if result.kind == "category":
        observed, fitted = (
            v.astype(object).map(result.category_name, na_action="ignore") for v in (observed, fitted)
        )
    elif result.kind == "proportion":
        observed = observed / frame[result.study.question.exposure]
    found = {"observed": observed, "fitted": fitted, "residual": fit.residuals, "converged": fit.converged}
    if not result.settings.is_global:
        found["local_r2"] = fit.local_r2
        if result.has_one_kernel:
            found |= {"bandwidth": pd.Series(fit.bandwidth, frame.index), "reach": fit.reach}
        found["condition_number"] = fit.collinearity.iloc[:, -1]
    extras = {"dispersion": fit.dispersion, "robust_weight": fit.robust_weights}
    return found | {name: values for name, values in extras.items() if values is not None}


def probabilities(result: Result) -> Columns:
    shares = result.fit.probabilities.items() if result.kind == "category" else ()
    return [(f"P({result.category_name(level)})", values) for level, values in shares]
