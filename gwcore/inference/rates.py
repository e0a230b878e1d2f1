"""`gwcore.smooth_rates`: rates of small numbers, drawn towards the common one by a Poisson-gamma model."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammainc, gammaincinv, gammaln, polygamma

from gwcore.arrays import Array
from gwcore.messages import InputError

_SPREADS, _LEVELS = 48, 7
_TAILS = (0.025, 0.975)


def smooth_rates(counts: Any, exposure: Any) -> pd.DataFrame:
    """Per unit of exposure: `rate`, `smoothed`, its 95% interval `low` and `high`, and `p_above`, the
    chance that the rate is above the common one."""
    index, y, size = _checked(counts, exposure)
    shape, mean, weight = _priors(y, size)
    # The posterior of each row is a mixture of gammas, one for each prior.
    a, b = shape[:, None] + y, (shape / mean)[:, None] + size
    smoothed = weight @ (a / b)
    low, high = (_quantile(a, b, weight, smoothed, tail) for tail in _TAILS)
    above = 1 - weight @ gammainc(a, b * mean[:, None])
    table = {"rate": y / size, "smoothed": smoothed, "low": low, "high": high, "p_above": above.clip(0, 1)}
    return pd.DataFrame(table, index=index)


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


def _column(values: Any, name: str) -> pd.Series:
    if isinstance(values, str | dict | set) or np.ndim(np.asarray(values, dtype=object)) != 1:
        raise InputError("fit.wants_numbers", option=name, given=type(values).__name__)
    return values if isinstance(values, pd.Series) else pd.Series(values)


def _checked(counts: Any, exposure: Any) -> tuple[pd.Index, Array, Array]:
    first, second = _column(counts, "counts"), _column(exposure, "exposure")
    if len(first) != len(second) or len(first) < 2:
        raise InputError("fit.rates_lengths", counts=len(first), exposure=len(second))
    index = (first if isinstance(counts, pd.Series) else second).index
    if isinstance(exposure, pd.Series) and not second.index.equals(index):
        if not (second.index.is_unique and index.isin(second.index).all()):
            raise InputError("fit.other_rows", option="exposure")
        second = second.loc[index]

    def refuse(bad: Array, key: str, column: object) -> None:
        if bad.any():
            raise InputError(key, column=str(column), rows=index[bad].astype(str)[:200])

    columns = []
    for values, name in ((first, first.name or "counts"), (second, second.name or "exposure")):
        refuse(values.isna().to_numpy(), "fit.missing", name)
        columns.append(pd.to_numeric(values.astype(object), errors="coerce").to_numpy(float))
        refuse(~np.isfinite(columns[-1]), "fit.not_numbers", name)
    y, size = columns
    refuse(y < 0, "fit.negative_count", first.name or "counts")
    refuse(np.abs(y - y.round()) > 1e-6, "fit.fractional_count", first.name or "counts")
    refuse(size <= 0, "fit.bad_exposure", second.name or "exposure")
    return index, y, size


def _priors(y: Array, size: Array) -> tuple[Array, Array, Array]:
    """Gamma priors' shapes and means, and how well each explains the counts.

    One best prior would often have no spread, and then the intervals would have no width.
    """
    common = (y.sum() + 0.5) / size.sum()
    # The spread is the prior's coefficient of variation. A second grid covers what the first finds likely.
    spread = np.geomspace(0.05 / np.sqrt(y.max() + 1), 6, _SPREADS)
    nodes, node_weights = np.polynomial.hermite_e.hermegauss(_LEVELS)
    for _ in range(2):
        shape, level = spread[:, None] ** -2, np.full((_SPREADS, 1), common)
        for _ in range(30):
            damped = 1 / (1 + level * size / shape)
            events = (damped * y).sum(axis=1, keepdims=True) + 0.5 * damped.mean(axis=1, keepdims=True)
            level = events / (damped * size).sum(axis=1, keepdims=True)
        error = np.sqrt(polygamma(1, np.maximum(events, 0.5)))
        mean = level * np.exp(error * nodes)
        ratio = mean[:, :, None] * size / shape[:, :, None]
        fit = (y * np.log(ratio) - (y + shape[:, :, None]) * np.log1p(ratio)).sum(axis=2)
        fit += (gammaln(y + shape) - gammaln(shape)).sum(axis=1, keepdims=True)
        # Jeffreys' prior on the mean, and a half-Cauchy one on the spread.
        fit += 0.5 * np.log(mean) + np.log(error * node_weights) + nodes**2 / 2
        fit += np.log(spread / (1 + spread**2))[:, None]
        weight = np.exp(fit - fit.max())
        likely = np.flatnonzero(weight.max(axis=1) > 1e-4)
        spread = np.geomspace(spread[max(likely[0] - 1, 0)], spread[: likely[-1] + 2][-1], _SPREADS)
    # Many rows pin the prior down, and then fewer spreads do as well.
    kept = (weight > 1e-4) & (np.arange(_SPREADS)[:, None] % (1 if len(y) <= 100 else 4) == 0)
    return np.broadcast_to(shape, mean.shape)[kept], mean[kept], weight[kept] / weight[kept].sum()


def _quantile(a: Array, b: Array, weight: Array, mean: Array, tail: float) -> Array:
    """Of the mixture, by Newton steps in the logarithm from the gamma of the same two moments."""
    variance = weight @ (a / b**2 + (a / b - mean) ** 2)
    point = np.log(np.maximum(gammaincinv(mean**2 / variance, tail) * variance / mean, 1e-300))
    stride, scale = np.minimum(np.sqrt(variance) / mean, 3), gammaln(a)
    for _ in range(40):
        x = b * np.exp(point)
        gap = tail - weight @ gammainc(a, x)
        if np.abs(gap).max() < 1e-6:
            break
        slope = weight @ np.exp(a * np.log(x) - x - scale)
        point = np.maximum(point + np.clip(gap / np.maximum(slope, 1e-300), -stride, stride), -600)
    return np.exp(point)
