"""An outcome on the scale of its link, where the shrunk model is linear."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from gwcore.arrays import Array
from gwcore.models.families.family import Family

# Half a case keeps the link of a zero finite.
_HALF_CASE = 0.5
_LEAST_INFORMATION = 1e-6
# The longest step of Newton's method, on the scale of the link.
LONGEST_STEP = 1.5
# True rates are taken to differ by at least this much on the scale of the link; and by this share of
# chance's variance, up to the last limit, since where cases are few a real spread can hide.
_LEAST_SPREAD = 0.05
_HIDDEN_SHARE = 0.25
_MOST_HIDDEN_SPREAD = 0.5
_SHIFT_STEPS = 12


class Working(NamedTuple):
    """By row: the working response, less any exposure; and the variance that the family gives it."""

    response: Array
    known: Array


class Standard(NamedTuple):
    """What the working response is shifted and divided by."""

    centre: float
    unit: float

    def applied(self, working: Working) -> Working:
        """The standardised response."""
        return Working((working.response - self.centre) / self.unit, working.known / self.unit**2)


@dataclass(frozen=True, eq=False)
class Response:
    """A measure, a count or a proportion. Arrays are by row, and η never holds the exposure."""

    family: Family
    y: Array
    # The logarithm of the exposure.
    offset: Array
    # For proportions, of which y is the share that succeeded.
    trials: Array | None

    def mean(self, eta: Array) -> Array:
        """The outcome's mean at η, whose last axis is the row."""
        return self.family.mean((eta + self.offset)[None])[0]

    def _slope(self, mean: Array) -> Array:
        """dμ/dη."""
        if self.trials is None:
            return np.maximum(mean, _LEAST_INFORMATION)
        return np.maximum(mean * (1 - mean), _LEAST_INFORMATION / self.trials)

    @property
    def _sizes(self) -> Array:
        if self.trials is None:
            return np.ones(len(self.y))
        return self.trials

    @property
    def start(self) -> Array:
        """Each row's own η, moved half a case towards the overall rate."""
        if self.family.least_squares:
            return self.y
        if self.trials is None:
            exposure = np.exp(self.offset)
            rate = max(self.y.sum(), _HALF_CASE) / exposure.sum()
            return np.log((self.y + _HALF_CASE) / (exposure + _HALF_CASE / rate))
        successes = self.y * self.trials
        share = (successes.sum() + _HALF_CASE) / (self.trials.sum() + 2 * _HALF_CASE)
        added_trials = _HALF_CASE / min(share, 1 - share)
        return logit((successes + share * added_trials) / (self.trials + added_trials))

    def working(self, eta: Array) -> Working:
        """The outcome made linear about η: η + (y − μ)/μ', with the Poisson or binomial variance."""
        if self.family.least_squares:
            return Working(self.y, np.zeros(len(self.y)))
        mean = self.mean(eta)
        slope = self._slope(mean)
        return Working(eta + (self.y - mean) / slope, 1 / (self._sizes * slope))

    @property
    def standard(self) -> Standard:
        """The mean and the spread of the rows' true η, which for counts is their spread beyond chance."""
        if self.family.least_squares:
            return Standard(float(self.y.mean()), float(self.y.std()))
        response, known = self.working(self.start)
        weights = 1 / (known + np.median(known) + self.start.var())
        centre = float(np.average(response, weights=weights))
        excess = np.average((response - centre) ** 2 - known, weights=weights)
        hidden = min(_HIDDEN_SHARE * np.median(known), _MOST_HIDDEN_SPREAD**2)
        return Standard(centre, math.sqrt(max(excess, hidden, _LEAST_SPREAD**2)))

    def shifts_to_mean(self, eta: Array, noise: float, counted: Array) -> Array:
        """What to add to η so that it gives the outcome's mean, and not its median over the errors e.

        It solves the intercept's quasi-score, once for each line of `counted`, which marks the rows to use.
        `noise` is the variance of e.
        """
        shifts = np.zeros(len(counted))
        if self.family.least_squares:
            return shifts
        weights = counted * self._sizes / (1 + noise * self._sizes * self._slope(self.mean(eta)))
        for _ in range(_SHIFT_STEPS):
            mean = self.mean(eta + shifts[:, None])
            # Half a case that agrees with η keeps the shift finite where the rows have no cases.
            score = (weights * (self.y - mean)).sum(axis=1) - _HALF_CASE * shifts
            information = (weights * self._slope(mean)).sum(axis=1) + _HALF_CASE
            shifts += (score / information).clip(-LONGEST_STEP, LONGEST_STEP)
        return shifts
