"""A whole fit, with its local and its global terms, as a linear map of its response.

Standard errors, traces, tests and simulations all come from it. With the local terms' hat matrix S, and
R = (I − S)·Z for what they leave of the global columns:

    γ = F·y              F = (V'R)⁻¹·V'(I − S), where V is A·R or, for GWR4's score, A·Z
    β_i = C_i·(y − Z·γ)
    hat matrix = S + R·F
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gwcore.arrays import Array
from gwcore.memory import remembered_property
from gwcore.models.linalg import invert
from gwcore.solver.local_smoother import LocalSmoother

# What `invert` gives in the place of a column's number, where a system is not singular.
NOT_ALIASED = -1
# A global column is wholly explained if less than this share of its sum of squares is left.
_NOTHING_LEFT = 1e-20


class Variances(NamedTuple):
    """The coefficients' variances for σ = 1."""

    # (row, logit · local term), in the data's units.
    local: Array
    # (logit · global term), scaled.
    held: Array


@dataclass(eq=False)
class Smoother(LocalSmoother):
    """The linear map of a whole model. In shapes, "global" stands for logit · global term."""

    # Whether the global terms' score takes only what the local terms leave of them: V = A·R.
    profiled: bool = False

    # The global terms.

    @property
    def _has_global_terms(self) -> bool:
        return self.design.z.size > 0

    @remembered_property
    def leftover(self) -> Array:
        """(row · logit, global): R, which is what the local terms cannot explain of the global columns."""
        z = self.design.z
        if not self._has_global_terms:
            return z
        return z - self._smooth(z)

    @remembered_property
    def _instrument(self) -> Array:
        """(row · logit, global): V."""
        design = self.design
        columns = self.leftover if design.family.least_squares or self.profiled else design.z
        by_row = columns.reshape(design.n, design.logits, -1)
        return (self.own_information @ by_row).reshape(columns.shape)

    @remembered_property
    def global_information(self) -> Array:
        """(global, global): V'R, which is minus the slope of the global terms' score."""
        return self._instrument.T @ self.leftover

    @property
    def aliased_global(self) -> int:
        """A global column that the local terms and earlier global ones explain wholly, or `NOT_ALIASED`."""
        is_explained = (self.leftover**2).sum(axis=0) < _NOTHING_LEFT * (self.design.z**2).sum(axis=0)
        if is_explained.any():
            return int(is_explained.argmax())
        _, aliased = invert((self.leftover.T @ self.leftover)[None])
        return int(aliased[0])

    @remembered_property
    def global_map(self) -> Array:
        """(global, row · logit): F."""
        if not self._has_global_terms:
            return self.design.z.T
        # (I − S)'V.
        unsmoothed = self._instrument - self._smooth_transposed(self._instrument)
        return np.linalg.lstsq(self.global_information, unsmoothed.T, rcond=None)[0]

    @remembered_property
    def _global_noise_map(self) -> Array:
        """(global, row · draw): F·A^(−1/2), the global coefficients' response to standard normal noise."""
        design = self.design
        if design.family.least_squares:
            return self.global_map
        root = self._row_information(self.dispersion, root=True)
        inverse_root = np.linalg.pinv(self.own_information, hermitian=True) @ root
        by_row = self.global_map.reshape(-1, design.n, design.logits)
        return np.einsum("gia,iab->gib", by_row, inverse_root).reshape(len(by_row), -1)

    @remembered_property
    def _absorbed(self) -> Array:
        """(row, logit · term, global): C_i·Z, by which the local coefficients give way to the global ones."""
        return self._local_coefficients(self.design.z)

    def with_coefficients(self, theta: Array, offset: Array) -> Smoother:
        """The same least-squares map with other coefficients, on which it does not depend."""
        other = replace(self, theta=theta, offset=offset)
        other.leftover = self.leftover
        other.global_map = self.global_map
        other._to_fitted = self._to_fitted
        return other

    def giving_way(self, change: Array) -> Array:
        """(row, parameter): the local parameters after a `change` in γ, to first order."""
        shift = (self.design.z @ change)[:, None]
        absorbed = self._apply(self._as_left_factor(self.inverse), shift)[:, :, 0]
        theta = self.theta.copy()
        theta[:, : absorbed.shape[1]] -= absorbed
        return theta

    # The whole model.

    @remembered_property
    def leverage(self) -> Array:
        """(row): the diagonal of the hat matrix, summed over each row's logits."""
        local = np.einsum("iab,iba->i", self.own_forms, self.own_information)
        if not self._has_global_terms:
            return local
        return local + (self.leftover * self.global_map.T).reshape(self.design.n, -1).sum(axis=1)

    def residuals(self, values: Array) -> Array:
        """(I − hat matrix)·values, for values shaped (row · logit, column)."""
        return values - self._smooth(values) - self.leftover @ (self.global_map @ values)

    def residuals_transposed(self, values: Array) -> Array:
        """(I − hat matrix)'·values."""
        return values - self._smooth_transposed(values) - self.global_map.T @ (self.leftover.T @ values)

    @property
    def noise_width(self) -> int:
        """How many standard normal draws `respond` needs for each row: one for each category, or just one."""
        if self.design.family.ratio == "odds":
            return self.design.logits + 1
        return self.design.logits

    def respond(self, noise: Array) -> Array:
        """(row, logit · term, column): the local coefficients' errors under standard normal noise.

        `noise` is (row · draw, column), with `noise_width` draws for each row.
        """
        local = self._local_coefficients(noise, root=True)
        if not self._has_global_terms:
            return local
        return local - self._absorbed @ (self._global_noise_map @ noise)

    def coefficients(self, values: Array) -> Array:
        """(row, logit, term, column): every coefficient, local or global and in the data's units, that each
        column of `values` would give as the working response."""
        design = self.design
        columns = values.shape[1]
        table = np.empty((design.n, design.logits, len(design.terms), columns))
        local = self._local_coefficients(values)
        if self._has_global_terms:
            gamma = self.global_map @ values
            local -= self._absorbed @ gamma
            scale = design.scale[~design.is_local, None]
            table[:, :, ~design.is_local] = gamma.reshape(design.logits, -1, columns) / scale
        table[:, :, design.is_local] = local.reshape(design.n, design.logits, -1, columns)
        return table

    @remembered_property
    def variances(self) -> Variances:
        """Var γ, and Var β_i = Var C_i·y + C_iZ·Var γ·Z'C_i' − 2·Cov(C_i·y, γ)·Z'C_i'. Diagonals only."""
        local = self._coefficient_variances
        if not self._has_global_terms:
            return Variances(local, np.zeros(0))
        global_covariance = self._global_noise_map @ self._global_noise_map.T
        cross_covariance = self._local_coefficients(self._global_noise_map.T, root=True)
        added = (self._absorbed * (self._absorbed @ global_covariance - 2 * cross_covariance)).sum(axis=2)
        return Variances(local + added, np.diag(global_covariance))

    @remembered_property
    def trace_squared(self) -> float:
        """The sum of the squares of a least-squares fit's hat matrix: tr S'S + tr R'(2·S·F' + R·F·F')."""
        total = self._fitted_variance.sum()
        if self._has_global_terms:
            transposed = self.global_map.T
            paired = 2 * self._smooth(transposed) + self.leftover @ (self.global_map @ transposed)
            total += (self.leftover * paired).sum()
        return float(total)
