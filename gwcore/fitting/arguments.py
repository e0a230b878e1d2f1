"""Arguments of the wrong kind, refused with what is wanted in their place."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from gwcore.messages import InputError, wrong_kind


def check_frame(frame: Any) -> None:
    if not isinstance(frame, pd.DataFrame):
        raise wrong_kind("frame", "frame", frame)


def name(option: str, value: Any, optional: bool = False) -> Any:
    """Any label that a column can have."""
    if not (optional if value is None else isinstance(value, Hashable) and not callable(value)):
        raise wrong_kind(option, "name", value)
    return value


def names(option: str, values: Any) -> tuple[Any, ...]:
    if isinstance(values, str):
        return (values,)
    if not isinstance(values, Iterable) or (isinstance(values, np.ndarray) and values.ndim != 1):
        raise wrong_kind(option, "names", values)
    listed = tuple(values)
    # A column of data in place of its name.
    numbers = isinstance(values, pd.Series | np.ndarray) and values.dtype.kind == "f"
    if numbers or not all(isinstance(value, Hashable) and value is not None for value in listed):
        raise wrong_kind(option, "names", values)
    return listed


def coordinates(values: Any) -> tuple[Any, ...]:
    if len(found := names("coords", values)) != 2:
        raise InputError("fit.bad_coords")
    return found


def switch(option: str, value: Any) -> bool:
    if not (value is None or isinstance(value, np.bool_) or (isinstance(value, Real) and value in (0, 1))):
        raise wrong_kind(option, "switch", value)
    return bool(value)


def bandwidths(value: Any) -> tuple[Any, tuple[tuple[str, float], ...]]:
    """One for all terms, or some by term."""
    if not isinstance(value, Mapping | pd.Series):
        return value, ()
    return None, tuple((term, own) for term, own in value.items() if own is not None)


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
