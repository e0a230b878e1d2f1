"""The shrunk local model as a kind of fit. `solver/shrunk` estimates it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gwcore.arrays import Array
from gwcore.cores import quiet_arithmetic
from gwcore.fitting import remedies
from gwcore.fitting.abilities import Abilities, Borrowing, Shrinkage
from gwcore.fitting.solution import Solution
from gwcore.fitting.tables import Tables
from gwcore.inference.evidence import Evidence
from gwcore.inference.model_tests import SEED
from gwcore.inference.shrunk_evidence import ShrunkEvidence
from gwcore.memory import remembered_property
from gwcore.messages import InputError, Message
from gwcore.models.context import OtherProvinces
from gwcore.models.design import Design
from gwcore.models.inputs import rows_for_global_model
from gwcore.models.new_rows import NewRows
from gwcore.models.settings import Settings
from gwcore.progress import stage
from gwcore.solver.criteria import adjusted, closeness, gaussian_criteria, least_rss, likelihood_criteria
from gwcore.solver.linear_map import LinearMap, WorkingModel
from gwcore.solver.model import Model
from gwcore.solver.shrunk.estimate import ShrunkEstimate

# With fewer rows no test can be trusted, however few the predictors.
_FEWEST_JUDGED_ROWS = 8
_SIMULATED_MAPS = 2000
# A larger variance on the scale of the link would give a dispersion that no family can work with.
_LARGEST_NOISE = 10


@dataclass(frozen=True, eq=False)
class _Linear:
    """The fit's own leverage, beside the map that its tests use."""

    design: Design
    solution: ShrunkSolution

    @property
    def leverage(self) -> Array:
        with quiet_arithmetic():
            return self.solution.estimate.posterior.hat.diagonal()

    def working_model(self, logit: int) -> WorkingModel:
        return self.solution.unaided.unshrunk().working_model(logit)


class ShrunkSolution(Solution):
    """Estimates may borrow from `others`. Whatever judges them comes from the design's rows alone."""

    def __init__(
        self, design: Design, settings: Settings, tables: Tables, others: OtherProvinces | None = None
    ) -> None:
        super().__init__(design, settings, tables)
        self.others = others

    def __reduce__(self) -> tuple[type[Solution], tuple[Any, ...]]:
        return type(self), (self.design, self.settings, self.tables, self.others)

    @remembered_property
    def estimate(self) -> ShrunkEstimate:
        """The one in the tables. A saved fit makes it again when it is first needed."""
        with quiet_arithmetic():
            return ShrunkEstimate(self.design, self.others)

    @remembered_property
    def unaided(self) -> ShrunkEstimate:
        """The estimate with no context."""
        if self.others is None:
            return self.estimate
        with quiet_arithmetic():
            return ShrunkEstimate(self.design)

    @property
    def linear(self) -> LinearMap:
        return _Linear(self.design, self)

    def predictor_at(self, rows: NewRows) -> Array:
        return (self.estimate.eta_at(rows.columns, rows.coords) + rows.offset)[:, None]

    @remembered_property
    def abilities(self) -> Abilities:
        """Shrinkage; and borrowing, if there is a context."""
        return Abilities(shrinkage=self._shrinkage, borrowing=self._borrowing())

    @property
    def _shrinkage(self) -> Shrinkage:
        needed = max(_FEWEST_JUDGED_ROWS, rows_for_global_model(len(self.design.terms), self.design.family))
        return Shrinkage(needed, can_judge=round(self.design.distinct_rows) >= needed)

    def _borrowing(self) -> Borrowing | None:
        terms = self.design.terms[1:]
        if self.others is None or not terms:
            return None
        return Borrowing(
            shares=dict(zip(terms, self.estimate.posterior.borrowed_shares[1:].tolist(), strict=True)),
            slopes=dict(zip(terms, self.estimate.borrowed_slopes.tolist(), strict=True)),
            provinces=self.others.count,
            rows=len(self.others.y),
        )

    @remembered_property
    def global_model(self) -> Model:
        """It needs more rows than the shrunk model does, and may need a penalty."""
        design = self.design
        needed = rows_for_global_model(len(design.terms), design.family)
        if design.n < needed:
            raise InputError("shrunk.no_global", rows=design.n, needed=needed)
        return remedies.for_global(self.model, self.settings.pooled)

    # What judges the estimates.

    @property
    def can_judge(self) -> bool:
        """Whether there are rows enough for any test."""
        return self._shrinkage.can_judge

    def evidence(self) -> Evidence:
        """Tests from the province's own rows, and scenarios from the posterior."""
        coef = self.tables.coef[self.design.order]
        return ShrunkEvidence(self.linear, coef, self.estimate, self.unaided, self.can_judge)

    @property
    def tested_t(self) -> Array:
        """Posterior means over their deviations, with no context; zero if nothing can be judged."""
        if not self.can_judge:
            return np.zeros(self.tables.coef.shape)
        coef, se = self.unaided.coefficients
        return self.design.in_frame_order(coef / se)[:, None]

    @property
    def residual_df(self) -> float:
        """Those of the posterior's t law."""
        return self.unaided.posterior.problem.freedom

    @property
    def tests_made(self) -> float:
        """Effective parameters per term, with no context."""
        with quiet_arithmetic():
            return float(self.unaided.posterior.hat.trace()) / len(self.design.terms)

    @remembered_property
    def largest_t(self) -> Array:
        """From normal errors sent through the map of the tests, with each estimate scaled to variance 1."""
        design = self.design
        if not self.can_judge:
            return np.zeros((len(design.terms), 1))
        linear = self.unaided.unshrunk()
        maps = linear.maps * np.sqrt(linear.known + self.unaided.noise)
        maps /= np.linalg.norm(maps, axis=2, keepdims=True)
        rng = np.random.default_rng(SEED)
        noise = rng.standard_normal((design.n, _SIMULATED_MAPS))
        if design.family.least_squares:
            noise /= np.sqrt(rng.chisquare(self.residual_df, _SIMULATED_MAPS) / self.residual_df)
        return np.array([np.abs(term_map @ noise).max(axis=0) for term_map in maps])


