"""Counts of variance μ(1 + φμ)², which may lie below the mean."""

import numpy as np

from gwcore.arrays import Array
from gwcore.models.families.counts import LARGEST_ETA, count_family, poisson_spread
from gwcore.models.families.family import Terms


def _terms(y: Array, eta: Array, phi: Array) -> Terms:
    """y·ln(μ/(1 + φμ)) + (y − 1)·ln(1 + φy) − μ(1 + φy)/(1 + φμ), where 1 + φμ and 1 + φy are positive."""
    y = y[0]
    eta = np.minimum(eta[0], LARGEST_ETA)
    mu = np.exp(eta)
    shrink = 1 / poisson_spread(mu, phi)
    lifted = 1 + phi * y
    weight = mu * shrink
    loglik = y * (eta + np.log(shrink)) + (y - 1) * np.log(lifted) - weight * lifted
    score = (y - mu) * shrink * shrink
    # Minus the second derivative in η and φ.
    cross = 2 * weight * score
    curvature = weight * shrink + phi * cross
    pairs = y * (y - 1) / lifted
    phi_score = pairs - y * weight - mu * score
    phi_curvature = pairs * y / lifted - y * weight * weight - mu * cross
    return Terms(loglik, score[None], curvature[None, None], (phi_score, cross, phi_curvature))


GENERALIZED_POISSON = count_family(
    2,
    name="generalized_poisson",
    stem="GPR",
    terms=_terms,
    runs_away=True,
    # The likelihood grows without bound as φ nears −1/max y, so φ stops short of it.
    least_dispersion=lambda y: -0.9 / float(y.max()),
)
