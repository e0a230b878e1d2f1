"""From a DataFrame to a Design, refusing by name whatever cannot be fitted."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_bool_dtype, is_complex_dtype, is_datetime64_any_dtype, is_numeric_dtype

from gwcore.arrays import Array
from gwcore.messages import InputError, Message
from gwcore.models.design import Design
from gwcore.models.families import FAMILIES
from gwcore.models.linalg import invert
from gwcore.models.settings import INTERCEPT, Settings
from gwcore.spatial.periods import period_positions
from gwcore.spatial.space import Space

MOST_CATEGORIES = 30


def build_design(
    frame: pd.DataFrame,
    settings: Settings,
    coords: Sequence[str],
    lonlat: bool,
    names: Sequence[str] | None = None,
    period: str | None = None,
) -> tuple[Design, list[Message]]:
    """`period` names a panel's periods for the evidence, where the model itself ignores time."""
    if isinstance(coords, str) or len(coords) != 2:
        raise InputError("fit.bad_coords")
    table = _Columns(frame, names)
    notes: list[Message] = []
    if len(frame) < len(settings.predictors) + 4:
        raise _too_few(len(frame), len(settings.predictors) + 1)
    columns, terms, sources = _predictors(table, settings.predictors, notes)
    y, categories = _OUTCOMES[FAMILIES[settings.family].kind](table, settings)
    offset = _offset(table, settings.exposure)
    points = _points(table, coords, lonlat)
    periods = None
    if settings.time is not None:
        periods = period_positions(table.complete(settings.time.column))
        if np.ptp(periods) == 0:
            raise InputError("fit.one_period", column=settings.time.column)
    elif not np.ptp(points, axis=0).any():
        raise InputError("fit.one_location", columns=list(coords))
    estimated = len(terms) * y.shape[1] + FAMILIES[settings.family].dispersed
    if len(frame) < estimated + 3:
        raise _too_few(len(frame), estimated)
    _check_rank(columns, terms)
    if unknown := [name for name in settings.global_terms if name not in (*terms, *sources)]:
        raise InputError("fit.unknown_global_term", columns=unknown, allowed=list(dict.fromkeys(sources)))
    held = {t for t, source in zip(terms, sources, strict=True) if {t, source} & set(settings.global_terms)}
    known = period_positions(table.complete(period)) if periods is None and period else periods
    order = np.lexsort([*([] if known is None else [known]), offset, *columns.T, *y.T, *([] if periods is None else [periods]), *points.T])
    design = Design(
        family=FAMILIES[settings.family],
        y=y[order],
        columns=columns[order],
        terms=tuple(terms),
        sources=tuple(sources),
        offset=offset[order],
        space=Space(points[order], lonlat, None if periods is None else periods[order]),
        order=order,
        index=frame.index.copy(),
        names=table.names,
        categories=categories,
        held=frozenset(held),
        places=np.unique(points[order], axis=0, return_inverse=True)[1].ravel(),
        periods=known[order] if known is not None and np.ptp(known) else None,
    )
    return design, notes


