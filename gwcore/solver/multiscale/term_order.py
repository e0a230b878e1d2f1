"""The order in which a multiscale model's terms take their turns.

The search moves one term's bandwidth at a time, so where it ends can depend on which term moves first.
The order is therefore taken from the data, and not from the way in which the predictors were listed.
"""

from __future__ import annotations

import numpy as np

from gwcore.arrays import Array
from gwcore.solver.estimates import Estimate

# Values that agree to this many decimals differ by rounding alone.
_DECIMALS = 8


def strongest_first(pooled: Estimate) -> tuple[int, ...]:
    """The terms' numbers: the intercept, then the others by falling |t| in the global model `pooled`."""
    variances = pooled.smoother.variances.local[0]
    # σ is common to all terms, so it is left out.
    strength = np.abs(pooled.smoother.beta[0]) / np.sqrt(variances)
    slopes = range(1, len(strength))
    strongest = strength[1:].max(initial=0) or 1.0
    shares = np.round(strength / strongest, _DECIMALS)

    def rank(term: int) -> tuple[float, list[float]]:
        return -shares[term], _pattern(pooled.design.columns[:, term])

    return (0, *sorted(slopes, key=rank))


def _pattern(column: Array) -> list[float]:
    """A column's values, freed of its origin, unit and sign. They settle a tie in strength."""
    standardised = np.round((column - column.mean()) / column.std(), _DECIMALS)
    first_nonzero = standardised[np.flatnonzero(standardised)[0]]
    return (standardised * np.sign(first_nonzero)).tolist()
