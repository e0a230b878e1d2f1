"""The trial of a local model: the fit that the short way hands to the maps, guarded against overfitting."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from gwcore.diagnostics.sample import COORDS, Sample
from gwcore.fitting.result import Fit
from gwcore.memory import remembered
from gwcore.messages import InputError, Message
from gwcore.models.settings import Settings
from gwcore.progress import stage

# Fits of larger tables take too much memory for several to be kept.
KEPT_ROWS = 1200
# It never falls to zero, so with the same neighbours it spends far fewer parameters than the bisquare.
_GENTLE_KERNEL = "gaussian"
# Effective parameters for each observation. Above the first, a fit must beat the global model to stand.
_COSTLY_SHARE = 1 / 3
OVERFITTED_SHARE = 1 / 2
_WIDENING = 1.3
_MOST_WIDENINGS = 12


@dataclass(frozen=True, eq=False)
class Trial:
    """A local model and its fit, or the reason why it has none."""

    settings: Settings
    fit: Fit | None = None
    problem: Message | None = None
    # What was changed to keep the model from overfitting.
    remedies: tuple[Message, ...] = ()


def fit_once(sample: Sample, settings: Settings) -> Fit:
    """The fit of a model, kept with the sample, so that the trial, the preview and the maps share one."""
    if len(sample.frame) > KEPT_ROWS:
        return sample.fit(settings)
    return _kept_fit(sample, settings)


@remembered
def _kept_fit(sample: Sample, settings: Settings) -> Fit:
    return sample.fit(settings)


def best_trial(sample: Sample, candidates: Sequence[Settings]) -> Trial:
    """The candidate with the best criterion, smoothed further if it would overfit."""
    trials = []
    share = 0.8 / len(candidates)
    for done, settings in enumerate(candidates):
        with stage(done * share, (done + 1) * share):
            trials.append(attempt(sample, settings))
    trial = min(trials, key=_score)
    with stage(0.8, 1):
        if _needs_gentler_kernel(trial):
            trial = _with_gentler_kernel(sample, trial)
        return _widened(sample, trial)


def gain_over_global(fit: Fit) -> float:
    """How much better a fit scores than its global model: in AICc, or in n·log(CV), on the same scale."""
    global_stats = fit.global_fit.stats
    if fit.settings.criterion != "cv":
        return global_stats["aicc"] - fit.stats["aicc"]
    if not 0 < fit.stats["cv"] < math.inf or global_stats["cv"] <= 0:
        return 0.0
    return fit.stats["n"] * math.log(global_stats["cv"] / fit.stats["cv"])


def attempt(sample: Sample, settings: Settings) -> Trial:
    """The fit of exactly these settings, or the reason why there is none."""
    try:
        fit = fit_once(sample, settings)
    except InputError as error:
        return Trial(settings, problem=error.message)
    if not fit.converged.all():
        return Trial(settings, problem=Message("fit.none_converged", column=settings.outcome))
    return Trial(settings, fit)


def _score(trial: Trial) -> float:
    if trial.fit is None:
        return math.inf
    return trial.fit.stats[trial.settings.criterion]


def parameter_share(fit: Fit) -> float:
    """Effective parameters for each observation. Fixed effects count on neither side."""
    logits = fit.coef.shape[1] // len(fit.terms)
    absorbed = 0.0
    if fit.fixed_effects:
        slopes = len(fit.terms) - 1
        absorbed = fit.global_fit.stats["trace_s"] - slopes
    return (fit.stats["trace_s"] - absorbed) / (fit.stats["n"] * logits - absorbed)


def _needs_gentler_kernel(trial: Trial) -> bool:
    fit = trial.fit
    # The fit turns to a fixed bandwidth by itself where no number of neighbours is usable.
    if fit is None or not fit.adaptive:
        return True
    share = parameter_share(fit)
    if share > OVERFITTED_SHARE:
        return True
    return share > _COSTLY_SHARE and gain_over_global(fit) < 0


def _with_gentler_kernel(sample: Sample, trial: Trial) -> Trial:
    gentler = attempt(sample, replace(trial.settings, kernel=_GENTLE_KERNEL))
    if gentler.fit is None:
        return trial
    return replace(gentler, remedies=(Message("advice.gentle_kernel"),))


def _is_overfitted(fit: Fit) -> bool:
    """Whether a wider bandwidth is called for. In a tiny table even the global model spends over half."""
    beyond_global = fit.stats["trace_s"] - fit.global_fit.stats["trace_s"]
    return parameter_share(fit) > OVERFITTED_SHARE and beyond_global > 1


def _widened(sample: Sample, trial: Trial) -> Trial:
    """The trial itself, or the first wider bandwidth that does not overfit."""
    remedies = (*trial.remedies, Message("advice.widened"))
    for _ in range(_MOST_WIDENINGS):
        fit = trial.fit
        if fit is None or not _is_overfitted(fit):
            break
        bandwidth = fit.bandwidth * _WIDENING
        if fit.adaptive:
            bandwidth = min(math.ceil(bandwidth), most_neighbours(sample, fit.settings))
        if bandwidth == fit.bandwidth:
            break
        settings = replace(trial.settings, adaptive=fit.adaptive, bandwidth=bandwidth, time=fit.time)
        wider = attempt(sample, settings)
        if wider.fit is None:
            break
        trial = replace(wider, remedies=remedies)
    return trial


def most_neighbours(sample: Sample, settings: Settings) -> int:
    """The most neighbours that a row can have: places under fixed effects, and otherwise rows."""
    if settings.panel is None:
        return len(sample.frame)
    if settings.panel.place:
        return sample.frame[settings.panel.place].nunique()
    return len(sample.frame.drop_duplicates(list(COORDS)))
