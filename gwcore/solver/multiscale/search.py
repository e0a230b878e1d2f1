"""The search for each term's bandwidth, one term at a time, by the whole model's criterion."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gwcore.arrays import Array
from gwcore.memory import remembered_property
from gwcore.progress import stage
from gwcore.solver.criteria import gaussian_criteria, least_rss, likelihood_criteria
from gwcore.solver.multiscale.backfit import from_residual
from gwcore.solver.multiscale.candidates import Candidates
from gwcore.solver.multiscale.estimate import Multiscale

# Up to this many rows every candidate is scored with the other terms refitted; above, with them held.
_EXACT_ROWS = 64
_ROUNDS = 10
# A bandwidth moves only for more than this, in units of an information criterion.
_LEAST_GAIN = 0.03


def scores(
    model: Multiscale, residuals: Array, leverage: Array, distinct: bool = True
) -> list[dict[str, float]]:
    """The criteria for each line of working residuals and leverages."""
    design, family = model.design, model.design.family
    once = design.once if distinct else np.ones(design.n)
    n, traces, spare = float(once.sum()), leverage.sum(axis=1).tolist(), 1 - leverage / once
    left_out = np.where(spare > 1e-9, residuals / spare, np.inf)
    if family.least_squares:
        rss, cv = np.maximum(residuals**2 @ once, least_rss(design)), left_out**2 @ once
        return [gaussian_criteria(n, *line) for line in zip(rss.tolist(), traces, cv.tolist(), strict=True)]
    observed, y = model.working + design.offset, design.y[:, 0]
    size = once * (1 if design.trials is None else design.trials)
    eta = (observed - residuals)[None]
    logliks = family.terms(y[None, None], eta, np.full((1, 1), model.dispersion)).loglik @ size
    logliks += np.sum(once * family.constant(design.y, design.trials))
    rss, cv = ((y - family.mean(own)[0]) ** 2 @ once for own in (eta, (observed - left_out)[None]))
    return [
        likelihood_criteria(n, loglik, own, trace, trace + family.dispersed, error)
        for loglik, own, trace, error in zip(logliks.tolist(), rss.tolist(), traces, cv.tolist(), strict=True)
    ]


@dataclass(eq=False)
class Search:
    start: Multiscale
    # None where it is to be found.
    given: Sequence[float | None]
    criterion: str

    def __post_init__(self) -> None:
        self._kept: dict[int, Array] = {}

    @remembered_property
    def candidates(self) -> Candidates:
        return Candidates(self.start.design.space, self.start.kernel)

    def run(self) -> Multiscale | None:
        if None not in self.given:
            return self.start.at([bandwidth or math.inf for bandwidth in self.given]).solved()
        widest, floor = float(self.candidates.bandwidths[-1]), 0.0
        model = self.start.at([bandwidth or widest for bandwidth in self.given]).solved(1e-5)
        seen = set()
        for done in range(_ROUNDS):
            if model is None or model.bandwidths in seen:
                break
            seen.add(model.bandwidths)
            with stage(1 - 0.7**done, 1 - 0.7 ** (done + 1)):
                wanted = (self._exact_round if model.design.n <= _EXACT_ROWS else self._round)(model, floor)
                if (found := model.at(wanted).solved(1e-5)) is None:
                    # Counts that are zero all around a place have no finite fit at so narrow a bandwidth.
                    floor = 1.5 * min(b for b, given in zip(wanted, self.given, strict=True) if given is None)
                    seen.clear()
                model = found or model
        return model and (model.solved() or model)

    def _pick(
        self, model: Multiscale, present: float, floor: float, residuals: Array, leverage: Array
    ) -> int:
        """The candidate's number."""
        bandwidths, n = self.candidates.bandwidths, model.design.distinct_rows
        lines = scores(model, residuals, leverage)
        found = np.array([line[self.criterion] if 0 < line["trace_s"] < n - 2 else np.inf for line in lines])
        found = n * np.log(found) if self.criterion in ("cv", "gcv") else found
        found[np.isnan(found) | (bandwidths < floor)] = np.inf
        found[bandwidths == present] -= _LEAST_GAIN
        # Of equal scores, the widest.
        return len(found) - 1 - int(found[::-1].argmin())

    def _open(self) -> list[int]:
        return [k for k in self.start.turns if self.given[k] is None]

    def _round(self, model: Multiscale, floor: float) -> list[float]:
        information, chosen = model.backfit.information, list(model.bandwidths)
        residual = model.working - model.eta + model.design.offset
        own = information * model.x**2 / model.backfit.denominators
        for k in self._open():
            x = model.x[k]
            if k not in self._kept or not model.design.family.least_squares:
                self._kept[k] = self.candidates.sums(information * x * x)
            gain, partial = x / self._kept[k], residual + x * model.beta[k]
            residuals = partial - gain * self.candidates.sums(information * x * partial)
            others = own.sum(axis=0) - own[k]
            best = self._pick(model, chosen[k], floor, residuals, others + gain * (information * x))
            chosen[k], residual, own[k] = (
                float(self.candidates.bandwidths[best]),
                residuals[best],
                gain[best] * information * x,
            )
        return chosen

    def _exact_round(self, model: Multiscale, floor: float) -> list[float]:
        information, chosen, n = model.backfit.information, list(model.bandwidths), model.design.n
        pairs = zip(model.smooths, model.x, strict=True)
        parts = [x[:, None] * from_residual(smooth.dense, x, information) for smooth, x in pairs]
        response = model.working - model.working.mean()
        for k in self._open():
            x = model.x[k]
            usable = (self.candidates.stack @ (information * x * x) > 1e-12 * information.mean()).all(axis=1)
            if k not in self._kept or not model.design.family.least_squares:
                self._kept[k] = x[:, None] * from_residual(self.candidates.stack[usable], x, information)
            residual = np.full((len(usable), n, n), np.nan)
            residual[usable] = np.linalg.inv(sum(parts[:k] + parts[k + 1 :], np.eye(n)) + self._kept[k])
            best = self._pick(
                model, chosen[k], floor, residual @ response, 1 - np.einsum("bii->bi", residual)
            )
            chosen[k], parts[k] = float(self.candidates.bandwidths[best]), self._kept[k][usable[:best].sum()]
        return chosen
