"""A fitted lag, error or Durbin model, in the data's units."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import chdtrc, ndtr, ndtri

from gwcore.arrays import Array
from gwcore.inference import lagrange
from gwcore.memory import remembered_property
from gwcore.messages import InputError, Message
from gwcore.models.settings import check_alpha
from gwcore.progress import stage
from gwcore.solver.dependence import likelihood
from gwcore.solver.dependence.impacts import EFFECTS, Impacts, lag_impacts
from gwcore.solver.dependence.spatial_filter import SpatialFilter
from gwcore.spatial.neighbours import islands

MODELS = ("lag", "error", "durbin")
# Begins the name of the term for a predictor's mean among the neighbours.
LAG_PREFIX = "W_"
# Below this many rows, the asymptotic errors are too small by enough to say so.
FEW_ROWS = 50
# A model needs this many rows beyond its coefficients.
_SPARE_ROWS = 3
# A column of which less than this share is left, given the others, adds nothing to them.
_ALIASED = 1e-7
# An estimate of ρ this close to an end of its range has run into it.
_AT_EDGE = 1e-4


class Regression(NamedTuple):
    """An outcome, and the columns that are to explain it."""

    outcome: str
    y: Array
    # (row, term), the intercept first.
    columns: Array
    terms: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class DependentFit:
    """What `gwcore.spatial_regression` returns. `docs/api.md` describes it."""

    model: str
    # By term. "rho" or "lambda" comes last.
    coef: pd.Series
    se: pd.Series
    # The outcome less the residuals, and the estimates of the independent errors.
    fitted: pd.Series
    residuals: pd.Series
    stats: dict[str, float]
    lm_tests: pd.DataFrame
    # As they were used: in the frame's order, and standardised by row.
    weights: sparse.csr_array
    notes: tuple[Message, ...]
    _slopes: tuple[str, ...]
    # None for the error model, in which nothing spills over.
    _impacts: Impacts | None

    def __repr__(self) -> str:
        table = pd.DataFrame({"coef": self.coef, "se": self.se, "p": self.pvalues})
        return f"Spatial {self.model} model, {self.stats['n']} rows, AIC {self.stats['aic']:.2f}\n{table}"

    @property
    def zvalues(self) -> pd.Series:
        """Each estimate over its standard error."""
        return self.coef / self.se

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided, from the normal law."""
        return 2 * ndtr(-self.zvalues.abs())

    @remembered_property
    def impacts(self) -> pd.DataFrame:
        """By predictor: the `direct`, `indirect` and `total` change in the outcome for one unit more."""
        if self._impacts is not None:
            return pd.DataFrame(self._impacts.estimates, list(self._slopes), list(EFFECTS))
        slopes = self.coef.iloc[1:-1]
        return pd.DataFrame({"direct": slopes, "indirect": 0.0, "total": slopes})

    @property
    def shortcut_impacts(self) -> pd.DataFrame:
        """As `impacts`, with the total taken as (β + θ)/(1 − ρ). They differ only if there are islands."""
        if self._impacts is None:
            return self.impacts
        direct = self.impacts["direct"]
        total = self._impacts.shortcut_totals
        return pd.DataFrame({"direct": direct, "indirect": total - direct, "total": total})

    def impact_intervals(self, alpha: float = 0.05) -> pd.DataFrame:
        """By predictor and effect: the `estimate`, and the `low` and `high` of its 1 − α interval."""
        check_alpha(alpha)
        estimates = self.impacts.to_numpy()
        if self._impacts is not None:
            low, high = np.quantile(self._impacts.draws, [alpha / 2, 1 - alpha / 2], axis=0)
        else:
            half_widths = np.outer(ndtri(1 - alpha / 2) * self.se.iloc[1:-1], [1, 0, 1])
            low = estimates - half_widths
            high = estimates + half_widths
        index = pd.MultiIndex.from_product([self._slopes, EFFECTS], names=["term", "effect"])
        return pd.DataFrame({"estimate": estimates.ravel(), "low": low.ravel(), "high": high.ravel()}, index)


def fit_dependent(
    model: str, regression: Regression, spatial_filter: SpatialFilter, index: pd.Index
) -> DependentFit:
    """Fit one of `MODELS`. `index` labels the rows."""
    weights = spatial_filter.weights
    y = regression.y
    columns = regression.columns
    slopes = regression.terms[1:]
    notes = []
    lagged = np.zeros(len(slopes), bool)
    if model == "durbin":
        check_rows(len(y), len(regression.terms) + len(slopes) + 1)
        lagged = _lags_that_add(columns, weights)
        columns = np.column_stack([columns, weights @ columns[:, 1:][:, lagged]])
        if not lagged.all():
            notes.append(Message("dependence.lag_adds_nothing", columns=compress(slopes, ~lagged)))
    terms = [*regression.terms, *(f"{LAG_PREFIX}{term}" for term in compress(slopes, lagged))]
    terms.append("lambda" if model == "error" else "rho")
    check_rows(len(y), len(terms))

    to_units = _standardising(columns)
    x = columns @ to_units[:-1, :-1]
    _check_estimable(regression, x, weights)
    with stage(0, 0.7):
        solve = likelihood.error_model if model == "error" else likelihood.lag_model
        standard = solve(y, x, spatial_filter)
    covariance = to_units @ standard.covariance @ to_units.T
    estimate = standard._replace(coef=to_units @ standard.coef, covariance=covariance)
    impacts = None
    if model != "error":
        with stage(0.7, 1):
            impacts = lag_impacts(estimate, lagged, spatial_filter)

    notes += _cautions(model, estimate, spatial_filter)
    plain_x = x[:, : len(regression.terms)]
    return DependentFit(
        model=model,
        coef=pd.Series(estimate.coef, terms),
        se=pd.Series(np.sqrt(np.diag(covariance)), terms),
        fitted=pd.Series(y - estimate.residuals, index),
        residuals=pd.Series(estimate.residuals, index),
        stats=_stats(estimate, y, plain_x),
        lm_tests=lagrange.scores(y, plain_x, weights).table,
        weights=weights,
        notes=tuple(notes),
        _slopes=slopes,
        _impacts=impacts,
    )


