"""A fitted model, as tables on the frame's index."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtr

from gwcore.arrays import Array
from gwcore.cores import quiet_arithmetic
from gwcore.fitting.tables import Tables, tabulate
from gwcore.inference.corrections import benjamini_hochberg, largest_t_draws
from gwcore.inference.evidence import Evidence, TermEvidence
from gwcore.inference.model_tests import Inference, Test
from gwcore.messages import InputError, Message
from gwcore.models.design import Design
from gwcore.models.families.categories import with_reference
from gwcore.models.families.family import Family
from gwcore.models.linalg import invert, unpack
from gwcore.models.settings import CORRECTIONS, INTERCEPT, Settings, check_alpha, check_choice
from gwcore.progress import stage, steps
from gwcore.solver.estimates import Estimate, global_likelihood
from gwcore.solver.model import Model
from gwcore.spatial.space import Time
from gwcore.spatial.weights import Kernel, Weights


class Fit:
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
        self._design, self.settings, self.tables, self.notes = design, settings, tables, notes
        kernel = Kernel(settings.kernel, settings.adaptive)
        self._model = model or Model(design, kernel, settings.robust, bool(settings.firth))
        if estimate is not None:
            self._estimate = estimate

    def __repr__(self) -> str:
        return f"<Fit {self.name} of {self.settings.outcome}, bandwidth {self.bandwidth}>"

    @cached_property
    def _weights(self) -> Weights:
        if self.settings.is_global:
            return Weights(self._design.space)
        return Weights(self._design.space.with_time(self.time), self._model.kernel, self.bandwidth)

    @cached_property
    def _estimate(self) -> Estimate:
        with quiet_arithmetic():
            if self.settings.is_global:
                return self._model.pooled
            return self._model.estimate(self._weights.space, self.bandwidth)

    @cached_property
    def _inference(self) -> Inference:
        return Inference(self._model, self._estimate, self.stats)

    # What was fitted.

    @property
    def family(self) -> Family:
        return self._design.family

    @property
    def terms(self) -> dict[str, str]:
        """The predictor that each term comes from, the intercept first."""
        return dict(zip(self._design.terms, self._design.sources, strict=True))

    @property
    def local_terms(self) -> list[str]:
        return [] if self.settings.is_global else self._design.local_terms

    @property
    def categories(self) -> tuple[Any, ...]:
        """The reference first."""
        return self._design.categories

    @property
    def model_matrix(self) -> Array:
        """A column for each term, in the data's units."""
        return self._design.in_frame_order(self._design.columns)

    @property
    def standard_matrix(self) -> Array:
        """The same, standardised so that units cannot matter."""
        return self._design.in_frame_order(self._design.holding(()).x)

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def bandwidth(self) -> float:
        return math.inf if self.settings.is_global else self.settings.bandwidth or math.inf

    @property
    def adaptive(self) -> bool:
        return self.settings.adaptive

    @property
    def time(self) -> Time | None:
        return self.settings.time

    @property
    def firth(self) -> bool:
        return bool(self.settings.firth)

    @property
    def stats(self) -> Mapping[str, float]:
        return MappingProxyType(self.tables.stats)

    @property
    def curve(self) -> pd.DataFrame:
        return pd.DataFrame(self.tables.curve, columns=["bandwidth", "score"])

    @cached_property
    def global_fit(self) -> Fit:
        if self.settings.is_global:
            return self
        model = self._model.holding(())
        settings = replace(self.settings, global_terms=(INTERCEPT, *self.settings.predictors), time=None)
        with quiet_arithmetic():
            return Fit(model.design, settings, tabulate(model.pooled), [], model, model.pooled)

    # Coefficients.

    def _frame(self, values: Array) -> pd.DataFrame:
        design = self._design
        columns = pd.Index(design.terms)
        if design.family.by_category:
            columns = pd.MultiIndex.from_product(
                [design.categories[1:], design.terms], names=["category", "term"]
            )
        return pd.DataFrame(values.reshape(design.n, -1), index=design.index, columns=columns, copy=True)

    def _series(self, values: Any, name: str) -> pd.Series:
        return pd.Series(values, index=self._design.index, name=name, copy=True)

    @cached_property
    def coef(self) -> pd.DataFrame:
        return self._frame(self.tables.coef)

    @cached_property
    def se(self) -> pd.DataFrame:
        return self._frame(self.tables.se)

    @cached_property
    def tvalues(self) -> pd.DataFrame:
        return self.coef / self.se

    @cached_property
    def pvalues(self) -> pd.DataFrame:
        low = -np.abs(self.tvalues.to_numpy())
        if not self._design.family.least_squares:
            return self._frame(2 * ndtr(low))
        with quiet_arithmetic():
            return self._frame(2 * stdtr(self._inference.residual_df, low))

    @cached_property
    def _largest_t(self) -> Array:
        with quiet_arithmetic():
            return largest_t_draws(self._estimate)

    @cached_property
    def _evidence(self) -> Evidence:
        return Evidence(self._estimate, self.tables.coef[self._design.order])

    @property
    def _term_evidence(self) -> list[TermEvidence]:
        with quiet_arithmetic():
            return self._evidence.terms

    def _by_term(self, columns: list[Array]) -> pd.DataFrame:
        return self._frame(self._design.in_frame_order(np.column_stack(columns)))

    @cached_property
    def calibrated_se(self) -> pd.DataFrame:
        return self._by_term([term.se for term in self._term_evidence])

    def evidence(self, alpha: float = 0.05) -> pd.DataFrame:
        """For each term: its mean effect with an interval, three p-values, and the verdict."""
        check_alpha(alpha)
        index = self.coef.columns if self.family.by_category else self.coef.columns.rename("term")
        return pd.DataFrame([term.summary(alpha) for term in self._term_evidence], index=index)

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
            trace = self.stats["trace_s"]
            trace = trace if math.isfinite(trace) else np.nansum(self._estimate.smoother.leverage)
            marks[:, local] = p[:, local] < alpha * min(1, len(local) / trace)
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

    # Rows.

    @property
    def converged(self) -> pd.Series:
        return self._series(~np.isnan(self.tables.mean[:, 0]), "converged")

    @cached_property
    def fitted(self) -> pd.Series | pd.DataFrame:
        if self._design.family.by_category:
            return self.probabilities
        return self._series(self.tables.mean[:, 0], "fitted")

    @property
    def probabilities(self) -> pd.DataFrame:
        shares = with_reference(self.tables.mean).clip(0, 1)
        return pd.DataFrame(shares, index=self._design.index, columns=list(self._design.categories))

    @cached_property
    def predicted(self) -> pd.Series:
        """The most probable category; for other outcomes, the fitted value."""
        if not self._design.family.categorical:
            return self.fitted
        best = np.array(self._design.categories, dtype=object)[self.probabilities.to_numpy().argmax(axis=1)]
        return self._series(best, "predicted").where(self.converged)

    @cached_property
    def residuals(self) -> pd.Series:
        """Observed minus fitted; for a multinomial model, 1 minus the observed category's probability."""
        y, mean = self._design.in_frame_order(self._design.y), self.tables.mean
        if self._design.family.by_category:
            return self._series(1 - (with_reference(y) * with_reference(mean)).sum(axis=1), "residual")
        return self._series((y - mean)[:, 0], "residual")

    @property
    def leverage(self) -> Array:
        return self._design.in_frame_order(self._estimate.smoother.leverage)

    @property
    def variance(self) -> Array:
        """Of each row's outcome, under the model."""
        information = self._design.in_frame_order(self._estimate.smoother.own_information[:, 0, 0])
        if self.family.least_squares:
            return information * self.stats["sigma2"]
        slope = self.tables.mean[:, 0] if self.family.ratio == "rate" else information
        return slope**2 / information

    def replicas(self, draw: Callable[[Array], Array], count: int) -> Iterator[tuple[Array, Array]]:
        """Outcomes that `draw` makes from a global likelihood fit's means, each with its own fitted means."""
        for _ in steps(range(count)):
            y = draw(self._estimate.mean).astype(float)
            if y.any() and (refit := global_likelihood(replace(self._design, y=y), self.firth)).sound:
                yield y[:, 0], refit.mean[:, 0]

    @property
    def dispersion(self) -> pd.Series | None:
        return self._series(self.tables.dispersion, "dispersion") if self._design.family.dispersed else None

    @property
    def robust_weights(self) -> pd.Series | None:
        return self._series(self.tables.trust, "weight") if self.settings.robust else None

    @cached_property
    def local_r2(self) -> pd.Series:
        design = self._design
        with quiet_arithmetic():
            own, columns = design.family.deviance(design.y, self.tables.mean[design.order], design.offset)
            known = np.isfinite(own)
            # In a robust fit, one outbreak should not decide the R² of all its neighbours.
            parts = np.column_stack([own, columns]) * self.tables.trust[design.order, None]
            sums = self._weights.sums(np.where(known[:, None], parts, 0))
            null = design.family.null_deviance(sums[:, 1:])
            share = np.where(known & (null > 1e-12 * null.max()), 1 - sums[:, 0] / null, np.nan)
        return self._series(design.in_frame_order(share), "local_r2")

    @cached_property
    def collinearity(self) -> pd.DataFrame:
        """Each predictor's local VIF, and last the local condition number."""
        design = self._design.holding(())
        size = len(design.terms)
        with quiet_arithmetic():
            moments = unpack(self._weights.sums(design.products), size)
            inverse, aliased = invert(moments)
            diagonal = np.einsum("ipp->ip", moments)
            vif = (np.einsum("ipp->ip", inverse) * (diagonal - moments[:, 0] ** 2 / moments[:, :1, 0]))[:, 1:]
            shift = np.eye(size)
            shift[0] += design.centre / design.scale
            raw = shift.T @ moments @ shift
            length = np.sqrt(np.maximum(np.einsum("ipp->ip", raw), 1e-300))
            spectrum = np.linalg.eigvalsh(raw / length[:, None] / length[:, :, None])
            values = np.column_stack([vif, np.sqrt(spectrum[:, -1] / np.abs(spectrum[:, 0]))])
        values[aliased >= 0] = np.inf
        names = [*design.terms[1:], "condition_number"]
        return pd.DataFrame(design.in_frame_order(values), index=design.index, columns=names)

    @property
    def reach(self) -> pd.Series:
        """Each row's bandwidth as a distance."""
        space, kernel, reach = (
            self._weights.space,
            self._model.kernel,
            np.full(self._design.n, float(self.bandwidth)),
        )
        for group, rows in enumerate(space.groups if self.adaptive else ()):
            reach[rows] = np.sqrt(kernel.patch(space, group, self.bandwidth).kth(int(self.bandwidth)))
        return self._series(self._design.in_frame_order(reach), "reach")

    def weights_from(self, positions: Array, distances: bool = False) -> Array:
        """Kernel weights, or distances, from the rows at these positions of the frame to every row."""
        design = self._design
        inside = design.in_frame_order(np.arange(design.n))
        with quiet_arithmetic():
            if distances:
                return np.sqrt(self._weights.space.squared(inside[positions], inside))
            return self._weights.lines(inside[positions])[:, inside]

    # Tests.

    @cached_property
    def overall_tests(self) -> list[Test]:
        if not self._estimate.sound:
            return []
        with quiet_arithmetic():
            against_global = [] if self.settings.is_global else self._inference.against_global()
            return against_global + self._inference.against_null()

    @cached_property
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
        return "term_tests" in vars(self)

    @cached_property
    def tests(self) -> pd.DataFrame:
        return pd.DataFrame([*self.overall_tests, *self.term_tests], columns=list(Test._fields))
