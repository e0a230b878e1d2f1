"""What a kind of model must provide, so that `Fit` can answer every question about it.

A new kind subclasses `Solution`, gives it `linear` and `predictor_at`, and is chosen in `steps.py`. All
else has a default that needs no kernel.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from gwcore.arrays import Array
from gwcore.fitting.abilities import Abilities
from gwcore.fitting.tables import Tables
from gwcore.inference.evidence import Evidence
from gwcore.inference.model_tests import SEED, Test
from gwcore.memory import remembered_property
from gwcore.models.design import Design
from gwcore.models.new_rows import NewRows
from gwcore.models.settings import Settings
from gwcore.solver.linear_map import LinearMap
from gwcore.solver.model import Model
from gwcore.solver.multiscale.backfit import DIRECT_ROWS
from gwcore.spatial.weights import Kernel

# Simulated maps come in batches, and a large table gets fewer.
_MAPS_IN_BATCH = 192
_BATCHES = 10
_BATCHES_IF_LARGE = 2
_LEAST_INFORMATION = 1e-12


class Solution(ABC):
    """One model, estimated. Only `design`, `settings` and `tables` are saved; the rest is made on demand."""

    def __init__(self, design: Design, settings: Settings, tables: Tables) -> None:
        self.design = design
        self.settings = settings
        self.tables = tables

    def __reduce__(self) -> tuple[type[Solution], tuple[Any, ...]]:
        return type(self), (self.design, self.settings, self.tables)

    @property
    @abstractmethod
    def linear(self) -> LinearMap:
        """The coefficients as a linear map of the outcome, from which evidence and scenarios come."""

    @abstractmethod
    def predictor_at(self, rows: NewRows) -> Array:
        """The linear predictor at other rows, with their exposure: (row, logit)."""

    @remembered_property
    def abilities(self) -> Abilities:
        """By default, none."""
        return Abilities()

    @remembered_property
    def model(self) -> Model:
        """The data with the options of the solver. Its `pooled` is the global counterpart."""
        kernel = Kernel(self.settings.kernel, self.settings.adaptive)
        return Model(self.design, kernel, self.settings.robust, bool(self.settings.firth))

    @property
    def global_model(self) -> Model:
        """The model of the global counterpart. Raises `InputError` if there is none."""
        return self.model.holding(())

    @property
    def can_judge(self) -> bool:
        """Whether there are rows enough for any test."""
        return True

    def evidence(self) -> Evidence:
        """The calibrated tests and intervals."""
        return Evidence(self.linear, self.tables.coef[self.design.order])

    @property
    def information(self) -> Array:
        """What each row tells of its first linear predictor, for σ = 1, in the frame's order."""
        tables = self.tables
        design = self.design
        information = design.family.information(tables.mean.T[:, None], tables.dispersion[None])[0, 0, 0]
        if design.trials is None:
            return information * tables.trust
        return information * design.in_frame_order(design.trials)

    # The classical tests.

    @property
    def tested_t(self) -> Array:
        """The statistics from which p-values come, in the frame's order: (row, logit, term)."""
        return self.tables.coef / self.tables.se

    @property
    def residual_df(self) -> float:
        """The degrees of freedom of a least-squares fit's t values."""
        return self.design.n - self.tables.stats["trace_s"]

    @property
    def tests_made(self) -> float | Array:
        """How many independent tests a local term's map is worth: one number, or one by local term."""
        return self.tables.stats["trace_s"] / len(self.design.terms)

    @remembered_property
    def largest_t(self) -> Array:
        """Each local coefficient's largest |t| over the map when it has no effect: (coefficient, draw).

        This default serves one logit. It sends normal errors through the linear map.
        """
        design = self.design
        coefficients_of = self.linear.working_model(0).coefficients
        unit_errors = self.tables.se[design.order, 0] / np.sqrt(self.tables.stats.get("sigma2", 1))
        roots = np.sqrt(np.maximum(self.information[design.order], _LEAST_INFORMATION))
        rng = np.random.default_rng(SEED)
        batches = []
        for _ in range(_BATCHES if design.n <= DIRECT_ROWS else _BATCHES_IF_LARGE):
            noise = rng.standard_normal((design.n, _MAPS_IN_BATCH)) / roots[:, None]
            # (row, term, draw).
            coefficients = coefficients_of(noise)
            largest = np.abs(coefficients / unit_errors[:, :, None]).max(axis=0)
            if design.family.least_squares:
                residuals = noise - np.einsum("ik,ikc->ic", design.columns, coefficients)
                largest /= np.sqrt((residuals**2).sum(axis=0) / self.residual_df)
            batches.append(largest[design.is_local])
        return np.hstack(batches)

    def overall_tests(self) -> list[Test]:
        """Of the model as a whole; by default, none."""
        return []

    def term_tests(self) -> list[Test]:
        """Of each term's variation over the map; by default, none."""
        return []
