"""The part of a fit that only reads its saved numbers, as tables on the frame's index."""

from __future__ import annotations

import math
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
from gwcore.spatial.space import Time


class Frames:
    def __init__(self, design: Design, settings: Settings, tables: Tables, notes: list[Message]) -> None:
        self._design, self.settings, self.tables, self.notes = design, settings, tables, notes

    def __reduce__(self) -> tuple[type[Frames], tuple[Any, ...]]:
        # All else is made again when it is needed.
        return type(self), (self._design, self.settings, self.tables, self.notes)

    def __repr__(self) -> str:
        return f"<Fit {self.name} of {self.settings.outcome}, bandwidth {self.bandwidth}>"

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
        return self._design.in_frame_order(self._design.plain.x)

    @property
    def correlations(self) -> pd.DataFrame:
        """Between the terms, without the intercept; with fixed effects, of their changes within places."""
        return pd.DataFrame(self._design.swept_columns, columns=list(self._design.terms[1:])).corr()

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def bandwidth(self) -> float:
        return math.inf if self.settings.is_global else self.settings.bandwidth or math.inf

    @property
    def bandwidths(self) -> dict[str, float]:
        """By term; infinite for a global one."""
        return {term: self.bandwidth if term in self.local_terms else math.inf for term in self._design.terms}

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

    @remembered_property
    def coef(self) -> pd.DataFrame:
        return self._frame(self.tables.coef)

    @remembered_property
    def se(self) -> pd.DataFrame:
        return self._frame(self.tables.se)

    @remembered_property
    def tvalues(self) -> pd.DataFrame:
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
        which_logit = design.logits - 1
        if category is not None:
            which_logit = self._logit_of(category)
        compared = np.ones(design.n, bool) if among is None else np.asarray(among, bool)
        with quiet_arithmetic():
            return split_gaps(design, self.tables.coef, which_logit, compared)

    def _logit_of(self, category: Any) -> int:
        """The number of the logit that sets this category against the reference."""
        labels = [str(label) for label in self.categories[1:]]
        check_choice("category", str(category), labels)
        return labels.index(str(category))

    # Rows.

    @property
    def converged(self) -> pd.Series:
        return self._series(~np.isnan(self.tables.mean[:, 0]), "converged")

    @remembered_property
    def fitted(self) -> pd.Series | pd.DataFrame:
        if self._design.family.by_category:
            return self.probabilities
        return self._series(self.tables.mean[:, 0], "fitted")

    @property
    def probabilities(self) -> pd.DataFrame:
        shares = with_reference(self.tables.mean).clip(0, 1)
        return pd.DataFrame(shares, index=self._design.index, columns=list(self._design.categories))

    @remembered_property
    def predicted(self) -> pd.Series:
        """The most probable category; for other outcomes, the fitted value."""
        if not self._design.family.categorical:
            return self.fitted
        best = np.array(self._design.categories, dtype=object)[self.probabilities.to_numpy().argmax(axis=1)]
        return self._series(best, "predicted").where(self.converged)

    @remembered_property
    def residuals(self) -> pd.Series:
        """Observed minus fitted; for a multinomial model, 1 minus the observed category's probability."""
        y, mean = self._design.in_frame_order(self._design.y), self.tables.mean
        if self._design.family.by_category:
            return self._series(1 - (with_reference(y) * with_reference(mean)).sum(axis=1), "residual")
        return self._series((y - mean)[:, 0], "residual")

    @property
    def dispersion(self) -> pd.Series | None:
        return self._series(self.tables.dispersion, "dispersion") if self._design.family.dispersed else None

    @property
    def robust_weights(self) -> pd.Series | None:
        return self._series(self.tables.trust, "weight") if self.settings.robust else None
