"""Checks of the variables themselves, and of the global model of any family."""

from __future__ import annotations

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype
from scipy.special import fdtrc

from gwcore.diagnostics.sample import ALPHA, Check, Level, Sample, results_table
from gwcore.fitting.result import Fit
from gwcore.messages import Message
from gwcore.models.columns import levels
from gwcore.models.settings import INTERCEPT, Settings

VIF_LIMIT = 10
_SMALL_CATEGORY = 5
# exp() of more than this overflows.
_LARGEST_EXPONENT = 700


def _summary_tables(frame: pd.DataFrame, settings: Settings) -> tuple[pd.DataFrame, ...]:
    """One table of the model's columns of numbers, or none if there are no such columns."""
    names = dict.fromkeys([settings.outcome, settings.exposure, settings.trials, *settings.predictors])
    numeric = [name for name in names if name and is_numeric_dtype(frame[name])]
    if not numeric:
        return ()
    # Much quicker than pandas' `agg`.
    values = frame[numeric].to_numpy(float)
    summary = {
        "term": numeric,
        "mean": values.mean(axis=0),
        "std": values.std(axis=0, ddof=1),
        "min": values.min(axis=0),
        "median": np.median(values, axis=0),
        "max": values.max(axis=0),
    }
    return (pd.DataFrame(summary),)


def _describe_categories(outcome: pd.Series, summaries: tuple[pd.DataFrame, ...]) -> Check:
    counts = outcome.value_counts().reindex(levels(outcome))
    fewest = counts.min()
    verdict = Message(
        "check.describe_categories", column=outcome.name, count=len(counts), rows=len(outcome), fewest=fewest
    )
    table = pd.DataFrame({"category": counts.index, "rows": counts.to_numpy()})
    level: Level = "warn" if fewest < _SMALL_CATEGORY else "info"
    return Check("describe", level, verdict, (table, *summaries), {"counts": counts})


def describe(sample: Sample, fit: Fit) -> Check:
    """The outcome's range, or the sizes of its categories, and a summary of each variable."""
    settings = fit.settings
    outcome = sample.frame[settings.outcome]
    summaries = _summary_tables(sample.frame, settings)
    if fit.family.categorical:
        return _describe_categories(outcome, summaries)
    key = "check.describe"
    if settings.trials:
        key = "check.describe_shares"
        outcome = 100 * outcome / sample.frame[settings.trials]
    verdict = Message(
        key,
        column=settings.outcome,
        low=outcome.min(),
        low_place=sample.names[outcome.argmin()],
        high=outcome.max(),
        high_place=sample.names[outcome.argmax()],
    )
    return Check("describe", "info", verdict, summaries, {"values": outcome.to_numpy(float)})


def collinearity(sample: Sample, fit: Fit) -> Check:
    """Variance inflation factors: the diagonal of the inverse of the predictors' correlations."""
    terms = list(fit.terms)[1:]
    columns = fit.standard_matrix[:, 1:]
    vif = np.diag(np.linalg.inv(np.atleast_2d(np.corrcoef(columns.T))))
    table = pd.DataFrame({"term": terms, "vif": vif})

    variables = pd.DataFrame(columns, columns=terms)
    if not fit.family.categorical:
        outcome = fit.settings.outcome
        variables.insert(0, outcome, sample.frame[outcome].to_numpy(float), allow_duplicates=True)
    data = {"correlations": variables.corr()}

    inflated = table.loc[vif > VIF_LIMIT, "term"].tolist()
    if inflated:
        verdict = Message("check.collinear", columns=inflated, vif=vif.max())
        return Check("collinearity", "warn", verdict, (table,), data)
    return Check("collinearity", "ok", Message("check.not_collinear", vif=vif.max()), (table,), data)


def coefficient_table(fit: Fit) -> pd.DataFrame:
    """A global fit's estimates and tests, a line for each term, with rate or odds ratios where they exist."""
    parts = {"estimate": fit.coef, "se": fit.se, fit.family.statistic: fit.tvalues, "p": fit.pvalues}
    table = pd.DataFrame({name: frame.iloc[0] for name, frame in parts.items()})
    table = table.reset_index(names=["category", "term"] if fit.family.by_category else "term")
    if fit.family.ratio:
        ratios = np.exp(table["estimate"].clip(upper=_LARGEST_EXPONENT))
        table[f"{fit.family.ratio}_ratio"] = ratios.mask(table["term"] == INTERCEPT)
    return table


def _overall_test(fit: Fit) -> pd.DataFrame:
    """All predictors against none: F = (R² / df1) / ((1 − R²) / df2), or the likelihood ratio."""
    if not fit.family.least_squares:
        test = fit.overall_tests[0]
        return results_table((test.test, test.statistic, test.df1, test.p))
    r2 = fit.stats["r2"]
    df1 = fit.stats["p"] - 1
    df2 = fit.stats["n"] - fit.stats["p"]
    statistic = r2 / df1 / (max(1 - r2, 1e-300) / df2)
    table = results_table(("f", statistic, df1, fdtrc(df1, df2, statistic)))
    return table.assign(df2=df2)[["test", "statistic", "df", "df2", "p"]]


def global_model(fit: Fit, alpha: float = ALPHA) -> Check:
    """How much one equation accounts for, and which of its terms are significant."""
    coefficients = coefficient_table(fit)
    overall = _overall_test(fit)
    measures = pd.DataFrame([{name: fit.stats[name] for name in ("r2", "adj_r2", "aic", "aicc")}])
    is_significant = (coefficients["p"] < alpha) & (coefficients["term"] != INTERCEPT)
    significant = coefficients.loc[is_significant, "term"].unique()
    share = max(fit.stats["r2"], 0)
    p = overall["p"].iloc[0]
    if len(significant):
        verdict = Message("check.global", share=share, columns=significant)
    elif p < alpha:
        verdict = Message("check.global_jointly", share=share, p=p)
    else:
        verdict = Message("check.global_nothing", share=share, p=p)
    tables = (coefficients, overall, measures)
    if p < alpha:
        return Check("global", "ok", verdict, tables)
    return Check("global", "warn", verdict, tables)
