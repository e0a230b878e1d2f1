"""Counts whose variance is their mean."""

import numpy as np

from gwcore.arrays import Array
from gwcore.models.families.counts import LARGEST_ETA, count_family, rate
from gwcore.models.families.family import Terms


def _terms(y: Array, eta: Array, _: Array) -> Terms:
    """y·η − μ, with μ = exp η."""
    mu = rate(eta)
    return Terms(y[0] * np.minimum(eta[0], LARGEST_ETA) - mu[0], y - mu, mu[None])


POISSON = count_family(0, name="poisson", stem="PR", terms=_terms, log_linear=True)
