"""The kinds of argument that the matching functions take."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
from pandas.api.types import is_scalar

from gwcore.messages import InputError, wrong_kind


def by_row(**given: Any) -> tuple[list[list[Any]], pd.Index | None]:
    """Each argument as a list of one length, and the index of the first Series among them.

    One text is one row for `names` and `codes`, and stands for every row otherwise.
    """
    lists: dict[str, list[Any]] = {}
    for option, values in given.items():
        if isinstance(values, str) and option in ("names", "codes"):
            lists[option] = [values]
        elif values is not None and not isinstance(values, str):
            if not isinstance(values, Iterable) or isinstance(values, pd.DataFrame | Mapping | bytes):
                raise wrong_kind(option, "column", values)
            lists[option] = list(values)
            if nested := [value for value in lists[option] if not is_scalar(value)]:
                raise wrong_kind(f"{option}[…]", "cell", nested[0])
    if len(lengths := {len(values) for values in lists.values()}) > 1:
        raise InputError("place.lengths", lengths=sorted(lengths))
    indexed = (given[name].index for name in ("names", "codes") if isinstance(given[name], pd.Series))
    count = max(lengths, default=0)
    return [lists.get(option, [values] * count) for option, values in given.items()], next(indexed, None)
