"""The test of several terms having no effect, where they may overlap too much to be told apart.

It is a score test. The global model is fitted without the terms, and the errors' covariance V is fitted to
its working residuals z. With P = V⁻¹ − V⁻¹X(X'V⁻¹X)⁻¹X'V⁻¹ and T the tested columns, the scores are
u = T'Pz, and their covariance is G = T'PT. Two statistics are taken, each as a share of z'Pz:

- u'G⁻¹u, which is the F test, and finds an effect in any direction;
- Σ u_k²/G_kk, which is far stronger where overlapping terms all carry one signal.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betainc

from gwcore.arrays import Array
from gwcore.inference.covariance import Covariance, Precision, fit_errors
from gwcore.inference.error_parts import OWN, Layout
from gwcore.models.design import Design
from gwcore.models.families.categories import with_reference
from gwcore.models.families.poisson import POISSON
from gwcore.models.panel import Runs
from gwcore.models.subsets import with_terms
from gwcore.solver.estimates import global_likelihood
from gwcore.solver.robust import mm_estimate
from gwcore.spatial.weights import Weights

# How α is shared between the two statistics.
_F_SHARE = 0.2
_SUM_SHARE = 0.8
# Where places repeat with no periods: the share of α for the test of all rows, and how many times its
# statistics may be too large.
_ALL_ROWS_SHARE = 0.2
_UNDATED_INFLATION = 4
# Fixed effects of place are errors so large that nothing can be learnt from them.
_FIXED_EFFECT_VARIANCE = 1e5
# The least variance of a row's own error, where the errors' size is about 1.
_LEAST_OWN = 1e-3
_LEAST_OWN_BESIDE_KNOWN = 1e-6
_LEAST_INFORMATION = 1e-6
# Residuals below this share of the outcome's spread are rounding error.
_ROUNDING = 1e-9
# Imhof's integral cannot tell a smaller probability from zero.
_LEAST_IMHOF = 1e-9


@dataclass(frozen=True, eq=False)
class _Residuals:
    """Working residuals of the model without the tested terms. Arrays are by row, in the design's order."""

    values: Array
    # The variance that the family gives each row, before any overdispersion.
    known: Array | None = None
    # For labels, which cannot be overdispersed: each row's variance, up to a common factor.
    relative: Array | None = None

    @property
    def weights(self) -> Array:
        """Inverse variances, as far as the family tells them."""
        if self.known is not None:
            return 1 / self.known
        if self.relative is not None:
            return 1 / self.relative
        return np.ones(len(self.values))


def p_together(design: Design, terms: Collection[str], robust: bool = False) -> float:
    """The p-value of none of these terms having an effect, beside the design's other terms."""
    null = with_terms(design, set(design.terms) - set(terms))
    layout = Layout(null)
    tested = design.swept_columns[:, [term in terms for term in design.terms[1:]]]
    tested = tested[layout.order] / tested.std(axis=0)

    if design.family.categorical:
        by_category = [_score_test(layout, residuals, tested) for residuals in _of_categories(null)]
        return _simes(by_category, [1 / len(by_category)] * len(by_category))
    if not design.family.least_squares:
        return _score_test(layout, _of_counts(null), tested)
    residuals = _of_measures(null, robust)
    if residuals.values.std() <= _ROUNDING * design.y.std():
        return 1.0
    return _score_test(layout, residuals, tested)


# The model without the terms.


def _mean_columns(null: Design) -> Array:
    """X. Where fixed effects of place are the whole model, a constant stands in; they absorb it."""
    if not null.x.size:
        return np.full((null.n, 1), null.n**-0.5)
    return null.mean_columns


def _of_measures(null: Design, robust: bool) -> _Residuals:
    response = null.y
    if robust:
        response = mm_estimate(null, Weights(null.space)).working_model(0).response[:, None]
    response = null.swept(response)[:, 0]
    basis = _mean_columns(null)
    return _Residuals(response - basis @ (basis.T @ response))


def _of_counts(null: Design) -> _Residuals:
    """Of counts or proportions. Every family of counts is taken as Poisson, since V holds the dispersion."""
    if null.trials is None:
        mean = _null_mean(replace(null, family=POISSON))[:, 0]
        slope = np.maximum(mean, _LEAST_INFORMATION)
        information = slope
    else:
        mean = _null_mean(null)[:, 0]
        slope = np.maximum(mean * (1 - mean), _LEAST_INFORMATION / null.trials)
        information = null.trials * slope
    return _Residuals((null.y[:, 0] - mean) / slope, known=1 / information)


