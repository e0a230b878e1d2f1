"""`gwcore.smooth_rates`: rates of small numbers, drawn towards the common one by a Poisson-gamma model."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import gammainc, gammaincinv, gammaln, polygamma

from gwcore.arrays import Array
from gwcore.messages import InputError

# The priors form a grid of this many spreads, each with this many means.
_SPREADS = 48
_MEANS = 7
# A prior that is less likely than this share of the likeliest is dropped.
_UNLIKELY = 1e-4
# More rows than this pin the prior down, and then every fourth spread does as well as all.
_MANY_ROWS = 100


class _Counts(NamedTuple):
    """Checked input; the arrays are (rows,)."""

    rows: pd.Index
    cases: Array
    exposure: Array


class _Priors(NamedTuple):
    """Gamma priors of the rate, and how well each explains the counts. The weights add up to 1."""

    shape: Array
    mean: Array
    weight: Array


def smooth_rates(counts: Any, exposure: Any) -> pd.DataFrame:
    """Smooth the rates of small numbers towards the common one.

    Returns, per unit of exposure: `rate`, `smoothed`, its 95% interval `low` and `high`, and `p_above`, the
    chance that the rate is above the common one.
    """
    data = _checked(counts, exposure)
    priors = _priors(data.cases, data.exposure)
    # A row's posterior is a mixture of gammas, one for each prior, with these (priors, rows) parameters.
    shape = priors.shape[:, None] + data.cases
    inverse_scale = (priors.shape / priors.mean)[:, None] + data.exposure
    p_below = priors.weight @ gammainc(shape, inverse_scale * priors.mean[:, None])
    table = {
        "rate": data.cases / data.exposure,
        "smoothed": priors.weight @ (shape / inverse_scale),
        "low": _mixture_quantile(shape, inverse_scale, priors.weight, 0.025),
        "high": _mixture_quantile(shape, inverse_scale, priors.weight, 0.975),
        "p_above": (1 - p_below).clip(0, 1),
    }
    return pd.DataFrame(table, index=data.rows)


def smooth_shares(counts: pd.Series, totals: pd.Series) -> pd.DataFrame:
    """Like `smooth_rates`, for counts out of totals: `smoothed`, `low` and `high`, none of them above 1.

    The Poisson model suits rare events, so a common one is smoothed through its absence.
    """
    ends = ["smoothed", "low", "high"]
    if (counts > totals).any():
        # Coverage above its target is no true share, and is left free to pass 1.
        return smooth_rates(counts, totals)[ends]
    is_common = counts.sum() > totals.sum() / 2
    if not is_common or (totals != totals.round()).any():
        return smooth_rates(counts, totals)[ends].clip(upper=1)
    absent = smooth_rates(totals - counts, totals).clip(upper=1)
    return 1 - absent[["smoothed", "high", "low"]].set_axis(ends, axis=1)


def _as_series(values: Any, option: str) -> pd.Series:
    if isinstance(values, str | dict | set) or np.ndim(np.asarray(values, dtype=object)) != 1:
        raise InputError("fit.wants_numbers", option=option, given=type(values).__name__)
    if isinstance(values, pd.Series):
        return values
    return pd.Series(values)


def _checked(counts: Any, exposure: Any) -> _Counts:
    """The two columns as numbers on the same rows; or an error that names the rows at fault."""
    count_column = _as_series(counts, "counts")
    exposure_column = _as_series(exposure, "exposure")
    if len(count_column) != len(exposure_column) or len(count_column) < 2:
        raise InputError("fit.rates_lengths", counts=len(count_column), exposure=len(exposure_column))
    index = count_column.index if isinstance(counts, pd.Series) else exposure_column.index
    if isinstance(exposure, pd.Series) and not exposure.index.equals(index):
        if not (exposure.index.is_unique and index.isin(exposure.index).all()):
            raise InputError("fit.other_rows", option="exposure")
        exposure_column = exposure.loc[index]

    def refuse(is_bad: Array, key: str, name: object) -> None:
        if is_bad.any():
            raise InputError(key, column=str(name), rows=index[is_bad].astype(str)[:200])

    def numbers(column: pd.Series, name: object) -> Array:
        refuse(column.isna().to_numpy(), "fit.missing", name)
        values = pd.to_numeric(column.astype(object), errors="coerce").to_numpy(float)
        refuse(~np.isfinite(values), "fit.not_numbers", name)
        return values

    count_name = count_column.name or "counts"
    exposure_name = exposure_column.name or "exposure"
    cases = numbers(count_column, count_name)
    sizes = numbers(exposure_column, exposure_name)
    refuse(cases < 0, "fit.negative_count", count_name)
    refuse(np.abs(cases - cases.round()) > 1e-6, "fit.fractional_count", count_name)
    refuse(sizes <= 0, "fit.bad_exposure", exposure_name)
    return _Counts(index, cases, sizes)


def _priors(cases: Array, exposure: Array) -> _Priors:
    """The likely priors, as (priors,) arrays.

    They are averaged over, since the one best prior often has no spread, and its intervals then no width.
    """
    # A spread is a prior's coefficient of variation. A second grid covers what the first finds likely.
    spreads = np.geomspace(0.05 / np.sqrt(cases.max() + 1), 6, _SPREADS)
    coarse = _grid_of_priors(cases, exposure, spreads)
    likely = np.flatnonzero(coarse.weight.max(axis=1) > _UNLIKELY * coarse.weight.max())
    smallest = spreads[max(likely[0] - 1, 0)]
    largest = spreads[min(likely[-1] + 1, _SPREADS - 1)]
    fine = _grid_of_priors(cases, exposure, np.geomspace(smallest, largest, _SPREADS))

    is_kept = fine.weight > _UNLIKELY * fine.weight.max()
    if len(cases) > _MANY_ROWS:
        is_kept[np.arange(_SPREADS) % 4 != 0] = False
    weight = fine.weight[is_kept]
    return _Priors(fine.shape[is_kept], fine.mean[is_kept], weight / weight.sum())


def _grid_of_priors(cases: Array, exposure: Array, spreads: Array) -> _Priors:
    """(spreads, means) arrays. Each spread's means are Gauss-Hermite nodes around its likeliest mean."""
    shape = spreads[:, None] ** -2
    likeliest_mean, effective_cases = _likeliest_mean(cases, exposure, shape)
    log_error = np.sqrt(polygamma(1, np.maximum(effective_cases, 0.5)))
    nodes, node_weights = np.polynomial.hermite_e.hermegauss(_MEANS)
    mean = likeliest_mean * np.exp(log_error * nodes)

    # The negative binomial log likelihood, with r = mean·exposure / shape as (spreads, means, rows):
    # Σ y·ln r − (y + shape)·ln(1 + r) + ln Γ(y + shape) − ln Γ(shape).
    ratio = mean[:, :, None] * exposure / shape[:, :, None]
    log_weight = (cases * np.log(ratio) - (cases + shape[:, :, None]) * np.log1p(ratio)).sum(axis=2)
    log_weight += (gammaln(cases + shape) - gammaln(shape)).sum(axis=1, keepdims=True)
    # Jeffreys' prior on the mean, and the quadrature's weights.
    log_weight += 0.5 * np.log(mean) + np.log(log_error * node_weights) + nodes**2 / 2
    # A half-Cauchy prior on the spread.
    log_weight += np.log(spreads / (1 + spreads**2))[:, None]
    weight = np.exp(log_weight - log_weight.max())
    return _Priors(np.broadcast_to(shape, mean.shape), mean, weight / weight.sum())


