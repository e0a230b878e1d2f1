"""Which rows of a table's body are data, as against totals and the lines that head a block."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gwcore.arrays import Array
from gwcore.files.numbers import Cells
from gwcore.files.roles import find_roles
from gwcore.files.rows.district_kinds import apply_kinds
from gwcore.files.rows.labels import label_rows
from gwcore.files.rows.parent_rows import parents_from_rows
from gwcore.files.rows.totals import rows_to_set_aside
from gwcore.messages import Message


@dataclass(frozen=True, eq=False)
class DataRows:
    """The rows to keep. Both fields have an entry for every row of the body."""

    is_data: Array
    # New columns, for the districts or kecamatan that stood on lines of their own.
    parents: pd.DataFrame

    @property
    def sections(self) -> Array:
        """For each row that is kept, a number that changes wherever a row was set aside."""
        return np.cumsum(~self.is_data)[self.is_data]


def find_data_rows(frame: pd.DataFrame, columns: Mapping[str, Cells], notes: list[Message]) -> DataRows:
    """Find the rows to keep. `columns` has the same table as `frame`, as it was typed."""
    labels = label_rows(columns, frame.index)
    with_parents = parents_from_rows(frame, find_roles(frame), labels, notes)
    table = with_parents.frame
    roles = with_parents.roles

    # A trial of a later step. With its kind, the city of Jambi is not taken for the province's total.
    with_kinds = apply_kinds(table, roles, notes=[])
    if roles.place in with_kinds:
        table = table.assign(**{roles.place: with_kinds[roles.place].reindex(table.index)})
    is_kind_line = ~table.index.isin(with_kinds.index)

    heads_block = with_parents.is_parent_row | is_kind_line
    is_aside = rows_to_set_aside(table, roles, labels, heads_block, notes).to_numpy()
    # The lines "Kabupaten" and "Kota" stay for now, since that later step needs them.
    is_data = ~is_aside | is_kind_line
    if not is_data.any():
        is_data = np.ones(len(frame), bool)
    return DataRows(is_data, table.drop(columns=list(frame)))