def _of_categories(null: Design) -> list[_Residuals]:
    """Each category against the rest, so that the choice of the reference cannot matter."""
    observed = with_reference(null.y)
    shares = with_reference(_null_mean(null))
    information = np.maximum(shares * (1 - shares), _LEAST_INFORMATION)
    values = (observed - shares) / information
    # With two categories, each test would repeat the other.
    count = 1 if null.logits == 1 else null.logits + 1
    return [_Residuals(values[:, k], relative=1 / information[:, k]) for k in range(count)]


def _null_mean(null: Design) -> Array:
    """The global likelihood fit's means: (row, logit)."""
    if not null.x.size:
        # Fixed effects of place are all that is left, and they give each place its overall rate.
        places = Runs(null.places)
        exposure = np.exp(null.offset)[:, None]
        return exposure * places.totals(null.y) / places.totals(exposure)
    estimate = global_likelihood(null, firth=False)
    if not estimate.sound and not null.effects:
        estimate = global_likelihood(null, firth=True)
    return estimate.mean


def _fit_covariance(layout: Layout, residuals: _Residuals) -> tuple[Precision, Array]:
    """P at the best V; and z, in the layout's order and on a scale where the errors are about 1."""
    design = layout.design
    weights = residuals.weights[layout.order]
    z = residuals.values[layout.order]
    variance = np.average(z**2, weights=weights)

    known = np.zeros(design.n)
    least_own = _LEAST_OWN
    if residuals.known is not None:
        variance = max(variance, 1 / weights.mean())
        known = 1 / (weights * variance)
        least_own = _LEAST_OWN_BESIDE_KNOWN
    z = z / np.sqrt(variance)

    parts = layout.parts()
    if residuals.relative is not None:
        parts[OWN] = layout.within(lambda rows: np.diag(weights.mean() / weights[rows]))
    fixed = [np.diag(known[rows]) for rows in layout.patches]
    if design.effects:
        for square, rows in zip(fixed, layout.patches, strict=True):
            square += _FIXED_EFFECT_VARIANCE * layout.same_place(rows)

    covariance = Covariance(layout.patches, parts, _mean_columns(design)[layout.order], fixed)
    is_own = np.array([name == OWN for name in parts])
    start = np.where(is_own, 0.5, 0.3 / len(parts))
    floor = np.where(is_own, least_own, 0.0)
    return fit_errors(covariance, z, start, floor, np.ones(len(parts), bool)), z


# The statistics.


def _score_test(layout: Layout, residuals: _Residuals, tested: Array) -> float:
    """The p-value for one column of residuals. `tested` is T: (row, term), in the layout's order."""
    design = layout.design
    freedom = design.distinct_rows - design.absorbed - design.x.shape[1]
    if freedom <= tested.shape[1]:
        return 1.0
    precision, z = _fit_covariance(layout, residuals)

    # Residuals that scatter less than the family says must not make the scores look large.
    total = float(z @ precision.solved)
    if residuals.known is not None:
        total = max(total, freedom)
    if residuals.relative is not None:
        pearson = np.mean(residuals.values**2 / residuals.relative)
        total /= min(pearson, 1)

    scores = _Scores(precision, _diagonal(precision, layout), total, freedom)
    if not layout.undated:
        return scores.p(tested)
    # V cannot hold what one period's rows share, since the periods are unknown. Places' means are free of it.
    p_rows = replace(scores, total=_UNDATED_INFLATION * total).p(tested)
    p_places = scores.p(_place_means(tested, layout.place))
    return _simes([p_rows, p_places], [_ALL_ROWS_SHARE, 1 - _ALL_ROWS_SHARE])


def _place_means(columns: Array, places: Array) -> Array:
    """For each row, the means of its place's rows."""
    sums = np.zeros((places.max() + 1, columns.shape[1]))
    np.add.at(sums, places, columns)
    return sums[places] / np.bincount(places)[places, None]


