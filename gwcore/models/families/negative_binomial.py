"""Counts of variance μ + αμ²."""

import numpy as np
from scipy.special import digamma, gammaln

from gwcore.arrays import Array
from gwcore.models.families.counts import count_family
from gwcore.models.families.family import Terms


def _terms(y: Array, eta: Array, alpha: Array) -> Terms:
    """Σ_{j<y} ln(1 + αj) + y·η − (y + 1/α)·ln(1 + αμ), for α ≥ 0."""
    y, eta = y[0], np.minimum(eta[0], 60)
    mu = np.exp(eta)
    x = alpha * mu
    shrink, log = 1 / (1 + x), np.log1p(x)
    # ln(1 + x)/x and its derivatives cancel badly near 0, where their series take over.
    ratio = log / x
    slope = (shrink - ratio) / x
    bend = -(shrink * shrink + 2 * slope) / x
    if (small := x < 1e-3).any():
        s = x[small]
        ratio[small] = 1 - s * (1 / 2 - s * (1 / 3 - s / 4))
        slope[small] = -1 / 2 + s * (2 / 3 - s * (3 / 4 - s * 4 / 5))
        bend[small] = 2 / 3 - s * (3 / 2 - s * 12 / 5)
    if alpha.shape[-1] == 1:
        distinct, where = np.unique(y, return_inverse=True)
        rising, rising1, rising2 = (part[:, where.ravel()] for part in _rising(distinct[None], alpha))
    else:
        rising, rising1, rising2 = _rising(y, alpha)
    score, weight, mu2 = (y - mu) * shrink, mu * shrink, mu * mu
    return Terms(
        rising + y * (eta - log) - mu * ratio,
        score[None],
        (weight * shrink * (1 + alpha * y))[None, None],
        (rising1 - y * weight - mu2 * slope, score * weight, mu2 * mu * bend - y * weight * weight - rising2),
    )


def _rising(y: Array, alpha: Array) -> tuple[Array, Array, Array]:
    """Σ_{j<y} ln(1 + αj), and its first two derivatives in α."""
    size = 1 / alpha
    gap = digamma(y + size) - digamma(size)
    value = gammaln(y + size) - gammaln(size) + y * np.log(alpha)
    first = size * (y - size * gap)
    second = -size * size * (y - 2 * size * gap + size * size * (_trigamma(size) - _trigamma(y + size)))
    if (small := alpha * y < 1e-2).any():
        m, a = (np.broadcast_to(part, small.shape)[small] for part in (y - 1, alpha))
        s1 = m * (m + 1) / 2
        s2 = s1 * (2 * m + 1) / 3
        s3, s4, s5 = s1 * s1, s2 * (6 * s1 - 1) / 5, s1 * s1 * (4 * s1 - 1) / 3
        value[small] = a * (s1 - a * (s2 / 2 - a * (s3 / 3 - a * (s4 / 4 - a * s5 / 5))))
        first[small] = s1 - a * (s2 - a * (s3 - a * (s4 - a * s5)))
        second[small] = -s2 + a * (2 * s3 - a * (3 * s4 - 4 * a * s5))
    return value, first, second


def _trigamma(z: Array) -> Array:
    """Four steps of the recurrence, then the asymptotic series: many times faster than SciPy's."""
    u = 1 / (z + 4)
    u2 = u * u
    tail = u + u2 / 2 + u * u2 * (1 / 6 - u2 * (1 / 30 - u2 * (1 / 42 - u2 * (1 / 30 - u2 * 5 / 66))))
    return tail + 1 / z**2 + 1 / (z + 1) ** 2 + 1 / (z + 2) ** 2 + 1 / (z + 3) ** 2


NEGATIVE_BINOMIAL = count_family(
    1, name="negative_binomial", stem="NBR", terms=_terms, least_dispersion=lambda _: 0.0
)
