"""Likelihood fits with global terms, which enter the local fits as an offset."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy

from gwcore.arrays import Array
from gwcore.models.design import Design
from gwcore.solver.anderson import settle
from gwcore.solver.estimates import Estimate, local_likelihood
from gwcore.solver.smoother import Smoother
from gwcore.spatial.weights import Weights


def _first(estimate: Estimate) -> Estimate:
    """Marked as failed everywhere if the global terms cannot be estimated from it."""
    design = estimate.design
    if not estimate.sound:
        return replace(estimate, converged=np.zeros(design.n, bool))
    if (column := estimate.smoother.aliased_global) >= 0:
        held = np.flatnonzero(~design.is_local)
        return replace(estimate, aliased=np.full(design.n, held[column % len(held)]))
    return estimate


class _Unsound(Exception):
    pass


def semiparametric(design: Design, weights: Weights, start: Array, gamma: Array, hasty: bool) -> Estimate:
    """Find the global coefficients at which their score is zero, given the local fits."""
    latest = _first(local_likelihood(design, weights, start, gamma, False, hasty))
    if not latest.sound:
        return latest

    def refit(trial: Array) -> Smoother:
        nonlocal latest
        if not np.array_equal(trial, latest.gamma):
            theta = latest.smoother.giving_way(trial - latest.gamma)
            found = local_likelihood(design, weights, theta, trial.copy(), False, True)
            if not found.sound:
                raise _Unsound
            latest = found
        return latest.smoother

    def score(trial: Array) -> Array:
        smoother = refit(trial)
        return (smoother.leftover if design.profiled else design.z).T @ smoother.terms.score.ravel()

    # The Jacobian is exact without a dispersion; with one, Broyden's updates correct it.
    try:
        found = scipy.optimize.root(
            score, gamma, jac=lambda trial: -refit(trial).global_information, tol=1e-9, options={"maxfev": 40}
        )
        rest = np.linalg.lstsq(refit(found.x).global_information, score(found.x), rcond=None)[0]
        settled = bool((np.abs(rest) < 1e-6 * (1 + np.abs(found.x))).all())
    except _Unsound:
        settled = False
    return replace(latest, converged=np.full(design.n, settled))


def penalised(design: Design, weights: Weights, start: Array, gamma: Array, hasty: bool) -> Estimate:
    """Firth's adjustment of every score, local and global, by the whole model's leverages.

    At an infinite bandwidth this is Firth's global fit.
    """
    latest = _first(local_likelihood(design, weights, start, gamma, True, hasty))
    if not latest.sound:
        return latest
    family, count, shape = design.family, len(gamma), (design.n, design.logits, design.logits)
    trials = 1 if design.trials is None else design.trials
    # Leverages are on the scale of the coefficients, so both can settle to one tolerance.
    unit = np.trace(latest.smoother.own_information, axis1=1, axis2=2).mean()

    def proposal(smoother: Smoother, gamma: Array) -> Array:
        assert family.penalty is not None
        left = smoother.leftover.reshape(design.n, design.logits, count)
        information = np.einsum("iag,iab,ibh->gh", left, smoother.own_information, left)
        forms = left @ np.linalg.pinv(information, hermitian=True) @ left.transpose(0, 2, 1)
        whole = (smoother.own_forms + forms).transpose(1, 2, 0)[:, :, None]
        slope = family.penalty(family.mean(smoother.eta.T[:, None]), smoother.dispersion[None], whole)[0]
        score = smoother.leftover.T @ (smoother.terms.score + 0.5 * (slope[:, 0] * trials).T).ravel()
        step = np.linalg.lstsq(information, score, rcond=None)[0]
        return np.r_[gamma + 0.8 * step / max(np.abs(step).max(), 1), unit * forms.ravel()][:, None]

    def refit(state: Array) -> Array:
        nonlocal latest
        trial, forms = state[:count, 0], state[count:, 0].reshape(shape) / unit
        theta = latest.smoother.giving_way(trial - latest.gamma)
        if not (found := local_likelihood(design, weights, theta, trial.copy(), True, True, forms)).sound:
            raise _Unsound
        latest = found
        return proposal(found.smoother, trial)

    for depth in (4, 0):
        try:
            first = proposal(latest.smoother, latest.gamma)
            if settle(refit, first, 1e-4 if hasty else 1e-7, 40 if depth else 20 if hasty else 300, depth)[1]:
                return latest
        except _Unsound:
            continue
    return replace(latest, converged=np.zeros(design.n, bool))
