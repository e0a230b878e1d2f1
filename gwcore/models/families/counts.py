"""What the families of counts share: a log link, and a variance of μ(1 + dispersion·μ)^power."""

from typing import Any

import numpy as np
from scipy.special import gammaln, xlogy

from gwcore.arrays import Array
from gwcore.models.families.family import Family

# A local fit may extrapolate wildly to rows of weight zero, and 0·∞ is not 0.
LARGEST_ETA = 60


def rate(eta: Array) -> Array:
    """μ = exp η."""
    return np.exp(np.minimum(eta, LARGEST_ETA))


def poisson_spread(mu: Array, phi: Array) -> Array:
    """1 + φμ, kept positive."""
    return np.maximum(1 + phi * mu, 1e-9)


def _deviance(y: Array, mean: Array, offset: Array) -> tuple[Array, Array]:
    """Poisson's 2(y·ln(y/μ) − y + μ); and the exposure, y and y·ln(y/exposure)."""
    exposure = np.exp(offset)[:, None]
    by_row = 2 * (xlogy(y, y) - xlogy(y, mean) - y + mean)
    return by_row[:, 0], np.hstack([exposure, y, xlogy(y, y / exposure)])


def _separation(x: Array, y: Array) -> tuple[Array, Array | None]:
    """The rate can fall to zero at the zero counts while it stays put at the others."""
    return -x[y[:, 0] == 0], x[y[:, 0] > 0]


def count_family(power: int, **fields: Any) -> Family:
    """The family whose variance has this `power`, which is 0 for Poisson's. `fields` are its own."""
    options = {"exposure", "firth", "multiscale"}
    if power == 0:
        options.add("panel")

    def information(mu: Array, dispersion: Array) -> Array:
        if power == 0:
            return mu[None]
        return (mu / poisson_spread(mu, dispersion) ** power)[None]

    def penalty(mu: Array, dispersion: Array, forms: Array) -> tuple[Array, Array | None]:
        leverage = (forms * information(mu, dispersion))[0]
        damping = power * mu / poisson_spread(mu, dispersion)
        in_eta = leverage * (1 - dispersion * damping)
        if power == 0:
            return in_eta, None
        return in_eta, -(leverage * damping)[0]

    def start(y: Array, offset: Array) -> Array:
        level = np.log(y.sum(axis=0) / np.exp(offset).sum())
        if power == 0:
            return level
        # A moment estimate starts the dispersion at the right order of size.
        mu = np.exp(level[0] + offset)
        excess = max(((y[:, 0] - mu) ** 2 / mu).mean(), 1)
        return np.r_[level, (excess ** (1 / power) - 1) / mu.mean()]

    return Family(
        kind="count",
        options=frozenset(options),
        ratio="rate",
        mean=rate,
        information=information,
        root=lambda mu, dispersion: np.sqrt(information(mu, dispersion)),
        penalty=penalty,
        start=start,
        separation=_separation,
        constant=lambda y, _: -gammaln(y[:, 0] + 1),
        deviance=_deviance,
        null_deviance=lambda sums: 2 * (sums[:, 2] - xlogy(sums[:, 1], sums[:, 1] / sums[:, 0])),
        **fields,
    )
