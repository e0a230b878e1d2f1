"""Anselin's Lagrange-multiplier tests of least squares against spatial dependence."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import chdtrc

from gwcore.arrays import Array
from gwcore.solver.dependence.likelihood import residuals_of

_DEGREES_OF_FREEDOM = {"error": 1, "lag": 1, "robust_error": 1, "robust_lag": 1, "sarma": 2}
_ROUNDING = 1e-12


class Scores(NamedTuple):
    """The likelihood's slopes in λ and in ρ at zero, and their variances. Positive is neighbours alike."""

    # e'We / σ² and e'Wy / σ².
    error: float
    lag: float
    # T = tr(W'W + WW), and T + (WXβ)'M(WXβ) / σ².
    error_variance: float
    lag_variance: float

    @property
    def statistics(self) -> dict[str, float]:
        """The five χ² statistics. Where WXβ adds nothing to X, lag and error are one: the last are NaN."""
        error = self.error**2 / self.error_variance
        lag = self.lag**2 / self.lag_variance
        robust_lag = math.nan
        robust_error = math.nan
        share = self.error_variance / self.lag_variance
        if share < 1 - _ROUNDING:
            robust_lag = (self.lag - self.error) ** 2 / (self.lag_variance - self.error_variance)
            robust_error = (self.error - share * self.lag) ** 2 / (self.error_variance * (1 - share))
        return {
            "error": error,
            "lag": lag,
            "robust_error": robust_error,
            "robust_lag": robust_lag,
            "sarma": error + robust_lag,
        }

    @property
    def pvalues(self) -> dict[str, float]:
        """By the names of `statistics`."""
        statistics = self.statistics
        return {test: float(chdtrc(df, statistics[test])) for test, df in _DEGREES_OF_FREEDOM.items()}

    @property
    def table(self) -> pd.DataFrame:
        """`statistic`, `df` and `p`, by test."""
        return pd.DataFrame({"statistic": self.statistics, "df": _DEGREES_OF_FREEDOM, "p": self.pvalues})


def scores(y: Array, x: Array, weights: sparse.csr_array) -> Scores:
    """For the regression of y on x (row, term), which has the intercept. `weights` has at least one link."""
    residuals = residuals_of(y, x)
    variance = np.mean(residuals**2)
    trace = float(weights.data @ weights.data + (weights * weights.T).data.sum())
    new_in_lag = residuals_of(weights @ (y - residuals), x)
    return Scores(
        error=residuals @ (weights @ residuals) / variance,
        lag=residuals @ (weights @ y) / variance,
        error_variance=trace,
        lag_variance=trace + new_in_lag @ new_in_lag / variance,
    )
