"""Successes out of trials: the binomial, with y a share and each row weighted by its trials."""

from dataclasses import replace

import numpy as np
from scipy.special import gammaln, xlogy

from gwcore.arrays import Array
from gwcore.models.families.categories import BINOMIAL, with_reference


def _log_binomial_coefficient(y: Array, trials: Array | None) -> Array:
    assert trials is not None
    successes = np.round(y[:, 0] * trials)
    return gammaln(trials + 1) - gammaln(successes + 1) - gammaln(trials - successes + 1)


def _deviance(y: Array, mean: Array, offset: Array) -> tuple[Array, Array]:
    """The binomial's, less that of a model that fits each share exactly."""
    by_row, shares = BINOMIAL.deviance(y, mean, offset)
    saturated = 2 * xlogy(with_reference(y), with_reference(y)).sum(axis=1)
    return by_row + saturated, np.column_stack([shares, saturated])


def _separation(x: Array, y: Array) -> tuple[Array, Array]:
    """The share can run to 0 or 1 where it is so, while it stays put at the others."""
    share = y[:, 0]
    return np.vstack([x[share == 1], -x[share == 0]]), x[(share > 0) & (share < 1)]


PROPORTION = replace(
    BINOMIAL,
    name="proportion",
    kind="proportion",
    options=frozenset({"trials", "firth", "multiscale"}),
    categorical=False,
    separation=_separation,
    constant=_log_binomial_coefficient,
    deviance=_deviance,
    null_deviance=lambda sums: BINOMIAL.null_deviance(sums[:, :2]) + sums[:, 2],
)
