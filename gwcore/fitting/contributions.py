"""What accounts for a row's gap from the mean, on the scale of the link.

    gap_i = Σ_k β_ik·(x_ik − x̄_k)  +  level_i  +  residual_i

The sum holds the terms' contributions. The level is what the row's own equation gives for average
predictors, less the mean. The residual is what the equation leaves of the observed value.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from gwcore.arrays import Array
from gwcore.models.design import Design
from gwcore.models.families.categories import with_reference

# No cases at all have no logarithm, so they are counted as half a case at most.
_HALF_A_CASE = 0.5


@dataclass(frozen=True, eq=False)
class Gaps:
    """For each row, `gap` = `contributions.sum(axis=1)` + `level` + `residual`. NaN where a fit failed."""

    # The mean on the scale of the link: of the outcome, or the log of the overall rate or odds.
    mean: float
    gap: pd.Series
    # A column for each term but the intercept.
    contributions: pd.DataFrame
    # With fixed effects, these are part of the level.
    level: pd.Series
    # Zero for categories, whose gap is that of the fitted log odds: a label has no odds of its own.
    residual: pd.Series
    # True where the count is zero, or a share is 0 or 1, so that the size of its gap is a convention.
    at_limit: pd.Series


def term_contributions(design: Design, coef: Array, among: Array | None = None) -> Array:
    """β_ik·(x_ik − x̄_k), shaped (row, logit, term) in the frame's order and without the intercept.

    `among` marks the rows over which x̄ is taken; by default, all.
    """
    predictors = design.in_frame_order(design.columns)[:, 1:]
    compared = predictors if among is None else predictors[among]
    deviations = predictors - compared.mean(axis=0)
    return coef[:, :, 1:] * deviations[:, None, :]


def split_gaps(design: Design, coef: Array, which_logit: int, among: Array) -> Gaps:
    """Split each row's gap from the mean of the rows marked in `among`. Arrays are in the frame's order."""
    columns = design.in_frame_order(design.columns)
    # The linear predictor without the exposure: the fitted value, log rate or log odds.
    fitted = (coef[:, which_logit] * columns).sum(axis=1)
    if design.family.least_squares:
        outcome = _measures(design, among)
    elif design.family.categorical:
        outcome = _categories(design, fitted, which_logit, among)
    elif design.trials is None:
        outcome = _counts(design, fitted, among)
    else:
        outcome = _proportions(design, design.trials, fitted, among)

    contributions = term_contributions(design, coef, among)[:, which_logit]
    level = fitted - contributions.sum(axis=1) - outcome.mean
    return Gaps(
        mean=outcome.mean,
        gap=pd.Series(outcome.values - outcome.mean, index=design.index, name="gap"),
        contributions=pd.DataFrame(contributions, index=design.index, columns=list(design.terms[1:])),
        level=pd.Series(level, index=design.index, name="level"),
        residual=pd.Series(outcome.values - fitted, index=design.index, name="residual"),
        at_limit=pd.Series(outcome.at_limit, index=design.index, name="at_limit"),
    )


@dataclass(frozen=True, eq=False)
class _LinkedOutcome:
    """The outcome and its mean, on the scale of the link."""

    values: Array
    mean: float
    at_limit: Array


def _measures(design: Design, among: Array) -> _LinkedOutcome:
    values = design.in_frame_order(design.y)[:, 0]
    return _LinkedOutcome(values, float(values[among].mean()), np.zeros(design.n, bool))


def _categories(design: Design, fitted: Array, which_logit: int, among: Array) -> _LinkedOutcome:
    sizes = with_reference(design.in_frame_order(design.y))[among].sum(axis=0)
    sizes = np.maximum(sizes, _HALF_A_CASE)
    mean = float(np.log(sizes[1 + which_logit] / sizes[0]))
    return _LinkedOutcome(fitted, mean, np.zeros(design.n, bool))


def _counts(design: Design, fitted: Array, among: Array) -> _LinkedOutcome:
    counts = design.in_frame_order(design.y)[:, 0]
    exposure = np.exp(design.in_frame_order(design.offset))
    overall_rate = max(counts[among].sum(), _HALF_A_CASE) / exposure[among].sum()
    lowest_rate = np.fmin(np.exp(fitted), overall_rate)
    is_zero = counts == 0
    counts = np.where(is_zero, _in_place_of_none(exposure * lowest_rate), counts)
    return _LinkedOutcome(np.log(counts / exposure), float(np.log(overall_rate)), is_zero)


def _proportions(design: Design, trials: Array, fitted: Array, among: Array) -> _LinkedOutcome:
    shares = design.in_frame_order(design.y)[:, 0]
    trials = design.in_frame_order(trials)
    successes = max((shares * trials)[among].sum(), _HALF_A_CASE)
    failures = max(((1 - shares) * trials)[among].sum(), _HALF_A_CASE)
    mean = float(np.log(successes / failures))

    few_successes = _in_place_of_none(trials * expit(np.fmin(fitted, mean)))
    few_failures = _in_place_of_none(trials * expit(-np.fmax(fitted, mean)))
    values = logit(shares)
    values = np.where(shares == 0, logit(few_successes / trials), values)
    values = np.where(shares == 1, -logit(few_failures / trials), values)
    return _LinkedOutcome(values, mean, (shares == 0) | (shares == 1))


def _in_place_of_none(expected: Array) -> Array:
    """Half a case, or half of those expected if that is less: a zero must stay below what is expected."""
    return np.clip(expected / 2, np.finfo(float).tiny, _HALF_A_CASE)
