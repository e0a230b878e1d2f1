"""Maximise many kernel-weighted log-likelihoods at once, by Newton steps with step halving."""

from __future__ import annotations

import numpy as np

from gwcore.arrays import Array
from gwcore.models.linalg import apply, invert
from gwcore.solver.likelihood import Likelihood, Point

# From this size on, the candidates of a search are fitted only closely enough to rank them.
_ROUGH_FROM = 200


def maximise(
    likelihood: Likelihood, weights: Array, start: Array, hasty: bool = False
) -> tuple[Array, Array]:
    """The parameters for each line of weights, and whether each converged.

    `hasty` gives up on all as soon as one fails, which is all that a search needs to know.
    """
    family, firth = likelihood.design.family, likelihood.firth
    theta, converged = start.copy(), np.zeros(len(start), bool)
    # What counts as a small value of each parameter.
    unit = np.ones(theta.shape[1])
    least = -np.inf
    if family.least_dispersion is not None:
        unit[-1], least = 1 / (1 + likelihood.design.y.mean()), family.least_dispersion(likelihood.design.y)
    # After a Newton step the error is about its square; secant steps need more care.
    rough = hasty and likelihood.design.n > _ROUGH_FROM and not likelihood.design.held
    enough = 2e-8 if firth else 2e-3 if rough else 1e-6
    active = np.arange(len(theta))
    here = likelihood.at(theta, weights)
    step, sound = _step(likelihood, weights, theta, here, least, unit)
    length = np.ones(len(theta))
    for _ in range(400 if firth else 100):
        current = theta[active]
        relative = (np.abs(step) / (unit + np.abs(current))).max(axis=1)
        done = sound & (relative < enough)
        # Long steps that gain nothing mean that the maximum lies at infinity.
        adrift = (relative > 1e-2) & (np.abs((here.gradient * step).sum(axis=1)) < 1e-10)
        failed = ~done & (~sound | adrift | (length < 1e-9))
        theta[active[done]] += step[done]
        converged[active[done]] = True
        keep = ~(done | failed)
        if not keep.any() or (hasty and failed.any()):
            break
        if not keep.all():
            active, current, weights, step, length = (
                a[keep] for a in (active, current, weights, step, length)
            )
            here = Point(*(part[keep] for part in here))
        bound = np.maximum(np.abs(step) / (4 * unit + np.abs(current)), 1).max(axis=1)
        move = step * (length / bound)[:, None]
        there = likelihood.at(current + move, weights)
        better = there.value >= here.value - 1e-11 * (1 + np.abs(here.value))
        if firth:
            there = there._replace(curvature=_secant(here, there, move))
        for old, new in zip(here, there, strict=True):
            old[better] = new[better]
        theta[active[better]] += move[better]
        length = np.where(better, 1, length / 2)
        step, sound = _step(likelihood, weights, theta[active], here, least, unit)
    return theta, converged


def _step(
    likelihood: Likelihood, weights: Array, theta: Array, here: Point, least: float, unit: Array
) -> tuple[Array, Array]:
    """Newton's step, with the dispersion kept at or above `least`; and whether there is one."""
    if not likelihood.design.family.dispersed:
        inverse, aliased = invert(here.curvature)
        step = apply(inverse, here.gradient)
        return step, (aliased < 0) & np.isfinite(step).all(axis=1)
    curvature = here.curvature
    inverse, aliased = invert(curvature[:, :-1, :-1])
    if (bent := aliased >= 0).any():
        # Far from the maximum the observed information can be indefinite; the expected one never is.
        curvature[bent, :-1, :-1] = likelihood.information(theta[bent], weights[bent])
        curvature[bent, -1, :-1] = curvature[bent, :-1, -1] = 0
        inverse[bent], aliased[bent] = invert(curvature[bent, :-1, :-1])
    cross = curvature[:, -1, :-1]
    pull = apply(inverse, cross)
    explained = (cross * pull).sum(axis=1)
    slope = here.gradient[:, -1] - (pull * here.gradient[:, :-1]).sum(axis=1)
    bend = np.maximum(
        np.abs(curvature[:, -1, -1] - explained), np.abs(slope) / (4 * unit[-1] + np.abs(theta[:, -1]))
    )
    curvature[:, -1, -1] = explained + bend
    change = np.maximum(slope / np.maximum(bend, 1e-300), least - theta[:, -1])
    step = np.column_stack([apply(inverse, here.gradient[:, :-1]) - pull * change[:, None], change])
    return step, (aliased < 0) & np.isfinite(step).all(axis=1)


def _secant(here: Point, there: Point, move: Array) -> Array:
    """The BFGS update. It learns the curvature of Firth's penalty, without which steps crawl."""
    pushed, change = apply(here.curvature, move), here.gradient - there.gradient
    old, new = (pushed * move).sum(axis=1), (change * move).sum(axis=1)
    # Powell's damping keeps the matrix positive definite where the surface is not concave.
    blend = np.where(new < 0.2 * old, 0.8 * old / (old - new), 1)[:, None]
    change = blend * change + (1 - blend) * pushed
    new = (change * move).sum(axis=1)
    added = change[:, :, None] * change[:, None] / new[:, None, None]
    return here.curvature + added - pushed[:, :, None] * pushed[:, None] / old[:, None, None]
