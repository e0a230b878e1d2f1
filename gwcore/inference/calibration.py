"""How far a fit's coefficients stray by chance, when errors are alike among neighbours and periods."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gwcore.arrays import Array
from gwcore.inference.covariance import Covariance, Part, Precision, fit_errors, fit_without, refitted
from gwcore.inference.error_parts import OWN, Layout
from gwcore.inference.model_tests import SEED
from gwcore.memory import remembered_property
from gwcore.progress import steps

_SIGNS = 128
# A few residuals say little of their own variance, so only a share of their excess, or of their shortfall,
# is believed. A broad map is also a few tests, which one odd region can carry, and so gets a margin. All
# three were set on simulations with skewed and uneven errors.
_EXCESS, _SHORTFALL, _MARGIN = 0.7, 0.5, 0.1


@dataclass(frozen=True, eq=False)
class Chance:
    """Simulated sizes of a statistic when there is no effect. Past the largest, a heavy tail is assumed."""

    draws: Array

    @remembered_property
    def _ranked(self) -> Array:
        return np.sort(self.draws)

    def p(self, size: float) -> float:
        count, top = len(self.draws), self._ranked[-1]
        share = float(np.interp(size, self._ranked, np.arange(count, 0, -1), left=count + 1)) / (count + 1)
        return share * (top / size) ** 4 if size > top else share

    def limit(self, alpha: float) -> float:
        rank = alpha * (len(self.draws) + 1)
        found = float(np.interp(rank, np.arange(1, len(self.draws) + 1), self._ranked[::-1]))
        return found / min(rank, 1) ** 0.25


class Response(NamedTuple):
    """One part of the errors at unit size, and what it does to the coefficients."""

    # (row, draw).
    noise: Array
    # Coefficients (row, term, column) for each column of a root of the part, and the draws' weights on
    # those columns; or, with no weights, for each draw itself.
    pieces: list[tuple[Array, Array | None]]

    def through(self, reduce: Callable[[Array], Array]) -> tuple[Array, Array]:
        """The variances and the draws of some linear functions of the coefficients."""
        variance, draws = np.zeros(1), np.zeros(1, np.float32)
        for coefficients, weights in self.pieces:
            own = reduce(coefficients)
            variance = variance + np.einsum("ic,ic->i", own, own) / (own.shape[1] if weights is None else 1)
            draws = draws + (own if weights is None else own @ weights)
        return variance, draws


class Errors(NamedTuple):
    """The errors under one hypothesis. The known part comes last, with a size of 1."""

    precision: Precision
    theta: Array
    # θ as it would be estimated from each draw.
    again: Array
    # For each part that the hypothesis leaves out, the share of draws that would call for it.
    tempting: Array


class Calibration:
    """Of one logit. `mapped` turns responses (row, column) into coefficients (row, term, column)."""

    def __init__(
        self, layout: Layout, z: Array, known: Array | None, mapped: Callable[[Array], Array]
    ) -> None:
        design, order = layout.design, layout.order
        self.layout, self._mapped = layout, mapped
        x = design.mean_columns[order]
        z = design.swept(z[:, None])[order, 0]
        self.response = z
        # Residuals below rounding error have no pattern worth fitting.
        least = 1e-9 * z.std() + 1e-150
        z = z - x @ np.linalg.lstsq(x, z, rcond=None)[0]
        # Everything is fitted on a scale where the errors are about 1.
        self.unit = float(max(z.std(), least if known is None else np.sqrt(np.median(known))))
        self.z = z / self.unit
        own = self._own = np.zeros(design.n) if known is None else known[order] / self.unit**2
        self._known = None if known is None else layout.within(lambda rows: np.diag(own[rows]))
        # Fixed effects of place are errors so large that nothing can be learnt from them.
        fixed = layout.within(
            lambda rows: np.diag(own[rows]) + 1e5 * bool(design.effects) * layout.same_place(rows)
        )
        self.covariance = Covariance(layout.patches, layout.parts(), x, fixed.blocks or [])
        self.names = list(self.covariance.parts)
        self.floor = np.array([1e-3 * (name == OWN) for name in self.names]) * (1 if known is None else 1e-3)
        self.count = 2000 if design.n <= 200 else 1000 if layout.exact else 400
        self._errors: dict[str, Errors] = {}

    @remembered_property
    def responses(self) -> list[Response]:
        rng = np.random.default_rng(SEED)
        parts = [*self.covariance.parts.values(), *([self._known] if self._known else [])]
        return [self._respond(part, rng) for part in steps(parts)]

    def _respond(self, part: Part, rng: np.random.Generator) -> Response:
        def mapped(values: Array) -> Array:
            return self._mapped(values[np.argsort(self.layout.order)]).astype(np.float32)

        def normal(lines: int) -> Array:
            return rng.standard_normal((lines, self.count), np.float32)

        roots = [np.linalg.cholesky(b + 1e-8 * np.diag(b.diagonal() + 1)) for b in part.blocks or ()]
        factor = roots.pop() if self.layout.exact and roots else part.factor
        weights = normal(factor.shape[1])
        noise, pieces = factor.astype(np.float32) @ weights, list[tuple[Array, Array | None]]()
        if factor.size:
            pieces.append((mapped(factor), weights))
        if roots:
            within = np.concatenate([root @ normal(len(root)) for root in roots])
            noise += within
            pieces.append((mapped(within), None))
        return Response(noise, pieces)

    @remembered_property
    def whole(self) -> Precision:
        start = np.array([0.5 if name == OWN else 0.3 / len(self.names) for name in self.names])
        return fit_errors(self.covariance, self.z, start, self.floor, np.ones(len(start), bool))

    def errors(self, without: str = "") -> Errors:
        """With every part but the one named."""
        if without not in self._errors:
            free = np.array([name != without for name in self.names])
            precision = fit_without(self.whole, without, self.z, self.floor)
            theta = np.r_[precision.theta, 1][: len(self.responses)]
            noise = sum(
                math.sqrt(size) * own.noise for size, own in zip(theta, self.responses, strict=True) if size
            )
            forms = precision.forms(np.asarray(noise))
            again = np.ones((len(theta), self.count))
            again[: len(free)] = 0
            again[np.flatnonzero(free)] = refitted(precision.theta[free], forms[free], self.floor[free])
            pull = forms - forms.mean(axis=1, keepdims=True)
            left = (
                pull[~free] - pull[~free] @ pull.T / (2 * self.count) @ (again - theta[:, None])[: len(free)]
            )
            self._errors[without] = Errors(precision, theta, again, (left > 0).mean(axis=1))
        return self._errors[without]

    def errors_beside(self, term: str) -> Errors:
        """Once the term's slope is known to vary, so that its variation is not taken for noise."""
        whole = self.errors()
        kept = np.array([name != term for name in self.names] + [True] * bool(self._known))
        return whole._replace(theta=whole.theta * kept, again=whole.again * kept[:, None])

    @remembered_property
    def _unevenness(self) -> list[Array]:
        """The coefficients' response to random signs: on the residuals, and on their expected sizes."""
        whole, n = self.whole, len(self.z)
        theta = whole.theta * [name not in self.layout.design.terms for name in self.names]
        residuals = theta @ self.covariance.times(whole.solved) + self._own * whole.solved
        # A row that pulls the fit towards itself hides its own error.
        residuals /= np.maximum(1 - (self.covariance.x**2).sum(axis=1), 0.3)
        sizes = np.sqrt(theta.sum() + self._own)
        signs = np.eye(n) if n <= _SIGNS else np.random.default_rng(SEED).choice([-1.0, 1.0], (n, _SIGNS))
        residuals /= np.sqrt(np.mean((residuals / sizes) ** 2)) + 1e-300
        return [
            self._mapped((own[:, None] * signs)[np.argsort(self.layout.order)]) for own in (residuals, sizes)
        ]

    def widening(self, reduce: Callable[[Array], Array], breadth: float) -> Array:
        """A factor for standard errors, by whether the rows that they rest on have large residuals.

        `breadth` is 1 for a broad map, and falls towards 0 as each local fit rests on fewer rows.
        """
        seen, expected = ((reduce(response) ** 2).sum(axis=1) for response in self._unevenness)
        excess = (seen / expected - 1) * (0.4 + 0.6 * breadth)
        return (1 + _MARGIN * breadth) * np.sqrt(1 + np.where(excess > 0, _EXCESS, _SHORTFALL) * excess)

    @remembered_property
    def _strayings(self) -> list[Response]:
        """The responses less the truth: a slope that varies is no error, but what the fit misses of it is."""
        found = list(self.responses)
        for k, term in enumerate(self.layout.design.terms[1:], 1):
            response = found[at := self.names.index(term)]
            ((coefficients, weights),) = response.pieces
            missed = coefficients.copy()
            missed[self.layout.order, k] -= self.layout.slopes(k)
            found[at] = Response(response.noise, [(missed, weights)])
        return found

    def scatter(
        self, errors: Errors, reduce: Callable[[Array], Array], about_truth: bool = False
    ) -> tuple[Array, Array]:
        """Standard errors of linear functions of the coefficients, and their |z| in each draw."""
        variances = []
        total: Array = np.zeros(1, np.float32)
        for size, response in zip(
            errors.theta, self._strayings if about_truth else self.responses, strict=True
        ):
            variance, draws = response.through(reduce)
            variances.append(variance)
            total = total + math.sqrt(size) * draws
        table = np.column_stack(variances)
        return self.unit * np.sqrt(table @ errors.theta), np.abs(total) / np.sqrt(table @ errors.again)
