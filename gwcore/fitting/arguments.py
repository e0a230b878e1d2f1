"""Arguments of the wrong kind, refused with what is wanted in their place."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gwcore.messages import InputError, wrong_kind
from gwcore.models.context import Context
from gwcore.spatial.space_time import Panel, Time


def check_frame(frame: Any) -> None:
    """Refuse all but a DataFrame."""
    if not isinstance(frame, pd.DataFrame):
        raise wrong_kind("frame", "frame", frame)


def check_progress(progress: Any) -> None:
    """Refuse all but a function or None."""
    if progress is not None and not callable(progress):
        raise wrong_kind("progress", "function", progress)


def check_time(time: Any) -> None:
    """Check the columns that a treatment of time names. `Settings` checks the rest."""
    if isinstance(time, Time):
        name("column", time.column)
    if isinstance(time, Panel):
        name("place", time.place, optional=True)


def context(rows: Any, parent: Any) -> Context | None:
    """The rows of other provinces, which need `parent` to name their column of provinces."""
    if rows is None:
        return None
    if not isinstance(rows, pd.DataFrame):
        raise wrong_kind("context", "frame", rows)
    if parent is None:
        raise InputError("shrunk.context_needs_parent")
    return Context(rows, parent)


def name(option: str, value: Any, optional: bool = False) -> Any:
    """The value, if it is a label that a column can have."""
    if value is None and optional:
        return None
    if value is None or callable(value) or not isinstance(value, Hashable):
        raise wrong_kind(option, "name", value)
    return value


def names(option: str, values: Any) -> tuple[Any, ...]:
    """The labels of some columns, from one text or from any collection."""
    if isinstance(values, str):
        return (values,)
    if not isinstance(values, Iterable) or (isinstance(values, np.ndarray) and values.ndim != 1):
        raise wrong_kind(option, "names", values)
    labels = tuple(values)
    is_column_of_data = isinstance(values, pd.Series | np.ndarray) and values.dtype.kind == "f"
    if is_column_of_data or not all(isinstance(label, Hashable) and label is not None for label in labels):
        raise wrong_kind(option, "names", values)
    return labels


def coordinates(values: Any) -> tuple[Any, ...]:
    """The labels of the two columns of coordinates."""
    labels = names("coords", values)
    if len(labels) != 2:
        raise InputError("fit.bad_coords")
    return labels


def switch(option: str, value: Any) -> bool:
    """True or False, from a boolean, 0, 1 or None."""
    is_zero_or_one = isinstance(value, Real) and value in (0, 1)
    if not (value is None or is_zero_or_one or isinstance(value, np.bool_)):
        raise wrong_kind(option, "switch", value)
    return bool(value)


def optional_switch(option: str, value: Any) -> bool | None:
    """As `switch`, where None leaves the choice open."""
    if value is None:
        return None
    return switch(option, value)


class Bandwidths(NamedTuple):
    """The option `bandwidth`, taken apart. `Settings` checks the numbers."""

    common: Any = None
    by_term: tuple[tuple[str, float], ...] = ()
    global_terms: tuple[str, ...] = ()


def bandwidths(value: Any) -> Bandwidths:
    """One bandwidth for all terms, or some by term."""
    if not isinstance(value, Mapping | pd.Series):
        return Bandwidths(common=value)
    typed = [(term, size) for term, size in value.items() if size is not None]
    # A fit's own `bandwidths` can be given back, where infinity stands for a global term.
    global_terms = tuple(term for term, size in typed if isinstance(size, float) and size == math.inf)
    by_term = tuple((term, size) for term, size in typed if term not in global_terms)
    return Bandwidths(by_term=by_term, global_terms=global_terms)


def chosen_terms(sources: Mapping[str, str], chosen: Any) -> frozenset[str]:
    """The terms that a name or a list stands for; all for None. A predictor stands for all its terms.

    `sources` maps each term to its predictor, the intercept first.
    """
    slopes = dict(list(sources.items())[1:])
    if chosen is None:
        chosen = list(slopes)
    allowed = list(dict.fromkeys([*slopes.values(), *slopes]))
    listed = names("terms", chosen)
    if not listed:
        raise InputError("together.no_terms")
    for label in listed:
        if label not in allowed:
            raise InputError("together.unknown_term", column=str(label), allowed=allowed)
    return frozenset(term for term, source in slopes.items() if term in listed or source in listed)
