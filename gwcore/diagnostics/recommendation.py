"""Which model the checks point to, and why."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from gwcore.arrays import Array
from gwcore.diagnostics.comparison import MULTISCALE_ROWS, suggested_global
from gwcore.diagnostics.sample import ALPHA, PLACE, Check, Sample
from gwcore.fitting.fit_notes import LARGE_GAIN, SEARCHED_GAIN, least_gain
from gwcore.fitting.result import Fit
from gwcore.messages import InputError, Message
from gwcore.models.families import COUNT_FAMILIES
from gwcore.models.settings import EFFECTS, Settings
from gwcore.progress import stage
from gwcore.spatial.space import GTWR, IGTWR, Panel

# Larger tables are judged by the checks alone, since a trial fit would keep the user waiting.
_TRIAL_ROWS = {"measure": 3000, "count": 600, "proportion": 600, "category": 600}


@dataclass(frozen=True)
class Recommendation:
    # The best local model, whether or not it beats the global one.
    local: Settings
    global_is_enough: bool
    # The first is in plain words.
    reasons: tuple[Message, ...]
    # Fixed effects, where the data allow them and they are not the recommendation itself.
    offer: Settings | None = None

    @property
    def settings(self) -> Settings:
        return self.local.pooled if self.global_is_enough else self.local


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


def _best(sample: Sample, options: Sequence[Settings]) -> Fit | None:
    fits = []
    for done, option in enumerate(options):
        with suppress(InputError), stage(done / len(options), (done + 1) / len(options)):
            fits.append(sample.fit(option))
    return min(
        (fit for fit in fits if fit.converged.all()),
        key=lambda fit: fit.stats[fit.settings.criterion],
        default=None,
    )


def _fixed_effects(sample: Sample, settings: Settings) -> tuple[Settings | None, bool, list[Message]]:
    """The model with fixed effects, if there can be one; whether the data call for it; and why."""
    family = "poisson" if settings.family in COUNT_FAMILIES else settings.family
    plain = replace(settings, family=family)
    if sample.period is None or "panel" not in plain.distribution.options:
        return None, False, []
    place, fits = PLACE if PLACE in sample.frame else None, []
    for effects in EFFECTS:
        try:
            fits.append(sample.global_fit(replace(plain, time=Panel(sample.period, place, effects))))
        except InputError as error:
            if not fits:
                unchanging = error.key == "fit.panel_unchanging"
                return None, False, [Message("advice.no_fixed_effects", **error.values)] if unchanging else []
    best = min(fits, key=lambda fit: fit.stats["aicc"])
    needed = any(test.test == "hausman" and test.p < ALPHA for test in best.overall_tests)
    return (
        replace(plain, time=best.time),
        needed,
        [Message("advice.fixed_effects" if needed else "advice.offer_fixed_effects")],
    )


def _gain(fit: Fit, other: Fit) -> float:
    """In AICc, or in cross-validation's errors put on that scale."""
    if fit.settings.criterion == "aicc":
        return other.stats["aicc"] - fit.stats["aicc"]
    return float(fit.stats["n"] * np.log(other.stats["cv"] / fit.stats["cv"]))


def _shaped(sample: Sample, settings: Settings, trial: Fit) -> tuple[Settings, bool, list[Message]]:
    """The local model that the verdicts call for, whether the global one is enough, and why."""
    with stage(0, 0.4):
        held = suggested_global(trial)
    varying, best = [name for name in settings.predictors if name not in held], trial
    found = replace(settings, time=trial.time).holding(held)
    if settings.panel and not varying:
        return settings, True, [Message("advice.nothing_varies")]
    with stage(0.4, 0.7):
        if held and (mixed := _best(sample, [found])) is not None:
            best, settings = mixed, settings.holding(held)
    if varying and len(sample.frame) <= MULTISCALE_ROWS and not (trial.time or trial.firth):
        with suppress(InputError), stage(0.7, 1):
            scaled = sample.fit(replace(settings, multiscale=True))
            if _gain(scaled, best) > SEARCHED_GAIN:
                best, settings = scaled, replace(settings, multiscale=True)
    gain = _gain(best, best.global_fit)
    gains = gain > least_gain(best.notes)
    size = "no_gain" if not gains else "gain" if gain > LARGE_GAIN else "small_gain"
    name = settings.criterion
    scores = {"local": best.stats[name], "pooled": best.global_fit.stats[name]}
    if varying:
        reasons = [Message("advice.varies", columns=varying)]
        reasons += [Message("advice.held", columns=held)] * bool(settings.global_terms)
    else:
        reasons = [Message("advice.level_varies" if gains else "advice.nothing_varies")]
    reasons += [Message("advice.multiscale")] * settings.multiscale
    return (
        settings,
        not (varying or gains),
        [*reasons, Message(f"advice.{size}" if name == "aicc" else "advice.by_cv", **scores)],
    )


