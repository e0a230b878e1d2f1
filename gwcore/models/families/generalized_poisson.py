"""Counts of variance μ(1 + φμ)², which may lie below the mean."""

import numpy as np

from gwcore.arrays import Array
from gwcore.models.families.counts import count_family, poisson_spread
from gwcore.models.families.family import Terms


def _terms(y: Array, eta: Array, phi: Array) -> Terms:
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


GENERALIZED_POISSON = count_family(
    2,
    name="generalized_poisson",
    stem="GPR",
    terms=_terms,
    runs_away=True,
    # The likelihood grows without bound as φ nears −1/max y, so φ stops short of it.
    least_dispersion=lambda y: -0.9 / float(y.max()),
)
