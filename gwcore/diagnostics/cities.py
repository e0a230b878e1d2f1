"""Whether cities differ from regencies, with no model."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from gwcore.arrays import Array
from gwcore.inference.model_tests import SEED

_DRAWS = 9999


class CityGap(NamedTuple):
    """The outcome of comparing the ranks of cities with those of regencies."""

    cities_are_higher: bool
    # Two-sided.
    p: float


def compare(values: pd.Series, is_city: pd.Series, districts: pd.Series) -> CityGap:
    """Welch's t of the districts' ranks, against its values with the cities chosen at random.

    The three series have a row for each place. Kecamatan of one district are alike, so each district
    counts once, by the mean of its places. Ranks keep one outbreak from deciding, and Welch's form allows
    the small cities to scatter more than the regencies. There must be two districts of each kind.
    """
    ranks = values.groupby(districts).mean().rank().to_numpy()
    marks = is_city.groupby(districts).first().to_numpy(bool)
    cities = int(marks.sum())
    # Sorted, so that the seeded draws do not depend on the order of the rows.
    dealt = np.random.default_rng(SEED).permuted(np.tile(np.sort(ranks), (_DRAWS, 1)), axis=1)
    draws = _welch_t(dealt[:, :cities], dealt[:, cities:])
    observed = float(_welch_t(ranks[marks], ranks[~marks]))
    as_extreme = np.count_nonzero(np.abs(draws) >= abs(observed) * (1 - 1e-9))
    return CityGap(observed > 0, (as_extreme + 1) / (_DRAWS + 1))


def _welch_t(first: Array, second: Array) -> Array:
    """(mean₁ − mean₂) / √(s₁²/n₁ + s₂²/n₂), along the last axis."""
    variance = first.var(axis=-1, ddof=1) / first.shape[-1] + second.var(axis=-1, ddof=1) / second.shape[-1]
    # Where each group is all ties, any difference at all is as large as can be.
    return (first.mean(axis=-1) - second.mean(axis=-1)) / np.sqrt(variance + 1e-12)
