"""Whether a change between two periods is beyond the usual swing: of the region, and of each place.

Real figures swing from year to year far more than counting alone explains. So the swing is measured from the
data: how much the places' changes differ from one another, now and in earlier periods.

Tables are (periods, places), in the order of time, with NaN where a place has no figure.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, stdtr

from gwcore.arrays import Array
from gwcore.inference.corrections import benjamini_hochberg

# This share of the mean is added before a logarithm, so that figures near zero do not swing wildly.
_CUSHION = 0.1
# With this many places that moved, ranks are used, so that one wild figure cannot hide the rest.
_FEWEST_FOR_RANKS = 12
# The swing of all places counts, in one place's swing, as this many of its own changes.
_WEIGHT_OF_ALL_PLACES = 10
_MOST_EARLIER_CHANGES = 10
# In measuring the swing, a change counts as at most this many robust standard deviations.
_LARGEST_DEPARTURE = 3
_MEDIAN_OF_NORMAL_SIZES = 0.6745
# A period in which this share of places repeats the one before was copied, and shows no swing.
_COPIED_SHARE = 0.9
_TINY_VARIANCE = 1e-18


@dataclass(frozen=True, eq=False)
class Levels:
    """Figures on a scale on which large and small places swing alike; both tables are (periods, places)."""

    values: Array
    # The variance that counting alone gives each value; 0 if it is not a count.
    counting_variance: Array

    @classmethod
    def of_counts(cls, cases: Array, base: Array) -> Levels:
        """ln(y / base + c), whose Poisson variance is at most about 1 / (y + c·base).

        c is a place's half case plus the cushion, and is the same in every period.
        """
        cushion = 0.5 / np.nanmean(base, axis=0) + _CUSHION * np.nansum(cases) / np.nansum(base)
        return cls(np.log(cases / base + cushion), 1 / (cases + cushion * base))

    @classmethod
    def of_shares(cls, cases: Array, base: Array) -> Levels:
        """The log odds: the level of the cases less that of the rest, with the sum of their variances."""
        with_it = cls.of_counts(cases, base)
        without_it = cls.of_counts(base - cases, base)
        return cls(
            with_it.values - without_it.values, with_it.counting_variance + without_it.counting_variance
        )

    @classmethod
    def of_measures(cls, values: Array) -> Levels:
        """Logarithms, since swings grow with the level; the figures themselves if any is negative."""
        no_variance = np.zeros_like(values)
        if np.nanmin(values) < 0 or np.nanmax(values) == 0:
            return cls(values, no_variance)
        return cls(np.log(values + _CUSHION * np.nanmean(values)), no_variance)

    def step(self, first: int, last: int) -> _Step:
        """Each place's change between two periods, given by position."""
        # Twice the geometric mean, and not the sum, matches the score test of two counts when one is small.
        variance = 2 * np.sqrt(self.counting_variance[first] * self.counting_variance[last])
        return _Step(self.values[last] - self.values[first], variance)


@dataclass(frozen=True, eq=False)
class _Step:
    """Changes and their counting variances, (places,) for one pair of periods or (pairs, places)."""

    change: Array
    counting_variance: Array

    @property
    def departures(self) -> Array:
        """Each change less the median one of its pair of periods, which all places share."""
        return self.change - np.nanmedian(self.change, axis=-1, keepdims=True)

    def standard_deviation(self, swing_variance: float) -> Array:
        return np.sqrt(self.counting_variance + swing_variance + _TINY_VARIANCE)


@dataclass(frozen=True)
class RegionChange:
    """Whether the places moved together."""

    # 1 if the typical place rose, −1 if it fell, and 0 if neither.
    sign: int
    p: float


def region_change(levels: Levels, first: int) -> RegionChange:
    """The two-sided paired test, across places, of no change from period `first` to the last.

    With z = change / √(counting variance + swing variance), it is the t test of the mean of z, or of z's
    signed ranks. Counts must also pass the test that counting noise alone would set.
    """
    step = levels.step(first, -1)
    is_paired = np.isfinite(step.change)
    step = _Step(step.change[is_paired], step.counting_variance[is_paired])
    if len(step.change) < 2 or not step.change.any():
        return RegionChange(0, 1.0)
    deviation = step.standard_deviation(_swing_variance(step))
    scores = step.change / deviation
    tested = scores
    if np.count_nonzero(scores) >= _FEWEST_FOR_RANKS:
        tested = _signed_ranks(scores[scores != 0])
    p = _t_test(tested)
    variance_from_counting = (step.counting_variance / deviation**2).sum()
    if variance_from_counting > 0:
        p = max(p, 2 * ndtr(-abs(scores.sum()) / np.sqrt(variance_from_counting)))
    return RegionChange(int(np.sign(tested.sum())), float(p))


