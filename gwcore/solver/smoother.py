"""A fit as a linear map of its outcome: exact for least squares, a first-order one for the rest.

Standard errors, traces, tests and simulations all come from it. It acts on matrices with a line per
row and logit, a block at a time, so the hat matrix S is never held.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gwcore.arrays import Array
from gwcore.memory import remembered_property
from gwcore.models.design import Design
from gwcore.models.families.family import Terms
from gwcore.models.linalg import invert
from gwcore.solver.likelihood import likelihood_of
from gwcore.spatial.weights import Block, Weights


@dataclass(frozen=True, eq=False)
class Smoother:
    design: Design
    weights: Weights
    # Each row's local parameters, and the inverse of its local information.
    theta: Array
    inverse: Array
    # (row, logit): the exposure's logarithm, plus the global terms of a likelihood fit.
    offset: Array
    # The rows' robustness weights.
    trust: Array | None = None
    # The global terms' score takes only what the local terms leave of them.
    profiled: bool = False

    @property
    def _least_squares(self) -> bool:
        return self.design.family.least_squares

    @property
    def dispersion(self) -> Array:
        return self.theta[:, -1] if self.design.family.dispersed else np.zeros(self.design.n)

    @remembered_property
    def eta(self) -> Array:
        """Each row's linear predictor under its own parameters: (row, logit)."""
        design = self.design
        beta = self.theta[:, : self.inverse.shape[1]].reshape(design.n, design.logits, -1)
        return np.einsum("iap,ip->ia", beta, design.x) + self.offset

    @property
    def beta(self) -> Array:
        """The local coefficients in the data's units."""
        return self.theta[:, : self.inverse.shape[1]] @ self.design.to_units.T

    @remembered_property
    def terms(self) -> Terms:
        return self.design.terms_at(self.eta, self.dispersion)

    @remembered_property
    def normal_products(self) -> Array:
        """As the design's, for what the global terms of a least-squares fit leave of y."""
        design = self.design
        return np.hstack([design.products, design.x * (design.y - self.offset)])

    def _prior(self, root: bool) -> Array | None:
        """The rows' own weights: their robustness, or their trials."""
        trials = self.design.trials
        return self.trust if trials is None else np.sqrt(trials) if root else trials

    def _own(self, root: bool, dispersed: bool = True) -> Array:
        family, prior = self.design.family, self._prior(root)
        function = family.root if root else family.information
        own = function(family.mean(self.eta.T[:, None]), dispersed * self.dispersion[None])
        return own[:, :, 0].transpose(2, 0, 1) * (1 if prior is None else prior[:, None, None])

    @remembered_property
    def own_information(self) -> Array:
        return self._own(root=False)

    @property
    def undispersed_information(self) -> Array:
        """What each row would tell if counts were Poisson, or less scattered still."""
        if not self.design.family.dispersed:
            return self.own_information
        return np.maximum(self._own(root=False, dispersed=False), self.own_information)

    @property
    def _x(self) -> Array:
        """Each row's columns as its own fit sees them."""
        return self.design.x

    @remembered_property
    def _lever(self) -> Array:
        """x_i' I_i⁻¹: (row, logit, logit, term)."""
        n, logits, size = self.design.n, self.design.logits, self.design.x.shape[1]
        return np.einsum("ip,iapbq->iabq", self._x, self.inverse.reshape(n, logits, size, logits, size))

    @remembered_property
    def own_forms(self) -> Array:
        return np.einsum("iabq,iq->iab", self._lever, self._x)

    def _weighted(self, block: Block, root: bool = False) -> Array:
        """Kernel weights times each row's information, or its root: (logit, logit, place, row)."""
        prior, family = self._prior(root), self.design.family
        weights = block.weights if prior is None else block.weights * prior[block.cols]
        if self._least_squares:
            return weights[None, None]
        theta = self.theta[block.rows[: len(block.weights)]]
        eta, dispersion = likelihood_of(self.design, block.cols, self.offset).predictor(theta)
        return (family.root if root else family.information)(family.mean(eta), dispersion) * weights

    def _spread(self, block: Block, left: Array) -> Array:
        """left_i · x_j: (place, line, logit, row)."""
        return (left.reshape(-1, left.shape[3]) @ self.design.x[block.cols].T).reshape(*left.shape[:3], -1)

    def _lines(self, block: Block, left: Array, root: bool) -> Array:
        """left_i · X'W_iA_i, for `left` shaped (place, line, logit, term): (place · line, row · logit)."""
        places, lines = left.shape[:2]
        spread, weighted = self._spread(block, left), self._weighted(block, root)
        if weighted.shape[1] == 1:
            spread *= weighted[0, 0][:, None, None]
            return spread.reshape(places * lines, -1)
        return np.einsum("ilaj,abij->iljb", spread, weighted).reshape(places * lines, -1)

    def _shared_lines(self, root: bool) -> Array:
        """X'A, which is all that the rows of a global model have in common: (logit · term, row · logit)."""
        logits, size = self.design.logits, self.design.x.shape[1]
        return self._lines(self.weights.block(0), np.eye(logits * size).reshape(1, -1, logits, size), root)

    def _map(self, left: Array, values: Array, root: bool = False) -> Array:
        if self.weights.kernel is None:
            return left.reshape(*left.shape[:2], -1) @ (self._shared_lines(root) @ values)
        stacked = values.reshape(self.design.n, -1, values.shape[1])

        def run(block: Block) -> tuple[Array]:
            product = self._lines(block, left[block.rows], root) @ stacked[block.cols].reshape(
                -1, values.shape[1]
            )
            return (product.reshape(len(block.rows), left.shape[1], -1),)

        return self.weights.collect(run)[0]

    def _smooth(self, values: Array) -> Array:
        return self._map(self._lever, values).reshape(values.shape)

    def _smooth_transposed(self, values: Array) -> Array:
        if self.weights.kernel is None:
            return self._shared_lines(False).T @ (self._lever.reshape(len(values), -1).T @ values)
        stacked = values.reshape(self.design.n, self.design.logits, -1)

        def run(block: Block) -> tuple[Array, Array]:
            lines = self._lines(block, self._lever[block.rows], root=False)
            return block.cols, lines.T @ stacked[block.rows].reshape(len(lines), -1)

        total = np.zeros(stacked.shape)
        for cols, part in self.weights.each(run):
            total[cols] += part.reshape(len(cols), self.design.logits, -1)
        return total.reshape(values.shape)

    def _inform(self, values: Array) -> Array:
        return (self.own_information @ values.reshape(self.design.n, self.design.logits, -1)).reshape(
            values.shape
        )

    # The global terms.

    @remembered_property
    def leftover(self) -> Array:
        """(I − S)·Z: what the local terms cannot explain of the global columns."""
        z = self.design.z
        return z - self._smooth(z) if z.size else z

    @remembered_property
    def _instrument(self) -> Array:
        return self._inform(self.leftover if self._least_squares or self.profiled else self.design.z)

    @remembered_property
    def global_information(self) -> Array:
        return self._instrument.T @ self.leftover

    @property
    def aliased_global(self) -> int:
        """A global column that the local terms and earlier global ones explain wholly, or -1."""
        z = self.design.z
        if (gone := (self.leftover**2).sum(axis=0) < 1e-20 * (z**2).sum(axis=0)).any():
            return int(gone.argmax())
        return int(invert((self.leftover.T @ self.leftover)[None])[1][0])

    @remembered_property
    def global_map(self) -> Array:
        """F, with γ = F·y."""
        if not self.design.z.size:
            return self.design.z.T
        right = self._instrument - self._smooth_transposed(self._instrument)
        return np.linalg.lstsq(self.global_information, right.T, rcond=None)[0]

    @remembered_property
    def global_noise(self) -> Array:
        """F·A^(−1/2): the global coefficients' response to standard normal noise."""
        if self._least_squares:
            return self.global_map
        whitening = np.linalg.pinv(self.own_information, hermitian=True) @ self._own(root=True)
        stacked = self.global_map.reshape(-1, self.design.n, self.design.logits)
        return np.einsum("gia,iab->gib", stacked, whitening).reshape(len(stacked), -1)

    def moved(self, theta: Array, offset: Array) -> Smoother:
        """Other least-squares coefficients under the same map, which does not depend on them."""
        other = replace(self, theta=theta, offset=offset)
        vars(other).update({name: vars(self)[name] for name in ("leftover", "global_map", "_lever")})
        return other

    def giving_way(self, change: Array) -> Array:
        """The local parameters after a change in the global coefficients, to first order."""
        theta = self.theta.copy()
        left = self.inverse.reshape(self.design.n, self.inverse.shape[1], self.design.logits, -1)
        theta[:, : left.shape[1]] -= self._map(left, (self.design.z @ change)[:, None])[:, :, 0]
        return theta

    # The whole model.

    @remembered_property
    def leverage(self) -> Array:
        """The diagonal of the hat matrix, summed over each row's logits."""
        local = np.einsum("iab,iba->i", self.own_forms, self.own_information)
        if not self.design.z.size:
            return local
        return local + (self.leftover * self.global_map.T).reshape(self.design.n, -1).sum(axis=1)

    def residuals(self, values: Array) -> Array:
        return values - self._smooth(values) - self.leftover @ (self.global_map @ values)

    def residuals_transposed(self, values: Array) -> Array:
        return values - self._smooth_transposed(values) - self.global_map.T @ (self.leftover.T @ values)

    @property
    def _back(self) -> Array:
        """From the local parameters to coefficients in the data's units."""
        return self.design.to_units

    @remembered_property
    def _in_units(self) -> Array:
        design = self.design
        return (self._back @ self.inverse).reshape(design.n, -1, design.logits, design.x.shape[1])

    def _local(self, values: Array, root: bool = False) -> Array:
        """The local coefficients that each column would give: (row, coefficient, column)."""
        return self._map(self._in_units, values, root)

    @remembered_property
    def _absorbed(self) -> Array:
        """C_i·Z: how the local coefficients give way to the global ones."""
        return self._local(self.design.z)

    @property
    def noise_width(self) -> int:
        """Standard normal draws needed for each row."""
        return self.design.logits + (self.design.family.ratio == "odds")

    def respond(self, noise: Array) -> Array:
        """The local coefficients' errors under standard normal noise: (row, coefficient, draw)."""
        local = self._local(noise, root=True)
        return local - self._absorbed @ (self.global_noise @ noise) if self.design.z.size else local

    @remembered_property
    def working(self) -> Array:
        """The response that the coefficients are linear in, less any exposure: (row, logit)."""
        design = self.design
        if self._least_squares and self.trust is None:
            return design.y
        if self.trust is not None:
            # Huber's pseudo-observations: an outlier is drawn in, and the rest keep the fit's scatter.
            trust, root = self.trust, np.sqrt(self.trust)
            gain = trust.mean() / max((root * (5 * root - 4)).mean(), 0.1) / np.sqrt((trust**2).mean())
            return self.eta + gain * trust[:, None] * (design.y - self.eta)
        step = np.linalg.pinv(self.own_information, hermitian=True) @ self.terms.score[:, :, None]
        return self.eta - design.offset[:, None] + step[:, :, 0]

    def coefficients(self, values: Array) -> Array:
        """Every coefficient, local or global and in the data's units, that each column of `values` would
        give as the working response: (row, logit, term, column)."""
        design = self.design
        table = np.empty((design.n, design.logits, len(design.terms), values.shape[1]))
        local = self._local(values)
        if design.z.size:
            held = self.global_map @ values
            local -= self._absorbed @ held
            scale = design.scale[~design.is_local, None]
            table[:, :, ~design.is_local] = held.reshape(design.logits, -1, values.shape[1]) / scale
        table[:, :, design.is_local] = local.reshape(design.n, design.logits, -1, values.shape[1])
        return table

    @remembered_property
    def _sandwich(self) -> Array:
        def middle(block: Block) -> tuple[Array]:
            weighted = self._weighted(block)
            squared = weighted * (weighted if self._least_squares else block.weights)
            return (likelihood_of(self.design, block.cols, self.offset).gram(squared),)

        return self.inverse @ self.weights.collect(middle)[0] @ self.inverse

    @remembered_property
    def variances(self) -> tuple[Array, Array]:
        """Of the local coefficients in the data's units, and of the scaled global ones, for σ = 1."""
        local = np.einsum("...ap,...ap->...a", self._back @ self._sandwich, self._back)
        if not self.design.z.size:
            return local, np.zeros(0)
        shared = self.global_noise @ self.global_noise.T
        cross = self._local(self.global_noise.T, root=True)
        return local + (self._absorbed * (self._absorbed @ shared - 2 * cross)).sum(axis=2), np.diag(shared)

    @property
    def _own_variance(self) -> Array:
        """Of the local part of each row's linear predictor: (row, logit, logit)."""
        x, logits = self._x, self.design.logits
        blocks = self._sandwich.reshape(len(x), logits, x.shape[1], logits, x.shape[1])
        return np.einsum("ip,iapbq,iq->iab", x, blocks, x)

    @remembered_property
    def surplus(self) -> float:
        """tr S − tr S'S of the local parameters: how much more than its parameters a local likelihood
        fit gains by chance alone."""
        if self.weights.kernel is None:
            return 0.0
        total = float(np.einsum("iab,iba->", self.own_forms - self._own_variance, self.own_information))
        if self.design.family.dispersed:
            sums, squares = self.weights.collect(
                lambda b: (b.weights.sum(axis=1), (b.weights**2).sum(axis=1))
            )
            total += float((1 / sums - squares / sums**2).sum())
        return total

    @remembered_property
    def trace_squared(self) -> float:
        """tr S'S of a least-squares fit."""
        total = self._own_variance.sum()
        if self.design.z.size:
            reach = self.global_map.T
            total += (self.leftover * (2 * self._smooth(reach) + self.leftover @ (reach.T @ reach))).sum()
        return float(total)
