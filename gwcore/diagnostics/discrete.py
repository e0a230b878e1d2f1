"""Checks for counts, proportions and categories."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc, pdtr

from gwcore.arrays import Array
from gwcore.diagnostics.sample import ALPHA, Check, Sample, results_table
from gwcore.fitting.result import Fit
from gwcore.inference.model_tests import SEED
from gwcore.messages import InputError, Message
from gwcore.models.columns import levels

# In order of preference.
_DISPERSED_FAMILIES = ("negative_binomial", "generalized_poisson")
# Above this many rows, fewer tables are simulated.
_LARGE_TABLE = 2000


@dataclass(frozen=True, eq=False)
class _Pearson:
    """Pearson's χ² = Σ (y − μ)² / Var(y), on n − p degrees of freedom."""

    ratio: float
    df: float
    p: float
    # The fitted values and Pearson's residuals, for the chart.
    plotted: dict[str, Array]


def _pearson(fit: Fit, variance: Array) -> _Pearson:
    df = fit.stats["n"] - fit.stats["p"]
    residuals = fit.residuals.to_numpy() / np.sqrt(variance)
    statistic = float(np.nansum(residuals**2))
    plotted = {"fitted": fit.fitted.to_numpy(), "pearson": residuals}
    return _Pearson(statistic / df, df, chdtrc(df, statistic), plotted)


def _count_fits(sample: Sample, poisson: Fit) -> dict[str, Fit]:
    """The global fit of each count family that has one."""
    fits = {"poisson": poisson}
    for family in _DISPERSED_FAMILIES:
        with suppress(InputError):
            settings = replace(poisson.settings, family=family, firth=poisson.firth or None)
            fits[family] = sample.global_fit(settings)
    return fits


def dispersion(sample: Sample, poisson: Fit, alpha: float = ALPHA) -> Check:
    """Whether counts vary more than Poisson allows. `data["fit"]` is the global fit of the family to use."""
    fits = _count_fits(sample, poisson)
    pearson = _pearson(poisson, poisson.fitted.to_numpy())
    deviance = poisson.stats["deviance"]
    tests = [
        ("deviance_df", deviance / pearson.df, pearson.df, chdtrc(pearson.df, deviance)),
        ("pearson_df", pearson.ratio, pearson.df, pearson.p),
    ]
    p = pearson.p
    if "negative_binomial" in fits:
        likelihood_ratio = max(2 * (fits["negative_binomial"].stats["loglik"] - poisson.stats["loglik"]), 0)
        # No dispersion lies on the edge of the parameter's range, which halves the p-value.
        p = chdtrc(1, likelihood_ratio) / 2
        tests.append(("overdispersion", likelihood_ratio, 1, p))
    scores = [(Message(f"model.family_{family}"), fit.stats["aicc"]) for family, fit in fits.items()]
    tables = (results_table(*tests), pd.DataFrame(scores, columns=["model", "aicc"]))

    if p < alpha:
        suited = next((fits[family] for family in _DISPERSED_FAMILIES if family in fits), poisson)
        verdict = Message("check.overdispersed", ratio=pearson.ratio, p=p)
        return Check("dispersion", "warn", verdict, tables, {"fit": suited, **pearson.plotted})
    verdict = Message("check.not_overdispersed", ratio=pearson.ratio, p=p)
    return Check("dispersion", "ok", verdict, tables, {"fit": poisson, **pearson.plotted})


def share_dispersion(fit: Fit, alpha: float = ALPHA) -> Check:
    """Whether shares vary more than the binomial law allows."""
    pearson = _pearson(fit, fit.variance)
    tables = (results_table(("pearson_df", pearson.ratio, pearson.df, pearson.p)),)
    if pearson.p < alpha:
        verdict = Message("check.shares_overdispersed", ratio=pearson.ratio, p=pearson.p)
        return Check("dispersion", "warn", verdict, tables, pearson.plotted)
    verdict = Message("check.shares_not_overdispersed", ratio=pearson.ratio, p=pearson.p)
    return Check("dispersion", "ok", verdict, tables, pearson.plotted)


def _mid_probabilities(counts: Array, means: Array) -> Array:
    """Where each count falls in its own Poisson law, (F(y) + F(y − 1)) / 2, sorted."""
    below = np.where(counts > 0, pdtr(np.maximum(counts - 1, 0), means), 0)
    return np.sort((pdtr(counts, means) + below) / 2)


def _uniform_quantiles(n: int) -> Array:
    return (np.arange(n) + 0.5) / n


def _distance_from_uniform(probabilities: Array) -> float:
    """Kolmogorov's distance between sorted values and the uniform law."""
    n = len(probabilities)
    return float(np.abs(probabilities - _uniform_quantiles(n)).max() + 0.5 / n)


def poisson_fit(poisson: Fit, alpha: float = ALPHA) -> Check:
    """Whether the counts follow a Poisson law around the global model, by simulation."""
    means = poisson.fitted.to_numpy()
    counts = np.round(means + poisson.residuals.to_numpy())
    probabilities = _mid_probabilities(counts, means)
    distance = _distance_from_uniform(probabilities)

    # Each simulated table is fitted anew, as the real one was.
    table_count = 199 if len(means) <= _LARGE_TABLE else 39
    replicas = poisson.replicas(np.random.default_rng(SEED).poisson, table_count)
    draws = [_distance_from_uniform(_mid_probabilities(*replica)) for replica in replicas]
    p = (1 + sum(draw >= distance for draw in draws)) / (1 + len(draws))

    tables = (results_table(("poisson_ks", distance, math.nan, p)),)
    data = {"expected": _uniform_quantiles(len(means)), "observed": probabilities}
    if p < alpha:
        return Check("poisson_fit", "warn", Message("check.not_poisson", p=p), tables, data)
    return Check("poisson_fit", "ok", Message("check.poisson", p=p), tables, data)


def separation(fit: Fit) -> Check:
    """Whether the predictors tell the categories apart perfectly."""
    if fit.firth:
        return Check("separation", "warn", Message("check.separated", column=fit.settings.outcome))
    return Check("separation", "ok", Message("check.not_separated"))


def classification_table(observed: pd.Series, fit: Fit) -> pd.DataFrame:
    """Counts of rows by their observed category, with a column for each predicted one."""
    categories = levels(observed)
    columns: dict[object, list[object]] = {"category": list(categories)}
    for guess in categories:
        guessed = observed[fit.predicted == guess]
        heading = Message("table.predicted_as", category=str(guess))
        columns[heading] = [int((guessed == truth).sum()) for truth in categories]
    return pd.DataFrame(columns)


def classification(sample: Sample, fit: Fit) -> Check:
    """Whether the global model beats always naming the commonest category."""
    observed = sample.frame[fit.settings.outcome]
    accuracy = fit.stats["accuracy"]
    guessing = observed.value_counts(normalize=True).max()
    verdict = Message("check.classified", share=accuracy, guessing=guessing)
    tables = (classification_table(observed, fit),)
    return Check("classification", "ok" if accuracy > guessing else "warn", verdict, tables)
