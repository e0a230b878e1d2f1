"""Maximises many kernel-weighted log-likelihoods at once, by Newton steps with step halving."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gwcore.arrays import Array
from gwcore.models.linalg import apply, invert
from gwcore.solver.likelihood import TINY, Likelihood, Point

# A fit has converged when its relative step is below the tolerance. After a Newton step the error is about
# the step's square. Firth's fits take secant steps, which need more care.
_TOLERANCE = 1e-6
_FIRTH_TOLERANCE = 2e-8
# Above this many rows, the candidates of a search are fitted only closely enough to rank them.
_ROUGH_ABOVE_ROWS = 200
_ROUGH_TOLERANCE = 2e-3
_MOST_STEPS = 100
_MOST_FIRTH_STEPS = 400
# A relative step above the first that gains less than the second means that the maximum is at infinity.
_LONG_STEP = 1e-2
_NO_GAIN = 1e-10
# A fit fails when halving has left less than this of its step.
_LEAST_FRACTION = 1e-9
# No parameter moves by more than its own size plus this many of its units.
_MOST_UNITS = 4
# A log-likelihood may fall by this share of itself through rounding alone.
_ROUNDING = 1e-11


class Maxima(NamedTuple):
    """Where each fit ended."""

    # (fit, parameter).
    theta: Array
    # (fit).
    converged: Array


class _Limits(NamedTuple):
    # (parameter): what counts as a small value of each.
    unit: Array
    least_dispersion: float


def maximise(likelihood: Likelihood, weights: Array, start: Array, hasty: bool = False) -> Maxima:
    """Maximise the likelihood under each line of `weights`, (fit, col), from `start`, (fit, parameter).

    `hasty` gives up on all as soon as one fails, which is all that a search needs to know.
    """
    limits = _limits(likelihood, start.shape[1])
    tolerance = _tolerance(likelihood, hasty)
    theta = start.copy()
    converged = np.zeros(len(start), bool)
    # The fits that are still moving. `weights` and the arrays below have lines for these alone.
    active = np.arange(len(theta))
    point = likelihood.at(theta, weights)
    step, has_step = _newton_step(likelihood, weights, theta, point, limits)
    fraction = np.ones(len(theta))

    for _ in range(_MOST_FIRTH_STEPS if likelihood.firth else _MOST_STEPS):
        current = theta[active]
        relative_step = (np.abs(step) / (limits.unit + np.abs(current))).max(axis=1)
        is_done = has_step & (relative_step < tolerance)
        is_adrift = (relative_step > _LONG_STEP) & (np.abs(_dot(point.gradient, step)) < _NO_GAIN)
        has_failed = ~is_done & (~has_step | is_adrift | (fraction < _LEAST_FRACTION))
        theta[active[is_done]] += step[is_done]
        converged[active[is_done]] = True

        goes_on = ~(is_done | has_failed)
        if not goes_on.any() or (hasty and has_failed.any()):
            break
        if not goes_on.all():
            active = active[goes_on]
            current = current[goes_on]
            weights = weights[goes_on]
            step = step[goes_on]
            fraction = fraction[goes_on]
            point = Point(*(part[goes_on] for part in point))

        overshoot = np.maximum(np.abs(step) / (_MOST_UNITS * limits.unit + np.abs(current)), 1).max(axis=1)
        move = step * (fraction / overshoot)[:, None]
        is_better = _try_move(likelihood, weights, current, move, point)
        theta[active[is_better]] += move[is_better]
        fraction = np.where(is_better, 1, fraction / 2)
        step, has_step = _newton_step(likelihood, weights, theta[active], point, limits)
    return Maxima(theta, converged)


def dispersion_unit(y: Array) -> float:
    """What counts as a small dispersion for these counts, whose variance depends on it times their mean."""
    return 1 / (1 + y.mean())


def _limits(likelihood: Likelihood, parameters: int) -> _Limits:
    design = likelihood.design
    unit = np.ones(parameters)
    if design.family.least_dispersion is None:
        return _Limits(unit, -np.inf)
    unit[-1] = dispersion_unit(design.y)
    return _Limits(unit, design.family.least_dispersion(design.y))


def _tolerance(likelihood: Likelihood, hasty: bool) -> float:
    design = likelihood.design
    if likelihood.firth:
        return _FIRTH_TOLERANCE
    if hasty and design.n > _ROUGH_ABOVE_ROWS and not design.held:
        return _ROUGH_TOLERANCE
    return _TOLERANCE


def _try_move(likelihood: Likelihood, weights: Array, theta: Array, move: Array, point: Point) -> Array:
    """(fit): whether the move loses nothing. Where it does not, `point` is moved with it, in place."""
    moved = likelihood.at(theta + move, weights)
    is_better = moved.value >= point.value - _ROUNDING * (1 + np.abs(point.value))
    if likelihood.firth:
        moved = moved._replace(curvature=_secant_curvature(point, moved, move))
    for old, new in zip(point, moved, strict=True):
        old[is_better] = new[is_better]
    return is_better


def _newton_step(
    likelihood: Likelihood, weights: Array, theta: Array, point: Point, limits: _Limits
) -> tuple[Array, Array]:
    """The step curvature⁻¹·gradient, which is (fit, parameter); and whether each fit has one."""
    if likelihood.design.family.dispersed:
        step, aliased = _step_with_dispersion(likelihood, weights, theta, point, limits)
    else:
        inverse, aliased = invert(point.curvature)
        step = apply(inverse, point.gradient)
    return step, (aliased < 0) & np.isfinite(step).all(axis=1)


def _step_with_dispersion(
    likelihood: Likelihood, weights: Array, theta: Array, point: Point, limits: _Limits
) -> tuple[Array, Array]:
    """The step, and each fit's aliased column. `point.curvature` is made positive definite, in place.

    The coefficients are eliminated, so that the dispersion can take a bounded step of its own.
    """
    curvature = point.curvature
    inverse, aliased = invert(curvature[:, :-1, :-1])
    is_indefinite = aliased >= 0
    if is_indefinite.any():
        # Far from the maximum the observed information can be indefinite; the expected one never is.
        expected = likelihood.information(theta[is_indefinite], weights[is_indefinite])
        curvature[is_indefinite, :-1, :-1] = expected
        curvature[is_indefinite, -1, :-1] = 0
        curvature[is_indefinite, :-1, -1] = 0
        inverse[is_indefinite], aliased[is_indefinite] = invert(expected)

    dispersion = theta[:, -1]
    beta_gradient = point.gradient[:, :-1]
    cross = curvature[:, -1, :-1]
    # (fit, term): how far the coefficients fall back as the dispersion rises by 1.
    giving_way = apply(inverse, cross)
    explained = _dot(cross, giving_way)
    # The slope and the curvature in the dispersion, with the coefficients at their best.
    slope = point.gradient[:, -1] - _dot(giving_way, beta_gradient)
    longest_step = _MOST_UNITS * limits.unit[-1] + np.abs(dispersion)
    bend = np.maximum(np.abs(curvature[:, -1, -1] - explained), np.abs(slope) / longest_step)
    curvature[:, -1, -1] = explained + bend

    dispersion_step = np.maximum(slope / np.maximum(bend, TINY), limits.least_dispersion - dispersion)
    beta_step = apply(inverse, beta_gradient) - giving_way * dispersion_step[:, None]
    return np.column_stack([beta_step, dispersion_step]), aliased


def _secant_curvature(before: Point, after: Point, move: Array) -> Array:
    """The BFGS update, B + yy'/y's − Bss'B/s'Bs, for the move s and the fall y in the gradient.

    It learns the curvature of Firth's penalty, without which steps crawl.
    """
    predicted_fall = apply(before.curvature, move)
    fall = before.gradient - after.gradient
    predicted_bend = _dot(predicted_fall, move)
    bend = _dot(fall, move)
    # Powell's damping, with his constants, keeps B positive definite where the surface is not concave.
    share = np.where(bend < 0.2 * predicted_bend, 0.8 * predicted_bend / (predicted_bend - bend), 1)[:, None]
    fall = share * fall + (1 - share) * predicted_fall
    bend = _dot(fall, move)
    added = _outer(fall) / bend[:, None, None]
    removed = _outer(predicted_fall) / predicted_bend[:, None, None]
    return before.curvature + added - removed


def _dot(first: Array, second: Array) -> Array:
    return (first * second).sum(axis=1)


def _outer(vectors: Array) -> Array:
    return vectors[:, :, None] * vectors[:, None]
