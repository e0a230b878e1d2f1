"""Models in which one set of weights serves every local term. The global model's weights are all equal."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from gwcore.arrays import Array
from gwcore.cores import quiet_arithmetic
from gwcore.fitting import fit_notes, remedies
from gwcore.fitting.abilities import Abilities, ChangeOverTime, KernelWeights
from gwcore.fitting.local_diagnostics import LocalDiagnostics
from gwcore.fitting.solution import Solution
from gwcore.fitting.tables import tabulate
from gwcore.inference.corrections import largest_t_draws
from gwcore.inference.model_tests import Inference, Test
from gwcore.inference.panel_tests import panel_tests
from gwcore.memory import remembered_property
from gwcore.messages import Message
from gwcore.models.new_rows import NewRows
from gwcore.models.settings import Settings
from gwcore.progress import stage
from gwcore.solver.curve import Curve
from gwcore.solver.estimates import Estimate
from gwcore.solver.linear_map import LinearMap
from gwcore.solver.model import Model
from gwcore.solver.out_of_sample import predictor_at
from gwcore.solver.search import is_open, search
from gwcore.spatial.space_time import GTWR, IGTWR
from gwcore.spatial.weights import Weights


class _WeightedSolution(Solution):
    """What the global model and a kernel's have in common: both are an `Estimate`."""

    @classmethod
    def of(cls, model: Model, settings: Settings, estimate: Estimate, curve: Curve | None = None) -> Self:
        """From an estimate at hand, which then need not be made again."""
        solution = cls(model.design, settings, tabulate(estimate, curve))
        solution.model = model
        solution.estimate = estimate
        return solution

    @abstractmethod
    def _estimate_again(self) -> Estimate: ...

    @remembered_property
    def estimate(self) -> Estimate:
        """A saved fit makes it again when a test first needs it."""
        with quiet_arithmetic():
            return self._estimate_again()

    @remembered_property
    def _inference(self) -> Inference:
        return Inference(self.model, self.estimate, self.tables.stats)

    @property
    def linear(self) -> LinearMap:
        return self.estimate

    def predictor_at(self, rows: NewRows) -> Array:
        return predictor_at(self.estimate, rows)

    @property
    def residual_df(self) -> float:
        return self._inference.residual_df

    def overall_tests(self) -> list[Test]:
        if not self.estimate.sound:
            return []
        tests = self._inference.against_null()
        if self.design.effects:
            tests += panel_tests(self.model.pooled)
        return tests


class GlobalSolution(_WeightedSolution):
    """One equation for all rows."""

    def _estimate_again(self) -> Estimate:
        return self.model.pooled


class KernelSolution(_WeightedSolution):
    """A local fit at each row, with one kernel and one bandwidth."""

    @remembered_property
    def _weights(self) -> Weights:
        space = self.design.space.with_time(self.settings.time)
        return Weights(space, self.model.kernel, self.settings.bandwidth or math.inf)

    def _estimate_again(self) -> Estimate:
        return self.model.estimate(self._weights.space, self._weights.bandwidth)

    @remembered_property
    def abilities(self) -> Abilities:
        """The kernel, its weights and their diagnostics; and change over time, if distance spans it."""
        time = self.settings.time
        return Abilities(
            kernel=self.model.kernel,
            kernel_weights=KernelWeights(self.design, self._weights),
            local_diagnostics=LocalDiagnostics(self.design, self.tables, self._weights),
            change_over_time=ChangeOverTime(time) if isinstance(time, GTWR | IGTWR) else None,
        )

    @property
    def tests_made(self) -> float:
        """Effective parameters per coefficient, not counting fixed effects."""
        design = self.design
        trace = self.tables.stats["trace_s"]
        if not math.isfinite(trace):
            trace = np.nansum(self.estimate.smoother.leverage)
        coefficients = design.x.shape[1] * design.logits + design.z.shape[1]
        return (trace - design.absorbed) / coefficients

    @remembered_property
    def largest_t(self) -> Array:
        """Simulated through the smoother, which knows all logits and any local dispersion."""
        return largest_t_draws(self.estimate)

    def overall_tests(self) -> list[Test]:
        """Against the global model, and then the tests that the global model has too."""
        if not self.estimate.sound:
            return []
        return self._inference.against_global() + super().overall_tests()

    def term_tests(self) -> list[Test]:
        """Leung's F3, a refit with the term held global, and a permutation test."""
        tests: list[Test] = []
        if self.estimate.sound:
            with stage(0, 0.1):
                tests += self._inference.leung_f3()
            with stage(0.1, 0.5):
                tests += self._inference.held_global()
        with stage(0.5, 1):
            tests += self._inference.permutation()
        return tests


def solve_global(model: Model, settings: Settings, notes: list[Message]) -> GlobalSolution:
    """Estimate the global model, and add to `notes` what the user should know."""
    settings = replace(settings, firth=model.firth)
    solution = GlobalSolution.of(model, settings, model.pooled)
    notes += fit_notes.about_fit(model, settings, model.pooled, solution.tables, None)
    return solution


def solve_with_kernel(model: Model, settings: Settings, notes: list[Message]) -> KernelSolution:
    """Search what the settings leave open, estimate, and add to `notes` what the user should know."""
    with stage(0, 0.9):
        model, estimate, curve = _search_with_remedies(model, settings, notes)
    if settings.bandwidth is not None:
        # Only the parameters of time were searched, and they have no curve to show.
        curve = None
    settings = _as_found(settings, model, estimate)
    with stage(0.9, 1):
        solution = KernelSolution.of(model, settings, estimate, curve)
        notes += fit_notes.about_fit(model, settings, estimate, solution.tables, curve)
    return solution


class _Searched(NamedTuple):
    # With any remedy that was taken.
    model: Model
    estimate: Estimate
    curve: Curve | None


def _search_with_remedies(model: Model, settings: Settings, notes: list[Message]) -> _Searched:
    """Each remedy, a penalty or a fixed bandwidth, is taken at most once."""
    while True:
        if settings.bandwidth is None or is_open(settings.time):
            curve = search(model, settings.time, settings.bandwidth, settings.criterion)
            estimate = curve.settle()
        else:
            curve = None
            estimate = model.estimate(model.design.space.with_time(settings.time), settings.bandwidth)
        remedy = remedies.for_local(model, settings, estimate, curve)
        if remedy is None:
            return _Searched(model, estimate, curve)
        model = remedy.model
        notes += remedy.notes


def _as_found(settings: Settings, model: Model, estimate: Estimate) -> Settings:
    """The settings, with the searched values in place of the open ones."""
    weights = estimate.smoother.weights
    adaptive = model.kernel.adaptive
    bandwidth = int(weights.bandwidth) if adaptive else float(weights.bandwidth)
    return replace(
        settings, firth=model.firth, adaptive=adaptive, bandwidth=bandwidth, time=weights.space.time
    )
