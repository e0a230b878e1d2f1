"""The local estimates at one bandwidth, for any family, with or without global terms."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gwcore.arrays import Array
from gwcore.memory import remembered_property
from gwcore.models.design import Design
from gwcore.models.families.categories import with_reference
from gwcore.models.families.gaussian import GAUSSIAN
from gwcore.models.linalg import apply, invert, unpack
from gwcore.models.panel import Runs
from gwcore.solver.likelihood import Likelihood, likelihood_of
from gwcore.solver.linear_map import WorkingModel
from gwcore.solver.newton import maximise
from gwcore.solver.panel import smoother_of
from gwcore.solver.smoother import Smoother
from gwcore.spatial.weights import Block, Kernel, Weights


@dataclass(frozen=True, eq=False)
class Estimate:
    smoother: Smoother
    # Scaled global coefficients.
    gamma: Array
    # For each row, the term that makes its system singular, or -1.
    aliased: Array
    converged: Array
    firth: bool = False
    # The robust scale of the residuals, for a robust fit.
    scale: float | None = None
    # The global terms' part in Firth's penalty.
    forms: Array | None = None

    def likelihood(self, cols: Array) -> Likelihood:
        return likelihood_of(self.design, cols, self.smoother.offset, self.firth, self.forms)

    @property
    def design(self) -> Design:
        return self.smoother.design

    @property
    def sound(self) -> bool:
        return bool(self.converged.all() and (self.aliased < 0).all())

    @property
    def rows_kept(self) -> float:
        """Distinct rows, counted by their robustness weights: a fit that interpolates those scores well."""
        trust, once = self.smoother.trust, self.design.once
        return float((once if trust is None else trust * once).sum())

    @remembered_property
    def mean(self) -> Array:
        """(row, logit)."""
        return self.design.family.mean(self.smoother.eta.T).T

    @property
    def leverage(self) -> Array:
        return self.smoother.leverage

    def first_step(self, logit: int) -> Estimate:
        """One Newton step from the categories' overall shares, which is least squares."""
        design, observed = self.design, with_reference(self.design.y)
        scaled = observed / observed.mean(axis=0)
        step = replace(design, family=GAUSSIAN, y=(scaled[:, 1 + logit] - scaled[:, 0])[:, None])
        return least_squares(step, self.smoother.weights)

    def working_model(self, logit: int) -> WorkingModel:
        design, smoother = self.design, self.smoother
        response, known = np.nan_to_num(smoother.working[:, logit]), None
        if not design.family.least_squares:
            information = np.where(self.converged[:, None, None], smoother.undispersed_information, 0)
            known = np.linalg.inv(information + 1e-6 * np.eye(design.logits))[:, logit, logit]
        if design.logits > 1:
            # One category against the reference is nearly as efficient, and needs no other logit's errors.
            assert known is not None
            pair = replace(design, family=GAUSSIAN, y=response[:, None])
            smoother = least_squares(pair, smoother.weights, 1 / known).smoother
        return WorkingModel(response, known, lambda values: smoother.coefficients(values)[:, 0])


def solve_normal(sums: Array, size: int) -> tuple[Array, Array, Array]:
    """Coefficients, inverses and aliased columns from weighted sums of `Design.normal_products`."""
    inverse, aliased = invert(unpack(sums, size))
    return apply(inverse, sums[:, -size:]), inverse, aliased


def term_numbers(design: Design, local_columns: Array) -> Array:
    return np.where(local_columns < 0, -1, design.x_terms[local_columns])


def least_squares(design: Design, weights: Weights, trust: Array | None = None) -> Estimate:
    n, size = design.x.shape
    products = design.normal_products if trust is None else design.normal_products * trust[:, None]
    sums = weights.sums(products)
    if weights.kernel is None:
        theta, inverse, aliased = (np.repeat(one, n, axis=0) for one in solve_normal(sums[:1], size))
    else:
        theta, inverse, aliased = solve_normal(sums, size)
    smoother = smoother_of(design)(design, weights, theta, inverse, np.zeros((n, 1)), trust)
    estimate = Estimate(
        smoother, np.zeros(design.z.shape[1]), term_numbers(design, aliased), np.ones(n, bool)
    )
    if not design.held or not estimate.sound:
        return estimate
    if (column := smoother.aliased_global) >= 0:
        return replace(estimate, aliased=np.full(n, np.flatnonzero(~design.is_local)[column]))
    gamma = smoother.global_map @ design.y[:, 0]
    offset = (design.z @ gamma)[:, None]
    rest = design.x * (design.y - offset) * (1 if trust is None else trust[:, None])
    return replace(estimate, smoother=smoother.moved(apply(inverse, weights.sums(rest)), offset), gamma=gamma)


