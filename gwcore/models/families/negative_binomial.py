"""Counts of variance μ + αμ²."""

from typing import NamedTuple

import numpy as np
from scipy.special import digamma, gammaln

from gwcore.arrays import Array
from gwcore.models.families.counts import LARGEST_ETA, count_family
from gwcore.models.families.family import Terms


class _Derivatives(NamedTuple):
    """A function's value, and its first two derivatives."""

    value: Array
    first: Array
    second: Array


def _terms(y: Array, eta: Array, alpha: Array) -> Terms:
    """Σ_{j<y} ln(1 + αj) + y·η − (y + 1/α)·ln(1 + αμ), for α ≥ 0."""
    y = y[0]
    eta = np.minimum(eta[0], LARGEST_ETA)
    mu = np.exp(eta)
    x = alpha * mu
    shrink = 1 / (1 + x)
    log = np.log1p(x)
    ratio = _log_ratio(x, log, shrink)
    rising = _rising_by_row(y, alpha)
    weight = mu * shrink
    mu_squared = mu * mu

    loglik = rising.value + y * (eta - log) - mu * ratio.value
    score = (y - mu) * shrink
    curvature = weight * shrink * (1 + alpha * y)
    alpha_score = rising.first - y * weight - mu_squared * ratio.first
    alpha_curvature = mu_squared * mu * ratio.second - y * weight * weight - rising.second
    return Terms(loglik, score[None], curvature[None, None], (alpha_score, score * weight, alpha_curvature))


def _log_ratio(x: Array, log: Array, shrink: Array) -> _Derivatives:
    """ln(1 + x)/x, given `log` = ln(1 + x) and `shrink` = 1/(1 + x)."""
    value = log / x
    first = (shrink - value) / x
    second = -(shrink * shrink + 2 * first) / x
    # These cancel badly near 0, where their series take over.
    small = x < 1e-3
    if small.any():
        s = x[small]
        value[small] = 1 - s * (1 / 2 - s * (1 / 3 - s / 4))
        first[small] = -1 / 2 + s * (2 / 3 - s * (3 / 4 - s * 4 / 5))
        second[small] = 2 / 3 - s * (3 / 2 - s * 12 / 5)
    return _Derivatives(value, first, second)


def _rising_by_row(y: Array, alpha: Array) -> _Derivatives:
    """`_rising`. Where a place has one α for all rows, each distinct count is worked out only once."""
    if alpha.shape[-1] > 1:
        return _rising(y, alpha)
    distinct, where = np.unique(y, return_inverse=True)
    return _Derivatives(*(part[:, where.ravel()] for part in _rising(distinct[None], alpha)))


def _rising(y: Array, alpha: Array) -> _Derivatives:
    """Σ_{j<y} ln(1 + αj), as a function of α."""
    size = 1 / alpha
    gap = digamma(y + size) - digamma(size)
    value = gammaln(y + size) - gammaln(size) + y * np.log(alpha)
    first = size * (y - size * gap)
    second = -size * size * (y - 2 * size * gap + size * size * (_trigamma(size) - _trigamma(y + size)))
    small = alpha * y < 1e-2
    if small.any():
        # The series in α, where s_k = 1^k + 2^k + ... + m^k and m = y − 1.
        m = np.broadcast_to(y - 1, small.shape)[small]
        a = np.broadcast_to(alpha, small.shape)[small]
        s1 = m * (m + 1) / 2
        s2 = s1 * (2 * m + 1) / 3
        s3 = s1 * s1
        s4 = s2 * (6 * s1 - 1) / 5
        s5 = s3 * (4 * s1 - 1) / 3
        value[small] = a * (s1 - a * (s2 / 2 - a * (s3 / 3 - a * (s4 / 4 - a * s5 / 5))))
        first[small] = s1 - a * (s2 - a * (s3 - a * (s4 - a * s5)))
        second[small] = -s2 + a * (2 * s3 - a * (3 * s4 - 4 * a * s5))
    return _Derivatives(value, first, second)


def _trigamma(z: Array) -> Array:
    """Four steps of the recurrence, then the asymptotic series: many times faster than SciPy's."""
    u = 1 / (z + 4)
    u2 = u * u
    tail = u + u2 / 2 + u * u2 * (1 / 6 - u2 * (1 / 30 - u2 * (1 / 42 - u2 * (1 / 30 - u2 * 5 / 66))))
    return tail + 1 / z**2 + 1 / (z + 1) ** 2 + 1 / (z + 2) ** 2 + 1 / (z + 3) ** 2


NEGATIVE_BINOMIAL = count_family(
    1, name="negative_binomial", stem="NBR", terms=_terms, least_dispersion=lambda _: 0.0
)
