"""Each family's log-likelihood for one row, and its derivatives.

`y` and the linear predictor `eta` are shaped (logit, place, row), where a length of 1 broadcasts;
only the multinomial has more than one logit. The dispersion broadcasts against (place, row).
Log-likelihoods of counts leave out −ln y!.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import digamma, gammaln

from gwcore.arrays import Array


class Terms(NamedTuple):
    loglik: Array
    score: Array
    # Minus the second derivative in eta: (logit, logit, place, row).
    curvature: Array
    # For the dispersion: its score, and minus the second derivatives with eta and with itself.
    dispersion: tuple[Array, Array, Array] | None = None


def rate(eta: Array) -> Array:
    # A local fit may extrapolate wildly to rows of weight zero, and 0·∞ is not 0.
    return np.exp(np.minimum(eta, 60))


def probabilities(eta: Array) -> Array:
    top = np.maximum(eta.max(axis=0), 0)
    odds = np.exp(eta - top)
    return odds / (odds.sum(axis=0) + np.exp(-top))


def category_covariance(shares: Array) -> Array:
    covariance = -shares[:, None] * shares
    covariance[range(len(shares)), range(len(shares))] += shares
    return covariance


def gaussian(y: Array, eta: Array, _: Array) -> Terms:
    """−(y − η)²/2."""
    residual = y - eta
    return Terms(-0.5 * residual[0] ** 2, residual, np.ones_like(residual)[None])


def poisson(y: Array, eta: Array, _: Array) -> Terms:
    """y·η − μ, with μ = exp η."""
    mu = rate(eta)
    return Terms(y[0] * np.minimum(eta[0], 60) - mu[0], y - mu, mu[None])


def logit(y: Array, eta: Array, _: Array) -> Terms:
    """Σ y·η − ln(1 + Σ exp η), for 0/1 columns y that leave out the reference category."""
    top = np.maximum(eta.max(axis=0), 0)
    odds = np.exp(eta - top)
    total = odds.sum(axis=0) + np.exp(-top)
    shares = odds / total
    return Terms((y * eta).sum(axis=0) - top - np.log(total), y - shares, category_covariance(shares))


def negative_binomial(y: Array, eta: Array, alpha: Array) -> Terms:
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


def poisson_spread(mu: Array, phi: Array) -> Array:
    """1 + φμ, kept positive."""
    return np.maximum(1 + phi * mu, 1e-9)


def generalized_poisson(y: Array, eta: Array, phi: Array) -> Terms:
    """y·ln(μ/(1 + φμ)) + (y − 1)·ln(1 + φy) − μ(1 + φy)/(1 + φμ), where 1 + φμ and 1 + φy are positive."""
    y, eta = y[0], np.minimum(eta[0], 60)
    mu = np.exp(eta)
    shrink, lifted = 1 / poisson_spread(mu, phi), 1 + phi * y
    weight, score = mu * shrink, (y - mu) * shrink * shrink
    pairs, cross = y * (y - 1) / lifted, 2 * weight * score
    return Terms(
        y * (eta + np.log(shrink)) + (y - 1) * np.log(lifted) - weight * lifted,
        score[None],
        (weight * shrink + phi * cross)[None, None],
        (pairs - y * weight - mu * score, cross, pairs * y / lifted - y * weight * weight - mu * cross),
    )