def _cautions(
    model: str, estimate: likelihood.DependentEstimate, spatial_filter: SpatialFilter
) -> list[Message]:
    rho = estimate.coef[-1]
    name = Message(f"dependence.model_{model}")
    cautions = []
    if min(1 - rho, rho - spatial_filter.lowest) < _AT_EDGE:
        cautions.append(Message("dependence.at_edge", model=name, value=rho))
    if estimate.lesser_peaks:
        cautions.append(Message("dependence.two_peaks", model=name, best=rho, other=estimate.lesser_peaks[0]))
    if model != "error" and len(islands(spatial_filter.weights)):
        cautions.append(Message("dependence.islands_in_impacts"))
    if spatial_filter.n < FEW_ROWS:
        cautions.append(Message("dependence.few_rows", rows=spatial_filter.n))
    return cautions


def check_rows(rows: int, coefficients: int) -> None:
    """Refuse a model that has too few rows for so many coefficients."""
    needed = coefficients + _SPARE_ROWS
    if rows < needed:
        raise InputError("dependence.too_few_rows", rows=rows, coefficients=coefficients, needed=needed)


def _standardising(columns: Array) -> Array:
    """T, such that `columns` @ T is standardised and T turns its coefficients into theirs. ρ comes last."""
    means = columns[:, 1:].mean(axis=0)
    spreads = columns[:, 1:].std(axis=0)
    transform = np.diag(np.r_[1, 1 / spreads, 1])
    transform[0, 1:-1] = -means / spreads
    return transform


def _adds_to(values: Array, x: Array) -> bool:
    """Whether least squares on x, which has the intercept, leaves any of these values."""
    centred = values - values.mean()
    left = np.linalg.norm(likelihood.residuals_of(centred, x))
    is_constant = np.linalg.norm(centred) <= _ALIASED**2 * np.linalg.norm(values)
    return bool(not is_constant and left > _ALIASED * np.linalg.norm(centred))


def _lags_that_add(columns: Array, weights: sparse.csr_array) -> Array:
    """For each slope, whether its neighbours' mean is new. An island group's own dummy is its own mean."""
    x = columns @ _standardising(columns)[:-1, :-1]
    is_new = []
    for lag in (weights @ columns[:, 1:]).T:
        is_new.append(_adds_to(lag, x))
        if is_new[-1]:
            x = np.column_stack([x, (lag - lag.mean()) / lag.std()])
    return np.array(is_new, bool)


def links_all_equally(weights: sparse.csr_array) -> bool:
    """Whether every place is an equal neighbour of every other, which leaves nothing to estimate."""
    n = weights.shape[0]
    return weights.nnz == n * (n - 1) and bool(np.allclose(weights.data, 1 / (n - 1)))


def _check_estimable(regression: Regression, x: Array, weights: sparse.csr_array) -> None:
    """Refuse what would make the likelihood infinite."""
    if links_all_equally(weights):
        raise InputError("neighbours.all_linked")
    if not _adds_to(regression.y, x):
        raise InputError("fit.exact", column=regression.outcome)


def _stats(estimate: likelihood.DependentEstimate, y: Array, plain_x: Array) -> dict[str, float]:
    """`plain_x` has the terms of least squares, which the likelihood ratio is against."""
    n = len(y)
    # The errors' variance counts, as in R's spatialreg.
    parameters = len(estimate.coef) + 1
    aic = 2 * parameters - 2 * estimate.loglik
    variance = float(np.mean(estimate.residuals**2))
    ratio = max(0.0, 2 * (estimate.loglik - likelihood.normal_loglik(likelihood.residuals_of(y, plain_x))))
    return {
        "n": n,
        "p": len(estimate.coef),
        "loglik": estimate.loglik,
        "aic": aic,
        "aicc": aic + 2 * parameters * (parameters + 1) / (n - parameters - 1),
        "bic": parameters * math.log(n) - 2 * estimate.loglik,
        "sigma2": variance,
        "rmse": math.sqrt(variance),
        "r2": 1 - variance / float(y.var()),
        "lr": ratio,
        "lr_p": float(chdtrc(len(estimate.coef) - plain_x.shape[1], ratio)),
    }