def levels(values: pd.Series) -> list[Any]:
    """A column's categories, in their own order if they have one."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.cat.remove_unused_categories().cat.categories.tolist()
    distinct = values.dropna().drop_duplicates().tolist()
    return sorted(distinct, key=None if is_numeric_dtype(values) else str)


def _too_few(rows: int, coefficients: int) -> InputError:
    return InputError("fit.too_few_rows", rows=rows, coefficients=coefficients, needed=coefficients + 3)


class _Columns:
    """Reads columns, and names the rows where one is unusable."""

    def __init__(self, frame: pd.DataFrame, names: Sequence[str] | None) -> None:
        self.frame = frame
        self.names = np.array(_row_names(frame) if names is None else list(names), dtype=object)

    def refuse(self, bad: Array, key: str, column: str) -> None:
        if bad.any():
            raise InputError(key, column=column, rows=self.names[bad][:200])

    def complete(self, column: str) -> pd.Series:
        if column not in self.frame.columns:
            raise InputError("fit.no_column", column=column, available=map(str, self.frame.columns))
        values = self.frame[column]
        if isinstance(values, pd.DataFrame):
            raise InputError("fit.doubled_column", column=column)
        self.refuse(values.isna().to_numpy(), "fit.missing", column)
        return values

    def numbers(self, column: str) -> Array:
        values = self.complete(column)
        if is_datetime64_any_dtype(values) or is_complex_dtype(values):
            self.refuse(np.ones(len(values), bool), "fit.not_numbers", column)
        numbers = _as_numbers(values)
        self.refuse(np.isnan(numbers), "fit.not_numbers", column)
        self.refuse(np.abs(numbers) > 1e100, "fit.infinite", column)
        return numbers

    def counts(self, column: str) -> Array:
        numbers = self.numbers(column)
        self.refuse(numbers < 0, "fit.negative_count", column)
        self.refuse(np.abs(numbers - np.round(numbers)) > 1e-6, "fit.fractional_count", column)
        return np.round(numbers)


def _as_numbers(values: pd.Series) -> Array:
    if not is_numeric_dtype(values):
        values = pd.to_numeric(values.astype(object), errors="coerce")
    return values.to_numpy(dtype=float, na_value=np.nan, copy=True)


def _row_names(frame: pd.DataFrame) -> list[str]:
    """Index labels; beside a numeric one, the text column that best tells the rows apart."""
    labels = [str(label) for label in frame.index]
    if is_numeric_dtype(frame.index):
        texts = [v for _, v in frame.items() if len(v) and isinstance(v.iloc[0], str)]
        best = max(texts, key=lambda values: values.astype(str).nunique(), default=None)
        if best is not None and best.astype(str).nunique() >= min(10, len(frame)):
            return [f"{name} ({label})" for name, label in zip(best, labels, strict=True)]
    return labels


def _predictors(
    table: _Columns, predictors: Sequence[str], notes: list[Message]
) -> tuple[Array, list[str], list[str]]:
    columns, terms, sources = [np.ones(len(table.frame))], [INTERCEPT], [INTERCEPT]
    for name in predictors:
        values = table.complete(name)
        if values.nunique() == 1:
            raise InputError("fit.constant", column=name)
        # Text that is mostly numbers is a number column with a typing error, not a set of categories.
        numeric = is_bool_dtype(values) or np.isfinite(_as_numbers(values)).mean() > 0.5
        if is_numeric_dtype(values) or (numeric and not isinstance(values.dtype, pd.CategoricalDtype)):
            made = {name: table.numbers(name)}
        else:
            found = levels(values)
            if len(found) > min(MOST_CATEGORIES, len(values) // 2):
                raise InputError("fit.many_categories", column=name, count=len(found))
            base = max(found, key=lambda level: int((values == level).sum()))
            made = {f"{name}[{level}]": (values == level).to_numpy(float) for level in found if level != base}
            notes.append(Message("fit.expanded", column=name, base=str(base)))
        columns += made.values()
        terms += made
        sources += [name] * len(made)
    return np.column_stack(columns), terms, sources


def _check_rank(columns: Array, terms: list[str]) -> None:
    if len(terms) == 1:
        return
    spread = columns[:, 1:].std(axis=0)
    if (flat := spread <= 1e-13 * np.abs(columns[:, 1:]).max(axis=0)).any():
        raise InputError("fit.constant", column=terms[1 + int(flat.argmax())])
    standard = (columns[:, 1:] - columns[:, 1:].mean(axis=0)) / spread
    if (last := int(invert((standard.T @ standard)[None])[1][0])) >= 0:
        shares = np.linalg.lstsq(standard[:, :last], standard[:, last], rcond=None)[0]
        others = [terms[1 + k] for k in np.flatnonzero(np.abs(shares) > 1e-4)]
        raise InputError("fit.collinear", column=terms[1 + last], others=others)


def _measure(table: _Columns, settings: Settings) -> tuple[Array, tuple[Any, ...]]:
    y = table.numbers(settings.outcome)
    if np.ptp(y) == 0:
        raise InputError("fit.constant_outcome", column=settings.outcome)
    return y[:, None], ()


def _count(table: _Columns, settings: Settings) -> tuple[Array, tuple[Any, ...]]:
    y = table.counts(settings.outcome)
    if not y.any():
        raise InputError("fit.constant_outcome", column=settings.outcome)
    return y[:, None], ()


def _category(table: _Columns, settings: Settings) -> tuple[Array, tuple[Any, ...]]:
    name, values = settings.outcome, table.complete(settings.outcome)
    found = levels(values)
    if len(found) == 1:
        raise InputError("fit.constant_outcome", column=name)
    if settings.family == "binomial" and len(found) > 2:
        raise InputError("fit.not_two_categories", column=name, count=len(found))
    if len(found) > min(MOST_CATEGORIES, len(values) // 2):
        raise InputError("fit.many_categories", column=name, count=len(found))
    wanted = found[0] if settings.reference is None else settings.reference
    reference = next((level for level in found if level == wanted or str(level) == str(wanted)), None)
    if reference is None:
        raise InputError("fit.unknown_reference", column=name, value=str(wanted), allowed=map(str, found))
    others = [level for level in found if level != reference]
    return np.column_stack([(values == level).to_numpy(float) for level in others]), (reference, *others)


# By kind of outcome: y, and its categories with the reference first.
_OUTCOMES = {"measure": _measure, "count": _count, "category": _category}


def _offset(table: _Columns, exposure: str | None) -> Array:
    if exposure is None:
        return np.zeros(len(table.frame))
    values = table.numbers(exposure)
    table.refuse(values <= 0, "fit.bad_exposure", exposure)
    return np.log(values)


def _points(table: _Columns, coords: Sequence[str], lonlat: bool) -> Array:
    points = np.column_stack([table.numbers(name) for name in coords])
    if lonlat:
        table.refuse(np.abs(points[:, 0]) > 360, "fit.not_degrees", coords[0])
        table.refuse(np.abs(points[:, 1]) > 90, "fit.not_degrees", coords[1])
    return points
