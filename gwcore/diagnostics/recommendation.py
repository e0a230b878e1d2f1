"""Which local model the checks point to, and why.

Every factor is local in it, since the maps are what the user came for. Whether a link really differs between
places is for the fit's evidence to say, and none of that is computed here.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from gwcore.arrays import Array
from gwcore.diagnostics.sample import ALPHA, PLACE, Check, Sample
from gwcore.diagnostics.steadying import is_small, plain_settings, small_table_trial
from gwcore.diagnostics.trial import KEPT_ROWS, Trial, best_trial, gain_over_global
from gwcore.fitting.fit_notes import LARGE_GAIN, least_gain
from gwcore.fitting.result import Fit
from gwcore.messages import InputError, Message
from gwcore.models.families import COUNT_FAMILIES
from gwcore.models.settings import EFFECTS, Settings
from gwcore.spatial.space_time import GTWR, IGTWR, Panel

Checks = Mapping[str, Check]

# Larger tables get no trial, which would keep the user waiting at each change of a factor.
_TRIAL_ROWS = {"measure": KEPT_ROWS, "count": 600, "proportion": 600, "category": 600}
# A search in space and time costs as much as one in space on this many times the rows.
_TIME_COST = 1.5
# Up to this size a plain measure is also tried with the past alone.
_IGTWR_ROWS = 600
# A robust fit has as good as dropped a row of less weight.
_REJECTED_WEIGHT = 0.05
_ROWS_PER_SLOPE = 6


@dataclass(frozen=True)
class Recommendation:
    """The model of the short way."""

    # Global only where no local model can be fitted.
    settings: Settings
    # The first is in plain words.
    reasons: tuple[Message, ...]
    # Fixed effects, where the data allow them and they are not the recommendation itself.
    offer: Settings | None = None


@dataclass(frozen=True)
class _FixedEffects:
    """The model with fixed effects, if there can be one, and whether the data call for it."""

    settings: Settings | None = None
    needed: bool = False
    reasons: tuple[Message, ...] = ()


def recommend(sample: Sample, pooled: Fit, checks: Checks, alpha: float = ALPHA) -> Recommendation:
    """The local model for a sample. `pooled` is the global fit of the family that suits the outcome."""
    plain = plain_settings(pooled.settings)
    effects = _fixed_effects(sample, plain, checks, alpha)
    steadied = small_table_trial(sample, plain)
    if steadied is None or steadied.fit is None:
        return _with_kernel(sample, pooled, checks, effects)
    reasons = about_steadied(sample, steadied.fit)
    if effects.needed:
        reasons.append(Message("steady.advice_fixed_effects"))
    else:
        reasons += effects.reasons
    reasons += _about_data(sample, pooled, checks, plain.family)
    return Recommendation(steadied.settings, tuple(reasons), effects.settings)


def _with_kernel(sample: Sample, pooled: Fit, checks: Checks, effects: _FixedEffects) -> Recommendation:
    """The model of the GWR family that suits the checks."""
    plain = plain_settings(pooled.settings)
    outliers = np.zeros(len(sample.frame), bool)
    if effects.needed and effects.settings is not None:
        candidates = [effects.settings]
        offer = None
    else:
        outliers = _gross_outliers(sample, plain, checks)
        settings = _with_criterion(replace(plain, robust=bool(outliers.any())), checks)
        candidates = _with_time(sample, settings)
        offer = effects.settings

    trial = Trial(candidates[0])
    if is_quick_to_fit(sample, plain):
        trial = best_trial(sample, candidates)
    if trial.problem and trial.settings.robust:
        # In a tiny table, the rows that a robust fit keeps may be too few for local equations.
        trial = best_trial(sample, [replace(trial.settings, robust=False)])
    settings = trial.settings
    if trial.problem:
        settings = settings.pooled

    reasons = [*_about_trial(trial), *_about_space(sample, settings, checks)]
    if is_small(sample) and plain.distribution.kind == "category":
        reasons.insert(0, Message("steady.few_for_categories", count=sample.place_count))
    if settings.robust:
        reasons.append(Message("advice.robust", count=outliers.sum(), rows=sample.named(outliers)))
    reasons += effects.reasons
    reasons += _about_data(sample, pooled, checks, settings.family)
    return Recommendation(settings, tuple(reasons), offer)


def affordable_predictors(sample: Sample, settings: Settings) -> tuple[str, ...]:
    """As many of the first predictors as a small table has rows for.

    They are not picked by how well they fit, which would make a chance link look firm.
    """
    for count in range(len(settings.predictors), 0, -1):
        predictors = settings.predictors[:count]
        try:
            sample.global_fit(replace(settings, predictors=predictors))
        except InputError:
            continue
        return predictors
    return ()


# The model.


def _warns(checks: Checks, name: str) -> bool:
    return name in checks and checks[name].level == "warn"


def _with_criterion(settings: Settings, checks: Checks) -> Settings:
    """Where the family cannot absorb overdispersion, AICc would fit it with a tiny bandwidth."""
    if _warns(checks, "dispersion") and not settings.distribution.dispersed:
        return replace(settings, criterion="cv")
    return settings


def _with_time(sample: Sample, settings: Settings) -> list[Settings]:
    """The ways of counting time that are worth a trial."""
    if sample.period is None:
        return [settings]
    candidates = [replace(settings, time=GTWR(sample.period))]
    is_plain_measure = settings.family == "gaussian" and not settings.robust
    if is_plain_measure and len(sample.frame) <= _IGTWR_ROWS:
        candidates.append(replace(settings, time=IGTWR(sample.period)))
    return candidates


def is_quick_to_fit(sample: Sample, settings: Settings) -> bool:
    """Whether a search for the bandwidth may start without the user asking for it."""
    cost = float(len(sample.frame))
    if sample.period:
        cost *= _TIME_COST
    return cost <= _TRIAL_ROWS[settings.distribution.kind]


def _gross_outliers(sample: Sample, settings: Settings, checks: Checks) -> Array:
    """Rows that a robust global fit rejects; several outliers can hide each other from the usual test."""
    no_rows = np.zeros(len(sample.frame), bool)
    if settings.family != "gaussian":
        return no_rows
    if not (_warns(checks, "outliers") or _warns(checks, "normality")):
        return no_rows
    try:
        weights = sample.global_fit(replace(settings, robust=True)).robust_weights
    except InputError:
        return no_rows
    assert weights is not None
    return (weights < _REJECTED_WEIGHT).to_numpy()


def _fixed_effects(sample: Sample, settings: Settings, checks: Checks, alpha: float) -> _FixedEffects:
    """Effects of place, or of place and period, by AICc. They are needed if Hausman's test rejects."""
    if settings.family in COUNT_FAMILIES:
        settings = replace(settings, family="poisson")
    if sample.period is None or "panel" not in settings.distribution.options:
        return _FixedEffects()
    place = PLACE if PLACE in sample.frame else None
    fits: list[Fit] = []
    for effects in EFFECTS:
        try:
            fits.append(sample.global_fit(replace(settings, time=Panel(sample.period, place, effects))))
        except InputError as error:
            if fits:
                continue
            if error.key == "fit.panel_unchanging":
                return _FixedEffects(reasons=(Message("advice.no_fixed_effects", **error.values),))
            return _FixedEffects()
    best = min(fits, key=lambda fit: fit.stats["aicc"])
    needed = any(test.test == "hausman" and test.p < alpha for test in best.overall_tests)
    reason = Message("advice.fixed_effects" if needed else "advice.offer_fixed_effects")
    return _FixedEffects(_with_criterion(replace(settings, time=best.time), checks), needed, (reason,))


