"""When the shrunk model can be used, when the short way takes it, and what its context points to."""

from __future__ import annotations

import pandas as pd
from scipy.special import stdtrit

from gwcore.diagnostics.sample import Sample
from gwcore.diagnostics.trial import Trial, attempt
from gwcore.fitting.result import Fit
from gwcore.models.settings import FEWEST_SHRUNK_PLACES, MOST_SHRUNK_ROWS, Settings

# With fewer places than this, a kernel's local equations are mostly noise.
FEWEST_KERNEL_PLACES = 20


def plain_settings(settings: Settings) -> Settings:
    """The kernel model of the same variables and family, with every option at its default."""
    return Settings(
        settings.outcome,
        settings.predictors,
        settings.family,
        settings.exposure,
        settings.reference,
        trials=settings.trials,
    )


def steadied(settings: Settings) -> Settings:
    """The shrunk model of the same variables and family."""
    return Settings(
        settings.outcome,
        settings.predictors,
        settings.family,
        settings.exposure,
        trials=settings.trials,
        shrink=True,
    )


def is_small(sample: Sample) -> bool:
    """Whether there are too few places for a kernel."""
    return sample.place_count < FEWEST_KERNEL_PLACES


def can_steady(sample: Sample, settings: Settings) -> bool:
    """Whether the shrunk model takes this kind of outcome and a table of this size."""
    if settings.distribution.kind == "category":
        return False
    return sample.place_count >= FEWEST_SHRUNK_PLACES and len(sample.frame) <= MOST_SHRUNK_ROWS


def small_table_trial(sample: Sample, settings: Settings) -> Trial | None:
    """The trial of the shrunk model; None unless the table is small and the model takes it."""
    if not is_small(sample) or not can_steady(sample, settings):
        return None
    return attempt(sample, steadied(settings))


def clear_with_context(fit: Fit, alpha: float) -> pd.DataFrame:
    """Shaped like `coef`: where the interval of an estimate, borrowed part and all, excludes zero."""
    limit = stdtrit(fit.solution.residual_df, 1 - alpha / 2)
    return fit.coef.abs() > limit * fit.se