def place_changes(levels: Levels, first: int, expected: float = 0.0) -> Array:
    """For each place, the two-sided p-value of the `expected` change since period `first`; 1 if unknown.

    t = (change − expected) / (s·√(counting variance + swing variance)). The place's own scale s comes from
    its m earlier departures e, in the same unit: s² = (k + Σe²) / (k + m), where k is the weight of all
    places. t has k + m degrees of freedom, or as many as the whole table gives if that is fewer.
    """
    step = levels.step(first, -1)
    latest = _usable_steps(levels, range(len(levels.values) - 1, len(levels.values)))
    start = max(1, len(levels.values) - 1 - _MOST_EARLIER_CHANGES)
    earlier = _usable_steps(levels, range(start, len(levels.values) - 1))
    # Two periods that lie apart may have no usable neighbours, and then show the swing themselves.
    measured = [*earlier, *latest] or [step]
    degrees_in_table = sum(np.isfinite(part.change).sum() - 1 for part in measured)
    if degrees_in_table < 1:
        return np.ones_like(step.change)
    # A period that shook all places is judged by its own swing.
    swing_variance = max(_swing_variance(_stacked(measured)), _swing_variance(measured[-1]))

    weight = np.full_like(step.change, _WEIGHT_OF_ALL_PLACES)
    squares = weight.copy()
    for part in earlier:
        departures = part.departures / part.standard_deviation(swing_variance)
        weight += np.isfinite(departures)
        squares += np.nan_to_num(departures**2)
    variance = squares / weight * step.standard_deviation(swing_variance) ** 2
    t = (step.change - expected) / np.sqrt(np.maximum(variance, step.counting_variance))
    p = 2 * stdtr(np.minimum(weight, degrees_in_table), -np.abs(t))
    return np.nan_to_num(p, nan=1.0)


def clear_places(levels: Levels, first: int, alpha: float) -> Array:
    """For each place: 1 if it clearly rose from period `first` to the last, −1 if it clearly fell, else 0.

    Among many places some would pass by chance, so they must pass Benjamini and Hochberg's correction. A
    place that moved with a clear change of the region needs only its own p below `alpha`.
    """
    signs = np.sign(np.nan_to_num(levels.step(first, -1).change)).astype(int)
    p = np.where(signs == 0, np.nan, place_changes(levels, first))
    is_clear = benjamini_hochberg(p[:, None], alpha)[:, 0]
    region = region_change(levels, first)
    if region.p < alpha:
        is_clear |= (signs == region.sign) & (p < alpha)
    return np.where(is_clear, signs, 0)


def exceptional_places(levels: Levels, first: int, alpha: float) -> Array:
    """Like `clear_places`, but only for those that clearly moved further than the median place did."""
    step = levels.step(first, -1)
    p = place_changes(levels, first, expected=float(np.nanmedian(step.change)))
    stands_out = benjamini_hochberg(p[:, None], alpha)[:, 0]
    signs = clear_places(levels, first, alpha)
    return np.where(stands_out & (signs * step.departures > 0), signs, 0)


def _usable_steps(levels: Levels, ends: range) -> list[_Step]:
    """The steps into each of these periods from the one before, but for copies and lone places."""
    steps = []
    for end in ends:
        step = levels.step(end - 1, end)
        is_paired = np.isfinite(step.change)
        if is_paired.sum() < 2:
            continue
        if np.mean(step.change[is_paired] == 0) < _COPIED_SHARE:
            steps.append(step)
    return steps


def _stacked(steps: list[_Step]) -> _Step:
    changes = np.array([step.change for step in steps])
    return _Step(changes, np.array([step.counting_variance for step in steps]))


def _swing_variance(step: _Step) -> float:
    """The variance beyond counting at which the standardised departures have a mean square of 1."""
    departures = step.departures
    is_known = np.isfinite(departures)
    # Each pair of periods spends one place on its median.
    degrees = is_known.sum() - len(np.atleast_2d(departures))
    if degrees < 1:
        return 0.0

    def excess(swing_deviation: float) -> float:
        sizes = np.abs(departures / step.standard_deviation(swing_deviation**2))[is_known]
        if sizes.any():
            robust_deviation = np.median(sizes[sizes > 0]) / _MEDIAN_OF_NORMAL_SIZES
            sizes = np.minimum(sizes, _LARGEST_DEPARTURE * robust_deviation)
        return float((sizes**2).sum() / degrees - 1)

    if excess(0.0) <= 0:
        return 0.0
    largest = 2 * np.abs(departures[is_known]).max()
    return float(brentq(excess, 0.0, largest, xtol=1e-9 * largest) ** 2)


def _signed_ranks(scores: Array) -> Array:
    """The rank of each score's size, with the score's sign. Ties share their mean rank."""
    _, position, counts = np.unique(np.abs(scores), return_inverse=True, return_counts=True)
    mean_ranks = np.cumsum(counts) - (counts - 1) / 2
    return np.sign(scores) * mean_ranks[position]


def _t_test(values: Array) -> float:
    """The two-sided p-value of a mean of 0."""
    error = values.std(ddof=1) / np.sqrt(len(values))
    if error == 0:
        return 0.0
    return float(2 * stdtr(len(values) - 1, -abs(values.mean()) / error))
