"""A frame's columns as arrays, refusing by name the rows where one is unusable."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.arrays import Array
from gwcore.messages import InputError

MOST_CATEGORIES = 30
# A message keeps the names of this many rows.
MOST_NAMED = 200
_ABSURDLY_LARGE = 1e100


class Columns:
    """Reads a frame's columns. `names` are what messages call its rows; by default they are guessed."""

    def __init__(self, frame: pd.DataFrame, names: Sequence[str] | None) -> None:
        if names is None:
            names = _row_names(frame)
        self.frame = frame
        self.names = np.array(list(names), dtype=object)
        self._complete: dict[str, pd.Series] = {}

    def named(self, rows: Array) -> Array:
        """The names of some rows, for a message."""
        return self.names[rows][:MOST_NAMED]

    def refuse(self, bad: Array, key: str, column: str) -> None:
        """Raise the message `key` if any row is `bad`."""
        if bad.any():
            raise InputError(key, column=column, rows=self.named(bad))

    def complete(self, column: str) -> pd.Series:
        """The column, which must exist once and have no gaps."""
        if column in self._complete:
            return self._complete[column]
        if column not in self.frame.columns:
            raise InputError("fit.no_column", column=column, available=map(str, self.frame.columns))
        values = self.frame[column]
        if isinstance(values, pd.DataFrame):
            raise InputError("fit.doubled_column", column=column)
        if values.dtype == object:
            is_container = np.array([not isinstance(value, Hashable) for value in values], bool)
            self.refuse(is_container, "fit.not_numbers", column)
        self.refuse(pd.isna(values.values), "fit.missing", column)
        self._complete[column] = values
        return values

    def numbers(self, column: str) -> Array:
        """A new array of the column's finite numbers."""
        values = self.complete(column)
        # Dates, and complex numbers.
        if values.dtype.kind in "Mc":
            self.refuse(np.ones(len(values), bool), "fit.not_numbers", column)
        numbers = as_numbers(values)
        self.refuse(np.isnan(numbers), "fit.not_numbers", column)
        self.refuse(np.abs(numbers) > _ABSURDLY_LARGE, "fit.infinite", column)
        return numbers

    def counts(self, column: str) -> Array:
        """Whole numbers, zero or more."""
        numbers = self.numbers(column)
        self.refuse(numbers < 0, "fit.negative_count", column)
        self.refuse(np.abs(numbers - np.round(numbers)) > 1e-6, "fit.fractional_count", column)
        return np.round(numbers)

    def offset(self, exposure: str | None) -> Array:
        """The logarithm of the exposure; zero if there is none."""
        if exposure is None:
            return np.zeros(len(self.frame))
        values = self.numbers(exposure)
        self.refuse(values <= 0, "fit.bad_exposure", exposure)
        return np.log(values)

    def points(self, coords: Sequence[str], lonlat: bool) -> Array:
        """(row, 2): the coordinates."""
        points = np.column_stack([self.numbers(name) for name in coords])
        if lonlat:
            self.refuse(np.abs(points[:, 0]) > 360, "fit.not_degrees", coords[0])
            self.refuse(np.abs(points[:, 1]) > 90, "fit.not_degrees", coords[1])
        return points


def _is_plain(dtype: object) -> bool:
    """Whether these are NumPy's own numbers, which need none of pandas' slower care."""
    return isinstance(dtype, np.dtype) and dtype.kind in "biuf"


def is_constant(values: pd.Series) -> bool:
    """Whether every row has the same value."""
    if _is_plain(values.dtype):
        return bool((values.values == values.values[0]).all())
    return bool(values.nunique() == 1)


def as_numbers(values: pd.Series) -> Array:
    """A new array of floats, with NaN for whatever is not a number."""
    if _is_plain(values.dtype):
        return np.array(values.values, float)
    if not is_numeric_dtype(values):
        values = pd.to_numeric(values.astype(object), errors="coerce")
    return values.to_numpy(dtype=float, na_value=np.nan, copy=True)


def levels(values: pd.Series) -> list[Any]:
    """A column's categories, in their own order if they have one."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.cat.remove_unused_categories().cat.categories.tolist()
    distinct = values.dropna().drop_duplicates().tolist()
    if is_numeric_dtype(values):
        return sorted(distinct)
    return sorted(distinct, key=str)


def check_category_count(column: str, count: int, rows: int) -> None:
    """Refuse a column with more categories than its rows can support."""
    if count > min(MOST_CATEGORIES, rows // 2):
        raise InputError("fit.many_categories", column=column, count=count)


def place_labels(values: pd.Series) -> pd.Series:
    """Names or codes of places as text, in which 3501 and 3501.0 agree."""
    return values.astype(str).str.removesuffix(".0")


def _row_names(frame: pd.DataFrame) -> list[str]:
    """Index labels; beside a numeric one, the text column that best tells the rows apart."""
    labels = [str(label) for label in frame.index.tolist()]
    if not is_numeric_dtype(frame.index):
        return labels
    others = (frame.iloc[:, k] for k, dtype in enumerate(frame.dtypes.tolist()) if not _is_plain(dtype))
    texts = [values for values in others if len(values) and isinstance(values.iloc[0], str)]
    best = max(texts, key=lambda values: values.astype(str).nunique(), default=None)
    if best is None or best.astype(str).nunique() < min(10, len(frame)):
        return labels
    return [f"{name} ({label})" for name, label in zip(best, labels, strict=True)]
