"""The question that the analyst asks, and the rows of her data that can answer it."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.dataset import rates
from gwcore.dataset.dataset import Dataset, period_span
from gwcore.diagnostics.sample import COORDS, PARENT, PLACE, Sample
from gwcore.memory import remembered_property
from gwcore.messages import InputError, Message
from gwcore.models.inputs import MOST_CATEGORIES, levels
from gwcore.models.settings import Settings

OUTCOME_KINDS = ("measure", "count", "proportion", "category")


@dataclass(frozen=True)
class Question:
    outcome: str = ""
    kind: str = "measure"
    predictors: tuple[str, ...] = ()
    # What a count or a proportion is out of.
    exposure: str | None = None
    reference: str | None = None

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(c for c in (self.outcome, self.exposure, *self.predictors) if c))

    def renamed(self, names: dict[str, str]) -> Question:
        return replace(
            self,
            outcome=names.get(self.outcome, self.outcome),
            predictors=tuple(names.get(name, name) for name in self.predictors),
            exposure=names.get(self.exposure or "", self.exposure),
        )


def possible_kinds(values: pd.Series) -> list[str]:
    """The ways to model a column, the likeliest first."""
    known = values.dropna()
    if not is_numeric_dtype(known):
        return ["category"]
    known = known.astype(float)
    distinct = known.nunique()
    if distinct == 2:
        return ["category", "measure"] if (known == known.round()).all() else ["measure", "category"]
    whole = bool((known >= 0).all() and np.allclose(known, known.round(), rtol=0, atol=1e-6))
    few = whole and distinct <= min(MOST_CATEGORIES, len(known) // 2)
    # Amounts in rupiah and populations are whole numbers too, but no one would model them as counts.
    kinds = ["count", "measure"] if whole and known.median() < 2000 else ["measure", *["count"] * whole]
    return kinds + ["proportion"] * whole + ["category"] * few


def likely_kind(dataset: Dataset, column: str) -> str:
    if column in dataset.rates:
        return "measure"
    return "count" if column in rates.counts(dataset) else possible_kinds(dataset.frame[column])[0]


@dataclass(frozen=True, eq=False)
class Study:
    dataset: Dataset = field(repr=False)
    question: Question

    @remembered_property
    def key(self) -> str:
        """Equal for two studies exactly when a fit of one is a fit of the other."""
        data = self.dataset.fingerprint(self.question.columns)
        return hashlib.sha256(
            f"{data}{self.question}".encode() + self._complete.to_numpy().tobytes()
        ).hexdigest()

    @remembered_property
    def _complete(self) -> pd.Series:
        dataset, question = self.dataset, self.question
        known = dataset.frame[list(question.columns)].notna().all(axis=1)
        if question.predictors:
            return known & dataset.model_rows
        # With no model, every period counts; but a figure lent from another year tells no trend.
        known &= dataset.observed(question.outcome).notna()
        return known & (dataset.frame[question.exposure] > 0) if question.exposure else known

    @remembered_property
    def _lacking(self) -> pd.Series:
        """Incomplete rows of the periods that are used. A period with no complete row is simply not used."""
        dataset, lacking = self.dataset, ~self._complete
        if dataset.period and self._complete.any():
            lacking &= dataset.frame[dataset.period].isin(self.frame[dataset.period])
        return lacking & dataset.model_rows if self.question.predictors else lacking

    @remembered_property
    def predictable(self) -> pd.DataFrame:
        """The rows that lack only the outcome, laid out like the sample."""
        frame, (outcome, *rest) = self.dataset.frame, self.question.columns
        return self._table(self._lacking & frame[outcome].isna() & frame[rest].notna().all(axis=1))

    @remembered_property
    def frame(self) -> pd.DataFrame:
        return self.dataset.frame[self._complete]

    @remembered_property
    def place_ids(self) -> pd.Series:
        return self.dataset.place_ids[self._complete]

    @remembered_property
    def row_periods(self) -> pd.Series:
        """Each row's period; "" throughout a cross-section."""
        period = self.dataset.period
        return self.frame[period].astype(str) if period else pd.Series("", self.frame.index)

    @remembered_property
    def periods(self) -> list[str]:
        return list(self.sample.slices) if self.sample.period else [self.row_periods.iloc[0]]

    @property
    def is_panel(self) -> bool:
        return self.sample.period is not None

    def _names(self, rows: pd.Series) -> pd.Series:
        names, period = self.dataset.place_names[rows], self._period
        return names + " (" + self.dataset.frame.loc[rows, period].astype(str) + ")" if period else names

    @remembered_property
    def _period(self) -> str | None:
        period = self.dataset.period
        return period if period and self.frame[period].nunique() > 1 else None

    def _table(self, rows: pd.Series) -> pd.DataFrame:
        dataset, period = self.dataset, self._period
        table = dataset.frame.loc[rows, [*self.question.columns, *([period] if period else [])]].copy()
        table[list(COORDS)] = dataset.coords[rows].to_numpy()
        if period:
            table[PLACE] = dataset.place_ids[rows]
        return table

    @remembered_property
    def _parents(self) -> pd.Series | None:
        """The district of each row's kecamatan or village, if some of these places share one."""
        places = self.dataset.places
        if "district" not in places:
            return None
        # A place whose district is unknown shares it with no other.
        parents = self.place_ids.map(places["district"]).replace("", None).fillna(self.place_ids)
        if not 1 < parents.nunique() < self.place_ids.nunique():
            return None
        return parents

    @remembered_property
    def sample(self) -> Sample:
        dataset, frame = self.dataset, self.frame
        if frame.empty:
            raise InputError("model.no_complete_rows", columns=self._incomplete_columns)
        table, period = self._table(self._complete), self._period
        if self._parents is not None:
            table[PARENT] = self._parents
        real = dataset.geometry_kind not in ("voronoi", "points")
        shapes = dataset.places.geometry.loc[self.place_ids].to_numpy() if real else None
        return Sample(table, dataset.lonlat, self._names(self._complete).tolist(), period, shapes)

    @property
    def _incomplete_columns(self) -> list[str]:
        lacking = self.dataset.frame[self._lacking]
        return [column for column in self.question.columns if lacking[column].isna().any()]

    @remembered_property
    def left_out(self) -> Message | None:
        if not self._lacking.any():
            return None
        rows = self._names(self._lacking)
        return Message("model.left_out", count=len(rows), columns=self._incomplete_columns, rows=rows[:200])

    @property
    def no_exposure(self) -> Message | None:
        question = self.question
        bare = question.kind == "count" and not question.exposure
        return Message("finding.no_exposure", column=question.outcome) if bare else None

    @remembered_property
    def categories(self) -> list[str]:
        found = levels(self.frame[self.question.outcome]) if self.question.kind == "category" else []
        return [str(level) for level in found]

    @property
    def base(self) -> Settings:
        """The plainest local model of the question."""
        question = self.question
        if question.kind == "proportion":
            return Settings(question.outcome, question.predictors, "binomial", trials=question.exposure)
        logit = "binomial" if len(self.categories) == 2 else "multinomial"
        family = {"measure": "gaussian", "count": "poisson", "category": logit}[question.kind]
        reference = question.reference if question.reference in self.categories else None
        return Settings(question.outcome, question.predictors, family, question.exposure, reference)

    @property
    def span(self) -> str:
        """The periods that are used, or the year of a cross-section if the file gave one."""
        own = self.dataset.coverage.get(self.question.outcome, ())
        return period_span([period for period in self.periods if period] or own[: len(own) == 1])

    @property
    def last(self) -> str:
        return self.periods[-1] or self.span

    @remembered_property
    def _rows(self) -> dict[str, dict[str, int]]:
        """By period and place."""
        found: dict[str, dict[str, int]] = {}
        for row, period, place in zip(self.frame.index, self.row_periods, self.place_ids, strict=True):
            found.setdefault(period, {}).setdefault(place, row)
        return found

    def rows_in(self, period: str) -> pd.Index:
        return self.frame.index[self.row_periods == period]

    def row_of(self, place: str, period: str) -> int | None:
        return self._rows.get(period, {}).get(place)

    def period_or_last(self, period: str) -> str:
        return period if period in self.periods else self.periods[-1]
