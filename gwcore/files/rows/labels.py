"""What each row says of itself, wherever in the row it says it: its first words, and its serial number."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gwcore.files.headings import serial_column
from gwcore.files.numbers import Cells

# A row's label is looked for in this many columns from the left.
_LABEL_COLUMNS = 8


@dataclass(frozen=True, eq=False)
class RowLabels:
    """For each row of a table, its first words or "", and whether it has a serial number."""

    text: pd.Series
    is_numbered: pd.Series

    def lacks_number(self, share_numbered: float) -> pd.Series:
        """The rows without a serial number, provided that over this share of all rows have one."""
        if self.is_numbered.mean() > share_numbered:
            return ~self.is_numbered
        return no_rows(self.text.index)


def label_rows(columns: Mapping[str, Cells], index: pd.Index) -> RowLabels:
    """Find the labels in the cells as typed, since a total's label may stand in a column of numbers."""
    text = pd.Series("", index, object)
    # From right to left, so that the leftmost words remain.
    for cells in reversed(list(columns.values())[:_LABEL_COLUMNS]):
        is_label = cells.is_word & (cells.text.str.len() > 3).to_numpy(bool)
        text = text.mask(is_label, cells.text.to_numpy(object))

    serial = serial_column(columns)
    if not serial:
        return RowLabels(text, no_rows(index))
    is_numbered = columns[serial].is_number
    # Earlier years' totals stand under the table, with the year where the number would. Where many rows
    # have such a number, the table is simply that long.
    is_year = columns[serial].text.str.fullmatch(r"(?:19|20)\d\d").to_numpy(bool)
    if is_year.sum() < min(12, len(index) / 2):
        is_numbered = is_numbered & ~is_year
    return RowLabels(text, pd.Series(is_numbered, index))


def no_rows(index: pd.Index) -> pd.Series:
    """A mask that selects no row."""
    return pd.Series(False, index)


def rows_where(values: pd.Series, test: Callable[[str], object]) -> pd.Series:
    """The rows whose value passes a test, which is run once for each distinct text. Missing values fail."""
    positions, texts = pd.factorize(values)
    passed = [bool(test(str(text))) for text in texts.tolist()]
    # A missing value has the position -1, and so takes the last entry.
    passed.append(False)
    return pd.Series(np.array(passed)[positions], values.index)
