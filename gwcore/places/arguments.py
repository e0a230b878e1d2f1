"""The arguments of `match_districts` and `match_subdistricts`, checked and turned into lists."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
from pandas.api.types import is_scalar

from gwcore.messages import InputError, wrong_kind

# The arguments that say what each row is. The others only say where the rows lie.
_ROW_ARGUMENTS = ("names", "codes")


def as_columns(**arguments: Any) -> dict[str, list[Any]]:
    """Turn each argument into a list, all of the same length.

    A single text is one row for `names` and `codes`. For any other argument it applies to every row,
    as None does.
    """
    columns: dict[str, list[Any]] = {}
    for option, value in arguments.items():
        if isinstance(value, str):
            if option in _ROW_ARGUMENTS:
                columns[option] = [value]
        elif value is not None:
            columns[option] = _as_list(option, value)

    lengths = {len(column) for column in columns.values()}
    if len(lengths) > 1:
        raise InputError("place.lengths", lengths=sorted(lengths))
    row_count = max(lengths, default=0)
    return {option: columns.get(option, [value] * row_count) for option, value in arguments.items()}


def index_of(*arguments: Any) -> pd.Index | None:
    """The index of the first Series among the arguments, so that a result lines up with its table."""
    for argument in arguments:
        if isinstance(argument, pd.Series):
            return argument.index
    return None


def cell_text(value: Any) -> str:
    """A cell as text; "" if it is missing."""
    if pd.isna(value):
        return ""
    return str(value)


def _as_list(option: str, values: Any) -> list[Any]:
    if not isinstance(values, Iterable) or isinstance(values, pd.DataFrame | Mapping | bytes):
        raise wrong_kind(option, "column", values)
    cells = list(values)
    for cell in cells:
        if not is_scalar(cell):
            raise wrong_kind(f"{option}[…]", "cell", cell)
    return cells