# The reasons.


def about_steadied(sample: Sample, fit: Fit) -> list[Message]:
    """Why a small table gets the shrunk model, and what that model does with it."""
    reasons = [Message("steady.advice", count=sample.place_count)]
    if fit.borrowing:
        reasons.append(Message("steady.advice_borrows"))
    elif sample.shapes is not None and sample.context is None:
        reasons.append(Message("steady.advice_could_borrow"))
    reasons += [note for note in fit.notes if note.key == "shrunk.no_verdict"]
    if sample.period:
        reasons.append(Message("steady.advice_periods", count=len(sample.slices)))
    return reasons


def _about_trial(trial: Trial) -> Iterator[Message]:
    if trial.problem is not None:
        yield Message("advice.no_local", problem=trial.problem)
        return
    yield Message("advice.local")
    fit = trial.fit
    if fit is None:
        return
    yield from trial.remedies
    criterion = fit.settings.criterion
    scores = {"local": fit.stats[criterion], "pooled": fit.global_fit.stats[criterion]}
    gain = gain_over_global(fit)
    if criterion == "cv":
        yield Message("advice.by_cv", **scores)
    elif gain > LARGE_GAIN:
        yield Message("advice.gain", **scores)
    elif gain > least_gain(fit.notes):
        yield Message("advice.small_gain", **scores)
    else:
        yield Message("advice.no_gain", **scores)


def _about_space(sample: Sample, settings: Settings, checks: Checks) -> Iterator[Message]:
    if settings.is_global:
        return
    patterns = [checks[name] for name in ("moran_residuals", "joins") if name in checks]
    if any(check.data["found"] for check in patterns) and not settings.panel:
        yield Message("advice.pattern")
    if _warns(checks, "heterogeneity"):
        yield Message("advice.uneven")
    if sample.period and not settings.panel:
        yield Message("advice.time", count=len(sample.slices))


def _about_data(sample: Sample, pooled: Fit, checks: Checks, family: str) -> Iterator[Message]:
    if pooled.family.kind == "count":
        yield _about_dispersion(checks, family)
    if pooled.firth:
        yield Message("advice.firth")
    if _warns(checks, "collinearity"):
        yield checks["collinearity"].verdict
    rows = len(sample.frame)
    coefficients = pooled.stats["p"]
    if rows < _ROWS_PER_SLOPE * (coefficients - 1):
        yield Message("advice.few_rows", rows=rows, count=coefficients)


def _about_dispersion(checks: Checks, family: str) -> Message:
    if not _warns(checks, "dispersion"):
        return Message("advice.poisson")
    name = Message(f"model.family_{family}")
    if family == "poisson":
        return Message("advice.allowed_for", family=name)
    return Message("advice.overdispersed", family=name)
