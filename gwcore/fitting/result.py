"""A fitted model: its tables, and all that is computed from it on demand."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtr

from gwcore.arrays import Array
from gwcore.cores import quiet_arithmetic
from gwcore.fitting import local_diagnostics, remedies
from gwcore.fitting.arguments import check_frame, chosen_terms
from gwcore.fitting.frames import Frames
from gwcore.fitting.prediction import predict
from gwcore.fitting.tables import Tables, tabulate
from gwcore.fitting.what_if import Change, what_if, with_one_effect
from gwcore.inference.corrections import benjamini_hochberg, largest_t_draws
from gwcore.inference.evidence import Evidence, TermEvidence
from gwcore.inference.model_tests import Inference, Test
from gwcore.inference.panel_tests import panel_tests
from gwcore.inference.together import p_together
from gwcore.memory import is_remembered, remembered, remembered_property
from gwcore.messages import Message
from gwcore.models.columns import Columns
from gwcore.models.design import Design
from gwcore.models.new_rows import NewRows
from gwcore.models.settings import CORRECTIONS, Settings, check_alpha, check_choice
from gwcore.models.subsets import with_terms
from gwcore.progress import stage, steps
from gwcore.solver.estimates import Estimate, global_likelihood
from gwcore.solver.linear_map import LinearMap
from gwcore.solver.model import Model
from gwcore.solver.out_of_sample import predictor_at
from gwcore.spatial.weights import Kernel, Weights


class Fit(Frames):
    """What `gwcore.fit` returns. `docs/api.md` lists the promised attributes.

    The other names without an underscore serve the rest of the project, and may change.
    """

    def __init__(
        self,
        design: Design,
        settings: Settings,
        tables: Tables,
        notes: list[Message],
        model: Model | None = None,
        estimate: Estimate | None = None,
    ) -> None:
        """A saved fit has no `model` or `estimate`; they are made again when a test needs them."""
        super().__init__(design, settings, tables, notes)
        kernel = Kernel(settings.kernel, settings.adaptive)
        self._model = model or Model(design, kernel, settings.robust, bool(settings.firth))
        if estimate is not None:
            self._estimate = estimate

    @remembered_property
    def _weights(self) -> Weights:
        if self.settings.is_global:
            return Weights(self._design.space)
        return Weights(self._design.space.with_time(self.time), self._model.kernel, self.bandwidth)

    @remembered_property
    def _estimate(self) -> Estimate:
        with quiet_arithmetic():
            if self.settings.is_global:
                return self._model.pooled
            return self._model.estimate(self._weights.space, self.bandwidth)

    @property
    def _linear(self) -> LinearMap:
        return self._estimate

    @remembered_property
    def _inference(self) -> Inference:
        return Inference(self._model, self._estimate, self.stats)

    @remembered_property
    def global_fit(self) -> Fit:
        if self.settings.is_global:
            return self
        model = self._model.holding(())
        with quiet_arithmetic():
            return Fit(model.design, self.settings.pooled, tabulate(model.pooled), [], model, model.pooled)

    # Significance.

    @remembered_property
    def pvalues(self) -> pd.DataFrame:
        low = -np.abs(self.tvalues.to_numpy())
        if not self._design.family.least_squares:
            return self._frame(2 * ndtr(low))
        with quiet_arithmetic():
            return self._frame(2 * stdtr(self._residual_df, low))

    @property
    def _residual_df(self) -> float:
        return self._inference.residual_df

    @property
    def _tests_made(self) -> float | Array:
        """How many independent tests a local term's map is worth."""
        trace = self.stats["trace_s"]
        trace = trace if math.isfinite(trace) else np.nansum(self._estimate.smoother.leverage)
        design = self._design
        return (trace - design.absorbed) / (design.x.shape[1] * design.logits + design.z.shape[1])

    @remembered_property
    def _largest_t(self) -> Array:
        with quiet_arithmetic():
            return largest_t_draws(self._estimate)

    @remembered_property
    def _evidence(self) -> Evidence:
        return Evidence(self._linear, self.tables.coef[self._design.order])

    @property
    def _term_evidence(self) -> list[TermEvidence]:
        with quiet_arithmetic():
            return self._evidence.terms

    def _by_term(self, columns: list[Array]) -> pd.DataFrame:
        return self._frame(self._design.in_frame_order(np.column_stack(columns)))

    @remembered_property
    def calibrated_se(self) -> pd.DataFrame:
        return self._by_term([term.se for term in self._term_evidence])

    def evidence(self, alpha: float = 0.05) -> pd.DataFrame:
        """For each term: its mean effect with an interval, three p-values, and the verdict."""
        check_alpha(alpha)
        index = self.coef.columns if self.family.by_category else self.coef.columns.rename("term")
        return pd.DataFrame([term.summary(alpha) for term in self._term_evidence], index=index)

    def evidence_for(self, labels: pd.Index, alpha: float) -> pd.DataFrame:
        """Those lines of `evidence` that this fit has."""
        labels = labels[labels.isin(self.coef.columns)]
        with quiet_arithmetic():
            lines = [self._evidence.term(k).summary(alpha) for k in self.coef.columns.get_indexer(labels)]
        return pd.DataFrame(lines, index=labels)

    def together(self, terms: Any = None) -> float:
        """The p-value of these predictors or terms, or of all, having no effect beside the others."""
        return self._p_together(chosen_terms(self.terms, terms))

    @remembered
    def _p_together(self, terms: frozenset[str]) -> float:
        with quiet_arithmetic():
            return p_together(self._design, terms, self.settings.robust)

    @remembered
    def alone(self, predictor: str) -> Fit:
        """The global model of this predictor with no other. Raises `InputError` if it cannot be fitted."""
        design = with_terms(self._design, chosen_terms(self.terms, predictor))
        settings = replace(self.settings, predictors=(predictor,), firth=None).pooled
        with quiet_arithmetic():
            model = remedies.for_global(Model(design, self._model.kernel, settings.robust), settings)
            settings = replace(settings, firth=model.firth)
            return Fit(design, settings, tabulate(model.pooled), [], model, model.pooled)

    def significant(self, alpha: float = 0.05, correction: str = "none") -> pd.DataFrame:
        """Where each coefficient differs from zero. A global term is one test, and needs no correction."""
        check_choice("correction", correction, CORRECTIONS)
        check_alpha(alpha)
        if correction == "calibrated":
            return self._by_term([term.firm(alpha) for term in self._term_evidence])
        p = self.pvalues.to_numpy()
        marks = p < alpha
        local = np.tile(self._design.is_local, self._design.logits)
        if self.settings.is_global or correction == "none":
            return self._frame(marks)
        if correction == "effective":
            marks[:, local] = p[:, local] < alpha / np.maximum(self._tests_made, 1)
        elif correction == "fdr":
            marks[:, local] = benjamini_hochberg(p[:, local], alpha)
        else:
            limits = np.quantile(self._largest_t, 1 - alpha, axis=1)
            marks[:, local] &= np.abs(self.tvalues.to_numpy()[:, local]) > limits
        return self._frame(marks)

    def groups(self, alpha: float = 0.05, correction: str = "none", category: Any = None) -> pd.Series:
        """Each row's significant predictors; for a multinomial model in one category's logit, or in any."""
        design = self._design
        marks = self.significant(alpha, correction).to_numpy().reshape(design.n, design.logits, -1)
        if category is not None:
            check_choice("category", str(category), logits := [str(c) for c in design.categories[1:]])
            marks = marks[:, [logits.index(str(category))]]
        patterns, which = np.unique(marks.any(axis=1)[:, 1:], axis=0, return_inverse=True)
        sets = [
            tuple(dict.fromkeys(s for s, on in zip(design.sources[1:], row, strict=True) if on))
            for row in patterns
        ]
        return self._series([sets[i] for i in which.ravel()], "group")

    # Other rows, and other values.

    def _predictor_at(self, rows: NewRows) -> Array:
        return predictor_at(self._estimate, rows)

    def predict(self, frame: pd.DataFrame) -> pd.Series | pd.DataFrame:
        """Shaped like `fitted`. Whatever lies outside the data is warned of, and kept in `attrs["notes"]`."""
        found, notes = self.predict_with_notes(frame)
        for note in notes:
            warnings.warn(str(note), stacklevel=2)
        found.attrs["notes"] = notes
        return found

    def predict_with_notes(
        self, frame: pd.DataFrame, names: Sequence[str] | None = None
    ) -> tuple[pd.Series | pd.DataFrame, list[Message]]:
        check_frame(frame)
        with quiet_arithmetic():
            return predict(Columns(frame, names), self._design, self.settings, self._predictor_at)

    def what_if(
        self, changes: Mapping[str, Any], *, alpha: float = 0.05, weights: Any = None, category: Any = None
    ) -> Change:
        """How the outcome would differ with some predictors moved, if the associations held."""
        check_alpha(alpha)
        with quiet_arithmetic():
            return what_if(self._evidence, self.tables.mean, changes, alpha, weights, category)

    def what_if_alike(self, term: str, move: Any, *, alpha: float = 0.05, weights: Any = None) -> Change:
        """As `what_if`, for a term whose effect is taken to be the same everywhere."""
        with quiet_arithmetic():
            return with_one_effect(self._evidence, self.tables.mean, term, move, alpha, weights)

    # Rows.

    @property
    def leverage(self) -> Array:
        return self._design.in_frame_order(self._linear.leverage)

    @property
    def _information(self) -> Array:
        return self._estimate.smoother.own_information[:, 0, 0]

    @property
    def variance(self) -> Array:
        """Of each row's outcome, under the model."""
        information, mean = self._design.in_frame_order(self._information), self.tables.mean[:, 0]
        if self.family.least_squares:
            return information * self.stats["sigma2"]
        return (mean if self.family.ratio == "rate" else mean * (1 - mean)) ** 2 / np.maximum(
            information, 1e-300
        )

    def replicas(self, draw: Callable[[Array], Array], count: int) -> Iterator[tuple[Array, Array]]:
        """Outcomes that `draw` makes from a global likelihood fit's means, each with its own fitted means."""
        for _ in steps(range(count)):
            y = draw(self._estimate.mean).astype(float)
            if y.any() and (refit := global_likelihood(replace(self._design, y=y), self.firth)).sound:
                yield y[:, 0], refit.mean[:, 0]

    @remembered_property
    def local_r2(self) -> pd.Series:
        design = self._design
        with quiet_arithmetic():
            share = local_diagnostics.local_r2(design, self._weights, self.tables)
        return self._series(design.in_frame_order(share), "local_r2")

    @remembered_property
    def collinearity(self) -> pd.DataFrame:
        design = self._design.plain
        with quiet_arithmetic():
            values = design.in_frame_order(local_diagnostics.collinearity(design, self._weights))
        return pd.DataFrame(values, index=design.index, columns=[*design.terms[1:], "condition_number"])

    @property
    def reach(self) -> pd.Series:
        """Each row's bandwidth as a distance."""
        return self._series(self._design.in_frame_order(local_diagnostics.reach(self._weights)), "reach")

    @remembered_property
    def reaches(self) -> dict[str, float]:
        """By term, the usual distance that its bandwidth spans; infinite for about the whole map."""
        space, kernel = self._weights.space, self._model.kernel
        widest = 0.95 * (space.count if self.adaptive else space.span()[1])
        found = {
            bandwidth: float(np.median(local_diagnostics.reach(Weights(space, kernel, bandwidth))))
            for bandwidth in set(self.bandwidths.values())
            if bandwidth < widest
        }
        return {term: found.get(bandwidth, math.inf) for term, bandwidth in self.bandwidths.items()}

    def weights_from(self, positions: Array, distances: bool = False) -> Array:
        """Kernel weights, or distances, from the rows at these positions of the frame to every row."""
        design = self._design
        inside = design.in_frame_order(np.arange(design.n))
        with quiet_arithmetic():
            if distances:
                return np.sqrt(self._weights.space.squared(inside[positions], inside))
            return self._weights.lines(inside[positions])[:, inside]

    # Tests.

    @remembered_property
    def overall_tests(self) -> list[Test]:
        if not self._estimate.sound:
            return []
        with quiet_arithmetic():
            against_global = [] if self.settings.is_global else self._inference.against_global()
            of_panel = panel_tests(self._model.pooled) if self._design.effects else []
            return against_global + self._inference.against_null() + of_panel

    @remembered_property
    def term_tests(self) -> list[Test]:
        if self.settings.is_global:
            return []
        inference = self._inference
        found: list[Test] = []
        with quiet_arithmetic():
            if self._estimate.sound:
                with stage(0, 0.1):
                    found += inference.leung_f3()
                with stage(0.1, 0.5):
                    found += inference.held_global()
            with stage(0.5, 1):
                return [*found, *inference.permutation()]

    @property
    def has_term_tests(self) -> bool:
        """Whether they cost nothing more."""
        return is_remembered(self, "term_tests")

    @remembered_property
    def tests(self) -> pd.DataFrame:
        return pd.DataFrame([*self.overall_tests, *self.term_tests], columns=list(Test._fields))
