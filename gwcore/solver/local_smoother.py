"""The local terms of a fit, as a linear map of its response.

Row i's coefficients are C_i·y, with C_i = I_i⁻¹·X'W_iA_i and the local information I_i = X'W_iA_iX. For
least squares A is the identity, or the robustness weights, and the map is exact. For the other families it
holds to first order. The hat matrix S has the rows x_i'C_i. It is applied a block at a time, and never held.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gwcore.arrays import Array
from gwcore.memory import remembered_property
from gwcore.models.design import Design
from gwcore.models.families.family import Terms
from gwcore.solver.likelihood import likelihood_of
from gwcore.spatial.weights import Block, Weights

# A robust variance divides by the mean slope of ψ, which many outliers can bring to zero. This is its floor.
LEAST_MEAN_SLOPE = 0.1


@dataclass(eq=False)
class LocalSmoother:
    """Each row's local fit. `Smoother` adds the global terms to it.

    Its maps act on `values` shaped (row · logit, column). Where a method takes `root`, that puts a square
    root of A in the place of A, so that the map acts on standard normal noise and not on a response.
    """

    design: Design
    weights: Weights
    # (row, parameter).
    theta: Array
    # (row, logit · term, logit · term): I_i⁻¹.
    inverse: Array
    # (row, logit): the exposure's logarithm, plus the global terms.
    offset: Array
    # (row): the robustness weights.
    trust: Array | None = None

    # Each row under its own fit.

    def by_logit(self, theta: Array) -> Array:
        """(fit, logit, term): the coefficients among the parameters `theta`."""
        coefficients = self.inverse.shape[1]
        return theta[:, :coefficients].reshape(len(theta), self.design.logits, -1)

    @property
    def beta(self) -> Array:
        """(row, logit · term): the local coefficients in the data's units."""
        coefficients = self.inverse.shape[1]
        return self.theta[:, :coefficients] @ self.design.to_units.T

    @property
    def dispersion(self) -> Array:
        """(row): the local dispersion; 0 in a family that has none."""
        if self.design.family.dispersed:
            return self.theta[:, -1]
        return np.zeros(self.design.n)

    @remembered_property
    def eta(self) -> Array:
        """(row, logit): the linear predictor."""
        return np.einsum("iap,ip->ia", self.by_logit(self.theta), self.design.x) + self.offset

    @remembered_property
    def terms(self) -> Terms:
        """Each row's log-likelihood and score."""
        return self.design.terms_at(self.eta, self.dispersion)

    @remembered_property
    def normal_products(self) -> Array:
        """As the design's, for what the global terms of a least-squares fit leave of y."""
        design = self.design
        return np.hstack([design.products, design.x * (design.y - self.offset)])

    @remembered_property
    def own_information(self) -> Array:
        """(row, logit, logit): A, times the row's robustness weight or its trials."""
        return self._row_information(self.dispersion, root=False)

    @property
    def undispersed_information(self) -> Array:
        """As `own_information`, but never less than a Poisson count's."""
        if not self.design.family.dispersed:
            return self.own_information
        poisson = self._row_information(np.zeros(self.design.n), root=False)
        return np.maximum(poisson, self.own_information)

    @remembered_property
    def own_forms(self) -> Array:
        """(row, logit, logit): x_i'I_i⁻¹x_i. Times the row's information, it is the row's leverage."""
        return self._forms

    @property
    def _forms(self) -> Array:
        return np.einsum("iabq,iq->iab", self._to_fitted, self._x)

    @remembered_property
    def working(self) -> Array:
        """(row, logit): the response that the coefficients are linear in, less any exposure."""
        design = self.design
        if self.trust is not None:
            return self._pseudo_observations(self.trust)
        if design.family.least_squares:
            return design.y
        # η + A⁻¹·score.
        step = np.linalg.pinv(self.own_information, hermitian=True) @ self.terms.score[:, :, None]
        return self.eta - design.offset[:, None] + step[:, :, 0]

    def _pseudo_observations(self, trust: Array) -> Array:
        """Huber's response for a robust fit: an outlier is drawn in, and the rest keep the fit's scatter."""
        root = np.sqrt(trust)
        # ψ' of Tukey's bisquare, in terms of the weight.
        slope = root * (5 * root - 4)
        gain = trust.mean() / max(slope.mean(), LEAST_MEAN_SLOPE) / np.sqrt((trust**2).mean())
        return self.eta + gain * trust[:, None] * (self.design.y - self.eta)

    def _prior_weights(self, root: bool) -> Array | None:
        """(row): the weights that rows have in every fit, which are their robustness or their trials."""
        trials = self.design.trials
        if trials is None:
            return self.trust
        return np.sqrt(trials) if root else trials

    def _information_at(self, eta: Array, dispersion: Array, root: bool) -> Array:
        """A or its root, (logit, logit, fit, col), for `eta` shaped (logit, fit, col)."""
        family = self.design.family
        if root:
            return family.root(family.mean(eta), dispersion)
        return family.information(family.mean(eta), dispersion)

    def _row_information(self, dispersion: Array, root: bool) -> Array:
        """(row, logit, logit): A or its root under the row's own fit, times its prior weight."""
        as_one_fit = self._information_at(self.eta.T[:, None], dispersion[None], root)
        information = as_one_fit[:, :, 0].transpose(2, 0, 1)
        prior = self._prior_weights(root)
        if prior is None:
            return information
        return information * prior[:, None, None]

    # The maps. Each is L_i·X'W_iA_i for some left factor L, which is shaped (row, output, logit, term).

    @property
    def _x(self) -> Array:
        """(row, term): each row's columns as its own fit sees them."""
        return self.design.x

    @property
    def _to_units(self) -> Array:
        """The matrix that turns the local parameters into coefficients in the data's units."""
        return self.design.to_units

    @remembered_property
    def _to_fitted(self) -> Array:
        """The left factor x_i'I_i⁻¹, whose outputs are the row's linear predictors."""
        n, terms = self.design.x.shape
        logits = self.design.logits
        return np.einsum("ip,iapbq->iabq", self._x, self.inverse.reshape(n, logits, terms, logits, terms))

    @remembered_property
    def _to_coefficients(self) -> Array:
        """The left factor whose outputs are the coefficients in the data's units."""
        return self._as_left_factor(self._to_units @ self.inverse)

    def _as_left_factor(self, matrices: Array) -> Array:
        """From (row, output, logit · term)."""
        n, terms = self.design.x.shape
        return matrices.reshape(n, -1, self.design.logits, terms)

    def _smooth(self, values: Array) -> Array:
        """S·values."""
        return self._apply(self._to_fitted, values).reshape(values.shape)

    def _smooth_transposed(self, values: Array) -> Array:
        """S'·values."""
        if self.weights.kernel is None:
            left = self._to_fitted.reshape(len(values), -1)
            return self._shared_lines(root=False).T @ (left.T @ values)
        logits = self.design.logits
        by_row = values.reshape(self.design.n, logits, -1)

        def part_of(block: Block) -> tuple[Array, Array]:
            lines = self._lines(block, self._to_fitted[block.rows], root=False)
            return block.cols, lines.T @ by_row[block.rows].reshape(len(lines), -1)

        total = np.zeros(by_row.shape)
        for cols, part in self.weights.each(part_of):
            total[cols] += part.reshape(len(cols), logits, -1)
        return total.reshape(values.shape)

    def _local_coefficients(self, values: Array, root: bool = False) -> Array:
        """(row, logit · term, column): C_i·values, in the data's units."""
        return self._apply(self._to_coefficients, values, root)

    def _apply(self, left: Array, values: Array, root: bool = False) -> Array:
        """(row, output, column): L_i·X'W_iA_i·values."""
        n, outputs = left.shape[:2]
        if self.weights.kernel is None:
            return left.reshape(n, outputs, -1) @ (self._shared_lines(root) @ values)
        columns = values.shape[1]
        by_row = values.reshape(n, -1, columns)

        def apply_to(block: Block) -> Array:
            lines = self._lines(block, left[block.rows], root)
            product = lines @ by_row[block.cols].reshape(-1, columns)
            return product.reshape(len(block.rows), outputs, -1)

        return self.weights.gather(apply_to)

    def _shared_lines(self, root: bool) -> Array:
        """(logit · term, row · logit): X'A, which the rows of a global model have in common."""
        logits = self.design.logits
        terms = self.design.x.shape[1]
        identity = np.eye(logits * terms).reshape(1, -1, logits, terms)
        return self._lines(self.weights.block(0), identity, root)

    def _lines(self, block: Block, left: Array, root: bool) -> Array:
        """(fit · output, col · logit): L_i·X'W_iA_i for the fits of one block."""
        fits, outputs = left.shape[:2]
        lines = self._unweighted_lines(block, left)
        weighted = self._weighted_information(block, root)
        if weighted.shape[1] == 1:
            # With one logit, the product can be taken in place.
            lines *= weighted[0, 0][:, None, None]
        else:
            lines = np.einsum("ilaj,abij->iljb", lines, weighted)
        return lines.reshape(fits * outputs, -1)

    def _unweighted_lines(self, block: Block, left: Array) -> Array:
        """(fit, output, logit, col): L_i·x_j."""
        fits, outputs, logits, terms = left.shape
        lines = left.reshape(-1, terms) @ self.design.x[block.cols].T
        return lines.reshape(fits, outputs, logits, -1)

    def _weighted_information(self, block: Block, root: bool = False) -> Array:
        """(logit, logit, fit, col): W_iA_i, with A taken under the parameters of fit i."""
        weights = block.weights
        prior = self._prior_weights(root)
        if prior is not None:
            weights = weights * prior[block.cols]
        if self.design.family.least_squares:
            return weights[None, None]
        likelihood = likelihood_of(self.design, block.cols, self.offset)
        eta, dispersion = likelihood.predictor(self.theta[block.fitted_rows])
        return self._information_at(eta, dispersion, root) * weights

    # Variances, for σ = 1.

    @remembered_property
    def _covariance(self) -> Array:
        """(row, logit · term, logit · term): the sandwich I_i⁻¹(X'W_i²A_iX)I_i⁻¹."""

        def filling(block: Block) -> Array:
            weighted = self._weighted_information(block)
            # A robustness weight is squared with the kernel's, since it is no part of the row's variance.
            second_weight = weighted if self.design.family.least_squares else block.weights
            return likelihood_of(self.design, block.cols, self.offset).gram(weighted * second_weight)

        return self.inverse @ self.weights.gather(filling) @ self.inverse

    @property
    def _coefficient_variances(self) -> Array:
        """(row, logit · term), in the data's units."""
        return np.einsum("...ap,...ap->...a", self._to_units @ self._covariance, self._to_units)

    @property
    def _fitted_variance(self) -> Array:
        """(row, logit, logit): the variance of the local part of each row's linear predictor."""
        n, terms = self._x.shape
        logits = self.design.logits
        covariance = self._covariance.reshape(n, logits, terms, logits, terms)
        return np.einsum("ip,iapbq,iq->iab", self._x, covariance, self._x)

    @remembered_property
    def surplus(self) -> float:
        """tr S − tr S'S: how much more than its parameters a local likelihood fit gains by chance alone."""
        if self.weights.kernel is None:
            return 0.0
        total = float(np.einsum("iab,iba->", self.own_forms - self._fitted_variance, self.own_information))
        if self.design.family.dispersed:
            # The same for the dispersion, which is taken as a local mean.
            sums, squares = self.weights.collect(_sums_and_squares)
            total += float((1 / sums - squares / sums**2).sum())
        return total


def _sums_and_squares(block: Block) -> tuple[Array, Array]:
    return block.weights.sum(axis=1), (block.weights**2).sum(axis=1)
