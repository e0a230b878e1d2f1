"""The search for each term's bandwidth, one term at a time, by the whole model's criterion."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gwcore.arrays import Array
from gwcore.memory import remembered, remembered_property
from gwcore.progress import stage
from gwcore.solver.criteria import (
    SQUARED_ERROR_CRITERIA,
    gaussian_criteria,
    least_rss,
    likelihood_criteria,
    row_counts,
)
from gwcore.solver.multiscale.backfit import LEAST_DENOMINATOR, from_residual
from gwcore.solver.multiscale.candidates import Candidates
from gwcore.solver.multiscale.estimate import Multiscale

# Up to this many rows every candidate is scored with the other terms refitted; above, with them held.
_EXACT_ROWS = 64
_MOST_ROUNDS = 10
# A bandwidth moves only for more than this, in points of an information criterion.
_LEAST_GAIN = 0.03
# The fits between rounds need be no closer than this.
_ROUGH_TOLERANCE = 1e-5
# After a fit fails, no bandwidth may be below this many times its narrowest.
_RETREAT = 1.5
# A row with less than this of 1 − S_ii cannot be predicted without itself.
_LEAST_SPARE = 1e-9


def scores(
    model: Multiscale, residuals: Array, leverage: Array, distinct: bool = True
) -> list[dict[str, float]]:
    """The criteria of several fits to the model's working response.

    Their working `residuals` and `leverage` are (fit, row). With `distinct`, a row that was entered several
    times counts once.
    """
    design = model.design
    family = design.family
    counts = row_counts(design, distinct)
    n = float(counts.sum())
    traces = leverage.sum(axis=1).tolist()
    spare = 1 - leverage / counts
    left_out = np.where(spare > _LEAST_SPARE, residuals / spare, np.inf)
    if family.least_squares:
        rss = np.maximum(residuals**2 @ counts, least_rss(design)).tolist()
        cv = (left_out**2 @ counts).tolist()
        return [gaussian_criteria(n, rss[k], trace, cv[k]) for k, trace in enumerate(traces)]

    y = design.y[:, 0]
    response = model.working + design.offset
    # Both are (1, fit, row), as the family takes them.
    eta = (response - residuals)[None]
    left_out_eta = (response - left_out)[None]
    rss = ((y - family.mean(eta)[0]) ** 2 @ counts).tolist()
    cv = ((y - family.mean(left_out_eta)[0]) ** 2 @ counts).tolist()
    logliks = _logliks(model, eta, counts).tolist()
    dispersions = 1 if family.dispersed else 0
    return [
        likelihood_criteria(n, logliks[k], rss[k], trace, trace + dispersions, cv[k])
        for k, trace in enumerate(traces)
    ]


def _logliks(model: Multiscale, eta: Array, counts: Array) -> Array:
    """(fit): the full log-likelihoods at the model's dispersion."""
    design = model.design
    weights = counts
    if design.trials is not None:
        weights = counts * design.trials
    by_row = design.family.terms(design.y.T[:, None], eta, np.full((1, 1), model.dispersion)).loglik
    return by_row @ weights + np.sum(counts * design.family.constant(design.y, design.trials))


