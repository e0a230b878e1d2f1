"""Signs that the classical test of a fit finds far more than is there."""

from __future__ import annotations

import pandas as pd

from gwcore.fitting.result import Fit

# Counts that vary this many times as much as their family allows make the classical errors far too small.
OVERDISPERSED = 2
# Below this share of the errors' variance within places, a place's periods are much alike.
_WITHIN_SHARE = 0.5


def pearson_ratio(fit: Fit) -> float:
    """Pearson's χ² over its degrees of freedom: about 1 if the family's variance is right."""
    chi_squared = (fit.residuals**2 / fit.variance).sum()
    return float(chi_squared / (fit.stats["n"] - fit.stats["trace_s"]))


def is_overdispersed(fit: Fit) -> bool:
    """Whether counts or proportions scatter far more than a family with no dispersion allows.

    The global fit is judged, since a narrow bandwidth can soak up the scatter and leave the test as wrong.
    """
    if fit.family.kind not in ("count", "proportion") or fit.family.dispersed:
        return False
    return fit.has_global_fit and pearson_ratio(fit.global_fit) > OVERDISPERSED


def periods_are_alike(errors: pd.Series, places: pd.Series) -> bool:
    """Whether a place errs alike in all its periods, which the classical test counts as separate evidence."""
    within_places = errors.groupby(places).var().mean()
    return bool(within_places < _WITHIN_SHARE * errors.var())