def solve_shrunk(
    design: Design, settings: Settings, others: OtherProvinces | None, notes: list[Message]
) -> ShrunkSolution:
    """Estimate the model, and add to `notes` what the user should know."""
    with stage(0, 0.8):
        estimate = ShrunkEstimate(design, others)
    solution = ShrunkSolution(design, settings, _tabulate(estimate), others)
    solution.estimate = estimate
    borrowing = solution.abilities.borrowing
    if borrowing:
        notes.append(Message("shrunk.borrowed", provinces=borrowing.provinces, rows=borrowing.rows))
    shrinkage = solution.abilities.shrinkage
    if shrinkage and not shrinkage.can_judge:
        rows = round(design.distinct_rows)
        notes.append(Message("shrunk.no_verdict", rows=rows, needed=shrinkage.rows_for_verdict))
    return solution


def _tabulate(estimate: ShrunkEstimate) -> Tables:
    design = estimate.design
    coef, se = estimate.coefficients
    eta = (coef * design.columns).sum(axis=1)
    mean = estimate.response.mean(eta)
    dispersion = _dispersion(estimate, mean)
    return Tables(
        coef=design.in_frame_order(coef)[:, None],
        se=design.in_frame_order(se)[:, None],
        mean=design.in_frame_order(mean)[:, None],
        dispersion=design.in_frame_order(dispersion),
        trust=np.ones(design.n),
        curve=np.empty((0, 2)),
        stats=_statistics(estimate, eta, dispersion),
    )


def _dispersion(estimate: ShrunkEstimate, mean: Array) -> Array:
    """By row, the family's dispersion that gives the variance of the rows' own errors, μ + (e^σ² − 1)·μ²."""
    family = estimate.design.family
    if not family.dispersed:
        return np.zeros(len(mean))
    excess = math.expm1(min(estimate.noise, _LARGEST_NOISE))
    if family.name == "negative_binomial":
        return np.full(len(mean), excess)
    # The generalized Poisson's variance is μ(1 + φμ)².
    return excess / (np.sqrt(1 + excess * mean) + 1)


def _statistics(estimate: ShrunkEstimate, eta: Array, dispersion: Array) -> dict[str, float]:
    design = estimate.design
    mean = estimate.response.mean(eta)
    stats = closeness(design, mean[:, None], dispersion)
    hat = estimate.posterior.hat
    trace = float(hat.trace())

    # The copies of a row are left out together, and the first is scored for them all.
    times_scored = np.where(estimate.counted, 1 / design.once, 0)
    if design.n >= rows_for_global_model(len(design.terms), design.family):
        # The other models cannot predict a row that alone decides a coefficient, so no model is scored on it.
        times_scored[~design.predictable] = 0
    cv = float(times_scored @ (design.y[:, 0] - estimate.left_out_means) ** 2)

    if design.family.least_squares:
        stats |= gaussian_criteria(design.n, max(stats["rss"], least_rss(design)), trace, cv)
        stats["sigma2"] = estimate.noise
    else:
        loglik = float(design.terms_at((eta + design.offset)[:, None], dispersion).loglik.sum())
        parameters = trace + int(design.family.dispersed)
        stats |= likelihood_criteria(design.n, loglik, stats["rss"], trace, parameters, cv)
    stats["trace_sts"] = float((hat**2).sum())
    stats["adj_r2"] = adjusted(design, stats["r2"], design.n - trace)
    return stats
