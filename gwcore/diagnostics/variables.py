"""The variables themselves, and the global model of any family."""

from __future__ import annotations

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype
from scipy.special import fdtrc

from gwcore.diagnostics.sample import ALPHA, Check, Sample, results_table
from gwcore.fitting.result import Fit
from gwcore.messages import Message
from gwcore.models.inputs import levels
from gwcore.models.settings import INTERCEPT

VIF_LIMIT = 10


def describe(sample: Sample, fit: Fit) -> Check:
    settings, frame = fit.settings, sample.frame
    y, categorical = frame[settings.outcome], fit.family.categorical
    columns = [
        c
        for c in (settings.outcome, settings.exposure, settings.trials, *settings.predictors)
        if c and is_numeric_dtype(frame[c])
    ]
    summary = frame[list(dict.fromkeys(columns))].astype(float)
    tables = (
        [summary.agg(["mean", "std", "min", "median", "max"]).T.reset_index(names="term")] if columns else []
    )
    if categorical:
        counts = y.value_counts().reindex(levels(y))
        verdict = Message(
            "check.describe_categories",
            column=settings.outcome,
            count=len(counts),
            rows=len(y),
            fewest=counts.min(),
        )
        tables.insert(0, pd.DataFrame({"category": counts.index, "rows": counts.to_numpy()}))
        return Check(
            "describe", "warn" if counts.min() < 5 else "info", verdict, tuple(tables), {"counts": counts}
        )
    if settings.trials:
        y = 100 * y / frame[settings.trials]
    low, high = sample.named(np.array([y.argmin()]))[0], sample.named(np.array([y.argmax()]))[0]
    verdict = Message(
        "check.describe_shares" if settings.trials else "check.describe",
        column=settings.outcome,
        low=y.min(),
        low_place=low,
        high=y.max(),
        high_place=high,
    )
    return Check("describe", "info", verdict, tuple(tables), {"values": y.to_numpy(float)})


def collinearity(sample: Sample, fit: Fit) -> Check:
    terms, columns = list(fit.terms)[1:], fit.standard_matrix[:, 1:]
    vif = np.diag(np.linalg.inv(np.atleast_2d(np.corrcoef(columns.T))))
    table = pd.DataFrame({"term": terms, "vif": vif})
    if not fit.family.categorical:
        terms, columns = (
            [fit.settings.outcome, *terms],
            np.column_stack([sample.frame[fit.settings.outcome], columns]),
        )
    data = {"correlations": pd.DataFrame(columns.astype(float), columns=terms).corr()}
    if high := table.loc[vif > VIF_LIMIT, "term"].tolist():
        return Check(
            "collinearity", "warn", Message("check.collinear", columns=high, vif=vif.max()), (table,), data
        )
    return Check("collinearity", "ok", Message("check.not_collinear", vif=vif.max()), (table,), data)


def coefficient_table(fit: Fit) -> pd.DataFrame:
    parts = {
        "estimate": fit.coef,
        "se": fit.se,
        fit.family.statistic: fit.tvalues,
        "p": fit.pvalues,
    }
    table = pd.DataFrame({name: frame.iloc[0] for name, frame in parts.items()})
    table = table.reset_index(names=["category", "term"] if table.index.nlevels == 2 else "term")
    if fit.family.ratio:
        ratios = np.exp(table["estimate"].clip(upper=700)).mask(table["term"] == INTERCEPT)
        table[f"{fit.family.ratio}_ratio"] = ratios
    return table


def global_model(fit: Fit) -> Check:
    table, stats = coefficient_table(fit), fit.stats
    if fit.family.least_squares:
        df1, df2 = stats["p"] - 1, stats["n"] - stats["p"]
        statistic = stats["r2"] / df1 / (max(1 - stats["r2"], 1e-300) / df2)
        overall = results_table(("f", statistic, df1, fdtrc(df1, df2, statistic))).assign(df2=df2)[
            ["test", "statistic", "df", "df2", "p"]
        ]
    else:
        test = fit.overall_tests[0]
        overall = results_table((test.test, test.statistic, test.df1, test.p))
    measures = pd.DataFrame([{name: stats[name] for name in ("r2", "adj_r2", "aic", "aicc")}])
    found = table.loc[(table["p"] < ALPHA) & (table["term"] != INTERCEPT), "term"].unique()
    share, p = max(stats["r2"], 0), overall["p"].iloc[0]
    if len(found):
        verdict = Message("check.global", share=share, columns=found)
    else:
        verdict = Message("check.global_jointly" if p < ALPHA else "check.global_nothing", share=share, p=p)
    return Check("global", "ok" if p < ALPHA else "warn", verdict, (table, overall, measures))