def _likeliest_mean(cases: Array, exposure: Array, shape: Array) -> tuple[Array, Array]:
    """For (spreads, 1) shapes: the likeliest common rate, and the number of cases that it is worth.

    It is the fixed point of mean = Σ w·y / Σ w·exposure, where w = 1 / (1 + mean·exposure / shape). Half a
    case is added, so that it is never 0.
    """
    mean = np.full(shape.shape, (cases.sum() + 0.5) / exposure.sum())
    for _ in range(30):
        damping = 1 / (1 + mean * exposure / shape)
        half_case = 0.5 * damping.mean(axis=1, keepdims=True)
        effective_cases = (damping * cases).sum(axis=1, keepdims=True) + half_case
        mean = effective_cases / (damping * exposure).sum(axis=1, keepdims=True)
    return mean, effective_cases


def _mixture_quantile(shape: Array, inverse_scale: Array, weight: Array, probability: float) -> Array:
    """Each row's quantile of a mixture of (priors, rows) gammas.

    It takes Newton steps in the logarithm, starting from the one gamma of the same mean and variance.
    """
    mean = weight @ (shape / inverse_scale)
    variance = weight @ (shape / inverse_scale**2 + (shape / inverse_scale - mean) ** 2)
    start = gammaincinv(mean**2 / variance, probability) * variance / mean
    log_quantile = np.log(np.maximum(start, 1e-300))
    longest_step = np.minimum(np.sqrt(variance) / mean, 3)
    log_gamma = gammaln(shape)
    for _ in range(40):
        x = inverse_scale * np.exp(log_quantile)
        shortfall = probability - weight @ gammainc(shape, x)
        if np.abs(shortfall).max() < 1e-6:
            break
        slope = weight @ np.exp(shape * np.log(x) - x - log_gamma)
        step = np.clip(shortfall / np.maximum(slope, 1e-300), -longest_step, longest_step)
        # exp() would underflow to 0 not far below this.
        log_quantile = np.maximum(log_quantile + step, -600)
    return np.exp(log_quantile)