@dataclass(frozen=True, eq=False)
class _Scores:
    """Tests of columns against one set of residuals z."""

    precision: Precision
    # Of P.
    diagonal: Array
    # z'Pz, or what stands for it; and its degrees of freedom.
    total: float
    freedom: float

    def p(self, tested: Array) -> float:
        """Both statistics' p-values, combined. The columns have a spread of about 1."""
        solved = self.precision.times(tested)
        variances = np.einsum("ik,ik->k", tested, solved)
        is_informative = variances > _ROUNDING * self.diagonal.sum()
        count = int(is_informative.sum())
        if not count:
            return 1.0

        # The columns are scaled so that G is a matrix of correlations, and turned to its principal axes.
        spread = np.sqrt(variances[is_informative])
        tested = tested[:, is_informative] / spread
        solved = solved[:, is_informative] / spread
        sizes, axes = np.linalg.eigh(tested.T @ solved)
        sizes = np.maximum(sizes, _ROUNDING)
        turn = axes / np.sqrt(sizes)
        directions = solved @ turn
        # With no effect and normal errors, these are Dirichlet with ½ for each degree of freedom.
        shares = (self.precision.solved @ tested @ turn) ** 2 / self.total

        worth = self._worth(directions, np.ones(count))
        unexplained = max(1 - shares.sum(), 0)
        p_any = float(betainc(worth * (self.freedom - count) / 2, worth * count / 2, unexplained))
        if count == 1:
            return p_any
        p_sum = _imhof(sizes, float(sizes @ shares), self.freedom, self._worth(directions, sizes))
        return _simes([p_any, p_sum], [_F_SHARE, _SUM_SHARE])

    def _worth(self, directions: Array, weights: Array) -> float:
        """What a degree of freedom is worth, at most 1, to Σ_k weights_k·(z'directions_k)².

        This is Box and Watson's allowance for heavy tails. Where both the errors and a predictor have
        outliers, the two can meet by chance, and a statistic then scatters more than normal theory says.
        """
        squares = self.precision.solved**2 / self.diagonal
        excess_kurtosis = np.fmax(np.mean(squares**2) / np.mean(squares) ** 2 - 3, 0)
        leverage = directions**2 @ weights / self.diagonal
        leverage *= weights.sum() / leverage.sum()
        normal_variance = 2 * (weights @ weights - weights.sum() ** 2 / self.freedom)
        added_variance = excess_kurtosis * len(leverage) * leverage.var()
        # A Dirichlet's variances are inversely as its total degrees of freedom plus 2.
        freedom = (self.freedom + 2) / (1 + added_variance / normal_variance) - 2
        return float(max(freedom, 2) / max(self.freedom, 2))


def _diagonal(precision: Precision, layout: Layout) -> Array:
    """Of P. Patches share their probes, which is nearly exact because P is small between patches."""
    lengths = [rows.stop - rows.start for rows in layout.patches]
    probes = np.vstack([np.eye(length, max(lengths)) for length in lengths])
    diagonal = np.einsum("ij,ij->i", probes, precision.times(probes))
    return np.maximum(diagonal, 1e-3 * np.median(np.abs(diagonal)))


def _imhof(weights: Array, statistic: float, freedom: float, worth: float) -> float:
    """The chance that Σ_k weights_k·share_k exceeds the statistic, for Dirichlet shares.

    That is the chance that Σ_j λ_j·χ²(h_j) > 0, where λ is each weight less the statistic, and −statistic
    for the dimensions that are left. Imhof's formula gives it as ½ + (1/π)∫ sin θ(t)/ρ(t) d ln t, with
    θ = ½ Σ h_j·arctan(λ_j t) and ρ = Π (1 + λ_j² t²)^(h_j/4).
    """
    roots = np.r_[weights, 0] - statistic
    degrees = worth * np.r_[np.ones(len(weights)), freedom - len(weights)]
    # The integrand oscillates faster with more degrees of freedom.
    step = min(0.05, 0.5 / np.sqrt(freedom))
    scaled = np.exp(np.arange(-35, 30, step))[:, None] * roots
    angle = np.arctan(scaled) @ degrees / 2
    damping = np.exp(-np.log1p(scaled**2) @ degrees / 4)
    chance = 0.5 + step * float(np.sin(angle) @ damping) / np.pi
    return min(max(chance, _LEAST_IMHOF), 1.0)


def _simes(pvalues: Sequence[float], shares: Sequence[float]) -> float:
    """One p-value from those of positively related tests, each with its share of α."""
    order = np.argsort(pvalues)
    combined = np.asarray(pvalues)[order] / np.cumsum(np.asarray(shares)[order])
    return min(float(combined.min()), 1.0)
