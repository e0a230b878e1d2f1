"""Whether a verdict survives leaving out any one place."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from gwcore.arrays import Array
from gwcore.cores import quiet_arithmetic, spread
from gwcore.diagnostics.sample import PLACE, Sample
from gwcore.fitting.result import Fit
from gwcore.inference.evidence import SIDE_BY_SIDE
from gwcore.messages import InputError
from gwcore.models.settings import INTERCEPT
from gwcore.progress import steps

MOST_ROWS, PROVINCE_ROWS = 1200, 60


def _support(fit: Fit, places: Array, column: int, varies: bool) -> Array:
    """How much each place adds to one coefficient's verdict, to first order."""
    x, k = fit.standard_matrix, column % len(fit.terms)
    slopes, pooled = fit.coef.iloc[:, column].to_numpy(), fit.global_fit
    if fit.family.by_category:
        category = fit.categories[1 + column // len(fit.terms)]
        shares = pooled.probabilities[category].to_numpy()
        observed = np.isclose(1 - pooled.residuals.to_numpy(), shares)
        information, scores = shares * (1 - shares), observed - shares
    else:
        mean, variance = pooled.fitted.to_numpy(), pooled.variance
        gain = 1 if fit.family.least_squares else mean if fit.family.ratio == "rate" else mean * (1 - mean)
        information, scores = gain**2 / variance, gain * pooled.residuals.to_numpy() / variance
    root, others = np.sqrt(information)[:, None], np.delete(x, k, axis=1)
    own = x[:, k] - others @ np.linalg.lstsq(others * root, x[:, k] * root[:, 0], rcond=None)[0]
    own *= np.ptp(fit.model_matrix[:, k]) / np.ptp(x[:, k])
    claim = np.nan_to_num(slopes - np.nanmean(slopes)) if varies else np.nanmean(slopes)
    pull = scores / np.maximum(1 - pooled.leverage, 0.1)
    return np.bincount(places, claim * own * (pull + (not varies) * claim * own * information / 2))


def overturning(sample: Sample, fit: Fit, alpha: float = 0.05) -> dict[object, list[str]] | None:
    """For each predictor with a verdict, the places without which that verdict, or its sign, is another.

    Places are left out in turn, and the model is fitted again at the same bandwidth: in one province all of
    them, and else those that add most to a verdict. None for large tables.
    """
    rows, evidence = len(sample.frame), fit.evidence(alpha)
    if rows > MOST_ROWS:
        return None
    places = pd.factorize(sample.frame[PLACE])[0] if PLACE in sample.frame else np.arange(rows)
    verdicts, terms = evidence["verdict"].to_numpy(), evidence.index.get_level_values("term")
    firm = np.flatnonzero((verdicts != "unclear") & (terms != INTERCEPT))
    if rows <= PROVINCE_ROWS and len(firm):
        suspects = np.unique(places).tolist()
    else:
        supports = (_support(fit, places, k, verdicts[k] == "varies") for k in firm.tolist())
        count = 2 if rows <= 250 else 1
        suspects = sorted({place for support in supports for place in np.argsort(-support)[:count].tolist()})

    def without(place: int) -> pd.DataFrame:
        return _without(sample, fit, places == place, evidence.iloc[firm], alpha).reindex_like(evidence)

    with quiet_arithmetic():
        others = list(
            spread(without, suspects, heavy=True) if rows in SIDE_BY_SIDE else map(without, steps(suspects))
        )
    found: dict[object, list[str]] = {evidence.index[k]: [] for k in firm}
    for place, other in zip(suspects, others, strict=True):
        turned = (verdicts == "everywhere") & (other["effect"] * evidence["effect"] < 0).to_numpy()
        for k in firm[(turned | (other["verdict"].to_numpy() != verdicts))[firm]]:
            names = sample.named(places == place)
            # A panel's rows are named by their place and then their period.
            found[evidence.index[k]].append(names[0].rsplit(" (", 1)[0] if sample.period else names[0])
    return found


def _without(sample: Sample, fit: Fit, rows: Array, firm: pd.DataFrame, alpha: float) -> pd.DataFrame:
    """The evidence; none of it if the other rows cannot be fitted."""
    rest, settings = sample.without(rows), fit.settings
    most = rest.frame[PLACE].nunique() if settings.panel and PLACE in rest.frame else len(rest.frame)
    if settings.adaptive:
        sizes = tuple((term, min(size, most)) for term, size in settings.bandwidths)
        settings = replace(
            settings, bandwidth=settings.bandwidth and min(settings.bandwidth, most), bandwidths=sizes
        )
    try:
        return rest.fit(replace(settings, firth=settings.firth or None)).evidence_for(firm.index, alpha)
    except InputError:
        return firm.iloc[:0]
