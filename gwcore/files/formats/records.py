"""A grid for the formats that store named and typed columns, and so need no header to be found."""

from __future__ import annotations

import numpy as np
import pandas as pd
from pandas.api.types import is_bool_dtype, is_numeric_dtype

from gwcore.files import limits
from gwcore.files.grid import TEXT, Grid, value_as_text
from gwcore.messages import InputError


def grid_of_records(name: str, frame: pd.DataFrame) -> Grid:
    """The columns' names on the first line, and a record on each line after it."""
    if frame.empty:
        raise InputError("read.empty", file=name)
    limits.check_extent(name, *frame.shape)
    columns = {}
    stored_as_number = np.zeros((len(frame) + 1, frame.shape[1]), bool)
    for position, (heading, values) in enumerate(frame.items()):
        columns[position] = pd.concat(
            [pd.Series([heading], dtype=TEXT), _as_texts(values)], ignore_index=True
        )
        if is_numeric_dtype(values) and not is_bool_dtype(values):
            stored_as_number[1:, position] = values.notna()
    cells = pd.DataFrame(columns).set_axis(pd.RangeIndex(1, len(frame) + 2))
    return Grid(cells, stored_as_number, np.zeros(cells.shape, bool), header=(1, 1))


def _as_texts(values: pd.Series) -> pd.Series:
    """Each distinct value is worded once, since a survey has many records and few values."""
    positions, distinct = pd.factorize(values)
    texts = [" ".join(value_as_text(value).split()) for value in distinct.tolist()]
    # A missing value has the position -1, and so takes the last text.
    return pd.Series([*texts, ""], dtype=TEXT).take(positions)