def _about_data(sample: Sample, pooled: Fit, checks: Mapping[str, Check], family: str) -> Iterator[Message]:
    if pooled.family.kind == "count":
        overdispersed = checks["dispersion"].level == "warn"
        key = "poisson" if not overdispersed else "allowed_for" if family == "poisson" else "overdispersed"
        yield Message(f"advice.{key}", family=Message(f"model.family_{family}"))
    if pooled.firth:
        yield Message("advice.firth")
    if checks["collinearity"].level == "warn":
        yield checks["collinearity"].verdict
    if len(sample.frame) < 6 * (pooled.stats["p"] - 1):
        yield Message("advice.few_rows", rows=len(sample.frame), count=pooled.stats["p"])


def recommend(sample: Sample, pooled: Fit, checks: Mapping[str, Check]) -> Recommendation:
    given, rows, period = pooled.settings, len(sample.frame), sample.period
    settings = Settings(
        given.outcome, given.predictors, given.family, given.exposure, given.reference, trials=given.trials
    )
    outliers = _gross_outliers(sample, settings, checks)
    offer, needed, about_panel = _fixed_effects(sample, settings)
    if "dispersion" in checks and checks["dispersion"].level == "warn":
        # Where the family cannot absorb overdispersion, AICc would fit it with a tiny bandwidth.
        offer = offer and replace(offer, criterion="cv")
        settings = settings if pooled.family.dispersed else replace(settings, criterion="cv")
    options, kept = [settings], sample.without(outliers)
    if offer and needed:
        options, offer, kept, outliers = [offer], None, sample, np.zeros(rows, bool)
    elif period:
        cheap = settings.family == "gaussian" and rows <= 600
        options = [replace(settings, time=time(period)) for time in (GTWR, *[IGTWR] * cheap)]
    with stage(0, 0.4):
        trial = (
            _best(kept, options) if rows * (1.5 if period else 1) <= _TRIAL_ROWS[pooled.family.kind] else None
        )
    patterned = any(name in checks and checks[name].data["found"] for name in ("moran_residuals", "joins"))
    uneven = "heterogeneity" in checks and checks["heterogeneity"].level == "warn"
    if trial is None:
        settings, enough, reasons = options[0], not (patterned or uneven), [Message("advice.no_trial")]
    else:
        with stage(0.4, 1):
            settings, enough, reasons = _shaped(
                kept, next(o for o in options if type(o.time) is type(trial.time)), trial
            )
    if outliers.any():
        settings = replace(settings, robust=True, multiscale=False)
        reasons = [reason for reason in reasons if reason.key != "advice.multiscale"]
        reasons.append(Message("advice.robust", count=outliers.sum(), rows=sample.named(outliers)))
    if patterned and not settings.panel:
        reasons.append(Message("advice.pattern_anyway" if enough else "advice.pattern"))
    if uneven and not enough:
        reasons.append(Message("advice.uneven"))
    if period and not (enough or settings.panel):
        reasons.append(Message("advice.time", count=len(sample.slices)))
    reasons += [*about_panel, *_about_data(sample, pooled, checks, settings.family)]
    return Recommendation(settings, enough, tuple(reasons), offer)
