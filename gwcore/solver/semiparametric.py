"""Likelihood fits with global terms, which enter the local fits as an offset.

The local fits are made again for each trial of the global coefficients γ, until γ's own score is zero.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from gwcore.arrays import Array
from gwcore.models.design import Design
from gwcore.solver.anderson import find_fixed_point
from gwcore.solver.estimates import Estimate, Start, local_likelihood, not_converged, with_aliased_global
from gwcore.spatial.weights import Weights

_ROOT_TOLERANCE = 1e-9
_MOST_ROOT_TRIALS = 40
# γ has converged if one more Newton step would change it by less than this, relatively.
_SETTLED = 1e-6
# Under Firth's penalty, γ takes this share of a Newton step, or of a step of 1 if that is shorter.
_DAMPING = 0.8


class _Attempt(NamedTuple):
    """A way to iterate under Firth's penalty."""

    tolerance: float
    rounds: int
    # Of Anderson's acceleration. It can overshoot, so plain iteration is tried after it.
    depth: int


_ATTEMPTS = (_Attempt(1e-7, rounds=40, depth=4), _Attempt(1e-7, rounds=300, depth=0))
_HASTY_ATTEMPTS = (_Attempt(1e-4, rounds=40, depth=4), _Attempt(1e-4, rounds=20, depth=0))


class _LocalFitFailed(Exception):
    """Some local fit fails at a trial of the global coefficients."""


def semiparametric(design: Design, weights: Weights, start: Start, hasty: bool) -> Estimate:
    """Find the global coefficients at which their score is zero, given the local fits."""
    first = _checked(local_likelihood(design, weights, start, firth=False, hasty=hasty))
    if not first.sound:
        return first
    problem = _GlobalScore(first)
    try:
        # The Jacobian is exact without a dispersion; with one, Broyden's updates correct it.
        gamma = scipy.optimize.root(
            problem.score,
            start.gamma,
            jac=problem.jacobian,
            tol=_ROOT_TOLERANCE,
            options={"maxfev": _MOST_ROOT_TRIALS},
        ).x
        next_step = np.linalg.lstsq(-problem.jacobian(gamma), problem.score(gamma), rcond=None)[0]
    except _LocalFitFailed:
        return not_converged(problem.latest)
    if (np.abs(next_step) < _SETTLED * (1 + np.abs(gamma))).all():
        return problem.latest
    return not_converged(problem.latest)


def penalised(design: Design, weights: Weights, start: Start, hasty: bool) -> Estimate:
    """As `semiparametric`, with Firth's adjustment of every score by the whole model's leverages.

    At an infinite bandwidth this is Firth's global fit.
    """
    first = _checked(local_likelihood(design, weights, start, firth=True, hasty=hasty))
    if not first.sound:
        return first
    problem = _PenalisedIteration(first)
    for tolerance, rounds, depth in _HASTY_ATTEMPTS if hasty else _ATTEMPTS:
        try:
            if find_fixed_point(problem.step, problem.proposal(), tolerance, rounds, depth).converged:
                return problem.latest
        except _LocalFitFailed:
            continue
    return not_converged(problem.latest)


def _checked(estimate: Estimate) -> Estimate:
    """The estimate, marked as failed everywhere if the global terms cannot be estimated from it."""
    if not estimate.sound:
        return not_converged(estimate)
    return with_aliased_global(estimate) or estimate


def _refit(latest: Estimate, gamma: Array, global_forms: Array | None = None) -> Estimate:
    """The local fits at other global coefficients, started from `latest`."""
    start = Start(latest.smoother.giving_way(gamma - latest.gamma), gamma.copy())
    estimate = local_likelihood(
        latest.design,
        latest.smoother.weights,
        start,
        firth=latest.firth,
        hasty=True,
        global_forms=global_forms,
    )
    if not estimate.sound:
        raise _LocalFitFailed
    return estimate


class _GlobalScore:
    """The score of the global coefficients as a function of them. `latest` is the last sound estimate."""

    def __init__(self, first: Estimate) -> None:
        self.latest = first

    def score(self, gamma: Array) -> Array:
        """Z'·score or, where it is profiled, R'·score with R = (I − S)·Z."""
        self._move_to(gamma)
        design = self.latest.design
        smoother = self.latest.smoother
        columns = smoother.leftover if design.profiled else design.z
        return columns.T @ smoother.terms.score.ravel()

    def jacobian(self, gamma: Array) -> Array:
        """(global, global): the slope of the score."""
        self._move_to(gamma)
        return -self.latest.smoother.global_information

    def _move_to(self, gamma: Array) -> None:
        if not np.array_equal(gamma, self.latest.gamma):
            self.latest = _refit(self.latest, gamma)


class _PenalisedIteration:
    """The iteration whose fixed point is Firth's fit. `latest` is the last sound estimate.

    Its state is one column: γ, and then each row's form r'(R'AR)⁻¹r, with R = (I − S)·Z.
    """

    def __init__(self, first: Estimate) -> None:
        self.latest = first
        # Times this, the forms are leverages. Those are on the scale of γ, so one tolerance serves both.
        self._unit = np.trace(first.smoother.own_information, axis1=1, axis2=2).mean()

    def step(self, state: Array) -> Array:
        """Refit at this state, and give the next."""
        design = self.latest.design
        gamma, leverages = np.split(state[:, 0], [len(self.latest.gamma)])
        global_forms = leverages.reshape(design.n, design.logits, design.logits) / self._unit
        self.latest = _refit(self.latest, gamma, global_forms)
        return self.proposal()

    def proposal(self) -> Array:
        """The state that the latest fit points to."""
        design = self.latest.design
        smoother = self.latest.smoother
        # (row, logit, global).
        leftover = smoother.leftover.reshape(design.n, design.logits, -1)
        information = np.einsum("iag,iab,ibh->gh", leftover, smoother.own_information, leftover)
        global_forms = leftover @ np.linalg.pinv(information, hermitian=True) @ leftover.transpose(0, 2, 1)
        score = smoother.leftover.T @ self._adjusted_scores(global_forms).ravel()
        step = np.linalg.lstsq(information, score, rcond=None)[0]
        gamma = self.latest.gamma + _DAMPING * step / max(np.abs(step).max(), 1)
        return np.r_[gamma, self._unit * global_forms.ravel()][:, None]

    def _adjusted_scores(self, global_forms: Array) -> Array:
        """(row, logit): each row's score, plus the slope of Firth's penalty."""
        design = self.latest.design
        smoother = self.latest.smoother
        family = design.family
        assert family.penalty is not None
        # The family takes all rows as the cols of one fit.
        forms = (smoother.own_forms + global_forms).transpose(1, 2, 0)[:, :, None]
        mean = family.mean(smoother.eta.T[:, None])
        slopes, _ = family.penalty(mean, smoother.dispersion[None], forms)
        slope = slopes[:, 0].T
        if design.trials is not None:
            slope = slope * design.trials[:, None]
        return smoother.terms.score + 0.5 * slope
