"""The estimates at given bandwidths: backfitting, inside local scoring where the family needs it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gwcore.arrays import Array
from gwcore.memory import remembered_property
from gwcore.models.design import Design
from gwcore.models.new_rows import NewRows
from gwcore.models.settings import INTERCEPT
from gwcore.progress import stage
from gwcore.solver.estimates import Estimate
from gwcore.solver.linear_map import WorkingModel
from gwcore.solver.multiscale.backfit import DIRECT_ROWS, Backfit, Smooth
from gwcore.solver.multiscale.term_order import strongest_first
from gwcore.spatial.weights import Kernel, Weights

PROBES = 384


class Scatter(NamedTuple):
    # (row, term): each coefficient's variance in the data's units for σ = 1, and its part of the leverage.
    variances: Array
    leverage: Array
    # tr S'S, on the scale where the errors are alike.
    trace_squared: float


def _centre(design: Design) -> Array:
    """Uncentred, a term's local fit would depend on its origin. A global intercept cannot absorb it."""
    return np.r_[0, design.columns.mean(axis=0)[1:]] * (design.is_local[0] | ~design.is_local)


@dataclass(frozen=True, eq=False)
class Multiscale:
    design: Design
    kernel: Kernel
    smooths: Sequence[Smooth]
    # The terms' numbers, in the order in which they are refitted and searched.
    turns: Sequence[int]
    # (term, row), standardised.
    beta: Array
    # One for the whole map.
    dispersion: float = 0.0

    @classmethod
    def starting(cls, design: Design, kernel: Kernel, pooled: Estimate) -> Multiscale:
        """At the global model."""
        coefficients = pooled.smoother.beta[0]
        beta = coefficients * design.scale
        beta[0] += _centre(design) @ coefficients
        smooths = [Smooth(design.space, kernel, np.inf)] * len(beta)
        everywhere = np.tile(beta[:, None], design.n)
        turns = strongest_first(pooled)
        return cls(design, kernel, smooths, turns, everywhere, pooled.smoother.dispersion[0])

    def at(self, bandwidths: Sequence[float]) -> Multiscale:
        """With other bandwidths, and not yet solved."""
        known = {smooth.bandwidth: smooth for smooth in self.smooths}
        for bandwidth in set(bandwidths) - known.keys():
            known[bandwidth] = Smooth(self.design.space, self.kernel, bandwidth)
        return replace(self, smooths=[known[bandwidth] for bandwidth in bandwidths])

    @property
    def bandwidths(self) -> tuple[float, ...]:
        return tuple(smooth.bandwidth for smooth in self.smooths)

    @remembered_property
    def x(self) -> Array:
        return np.ascontiguousarray(((self.design.columns - _centre(self.design)) / self.design.scale).T)

    def in_units(self, beta: Array) -> Array:
        """(row, term, ...) in the data's units, from (term, row, ...)."""
        scaled = (beta.T / self.design.scale.astype(beta.dtype)).T
        scaled[0] -= np.tensordot(_centre(self.design).astype(beta.dtype), scaled, 1)
        return scaled.swapaxes(0, 1)

    @remembered_property
    def eta(self) -> Array:
        return (self.x * self.beta).sum(axis=0) + self.design.offset

    @remembered_property
    def mean(self) -> Array:
        return self.design.family.mean(self.eta[None]).T

    def _information(self, dispersion: float) -> Array:
        own = self.design.family.information(self.mean.T[:, None], np.full((1, 1), dispersion))[0, 0, 0]
        return np.maximum(own * (1 if self.design.trials is None else self.design.trials), 1e-12)

    @remembered_property
    def backfit(self) -> Backfit:
        return Backfit(self.x, self._information(self.dispersion), self.smooths, self.turns)

    @remembered_property
    def working(self) -> Array:
        score = self.design.terms_at(self.eta[:, None], np.full(self.design.n, self.dispersion)).score[:, 0]
        return self.eta - self.design.offset + score / self.backfit.information

    def _next_dispersion(self) -> float:
        design, least = self.design, self.design.family.least_dispersion
        if least is None:
            return 0.0
        terms = design.family.terms(
            design.y.T[:, None], self.eta[None, None], np.full((1, 1), self.dispersion)
        )
        assert terms.dispersion is not None
        slope, _, bend = (part.sum() for part in terms.dispersion)
        stride = 0.5 * (abs(self.dispersion) + 1 / (1 + design.y.mean()))
        step = np.clip(slope / max(abs(bend), 1e-300), -stride, stride)
        return float(
            max(self.dispersion + step, (least(design.y) + self.dispersion) / 2 if least(design.y) else 0)
        )

    def solved(self, tolerance: float = 1e-9) -> Multiscale | None:
        """None if the estimates do not settle."""
        here, design = self, self.design
        enough = max(100 * tolerance, 1e-4 * (design.n > DIRECT_ROWS))
        for _ in range(80):
            # The intercept would otherwise set the scale of the tolerance.
            level = here.working.mean() * np.eye(len(here.beta), 1)
            beta = here.backfit.solve(here.working - level[0], here.beta - level, tolerance)
            if beta is None or not np.isfinite(beta).all():
                return None
            there = replace(here, beta=beta + level)
            if design.family.least_squares:
                vars(there)["backfit"] = here.backfit
                return there
            moved, dispersion = np.abs(there.eta - here.eta).max(), there._next_dispersion()
            if moved > 1.5:
                here = replace(here, beta=here.beta + (there.beta - here.beta) * 1.5 / moved)
                continue
            moved += abs(dispersion - here.dispersion) / (abs(dispersion) + 1 / (1 + design.y.mean()))
            here = replace(there, dispersion=dispersion)
            if moved < enough:
                return here
        return None

    @remembered_property
    def scatter(self) -> Scatter:
        backfit, root = self.backfit, np.sqrt(self.backfit.information)
        if self.design.n > DIRECT_ROWS:
            return self._probed()
        responses = backfit.maps / root
        hat = np.einsum("ki,kij->ij", self.x * root, responses)
        units = self.in_units(responses)
        leverage = self.x * np.einsum("kii->ki", backfit.maps)
        return Scatter(np.einsum("ikj,ikj->ik", units, units), leverage.T, float((hat**2).sum()))

    def _probed(self) -> Scatter:
        """From random signs. A term's own local fit, whose variance is known, cancels most of their noise."""
        backfit, root = self.backfit, np.sqrt(self.backfit.information)[:, None]
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (self.design.n, PROBES))
        with stage(0, 0.9):
            responses = backfit.coefficients(signs / root)
        variances, leverage = (self.in_units(responses) ** 2).mean(axis=2).astype(float), []
        for k, (x, smooth, total) in enumerate(zip(self.x, self.smooths, backfit.denominators, strict=True)):
            alone, pull = backfit.alone(k, signs / root), backfit.information * x * x
            if k or INTERCEPT in self.design.held:
                variances[:, k] *= (
                    smooth.sums(pull[:, None], power=2)[:, 0] / total**2 / (alone**2).mean(axis=1)
                )
            leverage.append(pull / total + x * ((responses[k] - alone) * signs * root).mean(axis=1))
        hat = np.einsum("ki,kic->ic", self.x * root.T, responses)
        return Scatter(variances, np.column_stack(leverage), float((hat**2).sum()) / PROBES)

    @property
    def leverage(self) -> Array:
        return self.scatter.leverage.sum(axis=1)

    def working_model(self, logit: int) -> WorkingModel:
        known = None
        if not self.design.family.least_squares:
            known = 1 / np.maximum(self._information(0), self.backfit.information)
        return WorkingModel(
            self.working, known, lambda values: self.in_units(self.backfit.coefficients(values))
        )

    def predictor_at(self, rows: NewRows) -> Array:
        """Each term is the local fit, at the new place, of what the other terms leave."""
        design, information = self.design, self.backfit.information
        patch, eta = design.space.from_outside(rows.coords, None), rows.offset.copy()
        residual = self.working - self.eta + design.offset
        new = ((rows.columns - _centre(design)) / design.scale).T
        for bandwidth, x, beta, own in zip(self.bandwidths, self.x, self.beta, new, strict=True):
            kernel = self.kernel if np.isfinite(bandwidth) else None
            pulled = Weights(design.space, kernel, bandwidth).over(patch) * (information * x)
            eta += own * (pulled @ (residual + x * beta)) / (pulled @ x)
        return eta[:, None]
