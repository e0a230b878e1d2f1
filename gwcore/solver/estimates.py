"""The local estimates at one bandwidth: by least squares, or by maximum likelihood."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gwcore.arrays import Array
from gwcore.memory import remembered_property
from gwcore.models.design import Design
from gwcore.models.families.categories import with_reference
from gwcore.models.families.gaussian import GAUSSIAN
from gwcore.models.linalg import apply, invert, unpack
from gwcore.solver.likelihood import Likelihood, likelihood_of
from gwcore.solver.linear_map import WorkingModel
from gwcore.solver.newton import maximise
from gwcore.solver.panel import smoother_class
from gwcore.solver.smoother import NOT_ALIASED, Smoother
from gwcore.spatial.weights import Block, Weights

# A row whose fit failed has no information. With this much it gets a large variance, and not an infinite one.
_LEAST_INFORMATION = 1e-6


@dataclass(frozen=True, eq=False)
class Estimate:
    """A model's estimates at one bandwidth, and whether each row's fit succeeded."""

    # The local parameters, and the fit as a linear map.
    smoother: Smoother
    # (logit · global term), scaled.
    gamma: Array
    # (row): the number of the term that makes the row's system singular, or `NOT_ALIASED`.
    aliased: Array
    # (row).
    converged: Array
    firth: bool = False
    # The robust scale of the residuals, for a robust fit.
    scale: float | None = None
    # (row, logit, logit): the global terms' part in Firth's penalty.
    global_forms: Array | None = None

    @property
    def design(self) -> Design:
        """The data that were fitted."""
        return self.smoother.design

    @property
    def sound(self) -> bool:
        """Whether every row's fit converged, and none is singular."""
        return bool(self.converged.all() and (self.aliased == NOT_ALIASED).all())

    @property
    def rows_kept(self) -> float:
        """The number of distinct rows, each counted by its robustness weight."""
        counts = self.design.once
        if self.smoother.trust is not None:
            counts = self.smoother.trust * counts
        return float(counts.sum())

    @remembered_property
    def mean(self) -> Array:
        """(row, logit): the fitted means."""
        return self.design.family.mean(self.smoother.eta.T).T

    @property
    def leverage(self) -> Array:
        """(row): the diagonal of the hat matrix."""
        return self.smoother.leverage

    def likelihood(self, cols: Array) -> Likelihood:
        """The likelihood that the local fits maximised, over the rows `cols`."""
        return likelihood_of(self.design, cols, self.smoother.offset, self.firth, self.global_forms)

    def first_step(self, logit: int) -> Estimate:
        """One logit after one Newton step from the categories' overall shares, which is least squares."""
        observed = with_reference(self.design.y)
        relative = observed / observed.mean(axis=0)
        response = relative[:, 1 + logit] - relative[:, 0]
        return least_squares(self._as_measure(response), self.smoother.weights)

    def working_model(self, logit: int) -> WorkingModel:
        """One logit of the fit as a linear model."""
        design = self.design
        smoother = self.smoother
        response = np.nan_to_num(smoother.working[:, logit])
        variance = None
        if not design.family.least_squares:
            information = np.where(self.converged[:, None, None], smoother.undispersed_information, 0)
            information = information + _LEAST_INFORMATION * np.eye(design.logits)
            variance = np.linalg.inv(information)[:, logit, logit]
            if design.logits > 1:
                # One category against the reference is nearly as efficient, and needs no other logit.
                smoother = least_squares(self._as_measure(response), smoother.weights, 1 / variance).smoother
        return WorkingModel(response, variance, lambda values: smoother.coefficients(values)[:, 0])

    def _as_measure(self, response: Array) -> Design:
        return replace(self.design, family=GAUSSIAN, y=response[:, None])


class Start(NamedTuple):
    """The parameters from which a likelihood fit starts."""

    # (row, parameter).
    theta: Array
    # (logit · global term).
    gamma: Array


class NormalSolution(NamedTuple):
    """The solutions of many sets of normal equations, X'WX·θ = X'Wy."""

    # (fit, term).
    theta: Array
    # (fit, term, term): (X'WX)⁻¹.
    inverse: Array
    # (fit): the column of X that makes the system singular, or `NOT_ALIASED`.
    aliased: Array


def solve_normal(sums: Array, terms: int) -> NormalSolution:
    """Solve the normal equations, given as weighted sums of `Design.normal_products`: (fit, column)."""
    inverse, aliased = invert(unpack(sums, terms))
    return NormalSolution(apply(inverse, sums[:, -terms:]), inverse, aliased)


def least_squares(design: Design, weights: Weights, trust: Array | None = None) -> Estimate:
    """β_i = (X'W_iX)⁻¹X'W_i·(y − Zγ) at every row. `trust`, (row), multiplies the kernel weights."""
    solution = _solve_at_every_row(design, weights, trust)
    no_offset = np.zeros((design.n, 1))
    smoother = smoother_class(design)(design, weights, solution.theta, solution.inverse, no_offset, trust)
    estimate = Estimate(
        smoother,
        gamma=np.zeros(design.z.shape[1]),
        aliased=_term_numbers(design, solution.aliased),
        converged=np.ones(design.n, bool),
    )
    if design.held and estimate.sound:
        return _with_global_terms(estimate)
    return estimate


