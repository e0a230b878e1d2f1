"""The part of a fit that only reads its saved numbers, as tables on the frame's index."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from gwcore.arrays import Array
from gwcore.cores import quiet_arithmetic
from gwcore.fitting.contributions import Gaps, split_gaps, term_contributions
from gwcore.fitting.tables import Tables
from gwcore.memory import remembered_property
from gwcore.messages import Message
from gwcore.models.design import Design
from gwcore.models.families.categories import with_reference
from gwcore.models.families.family import Family
from gwcore.models.settings import Settings, check_choice
from gwcore.spatial.space_time import Time


class Frames:
    """The base of `Fit`. Nothing here depends on how the model was estimated."""

    def __init__(self, design: Design, settings: Settings, tables: Tables, notes: list[Message]) -> None:
        self._design = design
        self.settings = settings
        self.tables = tables
        self.notes = notes

    # What was fitted.

    @property
    def family(self) -> Family:
        """The outcome's distribution."""
        return self._design.family

    @property
    def terms(self) -> dict[str, str]:
        """The predictor that each term comes from, the intercept first."""
        return dict(zip(self._design.terms, self._design.sources, strict=True))

    @property
    def local_terms(self) -> list[str]:
        """The terms whose coefficients differ from place to place."""
        return [] if self.settings.is_global else self._design.local_terms

    @property
    def is_local(self) -> bool:
        """Whether any coefficient differs from place to place, by a kernel or otherwise."""
        return bool(self.local_terms)

    @property
    def categories(self) -> tuple[Any, ...]:
        """The outcome's categories, the reference first."""
        return self._design.categories

    @property
    def model_matrix(self) -> Array:
        """A column for each term, in the data's units."""
        return self._design.in_frame_order(self._design.columns)

    @property
    def standard_matrix(self) -> Array:
        """The model matrix, standardised so that units cannot matter."""
        return self._design.in_frame_order(self._design.plain.x)

    @property
    def correlations(self) -> pd.DataFrame:
        """Between the terms, without the intercept; with fixed effects, of their changes within places."""
        return pd.DataFrame(self._design.swept_columns, columns=list(self._design.terms[1:])).corr()

    @property
    def name(self) -> str:
        """The literature's name for the model."""
        return self.settings.name

    @property
    def adaptive(self) -> bool:
        """Whether a bandwidth is a number of neighbours, and not a distance."""
        return self.settings.adaptive

    @property
    def time(self) -> Time | None:
        """The treatment of periods, with any searched values."""
        return self.settings.time

    @property
    def firth(self) -> bool:
        """Whether the likelihood has Firth's penalty."""
        return bool(self.settings.firth)

    @property
    def stats(self) -> Mapping[str, float]:
        """The criteria and the measures of fit, by name."""
        return MappingProxyType(self.tables.stats)

    @property
    def curve(self) -> pd.DataFrame:
        """Each bandwidth that was tried, with its score. It is empty if there was no such search."""
        return pd.DataFrame(self.tables.curve, columns=["bandwidth", "score"])

    # Coefficients.

    def _frame(self, values: Array) -> pd.DataFrame:
        """A table shaped like `coef`, from values in the frame's order."""
        design = self._design
        columns = pd.Index(design.terms)
        if design.family.by_category:
            levels = [design.categories[1:], design.terms]
            columns = pd.MultiIndex.from_product(levels, names=["category", "term"])
        return pd.DataFrame(values.reshape(design.n, -1), index=design.index, columns=columns, copy=True)

    def _series(self, values: Any, name: str) -> pd.Series:
        return pd.Series(values, index=self._design.index, name=name, copy=True)

    @remembered_property
    def coef(self) -> pd.DataFrame:
        """Each row's coefficients, in the data's units."""
        return self._frame(self.tables.coef)

    @remembered_property
    def se(self) -> pd.DataFrame:
        """The classical standard errors of `coef`."""
        return self._frame(self.tables.se)

    @remembered_property
    def tvalues(self) -> pd.DataFrame:
        """Each coefficient over its classical standard error."""
        return self.coef / self.se

    def contributions(self) -> pd.DataFrame:
        """Each coefficient times its predictor's distance from the mean: `coef` without the intercept."""
        design = self._design
        values = term_contributions(design, self.tables.coef).reshape(design.n, -1)
        is_slope = np.tile(np.arange(len(design.terms)) > 0, design.logits)
        columns = self.coef.columns[is_slope]
        if isinstance(columns, pd.MultiIndex):
            columns = columns.remove_unused_levels()
        return pd.DataFrame(values, index=design.index, columns=columns)

    def gaps(self, category: Any = None, among: Any = None) -> Gaps:
        """Each row's gap from the mean, split into contributions, the local level and the residual.

        `category` chooses a multinomial model's logit; by default, the last. `among` has a boolean for
        each row, and marks those whose mean is taken, such as one period's; by default, all.
        """
        design = self._design
        which_logit = self._logit_of(category)
        compared = np.ones(design.n, bool) if among is None else np.asarray(among, bool)
        with quiet_arithmetic():
            return split_gaps(design, self.tables.coef, which_logit, compared)

    def _logit_of(self, category: Any) -> int:
        """The number of the logit that sets this category against the reference; for None, the last."""
        if category is None:
            return self._design.logits - 1
        labels = [str(label) for label in self.categories[1:]]
        check_choice("category", str(category), labels)
        return labels.index(str(category))

    # Rows.

    @property
    def converged(self) -> pd.Series:
        """False where a local fit failed."""
        return self._series(~np.isnan(self.tables.mean[:, 0]), "converged")

    @remembered_property
    def fitted(self) -> pd.Series | pd.DataFrame:
        """Means or probabilities; for a multinomial model, a column for each category."""
        if self._design.family.by_category:
            return self.probabilities
        return self._series(self.tables.mean[:, 0], "fitted")

    @property
    def probabilities(self) -> pd.DataFrame:
        """For a categorical outcome, a column for each category."""
        shares = with_reference(self.tables.mean).clip(0, 1)
        return pd.DataFrame(shares, index=self._design.index, columns=list(self._design.categories))

    @remembered_property
    def predicted(self) -> pd.Series:
        """The most probable category; for other outcomes, the fitted value."""
        if not self._design.family.categorical:
            return self.fitted
        labels = np.array(self._design.categories, dtype=object)
        best = labels[self.probabilities.to_numpy().argmax(axis=1)]
        return self._series(best, "predicted").where(self.converged)

    @remembered_property
    def residuals(self) -> pd.Series:
        """Observed minus fitted; for a multinomial model, 1 minus the observed category's probability."""
        y = self._design.in_frame_order(self._design.y)
        mean = self.tables.mean
        if self._design.family.by_category:
            return self._series(1 - (with_reference(y) * with_reference(mean)).sum(axis=1), "residual")
        return self._series((y - mean)[:, 0], "residual")

    @property
    def dispersion(self) -> pd.Series | None:
        """Each row's dispersion, if the family has one."""
        if not self._design.family.dispersed:
            return None
        return self._series(self.tables.dispersion, "dispersion")

    @property
    def robust_weights(self) -> pd.Series | None:
        """In a robust fit, each row's weight: 1 for a sound row, and near 0 for an outlier."""
        if not self.settings.robust:
            return None
        return self._series(self.tables.trust, "weight")
