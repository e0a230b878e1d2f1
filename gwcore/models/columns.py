"""A frame's columns as arrays, refusing by name the rows where one is unusable."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from gwcore.arrays import Array
from gwcore.messages import InputError


class Columns:
    def __init__(self, frame: pd.DataFrame, names: Sequence[str] | None) -> None:
        self.frame = frame
        self.names = np.array(_row_names(frame) if names is None else list(names), dtype=object)
        self._complete: dict[str, pd.Series] = {}

    def refuse(self, bad: Array, key: str, column: str) -> None:
        if bad.any():
            raise InputError(key, column=column, rows=self.names[bad][:200])

    def complete(self, column: str) -> pd.Series:
        if column in self._complete:
            return self._complete[column]
        if column not in self.frame.columns:
            raise InputError("fit.no_column", column=column, available=map(str, self.frame.columns))
        values = self.frame[column]
        if isinstance(values, pd.DataFrame):
            raise InputError("fit.doubled_column", column=column)
        if values.dtype == object:
            self.refuse(
                np.array([not isinstance(v, Hashable) for v in values], bool), "fit.not_numbers", column
            )
        self.refuse(pd.isna(values.values), "fit.missing", column)
        return self._complete.setdefault(column, values)

    def numbers(self, column: str) -> Array:
        values = self.complete(column)
        # Dates, and complex numbers.
        if values.dtype.kind in "Mc":
            self.refuse(np.ones(len(values), bool), "fit.not_numbers", column)
        numbers = as_numbers(values)
        self.refuse(np.isnan(numbers), "fit.not_numbers", column)
        self.refuse(np.abs(numbers) > 1e100, "fit.infinite", column)
        return numbers

    def counts(self, column: str) -> Array:
        numbers = self.numbers(column)
        self.refuse(numbers < 0, "fit.negative_count", column)
        self.refuse(np.abs(numbers - np.round(numbers)) > 1e-6, "fit.fractional_count", column)
        return np.round(numbers)

    def offset(self, exposure: str | None) -> Array:
        if exposure is None:
            return np.zeros(len(self.frame))
        values = self.numbers(exposure)
        self.refuse(values <= 0, "fit.bad_exposure", exposure)
        return np.log(values)

    def points(self, coords: Sequence[str], lonlat: bool) -> Array:
        points = np.column_stack([self.numbers(name) for name in coords])
        if lonlat:
            self.refuse(np.abs(points[:, 0]) > 360, "fit.not_degrees", coords[0])
            self.refuse(np.abs(points[:, 1]) > 90, "fit.not_degrees", coords[1])
        return points


def _plain(dtype: object) -> bool:
    """Whether these are NumPy's own numbers, which need none of pandas' slower care."""
    return isinstance(dtype, np.dtype) and dtype.kind in "biuf"


def is_constant(values: pd.Series) -> bool:
    if _plain(values.dtype):
        return bool((values.values == values.values[0]).all())
    return bool(values.nunique() == 1)


def as_numbers(values: pd.Series) -> Array:
    if _plain(values.dtype):
        return np.array(values.values, float)
    if not is_numeric_dtype(values):
        values = pd.to_numeric(values.astype(object), errors="coerce")
    return values.to_numpy(dtype=float, na_value=np.nan, copy=True)


def _row_names(frame: pd.DataFrame) -> list[str]:
    """Index labels; beside a numeric one, the text column that best tells the rows apart."""
    labels = [f"{label!s}" for label in frame.index.tolist()]
    if is_numeric_dtype(frame.index):
        others = (frame.iloc[:, k] for k, dtype in enumerate(frame.dtypes.tolist()) if not _plain(dtype))
        texts = [v for v in others if len(v) and isinstance(v.iloc[0], str)]
        best = max(texts, key=lambda values: values.astype(str).nunique(), default=None)
        if best is not None and best.astype(str).nunique() >= min(10, len(frame)):
            return [f"{name} ({label})" for name, label in zip(best, labels, strict=True)]
    return labels
