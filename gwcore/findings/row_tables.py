"""A fit's numbers with a line per row of the data, for spreadsheets and GIS files."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gwcore.analysis.result import Result
from gwcore.analysis.snapshot import Snapshot
from gwcore.analysis.study_view import StudyView
from gwcore.findings import contributions, hot_spots, priorities, standings, trend
from gwcore.findings.classical import place_equations
from gwcore.findings.groups import Grouping, counted_grouping
from gwcore.findings.local_evidence import local_evidence

# Each column's heading and values.
Columns = list[tuple[str, pd.Series]]
_PLACES_WITH_CODES = ("districts", "provinces", "subdistricts", "villages")
_FIRM_CODE = 2
_LEAD_CODE = 1


def identity(study_view: StudyView) -> Columns:
    """The columns that say which place and period a row is."""
    study = study_view.study
    words = study_view.words
    columns = []
    if study.dataset.geometry_kind in _PLACES_WITH_CODES:
        columns.append((words.t("table.code"), study.place_ids))
    columns.append((words.t("table.place"), study.dataset.place_names[study.frame.index]))
    if words.parents is not None:
        columns.append((words.t("table.lies_in"), study.place_ids.map(study.dataset.parents)))
    if study.dataset.period:
        columns.append((words.t("table.period"), study.row_periods))
    return columns


def _heading(result: Result, term: str, logit: str) -> str:
    return result.with_category(result.words.label(term), logit)


def by_term(result: Result, table: pd.DataFrame) -> Columns:
    """The columns of a table shaped like `Fit.coef`."""
    return [
        (_heading(result, term, logit), result.pick(table, term, logit))
        for logit in result.logits
        for term in result.terms
    ]


def evidence(result: Result) -> Columns:
    """For each factor: 2 where it is firm, 1 where it is a lead, else 0."""
    columns = []
    for logit in result.logits:
        for term in result.factor_terms:
            local = local_evidence(result, term, logit)
            codes = np.select([local.firm, local.leads], [_FIRM_CODE, _LEAD_CODE])
            columns.append((_heading(result, term, logit), pd.Series(codes, local.firm.index)))
    return columns


def factor_contributions(result: Result) -> Columns:
    """Each factor's contribution on the scale of the link, logit by logit."""
    headings = [_heading(result, term, logit) for logit in result.logits for term in result.factor_terms]
    values = [column for _, column in result.fit.contributions().items()]
    return list(zip(headings, values, strict=True))


def main_factors(result: Result) -> pd.Series:
    """The name of each row's main factor, saying so if it is only a lead; None where it has none."""
    table = pd.concat([contributions.main_factors(result, period) for period in result.study.periods])
    table = table[table["term"] != ""]
    names = pd.Series(None, result.study.frame.index, dtype=object)
    for row, term, is_firm in zip(table.index, table["term"], table["is_firm"], strict=True):
        name = result.scale(term).label
        names[row] = name if is_firm else result.words.t("gap.as_lead", term=name)
    return names


def standing(snapshot: Snapshot) -> dict[str, pd.Series]:
    """What needs no model, by keys of `table.`. Rows of earlier periods have no change or priority."""
    indicator = snapshot.indicator
    study = indicator.study
    if not indicator.is_numeric:
        return {"figure": study.frame[indicator.outcome].astype(object).map(indicator.category_name)}
    levels = standings.levels(indicator)
    columns = {"figure": levels["value"]}
    if indicator.counted:
        columns["cases"] = indicator.counted[0]
    if standings.is_smoothed(indicator):
        columns |= {"smoothed": levels["shown"], "from": levels["low"], "to": levels["high"]}
    columns["rank_worst"] = pd.concat([standings.ranks(indicator, period) for period in study.periods])
    if trend.has_trend(indicator):
        columns["change"] = trend.changes(indicator)["change"]
    spots = hot_spots.spots(snapshot)
    if spots is not None:
        columns |= {"gi": spots["z"], "p_gi": spots["p"]}
    by_urgency = priorities.scores(snapshot).index
    columns["priority"] = pd.Series(range(1, len(by_urgency) + 1), by_urgency)
    return {name: values.reindex(study.frame.index).astype(float) for name, values in columns.items()}


def group_numbers(grouping: Grouping) -> pd.Series:
    """Each row's group number: 0 where no factor counts, and NaN where the local fit failed."""
    numbers = pd.Series(np.nan, grouping.firm.index)
    for group in grouping.groups:
        numbers[group.rows] = int(group.number or 0)
    return numbers


def group_labels(grouping: Grouping) -> pd.Series:
    """Each row's firm factors and leads."""
    return grouping.row_labels().fillna(grouping.result.words.t("map.not_converged"))


def groups(result: Result) -> Columns:
    """The groups of firm factors and leads, in any logit and in each; then those of firm factors alone."""
    words = result.words
    columns: Columns = []
    for category in dict.fromkeys(["", *result.logits]):
        grouping = counted_grouping(result, category, False)
        columns.append((result.with_category(words.t("table.group"), category), group_numbers(grouping)))
        columns.append((result.with_category(words.t("table.significant"), category), group_labels(grouping)))
    columns.append((words.t("table.firm_group"), group_numbers(counted_grouping(result, "", True))))
    return columns


def equations(result: Result) -> Columns:
    """Each row's equation in full, and with its significant terms only."""
    index = result.study.frame.index
    columns = []
    for logit in result.logits:
        for key, only_significant in place_equations.FORMS.items():
            texts = place_equations.equations(result, logit, only_significant, index)
            columns.append((result.words.t(key), pd.Series(texts, index)))
    return columns


def measures(result: Result) -> dict[str, pd.Series]:
    """How each row is fitted, by keys of `table.`."""
    fit = result.fit
    frame = result.study.frame
    observed = frame[result.outcome]
    fitted = fit.predicted
    if result.kind == "category":
        observed = observed.astype(object).map(result.category_name, na_action="ignore")
        fitted = fitted.astype(object).map(result.category_name, na_action="ignore")
    elif result.kind == "proportion":
        observed = observed / frame[result.study.question.exposure]
    columns = {"observed": observed, "fitted": fitted, "residual": fit.residuals, "converged": fit.converged}
    if fit.local_diagnostics:
        columns["local_r2"] = fit.local_r2
        columns["condition_number"] = fit.collinearity["condition_number"]
    if fit.kernel_weights:
        columns["bandwidth"] = pd.Series(fit.bandwidth, frame.index)
        columns["reach"] = fit.kernel_weights.reach
    if fit.dispersion is not None:
        columns["dispersion"] = fit.dispersion
    if fit.robust_weights is not None:
        columns["robust_weight"] = fit.robust_weights
    return columns


def probabilities(result: Result) -> Columns:
    """Each category's probability; none for other outcomes."""
    if result.kind != "category":
        return []
    return [
        (f"P({result.category_name(level)})", values) for level, values in result.fit.probabilities.items()
    ]
