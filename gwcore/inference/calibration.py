"""How far a fit's coefficients stray by chance, when errors are alike among neighbours and periods.

The errors' covariance V = Σ θ_m K_m is fitted to the working response. Errors are then drawn from each part,
and passed through the fit, which is linear in them.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gwcore.arrays import Array
from gwcore.inference.covariance import Covariance, Part, Precision, fit_errors, fit_without, refitted
from gwcore.inference.error_parts import OWN, Layout
from gwcore.inference.model_tests import SEED
from gwcore.memory import remembered, remembered_property
from gwcore.progress import steps

# From coefficients (row, term, column) to some linear functions of them (function, column).
Reduction = Callable[[Array], Array]

# Fixed effects of place are errors so large that nothing can be learnt from them.
_FIXED_EFFECT_VARIANCE = 1e5
# The least variance of a row's own error, where the errors' size is about 1.
_LEAST_OWN = 1e-3
_LEAST_OWN_BESIDE_KNOWN = 1e-6
_SIGN_DRAWS = 128
# A few residuals say little of their own variance, so only a share of their excess, or of their shortfall,
# is believed. A broad map is also a few tests, which one odd region can carry, and so gets a margin. All
# three were set on simulations with skewed and uneven errors.
_EXCESS_BELIEVED = 0.7
_SHORTFALL_BELIEVED = 0.5
_BROAD_MARGIN = 0.1


class _Piece(NamedTuple):
    """What a root of one part does to the coefficients."""

    # (row, term, column): for each column of the root; or, with no weights, for each draw.
    coefficients: Array
    # (column, draw): standard normal.
    weights: Array | None


@dataclass(frozen=True, eq=False)
class _Response:
    """One part of the errors at unit size, and what it does to the coefficients."""

    # (row, column) and (column, draw): the errors are their product, plus any drawn `within` patches.
    root: Array
    weights: Array
    within: Array | None
    pieces: list[_Piece]

    @remembered_property
    def noise(self) -> Array:
        """(row, draw)."""
        noise = self.root.astype(np.float32) @ self.weights
        if self.within is not None:
            noise += self.within
        return noise


@dataclass(frozen=True, eq=False)
class Errors:
    """The errors under one hypothesis. In `theta`, a known part comes last, with a size of 1."""

    precision: Precision
    theta: Array
    # (part, draw): θ as it would be estimated from each draw.
    again: Array
    # The share of draws that would call for the part that the hypothesis leaves out.
    tempted: float


class Calibration:
    """The errors of one logit's working response `z`, and their effect on its coefficients.

    `known` is the variance that the family gives each row, and `mapped` turns responses (row, column) into
    coefficients (row, term, column). Both are in the design's order; the attributes are in the layout's.
    """

    def __init__(
        self, layout: Layout, z: Array, known: Array | None, mapped: Callable[[Array], Array]
    ) -> None:
        design = layout.design
        self.layout = layout
        self._mapped = mapped
        self.response = design.swept(z[:, None])[layout.order, 0]
        x = design.mean_columns[layout.order]
        residuals = self.response - x @ np.linalg.lstsq(x, self.response, rcond=None)[0]

        self._has_known = known is not None
        if known is None:
            # Residuals below rounding error have no pattern worth fitting.
            least_unit = 1e-9 * self.response.std() + 1e-150
            least_own = _LEAST_OWN
            known = np.zeros(design.n)
        else:
            least_unit = np.sqrt(np.median(known))
            least_own = _LEAST_OWN_BESIDE_KNOWN
        # Everything is fitted on a scale where the errors are about 1.
        self.unit = float(max(residuals.std(), least_unit))
        self.z = residuals / self.unit
        self._known = known[layout.order] / self.unit**2

        known_squares = [self._known_square(rows) for rows in layout.patches]
        self.covariance = Covariance(layout.patches, layout.parts(), x, known_squares)
        self.names = list(self.covariance.parts)
        self.floor = np.where(self._is_named(OWN), least_own, 0)
        self.count = _draw_count(layout)

    def _known_square(self, rows: slice) -> Array:
        square = np.diag(self._known[rows])
        if self.layout.design.effects:
            square += _FIXED_EFFECT_VARIANCE * self.layout.same_place(rows)
        return square

    def _is_named(self, name: str) -> Array:
        return np.array([other == name for other in self.names])

    def _coefficients(self, values: Array) -> Array:
        """(row, term, column), from responses in the layout's order."""
        return self._mapped(values[np.argsort(self.layout.order)])

    # The draws.

    @remembered_property
    def responses(self) -> list[_Response]:
        """One for each part, and then one for the known variance, if there is any."""
        rng = np.random.default_rng(SEED)
        parts = list(self.covariance.parts.values())
        if self._has_known:
            parts.append(self.layout.within(lambda rows: np.diag(self._known[rows])))
        return [self._respond(part, rng) for part in steps(parts)]

    def _respond(self, part: Part, rng: np.random.Generator) -> _Response:
        def normal(lines: int) -> Array:
            return rng.standard_normal((lines, self.count), np.float32)

        patch_roots = [_root(square) for square in part.blocks or ()]
        root = part.factor
        if self.layout.exact and patch_roots:
            root = patch_roots.pop()
        weights = normal(root.shape[1])
        pieces = []
        if root.size:
            pieces.append(_Piece(self._coefficients(root).astype(np.float32), weights))
        within = None
        if patch_roots:
            within = np.concatenate([patch_root @ normal(len(patch_root)) for patch_root in patch_roots])
            pieces.append(_Piece(self._coefficients(within).astype(np.float32), None))
        return _Response(root, weights, within, pieces)

    @remembered_property
    def _responses_about_truth(self) -> list[_Response]:
        """A slope that varies is no error, but what the fit misses of it is."""
        responses = list(self.responses)
        for k, term in enumerate(self.layout.design.terms[1:], 1):
            position = self.names.index(term)
            (piece,) = responses[position].pieces
            missed = piece.coefficients.copy()
            missed[self.layout.order, k] -= self.layout.slopes(k)
            responses[position] = replace(responses[position], pieces=[_Piece(missed, piece.weights)])
        return responses

    # The errors, under each hypothesis.

    @remembered_property
    def whole(self) -> Precision:
        """The fit with every part."""
        start = np.where(self._is_named(OWN), 0.5, 0.3 / len(self.names))
        return fit_errors(self.covariance, self.z, start, self.floor, np.ones(len(start), bool))

    def _with_known(self, sizes: Array) -> Array:
        """Sizes by part, followed by a line of ones for any known variance."""
        if not self._has_known:
            return sizes
        return np.concatenate([sizes, np.ones_like(sizes[:1])])

    @remembered
    def _forms(self, precision: Precision) -> Array:
        """(part, draw): the quadratic forms of errors drawn at this precision's θ."""
        sized = zip(self._with_known(precision.theta), self.responses, strict=True)
        noise = sum(math.sqrt(size) * response.noise for size, response in sized if size)
        return precision.forms(np.asarray(noise))

    @remembered
    def errors(self, without: str = "") -> Errors:
        """With every part but the one named."""
        precision = fit_without(self.whole, without, self.z, self.floor)
        forms = self._forms(precision)
        free = ~self._is_named(without)
        again = np.zeros(forms.shape)
        again[free] = refitted(precision.theta[free], forms[free], self.floor[free])
        # The left-out part's score in each draw, less what the other parts take up when they are refitted.
        scores = forms - forms.mean(axis=1, keepdims=True)
        information = scores[~free] @ scores.T / (2 * self.count)
        remaining = scores[~free] - information @ (again - precision.theta[:, None])
        tempted = np.count_nonzero(remaining > 0) / self.count
        return Errors(precision, self._with_known(precision.theta), self._with_known(again), tempted)

    def errors_beside(self, term: str) -> Errors:
        """Once the term's slope is known to vary, so that its variation is not taken for noise."""
        whole = self.errors()
        theta = whole.theta.copy()
        again = whole.again.copy()
        theta[self.names.index(term)] = 0
        again[self.names.index(term)] = 0
        return replace(whole, theta=theta, again=again)

    # What they do to the coefficients.

    def scatter(self, errors: Errors, reduce: Reduction, about_truth: bool = False) -> tuple[Array, Array]:
        """Standard errors of linear functions of the coefficients, and their |z| as (function, draw).

        Each draw is divided by the standard error that its own estimate of θ would give.
        """
        responses = self._responses_about_truth if about_truth else self.responses
        variances = []
        draws: Array = np.zeros(1, np.float32)
        for size, response in zip(errors.theta, responses, strict=True):
            variance = np.zeros(1)
            for piece in response.pieces:
                values = reduce(piece.coefficients)
                variance = variance + _variance(values, piece.weights)
                if size:
                    draws = draws + _draws(math.sqrt(size) * values, piece.weights)
            variances.append(variance)
        by_part = np.column_stack(variances)
        sizes = np.abs(draws, out=draws)
        spreads = by_part @ errors.again
        return self.unit * np.sqrt(by_part @ errors.theta), sizes / np.sqrt(spreads, out=spreads)

    @remembered_property
    def _unevenness(self) -> tuple[Array, Array]:
        """The coefficients' response to random signs: on the residuals, and on their expected sizes."""
        whole = self.whole
        n = len(self.z)
        is_slope = [name in self.layout.design.terms for name in self.names]
        theta = np.where(is_slope, 0, whole.theta)
        residuals = theta @ self.covariance.times(whole.solved) + self._known * whole.solved
        # A row that pulls the fit towards itself hides its own error.
        leverage = (self.covariance.x**2).sum(axis=1)
        residuals /= np.maximum(1 - leverage, 0.3)
        expected = np.sqrt(theta.sum() + self._known)
        residuals /= np.sqrt(np.mean((residuals / expected) ** 2)) + 1e-300
        signs = np.eye(min(n, _SIGN_DRAWS))
        if n > _SIGN_DRAWS:
            signs = np.random.default_rng(SEED).choice([-1.0, 1.0], (n, _SIGN_DRAWS))
        return self._coefficients(residuals[:, None] * signs), self._coefficients(expected[:, None] * signs)

    def widening(self, reduce: Reduction, breadth: float) -> Array:
        """A factor for standard errors, by whether the rows that they rest on have large residuals.

        `breadth` is 1 for a broad map, and falls towards 0 as each local fit rests on fewer rows.
        """
        seen, expected = ((reduce(response) ** 2).sum(axis=1) for response in self._unevenness)
        excess = (seen / expected - 1) * (0.4 + 0.6 * breadth)
        believed = np.where(excess > 0, _EXCESS_BELIEVED, _SHORTFALL_BELIEVED)
        return (1 + _BROAD_MARGIN * breadth) * np.sqrt(1 + believed * excess)


def _draw_count(layout: Layout) -> int:
    if layout.design.n <= 200:
        return 2000
    if layout.exact:
        return 1000
    return 400


def _root(square: Array) -> Array:
    """L with LL' the square. A trace is added to its diagonal, since the square may be singular."""
    return np.linalg.cholesky(square + 1e-8 * np.diag(square.diagonal() + 1))


def _variance(values: Array, weights: Array | None) -> Array:
    """Of each line of a piece's reduced coefficients."""
    squares = np.einsum("ic,ic->i", values, values)
    if weights is None:
        return squares / values.shape[1]
    return squares


def _draws(values: Array, weights: Array | None) -> Array:
    if weights is None:
        return values
    return values @ weights
