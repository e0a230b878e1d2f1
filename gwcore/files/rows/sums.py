"""The arithmetic of totals: whether a row is the sum of other rows, and where a stated total is wrong."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from gwcore.arrays import Array
from gwcore.files.measures import is_relative, is_whole
from gwcore.files.roles import Roles, numeric_variables
from gwcore.messages import Message

# What `pd.factorize` gives a row without a period.
_NO_PERIOD = -1


class _Block(NamedTuple):
    """For each column of counts, the sum and the largest value of some rows."""

    sums: Array
    largest: Array


class Sums:
    """A table's columns of counts, and the rows that may be added up. Rows are given by position."""

    def __init__(self, frame: pd.DataFrame, roles: Roles, is_aside: pd.Series) -> None:
        self.columns = [
            column
            for column in numeric_variables(frame, roles)
            if not is_relative(column) and is_whole(frame.loc[~is_aside, column])
        ]
        # (rows, columns)
        self.counts = frame[self.columns].to_numpy(float)
        # The rows that are left out of every sum. The caller adds to them as it finds more totals.
        self.is_aside = is_aside.to_numpy().copy()
        self.periods = np.zeros(len(frame), int)
        if roles.period:
            self.periods = pd.factorize(frame[roles.period])[0]

    def is_total(self, row: int, is_suspect: bool) -> bool:
        """Whether a row is the sum of others. `is_suspect` says that it already stands out from them."""
        block = self._closest_block(row, try_runs=is_suspect)
        stated = self.counts[row]
        # A column says nothing if its sum is just one value among zeros.
        is_telling = (block.sums > block.largest) & ~np.isnan(stated)
        agrees = is_telling & (block.sums == stated)
        if is_suspect:
            return bool(agrees.any() and agrees.sum() >= is_telling.sum() / 2)

        # Small counts add up by chance, so a row that looks like any other needs more proof.
        if agrees.sum() < 0.8 * is_telling.sum():
            return False
        is_strong = agrees & (block.sums > 2 * block.largest) & (block.sums >= 20)
        return bool(is_strong.sum() > 1 or (block.sums[is_strong] >= 100).any())

    def differences(self, row: int) -> list[Message]:
        """For a row that is a total, each column in which it differs from the sum of its rows."""
        block = self._closest_block(row, try_runs=True)
        stated = self.counts[row]
        # A figure within the range of its rows is their mean, and one far from their sum is something else.
        is_meant_as_sum = (stated > block.largest) & (stated <= 3 * block.sums) & (stated >= block.sums / 3)
        return [
            Message(
                "read.stated_sum",
                column=self.columns[column],
                stated=_int_if_whole(stated[column]),
                found=_int_if_whole(block.sums[column]),
            )
            for column in np.flatnonzero(is_meant_as_sum & (stated != block.sums))
        ]

    def _closest_block(self, row: int, try_runs: bool) -> _Block:
        """Of the sets of rows that this row might be the total of, the one whose sums are closest to it."""
        blocks = self._possible_blocks(row, try_runs)
        if not blocks:
            unknown = np.full(len(self.columns), np.nan)
            return _Block(unknown, unknown)
        stated = self.counts[row]
        # Both are (blocks, columns).
        sums = np.array([np.nansum(self.counts[block], axis=0) for block in blocks])
        relative_gaps = np.abs(sums - stated) / np.maximum(sums + np.abs(stated), 1)
        closest = int(np.nansum(relative_gaps, axis=1).argmin())
        largest = np.nan_to_num(self.counts[blocks[closest]]).max(axis=0)
        return _Block(sums[closest], largest)

    def _possible_blocks(self, row: int, try_runs: bool) -> list[Array]:
        """Masks of rows in the same period: up to the total before, down to the next, and all of them."""
        positions = np.arange(len(self.counts))
        is_other = positions != row
        if self.periods[row] != _NO_PERIOD:
            is_other &= self.periods == self.periods[row]
        all_data = is_other & ~self.is_aside
        sections = np.cumsum(is_other & self.is_aside)
        in_section = all_data & (sections == sections[row])
        above = in_section & (positions < row)
        below = in_section & (positions > row)
        blocks = [block for block in (above, below, all_data) if block.any()]

        if try_runs:
            start = self._start_of_matching_run(row, np.flatnonzero(above))
            if start is not None:
                blocks.append(above & (positions >= start))
        return blocks

    def _start_of_matching_run(self, row: int, rows_above: Array) -> int | None:
        """The first of two or more rows, just above this one, that add up to it in half of the columns.

        A block of one row gets no subtotal, so a block may begin anywhere after the subtotal before it.
        """
        upwards = rows_above[::-1]
        running_sums = np.nancumsum(self.counts[upwards], axis=0)
        stated = self.counts[row]
        # (runs, columns), without the run of a single row.
        agrees = ((running_sums == stated) & (stated > 0))[1:]
        if not agrees.any():
            return None
        best_run = int(agrees.sum(axis=1).argmax())
        if agrees[best_run].mean() < 0.5:
            return None
        return int(upwards[best_run + 1])


def _int_if_whole(value: float) -> float:
    """A whole number as an int, which a message prints with all its digits."""
    if float(value).is_integer():
        return int(value)
    return value
