"""Whether a verdict survives leaving out any one place."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gwcore.arrays import Array
from gwcore.cores import quiet_arithmetic, spread
from gwcore.diagnostics.refits import Refit, firm_evidence, is_lost
from gwcore.diagnostics.sample import PLACE, Sample
from gwcore.fitting.result import Fit
from gwcore.inference.evidence import SIDE_BY_SIDE
from gwcore.memory import remembered
from gwcore.progress import steps

# Each place left out costs a fit and its evidence. Every place is tried in a province, and in its panel
# of a few years; in larger tables, those that weigh most; in the largest, none.
_PROVINCE_PLACES = 60
_SMALL_TABLE_ROWS = 250
_MOST_ROWS = 1200
# A row that all but decides its own fitted value must not get an endless pull.
_LEAST_SPARE_LEVERAGE = 0.1


@dataclass(frozen=True)
class Influence:
    """What came of leaving out single places."""

    # How many places the table has, and how many of them the model was fitted without.
    places: int
    tried: int
    # Whether those were chosen for their weight on the verdicts.
    weightiest_only: bool
    # By the label of each firm line of the evidence: the places without which its verdict is another.
    overturning: dict[Hashable, list[str]]
    # Those of them without which no firm link is left, or its sign is the other.
    undoing: dict[Hashable, list[str]]


@remembered
def leave_out_places(fit: Fit, sample: Sample, alpha: float) -> Influence:
    """Fit the model again without one place at a time, all its periods together, and compare the verdicts."""
    firm = firm_evidence(fit, alpha)
    places = _place_numbers(sample)
    count = int(places.max()) + 1
    is_small = count <= _PROVINCE_PLACES and len(places) <= _SMALL_TABLE_ROWS
    if firm.empty or len(places) > _MOST_ROWS:
        suspects = []
    elif is_small:
        suspects = list(range(count))
    elif fit.has_global_fit:
        suspects = _weightiest(fit, places, firm)
    else:
        suspects = []

    overturning: dict[Hashable, list[str]] = {label: [] for label in firm.index}
    undoing: dict[Hashable, list[str]] = {label: [] for label in firm.index}
    tried = 0
    outcomes = _evidence_without(Refit.of(fit, sample), places, suspects, firm, alpha)
    for place, evidence in zip(suspects, outcomes, strict=True):
        if evidence is None:
            continue
        tried += 1
        name = _place_name(sample, places == place)
        is_undone = is_lost(firm, evidence)
        for label in firm.index[is_undone]:
            undoing[label].append(name)
        for label in firm.index[is_undone | (evidence["verdict"] != firm["verdict"])]:
            overturning[label].append(name)
    return Influence(count, tried, not is_small, overturning, undoing)


def _place_numbers(sample: Sample) -> Array:
    """For each row, the number of its place, from 0."""
    if PLACE in sample.frame:
        return pd.factorize(sample.frame[PLACE])[0]
    return np.arange(len(sample.frame))


def _place_name(sample: Sample, rows: Array) -> str:
    name = sample.named(rows)[0]
    if sample.period is None:
        return name
    # A panel's rows are named "place (period)".
    return name.rsplit(" (", 1)[0]


def _evidence_without(
    model: Refit, places: Array, suspects: list[int], firm: pd.DataFrame, alpha: float
) -> list[pd.DataFrame | None]:
    """For each suspect, the evidence without it; None where the other places cannot be fitted."""

    def without(place: int) -> pd.DataFrame | None:
        return model.without(places == place).evidence(firm, alpha)

    with quiet_arithmetic():
        if len(places) in SIDE_BY_SIDE:
            return list(spread(without, suspects, heavy=True))
        return [without(place) for place in steps(suspects)]


def _weightiest(fit: Fit, places: Array, firm: pd.DataFrame) -> list[int]:
    """The places that add most to each firm verdict: two for each in a small table, and else one."""
    each = 2 if len(places) <= _SMALL_TABLE_ROWS else 1
    suspects: set[int] = set()
    for column, verdict in zip(fit.coef.columns.get_indexer(firm.index), firm["verdict"], strict=True):
        by_place = np.bincount(places, _support(fit, column, varies=verdict == "varies"))
        suspects.update(np.argsort(-by_place)[:each].tolist())
    return sorted(suspects)


def _support(fit: Fit, column: int, varies: bool) -> Array:
    """How much each row adds to the verdict on one column of `fit.coef`, to first order.

    With u the predictor less what the others explain, and b the slope that the verdict claims, a row adds
    b·u·score / (1 − leverage) to the log-likelihood. For one slope everywhere it also adds (b·u)²·I / 2.
    """
    term = column % len(fit.terms)
    pooled = fit.global_fit
    information, scores = _information_and_scores(pooled, logit=column // len(fit.terms))
    unexplained = _unexplained(fit.standard_matrix, term, information)
    # From the standard scale to the data's units, which the slopes are in.
    unexplained *= np.ptp(fit.model_matrix[:, term]) / np.ptp(fit.standard_matrix[:, term])
    pull = scores / np.maximum(1 - pooled.leverage, _LEAST_SPARE_LEVERAGE)

    slopes = fit.coef.iloc[:, column].to_numpy()
    if varies:
        return np.nan_to_num(slopes - np.nanmean(slopes)) * unexplained * pull
    effect = np.nanmean(slopes) * unexplained
    return effect * (pull + effect * information / 2)


def _information_and_scores(pooled: Fit, logit: int) -> tuple[Array, Array]:
    """Each row's information and score for its linear predictor, in a global fit."""
    residuals = pooled.residuals.to_numpy()
    if pooled.family.by_category:
        shares = pooled.probabilities[pooled.categories[1 + logit]].to_numpy()
        # A residual is 1 less the probability of the category that was observed.
        is_observed = np.isclose(1 - residuals, shares)
        return shares * (1 - shares), is_observed - shares
    mean = pooled.fitted.to_numpy()
    # The derivative of the mean by the linear predictor.
    if pooled.family.least_squares:
        gain = np.ones(len(mean))
    elif pooled.family.ratio == "rate":
        gain = mean
    else:
        gain = mean * (1 - mean)
    return gain**2 / pooled.variance, gain * residuals / pooled.variance


def _unexplained(x: Array, term: int, weights: Array) -> Array:
    """The residuals of one column of x (row, term) on the others, by weighted least squares."""
    root = np.sqrt(weights)
    others = np.delete(x, term, axis=1)
    coefficients = np.linalg.lstsq(others * root[:, None], x[:, term] * root, rcond=None)[0]
    return x[:, term] - others @ coefficients
