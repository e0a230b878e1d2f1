"""Maximise many kernel-weighted log-likelihoods at once, by Newton steps with step halving."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gwcore.arrays import Array
from gwcore.models.design import Design
from gwcore.models.linalg import apply, gram, invert, quadratic_forms, unpack

# From this size on, the candidates of a search are fitted only closely enough to rank them.
_ROUGH_FROM = 200


class Point(NamedTuple):
    value: Array
    gradient: Array
    # Minus the Hessian.
    curvature: Array


@dataclass(frozen=True)
class Likelihood:
    """The rows `cols` of a design. A parameter line holds the coefficients, then any dispersion."""

    design: Design
    cols: Array
    # (row, logit), for all rows of the design.
    offset: Array
    firth: bool = False

    def predictor(self, theta: Array) -> tuple[Array, Array]:
        design, size = self.design, self.design.x.shape[1]
        beta = theta[:, : design.logits * size].reshape(len(theta), design.logits, size).transpose(1, 0, 2)
        eta = np.ascontiguousarray(beta) @ design.x[self.cols].T
        eta += self.offset[self.cols].T[:, None]
        return eta, theta[:, -1:] if design.family.dispersed else np.zeros((1, 1))

    def gram(self, weights: Array) -> Array:
        return gram(weights, self.design.products[self.cols], self.design.x.shape[1])

    def expected(self, theta: Array) -> Array:
        """Each row's expected information under each place's parameters."""
        eta, dispersion = self.predictor(theta)
        return self.design.family.information(self.design.family.mean(eta), dispersion)

    def information(self, theta: Array, weights: Array) -> Array:
        return self.gram(self.expected(theta) * weights)

    def at(self, theta: Array, weights: Array) -> Point:
        design, family = self.design, self.design.family
        x, size = design.x[self.cols], design.x.shape[1]
        eta, dispersion = self.predictor(theta)
        terms = family.terms(design.y[self.cols].T[:, None], eta, dispersion)
        value = np.einsum("ij,ij->i", weights, terms.loglik)
        curvature = self.gram(terms.curvature * weights)
        score, extra = terms.score, None
        if self.firth:
            assert family.penalty is not None
            mean = family.mean(eta)
            expected = (
                self.gram(family.information(mean, dispersion) * weights) if family.dispersed else curvature
            )
            inverse, aliased = invert(expected)
            value = np.where(aliased < 0, value + 0.5 * np.linalg.slogdet(expected)[1], -np.inf)
            slope, extra = family.penalty(
                mean, dispersion, quadratic_forms(inverse, design.products[self.cols], size)
            )
            score = score + 0.5 * slope
        gradient = ((score * weights) @ x).transpose(1, 0, 2).reshape(len(theta), -1)
        if terms.dispersion is None:
            return Point(value, gradient, curvature)
        own, cross, bend = terms.dispersion
        own = own if extra is None else own + 0.5 * extra
        full = np.empty((len(theta), size + 1, size + 1))
        full[:, :-1, :-1] = curvature
        full[:, -1, :-1] = full[:, :-1, -1] = (cross * weights) @ x
        full[:, -1, -1] = np.einsum("ij,ij->i", weights, bend)
        return Point(value, np.column_stack([gradient, np.einsum("ij,ij->i", weights, own)]), full)


@dataclass(frozen=True)
class LogLinear(Likelihood):
    """Poisson's likelihood. Every step works in one buffer, since fresh arrays cost more than the sums."""

    @cached_property
    def _columns(self) -> tuple[Array, Array, Array]:
        """x' with the offset as its last line; y·x; and x·x' beside x and 1, whose sums give all the rest."""
        design, x = self.design, self.design.x[self.cols]
        summed = np.column_stack([design.products[self.cols], x, np.ones(len(x))])
        return np.vstack([x.T, self.offset[self.cols, 0]]), x * design.y[self.cols], summed

    @cached_property
    def _buffers(self) -> dict[int, Array]:
        return {}

    def _sums(self, theta: Array, weights: Array) -> Array:
        """Of w·μ times the last of `_columns`."""
        room = next((buffer for lines, buffer in self._buffers.items() if lines >= len(theta)), None)
        if room is None:
            room = self._buffers[len(theta)] = np.empty(weights.shape)
        mu = np.matmul(
            np.column_stack([theta, np.ones(len(theta))]), self._columns[0], out=room[: len(theta)]
        )
        np.exp(np.minimum(mu, 60, out=mu), out=mu)
        return np.multiply(mu, weights, out=mu) @ self._columns[2]

    def information(self, theta: Array, weights: Array) -> Array:
        return unpack(self._sums(theta, weights), theta.shape[1])

    def at(self, theta: Array, weights: Array) -> Point:
        sums, observed, size = self._sums(theta, weights), weights @ self._columns[1], theta.shape[1]
        value = (theta * observed).sum(axis=1) - sums[:, -1]
        return Point(value, observed - sums[:, -1 - size : -1], unpack(sums, size))


def likelihood_of(design: Design, cols: Array, offset: Array, firth: bool = False) -> Likelihood:
    return (LogLinear if design.family.log_linear and not firth else Likelihood)(design, cols, offset, firth)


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