@dataclass(eq=False)
class Search:
    """Starts from the widest bandwidths, and goes round the terms until their bandwidths come back."""

    # The global model.
    start: Multiscale
    # By term: its bandwidth, or None where that is to be found.
    given: Sequence[float | None]
    criterion: str

    def run(self) -> Multiscale | None:
        """The estimates at the bandwidths that were found; None if no fit settles."""
        if not self._open_terms:
            return self.start.at(self._given_or(math.inf)).solved()
        widest = float(self._candidates.bandwidths[-1])
        model = self.start.at(self._given_or(widest)).solved(_ROUGH_TOLERANCE)
        if model is None:
            return None
        floor = 0.0
        seen = set()
        for done in range(_MOST_ROUNDS):
            if model.bandwidths in seen:
                break
            seen.add(model.bandwidths)
            with stage(1 - 0.7**done, 1 - 0.7 ** (done + 1)):
                if model.design.n <= _EXACT_ROWS:
                    bandwidths = self._round_with_others_refitted(model, floor)
                else:
                    bandwidths = self._round_with_others_held(model, floor)
                solution = model.at(bandwidths).solved(_ROUGH_TOLERANCE)
            if solution is None:
                # Counts that are zero all around a place have no finite fit at so narrow a bandwidth.
                floor = _RETREAT * min(bandwidths[term] for term in self._open_terms)
                seen.clear()
            else:
                model = solution
        return model.solved() or model

    @remembered_property
    def _candidates(self) -> Candidates:
        return Candidates(self.start.design.space, self.start.kernel)

    @property
    def _open_terms(self) -> list[int]:
        """The terms whose bandwidths are to be found, in the order of their turns."""
        return [term for term in self.start.turns if self.given[term] is None]

    def _given_or(self, default: float) -> list[float]:
        return [bandwidth or default for bandwidth in self.given]

    def _round_with_others_held(self, model: Multiscale, floor: float) -> list[float]:
        """Give each term the bandwidth that best fits what the others now leave.

        A row's leverage is taken as the sum of those that the terms would each have alone.
        """
        information = model.backfit.information
        bandwidths = list(model.bandwidths)
        residuals = model.working_residuals
        # (term, row).
        leverages = information * model.x**2 / model.backfit.denominators
        for term in self._open_terms:
            x = model.x[term]
            partial_residuals = residuals + x * model.beta[term]
            other_leverage = leverages.sum(axis=0) - leverages[term]
            # These three are (bandwidth, row).
            gain = x / self._denominators(model, term)
            trial_residuals = partial_residuals - gain * self._candidates.sums(
                information * x * partial_residuals
            )
            trial_leverage = other_leverage + gain * (information * x)

            best = self._best(model, bandwidths[term], floor, trial_residuals, trial_leverage)
            bandwidths[term] = float(self._candidates.bandwidths[best])
            residuals = trial_residuals[best]
            leverages[term] = gain[best] * information * x
        return bandwidths

    def _round_with_others_refitted(self, model: Multiscale, floor: float) -> list[float]:
        """Give each term the bandwidth at which the whole model, solved again, scores best.

        With P_k the matrix that turns the residual into term k's part of the fit, I − S = (I + Σ P_k)⁻¹.
        """
        n = model.design.n
        information = model.backfit.information
        bandwidths = list(model.bandwidths)
        response = model.working - model.working.mean()
        parts = [
            _part(weights.dense, x, information) for weights, x in zip(model.weights, model.x, strict=True)
        ]
        for term in self._open_terms:
            is_usable, trial_parts = self._trial_parts(model, term)
            others = sum(parts[:term] + parts[term + 1 :], np.eye(n))
            # (bandwidth, row, row): I − S.
            to_residual = np.full((len(is_usable), n, n), np.nan)
            to_residual[is_usable] = np.linalg.inv(others + trial_parts)
            trial_leverage = 1 - np.einsum("bii->bi", to_residual)

            best = self._best(model, bandwidths[term], floor, to_residual @ response, trial_leverage)
            bandwidths[term] = float(self._candidates.bandwidths[best])
            parts[term] = trial_parts[is_usable[:best].sum()]
        return bandwidths

    def _best(
        self, model: Multiscale, present: float, floor: float, residuals: Array, leverage: Array
    ) -> int:
        """The number of the best candidate that is not below `floor`. The arrays are (bandwidth, row)."""
        bandwidths = self._candidates.bandwidths
        n = model.design.distinct_rows
        points = np.full(len(bandwidths), np.inf)
        for number, criteria in enumerate(scores(model, residuals, leverage)):
            if 0 < criteria["trace_s"] < n - 2:
                points[number] = criteria[self.criterion]
        if self.criterion in SQUARED_ERROR_CRITERIA:
            points = n * np.log(points)
        points[np.isnan(points) | (bandwidths < floor)] = np.inf
        points[bandwidths == present] -= _LEAST_GAIN
        # Of equal scores, the widest.
        return int(np.flatnonzero(points == points.min())[-1])

    # What follows depends on the rows' information alone. A measure's never changes, so it is kept.

    def _denominators(self, model: Multiscale, term: int) -> Array:
        if model.design.family.least_squares:
            return self._denominators_of_measure(term)
        return _denominators(self._candidates, model, term)

    @remembered
    def _denominators_of_measure(self, term: int) -> Array:
        return _denominators(self._candidates, self.start, term)

    def _trial_parts(self, model: Multiscale, term: int) -> tuple[Array, Array]:
        if model.design.family.least_squares:
            return self._trial_parts_of_measure(term)
        return _trial_parts(self._candidates, model, term)

    @remembered
    def _trial_parts_of_measure(self, term: int) -> tuple[Array, Array]:
        return _trial_parts(self._candidates, self.start, term)


def _denominators(candidates: Candidates, model: Multiscale, term: int) -> Array:
    """(bandwidth, row): Σ_j w_ij·a_j·x_j² for one term."""
    x = model.x[term]
    return candidates.sums(model.backfit.information * x * x)


def _trial_parts(candidates: Candidates, model: Multiscale, term: int) -> tuple[Array, Array]:
    """Whether each candidate gives the term a fit at every row; and for those that do, its matrix P."""
    x = model.x[term]
    information = model.backfit.information
    denominators = candidates.stack @ (information * x * x)
    is_usable = (denominators > LEAST_DENOMINATOR * information.mean()).all(axis=1)
    return is_usable, _part(candidates.stack[is_usable], x, information)


def _part(weights: Array, x: Array, information: Array) -> Array:
    """P = diag(x)·G, which turns the whole model's residual into one term's part of the fit."""
    return x[:, None] * from_residual(weights, x, information)
