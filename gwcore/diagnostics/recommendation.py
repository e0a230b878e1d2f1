"""Which model the checks point to, and why."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from gwcore.arrays import Array
from gwcore.diagnostics.sample import Check, Sample
from gwcore.fitting.remarks import CLEAR_GAIN
from gwcore.fitting.result import Fit
from gwcore.messages import InputError, Message
from gwcore.models.settings import INTERCEPT, Settings
from gwcore.progress import stage
from gwcore.spatial.space import GTWR, IGTWR, Time

# Larger tables are judged by the checks alone, since a trial fit would keep the user waiting.
_TRIAL_ROWS = {"measure": 3000, "count": 600, "category": 600}


@dataclass(frozen=True)
class Recommendation:
    # The best local model, whether or not it beats the global one.
    local: Settings
    global_is_enough: bool
    reasons: tuple[Message, ...]

    @property
    def settings(self) -> Settings:
        if self.global_is_enough:
            return replace(self.local, global_terms=(INTERCEPT, *self.local.predictors))
        return self.local


def _gross_outliers(sample: Sample, settings: Settings, checks: Mapping[str, Check]) -> Array:
    """Rows that a robust global fit rejects; several outliers can hide each other from the usual test."""
    none = np.zeros(len(sample.frame), bool)
    if settings.family != "gaussian" or "outliers" not in checks:
        return none
    if checks["outliers"].level != "warn" and checks["normality"].level != "warn":
        return none
    try:
        weights = sample.global_fit(replace(settings, robust=True)).robust_weights
    except InputError:
        return none
    return none if weights is None else (weights < 0.05).to_numpy()


def _trial(sample: Sample, settings: Settings) -> Fit | None:
    times: list[Time | None] = [None]
    if sample.period:
        cheap = settings.family == "gaussian" and len(sample.frame) <= 600
        times = [GTWR(sample.period), *[IGTWR(sample.period)] * cheap]
    fits = []
    for done, time in enumerate(times):
        with suppress(InputError), stage(done / len(times), (done + 1) / len(times)):
            fits.append(sample.fit(replace(settings, time=time)))
    return min(fits, key=lambda fit: fit.stats["aicc"], default=None)


def recommend(sample: Sample, pooled: Fit, checks: Mapping[str, Check]) -> Recommendation:
    given, kind = pooled.settings, pooled.family.kind
    settings = Settings(given.outcome, given.predictors, given.family, given.exposure, given.reference)
    outliers = _gross_outliers(sample, settings, checks)
    affordable = len(sample.frame) * (3 if sample.period else 1) <= _TRIAL_ROWS[kind] * (
        2 if sample.period else 1
    )
    trial = _trial(sample.without(outliers), settings) if affordable else None
    patterned = any(name in checks and checks[name].data["found"] for name in ("moran_residuals", "joins"))
    uneven = "heterogeneity" in checks and checks["heterogeneity"].level == "warn"
    if trial is not None:
        local, whole = trial.stats["aicc"], trial.global_fit.stats["aicc"]
        enough = not whole - local > CLEAR_GAIN
        reasons = [Message("advice.no_gain" if enough else "advice.gain", local=local, pooled=whole)]
    else:
        enough, reasons = not (patterned or uneven), [Message("advice.no_trial")]
    if patterned:
        reasons.append(Message("advice.pattern_anyway" if enough else "advice.pattern"))
    if uneven and not enough:
        reasons.append(Message("advice.uneven"))
    if "dispersion" in checks:
        reasons.append(
            Message(
                "advice.poisson" if given.family == "poisson" else "advice.overdispersed",
                family=Message(f"model.family_{given.family}"),
            )
        )
    if pooled.firth:
        reasons.append(Message("advice.firth"))
    if outliers.any():
        reasons.append(Message("advice.robust", count=outliers.sum(), rows=sample.named(outliers)))
    time: Time | None = None
    if sample.period:
        time = type(trial.time)(sample.period) if trial is not None and trial.time else GTWR(sample.period)
        reasons += [Message("advice.time", count=len(sample.slices))] * (not enough)
    if checks["collinearity"].level == "warn":
        reasons.append(checks["collinearity"].verdict)
    if len(sample.frame) < 6 * (pooled.stats["p"] - 1):
        reasons.append(Message("advice.few_rows", rows=len(sample.frame), count=pooled.stats["p"]))
    return Recommendation(replace(settings, robust=bool(outliers.any()), time=time), enough, tuple(reasons))