def local_likelihood(
    design: Design,
    weights: Weights,
    start: Array,
    gamma: Array,
    firth: bool,
    hasty: bool,
    forms: Array | None = None,
) -> Estimate:
    """Every row's own maximum, with the global coefficients fixed at `gamma`."""
    offset = design.offset[:, None] + (design.z @ gamma).reshape(design.y.shape)
    size = design.x.shape[1]
    lost = False

    def run(block: Block) -> tuple[Array, ...]:
        nonlocal lost
        likelihood = likelihood_of(design, block.cols, offset, firth, forms)
        theta = start[block.rows[: len(block.weights)]]
        # A search only needs to know that a fit fails, and a singular one does so by itself.
        aliased = np.full(len(theta), -1) if hasty else invert(likelihood.gram(block.weights[None, None]))[1]
        inverse = np.zeros((len(theta), design.logits * size, design.logits * size))
        converged = np.full(len(theta), lost)
        if not (lost or (aliased >= 0).any()):
            theta, converged = maximise(likelihood, block.weights, theta, hasty)
            inverse, flat = invert(likelihood.information(theta, block.weights))
            converged &= flat < 0
        lost = lost or (hasty and not converged.all())
        return theta, inverse, aliased, converged

    theta, inverse, aliased, converged = weights.collect(run)
    smoother = smoother_of(design)(design, weights, theta, inverse, offset, profiled=firth or design.profiled)
    return Estimate(smoother, gamma, term_numbers(design, aliased), converged, firth, forms=forms)


def global_likelihood(design: Design, firth: bool) -> Estimate:
    """The global model of a design with no held terms."""
    assert design.family.start is not None
    first, start = design.family.start(design.y, design.offset), np.zeros((design.logits, design.x.shape[1]))
    start[:, 0] = first[: design.logits]
    theta = np.r_[start.ravel(), first[design.logits :]] * (not design.effects)
    return local_likelihood(
        design, Weights(design.space), np.tile(theta, (design.n, 1)), np.zeros(0), firth, False
    )


def start_from(pooled: Estimate, design: Design) -> tuple[Array, Array]:
    """The global model's parameters, as a start for the local and held terms of `design`."""
    whole, theta = pooled.design, pooled.smoother.theta[0]
    if design.effects:
        local = design.is_local[whole.x_terms]
        return np.tile(theta[local], (design.n, 1)), theta[~local]
    count = len(whole.to_units)
    coefficients = (whole.to_units @ theta[:count]).reshape(design.logits, -1)
    local = np.linalg.solve(design.to_units, coefficients[:, design.is_local].ravel())
    gamma = (coefficients * design.scale)[:, ~design.is_local].ravel()
    return np.tile(np.r_[local, theta[count:]], (design.n, 1)), gamma


def left_out_means(estimate: Estimate) -> Array:
    """Each row's mean under its own fit, with the row given weight zero: in a panel, its whole place."""
    smoother, design = estimate.smoother, estimate.design
    weights = smoother.weights
    if design.family.least_squares:
        products = smoother.normal_products
        others = weights.sums(products) - Runs(design.places).totals(products)
        theta, _, aliased = solve_normal(others, design.x.shape[1])
        return np.where(aliased[:, None] < 0, replace(smoother, theta=theta).eta, np.inf)
    if weights.kernel is None:
        if design.n > 1000 and not design.effects:
            # n refits of n rows are too many; one Newton step from the full fit is close enough.
            pull = np.linalg.pinv(np.eye(design.logits) - smoother.own_information @ smoother.own_forms)
            return design.family.mean(
                (smoother.eta - apply(smoother.own_forms @ pull, smoother.terms.score)).T
            ).T
        weights = Weights(design.space, Kernel("boxcar", adaptive=False))

    # Copies are consecutive, and leave together.
    unit = design.places if design.effects else np.ceil(np.cumsum(design.once) - 1e-6)

    def run(block: Block) -> tuple[Array]:
        others = block.weights * (unit[block.rows, None] != unit[block.cols])
        return (maximise(estimate.likelihood(block.cols), others, smoother.theta[block.rows])[0],)

    return design.family.mean(replace(smoother, theta=weights.collect(run)[0]).eta.T).T
