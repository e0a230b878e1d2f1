"""Checks for counts and for categories."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import chdtrc, pdtr

from gwcore.arrays import Array
from gwcore.diagnostics.sample import ALPHA, Check, Sample, results_table
from gwcore.fitting.result import Fit
from gwcore.inference.model_tests import SEED
from gwcore.messages import InputError, Message
from gwcore.models.inputs import levels


def dispersion(sample: Sample, poisson: Fit) -> Check:
    """Its data hold the global fit of the family that suits the counts."""
    stats, fits = poisson.stats, {"poisson": poisson}
    for family in ("negative_binomial", "generalized_poisson"):
        with suppress(InputError):
            fits[family] = sample.global_fit(
                replace(poisson.settings, family=family, firth=poisson.firth or None)
            )
    spare, pearson = stats["n"] - stats["p"], float((poisson.residuals**2 / poisson.fitted).sum())
    rows = [("deviance_df", stats["deviance"] / spare, spare, chdtrc(spare, stats["deviance"]))]
    rows.append(("pearson_df", pearson / spare, spare, p := chdtrc(spare, pearson)))
    if "negative_binomial" in fits:
        gain = max(2 * (fits["negative_binomial"].stats["loglik"] - stats["loglik"]), 0)
        # α = 0 lies on the edge of its range, which halves the p-value.
        rows.append(("overdispersion", gain, 1, p := chdtrc(1, gain) / 2))
    best = list(fits)[1] if p < ALPHA and len(fits) > 1 else "poisson"
    scores = pd.DataFrame(
        [(Message(f"model.family_{name}"), fit.stats["aicc"]) for name, fit in fits.items()],
        columns=["model", "aicc"],
    )
    verdict = Message(
        "check.overdispersed" if p < ALPHA else "check.not_overdispersed", ratio=pearson / spare, p=p
    )
    return Check(
        "dispersion",
        "warn" if p < ALPHA else "ok",
        verdict,
        (results_table(*rows), scores),
        {"fit": fits[best]},
    )


def share_dispersion(fit: Fit) -> Check:
    spare, pearson = fit.stats["n"] - fit.stats["p"], float((fit.residuals**2 / fit.variance).sum())
    table = results_table(("pearson_df", pearson / spare, spare, p := chdtrc(spare, pearson)))
    key = "check.shares_overdispersed" if p < ALPHA else "check.shares_not_overdispersed"
    return Check(
        "dispersion", "warn" if p < ALPHA else "ok", Message(key, ratio=pearson / spare, p=p), (table,)
    )


def _poisson_distance(y: Array, mu: Array) -> tuple[float, Array]:
    """Kolmogorov's distance between the uniform law and where each count falls in its own Poisson law."""
    places = np.sort((pdtr(y, mu) + np.where(y > 0, pdtr(np.maximum(y - 1, 0), mu), 0)) / 2)
    return float(np.abs(places - (np.arange(len(y)) + 0.5) / len(y)).max() + 0.5 / len(y)), places


def poisson_fit(poisson: Fit) -> Check:
    mu, n = poisson.fitted.to_numpy(), len(poisson.fitted)
    observed, places = _poisson_distance(np.round(mu + poisson.residuals.to_numpy()), mu)
    # Each simulated table is fitted anew, as the real one was.
    replicas = poisson.replicas(np.random.default_rng(SEED).poisson, 199 if n <= 2000 else 39)
    draws = [_poisson_distance(*replica)[0] for replica in replicas]
    p = (1 + sum(draw >= observed for draw in draws)) / (1 + len(draws))
    verdict = Message("check.not_poisson" if p < ALPHA else "check.poisson", p=p)
    data = {"expected": (np.arange(n) + 0.5) / n, "observed": places}
    return Check(
        "poisson_fit",
        "warn" if p < ALPHA else "ok",
        verdict,
        (results_table(("poisson_ks", observed, math.nan, p)),),
        data,
    )


def separation(fit: Fit) -> Check:
    if fit.firth:
        return Check("separation", "warn", Message("check.separated", column=fit.settings.outcome))
    return Check("separation", "ok", Message("check.not_separated"))


def classification_table(observed: pd.Series, fit: Fit) -> pd.DataFrame:
    """Rows are observed categories, and columns predicted ones."""
    counts: dict[object, list[int]] = {
        Message("table.predicted_as", category=str(guess)): [
            int(((observed == truth) & (fit.predicted == guess)).sum()) for truth in levels(observed)
        ]
        for guess in levels(observed)
    }
    return pd.DataFrame({"category": levels(observed), **counts})


def classification(sample: Sample, fit: Fit) -> Check:
    observed = sample.frame[fit.settings.outcome]
    right, guessing = fit.stats["accuracy"], observed.value_counts(normalize=True).max()
    verdict = Message("check.classified", share=right, guessing=guessing)
    return Check(
        "classification",
        "ok" if right > guessing else "warn",
        verdict,
        (classification_table(observed, fit),),
    )
