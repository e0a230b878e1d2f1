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
from gwcore.models.columns import MOST_CATEGORIES, MOST_NAMED, levels
from gwcore.models.context import Context
from gwcore.models.settings import Settings

OUTCOME_KINDS = ("measure", "count", "proportion", "category")
# Amounts in rupiah and populations are whole numbers too, but no one would model them as counts.
_LARGEST_USUAL_COUNT = 2000


@dataclass(frozen=True)
class Question:
    """What is to be explained, and by what."""

    outcome: str = ""
    kind: str = "measure"
    predictors: tuple[str, ...] = ()
    # What a count or a proportion is out of.
    exposure: str | None = None
    reference: str | None = None

    @property
    def columns(self) -> tuple[str, ...]:
        """Every column that the question uses, the outcome first."""
        names = (self.outcome, self.exposure, *self.predictors)
        return tuple(dict.fromkeys(name for name in names if name))

    def renamed(self, names: dict[str, str]) -> Question:
        """The same question, after columns were given these new names."""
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
        if (known == known.round()).all():
            return ["category", "measure"]
        return ["measure", "category"]
    could_be_counts = (known >= 0).all() and np.allclose(known, known.round(), rtol=0, atol=1e-6)
    if not could_be_counts:
        return ["measure"]
    kinds = ["measure", "count", "proportion"]
    if known.median() < _LARGEST_USUAL_COUNT:
        kinds = ["count", "measure", "proportion"]
    if distinct <= min(MOST_CATEGORIES, len(known) // 2):
        kinds.append("category")
    return kinds


def likely_kind(dataset: Dataset, column: str) -> str:
    """The way to model a column unless the user chooses another."""
    if column in dataset.rates:
        return "measure"
    if column in rates.counts(dataset):
        return "count"
    return possible_kinds(dataset.frame[column])[0]


@dataclass(frozen=True, eq=False)
class Study:
    """A question, asked of one dataset."""

    dataset: Dataset = field(repr=False)
    question: Question

    @remembered_property
    def key(self) -> str:
        """Equal for two studies exactly when a fit of one is a fit of the other."""
        data = self.dataset.fingerprint(self.question.columns)
        rows = self._complete.to_numpy().tobytes()
        digest = hashlib.sha256(f"{data}{self.question}".encode() + rows)
        if self._context is not None:
            digest.update(pd.util.hash_pandas_object(self._context.frame).to_numpy().tobytes())
        return digest.hexdigest()

    @remembered_property
    def _context(self) -> Context | None:
        """The other provinces' complete rows, in the periods that are used; None if there are none."""
        others = self.dataset.other_provinces
        if others is None:
            return None
        rows = others.frame[list(self.question.columns)].assign(**{PARENT: others.places["province"]})
        period = self.dataset.period
        if period:
            rows = rows[others.frame[period].isin(self.frame[period])]
        rows = rows.dropna()
        if rows.empty:
            return None
        return Context(rows, PARENT)

    @remembered_property
    def _complete(self) -> pd.Series:
        """For each row of the dataset, whether it has all that the question needs."""
        dataset = self.dataset
        question = self.question
        known = dataset.frame[list(question.columns)].notna().all(axis=1)
        if question.predictors:
            return known & dataset.model_rows
        # With no model, every period counts; but a figure lent from another year tells no trend.
        known &= dataset.observed(question.outcome).notna()
        if question.exposure:
            known &= dataset.frame[question.exposure] > 0
        return known

    @remembered_property
    def _lacking(self) -> pd.Series:
        """Incomplete rows of the periods that are used. A period with no complete row is simply not used."""
        dataset = self.dataset
        lacking = ~self._complete
        if dataset.period and self._complete.any():
            lacking &= dataset.frame[dataset.period].isin(self.frame[dataset.period])
        if self.question.predictors:
            lacking &= dataset.model_rows
        return lacking

    @remembered_property
    def predictable(self) -> pd.DataFrame:
        """The rows that lack only the outcome, laid out like the sample."""
        frame = self.dataset.frame
        outcome, *rest = self.question.columns
        return self._table(self._lacking & frame[outcome].isna() & frame[rest].notna().all(axis=1))

    @remembered_property
    def frame(self) -> pd.DataFrame:
        """The dataset's rows that can be used."""
        return self.dataset.frame[self._complete]

    @remembered_property
    def place_ids(self) -> pd.Series:
        """Each row's place."""
        return self.dataset.place_ids[self._complete]

    @remembered_property
    def row_periods(self) -> pd.Series:
        """Each row's period; "" throughout a cross-section."""
        if self.dataset.period:
            return self.frame[self.dataset.period].astype(str)
        return pd.Series("", self.frame.index)

    @remembered_property
    def periods(self) -> list[str]:
        """The periods that are used, in order; a single one for a cross-section."""
        if self.is_panel:
            return list(self.sample.slices)
        return [self.row_periods.iloc[0]]

    @property
    def is_panel(self) -> bool:
        """Whether the rows span several periods."""
        return self.sample.period is not None

    def _names(self, rows: pd.Series) -> pd.Series:
        """What messages call these rows of the dataset."""
        names = self.dataset.place_names[rows]
        if not self._period:
            return names
        return names + " (" + self.dataset.frame.loc[rows, self._period].astype(str) + ")"

    @remembered_property
    def _period(self) -> str | None:
        """The column of periods, if the usable rows span more than one."""
        period = self.dataset.period
        if period and self.frame[period].nunique() > 1:
            return period
        return None

    def _table(self, rows: pd.Series) -> pd.DataFrame:
        """These rows of the dataset, laid out as a `Sample`'s frame."""
        dataset = self.dataset
        columns = list(self.question.columns)
        if self._period:
            columns.append(self._period)
        table = dataset.frame.loc[rows, columns].copy()
        table[list(COORDS)] = dataset.coords[rows].to_numpy()
        if self._period:
            table[PLACE] = dataset.place_ids[rows]
        return table

    @remembered_property
    def _parents(self) -> pd.Series | None:
        """For kecamatan and villages each row's district, and for districts its province.

        None unless they part the places into groups.
        """
        dataset = self.dataset
        if dataset.geometry_kind != "districts" and "district" not in dataset.places:
            return None
        # A place whose parent is unknown shares it with no other.
        parents = self.place_ids.map(dataset.parents).replace("", None).fillna(self.place_ids)
        if not 1 < parents.nunique() < self.place_ids.nunique():
            return None
        return parents

    @remembered_property
    def sample(self) -> Sample:
        """The rows as models and diagnostics take them."""
        dataset = self.dataset
        if self.frame.empty:
            raise InputError("model.no_complete_rows", columns=self._incomplete_columns)
        table = self._table(self._complete)
        if self._parents is not None:
            table[PARENT] = self._parents
        shapes = None
        if dataset.geometry_kind not in ("voronoi", "points"):
            shapes = dataset.places.geometry.loc[self.place_ids].to_numpy()
        names = self._names(self._complete).tolist()
        ids = self.place_ids.to_numpy()
        return Sample(table, dataset.lonlat, names, self._period, shapes, self._context, ids)

    @property
    def _incomplete_columns(self) -> list[str]:
        lacking = self.dataset.frame[self._lacking]
        return [column for column in self.question.columns if lacking[column].isna().any()]

    @remembered_property
    def left_out(self) -> Message | None:
        """A note on the rows that lack a figure, if there are any."""
        if not self._lacking.any():
            return None
        rows = self._names(self._lacking)
        columns = self._incomplete_columns
        return Message("model.left_out", count=len(rows), columns=columns, rows=rows[:MOST_NAMED])

    @property
    def no_exposure(self) -> Message | None:
        """A caution for a count that is not out of anything."""
        question = self.question
        if question.kind == "count" and not question.exposure:
            return Message("finding.no_exposure", column=question.outcome)
        return None

    @remembered_property
    def categories(self) -> list[str]:
        """The outcome's categories; none unless it is modelled as a category."""
        if self.question.kind != "category":
            return []
        return [str(level) for level in levels(self.frame[self.question.outcome])]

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
        used = [period for period in self.periods if period]
        covered = self.dataset.coverage.get(self.question.outcome, ())
        if not used and len(covered) == 1:
            return period_span(covered)
        return period_span(used)

    @property
    def last(self) -> str:
        """The latest period, or the year of a cross-section."""
        return self.periods[-1] or self.span

    @remembered_property
    def _rows(self) -> dict[str, dict[str, int]]:
        """Each row's label, by period and then place."""
        labels: dict[str, dict[str, int]] = {}
        for row, period, place in zip(self.frame.index, self.row_periods, self.place_ids, strict=True):
            labels.setdefault(period, {}).setdefault(place, row)
        return labels

    def rows_in(self, period: str) -> pd.Index:
        """The labels of one period's rows."""
        return self.frame.index[self.row_periods == period]

    def row_of(self, place: str, period: str) -> int | None:
        """The label of a place's row in a period, if it has one."""
        return self._rows.get(period, {}).get(place)

    def period_or_last(self, period: str) -> str:
        """This period if the study has it, and else its latest."""
        if period in self.periods:
            return period
        return self.periods[-1]
