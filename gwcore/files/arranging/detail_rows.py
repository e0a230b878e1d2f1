"""Detail rows under a place: its months, sexes or activities, on lines that do not repeat its name."""

from __future__ import annotations

import pandas as pd

from gwcore.files.arranging.arrangement import Arrangement
from gwcore.files.arranging.period_cells import is_period_heading
from gwcore.files.roles import Roles, find_roles, text_columns, variable_columns
from gwcore.files.rows.labels import no_rows, rows_where
from gwcore.files.rows.named_totals import is_total_word
from gwcore.messages import Message
from gwcore.places import gazetteer

# Fewer rows without a name are gaps, and no layout.
_LEAST_SHARE_OF_DETAILS = 0.25
# How regular the blocks must be. An office's table always has an exception or two.
_MOSTLY = 0.8
_FEWEST_BLOCKS = 2


def with_details_named(
    frame: pd.DataFrame, notes: list[Message], only_labelled: bool = False
) -> pd.DataFrame:
    """The table with each place repeated in the nameless rows under it.

    While the totals are still among the rows, `only_labelled` passes over those that may be one.
    """
    if not any(frame[column].isna().mean() >= _LEAST_SHARE_OF_DETAILS for column in text_columns(frame)):
        return frame
    roles = find_roles(frame)
    if not roles.names:
        return frame
    is_detail = _nameless_details(frame, roles)
    if only_labelled:
        is_detail &= _has_label(frame, roles)
    if not is_detail.any():
        return frame
    columns = [column for column in roles.columns if column != roles.period]
    position_of_head = pd.Series(range(len(frame)), frame.index).where(frame[roles.finest].notna()).ffill()
    heads = frame[columns].iloc[position_of_head.fillna(0).astype(int)].set_axis(frame.index)
    notes.append(Message("read.filled_down", names=roles.names))
    return frame.assign(
        **{column: frame[column].mask(is_detail & frame[column].isna(), heads[column]) for column in columns}
    )


def _nameless_details(frame: pd.DataFrame, roles: Roles) -> pd.Series:
    """The rows that say nothing of where they are, if such rows follow the named ones throughout."""
    is_named = frame[roles.finest].notna()
    is_detail = ~is_named & (is_named.cumsum() > 0)
    for column in (*roles.names, *roles.codes, *filter(None, [roles.x])):
        # A row may repeat the district above it, but not name another.
        above = frame[column].where(is_named).ffill()
        is_detail &= frame[column].isna() | (frame[column] == above).fillna(False)
    block_count = (is_detail & is_named.shift(fill_value=False)).sum()
    if is_detail.mean() < _LEAST_SHARE_OF_DETAILS or block_count < max(_FEWEST_BLOCKS, is_named.sum() / 3):
        return no_rows(frame.index)

    # In a list of patients a village comes again and again, and a blank is one that is not known.
    periods = [column for column in frame if column == roles.period or is_period_heading(column)]
    heads = frame[[*roles.names, *periods]].ffill()[is_named]
    if (~heads.duplicated()).mean() < _MOSTLY:
        return no_rows(frame.index)
    return is_detail


def _has_label(frame: pd.DataFrame, roles: Roles) -> pd.Series:
    """The rows that have a category or a period, and do not call themselves totals."""
    columns = [column for column in frame if column in text_columns(frame) or is_period_heading(column)]
    labels = frame[[column for column in columns if column not in roles.names]]
    has_label = labels.notna().any(axis=1)
    for _, values in labels.items():
        has_label &= ~rows_where(values, lambda text: is_total_word(text) or gazetteer.is_total(text))
    return has_label


def share_place_figures(table: Arrangement) -> None:
    """Copy to a place's detail rows what only its first row has. `once_per_place` lists those columns."""
    frame = table.frame
    roles = table.roles
    if not roles.names:
        return
    keys = frame[[*roles.names, *filter(None, [roles.period])]]
    is_detail = keys.duplicated() & frame[roles.finest].notna()
    has_details = ~is_detail & is_detail.shift(-1, fill_value=False)
    if has_details.sum() < _FEWEST_BLOCKS:
        return
    blocks = (~is_detail).cumsum()
    if keys.groupby(blocks).nunique(dropna=False).max(axis=None) > 1:
        # The rows of one place do not stand together.
        return

    variables = variable_columns(frame, roles)
    is_bare_head = has_details & frame[variables].isna().all(axis=1)
    shared = [
        column
        for column in variables
        if frame.loc[is_detail, column].isna().all()
        and frame.loc[has_details, column].notna().mean() >= _MOSTLY
    ]
    if shared and len(shared) < len(variables):
        own_columns = [column for column in variables if column not in shared]
        is_bare_head = has_details & frame[own_columns].isna().all(axis=1)
        frame = frame.assign(**{column: frame[column].groupby(blocks).ffill() for column in shared})
        table.once_per_place = tuple(shared)
        table.notes.append(Message("layout.once_per_place", names=shared))
    table.frame = frame[~is_bare_head].reset_index(drop=True)