def _solve_at_every_row(design: Design, weights: Weights, trust: Array | None) -> NormalSolution:
    n, terms = design.x.shape
    products = design.normal_products
    if trust is not None:
        products = products * trust[:, None]
    sums = weights.sums(products)
    if weights.kernel is not None:
        return solve_normal(sums, terms)
    shared = solve_normal(sums[:1], terms)
    return NormalSolution(*(np.repeat(part, n, axis=0) for part in shared))


def _with_global_terms(local_only: Estimate) -> Estimate:
    """Estimate the global terms of least squares, and fit the local ones to what those leave."""
    design = local_only.design
    smoother = local_only.smoother
    failed = with_aliased_global(local_only)
    if failed is not None:
        return failed
    gamma = smoother.global_map @ design.y[:, 0]
    offset = (design.z @ gamma)[:, None]
    products = design.x * (design.y - offset)
    if smoother.trust is not None:
        products = products * smoother.trust[:, None]
    theta = apply(smoother.inverse, smoother.weights.sums(products))
    return replace(local_only, smoother=smoother.with_coefficients(theta, offset), gamma=gamma)


def with_aliased_global(estimate: Estimate) -> Estimate | None:
    """If the other terms wholly explain a global one, the estimate with that term marked at every row."""
    column = estimate.smoother.aliased_global
    if column == NOT_ALIASED:
        return None
    design = estimate.design
    global_terms = np.flatnonzero(~design.is_local)
    # The global columns are repeated for each logit.
    term = global_terms[column % len(global_terms)]
    return replace(estimate, aliased=np.full(design.n, term))


def not_converged(estimate: Estimate) -> Estimate:
    """The estimate, marked as failed at every row."""
    return replace(estimate, converged=np.zeros(estimate.design.n, bool))


class _BlockFits(NamedTuple):
    """The likelihood fits of one block of weights, a line each."""

    theta: Array
    # The inverse of the local information.
    inverse: Array
    aliased: Array
    converged: Array


def local_likelihood(
    design: Design,
    weights: Weights,
    start: Start,
    *,
    firth: bool,
    hasty: bool,
    global_forms: Array | None = None,
) -> Estimate:
    """Maximise each row's kernel-weighted likelihood, with the global coefficients held at `start.gamma`.

    `hasty` gives up at the first row that fails, which is all that a search needs to know.
    """
    offset = design.offset[:, None] + (design.z @ start.gamma).reshape(design.y.shape)
    coefficients = design.logits * design.x.shape[1]
    has_given_up = False

    def fit_block(block: Block) -> _BlockFits:
        nonlocal has_given_up
        likelihood = likelihood_of(design, block.cols, offset, firth, global_forms)
        theta = start.theta[block.fitted_rows]
        # In a search a singular fit is left to fail by itself, since the term at fault is not asked for.
        aliased = np.full(len(theta), NOT_ALIASED) if hasty else likelihood.aliased(block.weights)
        if has_given_up or (aliased != NOT_ALIASED).any():
            no_inverse = np.zeros((len(theta), coefficients, coefficients))
            # Rows that are passed over after another's failure are not blamed for it.
            return _BlockFits(theta, no_inverse, aliased, converged=np.full(len(theta), has_given_up))
        theta, converged = maximise(likelihood, block.weights, theta, hasty)
        inverse, uninformed = invert(likelihood.information(theta, block.weights))
        converged &= uninformed == NOT_ALIASED
        if hasty and not converged.all():
            has_given_up = True
        return _BlockFits(theta, inverse, aliased, converged)

    fits = _BlockFits(*weights.collect(fit_block))
    profiled = firth or design.profiled
    smoother = smoother_class(design)(design, weights, fits.theta, fits.inverse, offset, profiled=profiled)
    aliased = _term_numbers(design, fits.aliased)
    return Estimate(smoother, start.gamma, aliased, fits.converged, firth, global_forms=global_forms)


def global_likelihood(design: Design, firth: bool) -> Estimate:
    """The global model of a design with no held terms."""
    assert design.family.start is not None
    intercepts, dispersion = np.split(design.family.start(design.y, design.offset), [design.logits])
    beta = np.zeros((design.logits, design.x.shape[1]))
    # A panel has no intercept among its columns, since its effects of place are swept out.
    if not design.effects:
        beta[:, 0] = intercepts
    theta = np.tile(np.r_[beta.ravel(), dispersion], (design.n, 1))
    start = Start(theta, gamma=np.zeros(0))
    return local_likelihood(design, Weights(design.space), start, firth=firth, hasty=False)


def start_from(pooled: Estimate, design: Design) -> Start:
    """The parameters of the global model `pooled`, as a start for the local and held terms of `design`."""
    theta = pooled.smoother.theta[0]
    if design.effects:
        is_local = design.is_local[pooled.design.x_terms]
        return Start(np.tile(theta[is_local], (design.n, 1)), theta[~is_local])
    # The two designs are centred differently, so the coefficients go by way of the data's units.
    to_units = pooled.design.to_units
    beta, dispersion = np.split(theta, [len(to_units)])
    in_units = (to_units @ beta).reshape(design.logits, -1)
    local = np.linalg.solve(design.to_units, in_units[:, design.is_local].ravel())
    gamma = (in_units * design.scale)[:, ~design.is_local].ravel()
    return Start(np.tile(np.r_[local, dispersion], (design.n, 1)), gamma)


def _term_numbers(design: Design, aliased_columns: Array) -> Array:
    """From columns of `design.x` to the numbers of their terms."""
    return np.where(aliased_columns == NOT_ALIASED, NOT_ALIASED, design.x_terms[aliased_columns])
