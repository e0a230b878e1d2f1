"""The limits of a funnel plot: how far a place's rate may lie from the common one, given its size.

Rates are per unit of the base. Arrays have one entry for each place, or for each size asked about.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import bdtrik, ndtr, ndtri, pdtrik

from gwcore.arrays import Array

# The share of places at each end that is pulled in, so that those who stand out do not widen the limits.
_WINSORISED = 0.1


class Limits(NamedTuple):
    """The lowest and the highest rate that is within the limits."""

    low: Array
    high: Array


@dataclass(frozen=True)
class Funnel:
    """A common rate, and how much the places' true rates differ around it.

    The differences are a random effect (Spiegelhalter's additive model) on the scale where counting noise has
    variance 1 / (4·base) whatever the rate: the square root of a rate, or the arcsine of a share's root.
    """

    rate: float
    is_share: bool
    # The standard deviation of the true rates on that scale; 0 if chance explains all differences.
    spread: float = 0.0

    @classmethod
    def of(cls, cases: Array, base: Array, is_share: bool) -> Funnel:
        """The pooled rate, and the spread at which the winsorised z-scores have a variance of 1."""
        rate = float(cases.sum() / base.sum())
        funnel = cls(rate, is_share and rate < 1)
        if len(cases) < 3 or rate <= 0:
            return funnel
        # Anscombe's 3/8 on both sides keeps places with no case from looking far off.
        offset = 3 / 8 / base
        gaps = funnel._scaled(cases / base + offset) - funnel._scaled(rate + offset)

        def excess(spread: float) -> float:
            scores = gaps / np.sqrt(1 / (4 * base) + spread**2)
            return _winsorised_squares(scores) - (len(cases) - 1)

        if excess(0.0) <= 0:
            return funnel
        largest = 2 * np.abs(gaps).max()
        return cls(rate, funnel.is_share, float(brentq(excess, 0.0, largest, xtol=1e-9 * largest)))

    def chance_limits(self, base: Array, level: float) -> Limits:
        """The exact Poisson or binomial limits that hold `level` of places, if all have the common rate."""
        tails = np.array([[(1 - level) / 2], [(1 + level) / 2]])
        if self.is_share:
            low, high = np.nan_to_num(bdtrik(tails, base, self.rate))
            return Limits(low / base, np.minimum(high + 1, base) / base)
        low, high = np.nan_to_num(pdtrik(tails, base * self.rate))
        return Limits(low / base, (high + 1) / base)

    def limits(self, base: Array, level: float) -> Limits:
        """The limits of chance, widened for the spread: on the scale, width² = chance's² + (z·spread)²."""
        by_chance = self.chance_limits(base, level)
        if self.spread == 0:
            return by_chance
        centre = self._scaled(self.rate)
        widening = ndtri((1 + level) / 2) * self.spread
        below = np.hypot(centre - self._scaled(by_chance.low), widening)
        above = np.hypot(self._scaled(by_chance.high) - centre, widening)
        return Limits(self._unscaled(centre - below), self._unscaled(centre + above))

    def _scaled(self, rates: Array | float) -> Array:
        if self.is_share:
            return np.arcsin(np.sqrt(np.clip(rates, 0, 1)))
        return np.sqrt(np.maximum(rates, 0))

    def _unscaled(self, values: Array) -> Array:
        if self.is_share:
            return np.sin(np.clip(values, 0, np.pi / 2)) ** 2
        return np.maximum(values, 0) ** 2


def _winsorised_squares(scores: Array) -> float:
    """The sum of squares with both ends pulled in, scaled up by what that costs normal scores."""
    lowest, highest = np.quantile(scores, [_WINSORISED, 1 - _WINSORISED], method="normal_unbiased")
    pulled_in = np.clip(scores, lowest, highest)
    edge = ndtri(1 - _WINSORISED)
    density = np.exp(-(edge**2) / 2) / np.sqrt(2 * np.pi)
    variance_kept = 2 * ndtr(edge) - 1 - 2 * edge * density + 2 * _WINSORISED * edge**2
    return float((pulled_in**2).sum() / variance_kept)
