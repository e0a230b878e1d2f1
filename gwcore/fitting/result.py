"""A fitted model of any kind, and all that is computed from it on demand."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtr

from gwcore.arrays import Array
from gwcore.cores import quiet_arithmetic
from gwcore.fitting import remedies
from gwcore.fitting.abilities import FixedEffects
from gwcore.fitting.arguments import check_frame, chosen_terms
from gwcore.fitting.frames import Frames
from gwcore.fitting.local_diagnostics import LocalDiagnostics
from gwcore.fitting.one_kernel import GlobalSolution
from gwcore.fitting.prediction import predict
from gwcore.fitting.solution import Solution
from gwcore.fitting.what_if import Change, what_if, with_one_effect
from gwcore.inference.corrections import benjamini_hochberg
from gwcore.inference.curvature import Curvature
from gwcore.inference.evidence import Evidence, TermEvidence
from gwcore.inference.model_tests import Test
from gwcore.inference.together import p_together
from gwcore.memory import is_remembered, remembered, remembered_property
from gwcore.messages import InputError, Message
from gwcore.models.columns import Columns
from gwcore.models.settings import CORRECTIONS, check_alpha, check_choice
from gwcore.models.subsets import with_terms
from gwcore.progress import steps
from gwcore.solver.estimates import global_likelihood
from gwcore.solver.model import Model
from gwcore.spatial.weights import Weights


class Fit(Frames):
    """What `gwcore.fit` returns. `docs/api.md` lists the promised attributes, which every fit has.

    The other names without an underscore serve the rest of the project, and may change. That code never
    asks what kind of model it has. It asks for an ability, which is None where the model lacks it:

    - `kernel`: rows are weighted by a kernel, which has a name and is adaptive or not.
    - `kernel_weights`: one set of weights, at one bandwidth, serves all the local terms.
    - `term_bandwidths`: each term has a bandwidth of its own.
    - `local_diagnostics`: each row has a neighbourhood, with its own R² and collinearity.
    - `fixed_effects`: each place has a level of its own.
    - `change_over_time`: the coefficients differ between periods.
    - `shrinkage`: a prior holds the coefficients together, and there may be too few rows for a verdict.
    - `borrowing`: other provinces inform the slopes.
    """

    def __init__(self, solution: Solution, notes: list[Message]) -> None:
        super().__init__(solution.design, solution.settings, solution.tables, notes)
        self.solution = solution
        abilities = solution.abilities
        self.kernel = abilities.kernel
        self.kernel_weights = abilities.kernel_weights
        self.term_bandwidths = abilities.term_bandwidths
        self.local_diagnostics = abilities.local_diagnostics
        self.change_over_time = abilities.change_over_time
        self.shrinkage = abilities.shrinkage
        self.borrowing = abilities.borrowing
        effects = solution.design.effects
        self.fixed_effects = FixedEffects(effects) if effects else None

    def __reduce__(self) -> tuple[type[Fit], tuple[Any, ...]]:
        # All else is made again when it is needed.
        return type(self), (self.solution, self.notes)

    def __repr__(self) -> str:
        return f"<Fit {self.name} of {self.settings.outcome}, bandwidth {self.bandwidth}>"

    # What every fit answers, with or without the ability behind it.

    @property
    def bandwidth(self) -> float:
        """The one bandwidth, or the middle one. Infinite for a global model; NaN for one with no kernel."""
        if self.kernel_weights:
            return self.kernel_weights.bandwidth
        if self.term_bandwidths:
            return self.term_bandwidths.middle
        if self.is_local:
            return math.nan
        return math.inf

    @property
    def bandwidths(self) -> dict[str, float]:
        """By term; infinite for a global one."""
        if self.term_bandwidths:
            return dict(self.term_bandwidths.by_term)
        return dict.fromkeys(self.terms, math.inf) | dict.fromkeys(self.local_terms, self.bandwidth)

    @remembered_property
    def _diagnostics(self) -> LocalDiagnostics:
        """With no neighbourhoods, every row has the whole table's values."""
        design = self._design
        return self.local_diagnostics or LocalDiagnostics(design, self.tables, Weights(design.space))

    @property
    def local_r2(self) -> pd.Series:
        """The share of the deviance around each row that is explained."""
        return self._diagnostics.r2

    @property
    def collinearity(self) -> pd.DataFrame:
        """Each predictor's local VIF, and last the local `condition_number`."""
        return self._diagnostics.collinearity

    # Related models.

    @remembered_property
    def global_fit(self) -> Fit:
        """The same terms, each with one coefficient for all rows."""
        if not self.is_local:
            return self
        with quiet_arithmetic():
            model = self.solution.global_model
            settings = replace(self.settings.pooled, firth=model.firth)
            return Fit(GlobalSolution.of(model, settings, model.pooled), [])

    @property
    def has_global_fit(self) -> bool:
        """False where `global_fit` raises `InputError`, as it does for a shrunk model of very few rows."""
        try:
            _ = self.global_fit
        except InputError:
            return False
        return True

    @remembered
    def alone(self, predictor: str) -> Fit:
        """The global model of this predictor with no other. Raises `InputError` if it cannot be fitted."""
        design = with_terms(self._design, chosen_terms(self.terms, [predictor]))
        settings = replace(self.settings, predictors=(predictor,), firth=None).pooled
        with quiet_arithmetic():
            model = remedies.for_global(Model(design, self.solution.model.kernel, settings.robust), settings)
            return Fit(GlobalSolution.of(model, replace(settings, firth=model.firth), model.pooled), [])

    # The calibrated evidence.

    @remembered_property
    def _evidence(self) -> Evidence:
        return self.solution.evidence()

    @property
    def _term_evidence(self) -> list[TermEvidence]:
        with quiet_arithmetic():
            return self._evidence.terms

    def _by_term(self, columns: list[Array]) -> pd.DataFrame:
        """A table shaped like `coef`, from columns in the design's order."""
        return self._frame(self._design.in_frame_order(np.column_stack(columns)))

    @remembered_property
    def calibrated_se(self) -> pd.DataFrame:
        """Standard errors that allow for errors being alike among neighbours; shaped like `coef`."""
        return self._by_term([term.se for term in self._term_evidence])

    @remembered_property
    def calibrated_z(self) -> pd.DataFrame:
        """Each estimate's size in calibrated standard errors, as the tests see it; shaped like `coef`."""
        return self._by_term([term.z for term in self._term_evidence])

    def evidence(self, alpha: float = 0.05) -> pd.DataFrame:
        """For each term: its mean effect with an interval, three p-values, and the verdict."""
        check_alpha(alpha)
        index = self.coef.columns
        if not self.family.by_category:
            index = index.rename("term")
        return pd.DataFrame([term.summary(alpha) for term in self._term_evidence], index=index)

    def evidence_for(self, labels: pd.Index, alpha: float) -> pd.DataFrame:
        """Those lines of `evidence` that this fit has, without the work for the others."""
        labels = labels[labels.isin(self.coef.columns)]
        with quiet_arithmetic():
            lines = [self._evidence.term(k).summary(alpha) for k in self.coef.columns.get_indexer(labels)]
        return pd.DataFrame(lines, index=labels)

    def curvature(self, term: str, category: Any = None) -> Curvature:
        """Whether a term's link is curved, and the curve. `category` chooses the logit, as in `gaps`."""
        check_choice("term", term, self.terms)
        with quiet_arithmetic():
            return self._evidence.curvature(self._logit_of(category), self._design.terms.index(term))

    def together(self, terms: Any = None) -> float:
        """The p-value of these predictors or terms, or of all, having no effect beside the others."""
        return self._p_together(chosen_terms(self.terms, terms))

    @remembered
    def _p_together(self, terms: frozenset[str]) -> float:
        if not self.solution.can_judge:
            return 1.0
        with quiet_arithmetic():
            return p_together(self._design, terms, self.settings.robust)

    # The classical tests.

    @remembered_property
    def _t_sizes(self) -> Array:
        """The |t| behind each p-value, shaped like `coef`."""
        with quiet_arithmetic():
            return np.abs(self.solution.tested_t).reshape(self._design.n, -1)

    @remembered_property
    def pvalues(self) -> pd.DataFrame:
        """Two-sided, from t for measures and from the normal law for the rest; shaped like `coef`."""
        lower_tail = -self._t_sizes
        if not self.family.least_squares:
            return self._frame(2 * ndtr(lower_tail))
        with quiet_arithmetic():
            return self._frame(2 * stdtr(self.solution.residual_df, lower_tail))

    def significant(self, alpha: float = 0.05, correction: str = "none") -> pd.DataFrame:
        """Where each coefficient differs from zero. A global term is one test, and needs no correction."""
        check_choice("correction", correction, CORRECTIONS)
        check_alpha(alpha)
        if correction == "calibrated":
            return self._by_term([term.firm(alpha) for term in self._term_evidence])
        marks = self.pvalues.to_numpy() < alpha
        if self.is_local and correction != "none":
            local = np.tile(self._design.is_local, self._design.logits)
            marks[:, local] = self._corrected(local, alpha, correction)
        return self._frame(marks)

    def _corrected(self, local: Array, alpha: float, correction: str) -> Array:
        """The marks of the local columns, which each hold a test for every row."""
        p = self.pvalues.to_numpy()[:, local]
        if correction == "effective":
            return p < alpha / np.maximum(self.solution.tests_made, 1)
        if correction == "fdr":
            return benjamini_hochberg(p, alpha)
        with quiet_arithmetic():
            largest = self.solution.largest_t
        limits = np.quantile(largest, 1 - alpha, axis=1)
        return (p < alpha) & (self._t_sizes[:, local] > limits)

    def groups(self, alpha: float = 0.05, correction: str = "none", category: Any = None) -> pd.Series:
        """Each row's significant predictors; for a multinomial model in one category's logit, or in any."""
        design = self._design
        marks = self.significant(alpha, correction).to_numpy().reshape(design.n, design.logits, -1)
        if category is not None:
            marks = marks[:, [self._logit_of(category)]]
        slope_marks = marks.any(axis=1)[:, 1:]
        patterns, pattern_of_row = np.unique(slope_marks, axis=0, return_inverse=True)
        groups = [tuple(dict.fromkeys(compress(design.sources[1:], pattern))) for pattern in patterns]
        return self._series([groups[pattern] for pattern in pattern_of_row.ravel()], "group")

    @remembered_property
    def overall_tests(self) -> list[Test]:
        """The tests of the model as a whole."""
        with quiet_arithmetic():
            return self.solution.overall_tests()

    @remembered_property
    def term_tests(self) -> list[Test]:
        """The tests of each term's variation over the map. They are slow for a large table."""
        with quiet_arithmetic():
            return self.solution.term_tests()

    @property
    def has_term_tests(self) -> bool:
        """Whether `term_tests` is already computed, and so costs nothing more."""
        return is_remembered(self, "term_tests")

    @remembered_property
    def tests(self) -> pd.DataFrame:
        """A line for each of the overall tests and the terms' tests."""
        return pd.DataFrame([*self.overall_tests, *self.term_tests], columns=list(Test._fields))

    # Other rows, and other values.

    def predict(self, frame: pd.DataFrame) -> pd.Series | pd.DataFrame:
        """Shaped like `fitted`. Whatever lies outside the data is warned of, and kept in `attrs["notes"]`."""
        predictions, notes = self.predict_with_notes(frame)
        for note in notes:
            warnings.warn(str(note), stacklevel=2)
        predictions.attrs["notes"] = notes
        return predictions

    def predict_with_notes(
        self, frame: pd.DataFrame, names: Sequence[str] | None = None
    ) -> tuple[pd.Series | pd.DataFrame, list[Message]]:
        """As `predict`, with no warnings. `names` are what the notes call the rows."""
        check_frame(frame)
        with quiet_arithmetic():
            return predict(Columns(frame, names), self._design, self.settings, self.solution.predictor_at)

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

    # For the checks of rows.

    @property
    def leverage(self) -> Array:
        """The diagonal of the hat matrix, in the frame's order."""
        return self._design.in_frame_order(self.solution.linear.leverage)

    @property
    def variance(self) -> Array:
        """Of each row's outcome, under the model."""
        information = self.solution.information
        if self.family.least_squares:
            return information * self.stats["sigma2"]
        # Var y = (dμ/dη)² / information.
        mean = self.tables.mean[:, 0]
        slope = mean if self.family.ratio == "rate" else mean * (1 - mean)
        return slope**2 / np.maximum(information, 1e-300)

    def replicas(self, draw: Callable[[Array], Array], count: int) -> Iterator[tuple[Array, Array]]:
        """Outcomes that `draw` makes from a global likelihood fit's means, each with its own fitted means."""
        mean = self.tables.mean[self._design.order]
        for _ in steps(range(count)):
            outcome = draw(mean).astype(float)
            if not outcome.any():
                continue
            refit = global_likelihood(replace(self._design, y=outcome), self.firth)
            if refit.sound:
                yield outcome[:, 0], refit.mean[:, 0]
