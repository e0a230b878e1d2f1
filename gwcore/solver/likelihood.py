"""Kernel-weighted log-likelihoods and their derivatives, for many places at once."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gwcore.arrays import Array
from gwcore.memory import remembered_property
from gwcore.models.design import Design
from gwcore.models.linalg import gram, invert, quadratic_forms, unpack
from gwcore.models.panel import Runs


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
    # What global terms add to each row's part in Firth's penalty: (row, logit, logit).
    forms: Array | None = None

    def by_trials(self, weights: Array) -> Array:
        return weights if self.design.trials is None else weights * self.design.trials[self.cols]

    def predictor(self, theta: Array) -> tuple[Array, Array]:
        design, size = self.design, self.design.x.shape[1]
        beta = theta[:, : design.logits * size].reshape(len(theta), design.logits, size).transpose(1, 0, 2)
        eta = np.ascontiguousarray(beta) @ design.x[self.cols].T
        eta += self.offset[self.cols].T[:, None]
        return eta, theta[:, -1:] if design.family.dispersed else np.zeros((1, 1))

    def gram(self, weights: Array) -> Array:
        return gram(weights, self.design.products.take(self.cols, axis=0), self.design.x.shape[1])

    def expected(self, theta: Array) -> Array:
        """Each row's expected information under each place's parameters."""
        eta, dispersion = self.predictor(theta)
        return self.design.family.information(self.design.family.mean(eta), dispersion)

    def information(self, theta: Array, weights: Array) -> Array:
        return self.gram(self.expected(theta) * self.by_trials(weights))

    def at(self, theta: Array, weights: Array) -> Point:
        design, family = self.design, self.design.family
        x, size, weights = design.x[self.cols], design.x.shape[1], self.by_trials(weights)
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
            forms = quadratic_forms(inverse, design.products[self.cols], size)
            if self.forms is not None:
                shared = self.forms[self.cols].transpose(1, 2, 0)[:, :, None]
                value += 0.5 * (shared * family.information(mean, dispersion) * weights).sum(axis=(0, 1, 3))
                forms += shared
            slope, extra = family.penalty(mean, dispersion, forms)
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

    @remembered_property
    def _columns(self) -> tuple[Array, Array, Array]:
        """x' with the offset as its last line; y·x; and x·x' beside x and 1, whose sums give all the rest."""
        design, x = self.design, self.design.x[self.cols]
        summed = np.column_stack([design.products[self.cols], x, np.ones(len(x))])
        return np.vstack([x.T, self.offset[self.cols, 0]]), x * design.y[self.cols], summed

    @remembered_property
    def _buffers(self) -> dict[int, Array]:
        return {}

    def _sums(self, theta: Array, weights: Array) -> Array:
        """Of w·μ times the last of `_columns`."""
        room = next((buffer for lines, buffer in self._buffers.items() if lines >= len(theta)), None)
        if room is None:
            room = self._buffers[len(theta)] = np.empty(weights.shape)
        parameters = np.column_stack([theta, np.ones(len(theta))])
        mu = np.matmul(parameters, self._columns[0], out=room[: len(theta)])
        np.exp(np.minimum(mu, 60, out=mu), out=mu)
        return np.multiply(mu, weights, out=mu) @ self._columns[2]

    def information(self, theta: Array, weights: Array) -> Array:
        return unpack(self._sums(theta, weights), theta.shape[1])

    def at(self, theta: Array, weights: Array) -> Point:
        sums, observed, size = self._sums(theta, weights), weights @ self._columns[1], theta.shape[1]
        value = (theta * observed).sum(axis=1) - sums[:, -1]
        return Point(value, observed - sums[:, -1 - size : -1], unpack(sums, size))


def place_effects(design: Design, runs: Runs, y: Array, eta: Array) -> Array:
    """The best effect of each row's place, given the rest of its linear predictor. Rows are the last axis."""
    if design.family.least_squares:
        return runs.totals(y - eta, -1) / runs.totals(np.ones(len(y)))
    return np.log(np.maximum(runs.totals(y), 1e-10) / runs.totals(design.family.mean(eta), -1))


@dataclass(frozen=True)
class Profiled(Likelihood):
    """Poisson's likelihood with the effects of place at their best, which has a closed form."""

    @remembered_property
    def runs(self) -> Runs:
        return Runs(self.design.places[self.cols])

    def predictor(self, theta: Array) -> tuple[Array, Array]:
        eta, dispersion = super().predictor(theta)
        return eta + place_effects(self.design, self.runs, self.design.y[self.cols, 0], eta), dispersion

    def gram(self, weights: Array) -> Array:
        own = weights[0, 0][:, None]
        sums = self.runs.sums(own * self.design.x[self.cols].T, -1)
        means = sums / np.maximum(self.runs.sums(own, -1), 1e-300)
        return super().gram(weights) - means @ sums.transpose(0, 2, 1)


def likelihood_of(
    design: Design, cols: Array, offset: Array, firth: bool = False, forms: Array | None = None
) -> Likelihood:
    kind = Likelihood
    if design.family.log_linear and not firth:
        kind = Profiled if design.effects else LogLinear
    return kind(design, cols, offset, firth, forms)
